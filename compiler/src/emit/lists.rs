//! The table of lists, which keeps the sharing between the dependency lists of a process.

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::bytecode::{Level, List, ListId};
use lampi_ir::deeper;
use lampi_ir::process::{Name, NameSet, NameSets, SetNode};

pub(super) struct Lists<'a> {
    sets: &'a NameSets,
    levels: &'a IndexVec<Name, Level>,
    table: Vec<List>,
    positions: HashMap<List, ListId>,
    converted: HashMap<NameSet, Converted>,
}

/// A set with the names that it has lost left in, to be hidden by the scope of the instruction.
#[derive(Clone, Copy)]
struct Converted {
    list: ListId,
    /// The lowest level among those names.
    lowest_lost: u32,
}

impl<'a> Lists<'a> {
    pub fn new(sets: &'a NameSets, levels: &'a IndexVec<Name, Level>) -> Self {
        let (positions, converted) = Default::default();
        Self { sets, levels, table: Vec::new(), positions, converted }
    }

    pub fn finish(self) -> Vec<List> {
        self.table
    }

    /// `set`, for an instruction with `depth` names in scope.
    pub fn set(&mut self, set: NameSet, depth: u32) -> ListId {
        let Converted { list, lowest_lost } = self.convert(set);
        if lowest_lost >= depth { list } else { self.row(&self.sets.names(set)) }
    }

    pub fn row(&mut self, names: &[Name]) -> ListId {
        let mut row = None;
        for &name in names {
            let one = self.add(List::One(self.levels[name]));
            row = Some(row.map_or(one, |row| self.add(List::Join(row, one))));
        }
        row.unwrap_or_else(|| self.add(List::Empty))
    }

    /// Joins are never merged: equal levels may be different names, and a list that used one join
    /// twice could be longer than the table, which the verifier refuses.
    fn add(&mut self, list: List) -> ListId {
        let next = ListId(self.table.len() as u32);
        let id = match list {
            List::Join(..) => next,
            _ => *self.positions.entry(list).or_insert(next),
        };
        if id == next {
            self.table.push(list);
        }
        id
    }

    fn convert(&mut self, set: NameSet) -> Converted {
        if let Some(&converted) = self.converted.get(&set) {
            return converted;
        }
        let whole = |list| Converted { list, lowest_lost: u32::MAX };
        let converted = deeper(|| match self.sets.node(set) {
            SetNode::Empty => whole(self.add(List::Empty)),
            SetNode::One(name) => whole(self.add(List::One(self.levels[name]))),
            SetNode::Join(left, right) => {
                let (left, right) = (self.convert(left), self.convert(right));
                let list = self.add(List::Join(left.list, right.list));
                Converted { list, lowest_lost: left.lowest_lost.min(right.lowest_lost) }
            }
            SetNode::Without(inner, name) => {
                let inner = self.convert(inner);
                Converted { lowest_lost: inner.lowest_lost.min(self.levels[name].0), ..inner }
            }
        });
        self.converted.insert(set, converted);
        converted
    }
}
