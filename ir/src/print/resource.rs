//! The syntax that the source calculus and the sharing calculus have in common.

use std::ops::Range;

use index_vec::{Idx, IndexVec, index_vec};

use super::signs::{self, paper};
use super::{
    Chosen, Layout, Mapped, Names, Page, Print, PrintError, Printed, Sign, Style, Surroundings,
    is_term_name,
};
use crate::vocabulary::{Bag, DefinitionId, Phrase, Suffix, Var};
use crate::{Notation, SlotIndex, deeper};

/// How tightly a form binds, or the loosest form that may stand somewhere without brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    Sum,
    Abstraction,
    Head,
}

/// A tree of one of the two λ-calculi.
pub(crate) trait TermTree: Sized {
    type Id: Idx;

    fn spellings(&self) -> &IndexVec<Var, Box<str>>;
    fn free(&self) -> &[Var];
    fn definitions(&self) -> impl Iterator<Item = (&str, Self::Id)>;
    fn root(&self) -> Self::Id;
    fn size(&self) -> usize;
    fn precedence(&self, node: Self::Id) -> Precedence;
    fn write(&self, node: Self::Id, out: &mut TermPrinter<'_, Self>) -> Print;
}

pub(crate) struct TermPrinter<'a, T: TermTree> {
    tree: &'a T,
    pub page: Page,
    mark: Option<T::Id>,
    /// Empty, unless the range of each node is wanted.
    ranges: IndexVec<T::Id, Option<Range<usize>>>,
    surroundings: Option<&'a Surroundings>,
    names: Names<'a>,
    variables: IndexVec<Var, Option<Chosen>>,
    /// Whether the variables keep the spellings that they have been given.
    has_named_all: bool,
    definitions: IndexVec<DefinitionId, Chosen>,
}

impl<'a, T: TermTree> TermPrinter<'a, T> {
    pub fn print(tree: &'a T, style: Style<T::Id>) -> Result<Printed, PrintError> {
        Self::print_within(None, tree, style)
    }

    pub fn print_within(
        surroundings: Option<&'a Surroundings>,
        tree: &'a T,
        style: Style<T::Id>,
    ) -> Result<Printed, PrintError> {
        let mut out = Self::new(surroundings, tree, style);
        out.program(style.layout)?;
        out.page.finish()
    }

    pub fn print_mapped(tree: &'a T, style: Style<T::Id>) -> Result<Mapped<T::Id>, PrintError> {
        let mut out = Self::new(None, tree, style);
        out.ranges = index_vec![None; tree.size()];
        out.program(style.layout)?;
        let text = out.take_text()?;
        let name = |var| out.variable(var).and_then(|()| out.take_text());
        let names = tree.spellings().indices().map(name).collect::<Result<_, _>>()?;
        Ok(Mapped { text, ranges: out.ranges, names })
    }

