//! The text of what lampi adds to the paper's processes.

use super::{Action, Precedence, Printer, action};
use crate::deeper;
use crate::integer::{Comparison, Operator};
use crate::print::{Print, Sign, signs};
use crate::process::connective::{AVAILABILITY, CHOICE, DUAL, EXPONENTIAL, INTEGER, PAIR, UNIT};
use crate::process::{
    Argument, Binding, Condition, Definition, DefinitionId, Expression, Name, NodeId, Operation,
    Type, TypeId,
};

const DEF: Sign = Sign::plain("def ", r"\mathtt{def}\;");
const TYPE: Sign = Sign::plain("type ", r"\mathtt{type}\;");
const EQUALS: Sign = Sign::plain(" = ", " = ");
const PUT: Action = action("put ", r"\overline{", "(", r"}\langle ");
const PUT_END: Sign = Sign::plain(")", r"\rangle ");
const GET: Action = action("get ", "", "(", r"(\mathtt{int}\;");
const IF: Sign = Sign::plain("if ", r"\mathtt{if}\;");
const THEN: Sign = Sign::plain(" then ", r"\;\mathtt{then}\;\allowbreak ");
const ELSE: Sign = Sign::plain("else ", r"\mathtt{else}\;\allowbreak ");

/// Tighter than any operator.
const OPERAND: u8 = u8::MAX;

fn operator_sign(operator: Operator) -> Sign {
    let latex = match operator {
        Operator::Multiply => r"\cdot",
        Operator::Remainder => r"\mathbin{\%}",
        _ => operator.symbol(),
    };
    Sign::plain(operator.symbol(), latex)
}

fn comparison_sign(comparison: Comparison) -> Sign {
    let ascii = comparison.symbol();
    match comparison {
        Comparison::Equal => Sign::plain(ascii, "="),
        Comparison::NotEqual => Sign(ascii, "≠", r"\neq"),
        Comparison::AtMost => Sign(ascii, "≤", r"\leq"),
        Comparison::AtLeast => Sign(ascii, "≥", r"\geq"),
        Comparison::Less | Comparison::Greater => Sign::plain(ascii, ascii),
    }
}

