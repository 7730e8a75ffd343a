//! Inference of session types. `tests/errors` has a process for each kind of rejection.

use lampi_compiler::syntax::{read_context, read_spi};
use lampi_compiler::types::session::{Given, check, infer, prove};
use lampi_ir::Notation;
use lampi_ir::outcome::Outcome;
use lampi_ir::process::{Observer, Process, Reducer};
use lampi_ir::reduction::{Calculus, Rule, evaluate};

use crate::support::processes::{Arithmetic, typed_process};
use crate::support::{for_all, in_repository, lampi, process};

/// What `check` prints, or its message.
fn types_of(process: &Process) -> Result<String, String> {
    let sequent = infer(process).map_err(|error| error.diagnostic(process).to_string())?;
    let typing = sequent.print(Notation::Ascii).unwrap();
    let names =
        typing.linear.iter().chain(&typing.unrestricted).map(|(name, ty)| format!("{name}: {ty}"));
    Ok(typing.declarations.iter().cloned().chain(names).collect::<Vec<_>>().join("\n"))
}

#[track_caller]
fn has_types(text: &str, expected: &str) {
    assert_eq!(types_of(&process(text)).as_deref(), Ok(expected), "{text}");
    assert_eq!(against(&process(text), expected), Ok(()), "{text}");
}

#[track_caller]
fn is_refused(text: &str, reason: &str) {
    let message = types_of(&process(text)).unwrap_err();
    assert!(message.contains(reason), "{message}: {text}");
}

fn against(process: &Process, context: &str) -> Result<(), String> {
    let annotated = read_context(context, process).map_err(|error| error.to_string())?;
    let checked = check(&annotated.process, Given::Context(&annotated.context));
    checked.map(drop).map_err(|error| error.diagnostic(&annotated.process).to_string())
}

fn type_of_r(text: &str) -> Option<String> {
    let typing = infer(&read_spi(text).unwrap()).ok()?.print(Notation::Ascii).unwrap();
    let mut names = typing.linear.into_iter().chain(typing.unrestricted);
    names.find(|(name, _)| name == "r").map(|(_, ty)| ty)
}

#[test]
fn each_form_has_its_connective() {
    for (text, expected) in [
        ("close r", "1"),
        ("wait r. 0", "bot"),
        ("send r(x). (close x | close r)", "1 * 1"),
        ("recv r(x). wait x. close r", "bot | 1"),
        ("select r go. close r", "+{go: 1}"),
        ("some r. close r + none r", "&1"),
        ("await r(). close r", "+1"),
        ("serve r(x). close x", "!1"),
        ("call r(x). call r(y). wait x. wait y. 0", "?bot"),
        ("new x. ([x <-> r] | close x)", "1"),
        ("put r(1). close r", "int * 1"),
        (
            "get r(n). if n < 0 then select r a. close r else select r b. wait r. 0",
            "int | +{a: 1, b: bot}",
        ),
    ] {
        assert_eq!(type_of_r(text).as_deref(), Some(expected), "{text}");
    }
}

#[test]
fn a_case_may_offer_more_labels_than_are_selected_but_not_fewer() {
    let with = |label| {
        format!(
            "new x. (select x {label}. close x | case x {{a: wait x. close r, b: wait x. close r}})"
        )
    };
    assert_eq!(type_of_r(&with("a")).as_deref(), Some("1"));
    assert_eq!(type_of_r(&with("c")), None);
}

#[test]
fn two_processes_may_share_one_channel_but_not_two() {
    assert!(type_of_r("new x, y. (close x | wait x. close y | wait y. close r)").is_some());
    assert_eq!(type_of_r("new x, y. (wait y. close x | wait x. (close y | close r))"), None);
}

#[test]
fn an_ok_takes_only_the_names_that_the_rules_let_it_have() {
    has_types("send r(y). (ok | ok)", "r: A * B");
    has_types("send r(y). (ok | 0)", "r: A * ?B");
    has_types("recv r(y). (ok + ok)", "r: ?A | ?B");
    is_refused("new x. ((ok + ok) | wait x. ok)", "never used");
}

