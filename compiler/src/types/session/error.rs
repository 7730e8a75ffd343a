//! Why a process has no session type.

use lampi_ir::print::PrintError;
use lampi_ir::process::{Label, Name, Node, NodeId, Process};
use lampi_ir::{Span, limits};

use super::store::Origin;
use crate::diagnostic::Diagnostic;

const ACTIONS: &str = "`*` is send, `|` recv, `int *` put, `int |` get, `+{}` select, `&{}` case, `1` close, `bot` wait, `?` call, `!` serve, `&` some or none, and `+` await";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SessionError(Box<(Flaw, Option<Site>)>);

/// The name in whose type a flaw came to light, and the process where it did, if there is one.
type Site = (Name, Option<NodeId>);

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
    NotGiven(Name),
    TooLarge(NodeId),
    LongDerivation,
    /// Inference goes a little beyond the rules, where a `send` meets a server.
    Underivable(Option<NodeId>),
}

impl From<Flaw> for SessionError {
    fn from(flaw: Flaw) -> Self {
        Self(Box::new((flaw, None)))
    }
}

impl SessionError {
    /// A flaw that came to light in the type of `name`, at the process `at`.
    pub(super) fn on(flaw: Flaw, name: Name, at: NodeId) -> Self {
        Self(Box::new((flaw, Some((name, Some(at))))))
    }

    /// A flaw in the type of a parameter or a free name as a whole.
    pub(super) fn in_type_of(flaw: Flaw, name: Name) -> Self {
        Self(Box::new((flaw, Some((name, None)))))
    }

