//! The cost of a whole process, for the benchmarks that set lampi beside a peer.

use std::error::Error;
use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub type Fallible<T> = Result<T, Box<dyn Error>>;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
}

impl Cost {
    /// Waits for a child of `command`, which must succeed.
    pub fn until_end(child: Child, started: Instant, command: &Command) -> Fallible<Self> {
        let ended = child.wait4()?;
        if !ended.status.success() {
            return Err(format!("{command:?} ended with {}", ended.status).into());
        }
        let megabytes = ended.rusage.maxrss as f64 / 1e6;
        Ok(Self { seconds: started.elapsed().as_secs_f64(), megabytes })
    }

    pub fn median(costs: &[Self]) -> Self {
        Self {
            seconds: median(costs.iter().map(|cost| cost.seconds)),
            megabytes: median(costs.iter().map(|cost| cost.megabytes)),
        }
    }
}

/// Runs a command that must succeed, and gives its output too.
pub fn measure(command: &mut Command) -> Fallible<(Cost, Vec<u8>)> {
    let (started, mut output) = (Instant::now(), Vec::new());
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    child.stdout.take().ok_or("no output")?.read_to_end(&mut output)?;
    Ok((Cost::until_end(child, started, command)?, output))
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
