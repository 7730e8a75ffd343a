//! What a session does with one entry, and what it keeps.

mod load;

use std::sync::Arc;

use clap::ValueEnum;
use itertools::Itertools;
use lampi_compiler::syntax::{Library, Purpose};

use super::operands;
use crate::cli::check::{Question, check};
use crate::cli::input::Reading;
use crate::cli::layout::{Presentation, Width};
use crate::cli::output::{self, Stdout};
use crate::cli::results::{self, Layout};
use crate::cli::trace::{self, Tracer};
use crate::cli::{Status, emit, equal, names, process, run};
use crate::reader::{Document, Entry};
use crate::{
    Ending, Equality, Error, ErrorKind, Format, Goal, Language, OptLevel, Options, Program, Source,
};

pub(super) const COMMANDS: [&str; 11] = [
    ":defs", ":emit", ":equal", ":help", ":lazy", ":load", ":quit", ":session", ":strict",
    ":trace", ":type",
];

const RESOURCE_HELP: &str = "\
TERM                     run a term
let NAME = TERM;         keep a definition
:lazy TERM               run it to its head
:type TERM               infer its type (also :strict and :session)
:trace [STAGE] TERM      show its steps in term, sharing or spi
:emit [STAGE] TERM       print it as term, sharing, spi or bytecode
:equal TERM = TERM       compare their outcomes and counts";

const ORDINARY_HELP: &str = "\
TERM                     print its normal form, with numbers and names
NAME = TERM              keep a definition
:lazy TERM               run it to its head
:type TERM               infer its type
:trace [STAGE] TERM      show its steps in beta, term, sharing or spi
:emit [STAGE] TERM       print it as term, sharing, spi or bytecode
:equal TERM = TERM       decide β-equality; after --eta, βη-equality";

const PROCESS_HELP: &str = "\
PROCESS                  run a process
def NAME(x, y) = P;      keep a definition, or with `type` a type
:type PROCESS            infer its session types
:trace PROCESS           show its steps
:emit [STAGE] PROCESS    print it as spi or bytecode
:equal P = Q             compare their outcomes and counts";

const COMMON_HELP: &str = "\
:load FILE               run a file, and keep its definitions
:defs                    list the definitions
:quit                    leave, as Ctrl-D does; Ctrl-C stops a run
An entry that is not complete goes on in the next line. Tab completes a name.";

#[derive(Clone)]
pub(super) struct Session {
    language: Language,
    reading: Reading,
    library: Library,
    /// The text of each entry that defined something, up to its last definition.
    definitions: Vec<Arc<str>>,
}

impl Session {
    pub(super) fn new(language: Language, mut reading: Reading) -> Result<Self, Error> {
        reading.prelude |= matches!(language, Language::Lam | Language::DeBruijn);
        let mut session =
            Self { language, reading, library: Library::default(), definitions: Vec::new() };
        session.library = session.open("")?.entry()?.library;
        Ok(session)
    }

    pub(super) fn greeting(&self) -> String {
        let what = match self.language {
            Language::Rlam => "resource terms (for ordinary ones, start with --lang lam)",
            Language::Spi => "processes",
            _ => "ordinary λ-terms, with the prelude",
        };
        format!("lampi {}: {what}; :help lists the commands", env!("CARGO_PKG_VERSION"))
    }

    pub(super) fn sign(&self) -> char {
        if self.language == Language::Spi { 'π' } else { 'λ' }
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.library.names().map(str::to_owned).collect()
    }

    /// Whether `line` belongs to a definition that began in `first`, even to one that was complete.
    pub(super) fn continues_definition(&self, first: &str, line: &str) -> bool {
        let is_indented = indent(line) > indent(first) && !line.trim_start().starts_with(':');
        line.trim_start().starts_with(['+', '|', '<', ';'])
            || self.is_ordinary() && (is_indented || first_word(line.trim_start()).0 == "in")
    }

    /// Gives no status for an entry that holds no more than definitions.
    pub(super) fn answer(&mut self, entry: &str) -> Result<Option<Status>, Error> {
        match entry.strip_prefix(':') {
            Some(command) => self.command(command).map(Some),
            None => Ok(self.enter(self.open(entry)?.entry()?, Options::new())),
        }
    }

