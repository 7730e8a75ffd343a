//! Whether two programs are equal.

use std::fmt;

use lampi_ir::Notation;
use lampi_ir::outcome::Outcomes;
use lampi_vm::{Code, Verdict};

use crate::{Count, Ending, Error, Options, Program};

/// A longer outcome is cut short in a [`Difference`].
const SHOWN_CHARACTERS: usize = 1000;

/// Which outcomes are one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Equality {
    /// Those that differ only in bound names and in the order of a linear bag. For ordinary λ-terms
    /// this is β-equality.
    #[default]
    Beta,
    /// Also `\x. f x` and `f`, wherever they stand.
    BetaEta,
}

/// The answer of [`Program::compare`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// They have the same outcomes, with the same counts.
    Equal,
    /// They do not.
    Different(Difference),
    /// A limit or the interrupt flag came before any difference.
    Undecided(Ending),
}

/// The first difference between two programs. It displays as three lines.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Difference {
    /// Their normal forms part at some place. What lies off the way there is shown as `...`.
    #[non_exhaustive]
    Place {
        /// What they have in common, around the hole `[]`.
        context: String,
        /// The head that the first program has in the hole.
        left: String,
        /// The head that the second has.
        right: String,
    },
    /// An outcome has different counts, of which one may be 0. If a program had not ended, its count
    /// is the larger, and may be larger still.
    #[non_exhaustive]
    Count {
        /// Its text, up to a thousand characters.
        outcome: String,
        /// The count in the first program.
        left: Count,
        /// The count in the second.
        right: Count,
        /// Whether both programs ended.
        is_exact: bool,
    },
}

impl Difference {
    /// Each is a label and its text.
    pub(crate) fn lines(&self) -> [(&'static str, String); 3] {
        match self {
            Self::Place { context, left, right } => [
                ("in:    ", context.clone()),
                ("left:  ", left.clone()),
                ("right: ", right.clone()),
            ],
            Self::Count { outcome, left, right, is_exact } => {
                let [left, right] = [(left, right), (right, left)].map(|(count, other)| {
                    let bound = if !is_exact && count > other { "at least " } else { "" };
                    match count.to_u64() {
                        Some(0) => "never".to_owned(),
                        Some(1) => format!("{bound}once"),
                        _ => format!("{bound}{count} times"),
                    }
                });
                [("outcome: ", outcome.clone()), ("left:    ", left), ("right:   ", right)]
            }
        }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.lines().map(|(label, text)| format!("{label}{text}")).join("\n"))
    }
}

impl Program {
    /// Decides whether two programs have the same outcomes, with the same counts. Free variables are
    /// matched by name, and the two runs share the limits on time and memory.
    ///
    /// Until a program makes a choice, the normal forms are compared from the left as they are
    /// computed, and neither is held. So a difference is found even if they never end.
    ///
    /// ```
    /// use lampi::{Comparison, Equality, Language, OptLevel, Options, Source};
    ///
    /// let compile = |text| Source::parse(Language::Lam, text).map(|it| it.compile(OptLevel::O1));
    /// let (one, identity) = (compile(r"\f x. f x")?, compile(r"(\x. x) (\y. y)")?);
    /// assert_eq!(one.compare(&identity, Equality::BetaEta, &Options::new())?, Comparison::Equal);
    ///
    /// let Comparison::Different(first) = one.compare(&identity, Equality::Beta, &Options::new())? else {
    ///     unreachable!()
    /// };
    /// assert_eq!(first.to_string(), "in:    \\v0. []\nleft:  \\v1. ...\nright: v0");
    /// # Ok::<(), lampi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Program::run`]. To reach a limit is no error.
    pub fn compare(
        &self,
        other: &Self,
        equality: Equality,
        options: &Options,
    ) -> Result<Comparison, Error> {
        let codes = [self, other].map(|program| program.runnable().code);
        Error::guarded(|| {
            verdict(codes, equality, options, |_, error| error).and_then(Comparison::new)
        })
    }
}

/// `place` is given the error of a run, and the number of its side.
pub(crate) fn verdict(
    codes: [Code; 2],
    equality: Equality,
    options: &Options,
    place: impl FnOnce(usize, Error) -> Error,
) -> Result<Verdict, Error> {
    let equality = match equality {
        Equality::Beta => lampi_vm::Equality::Beta,
        Equality::BetaEta => lampi_vm::Equality::BetaEta,
    };
    lampi_vm::compare(codes, equality, &options.inner)
        .map_err(|failed| place(failed.side, Error::running(failed.error)))
}

impl Comparison {
    pub(crate) fn new(verdict: Verdict) -> Result<Self, Error> {
        Ok(match verdict {
            Verdict::Equal => Self::Equal,
            Verdict::Undecided(ending) => Self::Undecided(Ending::of(ending)),
            Verdict::Mismatch { mismatch, names } => {
                let printer = names.printer();
                let context = printer.context(&mismatch).map_err(Error::printing)?;
                let [left, right] =
                    mismatch.sides.map(|side| printer.spine(&side).map_err(Error::printing));
                Self::Different(Difference::Place { context, left: left?, right: right? })
            }
            Verdict::Counts { outcome, counts, is_exact } => {
                let [left, right] = counts.map(Count::new);
                Self::Different(Difference::Count {
                    outcome: abridged(&outcome),
                    left,
                    right,
                    is_exact,
                })
            }
        })
    }
}

/// The text of the only outcome.
fn abridged(outcomes: &Outcomes) -> String {
    let text = outcomes.printer().print(&outcomes.counts[0].0, Notation::Ascii);
    let text = text.unwrap_or_else(|_| "(too long to print)".into());
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{} ...", &text[..end]),
        None => text,
    }
}
