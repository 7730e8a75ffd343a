//! Typing derivations for processes, and the checker that knows only the rules.

use std::collections::BTreeSet;

use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::types::intersection::{self, Discipline};
use lampi_compiler::types::session::proof::{Proof, Rule, StepId, Subject};
use lampi_compiler::types::session::{Given, derive, infer, prove};
use lampi_ir::Notation;
use lampi_ir::process::Process;

use crate::support::generate::Fit;
use crate::support::processes::{Arithmetic, arbitrary_process, typed_process};
use crate::support::{for_all, process, term};

#[track_caller]
fn proof<'a>(process: &'a Process, given: Given) -> Proof<'a> {
    let proof = prove(process, given).unwrap_or_else(|error| {
        panic!("{:?}: {}", error, process.print(Notation::Ascii).unwrap().text)
    });
    assert_eq!(proof.check(), Ok(()));
    proof
}

fn tree(text: &str) -> String {
    let derivation = proof(&process(text), Given::Nothing).derivation(Notation::Ascii).unwrap();
    let line = |(id, depth): (StepId, usize)| {
        let step = &derivation.steps()[id];
        let judgement = step.judgement.print(derivation.turnstile, Notation::Ascii);
        format!("{:depth$}{} {judgement}\n", "", step.rule[0])
    };
    derivation.preorder().map(line).collect()
}

#[test]
fn a_cut_with_a_server_goes_through_the_unrestricted_context() {
    let expected = "\
Tcut new s. (serve s(c). close c | call s(d). wait d. close r) |- r: 1; -
 T! serve s(c). close c |- s: !1; -
  T1 close c |- c: 1; -
 T? call s(d). wait d. close r |- s: ?bot, r: 1; -
  Tcopy call s(d). wait d. close r |- r: 1; s: bot
   Tbot wait d. close r |- d: bot, r: 1; s: bot
    T1 close r |- r: 1; s: bot
";
    assert_eq!(tree("new s. (serve s(c). close c | call s(d). wait d. close r)"), expected);
}

#[test]
fn a_composition_is_rearranged_into_cuts() {
    let expected = "\
Tcut new x. new y. (close x | wait y. 0 | wait x. close y) |- -; -
 T1 close x |- x: 1; -
 Tcut new y. (wait y. 0 | wait x. close y) |- x: bot; -
  Tbot wait y. 0 |- y: bot; -
   T0 0 |- -; -
  Tbot wait x. close y |- x: bot, y: 1; -
   T1 close y |- y: 1; -
";
    assert_eq!(tree("new x, y. (close x | wait y. 0 | wait x. close y)"), expected);
}

#[test]
fn each_definition_is_derived_once() {
    let expected = "\
Tdef ones(r) |- r: T1; -
 Tbody ones(c) |- c: T1; -
  Tput put c(1). ones(c) |- c: T1; -
   Tinst ones(c) |- c: T1; -
 Tinst ones(r) |- r: T1; -
";
    assert_eq!(tree("def ones(c) = put c(1). ones(c); ones(r)"), expected);
}

#[test]
fn an_ok_takes_the_ends_that_nothing_else_has() {
    for text in [
        "new x. (close x | ok)",
        "0 | (ok | none r)",
        "new x, y. ((await x(). 0 | wait y. 0) | ok | (ok + ok))",
        "new x, y. ([x <-> y] | ok)",
        "new x. (await x(). close x | (ok + ok))",
        "send r(y). (ok | wait a. ok)",
        "new s. (call s(c). close c | ok)",
        "def done(c) = ok; new x. (close x | done(x))",
    ] {
        assert!(
            proof(&process(text), Given::Nothing).steps.iter().any(|step| step.rule == Rule::Ok)
        );
    }
}

#[test]
fn a_server_on_both_sides_of_a_send_is_derived_only_from_outside_it() {
    let sides = "serve s(c). ok | call s(a). close y | call s(b). close r";
    assert!(prove(&process(&format!("send r(y). new s. ({sides})")), Given::Nothing).is_err());
    let outside = "new s. (serve s(c). ok | send r(y). (call s(a). close y | call s(b). close r))";
    assert_eq!(proof(&process(outside), Given::Nothing).steps.last().unwrap().rule, Rule::Cut);
}

