//! Types that are given to a process from outside its source, in the form that `check` prints.

use lampi_ir::Span;
use lampi_ir::process::{Builder, DefinitionId, Name, Process, TypeId};

use super::names::described;
use super::{Parser, declared_twice, undeclared};
use crate::diagnostic::Diagnostic;
use crate::source_map::File;
use crate::syntax::cursor::Parse;
use crate::syntax::lexer::{Kind, Lexer, Signs};

/// A process that has the given types among its declared ones, where their spans are empty.
#[derive(Clone, Debug)]
pub struct Annotated {
    pub process: Process,
    /// The type of each free name.
    pub context: Vec<(Name, TypeId)>,
}

/// Reads `x: T`, `type name = T` and `def name(x: T, ...)`, any number of each, or one type alone for
/// the `term` or the only free name. The spans of an error are in `text`.
pub fn read_context(text: &str, process: &Process) -> Result<Annotated, Diagnostic> {
    let file = File::alone("", text);
    let (lexer, mut process) = (Lexer::new(&file, file.span(), Signs::Process), process.clone());
    if lexer.tokens().next().is_none() {
        return Ok(Annotated { process, context: Vec::new() });
    }
    let symbols = process.symbols.clone();
    let mut parser = Parser { builder: Builder::extending(&process), ..Parser::new(lexer)? };
    parser.types.declared = process.types.clone();
    let (mut context, mut parameters) = (Vec::new(), Vec::new());
    while parser.cursor.token.kind != Kind::End {
        let next = parser.cursor.ahead().next().map(|token| token.kind);
        match (parser.cursor.token.text, next) {
            ("def", Some(Kind::Word)) => parser.given_head(&process, &mut parameters)?,
            ("type", Some(Kind::Word)) => parser.after_keyword().type_definition()?,
            (_, Some(Kind::Mark('='))) => parser.type_definition()?,
            _ => context.push(parser.given_assignment(&process, &context)?),
        }
        _ = parser.cursor.take(',') || parser.cursor.take(';');
    }
    for (id, &(name, _)) in process.types.named.iter_enumerated() {
        parser.types.by_name.entry(&symbols[name]).or_insert((id, Span::default()));
    }
    let mut types = parser.resolve_types()?;
    for (id, position, declared) in parameters {
        let (parameter, (sort, span)) =
            (&mut process.definitions[id].parameters[position], parser.types.sort(declared));
        if sort != parameter.sort {
            let message =
                format!("`{}` is {}", parser.spell(parameter.name), described(parameter.sort));
            return Err(Diagnostic::error(message)
                .with_label(span, format!("this is the type of {}", described(sort))));
        }
        parameter.declared = Some(declared);
    }
    types
        .nodes
        .iter_mut()
        .skip(process.types.nodes.len())
        .for_each(|node| node.1 = Span::default());
    let Process { names, symbols, free, .. } = parser.builder.finish(process.term, process.root);
    let context = context.into_iter().map(|(name, ty, _)| (name, ty)).collect();
    Ok(Annotated { process: Process { names, symbols, free, types, ..process }, context })
}

impl Parser<'_> {
    /// `x: T`, or `T` alone.
    fn given_assignment(
        &mut self,
        process: &Process,
        earlier: &[(Name, TypeId, Span)],
    ) -> Parse<(Name, TypeId, Span)> {
        let token = self.cursor.token;
        let name = if self.cursor.is_followed_by(':') || self.cursor.is_followed_by('^') {
            let spelling = self.spelling()?;
            self.cursor.expect(':')?;
            let known = process.free.iter().copied().find(|&name| process.names[name] == spelling);
            known.unwrap_or_else(|| self.builder.free_name(spelling.stem, spelling.suffix))
        } else {
            let only = if let [only] = process.free[..] { Some(only) } else { None };
            process.term.or(only).filter(|_| earlier.is_empty()).ok_or_else(|| {
                self.cursor
                    .unexpected("a free name and `:`")
                    .with_help("give each free name its type, as in `r: int * 1, s: ?bot`")
            })?
        };
        if let Some(first) = earlier.iter().find(|it| it.0 == name) {
            return Err(declared_twice("free name", token, first.2));
        }
        Ok((name, self.session_type(Self::declared_type)?, token.span))
    }

    /// `def name(x: T, ...)`, which adds the position and the type of each parameter to `given`.
    fn given_head(
        &mut self,
        process: &Process,
        given: &mut Vec<(DefinitionId, usize, TypeId)>,
    ) -> Parse<()> {
        let name = self.after_keyword().declared_name("the name of a definition")?;
        let names = process.definitions.iter().map(|definition| &*process.symbols[definition.name]);
        let id = names.clone().position(|other| other == name.text);
        let id = DefinitionId::new(id.ok_or_else(|| undeclared("definition", name, names))?);
        let parenthesis = self.cursor.open('(')?;
        for position in 0..process.definitions[id].parameters.len() {
            if position > 0 {
                self.cursor.expect(',')?;
            }
            self.spelling()?;
            if self.cursor.take(':') {
                given.push((id, position, self.declared_type()?));
            }
        }
        self.cursor.close(parenthesis)
    }
}
