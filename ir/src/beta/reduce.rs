//! The three kinds of step: β, renaming, and unfolding a definition.

use std::borrow::Cow;
use std::ops::Range;

use hashbrown::HashSet;
use index_vec::{IndexVec, index_vec};

use super::Node::{Abstraction, Apply, Bound, Defined, Free};
use super::{Name, Node, Reducer, subterm, with_depths};
use crate::limits;
use crate::reduction::{Reduced, Rule, TooLarge};
use crate::term::DefinitionId;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// `(\x. M) N -> M[x := N]`
    Beta { variable: String },
    /// Each binder that the next step would make capture a name, with its old and its new spelling.
    Rename(Vec<(String, String)>),
    /// The name of a definition gives way to its body.
    Unfold(String),
}

impl Step {
    pub fn rule(&self) -> Rule {
        Rule(match self {
            Self::Beta { .. } => "beta",
            Self::Rename(_) => "alpha",
            Self::Unfold(_) => "unfold",
        })
    }
}

/// What stands in the place of a redex after the step.
struct Reduct {
    nodes: Vec<Node>,
    /// For each node, the position in the state of the one that it is a copy of, or that it replaces.
    origins: Vec<usize>,
}

impl Reducer {
    /// Gives nothing at the normal form.
    pub fn step(&mut self) -> Reduced<Option<Step>> {
        let Some(redex) = self.redex() else { return Ok(None) };
        let (reduct, step) = match self.state[redex.clone()] {
            [Defined(id)] => {
                let nodes = self.unfolded(id)?.into_owned();
                let name = self.spelling(self.definitions[id].name).to_owned();
                (Reduct { origins: vec![redex.start; nodes.len()], nodes }, Step::Unfold(name))
            }
            [Apply, Abstraction(name), ..] => {
                let body = subterm(&self.state, redex.start + 2);
                let reduct =
                    substitute(&self.state, body.clone(), &self.state[body.end..redex.end])?;
                (reduct, Step::Beta { variable: self.spelling(name).to_owned() })
            }
            _ => return Ok(None),
        };
        let next = [&self.state[..redex.start], &reduct.nodes, &self.state[redex.end..]].concat();
        check_size(next.len())?;
        let capturing = self.capturing_binders(&next);
        if capturing.is_empty() {
            self.state = next;
            return Ok(Some(step));
        }
        let origin = |at: usize| at.checked_sub(redex.start).map_or(at, |at| reduct.origins[at]);
        Ok(Some(self.rename(capturing.into_iter().map(origin))))
    }

    /// The nodes of the leftmost outermost redex, which may be a definition.
    pub(super) fn redex(&self) -> Option<Range<usize>> {
        let is_redex = |&at: &usize| {
            matches!(self.state[at..], [Defined(_), ..] | [Apply, Abstraction(_), ..])
        };
        (0..self.state.len()).find(is_redex).map(|start| subterm(&self.state, start))
    }

    /// The state with no definition left, and the nodes that its next redex has become.
    pub fn expanded(&self) -> Reduced<(Vec<Node>, Option<Range<usize>>)> {
        let (mut nodes, mut start, redex) = (Vec::new(), None, self.redex());
        for (position, &node) in self.state.iter().enumerate() {
            if redex.as_ref().is_some_and(|redex| redex.start == position) {
                start = Some(nodes.len());
            }
            let mut todo = vec![node];
            while let Some(node) = todo.pop() {
                match node {
                    Defined(id) => todo.extend(self.definitions[id].body.iter().rev()),
                    _ => nodes.push(node),
                }
                check_size(nodes.len())?;
            }
        }
        let redex = start.map(|start| subterm(&nodes, start));
        Ok((nodes, redex))
    }

