//! Definitions and integers in `.spi`: how they read, print, and reduce in the reference reduction.

use lampi_compiler::emit::{OptLevel, emit, origins};
use lampi_compiler::encode::expand_permutes;
use lampi_compiler::syntax::read_spi;
use lampi_compiler::types::session::infer;
use lampi_ir::bytecode::Program;
use lampi_ir::integer::{ArithmeticError, Sort};
use lampi_ir::print::{Layout, Style};
use lampi_ir::process::{Observer, Process, Reducer};
use lampi_ir::reduction::{Evaluation, evaluate};
use lampi_ir::{Dialect, Notation};

use crate::support::engines::printed;
use crate::support::processes::{Arithmetic, arbitrary_process, typed_process};
use crate::support::{counts, for_all, lampi, process, text_of};

fn reduced(process: Process) -> Evaluation {
    let mut steps = 0..50_000;
    evaluate(Reducer::new(process, Observer::Active), 5000, || steps.next().is_none())
}

#[track_caller]
fn gives(text: &str, expected: &[(&str, u64)]) {
    let done = reduced(process(text));
    assert!(done.is_complete, "{text}");
    assert_eq!(printed(done.outcomes), counts(expected), "{text}");
}

#[track_caller]
fn is_refused(text: &str, reason: &str, place: &str) {
    let error = read_spi(text).unwrap_err();
    assert!(error.message.contains(reason), "{error}: {text}");
    assert_eq!(&text[error.labels[0].span.range()], place, "{text}");
}

fn compiled(process: &Process) -> Program {
    emit(process, OptLevel::O1, Dialect::Resource, Vec::new())
}

#[test]
fn expressions_group_and_round_as_in_c() {
    for (expression, value) in [
        ("1 + 2 * 3", "7"),
        ("10 - 3 - 2", "5"),
        ("100 / 10 / 3 % 2", "1"),
        ("-7 / 2", "-3"),
        ("-7 % 2", "-1"),
        ("2 - -(1 + 1) * - -3", "8"),
        ("1_000_000", "1000000"),
        ("-2305843009213693952", "-2305843009213693952"),
    ] {
        gives(&format!("put r({expression}). 0"), &[(&format!("r: {value}"), 1)]);
    }
    for (comparison, holds) in
        [("==", "010"), ("!=", "101"), ("<", "100"), ("<=", "110"), (">", "001"), (">=", "011")]
    {
        for (left, holds) in (-2..).zip(holds.chars()) {
            let text = format!("if {left}{comparison}-1 then put r(1). 0 else put r(0). 0");
            gives(&text, &[(&format!("r: {holds}"), 1)]);
        }
    }
}

#[test]
fn the_branches_of_if_bind_as_a_continuation_does() {
    gives("if 1 < 2 then close a else close b | close c", &[("a: close; c: close", 1)]);
    gives("if 1 < 2 then if 2 < 1 then close a else close b else close c", &[("b: close", 1)]);
    gives("if ((1) + 1 == 2) then close a else 0 + close b", &[("a: close", 1), ("b: close", 1)]);
}

#[test]
fn a_new_word_is_a_keyword_only_where_no_name_can_stand() {
    gives(
        "new def, if. (close def | wait def. select if then. 0 | case if {then: close put})",
        &[("put: close", 1)],
    );
    gives("def put(get, then) = put get(then). close get; put(type, 1)", &[("type: 1 close", 1)]);
    gives(
        "def if(else) = close else; if (1) < 2 then if(a) else 0 + if(b)",
        &[("a: close", 1), ("b: close", 1)],
    );
    gives("def def() = term(); def term() = new(); def new() = ok; def()", &[("ok", 1)]);
}

#[test]
fn the_uses_of_a_parameter_tell_its_sort() {
    let text = "def a(p, q, u, v) = b(q, p, v); def b(p, q, w) = put p(q). 0; a(1, r, 2, r)";
    let sorts = |at: usize| {
        process(text).definitions[at].parameters.iter().map(|it| it.sort).collect::<Vec<_>>()
    };
    assert_eq!(sorts(0), [Sort::Integer, Sort::Channel, Sort::Integer, Sort::Channel]);
    assert_eq!(sorts(1), [Sort::Channel, Sort::Integer, Sort::Channel]);
    gives("type Price = int; def f(r, n: Price) = close r; f(r, 1)", &[("r: close", 1)]);
}

