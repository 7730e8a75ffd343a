//! A compiled program: saving, loading and running it.

use std::io::{Read, Write};
use std::path::Path;

use lampi_compiler::emit;
use lampi_ir::bytecode;
use lampi_vm::Code;

use crate::{Error, ErrorKind, Io, Options, Report, files};

/// How closely bytecode follows the π-calculus. The outcomes are the same at every level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OptLevel {
    /// Performs every reduction of the process, message for message.
    O0,
    /// Fuses each fixed exchange of the encoding into one instruction.
    #[default]
    O1,
}

impl OptLevel {
    pub(crate) fn inner(self) -> emit::OptLevel {
        match self {
            Self::O0 => emit::OptLevel::O0,
            Self::O1 => emit::OptLevel::O1,
        }
    }
}

/// Verified bytecode. It can be run any number of times, from any number of threads.
///
/// ```
/// use lampi::{Format, Language, OptLevel, Options, Program, Source};
///
/// let source = Source::parse(Language::Lam, r"(\x. x x) (\y. y)")?;
/// let bytes = source.compile(OptLevel::O1).to_bytes();
///
/// let report = Program::from_bytes(&bytes)?.run(&Options::new())?;
/// let identity = report.outcomes().next().unwrap();
/// assert_eq!(identity.print(Format::Unicode)?, "λv0. v0");
/// assert_eq!(identity.print(Format::Blc)?, "0010");
/// # Ok::<(), lampi::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program(bytecode::Program);

impl Program {
    /// Reads and verifies a `.spb` file.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`] if the file cannot be read, or as [`Program::from_bytes`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::decode(&path.display().to_string(), &files::read(path)?)
    }

    /// Writes a `.spb` file in one step.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`]. A file that was there before is then left as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        files::write(path.as_ref(), &self.to_bytes())
    }

    /// Reads and verifies the contents of a `.spb` file.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Bytecode`] if they are cut, altered, invalid or from a newer version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::decode("<bytes>", bytes)
    }

    /// The contents of its `.spb` file, which depend only on the source and the level.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// Finds every outcome. To reach a limit is no error: see [`Report::ending`].
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Run`] if two actions on one channel of a process cannot match.
    pub fn run(&self, options: &Options) -> Result<Report, Error> {
        self.runnable().run(options)
    }

    /// Applies the program to `input` as a lazy list, and writes the list that it gives to `output`.
    ///
    /// Input is read only when the program asks for it, and a closed pipe ends the run as complete.
    /// The report holds no outcomes.
    ///
    /// ```
    /// use lampi::{Io, Language, OptLevel, Options, Source};
    ///
    /// let tail = Source::parse(Language::Lam, r"\list. list (\head tail. tail)")?;
    /// let mut output = Vec::new();
    /// tail.compile(OptLevel::O1).stream(Io::Bytes, &b"slam"[..], &mut output, &Options::new())?;
    /// assert_eq!(output, b"lam");
    /// # Ok::<(), lampi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Run`] if the program fails, makes a choice or gives no such list;
    /// [`ErrorKind::Unsupported`] if it is not a term; [`ErrorKind::Io`] if either stream fails.
    pub fn stream(
        &self,
        io: Io,
        input: impl Read,
        output: impl Write,
        options: &Options,
    ) -> Result<Report, Error> {
        self.runnable().stream(io, input, output, options)
    }

    pub(crate) fn new(bytecode: bytecode::Program) -> Self {
        Self(bytecode)
    }

    pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let loaded = bytecode::Program::from_bytes(bytes);
        loaded
            .map(Self)
            .map_err(|error| Error::new(ErrorKind::Bytecode, format!("{name}: {error}")))
    }

    pub(crate) fn bytecode(&self) -> &bytecode::Program {
        &self.0
    }

    pub(crate) fn runnable(&self) -> Runnable<'_> {
        Runnable { code: Code::Bytecode(&self.0), input: &self.0.input }
    }
}

/// Code for either engine, with the input that came in its file.
#[derive(Clone, Copy)]
pub(crate) struct Runnable<'a> {
    pub code: Code<'a>,
    pub input: &'a [u8],
}

impl Runnable<'_> {
    pub(crate) fn run(self, options: &Options) -> Result<Report, Error> {
        Error::guarded(|| {
            lampi_vm::run(self.code, &options.inner).map(Report::new).map_err(Error::running)
        })
    }

    pub(crate) fn stream(
        self,
        io: Io,
        input: impl Read,
        mut output: impl Write,
        options: &Options,
    ) -> Result<Report, Error> {
        let mut input = self.input.chain(input);
        Error::guarded(|| {
            lampi_vm::stream(self.code, io.inner(), &mut input, &mut output, &options.inner)
                .map(Report::new)
                .map_err(Error::running)
        })
    }
}
