//! `lampi equal`, and the comparison under it.

use std::num::NonZeroUsize;

use lampi::{Comparison, Difference, Ending, Equality, Language, OptLevel, Options, Source};
use lampi_compiler::syntax::read_lam;
use lampi_ir::term::Term;
use lampi_vm::{Goal, Verdict};

use crate::support::engines::standard;
use crate::support::generate::Choices;
use crate::support::{Engine, OMEGA, Run, for_all, lampi, lampi_with, term};

const NUMBERS: &str = r"let two = \s z. s (s z); three = \s z. s (s (s z)); succ = \n s z. s (n s z);
    omega = (\x. x x) (\x. x x); sixteen = two two two in ";

fn equal(left: &str, right: &str, flags: &[&str]) -> Run {
    lampi(&[&["equal", "-e", left, "-e", right], flags].concat())
}

fn equal_lam(left: &str, right: &str, flags: &[&str]) -> Run {
    let [left, right] = [left, right].map(|text| format!("{NUMBERS}{text}"));
    equal(&left, &right, &[&["--lang", "lam"], flags].concat())
}

#[track_caller]
fn place(run: Run) -> [String; 3] {
    let run = run.expect(1);
    let lines: Vec<_> = run.stdout.lines().collect();
    assert_eq!(lines[0], "not equal");
    [1, 2, 3].map(|at| lines[at].split_once(':').unwrap().1.trim().to_owned())
}

#[test]
fn terms_with_one_normal_form_are_equal() {
    assert_eq!(equal_lam("two three", r"\s. three (three s)", &[]).expect(0).stdout, "equal\n");
    // Only the left has `a` and only the right has `z`, so each numbers `f` differently.
    equal_lam(r"(\x. f g) a", r"(\x. f g) z", &[]).expect(0);
    equal(r"(\x. x <x>) <a, b>", "a <b> + b <a>", &[]).expect(0);
    equal("f <a, b; !c, _>", "f <b, a; !c>", &[]).expect(0);
    equal("f <a; !c, fail, _>", "f <a; !c>", &[]).expect(0);
}

#[test]
fn the_first_place_is_shown() {
    for (left, right, expected) in [
        ("a", "b", ["[]", "a", "b"]),
        ("f a", "f a b", ["[]", "f ...", "f ... ..."]),
        (r"\x. x", r"\x y. x", [r"\v0. []", "v0", r"\v1. ..."]),
        (r"f a (\x. g x b) c", r"f a (\x. g x x) d", [r"f ... (\v0. g ... []) ...", "b", "v0"]),
        (
            r"\a b c d e. f a a a a a a e",
            r"\a b c d e. f a a a a a a d",
            [r"\v0. {3 binders} \v4. f {6 arguments} []", "v4", "v3"],
        ),
        (
            "sixteen two",
            "succ (sixteen two)",
            [r"\v0. \v1. v0 (v0 (v0 ({65530 levels} v0 (v0 (v0 [])))))", "v1", "v0 ..."],
        ),
    ] {
        assert_eq!(place(equal_lam(left, right, &[])), expected);
    }
    let in_a_bag = equal("f <a; !b, !c>", "f <a; !b>", &[]);
    assert_eq!(place(in_a_bag), ["f <...; ..., []>", "c[1]", "fail"]);
}

#[test]
fn a_difference_is_found_where_there_is_no_normal_form() {
    for jobs in ["1", "2"] {
        let differs = |left, right| place(equal_lam(left, right, &["--jobs", jobs]));
        assert_eq!(differs("f a omega", "f b omega"), ["f [] ...", "a", "b"]);
        assert_eq!(differs(r"\x. omega", "f"), ["[]", r"\v0. ...", "f"]);
        assert_eq!(differs("let r = f r in r", "let r = f (g r) in r"), ["f []", "f ...", "g ..."]);
    }
    // Each could choose, but not before the difference.
    let [left, right] = ["a", "b"].map(|head| format!("!f <!{head}> <; ok + {OMEGA}>"));
    assert_eq!(place(equal(&left, &right, &[]))[1..], ["a[1]", "b[1]"]);
    let endless = equal(&format!("ok + {OMEGA}"), "!a", &["--fuel", "1000"]);
    assert_eq!(place(endless), ["ok", "at least once", "never"]);
}

