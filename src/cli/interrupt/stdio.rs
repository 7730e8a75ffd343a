//! The standard streams, used so that no wait on them outlasts Ctrl-C or the time limit.

use std::io::{self, Read, Write};

#[cfg(unix)]
use rustix::event::{PollFd, PollFlags, Timespec, poll};
#[cfg(unix)]
use rustix::fd::BorrowedFd;

/// Unbuffered standard input that does not wait for long. It gives `Interrupted` instead, so that the
/// run can look at its timeout and at Ctrl-C before it asks again.
pub(in crate::cli) struct PolledStdin;

#[cfg(unix)]
impl Read for PolledStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const WAIT: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
        let stdin = rustix::stdio::stdin();
        if !is_ready(stdin, PollFlags::IN, WAIT)? {
            return Err(io::ErrorKind::Interrupted.into());
        }
        Ok(rustix::io::read(stdin, buffer)?)
    }
}

#[cfg(not(unix))]
impl Read for PolledStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::stdin().read(buffer)
    }
}

/// An unbuffered standard output. Once the command is stopping, a reader that takes nothing for a
/// second ends it.
#[derive(Clone, Copy)]
pub(in crate::cli) enum Sink {
    Stdout,
    Stderr,
}

#[cfg(unix)]
impl Write for Sink {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        const GRACE: Timespec = Timespec { tv_sec: 1, tv_nsec: 0 };
        /// What a pipe that is ready takes without blocking, on every system.
        const ATOMIC_BYTES: usize = 512;
        let stream = match self {
            Self::Stdout => rustix::stdio::stdout(),
            Self::Stderr => rustix::stdio::stderr(),
        };
        if super::is_stopping() {
            if !is_ready(stream, PollFlags::OUT, GRACE)? {
                super::abandon_output();
            }
            bytes = &bytes[..bytes.len().min(ATOMIC_BYTES)];
        }
        Ok(rustix::io::write(stream, bytes)?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(not(unix))]
impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stdout => io::stdout().write(bytes),
            Self::Stderr => io::stderr().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

/// Writes a short text to each output that takes it at once. A signal handler may call it.
#[cfg(unix)]
pub(super) fn write_last_words(output: &str, message: &str) {
    for (stream, text) in [(rustix::stdio::stdout(), output), (rustix::stdio::stderr(), message)] {
        if !text.is_empty()
            && is_ready(stream, PollFlags::OUT, Timespec::default()).unwrap_or(false)
        {
            let _ = rustix::io::write(stream, text.as_bytes());
        }
    }
}

#[cfg(unix)]
fn is_ready(stream: BorrowedFd<'_>, event: PollFlags, wait: Timespec) -> io::Result<bool> {
    Ok(poll(&mut [PollFd::new(&stream, event)], Some(&wait))? > 0)
}
