//! Processes in Milner's notation, and in that of the session-type papers.

use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

use super::Line;
use crate::diagnostic::abridged;

const KEYWORDS: [&str; 21] = [
    "new", "send", "recv", "serve", "call", "select", "case", "close", "wait", "some", "none",
    "await", "permute", "put", "get", "if", "then", "else", "def", "type", "term",
];

/// So many forms of one line are translated.
const TRANSLATED: usize = 6;

/// A form that takes the tokens up to `end`, and what it is here.
struct Form {
    end: usize,
    here: String,
}

/// A line of help for each foreign form. Outside a process, only a restriction or several prefixes
/// show that one was meant.
pub(super) fn advice(line: &Line<'_>, is_process: bool) -> Vec<String> {
    let (mut help, mut at, mut has_restriction) = (Vec::new(), 0, false);
    while at < line.tokens.len() && help.len() < TRANSLATED {
        let restricted = restriction(line, at);
        has_restriction |= restricted.is_some();
        let Some(Form { end, here }) = restricted.or_else(|| prefix(line, at)) else {
            at += 1;
            continue;
        };
        help.push(format!("for `{}`, write {here}", abridged(line.quote(at..end))));
        at = end;
    }
    let has = |mark| line.tokens.iter().any(|token| token.is(mark));
    let is_meant = is_process || !has('\\') && has('|') && (has_restriction || help.len() > 1);
    if help.is_empty() || !is_meant {
        return Vec::new();
    }
    let title = "this is Milner's notation for the π-calculus; here each action has a keyword";
    std::iter::once(title.to_owned()).chain(help.into_iter().unique()).collect()
}

/// `(νc)`, `(new c, d)`, `(nu c)`, `(^c)`, `(\nu c)`
fn restriction(line: &Line<'_>, at: usize) -> Option<Form> {
    let sign = at + 1 + usize::from(line.is(at + 1, '\\'));
    let glued = match line.get(sign).filter(|_| line.is(at, '('))?.text {
        "new" | "nu" | "^" | "v" => "",
        word => word
            .strip_prefix(['ν', '𝜈', '𝛎'])
            .or(word.strip_prefix('v').filter(|it| it.len() == 1))?,
    };
    let end = (sign + 1..).find(|&at| line.word(at).is_none() && !line.is(at, ','))?;
    let names = (sign + 1..end).filter_map(|at| line.word(at));
    let names = Some(glued).filter(|name| !name.is_empty()).into_iter().chain(names).join(", ");
    let is_parameters = at > 0 && line.word(at - 1).is_some();
    (line.is(end, ')') && !names.is_empty() && !is_parameters)
        .then(|| Form { end: end + 1, here: format!("`new {}.`", abridged(&names)) })
}

/// A prefix, where a process may start.
fn prefix(line: &Line<'_>, at: usize) -> Option<Form> {
    let opens = |mark| line.is(at - 1, mark);
    let may_start = at == 0 || ['(', ')', '|', '+', '.', '='].into_iter().any(opens);
    let is_replicated = line.is(at, '!') || line.is(at, '*');
    let is_barred = line.is(at, '~') || line.is(at, '¯');
    let start = at + usize::from(is_replicated || is_barred);
    let word = line.word(start).filter(|word| may_start && !KEYWORDS.contains(word))?;
    if matches!(word, "τ" | "tau") && line.is(start + 1, '.') {
        return Some(Form {
            end: start + 2,
            here: "nothing: there is no silent prefix".to_owned(),
        });
    }
    if word.starts_with(|char: char| char.is_numeric() || char == 'ν') {
        return None;
    }
    // An overline, or the quote that stands for one, marks an output.
    let plain =
        word.trim_start_matches('\'').nfd().filter(|char| !matches!(char, '\u{304}' | '\u{305}'));
    let channel = abridged(&plain.nfc().collect::<String>());
    let is_output = is_barred || channel != abridged(word) || line.is(start + 1, '!');
    if let Some("◁" | "◃" | "⊲" | "▷" | "▹" | "⊳") = line.get(start + 1).map(|sign| sign.text)
    {
        let here = match line.word(start + 2) {
            Some(label) => format!("`select {channel} {}.`", abridged(label)),
            None => format!("`case {channel} {{label: P, ...}}`"),
        };
        return Some(Form { end: start + 2, here });
    }
    let has_sign = line.is(start + 1, '!') || line.is(start + 1, '?');
    let open = start + 1 + usize::from(has_sign);
    let closing =
        [('(', ')'), ('<', '>'), ('[', ']')].into_iter().find(|pair| line.is(open, pair.0));
    let (name, end) = match closing {
        Some((_, closing)) => {
            let last = (open + 1..).find(|&at| line.word(at).is_none() && !line.is(at, ','))?;
            (line.word(open + 1), line.is(last, closing).then_some(last + 1)?)
        }
        None if has_sign => line.word(open).map_or((None, open), |name| (Some(name), open + 1)),
        None => (None, open),
    };
    let is_output = is_output || line.is(open, '<') || line.is(open, '[');
    // With no dot, `c(e)` is an instance of a definition, and `!a` may be a type.
    if !line.is(end, '.') && (!is_output || name.is_none()) {
        return None;
    }
    let here = match (name.map(abridged), is_output) {
        (Some(name), true) => {
            let fresh = if name == "y" || channel == "y" { "z" } else { "y" };
            format!(
                "`send {channel}({name}).` if {name} is a new channel, and else `send {channel}({fresh}). ([{fresh} <-> {name}] | ...)`"
            )
        }
        (Some(name), false) if is_replicated => format!("`serve {channel}({name}).`"),
        (Some(name), false) => format!("`recv {channel}({name}).`"),
        (None, _)
            if let Some(action @ ("close" | "wait" | "some" | "none")) = line.word(end + 1) =>
        {
            let is_action = line.word(end + 2).is_none();
            return is_action.then(|| Form { end: end + 2, here: format!("`{action} {channel}`") });
        }
        (None, true) => format!("`close {channel}`"),
        (None, false) => format!("`wait {channel}.`"),
    };
    Some(Form { end: end + usize::from(line.is(end, '.')), here })
}