    fn command(&mut self, command: &str) -> Result<Status, Error> {
        let (word, rest) = first_word(command);
        let ask = |strict, session| {
            let question = Question { strict, session, ..Question::default() };
            check(&self.read(rest)?, question, Presentation::default())
        };
        match word {
            "type" | "t" => ask(false, false)?,
            "strict" => ask(true, false)?,
            "session" => ask(false, true)?,
            "lazy" => return self.run(&self.read(rest)?, Options::new().goal(Goal::Lazy)),
            "trace" => {
                let (stage, term) = with_stage(rest);
                let stage = stage.or(self.is_ordinary().then_some(trace::Stage::Beta));
                return Tracer::default().trace(&self.read(term)?, stage);
            }
            "emit" => {
                let (stage, term) = with_stage(rest);
                let (source, stage) =
                    (self.read(term)?.expanded(), stage.unwrap_or(emit::Stage::Spi));
                emit::emit(&source, stage, Presentation::default(), false)?;
            }
            "equal" => return self.equal(rest),
            "load" | "l" => return self.load(&load::path(rest)?),
            "defs" => output::print_line(self.listing())?,
            "help" | "h" | "?" => {
                output::print_line(format_args!("{}\n{COMMON_HELP}", self.help()))?
            }
            _ => return Err(unknown_command(word)),
        }
        Ok(Status::Finished)
    }

    fn equal(&self, text: &str) -> Result<Status, Error> {
        let (eta, text) = match first_word(text) {
            ("--eta", rest) => (true, rest),
            _ => (false, text),
        };
        let [left, right] = operands::read(text, |operand| self.open(operand)?.whole())?;
        [&left, &right].into_iter().for_each(output::warnings);
        let equality = if eta { Equality::BetaEta } else { Equality::Beta };
        let operands = [left, right].map(equal::Operand::compile);
        equal::decide(&operands, equality, Options::new(), equal::Layout::Text(Width::default()))
    }

    fn enter(&mut self, entry: Entry, options: Options) -> Option<Status> {
        entry.styled_warnings.iter().for_each(output::remark);
        self.keep(&entry);
        // The definitions are kept even if the run fails.
        let ran = self.run(&entry.source?, options);
        Some(ran.unwrap_or_else(|error| output::report(&error)))
    }

    fn keep(&mut self, entry: &Entry) {
        if let Some(text) = &entry.definitions {
            self.definitions.push(self.ended(text).into());
            self.library = entry.library.clone();
        }
    }

    fn listing(&self) -> String {
        match self.language {
            Language::Spi => self.library.declarations().map(|text| self.ended(text)).join("\n"),
            _ => self.definitions.join("\n"),
        }
    }

    /// With the `;` that an entry may leave out.
    fn ended(&self, text: &str) -> String {
        let is_ended = text.ends_with(';') || self.is_ordinary() && !text.ends_with('"');
        format!("{text}{}", if is_ended { "" } else { ";" })
    }

    fn open(&self, text: &str) -> Result<Arc<Document>, Error> {
        let reader = self.reading.reader().purpose(Purpose::Entry).after(self.library.clone());
        reader.open("<repl>", self.language, text.into())
    }

    fn read(&self, text: &str) -> Result<Source, Error> {
        self.open(text)?.whole().inspect(output::warnings)
    }

    fn run(&self, source: &Source, options: Options) -> Result<Status, Error> {
        let program = source.compile(OptLevel::O1);
        self.show(&program, Some(source), options)
            .map_err(|error| source.place_error(&program, error))
    }

    fn show(
        &self,
        program: &Program,
        source: Option<&Source>,
        options: Options,
    ) -> Result<Status, Error> {
        let mut report = run::search(program.runnable(), options.clone())?;
        if self.is_ordinary() {
            report = names::abbreviated(&source.map(Source::names).unwrap_or_default(), &report);
        }
        let layout = Layout::lines(Width::default(), Format::Ascii);
        results::print(&mut Stdout::new(), &report, (layout, Format::Ascii), None)?;
        process::explain_stuck(program, source, &report, options);
        match report.ending() {
            Ending::OutOfFuel => output::warn(load::NO_NORMAL_FORM),
            _ => results::mark_if_incomplete(&report),
        }
        Ok(Status::of_ending(report.ending()))
    }

    fn is_ordinary(&self) -> bool {
        matches!(self.language, Language::Lam | Language::DeBruijn)
    }

    fn help(&self) -> &'static str {
        match self.language {
            Language::Rlam => RESOURCE_HELP,
            Language::Spi => PROCESS_HELP,
            _ => ORDINARY_HELP,
        }
    }
}

fn unknown_command(word: &str) -> Error {
    let meant = COMMANDS.iter().find(|command| !word.is_empty() && command[1..].starts_with(word));
    let help = meant
        .map_or("`:help` lists them".to_owned(), |command| format!("did you mean `{command}`?"));
    Error::with_help(ErrorKind::Unsupported, format!("there is no command `:{word}`"), help)
}

pub(super) fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

pub(super) fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

fn with_stage<S: ValueEnum>(text: &str) -> (Option<S>, &str) {
    let (word, rest) = first_word(text);
    match S::from_str(word, false) {
        Ok(stage) if !rest.is_empty() => (Some(stage), rest),
        _ => (None, text),
    }
}
