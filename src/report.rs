//! What a run gives.

use std::fmt;
use std::sync::Arc;

use lampi_ir::Notation;
use lampi_ir::outcome::{self, Bits, Head, PlainText, Printer, Token};
use lampi_vm::Limit;
use num_bigint::BigUint;

use crate::Error;

/// The outcomes of a run, and why it ended.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) inner: lampi_vm::Report,
}

/// Why a run ended. Unless it is complete, there may be more outcomes and higher counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ending {
    /// The goal was reached.
    Complete,
    /// Some summand took more steps than it had fuel for.
    OutOfFuel,
    /// The timeout passed.
    OutOfTime,
    /// The run needed more memory than it may take.
    OutOfMemory,
    /// The interrupt flag was set.
    Interrupted,
}

impl Ending {
    pub(crate) fn of(inner: lampi_vm::Ending) -> Self {
        match inner {
            lampi_vm::Ending::Complete => Self::Complete,
            lampi_vm::Ending::Limit(Limit::Fuel) => Self::OutOfFuel,
            lampi_vm::Ending::Limit(Limit::Time) => Self::OutOfTime,
            lampi_vm::Ending::Limit(Limit::Memory(_)) => Self::OutOfMemory,
            lampi_vm::Ending::Interrupted => Self::Interrupted,
        }
    }
}

impl Report {
    /// Each distinct outcome, in an order that depends only on the outcomes.
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = Outcome<'_>> {
        let printer = Arc::new(self.inner.outcomes.printer());
        self.inner.outcomes.counts.iter().map(move |(outcome, count)| Outcome {
            printer: Arc::clone(&printer),
            free: &self.inner.outcomes.free,
            outcome,
            count,
        })
    }

    /// Why the run ended.
    pub fn ending(&self) -> Ending {
        Ending::of(self.inner.ending)
    }

    /// Whether some summand reached `ok`, which the paper calls success.
    pub fn has_ok(&self) -> bool {
        self.inner.outcomes.counts.iter().any(|(outcome, _)| match outcome {
            outcome::Outcome::Head(head) => *head == Head::Ok,
            outcome::Outcome::Normal(form) => form.is(Token::Ok),
            outcome::Outcome::Process(observed) => observed.ok,
        })
    }

    pub(crate) fn new(inner: lampi_vm::Report) -> Self {
        Self { inner }
    }
}

/// One distinct result of a program, with the number of summands that give it.
#[derive(Clone, Debug)]
pub struct Outcome<'a> {
    printer: Arc<Printer<'a>>,
    free: &'a [lampi_ir::bytecode::FreeVariable],
    outcome: &'a outcome::Outcome,
    count: &'a BigUint,
}

impl Outcome<'_> {
    /// The result as text, in the syntax of the program's source.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::TooLong`](crate::ErrorKind::TooLong) past the limit on printed size, and
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) for [`Format::Blc`] of anything but
    /// a closed ordinary λ-term, and for [`Format::DeBruijn`] of anything but an ordinary one.
    pub fn print(&self, format: Format) -> Result<String, Error> {
        self.text(format).map(Text::into_string)
    }

    /// As [`Self::print`], but a large text is made only while it is displayed.
    pub(crate) fn text(&self, format: Format) -> Result<Text<'_>, Error> {
        if format == Format::DeBruijn {
            let text = lampi_ir::de_bruijn::print_outcome(self.outcome, self.free);
            return text.map(Text::Whole).map_err(Error::de_bruijn);
        }
        match format.notation() {
            Some(notation) => match self.printer.plain(self.outcome, notation) {
                Some(plain) => Ok(Text::Plain(plain)),
                None => self.printer.print(self.outcome, notation).map(Text::Whole),
            },
            None => self.outcome.bits().map(Text::Bits),
        }
        .map_err(Error::printing)
    }

    /// The number of summands that give it.
    pub fn count(&self) -> Count {
        Count(self.count.clone())
    }
}

/// An outcome that is known to be printable.
pub(crate) enum Text<'a> {
    Whole(String),
    Plain(PlainText<'a>),
    Bits(Bits<'a>),
}

impl Text<'_> {
    pub(crate) fn into_string(self) -> String {
        if let Self::Whole(text) = self { text } else { self.to_string() }
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(text) => text.fmt(out),
            Self::Plain(plain) => plain.fmt(out),
            Self::Bits(bits) => bits.fmt(out),
        }
    }
}

/// An exact number of summands, of any size. It displays in decimal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Count(pub(crate) BigUint);

impl Count {
    pub(crate) fn new(count: BigUint) -> Self {
        Self(count)
    }

    /// The count, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        u64::try_from(&self.0).ok()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// How a term is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `\x. f <x; ok>`
    #[default]
    Ascii,
    /// `λx. f ⟨x; ✓⟩`
    Unicode,
    /// The inside of a formula, for LaTeX with `amssymb`.
    Latex,
    /// The binary λ-calculus, as the characters 0 and 1.
    Blc,
    /// The inside of a formula in the paper's notation, for LaTeX with `amssymb` and `stmaryrd`.
    Paper,
    /// `λ λ 2 1`: an ordinary term with de Bruijn indices from 1.
    DeBruijn,
}

impl Format {
    pub(crate) fn is_latex(self) -> bool {
        self.notation().is_some_and(Notation::is_latex)
    }

    pub(crate) fn notation(self) -> Option<Notation> {
        match self {
            Self::Ascii => Some(Notation::Ascii),
            Self::Unicode => Some(Notation::Unicode),
            Self::Latex => Some(Notation::Latex),
            Self::Paper => Some(Notation::Paper),
            Self::Blc | Self::DeBruijn => None,
        }
    }
}
