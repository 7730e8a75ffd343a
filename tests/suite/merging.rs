//! Merging changes no count, and makes the work follow the number of different states.

use std::num::NonZeroUsize;
use std::time::Duration;

use lampi_vm::{Ending, Goal, Limit, Merge, Options, Report, Speedups};
use num_bigint::BigUint;

use crate::support::engines::{always_merging, printed, unmerged};
use crate::support::families::{FAMILIES, Family, doubled};
use crate::support::repeating::repeating;
use crate::support::{Engine, Mix, OMEGA, counts, for_all, lampi, term, text_of};

const MERGING: [Engine; 2] = [Engine::Interpreted, Engine::Native];
const FIX: &str = r"let fix = \f. (\x. !f (!x !x)) (\x. !f (!x !x));";

fn one_job() -> Options {
    Options { jobs: Some(NonZeroUsize::MIN), ..Options::default() }
}

fn family(name: &str) -> &'static Family {
    FAMILIES.iter().find(|family| family.name == name).unwrap()
}

/// Runs a member of a family, and checks its count.
fn count(family: &Family, size: usize, options: &Options) -> Report {
    let report = Engine::Interpreted.run(&term(&(family.program)(size)), options);
    assert_eq!(report.ending, Ending::Complete, "{} {size}", family.name);
    assert_eq!(printed(report.outcomes.clone())["ok"], (family.ok)(size), "{} {size}", family.name);
    report
}

/// Gives the hits.
fn agrees_with_the_direct_machine(text: &str, options: &Options, mix: &Mix) -> u64 {
    let expected = unmerged(&term(text), options.goal);
    mix.note("a complete run", expected.is_some());
    let Some(expected) = expected else { return 0 };
    let hits = MERGING.map(|engine| {
        let report = engine.run(&term(text), options);
        assert_eq!(report.ending, Ending::Complete, "{engine:?} on {text}");
        assert_eq!(printed(report.outcomes), expected, "{engine:?} on {text}");
        report.stats.merge_hits
    });
    hits[0].min(hits[1])
}

#[test]
fn merging_at_every_choice_changes_no_count() {
    for_all(200, |mut choices, mix| {
        let goal = [Goal::Normal, Goal::Normal, Goal::Lazy][choices.below(3)];
        let text = repeating(&mut choices);
        let hits = agrees_with_the_direct_machine(&text, &always_merging(goal, None), mix);
        mix.note("ten hits", hits >= 10);
    });
}

#[test]
fn a_tiny_table_and_a_tiny_heap_change_no_count() {
    for_all(150, |mut choices, mix| {
        let table_bytes = [0, 3000, 10_000][choices.below(3)];
        let options =
            Options { nursery_words: Some(64), ..always_merging(Goal::Normal, Some(table_bytes)) };
        let hits = agrees_with_the_direct_machine(&repeating(&mut choices), &options, mix);
        mix.note("a hit", hits > 0);
    });
}

#[test]
fn any_term_may_be_merged() {
    for_all(300, |mut choices, mix| {
        let text = choices.untyped();
        // The first sum leads to the term twice, so each choice in it is met again.
        let (definitions, root) = text.split_at(root_of(&text));
        let twice = format!(r"{definitions} ((\u. {root}) + (\u. {root})) <>");
        let hits = agrees_with_the_direct_machine(&twice, &always_merging(Goal::Normal, None), mix);
        mix.note("a hit", hits > 0);
    });
}

/// Where the last definition ends.
fn root_of(text: &str) -> usize {
    let mut depth = 0;
    let ends = text.char_indices().filter(|&(_, letter)| {
        depth += i32::from(letter == '<') - i32::from(letter == '>');
        letter == ';' && depth == 0
    });
    ends.last().map_or(0, |(at, _)| at + 1)
}

#[test]
fn each_family_is_counted_right_with_and_without_merging() {
    for family in &FAMILIES {
        let off = count(family, 4, &Options { merge: Merge::Off, ..one_job() });
        assert_eq!((off.stats.merge_states, off.stats.merge_hits), (0, 0));
        assert_eq!(count(family, 4, &always_merging(Goal::Normal, None)).outcomes, off.outcomes);
    }
}

#[test]
fn twice_the_size_has_at_most_five_times_the_states() {
    for family in FAMILIES.iter().filter(|family| !matches!(family.name, "permanent" | "banded")) {
        let [small, large] =
            [20, 40].map(|size| count(family, size, &one_job()).stats.merge_states);
        assert!((1..=5 * small).contains(&large), "{}: {small}, {large}", family.name);
    }
}

#[test]
fn the_order_in_which_resources_were_taken_does_not_matter() {
    let report = count(family("permanent"), 10, &always_merging(Goal::Normal, None));
    assert!(report.stats.merge_states < 1 << 10);
}

#[test]
fn a_long_chain_takes_linear_work() {
    let [short, long] =
        [300, 3000].map(|size| count(family("chain"), size, &one_job()).stats.steps);
    assert!(long < 12 * short, "{short}, {long}");
}

