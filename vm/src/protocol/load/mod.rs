//! From protocol instructions to the loaded form: every trick for speed that the file format lacks.

pub(crate) mod block;
mod build;
pub(crate) mod builtin;
mod lower;
mod occurrences;
mod simplify;
mod storage;
mod tree;

use lampi_ir::bytecode::ProtocolCode;

use block::Loaded;
use build::Built;
use lower::Lowering;
use tree::{Argument, Expr, Tree};

/// `protocol` must have been verified.
pub(crate) fn load(protocol: &ProtocolCode, takes_input: bool) -> Loaded {
    let Built { mut tree, mut root, free, may_choose } = build::build(protocol);
    if takes_input {
        let input = tree.var(Tree::INPUT);
        root = tree.add(Expr::Apply(root, vec![Argument::Plain(input)]));
    }
    let root = simplify::simplify(&mut tree, root);
    let storage = storage::storage(&tree, root, free.iter().map(|&(var, _)| var));
    let mut lowering = Lowering::new(&tree, storage, &free);
    let main = lowering.main(root);
    let Lowering { blocks, statics, registers, .. } = lowering;
    Loaded { blocks, statics, main, registers, free: protocol.free.clone(), may_choose }
}