#[test]
fn recursion_through_definitions_has_recursive_types() {
    has_types(
        "def ones(c) = put c(1). ones(c); def drain(c) = get c(n). get c(m). drain(c); new c. (ones(c) | drain(c))",
        "type T1 = int * T1;\ndef ones(c: T1)\ndef drain(c: ~T1)",
    );
    has_types(
        "def even(c) = case c {flip: odd(c), stop: close c}; def odd(c) = case c {flip: even(c)}; even(r)",
        "type T1 = &{flip: &{flip: T1}, stop: 1};\ndef even(c: T1)\ndef odd(c: &{flip: T1})\nr: T1",
    );
    has_types(
        "def ask(c) = put c(1). answer(c); def answer(c) = recv c(x). wait x. ask(c); 0",
        "type T1 = int * (bot | T1);\ndef ask(c: T1)\ndef answer(c: bot | T1)",
    );
    is_refused(
        "def ones(c) = put c(1). ones(c); new c. (ones(c) | get c(n). wait c. 0)",
        "not dual",
    );
}

#[test]
fn only_a_definition_makes_a_type_recursive() {
    is_refused(
        "def f() = 0; new s. (serve s(x). call s(y). [x <-> y] | f())",
        "a server calls itself",
    );
    let own_part = "if 0 < 1 then put r(1). [r <-> a] else [r <-> a]";
    is_refused(&format!("def f() = 0; {own_part} | f()"), "infinite");
}

#[test]
fn a_type_is_equal_to_its_unfolding_and_keeps_its_declared_name() {
    has_types(
        "type Two = int * int * Two; def one(c: int * Two) = put c(1). two(c); def two(c) = put c(2). one(c); two(r)",
        "type Two = int * Two;\ndef one(c: Two)\ndef two(c: Two)\nr: Two",
    );
    has_types(
        "type Turn = int * ~Turn; def say(c: Turn) = put c(1). get c(n). say(c); 0",
        "type Turn = int * ~Turn;\ndef say(c: Turn)",
    );
}

#[test]
fn each_instance_has_its_own_types_for_the_variables() {
    has_types(
        "def link(a, b) = [a <-> b]; new x, y. (close x | link(x, r) | put y(1). close y | link(y, s))",
        "def link(a: A, b: ~A)\nr: 1\ns: int * 1",
    );
    has_types("def link(a: X, b: ~X) = [a <-> b]; 0", "def link(a: X, b: ~X)");
    is_refused("def link(a: X, b: ~Y) = [a <-> b]; 0", "used in two ways");
    is_refused("def end(a: X) = close a; 0", "does not keep to its declared type");
}

#[test]
fn a_parameter_that_is_only_called_may_be_shared() {
    let client =
        "def client(s, n) = if n == 0 then 0 else (call s(c). wait c. 0 | client(s, n - 1));";
    has_types(
        &format!(
            "{client} def idle(s) = 0; new s. (serve s(c). close c | client(s, 1) | client(s, 2) | idle(s))"
        ),
        "def client(s: ?bot, n: int)\ndef idle(s: ?A)",
    );
    is_refused("def both(a, b) = close a | close b; both(r, r)", "used twice");
    is_refused("def drop(c: 1) = 0; 0", "dropped before its declared type ends");
}

#[test]
fn a_definition_may_meet_a_partner_that_offers_more_labels() {
    let client = "def client(c: +{a: 1}) = select c a. close c;";
    let server =
        |labels| format!("def server(c: &{{{labels}}}) = case c {{a: wait c. 0, b: wait c. 0}};");
    let both = |labels| format!("{client} {} new c. (client(c) | server(c))", server(labels));
    assert!(types_of(&process(&both("a: bot, b: bot"))).is_ok());
    is_refused(&both("b: bot"), "the label `a`");
    is_refused(&both("a: bot, z: bot"), "the declared type has the label `z`");
    is_refused("def f(c: +{a: 1}) = select c b. close c; 0", "the declared type lacks it");
}

