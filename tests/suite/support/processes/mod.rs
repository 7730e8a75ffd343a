//! Processes from a string of choices, with definitions and integers. The fuzz targets use this folder too.

mod arbitrary;
mod merging;
mod racing;
mod types;

use super::generate::Choices;
pub use arbitrary::arbitrary_process;
pub use merging::{Agreement, forced_merging, merging_agrees, run_process};
pub use racing::racing_process;
use types::{Form, Message, Scope, Session, Speakers};

/// Which expressions a typed process may have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    /// Each has a value.
    Total,
    /// Some may overflow or divide by zero.
    Partial,
}

/// A well-typed process that ends, and only speaks on its free names. So it is never stuck, and its
/// outcomes do not depend on the order of its steps.
pub fn typed_process(choices: &mut Choices<'_>, arithmetic: Arithmetic) -> String {
    let mut writer = Writer::new(choices, arithmetic);
    let free = ["r", "s"].map(|name| (name.to_owned(), writer.session(2, Speakers::OneEnd)));
    let scope =
        Scope { linear: free[..[1, 1, 2, 0][writer.below(4)]].to_vec(), ..Scope::default() };
    let process = writer.cut(scope);
    writer.declarations + &process
}

struct Writer<'a, 'b> {
    choices: &'a mut Choices<'b>,
    arithmetic: Arithmetic,
    declarations: String,
    names: u32,
    /// How many more forms may be written that no type calls for.
    detours: u32,
}

