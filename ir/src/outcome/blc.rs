//! A normal form as the bits of the binary λ-calculus.

use std::fmt;

use super::pen::{Pen, Piece};
use super::{BagShape, NormalForm, Occurrence, Outcome, Token, Variable};
use crate::print::PrintError;
use crate::{SlotIndex, limits};

const ABSTRACTION: Piece = Piece::new("00").unwrap();
const APPLICATION: Piece = Piece::new("01").unwrap();
const ONES: Piece = Piece::new("1111111111111111").unwrap();

/// A closed ordinary normal form, which displays as the characters 0 and 1.
#[derive(Clone, Copy, Debug)]
pub struct Bits<'a>(&'a NormalForm);

/// A node of the binary λ-calculus.
enum Node {
    Abstraction,
    Application,
    Index(u32),
}

impl Outcome {
    /// Finds any error before a bit is written, so that the bits need not be held.
    pub fn bits(&self) -> Result<Bits<'_>, PrintError> {
        let Self::Normal(form) = self else {
            return Err(PrintError::NotBinary("no normal form"));
        };
        let surely_fits = form.plain_counts().is_some_and(|counts| {
            let indices = (counts.applications + 1).saturating_mul(counts.abstractions + 1);
            let bytes = indices.saturating_add(2 * (counts.abstractions + counts.applications));
            !counts.has_free_variable && bytes <= limits::PRINTED_BYTES
        });
        if !surely_fits {
            let mut bytes = 0;
            let count = |node| {
                bytes += if let Node::Index(index) = node { index as usize + 1 } else { 2 };
                if bytes > limits::PRINTED_BYTES { Err(PrintError::TooLong) } else { Ok(()) }
            };
            walk(form, count, |token| PrintError::NotBinary(token.obstacle()))?;
        }
        Ok(Bits(form))
    }
}

impl fmt::Display for Bits<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chunk = [0; _];
        let mut pen = Pen::new(&mut chunk, out);
        walk(
            self.0,
            #[inline(always)]
            |node| match node {
                Node::Abstraction => pen.put(ABSTRACTION),
                Node::Application => pen.put(APPLICATION),
                Node::Index(index) => {
                    for _ in 0..index / Piece::ONES {
                        pen.put(ONES)?;
                    }
                    pen.put(Piece::ones_and_zero(index % Piece::ONES))
                }
            },
            |_| fmt::Error,
        )?;
        pen.flush()
    }
}

/// Shows each node to `visit`, up to a token that has no binary form.
#[inline(always)]
fn walk<E>(
    form: &NormalForm,
    mut visit: impl FnMut(Node) -> Result<(), E>,
    refuse: impl Fn(Token) -> E,
) -> Result<(), E> {
    // The depth of the next token, and of each argument that is still to come.
    let (mut depth, mut arguments) = (0, Vec::new());
    for token in form.tokens() {
        match token {
            Token::Abstraction => {
                visit(Node::Abstraction)?;
                depth += 1;
            }
            Token::Apply(BagShape::ORDINARY) => {
                visit(Node::Application)?;
                arguments.push(depth);
            }
            Token::Variable(Occurrence {
                variable: Variable::Bound(level),
                slot: Some(SlotIndex::FIRST),
            }) => {
                visit(Node::Index(depth - level))?;
                depth = arguments.pop().unwrap_or(0);
            }
            other => return Err(refuse(other)),
        }
    }
    Ok(())
}

impl Token {
    /// What keeps a term with this token from being a closed ordinary one.
    pub(crate) fn obstacle(self) -> &'static str {
        match self {
            Self::Apply(_) => "a bag that is not one slot",
            Self::Variable(Occurrence { slot: None, .. }) => "a linear variable",
            Self::Variable(Occurrence { variable: Variable::Free(_), .. }) => "a free variable",
            Self::Variable(_) => "an index other than 1",
            Self::Fail => "a `fail`",
            Self::Ok => "an `ok`",
            _ => "a sum",
        }
    }
}
