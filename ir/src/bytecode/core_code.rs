//! Core instructions: one for each process form, run message for message.

use std::ops::Range;

use bincode::{Decode, Encode};

use super::{Definition, DefinitionId, Instruction, Level, Operands, Operation, Site, walk};
use crate::integer::Comparison;

/// A position in [`CoreCode::texts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
pub struct Text(pub u32);

/// A position in [`CoreCode::lists`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub struct ListId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
pub enum Label {
    Number(u32),
    Word(Text),
}

/// A list of names, as a tree whose parts come earlier in the table.
///
/// An instruction sees only the levels that are in scope where it stands. So the list of a subterm's
/// linear variables is part of the lists around it, even past the binders of some of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub enum List {
    Empty,
    One(Level),
    Join(ListId, ListId),
}

instructions! {
    /// A core instruction. `P` and `Q` are its parts; `name` is how the name that it binds is spelt.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
    pub enum Core {
        /// `0`
        "zero" Zero,
        /// `ok`
        "ok" Ok,
        /// `P | Q`
        "par" Par,
        /// `P + Q + ...`
        "choose" Choose { summands: u32 },
        /// `new name. P`
        "new" New { name: Text },
        /// `[left <-> right]`
        "forward" Forward { left: Level, right: Level },
        /// `send channel(name). P`
        "send" Send { channel: Level, name: Text },
        /// `recv channel(name). P`
        "recv" Recv { channel: Level, name: Text },
        /// `serve channel(name). P`
        "serve" Serve { channel: Level, name: Text },
        /// `call channel(name). P`
        "call" Call { channel: Level, name: Text },
        /// `select channel label. P`
        "select" Select { channel: Level, label: Label },
        /// `case channel {...}`, whose parts are each a `Branch`.
        "case" Case { channel: Level, branches: u32 },
        /// `label: P`, in a `Case`.
        "branch" Branch { label: Label },
        /// `close channel`
        "close" Close { channel: Level },
        /// `wait channel. P`
        "wait" Wait { channel: Level },
        /// `some channel. P`
        "some" Some { channel: Level },
        /// `none channel`
        "none" None { channel: Level },
        /// `await channel(dependents). P`
        "await" Await { channel: Level, dependents: ListId },
        /// `permute names. P`
        "permute" Permute { names: ListId },
        /// `definition(arguments)`. The paper has none of the forms from here on.
        "instance" Instance { definition: DefinitionId, arguments: Operands },
        /// `put channel(value). P`
        "put" Put { channel: Level, value: Operands },
        /// `get channel(name). P`, which binds an integer.
        "get" Get { channel: Level, name: Text },
        /// `if left comparison right then P else Q`, where `operands` are left and right.
        "if" If { comparison: Comparison, operands: Operands },
    }
}

impl Core {
    /// The spelling of the name that it binds.
    pub fn binds(self) -> Option<Text> {
        match self {
            Self::New { name }
            | Self::Send { name, .. }
            | Self::Recv { name, .. }
            | Self::Serve { name, .. }
            | Self::Call { name, .. }
            | Self::Get { name, .. } => Some(name),
            _ => None,
        }
    }
}

impl Instruction for Core {
    fn parts(self) -> u64 {
        match self {
            Self::Zero | Self::Ok | Self::Forward { .. } => 0,
            Self::Close { .. } | Self::None { .. } | Self::Instance { .. } => 0,
            Self::Par | Self::If { .. } => 2,
            Self::Choose { summands: parts } | Self::Case { branches: parts, .. } => parts.into(),
            _ => 1,
        }
    }

    fn binding_part(self) -> Option<u64> {
        self.binds().map(|_| 0)
    }
}

/// Any process, form by form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CoreCode {
    /// The spellings of names, with their suffixes, and the words of labels. No two are equal.
    pub texts: Vec<String>,
    /// The free names, sorted by spelling.
    pub free: Vec<Text>,
    /// The free name on which the process is observed as a term.
    pub term: Option<Level>,
    pub lists: Vec<List>,
    /// The tree of the process, and then that of each definition.
    pub code: Vec<Core>,
    pub definitions: Vec<Definition>,
    /// The operands of the instructions, in the order of those.
    pub operations: Vec<Operation>,
}

/// One tree of [`CoreCode::code`].
#[derive(Clone, Debug)]
pub struct Body<'a> {
    /// None for the process itself.
    pub definition: Option<&'a Definition>,
    pub code: Range<usize>,
    /// The levels in scope at its root: the free names, or the parameters.
    pub depth: u32,
}

impl CoreCode {
    pub fn bodies(&self) -> impl Iterator<Item = Body<'_>> {
        let definitions = std::iter::once(None).chain(self.definitions.iter().map(Some));
        let ends = self.definitions.iter().map(|next| next.start as usize).chain([self.code.len()]);
        definitions.zip(ends).map(|(definition, end)| Body {
            definition,
            code: definition.map_or(0, |it| it.start as usize)..end,
            depth: definition.map_or(self.free.len(), |it| it.parameters.len()) as u32,
        })
    }

    /// The site of each instruction of verified code. The root of each tree has no parent.
    pub fn walk(&self) -> impl Iterator<Item = Site> {
        self.bodies().flat_map(|Body { code, depth, .. }| {
            let start = code.start;
            walk(&self.code[code], depth)
                .map(move |site| Site { parent: site.parent.map(|at| start + at), ..site })
        })
    }

    pub fn text(&self, text: Text) -> &str {
        &self.texts[text.0 as usize]
    }

    pub fn label(&self, label: Label) -> String {
        match label {
            Label::Number(number) => number.to_string(),
            Label::Word(word) => self.text(word).to_owned(),
        }
    }
}
