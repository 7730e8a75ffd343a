//! The values that flags take.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use lampi_ir::{Notation, limits};

use crate::{Format, Io, Jit, Merge, OptLevel};

/// Each word that a flag takes, with its meaning and its help.
type Choices<T> = &'static [(&'static str, T, &'static str)];

pub(super) const FORMATS: Choices<Format> = &[
    ("ascii", Format::Ascii, r"\x. f <x; ok>"),
    ("unicode", Format::Unicode, "λx. f ⟨x; ✓⟩"),
    ("latex", Format::Latex, "A formula for LaTeX with amssymb"),
    ("paper", Format::Paper, "LaTeX in the paper's notation, with amssymb and stmaryrd"),
    ("de-bruijn", Format::DeBruijn, "λ λ 2 1, for an ordinary term"),
    ("blc", Format::Blc, "The binary λ-calculus, for a closed ordinary term"),
];

pub(super) const LEVELS: Choices<OptLevel> = &[
    ("0", OptLevel::O0, "Perform every sπ reduction"),
    ("1", OptLevel::O1, "Fuse each exchange of the encoding into one instruction"),
];

pub(super) const JIT_MODES: Choices<Jit> = &[
    ("auto", Jit::Auto, "Once it proves hot"),
    ("off", Jit::Off, "Never"),
    ("always", Jit::Always, "On first use"),
];

pub(super) const MERGE_MODES: Choices<Merge> = &[
    ("auto", Merge::Auto, "For as long as it pays, and not with --fuel"),
    ("off", Merge::Off, "Never"),
];

pub(super) const IO_MODES: Choices<Io> = &[
    ("bits", Io::Bits, "An input byte gives its lowest bit; the output is 0s and 1s"),
    ("bytes", Io::Bytes, "A byte is a list of eight bits, high bit first"),
];

pub(super) fn one_of<T: Copy + Send + Sync>(
    choices: Choices<T>,
) -> impl TypedValueParser<Value = T> {
    let words = choices.iter().map(|&(word, _, help)| PossibleValue::new(word).help(help));
    PossibleValuesParser::new(words).try_map(move |word| {
        choices.iter().find(|choice| choice.0 == word).map(|choice| choice.1).ok_or("unknown word")
    })
}

/// `--format` for a command that has no binary form.
pub(super) fn notation() -> impl TypedValueParser<Value = Notation> {
    one_of(&FORMATS[..4]).map(|format| format.notation().unwrap_or_default())
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds, such as 10 or 0.5")
}

pub(super) fn jobs(text: &str) -> Result<NonZeroUsize, String> {
    let jobs = text.parse::<NonZeroUsize>().ok().filter(|jobs| jobs.get() <= limits::JOBS);
    jobs.ok_or_else(|| format!("expected a number of threads from 1 to {}", limits::JOBS))
}

/// A number of bytes. `K`, `KB` and `KiB` all mean 1024, and so on up to `T`.
pub(super) fn size(text: &str) -> Result<usize, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let power = match &*text[number.len()..].to_ascii_lowercase() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        "t" | "tb" | "tib" => Some(4),
        _ => None,
    };
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(n, k)| n * 1024_f64.powi(k));
    let bytes = bytes.filter(|&bytes| bytes >= 1.0).ok_or("expected a size, such as 512M or 2G")?;
    Ok(bytes as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units_in_any_case() {
        assert_eq!(size("4096"), Ok(4096));
        assert_eq!(size("64k"), Ok(64 << 10));
        assert_eq!(size("100 MB"), Ok(100 << 20));
        assert_eq!(size("1.5GiB"), Ok(3 << 29));
        for bad in ["", "0", "-1M", "M", "12X", "inf", "NaN"] {
            assert!(size(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn seconds_may_be_fractions() {
        assert_eq!(seconds("0.25"), Ok(Duration::from_millis(250)));
        for bad in ["", "-1", "soon", "inf", "NaN", "1e300"] {
            assert!(seconds(bad).is_err(), "{bad}");
        }
    }
}
