//! `lampi verify --steps`

use itertools::Itertools;
use lampi_ir::Notation;
use lampi_ir::print::Wrap;
use lampi_ir::term::Term;
use num_bigint::BigUint;

use crate::Error;
use crate::cli::Status;
use crate::cli::layout::Width;
use crate::cli::output::{self, Stdout};
use crate::verify::{Aligned, Comparer, Correspondence, Failure, Log, Step};

const LABEL_COLUMNS: usize = 12;

/// A summand that is still to be followed.
struct Pending {
    aligned: Aligned,
    /// Its position in each sum on the way to it, as in `2.1`.
    path: Vec<usize>,
    is_new: bool,
    steps: u64,
}

struct Listing {
    out: Stdout,
    width: Width,
    todo: Vec<Pending>,
    exact: u64,
    common: u64,
}

/// Follows each summand of `term` for at most `fuel` steps.
pub(super) fn follow(
    term: Term,
    fuel: u64,
    width: Width,
    should_stop: &dyn Fn() -> bool,
) -> Result<Status, Error> {
    let mut listing = Listing { out: Stdout::new(), width, todo: Vec::new(), exact: 0, common: 0 };
    listing.line("", &text(&term)?)?;
    let mut correspondence = match Correspondence::start(term, Comparer::new(should_stop)) {
        Ok((correspondence, step)) => listing.step(step, &[], 0).map(|()| correspondence)?,
        Err(failure) => return listing.fail(&failure),
    };
    let mut unfinished = 0;
    while let Some(Pending { aligned, path, is_new, steps }) = listing.todo.pop() {
        if is_new {
            listing.out.line("")?;
            listing.line(&format!("summand {}", path.iter().join(".")), &text(&aligned.term)?)?;
        }
        let is_result = aligned.redex.is_none();
        if steps == fuel && !is_result {
            unfinished += 1;
            continue;
        }
        match correspondence.step(&aligned) {
            Ok(step) if is_result => listing.result(&step)?,
            Ok(step) => listing.step(step, &path, steps + 1)?,
            Err(failure) => return listing.fail(&failure),
        }
        listing.out.flush()?;
        if listing.out.is_closed() {
            return Ok(Status::Finished);
        }
    }
    listing.out.flush()?;
    output::message(listing.summary());
    if unfinished == 0 {
        return Ok(Status::Finished);
    }
    output::warn(format!("{} had more steps (see --fuel)", counted(unfinished, "summand")));
    Ok(Status::Limit)
}

impl Listing {
    fn line(&mut self, label: &str, text: &str) -> Result<(), Error> {
        let wrap = |columns| Wrap { margin: LABEL_COLUMNS + 1, ..Wrap::new(columns) }.text(text);
        let wrapped = self.width.columns(Notation::Ascii).map(wrap);
        self.out.line(format_args!("{label:LABEL_COLUMNS$} {}", wrapped.as_deref().unwrap_or(text)))
    }

    fn step(&mut self, step: Step, path: &[usize], steps: u64) -> Result<(), Error> {
        let (is_split, is_exact) = (step.reducts.len() > 1, step.catching_up.0.is_empty());
        if step.rule.is_some() || is_split {
            let reducts = step.reducts.iter().map(|reduct| text(&reduct.term));
            let reducts: Vec<_> = reducts.map_ok(|it| times(&step.copies, it)).try_collect()?;
            self.line(step.rule.map_or("sum", |rule| rule.0), &reducts.join(" + "))?;
            self.log(&step.matched)?;
            self.out.line(match is_exact {
                true => "  both arrive at the translation of the reduct",
                false => "  both arrive at a common reduct, which the translation reaches by",
            })?;
            self.log(&step.catching_up)?;
        }
        *(if is_exact { &mut self.exact } else { &mut self.common }) +=
            u64::from(step.rule.is_some());
        for (position, aligned) in step.reducts.into_iter().enumerate().rev() {
            let path = path.iter().copied().chain(is_split.then_some(position + 1)).collect();
            self.todo.push(Pending { aligned, path, is_new: is_split, steps });
        }
        Ok(())
    }

    fn result(&mut self, step: &Step) -> Result<(), Error> {
        if step.matched.0.is_empty() {
            return self.line("result", "neither translation has a step");
        }
        self.line("result", "the translations come to rest after")?;
        self.log(&step.matched)
    }

    fn log(&mut self, log: &Log) -> Result<(), Error> {
        log.0.iter().try_for_each(|entry| {
            let mut reductions = match &entry.reductions[..] {
                [] => "no reduction".to_owned(),
                rules => rules.iter().map(|rule| rule.0).join(" "),
            };
            if entry.summands > 1 {
                reductions += &format!(" (in {} summands)", entry.summands);
            }
            self.line(&format!("  {}", entry.rule.0), &reductions)
        })
    }

    fn summary(&self) -> String {
        let Self { exact, common, .. } = *self;
        format!(
            "{} matched: {exact} up to congruence, {common} up to a common reduct",
            counted(exact + common, "step")
        )
    }

    fn fail(&mut self, failure: &Failure) -> Result<Status, Error> {
        self.out.flush()?;
        output::message(self.summary());
        Ok(match failure {
            Failure::Mismatch(cause) => {
                output::message(format_args!("the next step is not matched: {cause}"));
                Status::No
            }
            Failure::Stopped => {
                output::warn("stopped before the next step was checked (see --timeout)");
                Status::Limit
            }
            limit => {
                output::warn(format!("the next step cannot be checked: {limit}"));
                Status::Limit
            }
        })
    }
}

fn text(term: &Term) -> Result<String, Error> {
    Ok(term.print(Notation::Ascii).map_err(Error::printing)?.text)
}

fn times(copies: &BigUint, text: String) -> String {
    if *copies == 1u32.into() { text } else { format!("{copies} * {text}") }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
