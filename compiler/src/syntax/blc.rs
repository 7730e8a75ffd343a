//! The binary λ-calculus: `00` M, `01` M N, and 1ⁿ`0` for the de Bruijn index n.

use lampi_ir::term::{Node, NodeId, Term, Var};
use lampi_ir::{Dialect, Span, limits};

use super::cursor::{Parse, empty_source, too_deep};
use super::lexer::{comment_length, is_blank};
use super::tree::TermBuilder;
use crate::diagnostic::Diagnostic;
use crate::source_map::File;

/// Reads the characters 0 and 1 in `part` of `file`, which is `bytes` as text. Gives the term and the
/// input that follows it.
pub(super) fn read_text(file: &File, bytes: &[u8], part: Span) -> Parse<(Term, Vec<u8>)> {
    let (text, part) = (&file.text, file.range(part));
    let mut bits = TextBits { file, text: &text[..part.end], at: part.start };
    let (term, _) = Parser::read(&mut bits)?;
    // Line ends among further bits are layout. Anything else is input exactly as it was saved.
    let rest = &bits.text[bits.at..];
    let marks = rest.chars().filter(|&char| !is_blank(char));
    let input = if marks.clone().all(|char| matches!(char, '0' | '1')) {
        marks.map(|char| char as u8).collect()
    } else if part.len() < text.len() {
        rest.into()
    } else {
        // A comment may hold these digits too.
        after_bits(bytes, text[..bits.at].matches(['0', '1']).count()).to_vec()
    };
    Ok((term, input))
}

fn after_bits(bytes: &[u8], count: usize) -> &[u8] {
    bytes.splitn(count + 1, |byte| matches!(byte, b'0' | b'1')).nth(count).unwrap_or_default()
}

/// Reads bits that are packed into bytes, high bit first. Input follows from the next whole byte.
pub(super) fn read_packed(bytes: &[u8]) -> Parse<(Term, Vec<u8>)> {
    let mut bits = PackedBits { bytes, taken: 0 };
    match Parser::read(&mut bits) {
        Ok((term, length)) => Ok((term, bytes[length.div_ceil(8)..].to_vec())),
        Err(error) if bytes.is_empty() => Err(error),
        Err(error) => {
            // There is no text to point into.
            let taken = bits.taken;
            let error =
                Diagnostic::error(format!("{error}, at bit {taken} (byte {})", taken.div_ceil(8)));
            let is_text =
                bytes.iter().all(|byte| b"01".contains(byte) || byte.is_ascii_whitespace());
            Err(if is_text {
                error.with_help("the file holds the characters 0 and 1; pass `--lang blc`")
            } else {
                error
            })
        }
    }
}

trait Bits {
    /// The next bit and its place, unless they have ended.
    fn next(&mut self) -> Parse<Option<(bool, Span)>>;
}

struct TextBits<'a> {
    file: &'a File,
    text: &'a str,
    at: usize,
}

impl Bits for TextBits<'_> {
    #[inline(always)]
    fn next(&mut self) -> Parse<Option<(bool, Span)>> {
        loop {
            match self.text.as_bytes().get(self.at) {
                None => return Ok(None),
                Some(&bit @ (b'0' | b'1')) => {
                    self.at += 1;
                    return Ok(Some((bit == b'1', self.file.span_of(self.at - 1..self.at))));
                }
                Some(_) => self.skip_layout()?,
            }
        }
    }
}

impl TextBits<'_> {
    /// Passes something that is no bit.
    #[cold]
    fn skip_layout(&mut self) -> Parse<()> {
        if let Some(length) = comment_length(&self.text[self.at..]) {
            self.at += length;
            return Ok(());
        }
        let (start, char) = (self.at, self.text[self.at..].chars().next().unwrap_or(' '));
        self.at += char.len_utf8();
        if is_blank(char) {
            return Ok(());
        }
        Err(Diagnostic::error(format!("expected 0 or 1, found `{}`", char.escape_debug()))
            .with_label(self.file.span_of(start..self.at), "")
            .with_help("if the bits are packed into bytes, pass `--lang blc8`"))
    }
}

