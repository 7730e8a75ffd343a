//! The check passes on the paper's translations, and fails on each of several wrong ones.

use lampi_compiler::syntax::read_rlam;
use lampi_ir::process::{Label, NameSets, Node};
use lampi_ir::sharing;

use super::*;

/// Follows every summand to its end. Gives the number of source steps.
fn check(text: &str, translations: Translations) -> Result<usize, Failure> {
    let comparer = Comparer { translations, ..Comparer::new(&|| false) };
    let (mut correspondence, start) = Correspondence::start(read_rlam(text).unwrap(), comparer)?;
    let (mut todo, mut steps) = (start.reducts, 0);
    while let Some(aligned) = todo.pop() {
        let step = correspondence.step(&aligned)?;
        if step.rule.is_some() {
            steps += 1;
            todo.extend(step.reducts);
        }
    }
    Ok(steps)
}

#[track_caller]
fn mismatch(text: &str, wrong: Translations) -> Mismatch {
    assert!(check(text, Translations::PAPER).unwrap() > 0);
    match check(text, wrong) {
        Err(Failure::Mismatch(mismatch)) => mismatch,
        other => panic!("{text} gave {other:?}"),
    }
}

fn altered_encoding(shared: &Shared, alter: fn(&mut Node)) -> Result<Process, TooManyOrders> {
    let mut process = encode_literal(shared)?;
    process.nodes.iter_mut().for_each(alter);
    Ok(process)
}

fn altered_sharing(term: &Term, alter: fn(&mut sharing::Node)) -> Shared {
    let mut shared = share(term);
    shared.nodes.iter_mut().for_each(alter);
    shared
}

#[test]
fn an_encoding_that_selects_the_wrong_slot_is_caught() {
    // Both slots hold abstractions, so the lazy outcomes would still agree.
    let encode = |shared: &_| {
        altered_encoding(shared, |node| {
            if let Node::Select(_, label, _) = node {
                *label = Label::Number(1);
            }
        })
    };
    let text = r"(\x. x[2]) <; \y. y, \y. y <y>>";
    let found = mismatch(text, Translations { encode, ..Translations::PAPER });
    assert!(matches!(found, Mismatch::Reductions { rule: "RS:Fetch!", .. }), "{found}");
}

#[test]
fn an_encoding_that_takes_one_order_twice_is_caught() {
    let encode = |shared: &_| {
        altered_encoding(shared, |node| {
            if let Node::Sum(orders) = node {
                orders.fill(orders[0]);
            }
        })
    };
    let found = mismatch(r"(\x. x <x>) <a, b>", Translations { encode, ..Translations::PAPER });
    assert!(matches!(found, Mismatch::Reductions { rule: "RS:Ex-Sub", .. }), "{found}");
}

#[test]
fn an_encoding_that_does_not_pass_a_failure_on_is_caught() {
    let encode = |shared: &_| {
        altered_encoding(shared, |node| {
            if let Node::Await(_, dependents, _) = node {
                *dependents = NameSets::EMPTY;
            }
        })
    };
    let found = mismatch("fail <a>", Translations { encode, ..Translations::PAPER });
    assert!(matches!(found, Mismatch::Reductions { rule: "RS:Cons1", .. }), "{found}");
}

#[test]
fn a_first_translation_that_swaps_slots_is_caught() {
    let share = |term: &_| {
        altered_sharing(term, |node| {
            if let sharing::Node::App(_, bag) | sharing::Node::Sub(_, bag) = node {
                bag.slots.reverse();
            }
        })
    };
    let text = r"(\x. x[1]) <; \y. y, \y. y <y>>";
    let found = mismatch(text, Translations { share, ..Translations::PAPER });
    assert!(matches!(found, Mismatch::Reduct { .. }), "{found}");
}

#[test]
fn a_first_translation_that_loses_a_resource_is_caught() {
    let share = |term: &_| {
        altered_sharing(term, |node| {
            if let sharing::Node::App(_, bag) | sharing::Node::Sub(_, bag) = node {
                bag.linear = bag.linear.iter().copied().take(1).collect();
            }
        })
    };
    let found = mismatch(r"(\x. x <x>) <ok, ok>", Translations { share, ..Translations::PAPER });
    assert!(matches!(found, Mismatch::Rule { next: "RS:FailL", .. }), "{found}");
}

#[test]
fn summands_that_meet_at_different_depths_are_told_apart() {
    // The second summand passes through the very term at which the first one stops.
    assert_eq!(check("(fail^{x} {<>/y} + fail^{x}) {<a>/x}", Translations::PAPER).unwrap(), 3);
}
