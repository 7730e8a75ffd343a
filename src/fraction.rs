//! An outcome's exact share of all the summands.

use std::fmt;

use num_bigint::BigUint;
use num_rational::Ratio;
use num_traits::{ToPrimitive, Zero};

use crate::{Count, Report};

/// A fraction in lowest terms. It displays as `1/3`, or as `1`.
///
/// ```
/// use lampi::{Language, OptLevel, Options, Source};
///
/// let source = Source::parse(Language::Rlam, "ok + fail + ok + fail + fail + fail")?;
/// let report = source.compile(OptLevel::O1).run(&Options::new())?;
/// let total = report.total();
/// let shares = report.outcomes().filter_map(|outcome| outcome.count().share_of(&total));
/// assert_eq!(shares.map(|share| share.to_string()).collect::<Vec<_>>(), ["2/3", "1/3"]);
/// # Ok::<(), lampi::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fraction(Ratio<BigUint>);

impl Fraction {
    /// The number above the line.
    pub fn numerator(&self) -> Count {
        Count(self.0.numer().clone())
    }

    /// The number below it.
    pub fn denominator(&self) -> Count {
        Count(self.0.denom().clone())
    }

    /// The nearest floating-point number.
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64().unwrap_or(f64::NAN)
    }
}

impl fmt::Display for Fraction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl Count {
    /// This count divided by `total`, unless that is 0.
    pub fn share_of(&self, total: &Self) -> Option<Fraction> {
        (!total.0.is_zero()).then(|| Fraction(Ratio::new(self.0.clone(), total.0.clone())))
    }

    /// Nearly the same, with no time spent on lowest terms.
    pub(crate) fn rough_share_of(&self, total: &Self) -> f64 {
        Ratio::new_raw(self.0.clone(), total.0.clone()).to_f64().unwrap_or(0.0)
    }
}

impl Report {
    /// The sum of the counts of all its outcomes.
    pub fn total(&self) -> Count {
        Count(self.inner.outcomes.counts.iter().map(|(_, count)| count).sum())
    }
}
