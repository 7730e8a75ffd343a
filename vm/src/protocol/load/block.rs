//! The loaded form, which the interpreter and the JIT both run. No file holds it.
//!
//! A block allocates some closures, pushes some frames, and leaves by its [`Exit`]. Closures and
//! frames are both a header that names a block, followed by that block's captures.
//!
//! A variable has one register wherever it is in scope. So a block that is written inside another
//! can be entered from there with no closure at all, which is how a case on Scott-encoded data runs.

use index_vec::IndexVec;
use lampi_ir::SlotIndex;
use lampi_ir::bytecode::FreeVariable;
use lampi_ir::outcome::Occurrence;

use crate::heap::{Header, Tag};
use crate::run::budget::Account;

/// The most plain bags that are passed in one step.
pub(crate) const MAX_ARITY: usize = 8;
/// The most variables that a closure holds, beside the linked environment.
pub(crate) const MAX_CAPTURES: usize = 64;
/// A thunk has room for at least this many fields, so that a small value can overwrite it.
pub(crate) const THUNK_FIELDS: usize = 2;
/// A block with this many steps and frames is ended, so that none outruns the heap's slack.
pub(crate) const FULL_BLOCK: usize = 16;
/// A header, the captures, the linked environment, and the closure itself.
pub(crate) const MAX_CLOSURE_WORDS: usize = 1 + MAX_CAPTURES + 2;
/// A bound on [`Block::allocated_words`]: a full block and its last binding, then the arguments.
pub(crate) const MAX_BLOCK_WORDS: usize = (FULL_BLOCK + 2 + MAX_ARITY) * MAX_CLOSURE_WORDS;

index_vec::define_index_type! {
    pub(crate) struct BlockId = u32;
}

/// A register. The negative ones hold the static objects, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Reg(pub(crate) i32);

impl Reg {
    pub(crate) const fn of_static(number: usize) -> Self {
        Self(-1 - number as i32)
    }

    pub(crate) const fn static_number(self) -> usize {
        (-1 - self.0) as usize
    }

    pub(crate) const fn is_static(self) -> bool {
        self.0 < 0
    }

    #[inline(always)]
    pub(crate) const fn plus(self, count: usize) -> Self {
        Self(self.0 + count as i32)
    }
}

#[derive(Debug)]
pub(crate) struct Block {
    pub(crate) header: Header,
    pub(crate) role: Role,
    /// The registers that the fields of its closure or frame go to.
    pub(crate) captures: Box<[Reg]>,
    /// Its parameters go to this register and the next ones. A frame has one: the value returned.
    pub(crate) params: Reg,
    pub(crate) arity: u8,
    pub(crate) steps: Box<[Step]>,
    /// The frames to push, in order.
    pub(crate) frames: Box<[Closure]>,
    pub(crate) exit: Exit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// An abstraction over `arity` plain bags.
    Function,
    /// `\x1 .. xn. xi f1 .. fm`, with the captures as its fields: Scott's encoding of a constructor.
    Constructor {
        chosen: u8,
    },
    /// An abstraction that takes its parameters out of one bag.
    Binder(Box<Demand>),
    Thunk,
    Frame,
    /// No code; the machine knows these blocks by their numbers.
    Builtin,
}

/// What a binder takes from its bag: first all the linear resources as one server, then these slots.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Demand {
    pub(crate) shared: u32,
    pub(crate) slots: Box<[SlotIndex]>,
}

/// How to make a closure or a frame.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Closure {
    pub(crate) header: Header,
    /// As many as the header counts.
    pub(crate) fields: Box<[Reg]>,
}

#[derive(Debug)]
#[cfg_attr(not(feature = "jit"), expect(dead_code, reason = "only native code unrolls the links"))]
pub(crate) enum Step {
    /// The closure may hold its own register.
    Allocate(Reg, Closure),
    /// Extends the linked environment `outer` with a value, to this depth.
    Link { to: Reg, outer: Reg, value: Reg, depth: u32 },
    /// Finds the value that was linked at this depth, in an environment of the depth `from`.
    Lookup { to: Reg, environment: Reg, from: u32, depth: u32 },
}

/// A server that is passed on. A closure is made only if the receiver needs one.
#[derive(Clone, Debug)]
pub(crate) enum Operand {
    Reg(Reg),
    Closure(Closure),
}

#[derive(Debug)]
pub(crate) enum Exit {
    /// Gives a value to the top frame.
    Return(Reg),
    /// Runs a server, and gives its value to the top frame.
    Eval(Reg),
    /// Runs a server, and goes on with the block of this frame. Pushes it only if there is work to do.
    EvalThen(Reg, Closure),
    /// Calls a function, whose block may be known, with all its arguments.
    Call {
        block: Option<BlockId>,
        function: Reg,
        args: Box<[Reg]>,
    },
    /// Applies a frame's parameter to plain bags.
    Apply(Box<[Operand]>),
    /// Applies a frame's parameter to one bag: that many linear resources, and then the slots.
    ApplyBag {
        linear: u32,
        items: Box<[Operand]>,
    },
    Sum(Box<[Operand]>),
}

