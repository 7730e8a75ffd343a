//! The machine for protocol code: a lazy eval/apply machine, in the manner of the STG machine.
//!
//! [`load`] optimises the code and lowers it to *blocks*. [`interpret`] runs them, and hands the hot
//! ones to `jit`. Both work on the same [`state`], so either can go on after any block.
//!
//! # Data layout
//!
//! A server of the encoding is an object on the heap. The applications that wait on a channel are
//! frames on the stack. Each is a header (a tag, a count of fields, and the number of a block) and
//! then the variables that the block captures:
//!
//! ```text
//! function     | arity, block | captures ...     | a value
//! thunk        | THUNK, block | captures ...     | a slot that has not run; at least two fields
//! variable     | VARIABLE     | variable | slot  | a value: free, or made up by the observer
//! application  | APPLIED      | head     | slot  | a value: a bag that waits on a variable
//! indirection  | INDIRECTION  | value            | a thunk whose value was too long to copy into it
//!
//! frame        | FRAME, block | captures ...     | takes a value, and mostly applies it
//! update frame | UPDATE       | thunk            | overwrites the thunk with the value: caching
//! read frame   | READ         | next     | depth | writes the value down as a part of the normal form
//! ```
//!
//! Between two blocks the whole state is the heap, the stack and a [`Cpu`](state::Cpu): the *focus*,
//! up to eight arguments, and whether the focus is to be evaluated, returned or called. Registers live
//! only within a block. An object lives for as long as that state leads to it.
//!
//! # An example
//!
//! `twice = \f x. f (f x)` is four blocks:
//!
//! ```text
//! B0  function f x    push frame B1 [f, x]; evaluate f
//! B1  frame [f, x] g  t = thunk B2 [f, x]; apply g to t
//! B2  thunk [f, x]    push frame B3 [x]; evaluate f
//! B3  frame [x] g     apply g to x
//! ```
//!
//! Called with `id = \y. y` and a free variable `a`, it runs like this:
//!
//! ```text
//! mode    focus   arguments   stack, top first
//! call    twice   id, a
//! eval    id                  B1 [id, a]           id is a value, so it returns at once
//! call    id      t                                t = thunk B2 [id, a]
//! eval    t
//! eval    id                  B3 [a], UPDATE t
//! call    id      a           UPDATE t
//! return  a                   UPDATE t             t becomes a copy of a
//! return  a                                        no frame is left: a is the head
//! ```

pub(crate) mod interpret;
#[cfg(feature = "jit")]
mod jit;
pub(crate) mod load;
mod state;
