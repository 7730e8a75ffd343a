//! `lampi repl`

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use lampi_compiler::syntax::Tree;
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use super::check::{Question, check};
use super::input::{Contents, Input};
use super::interrupt::Catch;
use super::output::{self, Stdout};
use super::results::{self, Layout};
use super::trace::Tracer;
use super::{Status, emit, run, trace};
use crate::source::Document;
use crate::{Error, ErrorKind, Format, Goal, Language, OptLevel, Options, Program, Source};

const EXAMPLE: &str = r"Example:
  $ printf '%s\n' 'let twice = \x. x <x>;' 'twice <a, b>' | lampi repl
  a <b>
  b <a>";

const HELP: &str = "\
TERM                     run a term
let NAME = TERM;         keep a definition
:lazy TERM               run it to its head
:type TERM               infer its type (also :strict and :session)
:trace [STAGE] TERM      show its steps in term, sharing or spi
:emit [STAGE] TERM       print it as term, sharing, spi or bytecode
:load FILE               run a file, and keep the definitions of a .rlam file
:defs                    list the definitions
:quit                    leave, as Ctrl-D does; Ctrl-C stops a run";

/// Try terms one by one, with definitions, history and line editing
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let failed = |error| Error::new(ErrorKind::Io, format!("cannot read the input: {error}"));
        let mut editor = DefaultEditor::new().map_err(failed)?;
        let is_interactive = io::stdin().is_terminal();
        let history = history_file().filter(|_| is_interactive);
        // A session without its history is still of use.
        let _ = history.as_ref().map(|path| editor.load_history(path));
        if is_interactive {
            output::message(concat!(
                "lampi ",
                env!("CARGO_PKG_VERSION"),
                "; :help lists the commands"
            ));
        }
        let (mut session, _ctrl_c) = (Session::default(), Catch::new());
        loop {
            let line = match editor.readline(if is_interactive { "λ> " } else { "" }) {
                Ok(line) => line,
                Err(ReadlineError::Interrupted) => continue,
                Err(ReadlineError::Eof) => return Ok(Status::Finished),
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    output::warn("that line is not UTF-8, and is left out");
                    continue;
                }
                Err(error) => return Err(failed(error)),
            };
            let _ = editor.add_history_entry(&line);
            let _ = history.as_ref().map(|path| editor.append_history(path));
            match line.trim_start_matches('\u{feff}').trim() {
                ":q" | ":quit" => return Ok(Status::Finished),
                line => _ = session.answer(line).map_err(|error| output::report(&error)),
            }
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("lampi");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

#[derive(Default)]
struct Session {
    /// The text of the definitions, which goes before each line.
    definitions: String,
}

impl Session {
    fn answer(&mut self, line: &str) -> Result<(), Error> {
        let Some(command) = line.strip_prefix(':') else { return self.enter("<repl>", line) };
        let (word, rest) = first_word(command);
        let question = |strict, session| Question { strict, session, ..Question::default() };
        match word {
            "type" | "t" => check(&self.read(rest)?, question(false, false), Default::default()),
            "strict" => check(&self.read(rest)?, question(true, false), Default::default()),
            "session" => check(&self.read(rest)?, question(false, true), Default::default()),
            "lazy" => show(&self.read(rest)?.compile(OptLevel::O1), Goal::Lazy),
            "trace" => {
                let (stage, term) = with_stage::<trace::Stage>(rest);
                Tracer::default().trace(&self.read(term)?, stage).map(drop)
            }
            "emit" => {
                let (stage, term) = with_stage(rest);
                emit::emit(
                    &self.read(term)?.expanded(),
                    stage.unwrap_or(emit::Stage::Spi),
                    Default::default(),
                    false,
                )
            }
            "load" | "l" if !rest.is_empty() => {
                self.load(Path::new(rest.trim_matches(['"', '\''])))
            }
            "load" | "l" => {
                Err(Error::new(ErrorKind::Unsupported, "`:load` needs the name of a file"))
            }
            "defs" => output::print_line(self.definitions.trim_end()),
            "help" | "h" | "?" => output::print_line(HELP),
            _ => Err(Error::with_help(
                ErrorKind::Unsupported,
                format!("there is no command `:{word}`"),
                "`:help` lists them",
            )),
        }
    }

    fn parse(&self, name: &str, text: &str) -> Result<Source, Error> {
        Document::after(&self.definitions, name, text)?.whole().inspect(output::warnings)
    }

    fn read(&self, text: &str) -> Result<Source, Error> {
        self.parse("<repl>", text)
    }

    /// Runs `text`, if it has a term, and keeps its definitions.
    fn enter(&mut self, name: &str, text: &str) -> Result<(), Error> {
        let code = without_comments(text);
        let code = code.trim();
        let ending = match first_word(code).0 {
            "" => return Ok(()),
            "let" if code.ends_with(';') => "\nok",
            // A single definition may leave out its `;`.
            "let" if !ends_a_definition(code) => "\n; ok",
            _ => "",
        };
        let source = self.parse(name, &format!("{text}{ending}"))?;
        self.keep_definitions(&source);
        if ending.is_empty() { show(&source.compile(OptLevel::O1), Goal::Normal) } else { Ok(()) }
    }

    fn keep_definitions(&mut self, source: &Source) {
        if let Tree::Term(term) = source.tree()
            && let Some(last) = term.definitions.last()
        {
            let (text, end) = (source.text(), term.spans[last.body].range().end);
            let brackets = without_comments(&text[end..]);
            let brackets = brackets.split(';').next().unwrap_or_default().split_whitespace();
            self.definitions = [&text[..end]].into_iter().chain(brackets).chain([";\n"]).collect();
        }
    }

    fn load(&mut self, path: &Path) -> Result<(), Error> {
        let input = Input::new(Some(path.into()), None, None);
        match input.read()? {
            Contents::Text(document) if Language::of_path(path) == Some(Language::Rlam) => {
                self.enter(&input.name(), document.text())
            }
            Contents::Text(document) => {
                show(&document.whole()?.compile(OptLevel::O1), Goal::Normal)
            }
            Contents::Bytecode(program) => show(&program, Goal::Normal),
        }
    }
}

fn show(program: &Program, goal: Goal) -> Result<(), Error> {
    let report = run::search(program.runnable(), Options::new().goal(goal))?;
    results::print(&mut Stdout::new(), &report, (Layout::OneEachLine, Format::Ascii), None)?;
    results::mark_if_incomplete(&report);
    Ok(())
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

fn with_stage<S: ValueEnum>(text: &str) -> (Option<S>, &str) {
    let (word, rest) = first_word(text);
    match S::from_str(word, false) {
        Ok(stage) if !rest.is_empty() => (Some(stage), rest),
        _ => (None, text),
    }
}

fn without_comments(text: &str) -> String {
    text.lines()
        .map(|line| line.split("--").next().unwrap_or_default())
        .collect::<Vec<_>>()
        .join("\n")
}

/// Whether `code` has a `;` outside its bags.
fn ends_a_definition(code: &str) -> bool {
    let mut depth = 0_i64;
    code.chars().any(|char| {
        depth += i64::from(matches!(char, '<' | '⟨')) - i64::from(matches!(char, '>' | '⟩'));
        char == ';' && depth <= 0
    })
}