    /// A recursive definition unfolds to its value with its own name inside, as it was written.
    fn unfolded(&self, id: DefinitionId) -> Reduced<Cow<'_, [Node]>> {
        let definition = &self.definitions[id];
        let body = &definition.body[..];
        #[rustfmt::skip]
        let [
            Apply, Abstraction(_), Apply,
            Abstraction(_), Apply, Bound(0), Bound(0),
            Abstraction(_), Apply, Bound(1), Apply, Bound(0), Bound(0),
            Abstraction(itself), ref value @ ..
        ] = *body else { return Ok(body.into()) };
        if !self.spelling(definition.name).starts_with(self.spelling(itself)) {
            return Ok(body.into());
        }
        Ok(substitute(value, 0..value.len(), &[Defined(id)])?.nodes.into())
    }

    /// The positions of the binders that hide, by their spelling, what a name below them means.
    fn capturing_binders(&self, nodes: &[Node]) -> Vec<usize> {
        // The open binders with their positions, and for each name the depths of those that have it.
        let mut open: Vec<(Name, usize)> = Vec::new();
        let mut depths: IndexVec<Name, Vec<usize>> =
            index_vec![Vec::new(); self.spellings.texts.len()];
        let mut capturing = Vec::new();
        for (position, (node, depth)) in with_depths(nodes).enumerate() {
            let depth = depth as usize;
            for (name, _) in open.drain(depth..) {
                depths[name].pop_if(|closed| *closed >= depth);
            }
            let (name, first_inner) = match node {
                Apply => continue,
                Abstraction(name) => {
                    depths[name].push(depth);
                    open.push((name, position));
                    continue;
                }
                Bound(index) => (open[depth - 1 - index as usize].0, depth - index as usize),
                Free(name) => (name, 0),
                Defined(id) => (self.definitions[id].name, 0),
            };
            while let Some(inner) = depths[name].pop_if(|inner| *inner >= first_inner) {
                capturing.push(open[inner].1);
            }
        }
        capturing.sort_unstable();
        capturing
    }

    /// Gives each of the binders a spelling that nothing else in the state has.
    fn rename(&mut self, binders: impl Iterator<Item = usize>) -> Step {
        let name = |node: &Node| match *node {
            Abstraction(name) | Free(name) => Some(name),
            _ => None,
        };
        let bodies = self.definitions.iter().flat_map(|definition| &definition.body);
        let free = bodies.filter(|node| matches!(node, Free(_)));
        let mut taken: HashSet<_> = self.state.iter().chain(free).filter_map(name).collect();
        taken.extend(self.definitions.iter().map(|definition| definition.name));
        let mut renamed = Vec::new();
        for position in binders {
            if let Abstraction(old) = self.state[position] {
                let new = self.spellings.variant(old, |variant| taken.contains(&variant));
                taken.insert(new);
                self.state[position] = Abstraction(new);
                renamed.push((self.spelling(old).to_owned(), self.spelling(new).to_owned()));
            }
        }
        Step::Rename(renamed)
    }
}

/// The `body` of an abstraction among `nodes`, with `argument` for its variable.
fn substitute(nodes: &[Node], body: Range<usize>, argument: &[Node]) -> Reduced<Reduct> {
    let mut reduct = Reduct { nodes: Vec::new(), origins: Vec::new() };
    for (origin, (node, depth)) in body.clone().zip(with_depths(&nodes[body])) {
        match node {
            Bound(index) if index == depth => {
                reduct.nodes.extend(with_depths(argument).map(|(node, inner)| match node {
                    Bound(index) if index >= inner => Bound(index + depth),
                    _ => node,
                }));
                check_size(reduct.nodes.len())?;
            }
            Bound(index) if index > depth => reduct.nodes.push(Bound(index - 1)),
            _ => reduct.nodes.push(node),
        }
        reduct.origins.resize(reduct.nodes.len(), origin);
    }
    Ok(reduct)
}

fn check_size(nodes: usize) -> Reduced<()> {
    if nodes > limits::STATE_NODES { Err(TooLarge::Nodes) } else { Ok(()) }
}
