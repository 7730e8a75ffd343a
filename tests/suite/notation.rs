//! Terms as people write them: read in their one way, or warned about, or refused by name.

use lampi::{Format, Language, OptLevel, Options, Reader, Source};

use crate::support::{for_all, in_repository, lampi, lampi_with};

fn result(source: &Source, format: Format) -> String {
    let report = source.compile(OptLevel::O1).run(&Options::new().fuel(10_000_000)).unwrap();
    report.outcomes().map(|outcome| outcome.print(format).unwrap()).collect()
}

#[track_caller]
fn assert_reads(reader: &Reader, language: Language, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let source = reader.parse(language, text).unwrap_or_else(|it| panic!("{}", it.explain()));
        assert_eq!(result(&source, Format::Ascii), *expected, "{text}");
        assert_eq!(source.warnings(), [""; 0], "{text}");
    }
}

#[test]
fn what_has_one_reading_is_read() {
    let ordinary = [
        (r"(\x y -> x) a b", "a"),
        ("(λx→λy↦y x) a b", "b a"),
        ("(𝜆x.𝛌y.x) a b", "a"),
        ("(𝝀f𝝀x f x) a b", "a b"),
        ("(λx·f x) a", "f a"),
        ("(λx·λy·y) a b", "b"),
        ("（λx．x）a", "a"),
        ("(λx\u{200d}.x) a", "a"),
        ("(λone. o\u{ad}n\u{202c}e) a", "a"),
        ("(λx′. x') a", "a"),
        ("{- a {- nested -} note -} a # one\n b // two", "a b"),
        ("id = \\x. x\nid a", "a"),
        ("k := λx.\n  λy.x\n\n-- a note\nk a b", "a"),
        ("  id ≡ λx.x\n  id a", "a"),
        ("id = (\\x.\n  x\n)\nid a", "a"),
        (r"id = \x. x; k = \x y. x; k (id a) b", "a"),
        ("let id = \\x. x\nlet k = \\x y. x;\nk (id a) b", "a"),
        ("last = \\x y. y (last x)\nlast a (\\z. b)", "b"),
        ("import = a\nimport", "a"),
    ];
    assert_reads(&Reader::new(), Language::Lam, &ordinary);
    let resource = [("(𝜆x → x) <a> # note", "a"), ("x {-- a note\n<a>/x}", "a")];
    assert_reads(&Reader::new(), Language::Rlam, &resource);
    assert_reads(&Reader::new(), Language::Blc, &[("-- 1 λ\n00 {- 0 -} 10", r"\v0. v0")]);
    assert_reads(&Reader::new(), Language::Spi, &[("ok // done\n| {- idle -} 0", "ok")]);
}

#[test]
fn names_that_hold_a_sign_or_look_like_letters_are_left_alone() {
    let cases = [
        (r"(\l·l. l·l) a", "a"),
        (r"(\l·l \x l·l) a b", "a"),
        (r"(\𝜆. 𝜆) a", "a"),
        (r"(\lambda. lambda) a", "a"),
        (r"(\1. \2. 1) a b", "a"),
        (r"(\α a. α a) f b", "f b"),
        (r"(\x y. x) foo bar", "foo"),
        (r"(\x. cons x xs) a", "cons a xs"),
        (r"(\f x. f (f x)) succ zero", "succ (succ zero)"),
        ("let a = b\nin\nf\na", "f b"),
    ];
    assert_reads(&Reader::new(), Language::Lam, &cases);
}

#[test]
fn letters_are_names_of_their_own() {
    let cases = [
        ("(λxyz.xz(yz))abc", "a c (b c)"),
        ("(λx₁x₂'y_1.y_1x₂'x₁)abc", "c b a"),
        ("(λin.ni)ab", "b a"),
        ("let I = λx.x in Iab", "a b"),
        ("FST = λxy.x\nFST ab", "a"),
        ("SKKa", "a"),
        ("add 1 2fx", "f (f (f x))"),
        ("(λif.if)ab", "a b"),
    ];
    assert_reads(&Reader::new().letters(true).prelude(true), Language::Lam, &cases);
}

