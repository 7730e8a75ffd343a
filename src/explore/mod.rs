//! One self-contained page that steps through a program.
//!
//! Every state, sentence and place on it is worked out here. The script in `page` only shows them.

mod beta;
mod captions;
mod channels;
mod data;
mod deadlock;
mod dot;
mod layout;
mod links;
mod network;
mod picture;
mod process;
mod recording;
mod replay;
mod sentences;
mod term;
mod tree;

use std::time::{Duration, Instant};

use lampi_compiler::encode::TooManyOrders;
use lampi_compiler::source_map::File;
use lampi_compiler::syntax::Tree;
use lampi_ir::Notation;
use lampi_ir::print::PrintError;
use lampi_ir::reduction::TooLarge;

use crate::typing::{Calculus, Checker};
use crate::verify::Failure;
use crate::{Error, ErrorKind, OptLevel, Source};
use data::{Listing, Page, abridged};
pub(crate) use dot::dot;

/// A source, a type or a listing of bytecode is cut after this many characters.
const LISTING_CHARS: usize = 200_000;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// For each summand of a term.
    pub steps: u64,
    /// For each summand of a process that was written by hand, and for β-reduction.
    pub reductions: u64,
    /// For finding the steps, and again for drawing them.
    pub timeout: Duration,
}

pub(crate) struct Exploration {
    pub html: String,
    /// Why the page does not show everything.
    pub cuts: Vec<String>,
}

/// Why a run is not followed any further.
#[derive(Debug, thiserror::Error)]
enum Cut {
    #[error("the run goes on past {0} steps (see --steps)")]
    Steps(u64),
    #[error("the β-steps go on past {0} (see --steps)")]
    BetaSteps(u64),
    #[error("the time ran out (see --timeout)")]
    Time,
    #[error("the term has more than {0} nodes, which is too large to show")]
    Size(usize),
    #[error(transparent)]
    Unchecked(Failure),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error(transparent)]
    TooManyOrders(#[from] TooManyOrders),
    #[error(transparent)]
    Print(#[from] PrintError),
}

impl From<Failure> for Cut {
    fn from(failure: Failure) -> Self {
        if matches!(failure, Failure::Stopped) { Self::Time } else { Self::Unchecked(failure) }
    }
}

impl From<Cut> for Error {
    fn from(cut: Cut) -> Self {
        Self::new(ErrorKind::TooLong, cut)
    }
}

impl Limits {
    /// Whether the timeout has passed since this call.
    fn deadline(self) -> impl Fn() -> bool {
        let started = Instant::now();
        move || started.elapsed() > self.timeout
    }
}

impl Page {
    /// Notes the cause, unless the page has it already, and gives its text.
    fn cut(&mut self, cause: &Cut) -> String {
        let text = cause.to_string();
        self.cuts.extend((!self.cuts.contains(&text)).then(|| text.clone()));
        text
    }
}

pub(crate) fn explore(source: &Source, limits: Limits) -> Result<Exploration, Error> {
    let file = own_file(source);
    let (name, text) = (source.name().to_owned(), abridged(&file.text, LISTING_CHARS));
    let mut page = Page { name, source: text, ..Page::default() };
    let explored = match source.tree() {
        Tree::Term(term) => {
            if let Ok(reducer) =
                lampi_ir::beta::Reducer::new(&source.with_definitions("`explore`")?)
                && let Err(cut) = beta::explore(reducer, limits, &mut page)
            {
                page.cut(&cut);
            }
            term::explore(term, limits, &mut page)
        }
        Tree::Process(process) => process::explore(process, file, limits, &mut page),
    };
    // A program that is too large to start still has its types, its bytecode and any β-steps.
    if let Err(cut) = explored {
        page.cut(&cut);
    }
    page.types = types(source);
    let levels =
        [("-O1, the default", OptLevel::O1), ("-O0, reduction for reduction", OptLevel::O0)];
    page.bytecode = levels
        .map(|(title, level)| listing(title, &source.compile(level).bytecode().to_string()))
        .into();
    page.bytecode.dedup_by(|one, other| one.text == other.text);
    Ok(Exploration { html: html(&page), cuts: page.cuts })
}

/// The text that was named, and none that it imports.
fn own_file(source: &Source) -> &File {
    let root = match source.tree() {
        Tree::Term(term) => term.spans[term.root],
        Tree::Process(process) => process.spans[process.root],
    };
    let importer = |file: &&File| source.files().file(file.imported_at?);
    let file = std::iter::successors(source.files().file(root), importer).last();
    file.expect("a source has the text that it was read from")
}

fn listing(title: &'static str, text: &str) -> Listing {
    Listing { title, text: abridged(text, LISTING_CHARS) }
}

/// A program that has no type gets the reason in its place.
fn types(source: &Source) -> Vec<Listing> {
    let typed = |title, calculus| {
        let checker = Checker {
            source,
            calculus,
            is_strict: false,
            against: None,
            notation: Notation::Unicode,
        };
        listing(title, &checker.typing().map_or_else(|error| error.explain(), |it| it.listing()))
    };
    let own = matches!(source.tree(), Tree::Term(_))
        .then(|| typed("The type of the term", Calculus::Source));
    own.into_iter().chain([typed("The session types of the process", Calculus::Spi)]).collect()
}

/// The user's text is only in the JSON, where no `<` is left that could end the element.
fn html(page: &Page) -> String {
    let json = serde_json::to_string(page).expect("a page has only strings as keys");
    let script = [include_str!("page/figures.js"), include_str!("page/page.js")].concat();
    include_str!("page/page.html")
        .replacen("/* style */", include_str!("page/page.css"), 1)
        .replacen("/* script */", &script, 1)
        .replacen("/* data */", &json.replace('<', r"\u003c"), 1)
}
