//! Protocol code has its operands in range, and fetches from no empty bag.

use hashbrown::HashMap;

use super::{Flaw, VerifyError, require, verify_tree};
use crate::bytecode::{Instruction, Level, MOST_SHARED, Protocol, ProtocolCode};
use crate::limits;
use crate::word::is_word;

pub(super) fn verify_protocol_code(
    ProtocolCode { free, code }: &ProtocolCode,
) -> Result<(), VerifyError> {
    require(free.iter().all(|variable| is_word(&variable.name)), VerifyError::Text)?;
    let sorted = free.is_sorted_by(|a, b| a.name < b.name);
    let in_range = free.iter().all(|variable| variable.shared <= MOST_SHARED);
    require(sorted && in_range, VerifyError::FreeNames)?;

    let mut depths = Vec::with_capacity(code.len());
    verify_tree(code, 0, free.len(), |instruction, site| {
        depths.push(site.depth);
        verify_protocol(instruction, site.depth)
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
