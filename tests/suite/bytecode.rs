//! `.spb` files: what is written, what is refused, and what earlier versions wrote.

use lampi::{ErrorKind, Language, OptLevel, Program, Source};
use lampi_ir::bytecode::{
    self, Core, CoreCode, FORMAT_VERSION, Flaw, Level, List, Operation, Protocol, VerifyError, seal,
};
use lampi_ir::integer::{self, Sort};
use lampi_vm::{Code, Options};

use crate::support::processes::arbitrary_process;
use crate::support::{for_all, in_repository, lampi, text_of};

const HEADER_BYTES: usize = 20;
const SAMPLE: &str = r"let i = \x. !x; (\x. x <x; i, _> {<; ok>/y}) <a, i + fail>";

/// Files that released versions wrote, each with the flags to run it and its sorted output.
const FIXTURES: &[(&str, &[&str], &str)] = &[
    ("v1/protocol", &[], "2 * fail^{a}\n2 * ok\n"),
    ("v1/core", &[], "2 * fail^{a}\n2 * ok\n"),
    ("v1/process", &[], "r: none\nr: some left close\n"),
    ("v1/input", &["--io", "bits"], "1011"),
    ("v2/definitions", &[], "r: -2305843009213693909 close\n"),
];

fn fixture(name: &str) -> String {
    format!("tests/fixtures/{name}.spb")
}

fn compiled(text: &str, level: OptLevel) -> Vec<u8> {
    Source::parse(Language::Rlam, text).unwrap().compile(level).to_bytes()
}

fn compiled_process(text: &str) -> Vec<u8> {
    Source::parse(Language::Spi, text).unwrap().compile(OptLevel::O1).to_bytes()
}

fn refusal(bytes: &[u8]) -> String {
    let error = Program::from_bytes(bytes).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Bytecode);
    error.to_string()
}

#[test]
fn files_of_every_format_version_still_run() {
    for (name, flags, expected) in FIXTURES {
        let run = lampi(&[&["run", &fixture(name)], *flags].concat()).expect(0);
        let mut lines: Vec<_> = run.stdout.split_inclusive('\n').collect();
        lines.sort_unstable();
        assert_eq!(lines.concat(), *expected, "{name}");
    }
}

#[test]
fn the_fixtures_and_the_manual_have_every_instruction() {
    let listing = |name| lampi(&["emit", "bytecode", &fixture(name)]).stdout;
    let listings = FIXTURES.iter().map(|it| listing(it.0)).collect::<String>();
    let manual = text_of("docs/bytecode.md");
    for mnemonics in [Protocol::MNEMONICS, Core::MNEMONICS] {
        for (opcode, mnemonic) in mnemonics.iter().enumerate() {
            assert!(listings.split_whitespace().any(|word| word == *mnemonic), "{mnemonic}");
            assert!(manual.contains(&format!("| {opcode} | `{mnemonic}")), "{mnemonic}");
        }
    }
}

#[test]
fn a_loaded_file_is_written_back_as_the_same_bytes() {
    for (name, ..) in FIXTURES {
        let path = in_repository(fixture(name));
        assert_eq!(Program::load(&path).unwrap().to_bytes(), std::fs::read(path).unwrap());
    }
}

#[test]
fn a_program_is_written_in_the_oldest_version_that_holds_it() {
    let version = |text| compiled_process(text)[4];
    assert_eq!(["get r(n). 0", "put r(1). 0", "def f() = 0; f()"].map(version), [2; 3]);
    assert_eq!(version("close r"), 1);
    assert_eq!(
        compiled_process("type T = 1; def f(c: T) = put c(1). 0; close r"),
        compiled_process("close r")
    );
    let mut payload = compiled_process("get r(n). 0").split_off(HEADER_BYTES);
    payload.truncate(payload.len() - 2);
    assert!(refusal(&seal(1, &payload)).contains("malformed"));
}

fn verdict_after(text: &str, alter: impl FnOnce(&mut CoreCode)) -> VerifyError {
    let mut program = bytecode::Program::from_bytes(&compiled_process(text)).unwrap();
    alter(program.core.as_mut().unwrap());
    program.verify().unwrap_err()
}

#[test]
fn no_file_can_take_an_integer_for_a_channel_or_the_reverse() {
    let text = "def f(c, n) = get c(m). await c(). put c(n + m). 0; f(r, 1)";
    let alterations: [(fn(&mut CoreCode), _); 10] = [
        (|core| core.operations[0] = Operation::Integer(0), Flaw::Sort("arguments")),
        (|core| core.operations[0] = Operation::Variable(Level(0)), Flaw::Sort("arguments")),
        (|core| core.operations[1] = Operation::Negate, Flaw::Sort("arguments")),
        (|core| core.definitions[0].parameters[1].sort = Sort::Channel, Flaw::Sort("arguments")),
        (|core| core.operations[2] = Operation::Channel(Level(0)), Flaw::Sort("value")),
        (|core| core.operations[2] = Operation::Variable(Level(3)), Flaw::Operand("value")),
        (|core| core.operations[2] = Operation::Integer(integer::MAX + 1), Flaw::Operand("value")),
        (|core| core.operations[4] = Operation::Negate, Flaw::Values("value")),
        (|core| core.lists[0] = List::One(Level(2)), Flaw::Sort("dependents")),
        (|core| core.code[4] = Core::Close { channel: Level(1) }, Flaw::Sort("channel")),
    ];
    for (alter, expected) in alterations {
        let verdict = verdict_after(text, alter);
        assert!(
            matches!(verdict, VerifyError::Instruction { flaw, .. } if flaw == expected),
            "{verdict}"
        );
    }
    assert_eq!(
        verdict_after(text, |core| core.definitions[0].start = 9),
        VerifyError::Definition(0)
    );
    assert_eq!(
        verdict_after(text, |core| core.operations.push(Operation::Negate)),
        VerifyError::Operations
    );
}

