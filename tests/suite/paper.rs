//! Every example term of the paper: its rules, its outcomes and its type.

use std::collections::BTreeSet;

use crate::support::{in_repository, lampi};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Typing {
    None,
    WellFormed,
    Strict,
}

struct Example {
    name: &'static str,
    /// The whole trace, or its start if the term never ends.
    rules: &'static str,
    /// The lazy outcomes, if it ends.
    heads: Option<&'static str>,
    typing: Typing,
}

const fn ends(
    name: &'static str,
    rules: &'static str,
    heads: &'static str,
    typing: Typing,
) -> Example {
    Example { name, rules, heads: Some(heads), typing }
}

const fn loops(name: &'static str, rules: &'static str) -> Example {
    Example { name, rules, heads: None, typing: Typing::None }
}

const EXAMPLES: &[Example] = &[
    ends("m", "", r"\...", Typing::Strict),
    ends("m1", "Beta FetchL", "n", Typing::Strict),
    ends("m2", "Beta FailL", "2 * fail^{n1, n2}", Typing::WellFormed),
    ends("m3", "Beta FailL", "fail^{n}", Typing::WellFormed),
    ends("m4", "Beta Fetch!", "n[1]", Typing::Strict),
    ends("m5", "Beta Fail! Cons2", "fail", Typing::WellFormed),
    ends("m6", "Beta Fetch!", "n[1]", Typing::Strict),
    ends("linear_failure_first", "FailL", "fail^{m}", Typing::WellFormed),
    ends("derivation", "", r"\...", Typing::Strict),
    ends("delta1", "", r"\...", Typing::WellFormed),
    ends("delta3", "", r"\...", Typing::None),
    ends("delta4", "", r"\...", Typing::Strict),
    ends("delta5", "", r"\...", Typing::Strict),
    ends("delta6", "", r"\...", Typing::None),
    ends("delta7", "", r"\...", Typing::Strict),
    ends("delta1_linear", "Beta FailL", "fail", Typing::None),
    ends("delta1_unrestricted", "Beta FailL", "fail", Typing::WellFormed),
    ends("delta4_unrestricted", "Beta FailL", "fail", Typing::WellFormed),
    ends("delta4_both", "Beta Fetch! Beta Fail! Cons1 Cons2 Cons2", "fail", Typing::WellFormed),
    loops("omega5", "Beta Fetch! Beta Fetch! Fetch! Beta"),
    loops("omega56", "Beta Fetch! Beta Fetch! Fetch! Beta"),
    loops("omega65", "Beta Fetch! Beta Fetch! Fetch! Beta"),
    loops("omega7", "Beta Fetch! Beta Fetch! Fetch! Beta"),
];

impl Example {
    fn path(&self) -> String {
        format!("examples/paper/{}.rlam", self.name)
    }
}

#[test]
fn every_file_is_in_the_table() {
    let files = std::fs::read_dir(in_repository("examples/paper")).unwrap();
    let stem = |file: std::io::Result<std::fs::DirEntry>| {
        file.unwrap().path().file_stem().unwrap().to_owned()
    };
    assert_eq!(
        files.map(stem).collect::<BTreeSet<_>>(),
        EXAMPLES.iter().map(|example| example.name.into()).collect()
    );
}

#[test]
fn traces_have_the_rules_of_the_paper() {
    for example in EXAMPLES {
        let steps = example.rules.split_whitespace().count().to_string();
        let run = lampi(&["trace", &example.path(), "--json", "--steps", &steps]);
        let run = run.expect(if example.heads.is_some() { 0 } else { 3 });
        let rule = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["rule"].clone();
        let expected = example.rules.split_whitespace().map(|rule| format!("R:{rule}"));
        assert_eq!(
            run.stdout.lines().map(rule).collect::<Vec<_>>(),
            expected.collect::<Vec<_>>(),
            "{}",
            example.name
        );
    }
}

#[test]
fn every_semantics_gives_the_outcomes_of_the_paper() {
    for example in EXAMPLES {
        let run = lampi(&["verify", &example.path(), "--fuel", "300"]);
        let run = run.expect(if example.heads.is_some() { 0 } else { 3 });
        let ending = format!("  {}", example.heads.unwrap_or("(out of fuel)"));
        let rows: Vec<_> = run.stdout.lines().skip(1).collect();
        assert_eq!(rows.len(), 6 + usize::from(cfg!(feature = "jit")));
        assert!(rows.iter().all(|row| row.ends_with(&ending)), "{}\n{}", example.name, run.stdout);
    }
}

#[test]
fn types_are_those_of_the_paper() {
    for example in EXAMPLES {
        let holds =
            |flags: &[&str]| lampi(&[&["check", &example.path()], flags].concat()).status == 0;
        let name = example.name;
        assert_eq!(holds(&[]), example.typing >= Typing::WellFormed, "{name}");
        assert_eq!(holds(&["--sharing"]), example.typing >= Typing::WellFormed, "{name}");
        assert_eq!(holds(&["--strict", "--session"]), example.typing == Typing::Strict, "{name}");
    }
}
