//! Names the threads of an encoding after the subterms that they stand for.

use itertools::Itertools;
use lampi_ir::process::{Node, NodeId};
use lampi_ir::sharing::{self, Shared};

use super::channels::Purpose;
use super::data::abridged;
use super::network::{Network, Origin, Role};
use super::picture::{Caption, Signal, signal};

/// A subterm in a caption is cut after this many characters.
const SUBJECT_CHARS: usize = 40;

/// `text` gives a node of `shared` as the reader knows it.
pub(super) fn caption(
    network: &Network,
    thread: NodeId,
    shared: &Shared,
    text: impl Fn(sharing::NodeId) -> String,
) -> Caption {
    use sharing::Node as Term;
    if let Some(signal) = signal(network, thread) {
        let (title, phrase) = match signal {
            Signal::Question => ("is it empty?", "the question"),
            Signal::Empty => ("it is empty", "the answer"),
            Signal::NotEmpty => ("not empty", "the answer"),
            Signal::NoMore => ("no more", "the signal"),
        };
        return Caption {
            title: title.to_owned(),
            subject: String::new(),
            phrase: phrase.to_owned(),
        };
    }
    let origin = network.origins.get(&thread);
    let part = origin.map(|origin| (origin.role, sharing::NodeId::new(origin.part)));
    let purpose = |name| network.channels.purpose(network.process(), name);
    let (title, subject) = match (&network.process().nodes[thread], part) {
        (Node::Forward(..), _) => ("forwarder", String::new()),
        (Node::None(_), _) => ("failure", String::new()),
        (Node::Ok, _) => ("success", String::new()),
        (_, None) => ("server", String::new()),
        (node, Some((Role::Slots, part))) => {
            let slots = match &shared.nodes[part] {
                Term::App(_, bag) | Term::Sub(_, bag) => &bag.slots[..],
                Term::SlotSub { slots, .. } => slots,
                _ => &[],
            };
            let slots = slots.iter().map(|slot| slot.map_or("_".to_owned(), &text)).join(", ");
            (if matches!(node, Node::Serve(_)) { "server" } else { "copy" }, format!("⟨; {slots}⟩"))
        }
        (Node::Send(send), _) if purpose(send.bound) == Some(Purpose::Server) => {
            ("bag", "its slots".to_owned())
        }
        (Node::Close(_), _) => ("bag", "its end".to_owned()),
        (_, Some((Role::Bag, _))) => {
            ("bag", format!("⟨{}⟩", resources(network, thread).into_iter().map(&text).join(", ")))
        }
        (_, Some((Role::Resource, part))) => ("resource", text(part)),
        (_, Some((Role::Term, part))) => match &shared.nodes[part] {
            Term::Abs(_) => ("function", text(part)),
            Term::Sub(sharing, _) => ("body", text(sharing.body)),
            _ => ("head", text(part)),
        },
    };
    let subject = abridged(&subject, SUBJECT_CHARS);
    let phrase = match title {
        "resource" | "head" if subject.chars().count() < 12 => format!("the {title} {subject}"),
        _ => format!("the {title}"),
    };
    Caption { title: title.to_owned(), subject, phrase }
}

/// The resources that a bag has yet to deal out, in the order of this summand.
fn resources(network: &Network, bag: NodeId) -> Vec<sharing::NodeId> {
    let (mut resources, mut todo) = (Vec::new(), vec![bag]);
    while let Some(node) = todo.pop() {
        match network.origins.get(&node) {
            Some(&Origin { role: Role::Resource, part, .. }) => resources.push(part.into()),
            Some(Origin { role: Role::Slots, .. }) => {}
            _ => todo
                .extend(network.process().nodes[node].children().collect_vec().into_iter().rev()),
        }
    }
    resources
}
