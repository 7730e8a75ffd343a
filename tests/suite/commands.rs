//! The command line's flags, JSON and exit statuses. The manual's sessions cover its plain use.

use serde_json::json;

use crate::support::{OMEGA, Run, command, lampi, lampi_with};

const TWO_ORDERS: &str = r"(\x. x <x>) <a, b>";

#[test]
fn json_has_the_outcomes_and_whether_they_are_all() {
    let run = lampi(&["run", "--json", "-e", r"(\x. x) <!a, !b>"]).expect(0);
    assert_eq!(run.json(), json!({"outcomes": [{"term": "fail", "count": "2"}], "complete": true}));
    let run =
        lampi(&["run", "--json", "--fuel", "99", "-e", &format!(r"\x. x + {OMEGA}")]).expect(3);
    assert_eq!(
        run.json(),
        json!({"outcomes": [{"term": r"\v0. v0", "count": "1"}], "complete": false})
    );
}

#[test]
fn one_beta_and_one_slot_fetch_cost_what_the_encoding_says() {
    let reductions = |text| {
        let run = lampi(&["run", "-O0", "--lazy", "--json", "--stats", "-e", text]).expect(0);
        run.json()["stats"]["reductions"].as_u64().unwrap()
    };
    assert_eq!(reductions(r"(\x. ok) ok"), 12);
    assert_eq!(reductions(r"(\x. !x) ok"), 12 + 3);
}

#[test]
fn hot_code_is_compiled_unless_the_jit_is_off() {
    let blocks = |flags: &[&str]| {
        let words =
            ["run", "--json", "--stats", "--fuel", "20000000", "-e", r"(\x. !x !x) (\x. !x !x)"];
        lampi(&[&words, flags].concat()).expect(3).json()["stats"]["jit_blocks"].as_u64().unwrap()
    };
    assert_eq!(blocks(&[]) > 0, cfg!(feature = "jit"));
    assert_eq!(blocks(&["--jit", "off"]), 0);
}

#[test]
fn each_line_keeps_results_in_step_with_lines() {
    let run = lampi_with(&["run", "--each-line", "-"], "ok + ok\n(\n-- none\n!a + !b\n").expect(1);
    assert_eq!(run.stdout, "2 * ok\n\na[1] + b[1]\n");
    assert!(run.stderr.contains("<stdin>:2:"), "{}", run.stderr);
}

#[test]
fn exit_statuses_follow_the_contract() {
    for (words, status) in [
        (&["run", "-e", "fail"][..], 0),
        (&["run", "--find-ok", "-e", "fail + ok"], 0),
        (&["run", "--find-ok", "-e", r"fail + \x. ok"], 1),
        (&["run", "--format", "blc", "-e", "free"], 1),
        (&["run", "--engine", "direct", "--lang", "spi", "-e", "0"], 1),
        (&["run", "--jobs", "0", "-e", "ok"], 2),
        (&["run"], 2),
        (&["compile", "-e", "ok"], 2),
        (&["run", "--find-ok", "--fuel", "99", "-e", OMEGA], 3),
        (&["run", "--timeout", "0.05", "-e", OMEGA], 3),
        (&["trace", "-e", OMEGA], 3),
    ] {
        assert_eq!(lampi(words).status, status, "{words:?}");
    }
}

#[test]
fn a_literal_expansion_that_would_be_huge_is_refused() {
    let emit = |size| {
        lampi(&["emit", "spi", "--literal", "-e", &format!("f <{}>", vec!["ok"; size].join(", "))])
    };
    assert!(!emit(3).expect(0).stdout.contains("permute"));
    assert!(emit(12).expect(1).stderr.contains("without `--literal`"));
}

#[test]
fn names_stay_text_in_latex() {
    for words in [
        &["run"][..],
        &["emit", "term"],
        &["emit", "sharing"],
        &["emit", "spi"],
        &["trace"],
        &["check"],
    ] {
        let latex =
            lampi(&[words, &["--format", "latex", "-e", "a__b <名, é>"]].concat()).expect(0).stdout;
        assert!(latex.contains("[U{+}540D]") && latex.contains(r"a\_\_b"), "{latex}");
        assert_eq!(latex.matches('{').count(), latex.matches('}').count());
    }
}

#[test]
fn bench_reports_each_engine_and_draws_a_file_name_as_text() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a&b.rlam"), TWO_ORDERS).unwrap();
    let words = ["bench", "a&b.rlam", "--json", "--runs", "3", "--plot", "out.svg"];
    let report = Run::of(command().current_dir(&folder).args(words)).expect(0).json();
    assert_eq!(report["files"][0]["agree"], true);
    let engines = report["files"][0]["engines"].as_array().unwrap();
    // So short a run compiles nothing, and has no row for the JIT.
    let names: Vec<_> = engines.iter().map(|engine| &engine["engine"]).collect();
    assert_eq!(names, ["direct", "-O0", "-O1"]);
    assert!(engines.iter().all(|engine| engine["runs"] == 3 && engine["status"] == "finished"));
    assert_eq!(engines[0]["ratio_to_direct"], 1.0);
    assert!(
        std::fs::read_to_string(folder.path().join("out.svg")).unwrap().contains("a&amp;b.rlam")
    );
}

#[test]
fn bench_gives_up_on_an_engine_that_does_not_end() {
    let table = lampi(&["bench", "--timeout", "0.05", "-e", OMEGA]).expect(3).stdout;
    // The JIT has a row if it had the time to compile.
    assert_eq!(table.matches("timed out").count(), 3 + table.matches("JIT").count());
}

#[test]
fn the_repl_keeps_its_definitions_after_an_error() {
    let lines = [
        r"let i = \x. x",
        "let broken = (",
        ":nonsense",
        "i <ok>",
        ":type i",
        ":load examples/paper/delta4_both.rlam",
        ":lazy delta4",
        ":emit term i",
        ":trace i <a>",
    ];
    let run = lampi_with(&["repl"], lines.join("\n")).expect(0);
    let answers: Vec<_> = run.stdout.lines().collect();
    assert_eq!(answers[..5], ["ok", "(a, b) -> a", "fail", r"\...", r"\x. x"]);
    assert!(answers[6].starts_with("R:Beta"));
    assert_eq!(run.stderr.matches("error").count(), 2, "{}", run.stderr);
}

#[test]
fn completions_name_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(lampi(&["completions", shell]).expect(0).stdout.contains("find-ok"), "{shell}");
    }
}
