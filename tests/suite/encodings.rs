//! Files as people save them give the same result as clean ones.

use crate::support::{Run, lampi};

/// The extension, a clean text, and what it gives.
const SAMPLES: [(&str, &str, &str); 4] = [
    ("rlam", "-- café\nlet é = \\x. x <x>;\né <a, a>\n", "2 * a <a>\n"),
    ("lam", "-- café\nlet é = \\x. x\nin é a\n", "a\n"),
    ("spi", "-- café\nnew é. (close é |\nwait é. ok)\n", "ok\n"),
    ("blc", "01 0010\n0010\n", "\\v0. v0\n"),
];

fn run_file(name: &str, bytes: &[u8]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    lampi(&["run", path.to_str().unwrap()])
}

fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let commented = text.strip_prefix("-- café");
    let mut variants = vec![
        ("a byte-order mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(text, u16::to_le_bytes)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        ("no final newline", text.trim_end().into()),
        ("one decomposed accent", text.replacen('é', "e\u{301}", 2).into()),
    ];
    variants
        .extend(commented.map(|rest| ("a code page", [b"-- caf\xe9", rest.as_bytes()].concat())));
    variants
}

#[test]
fn every_way_to_save_a_file_gives_one_result() {
    for (extension, text, expected) in SAMPLES {
        let upper = format!("SAMPLE.{}", extension.to_uppercase());
        assert_eq!(run_file(&upper, text.as_bytes()).expect(0).stdout, expected);
        for (change, bytes) in variants(text) {
            let run = run_file(&format!("sample.{extension}"), &bytes);
            assert_eq!((&*run.stdout, &*run.stderr), (expected, ""), "{change} in .{extension}");
        }
    }
}

#[test]
fn a_code_page_in_a_name_is_not_guessed_at() {
    let message = run_file("sample.rlam", b"ok <\ncaf\xe9>").expect(1).stderr;
    assert!(message.contains("UTF-8") && message.contains("sample.rlam:2:4"), "{message}");
}

#[test]
fn the_signs_of_the_paper_may_be_typed() {
    assert_eq!(lampi(&["run", "-e", "(λx. x) ⟨✓⟩"]).expect(0).stdout, "ok\n");
}
