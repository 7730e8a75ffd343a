//! The blocks and static objects that every loaded program begins with.

use index_vec::IndexVec;

use super::block::{Block, BlockId, Closure, Exit, MAX_ARITY, Operand, Reg, Role, Static};
use crate::heap::{Header, Tag};

macro_rules! builtins {
    ($($(#[$doc:meta])* $name:ident = $code:literal: $tag:ident with $fields:literal;)*) => {
        $($(#[$doc])* pub(crate) const $name: Header = Header::new(Tag::$tag, $fields, $code);)*
        const BUILTINS: &[Header] = &[$($name),*];
    };
}

builtins! {
    /// Keeps the number 0 for records, which have no code.
    RECORD = 0: RECORD with 0;
    FAIL = 1: FAIL with 0;
    OK = 2: OK with 0;
    /// A variable and its slot, as two integers.
    VARIABLE = 3: NEUTRAL with 2;
    /// A neutral term, and the slot of the plain bag that waits on it.
    APPLIED = 4: NEUTRAL with 2;
    /// A neutral term, and a record: the number of linear resources, the resources, the slots.
    APPLIED_TO_BAG = 5: NEUTRAL with 2;
    INDIRECTION = 6: INDIRECTION with 1;
    BLACKHOLE = 7: BLACKHOLE with 2;
    /// The rest of the input list.
    INPUT = 8: THUNK with 2;
    /// A bound bag of two or more: a record of its resources, and a record of their classes.
    OPEN_BAG = 9: THUNK with 2;
    /// The frame that caches a value in a thunk.
    UPDATE = 10: FRAME with 1;
    /// The frame under all others.
    BOTTOM = 11: FRAME with 0;
    /// The frame that writes down a normal form: the term to read next, and its depth.
    READ = 12: FRAME with 2;
}

pub(crate) const STATIC_FAIL: Reg = Reg::of_static(0);
pub(crate) const STATIC_OK: Reg = Reg::of_static(1);

// The blocks below have registers of their own: arguments, then a function, then parameters.
const FUNCTION: Reg = Reg(MAX_ARITY as i32);
/// The first of two registers that no other block uses.
pub(crate) const SCRATCH: Reg = FUNCTION;
pub(super) const FIRST_FREE_REGISTER: Reg = FUNCTION.plus(1 + MAX_ARITY);

const FIRST_APPLY: usize = BUILTINS.len();
const FIRST_PARTIAL: usize = FIRST_APPLY + MAX_ARITY;
const FIRST_CONSTRUCTOR: usize = FIRST_PARTIAL + MAX_ARITY * (MAX_ARITY - 1) / 2;

pub(crate) const FIRST: Header = Header::new(Tag::function(2), 0, FIRST_CONSTRUCTOR);
pub(crate) const SECOND: Header = Header::new(Tag::function(2), 0, FIRST_CONSTRUCTOR + 1);
/// `\z. z head tail`
pub(crate) const CELL: Header = Header::new(Tag::function(1), 2, FIRST_CONSTRUCTOR + 2);
pub(super) const CONSTRUCTORS: [(Shape, Header); 3] = [
    (Shape { arity: 2, chosen: 0, fields: 0 }, FIRST),
    (Shape { arity: 2, chosen: 1, fields: 0 }, SECOND),
    (Shape { arity: 1, chosen: 0, fields: 2 }, CELL),
];

/// Which constructor: `\x1 .. x(arity). x(chosen) f1 .. f(fields)`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub(super) arity: usize,
    pub(super) chosen: usize,
    pub(super) fields: usize,
}

/// Whether every program has this block.
pub(crate) const fn is_builtin(header: Header) -> bool {
    header.code() < FIRST_CONSTRUCTOR + CONSTRUCTORS.len()
}

/// The frame that applies a value to its `count` fields.
#[inline(always)]
pub(crate) const fn apply_frame(count: usize) -> Header {
    Header::new(Tag::FRAME, count, FIRST_APPLY + count - 1)
}

/// A function of `arity`, and then the `given` arguments that it has so far.
#[inline(always)]
pub(crate) const fn partial(arity: usize, given: usize) -> Header {
    let code = FIRST_PARTIAL + (arity - 1) * (arity - 2) / 2 + given - 1;
    Header::new(Tag::function(arity - given), 1 + given, code)
}

pub(super) fn blocks() -> IndexVec<BlockId, Block> {
    let builtins = BUILTINS
        .iter()
        .map(|&header| block(header, Role::Builtin, [].into(), FUNCTION, Exit::Eval(STATIC_FAIL)));
    let frames = (1..=MAX_ARITY).map(|count| {
        let exit = Exit::Apply(arguments(count).map(Operand::Reg).collect());
        block(apply_frame(count), Role::Frame, arguments(count).collect(), FUNCTION, exit)
    });
    let partials = (2..=MAX_ARITY).flat_map(|arity| {
        (1..arity).map(move |given| {
            let captures = [FUNCTION].into_iter().chain(arguments(given)).collect();
            block(
                partial(arity, given),
                Role::Function,
                captures,
                Reg(0).plus(given),
                Exit::Call { block: None, function: FUNCTION, args: arguments(arity).collect() },
            )
        })
    });
    let constructors = CONSTRUCTORS.map(|(shape, header)| constructor(shape, BlockId::of(header)));
    builtins.chain(frames).chain(partials).chain(constructors).collect()
}

pub(super) fn statics() -> Vec<Static> {
    [FAIL, OK].map(|header| Static::Closure(Closure { header, fields: [].into() })).into()
}

pub(super) fn constructor(Shape { arity, chosen, fields }: Shape, id: BlockId) -> Block {
    let header = Header::new(Tag::function(arity), fields, id.index());
    let (role, params) = (Role::Constructor { chosen: chosen as u8 }, FUNCTION.plus(1));
    block(header, role, arguments(fields).collect(), params, apply(params.plus(chosen), fields))
}

fn arguments(count: usize) -> impl Iterator<Item = Reg> {
    (0..count as i32).map(Reg)
}

fn apply(function: Reg, count: usize) -> Exit {
    match count {
        0 => Exit::Eval(function),
        _ => Exit::EvalThen(
            function,
            Closure { header: apply_frame(count), fields: arguments(count).collect() },
        ),
    }
}

fn block(header: Header, role: Role, captures: Box<[Reg]>, params: Reg, exit: Exit) -> Block {
    let arity = header.tag().arity().unwrap_or(1) as u8;
    Block { header, role, captures, params, arity, steps: [].into(), frames: [].into(), exit }
}