impl<'a, 'b> Writer<'a, 'b> {
    fn new(choices: &'a mut Choices<'b>, arithmetic: Arithmetic) -> Self {
        Self { choices, arithmetic, declarations: String::new(), names: 0, detours: 8 }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.choices.below(bound)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn session(&mut self, depth: u32, speakers: Speakers) -> Session {
        let speaks = |writer: &mut Self| speakers == Speakers::OneEnd || writer.below(2) == 0;
        let part = |writer: &mut Self| Box::new(writer.session(depth - 1, speakers));
        let form = match if depth == 0 { 0 } else { self.below(10) } {
            0 => Form::One,
            1 | 2 => Form::Put(part(self)),
            3 => Form::Tensor(part(self), part(self)),
            4 => Form::Select((0..=self.below(2)).map(|_| *part(self)).collect()),
            5 if speakers == Speakers::BothEnds => Form::Client(part(self)),
            5..=7 => Form::Maybe(part(self)),
            _ => {
                let message = |writer: &mut Self| {
                    Message((writer.below(4) == 3).then(|| *part(writer)), speaks(writer))
                };
                let round: Vec<_> = (0..self.below(3)).map(|_| message(self)).collect();
                let (name, exit) = (self.name("Loop"), part(self));
                let steps = round.iter().map(|Message(payload, is_sent)| {
                    let payload = payload.as_ref().map_or("int".into(), Session::text);
                    format!("{payload} {} ", if *is_sent { '*' } else { '|' })
                });
                let (steps, stop) = (steps.collect::<String>(), exit.text());
                self.declarations +=
                    &format!("type {name} = +{{more: {steps}{name}, stop: {stop}}};\n");
                Form::Loop { name, round, exit }
            }
        };
        Session(form, speaks(self))
    }

    /// Its value is small, unless the arithmetic is partial.
    fn integer(&mut self, names: &[String]) -> String {
        match self.below(3) {
            0 => self.expression(0, names),
            _ if self.arithmetic == Arithmetic::Partial && self.below(2) == 1 => {
                self.expression(2, names)
            }
            _ => format!("{} % 1009", self.expression(2, names)),
        }
    }

    fn expression(&mut self, depth: u32, names: &[String]) -> String {
        let form = self.below(if depth == 0 { 3 } else { 10 });
        let mut operand = || self.expression(depth - 1, names);
        match form {
            0 | 1 if !names.is_empty() => self.pick(&names[names.len().saturating_sub(3)..]),
            0..=2 => (self.below(12) as i64 - 3).to_string(),
            3 => format!("-({})", operand()),
            4..=6 => format!("({} {} {})", operand(), ["+", "-", "*"][form - 4], operand()),
            _ => {
                let left = operand();
                let (operator, right) = match (form, self.arithmetic) {
                    (9, Arithmetic::Total) => {
                        ("+", "1152921504606846976) / (1125899906842624".into())
                    }
                    (9, Arithmetic::Partial) => ("*", "1152921504606846976".into()),
                    (_, Arithmetic::Total) => {
                        (["/", "%"][form - 7], self.pick(&[2, 3, -1, -7]).to_string())
                    }
                    (_, Arithmetic::Partial) => (["/", "%"][form - 7], self.expression(0, names)),
                };
                format!("(({left} {operator} {right}))")
            }
        }
    }

    fn condition(&mut self, names: &[String]) -> String {
        let comparison = self.pick(&["==", "!=", "<", "<=", ">", ">="]);
        format!("{} {comparison} {}", self.integer(names), self.integer(names))
    }

    fn split(&mut self, scope: &Scope) -> [Scope; 2] {
        let mut sides = [scope.without_linear(), scope.without_linear()];
        scope.linear.iter().for_each(|name| sides[self.below(2)].linear.push(name.clone()));
        sides
    }

    /// It uses each linear name of `scope` to its end, and binds as tightly as a prefix.
    fn process(&mut self, scope: Scope) -> String {
        let detour = if self.detours == 0 { 0 } else { self.below(20) };
        self.detours -= u32::from(detour >= 12);
        match detour {
            12 | 13 => self.cut(scope),
            14 => {
                let condition = self.condition(&scope.integers);
                format!(
                    "if {condition} then {} else {}",
                    self.process(scope.clone()),
                    self.process(scope)
                )
            }
            15 | 16 if !scope.servers.is_empty() => {
                let ((server, called), session) = (self.pick(&scope.servers), self.name("c"));
                format!("call {server}({session}). {}", self.process(scope.with(&session, called)))
            }
            15 | 17 if scope.may_fail() => {
                format!("({} + {})", self.process(scope.clone()), self.process(scope))
            }
            16 if scope.may_fail() => self.permutation(scope),
            18 => {
                let (name, body) = (self.name("f"), self.process(scope.clone()));
                self.define(&name, &scope, &body)
            }
            _ if scope.linear.is_empty() => "0".to_owned(),
            _ => {
                let mut rest = scope;
                let (x, session) = rest.linear.remove(self.below(rest.linear.len()));
                if detour != 19 {
                    return self.action(&x, &session, rest);
                }
                let y = self.name("y");
                format!("new {y}. ([{x} <-> {y}] | {})", self.process(rest.with(&y, session)))
            }
        }
    }

    fn cut(&mut self, scope: Scope) -> String {
        let (x, session, [left, right]) =
            (self.name("x"), self.session(3, Speakers::BothEnds), self.split(&scope));
        let right = self.process(right.with(&x, session.dual()));
        format!("new {x}. ({} | {right})", self.process(left.with(&x, session)))
    }

    fn permutation(&mut self, scope: Scope) -> String {
        let session = Session(Form::Maybe(self.session(1, Speakers::BothEnds).into()), true);
        let (a, b) = (self.name("a"), self.name("b"));
        let [first, second] =
            [&a, &b].map(|name| self.process(scope.without_linear().with(name, session.dual())));
        let body = self.process(scope.with(&a, session.clone()).with(&b, session));
        format!("new {a}, {b}. (permute {a}, {b}. {body} | {first} | {second})")
    }

    /// Defines `name` with all of `scope` as its parameters, some with types, and gives an instance.
    fn define(&mut self, name: &str, scope: &Scope, body: &str) -> String {
        let linear = scope.linear.iter().map(|(_, session)| session.text());
        let servers = scope.servers.iter().map(|(_, called)| format!("?{}", called.text()));
        let types = linear.chain(servers).chain(scope.integers.iter().map(|_| "int".to_owned()));
        let declared = self.below(3);
        let parameter = |(name, ty): (String, String)| match declared {
            0 => name,
            1 if self.below(2) == 0 => name,
            _ => format!("{name}: {ty}"),
        };
        let parameters: Vec<_> = scope.names().into_iter().zip(types).map(parameter).collect();
        self.declarations += &format!("def {name}({}) = {body};\n", parameters.join(", "));
        format!("{name}({})", scope.names().join(", "))
    }

    /// The next action on `x`. Where its rule allows none of `rest`, that goes beside it.
    fn action(&mut self, x: &str, session: &Session, mut rest: Scope) -> String {
        let is_alone = match session {
            Session(Form::One, true) | Session(Form::Client(_), _) => true,
            Session(Form::Maybe(_), false) => !rest.may_fail(),
            _ => false,
        };
        if is_alone && !rest.linear.is_empty() {
            return format!(
                "({} | {})",
                self.action(x, session, rest.without_linear()),
                self.process(rest)
            );
        }
        let then = |writer: &mut Self, rest: Scope, next: &Session| {
            writer.process(rest.with(x, session.part(next)))
        };
        match (&session.0, session.1) {
            (Form::One, true) => format!("close {x}"),
            (Form::One, false) => format!("wait {x}. {}", self.process(rest)),
            (Form::Tensor(a, b), true) => {
                let (y, [left, right]) = (self.name("y"), self.split(&rest));
                format!(
                    "send {x}({y}). ({} | {})",
                    self.process(left.with(&y, (**a).clone())),
                    then(self, right, b)
                )
            }
            (Form::Tensor(a, b), false) => {
                let y = self.name("y");
                format!("recv {x}({y}). {}", then(self, rest.with(&y, a.dual()), b))
            }
            (Form::Put(a), true) => {
                format!("put {x}({}). {}", self.integer(&rest.integers), then(self, rest, a))
            }
            (Form::Put(a), false) => {
                let n = self.name("n");
                rest.integers.push(n.clone());
                format!("get {x}({n}). {}", then(self, rest, a))
            }
            (Form::Select(all), true) => {
                let label = self.below(all.len());
                format!("select {x} l{}. {}", label + 1, then(self, rest, &all[label]))
            }
            (Form::Select(all), false) => {
                let branch = |(a, label)| format!("l{label}: {}", then(self, rest.clone(), a));
                format!(
                    "case {x} {{{}}}",
                    all.iter().zip(1..).map(branch).collect::<Vec<_>>().join(", ")
                )
            }
            (Form::Maybe(_), true) if self.below(5) == 4 => {
                format!("(none {x} | {})", self.process(rest))
            }
            (Form::Maybe(a), true) => format!("some {x}. {}", then(self, rest, a)),
            (Form::Maybe(a), false) => {
                let dependents = rest.names()[..rest.linear.len()].join(", ");
                format!("await {x}({dependents}). {}", then(self, rest, a))
            }
            (Form::Client(a), _) => {
                let c = self.name("c");
                format!("serve {x}({c}). {}", self.process(rest.with(&c, a.dual())))
            }
            (Form::Loop { round, exit, .. }, _) => self.recursion(x, session, round, exit, rest),
        }
    }

    /// A definition that goes round a loop on `x`, by itself or through a second one. At the end that
    /// selects, its last parameter counts the rounds; at the other, it is any integer.
    fn recursion(
        &mut self,
        x: &str,
        session: &Session,
        round: &[Message],
        exit: &Session,
        mut rest: Scope,
    ) -> String {
        let (name, n, start) = (self.name("loop"), self.name("n"), self.below(4));
        rest.integers.push(n.clone());
        let scope = rest.clone().with(x, session.clone());
        let instance = |last: String| {
            let mut arguments = scope.names();
            arguments.splice(arguments.len() - 1.., [last]);
            format!("{name}({})", arguments.join(", "))
        };
        let (mut more, mut inner) = (String::new(), rest.without_linear());
        for Message(payload, is_sent) in round {
            let y = self.name("v");
            more += &match (payload, *is_sent == session.1) {
                (None, true) => format!("put {x}({}). (", self.integer(&inner.integers)),
                (None, false) => {
                    inner.integers.push(y.clone());
                    format!("get {x}({y}). (")
                }
                (Some(payload), sends) => {
                    let beside = self.process(inner.clone().with(&y, session.part(payload)));
                    format!("{} {x}({y}). ({beside} | ", if sends { "send" } else { "recv" })
                }
            };
        }
        let next = if session.1 { format!("{n} - 1") } else { self.integer(&inner.integers) };
        let mut again = instance(next);
        if self.below(3) == 2 {
            let second = self.name("again");
            again =
                self.define(&second, &Scope { integers: inner.integers, ..scope.clone() }, &again);
        }
        let more = more + &again + &")".repeat(round.len());
        let stop = self.process(rest.with(x, session.part(exit)));
        let body = match session.1 {
            true => {
                format!("if {n} <= 0 then select {x} stop. {stop} else select {x} more. {more}")
            }
            false => format!("case {x} {{more: {more}, stop: {stop}}}"),
        };
        self.define(&name, &scope, &body);
        instance(start.to_string())
    }
}
