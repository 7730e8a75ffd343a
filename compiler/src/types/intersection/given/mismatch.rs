//! Why a term that has a type does not have the given one.

use lampi_ir::Span;

use super::GIVEN;
use crate::diagnostic::{Diagnostic, abridged};
use crate::types::intersection::error::plural;
use crate::types::intersection::judgement::Spellings;
use crate::types::intersection::{Measure, TypeError};

/// A number of resources is text here, since a given one may be a letter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mismatch {
    /// The context assigns a linear variable more or fewer types than it has occurrences.
    Occurrences {
        name: Box<str>,
        occurrences: Option<Measure>,
        assigned: String,
    },
    /// The context lacks an unrestricted variable.
    NoList {
        name: Box<str>,
        place: Span,
    },
    /// Two variables of the given type would have to be one.
    Variables([Box<str>; 2]),
    /// A variable of the given type would have to be the type of this function.
    Function {
        variable: Box<str>,
        place: Span,
    },
    /// Two arrows would have to be one.
    Arities([(String, Span); 2]),
    /// A list would have to be as long as the first, and no longer than the second.
    Lengths([Measure; 2]),
    Other(TypeError),
}

impl From<Mismatch> for TypeError {
    fn from(mismatch: Mismatch) -> Self {
        Self::OtherJudgement(Box::new(mismatch))
    }
}

impl Mismatch {
    pub(super) fn caused_by(cause: TypeError, spellings: &Spellings) -> Self {
        match cause {
            TypeError::OtherJudgement(mismatch) => *mismatch,
            TypeError::Arity { first, second, .. } => Self::Arities(
                [first, second].map(|it| (spellings.arity_text(it.count()), it.measure().place)),
            ),
            TypeError::SlotRange { index, bag } => Self::Lengths([index, bag]),
            other => Self::Other(other),
        }
    }

    pub(crate) fn diagnostic(&self) -> Diagnostic {
        let (cause, labels) = self.cause();
        let error = Diagnostic::error(format!("the term does not have the given type: {cause}"));
        let labels = labels.into_iter().filter(|label| label.0 != GIVEN);
        labels.fold(error, |error, (place, text)| error.with_label(place, text))
    }

    fn cause(&self) -> (String, Vec<(Span, String)>) {
        match self {
            Self::Occurrences { name, occurrences, assigned } => {
                let count = plural(occurrences.map_or(0, |it| it.count), "linear occurrence");
                let first = occurrences.map(|it| (it.place, "it is first used here".to_owned()));
                let cause =
                    format!("`{}` has {count}, and the context types {assigned}", abridged(name));
                (cause, first.into_iter().collect())
            }
            Self::NoList { name, place } => (
                format!("the context gives no type to `{}^!`", abridged(name)),
                vec![(*place, "this needs one".into())],
            ),
            Self::Variables([one, other]) => {
                let [one, other] = [one, other].map(|name| abridged(name));
                (format!("`{one}` and `{other}` would have to be the same type"), Vec::new())
            }
            Self::Function { variable, place } => (
                format!("`{}` would have to be a function type", abridged(variable)),
                vec![(*place, "the function is made or applied here".into())],
            ),
            Self::Arities(arities @ [(one, _), (other, _)]) => (
                format!("a function would have to take both {one} and {other} linear resources"),
                arities
                    .iter()
                    .map(|(count, place)| (*place, format!("this makes it {count}")))
                    .collect(),
            ),
            Self::Lengths([least, most]) => (
                format!(
                    "a list would need at least {} and at most {}",
                    plural(least.count, "slot"),
                    most.count
                ),
                vec![
                    (least.place, format!("this needs slot {}", least.count)),
                    (most.place, format!("this application gives {}", plural(most.count, "slot"))),
                ],
            ),
            Self::Other(cause) => {
                let cause = cause.diagnostic();
                let labels = cause.labels.iter().map(|label| (label.span, label.text.clone()));
                (cause.to_string(), labels.collect())
            }
        }
    }
}
