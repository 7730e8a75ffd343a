//! Which variable a name means.

use hashbrown::HashMap;
use lampi_ir::term::Var;

use super::tree::TermBuilder;

#[derive(Debug, Default)]
pub(super) struct Scope<'a> {
    bound: HashMap<&'a str, Var>,
    /// The open binders, each with the variable that it hides.
    open: Vec<(&'a str, Option<Var>)>,
    free: HashMap<&'a str, Var>,
}

impl<'a> Scope<'a> {
    pub fn bind(&mut self, name: &'a str, tree: &mut TermBuilder) -> Var {
        let var = tree.bind(name);
        self.open.push((name, self.bound.insert(name, var)));
        var
    }

    /// Closes the innermost binder.
    pub fn unbind(&mut self) {
        match self.open.pop() {
            Some((name, Some(hidden))) => self.bound.insert(name, hidden),
            Some((name, None)) => self.bound.remove(name),
            None => None,
        };
    }

    pub fn is_bound(&self, name: &str) -> bool {
        self.bound.contains_key(name)
    }

    pub fn variable(&mut self, name: &'a str, tree: &mut TermBuilder) -> Var {
        if let Some(&var) = self.bound.get(name) {
            return var;
        }
        *self.free.entry(name).or_insert_with(|| {
            let var = tree.names.push(name.into());
            tree.free.push(var);
            var
        })
    }
}
