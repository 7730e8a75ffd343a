//! Texts in another notation that happen to be terms too, and layout that misleads.

use itertools::Itertools;
use lampi_ir::Span;
use lampi_ir::term::{Node, Var};

use super::{Facts, WARNINGS};
use crate::diagnostic::Diagnostic;
use crate::syntax::foreign::{self, Line};
use crate::syntax::lexer::{Kind, is_number};
use crate::syntax::{Language, Text};

pub(super) fn foreign(facts: &Facts<'_>) -> Option<Diagnostic> {
    latex(facts).or_else(|| lambda_as_word(facts)).or_else(|| de_bruijn(facts))
}

/// `\lambda x. x` binds `lambda`, and does not use it.
fn latex(facts: &Facts<'_>) -> Option<Diagnostic> {
    let is_unused = |name: &str| {
        let named = || facts.bound().filter(|&var| facts.name(var) == name);
        // Where names are letters, each is bound on its own.
        facts.text.letters || named().any(|var| !facts.is_used[var])
    };
    let (lambda, word) = facts.text.lexer().tokens().tuple_windows().find(|(lambda, word)| {
        lambda.text == "\\"
            && lambda.touches(word)
            && foreign::is_latex_lambda(word.text)
            && is_unused(word.text)
    })?;
    let span = lambda.span.to(word.span);
    let label = if facts.text.letters {
        "this binds each of its letters".to_owned()
    } else {
        format!("this binds the name `{}`", word.text)
    };
    let warning = Diagnostic::warning("this looks like LaTeX, but `\\` alone is the λ")
        .with_label(span, label);
    Some(foreign::mend(warning, facts.text, span))
}

/// `(lambda (x) x)` applies a free variable, and `import prelude` does too.
fn lambda_as_word(facts: &Facts<'_>) -> Option<Diagnostic> {
    let is_free = |name: &str| {
        let is_named = |&var: &Var| facts.name(var) == name;
        !facts.imported.defines(name)
            && (facts.term.free.iter().any(is_named) || facts.text.letters && name == "lambda")
    };
    let pairs = facts.text.lexer().tokens().tuple_windows();
    let keywords = pairs.filter(|(word, next)| match word.text {
        "lambda" | "Lambda" | "LAMBDA" | "define" => next.kind == Kind::Word || next.is('('),
        "fn" | "fun" | "lam" | "function" | "defun" => next.is('('),
        "import" => next.text.trim_matches('\'') == "prelude",
        text => text.strip_prefix(foreign::FALSE_LAMBDAS).is_some_and(|name| next.is_word(name)),
    });
    let (word, _) = keywords
        .take(WARNINGS)
        .find(|(word, _)| is_free(word.text) && is_binding_form(facts, word.span, word.text))?;
    let warning =
        Diagnostic::warning(format!("`{}` is no keyword, but a free variable", word.text))
            .with_label(word.span, "nothing binds it here");
    Some(match word.text {
        "import" => warning.with_help(foreign::QUOTED_IMPORT),
        _ => foreign::mend(warning, facts.text, word.span),
    })
}

/// `fn (f x)` may apply a function; `fn (x) body` does not.
fn is_binding_form(facts: &Facts<'_>, span: Span, word: &str) -> bool {
    let Some(line) = Line::around(facts.text, span)
        .filter(|_| matches!(word, "fn" | "fun" | "lam" | "function"))
    else {
        return true;
    };
    let mut after = line.tokens.iter().skip_while(|token| token.span != span).skip(2);
    let names =
        after.take_while_ref(|token| token.kind == Kind::Word).map(|it| it.text).collect_vec();
    after.next().is_some_and(|token| token.is(')'))
        && after.any(|token| names.contains(&token.text))
}

fn de_bruijn(facts: &Facts<'_>) -> Option<Diagnostic> {
    if facts.text.language != Language::Lam || !foreign::has_indices(facts.text) {
        return None;
    }
    let number = facts.text.lexer().tokens().find(|token| is_number(token.text))?;
    let warning = Diagnostic::warning("this looks like a term with de Bruijn indices")
        .with_label(number.span, "but this is read as a name");
    Some(warning.with_help(foreign::index_advice(facts.text)))
}

/// An invisible character that parts two names, or a `#` that was meant to begin one.
pub(super) fn hidden_gaps(facts: &Facts<'_>) -> Option<Diagnostic> {
    let Text { file, part, .. } = facts.text;
    let mut tokens = facts.text.lexer().tokens().peekable();
    while let Some(token) = tokens.next() {
        let gap =
            Span { start: token.span.end, end: tokens.peek().map_or(part.end, |it| it.span.start) };
        let between = file.slice(gap);
        let is_within_word =
            token.kind == Kind::Word && tokens.peek().is_some_and(|it| it.kind == Kind::Word);
        // U+2061 to U+2064 are the invisible signs of mathematics, which do stand between two names.
        let is_hidden =
            |char: char| !char.is_whitespace() && !matches!(char, '\u{2061}'..='\u{2064}');
        if let Some(first) =
            between.chars().next().filter(|_| is_within_word && between.chars().all(is_hidden))
        {
            let both = token.span.to(tokens.peek()?.span);
            return Some(
                Diagnostic::warning(format!(
                    "the invisible U+{:04X} makes two names of this",
                    u32::from(first)
                ))
                .with_label(both, "")
                .with_help(format!(
                    "for one name, write `{}{}`",
                    token.text,
                    tokens.peek()?.text
                )),
            );
        }
        let comment = between.trim_start_matches(' ');
        let word = comment.strip_prefix('#').and_then(|it| it.split([' ', ')', '\n']).next());
        if let Some(word) = word.filter(|word| is_number(word) || ["t", "f"].contains(word)) {
            let start = gap.end - comment.len() as u32;
            return Some(
                Diagnostic::warning(format!("`#{word}` starts a comment"))
                    .with_label(Span { start, end: start + 1 + word.len() as u32 }, "the rest of the line is left out")
                    .with_help("for a name or a number, leave out the `#`; for a comment, put a space after it"),
            );
        }
    }
    None
}

/// After definition lines, a second line of the term looks like a term of its own.
pub(super) fn second_term(facts: &Facts<'_>) -> Option<Diagnostic> {
    let Facts { term, text, unit, .. } = facts;
    if unit.bindings == 0 || text.lexer().tokens().any(|token| token.is_word("in")) {
        return None;
    }
    let mut body = term.root;
    for _ in 0..2 * unit.bindings {
        let (Node::App(inner, _) | Node::Abs(_, inner)) = term.nodes[body] else { return None };
        body = inner;
    }
    let part = Span { end: text.part.end, ..term.spans[body] };
    let mut depth = 0_i32;
    let (_, first) =
        Text { part, ..*text }.lexer().tokens().tuple_windows().find(|(last, token)| {
            depth += i32::from(last.is('(')) - i32::from(last.is(')'));
            let starts_line = text.file.text[..text.file.range(token.span).start].ends_with('\n');
            depth == 0 && starts_line && !last.is('.') && !token.is(')')
        })?;
    Some(
        Diagnostic::warning("this line goes on with the term above it")
            .with_label(first.span, "this is an argument, not a second term")
            .with_help("indent it if that is meant; to run several terms, `:load` the definitions in `lampi repl --lang lam`"),
    )
}
