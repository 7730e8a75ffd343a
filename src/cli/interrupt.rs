//! Ctrl-C. It ends the process with status 130, unless a [`Catch`] is there to take it.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use super::Status;

/// A signal that is sent both to a process and to its group, as `timeout` does, arrives twice within
/// this time.
const ECHO: Duration = Duration::from_millis(20);

static IS_FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static WAS_PRESSED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub(super) fn install() {
    // Where no handler can be set, the signal keeps its default effect.
    let status = Status::Interrupted as i32;
    let _ = flag::register_conditional_shutdown(SIGINT, status, Arc::clone(&IS_FATAL))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&WAS_PRESSED)));
}

/// While it lives, Ctrl-C only sets a flag.
pub(super) struct Catch {
    was_fatal: bool,
}

impl Catch {
    pub(super) fn new() -> Self {
        WAS_PRESSED.store(false, SeqCst);
        Self { was_fatal: IS_FATAL.swap(false, SeqCst) }
    }

    pub(super) fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&WAS_PRESSED)
    }

    pub(super) fn was_pressed(&self) -> bool {
        WAS_PRESSED.load(SeqCst)
    }
}

impl Drop for Catch {
    fn drop(&mut self) {
        if self.was_pressed() {
            std::thread::sleep(ECHO);
        }
        IS_FATAL.store(self.was_fatal, SeqCst);
    }
}