#[test]
fn a_mix_up_is_refused_at_its_place() {
    is_refused("get r(n). close n", "`n` is an integer, and is used as a channel", "n");
    is_refused("recv r(x). put r(x + 1). 0", "`x` is a channel, and is used as an integer", "x");
    is_refused("get r(n). await r(n). 0", "`n` is an integer", "n");
    is_refused("put r(total). 0", "no integer is called `total`", "total");
    is_refused(
        "def f(c) = close c; def g(d) = f(d); g(1 + 1)",
        "`g` takes a channel as `d`",
        "1 + 1",
    );
    is_refused(
        "def f(x) = 0; f(1) | f(r)",
        "`f` takes an integer as `x`, and is given a channel",
        "r",
    );
    is_refused("def f(x: int) = close x; 0", "`x` is an integer", "x");
    is_refused("def f() = close r; f()", "`r` is not bound in `f`", "r");
    is_refused("def f(a, a) = 0; 0", "two parameters", "a");
    is_refused("def f(a) = 0; f(a, b)", "takes 1 argument, and is given 2", "f(a, b)");
    is_refused("put r(2305843009213693952). 0", "overflows", "2305843009213693952");
    is_refused("type A = ~B; type B = A; 0", "only another name for itself", "B");
    is_refused("type T = 1 * int; 0", "`int` is not the type of a channel", "int");
}

#[test]
fn a_fault_ends_the_reduction_at_its_operation() {
    for (text, error, place) in [
        ("new c. put c(2 + 1 / 0). 0", ArithmeticError::DivisionByZero, "1 / 0"),
        ("def f(n) = f(n * n + 1); close r + f(2)", ArithmeticError::Overflow, "n * n"),
        (
            "def f(n) = if -n < 1 % 0 then 0 else 0; f(-2305843009213693952)",
            ArithmeticError::Overflow,
            "-n",
        ),
    ] {
        let done = reduced(process(text));
        let fault = done.fault.unwrap();
        assert_eq!(
            (fault.error, &text[fault.span.range()], done.is_complete),
            (error, place, false)
        );
        let origins = origins(&process(text), &compiled(&process(text)));
        assert!(origins.operations.contains(&fault.span));
    }
    gives("if 0 < 1 then close r else put r(1 / 0). 0", &[("r: close", 1)]);
}

#[test]
fn choice_and_failure_count_exactly_through_definitions() {
    let tosses = "def toss(r, n, heads) = if n == 0 then some r. put r(heads). close r
        else (toss(r, n - 1, heads) + toss(r, n - 1, heads + 1) + if heads > 1 then none r else 0); toss(r, 3, 0)";
    let ends = [
        ("r: some 0 close", 1),
        ("r: some 1 close", 3),
        ("r: some 2 close", 3),
        ("r: some 3 close", 1),
    ];
    gives(tosses, &[&ends[..], &[("r: none", 1), ("0", 6)]].concat());
}

#[test]
fn an_instance_a_put_and_an_if_are_one_reduction_each() {
    let done = reduced(process(
        "def f(c) = put c(1). 0; new c. (f(c) | get c(n). if n < 2 then put r(n). 0 else 0)",
    ));
    assert_eq!(done.steps, 3);
}

#[test]
fn the_outside_listens_on_the_names_that_it_is_sent() {
    gives(
        "put r(42). send r(a). (select a hello. close a | close r)",
        &[("r: 42 (hello close) close", 1)],
    );
    gives("send r(a). send a(b). send b(c). put a(-1). 0", &[("r: ((()) -1)", 1)]);
    gives("send r(a). new x. ([a <-> x] | close x)", &[("r: (close)", 1)]);
    gives("send r(a). wait a. 0", &[("r: (); stuck", 1)]);
}

