//! Definitions and their instances, and which of their parameters are integers.

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::Span;
use lampi_ir::integer::Sort;
use lampi_ir::process::{
    Argument, Definition, DefinitionId, Expression, Name, Node, NodeId, Operation, Parameter,
};

use super::names::{Evidence, described};
use super::{Parser, declared_twice, undeclared};
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::cursor::Parse;
use crate::syntax::lexer::Token;

#[derive(Default)]
pub(super) struct Definitions<'a> {
    all: IndexVec<DefinitionId, Definition>,
    by_name: HashMap<&'a str, DefinitionId>,
    instances: Vec<Instance<'a>>,
}

impl Definitions<'_> {
    pub fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }
}

/// An instance whose node is a placeholder, until every definition has been read.
struct Instance<'a> {
    node: NodeId,
    name: Token<'a>,
    /// A name alone is an expression here too, whatever its sort.
    arguments: Vec<Expression>,
}

/// The name that is all of `argument`.
fn lone_name(argument: &Expression) -> Option<Name> {
    match *argument.0 {
        [(Operation::Variable(name), _)] => Some(name),
        _ => None,
    }
}

fn span_of(argument: &Expression) -> Span {
    argument.0.last().map(|operation| operation.1).unwrap_or_default()
}

impl<'a> Parser<'a> {
    /// `name(param, ...) = P`
    pub(super) fn definition(&mut self) -> Parse<()> {
        let name = self.declared_name("the name of a definition")?;
        if let Some(&first) = self.definitions.by_name.get(name.text) {
            return Err(declared_twice("definition", name, self.definitions.all[first].span));
        }
        let parenthesis = self.cursor.open('(').map_err(|error| {
            error.with_help("list its parameters, as in `def f(c, n) = ...;` or `def f() = ...;`")
        })?;
        let mut parameters = Vec::new();
        while !self.cursor.at(')') && (parameters.is_empty() || self.cursor.take(',')) {
            parameters.push(self.parameter(&parameters)?);
        }
        self.cursor.close(parenthesis)?;
        self.cursor.expect('=')?;
        self.inside = Some(name);
        let body = self.process()?;
        self.inside = None;
        parameters.iter().for_each(|_| self.unbind());
        let id = self.definitions.all.push(Definition {
            name: self.builder.symbol(name.text),
            parameters: parameters.into(),
            body,
            span: name.span,
        });
        self.definitions.by_name.insert(name.text, id);
        Ok(())
    }

    /// `name` or `name: T`. Its sort is filled in with the instances.
    fn parameter(&mut self, earlier: &[Parameter]) -> Parse<Parameter> {
        self.count()?;
        let token = self.cursor.token;
        let (name, span) = (self.binder(None)?, token.span.to(self.cursor.last));
        if let Some(first) =
            self.hidden().and_then(|name| earlier.iter().find(|it| it.name == name))
        {
            return Err(declared_twice("parameter", token, first.span));
        }
        let declared = self.cursor.take(':').then(|| self.declared_type()).transpose()?;
        Ok(Parameter { name, sort: Sort::Channel, declared, span })
    }

    /// No action has `(` straight after its keyword, so a definition may have a keyword's name.
    pub(super) fn at_instance(&self) -> bool {
        self.at_name()
            && self.cursor.is_followed_by('(')
            && !(self.cursor.at_word("if") && self.is_condition_ahead())
    }

    /// `name(e, ...)`
    #[inline(never)]
    pub(super) fn instance(&mut self) -> Parse<NodeId> {
        let name = self.cursor.advance();
        let (parenthesis, mut arguments) = (self.cursor.open('(')?, Vec::new());
        while !self.cursor.at(')') && (arguments.is_empty() || self.cursor.take(',')) {
            let argument = self.expression()?;
            if lone_name(&argument).is_none() {
                self.require_integers(&argument)?;
            }
            arguments.push(argument);
        }
        self.cursor.close(parenthesis)?;
        let node = self.last_action(Node::Zero, name.span)?;
        self.definitions.instances.push(Instance { node, name, arguments });
        Ok(node)
    }

    pub(super) fn resolve_instances(&mut self) -> Parse<IndexVec<DefinitionId, Definition>> {
        let Definitions { mut all, by_name, instances } = std::mem::take(&mut self.definitions);
        for parameter in all.iter().flat_map(|definition| &definition.parameters) {
            if let Some(declared) = parameter.declared {
                self.require_declared_sort(parameter, self.types.sort(declared))?;
            }
        }
        let callees = instances.iter().map(|instance| self.callee(instance, &all, &by_name));
        let callees = callees.collect::<Parse<Vec<_>>>()?;
        let pairs = instances.iter().zip(&callees).flat_map(|(instance, &callee)| {
            all[callee].parameters.iter().map(|it| it.name).zip(&instance.arguments)
        });
        spread_sorts(&mut self.names.sorts, &pairs.collect::<Vec<_>>());
        for parameter in all.iter_mut().flat_map(|definition| &mut definition.parameters) {
            let unused = (Sort::Channel, parameter.span);
            parameter.sort = self.names.sorts[parameter.name].get_or_insert(unused).0;
        }
        for (Instance { node, name, arguments }, callee) in instances.into_iter().zip(callees) {
            let pairs = all[callee].parameters.iter().zip(arguments);
            let arguments = pairs.map(|(parameter, given)| self.argument(name, parameter, given));
            self.builder.nodes[node] = Node::Instance(callee, arguments.collect::<Parse<_>>()?);
        }
        Ok(all)
    }

