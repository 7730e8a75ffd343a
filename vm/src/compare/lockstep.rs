//! Compares two normal forms head by head, from the left, while they are being computed.
//!
//! For η, the side with fewer abstractions is expanded: it gets the binders that it lacks, and their
//! variables as further arguments. Its own variables are then renumbered past the new binders.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lampi_ir::SlotIndex;
use lampi_ir::outcome::{
    BagShape, Mismatch, NormalForm, Occurrence, Outcomes, Spine, Token, Variable, code,
};

use super::parts::{self, Halt, NextPart, Run};
use super::path::{Frame, Path};
use super::{Equality, Operand, SideError, Union, Verdict, common_dialect};
use crate::run::Options;
use crate::run::budget::{Account, Budget};
use crate::run::machine::Fault;

/// Gives nothing if only a search can tell.
pub(super) fn compare(
    operands: [&dyn Operand; 2],
    equality: Equality,
    options: &Options,
    budget: &Arc<Budget>,
) -> Result<Option<Verdict>, SideError> {
    let run = Run { options, budget, is_over: &AtomicBool::new(false) };
    let verdict = std::thread::scope(|scope| {
        let _end = End(run.is_over);
        let start = |side: usize| parts::start(operands[side], run, scope).map_err(halt_of(side));
        let ((left_free, left), (right_free, right)) = (start(0)?, start(1)?);
        let Union { free, positions: [left_free, right_free] } =
            Union::of([&left_free, &right_free]);
        let are_numbered_alike =
            left_free.iter().zip(&right_free).all(|(left, right)| left == right);
        let sides = [Side::new(0, left, left_free), Side::new(1, right, right_free)];
        let mismatch =
            Lockstep { sides, are_numbered_alike, equality, path: Path::new(Account::new(budget)) }
                .run()?;
        let names = Outcomes { counts: Vec::new(), free, dialect: common_dialect(operands) };
        Ok(mismatch.map_or(Verdict::Equal, |mismatch| Verdict::Mismatch { mismatch, names }))
    });
    match verdict.map_err(|halt: SideHalt| *halt) {
        Ok(verdict) => Ok(Some(verdict)),
        Err((_, Halt::NeedsSearch)) => Ok(None),
        Err((side, Halt::Fault(fault))) => match fault.ending(budget.limit()) {
            Ok(ending) => Ok(Some(Verdict::Undecided(ending))),
            Err(error) => Err(SideError { side, error }),
        },
    }
}

/// Tells the threads to end, however the comparison does.
struct End<'a>(&'a AtomicBool);

impl Drop for End<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

type SideHalt = Box<(usize, Halt)>;

fn halt_of<H: Into<Halt>>(side: usize) -> impl Fn(H) -> SideHalt {
    move |halt| Box::new((side, halt.into()))
}

/// The tokens of one program.
struct Side<'a> {
    number: usize,
    next_part: NextPart<'a>,
    part: NormalForm,
    offset: usize,
    /// The position of each of its free variables among those of both.
    free: Vec<u32>,
    /// For each binder in scope that η-expansion has added, the number of its own around that.
    added: Vec<u32>,
    /// Its head's bags that are not ordinary, each with the number of bags applied after it.
    unusual_bags: Vec<(u32, BagShape)>,
}

impl<'a> Side<'a> {
    fn new(number: usize, next_part: NextPart<'a>, free: Vec<u32>) -> Self {
        let (part, added, unusual_bags) = Default::default();
        Self { number, next_part, part, offset: 0, free, added, unusual_bags }
    }

    /// The next token, with its variable as both sides know it.
    #[inline(always)]
    fn next(&mut self) -> Result<Token, SideHalt> {
        loop {
            let mut tokens = self.part.tokens_from(self.offset);
            let Some(mut token) = tokens.next() else {
                self.refill()?;
                continue;
            };
            self.offset = self.part.bytes() - tokens.packed().len();
            if let Token::Variable(Occurrence { variable, .. }) = &mut token {
                match variable {
                    Variable::Free(position) => *position = self.free[*position as usize],
                    Variable::Bound(_) if self.added.is_empty() => {}
                    Variable::Bound(depth) => {
                        *depth += self.added.partition_point(|own| own <= depth) as u32;
                    }
                }
            }
            return Ok(token);
        }
    }

    #[cold]
    fn refill(&mut self) -> Result<(), SideHalt> {
        (self.part, self.offset) = ((self.next_part)().map_err(halt_of(self.number))?, 0);
        Ok(())
    }

    /// Reads past the applications that begin with `token`. Gives their number and the head.
    #[inline(always)]
    fn head(&mut self, mut token: Token) -> Result<(u32, Token), SideHalt> {
        let mut bags = 0;
        self.unusual_bags.clear();
        while let Token::Apply(shape) = token {
            if shape != BagShape::ORDINARY {
                self.unusual_bags.push((bags, shape));
            }
            (bags, token) = (bags + 1, self.next()?);
        }
        Ok((bags, token))
    }

    /// The shapes of the `own` bags that [`Self::head`] has read, and of more up to `all`.
    fn shapes(&self, own: u32, all: u32) -> Vec<BagShape> {
        let mut shapes = vec![BagShape::ORDINARY; all as usize];
        for &(after, shape) in &self.unusual_bags {
            shapes[(own - 1 - after) as usize] = shape;
        }
        shapes
    }

