//! What the one token at which reading stopped may have been meant as.

use lampi_ir::Span;

use super::Line;
use crate::diagnostic::abridged;
use crate::syntax::Language;
use crate::syntax::lexer::Kind;

pub(in crate::syntax) const QUOTED_IMPORT: &str =
    "an import has its path in double quotes: `import \"prelude\";`";

const COMMENTS: &str = "a comment starts with `--`, `#` or `//`, or stands between `{-` and `-}`";

pub(super) fn at(line: &Line<'_>, span: Span, is_process: bool) -> Option<String> {
    let at = line.tokens.iter().take_while(|token| token.span.start < span.start).count();
    let general = in_any_language(line, at).map(str::to_owned);
    if is_process {
        general
    } else {
        general.or_else(|| definition(line, at)).or_else(|| in_term(line, at).map(str::to_owned))
    }
}

fn in_any_language(line: &Line<'_>, at: usize) -> Option<&'static str> {
    if matches!(line.word(0), Some("import" | "include" | "use" | "require" | "load"))
        && !line.is(1, '=')
    {
        let is_quoted = line.get(1)?.kind == Kind::Quoted && line.word(0) == Some("import");
        return Some(if is_quoted {
            "imports stand at the top of the file"
        } else {
            QUOTED_IMPORT
        });
    }
    Some(match line.get(at)?.kind {
        Kind::Mark('–' | '—') => COMMENTS,
        Kind::Mark('%' | ';') if at == 0 => COMMENTS,
        Kind::Mark('/') if line.is(at + 1, '*') => COMMENTS,
        Kind::Mark('*') if at > 0 && line.is(at - 1, '(') => COMMENTS,
        Kind::Mark('‘' | '’' | '′' | '´') => {
            "a prime is the plain apostrophe `'`, right after a name"
        }
        Kind::Mark('»') if at > 0 && line.written(at - 1).ends_with('Î') => {
            "this is a `λ` whose UTF-8 was read as Latin-1; write `\\` for it"
        }
        Kind::Quoted if at == 0 => "write the program without quotes",
        Kind::Mark('`') if line.is(at + 2, '`') || line.is(line.tokens.len() - 1, '`') => {
            "the backticks are Markdown; write the program without them"
        }
        Kind::Mark('>' | '$') if at == 0 => "leave out the prompt",
        _ => return None,
    })
}

/// An `=` where none can stand.
fn definition(line: &Line<'_>, at: usize) -> Option<String> {
    let sign = (at..line.tokens.len())
        .find(|&at| line.word(at).is_none())
        .filter(|&it| line.is(it, '='))?;
    if line.is(sign + 1, '=') {
        return Some("to compare two terms, use `lampi equal`".to_owned());
    }
    let start = (0..sign).rev().take_while(|&at| line.word(at).is_some()).last()?;
    if start > 0 && line.is(start - 1, '[') {
        return Some("this is a substitution; for `M[x := N]`, write `(\\x. M) N`".to_owned());
    }
    if (start..sign).any(|at| line.word(at) == Some("where")) {
        return Some(
            "there is no `where`; definitions come before the term, as `name = M`".to_owned(),
        );
    }
    let is_keyword = |at| {
        matches!(
            line.word(at),
            Some("let" | "rec" | "letrec" | "def" | "define" | "val" | "fun" | "const" | "var")
        )
    };
    let name = (start..sign).find(|&at| !is_keyword(at))?;
    let keyword = if line.text.language == Language::Rlam || line.word(start) == Some("let") {
        "let "
    } else {
        ""
    };
    let defined = abridged(line.written(name));
    Some(match (start == 0 || line.is(start - 1, ';'), sign - name) {
        (true, 2..) => {
            let parameters = abridged(line.quote(name + 1..sign));
            format!("a definition has no parameters: write `{keyword}{defined} = \\{parameters}. ...`")
        }
        (true, _) if name > start && line.word(name - 1) != Some("let") => {
            format!("write `{keyword}{defined} = ...`; a definition may name itself with no keyword")
        }
        _ if line.text.language == Language::Rlam => "a definition is `let name = M;`, before the term".to_owned(),
        _ => "definitions come before the term; each ends at `;`, or before a line that is not indented".to_owned(),
    })
}

fn in_term(line: &Line<'_>, at: usize) -> Option<&'static str> {
    let is_ordinary = line.text.language != Language::Rlam;
    let Some(token) = line.get(at) else {
        let comment = line.text.file.slice(line.text.part);
        return if comment.contains("-->") {
            Some("`-->` starts a comment; the arrow is `->`")
        } else {
            comment.contains('#').then_some("`#` starts a comment")
        };
    };
    Some(match token.kind {
        Kind::Mark('\\') if at > 0 && line.is(at - 1, '\\') => {
            "a λ is one backslash, followed by a name"
        }
        Kind::Mark('.') if line.get(at + 1).is_none() && token.text == "." => {
            "leave out the full stop"
        }
        Kind::Mark('.') if token.text == "." => {
            "a dot follows only `\\` or `λ` and its names; in a shell, single quotes keep the `\\`"
        }
        Kind::Mark(':') => {
            "this is a type annotation; terms have none, and `lampi check` infers types"
        }
        Kind::Mark(',') if is_ordinary => "this is a call as in C; for `f(a, b)`, write `f a b`",
        Kind::Mark('[') if is_ordinary && line.is(at + 2, '=') || line.is(at + 2, '/') => {
            "this is a substitution; for `M[x := N]`, write `(\\x. M) N`"
        }
        Kind::Mark('[' | '{') if is_ordinary => "only round brackets group a term",
        Kind::Mark('`') => "this is Unlambda; here application has no sign, as in `S K K`",
        Kind::Mark('@' | '$') => "application has no sign: write `f (g a)`",
        Kind::Mark('+' | '*' | '-' | '^' | '×') if is_ordinary => {
            "there is no arithmetic; with `--prelude`, write `add 2 3`, `sub`, `mul` or `pow`"
        }
        Kind::Mark('-' | '%') => COMMENTS,
        Kind::Mark(';') if is_ordinary && line.get(at + 1).is_none() => {
            "the term itself has no `;` after it"
        }
        Kind::Mark(';') if is_ordinary => COMMENTS,
        _ => return None,
    })
}