struct PackedBits<'a> {
    bytes: &'a [u8],
    taken: usize,
}

impl Bits for PackedBits<'_> {
    #[inline(always)]
    fn next(&mut self) -> Parse<Option<(bool, Span)>> {
        let Some(byte) = self.bytes.get(self.taken / 8) else { return Ok(None) };
        let bit = byte << (self.taken % 8) >= 0x80;
        self.taken += 1;
        Ok(Some((bit, Span::default())))
    }
}

/// A term that waits for a part.
enum Unfinished {
    Abstraction(Var),
    Application { function: Option<NodeId> },
}

struct Parser<'a, B> {
    bits: &'a mut B,
    taken: usize,
    last: Span,
    tree: TermBuilder,
    binders: Vec<Var>,
    /// Innermost last, each with its first bit.
    unfinished: Vec<(Unfinished, Span)>,
}

impl<'a, B: Bits> Parser<'a, B> {
    /// The term, and its length in bits.
    fn read(bits: &'a mut B) -> Parse<(Term, usize)> {
        let mut parser = Self {
            bits,
            taken: 0,
            last: Span::default(),
            tree: TermBuilder::ordinary(),
            binders: Vec::new(),
            unfinished: Vec::new(),
        };
        loop {
            let variable = parser.up_to_variable()?;
            if let Some(root) = parser.complete(variable)? {
                return Ok((parser.tree.finish(root, Dialect::Ordinary), parser.taken));
            }
        }
    }

    fn up_to_variable(&mut self) -> Parse<NodeId> {
        loop {
            let is_variable = self.bit()?;
            let start = self.last;
            if self.unfinished.len() >= limits::TERM_NESTING as usize {
                return Err(too_deep(limits::TERM_NESTING, start));
            } else if is_variable {
                return self.variable(start);
            } else if self.bit()? {
                self.unfinished.push((Unfinished::Application { function: None }, start));
            } else {
                let var = self.tree.bind(format_args!("v{}", self.binders.len()));
                self.binders.push(var);
                self.unfinished.push((Unfinished::Abstraction(var), start));
            }
        }
    }

    /// Finishes each term that ends with `part`, and gives the root if that is among them.
    fn complete(&mut self, mut part: NodeId) -> Parse<Option<NodeId>> {
        while let Some((term, start)) = self.unfinished.last_mut() {
            let span = start.to(self.last);
            part = match *term {
                Unfinished::Abstraction(var) => {
                    self.binders.pop();
                    self.tree.push(Node::Abs(var, part), span)?
                }
                Unfinished::Application { function: Some(function) } => {
                    self.tree.apply(function, part, span)?
                }
                Unfinished::Application { ref mut function } => {
                    *function = Some(part);
                    return Ok(None);
                }
            };
            self.unfinished.pop();
        }
        Ok(Some(part))
    }

    fn variable(&mut self, start: Span) -> Parse<NodeId> {
        let mut index = 1;
        while self.bit()? {
            index += 1;
        }
        let (span, around) = (start.to(self.last), self.binders.len());
        match around.checked_sub(index) {
            Some(level) => self.tree.variable(self.binders[level], span),
            None => Err(Diagnostic::error(format!("the de Bruijn index {index} is free"))
                .with_label(span, format!("the number of abstractions around it is {around}"))
                .with_help("a term in the binary λ-calculus is closed")),
        }
    }

    #[inline(always)]
    fn bit(&mut self) -> Parse<bool> {
        let (bit, span) = self.bits.next()?.ok_or_else(|| self.cut_short())?;
        self.taken += 1;
        self.last = span;
        Ok(bit)
    }

    #[cold]
    fn cut_short(&self) -> Diagnostic {
        match self.taken {
            0 => empty_source(),
            _ => Diagnostic::error("the bits end in the middle of a term")
                .with_label(self.last, "this is the last bit")
                .with_help("`00` takes one term and `01` two; the file may have been cut short"),
        }
    }
}