    /// The first token of the item that `frame` is at, which this side may have to make up.
    #[inline(always)]
    fn item(&mut self, frame: &Frame) -> Result<Token, SideHalt> {
        while self.added.last().is_some_and(|own| own + self.added.len() as u32 > frame.inner) {
            self.added.pop();
        }
        let shape = frame.shapes_at(frame.bag)[self.number];
        if frame.item >= shape.linear + shape.slots {
            Ok(Token::Fail)
        } else if frame.bag >= frame.own_bags[self.number] {
            let variable = Variable::Bound(frame.inner - (frame.bags - frame.bag));
            Ok(Token::Variable(Occurrence { variable, slot: Some(SlotIndex::FIRST) }))
        } else {
            self.next()
        }
    }
}

struct Lockstep<'a> {
    sides: [Side<'a>; 2],
    /// Whether a free variable's number is the same on both sides.
    are_numbered_alike: bool,
    equality: Equality,
    path: Path,
}

impl Lockstep<'_> {
    fn run(mut self) -> Result<Option<Mismatch>, SideHalt> {
        let (mut outer, mut tokens) = (0, [self.sides[0].next()?, self.sides[1].next()?]);
        // A failure as a whole is an outcome that lists variables.
        if tokens == [Token::Fail; 2] {
            return Err(halt_of(0)(Halt::NeedsSearch));
        }
        loop {
            let (mut inner, mut added) = (outer, [0; 2]);
            while tokens.contains(&Token::Abstraction) {
                let other = tokens.iter().position(|&token| token != Token::Abstraction);
                if let Some(other) = other {
                    if self.equality == Equality::Beta
                        || matches!(tokens[other], Token::Ok | Token::Fail)
                    {
                        return self.unlike_binders(outer..inner, other, tokens[other]).map(Some);
                    }
                    let side = &mut self.sides[other];
                    side.added.push(inner - side.added.len() as u32);
                    added[other] += 1;
                }
                for side in (0..2).filter(|&side| Some(side) != other) {
                    tokens[side] = self.sides[side].next()?;
                }
                inner = inner.checked_add(1).ok_or_else(|| halt_of(0)(Fault::OutOfMemory))?;
            }
            let [left, right] = &mut self.sides;
            let ((left_bags, head), (right_bags, right_head)) =
                (left.head(tokens[0])?, right.head(tokens[1])?);
            let (own_bags, bags) = ([left_bags, right_bags], left_bags + added[0]);
            let are_ordinary = left.unusual_bags.is_empty() && right.unusual_bags.is_empty();
            let mut shapes = None;
            if head != right_head || bags != right_bags + added[1] || !are_ordinary {
                let spine = |side: usize, head| Spine {
                    binders: inner..inner,
                    head: Some(head),
                    bags: self.sides[side].shapes(own_bags[side], own_bags[side] + added[side]),
                };
                let sides = [spine(0, head), spine(1, right_head)];
                if !are_alike(&sides) {
                    return Ok(Some(self.mismatch(outer..inner, sides)));
                }
                shapes = Some(paired_shapes(sides).ok_or_else(|| halt_of(0)(Halt::NeedsSearch))?);
            }
            let frame = if bags > 0 {
                let level = self.path.next_level();
                let frame =
                    Frame { head, outer, inner, own_bags, bags, shapes, bag: 0, item: 0, level };
                self.path.push(frame).map_err(halt_of(0))?;
                if bags == 1 && are_ordinary {
                    self.skip_chain();
                }
                self.path.innermost()
            } else {
                self.path.advance()
            };
            let Some(frame) = frame else { return Ok(None) };
            (outer, tokens) =
                (frame.inner, [self.sides[0].item(frame)?, self.sides[1].item(frame)?]);
        }
    }

    /// Passes quickly over heads with one argument each, such as those of a numeral, for as long as both
    /// sides have the same bytes for them.
    #[inline(always)]
    fn skip_chain(&mut self) {
        let [left, right] = &mut self.sides;
        if !self.are_numbered_alike || !left.added.is_empty() || !right.added.is_empty() {
            return;
        }
        let [ours, theirs] =
            [&*left, &*right].map(|side| side.part.packed()[side.offset..].as_chunks::<2>().0);
        let is_link = |&(ours, theirs): &(&[u8; 2], &[u8; 2])| {
            ours == theirs && matches!(ours, [code::APPLY, code::SHORT..=u8::MAX])
        };
        let bytes = 2 * self.path.skip(ours.iter().zip(theirs).take_while(is_link).count());
        (left.offset, right.offset) = (left.offset + bytes, right.offset + bytes);
    }

    /// One side goes on with an abstraction, and the `other` with `token`.
    #[cold]
    fn unlike_binders(
        &mut self,
        binders: Range<u32>,
        other: usize,
        token: Token,
    ) -> Result<Mismatch, SideHalt> {
        let (bags, head) = self.sides[other].head(token)?;
        let (depth, bags) = (binders.end, self.sides[other].shapes(bags, bags));
        let mut sides = [
            Spine { binders: depth..depth, head: Some(head), bags },
            Spine { binders: depth..depth + 1, head: None, bags: Vec::new() },
        ];
        sides.swap(0, other);
        Ok(self.mismatch(binders, sides))
    }

    fn mismatch(&self, binders: Range<u32>, sides: [Spine; 2]) -> Mismatch {
        Mismatch { path: self.path.descents(), binders, sides }
    }
}

/// Slots do not count, since one that a bag lacks is an empty one.
fn are_alike([left, right]: &[Spine; 2]) -> bool {
    let linear = |bag: &BagShape| bag.linear;
    left.head == right.head && left.bags.iter().map(linear).eq(right.bags.iter().map(linear))
}

/// Gives nothing if a bag has two or more resources, which may match in any order.
fn paired_shapes([left, right]: [Spine; 2]) -> Option<Box<[[BagShape; 2]]>> {
    let pair = |(left, right): (BagShape, BagShape)| (left.linear < 2).then_some([left, right]);
    left.bags.into_iter().zip(right.bags).map(pair).collect()
}
