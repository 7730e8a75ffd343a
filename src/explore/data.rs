//! All that a page shows. `page/data.d.ts` declares the same for the script.

use std::hash::Hash;
use std::ops::Range;

use hashbrown::HashMap;
use serde::{Serialize, Serializer};

index_vec::define_index_type! {
    /// A thread or a free name, which keeps its place in the graph for as long as it lasts.
    pub(super) struct VertexId = u32;
}

impl Serialize for VertexId {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.raw().serialize(out)
    }
}

/// A position in a [`Table`].
pub(super) type Entry = usize;

/// Values that many frames have in common, each written once.
pub(super) struct Table<T>(HashMap<T, Entry>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Hash + Eq> Table<T> {
    pub fn add(&mut self, value: T) -> Entry {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }
}

impl<T: Serialize> Serialize for Table<T> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_unstable_by_key(|entry| entry.1);
        out.collect_seq(entries.into_iter().map(|entry| entry.0))
    }
}

#[derive(Default, Serialize)]
pub(super) struct Page {
    pub name: String,
    pub source: String,
    /// Why the page does not show everything.
    pub cuts: Vec<String>,
    /// The tree of summands, in prefix order.
    pub summands: Vec<Summand>,
    pub runs: Vec<Run>,
    pub beta: Vec<BetaState>,
    pub types: Vec<Listing>,
    pub bytecode: Vec<Listing>,
    pub tables: Tables,
}

#[derive(Default, Serialize)]
pub(super) struct Tables {
    pub texts: Table<Text>,
    pub links: Table<Vec<Option<usize>>>,
    pub cards: Table<Card>,
    pub edges: Table<Edge>,
    pub steps: Table<Step>,
}

#[derive(Serialize)]
pub(super) struct Listing {
    pub title: &'static str,
    pub text: String,
}

#[derive(Default, Serialize)]
pub(super) struct Summand {
    pub depth: usize,
    pub text: String,
    pub count: String,
    /// The rule that splits it, or how it ends.
    pub note: String,
    /// The run that follows it, if there was time for one. That of a sum follows its first summand.
    pub run: Option<usize>,
    /// The frame of that run at which it appears.
    pub frame: usize,
    pub is_leaf: bool,
}

/// One summand of the process, from the start to its end.
#[derive(Serialize)]
pub(super) struct Run {
    pub frames: Vec<Frame>,
    pub layout: Layout,
    pub ending: Ending,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct Layout {
    /// The column and the row of each vertex in the graph.
    pub places: Vec<[usize; 2]>,
    /// The column of each vertex in the message sequence chart.
    pub lanes: Vec<usize>,
}

#[derive(Serialize)]
pub(super) struct Ending {
    pub kind: EndingKind,
    pub sentence: String,
    /// For a deadlock, each thread of the cycle waits for the next.
    pub cycle: Vec<VertexId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum EndingKind {
    Result,
    Failure,
    Deadlock,
    Stuck,
    Error,
    Cut,
}

impl Ending {
    pub fn new(kind: EndingKind, sentence: impl Into<String>) -> Self {
        Self { kind, sentence: sentence.into(), cycle: Vec::new() }
    }

    pub fn cut(cause: &str) -> Self {
        Self::new(EndingKind::Cut, format!("The page stops here: {cause}."))
    }
}

#[derive(Default, Serialize)]
pub(super) struct Frame {
    pub cards: Vec<Entry>,
    pub edges: Vec<Entry>,
    /// The term, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub term: Option<Entry>,
    /// The text that the threads come from: the sharing term, or the source of a process.
    pub origin: Entry,
    /// For each part of `origin`, the part of `term` that it comes from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub links: Option<Entry>,
    /// The steps that led here: of the process, the sharing term and the term.
    pub steps: [Option<Entry>; 3],
    /// How many of those end here. The others are still under way.
    pub ended: usize,
}

#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Step {
    pub rule: &'static str,
    pub sentence: String,
    /// For an sπ reduction, who takes part: the sender, then any receiver.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub between: Vec<VertexId>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub channel: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub message: String,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Card {
    pub id: VertexId,
    /// The thread that it split from.
    pub parent: Option<VertexId>,
    pub kind: CardKind,
    pub title: String,
    /// The subterm that it stands for, or what a free name has received.
    pub subject: String,
    /// Its first action.
    pub action: String,
    pub text: Option<Entry>,
    /// The part of the frame's origin that it comes from.
    pub origin: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum CardKind {
    Thread,
    Server,
    Failure,
    Success,
    /// A forwarder, or a signal of the encoding.
    Helper,
    Outside,
    Result,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Edge {
    pub ends: [VertexId; 2],
    pub channels: Vec<String>,
    pub is_served: bool,
}

#[derive(Default, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Text {
    pub text: String,
    /// The start, the end and the number of each part, with offsets in UTF-16 as the script counts.
    /// In a thread, the number is that of the part's origin less that of the thread's.
    pub parts: Vec<(usize, usize, isize)>,
    /// The part where the next step applies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redex: Option<usize>,
}

impl Text {
    /// The first `limit` characters of `whole`. Its `parts` are in bytes, and are cut with it.
    pub fn cut(
        whole: &str,
        limit: usize,
        parts: impl IntoIterator<Item = (Range<usize>, isize)>,
        redex: Option<usize>,
    ) -> Self {
        let text = abridged(whole, limit);
        let (mut offsets, mut units) = (Vec::new(), 0);
        for char in text.chars() {
            offsets.extend(std::iter::repeat_n(units, char.len_utf8()));
            units += char.len_utf16();
        }
        let part = |(range, number): (Range<usize>, _)| {
            Some((*offsets.get(range.start)?, *offsets.get(range.end).unwrap_or(&units), number))
        };
        Self { parts: parts.into_iter().filter_map(part).collect(), text, redex }
    }
}

#[derive(Serialize)]
pub(super) struct BetaState {
    pub text: Text,
    /// The step that led here.
    pub step: Option<Step>,
    /// There is none for a very large term.
    pub diagram: Option<Diagram>,
    pub is_normal: bool,
}

#[derive(Debug, Default, PartialEq, Eq, Serialize)]
pub(super) struct Diagram {
    pub size: [usize; 2],
    /// SVG paths: the lines outside the redex, those of its function, and those of its argument.
    pub paths: [String; 3],
    /// The top of each free variable's line, with its name.
    pub free: Vec<(usize, usize, String)>,
}

/// At most `limit` characters, the last of them an ellipsis if `text` is longer.
pub(super) fn abridged(text: &str, limit: usize) -> String {
    match text.chars().nth(limit) {
        Some(_) => text.chars().take(limit - 1).chain(['…']).collect(),
        None => text.to_owned(),
    }
}
