//! Imports, the prelude with its numerals, arguments, and names in results.

use lampi::{Format, Language, Names, OptLevel, Options, Reader, Source};
use tempfile::TempDir;

use crate::support::{Run, command, lampi};

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

fn run_in(folder: &TempDir, words: &[&str]) -> Run {
    Run::of(command().current_dir(folder).args(words))
}

fn named(source: &Source) -> String {
    in_words(source, &source.names())
}

fn in_words(source: &Source, names: &Names) -> String {
    let report = source.compile(OptLevel::O1).run(&Options::new()).unwrap();
    let report = names.abbreviate(&report);
    report.outcomes().map(|outcome| outcome.print(Format::Ascii).unwrap()).collect()
}

fn with_prelude(text: &str) -> Source {
    Reader::new().prelude(true).parse(Language::Lam, text).unwrap()
}

#[test]
fn each_language_imports_from_beside_the_importer() {
    let files = folder(&[
        ("lib/base.lam", "let id = \\x. x; first = \\x y. x in unused"),
        ("lib/left.lam", "import \"base\";\nk = first\n"),
        ("lib/right.lam", "import \"../lib/base.lam\";\nfirst = \\x y. y\n"),
        (
            "main.lam",
            "import \"lib/right.lam\";\nimport \"lib/left.lam\";\nf (k a b) (first a b) (id c)",
        ),
        ("lib/bags.rlam", "import \"base.lam\"; let twice = \\x. id !f <x, x>;"),
        ("main.rlam", "import \"lib/bags.rlam\"; (\\f. twice <a, b>) fail"),
        ("lib/greet.spi", "type Done = 1; def greet(r) = select r hello. close r; 0"),
        ("main.spi", "import \"lib/greet.spi\"; import \"lib/greet\"; greet(out)"),
    ]);
    let expected = [
        ("main.lam", "f a b c\n"),
        ("main.rlam", "2 * f[1] <a, b>\n"),
        ("main.spi", "out: hello close\n"),
    ];
    for (name, result) in expected {
        run_in(&files, &["compile", name, "-o", &format!("{name}.spb")]).expect(0);
        let run = run_in(&files, &["run", name]);
        assert_eq!((&*run.stdout, &*run.stderr), (result, ""));
    }
    std::fs::remove_dir_all(files.path().join("lib")).unwrap();
    for (name, result) in expected {
        assert_eq!(run_in(&files, &["run", &format!("{name}.spb")]).stdout, result);
    }
}

#[test]
fn a_fault_behind_imports_shows_the_chain() {
    let faults = [
        ("import \"a.lam\";", "a cycle: a.lam → b.lam → a.lam"),
        ("import \"gone.lam\";", "cannot read gone.lam"),
        ("import \"p.spi\";", "cannot import processes"),
        ("id = (\\x. x", "unclosed `(`"),
    ];
    for (text, cause) in faults {
        let main = ("main.lam", "-- first\nimport \"a.lam\";\nx");
        let files =
            folder(&[main, ("a.lam", "import \"b.lam\";"), ("b.lam", text), ("p.spi", "0")]);
        let message = run_in(&files, &["run", "main.lam"]).expect(1).stderr;
        for part in [cause, "--> b.lam:1:", "imported at a.lam:1:8", "imported at main.lam:2:8"] {
            assert!(message.contains(part), "{message}");
        }
    }
}

#[test]
fn a_type_error_points_into_the_imported_file() {
    let files = folder(&[("a.rlam", "let w = \\x. !x !x;"), ("main.rlam", "import \"a.rlam\"; w")]);
    let message = run_in(&files, &["check", "main.rlam"]).expect(1).stderr;
    assert!(
        message.contains("a.rlam:1:") && message.contains("imported at main.rlam:1:8"),
        "{message}"
    );
}

#[test]
fn text_imports_a_file_only_from_a_folder_that_it_is_given() {
    let files = folder(&[("a.lam", "swap = \\x y. y x")]);
    let text = format!("import \"{}\"; swap a b", files.path().join("a.lam").display());
    assert!(
        Source::parse(Language::Lam, &text).unwrap_err().to_string().contains("only the prelude")
    );
    let source = Reader::new().folder(files.path()).parse(Language::Lam, "import \"a\"; swap a b");
    assert_eq!(named(&source.unwrap()), "b a");
}

