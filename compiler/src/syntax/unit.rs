//! One text in a language of terms, read on its own: what it imports is still free in it.

use hashbrown::HashSet;
use index_vec::{IndexVec, index_vec};
use lampi_ir::Span;
use lampi_ir::term::{Definition, DefinitionId, Node, Term, Var};

use super::cursor::Parse;
use super::lexer::{LETTER_SIGNS, Lexer, Words};
use super::library::Imported;
use super::{Language, lam, rlam};

#[derive(Clone, Debug)]
pub(super) struct Unit {
    pub term: Term,
    /// Without one, the root only stands in for it.
    pub has_term: bool,
    /// How many of the redexes at the root were written as definitions.
    pub bindings: usize,
    /// The name of each definition, and of each binding of a `let`.
    pub defined: Vec<Box<str>>,
    /// The last token of the definitions at the top.
    pub end_of_definitions: Option<Span>,
}

/// What a text is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    File,
    /// Something typed at a prompt, where indents mean nothing.
    Entry,
    Argument,
}

impl Unit {
    pub fn of_term(term: Term) -> Self {
        Self { term, has_term: true, bindings: 0, defined: Vec::new(), end_of_definitions: None }
    }

    /// Some signs for λ and the dot are letters too. They are read as letters if the text makes sense
    /// in no other way, or if it then binds and uses a name with one.
    pub fn read(
        language: Language,
        role: Role,
        mut lexer: Lexer<'_>,
        imported: Imported<'_>,
    ) -> Parse<Self> {
        let grammar = lam::Grammar {
            is_de_bruijn: language == Language::DeBruijn,
            ignores_indents: role == Role::Entry,
        };
        let read = |lexer| match (language, role) {
            (Language::Rlam, Role::Argument) => rlam::read_argument(lexer, imported),
            (Language::Rlam, _) => rlam::read(lexer, imported),
            _ => lam::read(lexer, grammar, imported),
        };
        let with_signs = read(lexer.clone());
        let text = lexer.rest();
        let has_choice = lexer.words == Words::Plain && !grammar.is_de_bruijn && !text.is_ascii();
        if !has_choice || !text.contains(LETTER_SIGNS) {
            return with_signs;
        }
        lexer.words = Words::WithSigns;
        match read(lexer) {
            Ok(unit) if with_signs.is_err() || unit.uses_sign_as_letter() => Ok(unit),
            _ => with_signs,
        }
    }

    fn uses_sign_as_letter(&self) -> bool {
        let Term { nodes, names, free, .. } = &self.term;
        let free: HashSet<_> = free.iter().collect();
        nodes.iter().any(|node| {
            matches!(node, Node::Linear(var) | Node::Slot(var, _)
                if names[*var].contains(LETTER_SIGNS) && !free.contains(var))
        })
    }
}

/// Turns the first `bindings` redexes at the root into definitions. Their own nodes stay behind,
/// unused.
pub(super) fn lift_bindings(term: &mut Term, bindings: usize) {
    let mut lifted: IndexVec<Var, Option<DefinitionId>> = index_vec![None; term.names.len()];
    for _ in 0..bindings {
        if let Node::App(function, bag) = &term.nodes[term.root]
            && let (&Node::Abs(var, rest), &[Some(body)]) = (&term.nodes[*function], &*bag.slots)
        {
            let name = term.names[var].clone();
            lifted[var] = Some(term.definitions.push(Definition { name, body }));
            term.root = rest;
        }
    }
    for node in &mut term.nodes {
        if let Node::Slot(var, _) = *node
            && let Some(definition) = lifted[var]
        {
            *node = Node::Defined(definition);
        }
    }
}
