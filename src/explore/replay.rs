//! Repeats the sπ reductions that lead to one summand of a term, with a frame after each.

use std::ops::Range;

use index_vec::{Idx, IndexVec};
use lampi_compiler::encode::encode_literal;
use lampi_compiler::share::share;
use lampi_ir::print::Mapped;
use lampi_ir::process::{Observer, Reducer};
use lampi_ir::reduction::Rule;
use lampi_ir::{Notation, sharing, term};

use super::Cut;
use super::captions::caption;
use super::channels::Channels;
use super::data::{Entry, Frame, Step, Tables, Text};
use super::links::{process_links, term_links};
use super::network::Network;
use super::picture::Picture;
use super::recording::Recording;
use super::sentences::{reduction, term_step};
use super::term::Stage;
use crate::verify::{Correspondence, Move, Passage, PassageId, Route, opened};

pub(super) struct Replay<'a> {
    recording: &'a mut Recording,
    tables: &'a mut Tables,
    stages: &'a [&'a Stage],
    /// Those that are still to come, the next one last.
    passages: Vec<(PassageId, &'a Passage)>,
    network: Network,
    /// The frame at which each stage was reached.
    pub arrivals: Vec<usize>,
    panes: Panes<'a>,
    picture: Picture,
}

/// The term and the sharing term, which stay as they are during a sharing step.
struct Panes<'a> {
    stage: &'a Stage,
    passage: &'a Passage,
    term: Mapped<term::NodeId>,
    sharing: Mapped<sharing::NodeId>,
    links: Vec<Option<usize>>,
    entries: [Entry; 3],
}

impl<'a> Replay<'a> {
    /// Records the first frame of the way through `stages`.
    pub fn start(
        correspondence: &'a Correspondence<'_>,
        stages: &'a [&'a Stage],
        recording: &'a mut Recording,
        tables: &'a mut Tables,
    ) -> Result<Self, Cut> {
        let (mut id, mut passages) = (stages[stages.len() - 1].passages[0], Vec::new());
        let position = loop {
            let passage = correspondence.passage(id);
            match passage.route {
                Route::Start(position) => break position,
                Route::Step { after, .. } => {
                    passages.push((std::mem::replace(&mut id, after), passage))
                }
            }
        };
        let mut reducer = Reducer::new(encode_literal(&share(&stages[0].term))?, Observer::Quiet);
        let summand = opened(&mut reducer)?.swap_remove(position);
        let mut network = Network::new(reducer, summand, Channels::of_encoding());
        let arrivals = vec![0; 1 + stages_reached(&stages[1..], id)];
        let panes = Panes::new(stages[arrivals.len() - 1], correspondence.passage(id), tables)?;
        network.origins = process_links(&panes.passage.reduct, &network)?;
        let mut picture = panes.picture(&mut network)?;
        recording.add(&mut picture, panes.frame([None; 3], 3), tables);
        Ok(Self { recording, tables, stages, passages, network, arrivals, panes, picture })
    }

    pub fn run(&mut self, is_late: &dyn Fn() -> bool) -> Result<(), Cut> {
        while let Some((id, passage)) = self.passages.pop() {
            if is_late() {
                return Err(Cut::Time);
            }
            if let Route::Step { rule, moves, .. } = &passage.route {
                self.pass(id, passage, *rule, moves)?;
            }
        }
        Ok(())
    }

    /// One sharing step. The panes move on with its last reduction.
    fn pass(
        &mut self,
        id: PassageId,
        passage: &'a Passage,
        rule: Rule,
        moves: &[Move],
    ) -> Result<(), Cut> {
        let ahead = &self.stages[self.arrivals.len()..];
        let source = match ahead.first().and_then(|next| next.rule) {
            Some(rule) => term_step(rule, self.panes.term_variable()),
            None if self.arrivals.len() == 1 => {
                unruled("sum", "The sum at the head is taken apart.")
            }
            None => {
                unruled("result", "The term has no step, but its bags are still to be dealt out.")
            }
        };
        let sharing = term_step(rule, self.panes.sharing_variable());
        let [sharing, source] = [sharing, source].map(|step| Some(self.tables.steps.add(step)));
        let mut last =
            unruled("≡", "No reduction is needed: a server without a client is as good as gone.");
        for (position, step) in moves.iter().enumerate() {
            let redex = self.network.reducer.redexes(&self.network.summand).nth(step.redex);
            let redex = redex.expect("the same process has made these moves before");
            last = reduction(&mut self.network, &self.picture, redex);
            self.network.reduce(redex, step.summand)?;
            if position + 1 < moves.len() {
                self.record(last.clone(), [sharing, source], 1)?;
            }
        }
        let reached = stages_reached(ahead, id);
        self.arrivals.extend(std::iter::repeat_n(self.recording.frames.len(), reached));
        self.panes = Panes::new(self.stages[self.arrivals.len() - 1], passage, self.tables)?;
        self.network.origins = process_links(&passage.reduct, &self.network)?;
        self.record(last, [sharing, source], if reached > 0 { 3 } else { 2 })
    }

    fn record(
        &mut self,
        step: Step,
        [sharing, source]: [Option<Entry>; 2],
        ended: usize,
    ) -> Result<(), Cut> {
        self.picture = self.panes.picture(&mut self.network)?;
        let frame = self.panes.frame([Some(self.tables.steps.add(step)), sharing, source], ended);
        self.recording.add(&mut self.picture, frame, self.tables);
        Ok(())
    }
}

