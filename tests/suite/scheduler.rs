//! The reference reduction, the scheduler and its JIT agree on processes.

use std::num::NonZeroUsize;
use std::time::Duration;

use itertools::Itertools;
use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::encode::encode;
use lampi_compiler::share::share;
use lampi_compiler::syntax::read_lam;
use lampi_ir::Dialect;
use lampi_ir::bytecode::Program;
use lampi_ir::process::{Observer, Reducer};
use lampi_ir::reduction::evaluate;
use lampi_vm::{Code, Ending, Goal, Jit, Limit, Merge, Options, Stats};

use crate::support::engines::{printed, standard};
use crate::support::generate::Choices;
use crate::support::processes::{Arithmetic, arbitrary_process, typed_process};
use crate::support::{Counts, Mix, for_all, process, term};

const STAGES: &str = include_str!("support/stages.spi");
const SURE_STAGES: [&str; 13] = [
    "map", "drop", "even", "ask", "hop", "vanish", "grow", "boxed", "deep", "served", "wary",
    "coin", "shuffle",
];
const UNSURE_STAGES: [&str; 3] = ["huge", "divide", "noisy"];

/// All that a user can tell of a run, but for its speed.
type Behaviour = Result<(Counts, Ending, u64), String>;

fn compiled(text: &str) -> Program {
    emit(&process(text), OptLevel::O1, Dialect::Resource, Vec::new())
}

fn run(program: &Program, options: &Options) -> (Behaviour, Stats) {
    let options = Options { jobs: Some(NonZeroUsize::MIN), merge: Merge::Off, ..options.clone() };
    match lampi_vm::run(Code::Bytecode(program), &options) {
        Ok(it) => (Ok((printed(it.outcomes), it.ending, it.stats.steps)), it.stats),
        Err(error) => (Err(format!("{error:?}")), Stats::default()),
    }
}

/// Holds the JIT against the scheduler alone, down to the count of reductions, and gives what they did.
fn jit_agrees(program: &Program, options: &Options, text: &str, mix: &Mix) -> Behaviour {
    let (expected, _) = run(program, &Options { jit: Jit::Off, ..options.clone() });
    for nursery_words in [None, Some(32)] {
        let (found, stats) =
            run(program, &Options { jit: Jit::Always, nursery_words, ..options.clone() });
        assert_eq!(found, expected, "with a nursery of {nursery_words:?} words: {text}");
        if cfg!(feature = "jit") && nursery_words.is_some() {
            mix.note(
                "a collection beside native code",
                stats.jit_blocks > 0 && stats.collections > 0,
            );
        }
    }
    expected
}

#[test]
fn typed_processes_agree_with_the_reference_reduction() {
    for_all(150, |mut choices, mix| {
        let arithmetic = [Arithmetic::Total, Arithmetic::Partial][choices.below(2)];
        let text = typed_process(&mut choices, arithmetic);
        let mut allowed = 0..5000;
        let gives_up = || allowed.next().is_none();
        let reference =
            evaluate(Reducer::new(process(&text), Observer::Active), u64::MAX, gives_up);
        let has_ended = reference.is_complete || reference.fault.is_some();
        mix.note("a complete run", has_ended);
        if has_ended {
            let found = jit_agrees(&compiled(&text), &Options::default(), &text, mix);
            let expected = reference.fault.is_none().then(|| printed(reference.outcomes));
            assert_eq!(found.ok().map(|it| it.0), expected, "{text}");
        }
    });
}

#[test]
fn the_jit_keeps_the_races_and_the_faults_of_any_process() {
    for_all(200, |mut choices, mix| {
        let text = arbitrary_process(&mut choices);
        // Fuel does not bound how widely a process branches.
        let program = compiled(&text);
        let options = Options { fuel: Some(60), ..Options::default() };
        let probe =
            Options { timeout: Some(Duration::from_millis(50)), jit: Jit::Off, ..options.clone() };
        if !matches!(run(&program, &probe).0, Ok((_, Ending::Limit(Limit::Time), _))) {
            let behaviour = jit_agrees(&program, &options, &text, mix);
            mix.note("an error", behaviour.is_err());
            if behaviour.is_ok_and(|it| it.0.keys().any(|outcome| outcome.contains("stuck"))) {
                mix.note("an explanation of `stuck`", true);
                let note = lampi_vm::explain_stuck(&program, &options);
                assert!(note.is_some_and(|note| !note.remarks.is_empty()), "{text}");
            }
        }
    });
}

/// A row of stages from a source of `length` numbers to the free name `r`, started in any order.
fn pipeline(choices: &mut Choices<'_>, stages: &[&str], length: usize) -> String {
    let count = 1 + choices.below(4);
    let mut threads = vec![
        format!("source(c0, {length})"),
        format!("sink(c{count}, 0, r)"),
        "serve s(c). get c(x). put c(x * 3 + 1). close c".to_owned(),
    ];
    for at in 0..count {
        let (stage, k) = (stages[choices.below(stages.len())], 2 + choices.below(9));
        let shared = if stage == "noisy" { "log" } else { "s" };
        threads.insert(
            choices.below(threads.len() + 1),
            format!("{stage}(c{at}, c{}, {k}, {shared})", at + 1),
        );
    }
    let names = (0..=count).map(|at| format!("c{at}")).join(", ");
    format!("new s, {names}. ({})", threads.join(" | "))
}

