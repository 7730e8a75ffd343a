//! Deep terms and large results, on a test thread's small stack.

use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::read_spi;
use lampi_compiler::types::intersection::{Discipline, infer};
use lampi_ir::{Notation, limits};
use lampi_vm::Options;

use crate::support::{Engine, counts, lampi, lampi_with, term};

const DEPTH: usize = 100_000;

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    [open.repeat(depth), middle.into(), close.repeat(depth)].concat()
}

#[test]
fn deep_terms_pass_through_every_stage() {
    let linear = nested("f[1] <", "a", ">", DEPTH);
    let cases = [
        (nested("(", "ok", ")", DEPTH), "ok".to_owned()),
        (nested(r"(\x. x) <", "ok", ">", DEPTH), "ok".to_owned()),
        (format!("ok{}", " <>".repeat(DEPTH)), "ok".to_owned()),
        (linear.clone(), linear),
    ];
    for (text, expected) in cases {
        let deep = term(&text);
        assert_eq!(term(&deep.print(Notation::Ascii).unwrap().text).nodes.len(), deep.nodes.len());
        assert!(share(&deep).print(Notation::Latex).is_ok());
        assert!(infer(&deep, Discipline::WellFormed).is_ok());
        for engine in [Engine::Direct, Engine::Core, Engine::Interpreted] {
            let outcomes = engine.counts(&deep, &Options::default());
            assert!(outcomes == Some(counts(&[(&expected, 1)])), "{engine:?} on {}", &text[..20]);
        }
    }
}

#[test]
fn a_deep_process_reads_back_in() {
    let process = encode(&share(&term(&nested(r"\x. ", "ok", "", DEPTH))));
    let again = read_spi(&process.print(Notation::Ascii).unwrap().text).unwrap();
    assert_eq!(again.nodes.len(), process.nodes.len());
}

#[test]
fn a_result_of_a_million_nodes_is_printed() {
    let ten = nested("f (", "x", ")", 10);
    let text = format!(r"let ten = \f x. {ten}; six = \f x. f (f (f (f (f (f x))))) in six ten");
    for engine in ["vm", "direct"] {
        let run =
            lampi(&["run", "--lang", "lam", "--format", "blc", "--engine", engine, "-e", &text]);
        assert!(
            run.expect(0).stdout == format!("0000{}10\n", "01110".repeat(1_000_000)),
            "{engine}"
        );
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let cases = [
        (nested("(", "ok", ")", limits::TERM_NESTING as usize + 1), "nested"),
        (format!("f <{}ok>", "ok, ".repeat(limits::BAG_SIZE as usize)), "bag"),
        (format!("x[{}]", limits::SLOT_INDEX + 1), "index"),
        (format!("x[{}]", "9".repeat(40)), "index"),
    ];
    for (text, cause) in cases {
        let message = lampi_with(&["run", "-"], text).expect(1).stderr;
        assert!(message.contains(cause) && message.contains("limit"), "{message}");
        assert!(message.len() < 1000);
    }
}

#[test]
fn definitions_are_compiled_and_checked_without_their_expansion() {
    let chain: String =
        (1..=60).map(|at| format!(r"let d{at} = \x. d{0} <d{0} <x>>;", at - 1)).collect();
    let text = format!(r"let d0 = \x. x; {chain} d60");
    assert_eq!(lampi(&["check", "--strict", "-e", &text]).expect(0).stdout, "(a, b) -> a\n");
    assert_eq!(lampi(&["run", "--lazy", "-e", &text]).expect(0).stdout, "\\...\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_cap_on_memory_refuses_a_huge_term_and_runs_an_ordinary_one() {
    let capped = |text: String| {
        let mut shell = assert_cmd::Command::new("sh");
        shell.args([
            "-c",
            r#"ulimit -v 2000000; exec "$0" run -O0 -"#,
            env!("CARGO_BIN_EXE_lampi"),
        ]);
        crate::support::Run::of(shell.write_stdin(text))
    };
    assert!(capped(format!("f{}", " <a>".repeat(600_000))).expect(1).stderr.contains("ulimit -v"));
    assert_eq!(capped(nested(r"(\x. x) <", "ok", ">", 1000)).expect(0).stdout, "ok\n");
}
