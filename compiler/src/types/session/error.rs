//! Why a process has no session type.

use lampi_ir::process::{Label, Name, Node, NodeId, Process};

use super::store::Origin;
use crate::diagnostic::Diagnostic;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SessionError(Box<(Flaw, Option<(Name, NodeId)>)>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Twice(Name, [NodeId; 2]),
    Never(Name, NodeId),
    Unserved {
        name: Name,
        call: NodeId,
    },
    Mismatch(Origin, Origin),
    SelfDual,
    Label {
        label: Label,
        select: Origin,
        case: Origin,
    },
    Unlisted {
        name: Name,
        list: NodeId,
        used: NodeId,
    },
    Surplus {
        name: Name,
        list: NodeId,
    },
    /// A name under a sum or an `await` whose type is not `&A`.
    Certain {
        rule: NodeId,
        used: NodeId,
    },
    Cycle(Name, [NodeId; 2]),
    Captured {
        name: Name,
        server: NodeId,
        used: NodeId,
    },
    Recursive {
        server: NodeId,
        call: NodeId,
    },
    Infinite(Origin),
    Untranslated(Name),
    Addition(NodeId),
}

impl From<Flaw> for SessionError {
    fn from(flaw: Flaw) -> Self {
        Self(Box::new((flaw, None)))
    }
}

impl SessionError {
    /// A flaw that came to light in the type of `name`, at the process `at`.
    pub(super) fn on(flaw: Flaw, name: Name, at: NodeId) -> Self {
        Self(Box::new((flaw, Some((name, at)))))
    }

    pub fn diagnostic(&self, process: &Process) -> Diagnostic {
        let (flaw, site) = *self.0;
        let spell = |name| process.spell(name);
        let subject = site.map_or("a channel".to_owned(), |(name, _)| format!("`{}`", spell(name)));
        let at = |origin| match origin {
            Origin::At(node) | Origin::Unused(node, _) => Some(node),
            Origin::Judgement => None,
        };
        let explain = |message: String, labels: &[(Option<NodeId>, &str)], help: &str| {
            let places =
                labels.iter().filter_map(|&(node, text)| Some((*process.spans.get(node?)?, text)));
            places.fold(Diagnostic::error(message).with_help(help), |error, (span, text)| {
                error.with_label(span, text)
            })
        };
        match flaw {
            Flaw::Twice(name, places) => explain(
                format!("the linear name `{}` is used twice", spell(name)),
                &[(Some(places[0]), "once here"), (Some(places[1]), "and again here")],
                "a channel has two ends, which `new` joins; only the name of a server may be called again",
            ),
            Flaw::Never(name, binder) => explain(
                format!("the linear name `{}` is never used", spell(name)),
                &[(Some(binder), "it is bound here")],
                "use both of its ends, or remove it",
            ),
            Flaw::Unserved { name, call } => explain(
                format!("`{}` is called, and never served", spell(name)),
                &[(Some(call), "this waits for ever")],
                "put a `serve` beside it",
            ),
            Flaw::Mismatch(Origin::Unused(place, name), other)
            | Flaw::Mismatch(other, Origin::Unused(place, name)) => explain(
                format!("an end of the linear name `{}` is never used", spell(name)),
                &[
                    (Some(place), "nothing here uses it to its end"),
                    (at(other), "this needs a partner"),
                ],
                "only the name of a server may be left unused, and every branch must use the same linear names",
            ),
            Flaw::Mismatch(one, other) => {
                let is_cut = site.is_none_or(|(_, at)| {
                    matches!(process.nodes[at], Node::New(..) | Node::Send(_))
                });
                let message = match is_cut {
                    true => format!("the two ends of {subject} are not dual"),
                    false => format!("{subject} is used in two ways"),
                };
                explain(
                    message,
                    &[(at(one), "this does not fit"), (at(other), "with this")],
                    "the pairs are send and recv, select and case, close and wait, call and serve, and some or none and await",
                )
            }
            Flaw::SelfDual => explain(
                format!("the type of {subject} would have to be its own dual"),
                &[(site.map(|site| site.1), "here")],
                "a forwarder joins two opposite ends",
            ),
            Flaw::Label { label, select, case } => explain(
                format!(
                    "the ends are not dual: the label `{}` is selected, and not offered",
                    process.label(label)
                ),
                &[(at(select), "it is selected here"), (at(case), "this has no branch for it")],
                "a `case` may offer more labels than are selected, but not fewer",
            ),
            Flaw::Unlisted { name, list, used } => explain(
                format!("the dependency list lacks `{}`", spell(name)),
                &[
                    (Some(list), "a failure here would not reach it"),
                    (Some(used), "it is used here"),
                ],
                "list exactly the other linear names that the continuation uses",
            ),
            Flaw::Surplus { name, list } => explain(
                format!("the dependency list has `{}` too often", spell(name)),
                &[(Some(list), "in this list")],
                "list exactly the other linear names that the continuation uses, each once",
            ),
            Flaw::Certain { rule, used } => explain(
                match process.nodes[rule] {
                    Node::Await(..) => "a name in a dependency list cannot fail".to_owned(),
                    _ => "a linear name under a choice cannot fail".to_owned(),
                },
                &[
                    (Some(used), "this session is certain"),
                    (Some(rule), "this needs a type &A of each linear name"),
                ],
                "begin that session with `some` or `none`",
            ),
            Flaw::Cycle(name, places) => explain(
                format!("`{}` closes a cycle of processes, which could deadlock", spell(name)),
                &[
                    (Some(places[0]), "one end"),
                    (
                        Some(places[1]).filter(|&it| it != places[0]),
                        "the other, which is already connected to it",
                    ),
                ],
                "two parallel processes share at most one linear name, and after `send x(y)` the names x and y go to different sides",
            ),
            Flaw::Captured { name, server, used } => explain(
                format!("a server captures the linear name `{}`", spell(name)),
                &[(Some(used), "each call would use it again"), (Some(server), "the server")],
                "have the client send it over the session",
            ),
            Flaw::Recursive { server, call } => explain(
                "a server calls itself, which closes a cycle".to_owned(),
                &[(Some(call), "the call"), (Some(server), "the server")],
                "every typed process ends, so there is no recursion; `lampi run` needs no types",
            ),
            Flaw::Infinite(origin) => explain(
                "occurs check: a session type would have to be infinite".to_owned(),
                &[(at(origin), "the type of this is a part of itself")],
                "`lampi run` needs no types",
            ),
            Flaw::Addition(place) => explain(
                "`check` has no rule for definitions and integers yet".to_owned(),
                &[(Some(place), "")],
                "`lampi run` needs no types",
            ),
            Flaw::Untranslated(name) => {
                Diagnostic::error(format!("the judgement has no type for `{}`", spell(name)))
            }
        }
    }
}