#[test]
fn a_likely_misreading_gets_a_warning() {
    let cases = [
        (Language::Lam, "(λxy.x) a b", "`(λx y.x) a b`"),
        (Language::Lam, "λf.λx.f(fx)", "`λf.λx.f(f x)`"),
        (Language::Lam, "λfx.f(fx)", "--letters"),
        (Language::Lam, "λxf.f(xf)", "--letters"),
        (Language::Lam, "λabc.bac", "--letters"),
        (Language::Lam, "λxy.xy", "--letters"),
        (Language::Lam, "one = λfx.fx\none", "--letters"),
        (Language::Lam, "(λx.xy) a", "--letters"),
        (Language::Lam, "(λx.λy.x) ab", "--letters"),
        (Language::Lam, "λx₁λx₂.x₁", "`x₁. λx₂`"),
        (Language::Lam, r"let S = \x. x; K = \x. x in SKK", "`S K K`"),
        (Language::Lam, "import \"prelude\"; succzero", "`succ zero`"),
        (Language::Lam, r"(\lambda x \cdot x) a", r"`(\x. x) a`"),
        (Language::Lam, r"\lambdax.x", "LaTeX"),
        (Language::Rlam, r"(\lambda x. x) <a>", r"`(\x. x) <a>`"),
        (Language::Lam, "(lambda (x y) y)", r"`(\x y. y)`"),
        (Language::Lam, "(define (k x y) x)", r"`k = \x y. x`"),
        (Language::Lam, "(λ 1 1) (λ 1 1)", "--lang de-bruijn"),
        (Language::Lam, r"(\x. x) 2", "--prelude"),
        (Language::Lam, "not true", "--prelude"),
        (Language::Lam, "import prelude\na", "import \"prelude\";"),
        (Language::Lam, "λх. x", "U+0445"),
        (Language::Lam, "λx. λ𝑥. x", "look alike"),
        (Language::Lam, "λone. o\u{200b}ne", "U+200B"),
        (Language::Lam, "f #1 #2", "starts a comment"),
        (Language::Lam, "i = λx.x\ni a\ni b", "not a second term"),
        (Language::Lam, "a = b\nb = c\na", "only after its own place"),
        (Language::Lam, r"\input. inptu", "did you mean `input`?"),
        (Language::Rlam, r"let id = \x. x; id id", "--lang lam"),
        (Language::Rlam, "import \"prelude\"; !true", "bare name"),
        (Language::Blc, "0010 0010", "after the term"),
        (Language::Blc8, " more", "after the term"),
    ];
    for (language, text, advice) in cases {
        let warnings = Source::parse(language, text).unwrap().warnings();
        assert!(warnings.concat().contains(advice), "{text}: {warnings:?}");
    }
}

#[test]
fn a_refusal_names_the_notation() {
    let cases = [
        (Language::Lam, r"$\left(\lambda x_{1}.\, x_{1}\right)\; a$", "LaTeX", r"`(\x_1. x_1) a`"),
        (Language::Rlam, r"(\lambda x. x) \langle a \rangle", "LaTeX", r"`(\x. x) <a>`"),
        (Language::Lam, "(λ (x) x)", "Lisp", r"`(\x. x)`"),
        (Language::Rlam, "((lambda (x) x) a)", "Lisp", "--lang lam"),
        (Language::Lam, "lambda x, y: x", "Python", r"`\x y. x`"),
        (Language::Lam, "(fun x -> x) a", "ML", r"`(\x. x) a`"),
        (Language::Lam, "x => y => x", "JavaScript", r"`\x. \y. x`"),
        (Language::Lam, "(^x.x) a", "another sign", r"`(\x. x) a`"),
        (Language::Lam, "λλ 1 0", "--lang de-bruijn", "from 1"),
        (Language::Rlam, "λ.λ.2", "de Bruijn", "--lang de-bruijn"),
        (Language::DeBruijn, "λ λ 3", "index 3 is free", "is 2"),
        (Language::Lam, r"\x:A. x", "type annotation", "check"),
        (Language::Lam, "k x y = x\nk", "no parameters", r"`k = \x y. ...`"),
        (Language::Lam, "k = \\x.\nk", "end of the definition", "indent"),
        (Language::Lam, "a {- b", "unclosed comment", "`-}`"),
        (Language::Spi, "(ν a, b)(a!b.0 | !a(x).0)", "`new a, b.`", "`serve a(x).`"),
        (Language::Spi, "new c. (c̄⟨d⟩.0 | c?(e).0)", "Milner", "`recv c(e).`"),
        (Language::Rlam, "(νc)(c<d>.0 | c(e).0)", "`new c.`", "--lang spi"),
    ];
    for (language, text, name, advice) in cases {
        let message = Source::parse(language, text).unwrap_err().explain();
        assert!(message.contains(name) && message.contains(advice), "{message}");
    }
}

