//! Terms from a string of choices. The fuzz targets use this file too.

/// Once the bytes run out every choice is 0, which always leads to the smallest term.
pub struct Choices<'a> {
    bytes: &'a [u8],
    names: u32,
}

/// Which bags a typed term may have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    /// The term is well-typed.
    Exact,
    /// It is well-formed: sizes may be wrong, slots empty, and `fail` occurs.
    Loose,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Type {
    Unit,
    Arrow { arity: usize, resource: Box<Type>, slots: Vec<Type>, result: Box<Type> },
}

/// An occurrence, such as `x` or `x[2]`, and its type.
type Typed = (String, Type);

impl<'a> Choices<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, names: 0 }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.bytes.split_off_first().map_or(0, |&byte| usize::from(byte) % bound)
    }

    fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == times - 1
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn split<T: Clone>(&mut self, items: &[T], parts: usize) -> Vec<Vec<T>> {
        let mut split = vec![Vec::new(); parts];
        items.iter().for_each(|item| split[self.below(parts)].push(item.clone()));
        split
    }

    /// Any term that the reader accepts: with definitions, free variables, sums and failures.
    pub fn untyped(&mut self) -> String {
        let mut scope: Vec<String> = ["!a", "!b", "c[2]"].map(String::from).into();
        let mut text = String::new();
        for _ in 0..self.below(3) {
            let (name, body) = (self.name("d"), self.any_term(2, &[], &scope));
            text += &format!("let {name} = {body}; ");
            scope.push(name);
        }
        let free: Vec<_> =
            (0..self.below(4)).map(|_| ["p", "q"][self.below(2)].to_owned()).collect();
        text + &self.any_term(4, &free, &scope)
    }

    /// It has each of `linear` once, and may use whatever is in `scope`.
    fn any_term(&mut self, depth: u32, linear: &[String], scope: &[String]) -> String {
        let form = if depth == 0 { 0 } else { self.below(12) };
        match (form, linear) {
            (0 | 1, []) if self.one_in(8) => ["ok", "fail"][self.below(2)].into(),
            (0 | 1, []) => scope[scope.len() - 1 - self.below(scope.len().min(5))].clone(),
            (0 | 1, [only]) => only.clone(),
            (0 | 1, _) if self.one_in(8) => format!("fail^{{{}}}", linear.join(", ")),
            (0 | 1, [first, rest @ ..]) => {
                format!("{first} <{}>", rest.join(["> <", ", "][self.below(2)]))
            }
            (2, _) => {
                let [one, other] = [(); 2].map(|()| self.any_term(depth - 1, linear, scope));
                format!("({one} + {other})")
            }
            (3 | 4, _) => {
                let arity = self.below(3);
                let (x, body) = self.any_body(depth, arity, linear, scope);
                format!(r"(\{x}. {body})")
            }
            _ => {
                let size = [0, 0, 1, 1, 2, 3][self.below(6)];
                let parts = self.split(linear, size + 1);
                let resources: Vec<_> = match (self.one_in(4), &parts[1..]) {
                    (true, rest) if rest.iter().all(Vec::is_empty) => {
                        vec![self.any_term(depth - 1, &[], scope); size]
                    }
                    (_, rest) => {
                        rest.iter().map(|part| self.any_term(depth - 1, part, scope)).collect()
                    }
                };
                let slots: Vec<_> = (0..=self.below(2))
                    .map(|_| {
                        if self.one_in(10) {
                            "_".into()
                        } else {
                            self.any_term(depth - 1, &[], scope)
                        }
                    })
                    .collect();
                let bag = format!("<{}; {}>", resources.join(", "), slots.join(", "));
                if form < 8 {
                    return format!("({}) {bag}", self.any_term(depth - 1, &parts[0], scope));
                }
                let arity = if self.one_in(12) { self.below(4) } else { size };
                let (x, body) = self.any_body(depth, arity, &parts[0], scope);
                if form == 8 {
                    format!("({body}) {{{bag}/{x}}}")
                } else {
                    format!(r"(\{x}. {body}) {bag}")
                }
            }
        }
    }

    fn any_body(
        &mut self,
        depth: u32,
        arity: usize,
        linear: &[String],
        scope: &[String],
    ) -> (String, String) {
        let x = self.name("x");
        let second = self.one_in(3).then(|| format!("{x}[2]"));
        let scope: Vec<_> = scope.iter().cloned().chain(second).chain([format!("!{x}")]).collect();
        let body = self.any_term(depth - 1, &[&vec![x.clone(); arity], linear].concat(), &scope);
        (x, body)
    }

    /// A term that is built from a typing derivation.
    pub fn typed(&mut self, fit: Fit) -> String {
        let free = vec![("p".to_owned(), self.any_type(1)); self.below(3)];
        let goal = self.any_type(1);
        self.of_type(4, &goal, &free, &[], fit)
    }

    fn any_type(&mut self, depth: u32) -> Type {
        if depth == 0 || self.below(2) == 0 {
            return Type::Unit;
        }
        let result = self.any_type(depth - 1);
        self.arrow(depth, result)
    }

    fn arrow(&mut self, depth: u32, result: Type) -> Type {
        let (arity, resource) = (self.below(4), Box::new(self.any_type(depth - 1)));
        let slots = (0..=self.below(2)).map(|_| self.any_type(depth - 1)).collect();
        Type::Arrow { arity, resource, slots, result: Box::new(result) }
    }

    fn of_type(
        &mut self,
        depth: u32,
        goal: &Type,
        linear: &[Typed],
        scope: &[Typed],
        fit: Fit,
    ) -> String {
        let form = if depth == 0 { 0 } else { self.below(10) };
        let gives_goal =
            |(_, ty): &Typed| matches!(ty, Type::Arrow { result, .. } if **result == *goal);
        match (form, goal) {
            (0, _) => self.leaf(goal, linear, scope, fit),
            (1, _) => {
                let [one, other] =
                    [(); 2].map(|()| self.of_type(depth - 1, goal, linear, scope, fit));
                format!("({one} + {other})")
            }
            (2..=6, Type::Arrow { .. }) => {
                let (x, body) = self.body(depth, goal, linear, scope, fit);
                format!(r"(\{x}. {body})")
            }
            (2..=5, _) if let Some(position) = linear.iter().position(gives_goal) => {
                let mut rest = linear.to_vec();
                let (x, function) = rest.remove(position);
                let (unplaced, bag) = self.bag(depth, &function, &rest, scope, fit);
                self.with_unplaced(format!("{x} {bag}"), &unplaced)
            }
            _ => {
                let function = self.arrow(2, goal.clone());
                let parts = self.split(linear, 2);
                let (unplaced, bag) = self.bag(depth, &function, &parts[1], scope, fit);
                let linear = [unplaced, parts[0].clone()].concat();
                if form < 4 {
                    return format!(
                        "({}) {bag}",
                        self.of_type(depth - 1, &function, &linear, scope, fit)
                    );
                }
                let (x, body) = self.body(depth, &function, &linear, scope, fit);
                if form == 4 {
                    format!("({body}) {{{bag}/{x}}}")
                } else {
                    format!(r"(\{x}. {body}) {bag}")
                }
            }
        }
    }

    fn leaf(&mut self, goal: &Type, linear: &[Typed], scope: &[Typed], fit: Fit) -> String {
        let fetch = scope.iter().rev().find(|(_, ty)| ty == goal);
        if fit == Fit::Loose && self.one_in(12) {
            let held: Vec<_> = linear.iter().map(|(x, _)| &**x).collect();
            return if held.is_empty() {
                "fail".into()
            } else {
                format!("fail^{{{}}}", held.join(", "))
            };
        }
        match (linear.iter().position(|(_, ty)| ty == goal), fetch) {
            (Some(position), _) => {
                let mut rest = linear.to_vec();
                let (x, _) = rest.remove(position);
                self.with_unplaced(x, &rest)
            }
            (None, Some((fetch, _))) if self.below(4) > 0 => {
                self.with_unplaced(fetch.clone(), linear)
            }
            _ => {
                let head = self.constant();
                linear.iter().fold(head, |head, (x, _)| format!("{head} <{x}>"))
            }
        }
    }

    /// `ok` and a new free variable have every type.
    fn constant(&mut self) -> String {
        if self.below(2) == 0 { "ok".into() } else { self.name("!c") }
    }

    /// Gives `term` to a constant, along with the variables that found no place in it.
    fn with_unplaced(&mut self, term: String, unplaced: &[Typed]) -> String {
        match unplaced {
            [] => term,
            _ => unplaced.iter().fold(format!("{} <{term}>", self.constant()), |head, (x, _)| {
                format!("{head} <{x}>")
            }),
        }
    }

    fn body(
        &mut self,
        depth: u32,
        function: &Type,
        linear: &[Typed],
        scope: &[Typed],
        fit: Fit,
    ) -> (String, String) {
        let Type::Arrow { arity, resource, slots, result } = function else {
            unreachable!("only arrows have bodies")
        };
        let x = self.name("x");
        let linear = [&vec![(x.clone(), (**resource).clone()); *arity], linear].concat();
        let slots = (1..).zip(slots).map(|(index, ty)| (format!("{x}[{index}]"), ty.clone()));
        let scope: Vec<_> = scope.iter().cloned().chain(slots).collect();
        let body = self.of_type(depth - 1, result, &linear, &scope, fit);
        (x, body)
    }

    /// Also gives back the variables that an empty bag could not take.
    fn bag(
        &mut self,
        depth: u32,
        function: &Type,
        linear: &[Typed],
        scope: &[Typed],
        fit: Fit,
    ) -> (Vec<Typed>, String) {
        let Type::Arrow { arity, resource, slots, .. } = function else {
            unreachable!("only arrows take bags")
        };
        let size = if fit == Fit::Loose && self.one_in(5) { self.below(4) } else { *arity };
        let parts = if size == 0 { Vec::new() } else { self.split(linear, size) };
        let resources: Vec<_> =
            parts.iter().map(|part| self.of_type(depth - 1, resource, part, scope, fit)).collect();
        let extra = self.one_in(4).then(|| self.any_type(1));
        let slots: Vec<_> = (slots.iter().chain(&extra))
            .map(|ty| match fit == Fit::Loose && self.one_in(8) {
                true => "_".into(),
                false => self.of_type(depth - 1, ty, &[], scope, fit),
            })
            .collect();
        let unplaced = if size == 0 { linear.to_vec() } else { Vec::new() };
        (unplaced, format!("<{}; {}>", resources.join(", "), slots.join(", ")))
    }
}
