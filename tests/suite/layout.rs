//! `--width`, readable traces, and LaTeX in the paper's notation.

use itertools::Itertools;
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::read_spi;
use lampi_ir::Notation;
use lampi_ir::print::Wrap;

use crate::support::{Run, command, for_all, lampi, term};

const TWICE: &str = r"let twice = \f. f <f <ok>>; let id = \x. x; twice <id, id>";
const PING: &str = "new x. (send x(y). (close y | close x) | recv x(z). wait z. wait x. ok)";

fn printed(words: &[&str]) -> String {
    let run = lampi(words);
    assert!(matches!(run.status, 0 | 3), "{}", run.stderr);
    run.stdout
}

fn without_space(text: &str) -> String {
    text.split_whitespace().collect()
}

#[test]
fn broken_lines_fit_and_read_back() {
    for_all(100, |mut choices, mix| {
        let wrap = Wrap::new(40 + choices.below(60));
        let notation = [Notation::Ascii, Notation::Unicode][choices.below(2)];
        let program = term(&choices.untyped());
        let broken = |text: &str| {
            let broken = wrap.text(text);
            assert!(broken.lines().all(|line| line.chars().count() <= wrap.width), "{broken}");
            assert_eq!(without_space(&broken), without_space(text));
            broken
        };
        let text = program.print(notation).unwrap().text;
        mix.note("a term of several lines", broken(&text).lines().count() > 3);
        assert_eq!(term(&broken(&text)).print(notation).unwrap().text, text);
        let text = encode(&share(&program)).print(notation).unwrap().text;
        assert_eq!(read_spi(&broken(&text)).unwrap().print(notation).unwrap().text, text);
    });
}

#[test]
fn the_range_of_each_node_follows_it_through_line_breaks() {
    for_all(40, |mut choices, _| {
        let mapped =
            encode(&share(&term(&choices.untyped()))).print_mapped(Notation::Unicode).unwrap();
        let wrapped = Wrap::new(50).apply(&mapped.text);
        for range in mapped.ranges.iter().flatten().take(200) {
            let moved = &wrapped.text[wrapped.moved(range.clone())];
            assert_eq!(moved.trim(), moved);
            assert_eq!(without_space(moved), without_space(&mapped.text[range.clone()]));
        }
    });
}

#[test]
fn a_deep_term_is_broken_in_linear_space() {
    let text = format!("{}ok{}", r"(\x. x) <a, ".repeat(50_000), ">".repeat(50_000));
    let broken = Wrap::new(60).text(&text);
    assert!(broken.lines().all(|line| line.len() <= 60));
    assert!(broken.len() < 8 * text.len());
}

#[test]
fn each_command_takes_a_width() {
    let text = r"\x. !function <argument <x, x>, another <x; x[2]>> <x; !last>";
    for command in [
        &["run"][..],
        &["emit", "term"],
        &["emit", "sharing"],
        &["emit", "spi"],
        &["check"],
        &["trace"],
    ] {
        let whole = printed(&[command, &["-e", text]].concat());
        let broken = printed(&[command, &["-e", text, "--width", "32"]].concat());
        assert!(broken.lines().all(|line| line.len() <= 32), "{broken}");
        assert!(broken.lines().count() > whole.lines().count(), "{broken}");
        assert_eq!(without_space(&broken), without_space(&whole));
        assert_eq!(printed(&[command, &["-e", text, "--width", "0"]].concat()), whole);
    }
    for width in ["1", "2", "7"] {
        assert!(
            printed(&["check", "--derivation", "-e", text, "--width", width]).contains("[F:abs]")
        );
    }
}

#[test]
fn definitions_stay_folded_except_in_a_plain_pipe() {
    let first =
        |flags: &[&str]| printed(&[&["trace", "--steps", "1", "-e", TWICE], flags].concat());
    assert_eq!(
        first(&["--width", "80"]),
        "           twice <id, id>\nR:Beta     f <f <ok>> {<id, id>/f}\n"
    );
    assert_eq!(first(&["--brief", "--stage", "sharing"]), "RS:Beta    twice <id, id>\n");
    assert!(first(&[]).starts_with(r"           (\f. f <f <ok>>) <\x. x, \x. x>"));
    // A name that a later definition hides cannot stand for its body.
    let hidden = r"let a = ok; let b = \x. x <a>; let a = fail; b <a>";
    assert!(
        printed(&["trace", "--width", "80", "-e", hidden]).contains("R:Beta     x <ok> {<a>/x}")
    );
}

