//! Names for the places in the tree of choices, which mean the same on every machine.

use std::ops::Range;

use crate::run::machine::{Choice, Resource};

/// A branch, which keeps `copies / of` of the weight.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub(super) branch: u32,
    pub(super) copies: u32,
    pub(super) of: u32,
}

/// The way from the start of the program to a subtree.
pub(super) struct Route {
    pub(super) turns: Vec<Turn>,
    /// The subtree's part of the whole search.
    pub(super) share: f64,
}

impl Route {
    pub(super) const WHOLE: Self = Self { turns: Vec::new(), share: 1.0 };
}

/// The branches of a choice that nobody has taken yet.
#[derive(Clone)]
pub(super) struct Branches {
    left: Range<u32>,
    /// Empty for a sum.
    resources: Vec<Resource>,
    all_copies: u32,
}

impl Branches {
    pub(super) fn new(choice: Choice) -> Self {
        let (count, resources) = match choice {
            Choice::Sum(summands) => (summands, Vec::new()),
            Choice::Fetch(resources) => (resources.len() as u32, resources),
        };
        let all_copies = resources.iter().map(|resource| resource.copies).sum();
        Self { left: 0..count, resources, all_copies }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.left.is_empty()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.resources[..])
    }

    fn turn(&self, number: u32) -> Turn {
        match self.resources.get(number as usize) {
            Some(resource) => {
                Turn { branch: resource.position, copies: resource.copies, of: self.all_copies }
            }
            None => Turn { branch: number, copies: 1, of: 1 },
        }
    }
}

impl Iterator for Branches {
    type Item = Turn;

    fn next(&mut self) -> Option<Turn> {
        self.left.next().map(|number| self.turn(number))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl DoubleEndedIterator for Branches {
    fn next_back(&mut self) -> Option<Turn> {
        self.left.next_back().map(|number| self.turn(number))
    }
}

impl ExactSizeIterator for Branches {}
