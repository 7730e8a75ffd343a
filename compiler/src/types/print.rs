//! Prints types whose parts may be shared.
//!
//! Written out, such a type can be exponential in the size of the term. So in a large one, each part
//! that is used twice gets a name.

use std::fmt::Write;

use hashbrown::{HashMap, HashSet};
use lampi_ir::print::{PrintError, latex_name};
use lampi_ir::{Notation, limits};

/// Up to this many pieces, a typing is written out in full.
const WRITTEN_PIECES: usize = 4000;

/// A piece of syntax in ASCII, Unicode and LaTeX.
pub(super) type Sign = [&'static str; 3];

pub(super) const OPEN: Piece = Piece::Sign(["("; 3]);
pub(super) const CLOSE: Piece = Piece::Sign([")"; 3]);

#[derive(Clone)]
pub(super) enum Piece {
    Sign(Sign),
    /// A user's word.
    Word(String),
    /// A type variable that the user has named. No other gets that name.
    Given(String),
    Power(u32),
    /// A type variable, by a number of the caller's.
    Variable(usize),
    /// An earlier part, and whether it needs brackets unless it has a name.
    Part(usize, bool),
}

impl Piece {
    fn given(&self) -> Option<&str> {
        if let Self::Given(name) = self { Some(name) } else { None }
    }
}

/// A judgement as text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Typing {
    /// The type of a term. A process has none.
    pub result: Option<String>,
    /// Names with their types.
    pub linear: Vec<(String, String)>,
    pub unrestricted: Vec<(String, String)>,
    /// The names of shared parts, with what they stand for.
    pub abbreviations: Vec<(String, String)>,
    /// The `type` lines of a process, and the heads of its definitions with their types.
    pub declarations: Vec<String>,
}

impl Typing {
    /// The type, and under it a line for each free name.
    pub fn listing(&self) -> String {
        let indent = if self.result.is_some() { "  " } else { "" };
        let names = self.linear.iter().chain(&self.unrestricted);
        let names = names.map(|(name, ty)| format!("{indent}{name}: {ty}"));
        let parts = self.abbreviations.iter().map(|(name, ty)| format!("{indent}{name} = {ty}"));
        let first = self.declarations.iter().chain(&self.result).cloned();
        let lines: Vec<_> = first.chain(names).chain(parts).collect();
        if lines.is_empty() { "well-typed, with no free name".to_owned() } else { lines.join("\n") }
    }

    /// A term's judgement on one line, as it can be read back in.
    pub fn as_given(&self) -> String {
        let list = |pairs: &[(String, String)], sign| {
            pairs.iter().map(|(name, ty)| format!("{name}{sign}{ty}")).collect::<Vec<_>>()
        };
        let context =
            [list(&self.unrestricted, ": "), list(&self.linear, ": ")].concat().join(", ");
        let turnstile = if context.is_empty() { "" } else { " |- " };
        let judgement =
            format!("{context}{turnstile}{}", self.result.as_deref().unwrap_or_default());
        [vec![judgement], list(&self.abbreviations, " = ")].concat().join(", ")
    }
}

/// A name and its suffix, with its type.
pub(super) type Assignment = (String, Sign, Vec<Piece>);

#[derive(Default)]
pub(super) struct Layout {
    pub parts: Vec<Vec<Piece>>,
    pub result: Option<Vec<Piece>>,
    pub linear: Vec<Assignment>,
    pub unrestricted: Vec<Assignment>,
    /// The first letter of the type variables.
    pub alphabet: u8,
}

impl Layout {
    pub fn print(&self, notation: Notation) -> Result<Typing, PrintError> {
        self.print_with(self.named_parts(), notation)
    }

    /// With no names for shared parts.
    pub fn print_in_full(&self, notation: Notation) -> Result<Typing, PrintError> {
        self.print_with(vec![false; self.parts.len()], notation)
    }

    fn print_with(&self, is_named: Vec<bool>, notation: Notation) -> Result<Typing, PrintError> {
        let mut writer = Writer {
            layout: self,
            notation,
            is_named,
            variables: HashMap::new(),
            letters: 0,
            given: self.parts.iter().flatten().filter_map(Piece::given).collect(),
            names: Default::default(),
            written: 0,
        };
        let mut typing = Typing {
            result: self.result.as_ref().map(|pieces| writer.text(pieces)).transpose()?,
            linear: writer.assignments(&self.linear)?,
            unrestricted: writer.assignments(&self.unrestricted)?,
            ..Typing::default()
        };
        while let Some(&part) = writer.names.order.get(typing.abbreviations.len()) {
            let name = writer.text(&[Piece::Part(part, false)])?;
            typing.abbreviations.push((name, writer.text(&self.parts[part])?));
        }
        Ok(typing)
    }

