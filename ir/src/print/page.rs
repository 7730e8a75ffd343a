//! A text that grows in one notation, up to the limit on its size.

use std::fmt::{Display, Write};
use std::ops::Range;

use super::{Print, PrintError, Printed, latex_name};
use crate::{Notation, SlotIndex, limits};

/// TeX cannot read very long lines, so its source is wrapped at about this width.
const LATEX_LINE_BYTES: usize = 100;

/// Deeper levels are not indented further, which keeps the text linear in size.
const INDENTED_LEVELS: usize = 24;

/// A piece of syntax in ASCII, Unicode and LaTeX.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sign(pub &'static str, pub &'static str, pub &'static str);

impl Sign {
    /// The same in ASCII and Unicode.
    pub const fn plain(text: &'static str, latex: &'static str) -> Self {
        Self(text, text, latex)
    }
}

#[derive(Debug)]
pub(crate) struct Page {
    pub notation: Notation,
    text: String,
    line_start: usize,
    marked: Vec<Range<usize>>,
}

impl Page {
    pub fn new(notation: Notation) -> Self {
        Self { notation, text: String::new(), line_start: 0, marked: Vec::new() }
    }

    pub fn sign(&mut self, Sign(ascii, unicode, latex): Sign) {
        match self.notation {
            Notation::Ascii => self.text.push_str(ascii),
            Notation::Unicode => self.text.push_str(unicode),
            Notation::Latex | Notation::Paper => self.latex(latex),
        }
    }

    /// A sign that the paper sets in its own way.
    pub fn sign_or_paper(&mut self, sign: Sign, paper: &str) {
        if self.notation == Notation::Paper { self.latex(paper) } else { self.sign(sign) }
    }

    pub fn paper_only(&mut self, latex: &str) {
        self.sign_or_paper(Sign::plain("", ""), latex);
    }

    pub fn latex(&mut self, latex: &str) {
        self.text.push_str(latex);
        if latex.ends_with(' ') && self.text.len() - self.line_start > LATEX_LINE_BYTES {
            self.text.pop();
            self.end_source_line();
        }
    }

    /// Text that is the same in every notation.
    pub fn text(&mut self, text: &str) {
        self.text.push_str(text);
    }

    pub fn number(&mut self, number: impl Display) {
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{number}");
    }

    /// 1ⁿ`0`, as the binary λ-calculus writes the index n.
    pub fn de_bruijn_index(&mut self, index: usize) {
        self.text.extend(std::iter::repeat_n('1', index).chain(['0']));
    }

    pub fn name(&mut self, name: &str) -> Print {
        match self.notation {
            Notation::Latex | Notation::Paper => self.text.push_str(&latex_name(name)),
            _ => self.text.push_str(name),
        }
        self.check_size()
    }

    /// `v3`, where `stem` needs no escaping.
    pub fn numbered_name(&mut self, stem: &str, number: u32) {
        self.text.push_str(stem);
        match self.notation {
            Notation::Latex | Notation::Paper => self.number(format_args!("_{{{number}}}")),
            _ => self.number(number),
        }
    }

    /// `[i]`
    pub fn slot_index(&mut self, index: SlotIndex) {
        self.number(format_args!("[{}]", index.0));
    }

    pub fn new_line(&mut self, level: usize) {
        let level = level.min(INDENTED_LEVELS);
        if self.notation.is_latex() {
            // Unlike `\\`, this keeps TeX in its formula however the paragraph is aligned.
            self.text.push_str(r"\hfill\break");
            self.end_source_line();
            self.text.push_str(r"\mbox{}\hspace{");
            self.number(level);
            self.text.push_str("ex}");
        } else {
            self.end_source_line();
            self.text.extend(std::iter::repeat_n("  ", level));
        }
    }

    fn end_source_line(&mut self) {
        self.text.push('\n');
        self.line_start = self.text.len();
    }

    pub fn position(&self) -> usize {
        self.text.len()
    }

    /// Marks all that was written since `start`.
    pub fn mark_from(&mut self, start: usize) {
        self.marked.push(start..self.text.len());
    }

    /// What was written since `start`.
    pub fn since(&self, start: usize) -> &str {
        &self.text[start..]
    }

    pub fn check_size(&self) -> Print {
        if self.text.len() > limits::PRINTED_BYTES { Err(PrintError::TooLong) } else { Ok(()) }
    }

    pub fn finish(self) -> Result<Printed, PrintError> {
        self.check_size()?;
        Ok(Printed { text: self.text, marked: self.marked, channel: None })
    }
}
