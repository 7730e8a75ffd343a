//! One spelling for equal normal forms: linear bags sorted, and trailing empty slots dropped.

use std::cmp::Ordering;
use std::ops::Range;

use lampi_ir::outcome::{BagShape, NormalForm, Token};

pub(super) fn canonical(form: NormalForm) -> NormalForm {
    let may_change =
        |token| matches!(token, Token::Fail | Token::Apply(BagShape { linear: 2.., .. }));
    if form.bytes() == 1 || form.plain_counts().is_some() || !form.tokens().any(may_change) {
        return form;
    }
    sorted(&form)
}

/// The same for any form, even one whose sums are out of order.
pub(super) fn sorted(form: &NormalForm) -> NormalForm {
    let tokens: Vec<Token> = form.tokens().collect();
    let mut tree = Tree::default();
    let mut subtrees = Vec::new();
    for &token in tokens.iter().rev() {
        let first = subtrees.len() - token.operands();
        let node = tree.add(token, subtrees.drain(first..).rev());
        subtrees.push(node);
    }
    tree.tokens(subtrees[0]).collect()
}

index_vec::define_index_type! {
    struct NodeId = u32;
}

struct Node {
    token: Token,
    size: u32,
    children: Range<u32>,
}

#[derive(Default)]
struct Tree {
    nodes: index_vec::IndexVec<NodeId, Node>,
    children: Vec<NodeId>,
}

impl Tree {
    fn add(&mut self, mut token: Token, operands: impl Iterator<Item = NodeId>) -> NodeId {
        let mut children = std::mem::take(&mut self.children);
        let start = children.len();
        children.extend(operands);
        if let Token::Apply(bag) = &mut token {
            while bag.slots > 0
                && children.pop_if(|slot| self.nodes[*slot].token == Token::Fail).is_some()
            {
                bag.slots -= 1;
            }
        }
        self.children = children;
        if let Token::Apply(BagShape { linear: linear @ 2.., .. }) = token {
            let resources = start + 1..start + 1 + linear as usize;
            let mut sorted = self.children[resources.clone()].to_vec();
            sorted.sort_by(|&left, &right| self.compare(left, right));
            self.children[resources].copy_from_slice(&sorted);
        }
        if let Token::Sum(_) = token {
            let summand =
                |times: NodeId| self.children[self.nodes[times].children.end as usize - 1];
            let mut sorted = self.children[start..].to_vec();
            sorted.sort_by(|&left, &right| {
                self.tokens(summand(left)).cmp(self.tokens(summand(right)))
            });
            self.children[start..].copy_from_slice(&sorted);
        }
        let size =
            1 + self.children[start..].iter().map(|&child| self.nodes[child].size).sum::<u32>();
        self.nodes.push(Node { token, size, children: start as u32..self.children.len() as u32 })
    }

    /// Sizes come first, so that a large resource is never walked for the sake of a small one.
    fn compare(&self, left: NodeId, right: NodeId) -> Ordering {
        let by_size = self.nodes[left].size.cmp(&self.nodes[right].size);
        by_size.then_with(|| self.tokens(left).cmp(self.tokens(right)))
    }

    fn tokens(&self, root: NodeId) -> impl Iterator<Item = Token> {
        let mut todo = vec![root];
        std::iter::from_fn(move || {
            let Node { token, children, .. } = &self.nodes[todo.pop()?];
            todo.extend(self.children[children.start as usize..children.end as usize].iter().rev());
            Some(*token)
        })
    }
}
