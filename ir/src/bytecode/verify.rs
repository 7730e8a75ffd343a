//! The verifier. After it, a machine may trust levels, operand counts, tables and limits.

use hashbrown::{HashMap, HashSet};

use super::instruction::Listed;
use super::{
    Core, CoreCode, Instruction, Label, Level, List, MOST_SHARED, Operand, Place, Program,
    Protocol, ProtocolCode, Text, walk,
};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum VerifyError {
    #[error("the program has no code")]
    NoCode,
    #[error("both halves of the program are a term")]
    TwoTerms,
    #[error("the free names are out of order, repeated or out of range")]
    FreeNames,
    #[error("a text is empty, repeated, or holds a control character")]
    Text,
    #[error("list {0} refers to a later list, or is longer than the table")]
    List(usize),
    #[error("instruction {at}: {flaw}")]
    Instruction { at: usize, flaw: Flaw },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    #[error("the code ends before its last part")]
    Unfinished,
    #[error("the code goes on after its last part")]
    Surplus,
    #[error("`{0}` is out of range")]
    Operand(&'static str),
    #[error("the parts of a `case`, and nothing else, must be a `branch`")]
    Branch,
    #[error("a variable is fetched more often than it is shared")]
    Overdrawn,
    #[error("a slot fetches a linear resource from outside")]
    LinearInSlot,
}

impl Flaw {
    fn at(self, at: usize) -> VerifyError {
        VerifyError::Instruction { at, flaw: self }
    }
}

impl Program {
    /// Takes time close to linear, and no native stack.
    pub fn verify(&self) -> Result<(), VerifyError> {
        match (&self.protocol, &self.core) {
            (None, None) => return Err(VerifyError::NoCode),
            (Some(_), Some(CoreCode { term: Some(_), .. })) => return Err(VerifyError::TwoTerms),
            _ => {}
        }
        self.protocol.iter().try_for_each(verify_protocol_code)?;
        self.core.iter().try_for_each(verify_core_code)
    }
}

fn require<E>(holds: bool, error: E) -> Result<(), E> {
    if holds { Ok(()) } else { Err(error) }
}

fn is_printable(text: &str) -> bool {
    !text.is_empty() && !text.contains(char::is_control)
}

/// Checks that `code` is exactly one tree, and each instruction in its place.
fn verify_tree<I: Instruction>(
    code: &[I],
    free: usize,
    mut check: impl FnMut(I, Place) -> Result<(), Flaw>,
) -> Result<(), VerifyError> {
    // Positions and levels are 32 bits wide, in the machines too.
    require(i32::try_from(free + code.len()).is_ok(), Flaw::Surplus.at(i32::MAX as usize))?;
    let mut at = 0;
    for place in walk(code, free as u32) {
        let &instruction = code.get(at).ok_or(Flaw::Unfinished.at(at))?;
        check(instruction, place).map_err(|flaw| flaw.at(at))?;
        at += 1;
    }
    require(at == code.len(), Flaw::Surplus.at(at))
}

fn verify_protocol_code(ProtocolCode { free, code }: &ProtocolCode) -> Result<(), VerifyError> {
    require(free.iter().all(|variable| is_printable(&variable.name)), VerifyError::Text)?;
    let sorted = free.is_sorted_by(|a, b| a.name < b.name);
    let in_range = free.iter().all(|variable| variable.shared <= MOST_SHARED);
    require(sorted && in_range, VerifyError::FreeNames)?;

    let mut depths = Vec::with_capacity(code.len());
    verify_tree(code, free.len(), |instruction, place| {
        depths.push(place.depth);
        verify_protocol(instruction, place.depth)
    })?;
    if code.iter().all(|instruction| !matches!(instruction, Protocol::FetchLinear { .. })) {
        return Ok(());
    }
    let fetched = linear_fetches(code, &depths)?;
    let covered = fetched.iter().all(|(var, &times)| times <= free[var.0 as usize].shared);
    require(covered, Flaw::Overdrawn.at(0))
}

fn verify_protocol(instruction: Protocol, depth: u32) -> Result<(), Flaw> {
    let sharing = |shared| require(shared <= MOST_SHARED, Flaw::Operand("shared"));
    let in_scope = |var: Level| require(var.0 < depth, Flaw::Operand("var"));
    let bag = |linear, slots| {
        require(linear <= limits::BAG_SIZE, Flaw::Operand("linear"))?;
        require((1..=limits::BAG_SIZE).contains(&slots), Flaw::Operand("slots"))
    };
    match instruction {
        Protocol::Abstract { shared } => sharing(shared),
        Protocol::Apply { linear, slots } => bag(linear, slots),
        Protocol::Substitute { shared, linear, slots } => sharing(shared).and(bag(linear, slots)),
        Protocol::FetchLinear { var } => in_scope(var),
        Protocol::FetchSlot { var, index } => in_scope(var)
            .and(require((1..=limits::SLOT_INDEX).contains(&index.0), Flaw::Operand("index"))),
        Protocol::Sum { summands } => require(summands >= 2, Flaw::Operand("summands")),
        Protocol::Define | Protocol::Fail | Protocol::Succeed => Ok(()),
    }
}

/// The most linear fetches of each variable that one summand makes.
type Fetches = HashMap<Level, u32>;

/// Checks that no summand can fetch from an empty bag, and gives the fetches of the free variables.
/// It may fetch less than is shared, because `Fail` does not list what it holds.
fn linear_fetches(code: &[Protocol], depths: &[u32]) -> Result<Fetches, VerifyError> {
    let mut finished: Vec<Fetches> = Vec::new();
    for (at, &instruction) in code.iter().enumerate().rev() {
        let (shared, slots) = match instruction {
            Protocol::Abstract { shared } => (shared, 0..0),
            Protocol::Apply { linear, slots } => (0, 1 + linear..1 + linear + slots),
            Protocol::Substitute { shared, linear, slots } => {
                (shared, 1 + linear..1 + linear + slots)
            }
            Protocol::Define => (0, 0..1),
            _ => (0, 0..0),
        };
        let combine = match instruction {
            Protocol::Sum { .. } => u32::max,
            _ => u32::saturating_add,
        };
        let mut all = Fetches::new();
        if let Protocol::FetchLinear { var } = instruction {
            all.insert(var, 1);
        }
        let first = finished.len() - instruction.parts() as usize;
        for (part, mut fetches) in (0..).zip(finished.drain(first..).rev()) {
            if instruction.binding_part() == Some(part.into()) {
                let times = fetches.remove(&Level(depths[at])).unwrap_or(0);
                require(times <= shared, Flaw::Overdrawn.at(at))?;
            }
            require(fetches.is_empty() || !slots.contains(&part), Flaw::LinearInSlot.at(at))?;
            // The smaller goes into the larger, so that an entry moves at most log n times.
            if fetches.len() > all.len() {
                std::mem::swap(&mut fetches, &mut all);
            }
            for (var, times) in fetches {
                all.entry(var).and_modify(|sum| *sum = combine(*sum, times)).or_insert(times);
            }
        }
        finished.push(all);
    }
    Ok(finished.pop().unwrap_or_default())
}

fn verify_core_code(core: &CoreCode) -> Result<(), VerifyError> {
    let CoreCode { texts, free, term, lists, code } = core;
    let mut seen = HashSet::new();
    require(texts.iter().all(|text| is_printable(text) && seen.insert(text)), VerifyError::Text)?;
    let is_text = |text: Text| (text.0 as usize) < texts.len();
    let free_names_hold = free.iter().all(|&name| is_text(name))
        && free.is_sorted_by(|&a, &b| core.text(a) < core.text(b))
        && term.is_none_or(|level| (level.0 as usize) < free.len());
    require(free_names_hold, VerifyError::FreeNames)?;
    verify_lists(lists)?;

    verify_tree(code, free.len(), |instruction, place| {
        let in_case = place.parent.is_some_and(|at| matches!(code[at], Core::Case { .. }));
        require(in_case == matches!(instruction, Core::Branch { .. }), Flaw::Branch)?;
        if let Core::Choose { summands } = instruction {
            require(summands >= 2, Flaw::Operand("summands"))?;
        }
        instruction.operands(|field, operand| {
            let in_range = match operand {
                Operand::Level(level) => level.0 < place.depth,
                Operand::Text(text) | Operand::Label(Label::Word(text)) => is_text(text),
                Operand::List(list) => (list.0 as usize) < lists.len(),
                Operand::Count(_) | Operand::Slot(_) | Operand::Label(Label::Number(_)) => true,
            };
            require(in_range, Flaw::Operand(field))
        })
    })
}

/// A list that doubled at each step would take exponential time to read.
fn verify_lists(lists: &[List]) -> Result<(), VerifyError> {
    let mut leaves: Vec<usize> = Vec::with_capacity(lists.len());
    for (at, &list) in lists.iter().enumerate() {
        let count = match list {
            List::Empty | List::One(_) => Some(1),
            List::Join(left, right) => {
                leaves.get(left.0 as usize).zip(leaves.get(right.0 as usize)).map(|(a, b)| a + b)
            }
        };
        leaves.push(count.filter(|&count| count <= lists.len()).ok_or(VerifyError::List(at))?);
    }
    Ok(())
}