#[test]
fn a_label_is_listed_if_all_cases_can_offer_it_at_one_type() {
    has_types(
        "def f(c, n) = if n < 0 then case c {a: close c, b: close c, z: close c} else case c {a: close c, b: wait c. 0}; 0",
        "def f(c: &{a: 1}, n: int)",
    );
}

#[test]
fn a_process_is_held_to_a_given_context() {
    let held = |text, context| against(&process(text), context);
    assert_eq!(held("select r a. close r", "+{a: 1, b: bot}"), Ok(()));
    assert_eq!(held("[a <-> b]", "a: int * X, b: int | ~X; c: ?1"), Ok(()));
    assert_eq!(held("type S = int * S; def f(c) = put c(1). f(c); f(r)", "r: int * S"), Ok(()));
    assert_eq!(held("close r", "r: bot").unwrap_err(), "`r` does not keep to its given type");
    assert_eq!(held("close r", "").unwrap_err(), "the judgement has no type for `r`");
    assert_eq!(
        held("close r", "r: 1, s: 1").unwrap_err(),
        "`s` is dropped before its given type ends"
    );
    assert_eq!(held("close r", "r: int").unwrap_err(), "`int` is not the type of a channel");
}

#[test]
fn types_that_double_with_each_definition_stop_at_the_limit() {
    let doubling = |n| format!("def d{}(c) = send c(x). (d{n}(x) | d{n}(c));", n + 1);
    let text =
        |depth| format!("def d0(c) = close c; {} 0", (0..depth).map(doubling).collect::<String>());
    assert!(types_of(&process(&text(12))).unwrap().len() < 2000);
    is_refused(&text(40), "larger than the limit");
}

#[test]
fn the_examples_are_well_typed_but_for_the_deadlock() {
    for file in std::fs::read_dir(in_repository("examples/processes")).unwrap() {
        let path = file.unwrap().path();
        lampi(&["check", path.to_str().unwrap()]).expect(path.ends_with("deadlock.spi").into());
    }
}

#[test]
fn a_parameter_that_is_only_passed_on_may_be_passed_on_twice() {
    let text = "def idle(s, n) = if n == 0 then 0 else idle(s, n - 1);
        def both(s, n) = if n == 0 then 0 else (idle(s, n) | both(s, n - 1));
        new s. (serve s(c). close c | both(s, 2))";
    let printed = lampi(&["check", "--lang", "spi", "-e", text]).expect(0).stdout;
    assert!(printed.contains("def both(s: ?B, n: int)"), "{printed}");
    lampi(&["check", "--derivation", "--lang", "spi", "-e", text]).expect(0);
}

/// Each `def` of `text` with the head that `check` has printed, under the `type` lines that it has printed.
fn with_printed_heads(text: &str, printed: &str) -> String {
    let types = printed.lines().filter(|line| line.starts_with("type "));
    let mut heads = printed.lines().filter(|line| line.starts_with("def "));
    let rest = text.lines().filter(|line| !line.starts_with("type ")).map(|line| {
        match line.split_once(" = ") {
            Some((_, body)) if line.starts_with("def ") => {
                format!("{} = {body}\n", heads.next().unwrap())
            }
            _ => line.to_owned(),
        }
    });
    types.map(str::to_owned).chain(rest).collect()
}

#[test]
fn printed_types_read_back_in() {
    for_all(400, |mut choices, mix| {
        let text = typed_process(&mut choices, Arithmetic::Total);
        let printed = types_of(&process(&text)).unwrap_or_else(|error| panic!("{error}: {text}"));
        let declared = with_printed_heads(&text, &printed);
        types_of(&process(&declared)).unwrap_or_else(|error| panic!("{error}: {declared}"));
        mix.note("a recursive type", printed.contains("more: "));
        mix.note("a server among the parameters", printed.contains(": ?"));
    });
}

