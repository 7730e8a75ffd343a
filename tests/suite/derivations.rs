//! `check --derivation` and `check --against` on terms: the paper's own, and altered ones.

use itertools::Itertools;
use lampi_compiler::share::share;
use lampi_compiler::types::derivation::StepId;
use lampi_compiler::types::intersection::proof::{Inference, PhraseType, Proof, Rule};
use lampi_compiler::types::intersection::{
    Discipline, Given, Multiset, Type, infer, judge, prove, prove_sharing,
};
use lampi_ir::reduction::Trace;
use lampi_ir::term::{Grammar, Var};
use lampi_ir::{Notation, sharing};

use crate::support::generate::Fit;
use crate::support::{Run, for_all, lampi, term};

const DELTA_7: &str = r"\x. x[2] <; x[1], x[1]>";
const M: &str = r"\x. y <x[1], x; x[2]> <x>";
const M_JUDGEMENT: &str =
    "Θ; y: (σ₃^k, η'') → ((σ₃^j, η') → τ) ⊨ M : (σ₃², η) → τ where η = σ₃ ⋄ σ₂";

fn against(text: &str, judgement: &str) -> Run {
    lampi(&["check", "-e", text, "--against", judgement])
}

/// With the paper's names for the parts that it abbreviates.
fn derivation(text: &str, judgement: &str, names: &[(&str, &str)]) -> String {
    let words =
        ["check", "--derivation", "--format", "unicode", "-e", text, "--against", judgement];
    let tree = lampi(&words).expect(0).stdout;
    names.iter().fold(tree, |tree, (name, meaning)| tree.replace(meaning, name))
}

// That of Δ₄ is in docs/derivations.md, which is tested as well.
#[test]
fn the_derivation_of_delta_7_is_the_paper_s() {
    let judgement = "Θ; - ⊨ Δ₇ : (ω, σ' ⋄ (σ^j, σ' ⋄ σ') → τ) → τ";
    assert_eq!(
        derivation(DELTA_7, judgement, &[("η", "σ' ⋄ ((σ^j, σ' ⋄ σ') → τ)")]),
        "\
[F:abs] -; - ⊨ λx. x[2] ⟨; x[1], x[1]⟩ : (ω, η) → τ
  [F:weak] x^!: η; x: ω ⊨ x[2] ⟨; x[1], x[1]⟩ : τ
    [F:app] x^!: η; - ⊨ x[2] ⟨; x[1], x[1]⟩ : τ
      σ' ⋄ σ' ∝ σ' ⋄ σ'
      [F:var!] x^!: η; - ⊨ x[2] : (σ^j, σ' ⋄ σ') → τ
        [F:varℓ] x^!: η; x: (σ^j, σ' ⋄ σ') → τ ⊨ x : (σ^j, σ' ⋄ σ') → τ
      [F:bag] x^!: η; - ⊨ ⟨; x[1], x[1]⟩ : (ω, σ' ⋄ σ')
        [F:1ℓ] x^!: η; - ⊨ ⟨⟩ : ω
        [F:⋄bag!] x^!: η; - ⊨ ⟨; x[1], x[1]⟩ : σ' ⋄ σ'
          [F:bag!] x^!: η; - ⊨ ⟨; x[1]⟩ : σ'
            [F:var!] x^!: η; - ⊨ x[1] : σ'
              [F:varℓ] x^!: η; x: σ' ⊨ x : σ'
          [F:bag!] x^!: η; - ⊨ ⟨; x[1]⟩ : σ'
            [F:var!] x^!: η; - ⊨ x[1] : σ'
              [F:varℓ] x^!: η; x: σ' ⊨ x : σ'
"
    );
}

