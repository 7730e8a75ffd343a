//! What a free name may have been meant as, given the names in scope where it stands.

use hashbrown::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use lampi_ir::term::{Node, NodeId, Var};
use lampi_ir::{Dialect, Span, deeper};

use super::{Facts, WARNINGS, run_together, similar_name, spelling};
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::lexer::{LETTER_SIGNS, is_number};
use crate::syntax::library::PRELUDE;

/// So many occurrences of one name are looked at.
const LOOKS_FOR_A_NAME: u8 = 4;

/// A look may go through the whole term, so a large term gets fewer: about this many nodes' worth.
const LOOKED_AT_NODES: usize = 1 << 20;

/// So many of the innermost binders are compared with a free name.
const NEAR_BINDERS: usize = 64;

/// A place where a name is free.
pub(super) struct Occurrence<'a> {
    pub name: &'a str,
    pub span: Span,
    /// From the inside out.
    pub near_binders: Vec<Var>,
    pub is_in_scope: &'a dyn Fn(&str) -> bool,
}

pub(super) fn warnings(facts: &Facts<'_>, is_stream: bool) -> Vec<Diagnostic> {
    let mut looks_left = index_vec![0; facts.term.names.len()];
    let free = facts.term.free.iter().filter(|&&var| !facts.imported.defines(facts.name(var)));
    free.for_each(|&var| looks_left[var] = LOOKS_FOR_A_NAME);
    let mut walk = Walk {
        facts,
        is_stream,
        looks_left,
        all_looks_left: (LOOKED_AT_NODES / facts.term.nodes.len()).clamp(WARNINGS, 256),
        open: Vec::new(),
        in_scope: HashMap::new(),
        remedies: HashSet::new(),
        warnings: Vec::new(),
    };
    for definition in &facts.term.definitions {
        walk.node(definition.body);
        *walk.in_scope.entry(&definition.name).or_default() += 1;
    }
    walk.node(facts.term.root);
    walk.warnings.extend(walk.slot_of_definition());
    walk.warnings
}

/// A flag that mends every name of one kind, and so is advised once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Remedy {
    Numerals,
    Letters,
}

struct Walk<'a> {
    facts: &'a Facts<'a>,
    is_stream: bool,
    looks_left: IndexVec<Var, u8>,
    all_looks_left: usize,
    open: Vec<Var>,
    in_scope: HashMap<&'a str, u32>,
    remedies: HashSet<Remedy>,
    warnings: Vec<Diagnostic>,
}

