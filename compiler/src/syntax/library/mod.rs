//! Definitions that come from elsewhere: imported files, the prelude, and earlier entries of a session.
//!
//! Each file of terms is read on its own, as a module in which the imported names are free. The
//! linker then copies the definitions that a program needs into its term. A file of processes is only
//! cut into its declarations, which are read with the program.

mod declarations;
mod link;
mod numeral;

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;
use index_vec::IndexVec;
use itertools::Itertools;
use lampi_ir::term::{DefinitionId, Term, Var};
use lampi_ir::{Dialect, Span};

pub(super) use self::declarations::{Declaration, declarations};
pub(super) use self::link::link;
use super::cursor::Parse;
use super::lexer::is_number;
use super::unit::{Unit, lift_bindings};
use crate::diagnostic::Diagnostic;
use crate::source_map::{File, SourceMap};

pub const PRELUDE: &str = include_str!("prelude.lam");

index_vec::define_index_type! {
    /// Modules are numbered as they are read, so each uses only earlier ones.
    pub(super) struct ModuleId = u32;
}

/// Where two of these have a name in common, it means that of the later one.
pub(super) type Visible = BTreeSet<ModuleId>;

/// What a text may use without defining it, and every file that has been read for it.
#[derive(Clone, Debug, Default)]
pub struct Library {
    pub files: SourceMap,
    modules: IndexVec<ModuleId, Arc<Module>>,
    pub(super) visible: Visible,
    pub(super) prelude: Option<ModuleId>,
    pub(super) declarations: Vec<Declaration>,
}

#[derive(Debug)]
pub(super) struct Module {
    term: Term,
    exports: HashMap<Box<str>, DefinitionId>,
    /// The free variables that are not free after all.
    imports: HashMap<Var, Meaning>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Meaning {
    Definition(ModuleId, DefinitionId),
    Numeral,
}

impl Module {
    /// The unit as it was written, to be linked and then dropped.
    pub fn of_program(term: Term, imported: Imported<'_>) -> Self {
        let meaning = |&var: &Var| Some((var, imported.meaning(&term.names[var])?));
        Self {
            imports: term.free.iter().filter_map(meaning).collect(),
            exports: HashMap::new(),
            term,
        }
    }

    /// The term, with what it imports.
    pub fn link(self, library: &Library) -> Parse<Term> {
        if self.imports.is_empty() { Ok(self.term) } else { link(library, &self, &[]) }
    }

    /// The unit with its definitions set apart, for others to use.
    pub fn of_definitions(mut unit: Unit, imported: Imported<'_>) -> Self {
        lift_bindings(&mut unit.term, unit.bindings);
        let definitions = unit.term.definitions.iter_enumerated();
        let exports = definitions.map(|(id, definition)| (definition.name.clone(), id));
        // The builder makes definitions of its own for the repeated parts of a huge term.
        let is_written = unit.term.dialect == Dialect::Resource || unit.bindings > 0;
        let exports = exports.filter(|_| is_written).collect();
        Self { exports, ..Self::of_program(unit.term, imported) }
    }
}

/// The names that one text has from a library.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Imported<'a>(Option<&'a Library>);

impl<'a> Imported<'a> {
    pub fn defines(self, name: &str) -> bool {
        self.meaning(name).is_some()
    }

    pub fn has_prelude(self) -> bool {
        self.0
            .is_some_and(|library| library.prelude.is_some_and(|id| library.visible.contains(&id)))
    }

    /// From the earliest to the latest, without those that a later one hides.
    pub fn names(self) -> impl Iterator<Item = &'a str> {
        self.0.into_iter().flat_map(Library::visible_definitions).map(|(name, ..)| name)
    }

    fn meaning(self, name: &str) -> Option<Meaning> {
        let library = self.0?;
        let definition = library.visible.iter().rev().find_map(|&module| {
            Some(Meaning::Definition(module, *library.modules[module].exports.get(name)?))
        });
        definition.or((is_number(name) && self.has_prelude()).then_some(Meaning::Numeral))
    }
}

impl Library {
    /// The names of the definitions, from the earliest to the latest.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.imported().names().chain(self.declarations.iter().map(|it| &*it.name))
    }

    /// The text of each `def` and `type` that no later one has replaced.
    pub fn declarations(&self) -> impl Iterator<Item = &str> {
        self.declarations.iter().filter_map(|it| Some(self.files.file(it.span)?.slice(it.span)))
    }

    /// Each definition of a term, from the earliest to the latest, with the way to make a program of it.
    pub fn definitions(
        &self,
    ) -> impl Iterator<Item = (&str, impl FnOnce() -> Result<Term, Diagnostic>)> {
        self.visible_definitions().map(move |(name, module, definition)| {
            let module = &self.modules[module];
            (name, move || link::part(self, module, module.term.definitions[definition].body))
        })
    }

    pub(super) fn add_file(
        &mut self,
        name: &str,
        text: String,
        imported_at: Option<Span>,
    ) -> Parse<Arc<File>> {
        self.files.add(name, text, imported_at).ok_or_else(|| {
            Diagnostic::error("the source and its imports are longer than the limit of 4 GiB")
        })
    }

    pub(super) fn imported(&self) -> Imported<'_> {
        Imported(Some(self))
    }

    pub(super) fn add(&mut self, module: Module) -> ModuleId {
        let id = self.modules.push(Arc::new(module));
        self.visible.insert(id);
        id
    }

    pub(super) fn module(&self, id: ModuleId) -> &Module {
        &self.modules[id]
    }

    fn visible_definitions(&self) -> impl Iterator<Item = (&str, ModuleId, DefinitionId)> {
        let all = self.visible.iter().flat_map(|&module| {
            let exports = self.modules[module].exports.iter().sorted_by_key(|export| export.1);
            exports.map(move |(name, &definition)| (&**name, module, definition))
        });
        all.filter(|&(name, module, definition)| {
            self.imported().meaning(name) == Some(Meaning::Definition(module, definition))
        })
    }
}
