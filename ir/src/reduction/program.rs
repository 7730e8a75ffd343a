//! The program that the reference reduction of a λ-calculus works on.

use hashbrown::HashMap;

use super::{Copier, Copyable, Reduced};
use crate::outcome::{Head, Occurrence, Variable};
use crate::print::{PrintError, Printed, Style, Surroundings, TermPrinter};
use crate::vocabulary::Var;
use crate::{Notation, SlotIndex};

pub(crate) struct Program<T: Copyable> {
    /// It only grows, and the summands share its nodes.
    pub term: T,
    surroundings: Surroundings,
    /// The copy of a definition's body that has come to a head, and the mention that it replaced.
    unfolded: HashMap<T::Id, T::Id>,
}

/// A summand that has been put together at the end of the program's table of nodes.
pub(crate) struct Plugged<Id> {
    pub root: Id,
    pub redex: Option<Id>,
    /// The size of the table before that.
    pub size: usize,
}

impl<T: Copyable> Program<T> {
    pub fn new(term: T) -> Self {
        Self { surroundings: Surroundings::of_term(&term), term, unfolded: HashMap::new() }
    }

    pub fn fold_definitions(&mut self) {
        self.surroundings.fold_definitions(&self.term);
    }

    /// Notes that `head` is a copy of the definition that `mention` names.
    pub fn note_unfolding(&mut self, mention: T::Id, head: T::Id) {
        let outermost = self.unfolded.remove(&mention).unwrap_or(mention);
        self.unfolded.insert(head, outermost);
    }

    /// The head as it is shown: by its name, if it is a whole definition that is kept folded.
    pub fn shown(&self, head: T::Id) -> T::Id {
        let is_folded = |&mention: &T::Id| {
            let definition = self.term.definition(mention);
            definition.is_some_and(|(name, _)| self.surroundings.folded_name(name).is_some())
        };
        self.unfolded.get(&head).copied().filter(is_folded).unwrap_or(head)
    }

    /// The summand as a term of its own, and its redex there.
    pub fn extract(&mut self, summand: Plugged<T::Id>) -> Reduced<(T, Option<T::Id>)> {
        let extracted = self.term.extract(summand.root, summand.redex);
        self.term.tables().0.truncate(summand.size);
        extracted
    }

    /// Takes time in proportion to the summand, however large the program is.
    pub fn print(
        &mut self,
        summand: Plugged<T::Id>,
        notation: Notation,
    ) -> Result<Printed, PrintError> {
        let is_folded = |name| self.surroundings.folded_name(name).is_some();
        let extracted = Copier::new(&self.term, summand.redex, &is_folded).finish(summand.root);
        self.term.tables().0.truncate(summand.size);
        let (term, mark) = extracted.or(Err(PrintError::TooLong))?;
        TermPrinter::print_within(
            Some(&self.surroundings),
            &term,
            Style { mark, ..notation.into() },
        )
    }

    /// The head `var`, if that is one of the program's free variables.
    pub fn free_head(&self, var: Var, slot: Option<SlotIndex>, applied: bool) -> Option<Head> {
        let (free, names) = (self.term.free(), self.term.spellings());
        let position = free.binary_search_by_key(&&names[var], |&other| &names[other]).ok()?;
        let occurrence = Occurrence { variable: Variable::Free(position as u32), slot };
        (free[position] == var).then_some(Head::Variable { occurrence, applied })
    }
}
