//! Large normal forms and deep stacks: the right text, in little memory.

use lampi_compiler::syntax::read_lam;
use lampi_ir::outcome::Outcome;
use lampi_vm::{Ending, Limit, Options};

use crate::support::engines::printed;
use crate::support::{Engine, counts, lampi, term};

const PROTOCOL: [Engine; 2] = [Engine::Interpreted, Engine::Native];

const NUMBERS: &str = r"let two = \s z. s (s z); three = \s z. s (s (s z));
    times = \a b s z. a (b s) z; eight = three two; sixteen = two two two";

fn with_numbers(term: &str) -> String {
    format!("{NUMBERS} in {term}")
}

fn run_lam(text: &str, flags: &[&str]) -> String {
    lampi(&[&["run", "--lang", "lam", "-e", text], flags].concat()).expect(0).stdout
}

#[test]
fn a_long_numeral_is_printed_in_every_format() {
    let (text, size) = (with_numbers("sixteen two"), 1 << 16);
    let body = format!("{}v0 v1{}", "v0 (".repeat(size - 1), ")".repeat(size - 1));
    assert!(run_lam(&text, &[]) == format!("\\v0. \\v1. {body}\n"));
    assert!(run_lam(&text, &["--format", "unicode"]) == format!("λv0. λv1. {body}\n"));
    assert!(run_lam(&text, &["--format", "blc"]) == format!("0000{}10\n", "01110".repeat(size)));
}

#[test]
fn a_long_index_is_printed_bit_by_bit() {
    let text = with_numbers(r"\x. eight two (\body y. body) x");
    assert_eq!(run_lam(&text, &["--format", "blc"]), "00".repeat(257) + &"1".repeat(257) + "0\n");
}

#[test]
fn a_result_with_no_binary_form_prints_no_bit() {
    let text = with_numbers(r"\f. sixteen two f free");
    let run = lampi(&["run", "--lang", "lam", "--format", "blc", "-e", &text]).expect(1);
    assert_eq!(run.stdout, "");
    assert!(run.stderr.contains("a free variable"), "{}", run.stderr);
}

#[test]
fn the_machine_reads_what_the_observer_reads() {
    let shapes = [
        // Variables past those that take one byte.
        r"eight three (\n z s. s n) (\z s. z)",
        r"eight (\t l n. n (t l n) (t l n)) (\l n. l)",
        // More arguments than the stack holds unsealed.
        r"\f x. sixteen two (\g. g x) f",
        r"\f. eight (\t a b c d e g h i j k. f k t a e t) f",
        r"eight (\t. p t (q t)) r",
    ];
    for shape in shapes {
        let term = read_lam(&with_numbers(shape)).unwrap();
        let expected = Engine::Direct.run(&term, &Options::default()).outcomes.counts;
        assert!(matches!(&expected[..], [(Outcome::Normal(form), _)] if form.bytes() > 500));
        for (engine, nursery_words) in PROTOCOL.into_iter().zip([None, Some(4096)]) {
            let report = engine.run(&term, &Options { nursery_words, ..Options::default() });
            assert!(report.outcomes.counts == expected, "{engine:?} on {shape}");
        }
    }
}

#[test]
fn an_endless_normal_form_meets_each_limit() {
    let term = read_lam("let r = f r in r").unwrap();
    for engine in PROTOCOL {
        let fuel = engine.run(&term, &Options { fuel: Some(100_000), ..Options::default() });
        assert_eq!((fuel.ending, fuel.outcomes.counts.len()), (Ending::Limit(Limit::Fuel), 0));
        let memory =
            engine.run(&term, &Options { max_memory: Some(4 << 20), ..Options::default() });
        assert_eq!(memory.ending, Ending::Limit(Limit::Memory(4 << 20)));
    }
}

#[test]
fn a_numeral_is_read_in_a_heap_that_does_not_grow() {
    let peak = |size: &str| {
        let term = read_lam(&with_numbers(&format!("{size} two"))).unwrap();
        Engine::Native.run(&term, &Options::default()).stats.peak_heap_bytes
    };
    let (small, large) = (peak("sixteen"), peak(r"(\s z. s (s (s (s (sixteen s z)))))"));
    assert!(large < small + (4 << 20), "{small}, and then {large}");
}

#[test]
fn iterating_a_strict_function_takes_little_memory() {
    // Half a million frames wait at once, each above an update that nothing could observe.
    let text = with_numbers(r"times eight (sixteen two) (\b. b (\a b. b) (\a b. a)) (\a b. a)");
    for engine in PROTOCOL {
        let report = engine.run(&read_lam(&text).unwrap(), &Options::default());
        assert!(report.stats.peak_heap_bytes < 6 << 20, "{engine:?}: {:?}", report.stats);
        assert_eq!(printed(report.outcomes), counts(&[(r"\v0. \v1. v0[1]", 1)]));
    }
}

#[test]
fn a_thunk_that_needs_itself_beside_a_choice_runs_out_of_fuel() {
    let text = r"ok + (\f. (\x. !f (!x !x)) (\x. !f (!x !x))) (\x. !x)";
    for engine in PROTOCOL {
        let report =
            engine.run(&term(text), &Options { fuel: Some(300_000), ..Options::default() });
        assert_eq!(report.ending, Ending::Limit(Limit::Fuel));
        assert_eq!(printed(report.outcomes), counts(&[("ok", 1)]));
    }
}
