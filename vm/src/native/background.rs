//! A thread that turns functions into machine code while the machine goes on.

use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::{Context, ir};

use super::{Unavailable, machine_code};

/// Nobody waits for the thread: it ends by itself, after the function at hand, when this is dropped.
pub(super) struct Background {
    functions: Sender<ir::Function>,
    code: Receiver<Result<Vec<u8>, Unavailable>>,
}

impl Background {
    /// Unless there is no core to spare. Nor under `ulimit -v`, of which a thread takes much.
    pub(super) fn start(isa: OwnedTargetIsa) -> Option<Self> {
        if std::thread::available_parallelism().ok()?.get() < 2
            || crate::run::address_space().is_some()
        {
            return None;
        }
        let ((functions, inbox), (outbox, code)) = (channel(), channel());
        let work = move || {
            let mut context = Context::new();
            inbox.into_iter().try_for_each(|function| {
                context.clear();
                context.func = function;
                outbox.send(machine_code(&mut context, &*isa).map(<[u8]>::to_vec))
            })
        };
        std::thread::Builder::new().name("jit".into()).spawn(work).ok()?;
        Some(Self { functions, code })
    }

    pub(super) fn submit(&self, function: ir::Function) -> Result<(), Unavailable> {
        self.functions.send(function).map_err(|_| Unavailable)
    }

    /// The code of the oldest function that has not been collected, if it is ready.
    pub(super) fn collect(&self) -> Result<Option<Vec<u8>>, Unavailable> {
        match self.code.try_recv() {
            Ok(code) => code.map(Some),
            Err(TryRecvError::Empty) => Ok(None),
            Err(TryRecvError::Disconnected) => Err(Unavailable),
        }
    }
}
