//! An ordinary λ-term as a Haskell program with untagged closures and no checks.

use lampi_ir::term::{Node, NodeId, Term};

/// Prints the list of bits that `program` gives, by passing Haskell's own values through it.
const RUNTIME: &str = r#"import Unsafe.Coerce (unsafeCoerce)

newtype Term = Lam { apply :: Term -> Term }

render :: Term -> String
render list = unsafeCoerce (apply (apply list onCell) (unsafeCoerce ""))
  where
    onCell = Lam $ \bit -> Lam $ \rest -> Lam $ \_ -> unsafeCoerce (digit bit : render rest)
    digit bit = unsafeCoerce (apply (apply bit (unsafeCoerce '0')) (unsafeCoerce '1')) :: Char

main :: IO ()
main = putStr (render (apply program (Lam $ \_ -> Lam id)))

program :: Term
program = "#;

pub fn program(term: &Term) -> String {
    format!("{RUNTIME}{}\n", expression(term, term.root))
}

fn expression(term: &Term, id: NodeId) -> String {
    let written = |id| expression(term, id);
    match &term.nodes[id] {
        Node::Slot(var, _) => format!("v{}", var.index()),
        Node::Abs(var, body) => format!(r"(Lam (\v{} -> {}))", var.index(), written(*body)),
        Node::App(function, bag) => {
            let argument = bag.slots[0].expect("an ordinary application has an argument");
            let binding = |var: usize, value, body| {
                format!("(let {{ v{var} = {} }} in {body})", written(value))
            };
            match (&term.nodes[*function], &term.nodes[argument]) {
                // The reader's own fixed-point combinator, which has no text, is Haskell's recursion.
                (Node::Abs(_, body), Node::Abs(itself, value))
                    if term.spans[*body] == term.spans[*function] =>
                {
                    binding(itself.index(), *value, format!("v{}", itself.index()))
                }
                (Node::Abs(var, body), _) => binding(var.index(), argument, written(*body)),
                _ => format!("(apply {} {})", written(*function), written(argument)),
            }
        }
        other => unreachable!("an ordinary λ-term has no {other:?}"),
    }
}
