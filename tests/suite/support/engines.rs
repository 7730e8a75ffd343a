//! Every way to run a term. The fuzz targets use this file too.

use std::collections::BTreeMap;
use std::time::Duration;

use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_ir::outcome::Outcomes;
use lampi_ir::term::Term;
use lampi_ir::{Dialect, Notation};
use lampi_vm::{Code, Ending, Goal, Jit, Merge, Options, Report};
use num_bigint::BigUint;

/// Each outcome as text, with its count.
pub type Counts = BTreeMap<String, BigUint>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Direct,
    Core,
    Interpreted,
    Native,
}

impl Engine {
    pub const ALL: [Self; 4] = [Self::Direct, Self::Core, Self::Interpreted, Self::Native];
    /// Those that cache replies and weigh equal resources.
    pub const CACHING: [Self; 3] = [Self::Direct, Self::Interpreted, Self::Native];

    pub fn with_code<R>(
        self,
        term: &Term,
        options: &Options,
        run: impl FnOnce(Code, &Options) -> R,
    ) -> R {
        let jit = if self == Self::Native { Jit::Always } else { Jit::Off };
        let options = Options { jit, ..options.clone() };
        let level = match self {
            Self::Direct => return run(Code::Term(term), &options),
            Self::Core => OptLevel::O0,
            Self::Interpreted | Self::Native => OptLevel::O1,
        };
        let program = emit(&encode(&share(term)), level, term.dialect, Vec::new());
        assert_eq!(program.verify(), Ok(()));
        assert_eq!(program.core.is_none(), level == OptLevel::O1, "every encoding fuses");
        run(Code::Bytecode(&program), &options)
    }

    pub fn run(self, term: &Term, options: &Options) -> Report {
        self.with_code(term, options, lampi_vm::run).unwrap()
    }

    /// The outcomes, if the run is complete.
    pub fn counts(self, term: &Term, options: &Options) -> Option<Counts> {
        let report = self.run(term, options);
        (report.ending == Ending::Complete).then(|| printed(report.outcomes))
    }
}

/// The outcomes at -O0, of a term that is small enough to be taken in every order with no caching.
pub fn standard(term: &Term, goal: Goal) -> Option<Counts> {
    // Fuel bounds the depth of a search. The timeout only drops terms that branch too widely.
    let bounded = |fuel, milliseconds| Options {
        goal,
        fuel: Some(fuel),
        timeout: Some(Duration::from_millis(milliseconds)),
        max_memory: Some(32 << 20),
        ..Options::default()
    };
    let report = Engine::Direct.run(term, &bounded(300, 50));
    let summands: BigUint = report.outcomes.counts.iter().map(|(_, count)| count).sum();
    let is_small = summands < 500u32.into() && report.stats.steps < 3000;
    (report.ending == Ending::Complete && is_small)
        .then(|| Engine::Core.counts(term, &bounded(200_000, 500)))?
}

/// The outcomes on the direct machine, which never merges, of a term that it soon finishes.
pub fn unmerged(term: &Term, goal: Goal) -> Option<Counts> {
    let (fuel, timeout) = (Some(20_000), Some(Duration::from_millis(100)));
    let max_memory = Some(32 << 20);
    Engine::Direct.counts(term, &Options { goal, fuel, timeout, max_memory, ..Options::default() })
}

/// Merging at every choice, with tables that forget past this size.
pub fn always_merging(goal: Goal, merge_table_bytes: Option<usize>) -> Options {
    Options { goal, merge: Merge::Always, merge_table_bytes, ..Options::default() }
}

pub fn printed(outcomes: Outcomes) -> Counts {
    let outcomes = Outcomes { dialect: Dialect::Resource, ..outcomes };
    let printer = outcomes.printer();
    let text = |outcome| printer.print(outcome, Notation::Ascii).unwrap();
    outcomes.counts.iter().map(|(outcome, count)| (text(outcome), count.clone())).collect()
}