#[test]
fn a_step_of_a_process_names_its_channel_and_has_a_thread_on_each_line() {
    let trace =
        |flags: &[&str]| printed(&[&["trace", "--lang", "spi", "-e", PING], flags].concat());
    assert_eq!(
        trace(&["--width", "80", "--steps", "1"]),
        "              new x. (
                send x(y). (close y | close x)
              | recv x(z). wait z. wait x. ok)
Comm on x     new x. new y. (
                close y
              | wait y. wait x. ok
              | close x)
"
    );
    assert_eq!(
        trace(&["--brief"]),
        "Comm on x     send x(y) | recv x(z)\nClose on y    close y | wait y\nClose on x    close x | wait x\n"
    );
    assert_eq!(
        trace(&["--brief", "--json"]).lines().next(),
        Some(r#"{"rule": "Comm", "channel": "x", "redex": ["send x(y)", "recv x(z)"]}"#)
    );
}

#[test]
fn only_the_two_prefixes_are_marked() {
    let mut command = command();
    command.env_remove("NO_COLOR").env("CLICOLOR_FORCE", "1");
    let text =
        Run::of(command.args(["trace", "--lang", "spi", "--width", "40", "-e", PING])).stdout;
    let marks = text.split("\x1b[33m").skip(1).map(|rest| rest.split('\x1b').next().unwrap());
    assert_eq!(
        marks.collect_vec(),
        ["send x(y)", "recv x(z)", "close y", "wait y", "close x", "wait x"]
    );
}

#[test]
fn the_paper_s_notation() {
    let paper = |words: &[&str]| {
        let text = printed(&[words, &["--format", "paper"]].concat());
        without_space(&text.replace(r"\allowbreak", "").replace(r"\,", ""))
    };
    let bag =
        r"({\lbag}a{\rbag}\cdot{\lbag}b{\rbag}\star\mathtt{1}^{!}\diamond{\lbag}c[1]{\rbag}^{!})";
    for command in [&["emit", "term"][..], &["run"]] {
        let text = paper(&[command, &["-e", "f <a, b; _, !c> <>"]].concat());
        assert_eq!(text, format!(r"\ensuremath{{f{bag}(\mathtt{{1}}\star\mathtt{{1}}^{{!}})}}"));
    }
    let trace = paper(&["trace", "--stage", "sharing", "-e", r"(\x. x) <ok>"]);
    for part in [
        r"\lambdax.(x_{1}[x_{1}\leftarrowx])",
        r"\langle\!\langle{\lbag}\checkmark{\rbag}\star\mathtt{1}^{!}/x\rangle\!\rangle",
        r"\mathtt{[RS{:}Ex\mbox{-}Sub]}",
        r"\llfloor\mathtt{1}^{!}/x\rrceil",
        r"\mathtt{[RS{:}Fetch^{\ell}]}",
    ] {
        assert!(trace.contains(part), "{part} in {trace}");
    }
    assert_eq!(
        printed(&["check", "--format", "latex", "-e", "x"]),
        "\\ensuremath{\\cdot\\,;\\; x : a\n\\models x : a}\n"
    );
}

/// Something from each command that prints LaTeX.
fn documents() -> Vec<String> {
    let awkward = r"(\x_y. x_y <α_é'1; !名>) <\z. z>";
    let deep = format!("{}ok{}", r"(\x. !f <x; !g>) <".repeat(14), ">".repeat(14));
    let commands: [&[&str]; 11] = [
        &["run", "-e", awkward],
        &["emit", "spi", "-e", awkward],
        &["emit", "bytecode", "-e", awkward],
        &["check", "--session", "examples/paper/delta4.rlam"],
        &["check", "--derivation", "-e", &deep],
        &["check", "--derivation", "--sharing", "examples/paper/derivation.rlam"],
        &["check", "--derivation", "-e", "ok", "--against", "(s_1'^j', unit) -> τ₂"],
        &["trace", "examples/paper/omega7.rlam", "--steps", "4"],
        &["trace", "--stage", "spi", "--brief", "-e", TWICE],
        &["trace", "--stage", "sharing", "-e", TWICE],
        &["taylor", "-e", "f (g a)"],
    ];
    let formats = commands.into_iter().cartesian_product(["paper", "latex"]);
    formats
        .map(|(words, format)| printed(&[words, &["--standalone", "--format", format]].concat()))
        .collect()
}

#[test]
fn standalone_gives_a_whole_document_even_at_a_limit() {
    for document in documents() {
        assert!(document.starts_with(r"\documentclass") && document.ends_with("\\end{document}\n"));
    }
    lampi(&["emit", "term", "-e", "ok", "--standalone"]).expect(2);
}

#[test]
#[ignore = "needs pdflatex, with stmaryrd and bussproofs"]
fn pdflatex_sets_each_document_within_its_margins() {
    let folder = tempfile::tempdir().unwrap();
    for document in documents() {
        std::fs::write(folder.path().join("page.tex"), &document).unwrap();
        let mut pdflatex = assert_cmd::Command::new("pdflatex");
        let log =
            Run::of(pdflatex.current_dir(&folder).args(["-interaction=nonstopmode", "page.tex"]));
        assert!(log.status == 0 && !log.stdout.contains("Overfull"), "{document}\n{}", log.stdout);
    }
}
