//! The machine for core code: it runs any process, one sπ reduction at a time, and caches nothing.
//!
//! # Data
//!
//! ```text
//! thread    (pc, frame)                     a position in the code, and the names that it sees
//! frame     | header | links | names and integers ... |
//! channel   | header | state, pc | payload |
//! ```
//!
//! A *frame* belongs to one instance of a definition or one copy of a server. Each binder has a field
//! in it, and the threads of a `|` share it. Its links lead to the frames around it; a small
//! definition needs none. A *channel* is a meeting place: it is idle, or holds the thread that came
//! first, or is a link that a forwarder has left. Both live on the heap, and [`layout`] has the details.
//!
//! A thread runs until its prefix has no partner, and then waits in that channel. The threads that can
//! run are a stack, so a process runs depth first. A *turn* is a fixed number of reductions. Once it is
//! over, each thread that would call a server or a definition joins a queue, and each of those gets a
//! turn of its own. Only calls can make a loop, so no thread starves.
//!
//! # An example
//!
//! `new c. (put c(7). close c | get c(n). wait c. put r(n). 0)`
//!
//! | runs | does | `c` then holds | ready |
//! | --- | --- | --- | --- |
//! | `new c`, `\|` | allocates `c`, and goes left | nothing | `get c` |
//! | `put c(7)` | finds `c` idle, and waits | `put c` | `get c` |
//! | `get c(n)` | meets `put`, and writes 7 to the field of `n` | nothing | `wait c` |
//! | `close c` | waits | `close c` | `wait c` |
//! | `wait c` | meets `close`, and goes on | nothing | |
//! | `put r(n)` | waits, until the outside accepts 7 | nothing | |
//!
//! [`code`] prepares the instructions, and [`scheduler`] runs them. The JIT compiles what the scheduler
//! was seen to do, and keeps its order of threads and its count of reductions exactly.

mod code;
#[cfg(feature = "jit")]
mod jit;
mod layout;
mod scheduler;

pub(crate) use code::Code;
pub(crate) use scheduler::{Purpose, Scheduler};
