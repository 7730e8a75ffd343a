//! The binary λ-calculus: `00` M, `01` M N, and 1ⁿ`0` for the de Bruijn index n.

use lampi_ir::term::{Node, NodeId, Term, Var};
use lampi_ir::{Dialect, Span, deeper, limits};

use super::cursor::{Parse, empty_source, too_deep};
use super::lexer::is_blank;
use super::tree::TermBuilder;
use crate::diagnostic::Diagnostic;

/// Reads the characters 0 and 1 in `part` of `text`, which is `bytes` as text. Gives the term and the
/// input that follows it.
pub(super) fn read_text(text: &str, bytes: &[u8], part: Span) -> Parse<(Term, Vec<u8>)> {
    let start = part.range().start;
    let marks = text[part.range()].char_indices().filter(|&(_, char)| !is_blank(char));
    let mut bits = marks.map(|(offset, char)| {
        let span = Span::new(start + offset..start + offset + char.len_utf8());
        match char {
            '0' | '1' => Ok((char == '1', span)),
            _ => {
                Err(Diagnostic::error(format!("expected 0 or 1, found `{}`", char.escape_debug()))
                    .with_label(span, "")
                    .with_help("if the bits are packed into bytes, pass `--lang blc8`"))
            }
        }
    });
    let (term, length) = Parser::read(&mut bits)?;
    // Line ends among further bits are layout. Anything else is input exactly as it was saved.
    let input = match bits.map(|bit| bit.map(|(bit, _)| b'0' + u8::from(bit))).collect() {
        Ok(bits) => bits,
        Err(_) if part.range().len() < text.len() => {
            text.as_bytes()[term.spans[term.root].end as usize..part.end as usize].to_vec()
        }
        Err(_) => after_bits(bytes, length).to_vec(),
    };
    Ok((term, input))
}

fn after_bits(bytes: &[u8], count: usize) -> &[u8] {
    bytes.splitn(count + 1, |byte| matches!(byte, b'0' | b'1')).nth(count).unwrap_or_default()
}

/// Reads bits that are packed into bytes, high bit first. Input follows from the next whole byte.
pub(super) fn read_packed(bytes: &[u8]) -> Parse<(Term, Vec<u8>)> {
    let mut taken = 0_usize;
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |shift| byte >> shift & 1 == 1));
    let mut bits = bits.inspect(|_| taken += 1).map(|bit| Ok((bit, Span::default())));
    match Parser::read(&mut bits) {
        Ok((term, length)) => Ok((term, bytes[length.div_ceil(8)..].to_vec())),
        Err(error) if bytes.is_empty() => Err(error),
        Err(error) => {
            // There is no text to point into.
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

struct Parser<'a> {
    bits: &'a mut dyn Iterator<Item = Parse<(bool, Span)>>,
    taken: usize,
    last: Span,
    tree: TermBuilder,
    binders: Vec<Var>,
}

impl<'a> Parser<'a> {
    /// The term, and its length in bits.
    fn read(bits: &'a mut dyn Iterator<Item = Parse<(bool, Span)>>) -> Parse<(Term, usize)> {
        let mut parser = Self {
            bits,
            taken: 0,
            last: Span::default(),
            tree: TermBuilder::default(),
            binders: Vec::new(),
        };
        let root = parser.term(1)?;
        Ok((parser.tree.finish(root, Dialect::Ordinary), parser.taken))
    }

    fn term(&mut self, depth: u32) -> Parse<NodeId> {
        let is_variable = self.bit()?;
        let start = self.last;
        if depth > limits::TERM_NESTING {
            Err(too_deep(limits::TERM_NESTING, start))
        } else if is_variable {
            self.variable(start)
        } else if self.bit()? {
            let function = deeper(|| self.term(depth + 1))?;
            let argument = deeper(|| self.term(depth + 1))?;
            self.tree.apply(function, argument, start.to(self.last))
        } else {
            let var = self.bind();
            let body = deeper(|| self.term(depth + 1))?;
            self.binders.pop();
            self.tree.push(Node::Abs(var, body), start.to(self.last))
        }
    }

    #[inline(never)]
    fn bind(&mut self) -> Var {
        let var = self.tree.names.push(format!("v{}", self.binders.len()).into());
        self.binders.push(var);
        var
    }

    #[inline(never)]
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

    #[inline(never)]
    fn bit(&mut self) -> Parse<bool> {
        let (bit, span) = self.bits.next().unwrap_or_else(|| match self.taken {
            0 => Err(empty_source()),
            _ => Err(Diagnostic::error("the bits end in the middle of a term")
                .with_label(self.last, "this is the last bit")
                .with_help("`00` takes one term and `01` two; the file may have been cut short")),
        })?;
        self.taken += 1;
        self.last = span;
        Ok(bit)
    }
}
