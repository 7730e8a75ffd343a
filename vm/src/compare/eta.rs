//! The classes of whole normal forms under η.
//!
//! A form is η-reduced, and then hash-consed with its bags and sums as multisets, since reducing may
//! change their order and make two summands one.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use lampi_ir::SlotIndex;
use lampi_ir::outcome::{BagShape, NormalForm, Occurrence, Token, Variable};
use num_bigint::BigUint;

use crate::run::budget::Account;
use crate::run::machine::Fault;

/// About the most that a token takes here, in the table and in the passes over its form.
const BYTES_PER_TOKEN: usize = 160;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Class(usize);

#[derive(PartialEq, Eq, Hash)]
enum Node {
    Token(Token, Box<[Class]>),
    Sum(BTreeMap<Class, BigUint>),
}

pub(super) struct Classes {
    table: HashMap<Node, Class>,
    account: Account,
}

impl Classes {
    pub(super) fn new(account: Account) -> Self {
        Self { table: HashMap::new(), account }
    }

    pub(super) fn of(&mut self, form: &NormalForm) -> Result<Class, Fault> {
        self.account.hold((self.table.len() + form.tokens().count()) * BYTES_PER_TOKEN)?;
        // The subtrees that have been read, last first. Each is counted once, unless a `Times` says more.
        let mut subtrees: Vec<(Class, Option<BigUint>)> = Vec::new();
        let mut digits = Vec::new();
        for token in reduced(form).into_iter().rev() {
            let node = match token {
                Token::Digit(digit) => {
                    digits.push(digit);
                    continue;
                }
                Token::Times(_) => {
                    let count = BigUint::new(digits.drain(..).rev().collect());
                    subtrees.last_mut().into_iter().for_each(|last| last.1 = Some(count.clone()));
                    continue;
                }
                Token::Sum(_) => {
                    let mut sum = BTreeMap::<Class, BigUint>::new();
                    for (class, count) in subtrees.drain(subtrees.len() - token.operands()..) {
                        *sum.entry(class).or_default() += count.unwrap_or_default();
                    }
                    Node::Sum(sum)
                }
                _ => {
                    let operands = subtrees.drain(subtrees.len() - token.operands()..).rev();
                    let mut operands: Box<[Class]> = operands.map(|(class, _)| class).collect();
                    if let Token::Apply(bag) = token {
                        operands[1..][..bag.linear as usize].sort_unstable();
                    }
                    Node::Token(token, operands)
                }
            };
            let fresh = Class(self.table.len());
            subtrees.push((*self.table.entry(node).or_insert(fresh), None));
        }
        Ok(subtrees[0].0)
    }
}

/// The tokens of the η-normal form.
fn reduced(form: &NormalForm) -> Vec<Token> {
    let tokens: Vec<Token> = form.tokens().collect();
    let (binders, mut is_kept) = (binders(&tokens), vec![true; tokens.len()]);
    let mut uses = vec![0_u32; tokens.len()];
    // From the end: where each subtree starts once it is reduced.
    let (mut subtrees, mut operands) = (Vec::new(), vec![[0; 2]; tokens.len()]);
    for (at, &token) in tokens.iter().enumerate().rev() {
        let first = subtrees.len() - token.operands();
        operands[at]
            .iter_mut()
            .zip(subtrees.drain(first..).rev())
            .for_each(|(to, from)| *to = from);
        binders[at].into_iter().for_each(|binder| uses[binder] += 1);
        let body = operands[at][0];
        let [function, argument] = operands[body];
        let is_redex = token == Token::Abstraction
            && uses[at] == 1
            && tokens[body] == Token::Apply(BagShape::ORDINARY)
            && binders[argument] == Some(at)
            && matches!(tokens[argument], Token::Variable(it) if it.slot == Some(SlotIndex::FIRST));
        if is_redex {
            [at, body, argument].into_iter().for_each(|gone| is_kept[gone] = false);
        }
        subtrees.push(if is_redex { function } else { at });
    }
    // Each variable gets the depth that its binder now has.
    let (mut kept, mut depths, mut pending) = (Vec::new(), uses, vec![0]);
    for (at, &token) in tokens.iter().enumerate().filter(|&(at, _)| is_kept[at]) {
        let depth = pending.pop().unwrap_or(0);
        depths[at] = depth;
        let inner = depth + u32::from(token == Token::Abstraction);
        pending.extend(std::iter::repeat_n(inner, token.operands()));
        kept.push(match (token, binders[at]) {
            (Token::Variable(occurrence), Some(binder)) => Token::Variable(Occurrence {
                variable: Variable::Bound(depths[binder]),
                ..occurrence
            }),
            _ => token,
        });
    }
    kept
}

/// For each bound variable, the position of its abstraction.
fn binders(tokens: &[Token]) -> Vec<Option<usize>> {
    let (mut in_scope, mut pending) = (Vec::new(), vec![0]);
    let binder = |(at, &token): (usize, &Token)| {
        in_scope.truncate(pending.pop().unwrap_or(0));
        in_scope.extend((token == Token::Abstraction).then_some(at));
        pending.extend(std::iter::repeat_n(in_scope.len(), token.operands()));
        match token {
            Token::Variable(Occurrence { variable: Variable::Bound(depth), .. }) => {
                in_scope.get(depth as usize).copied()
            }
            _ => None,
        }
    };
    tokens.iter().enumerate().map(binder).collect()
}
