//! `lampi taylor`

use std::ops::ControlFlow;

use lampi_compiler::diagnostic::Diagnostic;
use num_traits::One;

use super::Status;
use super::input::Input;
use super::layout::Presentation;
use super::output::{self, Stdout};
use crate::Error;
use crate::taylor::{Summand, Taylor};

const EXAMPLE: &str = r"Examples:
  $ lampi taylor --size 4 -e 'f a'
  f <>
  f <a>
  1/2 * f <a, a>
  $ lampi taylor --size 9 --normal -e '(\x. x x) a'
  a <>
  a <a>
  1/2 * a <a, a>";

/// Print the Taylor expansion of an ordinary λ-term, up to a size
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,

    /// The most variables, abstractions and applications in an approximant
    #[arg(long, value_name = "N", default_value_t = 10)]
    size: usize,

    /// Print the approximants' normal forms, without the failures
    #[arg(long)]
    normal: bool,

    #[command(flatten)]
    presentation: Presentation,

    /// Print one JSON object for each term
    #[arg(long, conflicts_with_all = ["width", "standalone"])]
    json: bool,
}

#[derive(serde::Serialize)]
struct JsonSummand {
    term: String,
    /// `1` or `1/n`, in decimal.
    coefficient: String,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let Presentation { notation, standalone, .. } = self.presentation;
        if let Some(status) = self.presentation.misuse() {
            return Ok(status);
        }
        let mut taylor =
            Taylor::new(&self.input.ordinary_if(true).source("`taylor`")?, notation, self.normal)?;
        let is_formula = notation.is_latex() && !self.json;
        standalone.around(&mut Stdout::new(), |out| {
            let mut is_first = true;
            out.print(if is_formula { r"\ensuremath{" } else { "" })?;
            let ending = taylor.up_to(self.size, |summand| {
                self.show(out, summand, std::mem::take(&mut is_first))?;
                // Most approximants fail, so the next normal form may be long in coming.
                if self.normal {
                    out.flush()?;
                }
                Ok(if out.is_closed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            });
            if is_formula {
                out.line(if is_first { "0}" } else { "}" })?;
            }
            if is_first && ending.is_ok() {
                self.note_that_there_is_none();
            }
            ending.map(|()| Status::Finished)
        })
    }

    fn note_that_there_is_none(&self) {
        let what = if self.normal { "approximant that does not fail" } else { "approximant" };
        let note = format!("there is no {what} of up to {} nodes (see --size)", self.size);
        output::remark(Diagnostic::note(note).render("", ""));
    }

    fn show(&self, out: &mut Stdout, summand: Summand, is_first: bool) -> Result<(), Error> {
        let (Summand { coefficient, term }, notation) = (summand, self.presentation.notation);
        if self.json {
            return out.json(&JsonSummand { term, coefficient: coefficient.to_string() });
        }
        let factor = match (coefficient.is_one(), notation.is_latex()) {
            (true, _) => String::new(),
            (false, true) => {
                format!(r"\frac{{{}}}{{{}}}\,", coefficient.numer(), coefficient.denom())
            }
            (false, false) => format!("{coefficient} * "),
        };
        match notation.is_latex() {
            true => out.print(format_args!("{}{factor}{term}", if is_first { "" } else { " +\n" })),
            false => out.line(self.presentation.width.wrap(factor + &term, notation)),
        }
    }
}
