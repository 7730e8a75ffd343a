//! Deep, wide and heavy choices take work that is close to linear in their size, on every engine.

use std::num::NonZeroUsize;

use lampi_vm::{Ending, Merge, Options};
use num_bigint::BigUint;

use crate::support::engines::printed;
use crate::support::families::doubled;
use crate::support::{Engine, term};

/// Requires eight times the size to take at most twenty times the work, with and without merging.
/// `total` gives the sum of all counts.
fn is_linear(
    engines: &[Engine],
    size: usize,
    program: impl Fn(usize) -> String,
    total: impl Fn(usize) -> BigUint,
) {
    let runs = engines.iter().flat_map(|&engine| [(engine, Merge::Off), (engine, Merge::Auto)]);
    for (engine, merge) in runs.filter(|&run| run.1 == Merge::Off || run.0 == Engine::Interpreted) {
        let options = Options { merge, jobs: Some(NonZeroUsize::MIN), ..Options::default() };
        let [small, large] = [size, 8 * size].map(|size| {
            let report = engine.run(&term(&program(size)), &options);
            assert_eq!(report.ending, Ending::Complete);
            let found: BigUint = report.outcomes.counts.iter().map(|(_, count)| count).sum();
            assert_eq!(found, total(size), "{engine:?} {merge:?}");
            report.stats.work
        });
        assert!(large <= 20 * small, "{engine:?} {merge:?}: {small}, then {large}");
    }
}

const ENGINES: [Engine; 3] = [Engine::Direct, Engine::Core, Engine::Interpreted];

fn joined(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}

#[test]
fn one_of_many_by_recursion() {
    for step in ["ok + !r", "!r + ok"] {
        is_linear(
            &ENGINES,
            500,
            |n| format!(r"{} (\r. ({step})) fail", doubled(n)),
            |n| (n + 1).into(),
        );
    }
}

#[test]
fn one_of_many_under_a_waiting_bag() {
    let program = |n| format!(r"{} (\r. ((\a. !a) + !r)) fail ok", doubled(n));
    is_linear(&ENGINES, 500, program, |n| (n + 1).into());
}

#[test]
fn a_wide_sum_under_many_thunks() {
    let program =
        |n| format!(r"{} (\r. !r) (({}) ok)", doubled(n), joined(n, " + ", |_| r"(\a. !a)".into()));
    is_linear(&ENGINES, 500, program, BigUint::from);
}

#[test]
fn a_flat_sum_with_many_outcomes() {
    is_linear(&ENGINES, 500, |n| joined(n, " + ", |index| format!("!a{index}")), BigUint::from);
}

#[test]
fn sums_inside_slots() {
    for step in ["!a + !r", "!r + !a"] {
        is_linear(
            &ENGINES,
            200,
            |n| format!(r"{} (\r. !f ({step})) ok", doubled(n)),
            |_| 1u32.into(),
        );
    }
}

#[test]
fn many_small_bags_with_a_huge_count() {
    let program = |n| format!(r"{} (\r. (\x. x <x <!r>>) <\y. y, \y. y>) ok", doubled(n));
    let engines = [Engine::Direct, Engine::Interpreted];
    is_linear(&engines, 1000, program, |n| BigUint::from(1u32) << n);
}

#[test]
fn a_large_bag_of_equal_resources() {
    let program = |n| {
        let body = format!("{}ok{}", "x <".repeat(n), ">".repeat(n));
        format!(r"(\x. {body}) <{}>", joined(n, ", ", |_| r"\y. y".into()))
    };
    is_linear(&[Engine::Direct, Engine::Interpreted], 300, program, |n| {
        (1..=n).map(BigUint::from).product()
    });
}

#[test]
fn large_sums_in_slots_are_sorted_and_added_up_like_small_ones() {
    let tall = |leaf: &str| format!("{}{leaf}{}", "!f (!a + ".repeat(40), ")".repeat(40));
    let [first, second] = ["!b", "!c"].map(tall);
    for engine in Engine::ALL {
        let run = |text: String| engine.run(&term(&text), &Options::default()).outcomes;
        let [one, other] =
            [format!("{second} + {first} + {second}"), format!("{first} + {second} + {second}")]
                .map(|sum| run(format!("!g <!h ({sum}), !h ({first})>")));
        assert_eq!(one, other, "{engine:?}");
        let text = printed(one).into_keys().next().unwrap();
        let [b, twice, c] = ["b[1]", "2 * ", "c[1]"].map(|part| text.rfind(part).unwrap());
        assert!(b < twice && twice < c, "{engine:?}: {text}");
    }
}