/// The advice looks at the tokens around a fault, whichever they are.
#[test]
fn any_row_of_signs_is_read_or_explained() {
    let signs = r#"\ λ 𝜆 . · -> ( ) ( ) x y xy а 1 0 = ; let in import " lambda fn define L & < > ! ? , : | [ ] { } - # $ ν new '"#;
    let signs: Vec<_> = signs.split(' ').chain(["\n", "\n "]).collect();
    for_all(1500, |mut choices, mix| {
        let mut text = String::new();
        for _ in 0..=choices.below(7) {
            text += signs[choices.below(signs.len())];
            text += ["", " "][choices.below(2)];
        }
        let is_read =
            |(language, letters)| match Reader::new().letters(letters).parse(language, &text) {
                Ok(source) => source.warnings().iter().all(|warning| warning.contains("<text>:")),
                Err(error) => {
                    assert!(error.to_string().starts_with("<text>:"), "{error}");
                    false
                }
            };
        let languages = [Language::Lam, Language::Rlam, Language::DeBruijn, Language::Spi];
        let readers = languages.map(|language| (language, false)).into_iter();
        mix.note(
            "a text that is read",
            readers.chain([(Language::Lam, true)]).filter(|&it| is_read(it)).count() > 0,
        );
    });
}

#[test]
fn the_examples_and_workloads_get_no_warning() {
    let folders = ["examples/lambda", "examples/streams", "examples/counting", "benches/workloads"];
    let files = folders.iter().flat_map(|folder| in_repository(folder).read_dir().unwrap());
    let programs =
        files.map(|file| file.unwrap().path()).filter(|it| Language::of_path(it).is_some());
    let check = |path: &_| assert_eq!(Source::read(path).unwrap().warnings(), [""; 0], "{path:?}");
    assert!(programs.inspect(check).count() > 15);
}

#[test]
fn input_is_warned_about_only_where_it_is_lost() {
    let stream = lampi_with(&["run", "--lang", "blc", "--io", "bytes", "-e", "-- 01\n0010hi"], "!");
    assert_eq!((&*stream.stdout, &*stream.stderr), ("hi!", ""));
    let open = lampi(&["run", "--lang", "lam", "--io", "bits", "-e", r"\input. nothing"]);
    assert!(open.expect(1).stderr.contains("`nothing` is a free variable, and ends the stream"));
}

#[test]
fn quiet_leaves_out_warnings_but_not_errors() {
    for command in [&["run"][..], &["check"], &["trace"], &["emit", "term"], &["verify"]] {
        let words = [command, &["--lang", "lam", "-e", "(λxy.x) a"]].concat();
        let (loud, quiet) = (lampi(&words), lampi(&[&words[..], &["--quiet"]].concat()));
        assert!(loud.stderr.contains("--letters"), "{command:?}");
        assert!(!quiet.expect(0).stderr.contains("warning"), "{command:?}");
    }
    assert!(lampi(&["run", "-q", "-e", "("]).expect(1).stderr.contains("error"));
}

#[test]
fn indices_read_back_as_they_print() {
    for text in ["λ λ 2 1", "λ 1 (λ 1 2) (a 1) (λ λ 3)", "f (g (λ 1)) x"] {
        assert_eq!(
            result(&Source::parse(Language::DeBruijn, text).unwrap(), Format::DeBruijn),
            text
        );
    }
    let emitted =
        lampi(&["emit", "term", "--format", "de-bruijn", "--prelude", "-e", r"(\x. K x) 1"]);
    assert_eq!(emitted.expect(0).stdout, "(λ (λ λ 2) 1) (λ λ 2 1)\n");
    let ambiguous = lampi(&["run", "-q", "--format", "de-bruijn", "-e", r"\x. x 1"]);
    assert!(ambiguous.expect(1).stderr.contains("would read as an index"));
}