#[derive(Debug)]
pub(crate) enum Static {
    /// Its fields are all static.
    Closure(Closure),
    Free(Occurrence),
}

pub(crate) struct Loaded {
    pub(crate) blocks: IndexVec<BlockId, Block>,
    pub(crate) statics: Vec<Static>,
    /// A function of the input list.
    pub(crate) main: BlockId,
    /// The number of registers that are not static.
    pub(crate) registers: usize,
    /// The greatest depth of a linked environment.
    #[cfg_attr(
        not(feature = "jit"),
        expect(dead_code, reason = "only native code unrolls the links")
    )]
    pub(crate) deepest_link: u32,
    pub(crate) free: Vec<FreeVariable>,
    /// If so, a thunk may have to run again, and keeps its captures while it runs.
    pub(crate) may_choose: bool,
    /// If not, a thunk begins by dropping its update frame.
    pub(crate) caches: bool,
    /// Held so that all of this counts against the run's memory.
    pub(super) _account: Account,
}

impl BlockId {
    #[inline(always)]
    pub(crate) fn of(header: Header) -> Self {
        Self::from_raw_unchecked(header.code() as u32)
    }
}

impl Block {
    /// Whether it only passes its words on. All the program shares it, and so its profile too.
    pub(crate) fn is_glue(&self) -> bool {
        super::builtin::is_builtin(self.header) || matches!(self.role, Role::Constructor { .. })
    }

    /// The most that it adds to the stack: its frames, an update, and its plain bags twice over.
    pub(crate) fn pushed_words(&self) -> usize {
        let frames = self.closures().filter(|closure| closure.header.tag() == Tag::FRAME);
        frames.map(|frame| 1 + frame.fields.len()).sum::<usize>() + 2 + 2 * (1 + MAX_ARITY)
    }

    /// The most that it allocates with no look at the heap's limit.
    pub(crate) fn allocated_words(&self) -> usize {
        let steps = self.steps.iter().map(|step| match step {
            Step::Allocate(_, closure) => closure.fields.len() + 1,
            Step::Link { .. } => crate::heap::chain::FIRST_SLOT + 2,
            Step::Lookup { .. } => 0,
        });
        // The items of a sum or a bag are made between two bursts.
        let slots = if let Exit::Apply(slots) = &self.exit { slots.len() } else { 0 };
        steps.sum::<usize>() + slots * MAX_CLOSURE_WORDS
    }

    /// Every closure and frame that it may make.
    pub(crate) fn closures(&self) -> impl Iterator<Item = &Closure> {
        let steps = self.steps.iter().filter_map(|step| match step {
            Step::Allocate(_, closure) => Some(closure),
            Step::Link { .. } | Step::Lookup { .. } => None,
        });
        let operands = self.exit.operands().iter().filter_map(|operand| match operand {
            Operand::Closure(closure) => Some(closure),
            Operand::Reg(_) => None,
        });
        let then = if let Exit::EvalThen(_, frame) = &self.exit { Some(frame) } else { None };
        steps.chain(&self.frames).chain(operands).chain(then)
    }

    /// Every static object that it names.
    pub(crate) fn statics(&self) -> impl Iterator<Item = Reg> {
        let (head, args) = match &self.exit {
            Exit::Return(head) | Exit::Eval(head) | Exit::EvalThen(head, _) => {
                (Some(head), &[][..])
            }
            Exit::Call { function, args, .. } => (Some(function), &args[..]),
            Exit::Apply(_) | Exit::ApplyBag { .. } | Exit::Sum(_) => (None, &[][..]),
        };
        let operands = self.exit.operands().iter().filter_map(|operand| match operand {
            Operand::Reg(reg) => Some(reg),
            Operand::Closure(_) => None,
        });
        let linked = self.steps.iter().filter_map(|step| match step {
            Step::Link { value, .. } => Some(value),
            Step::Allocate(..) | Step::Lookup { .. } => None,
        });
        let fields = self.closures().flat_map(|closure| &closure.fields);
        fields
            .chain(head)
            .chain(args)
            .chain(operands)
            .chain(linked)
            .copied()
            .filter(|reg| reg.is_static())
    }
}

impl Exit {
    pub(crate) fn operands(&self) -> &[Operand] {
        match self {
            Self::Apply(operands)
            | Self::ApplyBag { items: operands, .. }
            | Self::Sum(operands) => operands,
            Self::Return(_) | Self::Eval(_) | Self::EvalThen(..) | Self::Call { .. } => &[],
        }
    }
}
