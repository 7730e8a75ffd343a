//! Abstractions as programming languages and other books write them.

use itertools::Itertools;

use super::{Advice, Line, tidied};
use crate::syntax::lexer::Kind;

/// Letters that stand in for λ where it is hard to type.
pub(in crate::syntax) const FALSE_LAMBDAS: [char; 7] = ['Λ', 'ʎ', 'ⲗ', 'Ⲗ', 'ᴧ', '𝛬', '𝚲'];

/// The head of an abstraction, which takes the tokens up to `end`.
struct Head<'a> {
    notation: &'static str,
    names: Vec<&'a str>,
    end: usize,
}

pub(super) fn recognise(line: &Line<'_>) -> Option<Advice> {
    if let Some(advice) = lisp_definition(line) {
        return Some(advice);
    }
    let (notation, mended) = rewritten(line, 0..line.tokens.len());
    Some(Advice { notation: notation?, mended })
}

/// The tokens with each foreign abstraction mended, and the notation of the first.
fn rewritten(line: &Line<'_>, tokens: std::ops::Range<usize>) -> (Option<&'static str>, String) {
    let (mut notation, mut mended, mut at) = (None, String::new(), tokens.start);
    while at < tokens.end {
        mended += line.gap_before(at);
        if let Some(head) = keyword_head(line, at).or_else(|| arrow_head(line, at)) {
            notation = notation.or(Some(head.notation));
            mended += &format!("\\{}. ", head.names.join(" "));
            at = head.end;
        } else {
            // The names of a proper abstraction are no head of their own.
            let names = if line.is(at, '\\') { words(line, at + 1).len() } else { 0 };
            mended += line.quote(at..at + 1 + names);
            at += 1 + names;
        }
    }
    (notation, tidied(&mended))
}

/// `(define name M)`, `(define (name x) M)` or `(defun name (x) M)`
fn lisp_definition(line: &Line<'_>) -> Option<Advice> {
    let keyword = line.word(1).filter(|_| line.is(0, '('))?;
    let (names, start) = match keyword {
        "define" if line.is(2, '(') => parameters(line, 2)?,
        "define" | "def" => (vec![line.word(2)?], 3),
        "defun" | "defn" => parameters(line, 3).map(|(mut names, end)| {
            names.insert(0, line.written(2));
            (names, end)
        })?,
        _ => return None,
    };
    let end = line.tokens.len() - usize::from(line.is(line.tokens.len() - 1, ')'));
    let (name, parameters) = names.split_first()?;
    let head =
        if parameters.is_empty() { String::new() } else { format!("\\{}. ", parameters.join(" ")) };
    Some(Advice {
        notation: "Lisp",
        mended: format!("{name} = {head}{}", rewritten(line, start..end).1),
    })
}