#[test]
fn a_name_or_label_that_no_source_can_have_is_refused() {
    for name in ["", "a b", "r: ok; s", "x\u{202e}", "\\input{x}", "λx", "x^l^l", "^!"] {
        for at in 0..2 {
            let verdict = verdict_after("select r go. 0", |core| core.texts[at] = name.into());
            assert_eq!(verdict, VerifyError::Text, "{name}");
        }
        let mut term = bytecode::Program::from_bytes(&compiled("a", OptLevel::O1)).unwrap();
        term.protocol.as_mut().unwrap().free[0].name = name.into();
        assert_eq!(term.verify(), Err(VerifyError::Text), "{name}");
    }
    for label in ["7", "go^l"] {
        let verdict = verdict_after("select r go. 0", |core| core.texts[1] = label.into());
        assert_eq!(verdict, VerifyError::Instruction { at: 0, flaw: Flaw::Operand("label") });
    }
    assert!(Program::from_bytes(&compiled_process("select σ'^! été_2. 0")).is_ok());
}

#[test]
fn another_process_writes_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.spb");
    for (flag, level) in [("-O0", OptLevel::O0), ("-O1", OptLevel::O1)] {
        lampi(&["compile", flag, "-e", SAMPLE, "-o", path.to_str().unwrap()]).expect(0);
        assert_eq!(std::fs::read(&path).unwrap(), compiled(SAMPLE, level));
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1, "no draft is left");
}

#[test]
fn a_cut_altered_or_newer_file_is_refused() {
    let bytes = compiled(SAMPLE, OptLevel::O1);
    for length in 1..bytes.len() {
        assert!(refusal(&bytes[..length]).contains("cut short"), "{length}");
    }
    for at in HEADER_BYTES..bytes.len() {
        let mut altered = bytes.clone();
        altered[at] ^= 4;
        assert!(refusal(&altered).contains("checksum"), "{at}");
    }
    let mut newer = bytes.clone();
    newer[4] = FORMAT_VERSION as u8 + 1;
    assert!(refusal(&newer).contains("use a newer lampi"));
    assert!(refusal(&[&bytes[..], b"\n"].concat()).contains("longer than its header says"));
    assert!(refusal(b"ok").contains("not a lampi bytecode file"));
}

#[test]
fn a_length_cannot_claim_more_than_the_file_holds() {
    let huge_input = [&[0, 253][..], &u64::MAX.to_le_bytes()].concat();
    assert!(refusal(&seal(1, &huge_input)).contains("malformed"));
}

#[test]
fn altered_code_with_a_right_checksum_is_refused_or_runs_safely() {
    let options = Options {
        fuel: Some(500),
        timeout: Some(std::time::Duration::from_millis(20)),
        ..Options::default()
    };
    for_all(1500, |mut choices, mix| {
        let level = [OptLevel::O0, OptLevel::O1][choices.below(2)];
        let (at, byte) = (choices.below(256) * 256 + choices.below(256), choices.below(8) as u8);
        let mut file = match choices.below(2) {
            0 => compiled(&choices.untyped(), level),
            _ => compiled_process(&arbitrary_process(&mut choices)),
        };
        let mut payload = file.split_off(HEADER_BYTES);
        let at = at % payload.len();
        payload[at] = byte;
        let loaded = bytecode::Program::from_bytes(&seal(file[4].into(), &payload));
        mix.note("a refusal", loaded.is_err());
        let ran = loaded.map(|program| lampi_vm::run(Code::Bytecode(&program), &options));
        mix.note("a run", matches!(ran, Ok(Ok(_))));
    });
}

#[test]
fn code_grows_linearly_with_bags_and_their_nesting() {
    let wide = |size: usize| format!("f <{}>", vec!["!a"; size].join(", "));
    let nested = |depth: usize| format!("{}a{}", "f <b, ".repeat(depth), ">".repeat(depth));
    let binders = |depth: usize| {
        let names: Vec<_> = (0..depth).map(|at| format!("x{at}")).collect();
        format!(r"\{}. f <{}>", names.join(" "), names.join("> <"))
    };
    for family in [&wide as &dyn Fn(usize) -> String, &nested, &binders] {
        for level in [OptLevel::O0, OptLevel::O1] {
            let [small, large] = [500, 5000].map(|size| compiled(&family(size), level).len());
            // A number above 250 takes three bytes.
            assert!(large < 14 * small, "{small} and {large} bytes at {level:?}");
        }
    }
}
