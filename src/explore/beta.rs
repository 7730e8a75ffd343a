//! The β-steps of an ordinary term, each with its Tromp diagram.

use std::ops::Range;

use itertools::Itertools;
use lampi_ir::beta::{self, Node, Reducer};
use lampi_ir::{Notation, deeper};

use super::data::{BetaState, Diagram, Page, Step, Text, abridged};
use super::{Cut, Limits};

/// A larger term has no diagram, and a longer text is cut.
const DIAGRAM_NODES: usize = 2000;
const TEXT_CHARS: usize = 5000;

/// The distance between two variables, and between two bars.
const COLUMN: usize = 3;
const ROW: usize = 2;

pub(super) fn explore(mut reducer: Reducer, limits: Limits, page: &mut Page) -> Result<(), Cut> {
    let (is_late, mut step) = (limits.deadline(), None);
    for steps in 0.. {
        let printed = reducer.print(Notation::Unicode)?;
        let is_normal = printed.marked.is_empty();
        let redex = printed.marked.into_iter().map(|range| (range, 0));
        let text = Text::cut(&printed.text, TEXT_CHARS, redex, Some(0));
        let nodes = reducer.expanded().ok().filter(|(nodes, _)| nodes.len() <= DIAGRAM_NODES);
        let diagram = nodes.map(|(nodes, redex)| diagram(&nodes, redex, &reducer));
        page.beta.push(BetaState { text, step, diagram, is_normal });
        match () {
            () if is_normal => break,
            () if steps == limits.reductions => return Err(Cut::BetaSteps(steps)),
            () if is_late() => return Err(Cut::Time),
            () => step = reducer.step()?.as_ref().map(described),
        }
    }
    Ok(())
}

fn described(step: &beta::Step) -> Step {
    let sentence = match step {
        beta::Step::Beta { variable } => {
            format!("The argument takes the place of each {variable} in the function's body.")
        }
        beta::Step::Rename(names) => {
            let names = names.iter().map(|(old, new)| format!("{old} becomes {new}")).join(", ");
            format!("So that no name is captured, {}.", abridged(&names, 200))
        }
        beta::Step::Unfold(name) => format!("The name {name} gives way to its definition."),
    };
    Step { rule: step.rule().0, sentence, ..Step::default() }
}

/// Which of [`Diagram::paths`] a line belongs to.
#[derive(Clone, Copy)]
enum Ink {
    Plain,
    Function,
    Argument,
}

struct Pen<'a> {
    nodes: &'a [Node],
    reducer: &'a Reducer,
    /// The position of the redex: an application, or a definition that is about to be unfolded.
    redex: Option<usize>,
    next: usize,
    variables: usize,
    /// The height of each bar above the node.
    bars: Vec<usize>,
    diagram: Diagram,
}

/// The line that a subterm hangs from: that of its leftmost variable, as far as it is drawn.
#[derive(Clone, Copy)]
struct Stem {
    x: usize,
    bottom: usize,
}

fn diagram(nodes: &[Node], redex: Option<Range<usize>>, reducer: &Reducer) -> Diagram {
    let redex = redex.map(|range| range.start);
    let (bars, diagram) = Default::default();
    let mut pen = Pen { nodes, reducer, redex, next: 0, variables: 0, bars, diagram };
    let stem = pen.term(0, Ink::Plain);
    Diagram { size: [pen.variables * COLUMN, stem.bottom], ..pen.diagram }
}

impl Pen<'_> {
    /// Draws the next subterm from the height `y` down.
    fn term(&mut self, y: usize, ink: Ink) -> Stem {
        let (position, x) = (self.next, self.variables * COLUMN + 1);
        self.next += 1;
        let is_redex = self.redex == Some(position);
        let is_beta =
            is_redex && matches!(self.nodes[position..], [Node::Apply, Node::Abstraction(_), ..]);
        let ink = if is_redex { Ink::Function } else { ink };
        deeper(|| match self.nodes[position] {
            Node::Abstraction(_) => {
                self.bars.push(y);
                let body = self.term(y + ROW, ink);
                self.bars.pop();
                self.draw(ink, format!("M{} {y}H{}", x - 1, self.variables * COLUMN - 1));
                body
            }
            Node::Apply => {
                let inks = [ink, if is_beta { Ink::Argument } else { ink }];
                let [function, argument] = inks.map(|ink| self.term(y, ink));
                let link = function.bottom.max(argument.bottom);
                self.draw(inks[1], format!("M{} {}V{link}H{x}", argument.x, argument.bottom));
                self.draw(inks[0], format!("M{x} {}V{}", function.bottom, link + ROW));
                Stem { x: function.x, bottom: link + ROW }
            }
            Node::Bound(index) => {
                self.variables += 1;
                let bar = self.bars[self.bars.len() - 1 - index as usize];
                self.draw(ink, format!("M{x} {bar}V{y}"));
                Stem { x, bottom: y }
            }
            leaf => {
                self.variables += 1;
                if let Node::Free(name) = leaf {
                    self.diagram.free.push((x, y, self.reducer.spelling(name).to_owned()));
                }
                self.draw(ink, format!("M{x} {y}v{ROW}"));
                Stem { x, bottom: y + ROW }
            }
        })
    }

    fn draw(&mut self, ink: Ink, path: String) {
        self.diagram.paths[ink as usize] += &path;
    }
}
