//! Which fields of its frames a thread may still read.
//!
//! For its own frame the answer is exact. Of a frame further out, a field counts as live if any code
//! of the frame just inside that one reads it.

use index_vec::{IndexVec, index_vec};
use lampi_ir::bytecode::List;

use super::Code;
use super::op::{Field, Location, Op};
use crate::core::layout::Pc;

/// Longer lists of dependents are not read, because many `await`s may share one.
const MOST_DEPENDENTS: usize = 32;

/// A set of the fields of one frame. The last bit stands for all that have no bit of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::core) struct Fields(u64);

impl Fields {
    const ALL: Self = Self(u64::MAX);
    const LAST: u32 = u64::BITS - 1;

    fn of(Field(field): Field) -> Self {
        Self(1 << field.min(Self::LAST))
    }

    pub fn has(self, field: Field) -> bool {
        self.0 & Self::of(field).0 != 0
    }

    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn without(self, field: Field) -> Self {
        if field.0 < Self::LAST { Self(self.0 & !Self::of(field).0) } else { self }
    }
}

pub(in crate::core) struct Liveness {
    /// For a thread that is about to perform the operation. Before one that starts a frame, these are
    /// the fields of the frame around it.
    #[cfg_attr(not(feature = "jit"), expect(dead_code, reason = "only the JIT reads it"))]
    pub ready: IndexVec<Pc, Fields>,
    /// For a thread that waits at the operation, and so has found its channel.
    pub waiting: IndexVec<Pc, Fields>,
}

impl Liveness {
    pub(super) fn new(code: &Code) -> Self {
        let mut waiting = operands(code);
        let mut ready = waiting.clone();
        for (pc, &op) in code.ops.iter_enumerated().rev() {
            if !matches!(op, Op::Frame(_)) {
                let later = code.successors(pc).map(|next| ready[next]).reduce(Fields::union);
                let later = later.unwrap_or_default();
                waiting[pc] = waiting[pc].union(op.binds().map_or(later, |it| later.without(it)));
            }
            ready[pc] = match op.action() {
                Some((_, Location { frames_up: 0, field })) => waiting[pc].union(Fields::of(field)),
                _ => waiting[pc],
            };
        }
        Self { ready, waiting }
    }
}

/// The fields of its own frame that each operation reads, but for its channel. What is read of an outer
/// frame goes to the operation that starts the next frame inside it.
fn operands(code: &Code) -> IndexVec<Pc, Fields> {
    let mut sizes = Vec::with_capacity(code.core.lists.len());
    for &list in &code.core.lists {
        sizes.push(match list {
            List::Join(left, right) => sizes[left.0 as usize] + sizes[right.0 as usize],
            List::Empty | List::One(_) => 1,
        });
    }
    let mut read = index_vec![Fields::default(); code.ops.len()];
    // The frames around the operation, by their depth.
    let mut around: Vec<Pc> = Vec::new();
    for (pc, &op) in code.ops.iter_enumerated() {
        if let Op::Frame(_) = op {
            continue;
        }
        let depth = code.depth(pc) as usize;
        around.resize(depth + 1, Pc::new(0));
        let mut frame = code.frames[pc];
        for known in around.iter_mut().skip(1).rev() {
            if std::mem::replace(known, frame) == frame {
                break;
            }
            frame = code.frames[frame];
        }
        let mut note = |Location { frames_up, field }| {
            let reader = if frames_up == 0 { pc } else { around[depth + 1 - frames_up as usize] };
            read[reader] = read[reader].union(Fields::of(field));
        };
        code.operands(pc, &mut note);
        op.action().map(|it| it.1).filter(|on| on.frames_up > 0).map(&mut note);
        match op {
            Op::Await { dependents, .. } if sizes[dependents.0 as usize] > MOST_DEPENDENTS => {
                for &reader in std::iter::once(&pc).chain(around.iter().skip(1).rev()) {
                    if std::mem::replace(&mut read[reader], Fields::ALL) == Fields::ALL {
                        break;
                    }
                }
            }
            _ => code.dependents(pc).for_each(note),
        }
    }
    read
}
