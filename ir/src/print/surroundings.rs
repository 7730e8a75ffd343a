//! The names of a whole program, for printing one summand of it without looking at the rest.

use hashbrown::HashSet;
use index_vec::IndexVec;

use super::TermTree;
use crate::term::DefinitionId;

#[derive(Debug)]
pub(crate) struct Surroundings {
    /// The free variables and the folded definitions, which no binder may be spelled like.
    names: HashSet<Box<str>>,
    folded: IndexVec<DefinitionId, Option<Box<str>>>,
}

impl Surroundings {
    /// With no definition folded.
    pub fn new(program: &impl TermTree) -> Self {
        let names = program.free().iter().map(|&var| program.spellings()[var].clone()).collect();
        Self { names, folded: IndexVec::new() }
    }

    /// Folds each definition whose name can mean nothing else.
    pub fn fold_definitions(&mut self, program: &impl TermTree) {
        self.folded = program.definitions().map(|(name, _)| Some(name.into())).collect();
        for name in self.folded.iter_mut().rev() {
            name.take_if(|name| {
                matches!(&**name, "ok" | "fail") || !self.names.insert(name.clone())
            });
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    pub fn folded_name(&self, definition: DefinitionId) -> Option<&str> {
        self.folded.get(definition)?.as_deref()
    }
}
