//! The spellings of a whole process.

use hashbrown::{HashMap, HashSet};

use super::Process;
use crate::print::{Names, Surroundings};

impl Process {
    pub(super) fn surroundings(&self) -> Surroundings {
        let free = self.free.iter().map(|&name| self.names[name]);
        let free = free.map(|spelling| (&*self.symbols[spelling.stem], spelling.suffix));
        Surroundings::new(self.symbols.iter().map(|symbol| &**symbol), free)
    }

    /// Gives each binder a spelling of its own, so that a channel keeps its name from step to step.
    pub fn spell_binders_apart(&mut self) {
        let stems = self.symbols.clone();
        let mut names = Names::new(None, stems.iter().map(|stem| &**stem), |_| true);
        let mut symbols: HashMap<Box<str>, _> =
            stems.iter_enumerated().map(|(symbol, stem)| (stem.clone(), symbol)).collect();
        let free: HashSet<_> = self.free.iter().copied().collect();
        let bound = self.names.indices().filter(|name| !free.contains(name));
        for name in self.free.iter().copied().chain(bound) {
            let spelling = &mut self.names[name];
            let chosen = names.bind(&stems[spelling.stem], spelling.suffix);
            let stem = names.text(chosen);
            spelling.stem =
                *symbols.entry_ref(stem).or_insert_with(|| self.symbols.push(stem.into()));
        }
    }
}
