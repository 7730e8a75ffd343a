//! The names of a whole program, for printing one summand of it without looking at the rest.

use hashbrown::HashMap;
use index_vec::IndexVec;

use super::TermTree;
use crate::vocabulary::{DefinitionId, Suffix};

#[derive(Debug, Default)]
pub(crate) struct Surroundings {
    /// The spellings that no binder may be renamed to. For each [`Suffix`], whether one is in scope.
    spellings: HashMap<Box<str>, [bool; 3]>,
    /// How many free names the program has. A state of a process may list more after them.
    pub free: usize,
    folded: IndexVec<DefinitionId, Option<Box<str>>>,
}

impl Surroundings {
    /// With no definition folded.
    pub fn of_term(program: &impl TermTree) -> Self {
        let mut surroundings = Self { free: program.free().len(), ..Self::default() };
        for &var in program.free() {
            surroundings.bring_into_scope(&program.spellings()[var], Suffix::Plain);
        }
        surroundings
    }

    /// For a program that uses these `spellings`, and has these `free` names.
    pub fn new<'a>(
        spellings: impl Iterator<Item = &'a str>,
        free: impl ExactSizeIterator<Item = (&'a str, Suffix)>,
    ) -> Self {
        let spellings = spellings.map(|spelling| (spelling.into(), [false; 3])).collect();
        let mut surroundings = Self { spellings, free: free.len(), ..Self::default() };
        free.for_each(|(stem, suffix)| _ = surroundings.bring_into_scope(stem, suffix));
        surroundings
    }

    /// Folds each definition whose name can mean nothing else.
    pub fn fold_definitions(&mut self, program: &impl TermTree) {
        let mut folded: IndexVec<_, _> =
            program.definitions().map(|it| Some(it.0.into())).collect();
        for name in folded.iter_mut().rev() {
            name.take_if(|name: &mut Box<str>| {
                matches!(&**name, "ok" | "fail") || self.bring_into_scope(name, Suffix::Plain)
            });
        }
        self.folded = folded;
    }

    /// Gives whether it was in scope already.
    fn bring_into_scope(&mut self, spelling: &str, suffix: Suffix) -> bool {
        let in_scope = self.spellings.entry(spelling.into()).or_default();
        std::mem::replace(&mut in_scope[suffix as usize], true)
    }

    /// If the program has this spelling, the suffixes with which it is in scope.
    pub fn in_scope(&self, spelling: &str) -> Option<[bool; 3]> {
        self.spellings.get(spelling).copied()
    }

    pub fn folded_name(&self, definition: DefinitionId) -> Option<&str> {
        self.folded.get(definition)?.as_deref()
    }
}
