//! Several names that were written with no space between them, and so are read as one.

use itertools::Itertools;
use lampi_ir::term::{Node, Var};
use lampi_ir::{Dialect, SlotIndex, Span};

use super::Facts;
use super::free::{Occurrence, unbound};
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::foreign::Line;
use crate::syntax::letters::letters;
use crate::syntax::lexer::Kind;

/// A longer name is not taken apart.
const SPLIT_BYTES: usize = 64;

/// Hardly anyone runs more letters together than this.
const GROUP_LETTERS: usize = 8;

/// Usual names that have too few letters or vowels to be known as words.
const SHORT_WORDS: &str =
    "acc add and app arg env eq fn fst hd id if is it no of ok on op or snd str tl to";

/// `qp` under `\p. \q.`, or `SKK` after the definitions of S and K.
pub(super) fn letters_in_scope(facts: &Facts<'_>, free: &Occurrence<'_>) -> Option<Diagnostic> {
    (is_several(free.name) && letters(free.name).all(free.is_in_scope))
        .then(|| advise(facts, unbound(free, &one_name(free.name)), free.name, free.span))
}

/// `succzero`, where both are in scope.
pub(super) fn names_in_scope(free: &Occurrence<'_>) -> Option<Diagnostic> {
    let name = Some(free.name).filter(|name| name.len() <= SPLIT_BYTES)?;
    // The fewest names that make up each prefix.
    let mut splits: Vec<Option<Vec<&str>>> = vec![None; name.len() + 1];
    splits[0] = Some(Vec::new());
    let cuts = || (0..=name.len()).filter(|&at| name.is_char_boundary(at));
    for end in cuts().skip(1) {
        let ways = cuts().take_while(|&start| start < end).filter_map(|start| {
            let (before, last) = (splits[start].as_ref()?, &name[start..end]);
            (free.is_in_scope)(last).then(|| [before, &[last][..]].concat())
        });
        splits[end] = ways.min_by_key(Vec::len);
    }
    let spaced = splits.pop()??.join(" ");
    Some(unbound(free, "one name, and is free").with_help(format!("did you mean `{spaced}`?")))
}

/// `x` under `λx₁λx`, where the second λ is a letter of the first name.
pub(super) fn swallowed_lambda(facts: &Facts<'_>, free: &Occurrence<'_>) -> Option<Diagnostic> {
    let holds = |var: &&Var| facts.name(**var).split(['λ', '·']).contains(&free.name);
    let &var = free.near_binders.iter().find(holds)?;
    let spaced = facts.name(var).replace('·', ". ").replace('λ', ". λ").replace(". . ", ". ");
    Some(
        unbound(free, "a free variable")
            .with_label(facts.binder(var), "this is one name")
            .with_help(format!("did you mean `{}`?", abridged(&spaced))),
    )
}

/// `p` under `\pq.`, `xy` under `\x.`, or `ab` right after a bracket.
pub(super) fn likely_letters(facts: &Facts<'_>, free: &Occurrence<'_>) -> Option<Diagnostic> {
    if facts.text.letters || free.name.len() > SPLIT_BYTES {
        return None;
    }
    let holds = |var: Var, letter: &str| letters(facts.name(var)).contains(&letter);
    let near = || free.near_binders.iter().copied();
    let mut sharing = near().filter(|&var| letters(free.name).any(|letter| holds(var, letter)));
    let is_covered = letters(free.name).all(|letter| near().any(|var| holds(var, letter)));
    if let Some(var) = sharing.clone().find(|&var| may_be_binders(facts, var))
        && (is_covered || !is_word(free.name) && !is_word(facts.name(var)))
    {
        let warning = run_together(facts, var)
            .with_label(free.span, format!("so `{}` is free", abridged(free.name)));
        return Some(advise(facts, warning, facts.name(var), facts.binder(var)));
    }
    let is_plural =
        |var: Var| facts.is_used[var] && free.name.strip_suffix('s') == Some(facts.name(var));
    let holds_bound = sharing.any(|var| !is_several(facts.name(var)) && !is_plural(var));
    let before = &facts.text.file.text[..facts.text.file.range(free.span).start];
    let is_packed = before.ends_with(')')
        || is_usual_group(&free.name.to_lowercase()) && facts.bound().next().is_some();
    let has_only_letters = || !facts.bound().any(|var| is_several(facts.name(var)));
    (is_several(free.name)
        && !is_word(free.name)
        && (holds_bound || is_packed && has_only_letters()))
    .then(|| advise(facts, unbound(free, &one_name(free.name)), free.name, free.span))
}

