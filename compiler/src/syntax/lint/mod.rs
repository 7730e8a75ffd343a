//! Warnings about a term that can be read, but was probably meant otherwise.
//!
//! Nearly every misreading leaves a name free, so most of them start from the free names. A large
//! closed program is not looked at.

mod free;
mod notation;
mod resource;
mod run_together;
mod spelling;

use index_vec::{IndexVec, index_vec};
use lampi_ir::Span;
use lampi_ir::term::{Node, Term, Var};

pub(super) use self::spelling::similar_name;
use super::lexer::is_blank;
use super::library::Imported;
use super::unit::Unit;
use super::{Language, Purpose, Text};
use crate::diagnostic::Diagnostic;

/// A longer text was not typed, and is checked only if it has a free name.
const TYPED_BYTES: usize = 1 << 18;

const WARNINGS: usize = 16;

pub(super) fn warnings(
    text: Text<'_>,
    unit: &Unit,
    imported: Imported<'_>,
    purpose: Purpose,
) -> Vec<Diagnostic> {
    let Term { free, names, .. } = &unit.term;
    let is_typed = text.part.range().len() <= TYPED_BYTES;
    if !is_typed && free.iter().all(|&var| imported.defines(&names[var])) {
        return Vec::new();
    }
    let facts = Facts::new(text, unit, imported);
    // In another notation every name is misread, and one warning says it all.
    if let Some(warning) = is_typed.then(|| notation::foreign(&facts)).flatten() {
        return vec![warning];
    }
    let mut warnings = free::warnings(&facts, purpose == Purpose::Stream);
    if is_typed {
        if warnings.is_empty() {
            warnings.extend(run_together::closed(&facts));
            warnings.extend(spelling::twin_binders(&facts));
        }
        warnings.extend(notation::hidden_gaps(&facts));
        warnings.extend(notation::second_term(&facts));
        warnings.extend(resource::ordinary_term(&facts));
    }
    warnings.sort_by_key(|warning| warning.span().map(|span| span.start));
    warnings.truncate(WARNINGS);
    warnings
}

/// For what follows a term in the binary λ-calculus, where nothing will read it.
pub(super) fn unused_input(text: Text<'_>, term: &Term, input: &[u8]) -> Option<Diagnostic> {
    if input.trim_ascii().is_empty() {
        return None;
    }
    let warning = if text.language == Language::Blc8 {
        Diagnostic::warning(format!("the bytes after the term are not used ({})", input.len()))
    } else {
        let rest = Span { start: term.spans[term.root].end, end: text.part.end };
        let start =
            text.file.range(rest).end - text.file.slice(rest).trim_start_matches(is_blank).len();
        let line = text.file.span_of(start..text.file.whole_lines(start..start).end);
        Diagnostic::warning("what stands after the term is not used")
            .with_label(line, "the term is complete before this")
            .with_help("to apply the term to a second one, put `01` before both")
    };
    Some(warning.with_help("it is input only for `run --io bits` or `--io bytes`"))
}

/// What the checks ask of a unit.
struct Facts<'a> {
    text: Text<'a>,
    unit: &'a Unit,
    term: &'a Term,
    imported: Imported<'a>,
    is_used: IndexVec<Var, bool>,
    /// The abstraction or substitution that binds each variable.
    binders: IndexVec<Var, Option<Span>>,
}

impl<'a> Facts<'a> {
    fn new(text: Text<'a>, unit: &'a Unit, imported: Imported<'a>) -> Self {
        let term = &unit.term;
        let mut is_used = index_vec![false; term.names.len()];
        let mut binders = index_vec![None; term.names.len()];
        for (node, &span) in term.nodes.iter().zip(&term.spans) {
            match *node {
                Node::Linear(var) | Node::Slot(var, _) => is_used[var] = true,
                Node::Fail(ref held) => held.iter().for_each(|&var| is_used[var] = true),
                Node::Abs(var, _) | Node::Sub(_, _, var) => binders[var] = Some(span),
                _ => {}
            }
        }
        Self { text, unit, term, imported, is_used, binders }
    }

    fn name(&self, var: Var) -> &'a str {
        &self.term.names[var]
    }

    /// The names of all definitions and bindings, in scope or not.
    fn definitions(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.unit.defined.iter().map(|name| &**name).chain(self.imported.names())
    }

    fn bound(&self) -> impl Iterator<Item = Var> {
        self.binders.iter_enumerated().filter(|(_, span)| span.is_some()).map(|(var, _)| var)
    }

    /// Where the binder of `var` spells its name.
    fn binder(&self, var: Var) -> Span {
        let part = self.binders[var].unwrap_or(self.text.part);
        let mut tokens = Text { part, ..self.text }.lexer().tokens();
        tokens.find(|token| token.is_word(self.name(var))).map_or(part, |token| token.span)
    }
}
