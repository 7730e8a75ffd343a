//! What `check` decides: the type of a program in one of the three calculi, and its derivation.

use lampi_compiler::diagnostic::Diagnostic;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::source_map::File;
use lampi_compiler::syntax::{Tree, read_context};
use lampi_compiler::types::Typing;
use lampi_compiler::types::derivation::Derivation;
use lampi_compiler::types::intersection::proof::Proof;
use lampi_compiler::types::intersection::{self, Discipline, Given, Judgement, TypeError};
use lampi_compiler::types::session::{self, SessionError};
use lampi_ir::Notation;
use lampi_ir::print::PrintError;
use lampi_ir::process::Process;
use lampi_ir::reduction::TooLarge;
use lampi_ir::term::{Grammar, Term};

use crate::{Error, ErrorKind, Source};

/// What messages call the text of a given type.
const GIVEN_TEXT: &str = "<--against>";

/// The most characters of an inferred type that a message quotes.
const QUOTED_TYPE: usize = 200;

/// The calculus in which a term is typed. A process is always typed in sπ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Calculus {
    Source,
    Sharing,
    Spi,
}

#[derive(Clone, Copy)]
pub(crate) struct Checker<'a> {
    pub source: &'a Source,
    pub calculus: Calculus,
    pub is_strict: bool,
    /// The text of a type or a judgement that the program must have.
    pub against: Option<&'a str>,
    pub notation: Notation,
}

