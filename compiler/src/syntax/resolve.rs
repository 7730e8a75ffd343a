//! The scope rules of `.rlam`: what each name means, and where a linear variable may stand.

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::term::{Bag, Definition, DefinitionId, Node, NodeId, Term, Var};
use lampi_ir::{Dialect, Span, deeper};

use super::cursor::Parse;
use super::library::Imported;
use super::lint::similar_name;
use super::scope::Scope;
use super::tree::TermBuilder;
use crate::diagnostic::{Diagnostic, abridged};

#[derive(Clone, Copy, Debug)]
pub(super) struct Written<'a> {
    pub name: &'a str,
    pub span: Span,
}

/// A file as parsed. Each `Var` in it is a position in `written`.
pub(super) struct Unresolved<'a> {
    pub tree: TermBuilder,
    pub written: IndexVec<Var, Written<'a>>,
    pub definitions: Vec<(Var, NodeId)>,
    pub root: NodeId,
}

/// An imported name stays a free linear variable, for the linker to replace.
pub(super) fn resolve<'a>(file: Unresolved<'a>, imported: Imported<'a>) -> Parse<Term> {
    let Unresolved { tree, written, definitions, root } = file;
    let all_defined = definitions.iter().map(|&(name, _)| written[name].name).collect();
    let mut resolver = Resolver { tree, written, all_defined, imported, ..Resolver::default() };
    for (name, body) in definitions {
        resolver.definition(name, body)?;
    }
    resolver.node(root)?;
    Ok(resolver.tree.finish(root, Dialect::Resource))
}

/// A part of the term that may run any number of times, and so has no free linear variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Region {
    #[default]
    Top,
    Slot(NodeId),
    Definition(Var),
}

#[derive(Clone, Copy, Debug, Default)]
struct Binder {
    region: Region,
    is_closed: bool,
    /// Scratch for comparing two summands; zero in between.
    surplus: i32,
}

#[derive(Default)]
struct Resolver<'a> {
    tree: TermBuilder,
    written: IndexVec<Var, Written<'a>>,
    scope: Scope<'a>,
    defined: HashMap<&'a str, DefinitionId>,
    /// With those further down.
    all_defined: Vec<&'a str>,
    imported: Imported<'a>,
    binders: IndexVec<Var, Binder>,
    region: Region,
    /// The definition that is being resolved.
    defining: Option<Written<'a>>,
    /// The linear occurrences so far. Of a sum, only the first summand's stay.
    uses: Vec<Var>,
}

