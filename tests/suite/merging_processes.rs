//! Merging in processes with definitions and integers.

use std::time::Duration;

use itertools::Itertools;
use lampi_vm::{Ending, Goal, Limit, Merge, Options, Report, Stats};
use num_bigint::BigUint;

use crate::support::engines::{always_merging, printed};
use crate::support::families::PROCESS_FAMILIES;
use crate::support::processes::{
    Agreement, Arithmetic, forced_merging, merging_agrees, racing_process, run_process,
    typed_process,
};
use crate::support::repeating::repeating_process;
use crate::support::{counts, for_all, lampi};

fn run(text: &str, options: &Options) -> Report {
    run_process(text, options).unwrap_or_else(|error| panic!("{error}: {text}"))
}

fn unmerged() -> Options {
    Options { merge: Merge::Off, ..Options::default() }
}

/// Runs a family with the default options, and checks its count.
fn count(name: &str, size: usize) -> Stats {
    let family = PROCESS_FAMILIES.iter().find(|family| family.name == name).unwrap();
    let report = run(&(family.program)(size), &Options::default());
    let is_ok = |(outcome, _): &(String, _)| outcome.starts_with("ok");
    let ok: BigUint = printed(report.outcomes).into_iter().filter(is_ok).map(|it| it.1).sum();
    assert_eq!(ok, (family.ok)(size), "{name} {size}");
    report.stats
}

#[test]
fn merging_at_every_choice_changes_no_count() {
    for_all(200, |mut choices, mix| {
        let options = forced_merging(&mut choices);
        let agreement = merging_agrees(&repeating_process(&mut choices), &options);
        assert!(!matches!(agreement, Agreement::Error));
        mix.note("ten hits", matches!(agreement, Agreement::Outcomes(it) if it.merge_hits >= 10));
    });
}

#[test]
fn any_typed_process_may_be_merged() {
    for_all(200, |mut choices, mix| {
        let text = typed_process(&mut choices, Arithmetic::Total);
        let plain = run(&text, &unmerged());
        let merged = run(&text, &always_merging(Goal::Normal, None));
        mix.note("a state", merged.stats.merge_states > 0);
        assert_eq!(merged.outcomes, plain.outcomes, "{text}");
    });
}

#[test]
fn merging_keeps_the_winner_of_a_race() {
    for_all(600, |mut choices, mix| {
        let options = forced_merging(&mut choices);
        let agreement = merging_agrees(&racing_process(&mut choices), &options);
        mix.note("an error", matches!(agreement, Agreement::Error));
        mix.note("a hit", matches!(agreement, Agreement::Outcomes(it) if it.merge_hits > 0));
    });
}

/// With debug assertions, each forced name is also made afresh, and the two must be equal.
#[test]
fn names_that_are_kept_outlive_collections_and_backtracking() {
    // The idle family is of no small size without merging.
    for family in PROCESS_FAMILIES.iter().filter(|family| family.name != "process idle") {
        let [small, large] = [4, 24].map(family.program);
        let expected = [run(&small, &unmerged()), run(&large, &Options::default())];
        for (text, expected) in [small, large].iter().zip(expected) {
            for (nursery_words, table_bytes) in [(Some(64), None), (None, Some(1 << 20))] {
                let options =
                    Options { nursery_words, ..always_merging(Goal::Normal, table_bytes) };
                assert_eq!(run(text, &options).outcomes, expected.outcomes, "{text}");
            }
        }
    }
}

#[test]
fn a_kept_name_does_not_outlive_a_link_that_it_was_read_through() {
    // The far end of the chain holds `l`, which each branch links to another number.
    let text = "def chain(c, l, r, n) = if n == 0 then wait c. get l(v). put r(v). 0
  else new d. (chain(d, l, r, n - 1) | wait c. close d);
def end(c, x, y) = close c + (close c | new z. wait z. [x <-> y]);
new c, x, y, l. (chain(c, l, r, 8) | put x(1). 0 | put y(2). 0
  | (([l <-> x] | end(c, x, y)) + ([l <-> y] | end(c, x, y))))";
    let merged = printed(run(text, &always_merging(Goal::Normal, None)).outcomes);
    assert_eq!(merged, printed(run(text, &unmerged()).outcomes));
    assert!(merged.keys().any(|outcome| outcome.starts_with("r: 2")), "{merged:?}");
}

