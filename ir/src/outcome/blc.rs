//! A normal form as the bits of the binary λ-calculus.

use super::{BagShape, Occurrence, Outcome, Token, Variable};
use crate::print::{Page, PrintError};
use crate::{Notation, SlotIndex};

impl Outcome {
    /// The characters 0 and 1.
    pub fn print_blc(&self) -> Result<String, PrintError> {
        let Self::Normal(form) = self else {
            return Err(PrintError::NotBinary("no normal form"));
        };
        let mut page = Page::new(Notation::Ascii);
        // The depth of the next token, and of each argument that is still to come.
        let (mut depth, mut arguments) = (0, Vec::new());
        for token in form.tokens() {
            match token {
                Token::Abstraction => {
                    page.text("00");
                    depth += 1;
                }
                Token::Apply(BagShape::ORDINARY) => {
                    page.text("01");
                    arguments.push(depth);
                }
                Token::Variable(Occurrence {
                    variable: Variable::Bound(level),
                    slot: Some(SlotIndex::FIRST),
                }) => {
                    page.de_bruijn_index((depth - level) as usize);
                    depth = arguments.pop().unwrap_or(0);
                }
                other => return Err(PrintError::NotBinary(other.obstacle())),
            }
            page.check_size()?;
        }
        Ok(page.finish()?.text)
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