/// How many of the stages `ahead` the process has come to with this passage.
fn stages_reached(ahead: &[&Stage], passage: PassageId) -> usize {
    ahead.iter().take_while(|stage| stage.passages.contains(&passage)).count()
}

fn unruled(name: &'static str, sentence: &str) -> Step {
    Step { rule: name, sentence: sentence.to_owned(), ..Step::default() }
}

impl<'a> Panes<'a> {
    fn new(stage: &'a Stage, passage: &'a Passage, tables: &mut Tables) -> Result<Self, Cut> {
        let term = stage.term.print_mapped(Notation::Unicode)?;
        let sharing = passage.reduct.print_mapped(Notation::Unicode)?;
        let links = term_links(&stage.term, &passage.reduct);
        let entries = [
            tables.texts.add(linked(&term.text, &term.ranges, stage.redex)),
            tables.texts.add(linked(&sharing.text, &sharing.ranges, passage.redex)),
            tables.links.add(links.clone()),
        ];
        Ok(Self { stage, passage, term, sharing, links, entries })
    }

    fn frame(&self, steps: [Option<Entry>; 3], ended: usize) -> Frame {
        let [term, origin, links] = self.entries;
        Frame { term: Some(term), origin, links: Some(links), steps, ended, ..Frame::default() }
    }

    /// A thread is named after a part of the term, or else of the sharing term.
    fn picture(&self, network: &mut Network) -> Result<Picture, Cut> {
        let text = |node: sharing::NodeId| {
            let (text, range) = match self.links[node.index()] {
                Some(part) => (&self.term.text, &self.term.ranges[part]),
                None => (&self.sharing.text, &self.sharing.ranges[node]),
            };
            text[range.clone().unwrap_or_default()].to_owned()
        };
        Picture::of(network, |network, thread| caption(network, thread, &self.passage.reduct, text))
    }

    /// The variable of the substitution that is the redex, if it is one.
    fn term_variable(&self) -> &str {
        match self.stage.redex.map(|redex| &self.stage.term.nodes[redex]) {
            Some(term::Node::Sub(_, _, var)) => &self.term.names[*var],
            _ => "",
        }
    }

    fn sharing_variable(&self) -> &str {
        use sharing::Node::{LinearSub, SlotSub, Sub};
        match self.passage.redex.map(|redex| &self.passage.reduct.nodes[redex]) {
            Some(
                Sub(sharing::Sharing { var, .. }, _) | LinearSub { var, .. } | SlotSub { var, .. },
            ) => &self.sharing.names[*var],
            _ => "",
        }
    }
}

fn linked<Id: Idx>(
    text: &str,
    ranges: &IndexVec<Id, Option<Range<usize>>>,
    redex: Option<Id>,
) -> Text {
    let parts = ranges.iter().zip(0..).filter_map(|(range, node)| Some((range.clone()?, node)));
    Text::cut(text, usize::MAX, parts, redex.map(Idx::index))
}
