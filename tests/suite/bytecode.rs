//! `.spb` files: what is written, what is refused, and what earlier versions wrote.

use lampi::{ErrorKind, Language, OptLevel, Program, Source};
use lampi_ir::bytecode::{self, Core, FORMAT_VERSION, Protocol, seal};
use lampi_vm::{Code, Options};

use crate::support::{for_all, in_repository, lampi, text_of};

const HEADER_BYTES: usize = 20;
const SAMPLE: &str = r"let i = \x. !x; (\x. x <x; i, _> {<; ok>/y}) <a, i + fail>";

/// Files that released versions wrote, each with the flags to run it and its sorted output.
const FIXTURES: &[(&str, &[&str], &str)] = &[
    ("v1/protocol", &[], "2 * fail^{a}\n2 * ok\n"),
    ("v1/core", &[], "2 * fail^{a}\n2 * ok\n"),
    ("v1/process", &[], "r: none\nr: some left close\n"),
    ("v1/input", &["--io", "bits"], "1011"),
];

fn fixture(name: &str) -> String {
    format!("tests/fixtures/{name}.spb")
}

fn compiled(text: &str, level: OptLevel) -> Vec<u8> {
    Source::parse(Language::Rlam, text).unwrap().compile(level).to_bytes()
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
    let listings = ["v1/protocol", "v1/core", "v1/process", "v2/definitions"].map(listing).concat();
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
    for name in ["v1/protocol", "v1/core", "v1/process", "v2/definitions"] {
        let path = in_repository(fixture(name));
        assert_eq!(Program::load(&path).unwrap().to_bytes(), std::fs::read(path).unwrap());
    }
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
        let mut payload = compiled(&choices.untyped(), level).split_off(HEADER_BYTES);
        let at = at % payload.len();
        payload[at] = byte;
        let loaded = bytecode::Program::from_bytes(&seal(1, &payload));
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
