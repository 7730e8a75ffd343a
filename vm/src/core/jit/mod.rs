//! The JIT for core code. It compiles a hot region of a process into one native function.
//!
//! The scheduler first makes a [`Recording`] of what it does. The JIT then runs the scheduler's rules on
//! a *symbolic* state, along the paths that were recorded, and writes a *guard* for each thing that it
//! assumes: which thread waits on a channel, whether two names are one, which way an `if` goes. The
//! recording only picks the paths, so the code is right whatever it holds.
//!
//! Frames, channels and ready threads that a path makes exist only in the symbolic state. So a partner
//! is entered with no more than a guard, and a session that ends within the path is never allocated.
//!
//! A path starts at a *header*, and is a transaction: it writes nothing until it ends. If a guard fails,
//! or the steps, the turn or the nursery would run out, it *aborts* to the state at its header, and the
//! scheduler goes on from there. A path ends in one of two ways:
//!
//! - It *commits* what is still live to the heap, and jumps to the header of the next thread.
//! - Its state has the same shape as at an earlier point. It then jumps to a header for that shape, whose
//!   parameters are the integers and addresses in the state. This is a native loop.
//!
//! For `def ping(c, n) = put c(n). ping(c, n + 1)` and `def pong(c, sum) = get c(n). pong(c, sum + n)`:
//!
//! ```text
//! header(c, n, sum):      -- pong is about to run, and ping waits on c
//!     guard that n + 1 and sum + n fit, and that three more steps are in the turn
//!     jump header(c, n + 1, sum + n)
//! abort:
//!     allocate the two frames, write ping to c, make pong ready, return
//! ```

mod arithmetic;
mod commit;
mod guard;
mod policy;
mod react;
mod recording;
mod region;
mod symbolic;
mod writer;

use cranelift_codegen::ir::Function;
use cranelift_codegen::settings::OptLevel;

use super::code::Code;
use super::layout::{Overwritten, Pc, Thread};
use crate::heap::{Header, Heap, Tag, Word};
use crate::native::{Backend, Unavailable};
pub(super) use recording::{Event, Recording};
use symbolic::MOST_OBJECTS;

/// The writes to older objects that native code can note before it has to return.
const LOG_ENTRIES: usize = 4096;
/// Room past the limits of the log and of the ready stack, for one commit and then one abort.
const SLACK_ENTRIES: usize = 2 * MOST_OBJECTS;
/// No channel has this header.
const LOGGED_FRAME: Header = Header::new(Tag::FRAME, 0, 0);

/// What native code is called with. An address that is a limit may be passed by one commit.
#[repr(C)]
struct Registers {
    cursor: usize,
    limit: usize,
    young_start: usize,
    young_bytes: usize,
    /// The stack of ready threads.
    bottom: usize,
    top: usize,
    top_limit: usize,
    log_top: usize,
    log_limit: usize,
    counters: Counters,
    /// Whether the scheduler must run the top thread itself.
    has_aborted: usize,
}

/// The scheduler's numbers that native code reads and updates.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Counters {
    /// They stay above 0.
    pub steps: i64,
    /// And above this, on a path that makes a call.
    pub calls_end_at: i64,
    pub waiting: usize,
    /// The header of a bound channel with the present stamp.
    pub stamped: Header,
}

/// A region that has been written, and not yet compiled.
pub(super) struct Plan {
    function: Function,
    /// Where a thread may be when the function takes it up.
    pub entries: Vec<Pc>,
}

impl Plan {
    pub fn instructions(&self) -> usize {
        self.function.dfg.num_insts()
    }
}

/// The address of a function that a [`Native`] has compiled.
#[derive(Clone, Copy)]
pub(super) struct Entry(std::num::NonZeroUsize);

/// One machine's native code.
pub(super) struct Native {
    backend: Backend,
    /// A frame is noted with [`LOGGED_FRAME`], and a channel as it was.
    log: Vec<Overwritten>,
}

impl Native {
    pub fn new(code: &Code) -> Result<Self, Unavailable> {
        // Optimising pays where it can turn a division into a product.
        let level = if code.core.operations.is_empty() { OptLevel::None } else { OptLevel::Speed };
        let log = Vec::with_capacity(LOG_ENTRIES + SLACK_ENTRIES);
        Ok(Self { backend: Backend::new(level)?, log })
    }

    pub fn bytes(&self) -> usize {
        self.backend.code_bytes() + self.log.capacity() * size_of::<Overwritten>()
    }

    /// Writes the region that the last part of `recording` lies in.
    pub fn plan(&self, code: &Code, recording: &Recording) -> Plan {
        region::write(code, recording, self.backend.target())
    }

    pub fn compile(&mut self, plan: Plan) -> Result<Entry, Unavailable> {
        let compiled = self.backend.compile(|function| *function = plan.function)?;
        compiled.address.try_into().map(Entry).map_err(|_| Unavailable)
    }

    /// Runs the ready threads for as long as `entry` has code for them, and says whether it aborted.
    /// [`Native::take_log`] must follow.
    ///
    /// # Safety
    ///
    /// `entry` is this one's, for the code that the threads are in. They and the stamp are of `heap`, which
    /// does not want a collection. The observer is not taking a bag.
    #[allow(unsafe_code)]
    #[inline]
    pub unsafe fn run(
        &mut self,
        entry: Entry,
        heap: &mut Heap,
        ready: &mut Vec<Thread>,
        counters: &mut Counters,
    ) -> bool {
        ready.reserve(2 * SLACK_ENTRIES);
        let (bottom, log) = (ready.as_mut_ptr(), self.log.as_mut_ptr());
        let (bottom, log) = (bottom.expose_provenance(), log.expose_provenance());
        let (young_start, young_bytes) = heap.young_range();
        let mut registers = Registers {
            cursor: heap.cursor(),
            limit: heap.limit(),
            young_start,
            young_bytes,
            bottom,
            top: bottom + size_of_val(&ready[..]),
            top_limit: bottom + (ready.capacity() - SLACK_ENTRIES) * size_of::<Thread>(),
            log_top: log,
            log_limit: log + LOG_ENTRIES * size_of::<Overwritten>(),
            counters: *counters,
            has_aborted: 0,
        };
        // SAFETY: the code does what the scheduler would. It allocates whole objects within the heap's
        // slack, and fills each entry of the two vectors that it counts, within their capacities.
        unsafe {
            self.backend.call(entry.0.get(), (&raw mut registers).expose_provenance());
            heap.set_cursor(registers.cursor);
            ready.set_len((registers.top - bottom) / size_of::<Thread>());
            self.log.set_len((registers.log_top - log) / size_of::<Overwritten>());
        }
        *counters = registers.counters;
        registers.has_aborted != 0
    }

    /// The older objects that the last run wrote to, each channel with what it was before.
    #[inline]
    pub fn take_log(&mut self) -> impl Iterator<Item = (Word, Option<Overwritten>)> {
        self.log.drain(..).map(|old| (old.object, (old.header != LOGGED_FRAME).then_some(old)))
    }
}
