//! Traces, reference reductions, inference and derivations cost about what they read and print.

use itertools::Itertools;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::types::intersection::{Discipline, infer, prove};
use lampi_ir::Notation;
use lampi_ir::print::Wrap;
use lampi_ir::process::{self, Observer};
use lampi_ir::reduction::{Calculus, Trace, evaluate};
use lampi_ir::term::Term;
use lampi_ir::{sharing, term};

use crate::support::term;
use crate::support::work::allocated;

/// Terms whose size is linear in n.
fn shapes(n: usize) -> [(&'static str, String); 7] {
    let each = |part: fn(usize) -> String, between| (0..n).map(part).join(between);
    [
        ("a flat sum", each(|i| format!(r"(\x. x) <!a{i}>"), " + ")),
        (
            "slots under slots",
            format!("!x0 {}", each(|i| format!("{{<; !x{}>/x{i}}}", i + 1), " ")),
        ),
        (
            "resources under resources",
            format!("x0 {}", each(|i| format!("{{<x{}>/x{i}}}", i + 1), " ")),
        ),
        ("a failure under bags", format!("fail {}", each(|i| format!("<a{i}>"), " "))),
        ("nested redexes", format!("{}ok{}", r"(\x. x) <".repeat(n), ">".repeat(n))),
        (
            "a curried function",
            format!("({} ok) {}", each(|i| format!(r"\x{i}."), " "), "<> ".repeat(n)),
        ),
        (
            "a sum of definitions",
            each(|i| format!(r"let d{i} = \x. x;"), " ") + &each(|i| format!("d{i} <ok>"), " + "),
        ),
    ]
}

/// Eight times the input may take twelve times the work, where a square would take sixty-four.
#[track_caller]
fn assert_linear(shapes: impl Fn(usize) -> Vec<(&'static str, String)>, work: impl Fn(Term)) {
    for ((name, small), (_, large)) in shapes(100).into_iter().zip(shapes(800)) {
        let [small, large] =
            [small, large].map(|text| term(&text)).map(|it| allocated(|| work(it)).1);
        assert!(large < 12 * small, "{name}: {small} bytes, and then {large}");
    }
}

fn all_shapes(n: usize) -> Vec<(&'static str, String)> {
    shapes(n).into()
}

fn first_steps(calculus: impl Calculus) {
    let mut trace = Trace::new(calculus).unwrap();
    for _ in 0..3 {
        Wrap::new(80).text(&trace.print(Notation::Ascii, " + ").unwrap().text);
        assert!(trace.step().unwrap().is_some());
    }
}

#[test]
fn the_first_steps_of_a_trace() {
    assert_linear(all_shapes, |term| first_steps(term::Reducer::new(term)));
    assert_linear(all_shapes, |term| first_steps(sharing::Reducer::new(share(&term))));
    assert_linear(
        |n| all_shapes(n).into_iter().take(1).collect(),
        |term| first_steps(process::Reducer::new(encode(&share(&term)), Observer::Quiet)),
    );
}

#[test]
fn a_whole_reference_reduction() {
    fn finish(calculus: impl Calculus) {
        assert!(evaluate(calculus, u64::MAX, || false).is_complete);
    }
    assert_linear(all_shapes, |term| finish(term::Reducer::new(term)));
    assert_linear(all_shapes, |term| finish(sharing::Reducer::new(share(&term))));
}

#[test]
fn inference() {
    assert_linear(all_shapes, |term| {
        infer(&term, Discipline::WellFormed).unwrap().print(Notation::Ascii).unwrap();
    });
}

#[test]
fn a_derivation_costs_what_it_prints() {
    let bytes_for_each_printed = |text: &str| {
        let term = term(text).expanded().unwrap();
        let (printed, work) = allocated(|| {
            let proof = prove(&term, None, Discipline::WellFormed).unwrap();
            assert_eq!(proof.first_wrong_step(), None);
            proof.print(Notation::Ascii).unwrap().print(None).unwrap()
        });
        work / printed.len()
    };
    for ((name, small), (_, large)) in shapes(20).into_iter().zip(shapes(160)) {
        let [small, large] = [small, large].map(|text| bytes_for_each_printed(&text));
        assert!(large <= 2 * small, "{name}: {small} bytes for each, and then {large}");
    }
}
