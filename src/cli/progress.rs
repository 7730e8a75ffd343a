//! The line that shows a long search's progress on a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use lampi_vm::Progress;

use crate::Options;

const CLEAR_LINE: &str = "\r\x1b[K";

/// Wipes the line when it is dropped.
pub(super) struct ProgressLine {
    is_shown: Arc<AtomicBool>,
}

impl ProgressLine {
    pub(super) fn attach(options: &mut Options) -> Self {
        let is_shown = Arc::new(AtomicBool::new(false));
        if io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
        {
            let (is_shown, started) = (Arc::clone(&is_shown), Instant::now());
            options.inner.progress = Some(Arc::new(move |progress| {
                is_shown.store(true, Relaxed);
                redraw(&describe(progress, started.elapsed().as_secs()));
            }));
        }
        Self { is_shown }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if self.is_shown.load(Relaxed) {
            redraw("");
        }
    }
}

fn redraw(text: &str) {
    // One write, so that the line does not flicker. A line that is lost does no harm.
    let _ = io::stderr().write_all(format!("{CLEAR_LINE}{text}").as_bytes());
}

fn describe(Progress { summands, steps, done }: Progress, seconds: u64) -> String {
    let share = done.map(|done| format!(", {:.1}% done", 100.0 * done)).unwrap_or_default();
    format!("{seconds} s: {} summands, {} steps{share}", rounded(summands), rounded(steps))
}

fn rounded(count: u64) -> String {
    match count {
        ..10_000 => count.to_string(),
        10_000..1_000_000 => format!("{}k", count / 1000),
        1_000_000..1_000_000_000 => format!("{:.1}M", count as f64 / 1e6),
        _ => format!("{:.1}G", count as f64 / 1e9),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_share_is_shown_only_where_it_is_known() {
        let progress = Progress { summands: 52_300, steps: 1_250_000_001, done: Some(0.421) };
        assert_eq!(describe(progress, 3), "3 s: 52k summands, 1.3G steps, 42.1% done");
        let progress = Progress { summands: 0, steps: 7_500_000, done: None };
        assert_eq!(describe(progress, 1), "1 s: 0 summands, 7.5M steps");
    }
}