/// `λxy.xy` is closed, but is hardly meant as the identity. Any such binder is suspect in a term that
/// has no definition and no word.
pub(super) fn closed(facts: &Facts<'_>) -> Option<Diagnostic> {
    let is_group = |&var: &Var| is_several(facts.name(var)) && is_usual_group(facts.name(var));
    let is_short = |var| !is_several(facts.name(var)) || is_group(&var);
    let nodes = &facts.term.nodes;
    let mut identities = nodes.iter().filter_map(|node| match *node {
        Node::Abs(var, body) if nodes[body] == Node::Slot(var, SlotIndex::FIRST) => Some(var),
        _ => None,
    });
    let var = match facts.unit.defined.is_empty() && facts.bound().all(is_short) {
        _ if facts.text.letters => None,
        true => facts.bound().find(is_group),
        false => identities.find(is_group),
    }?;
    Some(advise(facts, run_together(facts, var), facts.name(var), facts.binder(var)))
}

fn run_together(facts: &Facts<'_>, binder: Var) -> Diagnostic {
    let name = facts.name(binder);
    Diagnostic::warning(format!("`{}` is {}", abridged(name), one_name(name)))
        .with_label(facts.binder(binder), "this binds one variable")
}

fn one_name(name: &str) -> String {
    format!("one name, not `{}`", abridged(&letters(name).join(" ")))
}

/// The line of `span`, or else `name`, with its letters apart.
fn advise(facts: &Facts<'_>, warning: Diagnostic, name: &str, span: Span) -> Diagnostic {
    let spaced = Line::around(facts.text, span).and_then(|line| {
        line.rewritten(|token| {
            let is_kept = matches!(token.text, "let" | "in" | "import" | "ok" | "fail")
                || facts.definitions().contains(&token.text);
            (token.kind == Kind::Word && !is_kept).then(|| letters(token.text).join(" "))
        })
    });
    let spaced = spaced.unwrap_or_else(|| abridged(&letters(name).join(" ")));
    let flags = match facts.term.dialect {
        Dialect::Ordinary => "--letters",
        Dialect::Resource => "--lang lam --letters",
    };
    warning
        .with_help(format!("put spaces between the names: `{spaced}`"))
        .with_help(format!("or pass `{flags}` to make every name one letter"))
}

fn is_several(name: &str) -> bool {
    letters(name).nth(1).is_some()
}

/// A binder that is used as a whole is more likely one name, unless it looks like none.
fn may_be_binders(facts: &Facts<'_>, var: Var) -> bool {
    let name = facts.name(var);
    let is_no_name = is_usual_group(name) || !is_word(name) && !name.ends_with('s');
    is_several(name)
        && letters(name).count() <= GROUP_LETTERS
        && letters(name).all_unique()
        && (!facts.is_used[var] || is_no_name)
        && !facts.unit.defined.contains(&name.into())
}

/// `xyz`, `x₁x₂`, `fx`, `mnfx`, `sz`: what textbooks put after one λ.
fn is_usual_group(name: &str) -> bool {
    let initial = |letter: &str| letter.chars().next().map_or(0, u32::from);
    let follows =
        |(a, b): (&str, &str)| a != b && matches!(initial(b).checked_sub(initial(a)), Some(0 | 1));
    let is_run = |name| letters(name).tuple_windows().all(follows);
    let before_ending =
        ["fx", "gx", "hx", "fy", "fz", "sz", "tf"].iter().find_map(|it| name.strip_suffix(it));
    let is_lower = !name.contains(|char: char| char.is_uppercase() || char == '_');
    is_lower
        && !matches!(name, "def" | "hi" | "no" | "op" | "st" | "rs")
        && is_run(before_ending.unwrap_or(name))
}

/// Whether it has the length or the vowels of a word, as `max` has and `xab` and `xuv` have not.
pub(super) fn is_word(name: &str) -> bool {
    let has_syllable = |&[before, vowel, after]: &[u8; 3]| {
        [before, vowel, after].iter().any(|letter| b"eio".contains(letter))
            || vowel == b'a' && !b"ab".contains(&after)
            || vowel == b'u' && !(b'v'..=b'z').contains(&after)
    };
    let is_spoken = name.as_bytes().array_windows().any(has_syllable);
    let is_long = letters(name).count() > GROUP_LETTERS || name.contains('_') && name.len() > 6;
    (is_spoken || is_long || SHORT_WORDS.split(' ').contains(&name)) && !is_usual_group(name)
}
