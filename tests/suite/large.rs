//! Very large programs: sharing in the reader, and loading in parts and within the budget.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lampi_compiler::syntax::read_lam;
use lampi_ir::bytecode::{Program, Protocol, ProtocolCode};
use lampi_ir::term::{Bag, Definition, Node, Term};
use lampi_ir::{Dialect, Span, limits};
use lampi_vm::{Code, Ending, Goal, Io, Jit, Limit, Options, Speedups};

use crate::support::engines::standard;
use crate::support::{Engine, for_all, term, text_of};

/// A closed term of more than that many nodes, and few distinct subterms.
fn repetitive(nodes: usize) -> String {
    let (mut text, mut size) = (r"(\a b c. a (b c) (c b a) (\d. d d b))".to_owned(), 20);
    while size <= nodes {
        (text, size) = (format!("({text}{text})"), 2 * size);
    }
    text
}

#[test]
fn sharing_keeps_the_meaning_and_follows_the_distinct_size() {
    let (three, unequal) =
        (r"(\f x. (\y. f (f (f y))) ((\z. z) x))", r"(\f x. (\y. f (f (f x))) ((\z. z) x))");
    let uses = format!(
        r"let count = \n k. n (\m. k (count m k)) {three} in
          \v0. free ({three} {three}) ({unequal} v0) (\x. {three} ({three} x)) (count (\s z. z) v0)"
    );
    // The uses stand on both sides of the place where sharing begins.
    let read = |padding: &str| read_lam(&format!(r"(\a b c. c a a) ({uses}) {padding} ({uses})"));
    let (small, large) =
        (read("free").unwrap(), read(&repetitive(limits::UNSHARED_NODES)).unwrap());
    assert!(small.definitions.is_empty());
    assert!(large.nodes.len() < small.nodes.len() + 200, "{} nodes", large.nodes.len());
    let expected = Engine::Direct.counts(&small, &Options::default());
    assert!(expected.is_some());
    for engine in Engine::ALL {
        assert_eq!(engine.counts(&large, &Options::default()), expected, "{engine:?}");
    }
}

/// With one more definition, so long that the loader takes each of the others alone.
fn padded(mut term: Term) -> Term {
    let slots = vec![None; limits::BAG_SIZE as usize].into();
    let head = term.nodes.push(Node::Ok);
    let body = term.nodes.push(Node::App(head, Bag { linear: [].into(), slots }));
    term.spans.resize(term.nodes.len(), Span::default());
    term.definitions.push(Definition { name: "padding".into(), body });
    term
}

#[test]
fn definitions_that_are_loaded_alone_mean_the_same() {
    for_all(60, |mut choices, mix| {
        let text = choices.untyped();
        let has_definitions = !term(&text).definitions.is_empty();
        let expected = has_definitions.then(|| standard(&term(&text), Goal::Normal)).flatten();
        mix.note("a complete run with a definition", expected.is_some());
        if expected.is_some() {
            let outcomes = Engine::Native.counts(&padded(term(&text)), &Options::default());
            assert_eq!(outcomes, expected, "{text}");
        }
    });
    let queens = term(&text_of("examples/counting/queens.rlam"));
    let expected = Engine::Direct.counts(&queens, &Options::default());
    assert_eq!(Engine::Native.counts(&padded(queens), &Options::default()), expected);
}

#[test]
fn native_code_finds_each_variable_of_a_linked_environment() {
    for_all(12, |mut choices, _| {
        let count = 65 + choices.below(60);
        // A binder is opened by the observer, or by a call that the loader cannot see through.
        let binder = |at| match choices.below(3) {
            0 => format!(r"f (\a{at}. "),
            1 => format!(r"give (f b{at}) (\a{at}. "),
            _ => format!(r"give b{at} (\a{at}. g a{} (", choices.below(at + 1)),
        };
        let binders: String = (0..count).map(binder).collect();
        let uses: String = (0..count).map(|at| format!(" a{at}")).collect();
        let ends = ")".repeat(binders.matches('(').count() - binders.matches(')').count());
        let opaque = r"(\s. s s s (\v w z. z) (\x k. k x)) (\t u c. c t u)";
        let text = format!(r"(\give. {binders}h{uses}{ends}) ({opaque})");
        let (term, options) =
            (read_lam(&text).unwrap(), Options { nursery_words: Some(64), ..Options::default() });
        let expected = Engine::Direct.counts(&term, &options).unwrap();
        assert!(expected.keys().all(|form| form.contains("h[1]")), "{expected:?}");
        assert_eq!(Engine::Native.counts(&term, &options), Some(expected), "{text}");
    });
}

#[test]
fn compiling_on_a_second_thread_gives_the_same_stream() {
    let queens = read_lam(&text_of("benches/workloads/queens.lam")).unwrap();
    let mut output = Vec::new();
    let report = Engine::Native.with_code(&queens, &Options::default(), |code, _| {
        let options = Options { jit: Jit::Auto, ..Options::default() };
        lampi_vm::stream(code, Io::Bits, &mut std::io::empty(), &mut output, &options).unwrap()
    });
    assert_eq!(output, b"0010101101");
    assert_eq!(report.stats.jit_blocks > 0, cfg!(feature = "jit"));
}

#[test]
fn no_speedup_changes_an_outcome() {
    for_all(150, |mut choices, _| {
        let text = choices.untyped();
        let Some(expected) = standard(&term(&text), Goal::Normal) else { return };
        for speedups in [Speedups::Fusion, Speedups::Caching] {
            let options = Options { speedups, ..Options::default() };
            let outcomes = Engine::Interpreted.counts(&term(&text), &options);
            assert_eq!(outcomes.as_ref(), Some(&expected), "{speedups:?} on {text}");
        }
    });
}

#[test]
fn each_speedup_saves_steps() {
    let doubling = format!(
        r"let twice = \b. b b b; true = \a b. a in {}true{}",
        "twice (".repeat(10),
        ")".repeat(10)
    );
    let steps = [Speedups::Fusion, Speedups::Caching, Speedups::Optimiser].map(|speedups| {
        let options = Options { speedups, ..Options::default() };
        Engine::Interpreted.run(&read_lam(&doubling).unwrap(), &options).stats.steps
    });
    assert!(steps[0] > 1024 && steps[1] < 100 && steps[2] < steps[1], "{steps:?}");
}

#[test]
fn loading_is_held_to_the_limits_of_the_run() {
    let (lambda, apply) =
        (Protocol::Abstract { shared: 0 }, Protocol::Apply { linear: 0, slots: 1 });
    for level in [&[lambda][..], &[apply, Protocol::Succeed], &[Protocol::Define, Protocol::Fail]] {
        let code = [&level.repeat(400_000)[..], &[Protocol::Succeed]].concat();
        let protocol = Some(ProtocolCode { free: Vec::new(), code });
        let program =
            Program { dialect: Dialect::Resource, input: Vec::new(), protocol, core: None };
        assert_eq!(program.verify(), Ok(()));
        let ending = |options: Options| {
            let report = lampi_vm::run(Code::Bytecode(&program), &options).unwrap();
            assert_eq!(report.stats.peak_heap_bytes, 0, "no machine is started");
            report.ending
        };
        let max_memory = Some(16 << 20);
        assert_eq!(
            ending(Options { max_memory, ..Options::default() }),
            Ending::Limit(Limit::Memory(16 << 20))
        );
        let interrupt = Some(Arc::new(AtomicBool::new(true)));
        assert_eq!(ending(Options { interrupt, ..Options::default() }), Ending::Interrupted);
    }
}