impl Printer<'_> {
    /// The declarations do not see the free names, so their binders need not avoid those.
    pub(super) fn declarations(&mut self) -> Print {
        let process = self.process;
        if process.types.named.is_empty() && process.definitions.is_empty() {
            return Ok(());
        }
        process.free.iter().rev().for_each(|&name| self.unbind(name));
        for &(name, body) in &process.types.named {
            self.page.sign(TYPE);
            self.page.name(&process.symbols[name])?;
            self.page.sign(EQUALS);
            self.declared_type(body, false)?;
            self.end_declaration();
        }
        process.definitions.iter().try_for_each(|definition| self.definition(definition))?;
        process.free.iter().for_each(|&name| self.bind(name));
        Ok(())
    }

    pub(super) fn end_declaration(&mut self) {
        self.page.text(";");
        match self.sizes.is_empty() {
            true => self.page.sign(signs::SPACE),
            false => self.page.new_line(0),
        }
    }

    fn definition(&mut self, definition: &Definition) -> Print {
        self.page.sign(DEF);
        self.page.name(&self.process.symbols[definition.name])?;
        self.bracketed_list(&definition.parameters, |printer, parameter| {
            printer.bind(parameter.name);
            printer.name(parameter.name)?;
            parameter.declared.iter().try_for_each(|&declared| {
                printer.page.text(": ");
                printer.declared_type(declared, false)
            })
        })?;
        self.level += 1;
        if self.is_large(definition.body) {
            self.page.text(" =");
            self.page.new_line(self.level);
        } else {
            self.page.sign(EQUALS);
        }
        self.node(definition.body, Precedence::Sum)?;
        self.level -= 1;
        definition.parameters.iter().rev().for_each(|parameter| self.unbind(parameter.name));
        self.end_declaration();
        Ok(())
    }

    #[inline(never)]
    pub(super) fn instance(&mut self, id: DefinitionId, arguments: &[Argument]) -> Print {
        self.page.name(&self.process.symbols[self.process.definitions[id].name])?;
        self.bracketed_list(arguments, |printer, argument| match argument {
            Argument::Channel(name) => printer.name(*name),
            Argument::Integer(value) => printer.expression(value),
        })
    }

    pub(super) fn put(&mut self, channel: Name, value: &Expression, next: NodeId) -> Print {
        self.action(&PUT, channel)?;
        self.expression(value)?;
        self.page.sign(PUT_END);
        self.continuation(signs::DOT, next)
    }

    pub(super) fn get(&mut self, binding: Binding) -> Print {
        self.binding(&GET, binding)
    }

    #[inline(never)]
    pub(super) fn conditional(
        &mut self,
        id: NodeId,
        condition: &Condition,
        [then, otherwise]: [NodeId; 2],
    ) -> Print {
        self.page.sign(IF);
        self.expression(&condition.left)?;
        self.between_spaces(comparison_sign(condition.comparison));
        self.expression(&condition.right)?;
        self.continuation(THEN, then)?;
        match self.is_large(id) {
            true => self.page.new_line(self.level),
            false => self.page.sign(signs::SPACE),
        }
        self.page.sign(ELSE);
        self.node(otherwise, Precedence::Prefix)
    }

    #[inline(never)]
    fn expression(&mut self, Expression(operations): &Expression) -> Print {
        // For each operation, the position of the first one that its value is made from.
        let mut starts = Vec::<usize>::with_capacity(operations.len());
        for (at, operation) in operations.iter().enumerate() {
            starts.push(match operation.0 {
                Operation::Integer(_) | Operation::Variable(_) => at,
                Operation::Negate => starts[at - 1],
                Operation::Apply(_) => starts[starts[at - 1] - 1],
            });
        }
        self.operation(&|at| (operations[at].0, starts[at]), operations.len() - 1, 0)
    }

    /// The value of the operation at `at`, in brackets if that binds looser than `loosest`.
    fn operation(
        &mut self,
        postfix: &impl Fn(usize) -> (Operation, usize),
        at: usize,
        loosest: u8,
    ) -> Print {
        let is_bracketed = match postfix(at).0 {
            Operation::Apply(operator) => operator.precedence() < loosest,
            // Two minus signs would start a comment.
            Operation::Negate | Operation::Integer(..0) => loosest == OPERAND,
            Operation::Integer(_) | Operation::Variable(_) => false,
        };
        self.page.text(if is_bracketed { "(" } else { "" });
        match postfix(at).0 {
            Operation::Integer(value) => self.page.number(value),
            Operation::Variable(name) => self.name(name)?,
            Operation::Negate => {
                self.page.text("-");
                deeper(|| self.operation(postfix, at - 1, OPERAND))?;
            }
            Operation::Apply(operator) => {
                deeper(|| self.operation(postfix, postfix(at - 1).1 - 1, operator.precedence()))?;
                self.between_spaces(operator_sign(operator));
                deeper(|| self.operation(postfix, at - 1, operator.precedence() + 1))?;
            }
        }
        self.page.text(if is_bracketed { ")" } else { "" });
        self.page.check_size()
    }

    fn declared_type(&mut self, id: TypeId, is_operand: bool) -> Print {
        let process = self.process;
        deeper(|| match process.types.nodes[id].0 {
            Type::Integer => self.type_sign(INTEGER),
            Type::Unit(polarity) => self.type_sign(UNIT[polarity as usize]),
            Type::Pair(polarity, left, right) => {
                self.page.text(if is_operand { "(" } else { "" });
                self.declared_type(left, true)?;
                self.type_sign(PAIR[polarity as usize])?;
                self.declared_type(right, true)?;
                self.page.text(if is_operand { ")" } else { "" });
                Ok(())
            }
            Type::Exponential(polarity, inner) => {
                self.type_sign(EXPONENTIAL[polarity as usize])?;
                self.declared_type(inner, true)
            }
            Type::Availability(polarity, inner) => {
                self.type_sign(AVAILABILITY[polarity as usize])?;
                self.declared_type(inner, true)
            }
            Type::Choice(polarity, ref branches) => {
                self.type_sign(CHOICE[polarity as usize])?;
                self.separated(branches, |printer, &(label, branch)| {
                    printer.label(label)?;
                    printer.page.text(": ");
                    printer.declared_type(branch, false)
                })?;
                self.page.sign(signs::CLOSE_BRACE);
                Ok(())
            }
            Type::Dual(inner) => {
                self.type_sign(DUAL[0])?;
                self.declared_type(inner, true)?;
                self.type_sign(DUAL[1])
            }
            Type::Named(name) => self.page.name(&process.symbols[process.types.named[name].0]),
            Type::Variable(letter) => self.page.name(&process.symbols[letter]),
        })
    }

    fn type_sign(&mut self, [ascii, unicode, latex]: [&'static str; 3]) -> Print {
        self.page.sign(Sign(ascii, unicode, latex));
        self.page.check_size()
    }

    fn between_spaces(&mut self, sign: Sign) {
        self.page.text(" ");
        self.page.sign(sign);
        self.page.sign(super::GAP);
    }

    fn bracketed_list<T>(&mut self, items: &[T], item: impl Fn(&mut Self, &T) -> Print) -> Print {
        self.page.text("(");
        self.separated(items, item)?;
        self.page.text(")");
        Ok(())
    }

    fn separated<T>(&mut self, items: &[T], item: impl Fn(&mut Self, &T) -> Print) -> Print {
        items.iter().enumerate().try_for_each(|(position, it)| {
            if position > 0 {
                self.page.sign(signs::COMMA);
            }
            item(self, it)
        })
    }
}