#[test]
fn reduction_keeps_the_type() {
    for_all(200, |mut choices, mix| {
        let text = typed_process(&mut choices, Arithmetic::Total);
        let (types, mut rules) = (types_of(&process(&text)).unwrap(), Vec::new());
        let mut reducer = Reducer::new(process(&text), Observer::Active);
        let mut summand = reducer.start();
        for _ in 0..40 {
            while let Some(mut parts) = reducer.expose(&mut summand).unwrap() {
                summand = parts.swap_remove(choices.below(parts.len()));
            }
            let state = reducer.process(&summand).unwrap();
            if let Err(error) = against(&state, &types) {
                panic!(
                    "{error}: {}\nafter {rules:?} from\n{text}",
                    state.print(Notation::Ascii).unwrap().text
                );
            }
            let own: Vec<_> =
                reducer.redexes(&summand).filter(|&it| reducer.rule(it) != Rule::OUTSIDE).collect();
            let Some(&redex) = own.get(choices.below(own.len().max(1))) else { break };
            rules.push(reducer.rule(redex).0);
            summand = reducer.contract(summand, redex).unwrap().summands.remove(0);
        }
        for rule in ["Comm", "Some", "Close", "Case", "Repl", "Forw", "Put", "If"] {
            mix.note(rule, rules.contains(&rule));
        }
    });
}

/// Whether it came to an end, having checked that no summand that did is stuck.
fn ends_without_being_stuck(text: &str) -> bool {
    let mut steps = 0..20_000;
    let done =
        evaluate(Reducer::new(process(text), Observer::Active), 500, || steps.next().is_none());
    let is_stuck = |outcome: &Outcome| matches!(outcome, Outcome::Process(seen) if seen.stuck);
    assert!(!done.is_stuck && !done.outcomes.counts.iter().any(|it| is_stuck(&it.0)), "{text}");
    done.is_complete
}

#[test]
fn a_typed_process_that_waits_on_no_free_name_is_never_stuck() {
    for_all(400, |mut choices, mix| {
        let text = typed_process(&mut choices, Arithmetic::Total);
        mix.note("an end", ends_without_being_stuck(&text));
        mix.note("no free name", process(&text).free.is_empty());
    });
}

/// Inference is put to the test here by processes that are typed but for one changed word.
#[test]
fn whatever_has_a_type_is_never_stuck() {
    for_all(800, |mut choices, mix| {
        let (from, to) = (choices.below(256), choices.below(256));
        let text = typed_process(&mut choices, Arithmetic::Total);
        let text = with_one_channel_changed(&text, from, to);
        // Only on its first free names is a process sure to wait for nothing.
        let has_new_free_name = |it: &Process| it.free.iter().any(|&name| it.spell(name).len() > 1);
        let Some(process) = read_spi(&text).ok().filter(|it| !has_new_free_name(it)) else {
            return;
        };
        assert_eq!(prove(&process, Given::Nothing).is_ok(), infer(&process).is_ok(), "{text}");
        mix.note("a refusal", infer(&process).is_err());
        mix.note("a type", infer(&process).is_ok() && ends_without_being_stuck(&text));
    });
}

fn with_one_channel_changed(text: &str, from: usize, to: usize) -> String {
    let mut words: Vec<_> =
        text.split_inclusive(|it: char| !it.is_alphanumeric()).map(str::to_owned).collect();
    let is_channel =
        |word: &str| word.starts_with(['x', 'y', 'c']) && word[1..].starts_with(char::is_numeric);
    let channels: Vec<_> = (0..words.len()).filter(|&at| is_channel(&words[at])).collect();
    let [from, to] = [from, to].map(|choice| channels[choice % channels.len()]);
    let name = |at: usize| words[at].trim_end_matches(|it: char| !it.is_alphanumeric());
    words[from] = words[from].replace(name(from), name(to));
    words.concat()
}
