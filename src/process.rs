//! What only a process has: a run that is followed as it goes, and faults at their places in its source.

use std::ops::ControlFlow;

use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::emit::{Origins, origins};
use lampi_compiler::syntax::Tree;
use lampi_ir::Span;
use lampi_ir::outcome::Outcome;
use lampi_vm::{Diagnosis, Remark};

use crate::{Error, OptLevel, Options, Program, Report, Source};

impl Program {
    /// Runs a process, and calls `listener` with a free name and a word whenever the outside accepts
    /// something. None of that is kept, so a process that never ends can be followed in constant memory.
    ///
    /// A name that is sent on `r` is shown as `(r.1)`, and what it receives comes under `r.1`. The run ends
    /// as complete if `listener` breaks. If the process ends, the one outcome is `ok`, `stuck`, both or `0`.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// use lampi::{Language, OptLevel, Options, Source};
    ///
    /// let source = Source::parse(Language::Spi, "def from(r, n) = put r(n). from(r, 2 * n); from(r, 1)")?;
    /// let mut lines = Vec::new();
    /// let listener = |name: &str, word: &str| {
    ///     lines.push(format!("{name}: {word}"));
    ///     if lines.len() < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    /// };
    /// source.compile(OptLevel::O1).follow(listener, &Options::new())?;
    /// assert_eq!(lines, ["r: 1", "r: 2", "r: 4"]);
    /// # Ok::<(), lampi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Run`](crate::ErrorKind::Run) as for [`Program::run`], or if the process makes a choice;
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) if the program is a term.
    pub fn follow(
        &self,
        mut listener: impl FnMut(&str, &str) -> ControlFlow<()>,
        options: &Options,
    ) -> Result<Report, Error> {
        self.follow_in_batches(|all| all.iter().try_for_each(|it| listener(&it.0, &it.1)), options)
    }

    /// The same, with all that was accepted in one slice of the run at once.
    pub(crate) fn follow_in_batches(
        &self,
        mut listener: impl FnMut(lampi_vm::Accepted) -> ControlFlow<()>,
        options: &Options,
    ) -> Result<Report, Error> {
        let report = lampi_vm::follow(self.bytecode(), &mut listener, &options.inner);
        report.map(Report::new).map_err(Error::running)
    }

    /// As [`Source::explain_stuck`], with styles. Without its source, it points into the bytecode.
    pub(crate) fn styled_stuck_note(
        &self,
        source: Option<&Source>,
        options: &Options,
    ) -> Option<String> {
        let diagnosis = lampi_vm::explain_stuck(self.bytecode(), &options.inner)?;
        let note = Diagnostic::note(&diagnosis.message);
        let placed =
            source.and_then(|it| Some(it.error(&it.placed(note.clone(), &diagnosis, self)?)));
        Some(match placed {
            Some(placed) => placed.styled().to_owned(),
            None => in_bytecode(note, &diagnosis).render("", ""),
        })
    }
}

impl Source {
    /// For a process that has a summand which is stuck: who waits there for what, and the cycle if there is
    /// one, in the form of [`Error::explain`]. It runs the process as far as the first such summand.
    ///
    /// ```
    /// use lampi::{Language, Options, Source};
    ///
    /// let source = Source::parse(Language::Spi, "new x, y. (wait x. close y | wait y. close x)")?;
    /// let note = source.explain_stuck(&Options::new()).unwrap();
    /// assert!(note.contains("`wait x` -> `wait y` -> `wait x`"));
    /// # Ok::<(), lampi::Error>(())
    /// ```
    pub fn explain_stuck(&self, options: &Options) -> Option<String> {
        let Tree::Process(_) = self.tree() else { return None };
        let note = self.compile(OptLevel::O1).styled_stuck_note(Some(self), options)?;
        Some(anstream::adapter::strip_str(&note).to_string())
    }

    /// An error from a run of `program`, which was compiled from this, at its place if it has one.
    pub(crate) fn place_error(&self, program: &Program, error: Error) -> Error {
        let placed = |it: &Diagnosis| self.placed(Diagnostic::error(&it.message), it, program);
        error.diagnosis().and_then(placed).map_or(error, |placed| self.error(&placed))
    }

    /// `title` with the remarks and the help of `diagnosis`.
    fn placed(
        &self,
        title: Diagnostic,
        diagnosis: &Diagnosis,
        program: &Program,
    ) -> Option<Diagnostic> {
        let Tree::Process(process) = self.tree() else { return None };
        let Origins { instructions, operations } = origins(process, program.bytecode());
        let label = |diagnostic: Diagnostic, remark: &Remark| {
            let span = match remark.operation {
                Some(operation) => *operations.get(operation)?,
                None => self.first_action(*instructions.get(remark.instruction)?),
            };
            Some(diagnostic.with_label(span, &remark.text))
        };
        let placed = diagnosis.remarks.iter().try_fold(title, label)?;
        let placed = diagnosis.help.iter().fold(placed, Diagnostic::with_help);
        (!placed.labels.is_empty()).then_some(placed)
    }

    /// The span of a prefix runs to the end of all that follows it.
    fn first_action(&self, process: Span) -> Span {
        let (start, text) =
            (process.range().start, self.files().file(process).map(|file| file.slice(process)));
        let action = text.and_then(|text| text.split(['.', '{']).next());
        action.map_or(process, |action| Span::new(start..start + action.trim_end().len()))
    }
}

impl Report {
    pub(crate) fn has_stuck(&self) -> bool {
        let mut outcomes = self.inner.outcomes.counts.iter();
        outcomes.any(|(outcome, _)| matches!(outcome, Outcome::Process(observed) if observed.stuck))
    }
}

/// `title` with the remarks and the help of `diagnosis`, for a program whose source is not at hand.
pub(crate) fn in_bytecode(title: Diagnostic, diagnosis: &Diagnosis) -> Diagnostic {
    let remarks = diagnosis.remarks.iter().map(|Remark { instruction, text, .. }| {
        let colon = if text.is_empty() { "" } else { ": " };
        format!("in `lampi emit bytecode`, see line {instruction}{colon}{text}")
    });
    remarks.chain(diagnosis.help.iter().cloned()).fold(title, Diagnostic::with_help)
}
