//! The tree of summands, as far as a page follows it.

use num_bigint::BigUint;

use super::data::Summand;

/// A page follows no more summands than this.
const LEAVES: usize = 48;

/// It has a node for each step, so that most nodes have one child.
pub(super) struct Tree<T> {
    nodes: Vec<Node<T>>,
    leaves: usize,
}

struct Node<T> {
    value: T,
    parent: Option<usize>,
    children: Vec<usize>,
    /// The children that are not followed.
    omitted: usize,
}

/// The replay of the path to one leaf.
pub(super) struct Leaf {
    pub text: String,
    pub note: String,
    pub count: BigUint,
    /// The frame at which the run comes to each node of the path.
    pub arrivals: Vec<usize>,
}

impl<T> Tree<T> {
    pub const ROOT: usize = 0;

    pub fn new(value: T) -> Self {
        let root = Node { value, parent: None, children: Vec::new(), omitted: 0 };
        Self { nodes: vec![root], leaves: 1 }
    }

    /// Adds as many children as there is room for. Gives each with what came beside it, the first last.
    pub fn branch<S>(
        &mut self,
        parent: usize,
        children: impl ExactSizeIterator<Item = (T, S)>,
    ) -> Vec<(usize, S)> {
        let kept = children.len().min(LEAVES + 1 - self.leaves);
        self.nodes[parent].omitted = children.len() - kept;
        self.leaves += kept.saturating_sub(1);
        let mut added = Vec::new();
        for (value, state) in children.take(kept) {
            let id = self.nodes.len();
            self.nodes.push(Node { value, parent: Some(parent), children: Vec::new(), omitted: 0 });
            self.nodes[parent].children.push(id);
            added.insert(0, (id, state));
        }
        added
    }

    /// What a page says if some summands were left out.
    pub fn cut(&self) -> Option<String> {
        let omitted: usize = self.nodes.iter().map(|node| node.omitted).sum();
        (omitted > 0)
            .then(|| format!("only {LEAVES} summands are followed, and not {omitted} others"))
    }

    /// The way from the root to each leaf, from left to right.
    pub fn paths(&self) -> Vec<Vec<&T>> {
        let leaves =
            self.chains().into_iter().filter(|chain| self.nodes[chain.last].children.is_empty());
        let path = |chain: Chain| {
            let upwards = std::iter::successors(Some(chain.last), |&node| self.nodes[node].parent);
            let mut path: Vec<_> = upwards.map(|node| &self.nodes[node].value).collect();
            path.reverse();
            path
        };
        leaves.map(path).collect()
    }

    /// A row for each leaf, in the order of [`Self::paths`], and for each sum. `describe` has the node
    /// that splits and its first child, and gives a text and a note. The first leaves have `runs`.
    pub fn rows(
        &self,
        leaves: &[Leaf],
        runs: usize,
        describe: impl Fn(&T, &T) -> (String, String),
    ) -> Vec<Summand> {
        let (chains, mut rows, mut run) = (self.chains(), Vec::new(), 0);
        for (position, &Chain { depth, steps, last }) in chains.iter().enumerate() {
            let (node, leaf) = (&self.nodes[last], &leaves[run]);
            let below = chains[position + 1..].iter().take_while(|chain| chain.depth > depth);
            let below = below.filter(|chain| self.nodes[chain.last].children.is_empty()).count();
            let count: BigUint = leaves[run..run + below.max(1)].iter().map(|it| &it.count).sum();
            let (text, mut note) = match node.children.first() {
                Some(&child) => describe(&node.value, &self.nodes[child].value),
                None => (leaf.text.clone(), leaf.note.clone()),
            };
            if node.omitted > 0 {
                note += &format!(", {} of them not followed", node.omitted);
            }
            let frame = leaf.arrivals.get(steps).or(leaf.arrivals.last()).copied().unwrap_or(0);
            let (count, is_leaf) = (count.to_string(), node.children.is_empty());
            rows.push(Summand {
                depth,
                text,
                count,
                note,
                run: (run < runs).then_some(run),
                frame,
                is_leaf,
            });
            run += usize::from(is_leaf);
        }
        rows
    }

    /// The stretches without a split, in prefix order.
    fn chains(&self) -> Vec<Chain> {
        let (mut chains, mut todo) = (Vec::new(), vec![(Self::ROOT, 0, 0)]);
        while let Some((mut last, depth, steps)) = todo.pop() {
            let mut length = 1;
            while let Node { ref children, omitted: 0, .. } = self.nodes[last]
                && let [only] = children[..]
            {
                (last, length) = (only, length + 1);
            }
            chains.push(Chain { depth, steps, last });
            todo.extend(
                self.nodes[last].children.iter().rev().map(|&it| (it, depth + 1, steps + length)),
            );
        }
        chains
    }
}

struct Chain {
    /// The splits above it.
    depth: usize,
    /// The nodes above it.
    steps: usize,
    last: usize,
}

impl<T> std::ops::Index<usize> for Tree<T> {
    type Output = T;

    fn index(&self, node: usize) -> &T {
        &self.nodes[node].value
    }
}

impl<T> std::ops::IndexMut<usize> for Tree<T> {
    fn index_mut(&mut self, node: usize) -> &mut T {
        &mut self.nodes[node].value
    }
}