    pub fn diagnostic(&self, process: &Process) -> Diagnostic {
        let (flaw, site) = *self.0;
        let spell = |name| process.spell(name);
        let subject = site.map_or("a channel".to_owned(), |(name, _)| format!("`{}`", spell(name)));
        let node = |node: NodeId| process.spans.get(node).copied();
        let at = |origin| match origin {
            Origin::At(at) | Origin::Unused(at, _) => node(at),
            // A type that is given from outside the source has an empty span.
            Origin::Declared(id) => Some(process.types.nodes[id].1).filter(|it| it.start < it.end),
            Origin::Judgement => None,
        };
        let source = |origin| if at(origin).is_some() { "declared" } else { "given" };
        let explain = |message: String, labels: &[(Option<Span>, &str)], help: &str| {
            let places = labels.iter().filter_map(|&(span, text)| Some((span?, text)));
            places.fold(Diagnostic::error(message).with_help(help), |error, (span, text)| {
                error.with_label(span, text)
            })
        };
        match flaw {
            Flaw::Twice(name, places) => explain(
                format!("the linear name `{}` is used twice", spell(name)),
                &[(node(places[0]), "once here"), (node(places[1]), "and again here")],
                "a channel has two ends, which `new` joins; only the name of a server may be called again",
            ),
            Flaw::Never(name, binder) => explain(
                format!("the linear name `{}` is never used", spell(name)),
                &[(node(binder), "it is bound here")],
                "use both of its ends, or remove it",
            ),
            Flaw::Unserved { name, call } => explain(
                format!("`{}` is called, and never served", spell(name)),
                &[(node(call), "this waits for ever")],
                "put a `serve` beside it",
            ),
            Flaw::Mismatch(Origin::Unused(place, name), declared @ Origin::Declared(_))
            | Flaw::Mismatch(declared @ Origin::Declared(_), Origin::Unused(place, name))
                if site.is_some_and(|site| site.1.is_none()) =>
            {
                explain(
                    format!(
                        "`{}` is dropped before its {} type ends",
                        spell(name),
                        source(declared)
                    ),
                    &[
                        (node(place), "nothing here uses it to its end"),
                        (at(declared), "this is left to do"),
                    ],
                    "only the name of a server may be left unused, and every branch must use the same linear names",
                )
            }
            Flaw::Mismatch(Origin::Unused(place, name), other)
            | Flaw::Mismatch(other, Origin::Unused(place, name)) => explain(
                format!("an end of the linear name `{}` is never used", spell(name)),
                &[
                    (node(place), "nothing here uses it to its end"),
                    (at(other), "this needs a partner"),
                ],
                "only the name of a server may be left unused, and every branch must use the same linear names",
            ),
            Flaw::Mismatch(used @ Origin::At(_), declared @ Origin::Declared(_))
            | Flaw::Mismatch(declared @ Origin::Declared(_), used @ Origin::At(_))
                if site.is_some_and(|site| site.1.is_none()) =>
            {
                explain(
                    format!("{subject} does not keep to its {} type", source(declared)),
                    &[(at(used), "this does not fit"), (at(declared), "with this")],
                    ACTIONS,
                )
            }
            Flaw::Mismatch(one, other) => {
                let meeting = site.and_then(|site| site.1);
                let is_cut = |at| matches!(process.nodes[at], Node::New(..) | Node::Send(_));
                let message = match site.is_none() || meeting.is_some_and(is_cut) {
                    true => format!("the two ends of {subject} are not dual"),
                    false => format!("{subject} is used in two ways"),
                };
                // The two places may be in definitions, far from where they meet.
                let is_apart = |span: &Span| {
                    let is_outside = |it: Span| it.start < span.start || it.end > span.end;
                    [one, other].into_iter().filter_map(at).any(is_outside)
                };
                let meeting = meeting.and_then(node).filter(is_apart);
                explain(
                    message,
                    &[
                        (at(one), "this does not fit"),
                        (at(other), "with this"),
                        (meeting.filter(|_| !process.definitions.is_empty()), "they meet here"),
                    ],
                    "the pairs are send and recv, put and get, select and case, close and wait, call and serve, and some or none and await",
                )
            }
            Flaw::SelfDual => explain(
                format!("the type of {subject} would have to be its own dual"),
                &[(site.and_then(|site| node(site.1?)), "here")],
                "a forwarder joins two opposite ends",
            ),
            Flaw::Label {
                label,
                select: select @ Origin::At(_),
                case: case @ Origin::Declared(_),
            } => explain(
                format!(
                    "the label `{}` is selected, and the {} type lacks it",
                    process.label(label),
                    source(case)
                ),
                &[(at(select), "it is selected here"), (at(case), "these are the labels")],
                "select one of the type's labels, or add this one to it",
            ),
            Flaw::Label { label, select: select @ Origin::Declared(_), case } => explain(
                format!(
                    "the {} type has the label `{}`, which is not offered",
                    source(select),
                    process.label(label)
                ),
                &[
                    (at(case), "this has no branch for it"),
                    (at(select), "this lets it be selected"),
                ],
                "a `case` may offer more labels than its type lists, but not fewer",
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
                    (node(list), "a failure here would not reach it"),
                    (node(used), "it is used here"),
                ],
                "list exactly the other linear names that the continuation uses",
            ),
            Flaw::Surplus { name, list } => explain(
                format!("the dependency list has `{}` too often", spell(name)),
                &[(node(list), "in this list")],
                "list exactly the other linear names that the continuation uses, each once",
            ),
            Flaw::Certain { rule, used } => explain(
                match process.nodes[rule] {
                    Node::Await(..) => "a name in a dependency list cannot fail".to_owned(),
                    _ => "a linear name under a choice cannot fail".to_owned(),
                },
                &[
                    (node(used), "this session is certain"),
                    (node(rule), "this needs a type &A of each linear name"),
                ],
                "begin that session with `some` or `none`",
            ),
            Flaw::Cycle(name, places) => explain(
                format!("`{}` closes a cycle of processes, which could deadlock", spell(name)),
                &[
                    (node(places[0]), "one end"),
                    (
                        node(places[1]).filter(|_| places[1] != places[0]),
                        "the other, which is already connected to it",
                    ),
                ],
                "two parallel processes share at most one linear name, and after `send x(y)` the names x and y go to different sides",
            ),
            Flaw::Captured { name, server, used } => explain(
                format!("a server captures the linear name `{}`", spell(name)),
                &[(node(used), "each call would use it again"), (node(server), "the server")],
                "have the client send it over the session",
            ),
            Flaw::Recursive { server, call } => explain(
                "a server calls itself, which closes a cycle".to_owned(),
                &[(node(call), "the call"), (node(server), "the server")],
                "only recursion through `def` has a type; `lampi run` needs no types",
            ),
            Flaw::Infinite(origin) => explain(
                "occurs check: a session type would have to be infinite".to_owned(),
                &[(at(origin), "the type of this is a part of itself")],
                "`lampi run` needs no types",
            ),
            Flaw::TooLarge(instance) => explain(
                format!("the types are larger than the limit of {} nodes", limits::TYPE_NODES),
                &[(node(instance), "the limit is passed here")],
                "each instance copies the types of its definition; `lampi run` needs no types",
            ),
            Flaw::LongDerivation => Diagnostic::error(PrintError::TooLong.to_string()),
            Flaw::Underivable(place) => explain(
                "the process has a type, but the rules do not derive it as it is written"
                    .to_owned(),
                &[(place.and_then(node), "no rule fits here")],
                "after `send x(y)`, the side of x and the side of y may share only servers from outside the `send`",
            ),
            Flaw::NotGiven(name) => {
                Diagnostic::error(format!("the judgement has no type for `{}`", spell(name)))
            }
        }
    }
}