#[test]
fn a_result_that_is_written_between_its_choices_is_merged_too() {
    let program = term(&format!(r"\f x. {} (\r. (!f <!r> + !r)) !x", doubled(100)));
    let report = Engine::Native.run(&program, &one_job());
    let total: BigUint = report.outcomes.counts.iter().map(|(_, count)| count).sum();
    assert_eq!((report.outcomes.counts.len(), total), (101, BigUint::from(1u32) << 100));
}

#[test]
fn merging_backs_off_where_nothing_repeats() {
    let queens = term(&text_of("benches/workloads/queens10.rlam"));
    let stats = Engine::Interpreted.run(&queens, &one_job()).stats;
    assert!((1..stats.summands / 5).contains(&stats.merge_states), "{stats:?}");
}

#[test]
fn the_tables_forget_before_the_memory_runs_out() {
    let roomy = count(family("walks"), 500, &one_job());
    let tight = count(family("walks"), 500, &Options { max_memory: Some(8 << 20), ..one_job() });
    assert!(roomy.stats.merge_states > 50_000 && tight.stats.merge_states < 200_000);
}

#[test]
fn the_number_of_jobs_does_not_show() {
    // The queens do not repeat, so branches are given away from under the open subgoals of the coins.
    let queens = text_of("examples/counting/queens.rlam");
    let (definitions, root) = queens.split_at(queens.rfind(";\n").unwrap() + 1);
    let program = term(&format!(r"{definitions} {} (\r. (!r + !r)) ({root})", doubled(30)));
    for jobs in [1, 3] {
        let options = Options { jobs: NonZeroUsize::new(jobs), ..Options::default() };
        let expected = counts(&[("ok", 92 << 30), ("fail", 40228 << 30)]);
        assert_eq!(Engine::Interpreted.counts(&program, &options), Some(expected));
    }
}

#[test]
fn a_state_that_leads_back_to_itself_is_never_finished() {
    for endless in [
        r"fix (\again. (ok + !again))",
        r"fix (\again. ((\a. !a) + !again)) ok",
        r"(\a b. (!a + !b)) (\c. !c) fail ((\a. (!a + !a)) (fix (\again. ((\a. !a) + !again)) ok))",
    ] {
        for merge in [Merge::Auto, Merge::Always] {
            let options = Options { merge, timeout: Some(Duration::from_millis(200)), ..one_job() };
            let report = Engine::Interpreted.run(&term(&format!("{FIX} {endless}")), &options);
            assert_eq!(report.ending, Ending::Limit(Limit::Time), "{endless}");
        }
    }
}

#[test]
fn a_run_that_is_cut_short_keeps_what_its_subgoals_have_found() {
    let growing = r"(\x. !x !x) (\x. !x !x !x)";
    let text = format!(r"(\t. (!t + {growing})) ({} (\r. (!r + !r)) ok)", doubled(40));
    let options = Options { max_memory: Some(8 << 20), ..one_job() };
    let report = Engine::Interpreted.run(&term(&format!("({text}) + fail")), &options);
    assert_eq!(report.ending, Ending::Limit(Limit::Memory(8 << 20)));
    assert_eq!(printed(report.outcomes)["ok"], BigUint::from(1u64 << 40));
}

#[test]
fn the_search_for_ok_stays_fair_and_can_finish() {
    let coins = |end: &str| format!(r"{} (\r. (!r + !r)) ({end})", doubled(100));
    let options = Options { goal: Goal::FindOk, ..Options::default() };
    for engine in MERGING {
        assert_eq!(engine.counts(&term(&coins("fail")), &options), Some(counts(&[])));
        let hidden = format!("({}) ok + {OMEGA}", coins(&format!(r"{OMEGA} + \a. !a")));
        assert_eq!(engine.counts(&term(&hidden), &options), Some(counts(&[("ok", 1)])));
    }
}

#[test]
fn fuel_turns_merging_off() {
    let report = count(family("walks"), 14, &Options { fuel: Some(100_000), ..one_job() });
    assert_eq!(report.stats.merge_states, 0);
}

#[test]
fn verify_and_bench_say_which_rows_merged() {
    let walks = (family("church").program)(12);
    let table = lampi(&["verify", "--timeout", "1", "-e", &walks]).stdout;
    let row = table.lines().find(|row| row.starts_with("merged")).expect(&table);
    assert!(row.ends_with("132 * ok"), "{table}");
    assert!(!lampi(&["verify", "-e", "ok + fail"]).expect(0).stdout.contains("merged"));

    let table = lampi(&["bench", "--runs", "1", "--timeout", "1", "-e", &walks]).stdout;
    let marked: Vec<_> = table.lines().filter(|row| row.contains("(merged)")).collect();
    assert!(matches!(marked[..], [row] if row.starts_with("-O1")), "{table}");
}

#[test]
fn a_fixed_point_that_unfolds_as_it_runs_keeps_its_name() {
    let speedups = Speedups::Caching;
    let timeout = Some(Duration::from_secs(10));
    let options = Options { speedups, timeout, nursery_words: Some(4096), ..one_job() };
    let states = count(family("chain"), 1000, &options).stats.merge_states;
    assert!(states < 15_000, "{states}");
}
