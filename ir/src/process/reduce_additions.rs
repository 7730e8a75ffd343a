//! The rules for definitions and integers, which the paper does not have.

use hashbrown::HashMap;

use super::copy::Copier;
use super::reduce::{Pair, Reducer, Summand};
use super::{Argument, Expression, Name, Node};
use crate::integer::ArithmeticFault;
use crate::reduction::Reduced;

impl Summand {
    /// The values of the expressions in a thread's first action, from left to right.
    pub(super) fn evaluate(&self, thread: &Node) -> Result<Vec<i64>, ArithmeticFault> {
        let value = |expression: &Expression| expression.evaluate(|name| self.values[&name]);
        match thread {
            Node::Put(_, expression, _) => Ok(vec![value(expression)?]),
            Node::If(condition, ..) => Ok(vec![value(&condition.left)?, value(&condition.right)?]),
            Node::Instance(_, arguments) => {
                arguments.iter().filter_map(Argument::integer).map(value).collect()
            }
            _ => Ok(Vec::new()),
        }
    }
}

/// Each rule applies only to a summand without a fault, in which every thread's values exist.
impl Reducer {
    /// `f(e~) -> P{v~/x~}`, given `def f(x~) = P` and the values `v~` of `e~`
    pub(super) fn unfold(&mut self, summand: &mut Summand, position: usize) -> Reduced<()> {
        let thread = &self.process.nodes[summand.threads[position]];
        let (Node::Instance(id, arguments), Ok(values)) = (thread, summand.evaluate(thread)) else {
            return Ok(());
        };
        let (definition, mut values) = (&self.process.definitions[*id], values.into_iter());
        let (mut channels, mut integers) = (HashMap::<Name, Name>::new(), HashMap::new());
        for (parameter, argument) in definition.parameters.iter().zip(arguments) {
            match argument.channel() {
                Some(channel) => _ = channels.insert(parameter.name, summand.resolve(channel)),
                None => integers.extend(values.next().map(|value| (parameter.name, value))),
            }
        }
        let body = definition.body;
        let copy = Copier::new(&mut self.process, &integers, |name| channels[&name]).node(body)?;
        summand.rewrite(&[position], [copy]);
        Ok(())
    }

    /// `put x(e). P | get x(n). Q -> P | Q{v/n}`, given the value `v` of `e`
    pub(super) fn put(&self, summand: &mut Summand, pair: Pair) {
        let [output, input] = pair.map(|position| &self.process.nodes[summand.threads[position]]);
        if let (&Node::Put(_, _, p), Node::Get(get), Ok(&[value])) =
            (output, input, summand.evaluate(output).as_deref())
        {
            summand.values.insert(get.bound, value);
            summand.rewrite(&pair, [p, get.next]);
        }
    }

    /// `if e1 cmp e2 then P else Q -> P` if the comparison holds, and otherwise `-> Q`
    pub(super) fn decide(&self, summand: &mut Summand, position: usize) {
        let thread = &self.process.nodes[summand.threads[position]];
        if let (&Node::If(ref condition, p, q), Ok(&[left, right])) =
            (thread, summand.evaluate(thread).as_deref())
        {
            let holds = condition.comparison.holds(left, right);
            summand.rewrite(&[position], [if holds { p } else { q }]);
        }
    }
}
