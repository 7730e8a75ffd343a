//! The runs of a process that was written by hand.

use hashbrown::HashMap;
use lampi_compiler::source_map::File;
use lampi_ir::outcome::{Outcome, Outcomes};
use lampi_ir::process::{Node, NodeId, Observer, Process, Reducer, Summand};
use lampi_ir::reduction::{Calculus, Rule};
use lampi_ir::{Dialect, Notation};

use super::channels::Channels;
use super::data::{Ending, EndingKind, Entry, Frame, Page, Text, VertexId};
use super::deadlock::diagnose;
use super::network::{Network, Origin, Role, subtree};
use super::picture::{Caption, Picture};
use super::recording::{Recording, runs};
use super::sentences::reduction;
use super::tree::{Leaf, Tree};
use super::{Cut, Limits};
use crate::verify::{exposed, reducts};

/// A summand after some reduction.
#[derive(Default)]
struct Stage {
    /// Its position among the summands of the reduct.
    choice: usize,
    steps: u64,
    cut: Option<String>,
}

pub(super) fn explore(
    process: &Process,
    file: &File,
    limits: Limits,
    page: &mut Page,
) -> Result<(), Cut> {
    let (mut tree, is_late) = (Tree::new(Stage::default()), limits.deadline());
    let branch = |tree: &mut Tree<Stage>, parent, steps, summands: Vec<Summand>| {
        let stage = |(choice, summand)| (Stage { choice, steps, cut: None }, summand);
        tree.branch(parent, summands.into_iter().enumerate().map(stage))
    };
    let (mut reducer, summands) = started(process)?;
    let mut todo = branch(&mut tree, Tree::<Stage>::ROOT, 0, summands);
    while let Some((node, summand)) = todo.pop() {
        let (Some(redex), steps) = (reducer.redex(&summand), tree[node].steps) else { continue };
        let next = match () {
            () if steps == limits.reductions => Err(Cut::Steps(steps)),
            () if is_late() => Err(Cut::Time),
            () => reducts(&mut reducer, summand, redex).map_err(Cut::from),
        };
        match next {
            Ok(summands) => todo.extend(branch(&mut tree, node, steps + 1, summands)),
            Err(cut) => tree[node].cut = Some(page.cut(&cut)),
        }
    }
    page.cuts.extend(tree.cut());

    let spans = process
        .spans
        .iter()
        .zip(0..)
        .filter(|(span, _)| file.span().range().contains(&span.range().start));
    let spans = spans.map(|(&span, node)| (file.range(span), node));
    let source = page.tables.texts.add(Text::cut(&page.source, usize::MAX, spans, None));
    let (is_late, mut recordings, mut leaves) = (limits.deadline(), Vec::new(), Vec::new());
    for path in tree.paths() {
        let (recording, ending, leaf) = replay(process, &path, source, &is_late, page)?;
        recordings.push((recording, ending));
        leaves.push(leaf);
    }
    page.summands = tree.rows(&leaves, recordings.len(), |_, first| match first.steps {
        0 => ("a choice".to_owned(), "at the start".to_owned()),
        steps => ("a choice".to_owned(), format!("at step {steps}")),
    });
    page.runs = runs(recordings);
    Ok(())
}

fn started(process: &Process) -> Result<(Reducer, Vec<Summand>), Cut> {
    let mut reducer = Reducer::new(process.clone(), Observer::Active);
    let start = reducer.start();
    let summands = exposed(&mut reducer, vec![start])?;
    Ok((reducer, summands))
}

/// The first `limit` summands as they start, and the number of all.
pub(super) fn first_pictures(
    process: &Process,
    limit: usize,
) -> Result<(Vec<Picture>, usize), Cut> {
    let ((mut reducer, summands), mut pictures) = (started(process)?, Vec::new());
    for summand in summands.iter().take(limit) {
        let mut network = Network::new(reducer, summand.clone(), Channels::default());
        let mut names = ThreadNames::new(&mut network);
        pictures.push(Picture::of(&mut network, |network, thread| names.caption(network, thread))?);
        reducer = network.reducer;
    }
    Ok((pictures, summands.len()))
}

