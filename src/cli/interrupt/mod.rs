//! What stops a command from outside: Ctrl-C and `--timeout`.
//!
//! Either ends the process at once, unless a [`Catch`] is there to take it, so that the outcomes so
//! far can be printed. A second Ctrl-C always ends it, and so does an output that nobody reads.

mod signals;
mod stdio;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use super::Status;
pub(super) use stdio::{PolledStdin, Sink};

/// A signal that is sent both to a process and to its group, as `timeout` does, arrives twice within
/// this time.
const ECHO: Duration = Duration::from_millis(20);

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);
static IS_CAUGHT: AtomicBool = AtomicBool::new(false);
static WAS_PRESSED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// In microseconds since [`STARTED`].
static PRESSED_AT: AtomicU64 = AtomicU64::new(0);
static CAME_FROM_TERMINAL: AtomicBool = AtomicBool::new(false);
static IS_LATE: AtomicBool = AtomicBool::new(false);
/// Whether the time limit is to end the process, with [`EMPTY_RESULT`] as its output.
static IS_PREPARING: AtomicBool = AtomicBool::new(false);
static EMPTY_RESULT: OnceLock<String> = OnceLock::new();

pub(super) fn install() {
    // A signal handler may not allocate or wait for a lock.
    LazyLock::force(&STARTED);
    LazyLock::force(&WAS_PRESSED);
    signals::handle_ctrl_c();
}

/// Runs in a signal handler.
fn on_ctrl_c(came_from_terminal: bool) {
    let now = STARTED.elapsed().as_micros() as u64;
    CAME_FROM_TERMINAL.fetch_or(came_from_terminal, SeqCst);
    let is_fatal = if WAS_PRESSED.swap(true, SeqCst) {
        now.saturating_sub(PRESSED_AT.load(SeqCst)) > ECHO.as_micros() as u64
    } else {
        PRESSED_AT.store(now, SeqCst);
        !IS_CAUGHT.load(SeqCst)
    };
    if is_fatal {
        exit_interrupted();
    }
}

/// Runs in a signal handler.
#[cfg(unix)]
fn on_alarm() {
    IS_LATE.store(true, SeqCst);
    if IS_PREPARING.load(SeqCst) {
        let output = EMPTY_RESULT.get().map_or("", String::as_str);
        stdio::write_last_words(output, TIMED_OUT_EARLY);
        signal_hook::low_level::exit(Status::Limit as i32);
    }
}

#[cfg(unix)]
const TIMED_OUT_EARLY: &str = "warning: the result is incomplete: the run reached its time limit \
    while the program was being read or compiled (see --timeout)\n";

/// A shell stops its script only if the command died of the terminal's signal. A signal from another
/// process gives the status that a shell would report for that death.
pub(super) fn exit_interrupted() -> ! {
    if CAME_FROM_TERMINAL.load(SeqCst) {
        let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    }
    signal_hook::low_level::exit(Status::Interrupted as i32)
}

/// Whether the command has been told to stop, so that it should not wait long for anything.
#[cfg(unix)]
fn is_stopping() -> bool {
    WAS_PRESSED.load(SeqCst) || IS_LATE.load(SeqCst)
}

/// Ends a command that is stopping, and whose output nobody reads.
#[cfg(unix)]
fn abandon_output() -> ! {
    stdio::write_last_words("", "warning: the output is incomplete: nothing reads it\n");
    if WAS_PRESSED.load(SeqCst) {
        exit_interrupted();
    }
    signal_hook::low_level::exit(Status::Limit as i32)
}

/// While it lives, the first Ctrl-C only sets a flag. Its owner must look at the flag often.
pub(super) struct Catch {
    was_caught: bool,
}

impl Catch {
    pub(super) fn new() -> Self {
        IS_PREPARING.store(false, SeqCst);
        let was_caught = IS_CAUGHT.swap(true, SeqCst);
        // A session outlasts the Ctrl-C that stopped its last run.
        WAS_PRESSED.store(false, SeqCst);
        Self { was_caught }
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
        IS_CAUGHT.store(self.was_caught, SeqCst);
    }
}

/// `--timeout` for the parts of a command that cannot look at a clock: reading and compiling, up to
/// the first [`Catch`], and waiting for a full pipe.
pub(super) struct TimeLimit {
    started: Instant,
    timeout: Option<Duration>,
}

impl TimeLimit {
    /// `empty_result` is printed if the time is up before the run begins.
    pub(super) fn start(timeout: Option<Duration>, empty_result: String) -> Self {
        EMPTY_RESULT.get_or_init(|| empty_result);
        IS_PREPARING.store(true, SeqCst);
        Self::arm(timeout)
    }

    /// The same time again, for one of several programs. Its end does not end the process.
    pub(super) fn renewed(&self) -> Self {
        IS_PREPARING.store(false, SeqCst);
        Self::arm(self.timeout)
    }

    fn arm(timeout: Option<Duration>) -> Self {
        if let Some(timeout) = timeout {
            IS_LATE.store(false, SeqCst);
            signals::set_alarm(timeout);
        }
        Self { started: Instant::now(), timeout }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// What is left for the run itself.
    pub(super) fn remaining(&self) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(self.elapsed()))
    }
}