#[test]
fn a_long_context_is_broken_at_the_width() {
    let run = equal_lam("sixteen two", "succ (sixteen two)", &["--width", "40"]).expect(1);
    assert!(run.stdout.lines().count() > 4, "{}", run.stdout);
    assert!(run.stdout.lines().all(|line| line.len() <= 40), "{}", run.stdout);
}

#[test]
fn counts_and_held_variables_matter() {
    assert_eq!(place(equal("ok + ok + !a", "!a + ok", &[])), ["ok", "2 times", "once"]);
    assert_eq!(place(equal(r"(\x. ok) <a>", r"(\x. ok) <b>", &[])), ["fail^{a}", "once", "never"]);
    equal(r"(\x. ok) <a>", "fail^{a}", &[]).expect(0);
    equal("!f <; !a + !a>", "!f <; !a>", &[]).expect(1);
    equal("!f <; !a>", "!f <; !b>", &["--lazy"]).expect(0);
}

#[test]
fn eta_is_added_by_its_flag() {
    for (left, right) in [
        (r"\x. f x", "f"),
        (r"\f x y. f x y", r"\f. f"),
        (r"\f x. f (\y. x y)", r"\f. f"),
        (r"\f y. g (\x. f x) (\z. z f) y", r"\f. g f (\z w. z f w)"),
    ] {
        equal_lam(left, right, &[]).expect(1);
        equal_lam(left, right, &["--eta"]).expect(0);
        equal_lam(right, left, &["--eta"]).expect(0);
    }
    assert_eq!(place(equal_lam(r"\x. f x x", "f a", &["--eta"])), [r"\v0. f [] ...", "v0", "a"]);
    equal_lam(r"\x y. f y x", "f", &["--eta"]).expect(1);
    // Two summands become one, and a bag's order changes.
    equal(r"!g <; (\x. !f !x) + !f> + !h", "!h + !g <; !f + !f>", &["--eta"]).expect(0);
    equal(r"!g <\x. !a !x, !b !c>", r"!g <\x. !b !c !x, !a>", &["--eta"]).expect(0);
    equal(r"!g <\x. !a !x, !b>", r"!g <!a, !a>", &["--eta"]).expect(1);
}

#[test]
fn a_limit_leaves_it_undecided() {
    let endless = "let r = f r in r";
    for (text, limit, flag) in [
        ("omega", ["--fuel", "1000"], "--fuel"),
        (endless, ["--fuel", "100000"], "--fuel"),
        (endless, ["--timeout", "0.2"], "--timeout"),
        ("let r = f r r in r", ["--max-memory", "8M"], "--max-memory"),
    ] {
        let run = equal_lam(text, text, &limit).expect(3);
        assert_eq!(run.stdout, "undecided\n");
        assert!(run.stderr.contains(flag), "{}", run.stderr);
    }
    let run = equal(&format!("ok + {OMEGA}"), "ok", &["--fuel", "1000", "--json"]).expect(3);
    assert_eq!(run.stdout, "{\"equal\": null, \"complete\": false}\n");
}

#[test]
fn large_numerals_are_compared_in_little_memory() {
    // Each is 2²¹, and holding either as text would take ten megabytes.
    let left = r"\s. sixteen (two (sixteen two s))";
    let right = r"\s. sixteen two (two (sixteen s))";
    equal_lam(left, right, &["--max-memory", "10M"]).expect(0);
}

#[test]
fn files_processes_and_bytecode_are_compared_in_the_order_given() {
    let folder = tempfile::tempdir().unwrap();
    let [source, bytecode] =
        ["t.rlam", "t.spb"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&source, "!a").unwrap();
    lampi(&["compile", "-O0", &source]).expect(0);
    lampi(&["equal", &source, &bytecode]).expect(0);
    assert_eq!(place(lampi(&["equal", "-e", "!b", &bytecode]))[1..], ["b[1]", "a[1]"]);
    assert_eq!(place(lampi_with(&["equal", "-", "-e", "!b"], "!a"))[1..], ["a[1]", "b[1]"]);

    let spi = |left, right| equal(left, right, &["--lang", "spi", "--json"]);
    spi("close r + ok", "ok + new x. (close x | wait x. close r)").expect(0);
    let difference = &spi("close r + close r", "close r").expect(1).json()["difference"];
    assert_eq!((&difference["outcome"], &difference["left"]), (&"r: close".into(), &"2".into()));
    let breach = spi("ok", "new x. (close x | recv x(y). 0)").expect(1);
    assert!(breach.stderr.contains("recv x(y)") && breach.stdout.is_empty(), "{breach:?}");

    for words in
        [&["equal", &source][..], &["equal", "-", "-"], &["equal", &source, &source, "-e", "ok"]]
    {
        lampi(words).expect(2);
    }
}