    pub fn for_phrases(
        tree: &'a T,
        notation: Notation,
    ) -> Result<impl FnMut(Phrase<'_, T::Id>) -> Result<String, PrintError>, PrintError> {
        let mut out = Self::new(None, tree, notation.into());
        out.program(Layout::OneLine)?;
        out.take_text()?;
        out.has_named_all = true;
        Ok(move |phrase: Phrase<'_, T::Id>| out.phrase(phrase).and_then(|()| out.take_text()))
    }

    fn new(surroundings: Option<&'a Surroundings>, tree: &'a T, style: Style<T::Id>) -> Self {
        let spellings = tree
            .spellings()
            .iter()
            .map(|name| &**name)
            .chain(tree.definitions().map(|(name, _)| name));
        // `in` is avoided as well, so that no printed term looks like the end of a `let`.
        let is_legal = |name: &str| is_term_name(name) && name != "in";
        let mut out = Self {
            tree,
            page: Page::new(style.notation),
            mark: style.mark,
            ranges: IndexVec::new(),
            surroundings,
            names: Names::new(surroundings, spellings, is_legal),
            variables: index_vec![None; tree.spellings().len()],
            has_named_all: false,
            definitions: IndexVec::new(),
        };
        for &var in tree.free() {
            match surroundings {
                Some(_) => out.variables[var] = Some(out.names.outermost(&tree.spellings()[var])),
                None => out.bind(var),
            }
        }
        out
    }

    fn take_text(&mut self) -> Result<String, PrintError> {
        let blank = Page::new(self.page.notation);
        Ok(std::mem::replace(&mut self.page, blank).finish()?.text)
    }

    fn program(&mut self, layout: Layout) -> Print {
        for (name, body) in self.tree.definitions() {
            let name = self.names.bind(name, Suffix::Plain);
            let id = self.definitions.push(name);
            self.page.sign(signs::LET);
            self.defined(id)?;
            self.page.text(" = ");
            self.node(body, Precedence::Sum)?;
            self.page.text(";");
            match layout {
                Layout::OneLine => self.page.sign(signs::SPACE),
                Layout::Lines => self.page.new_line(0),
            }
        }
        self.node(self.tree.root(), Precedence::Sum)
    }

    /// A bag shows all its slots here, so that `<x; _>` differs from its linear part `<x>`.
    pub fn phrase(&mut self, phrase: Phrase<'_, T::Id>) -> Print {
        let is_paper = self.is_paper();
        match phrase {
            Phrase::Term(node) => self.node(node, Precedence::Sum),
            Phrase::Variable(var) => self.variable(var),
            Phrase::Sum(summands) => self.sum(summands),
            Phrase::Sharing(body, shared, var) => self.sharing(body, shared, var),
            Phrase::Bag(bag) if is_paper => self.paper_bag(bag),
            Phrase::Resources(resources) if is_paper => self.resources(resources),
            Phrase::Slots(slots) if is_paper => self.slots(slots),
            Phrase::Bag(bag) => self.angled(&bag.linear, &bag.slots),
            Phrase::Resources(resources) => self.angled(resources, &[]),
            Phrase::Slots(slots) => self.angled(&[], slots),
        }
    }

    pub fn node(&mut self, node: T::Id, loosest: Precedence) -> Print {
        let is_bracketed = self.tree.precedence(node) < loosest;
        self.page.text(if is_bracketed { "(" } else { "" });
        let start = self.page.position();
        deeper(|| self.tree.write(node, self))?;
        if self.mark == Some(node) {
            self.page.mark_from(start);
        }
        if let Some(range) = self.ranges.get_mut(node) {
            *range = Some(start..self.page.position());
        }
        self.page.text(if is_bracketed { ")" } else { "" });
        self.page.check_size()
    }

    pub fn is_paper(&self) -> bool {
        self.page.notation == Notation::Paper
    }

    pub fn bind(&mut self, var: Var) {
        if !self.has_named_all {
            self.variables[var] = Some(self.names.bind(&self.tree.spellings()[var], Suffix::Plain));
        }
    }

    /// `var` keeps its spelling, for a binder that is written after its body.
    pub fn unbind(&mut self, var: Var) {
        if let Some(chosen) = self.variables[var].filter(|_| !self.has_named_all) {
            self.names.unbind(chosen, Suffix::Plain);
        }
    }

    pub fn variable(&mut self, var: Var) -> Print {
        match self.variables[var] {
            Some(chosen) => self.page.name(self.names.text(chosen)),
            None => self.page.name(&self.tree.spellings()[var]),
        }
    }

    fn variables(&mut self, vars: &[Var]) -> Print {
        self.separated(vars, signs::COMMA, |out, &var| out.variable(var))
    }

    pub fn defined(&mut self, definition: DefinitionId) -> Print {
        match self.surroundings.and_then(|it| it.folded_name(definition)) {
            Some(name) => self.page.name(name),
            None => self.page.name(self.names.text(self.definitions[definition])),
        }
    }

    /// `x[i]`
    pub fn slot_variable(&mut self, var: Var, index: SlotIndex) -> Print {
        self.variable(var)?;
        self.page.slot_index(index);
        Ok(())
    }

    /// `\x. `, with `x` in scope from here.
    pub fn binder(&mut self, var: Var) -> Print {
        self.bind(var);
        self.page.sign(signs::LAMBDA);
        self.variable(var)?;
        self.page.sign(signs::DOT);
        Ok(())
    }

    /// `M B`
    pub fn application(&mut self, function: T::Id, bag: &Bag<T::Id>) -> Print {
        self.node(function, Precedence::Head)?;
        self.page.sign(signs::SPACE);
        if !self.is_paper() {
            return self.bag(bag);
        }
        self.page.text("(");
        self.paper_bag(bag)?;
        self.page.text(")");
        Ok(())
    }

    /// ` {B/x}`
    pub fn substitution(&mut self, bag: &Bag<T::Id>, var: Var) -> Print {
        if self.is_paper() {
            self.page.latex(paper::OPEN_SUBSTITUTION);
            self.paper_bag(bag)?;
        } else {
            self.page.sign(signs::SPACE);
            self.page.sign(signs::OPEN_BRACE);
            self.bag(bag)?;
        }
        self.page.text("/");
        self.variable(var)?;
        self.page.sign_or_paper(signs::CLOSE_BRACE, paper::CLOSE_SUBSTITUTION);
        Ok(())
    }

    /// `M[x1, ..., xk <- x]`
    fn sharing(&mut self, body: T::Id, shared: &[Var], var: Var) -> Print {
        shared.iter().for_each(|&var| self.bind(var));
        self.node(body, Precedence::Head)?;
        shared.iter().for_each(|&var| self.unbind(var));
        self.page.text("[");
        self.variables(shared)?;
        self.page.sign(if shared.is_empty() { signs::SHARES_NONE } else { signs::SHARES });
        self.variable(var)?;
        self.page.text("]");
        Ok(())
    }

    /// One empty slot goes without saying.
    fn bag(&mut self, bag: &Bag<T::Id>) -> Print {
        self.angled(&bag.linear, if matches!(*bag.slots, [None]) { &[] } else { &bag.slots })
    }

    /// `<a, b; c, _, d>`
    fn angled(&mut self, resources: &[T::Id], slots: &[Option<T::Id>]) -> Print {
        self.page.sign(signs::OPEN_BAG);
        self.resources(resources)?;
        if !slots.is_empty() {
            self.page.sign(signs::SEMICOLON);
            self.slots(slots)?;
        }
        self.page.sign(signs::CLOSE_BAG);
        Ok(())
    }

    /// `C ⋆ U`
    fn paper_bag(&mut self, bag: &Bag<T::Id>) -> Print {
        self.resources(&bag.linear)?;
        self.page.latex(paper::STAR);
        self.slots(&bag.slots)
    }

    fn resources(&mut self, resources: &[T::Id]) -> Print {
        self.page.paper_only(if resources.is_empty() { paper::NO_RESOURCES } else { "" });
        for (position, &resource) in resources.iter().enumerate() {
            if position > 0 {
                self.page.sign_or_paper(signs::COMMA, paper::BETWEEN_RESOURCES);
            }
            self.item(resource, paper::CLOSE_RESOURCE)?;
        }
        Ok(())
    }

    pub fn slots(&mut self, slots: &[Option<T::Id>]) -> Print {
        for (position, &slot) in slots.iter().enumerate() {
            if position > 0 {
                self.page.sign_or_paper(signs::COMMA, paper::BETWEEN_SLOTS);
            }
            match slot {
                Some(content) => self.item(content, paper::CLOSE_SLOT)?,
                None => self.page.sign_or_paper(signs::EMPTY_SLOT, paper::EMPTY_SLOT),
            }
        }
        Ok(())
    }

    /// The paper gives each item of a bag brackets of its own.
    fn item(&mut self, item: T::Id, closing: &str) -> Print {
        self.page.paper_only(paper::OPEN_ITEM);
        self.node(item, Precedence::Sum)?;
        self.page.paper_only(closing);
        Ok(())
    }

    /// `fail^{x, y}`
    pub fn failure(&mut self, held: &[Var]) -> Print {
        self.page.sign(signs::FAIL);
        if held.is_empty() {
            self.page.paper_only(paper::NOTHING_HELD);
        } else {
            self.page.text("^{");
            self.variables(held)?;
            self.page.text("}");
        }
        Ok(())
    }

    pub fn success(&mut self) -> Print {
        self.page.sign(signs::OK);
        Ok(())
    }

    pub fn sum(&mut self, summands: &[T::Id]) -> Print {
        let write = |out: &mut Self, &summand: &T::Id| out.node(summand, Precedence::Abstraction);
        self.separated(summands, signs::PLUS, write)
    }

    fn separated<I>(
        &mut self,
        items: &[I],
        between: Sign,
        write: impl Fn(&mut Self, &I) -> Print,
    ) -> Print {
        items.iter().enumerate().try_for_each(|(position, item)| {
            if position > 0 {
                self.page.sign(between);
            }
            write(self, item)
        })
    }
}
