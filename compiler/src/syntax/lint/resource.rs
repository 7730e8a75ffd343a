//! An ordinary λ-term that is read as a resource term, in which it fails.

use hashbrown::HashSet;
use lampi_ir::Dialect;
use lampi_ir::term::{Node, NodeId};

use super::Facts;
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::lexer::Kind;

/// With no bag, every variable is linear and no resource is ever given. So a β-step can only drop its
/// argument, and the term fails as soon as one meets a binder that is used.
pub(super) fn ordinary_term(facts: &Facts<'_>) -> Option<Diagnostic> {
    let term = facts.term;
    let mut tokens = facts.text.lexer().tokens();
    if term.dialect != Dialect::Resource
        || tokens.any(|token| matches!(token.kind, Kind::Mark('<' | '!' | '[' | '{' | '^')))
    {
        return None;
    }
    // Each node with the number of arguments that wait on it.
    let mut todo: Vec<(NodeId, usize)> = vec![(term.root, 0)];
    let mut seen = HashSet::new();
    while let Some((node, waiting)) = todo.pop() {
        match &term.nodes[node] {
            &Node::Abs(var, _) if waiting > 0 && facts.is_used[var] => {
                let name = abridged(facts.name(var));
                return Some(
                    Diagnostic::warning("this is read as a resource term, and as one it fails")
                        .with_label(
                            facts.binder(var),
                            format!("`{name}` is linear, and its argument is no linear resource"),
                        )
                        .with_help(
                            "for an ordinary λ-term, pass `--lang lam` or use the extension .lam",
                        )
                        .with_help(format!(
                            "or pass the argument in a bag, `M <N>`, or use it as `!{name}`"
                        )),
                );
            }
            &Node::Abs(_, body) => todo.push((body, waiting.saturating_sub(1))),
            Node::App(function, bag) => {
                todo.extend(bag.slots.iter().flatten().map(|&argument| (argument, 0)));
                todo.push((*function, waiting + 1));
            }
            Node::Sum(summands) => todo.extend(summands.iter().map(|&summand| (summand, waiting))),
            &Node::Defined(id) if seen.len() < term.nodes.len() && seen.insert((id, waiting)) => {
                todo.push((term.definitions[id].body, waiting));
            }
            _ => {}
        }
    }
    None
}