/// `lambda x: `, `fun x -> `, `lambda (x y) `, `^x. `, `λx, y. `, `|x| `
fn keyword_head<'a>(line: &Line<'a>, at: usize) -> Option<Head<'a>> {
    let token = line.get(at)?;
    if token.is('|') {
        let (names, end) = listed(line, at + 1);
        let head = Head { notation: "a closure as in Rust", names, end: end + 1 };
        return Some(head).filter(|head| line.is(end, '|') && !head.names.is_empty());
    }
    let is_word =
        matches!(token.text, "lambda" | "Lambda" | "LAMBDA" | "fun" | "fn" | "lam" | "function");
    if token.is('&') && line.word(at + 1) == Some("lambda") && line.is(at + 2, ';') {
        let names = words(line, at + 3);
        return Some(Head { notation: "HTML", end: at + 4 + names.len(), names });
    }
    let is_word = is_word && !is_bound(line, token.text);
    if let Some((names, end)) = parameters(line, at + 1).filter(|_| is_word || token.is('\\')) {
        let has_sign = line.is(end, '.') || line.is(end, ':');
        let notation =
            if has_sign || token.text == "function" { "a list of parameters" } else { "Lisp" };
        return Some(Head { notation, names, end: end + usize::from(has_sign) });
    }
    // `Lx.` and `Λx.` are one word.
    let glued = token
        .text
        .strip_prefix(FALSE_LAMBDAS)
        .or(token.text.strip_prefix("lambda"))
        .or(token.text.strip_prefix('L'));
    let is_sign = matches!(token.kind, Kind::Mark('^' | '/' | '%' | '&' | '∖' | '⧵' | '¥' | '?'));
    if !is_word && !is_sign && !token.is('\\') && glued.is_none() {
        return None;
    }
    let (mut names, end) = listed(line, at + 1);
    let first_group = words(line, at + 1);
    let has_commas = names.len() > first_group.len();
    names.splice(0..0, glued.filter(|name| !is_word && !name.is_empty()));
    let sign = line.get(end).filter(|sign| sign.is('.') || sign.is(':'));
    let is_typed = line.is(end, ':')
        && line.tokens[end..].iter().take_while(|it| !it.is('\\')).any(|it| it.text == ".");
    let notation = match sign.map(|sign| sign.text) {
        _ if names.is_empty() || is_typed => return None,
        Some(":") if is_word => "Python",
        Some(":") => "a colon for the dot",
        Some("->" | "=>") if is_word => "ML",
        Some(_) if token.is('\\') && !has_commas => return None,
        Some(_) if token.is('\\') => "a list of parameters",
        Some(_) if is_word => "λ as a word",
        Some(_) => "another sign for λ",
        None if has_commas && !first_group.is_empty() && (is_word || token.is('\\')) => {
            let end = at + first_group.len() + 2;
            return Some(Head { notation: "a comma for the dot", names: first_group, end });
        }
        None if token.text.eq_ignore_ascii_case("lambda") => {
            return Some(Head { notation: "λ as a word", names: vec![names[0]], end: at + 2 });
        }
        None => return None,
    };
    Some(Head { notation, names, end: end + 1 })
}

/// Whether the line makes a name of what could be a keyword.
fn is_bound(line: &Line<'_>, word: &str) -> bool {
    let binds = |at| line.is(at, '\\') && words(line, at + 1).contains(&word);
    let defines = |at| line.word(at) == Some(word) && line.is(at + 1, '=');
    (0..line.tokens.len().min(NAMES * NAMES)).any(|at| binds(at) || defines(at))
}

/// `x => `, `(x, y) => `, `x ↦ `
fn arrow_head<'a>(line: &Line<'a>, at: usize) -> Option<Head<'a>> {
    let (names, end) = parameters(line, at).or_else(|| Some((vec![line.word(at)?], at + 1)))?;
    let notation = match line.get(end).filter(|sign| sign.is('.'))?.text {
        "=>" => "an arrow function as in JavaScript",
        "->" | "→" | "⟶" | "↦" | "⟼" | "⇒" => "an arrow with no λ",
        _ => return None,
    };
    Some(Head { notation, names, end: end + 1 })
}

/// `(x y)`, `(x, y)` or `[x y]`, and where it ends.
fn parameters<'a>(line: &Line<'a>, at: usize) -> Option<(Vec<&'a str>, usize)> {
    let (names, end) = listed(line, at + 1);
    let is_closed = line.is(at, '(') && line.is(end, ')') || line.is(at, '[') && line.is(end, ']');
    (is_closed && !names.is_empty()).then_some((names, end + 1))
}

/// A head has no more names than this, which keeps the search of a long line linear.
const NAMES: usize = 16;

/// Words with or without commas between them, and where they end.
fn listed<'a>(line: &Line<'a>, at: usize) -> (Vec<&'a str>, usize) {
    let is_listed = |&at: &usize| line.word(at).is_some() || line.is(at, ',');
    let places = (at..at + 2 * NAMES).take_while(is_listed).collect_vec();
    (places.iter().filter_map(|&at| line.word(at)).collect(), at + places.len())
}

fn words<'a>(line: &Line<'a>, at: usize) -> Vec<&'a str> {
    (at..at + NAMES).map_while(|at| line.word(at)).collect()
}
