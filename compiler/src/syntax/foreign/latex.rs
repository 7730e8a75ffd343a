//! Terms that were copied from the source of a paper.

use super::{Advice, Line, tidied};
use crate::syntax::lexer::Kind;

/// `lambda`, and `lambdax` for those who leave out the space.
pub(in crate::syntax) fn is_latex_lambda(word: &str) -> bool {
    after_lambda(word).is_some()
}

fn after_lambda(word: &str) -> Option<&str> {
    let rest =
        ["lambda", "Lambda", "uplambda", "textlambda"].iter().find_map(|it| word.strip_prefix(it));
    rest.map(|rest| rest.trim_start_matches('_'))
}

/// What the command `\word` stands for.
fn command(word: &str) -> Option<String> {
    let meaning = match word {
        "cdot" | "ldotp" | "to" | "mapsto" | "rightarrow" | "Rightarrow" => ". ",
        "langle" => " <",
        "rangle" => ">",
        "equiv" | "triangleq" | "coloneqq" => "=",
        "left" | "right" | "big" | "Big" | "bigl" | "bigr" | "quad" | "qquad" => " ",
        "operatorname" | "mbox" | "text" | "textit" | "textsf" | "texttt" | "textrm" | "textbf" => {
            " "
        }
        _ if word.starts_with("math") => " ",
        _ => return after_lambda(word).map(|name| format!("\\{name}")),
    };
    Some(meaning.to_owned())
}

/// Whether the line has something that only LaTeX would: `\left` could be an abstraction.
pub(super) fn is_in(line: &Line<'_>) -> bool {
    let has_dollars = line.tokens.iter().filter(|token| token.is('$')).count() >= 2;
    let is_command = |at: usize| {
        let (mark, next) = (&line.tokens[at], &line.tokens[at + 1]);
        let is_known = is_latex_lambda(next.text)
            || matches!(next.text, "," | ";" | "!" | "cdot" | "langle" | "mapsto")
            || command(next.text).is_some() && (line.is(at + 2, '{') || line.is(at + 2, '('));
        mark.text == "\\" && mark.touches(next) && is_known
    };
    has_dollars && line.tokens[0].is('$')
        || (0..line.tokens.len().saturating_sub(1)).any(is_command)
}

pub(super) fn recognise(line: &Line<'_>) -> Option<Advice> {
    if !is_in(line) {
        return None;
    }
    let has_lambda =
        line.tokens.iter().any(|token| is_latex_lambda(token.text) || token.text == "λ");
    let has_substitution = line.tokens.iter().any(|token| token.is('/'));
    let (mut mended, mut at) = (String::new(), 0);
    while let Some(token) = line.get(at) {
        // `x_{1}` is one name.
        let is_subscript = token.is('{') && mended.ends_with('_');
        mended += line.gap_before(at);
        let next = line.get(at + 1).filter(|next| token.text == "\\" && token.touches(next));
        match (token.kind, next) {
            (_, Some(next)) if next.text == "\\" => {}
            (_, Some(next)) if let Some(meaning) = command(next.text) => {
                mended += &meaning;
                at += 1;
            }
            (_, Some(next)) if next.kind != Kind::Word => {
                mended += " ";
                at += 1;
            }
            // A Greek letter, or `\ ` for a space.
            _ if token.text == "\\" && has_lambda => mended += " ",
            _ if is_subscript => {}
            (Kind::Mark('{' | '}'), _) if has_substitution => mended += token.text,
            (Kind::Mark('$' | '~' | '&' | '{' | '}'), _) => mended += " ",
            _ => mended += line.written(at),
        }
        at += 1;
    }
    Some(Advice { notation: "LaTeX", mended: tidied(&mended) })
}
