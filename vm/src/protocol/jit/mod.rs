//! The JIT: Cranelift compiles each hot block, with what it leads to, into a native function.
//!
//! Native functions jump to each other through a table, whose other entries lead back to the
//! interpreter. Both keep the same heap and stack, so either can go on after any block.

mod fork;
mod layout;
mod memory;
mod path;
mod policy;
mod scope;
mod side_exit;
mod step;
mod stubs;
mod unit;
mod writer;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, ir};

use crate::heap::raw::{load, store};
use crate::heap::{Heap, Tag, WORD_BYTES, Word};
use crate::protocol::load::block::{BlockId, Loaded, MAX_ARITY};
use crate::protocol::load::builtin::UPDATE;
use crate::protocol::state::profile::Profile;
use crate::protocol::state::registers::File;
use crate::protocol::state::{Cpu, Mode};
use layout::{Cell, Layout, Table};
use memory::{CodeMemory, NotExecutable};
pub(crate) use step::is_compilable;
use stubs::Stub;
use unit::Scene;

const MODES: [Mode; 3] = [Mode::Eval, Mode::Return, Mode::Call];

/// There is no native code to be had: no back end for this processor, or no memory for it.
#[derive(Debug)]
pub(crate) struct Unavailable;

impl From<NotExecutable> for Unavailable {
    fn from(_: NotExecutable) -> Self {
        Self
    }
}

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
    isa: OwnedTargetIsa,
    context: Context,
    memory: CodeMemory,
    layout: Layout,
    trampoline: usize,
    exits: Exits,
}

impl Native {
    pub(crate) fn new(
        program: &Loaded,
        profile: &Profile,
        statics: File,
        heap: &mut Heap,
    ) -> Result<Self, Unavailable> {
        let mut native = Self {
            isa: host().ok_or(Unavailable)?,
            context: Context::new(),
            memory: CodeMemory::default(),
            layout: Layout::new(program, heap).map_err(|_| Unavailable)?,
            trampoline: 0,
            exits: Exits::default(),
        };
        native.trampoline = native.stub(Stub::Trampoline(native.isa.default_call_conv()))?;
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
            store(native.layout.entry(Table::Enter, id), Word(exit));
            store(native.layout.entry(Table::Eval, id), Word(eval));
        }
        native.compile(BlockId::of(UPDATE), program, profile, statics)?;
        Ok(native)
    }

    pub(crate) fn code_bytes(&self) -> usize {
        self.memory.bytes()
    }

    pub(crate) fn has(&self, block: BlockId) -> bool {
        !self.exits.0.contains(&load(self.layout.entry(Table::Enter, block)).0)
    }

    /// Compiles a block that [`is_compilable`], and gives the number of instructions that it took.
    pub(crate) fn compile(
        &mut self,
        block: BlockId,
        program: &Loaded,
        profile: &Profile,
        statics: File,
    ) -> Result<usize, Unavailable> {
        let scene = Scene { program, profile, statics, exits: self.exits };
        let address =
            self.function(|function, layout| unit::write(function, layout, scene, block))?;
        store(self.layout.entry(Table::Enter, block), Word(address));
        if program.blocks[block].header.tag() == Tag::THUNK {
            store(self.layout.entry(Table::Eval, block), Word(address));
        }
        Ok(self.context.func.dfg.num_insts())
    }

    /// Runs a burst from a block that it [has](Self::has), and that the machine is about to enter.
    pub(crate) fn run(&mut self, block: BlockId, cpu: &mut Cpu, heap: &mut Heap, top: &mut usize) {
        let layout = &self.layout;
        let set = |cell, word| store(layout.cell(cell), Word(word));
        let get = |cell| load(layout.cell(cell));
        set(Cell::Cursor, heap.cursor);
        set(Cell::Limit, heap.limit);
        set(Cell::Top, *top);
        set(Cell::Steps, cpu.steps as usize);
        set(Cell::Focus, cpu.focus.0);
        set(Cell::Remembered, layout.buffer());
        (0..MAX_ARITY).for_each(|index| set(Cell::Arg(index), cpu.args[index].0));
        self.memory.call(self.trampoline, load(layout.entry(Table::Enter, block)).0);
        (heap.cursor, *top) = (get(Cell::Cursor).0, get(Cell::Top).0);
        *cpu = Cpu {
            mode: MODES[get(Cell::Mode).0],
            focus: get(Cell::Focus),
            args: std::array::from_fn(|index| get(Cell::Arg(index))),
            steps: get(Cell::Steps).0 as i64,
        };
        for place in (layout.buffer()..get(Cell::Remembered).0).step_by(WORD_BYTES) {
            heap.remember(load(place));
        }
    }

    fn stub(&mut self, stub: Stub) -> Result<usize, Unavailable> {
        self.function(|function, layout| stubs::write(function, layout, stub))
    }

    fn function(
        &mut self,
        write: impl FnOnce(&mut ir::Function, &Layout),
    ) -> Result<usize, Unavailable> {
        self.context.clear();
        write(&mut self.context.func, &self.layout);
        let compiled = self.context.compile(&*self.isa, &mut ControlPlane::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.as_ref().err());
        Ok(self.memory.install(compiled.map_err(|_| Unavailable)?.code_buffer())?)
    }
}

fn host() -> Option<OwnedTargetIsa> {
    // Only these back ends have both tail calls and a pinned register.
    if !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
        return None;
    }
    let mut flags = settings::builder();
    flags.enable("preserve_frame_pointers").ok()?;
    flags.enable("enable_pinned_reg").ok()?;
    flags.set("unwind_info", "false").ok()?;
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
    cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
}
