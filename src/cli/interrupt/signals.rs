//! The calls to the system behind Ctrl-C and the time limit.
//!
//! `signal-hook` cannot keep an inherited "ignore", and restarts a blocked write, which would then
//! never end. So on Unix the handlers are set here.

#![allow(unsafe_code)]

#[cfg(unix)]
pub(super) use unix::{handle_ctrl_c, set_alarm};

#[cfg(unix)]
mod unix {
    use std::ptr::{null, null_mut};
    use std::time::Duration;

    use libc::{c_int, c_void, siginfo_t};

    use super::super::{on_alarm, on_ctrl_c};

    /// The alarm repeats, in case it came just before a write that then blocks.
    const REPEAT: Duration = Duration::from_secs(2);
    /// A timer holds no more than this on every system: about three years.
    const LONGEST: Duration = Duration::from_secs(100_000_000);

    extern "C" fn handler(signal: c_int, info: *mut siginfo_t, _context: *mut c_void) {
        if signal == libc::SIGALRM {
            return on_alarm();
        }
        // SAFETY: a handler that was set with `SA_SIGINFO` is given a valid `siginfo_t`.
        let info = unsafe { &*info };
        #[cfg(target_os = "linux")]
        on_ctrl_c(info.si_code == libc::SI_KERNEL);
        // SAFETY: the sender of a `SIGINT` is always filled in, and is 0 for the kernel.
        #[cfg(not(target_os = "linux"))]
        on_ctrl_c(unsafe { info.si_pid() } == 0);
    }

    /// Where no handler can be set, the signal keeps its effect.
    fn handle(signal: c_int) {
        // SAFETY: zeros are a valid `sigaction`. The handler uses only atomics, the monotonic clock and
        // calls that are safe in a handler.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handler as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO;
            libc::sigfillset(&raw mut action.sa_mask);
            libc::sigaction(signal, &raw const action, null_mut());
        }
    }

    /// A shell starts its background jobs with Ctrl-C ignored, and that is kept.
    pub(crate) fn handle_ctrl_c() {
        // SAFETY: zeros are a valid `sigaction`, and a null action only reads the present one.
        let inherited = unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(libc::SIGINT, null(), &raw mut action);
            action.sa_sigaction
        };
        if inherited != libc::SIG_IGN {
            handle(libc::SIGINT);
        }
    }

    pub(crate) fn set_alarm(after: Duration) {
        let timeval = |time: Duration| libc::timeval {
            tv_sec: time.as_secs() as _,
            tv_usec: time.subsec_micros() as _,
        };
        // A time of 0 would turn the timer off.
        let after = after.clamp(Duration::from_micros(1), LONGEST);
        let timer = libc::itimerval { it_value: timeval(after), it_interval: timeval(REPEAT) };
        handle(libc::SIGALRM);
        // SAFETY: `timer` is valid, and the old timer need not be given back.
        unsafe { libc::setitimer(libc::ITIMER_REAL, &raw const timer, null_mut()) };
    }
}

#[cfg(not(unix))]
pub(super) fn handle_ctrl_c() {
    let handler = || super::on_ctrl_c(false);
    // SAFETY: the handler uses only atomics and the monotonic clock, or exits.
    let _ = unsafe { signal_hook::low_level::register(signal_hook::consts::SIGINT, handler) };
}

/// Here only the run itself looks at the clock.
#[cfg(not(unix))]
pub(super) fn set_alarm(_after: std::time::Duration) {}