impl Resolver<'_> {
    fn definition(&mut self, name: Var, body: NodeId) -> Parse<()> {
        let written = self.written[name];
        self.defining = Some(written);
        self.inside(Region::Definition(name), body)?;
        self.defining = None;
        let id = self.tree.definitions.push(Definition { name: written.name.into(), body });
        self.defined.insert(written.name, id);
        Ok(())
    }

    fn inside(&mut self, region: Region, node: NodeId) -> Parse<()> {
        let outer = std::mem::replace(&mut self.region, region);
        self.node(node)?;
        self.region = outer;
        Ok(())
    }

    fn node(&mut self, id: NodeId) -> Parse<()> {
        let mut node = std::mem::replace(&mut self.tree.nodes[id], Node::Ok);
        deeper(|| self.rewrite(&mut node))?;
        self.tree.nodes[id] = node;
        Ok(())
    }

    fn rewrite(&mut self, node: &mut Node) -> Parse<()> {
        match node {
            Node::Linear(var) => match self.definition_named(*var) {
                Some(definition) => *node = Node::Defined(definition),
                None if self.is_imported(*var) => *var = self.variable(*var),
                None => self.linear_use(var)?,
            },
            Node::Slot(var, _) => *var = self.variable(*var),
            Node::Abs(var, body) => self.bind(var, *body)?,
            Node::App(function, bag) => {
                self.node(*function)?;
                self.bag(bag)?;
            }
            Node::Sub(body, bag, var) => {
                self.bind(var, *body)?;
                self.bag(bag)?;
            }
            Node::Fail(held) => held.iter_mut().try_for_each(|var| self.linear_use(var))?,
            Node::Sum(summands) => self.sum(summands)?,
            Node::Ok | Node::Defined(_) => {}
        }
        Ok(())
    }

    fn bag(&mut self, bag: &Bag<NodeId>) -> Parse<()> {
        bag.linear.iter().try_for_each(|&resource| self.node(resource))?;
        bag.slots.iter().flatten().try_for_each(|&slot| self.inside(Region::Slot(slot), slot))
    }

    fn bind(&mut self, var: &mut Var, body: NodeId) -> Parse<()> {
        *var = self.scope.bind(self.written[*var].name, &mut self.tree);
        self.binders.push(Binder { region: self.region, ..Binder::default() });
        self.node(body)?;
        self.binders[*var].is_closed = true;
        self.scope.unbind();
        Ok(())
    }

    fn definition_named(&self, written: Var) -> Option<DefinitionId> {
        let name = self.written[written].name;
        self.defined.get(name).copied().filter(|_| !self.scope.is_bound(name))
    }

    fn is_imported(&self, written: Var) -> bool {
        let name = self.written[written].name;
        self.imported.defines(name) && !self.scope.is_bound(name)
    }

    #[inline(never)]
    fn variable(&mut self, written: Var) -> Var {
        let var = self.scope.variable(self.written[written].name, &mut self.tree);
        self.binders.resize(self.tree.names.len(), Binder::default());
        var
    }

    fn linear_use(&mut self, var: &mut Var) -> Parse<()> {
        let written = *var;
        *var = self.variable(written);
        if self.binders[*var].region != self.region {
            return Err(self.misplaced(self.written[written]));
        }
        self.uses.push(*var);
        Ok(())
    }

    #[inline(never)]
    fn sum(&mut self, summands: &[NodeId]) -> Parse<()> {
        let first_start = self.uses.len();
        self.node(summands[0])?;
        self.drop_closed_uses(first_start);
        for &summand in &summands[1..] {
            let start = self.uses.len();
            self.node(summand)?;
            self.drop_closed_uses(start);
            if let Some(var) = self.first_imbalance(first_start, start) {
                return Err(self.unbalanced(
                    var,
                    [(summands[0], first_start..start), (summand, start..self.uses.len())],
                ));
            }
            self.uses.truncate(start);
        }
        Ok(())
    }

    #[inline(never)]
    fn drop_closed_uses(&mut self, start: usize) {
        self.uses.extract_if(start.., |var| self.binders[*var].is_closed).for_each(drop);
    }

    /// A variable that `uses[first..second]` and `uses[second..]` do not hold equally often.
    #[inline(never)]
    fn first_imbalance(&mut self, first: usize, second: usize) -> Option<Var> {
        for (position, &var) in self.uses.iter().enumerate().skip(first) {
            self.binders[var].surplus += if position < second { 1 } else { -1 };
        }
        self.uses[first..].iter().copied().find(|&var| self.binders[var].surplus != 0)
    }

    #[cold]
    fn unbalanced(&self, var: Var, summands: [(NodeId, std::ops::Range<usize>); 2]) -> Diagnostic {
        let name = abridged(&self.tree.names[var]);
        let mut error = Diagnostic::error(format!(
            "the summands do not use the linear variable `{name}` equally often"
        ));
        for (summand, uses) in summands.into_iter().rev() {
            let label = match self.uses[uses].iter().filter(|&&used| used == var).count() {
                0 => format!("does not use `{name}`"),
                1 => format!("uses `{name}` once"),
                times => format!("uses `{name}` {times} times"),
            };
            error = error.with_label(self.tree.spans[summand], label);
        }
        self.with_advice(error, &self.tree.names[var])
    }

    #[cold]
    fn misplaced(&self, Written { name, span }: Written<'_>) -> Diagnostic {
        let shown = abridged(name);
        let error = match (self.defining, self.region) {
            (Some(definition), _) if definition.name == name && !self.scope.is_bound(name) => {
                return Diagnostic::error(format!("the definition `{shown}` names itself"))
                    .with_label(span, "used here")
                    .with_label(definition.span, "while it is being defined")
                    .with_help(format!(
                        "recurse through a fixed point, and use `!{shown}` in the body:\n\
                         let fix = \\g. (\\x. !g (!x !x)) (\\x. !g (!x !x));\n\
                         let {shown} = fix (\\{shown}. ...);"
                    ));
            }
            (_, Region::Definition(definition)) => {
                Diagnostic::error(format!("the linear variable `{shown}` is free in a definition"))
                    .with_label(span, "must be used exactly once")
                    .with_label(self.written[definition].span, "may be used any number of times")
            }
            _ => Diagnostic::error(format!("the linear variable `{shown}` is free in a slot"))
                .with_label(
                    span,
                    "must be used exactly once, but a slot may be fetched any number of times",
                ),
        };
        let error = self.with_advice(error, name);
        match self.region {
            Region::Slot(_) => {
                error.with_help(format!("or pass it as a linear resource: `f <{shown}>`"))
            }
            _ => error,
        }
    }

    fn with_advice(&self, error: Diagnostic, name: &str) -> Diagnostic {
        let similar =
            similar_name(name, self.all_defined.iter().copied().chain(self.imported.names()));
        let similar = similar.filter(|_| !self.scope.is_bound(name));
        let error = match similar {
            Some(similar) if similar != name => {
                error.with_help(format!("did you mean `{similar}`?"))
            }
            Some(_) if !self.defined.contains_key(name) => {
                error.with_help(format!("`{name}` is defined further down; move its definition up"))
            }
            _ => error,
        };
        error.with_help(format!("write `!{}` for an unrestricted occurrence", abridged(name)))
    }
}
