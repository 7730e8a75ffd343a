//! Which variable a name means, and which definition a stray name may have meant.

use hashbrown::HashMap;
use lampi_ir::Span;
use lampi_ir::term::Var;

use super::tree::TermBuilder;
use crate::diagnostic::{Diagnostic, abridged};

/// Each comparison looks at every definition, so only this many free names are compared.
const COMPARED_NAMES: usize = 16;

/// The edit distance is quadratic, so longer names are not compared.
const COMPARED_BYTES: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Scope<'a> {
    bound: HashMap<&'a str, Var>,
    /// The open binders, each with the variable that it hides.
    open: Vec<(&'a str, Option<Var>)>,
    free: HashMap<&'a str, Var>,
    first_free_uses: Vec<(&'a str, Span)>,
    definitions: Vec<&'a str>,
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

    pub fn variable(&mut self, name: &'a str, span: Span, tree: &mut TermBuilder) -> Var {
        if let Some(&var) = self.bound.get(name) {
            return var;
        }
        *self.free.entry(name).or_insert_with(|| {
            let var = tree.names.push(name.into());
            tree.free.push(var);
            self.first_free_uses.push((name, span));
            var
        })
    }

    pub fn note_definition(&mut self, name: &'a str) {
        self.definitions.push(name);
    }

    /// The definition that is spelled most like `name`, if one is close.
    pub fn similar_definition(&self, name: &str) -> Option<&'a str> {
        if name.len() > COMPARED_BYTES {
            return None;
        }
        let allowed = name.chars().count() / 3;
        let close =
            self.definitions.iter().filter(|other| other.len().abs_diff(name.len()) <= 2 * allowed);
        let distances = close.map(|&other| {
            let differs_in_case =
                name.len() > 1 && other != name && other.eq_ignore_ascii_case(name);
            (
                if differs_in_case { allowed.min(1) } else { strsim::osa_distance(name, other) },
                other,
            )
        });
        let (distance, closest) = distances.min_by_key(|&(distance, _)| distance)?;
        (distance <= allowed).then_some(closest)
    }

    /// A warning for each free name that looks like a definition's. `same_name` explains why a name
    /// can be both free and defined.
    pub fn warnings(&self, same_name: &str) -> Vec<Diagnostic> {
        let warning = |&(name, span): &(&str, Span)| {
            let similar = self.similar_definition(name)?;
            let help = if similar == name {
                same_name.to_owned()
            } else {
                format!("did you mean `{similar}`?")
            };
            let message = format!("`{}` is a free variable, not a definition", abridged(name));
            Some(
                Diagnostic::warning(message)
                    .with_label(span, "nothing binds it here")
                    .with_help(help),
            )
        };
        self.first_free_uses.iter().take(COMPARED_NAMES).filter_map(warning).collect()
    }
}
