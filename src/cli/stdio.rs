//! Standard input for a streaming program.

use std::io::{self, Read};

/// Unbuffered standard input that does not wait for long. It gives `Interrupted` instead, so that the
/// run can look at its timeout and at Ctrl-C before it asks again.
pub(super) struct PolledStdin;

#[cfg(unix)]
impl Read for PolledStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};

        const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
        let stdin = rustix::stdio::stdin();
        match poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&PATIENCE))? {
            0 => Err(io::ErrorKind::Interrupted.into()),
            _ => Ok(rustix::io::read(stdin, buffer)?),
        }
    }
}

#[cfg(not(unix))]
impl Read for PolledStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::stdin().read(buffer)
    }
}
