//! An ordinary λ-term as a Haskell program.

use lampi_ir::term::{Node, NodeId, Term};

/// Prints the list of bits that `program` gives, by passing Haskell's own values through it. Its
/// closures have no tags and no checks.
pub const STREAM: &str = r#"import Unsafe.Coerce (unsafeCoerce)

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

/// Prints the normal form of `program` in the binary λ-calculus, as it is computed.
pub const NORMALISER: &str = r#"{-# LANGUAGE BangPatterns #-}
import Data.ByteString.Builder (Builder, char7, hPutBuilder)
import System.IO (stdout)

data Term = Lam (Term -> Term) | Level !Int | App Term Term

apply :: Term -> Term -> Term
apply (Lam body) argument = body argument
apply neutral argument = App neutral argument

quote :: Int -> Term -> Builder
quote !binders term = case term of
  Lam body -> zero <> zero <> quote (binders + 1) (body (Level binders))
  App function argument -> zero <> one <> quote binders function <> quote binders argument
  Level level -> unary (binders - level)

unary :: Int -> Builder
unary count = if count == 0 then zero else one <> unary (count - 1)

zero, one :: Builder
zero = char7 '0'
one = char7 '1'

main :: IO ()
main = hPutBuilder stdout (quote 0 program <> char7 '\n')

program :: Term
program = "#;

/// `runtime` is one of the two texts above.
pub fn program(runtime: &str, term: &Term) -> String {
    format!("{runtime}{}\n", expression(term, term.root))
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
