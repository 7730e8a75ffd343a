//! From protocol instructions to the loaded form: every trick for speed that the file format lacks.
//!
//! The code is built into a tree, simplified, given storage, and lowered to blocks. A large program
//! goes through these passes a definition at a time, each in an arena of its own, so that the trees
//! stay in the processor's cache. Only the small functions are kept, for later parts to inline.

pub(crate) mod block;
mod build;
pub(crate) mod builtin;
mod draft;
mod lower;
mod meter;
mod occurrences;
mod output;
mod simplify;
mod storage;
mod tree;

use std::sync::Arc;

use lampi_ir::bytecode::{Protocol, ProtocolCode};

use crate::run::Speedups;
use crate::run::budget::Budget;
use crate::run::machine::Fault;
use block::{BlockId, Loaded};
use build::Reader;
use lower::Lowering;
use meter::{Arena, Meter};
use output::Output;
use simplify::Simplifier;
use storage::Placement;
use tree::{Argument, Binding, Expr, ExprId, Tree, VAR_BYTES};

/// The last part of a program is optimised as a whole, with the definitions that fit in this many
/// instructions.
const LAST_PART: usize = 100_000;

/// `protocol` must have been verified. The result is charged to `budget` for as long as it lives.
pub(crate) fn load(
    protocol: &ProtocolCode,
    takes_input: bool,
    speedups: Speedups,
    budget: &Arc<Budget>,
) -> Result<Loaded, Fault> {
    let (caches, optimises) = (speedups >= Speedups::Caching, speedups >= Speedups::Optimiser);
    let meter = Meter::new(budget);
    let arena = Arena::new(&meter);
    let mut loader = Loader {
        arena: &arena,
        reader: Reader::new(protocol, optimises),
        simplifier: Simplifier::new(&arena, optimises),
        output: Output::new(),
        vars: Tree::BUILTIN_VARS,
    };
    while let rest @ [Protocol::Define, ..] = loader.reader.rest()
        && rest.len() > LAST_PART
    {
        loader.definition()?;
    }
    let main = loader.main(takes_input)?;
    let (may_choose, free) = (loader.reader.may_choose || !caches, protocol.free.clone());
    let Output { blocks, statics, registers, deepest_link, .. } = { loader }.output;
    drop(arena);
    Ok(Loaded {
        blocks,
        statics,
        main,
        registers,
        deepest_link,
        free,
        may_choose,
        caches,
        _account: meter.finish()?,
    })
}

struct Loader<'c, 'l> {
    /// For what all the parts share.
    arena: &'l Arena<'l>,
    reader: Reader<'c>,
    simplifier: Simplifier<'l>,
    output: Output,
    /// The variables of the parts so far.
    vars: usize,
}

impl Loader<'_, '_> {
    fn definition(&mut self) -> Result<(), Fault> {
        let arena = Arena::new(self.arena.meter);
        let mut tree = Tree::new(&arena, self.vars);
        let definition = self.reader.definition(&mut tree);
        arena.meter.check()?;
        let bindings = self.simplifier.definition(&mut tree, definition)?;
        self.lowering(&tree, &bindings, None)?.definitions(&bindings);
        self.arena.count((tree.vars() - self.vars) * VAR_BYTES);
        self.vars = tree.vars();
        arena.meter.check()
    }

    fn main(&mut self, takes_input: bool) -> Result<BlockId, Fault> {
        let arena = Arena::new(self.arena.meter);
        let mut tree = Tree::new(&arena, self.vars);
        let mut root = self.reader.term(&mut tree);
        arena.meter.check()?;
        if takes_input {
            let input = Argument::Plain(tree.var(Tree::INPUT));
            root = tree.add(Expr::Apply(root, arena.list([input].into_iter())));
        }
        let root = self.simplifier.term(&mut tree, root)?;
        let main = self.lowering(&tree, &[], Some(root))?.main(root);
        arena.meter.check().map(|()| main)
    }

    fn lowering<'t>(
        &'t mut self,
        tree: &'t Tree<'t>,
        bindings: &[Binding],
        root: Option<ExprId>,
    ) -> Result<Lowering<'t>, Fault> {
        let free = std::mem::take(&mut self.reader.free);
        let placement = Placement::new(tree, free.iter().map(|&(var, _)| var), (bindings, root));
        tree.arena.meter.check()?;
        Ok(Lowering::new(tree, placement, &free, &mut self.output))
    }
}
