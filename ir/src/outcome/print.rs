//! Outcomes as text, in one pass over their tokens and with no native recursion.

use num_bigint::BigUint;

use super::{BagShape, Head, Observed, Occurrence, Outcome, Outcomes, Token, Tokens, Variable};
use crate::bytecode::FreeVariable;
use crate::print::signs::paper;
use crate::print::{Page, Print, PrintError, Sign, signs};
use crate::{Dialect, Notation, SlotIndex};

const ELLIPSIS: Sign = Sign::plain("...", r"\ldots ");
const COLON: Sign = Sign::plain(":", "{:}");
const WORD_GAP: Sign = Sign::plain(" ", r"\;\allowbreak ");
const TIMES: Sign = Sign::plain(" * ", r" \cdot ");

/// Prints the outcomes of one run.
#[derive(Debug)]
pub struct Printer<'a> {
    pub(super) free: &'a [FreeVariable],
    pub(super) dialect: Dialect,
    /// The binder under d abstractions is this stem followed by d.
    pub(super) stem: String,
}

impl Outcomes {
    pub fn printer(&self) -> Printer<'_> {
        Printer { free: &self.free, dialect: self.dialect, stem: unused_stem(&self.free) }
    }
}

/// `v`, with as many primes as it takes for no free variable to be that stem and a number.
fn unused_stem(free: &[FreeVariable]) -> String {
    let primes = free.iter().filter_map(|variable| {
        let primed = variable.name.strip_prefix('v')?;
        let number = primed.trim_start_matches('\'');
        number.parse::<u32>().is_ok().then_some(primed.len() - number.len() + 1)
    });
    format!("v{}", "'".repeat(primes.max().unwrap_or(0)))
}

impl Printer<'_> {
    /// LaTeX is printed as the inside of a formula.
    pub fn print(&self, outcome: &Outcome, notation: Notation) -> Result<String, PrintError> {
        let mut page = Page::new(notation);
        match outcome {
            Outcome::Head(head) => self.head(*head, &mut page)?,
            Outcome::Normal(form) if form.is(Token::Fail) => self.failure(&mut page)?,
            Outcome::Normal(form) => {
                Walk { printer: self, page: &mut page, tokens: form.tokens(), todo: Vec::new() }
                    .run()?;
            }
            Outcome::Process(observed) => process(observed, &mut page)?,
        }
        Ok(page.finish()?.text)
    }

    fn head(&self, head: Head, page: &mut Page) -> Print {
        match head {
            Head::Ok => page.sign(signs::OK),
            Head::Fail => self.failure(page)?,
            Head::Abstraction => {
                page.sign(signs::LAMBDA);
                page.sign(ELLIPSIS);
            }
            Head::Variable { occurrence, applied } => {
                self.occurrence(occurrence, page)?;
                if applied {
                    page.sign(signs::SPACE);
                    page.sign(ELLIPSIS);
                }
            }
        }
        Ok(())
    }

    /// A summand that fails as a whole holds every free linear occurrence of the program.
    fn failure(&self, page: &mut Page) -> Print {
        page.sign(signs::FAIL);
        let mut held = self.free.iter().flat_map(|free| (0..free.shared).map(|_| &free.name));
        let Some(first) = held.next() else {
            page.paper_only(paper::NOTHING_HELD);
            return Ok(());
        };
        page.text("^{");
        page.name(first)?;
        for name in held {
            page.sign(signs::COMMA);
            page.name(name)?;
        }
        page.text("}");
        Ok(())
    }

    pub(super) fn occurrence(
        &self,
        Occurrence { variable, slot }: Occurrence,
        page: &mut Page,
    ) -> Print {
        match variable {
            Variable::Free(position) => page.name(&self.free[position as usize].name)?,
            Variable::Bound(depth) => page.numbered_name(&self.stem, depth),
        }
        match (slot, self.dialect) {
            (None, _) | (Some(SlotIndex::FIRST), Dialect::Ordinary) => {}
            (Some(index), _) => page.slot_index(index),
        }
        Ok(())
    }
}

/// `ok; r: some left close; stuck`
fn process(observed: &Observed, page: &mut Page) -> Print {
    let start_part = |page: &mut Page| {
        if page.position() > 0 {
            page.sign(signs::SEMICOLON);
        }
    };
    if observed.ok {
        page.sign(signs::OK);
    }
    for (name, words) in &observed.received {
        start_part(page);
        page.name(name)?;
        page.sign(COLON);
        for word in words {
            page.sign(WORD_GAP);
            page.name(word)?;
        }
    }
    if observed.stuck {
        start_part(page);
        page.name("stuck")?;
    }
    if page.position() == 0 {
        page.text("0");
    }
    Ok(())
}

/// Where a term stands, which decides whether it needs brackets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Whole,
    Resource,
    Slot,
    /// After the function of an ordinary application.
    Argument,
}

#[derive(Clone, Copy)]
enum Mark {
    Space,
    OpenBag,
    BetweenResources,
    BeforeSlots,
    BetweenSlots,
    CloseBag,
    Plus,
    CloseBracket,
    // These show only in the paper's notation.
    NoResources,
    NoSlots,
    CloseResource,
    CloseSlot,
}

