//! What any JIT needs: the target, executable memory, and the credit that pays for compiling.

mod background;
mod credit;
mod memory;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetFrontendConfig, TargetIsa};
use cranelift_codegen::settings::{self, Configurable, OptLevel};
use cranelift_codegen::{Context, ir};

use background::Background;
pub(crate) use credit::Credit;
use memory::CodeMemory;

/// There is no native code to be had: no back end for this processor, or no memory for it.
///
/// Code that was compiled before may be lost too, so a machine drops its [`Backend`] and interprets.
#[derive(Debug)]
pub(crate) struct Unavailable;

/// A function in executable memory.
#[derive(Clone, Copy)]
pub(crate) struct Compiled {
    pub(crate) address: usize,
    /// Its size before lowering, which is what [`Credit::pay`] goes by.
    pub(crate) instructions: usize,
}

/// Cranelift for this processor, and the code that it has compiled for one machine.
pub(crate) struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    memory: CodeMemory,
    background: Option<Background>,
    /// What was submitted and compiled at once, for want of a second thread.
    finished: VecDeque<usize>,
}

impl Backend {
    pub(crate) fn new(level: OptLevel) -> Result<Self, Unavailable> {
        let isa = host(level).ok_or(Unavailable)?;
        Ok(Self {
            isa,
            context: Context::new(),
            memory: CodeMemory::default(),
            background: None,
            finished: VecDeque::new(),
        })
    }

    /// Has a second thread compile what is submitted from now on, if there can be one.
    pub(crate) fn start_background(&mut self) {
        self.background = Background::start(self.isa.clone());
    }

    pub(crate) fn has_background(&self) -> bool {
        self.background.is_some()
    }

    /// Its `default_call_conv` is that of `extern "C"`.
    pub(crate) fn target(&self) -> TargetFrontendConfig {
        self.isa.frontend_config()
    }

    /// The executable memory that is held, for the machine to charge to its budget.
    pub(crate) fn code_bytes(&self) -> usize {
        self.memory.bytes()
    }

    /// Compiles what `write` puts into an empty function.
    ///
    /// Nothing links the code, so it must reach other functions and data by their addresses.
    pub(crate) fn compile(
        &mut self,
        write: impl FnOnce(&mut ir::Function),
    ) -> Result<Compiled, Unavailable> {
        self.context.clear();
        write(&mut self.context.func);
        let address = self.memory.install(machine_code(&mut self.context, &*self.isa)?)?;
        Ok(Compiled { address, instructions: self.context.func.dfg.num_insts() })
    }

    /// As [`Self::compile`], but it gives only the instructions, and [`Self::collect`] the address.
    pub(crate) fn submit(
        &mut self,
        write: impl FnOnce(&mut ir::Function),
    ) -> Result<usize, Unavailable> {
        let Some(background) = &self.background else {
            let Compiled { address, instructions } = self.compile(write)?;
            self.finished.push_back(address);
            return Ok(instructions);
        };
        let mut function = ir::Function::new();
        write(&mut function);
        let instructions = function.dfg.num_insts();
        background.submit(function).map(|()| instructions)
    }

    /// The address of the oldest submitted function that has not been collected, if it is ready.
    pub(crate) fn collect(&mut self) -> Result<Option<usize>, Unavailable> {
        match &self.background {
            Some(background) if self.finished.is_empty() => {
                background.collect()?.map(|code| self.memory.install(&code)).transpose()
            }
            _ => Ok(self.finished.pop_front()),
        }
    }

    /// Calls the function at `entry`.
    ///
    /// # Safety
    ///
    /// This back end compiled it as an `extern "C" fn(usize)`, and has not been [`Unavailable`]
    /// since. It keeps the pinned register. It, and all that it goes on to, touches only memory
    /// that is live and that no Rust reference points into.
    #[allow(unsafe_code)]
    pub(crate) unsafe fn call(&self, entry: usize, argument: usize) {
        debug_assert!(self.memory.holds(entry));
        // SAFETY: the caller vouches for the signature and for what the code does.
        unsafe {
            let entry: extern "C" fn(usize) =
                std::mem::transmute(std::ptr::with_exposed_provenance::<u8>(entry));
            entry(argument);
        }
    }
}

fn machine_code<'c>(
    context: &'c mut Context,
    isa: &dyn TargetIsa,
) -> Result<&'c [u8], Unavailable> {
    let code = context.compile(isa, &mut ControlPlane::default());
    debug_assert!(code.is_ok(), "{:?}", code.as_ref().err());
    let code = code.map_err(|_| Unavailable)?;
    assert!(code.buffer.relocs().is_empty(), "native code must need no relocation");
    Ok(code.code_buffer())
}

fn host(level: OptLevel) -> Option<OwnedTargetIsa> {
    // Only these back ends have both tail calls and a pinned register.
    if !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
        return None;
    }
    let mut flags = settings::builder();
    flags.enable("preserve_frame_pointers").ok()?;
    flags.enable("enable_pinned_reg").ok()?;
    flags.set("opt_level", &level.to_string()).ok()?;
    flags.set("unwind_info", "false").ok()?;
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
    cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
}
