//! β-steps in normal order.

use lampi::{Ending, Format, Language, OptLevel, Options, Source};
use lampi_compiler::syntax::read_lam;
use lampi_ir::beta::{Reducer, Step};
use lampi_ir::{Notation, de_bruijn};

use crate::support::generate::Choices;
use crate::support::{for_all, lampi};

/// With only three names, so that binders often hide and capture.
fn ordinary(choices: &mut Choices<'_>, depth: u32) -> String {
    let name = ["x", "y", "z"][choices.below(3)];
    match choices.below(if depth == 0 { 1 } else { 6 }) {
        0 => name.to_owned(),
        1 | 2 => format!(r"(\{name}. {})", ordinary(choices, depth - 1)),
        3 => format!("({} {})", ordinary(choices, depth - 1), ordinary(choices, depth - 1)),
        _ => format!(
            r"((\{name}. {}) {})",
            ordinary(choices, depth - 1),
            ordinary(choices, depth - 1)
        ),
    }
}

#[test]
fn every_printed_state_has_the_normal_form_that_a_run_gives() {
    let normal_form = |text: &str| {
        let program = Source::parse(Language::Lam, text).unwrap().compile(OptLevel::O1);
        let report = program.run(&Options::new().fuel(10_000)).unwrap();
        let form = report.outcomes().next().map(|it| it.print(Format::DeBruijn).unwrap());
        form.filter(|_| report.ending() == Ending::Complete)
    };
    for_all(150, |mut choices, mix| {
        let text = ordinary(&mut choices, 4);
        let Some(expected) = normal_form(&text) else { return };
        let mut reducer = Reducer::new(&read_lam(&text).unwrap()).unwrap();
        let (mut state, mut has_renamed) = (text, false);
        while let Some(step) = reducer.step().unwrap() {
            has_renamed |= matches!(step, Step::Rename(_));
            state = reducer.print(Notation::Ascii).unwrap().text;
            assert_eq!(normal_form(&state).as_ref(), Some(&expected), "{state}");
        }
        assert_eq!(de_bruijn::print_term(&read_lam(&state).unwrap()).unwrap(), expected);
        mix.note("a renaming", has_renamed);
    });
}

fn steps(text: &str) -> Vec<String> {
    let run = lampi(&["trace", "--stage", "beta", "--json", "--steps", "3", "-e", text]);
    let line = |line| {
        let step: serde_json::Value = serde_json::from_str(line).unwrap();
        format!("{}: {}", step["rule"].as_str().unwrap(), step["state"].as_str().unwrap())
    };
    run.stdout.lines().map(line).collect()
}

#[test]
fn a_binder_is_renamed_only_where_it_would_capture() {
    assert_eq!(steps(r"(\x. f (\y. y) x) y"), [r"beta: f (\y. y) y"]);
    assert_eq!(steps(r"(\x y y'. x) y"), [r"alpha: (\x y'' y'. x) y", r"beta: \y'' y'. y"]);
    assert_eq!(steps(r"c = a; \a. c a"), [r"alpha: \a'. c a'", r"unfold: \a'. a a'"]);
}

#[test]
fn definitions_unfold_as_they_were_written() {
    let recursive = [r"unfold: (\x. x (f x)) g", "beta: g (f g)", r"unfold: g ((\x. x (f x)) g)"];
    assert_eq!(steps(r"f = \x. x (f x); f g"), recursive);
    assert_eq!(steps("a = x; b = a; a = y; b a"), ["unfold: a' a", "unfold: x a", "unfold: x y"]);
}

#[test]
fn other_stages_say_when_their_head_is_no_normal_form() {
    for stage in ["term", "sharing", "spi"] {
        let has_note = |text| {
            let run = lampi(&["trace", "--lang", "lam", "--stage", stage, "-e", text]);
            run.expect(0).stderr.contains("no normal form")
        };
        assert!(has_note(r"\x. (\y. y) x") && has_note(r"(\x y. x) a"), "{stage}");
        assert!(!has_note(r"(\x. x) (\y. y)"), "{stage}");
    }
}
