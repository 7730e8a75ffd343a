//! Exact counts without the work of visiting every order, and searches that cannot finish.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use lampi_vm::{Ending, Goal, Limit, Options};
use num_bigint::BigUint;

use crate::support::engines::printed;
use crate::support::{Counts, Engine, OMEGA, counts, term, text_of};

const FIX: &str = r"let fix = \f. (\x. !f (!x !x)) (\x. !f (!x !x));";

fn factorial(k: u32) -> BigUint {
    (1..=k).map(BigUint::from).product()
}

fn one_job(goal: Goal) -> Options {
    Options { goal, jobs: Some(NonZeroUsize::MIN), ..Options::default() }
}

fn distinct(size: usize) -> String {
    (1..=size).map(|index| format!("a[{index}]")).collect::<Vec<_>>().join(", ")
}

#[test]
fn the_examples_count_what_they_say() {
    for (name, ok, fail) in [
        ("permanent", 20, 100),
        ("derangements", 1854, 3186),
        ("queens", 92, 40228),
        ("hamiltonian", 240, 3_628_560),
    ] {
        let program = term(&text_of(format!("examples/counting/{name}.rlam")));
        for engine in Engine::CACHING {
            let expected = counts(&[("ok", ok), ("fail", fail)]);
            assert_eq!(engine.counts(&program, &Options::default()), Some(expected), "{name}");
        }
    }
}

#[test]
fn a_bag_that_does_not_fit_fails_once_for_all_its_orders() {
    let program = term(&format!(r"(\x. x) <{}>", distinct(200)));
    for engine in Engine::ALL {
        let report = engine.run(&program, &one_job(Goal::Normal));
        assert_eq!(report.stats.summands, 1, "{engine:?}");
        assert_eq!(printed(report.outcomes), Counts::from([("fail".into(), factorial(200))]));
    }
}

#[test]
fn equal_resources_are_one_branch() {
    let body =
        format!("{}ok{}", "x (".repeat(1000), ")".repeat(1000)).replace('(', "<").replace(')', ">");
    let program = term(&format!(r"(\x. {body}) <{}>", vec![r"\y. y"; 1000].join(", ")));
    for engine in Engine::CACHING {
        let report = engine.run(&program, &one_job(Goal::Normal));
        assert_eq!(report.stats.summands, 1, "{engine:?}");
        assert_eq!(printed(report.outcomes), Counts::from([("ok".into(), factorial(1000))]));
    }
}

#[test]
fn resources_that_are_never_fetched_only_multiply() {
    let program = term(&format!(r"(\x. x{}) <{}>", " <x>".repeat(499), distinct(500)));
    let expected: Counts = (1..=500).map(|at| (format!("a[{at}] ..."), factorial(499))).collect();
    for engine in Engine::CACHING {
        let report = engine.run(&program, &one_job(Goal::Lazy));
        assert_eq!(report.stats.summands, 500, "{engine:?}");
        assert_eq!(printed(report.outcomes), expected);
    }
}

#[test]
fn the_search_for_ok_is_fair() {
    for text in [
        format!("{OMEGA} + ok"),
        format!("ok + {OMEGA}"),
        format!(r"{FIX} fix (\again. (!again + ok))"),
        format!(r"{FIX} fix (\again. (!again + !again)) + (\x. !x) ((\x. !x) ok)"),
        format!(r"{FIX} fix (\again. (\x. x <x>) <\y. y, !again>) + ok"),
        format!(r"(\x. x <x>) <{OMEGA}, ok>"),
    ] {
        for engine in Engine::ALL {
            let options = Options { goal: Goal::FindOk, ..Options::default() };
            assert_eq!(engine.counts(&term(&text), &options), Some(counts(&[("ok", 1)])), "{text}");
        }
    }
}

#[test]
fn each_limit_ends_an_endless_run_and_keeps_what_was_found() {
    let growing = r"(\x. !x !x) (\x. !x !x !x)";
    let limits = [
        (OMEGA, Options { fuel: Some(100_000), ..Options::default() }, Limit::Fuel),
        (
            OMEGA,
            Options { timeout: Some(Duration::from_millis(400)), ..Options::default() },
            Limit::Time,
        ),
        (
            growing,
            Options { max_memory: Some(2 << 20), ..Options::default() },
            Limit::Memory(2 << 20),
        ),
    ];
    for (endless, options, limit) in limits {
        for engine in Engine::ALL {
            let report = engine.run(&term(&format!("ok + {endless}")), &options);
            assert_eq!(report.ending, Ending::Limit(limit), "{engine:?}");
            assert_eq!(printed(report.outcomes), counts(&[("ok", 1)]), "{engine:?} {limit:?}");
        }
    }
}

#[test]
fn fuel_is_for_each_summand() {
    let options = Options { fuel: Some(1000), ..Options::default() };
    for engine in Engine::ALL {
        let report = engine.run(&term(&format!("{OMEGA} + !a + {OMEGA} + !a")), &options);
        assert_eq!(printed(report.outcomes), counts(&[("a[1]", 2)]), "{engine:?}");
    }
}

#[test]
fn an_interrupt_stops_every_engine() {
    let options =
        Options { interrupt: Some(Arc::new(AtomicBool::new(true))), ..Options::default() };
    for engine in Engine::ALL {
        assert_eq!(engine.run(&term(OMEGA), &options).ending, Ending::Interrupted, "{engine:?}");
    }
}

#[test]
fn omega_runs_in_constant_memory() {
    for engine in [Engine::Interpreted, Engine::Native] {
        let peak = |fuel| {
            let options = Options { fuel: Some(fuel), ..Options::default() };
            engine.run(&term(OMEGA), &options).stats.peak_heap_bytes
        };
        assert_eq!(peak(1_000_000), peak(10_000_000), "{engine:?}");
    }
}

#[test]
fn several_free_linear_variables_fuse() {
    let program = term(r"(\x. q <x, p> <q>) <p + p>");
    for engine in Engine::ALL {
        let expected = counts(&[("q <p, p> <q>", 2)]);
        assert_eq!(engine.counts(&program, &Options::default()), Some(expected), "{engine:?}");
    }
}