#[test]
fn short_pipelines_agree_with_the_reference_reduction() {
    for_all(25, |mut choices, mix| {
        let length = choices.below(9);
        let main = pipeline(&mut choices, &SURE_STAGES, length);
        let text = format!("{STAGES}{main}");
        let reference =
            evaluate(Reducer::new(process(&text), Observer::Active), u64::MAX, || false);
        let (counts, ..) = jit_agrees(&compiled(&text), &Options::default(), &main, mix).unwrap();
        assert_eq!(counts, printed(reference.outcomes), "{main}");
    });
}

#[test]
fn the_jit_keeps_the_order_of_threads_in_long_pipelines() {
    let stages = [&SURE_STAGES[..], &UNSURE_STAGES].concat();
    for_all(30, |mut choices, mix| {
        let length = [40, 300, 6000][choices.below(3)];
        let main = pipeline(&mut choices, &stages, length);
        let fuel = (choices.below(4) == 0).then(|| 50 * choices.below(256) as u64);
        let options = Options { fuel, ..Options::default() };
        let behaviour = jit_agrees(&compiled(&format!("{STAGES}{main}")), &options, &main, mix);
        mix.note("an error", behaviour.is_err());
        mix.note("no fuel left", matches!(behaviour, Ok((_, Ending::Limit(_), _))));
        mix.note("several outcomes", matches!(&behaviour, Ok((counts, ..)) if counts.len() > 1));
        mix.note("several turns", matches!(behaviour, Ok((.., 100_000..))));
    });
}

#[test]
fn the_jit_keeps_the_reductions_of_encoded_terms() {
    for_all(40, |mut choices, mix| {
        let (text, goal) = (choices.untyped(), [Goal::Normal, Goal::Lazy][choices.below(2)]);
        let is_small = standard(&term(&text), goal).is_some();
        mix.note("a complete run", is_small);
        if is_small {
            let program =
                emit(&encode(&share(&term(&text))), OptLevel::O0, Dialect::Resource, Vec::new());
            jit_agrees(&program, &Options { goal, ..Options::default() }, &text, mix).unwrap();
        }
    });
}

#[test]
fn a_hot_encoding_is_compiled_by_default() {
    let text = r"let ten = \f x. f (f (f (f (f (f (f (f (f (f x))))))))); id = \x. x
                 in ten (ten (ten (ten (ten id)))) id";
    let program = emit(
        &encode(&share(&read_lam(text).unwrap())),
        OptLevel::O0,
        Dialect::Ordinary,
        Vec::new(),
    );
    let (behaviour, stats) = run(&program, &Options::default());
    assert_eq!(behaviour, run(&program, &Options { jit: Jit::Off, ..Options::default() }).0);
    assert_eq!(stats.jit_blocks > 0, cfg!(feature = "jit"));
}

#[cfg(feature = "jit")]
#[test]
fn a_native_loop_allocates_nothing() {
    for main in [
        "new c. (source(c, 500000) | sink(c, 0, r))",
        "new a, b, s. (source(a, 500000) | ask(a, b, 2, s) | sink(b, 0, r) | serve s(c). get c(x). put c(x). close c)",
    ] {
        let program = compiled(&format!("{STAGES}{main}"));
        let collections = |jit| {
            run(&program, &Options { jit, nursery_words: Some(8192), ..Options::default() })
                .1
                .collections
        };
        assert!(20 * collections(Jit::Always) < collections(Jit::Off), "{main}");
    }
}

#[test]
fn a_long_row_of_threads_that_wake_each_other_is_a_loop() {
    let program = compiled(
        "def link(left, right) = get right(n). wait right. put left(n + 1). close left;
         def row(left, n) = if n == 0 then put left(0). close left else new right. (link(left, right) | row(right, n - 1));
         row(r, 20000)",
    );
    let (behaviour, stats) = run(&program, &Options { jit: Jit::Always, ..Options::default() });
    assert!(behaviour.unwrap().0.contains_key("r: 20000 close"));
    assert!(stats.jit_blocks < 30, "{stats:?}");
}

#[test]
fn arithmetic_is_the_same_at_the_ends_of_the_range() {
    let (least, most) = (lampi_ir::integer::MIN, lampi_ir::integer::MAX);
    let values = [least, -7, -1, 0, 2, most];
    let written = |value: i64| {
        if value == least { format!("({} - 1)", least + 1) } else { format!("({value})") }
    };
    for (operator, (left, right)) in
        "+-*/%".chars().cartesian_product(values.into_iter().cartesian_product(values))
    {
        let (a, b) = (i128::from(left), i128::from(right));
        let exact = match operator {
            '+' => Some(a + b),
            '-' => Some(a - b),
            '*' => Some(a * b),
            '/' => a.checked_div(b),
            _ => a.checked_rem(b),
        };
        let expected = exact
            .filter(|it| (least.into()..=most.into()).contains(it))
            .map(|it| format!("r: {it}"));
        // The outside's turn comes between the call and the sum, so the JIT cannot know `a` and `b`.
        let (left, right) = (written(left), written(right));
        for operand in ["b", &right] {
            let text = format!(
                "def f(t, r, a, b) = select t go. put r(a {operator} {operand}). 0; f(t, r, {left}, {right})"
            );
            let (behaviour, _) =
                run(&compiled(&text), &Options { jit: Jit::Always, ..Options::default() });
            let found = behaviour.ok().and_then(|it| it.0.into_keys().next());
            assert_eq!(found, expected.as_ref().map(|it| format!("{it}; t: go")), "{text}");
        }
    }
}
