//! What the two instruction sets have in common.

use super::{DefinitionId, Label, Level, ListId, Operands, Text};
use crate::SlotIndex;
use crate::integer::Comparison;

/// Defines an instruction set: its enum, its encoding, its mnemonics and its operands.
/// An instruction's opcode is its position in the list, so new ones go at the end.
macro_rules! instructions {
    (
        $(#[$about:meta])*
        pub enum $set:ident {
            $($(#[$meaning:meta])* $mnemonic:literal
              $name:ident $({ $($field:ident: $kind:ty),* })?,)*
        }
    ) => {
        $(#[$about])*
        pub enum $set {
            $($(#[$meaning])* $name $({ $($field: $kind),* })?,)*
        }

        impl $set {
            /// Every mnemonic, in the order of the opcodes.
            pub const MNEMONICS: &[&str] = &[$($mnemonic),*];
        }

        impl $crate::bytecode::instruction::Listed for $set {
            fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$name { .. } => $mnemonic,)*
                }
            }

            fn operands<E>(
                self,
                mut visit: impl FnMut(&'static str, $crate::bytecode::Operand) -> Result<(), E>,
            ) -> Result<(), E> {
                match self {
                    $(Self::$name $({ $($field),* })? => {
                        $($(visit(stringify!($field), $field.into())?;)*)?
                    })*
                }
                Ok(())
            }
        }
    };
}

macro_rules! operands {
    ($($name:ident($kind:ty),)*) => {
        /// A field of an instruction.
        #[derive(Clone, Copy, Debug)]
        pub enum Operand {
            $($name($kind),)*
        }

        $(impl From<$kind> for Operand {
            fn from(value: $kind) -> Self {
                Self::$name(value)
            }
        })*
    };
}

operands! {
    Count(u32),
    Level(Level),
    Slot(SlotIndex),
    Text(Text),
    Label(Label),
    List(ListId),
    Definition(DefinitionId),
    Comparison(Comparison),
    Values(Operands),
}

/// What the list of instructions says of each.
pub trait Listed: Copy {
    fn mnemonic(self) -> &'static str;

    /// Visits the name and value of each field, up to the first error.
    fn operands<E>(
        self,
        visit: impl FnMut(&'static str, Operand) -> Result<(), E>,
    ) -> Result<(), E>;
}

/// A node of a tree in prefix order.
pub trait Instruction: Listed {
    /// How many pieces of code follow it.
    fn parts(self) -> u64;

    /// The part that lies under one more binder.
    fn binding_part(self) -> Option<u64>;
}

/// Where an instruction stands in its tree.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// The number of variables in scope.
    pub depth: u32,
    /// The position of the instruction whose part this is; none for the root.
    pub parent: Option<usize>,
    /// Which of the parent's parts this is.
    pub part: u64,
}

/// The site of each instruction in turn. It ends with the tree, and so names one site more than
/// `code` has instructions if the tree is incomplete.
pub fn walk<I: Instruction>(code: &[I], free: u32) -> impl Iterator<Item = Site> {
    // For each unfinished instruction: its position, its depth and its next part.
    let mut open: Vec<(usize, u32, u64)> = Vec::new();
    (0..=code.len()).map_while(move |at| {
        let mut site = Site { depth: free, parent: None, part: 0 };
        if at > 0 {
            let (parent, depth, part) = open.pop()?;
            if part + 1 < code[parent].parts() {
                open.push((parent, depth, part + 1));
            }
            let bound = code[parent].binding_part() == Some(part);
            site = Site { depth: depth.saturating_add(bound.into()), parent: Some(parent), part };
        }
        if code.get(at).is_some_and(|instruction| instruction.parts() > 0) {
            open.push((at, site.depth, 0));
        }
        Some(site)
    })
}
