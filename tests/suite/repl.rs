//! Sessions in each language, read from a pipe.

use crate::support::{Run, lampi_with};

fn session(language: &str, lines: &[&str]) -> Run {
    lampi_with(&["repl", "--lang", language], lines.join("\n")).expect(0)
}

#[test]
fn an_entry_goes_on_until_it_is_complete() {
    let resource = session("rlam", &[r"let k = \x.", "", r"  \y. x", "k <a> <", ">"]);
    assert_eq!((&*resource.stdout, &*resource.stderr), ("a\n", ""));
    let lines = [r"double = \n.", "add n", "  n", "let a = 3;", "    b = 4", "in double (mul a b)"];
    let ordinary = session("lam", &lines);
    assert_eq!((&*ordinary.stdout, &*ordinary.stderr), ("24\n", ""));
    assert_eq!(session("lam", &["  i = \\x.", "    x", "  i a"]).stdout, "a\n");
    let lines = ["def a(r) = select r one. b(r);", "def b(r) =", "  close r;", "a(out)"];
    let process = session("spi", &lines);
    assert_eq!((&*process.stdout, &*process.stderr), ("out: one close\n", ""));
}

#[test]
fn an_error_quotes_only_what_was_typed() {
    for language in ["rlam", "lam"] {
        let message = session(language, &[r"let i = \x. x", r"let k = \x y."]).stderr;
        assert!(
            message.contains("<repl>:1:14") && message.contains("expected a term"),
            "{message}"
        );
        assert!(!message.contains(';') && !message.contains("let i"), "{message}");
    }
}

#[test]
fn a_broken_line_does_not_take_the_next_ones_along() {
    let run = session("rlam", &["f <a", r"let i = \x. x", "(", "i <b>"]);
    assert_eq!((&*run.stdout, run.stderr.matches("error").count()), ("b\n", 2));
}

#[test]
fn a_new_definition_hides_the_old_one() {
    let terms = session("lam", &["a = f x", r"b = \u. a", "a = y", "g a (b c)", ":defs"]);
    assert_eq!(terms.stdout, "g y (f x)\na = f x\nb = \\u. a\na = y\n");
    let lines = ["def a(r) = close r", "def b(r) = a(r)", "def a(r) = none r", "b(out)", ":defs"];
    assert_eq!(session("spi", &lines).stdout, "out: none\ndef b(r) = a(r);\ndef a(r) = none r;\n");
}

#[test]
fn loading_keeps_the_definitions() {
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        format!(":load {}", folder.path().join(name).display())
    };
    let ordinary = load("a b.lam", "let swap = \\x y. y x in swap a b");
    assert_eq!(session("lam", &[&ordinary, "swap c d"]).stdout, "b a\nd c\n");
    assert_eq!(session("rlam", &[&ordinary, "swap !c !d"]).stdout, "b a\nd[1] <; c[1]>\n");
    let process = load("p.spi", "def bye(r) = close r;");
    assert_eq!(session("spi", &[&process, "bye(out)"]).stdout, "out: close\n");
    assert!(session("lam", &[&process]).stderr.contains("not kept"));
    let cut = session("lam", &[&load("cut.lam", "i = ("), "a"]);
    assert_eq!((&*cut.stdout, cut.stderr.matches("error").count()), ("a\n", 1));
}

#[test]
fn a_loaded_term_with_no_normal_form_does_not_hold_the_session_up() {
    let run = session("lam", &[":load examples/lambda/factorial.lam", "fact 4"]);
    assert!(run.stdout == "24\n" && run.stderr.contains("the definitions are kept"), "{run:?}");
}

#[test]
fn equal_finds_its_two_programs() {
    let lines = [
        ":equal mul 2 3 = 6",
        ":equal (S K K) I",
        r":equal --eta \x. f x == f",
        ":equal 1 = (",
        "I)",
    ];
    let verdicts = session("lam", &lines).stdout;
    assert!(verdicts.starts_with("equal\nequal\nequal\nnot equal\n"), "{verdicts}");
    assert_eq!(session("rlam", &[":equal !f <a, b> = !f <b, a>"]).stdout, "equal\n");
    assert_eq!(session("spi", &[":equal if 1 == 1 then ok else 0 = ok"]).stdout, "equal\n");
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_piped_session() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;

    use rustix::process::{Pid, Signal, kill_process};

    for last in ["", "(\\x. x x) (\\x. x x)\nb\n"] {
        let mut repl = crate::support::interruptible(env!("CARGO_BIN_EXE_lampi"));
        repl.args(["repl", "--lang", "lam"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = repl.stderr(Stdio::null()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        write!(input, "a\n{last}").unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(answers.next().unwrap().unwrap(), "a");
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(answers.count(), 0);
    }
}