#[test]
fn a_failure_that_reaches_the_caller_still_reaches_its_other_dependents() {
    let text =
        "def fail(c, e, f) = new d. (await e(). 0 | await f(). 0 | await d(e, c, f). 0 | none d);
def answer(c) = some c. 0 + new e, f. fail(c, e, f);
new c. (await c(). ok | (answer(c) + answer(c)))";
    let merged = printed(run(text, &always_merging(Goal::Normal, None)).outcomes);
    assert_eq!(merged, counts(&[("0", 2), ("ok", 2)]));
}

#[test]
fn a_pending_refusal_keeps_its_place_at_the_end_of_a_call() {
    let text =
        "def answer(c) = new a. (case a {x: 0} | select a y. (none c | await a(). ok | some a. 0));
def again(c) = answer(c) + answer(c);
new c. (await c(). 0 | (again(c) + again(c)))";
    let agreement = merging_agrees(text, &always_merging(Goal::Normal, None));
    assert!(matches!(agreement, Agreement::Outcomes(stats) if stats.merge_states > 1));
}

#[test]
fn a_server_that_is_forwarded_to_the_caller_is_named_in_the_error() {
    let text = "def answer(c, s) = put c(1). close c + [s <-> c];
new c, s. (serve s(y). close y | get c(x). call s(y). wait y. wait c. 0 | (answer(c, s) + answer(c, s)))";
    let error = run_process(text, &always_merging(Goal::Normal, None)).unwrap_err().to_string();
    assert!(error.contains("`get c` and `serve s`"), "{error}");
}

#[test]
fn a_growing_chain_of_links_takes_linear_work() {
    let [short, long] = [500, 4000].map(|links| {
        let text = format!(
            "def link(a, b) = [a <-> b];
def grow(c, e, n) = if n == 0 then (close e | close c)
  else new d. (link(d, c) | (grow(d, e, n - 1) + grow(d, e, n - 1)));
new c, e. (wait e. wait c. ok | grow(c, e, {links}))"
        );
        let report = run(&text, &Options::default());
        assert_eq!(printed(report.outcomes)["ok"], BigUint::from(1u32) << links);
        report.stats.work
    });
    assert!(long < 16 * short, "{short}, {long}");
}

#[test]
fn sums_that_are_wanted_oldest_first_are_not_copied_for_each_choice() {
    let text = "def row(in, n) = if n == 0 then wait in. ok
  else new c, out. ((close c + close c) | wait in. wait c. close out | row(out, n - 1));
(0 + 0) | new in. (close in | row(in, 3000))";
    let timeout = Some(Duration::from_millis(300));
    let report = run(text, &Options { timeout, max_memory: Some(32 << 20), ..unmerged() });
    assert!(report.ending == Ending::Limit(Limit::Time) && report.stats.peak_heap_bytes < 16 << 20);
}

#[test]
fn a_caller_is_found_beside_a_longer_row_of_servers() {
    let text = "def servers(s, n) = if n == 0 then serve s(c). close c
  else new t. (servers(t, n - 1) | serve s(c). call t(d). [d <-> c]);
def add(c, out, by) = get c(x). wait c. put out((x + by) % 2). close out;
def after(out, s, n) = if n == 0 then call s(c). wait c. put out(0). close out
  else (new c. (after(c, s, n - 1) | add(c, out, 0)) + new c. (after(c, s, n - 1) | add(c, out, 1)));
new c, s. (servers(s, 200) | after(c, s, 100) | get c(x). wait c. if x == 0 then ok else 0)";
    let options = Options { timeout: Some(Duration::from_secs(60)), ..Options::default() };
    assert_eq!(printed(run(text, &options).outcomes)["ok"], BigUint::from(1u32) << 99);
}