#[test]
fn the_library_compares_programs() {
    let compile = |text| Source::parse(Language::Rlam, text).unwrap().compile(OptLevel::O1);
    let compare = |left, right| {
        compile(left).compare(&compile(right), Equality::Beta, &Options::new().fuel(1000)).unwrap()
    };
    assert_eq!(compare("ok + fail", "fail + ok"), Comparison::Equal);
    assert_eq!(compare(OMEGA, OMEGA), Comparison::Undecided(Ending::OutOfFuel));
    let Comparison::Different(Difference::Count { left, right, is_exact, .. }) =
        compare("ok + ok", "ok")
    else {
        panic!("the counts differ");
    };
    assert_eq!((left.to_u64(), right.to_u64(), is_exact), (Some(2), Some(1), true));
}

fn are_equal(engines: [Engine; 2], terms: [&Term; 2], equality: lampi_vm::Equality) -> bool {
    let options = lampi_vm::Options { jobs: NonZeroUsize::new(1), ..Default::default() };
    let verdict = engines[0].with_code(terms[0], &options, |left, _| {
        engines[1].with_code(terms[1], &options, |right, options| {
            lampi_vm::compare([left, right], equality, options).unwrap()
        })
    });
    assert!(!matches!(verdict, Verdict::Undecided(_)));
    matches!(verdict, Verdict::Equal)
}

#[test]
fn the_verdict_is_that_of_comparing_what_is_printed() {
    for_all(200, |mut choices, mix| {
        let first = choices.untyped();
        let second = match choices.below(3) {
            0 => choices.untyped(),
            1 => first.replacen("ok", "fail", 1),
            _ => first.replace("ok", r"((\it. it) <ok>)"),
        };
        let terms = [term(&first), term(&second)];
        let [Some(left), Some(right)] = terms.each_ref().map(|it| standard(it, Goal::Normal))
        else {
            return;
        };
        mix.note("equal", left == right);
        mix.note("different", left != right);
        let engines = [(); 2].map(|()| Engine::ALL[choices.below(Engine::ALL.len())]);
        let verdict = are_equal(engines, terms.each_ref(), lampi_vm::Equality::Beta);
        assert_eq!(verdict, left == right, "{engines:?} on {first} and {second}");
    });
}

/// A normal form under `depth` binders, twice: the second has random η-expansions and, if `change`
/// says so, other heads here and there.
fn twins(choices: &mut Choices<'_>, depth: usize, size: usize, change: bool) -> [String; 2] {
    let inner = depth + choices.below(2);
    let name = |at: usize| if at < inner { format!("x{at}") } else { "f".to_owned() };
    let head = choices.below(inner + 1);
    let other = if change && choices.below(4) == 0 { choices.below(inner + 1) } else { head };
    let mut bodies = [name(head), name(other)];
    for _ in 0..choices.below(size + 1) {
        let arguments = twins(choices, inner, size - 1, change);
        (0..2).for_each(|side| bodies[side] += &format!(" ({})", arguments[side]));
    }
    if let Some(body) = bodies.get_mut(choices.below(4)) {
        *body = format!(r"\e. {body} e");
    }
    bodies.map(|body| if inner > depth { format!(r"\x{depth}. {body}") } else { body })
}

#[test]
fn expanding_in_lockstep_agrees_with_reducing_whole_outcomes() {
    for_all(150, |mut choices, mix| {
        let change = choices.below(2) == 0;
        let texts = twins(&mut choices, 0, 3, change);
        let compare = |terms: [Term; 2]| {
            are_equal(
                [Engine::Interpreted, Engine::Direct],
                terms.each_ref(),
                lampi_vm::Equality::BetaEta,
            )
        };
        let in_lockstep = compare(texts.each_ref().map(|text| read_lam(text).unwrap()));
        // A sum makes the comparison a search.
        let as_sum = |text: &String| {
            let words = text.replace(['x', 'e'], "!x").replace('f', "!f").replace(r"\!", r"\");
            term(&format!("ok + ({words})"))
        };
        mix.note("equal", in_lockstep);
        mix.note("different", !in_lockstep);
        assert!(in_lockstep || change, "{texts:?}");
        assert_eq!(compare(texts.each_ref().map(as_sum)), in_lockstep, "{texts:?}");
    });
}
