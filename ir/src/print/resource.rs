//! The syntax that the source calculus and the sharing calculus have in common.

use index_vec::{IndexVec, index_vec};

use super::{Chosen, Layout, Names, Page, Print, PrintError, Printed, Sign, Style, is_term_name};
use crate::process::Suffix;
use crate::term::{Bag, DefinitionId, Var};
use crate::{SlotIndex, deeper};

pub(crate) mod signs {
    use super::Sign;

    pub const LAMBDA: Sign = Sign("\\", "λ", r"\lambda ");
    pub const DOT: Sign = Sign::plain(". ", r".\,\allowbreak ");
    pub const SPACE: Sign = Sign::plain(" ", r"\,\allowbreak ");
    pub const COMMA: Sign = Sign::plain(", ", r",\allowbreak ");
    pub const SEMICOLON: Sign = Sign::plain("; ", r";\allowbreak ");
    pub const PLUS: Sign = Sign::plain(" + ", " + ");
    pub const OPEN_BAG: Sign = Sign("<", "⟨", r"\langle ");
    pub const CLOSE_BAG: Sign = Sign(">", "⟩", r"\rangle ");
    pub const OPEN_BRACE: Sign = Sign::plain("{", r"\{");
    pub const CLOSE_BRACE: Sign = Sign::plain("}", r"\}");
    pub const EMPTY_SLOT: Sign = Sign::plain("_", r"\_");
    pub const OK: Sign = Sign("ok", "✓", r"\checkmark ");
    pub const FAIL: Sign = Sign::plain("fail", r"\mathtt{fail}");
    pub const LET: Sign = Sign::plain("let ", r"\mathtt{let}\;");
}

/// The loosest form that may stand in a place without brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Place {
    Sum,
    Abstraction,
    Head,
}

/// A tree of one of the two λ-calculi.
pub(crate) trait TermTree: Sized {
    type Id: Copy + PartialEq;

    fn spellings(&self) -> &IndexVec<Var, Box<str>>;
    fn free(&self) -> &[Var];
    fn definitions(&self) -> impl Iterator<Item = (&str, Self::Id)>;
    fn root(&self) -> Self::Id;
    fn place(&self, node: Self::Id) -> Place;
    fn write(&self, node: Self::Id, out: &mut TermPrinter<'_, Self>) -> Print;
}

pub(crate) struct TermPrinter<'a, T: TermTree> {
    tree: &'a T,
    pub page: Page,
    mark: Option<T::Id>,
    names: Names<'a>,
    variables: IndexVec<Var, Option<Chosen>>,
    definitions: IndexVec<DefinitionId, Chosen>,
}

impl<'a, T: TermTree> TermPrinter<'a, T> {
    pub fn print(tree: &'a T, style: Style<T::Id>) -> Result<Printed, PrintError> {
        let spellings = tree
            .spellings()
            .iter()
            .map(|name| &**name)
            .chain(tree.definitions().map(|(name, _)| name));
        let mut out = Self {
            tree,
            page: Page::new(style.notation),
            mark: style.mark,
            // `in` is avoided as well, so that no printed term looks like the end of a `let`.
            names: Names::new(spellings, |name| is_term_name(name) && name != "in"),
            variables: index_vec![None; tree.spellings().len()],
            definitions: IndexVec::new(),
        };
        tree.free().iter().for_each(|&var| out.bind(var));
        for (name, body) in tree.definitions() {
            let name = out.names.bind(name, Suffix::Plain);
            let id = out.definitions.push(name);
            out.page.sign(signs::LET);
            out.defined(id)?;
            out.page.text(" = ");
            out.node(body, Place::Sum)?;
            out.page.text(";");
            match style.layout {
                Layout::OneLine => out.page.sign(signs::SPACE),
                Layout::Lines => out.page.new_line(0),
            }
        }
        out.node(tree.root(), Place::Sum)?;
        out.page.finish()
    }

    pub fn node(&mut self, node: T::Id, place: Place) -> Print {
        let is_bracketed = self.tree.place(node) < place;
        self.page.text(if is_bracketed { "(" } else { "" });
        let start = self.page.position();
        deeper(|| self.tree.write(node, self))?;
        if self.mark == Some(node) {
            self.page.mark_from(start);
        }
        self.page.text(if is_bracketed { ")" } else { "" });
        self.page.check_size()
    }

    pub fn bind(&mut self, var: Var) {
        self.variables[var] = Some(self.names.bind(&self.tree.spellings()[var], Suffix::Plain));
    }

    /// `var` keeps its spelling, for a binder that is written after its body.
    pub fn unbind(&mut self, var: Var) {
        if let Some(chosen) = self.variables[var] {
            self.names.unbind(chosen, Suffix::Plain);
        }
    }

    pub fn variable(&mut self, var: Var) -> Print {
        match self.variables[var] {
            Some(chosen) => self.page.name(self.names.text(chosen)),
            None => self.page.name(&self.tree.spellings()[var]),
        }
    }

    pub fn variables(&mut self, vars: &[Var]) -> Print {
        self.separated(vars, signs::COMMA, |out, &var| out.variable(var))
    }

    pub fn defined(&mut self, definition: DefinitionId) -> Print {
        self.page.name(self.names.text(self.definitions[definition]))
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
        self.node(function, Place::Head)?;
        self.page.sign(signs::SPACE);
        self.bag(bag)
    }

    /// ` {B/x}`
    pub fn substitution(&mut self, bag: &Bag<T::Id>, var: Var) -> Print {
        self.page.sign(signs::SPACE);
        self.page.sign(signs::OPEN_BRACE);
        self.bag(bag)?;
        self.page.text("/");
        self.variable(var)?;
        self.page.sign(signs::CLOSE_BRACE);
        Ok(())
    }

    /// `<a, b; c, _, d>`
    fn bag(&mut self, bag: &Bag<T::Id>) -> Print {
        self.page.sign(signs::OPEN_BAG);
        self.separated(&bag.linear, signs::COMMA, |out, &resource| out.node(resource, Place::Sum))?;
        if !matches!(*bag.slots, [] | [None]) {
            self.page.sign(signs::SEMICOLON);
            self.slots(&bag.slots)?;
        }
        self.page.sign(signs::CLOSE_BAG);
        Ok(())
    }

    pub fn slots(&mut self, slots: &[Option<T::Id>]) -> Print {
        self.separated(slots, signs::COMMA, |out, slot| match *slot {
            Some(term) => out.node(term, Place::Sum),
            None => {
                out.page.sign(signs::EMPTY_SLOT);
                Ok(())
            }
        })
    }

    /// `fail^{x, y}`
    pub fn failure(&mut self, held: &[Var]) -> Print {
        self.page.sign(signs::FAIL);
        if !held.is_empty() {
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
        self.separated(summands, signs::PLUS, |out, &summand| out.node(summand, Place::Abstraction))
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
