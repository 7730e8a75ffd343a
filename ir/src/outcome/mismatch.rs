//! The first place where two normal forms differ, and its text.
//!
//! The place is a context, such as `\v0. v0 ... (v0 [])`. What lies off the way to the hole is `...`,
//! since it has not been kept, or not been computed. Long runs are counted: `{1000 levels}`.

use std::ops::Range;

use itertools::Itertools;

use super::{BagShape, Printer, Token};
use crate::print::{Page, PrintError};
use crate::{Dialect, Notation};

const HOLE: &str = "[]";
const OMITTED: &str = "...";
/// More binders, bags or items in a row are counted instead.
const LISTED: usize = 4;

/// The top of a normal form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spine {
    /// The depths of its abstractions.
    pub binders: Range<u32>,
    /// A variable, `ok` or `fail`; nothing if the body was not looked at.
    pub head: Option<Token>,
    /// First applied first.
    pub bags: Vec<BagShape>,
}

/// A way from a spine into one item of its bags.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Descent {
    /// The descents that are left out before this one.
    pub omitted: u64,
    pub spine: Spine,
    pub bag: usize,
    /// The resources come before the slots.
    pub item: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    /// A few descents from the root, and the last few.
    pub path: Vec<Descent>,
    /// The abstractions that both have after that.
    pub binders: Range<u32>,
    pub sides: [Spine; 2],
}

type Text = Result<String, PrintError>;

impl Printer<'_> {
    /// What the two have in common, around a hole.
    pub fn context(&self, mismatch: &Mismatch) -> Text {
        let innermost = self.binders(&mismatch.binders) + HOLE;
        mismatch.path.iter().rev().try_fold(innermost, |inner, descent| {
            let Descent { omitted, ref spine, bag, item } = *descent;
            let (before, after) =
                (self.bags(&spine.bags[..bag]), self.bags(&spine.bags[bag + 1..]));
            let (top, bag) = (self.top(spine)?, self.bag(spine.bags[bag], Some((item, &inner))));
            let text = format!("{top}{before} {bag}{after}");
            Ok(if omitted > 0 { format!("{{{omitted} levels}} {text}") } else { text })
        })
    }

    pub fn spine(&self, spine: &Spine) -> Text {
        Ok(self.top(spine)? + &self.bags(&spine.bags))
    }

    fn top(&self, spine: &Spine) -> Text {
        let mut page = Page::new(Notation::Ascii);
        page.text(&self.binders(&spine.binders));
        match spine.head {
            Some(Token::Variable(occurrence)) => self.occurrence(occurrence, &mut page)?,
            Some(Token::Ok) => page.text("ok"),
            Some(Token::Fail) => page.text("fail"),
            _ => page.text(OMITTED),
        }
        Ok(page.finish()?.text)
    }

    fn binders(&self, depths: &Range<u32>) -> String {
        let binder = |depth| format!(r"\{}{depth}. ", self.stem);
        match depths.len() {
            ..=LISTED => depths.clone().map(binder).collect(),
            all => format!(
                "{}{{{} binders}} {}",
                binder(depths.start),
                all - 2,
                binder(depths.end - 1)
            ),
        }
    }

    fn bags(&self, bags: &[BagShape]) -> String {
        match bags.len() {
            ..=LISTED => bags.iter().map(|&bag| format!(" {}", self.bag(bag, None))).collect(),
            all => format!(" {{{all} arguments}}"),
        }
    }

    /// `shown` is the position and the text of the one item that is not omitted.
    fn bag(&self, shape: BagShape, shown: Option<(usize, &str)>) -> String {
        if self.dialect == Dialect::Ordinary && shape == BagShape::ORDINARY {
            return match shown {
                None => OMITTED.into(),
                Some((_, HOLE)) => HOLE.into(),
                Some((_, text)) => format!("({text})"),
            };
        }
        let omitted = |count: usize| match count {
            ..=LISTED => vec![OMITTED.to_owned(); count],
            _ => vec![format!("{{{count} items}}")],
        };
        let list = |items: Range<usize>| match shown.filter(|(item, _)| items.contains(item)) {
            Some((item, text)) => {
                [omitted(item - items.start), vec![text.into()], omitted(items.end - item - 1)]
                    .iter()
                    .flatten()
                    .join(", ")
            }
            None => omitted(items.len()).join(", "),
        };
        let (linear, slots) = (shape.linear as usize, shape.slots as usize);
        match slots {
            0 => format!("<{}>", list(0..linear)),
            _ => format!("<{}; {}>", list(0..linear), list(linear..linear + slots)),
        }
    }
}
