//! A core instruction for each process form.

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use lampi_ir::bytecode::{self, Core, CoreCode, Level, ListId, Text};
use lampi_ir::process::{Binding, Label, Name, Node, NodeId, Process, Suffix};

use super::lists::Lists;

pub(super) fn core(process: &Process) -> CoreCode {
    let mut emitter = Emitter {
        process,
        levels: index_vec![Level(u32::MAX); process.names.len()],
        texts: HashMap::new(),
        tasks: Vec::new(),
    };
    let mut free = process.free.clone();
    free.sort_by_cached_key(|&name| spelling(process, name));
    for (level, &name) in (0..).zip(&free) {
        emitter.levels[name] = Level(level);
    }
    let free: Vec<Text> = free.into_iter().map(|name| emitter.name(name)).collect();

    let (mut code, mut listing) = (Vec::new(), Vec::new());
    emitter.tasks.push((Task::Node(process.root), free.len() as u32));
    while let Some((task, depth)) = emitter.tasks.pop() {
        let instruction = match task {
            Task::Node(node) => emitter.node(node, depth),
            Task::Branch(label) => Core::Branch { label: emitter.label(label) },
        };
        if let (Task::Node(node), Core::Await { .. } | Core::Permute { .. }) = (task, instruction) {
            listing.push((code.len(), node, depth));
        }
        code.push(instruction);
    }

    // A shared list may hold names that are bound further in, so lists wait until all have a level.
    let mut lists = Lists::new(&process.sets, &emitter.levels);
    for (at, node, depth) in listing {
        match (&mut code[at], &process.nodes[node]) {
            (Core::Await { dependents, .. }, Node::Await(_, set, _)) => {
                *dependents = lists.set(*set, depth);
            }
            (Core::Permute { names }, Node::Permute(row, _)) => *names = lists.row(row),
            _ => {}
        }
    }
    let (lists, term) = (lists.finish(), process.term.map(|name| emitter.levels[name]));
    let mut texts: Vec<_> = emitter.texts.into_iter().collect();
    texts.sort_unstable_by_key(|&(_, Text(position))| position);
    CoreCode { texts: texts.into_iter().map(|(text, _)| text).collect(), free, term, lists, code }
}

fn spelling(process: &Process, name: Name) -> String {
    let suffix = match process.names[name].suffix {
        Suffix::Plain => "",
        Suffix::Linear => "^l",
        Suffix::Unrestricted => "^!",
    };
    [&*process.symbols[process.names[name].stem], suffix].concat()
}

#[derive(Clone, Copy)]
enum Task {
    Node(NodeId),
    Branch(Label),
}

struct Emitter<'a> {
    process: &'a Process,
    levels: IndexVec<Name, Level>,
    texts: HashMap<String, Text>,
    /// What is left to emit, last first, with the number of names in scope there.
    tasks: Vec<(Task, u32)>,
}

impl Emitter<'_> {
    fn text(&mut self, text: String) -> Text {
        let next = Text(self.texts.len() as u32);
        *self.texts.entry(text).or_insert(next)
    }

    fn name(&mut self, name: Name) -> Text {
        self.text(spelling(self.process, name))
    }

    fn label(&mut self, label: Label) -> bytecode::Label {
        match label {
            Label::Number(number) => bytecode::Label::Number(number),
            Label::Word(word) => {
                bytecode::Label::Word(self.text(self.process.symbols[word].to_string()))
            }
        }
    }

    fn then(&mut self, parts: &[NodeId], depth: u32) {
        self.tasks.extend(parts.iter().rev().map(|&part| (Task::Node(part), depth)));
    }

    fn bind(&mut self, name: Name, scope: NodeId, depth: u32) -> Text {
        self.levels[name] = Level(depth);
        self.then(&[scope], depth + 1);
        self.name(name)
    }

    fn prefix(&mut self, channel: Name, next: NodeId, depth: u32) -> Level {
        self.then(&[next], depth);
        self.levels[channel]
    }

    fn node(&mut self, node: NodeId, depth: u32) -> Core {
        const UNRESOLVED: ListId = ListId(0);
        let process = self.process;
        let mut binding = |it: Binding, form: fn(Level, Text) -> Core| {
            form(self.levels[it.channel], self.bind(it.bound, it.next, depth))
        };
        match process.nodes[node] {
            Node::Send(it) => binding(it, |channel, name| Core::Send { channel, name }),
            Node::Recv(it) => binding(it, |channel, name| Core::Recv { channel, name }),
            Node::Serve(it) => binding(it, |channel, name| Core::Serve { channel, name }),
            Node::Call(it) => binding(it, |channel, name| Core::Call { channel, name }),
            Node::Zero => Core::Zero,
            Node::Ok => Core::Ok,
            Node::Par(left, right) => {
                self.then(&[left, right], depth);
                Core::Par
            }
            Node::Sum(ref summands) => {
                self.then(summands, depth);
                Core::Choose { summands: summands.len() as u32 }
            }
            Node::New(name, next) => Core::New { name: self.bind(name, next, depth) },
            Node::Forward(left, right) => {
                Core::Forward { left: self.levels[left], right: self.levels[right] }
            }
            Node::Select(on, label, next) => {
                Core::Select { channel: self.prefix(on, next, depth), label: self.label(label) }
            }
            Node::Case(on, ref branches) => {
                for &(label, next) in branches.iter().rev() {
                    self.tasks.extend([(Task::Node(next), depth), (Task::Branch(label), depth)]);
                }
                Core::Case { channel: self.levels[on], branches: branches.len() as u32 }
            }
            Node::Close(on) => Core::Close { channel: self.levels[on] },
            Node::Wait(on, next) => Core::Wait { channel: self.prefix(on, next, depth) },
            Node::Some(on, next) => Core::Some { channel: self.prefix(on, next, depth) },
            Node::None(on) => Core::None { channel: self.levels[on] },
            Node::Await(on, _, next) => {
                Core::Await { channel: self.prefix(on, next, depth), dependents: UNRESOLVED }
            }
            Node::Permute(_, next) => {
                self.then(&[next], depth);
                Core::Permute { names: UNRESOLVED }
            }
        }
    }
}