impl Mark {
    fn write(self, page: &mut Page) {
        match self {
            Self::Space => page.sign(signs::SPACE),
            Self::OpenBag => page.sign_or_paper(signs::OPEN_BAG, "("),
            Self::BetweenResources => page.sign_or_paper(signs::COMMA, paper::BETWEEN_RESOURCES),
            Self::BeforeSlots => page.sign_or_paper(signs::SEMICOLON, paper::STAR),
            Self::BetweenSlots => page.sign_or_paper(signs::COMMA, paper::BETWEEN_SLOTS),
            Self::CloseBag => page.sign_or_paper(signs::CLOSE_BAG, ")"),
            Self::Plus => page.sign(signs::PLUS),
            Self::CloseBracket => page.text(")"),
            Self::NoResources => page.paper_only(paper::NO_RESOURCES),
            Self::NoSlots => {
                [paper::STAR, paper::EMPTY_SLOT].iter().for_each(|it| page.paper_only(it))
            }
            Self::CloseResource => page.paper_only(paper::CLOSE_RESOURCE),
            Self::CloseSlot => page.paper_only(paper::CLOSE_SLOT),
        }
    }
}

/// Eight bytes, as a deep result keeps millions of these waiting.
#[derive(Clone, Copy)]
enum Task {
    Term { context: Context, depth: u32 },
    Mark(Mark),
}

/// The printing of one normal form.
struct Walk<'a> {
    printer: &'a Printer<'a>,
    page: &'a mut Page,
    tokens: Tokens<'a>,
    todo: Vec<Task>,
}

impl Walk<'_> {
    fn run(mut self) -> Print {
        self.todo.push(Task::Term { context: Context::Whole, depth: 0 });
        while let Some(task) = self.todo.pop() {
            match task {
                Task::Term { context, depth } => self.term(context, depth)?,
                Task::Mark(mark) => mark.write(self.page),
            }
            self.page.check_size()?;
        }
        Ok(())
    }

    fn term(&mut self, context: Context, depth: u32) -> Print {
        let Some(token) = self.tokens.next() else { return Ok(()) };
        if context == Context::Argument && !matches!(token, Token::Variable(_)) {
            self.page.text("(");
            self.todo.push(Task::Mark(Mark::CloseBracket));
        }
        if self.page.notation == Notation::Paper {
            self.open_paper_item(context, token);
        }
        match token {
            Token::Abstraction => {
                self.page.sign(signs::LAMBDA);
                self.page.numbered_name(&self.printer.stem, depth);
                self.page.sign(signs::DOT);
                self.push(Context::Whole, depth + 1);
            }
            Token::Apply(bag) => self.application(bag, depth),
            Token::Variable(occurrence) => self.printer.occurrence(occurrence, self.page)?,
            Token::Fail if context == Context::Slot => {
                self.page.sign_or_paper(signs::EMPTY_SLOT, paper::EMPTY_SLOT);
            }
            Token::Fail => self.page.sign(signs::FAIL),
            Token::Ok => self.page.sign(signs::OK),
            Token::Sum(summands) => self.push_list(summands, Mark::Plus, Context::Whole, depth),
            Token::Times(digits) => {
                self.count(digits);
                self.push(Context::Whole, depth);
            }
            Token::Digit(_) => {}
        }
        Ok(())
    }

    /// The paper gives each item of a bag brackets of its own.
    fn open_paper_item(&mut self, context: Context, first: Token) {
        self.todo.push(Task::Mark(match context {
            Context::Resource => Mark::CloseResource,
            Context::Slot if first != Token::Fail => Mark::CloseSlot,
            _ => return,
        }));
        self.page.paper_only(paper::OPEN_ITEM);
    }

    /// The function is headed by a variable, so it needs no brackets.
    fn application(&mut self, bag: BagShape, depth: u32) {
        if self.printer.dialect == Dialect::Ordinary && bag == BagShape::ORDINARY {
            self.push(Context::Argument, depth);
        } else {
            self.todo.push(Task::Mark(Mark::CloseBag));
            self.push_list(bag.slots, Mark::BetweenSlots, Context::Slot, depth);
            self.todo.push(Task::Mark(if bag.slots > 0 {
                Mark::BeforeSlots
            } else {
                Mark::NoSlots
            }));
            self.push_list(bag.linear, Mark::BetweenResources, Context::Resource, depth);
            self.todo.extend((bag.linear == 0).then_some(Task::Mark(Mark::NoResources)));
            self.todo.push(Task::Mark(Mark::OpenBag));
        }
        self.todo.push(Task::Mark(Mark::Space));
        self.push(Context::Whole, depth);
    }

    fn count(&mut self, digits: u32) {
        let digits = self.tokens.by_ref().take(digits as usize).filter_map(|token| match token {
            Token::Digit(digit) => Some(digit),
            _ => None,
        });
        let count = BigUint::new(digits.collect());
        if count != BigUint::from(1_u8) {
            self.page.number(count);
            self.page.sign(TIMES);
        }
    }

    fn push(&mut self, context: Context, depth: u32) {
        self.todo.push(Task::Term { context, depth });
    }

    fn push_list(&mut self, terms: u32, between: Mark, context: Context, depth: u32) {
        for position in 0..terms {
            if position > 0 {
                self.todo.push(Task::Mark(between));
            }
            self.push(context, depth);
        }
    }
}
