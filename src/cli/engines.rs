//! The machines that `verify` and `bench` set side by side.

use lampi_compiler::syntax::Tree;
use lampi_vm::Code;

use crate::program::Runnable;
use crate::{Jit, OptLevel, Program, Source};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Engine {
    Direct,
    Core,
    Protocol,
    Native,
}

/// A source, made ready for one engine.
pub(super) enum Prepared<'a> {
    Term(Runnable<'a>),
    Bytecode(Program),
}

impl Engine {
    /// Those that can run `source` in this build.
    pub(super) fn all(source: &Source) -> impl Iterator<Item = Self> {
        let is_term = matches!(source.tree(), Tree::Term(_));
        [Self::Direct, Self::Core, Self::Protocol, Self::Native].into_iter().filter(move |engine| {
            match engine {
                Self::Direct => is_term,
                Self::Native => cfg!(feature = "jit"),
                _ => true,
            }
        })
    }

    pub(super) fn name(self) -> &'static str {
        ["direct", "-O0", "-O1", "JIT"][self as usize]
    }

    /// `native` is the mode of the one engine that has a JIT.
    pub(super) fn jit(self, native: Jit) -> Jit {
        if self == Self::Native { native } else { Jit::Off }
    }

    pub(super) fn prepare(self, source: &Source) -> Prepared<'_> {
        match (self, source.tree()) {
            (Self::Direct, Tree::Term(term)) => {
                Prepared::Term(Runnable { code: Code::Term(term), input: source.input() })
            }
            (Self::Core, _) => Prepared::Bytecode(source.compile(OptLevel::O0)),
            _ => Prepared::Bytecode(source.compile(OptLevel::O1)),
        }
    }
}

impl Prepared<'_> {
    pub(super) fn runnable(&self) -> Runnable<'_> {
        match self {
            Self::Term(runnable) => *runnable,
            Self::Bytecode(program) => program.runnable(),
        }
    }
}