    fn named_parts(&self) -> Vec<bool> {
        let (mut sizes, mut uses) = (Vec::<usize>::new(), vec![0_usize; self.parts.len()]);
        let contexts = self.linear.iter().chain(&self.unrestricted).map(|assignment| &assignment.2);
        for pieces in self.parts.iter().chain(&self.result).chain(contexts) {
            let size = pieces.iter().fold(0, |size: usize, piece| match *piece {
                Piece::Part(part, _) => {
                    uses[part] += 1;
                    size.saturating_add(sizes[part])
                }
                _ => size.saturating_add(1),
            });
            sizes.push(size);
        }
        let is_large = sizes[self.parts.len()..].iter().any(|&size| size > WRITTEN_PIECES);
        uses.iter().zip(sizes).map(|(&uses, size)| is_large && uses > 1 && size > 8).collect()
    }
}

/// Numbers things in the order in which they are first met.
#[derive(Default)]
struct Numbering {
    numbers: HashMap<usize, usize>,
    order: Vec<usize>,
}

impl Numbering {
    fn of(&mut self, thing: usize) -> usize {
        *self.numbers.entry(thing).or_insert_with(|| {
            self.order.push(thing);
            self.order.len() - 1
        })
    }
}

struct Writer<'a> {
    layout: &'a Layout,
    notation: Notation,
    is_named: Vec<bool>,
    variables: HashMap<usize, String>,
    /// How many names for variables have been tried.
    letters: usize,
    given: HashSet<&'a str>,
    names: Numbering,
    written: usize,
}

impl Writer<'_> {
    fn assignments(&mut self, all: &[Assignment]) -> Result<Vec<(String, String)>, PrintError> {
        let assignment = |(name, suffix, pieces): &Assignment| {
            Ok((self.text(&[Piece::Word(name.clone()), Piece::Sign(*suffix)])?, self.text(pieces)?))
        };
        all.iter().map(assignment).collect()
    }

    fn word(&self, word: &str) -> String {
        if self.notation.is_latex() { latex_name(word) } else { word.to_owned() }
    }

    /// `a` to `s`, then `a1` and so on. In the paper's notation, a strict type is a numbered σ.
    fn variable(&mut self, variable: usize) -> &str {
        while !self.variables.contains_key(&variable) {
            let letter = char::from(self.layout.alphabet + (self.letters % 19) as u8);
            let name = match self.letters / 19 {
                _ if self.notation == Notation::Paper && letter.is_lowercase() => {
                    format!("σ{}", self.letters + 1)
                }
                0 => letter.to_string(),
                round => format!("{letter}{round}"),
            };
            self.letters += 1;
            if !self.given.contains(&*name) {
                self.variables.insert(variable, self.word(&name));
            }
        }
        &self.variables[&variable]
    }

    fn text(&mut self, pieces: &[Piece]) -> Result<String, PrintError> {
        let (mut text, mut todo): (_, Vec<_>) = (String::new(), pieces.iter().rev().collect());
        while let Some(piece) = todo.pop() {
            match *piece {
                Piece::Sign(sign) => text.push_str(self.notation.choose(sign)),
                Piece::Word(ref word) | Piece::Given(ref word) => text.push_str(&self.word(word)),
                Piece::Power(power) if self.notation.is_latex() => _ = write!(text, "^{{{power}}}"),
                Piece::Power(power) => _ = write!(text, "^{power}"),
                Piece::Variable(variable) => text.push_str(self.variable(variable)),
                Piece::Part(part, _) if self.is_named[part] => {
                    let number = self.names.of(part) + 1;
                    let mut name = format!("T{number}");
                    while self.given.contains(&*name) {
                        name.push('\'');
                    }
                    text.push_str(&self.word(&name));
                }
                Piece::Part(part, is_bracketed) => {
                    todo.extend(is_bracketed.then_some(&CLOSE));
                    todo.extend(self.layout.parts[part].iter().rev());
                    todo.extend(is_bracketed.then_some(&OPEN));
                }
            }
            if self.written + text.len() > limits::PRINTED_BYTES {
                return Err(PrintError::TooLong);
            }
        }
        self.written += text.len();
        Ok(text)
    }
}