#[test]
fn twice_the_size_has_at_most_five_times_the_states() {
    for family in &PROCESS_FAMILIES {
        let [small, large] = [30, 60].map(|size| count(family.name, size).merge_states);
        assert!((1..=5 * small).contains(&large), "{}: {small}, {large}", family.name);
    }
}

#[test]
fn a_long_row_of_threads_takes_linear_work() {
    for name in ["process chain", "process pipeline", "process network", "process list"] {
        let [short, long] = [200, 1600].map(|size| count(name, size).work);
        assert!(long < 12 * short, "{name}: {short}, {long}");
    }
}

#[test]
fn a_state_costs_nothing_for_the_threads_that_stay_idle() {
    let [few, many] = [100, 10_000].map(|threads| count("process idle", threads).work);
    assert!(many < 2 * few, "{few}, {many}");
}

#[test]
fn a_call_that_cannot_keep_its_value_is_not_searched_over_and_over() {
    // The walk has 1,830 states, and each of its ends leaves an `ok` beside its answer.
    let text = "def walk(c, n, at) = if n == 0 then (close c | ok)
  else (walk(c, n - 1, at + 1) + walk(c, n - 1, at - 1) + close c);
new c. (walk(c, 60, 0) | wait c. 0)";
    let report = run(text, &Options::default());
    assert_eq!(printed(report.outcomes)["ok"], BigUint::from(1u32) << 60);
    assert!(report.stats.merge_states < 3 * 1830, "{:?}", report.stats);
}

#[test]
fn a_dead_parameter_keeps_no_states_apart_however_many_there_are() {
    let (names, zeros) = ((0..70).map(|at| format!("p{at}: int, ")).join(""), "0, ".repeat(70));
    let text = format!(
        "def toss({names}last, n) = if n == 0 then ok else if last < 0 then 0
  else (toss({zeros}1, n - 1) + toss({zeros}2, n - 1));
toss({zeros}0, 50)"
    );
    let stats = run(&text, &always_merging(Goal::Normal, None)).stats;
    assert_eq!(stats.merge_states, 50);
}

#[test]
fn the_order_in_which_names_were_permuted_does_not_matter() {
    let names: Vec<_> = (0..12).map(|index| format!("a{index}")).collect();
    let each = |part: &dyn Fn(usize) -> String| (0..12).map(part).collect::<String>();
    let text = format!(
        "new {0}. ({1}permute {0}. {2}ok)",
        names.join(", "),
        each(&|index| format!("put a{index}({index}). 0 | ")),
        each(&|index| format!("get a{index}(x{index}). ")),
    );
    let report = run(&text, &Options::default());
    assert!(report.stats.merge_states <= 1 << 12);
    assert_eq!(printed(report.outcomes)["ok"], (1..=12u32).map(BigUint::from).product());
}

#[test]
fn a_process_that_leads_back_to_itself_is_never_finished() {
    let options = Options { timeout: Some(Duration::from_millis(200)), ..Options::default() };
    let text = "def again(r) = (close r + again(r)); new c. (again(c) | wait c. ok)";
    assert_eq!(run(text, &options).ending, Ending::Limit(Limit::Time));
}

#[test]
fn the_one_summand_in_many_that_is_stuck_is_explained() {
    // Only the last of 2^80 summands is stuck, and every call has a waiting thread of its own.
    let text = "def count(out, n) = if n == 0 then put out(0). close out
  else new b. ((put b(0). close b + put b(1). close b) | get b(bit). wait b.
    new c. (count(c, n - 1) | get c(sum). wait c. put out(sum + bit). close out));
new c. (count(c, 80) | get c(sum). wait c. if sum == 80 then new never. wait never. ok else ok)";
    let run = lampi(&["run", "--lang", "spi", "-e", text]).expect(0);
    assert!(run.stdout.lines().any(|line| line == "stuck"), "{}", run.stdout);
    assert!(
        run.stderr.contains("wait never") && !run.stderr.contains("get b(bit)"),
        "{}",
        run.stderr
    );
}
