//! The tokens that `.rlam`, `.lam` and `.spi` have in common.

use lampi_ir::Span;
use lampi_ir::word::is_word_char;

use super::letters::first_letter;
use crate::source_map::File;

/// The signs for λ and for the dot that Unicode counts as letters, so that a name may hold them.
pub(super) const LETTER_SIGNS: [char; 8] = ['𝛌', '𝜆', '𝝀', '𝝺', '𝞴', 'ƛ', '\u{a7db}', '·'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A name, a number or a keyword.
    Word,
    /// `<->`
    Link,
    /// `"path"`. The token's text has the quotes, so that it is never taken for a word.
    Quoted,
    /// Any other sign, as the ASCII character that it stands for.
    Mark(char),
    /// A `{-` with no end, and all that follows it.
    OpenComment,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

impl<'a> Token<'a> {
    /// What stands between the quotes of a [`Kind::Quoted`].
    pub fn path(&self) -> &'a str {
        self.text.trim_matches(['"', '“', '”'])
    }

    /// Whether it is the end that [`Lexer::margin`] makes, and not that of the text.
    pub fn is_margin(&self) -> bool {
        self.kind == Kind::End && !self.text.is_empty()
    }

    pub fn is(&self, mark: char) -> bool {
        self.kind == Kind::Mark(mark)
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.kind == Kind::Word && self.text == word
    }

    /// Whether nothing stands between it and `next`.
    pub fn touches(&self, next: &Self) -> bool {
        self.span.end == next.span.start
    }
}

/// Which signs a language has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signs {
    Process,
    /// With the arrows for the dot, `:=`, and the mathematical lambdas.
    Resource,
    /// The same, and `λfλx` is two binders, since dots may be left out.
    Ordinary,
}

/// Where a word ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Words {
    Plain,
    /// [`LETTER_SIGNS`] are letters.
    WithSigns,
    /// After one letter, unless it is being defined or is a keyword of a `let` that the text has.
    Letters {
        has_let: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Lexer<'a> {
    /// Ends where the part to read ends.
    text: &'a str,
    /// The span at which `text` starts.
    base: u32,
    at: usize,
    pub signs: Signs,
    pub words: Words,
    /// A line that is indented no further than this ends the text.
    pub margin: Option<usize>,
}

impl<'a> Lexer<'a> {
    pub fn new(file: &'a File, part: Span, signs: Signs) -> Self {
        let range = file.range(part);
        Self {
            text: &file.text[..range.end],
            base: file.span().start,
            at: range.start,
            signs,
            words: Words::Plain,
            margin: None,
        }
    }

    /// The tokens up to the end.
    pub fn tokens(&self) -> impl Iterator<Item = Token<'a>> + Clone + use<'a> {
        let mut lexer = self.clone();
        std::iter::repeat_with(move || lexer.next_token()).take_while(|it| it.kind != Kind::End)
    }

    /// The text that is still to be read.
    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Goes on from the start or the end of a token.
    pub fn move_to(&mut self, offset: u32) {
        self.at = (offset - self.base) as usize;
    }

    /// How far the line of `token` is indented, unless `earlier` stands on that line too.
    pub fn indent(&self, token: &Token<'_>, earlier: Option<Span>) -> Option<usize> {
        let offset = |span: Span| (span.start - self.base) as usize;
        let before = &self.text[earlier.map_or(0, offset)..offset(token.span)];
        let line = before.rsplit_once('\n').map(|(_, line)| line);
        line.or(earlier.is_none().then_some(before)).map(indent)
    }

    /// The word that the letter `token` begins, unless it stands in the middle of one.
    pub fn whole_word(&self, token: &Token<'_>) -> Option<&'a str> {
        let (before, rest) = self.text.split_at((token.span.start - self.base) as usize);
        (!before.ends_with(|char| self.is_letter(char))).then(|| &rest[..self.word_length(rest)])
    }

    #[inline]
    pub fn next_token(&mut self) -> Token<'a> {
        let previous_end = self.at;
        let bytes = self.text.as_bytes();
        while bytes.get(self.at) == Some(&b' ') {
            self.at += 1;
        }
        // Nearly all of a large program is these.
        if let Some(&byte @ (b'(' | b')' | b'\\' | b'.')) = bytes.get(self.at) {
            return self.take(Kind::Mark(byte.into()), 1);
        }
        let length = bytes[self.at..].iter().take_while(|&&byte| is_word_byte(byte)).count();
        let is_whole = bytes.get(self.at + length).is_none_or(u8::is_ascii);
        if length > 0 && is_whole && self.words == Words::Plain {
            return self.take(Kind::Word, length);
        }
        self.other_token(previous_end)
    }