    /// Holds the uses of a parameter to the sort of its type.
    fn require_declared_sort(&mut self, parameter: &Parameter, declared: Evidence) -> Parse<()> {
        match self.names.sorts[parameter.name].replace(declared) {
            Some((sort, used)) => self.require_sort(parameter.name, sort, used),
            None => Ok(()),
        }
    }

    fn callee(
        &self,
        instance: &Instance,
        all: &IndexVec<DefinitionId, Definition>,
        by_name: &HashMap<&str, DefinitionId>,
    ) -> Parse<DefinitionId> {
        let Some(&id) = by_name.get(instance.name.text) else {
            return Err(undeclared("definition", instance.name, by_name.keys().copied()).with_help(
                "write `def name(...) = P;` before the process; an action names its channel first, as in `recv x(y). P`",
            ));
        };
        let (taken, given) = (all[id].parameters.len(), instance.arguments.len());
        if taken == given {
            return Ok(id);
        }
        let (name, plural) = (abridged(instance.name.text), if taken == 1 { "" } else { "s" });
        Err(Diagnostic::error(format!(
            "`{name}` takes {taken} argument{plural}, and is given {given}"
        ))
        .with_label(self.spans[instance.node], "")
        .with_label(all[id].span, "it is defined here"))
    }

    fn argument(&self, callee: Token, parameter: &Parameter, given: Expression) -> Parse<Argument> {
        let (name, span) = (lone_name(&given), span_of(&given));
        let own = name.and_then(|name| self.names.sorts[name]).unwrap_or((Sort::Integer, span));
        match (parameter.sort, own.0, name) {
            (Sort::Channel, Sort::Channel, Some(name)) => return Ok(Argument::Channel(name)),
            (Sort::Integer, Sort::Integer, _) => return Ok(Argument::Integer(given)),
            _ => {}
        }
        let (callee, formal) = (abridged(callee.text), self.spell(parameter.name));
        let (taken, found) = (described(parameter.sort), described(own.0));
        let settled = self.names.sorts[parameter.name].map_or(parameter.span, |it| it.1);
        let error = Diagnostic::error(format!(
            "`{callee}` takes {taken} as `{formal}`, and is given {found}"
        ))
        .with_label(span, format!("this is {found}"))
        .with_label(settled, format!("this makes `{formal}` {taken}"));
        Err(if own.1 == span {
            error
        } else {
            error.with_label(own.1, format!("it is {found} here"))
        })
    }
}

/// Gives a sort to the parameters that are only passed on. `pairs` are parameters with arguments.
///
/// What a definition does with a parameter counts before what its instances give it, so that a
/// mix-up is found at the instance that makes it.
fn spread_sorts(sorts: &mut IndexVec<Name, Option<Evidence>>, pairs: &[(Name, &Expression)]) {
    let mut neighbours = HashMap::<Name, Vec<(Name, Span)>>::new();
    let named = || pairs.iter().filter_map(|&(to, it)| Some((to, lone_name(it)?, span_of(it))));
    for (parameter, argument, span) in named() {
        neighbours.entry(parameter).or_default().push((argument, span));
    }
    for &(parameter, _) in pairs {
        spread_from(parameter, sorts, &mut neighbours);
    }
    for (parameter, argument, span) in named().filter(|pair| sorts[pair.1].is_none()) {
        neighbours.entry(argument).or_default().push((parameter, span));
    }
    for &(parameter, argument) in pairs {
        let given = lone_name(argument).map_or(Some(Sort::Integer), |name| Some(sorts[name]?.0));
        sorts[parameter] = sorts[parameter].or(given.map(|sort| (sort, span_of(argument))));
        spread_from(parameter, sorts, &mut neighbours);
    }
}

/// If `start` has a sort, gives it to all that it reaches and that have none. Each edge is used once.
fn spread_from(
    start: Name,
    sorts: &mut IndexVec<Name, Option<Evidence>>,
    neighbours: &mut HashMap<Name, Vec<(Name, Span)>>,
) {
    let Some((sort, _)) = sorts[start] else { return };
    let mut todo = vec![start];
    while let Some(name) = todo.pop() {
        for (other, span) in neighbours.remove(&name).unwrap_or_default() {
            if sorts[other].is_none() {
                sorts[other] = Some((sort, span));
                todo.push(other);
            }
        }
    }
}