impl Walk<'_> {
    fn node(&mut self, id: NodeId) {
        let term = self.facts.term;
        deeper(|| {
            let bag = match &term.nodes[id] {
                &Node::Linear(var) | &Node::Slot(var, _) => return self.look_at(var, id),
                Node::Fail(held) => return held.iter().for_each(|&var| self.look_at(var, id)),
                &Node::Abs(var, body) => return self.under(var, body),
                Node::Sum(summands) => return summands.iter().for_each(|&it| self.node(it)),
                Node::Ok | Node::Defined(_) => return,
                Node::App(function, bag) => {
                    self.node(*function);
                    bag
                }
                Node::Sub(body, bag, var) => {
                    self.under(*var, *body);
                    bag
                }
            };
            bag.linear.iter().chain(bag.slots.iter().flatten()).for_each(|&it| self.node(it));
        });
    }

    fn under(&mut self, var: Var, body: NodeId) {
        let name = self.facts.name(var);
        self.open.push(var);
        *self.in_scope.entry(name).or_default() += 1;
        self.node(body);
        *self.in_scope.entry(name).or_default() -= 1;
        self.open.pop();
    }

    #[inline(never)]
    fn look_at(&mut self, var: Var, node: NodeId) {
        if self.looks_left[var] == 0 || self.all_looks_left == 0 || self.warnings.len() == WARNINGS
        {
            return;
        }
        self.all_looks_left -= 1;
        self.looks_left[var] -= 1;
        let is_in_scope = |name: &str| {
            self.in_scope.get(name).is_some_and(|&binders| binders > 0)
                || self.facts.imported.defines(name)
        };
        let occurrence = Occurrence {
            name: self.facts.name(var),
            span: self.facts.term.spans[node],
            near_binders: self.open.iter().rev().take(NEAR_BINDERS).copied().collect(),
            is_in_scope: &is_in_scope,
        };
        if let Some((warning, remedy)) = self.guess(&occurrence, node) {
            self.looks_left[var] = 0;
            if remedy.is_none_or(|remedy| self.remedies.insert(remedy)) {
                self.warnings.push(warning);
            }
        }
    }

    /// From the surest guess to the least sure.
    fn guess(&self, free: &Occurrence<'_>, node: NodeId) -> Option<(Diagnostic, Option<Remedy>)> {
        let facts = self.facts;
        let alone = |warning| (warning, None);
        let for_numerals = |warning| (warning, Some(Remedy::Numerals));
        let for_letters = |warning| (warning, Some(Remedy::Letters));
        (self.defined_elsewhere(free, true).map(alone))
            .or_else(|| self.numeral(free).map(for_numerals))
            .or_else(|| sign_as_letter(free).map(alone))
            .or_else(|| spelling::look_alike(facts, free).map(alone))
            .or_else(|| run_together::letters_in_scope(facts, free).map(for_letters))
            .or_else(|| self.defined_elsewhere(free, false).map(alone))
            .or_else(|| run_together::names_in_scope(free).map(alone))
            .or_else(|| run_together::swallowed_lambda(facts, free).map(alone))
            .or_else(|| self.unused_binder(free).map(alone))
            .or_else(|| run_together::likely_letters(facts, free).map(for_letters))
            .or_else(|| self.prelude_function(free, node).map(alone))
            .or_else(|| self.is_stream.then(|| alone(self.in_stream(free))))
    }

    /// A definition that is spelled the same, or else nearly so.
    fn defined_elsewhere(&self, free: &Occurrence<'_>, is_same: bool) -> Option<Diagnostic> {
        let help = if is_same {
            self.facts.unit.defined.iter().find(|name| ***name == *free.name)?;
            match self.facts.term.dialect {
                Dialect::Resource => BARE_NAME,
                Dialect::Ordinary => "a definition holds only after its own place, and a `let` only up to the end of its body",
            }
            .to_owned()
        } else {
            format!("did you mean `{}`?", similar_name(free.name, self.facts.definitions())?)
        };
        Some(not_a_definition(free.name, free.span).with_help(help))
    }

    /// `!name`, where `name` is imported into a resource term.
    fn slot_of_definition(&self) -> Option<Diagnostic> {
        let Facts { term, imported, binders, .. } = self.facts;
        let mut nodes =
            term.nodes.iter().zip(&term.spans).filter(|_| term.dialect == Dialect::Resource);
        nodes.find_map(|(node, &span)| match *node {
            Node::Slot(var, _) if binders[var].is_none() && imported.defines(&term.names[var]) => {
                Some(not_a_definition(&term.names[var], span).with_help(BARE_NAME))
            }
            _ => None,
        })
    }

    fn numeral(&self, free: &Occurrence<'_>) -> Option<Diagnostic> {
        let warning =
            is_number(free.name).then(|| unbound(free, "a free variable, not a number"))?;
        let warning = warning.with_help(format!("{BRING_PRELUDE} to read it as a Church numeral"));
        let is_bits = |token: &str| token.bytes().all(|digit| matches!(digit, b'0' | b'1'));
        let mut tokens = self.facts.text.lexer().tokens();
        Some(
            if free.name.starts_with('0')
                && free.name.len() > 1
                && tokens.all(|it| is_bits(it.text))
            {
                warning.with_help("if this is the binary λ-calculus, pass `--lang blc`")
            } else {
                warning
            },
        )
    }

    fn unused_binder(&self, free: &Occurrence<'_>) -> Option<Diagnostic> {
        let unused = free.near_binders.iter().filter(|&&var| !self.facts.is_used[var]);
        let words =
            unused.map(|&var| self.facts.name(var)).filter(|name| run_together::is_word(name));
        let similar = similar_name(free.name, words)?;
        // `x1` and `x2` differ on purpose.
        let stem =
            |name| str::trim_end_matches(name, |char: char| char.is_numeric() || char == '\'');
        (stem(similar) != stem(free.name)).then(|| {
            unbound(free, "a free variable").with_help(format!("did you mean `{similar}`?"))
        })
    }

    /// As an argument, a free `succ` or `true` is often a constant on purpose. At the head it is not.
    fn prelude_function(&self, free: &Occurrence<'_>, node: NodeId) -> Option<Diagnostic> {
        let term = self.facts.term;
        let (mut head, mut is_applied) = (term.root, false);
        for _ in 0..2 * self.facts.unit.bindings {
            if let Node::App(inner, _) | Node::Abs(_, inner) = term.nodes[head] {
                head = inner;
            }
        }
        while let Node::App(function, _) = term.nodes[head] {
            (head, is_applied) = (function, true);
        }
        let defines = |line: &str| line.split_once(" = ").is_some_and(|it| it.0 == free.name);
        let is_ordinary = term.dialect == Dialect::Ordinary;
        (head == node && is_applied && is_ordinary && PRELUDE.lines().any(defines)).then(|| {
            not_a_definition(free.name, free.span)
                .with_help(format!("{BRING_PRELUDE} for the built-in `{}`", free.name))
        })
    }

    fn in_stream(&self, free: &Occurrence<'_>) -> Diagnostic {
        let warning = unbound(free, "a free variable, and ends the stream if it is reached");
        match similar_name(free.name, free.near_binders.iter().map(|&var| self.facts.name(var))) {
            Some(similar) => warning.with_help(format!("did you mean `{similar}`?")),
            None => warning,
        }
    }
}

const BARE_NAME: &str =
    "a definition is used by its bare name, without `!` or an index, and only after its `;`";

const BRING_PRELUDE: &str = "pass `--prelude`, or begin with `import \"prelude\";`,";

fn sign_as_letter(free: &Occurrence<'_>) -> Option<Diagnostic> {
    let sign = free.name.chars().find(|char| LETTER_SIGNS.contains(char))?;
    let meaning = if sign == '·' { "the dot" } else { "λ" };
    Some(unbound(free, &format!("one free name, with `{sign}` as a letter")).with_help(format!(
        "the text cannot be read with `{sign}` as {meaning}; an abstraction is written `\\x. body`"
    )))
}

fn not_a_definition(name: &str, span: Span) -> Diagnostic {
    Diagnostic::warning(format!("`{}` is a free variable, not a definition", abridged(name)))
        .with_label(span, "nothing binds it here")
}

/// A warning that the name is `what`.
pub(super) fn unbound(free: &Occurrence<'_>, what: &str) -> Diagnostic {
    Diagnostic::warning(format!("`{}` is {what}", abridged(free.name)))
        .with_label(free.span, "nothing binds it here")
}
