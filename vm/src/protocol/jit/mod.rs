//! The JIT: Cranelift compiles each hot block, with what it leads to, into a native function.
//!
//! Native functions jump to each other through a table, whose other entries lead back to the
//! interpreter. Both keep the same heap and stack, so either can go on after any block.
//!
//! For `length = \list. list zero (\head tail. succ (length tail))`, the interpreter may have seen
//! that `list` is mostly a `cons`. The function for `length` then tests its header for that, loads
//! `tail`, and allocates the result. It builds neither the branch's closure nor the frame that would
//! apply `list`. Any other header takes a side exit, which writes that frame out and jumps on.

mod bindings;
mod environment;
mod fork;
mod layout;
mod path;
mod policy;
mod read;
mod side_exit;
mod step;
mod stubs;
mod unit;
mod writer;

use std::collections::VecDeque;

use cranelift_codegen::settings::OptLevel;

use crate::heap::chain::Chain;
use crate::heap::{Heap, Tag, WORD_BYTES, Word};
use crate::native::{Backend, Unavailable};
use crate::protocol::load::block::{BlockId, Loaded, MAX_ARITY};
use crate::protocol::load::builtin::{READ, UPDATE};
use crate::protocol::state::profile::Profile;
use crate::protocol::state::reader;
use crate::protocol::state::registers::File;
use crate::protocol::state::stack::Stack;
use crate::protocol::state::{Cpu, Mode};
use layout::{Cell, Layout, Table};
use policy::Reach;
pub(crate) use step::is_compilable;
use stubs::Stub;
use unit::Inputs;

const MODES: [Mode; 3] = [Mode::Eval, Mode::Return, Mode::Call];

/// The stubs that leave native code.
#[derive(Clone, Copy, Default)]
struct Exits([usize; MODES.len()]);

impl Exits {
    fn of(self, mode: Mode) -> usize {
        self.0[mode as usize]
    }
}

/// One machine's native code.
pub(crate) struct Native {
    backend: Backend,
    layout: Layout,
    trampoline: usize,
    exits: Exits,
    /// For the linked environments.
    chain: Chain,
    /// The blocks that are being compiled, oldest first.
    queue: VecDeque<BlockId>,
}

impl Native {
    pub(crate) fn new(
        program: &Loaded,
        profile: &Profile,
        statics: File,
        heap: &mut Heap,
        in_background: bool,
    ) -> Result<Self, Unavailable> {
        let mut native = Self {
            backend: Backend::new(OptLevel::None)?,
            layout: Layout::new(program, heap).map_err(|_| Unavailable)?,
            trampoline: 0,
            exits: Exits::default(),
            chain: Chain::new(program.deepest_link),
            queue: VecDeque::new(),
        };
        if in_background {
            native.backend.start_background();
        }
        let convention = native.backend.target().default_call_conv;
        native.trampoline = native.stub(Stub::Trampoline(convention))?;
        for mode in MODES {
            native.exits.0[mode as usize] = native.stub(Stub::Exit(mode))?;
        }
        let (value, indirection) = (native.stub(Stub::Return)?, native.stub(Stub::Indirection)?);
        for (id, block) in program.blocks.iter_enumerated() {
            let exit = native.exits.of(unit::mode_of(block.header));
            let eval = match block.header.tag() {
                Tag::INDIRECTION => indirection,
                tag if tag.is_value() => value,
                _ => exit,
            };
            native.layout.set(native.layout.entry(Table::Enter, id), exit);
            native.layout.set(native.layout.entry(Table::Eval, id), eval);
        }
        native.submit(BlockId::of(UPDATE), program, profile, statics)?;
        Ok(native)
    }

    pub(crate) fn code_bytes(&self) -> usize {
        self.backend.code_bytes()
    }

    pub(crate) fn has(&self, block: BlockId) -> bool {
        !self.exits.0.contains(&self.layout.get(self.layout.entry(Table::Enter, block)))
    }