fn replay(
    process: &Process,
    path: &[&Stage],
    source: Entry,
    is_late: &dyn Fn() -> bool,
    page: &mut Page,
) -> Result<(Recording, Ending, Leaf), Cut> {
    let (reducer, mut summands) = started(process)?;
    let mut network =
        Network::new(reducer, summands.swap_remove(path[1].choice), Channels::default());
    let mut names = ThreadNames::new(&mut network);
    let (mut recording, mut received) =
        (Recording::default(), HashMap::<VertexId, Vec<String>>::new());
    let (mut stages, mut step) = (path[2..].iter(), None);
    let ending = loop {
        let mut picture =
            Picture::of(&mut network, |network, thread| names.caption(network, thread))?;
        for card in &mut picture.cards {
            card.subject.extend(received.get(&card.id).map(|messages| messages.join(", ")));
        }
        let frame =
            Frame { origin: source, steps: [step, None, None], ended: 3, ..Frame::default() };
        recording.add(&mut picture, frame, &mut page.tables);
        let (Some(stage), Some(redex)) = (stages.next(), network.reducer.redex(&network.summand))
        else {
            break match &path[path.len() - 1].cut {
                Some(cause) => Ending::cut(cause),
                None => ending(&mut network, &picture),
            };
        };
        if is_late() {
            break Ending::cut(&page.cut(&Cut::Time));
        }
        let next = reduction(&mut network, &picture, redex);
        if let (true, [_, port]) = (next.rule == Rule::OUTSIDE.0, &next.between[..]) {
            received.entry(*port).or_default().push(next.message.clone());
        }
        step = Some(page.tables.steps.add(next));
        network.reduce(redex, stage.choice)?;
    };
    let text = match ending.kind {
        EndingKind::Cut => "…".to_owned(),
        _ => outcome(&network).unwrap_or_else(|| "no outcome".to_owned()),
    };
    let note = match ending.kind {
        EndingKind::Cut => "cut short",
        EndingKind::Deadlock => "deadlock",
        EndingKind::Error => "error",
        _ => "",
    };
    let arrivals = [0].into_iter().chain(0..recording.frames.len()).collect();
    Ok((recording, ending, Leaf { text, note: note.to_owned(), count: 1u32.into(), arrivals }))
}

/// As `lampi run` prints it.
fn outcome(network: &Network) -> Option<String> {
    let outcome = network.reducer.outcome(&network.summand)?.outcome;
    let free = network.reducer.free_variables();
    let outcomes =
        Outcomes { counts: vec![(outcome, 1u32.into())], free, dialect: Dialect::Resource };
    outcomes.printer().print(&outcomes.counts[0].0, Notation::Unicode).ok()
}

fn ending(network: &mut Network, picture: &Picture) -> Ending {
    if let Some(fault) = network.summand.fault() {
        return Ending::new(EndingKind::Error, format!("The run ends with an error: {fault}."));
    }
    match network.reducer.outcome(&network.summand).map(|weighted| weighted.outcome) {
        Some(Outcome::Head(_)) => Ending::new(EndingKind::Result, "The term has shown its head."),
        _ => diagnose(network, picture).unwrap_or_else(|| {
            Ending::new(EndingKind::Result, "No thread has anything left to do.")
        }),
    }
}

/// A thread has a number, after the name of any definition that it runs.
struct ThreadNames {
    definitions: HashMap<usize, String>,
    numbers: HashMap<VertexId, usize>,
}

impl ThreadNames {
    /// Also makes each node of the program its own origin.
    fn new(network: &mut Network) -> Self {
        let process = network.reducer.tables();
        let own =
            |node: NodeId| (node, Origin { part: node.index(), role: Role::Term, is_whole: false });
        network.origins = process.spans.indices().map(own).collect();
        let mut definitions = HashMap::new();
        for definition in &process.definitions {
            let name = || process.symbols[definition.name].to_string();
            definitions
                .extend(subtree(process, definition.body).map(|node| (node.index(), name())));
        }
        Self { definitions, numbers: HashMap::new() }
    }

    fn caption(&mut self, network: &Network, thread: NodeId) -> Caption {
        let process = network.process();
        let definition = match process.nodes[thread] {
            Node::Instance(id, _) => {
                Some(process.symbols[process.definitions[id].name].to_string())
            }
            _ => {
                network.origins.get(&thread).and_then(|it| self.definitions.get(&it.part)).cloned()
            }
        };
        let is_server = matches!(process.nodes[thread], Node::Serve(_));
        let noun = definition.as_deref().unwrap_or(if is_server { "server" } else { "thread" });
        let next = self.numbers.len() + 1;
        let title =
            format!("{noun} {}", self.numbers.entry(network.vertex(thread)).or_insert(next));
        Caption { phrase: title.clone(), title, subject: String::new() }
    }
}