#[test]
fn arguments_are_read_in_the_scope_of_the_file() {
    let files = folder(&[("defs.lam", "k = \\x y. x\n"), ("k.lam", "k = \\x y. x\nk")]);
    assert_eq!(run_in(&files, &["run", "k.lam", "k a", "b", "c"]).stdout, "a\n");
    assert_eq!(run_in(&files, &["run", "defs.lam", "k a", "b"]).stdout, "a\n");
    assert!(run_in(&files, &["run", "defs.lam"]).expect(1).stderr.contains("only definitions"));
    assert!(
        run_in(&files, &["run", "k.lam", "a", "b)"]).expect(1).stderr.contains("<argument 2>:1:2")
    );
    assert_eq!(lampi(&["run", "-e", r"\x y. !y <x>", "<a>", "!f"]).stdout, "f[1] <a>\n");
    assert_eq!(
        lampi(&["run", "--lang", "blc", "-e", "0000110", "0010"]).stdout,
        "\\v0. \\v1. v1\n"
    );
}

#[test]
fn the_prelude_computes() {
    let list = "(cons 1 (cons 2 (cons 3 nil)))";
    let cases = [
        ("f (not false) (and true true) (or false true) (if false a b)", "f true true true b"),
        ("f (not true a b) (and true false a b) (or false false a b)", "f b b b"),
        ("f (fst (pair a b)) (snd (pair a b))", "f a b"),
        ("f (succ zero) (pred 5) (pred 0) (add 2 3) (sub 7 3) (sub 3 7)", "f 1 4 0 5 4 0"),
        ("f (mul 6 7) (pow 2 10) (pow 3 0) (pow 0 3)", "f 42 1024 1 0"),
        (
            "f (iszero 0) (iszero 1 a b) (leq 3 3) (leq 4 3 a b) (eq 9 9) (eq 8 9 a b)",
            "f true b true b true b",
        ),
        (&format!("f (head (tail {list})) (isnil nil) (isnil {list} a b)"), "f 2 true b"),
        (&format!("fold g z (map succ {list})"), "g 2 (g 3 (g 4 z))"),
        (r"fix (\f n. iszero n 0 (add n (f (pred n)))) 4", "10"),
        ("f (S K K) (K a b)", "f I a"),
    ];
    let names = with_prelude("a").names();
    for (text, expected) in cases {
        assert_eq!(in_words(&with_prelude(text), &names), expected, "{text}");
    }
}

#[test]
fn a_numeral_has_its_value_and_costs_its_digits() {
    let value = |text: String| in_words(&with_prelude(&text), &Names::default());
    for number in [0, 1, 9, 10, 99, 100, 101, 990, 1000, 10_000, 20_345] {
        assert_eq!(value(format!("00{number}")), number.to_string());
    }
    let size = |digits| with_prelude(&"9".repeat(digits)).compile(OptLevel::O1).to_bytes().len();
    assert!(size(1000) < 15 * size(100));
    assert_eq!(value(format!("iszero 1{} a b", "0".repeat(1000))), "b");
}

#[test]
fn a_name_is_printed_only_where_it_means_the_part() {
    let cases = [
        ("k = \\x y. x\nyes = k\n\\z. f yes (\\x y. z)", r"\v0. f k (\v1. \v2. v0)"),
        ("id = (\\x. x) (\\y. y)\nloop = loop\nf (\\z. z)", "f id"),
        ("k = \\x y. x\nold = \\z. k\nk = \\x. x\nf (old a) k", r"f (\v0. \v1. v0) k"),
        ("2 = \\x. x\nf (\\g x. g (g x))", r"f (\v0. \v1. v0 (v0 v1))"),
        ("box = \\z. z a\nf box (\\z. z b)", r"f box (\v0. v0 b)"),
    ];
    for (text, expected) in cases {
        assert_eq!(named(&Source::parse(Language::Lam, text).unwrap()), expected, "{text}");
    }
    let run = lampi(&["run", "--prelude", "--names", "-e", "leq 3 2"]);
    assert_eq!((&*run.stdout, &*run.stderr), ("0\n", "note: `0` is also `false`, `zero`, `nil`\n"));
}
