//! One term from a program and the definitions that it needs.

use hashbrown::HashMap;
use lampi_ir::term::{Bag, Definition, DefinitionId, Node, NodeId, Term, Var};
use lampi_ir::{Dialect, deeper};

use super::numeral::Numerals;
use super::{Library, Meaning, Module};
use crate::syntax::cursor::Parse;
use crate::syntax::tree::TermBuilder;

/// `program`, applied to each of `arguments`.
pub(in crate::syntax) fn link(
    library: &Library,
    program: &Module,
    arguments: &[Module],
) -> Parse<Term> {
    let mut linker = Linker::new(library);
    let Term { root, ref spans, dialect, .. } = program.term;
    let mut linked = linker.node(program, root)?;
    for argument in arguments {
        let bag = match &argument.term.nodes[argument.term.root] {
            Node::App(_, bag) if dialect == Dialect::Resource => linker.bag(argument, bag)?,
            _ => Bag::ordinary(linker.node(argument, argument.term.root)?),
        };
        linked = linker.tree.push(Node::App(linked, bag), spans[root])?;
    }
    Ok(linker.tree.finish(linked, dialect))
}

/// The subterm of `module` at `root`, under none of its binders.
pub(super) fn part(library: &Library, module: &Module, root: NodeId) -> Parse<Term> {
    let mut linker = Linker::new(library);
    let root = linker.node(module, root)?;
    Ok(linker.tree.finish(root, module.term.dialect))
}

/// Tells one module from another, since those of the program are in no library.
type Address = *const Module;

struct Linker<'a> {
    library: &'a Library,
    tree: TermBuilder,
    definitions: HashMap<(Address, DefinitionId), DefinitionId>,
    bound: HashMap<(Address, Var), Var>,
    /// A free name is one variable in all modules.
    free: HashMap<&'a str, Var>,
    numerals: Numerals,
}

impl<'a> Linker<'a> {
    fn new(library: &'a Library) -> Self {
        Self {
            library,
            tree: TermBuilder::default(),
            definitions: HashMap::new(),
            bound: HashMap::new(),
            free: HashMap::new(),
            numerals: Numerals::default(),
        }
    }

    fn node(&mut self, module: &'a Module, id: NodeId) -> Parse<NodeId> {
        let node = deeper(|| self.copy(module, id))?;
        self.tree.push(node, module.term.spans[id])
    }

    fn copy(&mut self, module: &'a Module, id: NodeId) -> Parse<Node> {
        if let Some(definition) = self.import(module, id)? {
            return Ok(Node::Defined(definition));
        }
        Ok(match &module.term.nodes[id] {
            Node::Linear(var) => Node::Linear(self.variable(module, *var)),
            Node::Slot(var, index) => Node::Slot(self.variable(module, *var), *index),
            Node::Abs(var, body) => Node::Abs(self.bind(module, *var), self.node(module, *body)?),
            Node::App(function, bag) => {
                Node::App(self.node(module, *function)?, self.bag(module, bag)?)
            }
            Node::Sub(body, bag, var) => {
                let var = self.bind(module, *var);
                Node::Sub(self.node(module, *body)?, self.bag(module, bag)?, var)
            }
            Node::Fail(held) => {
                Node::Fail(held.iter().map(|&it| self.variable(module, it)).collect())
            }
            Node::Ok => Node::Ok,
            Node::Sum(summands) => Node::Sum(self.all(module, summands)?),
            Node::Defined(definition) => Node::Defined(self.definition(module, *definition)?),
        })
    }

    /// The definition that a node means, if it is the bare name of an imported one.
    fn import(&mut self, module: &'a Module, id: NodeId) -> Parse<Option<DefinitionId>> {
        let Term { nodes, names, spans, dialect, .. } = &module.term;
        let ((Node::Linear(var), Dialect::Resource) | (Node::Slot(var, _), Dialect::Ordinary)) =
            (&nodes[id], dialect)
        else {
            return Ok(None);
        };
        let definition = module.imports.get(var).map(|meaning| match *meaning {
            Meaning::Definition(from, id) => self.definition(&self.library.modules[from], id),
            Meaning::Numeral => self.numerals.define(&names[*var], spans[id], &mut self.tree),
        });
        definition.transpose()
    }

    fn definition(&mut self, module: &'a Module, id: DefinitionId) -> Parse<DefinitionId> {
        if let Some(&copy) = self.definitions.get(&(module as Address, id)) {
            return Ok(copy);
        }
        let Definition { name, body } = &module.term.definitions[id];
        let copy = Definition { name: name.clone(), body: self.node(module, *body)? };
        let copy = self.tree.definitions.push(copy);
        self.definitions.insert((module, id), copy);
        Ok(copy)
    }

    fn bag(&mut self, module: &'a Module, bag: &Bag<NodeId>) -> Parse<Bag<NodeId>> {
        let linear = self.all(module, &bag.linear)?;
        let slots = bag.slots.iter().map(|slot| slot.map(|it| self.node(module, it)).transpose());
        Ok(Bag { linear, slots: slots.collect::<Parse<_>>()? })
    }

    fn all(&mut self, module: &'a Module, nodes: &[NodeId]) -> Parse<Box<[NodeId]>> {
        nodes.iter().map(|&node| self.node(module, node)).collect()
    }

    fn bind(&mut self, module: &'a Module, var: Var) -> Var {
        let copy = self.tree.bind(&module.term.names[var]);
        self.bound.insert((module, var), copy);
        copy
    }

    fn variable(&mut self, module: &'a Module, var: Var) -> Var {
        if let Some(&copy) = self.bound.get(&(module as Address, var)) {
            return copy;
        }
        let name = &*module.term.names[var];
        *self.free.entry(name).or_insert_with(|| {
            let copy = self.tree.names.push(name.into());
            self.tree.free.push(copy);
            copy
        })
    }
}
