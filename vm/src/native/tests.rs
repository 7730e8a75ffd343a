//! A system may refuse executable memory at once, or after it has given some.

use std::num::NonZeroUsize;

use lampi_ir::bytecode::{Level, Program, Protocol, ProtocolCode};
use lampi_ir::{Dialect, SlotIndex};

use super::memory::GRANTS;
use crate::{Code, Ending, Jit, Options, Report};

/// `(\two. two two two) (\f x. f (f x))`, whose normal form is the numeral 16.
fn sixteen() -> Program {
    let var = |level| Protocol::FetchSlot { var: Level(level), index: SlotIndex::FIRST };
    let (lambda, apply) =
        (Protocol::Abstract { shared: 0 }, Protocol::Apply { linear: 0, slots: 1 });
    let function = [lambda, apply, apply, var(0), var(0), var(0)];
    let two = [lambda, lambda, apply, var(0), apply, var(0), var(1)];
    let code = [&[apply][..], &function, &two].concat();
    let protocol = Some(ProtocolCode { free: Vec::new(), code });
    Program { dialect: Dialect::Ordinary, input: Vec::new(), protocol, core: None }
}

fn run(jit: Jit, grants: usize) -> Report {
    GRANTS.set(grants);
    let options = Options { jit, jobs: NonZeroUsize::new(1), ..Options::default() };
    crate::run(Code::Bytecode(&sixteen()), &options).unwrap()
}

#[test]
fn the_interpreter_goes_on_without_executable_memory() {
    let expected = run(Jit::Off, usize::MAX).outcomes.counts;
    let all_blocks = run(Jit::Always, usize::MAX).stats.jit_blocks;
    let functions = usize::MAX - GRANTS.get();
    assert!(all_blocks > 1, "the program must reach native code");
    for grants in 0..functions {
        let report = run(Jit::Always, grants);
        assert_eq!((report.ending, &report.outcomes.counts), (Ending::Complete, &expected));
        assert!(report.stats.jit_blocks < all_blocks);
    }
}
