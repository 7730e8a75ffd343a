//! The runs of a term: its summands are found as `verify --steps` finds them, and then recorded.

use std::rc::Rc;
use std::time::Duration;

use lampi_ir::Notation;
use lampi_ir::reduction::Rule;
use lampi_ir::term::{self, Node, Term};
use lampi_vm::Code;
use num_bigint::BigUint;

use super::data::{Ending, EndingKind, Page, abridged};
use super::recording::{Recording, runs};
use super::replay::Replay;
use super::tree::{Leaf, Tree};
use super::{Cut, Limits};
use crate::program::Runnable;
use crate::verify::{Aligned, Comparer, Correspondence, PassageId, Step};
use crate::{Format, Options};

/// A run is cut at a term with more nodes than this.
const TERM_NODES: usize = 5000;

/// A term in the tree of summands is cut after this many characters.
const ROW_CHARS: usize = 120;

/// What a result may take to its normal form, for the page to show that.
const NORMAL_FORM_FUEL: u64 = 10_000;
const NORMAL_FORM_TIME: Duration = Duration::from_millis(500);

/// A summand of the term, after some step.
pub(super) struct Stage {
    pub term: Rc<Term>,
    pub redex: Option<term::NodeId>,
    /// The source rule that led here.
    pub rule: Option<Rule>,
    /// The summands of the process that stand for it.
    pub passages: Vec<PassageId>,
    count: BigUint,
    steps: u64,
    cut: Option<String>,
}

pub(super) fn explore(term: &Term, limits: Limits, page: &mut Page) -> Result<(), Cut> {
    let term = term.expanded()?;
    if term.nodes.len() > TERM_NODES {
        return Err(Cut::Size(TERM_NODES));
    }
    let is_late = limits.deadline();
    let (mut correspondence, start) = Correspondence::start(term.clone(), Comparer::new(&is_late))?;
    let (term, passages, count) = (Rc::new(term), Vec::new(), 1u32.into());
    let root = Stage { term, redex: None, rule: None, passages, count, steps: 0, cut: None };
    let mut tree = Tree::new(root);
    let mut todo = branch(&mut tree, Tree::<Stage>::ROOT, start);
    while let Some((node, aligned)) = todo.pop() {
        let step = match aligned.redex {
            Some(_) if tree[node].steps == limits.steps => Err(Cut::Steps(limits.steps)),
            Some(_) if aligned.term.nodes.len() > TERM_NODES => Err(Cut::Size(TERM_NODES)),
            _ => correspondence.step(&aligned).map_err(Cut::from),
        };
        match step {
            Ok(step) if step.rule.is_some() => todo.extend(branch(&mut tree, node, step)),
            Ok(rest) => {
                let copies = correspondence.orders(&aligned);
                branch(&mut tree, node, Step { copies, ..rest });
            }
            Err(cut) => tree[node].cut = Some(page.cut(&cut)),
        }
    }
    page.cuts.extend(tree.cut());

    let (is_late, mut recordings, mut leaves) = (limits.deadline(), Vec::new(), Vec::new());
    for path in tree.paths() {
        let last = path[path.len() - 1];
        let normal = last.cut.is_none().then(|| normal_form(&last.term)).flatten();
        let note = match (&last.cut, &normal) {
            (Some(_), _) => "cut short".to_owned(),
            (None, form) => form.iter().map(|form| format!("normal form {form}")).collect(),
        };
        let mut leaf =
            Leaf { text: text(&last.term), note, count: last.count.clone(), arrivals: Vec::new() };
        if recordings.is_empty() || !is_late() {
            let mut recording = Recording::default();
            let mut replay =
                Replay::start(&correspondence, &path, &mut recording, &mut page.tables)?;
            let stopped = replay.run(&is_late).err();
            leaf.arrivals = replay.arrivals;
            let cause = stopped.map(|cut| page.cut(&cut)).or(last.cut.clone());
            recordings.push((
                recording,
                cause.map_or_else(|| result(&last.term, normal), |it| Ending::cut(&it)),
            ));
        } else {
            page.cut(&Cut::Time);
        }
        leaves.push(leaf);
    }
    page.summands = tree.rows(&leaves, recordings.len(), |sum, first| {
        let note =
            first.rule.map_or("a sum".to_owned(), |rule| format!("{} makes summands", rule.0));
        (text(&sum.term), note)
    });
    page.runs = runs(recordings);
    Ok(())
}

fn branch(tree: &mut Tree<Stage>, parent: usize, step: Step) -> Vec<(usize, Aligned)> {
    let Step { rule, reducts, copies, .. } = step;
    let (count, steps) =
        (&tree[parent].count * copies, tree[parent].steps + u64::from(rule.is_some()));
    let stage = |aligned: Aligned| {
        let (term, redex, passages) =
            (Rc::clone(&aligned.term), aligned.redex, aligned.passages().collect());
        (Stage { term, redex, rule, passages, count: count.clone(), steps, cut: None }, aligned)
    };
    tree.branch(parent, reducts.into_iter().map(stage))
}

fn text(term: &Term) -> String {
    term.print(Notation::Unicode).map(|it| abridged(&it.text, ROW_CHARS)).unwrap_or_default()
}

fn result(term: &Term, normal_form: Option<String>) -> Ending {
    let mut head = term.root;
    while let Node::App(inside, _) | Node::Sub(inside, ..) = term.nodes[head] {
        head = inside;
    }
    let (kind, cause) = match term.nodes[head] {
        Node::Fail(_) => {
            (EndingKind::Failure, "The term has failed: its process refuses on u".into())
        }
        Node::Ok => (EndingKind::Result, "The head is ✓, which is success".into()),
        Node::Linear(var) | Node::Slot(var, _) => {
            (EndingKind::Result, format!("The head is the free variable {}", term.names[var]))
        }
        _ => (EndingKind::Result, "The term is a function that waits on u for a bag".to_owned()),
    };
    let further = normal_form.map(|form| format!(" Going on inside the term would give {form}."));
    Ending::new(kind, format!("{cause}, and no rule applies.{}", further.unwrap_or_default()))
}

/// What `lampi run` makes of a result, if that is one other term.
fn normal_form(term: &Term) -> Option<String> {
    let options = Options::new().fuel(NORMAL_FORM_FUEL).timeout(NORMAL_FORM_TIME);
    let report = Runnable { code: Code::Term(term), input: &[] }.run(&options).ok()?;
    let forms = report.outcomes().map(|outcome| outcome.print(Format::Unicode).ok());
    let sum = abridged(&forms.collect::<Option<Vec<_>>>()?.join(" + "), ROW_CHARS);
    (report.ending() == crate::Ending::Complete && sum != text(term)).then_some(sum)
}
