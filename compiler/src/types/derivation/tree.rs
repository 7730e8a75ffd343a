//! A derivation as indented text: each rule with its conclusion, and under it the premises.

use lampi_ir::limits;
use lampi_ir::print::{PrintError, Wrap};

use super::Derivation;

pub(super) fn print(derivation: &Derivation, width: Option<usize>) -> Result<String, PrintError> {
    let Derivation { notation, turnstile, .. } = *derivation;
    let mut text = String::new();
    let mut line = |depth: usize, label: &str, content: &str| {
        let label = format!("{}{label}", "  ".repeat(depth));
        text.extend([if text.is_empty() { "" } else { "\n" }, &label]);
        match width {
            Some(width) => {
                let wrap = Wrap { margin: label.chars().count(), ..Wrap::new(width) };
                text.push_str(&wrap.text(content));
            }
            None => text.push_str(content),
        }
        if text.len() > limits::PRINTED_BYTES { Err(PrintError::TooLong) } else { Ok(()) }
    };
    for (step, depth) in derivation.preorder() {
        let step = &derivation.steps[step];
        let label = format!("[{}] ", notation.choose(step.rule));
        line(depth, &label, &step.judgement.print(turnstile, notation))?;
        step.conditions.iter().try_for_each(|condition| line(depth + 1, "", condition))?;
    }
    for (name, meaning) in &derivation.abbreviations {
        line(0, &format!("where {name} = "), meaning)?;
    }
    Ok(text)
}