#[test]
fn every_typed_process_has_a_derivation_and_every_rule_is_used() {
    let used = std::cell::RefCell::new(BTreeSet::new());
    for_all(600, |mut choices, _| {
        let is_typed = choices.below(2) == 0;
        let text = match is_typed {
            true => typed_process(&mut choices, Arithmetic::Total),
            false => arbitrary_process(&mut choices),
        };
        let process = process(&text);
        if is_typed || infer(&process).is_ok() {
            let proof = proof(&process, Given::Nothing);
            used.borrow_mut().extend(proof.steps.iter().map(|step| step.rule as usize));
            assert_eq!(proof.derivation(Notation::Latex).unwrap().steps().len(), proof.steps.len());
        }
    });
    used.borrow_mut().insert(proof(&process("ok"), Given::Nothing).steps[0].rule as usize);
    assert_eq!(used.into_inner().len(), Rule::Definitions as usize + 1);
}

#[test]
fn an_encoding_has_a_derivation_of_its_translated_judgement() {
    for_all(150, |mut choices, mix| {
        let term = term(&choices.typed(Fit::Loose));
        let Ok(judgement) = intersection::infer(&term, Discipline::Uniform) else { return };
        let process = encode(&share(&term));
        let is_checked = process.nodes.len() < 400 && derive(&process, &judgement).is_ok();
        mix.note(
            "a derivation",
            is_checked && !proof(&process, Given::Encoding(&judgement)).steps.is_empty(),
        );
    });
}

#[test]
fn an_altered_derivation_is_rejected() {
    for_all(600, |mut choices, mix| {
        let [kind, at, other] = [7, 256, 256].map(|bound| choices.below(bound));
        let text = typed_process(&mut choices, Arithmetic::Total);
        let process = process(&text);
        let mut proof = proof(&process, Given::Nothing);
        let [at, other] = [at, other].map(|choice| StepId::new(choice % proof.steps.len()));
        let (other, step) = (proof.steps[other].clone(), &mut proof.steps[at]);
        let contexts = &mut step.contexts;
        let (alteration, is_altered) = match kind {
            0 => ("a rule", std::mem::replace(&mut step.rule, other.rule) != other.rule),
            1 => ("a premise dropped", step.premises.pop().is_some()),
            2 => ("a name dropped", contexts.linear.pop_last().is_some()),
            3 => {
                ("a dual", contexts.linear.values_mut().next().map(|it| *it = it.dual()).is_some())
            }
            4 => {
                let added = other
                    .contexts
                    .linear
                    .into_iter()
                    .find(|it| !contexts.linear.contains_key(&it.0));
                contexts.linear.extend(added);
                ("a name added", added.is_some())
            }
            5 => {
                let moved = contexts.linear.pop_first();
                contexts.unrestricted.extend(moved);
                ("a name made unrestricted", moved.is_some())
            }
            _ => {
                let is_action =
                    |rule| !matches!(rule, Rule::Zero | Rule::Client | Rule::Definitions);
                let differs = matches!((&step.subject, &other.subject), (Subject::Node(a), Subject::Node(b)) if a != b);
                step.subject = other.subject;
                ("a subject", differs && is_action(step.rule))
            }
        };
        mix.note(alteration, is_altered);
        assert!(!is_altered || proof.check().is_err(), "{alteration} at {at:?} in {text}");
    });
}

/// Each of these is consistent throughout, so only the side condition of one rule can reject it.
#[test]
fn a_derivation_does_not_fit_a_process_that_breaks_a_side_condition() {
    for (typed, untyped) in [
        ("await r(a). (close r | none a)", "await r(a, a). (close r | none a)"),
        ("if 0 < 1 then close r else close r", "close r + close r"),
        (
            "def f(a, b) = close a | close b; f(r, s)",
            "def f(a, b) = close a | close b; f(r, r) | close s",
        ),
        (
            "new x. (select x a. close x | case x {a: wait x. 0})",
            "new x. (select x a. close x | case x {b: wait x. 0})",
        ),
    ] {
        let (typed, untyped) = (process(typed), process(untyped));
        let mut proof = Proof { process: &untyped, ..proof(&typed, Given::Nothing) };
        proof
            .steps
            .iter_mut()
            .filter(|step| step.rule == Rule::If)
            .for_each(|step| step.rule = Rule::Sum);
        assert!(proof.check().is_err());
    }
}
