//! The paper's theorems, as properties of terms that are built from typing derivations.

use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::types::intersection::{Discipline, derive, derive_sharing, infer};
use lampi_compiler::types::session;
use lampi_ir::process::{self, Observer};
use lampi_ir::reduction::{Calculus, Trace, evaluate};
use lampi_ir::term::Term;
use lampi_ir::{sharing, term};
use lampi_vm::{Goal, Options};

use crate::support::engines::printed;
use crate::support::generate::{Choices, Fit};
use crate::support::{Counts, Engine, Mix, OMEGA, for_all, lampi, term};

/// A term of the given fit, whose typing is checked on the way.
fn typed(choices: &mut Choices<'_>, fit: Fit, mix: &Mix) -> (String, Term) {
    let text = choices.typed(fit);
    let term = term(&text);
    mix.note_bags(&term);
    let is_strict = infer(&term, Discipline::Strict).is_ok();
    assert!(infer(&term, Discipline::WellFormed).is_ok(), "{text}");
    match fit {
        Fit::Exact => assert!(is_strict, "{text}"),
        Fit::Loose => mix.note("a term that is not strict", !is_strict),
    }
    (text, term)
}

/// Calls `check` on the first few summands of each of the first states. Gives the number of steps.
fn along<C: Calculus>(calculus: C, steps: usize, check: impl Fn(&mut C, &C::Summand)) -> usize {
    let mut trace = Trace::new(calculus).unwrap();
    let step = |_: &usize| {
        let has_stepped = trace.step().unwrap().is_some();
        let summands: Vec<_> = trace.summands().take(3).cloned().collect();
        summands.iter().for_each(|summand| check(&mut trace.calculus, summand));
        has_stepped
    };
    (0..steps).take_while(step).count()
}

/// A term that stays small with every order of every bag written out, and whose bags mostly fit.
pub fn small_term(choices: &mut Choices<'_>) -> String {
    /// With its linear uses of `x`.
    fn part(choices: &mut Choices<'_>, depth: usize, is_linear: bool) -> (String, usize) {
        let form = if depth == 0 { 0 } else { choices.below(8) };
        if form == 0 {
            let leaves = [
                ("x[1]", 0),
                ("x[2]", 0),
                ("ok", 0),
                ("fail", 0),
                ("fail^{x}", 1),
                ("x", 1),
                ("x", 1),
            ];
            let (leaf, uses) = leaves[choices.below(if is_linear { 7 } else { 4 })];
            return (leaf.to_owned(), uses);
        }
        let (body, uses) = part(choices, depth - 1, is_linear || form > 2);
        let size = if form > 3 && choices.below(5) > 0 { uses.min(3) } else { choices.below(3) };
        let (resources, inside): (Vec<_>, Vec<_>) =
            (0..size).map(|_| part(choices, depth / 3, is_linear)).unzip();
        let bag = format!("<{}; {}>", resources.join(", "), part(choices, depth / 2, false).0);
        let inside = inside.iter().sum();
        match form {
            1 => (format!(r"({body} + (\z. z) <{body}>)"), uses),
            2 => (format!("{body} {bag}"), uses + inside),
            3 => (format!(r"(\x. {body})"), 0),
            4 | 5 => (format!(r"(\x. {body}) {bag}"), inside),
            _ => (format!("{body} {{{bag}/x}}"), inside),
        }
    }
    part(choices, 3, true).0
}

fn heads(calculus: impl Calculus) -> Option<Counts> {
    let mut moves = 0;
    let done = evaluate(calculus, u64::MAX, || {
        moves += 1;
        moves > 20_000
    });
    assert!(!done.is_stuck);
    done.is_complete.then(|| printed(done.outcomes))
}