    #[inline]
    fn take(&mut self, kind: Kind, length: usize) -> Token<'a> {
        let start = self.at;
        self.at += length;
        let span = Span { start: self.base + start as u32, end: self.base + self.at as u32 };
        Token { kind, text: &self.text[start..self.at], span }
    }

    fn other_token(&mut self, previous_end: usize) -> Token<'a> {
        self.skip_blanks();
        let rest = self.rest();
        let first = rest.chars().next();
        let Some(first) = first.filter(|_| !self.is_outside_margin(previous_end)) else {
            // An error at the end points just after the last token, not at the blank lines below.
            self.at = previous_end;
            let text = if first.is_some() { "\n" } else { "" };
            return Token { text, ..self.take(Kind::End, 0) };
        };
        let is_term = self.signs != Signs::Process;
        let (kind, length) = match first {
            '<' if rest.starts_with("<->") => (Kind::Link, "<->".len()),
            '↔' => (Kind::Link, first.len_utf8()),
            '✓' | '✔' => {
                return Token { text: "ok", ..self.take(Kind::Word, first.len_utf8()) };
            }
            '"' | '“' if let Some(length) = quoted_length(rest) => (Kind::Quoted, length),
            '{' if self.opens_comment(rest) => (Kind::OpenComment, rest.len()),
            '-' | '=' if is_term && rest[1..].starts_with('>') => (Kind::Mark('.'), 2),
            '−' | '–' if is_term && rest[3..].starts_with('>') => (Kind::Mark('.'), 4),
            ':' if is_term && rest.starts_with(":=") => (Kind::Mark('='), 2),
            _ if self.is_letter(first) => (Kind::Word, self.name_length(rest)),
            _ if is_term => (Kind::Mark(term_sign(first)), first.len_utf8()),
            _ => (Kind::Mark(ascii_form(first)), first.len_utf8()),
        };
        self.take(kind, length)
    }

    fn skip_blanks(&mut self) {
        let mut rest = self.rest().trim_start_matches(is_blank);
        while (!rest.starts_with('{') || self.opens_comment(rest))
            && let Some(length) = comment_length(rest)
        {
            rest = rest[length..].trim_start_matches(is_blank);
        }
        self.at = self.text.len() - rest.len();
    }

    /// Where a language has braces, `{--` is one of them before a comment.
    fn opens_comment(&self, rest: &str) -> bool {
        rest.starts_with("{-") && (self.signs == Signs::Ordinary || !rest.starts_with("{--"))
    }

    /// What closes something cannot begin a definition, and so may stand in any column.
    fn is_outside_margin(&self, previous_end: usize) -> bool {
        let Some(margin) = self.margin else { return false };
        let (skipped, rest) = (&self.text[previous_end..self.at], self.rest());
        let closes = || rest.starts_with([')', ';']) || &rest[..self.word_length(rest)] == "in";
        skipped.rsplit_once('\n').is_some_and(|(_, line)| indent(line) <= margin && !closes())
    }

    /// Whether a word may start with `char`.
    fn is_letter(&self, char: char) -> bool {
        let is_sign = self.signs != Signs::Process
            && self.words != Words::WithSigns
            && LETTER_SIGNS.contains(&char);
        char != 'λ' && !is_sign && is_word_char(char)
    }

    fn word_length(&self, rest: &str) -> usize {
        let mut previous = ' ';
        let end = rest.find(|char| {
            let follows_ascii = std::mem::replace(&mut previous, char).is_ascii();
            match (char, self.words) {
                // After a Greek letter, a λ belongs to a Greek word.
                ('λ', Words::Plain | Words::WithSigns) => {
                    self.signs == Signs::Ordinary && follows_ascii
                }
                _ => !self.is_letter(char),
            }
        });
        end.unwrap_or(rest.len())
    }

    fn name_length(&self, rest: &str) -> usize {
        let Words::Letters { has_let } = self.words else { return self.word_length(rest) };
        if !self.text[..self.at].ends_with(|char| self.is_letter(char)) {
            let (word, after) = rest.split_at(self.word_length(rest));
            let after = after.trim_start_matches(is_blank);
            let is_defined = after.starts_with(":=")
                || after.starts_with(|sign| term_sign(sign) == '=') && !after.starts_with("=>");
            if is_defined || has_let && matches!(word, "let" | "in") {
                return word.len();
            }
        }
        first_letter(rest).len()
    }
}

/// The length of the comment that `rest` starts with. Those between `{-` and `-}` nest.
pub(super) fn comment_length(rest: &str) -> Option<usize> {
    match rest.as_bytes() {
        [b'#', ..] | [b'-', b'-', ..] | [b'/', b'/', ..] => rest.find('\n').or(Some(rest.len())),
        bytes @ [b'{', b'-', ..] => {
            let (mut depth, mut at) = (1_usize, 2);
            while depth > 0 {
                (depth, at) = match bytes.get(at..at + 2)? {
                    b"{-" => (depth + 1, at + 2),
                    b"-}" => (depth - 1, at + 2),
                    _ => (depth, at + 1),
                };
            }
            Some(at)
        }
        _ => None,
    }
}

/// The length of the quoted text that `rest` starts with, quotes and all.
fn quoted_length(rest: &str) -> Option<usize> {
    let start = rest.chars().next()?.len_utf8();
    let (length, closing) = rest[start..].match_indices(['"', '“', '”', '\n']).next()?;
    (closing != "\n").then_some(start + length + closing.len())
}

fn indent(line: &str) -> usize {
    line.chars().take_while(|char| char.is_whitespace()).count()
}

/// White space, and the invisible characters that stand between two words.
pub(super) fn is_blank(char: char) -> bool {
    char.is_whitespace()
        || matches!(
            char,
            '\u{1a}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}'..='\u{2064}' | '\u{feff}'
        )
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'')
}

pub(super) fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

fn term_sign(mark: char) -> char {
    match mark {
        '·' | '∙' | '⋅' | '•' | '‧' | '․' | '。' => '.',
        '→' | '⟶' | '↦' | '⟼' | '⇒' | '⟹' | '➔' | '➝' | '⭢' => '.',
        '≔' | '≡' | '≝' | '≜' => '=',
        _ if LETTER_SIGNS.contains(&mark) => '\\',
        _ => ascii_form(mark),
    }
}

fn ascii_form(mark: char) -> char {
    match mark {
        'λ' | '＼' => '\\',
        '⟨' | '\u{3008}' => '<',
        '⟩' | '\u{3009}' => '>',
        '⊕' => '+',
        '（' => '(',
        '）' => ')',
        '．' => '.',
        _ => mark,
    }
}
