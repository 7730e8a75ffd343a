//! The Taylor expansion, and Ehrhard and Regnier's theorem as a property of lampi's counts.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use lampi_compiler::syntax::read_lam;
use lampi_ir::Notation;
use lampi_ir::term::taylor::Expansion;
use lampi_ir::term::{Node, NodeId, Term, Var};
use lampi_vm::Options;
use num_bigint::BigUint;

use crate::support::generate::Choices;
use crate::support::{Engine, for_all, lampi, term};

/// A text that is the same for terms that differ in bound names or in the order of bags, and m of the term.
fn symmetries(term: &Term, node: NodeId, binders: &[Var]) -> (String, BigUint) {
    match term.nodes[node] {
        Node::Linear(var) => {
            let index = binders.iter().rev().position(|&binder| binder == var);
            (index.map_or(term.names[var].to_string(), |index| index.to_string()), 1u32.into())
        }
        Node::Abs(var, body) => {
            let (body, m) = symmetries(term, body, &[binders, &[var]].concat());
            (format!("(λ {body})"), m)
        }
        Node::App(function, ref bag) => {
            let (function, mut m) = symmetries(term, function, binders);
            let mut seen = BTreeMap::<String, u32>::new();
            for &resource in &bag.linear {
                let (text, inside) = symmetries(term, resource, binders);
                m *= inside * *seen.entry(text).and_modify(|copies| *copies += 1).or_insert(1);
            }
            (format!("({function} {seen:?})").replace(['"', '\\'], ""), m)
        }
        ref other => panic!("{other:?} in a term of the expansion"),
    }
}

/// An ordinary term in which the binders are `x0`, `x1` and so on.
fn ordinary(choices: &mut Choices<'_>, depth: u32, binders: usize) -> String {
    match if depth == 0 { 0 } else { choices.below(6) } {
        0 if binders == 0 || choices.below(5) == 0 => ["f", "a"][choices.below(2)].to_owned(),
        0 => format!("x{}", binders - 1 - choices.below(binders)),
        1 => format!(r"(\x{binders}. {})", ordinary(choices, depth - 1, binders + 1)),
        2 => redex(choices, depth, binders),
        _ => format!("({})", [(); 2].map(|()| ordinary(choices, depth - 1, binders)).join(" ")),
    }
}

fn redex(choices: &mut Choices<'_>, depth: u32, binders: usize) -> String {
    let body = ordinary(choices, depth - 1, binders + 1);
    format!(r"((\x{binders}. {body}) {})", ordinary(choices, (depth - 1) / 2, binders))
}

#[test]
fn a_normal_form_of_an_approximant_has_the_count_of_ehrhard_and_regnier() {
    for_all(60, |mut choices, mix| {
        let depth = 2 + choices.below(3) as u32;
        let text = redex(&mut choices, depth, 0);
        let mut expansion = Expansion::new(read_lam(&text).unwrap()).unwrap();
        let (mut approximants, mut normal_forms) = (BTreeSet::new(), BTreeSet::new());
        let mut has_compared = false;
        for size in expansion.sizes(14) {
            for &id in expansion.of_size(size).unwrap().iter().take(40) {
                let approximant = expansion.approximant(id);
                let s = term(&approximant.term.print(Notation::Ascii).unwrap().text);
                let (key, m_s) = symmetries(&s, s.root, &[]);
                assert_eq!((s.nodes.len(), &m_s), (size, &approximant.symmetries), "{text}: {key}");
                assert!(approximants.insert(key.clone()), "{text}: {key} twice");

                let counts = Engine::Direct.counts(&s, &Options::default()).unwrap();
                let results = counts.iter().filter(|(u, _)| !u.contains("fail")).collect_vec();
                for &(u, count) in &results {
                    let u = term(u);
                    let (u, m_u) = symmetries(&u, u.root, &[]);
                    assert_eq!(count * &m_u, m_s, "{text}: {u} from {key}");
                    mix.note("a count above 1", *count > 1u32.into());
                    mix.note("a normal form with symmetries", m_u > 1u32.into());
                    assert!(normal_forms.insert(u), "{text}: {key} shares a normal form");
                }
                if results.iter().any(|it| *it.1 > 1u32.into())
                    && !std::mem::replace(&mut has_compared, true)
                {
                    for engine in Engine::ALL {
                        assert_eq!(engine.counts(&s, &Options::default()).as_ref(), Some(&counts));
                    }
                }
            }
        }
    });
}

fn taylor(words: &[&str]) -> String {
    lampi(&[&["taylor"], words].concat()).expect(0).stdout
}

#[test]
fn no_approximant_is_missing() {
    // A bag of `g <a, ..., a>` whose sizes add up to n is a partition of n into parts of 2 or more.
    let partitions = [1, 0, 1, 1, 2, 2, 4, 4, 7, 8, 12, 14, 21];
    let mut expansion = Expansion::new(read_lam("f (g a)").unwrap()).unwrap();
    let counts = expansion.sizes(14).map(|size| expansion.of_size(size).unwrap().len());
    assert_eq!(counts.collect_vec(), partitions);
}

#[test]
fn coefficients_are_exact() {
    let last = taylor(&["--size", "27", "-e", "f a"]).lines().last().unwrap().to_owned();
    assert_eq!(last, format!("1/15511210043330985984000000 * f <{}>", ["a"; 25].join(", ")));
    assert!(taylor(&["--size", "10", "-e", "f (g a)"]).contains("1/8 * f <g <a, a>, g <a, a>>\n"));
    let json = taylor(&["--size", "4", "--json", "-e", "f a"]);
    assert!(json.ends_with("{\"term\": \"f <a, a>\", \"coefficient\": \"1/2\"}\n"), "{json}");
}

#[test]
fn normalising_and_expanding_commute() {
    let normal = taylor(&["--size", "19", "--normal", "-e", r"let two = \s z. s (s z) in two f a"]);
    let expanded = taylor(&["--size", "16", "-e", "f (f a)"]);
    let key = |line: &str| {
        let (coefficient, text) = line.split_once(" * ").unwrap_or(("1", line));
        let term = term(text);
        (symmetries(&term, term.root, &[]).0, coefficient.to_owned())
    };
    let [normal, expanded] =
        [normal, expanded].map(|text| BTreeSet::from_iter(text.lines().map(key)));
    assert!(normal.len() > 8 && normal.is_subset(&expanded), "{normal:?}");
    assert_eq!(taylor(&["--size", "12", "--normal", "-e", r"(\x. x x) (\x. x x)"]), "");
}

#[test]
fn names_of_an_ordinary_term_become_legal() {
    for flags in [&[][..], &["--normal"]] {
        assert_eq!(taylor(&[&["--size", "3", "-e", "ok 1"], flags].concat()), "_ok <>\n_ok <_1>\n");
    }
}

#[test]
fn only_an_ordinary_term_is_expanded() {
    assert_eq!(taylor(&["--size", "99999999999", "-e", r"let k = ok; \x. !x"]), "\\x. x\n");
    let error = lampi(&["taylor", "-e", "!f (!a + !b)"]).expect(1).stderr;
    assert!(error.contains("this one has a sum") && error.contains("1:5"), "{error}");
}