#[test]
fn subject_reduction_in_the_source_calculus() {
    for (fit, discipline) in
        [(Fit::Loose, Discipline::WellFormed), (Fit::Exact, Discipline::Strict)]
    {
        for_all(150, |mut choices, mix| {
            let (text, term) = typed(&mut choices, fit, mix);
            let judgement = infer(&term, discipline).unwrap();
            let steps = along(term::Reducer::new(term), 12, |reducer, summand| {
                assert_eq!(
                    derive(&reducer.term(summand).unwrap(), &judgement, discipline),
                    Ok(()),
                    "{text}"
                );
            });
            mix.note("three steps", steps >= 3);
        });
    }
}

#[test]
fn the_first_translation_and_reduction_after_it_keep_well_formedness() {
    for_all(200, |mut choices, mix| {
        let (text, term) = typed(&mut choices, Fit::Loose, mix);
        let judgement = infer(&term, Discipline::WellFormed).unwrap();
        let holds = |shared: &_| {
            assert_eq!(derive_sharing(shared, &judgement, Discipline::WellFormed), Ok(()), "{text}")
        };
        holds(&share(&term));
        let steps = along(sharing::Reducer::new(share(&term)), 12, |it, summand| {
            holds(&it.term(summand).unwrap())
        });
        mix.note("three steps", steps >= 3);
    });
}

#[test]
fn an_encoding_has_the_translated_session_type() {
    for (fit, discipline) in [(Fit::Exact, Discipline::Strict), (Fit::Loose, Discipline::Uniform)] {
        for_all(200, |mut choices, mix| {
            let (text, term) = typed(&mut choices, fit, mix);
            let judgement = infer(&term, discipline).unwrap();
            assert_eq!(session::derive(&encode(&share(&term)), &judgement).err(), None, "{text}");
        });
    }
}

#[test]
fn reduction_of_a_process_keeps_its_session_type() {
    for_all(60, |mut choices, mix| {
        let text = format!(r"(\p. {}) <ok, ok>", choices.typed(Fit::Loose));
        let Ok(judgement) = infer(&term(&text), Discipline::Uniform) else { return };
        let reducer = process::Reducer::new(encode(&share(&term(&text))), Observer::Quiet);
        let steps = along(reducer, 45, |reducer, summand| {
            assert_eq!(
                session::derive(&reducer.process(summand).unwrap(), &judgement).err(),
                None,
                "{text}"
            );
        });
        mix.note("forty steps", steps >= 40);
    });
}

#[test]
fn some_well_formed_terms_would_need_an_infinite_session_type() {
    // The function may need no resource, so that its bag only makes it fail. But the session must
    // still offer that resource, whose type is the function's own.
    for text in [r"\x. x <x>", r"\x. !x <!x>"] {
        assert!(infer(&term(text), Discipline::WellFormed).is_ok(), "{text}");
        assert!(infer(&term(text), Discipline::Uniform).is_err(), "{text}");
    }
    // Each linear copy has a channel of its own, but both calls of a server have one type.
    assert!(session::infer(&encode(&share(&term(r"\x. x <x>")))).is_ok());
    let process = encode(&share(&term(r"\x. !x <!x>")));
    let error = session::infer(&process).err().unwrap();
    assert!(error.diagnostic(&process).message.contains("infinite"));
}

#[test]
fn a_strict_term_never_fails() {
    for_all(300, |mut choices, mix| {
        let (text, term) = typed(&mut choices, Fit::Exact, mix);
        let outcomes = Engine::Direct
            .counts(&term, &Options { goal: Goal::Lazy, ..Options::default() })
            .unwrap();
        assert!(outcomes.keys().all(|head| !head.starts_with("fail")), "{text}");
    });
}

