//! A name for each channel that stays the same from step to step.

use hashbrown::HashMap;
use lampi_compiler::encode::Role;
use lampi_ir::process::{Name, Process, Spelling, Suffix};

/// What a channel of the encoding carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Function,
    Bag,
    Resources,
    Resource,
    Signal,
    Server,
    Session,
}

/// The encoder's letter for each purpose, and the word that a page has in its place, so that a
/// channel `b` is not taken for a variable `b`.
const SPELLINGS: [(Purpose, &str, &str); 7] = [
    (Purpose::Function, Role::Function.stem(), "fun"),
    (Purpose::Bag, Role::Bag.stem(), "bag"),
    (Purpose::Resources, Role::Resources.stem(), "lin"),
    (Purpose::Resource, Role::Resource.stem(), "res"),
    (Purpose::Signal, Role::Signal.stem(), "sig"),
    (Purpose::Server, Role::Server.stem(), "srv"),
    (Purpose::Session, Role::Client.stem(), "ses"),
];

#[derive(Default)]
pub(super) struct Channels {
    pub is_encoding: bool,
    stems: HashMap<Name, String>,
    /// How many channels have had each spelling.
    counts: HashMap<String, usize>,
}

impl Channels {
    pub fn of_encoding() -> Self {
        Self { is_encoding: true, ..Self::default() }
    }

    pub fn purpose(&self, process: &Process, name: Name) -> Option<Purpose> {
        self.spelling(process, name).map(|spelling| spelling.0)
    }

    fn spelling(&self, process: &Process, name: Name) -> Option<(Purpose, &'static str)> {
        let Spelling { stem, suffix } = process.names[name];
        let row = SPELLINGS.iter().find(|row| row.1 == &*process.symbols[stem])?;
        (self.is_encoding && suffix == Suffix::Plain).then_some((row.0, row.2))
    }

    /// `c` and then `c₂`. The channels of the encoding are all numbered.
    pub fn label(&mut self, process: &Process, name: Name) -> String {
        let written = process.spell(name);
        let (stem, suffix) = written.split_at(process.symbols[process.names[name].stem].len());
        let word = self.spelling(process, name).map(|spelling| spelling.1);
        let stem = self.stems.entry(name).or_insert_with(|| {
            let count = self.counts.entry_ref(word.unwrap_or(&written)).or_default();
            *count += 1;
            match (word, *count) {
                (None, 1) => stem.to_owned(),
                (word, count) => format!("{}{}", word.unwrap_or(stem), subscript(count)),
            }
        });
        format!("{stem}{suffix}")
    }

    /// Makes a copy of the process print each channel by its label.
    pub fn respell(&self, process: &mut Process) {
        let words = SPELLINGS.map(|row| (row.0, process.symbols.push(row.2.into())));
        for name in process.names.indices() {
            let purpose = self.purpose(process, name);
            if let Some(stem) = self.stems.get(&name) {
                process.names[name].stem = process.symbols.push(stem.as_str().into());
            } else if let Some(&(_, word)) = words.iter().find(|word| Some(word.0) == purpose) {
                process.names[name].stem = word;
            }
        }
    }
}

fn subscript(number: usize) -> String {
    let lowered = |digit: char| char::from_u32('₀' as u32 + digit.to_digit(10)?);
    number.to_string().chars().filter_map(lowered).collect()
}
