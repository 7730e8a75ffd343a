//! A core instruction for each process form.

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use lampi_ir::Span;
use lampi_ir::bytecode::{self, Core, CoreCode, Level, ListId, Operands, Text};
use lampi_ir::process::{
    Argument, Binding, DefinitionId, Expression, Label, Name, Node, NodeId, Operation, Process,
};

use super::Origins;
use super::lists::Lists;

/// A definition that no instance reaches is left out.
pub(super) fn core(process: &Process) -> (CoreCode, Origins) {
    let mut emitter = Emitter {
        process,
        levels: index_vec![Level(u32::MAX); process.names.len()],
        texts: HashMap::new(),
        tasks: Vec::new(),
        code: Vec::new(),
        operations: Vec::new(),
        origins: Origins::default(),
        listing: Vec::new(),
        reached: Vec::new(),
        positions: HashMap::new(),
    };
    let mut free = process.free.clone();
    free.sort_by_cached_key(|&name| process.spell(name));
    let free = emitter.tree(&free, process.root);
    let mut definitions = Vec::new();
    while let Some(&id) = emitter.reached.get(definitions.len()) {
        definitions.push(emitter.definition(id));
    }
    let lists = emitter.resolve_lists();

    let Emitter { levels, texts, code, operations, origins, .. } = emitter;
    let term = process.term.map(|name| levels[name]);
    let mut texts: Vec<_> = texts.into_iter().collect();
    texts.sort_unstable_by_key(|&(_, Text(position))| position);
    let texts = texts.into_iter().map(|(text, _)| text).collect();
    (CoreCode { texts, free, term, lists, code, definitions, operations }, origins)
}

#[derive(Clone, Copy)]
enum Task {
    Node(NodeId),
    Branch(Label, NodeId),
}

struct Emitter<'a> {
    process: &'a Process,
    levels: IndexVec<Name, Level>,
    texts: HashMap<String, Text>,
    /// What is left to emit, last first, with the number of names in scope there.
    tasks: Vec<(Task, u32)>,
    code: Vec<Core>,
    operations: Vec<bytecode::Operation>,
    origins: Origins,
    /// The position of each instruction that has a list, with its node and its depth.
    listing: Vec<(usize, NodeId, u32)>,
    /// The definitions in the order of their first instances, and the position of each there.
    reached: Vec<DefinitionId>,
    positions: HashMap<DefinitionId, bytecode::DefinitionId>,
}

impl Emitter<'_> {
    /// Emits `root` with just `names` in scope, and gives their spellings.
    fn tree(&mut self, names: &[Name], root: NodeId) -> Vec<Text> {
        for (level, &name) in (0..).zip(names) {
            self.levels[name] = Level(level);
        }
        let spellings = names.iter().map(|&name| self.name(name)).collect();
        self.tasks.push((Task::Node(root), names.len() as u32));
        while let Some((task, depth)) = self.tasks.pop() {
            let (node, instruction) = match task {
                Task::Node(node) => (node, self.node(node, depth)),
                Task::Branch(label, node) => (node, Core::Branch { label: self.label(label) }),
            };
            if let Core::Await { .. } | Core::Permute { .. } = instruction {
                self.listing.push((self.code.len(), node, depth));
            }
            self.origins.instructions.extend(self.process.spans.get(node));
            self.code.push(instruction);
        }
        spellings
    }

    /// A shared list may hold names that are bound further in, so lists wait until all have a level.
    fn resolve_lists(&mut self) -> Vec<bytecode::List> {
        let mut lists = Lists::new(&self.process.sets, &self.levels);
        for &(at, node, depth) in &self.listing {
            match (&mut self.code[at], &self.process.nodes[node]) {
                (Core::Await { dependents, .. }, Node::Await(_, set, _)) => {
                    *dependents = lists.set(*set, depth);
                }
                (Core::Permute { names }, Node::Permute(row, _)) => *names = lists.row(row),
                _ => {}
            }
        }
        lists.finish()
    }

    fn text(&mut self, text: String) -> Text {
        let next = Text(self.texts.len() as u32);
        *self.texts.entry(text).or_insert(next)
    }

    fn name(&mut self, name: Name) -> Text {
        self.text(self.process.spell(name))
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
            Node::Get(it) => binding(it, |channel, name| Core::Get { channel, name }),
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
                    let parts = [Task::Node(next), Task::Branch(label, next)];
                    self.tasks.extend(parts.map(|task| (task, depth)));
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
            Node::Instance(definition, ref arguments) => self.instance(node, definition, arguments),
            Node::Put(on, ref value, next) => Core::Put {
                channel: self.prefix(on, next, depth),
                value: self.operands(|emitter| emitter.expression(value)),
            },
            Node::If(ref condition, then, otherwise) => {
                self.then(&[then, otherwise], depth);
                let operands = self.operands(|emitter| {
                    emitter.expression(&condition.left);
                    emitter.expression(&condition.right);
                });
                Core::If { comparison: condition.comparison, operands }
            }
        }
    }
}

/// Definitions and integers, which the paper does not have.
impl Emitter<'_> {
    fn definition(&mut self, id: DefinitionId) -> bytecode::Definition {
        let (definition, start) = (&self.process.definitions[id], self.code.len() as u32);
        let name = self.text(self.process.symbols[definition.name].to_string());
        let names: Vec<_> = definition.parameters.iter().map(|it| it.name).collect();
        let parameters = self.tree(&names, definition.body).into_iter().zip(&definition.parameters);
        let parameters = parameters.map(|(name, it)| bytecode::Parameter { name, sort: it.sort });
        bytecode::Definition { name, parameters: parameters.collect(), start }
    }

    fn instance(&mut self, node: NodeId, id: DefinitionId, arguments: &[Argument]) -> Core {
        let definition = *self.positions.entry(id).or_insert_with(|| {
            self.reached.push(id);
            bytecode::DefinitionId(self.reached.len() as u32 - 1)
        });
        let span = self.process.spans.get(node).copied().unwrap_or_default();
        let arguments = self.operands(|emitter| {
            for argument in arguments {
                match argument {
                    Argument::Channel(name) => {
                        emitter
                            .operation(bytecode::Operation::Channel(emitter.levels[*name]), span);
                    }
                    Argument::Integer(value) => emitter.expression(value),
                }
            }
        });
        Core::Instance { definition, arguments }
    }

    /// The operations that `emit` adds.
    fn operands(&mut self, emit: impl FnOnce(&mut Self)) -> Operands {
        let start = self.operations.len() as u32;
        emit(self);
        Operands { start, length: self.operations.len() as u32 - start }
    }

    fn expression(&mut self, expression: &Expression) {
        for &(operation, span) in &expression.0 {
            let operation = match operation {
                Operation::Integer(value) => bytecode::Operation::Integer(value),
                Operation::Variable(name) => bytecode::Operation::Variable(self.levels[name]),
                Operation::Negate => bytecode::Operation::Negate,
                Operation::Apply(operator) => bytecode::Operation::Apply(operator),
            };
            self.operation(operation, span);
        }
    }

    fn operation(&mut self, operation: bytecode::Operation, span: Span) {
        self.operations.push(operation);
        self.origins.operations.push(span);
    }
}
