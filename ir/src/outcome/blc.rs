//! A normal form as the bits of the binary λ-calculus.

use std::fmt;

use super::pen::{Pen, Piece};
use super::{NormalForm, Occurrence, Outcome, Token, Variable, code};
use crate::limits;
use crate::print::PrintError;

const ABSTRACTION: Piece = Piece::new("00").unwrap();
const APPLICATION: Piece = Piece::new("01").unwrap();
const ONES: Piece = Piece::new("1111111111111111").unwrap();
/// 1ⁿ`0`, for each n below the length of [`ONES`].
static INDICES: [Piece; 16] = {
    let (mut indices, mut n) = ([ONES; _], 0);
    while n < indices.len() {
        indices[n] = Piece::new("1111111111111110".split_at(indices.len() - 1 - n).1).unwrap();
        n += 1;
    }
    indices
};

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
            !counts.may_be_open && bytes <= limits::PRINTED_BYTES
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
                    let mut left = index as usize;
                    while left >= INDICES.len() {
                        pen.put(ONES)?;
                        left -= INDICES.len();
                    }
                    pen.put(INDICES[left])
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
    // The depth of the next token, and how many arguments are still to come at that depth; then the
    // same for the depths outside it.
    let (mut depth, mut arguments, mut outer) = (0, 0_u32, Vec::new());
    let mut tokens = form.tokens();
    loop {
        while tokens.eat(code::ABSTRACTION) {
            visit(Node::Abstraction)?;
            if arguments > 0 {
                outer.push((depth, std::mem::take(&mut arguments)));
            }
            depth += 1;
        }
        while tokens.eat(code::APPLY) {
            visit(Node::Application)?;
            arguments += 1;
        }
        let mut head = tokens.clone();
        match tokens.first_slot().map(Variable::from_number) {
            Some(Variable::Bound(level)) => visit(Node::Index(depth - level))?,
            _ => return head.next().map_or(Ok(()), |token| Err(refuse(token))),
        }
        if arguments == 0 {
            let Some(next) = outer.pop() else { return Ok(()) };
            (depth, arguments) = next;
        }
        arguments -= 1;
    }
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
