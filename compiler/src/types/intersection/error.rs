//! Why a term has no type.

use lampi_ir::{Span, limits};

use super::Mismatch;
use crate::diagnostic::Diagnostic;

/// A size or an index, with the place that it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Measure {
    pub count: u32,
    pub place: Span,
}

/// What fixes the number of linear resources in an arrow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arity {
    Binder(Measure),
    Bag(Measure),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TypeError {
    /// The type of `function` would be a part of itself.
    Occurs {
        function: Span,
        argument: Option<Span>,
    },
    /// The term at `site` makes two arrows of different arity one type.
    Arity {
        first: Arity,
        second: Arity,
        site: Span,
    },
    SlotRange {
        index: Measure,
        bag: Measure,
    },
    EmptySlot {
        index: Measure,
        bag: Span,
    },
    Failure(Span),
    NotLinear {
        name: Box<str>,
        fault: &'static str,
    },
    /// The term has a type, but not the one that was given.
    OtherJudgement(Box<Mismatch>),
    TooLarge(Option<Span>),
}

pub(super) fn plural(count: u32, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

impl Arity {
    pub(super) fn count(self) -> u32 {
        self.measure().count
    }

    pub(super) fn measure(self) -> Measure {
        let (Self::Binder(measure) | Self::Bag(measure)) = self;
        measure
    }

    fn label(self, diagnostic: Diagnostic) -> Diagnostic {
        let resources = plural(self.count(), "linear resource");
        diagnostic.with_label(
            self.measure().place,
            match self {
                Self::Binder(_) => format!("this takes {resources}"),
                Self::Bag(_) => format!("this application gives {resources}"),
            },
        )
    }
}

impl TypeError {
    pub fn diagnostic(&self) -> Diagnostic {
        match *self {
            Self::Occurs { function, argument } => {
                let error = Diagnostic::error("occurs check: a type would have to contain itself");
                match argument {
                    Some(argument) => error
                        .with_label(argument, "the type of this argument contains that of its function")
                        .with_label(function, "the function takes it here"),
                    None => error.with_label(function, "this function would have to return itself"),
                }
                .with_help("types are finite, so nothing can be given to itself; `lampi run` needs no types")
            }
            Self::Arity { first, second, site } => {
                let (one, other) = (first.count(), second.count());
                let error = Diagnostic::error(format!(
                    "arity mismatch: {one} against {}",
                    plural(other, "linear resource")
                ));
                let error = second.label(first.label(error));
                match (first, second) {
                    (Arity::Binder(_), Arity::Binder(_)) => error
                        .with_label(site, "here the two must have one type")
                        .with_help("the arity is part of a function's type, and a bag, a sum or a variable has one type"),
                    _ => error.with_help("`--strict` needs a resource for each linear occurrence"),
                }
            }
            Self::SlotRange { index, bag } => Diagnostic::error(format!(
                "slot out of range: index {} in a bag of {}",
                index.count,
                plural(bag.count, "slot")
            ))
            .with_label(index.place, format!("this needs slot {}", index.count))
            .with_label(bag.place, format!("this application gives {}", plural(bag.count, "slot")))
            .with_help("add slots to the bag; `_` is an empty one"),
            Self::EmptySlot { index, bag } => Diagnostic::error(format!(
                "empty slot: slot {} may be fetched, and is empty",
                index.count
            ))
            .with_label(index.place, "it is fetched here")
            .with_label(bag, "this application leaves it empty")
            .with_help("`--strict` allows an empty slot only where nothing can fetch it"),
            Self::Failure(place) => Diagnostic::error("a well-typed term has no `fail`")
                .with_label(place, "`--strict` has no rule for this")
                .with_help(
                    "without `--strict`, `check` decides well-formedness, which allows failure",
                ),
            Self::NotLinear { ref name, fault } => {
                Diagnostic::error(format!("the linear variable `{name}` {fault}"))
            }
            Self::OtherJudgement(ref mismatch) => mismatch.diagnostic(),
            Self::TooLarge(place) => {
                let error = Diagnostic::error(format!(
                    "the types would be larger than the limit of {} nodes",
                    limits::TYPE_NODES
                ));
                place.into_iter().fold(error, |error, place| {
                    error.with_label(place, "the limit is reached here")
                })
            }
        }
    }
}