#[test]
fn the_three_calculi_agree_on_outcomes_and_so_on_success() {
    for_all(240, |mut choices, mix| {
        let text = match choices.below(3) {
            0 => choices.untyped(),
            _ => choices.typed(Fit::Loose),
        };
        let term = term(&text);
        mix.note_bags(&term);
        let in_spi = heads(process::Reducer::new(encode(&share(&term)), Observer::Active));
        mix.note("a complete run", in_spi.is_some());
        let Some(expected) = &in_spi else { return };
        mix.note("success", expected.contains_key("ok"));
        mix.note("failure", expected.keys().any(|head| head.starts_with("fail")));
        assert_eq!(heads(term::Reducer::new(term.clone())), in_spi, "{text}");
        assert_eq!(heads(sharing::Reducer::new(share(&term))), in_spi, "{text}");
        for engine in Engine::ALL {
            let run = |goal| engine.counts(&term, &Options { goal, ..Options::default() });
            assert_eq!(run(Goal::Lazy), in_spi, "{engine:?} on {text}");
            assert_eq!(
                run(Goal::FindOk).unwrap().contains_key("ok"),
                expected.contains_key("ok"),
                "{text}"
            );
        }
    });
}

#[test]
fn each_step_is_matched_by_both_translations() {
    for_all(150, |mut choices, mix| {
        let text = small_term(&mut choices);
        let run = lampi(&["verify", "--steps", "--fuel", "20", "--timeout", "600", "-e", &text]);
        assert!(matches!(run.status, 0 | 3), "{text}\n{}", run.stderr);
        mix.note("a whole run", run.status == 0);
        for line in ["summands)", "R:FetchL", "R:Fetch!", "R:FailL", "R:Cons2", "a common reduct"] {
            mix.note(line, run.stdout.contains(line));
        }
    });
}

#[test]
fn a_failure_is_matched_one_bag_at_a_time() {
    // The process could spread the failure to the bag and to the resource in either order.
    let run = lampi(&["verify", "--steps", "-e", "(fail^{x} <a, b>) {<c>/x}"]).expect(0);
    let rules = run.stdout.lines().filter(|line| line.contains("Cons"));
    assert_eq!(
        rules.map(|line| line.split(" Some").next().unwrap().trim_end()).collect::<Vec<_>>(),
        [
            "R:Cons1      2 * fail^{x, a, b} {<c>/x}",
            "  RS:Cons1   None (in 2 summands)",
            "  RS:Cons3   None",
            "  RS:Cons2",
            "R:Cons2      fail^{a, b, c}",
            "  RS:Cons4   no reduction",
        ]
    );
}

#[test]
fn an_endless_term_is_matched_up_to_its_fuel() {
    let run =
        lampi(&["verify", "--steps", "--fuel", "7", "--timeout", "600", "-e", OMEGA]).expect(3);
    assert!(run.stderr.starts_with("7 steps matched: 1 up to congruence, 6 up to a common reduct"));
    lampi(&["verify", "--steps", "--lang", "spi", "-e", "0"]).expect(1);
}

#[test]
fn the_engines_are_compared_past_the_head() {
    let run = lampi(&["verify", "-e", r"\y. (\x. x <x>) <y, !a>"]).expect(0);
    assert!(run.stderr.ends_with("engines agree on normal forms\n"), "{}", run.stderr);
    let run = lampi(&["verify", "--fuel", "500", "-e", &format!(r"\y. {OMEGA}")]).expect(0);
    assert!(run.stderr.contains("the normal forms agree as far as they were found"));
}

#[test]
fn the_scheduler_performs_exactly_the_reductions_of_the_paper() {
    for_all(400, |mut choices, mix| {
        let text = choices.untyped();
        let process = encode(&share(&term(&text)));
        let report = Engine::Core.run(
            &term(&text),
            &Options { goal: Goal::Lazy, fuel: Some(2000), ..Options::default() },
        );
        let is_one_summand = matches!(&report.outcomes.counts[..], [(_, count)] if *count == 1u32.into())
            && !process.nodes.iter().any(|node| matches!(node, process::Node::Permute(..)));
        let is_compared = is_one_summand && report.ending == lampi_vm::Ending::Complete;
        mix.note("one summand", is_compared);
        if is_compared {
            let reference =
                evaluate(process::Reducer::new(process, Observer::Active), u64::MAX, || false);
            assert_eq!(report.stats.steps, reference.steps, "{text}");
        }
    });
}
