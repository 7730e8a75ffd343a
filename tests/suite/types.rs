//! Inference of intersection types, on terms whose types were worked out by hand.

use lampi_compiler::types::intersection::{Discipline, infer};
use lampi_ir::Notation;

use crate::support::term;

fn type_of(text: &str, discipline: Discipline) -> Option<String> {
    infer(&term(text), discipline).ok()?.print(Notation::Ascii).unwrap().result
}

#[test]
fn types_are_principal() {
    for (text, expected) in [
        (r"\x. x", "(a, b) -> a"),
        (r"\x. !x", "(omega, a) -> a"),
        (r"\x. x[2]", "(omega, a * b) -> b"),
        (r"(\x. x) <\y. y>", "(a, b) -> a"),
        (r"\x. (x + x)", "(a, b) -> a"),
        (r"let i = \x. x; i <i>", "(a, b) -> a"),
    ] {
        assert_eq!(type_of(text, Discipline::Strict).as_deref(), Some(expected), "{text}");
    }
}

#[test]
fn a_term_that_may_fail_is_well_formed_and_not_strict() {
    for text in
        ["fail", r"(\x. x) <>", r"(\x. x) <ok, ok>", r"(\x. ok) <ok>", r"(\x. !x) <; _, ok>"]
    {
        assert!(type_of(text, Discipline::WellFormed).is_some(), "{text}");
        assert_eq!(type_of(text, Discipline::Strict), None, "{text}");
    }
}

#[test]
fn resources_must_agree_with_a_function_only_if_it_takes_some() {
    assert!(type_of(r"(\x. ok) <\y. y>", Discipline::WellFormed).is_some());
    assert_eq!(type_of(r"(\x. x) <\y. y, \y. !y>", Discipline::WellFormed), None);
}

#[test]
fn a_slot_list_is_a_prefix_of_each_bag_that_it_meets() {
    assert!(type_of(r"(\x. !x) <; ok, \y. y, _>", Discipline::Strict).is_some());
    assert_eq!(type_of(r"(\x. x[2]) <; ok>", Discipline::WellFormed), None);
}
