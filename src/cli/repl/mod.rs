//! `lampi repl`

mod complete;
mod entries;
mod operands;
mod session;

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use self::complete::Completion;
use self::entries::{Entries, Flow};
use self::session::Session;
use super::input::Reading;
use super::interrupt::Catch;
use super::{Status, output};
use crate::{Error, ErrorKind, Language};

const EXAMPLE: &str = r"Examples:
  $ printf '%s\n' 'let twice = \x. x <x>;' 'twice <a, b>' | lampi repl
  a <b>
  b <a>
  $ printf '%s\n' 'square = \n. mul n n' 'square 12' | lampi repl --lang lam
  144";

/// Try terms or processes one by one, with definitions, history and completion
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE, mut_arg("lang", |lang| lang.help("The language [default: rlam]")))]
pub(super) struct Args {
    /// Files to `:load` first
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    reading: Reading,
}

impl Args {
    pub(super) fn execute(&self) -> Result<Status, Error> {
        let Reading { lang, letters, .. } = self.reading;
        let language = lang.or_else(|| Language::of_path(self.files.first()?));
        let language = language.unwrap_or(if letters { Language::Lam } else { Language::Rlam });
        if matches!(language, Language::Blc | Language::Blc8) {
            let help = "pass `--lang lam`, and `:load` a file of bits there";
            return Ok(output::misuse("the binary λ-calculus has no session", help));
        }
        let mut session = Session::new(language, self.reading)?;
        for file in &self.files {
            if session.load(file)? == Status::Interrupted {
                return Ok(Status::Interrupted);
            }
        }
        if io::stdin().is_terminal() { converse(session) } else { follow_script(session) }
    }
}

const NOT_UTF8: &str = "that line is not UTF-8, and is left out";

/// Here Ctrl-C ends the session, as it does any other command.
fn follow_script(session: Session) -> Result<Status, Error> {
    let mut entries = Entries::of_script(session);
    for line in io::stdin().lock().split(b'\n') {
        let line = line.map_err(|error| Error::io("read", "the input", &error))?;
        let Ok(line) = str::from_utf8(&line) else {
            output::warn(NOT_UTF8);
            continue;
        };
        if let Flow::End(status) = entries.take(line) {
            return Ok(status);
        }
    }
    Ok(match entries.give_up() {
        Flow::End(status) => status,
        Flow::GoOn => Status::Finished,
    })
}

fn converse(session: Session) -> Result<Status, Error> {
    let failed = |error| Error::new(ErrorKind::Io, format!("cannot read the input: {error}"));
    let config = Config::builder().completion_type(CompletionType::List).build();
    let mut editor = Editor::<Completion, FileHistory>::with_config(config).map_err(failed)?;
    let history = history_file();
    // A session without its history is still of use.
    let _ = history.as_ref().map(|path| editor.load_history(path));
    output::message(session.greeting());
    let (mut entries, mut typed) = (Entries::of_terminal(session), Vec::new());
    loop {
        editor.set_helper(Some(Completion::new(entries.session.names())));
        let sign = entries.session.sign();
        let prompt = if entries.is_waiting() { format!("{sign}| ") } else { format!("{sign}> ") };
        let read = editor.readline(&prompt);
        // Ctrl-C stops a run, and leaves the session.
        let _ctrl_c = Catch::new();
        let flow = match read {
            Ok(text) => {
                let flow = entries.take_typed(&text);
                typed.push(text);
                flow
            }
            Err(ReadlineError::Interrupted) => entries.drop_waiting(),
            Err(ReadlineError::Eof) if entries.is_waiting() => entries.give_up(),
            Err(ReadlineError::Eof) => Flow::End(Status::Finished),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                output::warn(NOT_UTF8);
                Flow::GoOn
            }
            Err(error) => return Err(failed(error)),
        };
        if !entries.is_waiting() {
            let _ = editor.add_history_entry(std::mem::take(&mut typed).join("\n").trim_end());
            let _ = history.as_ref().map(|path| editor.append_history(path));
        }
        if let Flow::End(status) = flow {
            return Ok(status);
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("lampi");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}
