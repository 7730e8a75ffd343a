//! The graph of a process at its start, in the language of Graphviz.

use itertools::Itertools;
use lampi_compiler::encode::{encode, encode_literal_with_origins};
use lampi_compiler::share::share;
use lampi_compiler::syntax::Tree;
use lampi_ir::Notation;
use lampi_ir::process::{Node, Observer, Process, Reducer};
use lampi_ir::sharing::NodeId;
use lampi_ir::term::Term;

use super::Cut;
use super::captions::caption;
use super::channels::Channels;
use super::data::{Card, CardKind, Edge};
use super::links::origins;
use super::network::Network;
use super::picture::Picture;
use super::process::first_pictures;
use crate::verify::opened;
use crate::{Error, Source};

/// No more summands than this are drawn.
const SUMMANDS: usize = 24;

/// A sum has a cluster for each summand.
pub(crate) fn dot(source: &Source) -> Result<String, Error> {
    let (pictures, summands) = match source.tree() {
        Tree::Term(term) => match encoded(term) {
            Err(Cut::TooManyOrders(_) | Cut::TooLarge(_)) => {
                first_pictures(&in_one_order(term), SUMMANDS)?
            }
            pictures => pictures?,
        },
        Tree::Process(process) => first_pictures(process, SUMMANDS)?,
    };
    let mut lines = vec!["graph process {".to_owned(), "  rankdir=LR;".to_owned()];
    for (picture, number) in pictures.iter().zip(1..) {
        let cards = picture.cards.iter().map(|card| node(number, card));
        let body = cards.chain(picture.edges.iter().map(|it| edge(number, it)));
        if summands == 1 {
            lines.extend(body.map(|line| format!("  {line}")));
        } else {
            lines.push(format!("  subgraph cluster_{number} {{"));
            lines.push(format!("    label=\"summand {number} of {summands}\";"));
            lines.extend(body.map(|line| format!("    {line}")).chain(["  }".to_owned()]));
        }
    }
    Ok(lines.join("\n") + "\n}")
}

fn encoded(term: &Term) -> Result<(Vec<Picture>, usize), Cut> {
    let shared = share(term);
    let (encoding, wholes) = encode_literal_with_origins(&shared)?;
    let origins = origins(&encoding, &shared, wholes);
    let printed = shared.print_mapped(Notation::Unicode)?;
    let text =
        |node: NodeId| printed.text[printed.ranges[node].clone().unwrap_or_default()].to_owned();
    let mut reducer = Reducer::new(encoding, Observer::Quiet);
    let (summands, mut pictures) = (opened(&mut reducer)?, Vec::new());
    for summand in summands.iter().take(SUMMANDS) {
        let mut network = Network::new(reducer, summand.clone(), Channels::of_encoding());
        network.origins.clone_from(&origins);
        pictures
            .push(Picture::of(&mut network, |network, it| caption(network, it, &shared, text))?);
        reducer = network.reducer;
    }
    Ok((pictures, summands.len()))
}

/// The compiler's encoding, which stays small, with each bag in the order that it was written in.
fn in_one_order(term: &Term) -> Process {
    let mut process = encode(&share(term));
    for node in process.nodes.indices() {
        if let Node::Permute(_, body) = process.nodes[node] {
            process.nodes[node] = process.nodes[body].clone();
        }
    }
    process
}

fn node(summand: usize, card: &Card) -> String {
    let style = match card.kind {
        CardKind::Thread => "shape=box, style=rounded",
        CardKind::Helper => "shape=box, style=dashed",
        CardKind::Server => "shape=box3d",
        CardKind::Failure => "shape=octagon, color=red",
        CardKind::Success => "shape=box, color=darkgreen",
        CardKind::Outside | CardKind::Result => "shape=ellipse",
    };
    let heading = format!("{} {}", card.title, card.subject);
    let label = quoted([heading.trim_end(), &card.action].into_iter());
    format!("s{summand}_{} [label={label}, {style}];", card.id.index())
}

fn edge(summand: usize, Edge { ends, channels, is_served }: &Edge) -> String {
    let label = quoted(channels.iter().map(String::as_str));
    let style = if *is_served { ", style=dashed" } else { "" };
    let [one, other] = ends.map(|end| end.index());
    format!("s{summand}_{one} -- s{summand}_{other} [label={label}{style}];")
}

fn quoted<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let escaped = |line: &str| line.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.map(escaped).join(r"\n"))
}
