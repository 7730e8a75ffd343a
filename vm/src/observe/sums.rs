//! Keeps the large sums of a normal form's slots out of its text until the whole form is read.
//!
//! The sum of a slot is copied, hashed and sorted once for each slot around it that has a sum too.
//! So a large one is stored here, once, and a *stand-in* takes its place: a count of no digits,
//! which no real sum has, followed by its number.

use hashbrown::HashMap;
use lampi_ir::outcome::{NormalForm, Token};

const STAND_IN: Token = Token::Times(0);
const LARGE_BYTES: usize = 256;

#[derive(Default)]
pub(super) struct LargeSums {
    numbers: HashMap<NormalForm, u32>,
    sums: Vec<NormalForm>,
    bytes: usize,
}

impl LargeSums {
    /// Replaces the sum that `form` ends with, from `start` on, if it is large. Equal sums get equal
    /// stand-ins.
    pub(super) fn abridge(&mut self, form: &mut NormalForm, start: usize) {
        if form.bytes() - start < LARGE_BYTES {
            return;
        }
        let number = *self.numbers.entry(form.suffix(start)).or_insert_with_key(|sum| {
            self.bytes += 2 * sum.bytes() + 6 * size_of::<NormalForm>();
            self.sums.push(sum.clone());
            self.sums.len() as u32 - 1
        });
        form.truncate(start);
        form.extend([STAND_IN, Token::Digit(number)]);
    }

    /// The whole text of a form that has stand-ins, in which the sums are still to be sorted.
    pub(super) fn expand(&self, form: &NormalForm) -> Option<NormalForm> {
        if self.sums.is_empty() || !form.tokens().any(|token| token == STAND_IN) {
            return None;
        }
        let (mut whole, mut open) = (NormalForm::default(), vec![form.tokens()]);
        while let Some(tokens) = open.last_mut() {
            match tokens.next() {
                Some(STAND_IN) if let Some(Token::Digit(number)) = tokens.next() => {
                    open.push(self.sums[number as usize].tokens());
                }
                Some(token) => whole.push(token),
                None => drop(open.pop()),
            }
        }
        Some(whole)
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}
