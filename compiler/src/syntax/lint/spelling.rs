//! Names that look alike, or are a slip of the finger apart.

use hashbrown::HashMap;
use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

use super::Facts;
use super::free::{Occurrence, unbound};
use crate::diagnostic::{Diagnostic, abridged};

/// The edit distance is quadratic, so longer names are not compared.
const COMPARED_BYTES: usize = 64;

/// The one of `candidates` that is spelled most like `name`, if one is close.
pub(in crate::syntax) fn similar_name<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    if name.len() > COMPARED_BYTES {
        return None;
    }
    let allowed = name.chars().count() / 3;
    let close = candidates.filter(|other| other.len().abs_diff(name.len()) <= 2 * allowed);
    let distances = close.map(|other| {
        let differs_in_case = name.len() > 1 && other != name && other.eq_ignore_ascii_case(name);
        (if differs_in_case { allowed.min(1) } else { strsim::osa_distance(name, other) }, other)
    });
    let (distance, closest) = distances.min_by_key(|&(distance, _)| distance)?;
    (distance <= allowed).then_some(closest)
}

/// A free name that looks like a bound, a defined or another free one.
pub(super) fn look_alike(facts: &Facts<'_>, free: &Occurrence<'_>) -> Option<Diagnostic> {
    let own = shape(free.name);
    let is_twin = |other: &str| other != free.name && shape(other) == own;
    let is_suspect = |other: &str| !may_differ(free.name, other) && is_twin(other);
    // Where the binder has no other use, even `l` for `I` is suspect.
    let mut binders = free.near_binders.iter().copied();
    let binder = binders.find(|&var| {
        is_suspect(facts.name(var)) || !facts.is_used[var] && is_twin(facts.name(var))
    });
    let others =
        facts.term.free.iter().map(|&var| facts.name(var)).filter(|&other| other < free.name);
    let twin = binder
        .map(|var| facts.name(var))
        .or_else(|| facts.definitions().chain(others).find(|other| is_suspect(other)))?;
    let mut warning =
        unbound(free, &format!("not the name `{}`, though it looks like it", abridged(twin)));
    if let Some(var) = binder {
        warning = warning.with_label(facts.binder(var), format!("this binds `{}`", abridged(twin)));
    }
    Some(warning.with_help(difference(free.name, twin)))
}

/// Two binders that look the same, so that one may seem to hide the other.
pub(super) fn twin_binders(facts: &Facts<'_>) -> Option<Diagnostic> {
    if facts.bound().all(|var| facts.name(var).is_ascii()) {
        return None;
    }
    let mut seen = HashMap::new();
    facts.bound().unique_by(|&var| facts.name(var)).find_map(|var| {
        let other = seen.insert(shape(facts.name(var)), var)?;
        let (name, twin) = (facts.name(var), facts.name(other));
        (!may_differ(name, twin)).then(|| {
            let (shown, other_shown) = (abridged(name), abridged(twin));
            Diagnostic::warning(format!(
                "`{shown}` and `{other_shown}` are two names that look alike"
            ))
            .with_label(facts.binder(var), "")
            .with_label(facts.binder(other), "")
            .with_help(difference(name, twin))
        })
    })
}

/// The same for all names that a reader may confuse.
fn shape(name: &str) -> String {
    unicode_security::skeleton(&name.nfkc().collect::<String>()).collect()
}

/// Mathematics tells α from a and ν from v, as programs tell `l1` from `ll`.
fn may_differ(name: &str, other: &str) -> bool {
    let is_plain = |char: char| char.is_ascii() || matches!(char, 'α'..='ω') && char != 'ο';
    name.chars().chain(other.chars()).all(is_plain)
}

fn difference(name: &str, twin: &str) -> String {
    let odd_ones = |name: &str, other: &str| {
        let odd = name.chars().filter(|&char| !other.contains(char)).unique().take(3);
        odd.map(|char| format!("`{char}` (U+{:04X})", u32::from(char))).join(", ")
    };
    let plain = abridged(if name.is_ascii() && !twin.is_ascii() { name } else { twin });
    match (odd_ones(name, twin), odd_ones(twin, name)) {
        (one, other) if one.is_empty() || other.is_empty() => {
            format!("only one has {one}{other}; spell both as `{plain}`")
        }
        (one, other) => format!("one has {one} and the other {other}; spell both as `{plain}`"),
    }
}
