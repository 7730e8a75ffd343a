//! What Tab offers: commands, stages, files and the names of definitions.

use clap::ValueEnum;
use itertools::Itertools;
use lampi_ir::word::is_word_char;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::session::{COMMANDS, first_word};
use crate::cli::{emit, trace};

pub(super) struct Completion {
    names: Vec<String>,
}

impl Completion {
    pub(super) fn new(names: Vec<String>) -> Self {
        Self { names }
    }

    /// Where the word at the end of `typed` starts, and what it may become.
    fn words(&self, typed: &str) -> (usize, Vec<String>) {
        let entry = typed.trim_start();
        let is_command = entry.starts_with(':') && !entry.contains(char::is_whitespace);
        let before = typed.trim_end_matches(|char| {
            is_word_char(char) && char != 'λ' || is_command && char == ':'
        });
        let stages = match before.trim() {
            ":trace" => stages::<trace::Stage>(),
            ":emit" => stages::<emit::Stage>(),
            _ => Vec::new(),
        };
        let known = if is_command {
            COMMANDS.map(str::to_owned).into()
        } else {
            [stages, self.names.clone()].concat()
        };
        let fitting = known.into_iter().filter(|word| word.starts_with(&typed[before.len()..]));
        (before.len(), fitting.sorted().dedup().collect())
    }
}

fn stages<S: ValueEnum>() -> Vec<String> {
    let values = S::value_variants().iter().filter_map(S::to_possible_value);
    values.map(|value| value.get_name().to_owned()).collect()
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..at];
        let word = first_word(typed.trim_start()).0;
        if matches!(word, ":load" | ":l" | "import") && word != typed.trim_start() {
            return FilenameCompleter::new().complete_path(line, at);
        }
        let (start, words) = self.words(typed);
        let pair = |word: String| Pair {
            replacement: word.clone() + if word.starts_with(':') { " " } else { "" },
            display: word,
        };
        Ok((start, words.into_iter().map(pair).collect()))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}

impl Validator for Completion {}

impl Helper for Completion {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_stages_and_names_are_completed() {
        let completion = Completion::new(["succ", "sub", "true"].map(String::from).into());
        let offered = |typed| {
            let (start, words) = completion.words(typed);
            (start, words.join(" "))
        };
        assert_eq!(offered(":e"), (0, ":emit :equal".to_owned()));
        assert_eq!(offered("λx.(su"), (5, "sub succ".to_owned()));
        assert_eq!(offered(":trace t"), (7, "term true".to_owned()));
    }
}
