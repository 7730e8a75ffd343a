//! One plain sentence for each step.

use itertools::Itertools;
use lampi_ir::process::{Name, Node, Redex};
use lampi_ir::reduction::{Calculus, Rule};

use super::channels::Purpose;
use super::data::Step;
use super::network::Network;
use super::picture::Picture;

/// A step of the term or of the sharing term, where `x` is the variable of the substitution at work.
pub(super) fn term_step(Rule(rule): Rule, x: &str) -> Step {
    let sentence = match rule {
        "R:Beta" | "RS:Beta" => "The function takes its bag, as a substitution.".into(),
        "R:FetchL" => {
            format!("The head {x} takes a resource from its bag, a summand for each choice.")
        }
        "RS:Ex-Sub" => {
            format!("The bag is dealt out to the copies of {x}, a summand for each order.")
        }
        "RS:FetchL" => format!("The head {x} takes the resource that was dealt to it."),
        "R:Fetch!" | "RS:Fetch!" => {
            format!("The head takes a copy of a slot of {x}; the bag stays.")
        }
        "R:FailL" | "RS:FailL" => {
            format!("The bag does not have one resource for each linear use of {x}, so it fails.")
        }
        "R:Fail!" | "RS:Fail!" => {
            format!("The head asks for a slot of {x} that is empty, and fails.")
        }
        "R:Cons1" | "RS:Cons1" => "The failure swallows the bag that it is applied to.".into(),
        "R:Cons2" | "RS:Cons2" => format!("The failure swallows the substitution for {x}."),
        "RS:Cons3" => format!("The failure swallows the resource that was dealt to {x}."),
        "RS:Cons4" => format!("The failure drops the slots of {x}."),
        _ => "The term reduces.".into(),
    };
    Step { rule, sentence, ..Step::default() }
}

/// The reduction `redex`, which the network of `picture` is about to make.
pub(super) fn reduction(network: &mut Network, picture: &Picture, redex: Redex) -> Step {
    let (actors, channel) = network.reducer.meeting(&network.summand, redex);
    let mut between: Vec<_> = actors.iter().map(|&actor| network.vertex(actor)).collect();
    let (rule, first) = (network.reducer.rule(redex), &picture.threads[&actors[0]]);
    let second = actors.get(1).map(|actor| &picture.threads[actor]);
    between.extend(channel.filter(|_| rule == Rule::OUTSIDE).map(|name| network.port(name)));

    let (process, summand) = (network.reducer.tables(), &network.summand);
    let purpose = channel.and_then(|name| network.channels.purpose(process, name));
    let node = &process.nodes[actors[0]];
    let next = if let Node::Some(_, next) = node { &process.nodes[*next] } else { node };
    let sent = match next {
        Node::Send(send) => network.channels.purpose(process, send.bound),
        _ => None,
    };
    let mut label = |name: Name| network.channels.label(process, summand.resolve(name));
    let (a, b) = (&first.phrase, second.map_or("the outside", |it| &it.phrase));
    let x = channel.map(&mut label).unwrap_or_default();
    let (message, sentence) = match (node, &first.node) {
        (Node::Some(..), _) if purpose == Some(Purpose::Signal) => {
            ("some".into(), format!("the answer on {x} is that the bag is empty, so {b} goes on."))
        }
        (Node::Some(..), _) => {
            let says = match (purpose, sent) {
                (Some(Purpose::Function), _) => "that it has not failed",
                (Some(Purpose::Bag), _) => "that it is ready to open it",
                (Some(Purpose::Resource), _) => "that it is needed now",
                (Some(Purpose::Resources), Some(Purpose::Signal)) => "that it has a question",
                (Some(Purpose::Resources), Some(_)) => "that it has a resource",
                (Some(Purpose::Resources), None) => "that it wants a resource",
                _ => "that it goes on",
            };
            ("some".into(), format!("{a} tells {b} on {x} {says}."))
        }
        (Node::None(_), _) => {
            let spread = match actors.get(1).map(|&actor| &process.nodes[actor]) {
                Some(&Node::Await(_, names, _)) => process.sets.names(names),
                _ => Vec::new(),
            };
            let says = match purpose {
                Some(Purpose::Signal) => {
                    format!("the answer on {x} is that the bag is not empty, so {b} is dropped")
                }
                Some(Purpose::Resources) => {
                    format!("{a} on {x} says that no more is to come, so {b} is dropped")
                }
                _ if second.is_none() => format!("{a} refuses the outside on {x}"),
                _ => format!("{a} refuses on {x}, so {b} is dropped"),
            };
            let sentence = match spread.into_iter().map(&mut label).join(", ") {
                names if names.is_empty() => format!("{says}."),
                names => format!("{says}; the failure spreads to {names}."),
            };
            ("none".into(), sentence)
        }
        (Node::Send(send), _) => {
            let y = label(send.bound);
            let what = match sent {
                Some(Purpose::Bag) => format!("the channel {y}, on which to open it"),
                Some(Purpose::Resources) => format!("the channel {y} of its linear resources"),
                Some(Purpose::Server) => format!("the channel {y} of its slots"),
                Some(Purpose::Resource) => format!("one resource, on the channel {y}"),
                Some(Purpose::Signal) => format!("the channel {y}, to hear whether it is empty"),
                _ => format!("the new channel {y} over {x}"),
            };
            (format!("send {y}"), format!("{a} sends {b} {what}."))
        }
        (Node::Call(call), _) => {
            let y = label(call.bound);
            (format!("call {y}"), format!("{a} calls {b} on {x}, and a fresh copy answers on {y}."))
        }
        (&Node::Select(_, choice, _), _) => {
            let choice = process.label(choice);
            (format!("select {choice}"), format!("{a} selects {choice} on {x}, and {b} follows."))
        }
        (Node::Close(_), _) => ("close".into(), format!("{a} closes {x}, its channel to {b}.")),
        (&Node::Forward(one, other), _) => {
            let kept = label(if Some(summand.resolve(one)) == channel { other } else { one });
            (format!("{x} → {kept}"), format!("{a} disappears, and {kept} takes the place of {x}."))
        }
        // A picture has the value of each integer variable in its place.
        (_, Node::Put(_, value, _)) => {
            let value = value.evaluate(|_| 0).unwrap_or_default();
            (format!("put {value}"), format!("{a} sends {b} the number {value} over {x}."))
        }
        (_, Node::If(condition, ..)) => {
            let [left, right] = [&condition.left, &condition.right]
                .map(|it| it.evaluate(|_| 0).unwrap_or_default());
            let (branch, holds) = match condition.comparison.holds(left, right) {
                true => ("then", "holds"),
                false => ("else", "does not hold"),
            };
            let test = first.action.trim_start_matches("if ");
            (branch.into(), format!("{a} takes its {branch} branch, since {test} {holds}."))
        }
        _ if rule == Rule::OUTSIDE => ("answer".into(), format!("the outside answers {a} on {x}.")),
        _ => {
            (first.action.clone(), format!("{} becomes the body of its definition.", first.action))
        }
    };
    Step { rule: rule.0, sentence: capitalised(&sentence), between, channel: x, message }
}

/// Only an article or a noun of ours is touched, and never a name of the user's.
pub(super) fn capitalised(sentence: &str) -> String {
    match sentence.split_once(' ') {
        Some(("the" | "thread" | "server", _)) => sentence[..1].to_uppercase() + &sentence[1..],
        _ => sentence.to_owned(),
    }
}