impl Checker<'_> {
    pub(crate) fn typing(self) -> Result<Typing, Error> {
        let term = match self.source.tree() {
            Tree::Process(process) => return self.session_typing(process, None),
            Tree::Term(term) => term,
        };
        if self.calculus == Calculus::Spi {
            return self.on_encoding(term, Self::session_typing);
        }
        let given = self.given()?;
        let mut judgement = self.judgement(term, given.as_ref())?;
        if self.calculus == Calculus::Sharing {
            let shared =
                intersection::judge_sharing(&share(term), given.as_ref(), self.discipline());
            judgement = shared.map_err(|error| self.rejected(&error))?;
        }
        judgement.print(self.notation).map_err(Error::printing)
    }

    /// For a term with definitions, it is that of the expansion.
    pub(crate) fn derivation(self) -> Result<Derivation, Error> {
        let term = match self.source.tree() {
            Tree::Process(process) => return self.session_derivation(process, None),
            Tree::Term(term) => term,
        };
        if self.calculus == Calculus::Spi {
            return self.on_encoding(term, Self::session_derivation);
        }
        let given = self.given()?;
        // An error should point into the source, which the expansion does not.
        self.judgement(term, given.as_ref())?;
        let mut term = term.expanded().map_err(too_large)?;
        if let Some(Given { judgement, .. }) = &given {
            let names = judgement.unrestricted.keys().chain(judgement.linear.keys());
            term.add_free_variables(names.map(|name| &**name));
        }
        let (given, discipline) = (given.as_ref(), self.discipline());
        if self.calculus == Calculus::Sharing {
            let shared = share(&term).expanded().map_err(too_large)?;
            return self.printed(intersection::prove_sharing(&shared, given, discipline));
        }
        self.printed(intersection::prove(&term, given, discipline))
    }

    /// The term that was typed, on one line and with its definitions.
    pub(crate) fn subject(self) -> Result<String, Error> {
        let printed = match (self.source.tree(), self.calculus) {
            (Tree::Process(process), _) => process.print_root(self.notation),
            (Tree::Term(term), Calculus::Source) => term.print(self.notation),
            (Tree::Term(term), _) => share(term).print(self.notation),
        };
        Ok(printed.map_err(Error::printing)?.text)
    }

    fn printed(
        self,
        proof: Result<Proof<'_, impl Grammar>, TypeError>,
    ) -> Result<Derivation, Error> {
        let proof = proof.map_err(|error| match error {
            TypeError::TooLarge(_) => Error::new(ErrorKind::TooLong, error.diagnostic()),
            _ => self.rejected(&error),
        })?;
        // Printing comes first, since its limit also bounds the work of checking.
        let derivation = proof.print(self.notation).map_err(Error::printing)?;
        let Some(wrong) = proof.first_wrong_step() else { return Ok(derivation) };
        let rule = derivation.steps()[wrong].rule[0];
        let message = format!("the derivation that was found breaks the rule {rule}");
        Err(Error::with_help(ErrorKind::Unsupported, message, "this is a fault in lampi"))
    }

    fn discipline(self) -> Discipline {
        if self.is_strict { Discipline::Strict } else { Discipline::WellFormed }
    }

    fn given(self) -> Result<Option<Given>, Error> {
        self.against.map(|text| Given::read(text).map_err(|it| in_given(&it, text))).transpose()
    }

    fn judgement(self, term: &Term, given: Option<&Given>) -> Result<Judgement, Error> {
        intersection::judge(term, given, self.discipline()).map_err(|error| {
            let least = matches!(error, TypeError::OtherJudgement(_)).then(|| {
                intersection::infer(term, self.discipline()).ok()?.print(Notation::Ascii).ok()
            });
            let least = least.flatten().map(|typing| typing.as_given());
            let help = least
                .filter(|text| text.len() <= QUOTED_TYPE)
                .map(|text| format!("it has `{text}`"));
            self.source
                .error(&help.into_iter().fold(error.diagnostic(), |it, help| it.with_help(help)))
        })
    }

    fn rejected(self, error: &TypeError) -> Error {
        self.source.error(&error.diagnostic())
    }

    /// Checks the encoding of `term` against the translation of its judgement.
    fn on_encoding<T>(
        self,
        term: &Term,
        check: fn(Self, &Process, Option<&Judgement>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut judgement = self.judgement(term, None)?;
        if !self.is_strict {
            judgement = intersection::infer(term, Discipline::Uniform).map_err(|error| {
                self.source.error(&error.diagnostic().with_help(
                    "the term is well-formed, but its type has no translation: in a session type, even resources that cause a failure must fit",
                ))
            })?;
        }
        // The compiler's one server for a definition has one type. The expansion may have several.
        match check(self, &encode(&share(term)), Some(&judgement)) {
            Err(_) if !term.definitions.is_empty() => {
                let expansion = term.expanded().map_err(too_large)?;
                check(self, &encode(&share(&expansion)), Some(&judgement))
            }
            checked => checked,
        }
    }

    fn session_typing(self, process: &Process, term: Option<&Judgement>) -> Result<Typing, Error> {
        self.in_session(process, term, |process, given| {
            Ok(session::check(process, given)?.print(self.notation))
        })
    }

    fn session_derivation(
        self,
        process: &Process,
        term: Option<&Judgement>,
    ) -> Result<Derivation, Error> {
        self.in_session(process, term, |process, given| {
            Ok(session::prove(process, given)?.derivation(self.notation))
        })
    }

    /// Holds `process` to the given context, or else to the judgement of the term that it encodes.
    fn in_session<T>(
        self,
        process: &Process,
        term: Option<&Judgement>,
        check: impl Fn(&Process, session::Given) -> Result<Result<T, PrintError>, SessionError>,
    ) -> Result<T, Error> {
        let read = |text| read_context(text, process).map_err(|it| in_given(&it, text));
        let annotated = self.against.map(read).transpose()?;
        let (process, given) = match &annotated {
            Some(it) => (&it.process, session::Given::Context(&it.context)),
            None => (process, term.map_or(session::Given::Nothing, session::Given::Encoding)),
        };
        let printed =
            check(process, given).map_err(|it| self.source.error(&it.diagnostic(process)));
        printed?.map_err(Error::printing)
    }
}

/// The error for a diagnostic that points into the `text` of a given type.
fn in_given(diagnostic: &Diagnostic, text: &str) -> Error {
    Error::in_source(diagnostic, GIVEN_TEXT, &File::alone(GIVEN_TEXT, text).into())
}

fn too_large(error: TooLarge) -> Error {
    Error::new(ErrorKind::TooLong, error)
}
