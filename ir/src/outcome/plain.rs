//! A quick way to print a large *plain* normal form: one of abstractions, ordinary applications and
//! the first slots of variables. It gives the text of [`Printer::print`], and never holds it whole.

use std::fmt;

use super::pen::{Pen, Piece};
use super::{NormalForm, Outcome, Printer, Variable, code};
use crate::print::{Sign, signs};
use crate::{Dialect, Notation, limits};

/// A smaller form is printed before the pieces of this one would be ready.
const LARGE_BYTES: usize = 1 << 10;

/// A plain normal form whose text is within the limit, and which displays as that.
#[derive(Debug)]
pub struct PlainText<'a> {
    printer: &'a Printer<'a>,
    form: &'a NormalForm,
    /// `\v`, `v` and `. `
    binder: Piece,
    stem: Piece,
    dot: Piece,
    /// What follows the name of a variable.
    slot: &'static str,
    /// What stands before and after an argument.
    open: Piece,
    close: Piece,
}

impl Printer<'_> {
    /// Gives nothing for an outcome that is better left to [`Self::print`].
    pub fn plain<'a>(&'a self, outcome: &'a Outcome, notation: Notation) -> Option<PlainText<'a>> {
        let Outcome::Normal(form) = outcome else { return None };
        let spelling: fn(Sign) -> &'static str = match notation {
            _ if form.bytes() < LARGE_BYTES => return None,
            Notation::Ascii => |sign| sign.0,
            Notation::Unicode => |sign| sign.1,
            _ => return None,
        };
        let [space, dot] = [signs::SPACE, signs::DOT].map(spelling);
        let (slot, open, close) = match self.dialect {
            Dialect::Ordinary => ("", format!("{space}("), ")"),
            _ => {
                let open = [signs::SPACE, signs::OPEN_BAG, signs::SEMICOLON].map(spelling).concat();
                ("[1]", open, spelling(signs::CLOSE_BAG))
            }
        };
        let binder = format!("{}{}", spelling(signs::LAMBDA), self.stem);

        let counts = form.plain_counts()?;
        let digits = counts.abstractions.max(1).ilog10() as usize + 1;
        let names = self.free.iter().map(|free| free.name.len()).chain([self.stem.len() + digits]);
        let argument = open.len() + names.max()? + slot.len() + close.len();
        let most_bytes = (counts.applications + 1)
            .checked_mul(argument)?
            .checked_add(counts.abstractions * (binder.len() + digits + dot.len()))?;
        (most_bytes <= limits::PRINTED_BYTES).then_some(PlainText {
            printer: self,
            form,
            binder: Piece::new(&binder)?,
            stem: Piece::new(&self.stem)?,
            dot: Piece::new(dot)?,
            slot,
            open: Piece::new(&open)?,
            close: Piece::new(close)?,
        })
    }
}

/// A head with `arguments` after the one that is being printed.
struct OpenHead {
    depth: u32,
    brackets: u32,
    arguments: u32,
}

impl PlainText<'_> {
    /// The text of each variable that takes one byte, if it is short.
    fn short_names(&self) -> Vec<Option<Piece>> {
        let name = |number| match Variable::from_number(number) {
            Variable::Free(at) => Some(self.printer.free.get(at as usize)?.name.to_string()),
            Variable::Bound(depth) => Some(format!("{}{depth}", self.printer.stem)),
        };
        let numbers = 0..=u64::from(u8::MAX - code::SHORT);
        numbers.map(|number| Piece::new(&(name(number)? + self.slot))).collect()
    }
}

impl fmt::Display for PlainText<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SPACE: Piece = Piece::new(signs::SPACE.0).unwrap();
        let (mut chunk, names) = ([0; _], self.short_names());
        let (mut pen, mut tokens) = (Pen::new(&mut chunk, out), self.form.tokens());
        let are_variables_bare = self.printer.dialect == Dialect::Ordinary;
        // The depth of the next term, and the brackets that end with it.
        let (mut depth, mut brackets, mut heads) = (0, 0, Vec::new());
        loop {
            while tokens.eat(code::ABSTRACTION) {
                pen.put(self.binder)?;
                pen.number(depth)?;
                pen.put(self.dot)?;
                depth += 1;
            }
            let mut arguments = 0;
            while tokens.eat(code::APPLY) {
                arguments += 1;
            }
            let number = tokens.first_slot().ok_or(fmt::Error)?;
            match (names.get(number as usize), Variable::from_number(number)) {
                (Some(&Some(name)), _) => pen.put(name)?,
                (_, Variable::Free(at)) => {
                    pen.text(&self.printer.free[at as usize].name)?;
                    pen.text(self.slot)?;
                }
                (_, Variable::Bound(depth)) => {
                    pen.put(self.stem)?;
                    pen.number(depth)?;
                    if !are_variables_bare {
                        pen.text(self.slot)?;
                    }
                }
            }
            if arguments == 0 {
                for _ in 0..brackets {
                    pen.put(self.close)?;
                }
                let Some(head) = heads.pop() else { return pen.flush() };
                OpenHead { depth, brackets, arguments } = head;
            }
            if arguments > 1 {
                let brackets = std::mem::take(&mut brackets);
                heads.push(OpenHead { depth, brackets, arguments: arguments - 1 });
            }
            if are_variables_bare && tokens.is_at_variable() {
                pen.put(SPACE)?;
            } else {
                pen.put(self.open)?;
                brackets += 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SlotIndex;
    use crate::bytecode::FreeVariable;
    use crate::outcome::{BagShape, Occurrence, Outcomes, Token};

    const FREE: u32 = 200;

    /// A normal form of about `size` heads, whose shape comes from `seed`.
    fn normal_form(size: u32, mut seed: u64) -> NormalForm {
        let mut below = |bound: u32| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as u32 % bound
        };
        let (mut form, mut depths) = (NormalForm::default(), vec![0]);
        for heads in 0.. {
            let Some(outer) = depths.pop() else { break };
            let (depth, least) = (outer + below(3), u32::from(depths.is_empty()));
            let arguments = if heads < size { least + below(3) } else { 0 };
            form.extend((outer..depth).map(|_| Token::Abstraction));
            form.extend((0..arguments).map(|_| Token::Apply(BagShape::ORDINARY)));
            depths.extend((0..arguments).map(|_| depth));
            let variable = match below(FREE + depth) {
                free @ ..FREE => Variable::Free(free),
                bound => Variable::Bound(bound - FREE),
            };
            form.push(Token::Variable(Occurrence { variable, slot: Some(SlotIndex::FIRST) }));
        }
        form
    }

    #[test]
    fn it_gives_the_text_of_the_general_printer() {
        // One of the names is `v0`, so that the stem has a prime.
        let name =
            |at: u32| format!("{}{at}", "vé".repeat(at as usize % 9 + 1).trim_end_matches('é'));
        let free = (0..FREE).map(|at| FreeVariable { name: name(at), shared: 0 });
        for (seed, dialect) in
            (0..6).zip([Dialect::Ordinary, Dialect::Resource].into_iter().cycle())
        {
            let outcomes =
                Outcomes { free: free.clone().collect(), dialect, ..Outcomes::default() };
            let (printer, outcome) = (outcomes.printer(), Outcome::Normal(normal_form(9000, seed)));
            for notation in [Notation::Ascii, Notation::Unicode] {
                let quick = printer.plain(&outcome, notation).unwrap().to_string();
                assert!(quick == printer.print(&outcome, notation).unwrap(), "seed {seed}");
            }
        }
    }
}