#[test]
fn the_derivation_of_the_appendix_is_the_paper_s() {
    let judgement = format!("{M_JUDGEMENT}, η'' = σ₂, η' = σ'");
    let names =
        [("η", "σ₃ ⋄ σ₂"), ("Δ", "y: (σ₃^k, σ₂) → (σ₃^j, σ') → τ"), ("A", "⟨x[1], x; x[2]⟩")];
    assert_eq!(
        derivation(M, &judgement, &names),
        "\
[F:abs] -; Δ ⊨ λx. y A ⟨x⟩ : (σ₃^2, η) → τ
  [F:app] x^!: η; Δ, x: σ₃^2 ⊨ y A ⟨x⟩ : τ
    σ' ∝ σ'
    [F:app] x^!: η; Δ, x: σ₃ ⊨ y A : (σ₃^j, σ') → τ
      σ₂ ∝ σ₂
      [F:varℓ] x^!: η; Δ ⊨ y : (σ₃^k, σ₂) → (σ₃^j, σ') → τ
      [F:bag] x^!: η; x: σ₃ ⊨ A : (σ₃^2, σ₂)
        [F:bagℓ] x^!: η; x: σ₃ ⊨ ⟨x[1], x⟩ : σ₃^2
          [F:var!] x^!: η; - ⊨ x[1] : σ₃
            [F:varℓ] x^!: η; x: σ₃ ⊨ x : σ₃
          [F:bagℓ] x^!: η; x: σ₃ ⊨ ⟨x⟩ : σ₃
            [F:varℓ] x^!: η; x: σ₃ ⊨ x : σ₃
            [F:1ℓ] x^!: η; - ⊨ ⟨⟩ : ω
        [F:bag!] x^!: η; - ⊨ ⟨; x[2]⟩ : σ₂
          [F:var!] x^!: η; - ⊨ x[2] : σ₂
            [F:varℓ] x^!: η; x: σ₂ ⊨ x : σ₂
    [F:bag] x^!: η; x: σ₃ ⊨ ⟨x; _⟩ : (σ₃, σ')
      [F:bagℓ] x^!: η; x: σ₃ ⊨ ⟨x⟩ : σ₃
        [F:varℓ] x^!: η; x: σ₃ ⊨ x : σ₃
        [F:1ℓ] x^!: η; - ⊨ ⟨⟩ : ω
      [F:1!] x^!: η; - ⊨ ⟨; _⟩ : σ'
"
    );
}

#[test]
fn the_judgements_that_the_manual_lists_as_rejected_are() {
    for lists in ["η'' = σ₂ ⋄ η'''", "η'' = σ₂, η' = σ' ⋄ η''''"] {
        let error = against(M, &format!("{M_JUDGEMENT}, {lists}")).expect(1).stderr;
        assert!(error.contains("at least 2 slots and at most 1"), "{error}");
    }
    let error = against("x <x>", "x: (τ, σ) → τ, x: τ ⊨ τ").expect(1).stderr;
    assert!(error.contains("have different types"), "{error}");
    let error = lampi(&["check", "--derivation", "examples/paper/omega7.rlam"]).expect(1).stderr;
    assert!(error.contains("occurs check"), "{error}");
}

#[test]
fn a_given_type_may_be_any_instance() {
    for (text, judgement) in [
        (r"\x. x", "((omega, a) -> a, unit * unit) -> (omega, a) -> a"),
        (r"\x. !f <x, x>", r"f^!: (a^j, b) -> c |- (a /\ a, b) -> c"),
        ("f <x, x>", "-; x: a, f: (a^{5}, b) -> c, x: a |= c"),
        ("ok", "unused^!: a; x: omega |- b"),
        (r"let i = \x. x; i <i>", "(a, a) -> a"),
    ] {
        against(text, judgement).expect(0);
        for stage in [&[][..], &["--sharing"]] {
            lampi(
                &[&["check", "--derivation", "-e", text, "--against", judgement], stage].concat(),
            )
            .expect(0);
        }
    }
    let tree = derivation("ok", "u^!: a; x: omega |- b", &[]);
    assert_eq!(tree, "[F:weak] u^!: a; x: ω ⊨ ✓ : b\n  [F:✓] u^!: a; - ⊨ ✓ : b\n");
}

#[test]
fn a_type_that_is_refused_gets_its_reason() {
    for (text, judgement, reason) in [
        (r"\x. x", "(a, b) -> b", "`a` and `b` would have to be the same"),
        (r"\x. x", "a", "`a` would have to be a function"),
        (r"\x. x", "(a^j, b) -> a", "both 1 and j linear resources"),
        (r"\x. x[2]", "(omega, a) -> a", "at least 2 slots and at most 1"),
        ("!f", "|- a", "no type to `f^!`"),
        ("x", "x: a^2 |- a", "`x` has 1 linear occurrence, and the context types 2"),
        ("ok", "y: a |- a", "`y` has 0 linear occurrences"),
        ("ok", "", "expected the type of the term"),
        ("ok", "(a, b", "expected `)`, found the end"),
        ("ok", "|- M :", "expected a type"),
        ("ok", "a * b", "only slots have a list type"),
        ("ok", "(a, b^2) -> c", "only linear resources have a multiset type"),
        ("ok", "(a^99999999999999999999, b) -> c", "above the limit"),
        ("ok", "t where t = (t, a) -> a", "`t` is defined by itself"),
    ] {
        let error = against(text, judgement).expect(1).stderr;
        assert!(error.contains(reason), "{judgement}: {error}");
    }
    against("ok", &format!("{}a{}", "(".repeat(50_000), ")".repeat(50_000))).expect(0);
}

#[test]
fn what_check_prints_reads_back_as_a_given_type() {
    for_all(150, |mut choices, mix| {
        let text = choices.untyped();
        let judgement = infer(&term(&text), Discipline::WellFormed);
        mix.note("a context", judgement.as_ref().is_ok_and(|it| !it.linear.is_empty()));
        let Ok(judgement) = judgement else { return };
        for notation in [Notation::Ascii, Notation::Unicode] {
            let typing = judgement.print(notation).unwrap();
            for written in [typing.listing(), typing.as_given()] {
                let given = Given::read(&written).unwrap();
                let again = judge(&term(&text), Some(&given), Discipline::WellFormed);
                assert_eq!(again.unwrap().print(notation).unwrap(), typing, "{text}");
            }
        }
    });
}

/// Each way of altering one step that no other derivation could explain.
fn alterations<'a, G: Grammar>(proof: &mut Proof<'a, G>, id: StepId) -> Vec<Inference<'a, G::Id>> {
    let fresh = proof.judgement.types.push(Type::Variable);
    let (step, mut altered) = (&proof.steps[id], Vec::new());
    let mut alter = |change: &dyn Fn(&mut Inference<'a, G::Id>)| {
        let mut copy = step.clone();
        change(&mut copy);
        altered.extend((copy != *step).then_some(copy));
    };
    for rule in proof.steps.iter().map(|step| step.rule).unique() {
        alter(&|step| step.rule = rule);
    }
    alter(&|step| _ = step.premises.pop());
    alter(&|step| step.premises.push(StepId::new(0)));
    alter(&|step| _ = step.linear.pop_first());
    alter(&|step| _ = step.linear.insert(Var::new(1 << 20), Multiset::power(fresh, 1)));
    alter(&|step| step.linear.values_mut().for_each(|ty| *ty = Multiset::power(fresh, ty.arity)));
    alter(&|step| step.linear.values_mut().for_each(|ty| ty.arity *= 2));
    alter(&|step| {
        step.ty = match &step.ty {
            PhraseType::Strict(_) => PhraseType::Strict(fresh),
            PhraseType::Multiset(ty) => PhraseType::Multiset(Multiset::power(fresh, ty.arity)),
            PhraseType::List(list) => PhraseType::List(vec![fresh; list.len()].into()),
            PhraseType::Tuple(linear, list) => PhraseType::Tuple(*linear, list.repeat(2).into()),
        }
    });
    alter(&|step| step.unrestricted = None);
    alter(&|step| step.subject = proof.steps.last().unwrap().subject);
    altered
}

fn accepts_it_and_no_alteration<G: Grammar>(mut proof: Proof<'_, G>, pick: usize, text: &str) {
    assert_eq!(proof.first_wrong_step(), None, "{text}");
    // A root that is an axiom holds in other contexts as well.
    let Some(pick) = pick.checked_rem(proof.steps.len() - 1).map(StepId::new) else { return };
    for altered in alterations(&mut proof, pick) {
        let step = std::mem::replace(&mut proof.steps[pick], altered);
        assert!(proof.first_wrong_step().is_some(), "{text}: step {pick:?} by {:?}", step.rule);
        proof.steps[pick] = step;
    }
}

#[test]
fn the_checker_accepts_each_derivation_and_rejects_altered_ones() {
    for (fit, discipline) in
        [(Fit::Loose, Discipline::WellFormed), (Fit::Exact, Discipline::Strict)]
    {
        for_all(80, |mut choices, mix| {
            let (pick, text) = (choices.below(256), choices.typed(fit));
            let term = term(&text).expanded().unwrap();
            mix.note_bags(&term);
            accepts_it_and_no_alteration(prove(&term, None, discipline).unwrap(), pick, &text);
            // Reduction brings in the two substitutions that no translation has.
            let mut trace = Trace::new(sharing::Reducer::new(share(&term))).unwrap();
            for _ in 0..3 {
                let summand = trace.summands().next().unwrap().clone();
                let shared = trace.calculus.term(&summand).unwrap();
                let proof = prove_sharing(&shared, None, discipline).unwrap();
                let has = |rule| proof.steps.iter().any(|step| step.rule == rule);
                mix.note("a linear substitution", has(Rule::LinearSubstitution));
                mix.note("an unrestricted substitution", has(Rule::SlotSubstitution));
                accepts_it_and_no_alteration(proof, pick, &text);
                trace.step().unwrap();
            }
        });
    }
}

#[test]
fn the_checker_holds_a_bag_to_its_function() {
    for text in [r"(\x. x) <ok>", r"(\x. !x) ok", "x {<ok>/x}", "!x {<; ok>/x}"] {
        let term = term(text);
        let mut proof = prove(&term, None, Discipline::WellFormed).unwrap();
        // The bag gets a derivation that is right in itself, at another type.
        let (root, other) = (proof.steps.last_idx(), proof.judgement.types.push(Type::Variable));
        let [function, bag] = proof.steps[root].premises[..] else { panic!("{text}") };
        let is_linear = text.contains("<ok>");
        let resources = |ty: Multiset| Multiset::power(other, ty.arity);
        for step in &mut proof.steps[function + 1..=bag] {
            match &mut step.ty {
                PhraseType::Strict(ty) => *ty = other,
                PhraseType::Multiset(ty) | PhraseType::Tuple(ty, _) if is_linear => {
                    *ty = resources(*ty)
                }
                PhraseType::List(list) | PhraseType::Tuple(_, list) if !is_linear => {
                    list[0] = other
                }
                _ => {}
            }
        }
        assert_eq!(proof.first_wrong_step(), Some(root), "{text}");
    }
    for text in ["fail", r"(\x. x) <ok, ok>"] {
        let term = term(text);
        let proof =
            Proof { is_strict: true, ..prove(&term, None, Discipline::WellFormed).unwrap() };
        assert_eq!(proof.first_wrong_step(), Some(proof.steps.last_idx()), "{text}");
    }
}

#[test]
fn json_has_the_steps_of_the_tree() {
    let tree = lampi(&["check", "--derivation", "--sharing", "-e", M]).expect(0).stdout;
    let json = lampi(&["check", "--derivation", "--sharing", "--json", "-e", M]).expect(0).json();
    let (mut rules, mut todo) = (Vec::new(), vec![(0, 0)]);
    while let Some((step, depth)) = todo.pop() {
        let step = &json["steps"][step];
        rules.push(format!("{}[{}", "  ".repeat(depth), step["rule"].as_str().unwrap()));
        let premises = step["premises"].as_array().unwrap().iter().rev();
        todo.extend(premises.map(|premise| (premise.as_u64().unwrap() as usize, depth + 1)));
    }
    let lines = tree.lines().filter_map(|line| Some(line.split_once("] ")?.0));
    assert_eq!(rules, lines.collect::<Vec<_>>());
    assert_eq!(rules[..2], ["[FS:share", "  [FS:abs-sh"]);
}

#[test]
fn a_large_proof_tree_is_split_into_parts_that_are_all_there() {
    let text = format!("{}ok{}", r"(\x. x) <".repeat(12), ">".repeat(12));
    let tree = lampi(&["check", "--derivation", "-e", &text]).expect(0).stdout;
    let latex =
        lampi(&["check", "--derivation", "--format", "paper", "-e", &text]).expect(0).stdout;
    assert_eq!(latex.matches(r"\LeftLabel").count(), tree.matches("[F:").count());
    let parts = latex.matches(r"\DisplayProof").count();
    assert!(parts > 5, "{latex}");
    for part in 1..parts {
        let [mention, heading] =
            [r"\AxiomC{", r"\noindent"].map(|it| format!(r"{it}$\Pi_{{{part}}}$"));
        assert!(latex.find(&mention).unwrap() < latex.find(&heading).unwrap());
    }
    assert!(latex.contains(r"\mathcal{M}_{1} = "));
}