#[test]
fn a_trace_takes_the_steps_of_the_outside() {
    let endless = "new s. (serve s(x). select r tick. call s(y). 0 | call s(z). 0)";
    let run = lampi(&["trace", "--lang", "spi", "--steps", "6", "-e", endless]).expect(3);
    assert_eq!(run.stdout.lines().filter(|line| line.starts_with("Outside")).count(), 3);
}

#[test]
fn a_trace_ends_with_the_error_of_a_run() {
    let run = lampi(&["trace", "--lang", "spi", "-e", "def f(n) = f(6 / n - 1); f(6)"]).expect(1);
    assert_eq!(run.stdout.lines().last(), Some("Repl       f(6 / 0 - 1)"));
    assert!(
        run.stderr.contains("division by zero") && run.stderr.contains(":1:14"),
        "{}",
        run.stderr
    );
}

#[test]
fn the_examples_give_what_their_comments_say() {
    let example = |name| text_of(format!("examples/processes/{name}.spi"));
    gives(&example("shop"), &[("receipt: none", 1), ("receipt: some bought 20 close", 1)]);
    gives(&example("counter"), &[("r: 5050 close", 1)]);
    gives(&example("queue"), &[("r: item 1 item 4 item 9 item 16 end close", 1)]);
    gives(&example("pipeline"), &[("r: 165 close", 1)]);
}

#[test]
fn a_printed_process_reads_back_as_the_same_bytecode() {
    for_all(400, |mut choices, mix| {
        let notation = [Notation::Ascii, Notation::Unicode][choices.below(2)];
        let layout = [Layout::OneLine, Layout::Lines][choices.below(2)];
        let text = match choices.below(2) {
            0 => typed_process(&mut choices, Arithmetic::Partial),
            _ => arbitrary_process(&mut choices),
        };
        let (original, style) = (process(&text), Style { layout, ..notation.into() });
        let (again, program) = (process(&original.print(style).unwrap().text), compiled(&original));
        assert_eq!(compiled(&again), program, "{text}");
        assert_eq!(infer(&again).is_ok(), infer(&original).is_ok(), "{text}");
        assert_eq!(Program::from_bytes(&program.to_bytes()).as_ref(), Ok(&program), "{text}");
        let (core, origins) = (program.core.as_ref().unwrap(), origins(&original, &program));
        assert_eq!(
            [origins.instructions.len(), origins.operations.len()],
            [core.code.len(), core.operations.len()]
        );
        mix.note("a definition", !core.definitions.is_empty());
    });
}

#[test]
fn writing_out_the_orders_in_definitions_keeps_the_outcomes() {
    let text =
        "def f(a, b, n) = get a(m). permute a, b. put a(n + m). if m < n then f(a, b, 0) else 0;
        new c. (f(c, r, 2) | put c(1). 0)";
    let expanded = expand_permutes(&process(text)).unwrap().print(Notation::Ascii).unwrap().text;
    assert!(!expanded.contains("permute"));
    assert_eq!(reduced(process(&expanded)).outcomes, reduced(process(text)).outcomes);
}

#[test]
fn deep_and_long_forms_need_no_native_stack() {
    const SIZE: usize = 50_000;
    let chain = (0..SIZE).map(|at| format!("def f{at}(c) = f{}(c);", at + 1)).collect::<String>();
    for text in [
        format!("put r({}1{}). close r", "-(1 + ".repeat(SIZE), ")".repeat(SIZE)),
        format!("put r(1{}). close r", " + 1".repeat(SIZE)),
        format!("{}close r", "if 1 < 0 then close r else ".repeat(SIZE)),
        format!(
            "def f(c: {}1) = {}close c; f(r)",
            "int * ".repeat(SIZE),
            "put c(1). ".repeat(SIZE)
        ),
        format!("{chain} def f{SIZE}(c) = close c; f0(r)"),
    ] {
        let process = process(&text);
        assert!(process.print(Notation::Ascii).unwrap().text.len() > SIZE);
        assert_eq!(compiled(&process).verify(), Ok(()));
        assert_eq!(infer(&process).unwrap().print(Notation::Ascii).unwrap().linear.len(), 1);
    }
}
