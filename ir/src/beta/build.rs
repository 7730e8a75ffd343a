//! From the tree of a term to its list of nodes.

use hashbrown::HashSet;
use index_vec::{IndexVec, index_vec};

use super::{Definition, Name, Node, Reducer, Spellings};
use crate::Span;
use crate::term::{NodeId, Ordinary, Term, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("only an ordinary λ-term has β-steps, and this one has {what}")]
pub struct NotOrdinary {
    pub what: &'static str,
    pub span: Span,
}

impl Reducer {
    pub fn new(term: &Term) -> Result<Self, NotOrdinary> {
        let mut spellings = Spellings::default();
        let names = term.names.iter().map(|text| spellings.name(text)).collect();
        let mut builder = Builder { term, names, levels: index_vec![None; term.names.len()] };
        // A definition that a later one hides, or that is spelled as a free variable, gets a prime.
        let mut taken: HashSet<_> = term.free.iter().map(|&var| builder.names[var]).collect();
        let mut definitions = Vec::new();
        for definition in term.definitions.iter().rev() {
            let mut name = spellings.name(&definition.name);
            if taken.contains(&name) {
                let known = spellings.texts.next_idx();
                name = spellings.variant(name, |variant| variant < known);
            }
            taken.insert(name);
            definitions.push(Definition { name, body: builder.nodes(definition.body)? });
        }
        let definitions = definitions.into_iter().rev().collect();
        Ok(Self { state: builder.nodes(term.root)?, definitions, spellings })
    }
}

struct Builder<'a> {
    term: &'a Term,
    names: IndexVec<Var, Name>,
    /// The number of abstractions around each binder.
    levels: IndexVec<Var, Option<u32>>,
}

impl Builder<'_> {
    fn nodes(&mut self, root: NodeId) -> Result<Vec<Node>, NotOrdinary> {
        let (mut nodes, mut todo) = (Vec::new(), vec![(root, 0)]);
        while let Some((id, depth)) = todo.pop() {
            let refused = |what| NotOrdinary { what, span: self.term.spans[id] };
            nodes.push(match self.term.ordinary(id).map_err(refused)? {
                Ordinary::Abstraction(var, body) => {
                    self.levels[var] = Some(depth);
                    todo.push((body, depth + 1));
                    Node::Abstraction(self.names[var])
                }
                Ordinary::Application(function, argument) => {
                    todo.extend([(argument, depth), (function, depth)]);
                    Node::Apply
                }
                Ordinary::Variable(var) => match self.levels[var] {
                    Some(level) => Node::Bound(depth - level - 1),
                    None => Node::Free(self.names[var]),
                },
                Ordinary::Defined(definition) => Node::Defined(definition),
            });
        }
        Ok(nodes)
    }
}
