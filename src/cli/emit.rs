//! `lampi emit`

use std::borrow::Cow;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use lampi_compiler::encode::{encode, encode_literal, expand_permutes};
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_ir::Notation;
use lampi_ir::print::{Layout, Style};
use lampi_ir::process::Process;

use super::Status;
use super::input::{Contents, Input};
use super::layout::{Presentation, Standalone, Width};
use super::output::{self, Stdout};
use super::values::{FORMATS, LEVELS, one_of};
use crate::{Error, ErrorKind, Format, OptLevel, Program, Source};

const EXAMPLE: &str = r"Examples:
  $ lampi emit sharing -e '\x. x <x>'
  \x. x1 <x2>[x1, x2 <- x]
  $ lampi emit term --lang lam --format blc -e '\f x. f (f x)'
  0000011100111010";

/// Print a program at one stage of the compiler
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLE)]
pub(super) struct Args {
    stage: Stage,

    #[command(flatten)]
    input: Input,

    /// How to write it
    #[arg(long, default_value = "ascii", value_parser = presentations())]
    format: Written,

    #[command(flatten)]
    width: Width,

    #[command(flatten)]
    standalone: Standalone,

    /// For spi: write out each sum over orders, as the paper does
    #[arg(long)]
    literal: bool,

    /// For bytecode: the optimisation level
    #[arg(short = 'O', value_name = "LEVEL", default_value = "1", value_parser = one_of(LEVELS))]
    level: OptLevel,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The resource term, which reads back in as .rlam
    Term,
    /// The term in the sharing calculus
    Sharing,
    /// The process, which reads back in as .spi
    Spi,
    /// A listing of the bytecode
    Bytecode,
}

/// What `--format` asks for.
#[derive(Clone, Copy, Debug)]
enum Written {
    Text(Format),
    Dot,
}

fn presentations() -> impl TypedValueParser<Value = Written> {
    let texts = FORMATS.iter().map(|&(word, _, help)| PossibleValue::new(word).help(help));
    let dot = PossibleValue::new("dot").help("For spi: its threads and channels, for Graphviz");
    PossibleValuesParser::new(texts.chain([dot])).map(|word| {
        FORMATS.iter().find(|row| row.0 == word).map_or(Written::Dot, |row| Written::Text(row.1))
    })
}

impl Args {
    fn graph(&self) -> Result<Status, Error> {
        if self.stage != Stage::Spi {
            return Ok(output::misuse("only a process has a graph", "use `emit spi --format dot`"));
        }
        if let Some(status) = self.standalone.misuse(false) {
            return Ok(status);
        }
        output::print_line(crate::explore::dot(&self.input.source("`emit spi`")?)?)?;
        Ok(Status::Finished)
    }

    pub(super) fn execute(&self) -> Result<Status, Error> {
        if self.literal && self.stage != Stage::Spi {
            return Ok(output::misuse(
                "only a process has `--literal`",
                "use `emit spi --literal`",
            ));
        }
        let Written::Text(format) = self.format else { return self.graph() };
        let (notation, width, standalone) = (format.notation(), self.width, self.standalone);
        if let Some(status) = standalone.misuse(notation.is_some_and(Notation::is_latex)) {
            return Ok(status);
        }
        match (self.stage, notation.map(|notation| Presentation { notation, width, standalone })) {
            (Stage::Term, None) if format == Format::DeBruijn => {
                let source = self.input.ordinary_if(true).source("`emit term`")?;
                let printed = lampi_ir::de_bruijn::print_term(source.term("`emit term`")?);
                output::print_line(
                    width.wrap(printed.map_err(Error::de_bruijn)?, Notation::Ascii),
                )?;
            }
            (Stage::Term, None) => {
                let source = self.input.source("`emit term`")?;
                output::print_line(
                    source.term("`emit term`")?.print_blc().map_err(Error::printing)?,
                )?;
            }
            (_, None) => {
                return Ok(output::misuse("only a term has this format", "use `emit term`"));
            }
            (Stage::Bytecode, Some(presentation)) => match self.input.read()? {
                Contents::Bytecode(program) => list(&program, presentation)?,
                Contents::Text(document) => {
                    list(
                        &document.whole().inspect(output::warnings)?.compile(self.level),
                        presentation,
                    )?;
                }
            },
            (stage, Some(presentation)) => {
                emit(&self.input.source("this stage")?, stage, presentation, self.literal)?;
            }
        }
        Ok(Status::Finished)
    }
}

pub(super) fn emit(
    source: &Source,
    stage: Stage,
    presentation: Presentation,
    is_literal: bool,
) -> Result<(), Error> {
    fn style<Id>(notation: Notation) -> Style<Id> {
        Style { layout: Layout::Lines, ..notation.into() }
    }
    let notation = presentation.notation;
    let printed = match stage {
        Stage::Term => source.term("`emit term`")?.print(style(notation)),
        Stage::Sharing => share(source.term("`emit sharing`")?).print(style(notation)),
        Stage::Spi => process(source, is_literal)?.print(style(notation)),
        Stage::Bytecode => return list(&source.compile(OptLevel::default()), presentation),
    };
    presentation.print(printed.map_err(Error::printing)?.text)
}

fn process(source: &Source, is_literal: bool) -> Result<Cow<'_, Process>, Error> {
    let process = match (source.tree(), is_literal) {
        (Tree::Process(process), false) => return Ok(Cow::Borrowed(process)),
        (Tree::Process(process), true) => expand_permutes(process),
        (Tree::Term(term), false) => Ok(encode(&share(term))),
        (Tree::Term(term), true) => encode_literal(&share(term)),
    };
    process.map(Cow::Owned).map_err(|error| {
        let help = "without `--literal`, each sum over orders is one `permute`";
        Error::with_help(ErrorKind::Unsupported, error, help)
    })
}

fn list(program: &Program, presentation: Presentation) -> Result<(), Error> {
    presentation.standalone.around(&mut Stdout::new(), |out| {
        if !presentation.notation.is_latex() {
            return out.print(program.bytecode());
        }
        // Names may be in any script, and pdflatex sets only ASCII verbatim.
        out.line(r"\begin{verbatim}")?;
        for char in program.bytecode().to_string().chars() {
            match char {
                '\\' | '\u{80}'.. => out.print(format_args!("[U+{:04X}]", u32::from(char)))?,
                _ => out.print(char)?,
            }
        }
        out.line(r"\end{verbatim}")
    })
}
