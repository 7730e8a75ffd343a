//! Results in the words of the program that gave them.

use std::num::NonZeroUsize;

use lampi_compiler::syntax::Library;
use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::{Known, NormalForm, Outcome};
use lampi_ir::term::{Node, Term};
use lampi_vm::{Code, Ending};

use crate::Report;

/// A definition that has no normal form after so many steps names nothing.
const STEPS: u64 = 100_000;

/// Once this many steps and nodes have gone into the definitions, the rest name nothing.
const TOTAL_WORK: u64 = 20_000_000;

/// Numbers for Church numerals, and the names of definitions for their normal forms.
///
/// [`Source::names`](crate::Source::names) gives those of a program. The default has only the numbers.
///
/// ```
/// use lampi::{Format, Language, OptLevel, Options, Source};
///
/// let source = Source::parse(Language::Lam, r#"import "prelude"; f (add 2 3) (leq 2 3)"#)?;
/// let report = source.compile(OptLevel::O1).run(&Options::new())?;
/// let report = source.names().abbreviate(&report);
/// assert_eq!(report.outcomes().next().unwrap().print(Format::Ascii)?, "f 5 true");
/// # Ok::<(), lampi::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Names {
    known: Vec<Known>,
}

impl Names {
    /// The same report, in which each part that has a name is a free variable of that name. A number
    /// goes before a definition, and an earlier definition before a later one.
    pub fn abbreviate(&self, report: &Report) -> Report {
        self.with_synonyms(report).0
    }

    /// Also all the names of each outcome that has several.
    pub(crate) fn with_synonyms(&self, report: &Report) -> (Report, Vec<Vec<String>>) {
        let lampi_vm::Report { ref outcomes, ending, stats } = report.inner;
        let (outcomes, synonyms) = outcomes.abbreviated(&self.known);
        (Report::new(lampi_vm::Report { outcomes, ending, stats }), synonyms)
    }

    pub(crate) fn of(library: &Library) -> Self {
        let mut work = 0;
        let known = library.definitions().map(|(name, link)| {
            let term = (work < TOTAL_WORK).then(|| lampi_ir::stack::guarded(link).ok()?.ok());
            Known {
                name: name.to_owned(),
                form: term.flatten().and_then(|it| normal_form(&it, &mut work)),
            }
        });
        Self { known: known.collect() }
    }
}

/// Only a term that makes no choice stands for one normal form.
fn normal_form(term: &Term, work: &mut u64) -> Option<(NormalForm, Vec<FreeVariable>)> {
    *work += term.nodes.len() as u64;
    let chooses = |node: &Node| match node {
        Node::App(_, bag) | Node::Sub(_, bag, _) => bag.linear.len() > 1,
        _ => matches!(node, Node::Sum(_)),
    };
    if term.nodes.iter().any(chooses) {
        return None;
    }
    let jobs = Some(NonZeroUsize::MIN);
    let options = lampi_vm::Options { fuel: Some(STEPS), jobs, ..Default::default() };
    let mut report = lampi_vm::run(Code::Term(term), &options).ok()?;
    *work += report.stats.steps;
    match (report.ending, report.outcomes.counts.pop()?) {
        (Ending::Complete, (Outcome::Normal(form), _)) => Some((form, report.outcomes.free)),
        _ => None,
    }
}
