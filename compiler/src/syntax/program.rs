//! From a text, its imports and its arguments to one program.

use lampi_ir::{Span, limits};

use super::cursor::Parse;
use super::import::Importer;
use super::lexer::{Kind, Lexer, Signs};
use super::library::{Declaration, Library, Module, declarations, link};
use super::unit::{Role, Unit};
use super::{Language, Parsed, Purpose, Settings, Text, Tree, blc, foreign, lint, spi, text};
use crate::diagnostic::Diagnostic;
use crate::source_map::File;

pub(super) struct Reader<'a> {
    pub library: &'a mut Library,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub settings: &'a Settings,
    /// The last token of the text's definitions and imports.
    pub end_of_definitions: Option<Span>,
}

impl Reader<'_> {
    /// `bytes` are those of the file, if it is in the binary λ-calculus.
    pub fn read(&mut self, text: Text<'_>, bytes: &[u8]) -> Parse<Option<Parsed>> {
        if text.letters && text.language != Language::Lam {
            return Err(Diagnostic::error("only an ordinary λ-term can have names of one letter")
                .with_help("pass `--lang lam`, or leave out `--letters`"));
        }
        if matches!(text.language, Language::Blc | Language::Blc8) {
            let (unit, input) = binary(text, bytes)?;
            if !matches!(self.settings.purpose, Purpose::Stream | Purpose::Compile) {
                self.warnings.extend(lint::unused_input(text, &unit.term, &input));
            }
            let parsed = self.term(Text { language: Language::Blc, ..text }, Some(unit))?;
            return Ok(parsed.map(|parsed| Parsed { input, ..parsed }));
        }
        let earlier = self.library.declarations.len();
        let mut importer = Importer::new(self.library, self.warnings, self.settings);
        if self.settings.prelude {
            importer.give_prelude(text.language)?;
        }
        self.end_of_definitions = importer.follow(text, self.settings.folder.as_ref())?;
        if text.language == Language::Spi {
            return self.process(text, earlier);
        }
        let role = if self.settings.purpose == Purpose::Entry { Role::Entry } else { Role::File };
        let unit = self.unit(text, role)?;
        self.end_of_definitions =
            unit.as_ref().and_then(|it| it.end_of_definitions).or(self.end_of_definitions);
        self.term(text, unit)
    }

    fn unit(&mut self, text: Text<'_>, role: Role) -> Parse<Option<Unit>> {
        if text.language == Language::Blc {
            return Ok(Some(binary(text, text.file.text.as_bytes())?.0));
        }
        let imported = self.library.imported();
        let unit = text.unit(role, imported)?;
        let purpose = self.settings.purpose;
        let warnings = unit.iter().flat_map(|unit| lint::warnings(text, unit, imported, purpose));
        self.warnings.extend(warnings);
        Ok(unit)
    }

    fn term(&mut self, text: Text<'_>, unit: Option<Unit>) -> Parse<Option<Parsed>> {
        if !self.settings.arguments.is_empty() {
            return self.application(text, unit).map(Some);
        }
        let Some(unit) = unit else { return Ok(None) };
        let imported = self.library.imported();
        let is_worth_a_copy = !unit.has_term || unit.term.nodes.len() < limits::UNSHARED_NODES;
        let definitions = (!unit.defined.is_empty() && is_worth_a_copy)
            .then(|| Module::of_definitions(unit.clone(), imported));
        let program =
            unit.has_term.then(|| Module::of_program(unit.term, imported).link(self.library));
        if let Some(definitions) = definitions {
            self.library.add(definitions);
        }
        let parsed =
            |term| Parsed { tree: Tree::Term(term), input: Vec::new(), bindings: unit.bindings };
        Ok(program.transpose()?.map(parsed))
    }

    /// Where the file has no term, the first argument is the program.
    fn application(&mut self, text: Text<'_>, unit: Option<Unit>) -> Parse<Parsed> {
        let has_term = unit.as_ref().is_some_and(|unit| unit.has_term);
        let module = unit.map(|unit| Module::of_definitions(unit, self.library.imported()));
        let own = module.map(|module| self.library.add(module)).filter(|_| has_term);
        let mut modules = Vec::new();
        for (position, argument) in self.settings.arguments.iter().enumerate() {
            let name = format!("<argument {}>", position + 1);
            let file = self.library.add_file(&name, text::decode(argument.clone().into()), None)?;
            let role = if has_term || position > 0 { Role::Argument } else { Role::Entry };
            let unit = self.unit(Text { file: &file, part: file.span(), ..text }, role);
            let no_term =
                || Diagnostic::error("this argument is no term").with_label(file.span(), "");
            let unit =
                unit.map_err(|error| if error.span().is_some() { error } else { no_term() })?;
            let unit = unit.filter(|unit| unit.has_term).ok_or_else(no_term)?;
            modules.push(Module::of_program(unit.term, self.library.imported()));
        }
        let term = match own {
            Some(own) => link(self.library, self.library.module(own), &modules),
            None => link(self.library, &modules[0], &modules[1..]),
        };
        Ok(Parsed { tree: Tree::Term(term?), input: Vec::new(), bindings: 0 })
    }

    /// The first `earlier` declarations are those of a session, which new ones replace.
    fn process(&mut self, text: Text<'_>, earlier: usize) -> Parse<Option<Parsed>> {
        if !self.settings.arguments.is_empty() {
            return Err(Diagnostic::error("only a term takes arguments, and this is a process"));
        }
        let (own, has_process) = declarations(&text.lexer());
        self.end_of_definitions = own.last().map(|it| it.span).or(self.end_of_definitions);
        let Library { declarations: all, files, .. } = &mut *self.library;
        let imported = all.split_off(earlier);
        all.retain(|old| !imported.iter().chain(&own).any(|new| new.has_name_of(old)));
        all.extend(imported);
        let others = all.len();
        all.extend(own);
        let lexers = all[..if has_process { others } else { all.len() }]
            .iter()
            .filter_map(|it| Some(Lexer::new(files.file(it.span)?, it.span, Signs::Process)));
        let nothing = File::alone("", "0");
        let main =
            if has_process { text } else { Text { file: &nothing, part: nothing.span(), ..text } };
        let process = spi::read(lexers.collect(), main.lexer()).map_err(|error| {
            let error = match error.span().filter(|_| !has_process) {
                Some(span) if awaits_definition(Text { part: span, ..text }, all) => {
                    error.unfinished(true)
                }
                _ => error,
            };
            match error.span().and_then(|span| files.file(span)) {
                Some(file) if !std::ptr::eq(file, text.file) => foreign::explain(
                    error,
                    Text { file, part: file.span(), ..text },
                    <_>::default(),
                ),
                _ => foreign::explain(error, text, <_>::default()),
            }
        })?;
        let tree = Tree::Process(process);
        let is_wanted = has_process || self.settings.purpose == Purpose::Check && !all.is_empty();
        Ok(is_wanted.then_some(Parsed { tree, input: Vec::new(), bindings: 0 }))
    }
}

/// Whether `text` starts with an instance of something that a later declaration may yet define.
fn awaits_definition(text: Text<'_>, declared: &[Declaration]) -> bool {
    let mut lexer = Text { part: text.part.to(text.file.span()), ..text }.lexer();
    let (name, bracket) = (lexer.next_token(), lexer.next_token());
    name.kind == Kind::Word && bracket.is('(') && !declared.iter().any(|it| *it.name == *name.text)
}

/// A term in the binary λ-calculus, and what follows it.
fn binary(text: Text<'_>, bytes: &[u8]) -> Parse<(Unit, Vec<u8>)> {
    let (term, input) = match text.language {
        Language::Blc8 => blc::read_packed(bytes),
        _ => blc::read_text(text.file, bytes, text.part),
    }?;
    Ok((Unit::of_term(term), input))
}
