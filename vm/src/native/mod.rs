//! What any JIT needs: the target, executable memory, and the credit that pays for compiling.

mod credit;
mod memory;
#[cfg(test)]
mod tests;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetFrontendConfig};
use cranelift_codegen::settings::{self, Configurable, OptLevel};
use cranelift_codegen::{Context, ir};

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
}

impl Backend {
    pub(crate) fn new(level: OptLevel) -> Result<Self, Unavailable> {
        let isa = host(level).ok_or(Unavailable)?;
        Ok(Self { isa, context: Context::new(), memory: CodeMemory::default() })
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
        let code = self.context.compile(&*self.isa, &mut ControlPlane::default());
        debug_assert!(code.is_ok(), "{:?}", code.as_ref().err());
        let code = code.map_err(|_| Unavailable)?;
        assert!(code.buffer.relocs().is_empty(), "native code must need no relocation");
        let address = self.memory.install(code.code_buffer())?;
        Ok(Compiled { address, instructions: self.context.func.dfg.num_insts() })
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
