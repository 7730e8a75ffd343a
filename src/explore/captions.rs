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
    let slots = |part: sharing::NodeId| {
        let slots = match &shared.nodes[part] {
            Term::App(_, bag) | Term::Sub(_, bag) => &bag.slots[..],
            Term::SlotSub { slots, .. } => slots,
            _ => &[],
        };
        slots.iter().map(|slot| slot.map_or("_".to_owned(), &text)).join(", ")
    };
    let purpose = |name| network.channels.purpose(network.process(), name);
    let (title, subject) = match (&network.process().nodes[thread], part) {
        (Node::Forward(..), _) => ("forwarder", String::new()),
        (Node::None(_), _) => ("failure", String::new()),
        (Node::Ok, _) => ("success", String::new()),
        (_, None) => ("server", String::new()),
        (node, Some((Role::Slots, part))) => {
            let title = if matches!(node, Node::Serve(_)) { "server" } else { "copy" };
            (title, format!("⟨; {}⟩", slots(part)))
        }
        (Node::Send(send), _) if purpose(send.bound) == Some(Purpose::Server) => {
            ("slots", String::new())
        }
        (Node::Close(_), _) => ("end of bag", String::new()),
        (_, Some((Role::Bag, part))) => {
            let (resources, has_slots) = contents(network, thread);
            let slots = Some(slots(part)).filter(|slots| has_slots && slots != "_");
            let resources = resources.into_iter().map(&text).join(", ");
            ("bag", format!("⟨{}⟩", [resources].into_iter().chain(slots).join("; ")))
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
        "slots" | "end of bag" => "the bag".to_owned(),
        _ => format!("the {title}"),
    };
    Caption { title: title.to_owned(), subject, phrase }
}

/// The resources that a bag has yet to deal out, in the order of this summand, and whether it
/// still has its slots.
fn contents(network: &Network, bag: NodeId) -> (Vec<sharing::NodeId>, bool) {
    let (mut resources, mut has_slots, mut todo) = (Vec::new(), false, vec![bag]);
    while let Some(node) = todo.pop() {
        match network.origins.get(&node) {
            Some(&Origin { role: Role::Resource, part, .. }) => resources.push(part.into()),
            Some(Origin { role: Role::Slots, .. }) => has_slots = true,
            _ => todo
                .extend(network.process().nodes[node].children().collect_vec().into_iter().rev()),
        }
    }
    (resources, has_slots)
}