    pub(crate) fn is_in_background(&self) -> bool {
        self.backend.has_background()
    }

    /// The blocks that have been submitted and not installed.
    pub(crate) fn queue(&self) -> &VecDeque<BlockId> {
        &self.queue
    }

    /// Begins to compile a block that [`is_compilable`], and gives the instructions that it takes.
    pub(crate) fn submit(
        &mut self,
        block: BlockId,
        program: &Loaded,
        profile: &Profile,
        statics: File,
    ) -> Result<usize, Unavailable> {
        let reach = if self.is_in_background() { Reach::FAR } else { Reach::NEAR };
        let inputs =
            Inputs { reach, program, profile, statics, exits: self.exits, chain: &self.chain };
        self.queue.push_back(block);
        self.backend.submit(|function| unit::write(function, &self.layout, inputs, block))
    }

    /// The same for the [`READ`] frame.
    pub(crate) fn submit_reader(&mut self, cells: reader::Cells) -> Result<usize, Unavailable> {
        let exit = self.exits.of(Mode::Return);
        self.queue.push_back(BlockId::of(READ));
        self.backend.submit(|function| read::write(function, &self.layout, cells, exit))
    }

    /// Puts the oldest block of the queue into the tables, if its code is ready.
    pub(crate) fn install(&mut self, program: &Loaded) -> Result<Option<BlockId>, Unavailable> {
        let Some(&block) = self.queue.front() else { return Ok(None) };
        let Some(address) = self.backend.collect()? else { return Ok(None) };
        self.layout.set(self.layout.entry(Table::Enter, block), address);
        if program.blocks[block].header.tag() == Tag::THUNK {
            self.layout.set(self.layout.entry(Table::Eval, block), address);
        }
        Ok(self.queue.pop_front())
    }

    /// Runs a burst from a block that it [has](Self::has), and that the machine is about to enter.
    #[allow(unsafe_code)]
    pub(crate) fn run(
        &mut self,
        block: BlockId,
        cpu: &mut Cpu,
        heap: &mut Heap,
        stack: &mut Stack,
    ) {
        let layout = &self.layout;
        let set = |cell, bits| layout.set(layout.cell(cell), bits);
        let get = |cell| layout.get(layout.cell(cell));
        set(Cell::Cursor, heap.cursor());
        set(Cell::Limit, heap.limit());
        set(Cell::Top, stack.top());
        set(Cell::Steps, cpu.steps as usize);
        set(Cell::Focus, cpu.focus.bits());
        set(Cell::Remembered, layout.buffer());
        if cpu.mode == Mode::Call {
            (0..MAX_ARITY).for_each(|index| set(Cell::Arg(index), cpu.args[index].bits()));
        }
        let target = layout.get(layout.entry(Table::Enter, block));
        // SAFETY: the trampoline was compiled here in the host's convention, and restores the pinned
        // register; after a failure to compile, the tier drops this whole object. The code does what
        // the interpreter would do for verified bytecode, on the cells that were just set, the heap
        // and the stack, all of which are raw regions that outlive the call.
        unsafe { self.backend.call(self.trampoline, target) };
        // SAFETY: native code leaves the state that the interpreter would.
        unsafe {
            heap.set_cursor(get(Cell::Cursor));
            stack.set_top(get(Cell::Top));
            (cpu.mode, cpu.steps) = (MODES[get(Cell::Mode)], get(Cell::Steps) as i64);
            cpu.focus = Word::from_bits(get(Cell::Focus));
            if cpu.mode == Mode::Call {
                cpu.args = std::array::from_fn(|index| Word::from_bits(get(Cell::Arg(index))));
            }
            for place in (layout.buffer()..get(Cell::Remembered)).step_by(WORD_BYTES) {
                heap.remember(Word::from_bits(layout.get(place)));
            }
        }
    }

    fn stub(&mut self, stub: Stub) -> Result<usize, Unavailable> {
        Ok(self.backend.compile(|function| stubs::write(function, &self.layout, stub))?.address)
    }
}
