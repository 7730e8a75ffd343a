//! All engines give the same outcomes, with the same counts.

use std::num::NonZeroUsize;

use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::encode::{encode, encode_literal};
use lampi_compiler::share::share;
use lampi_compiler::syntax::read_spi;
use lampi_ir::bytecode::Program;
use lampi_ir::print::{Layout, Style};
use lampi_ir::term::Node;
use lampi_ir::{Dialect, Notation};
use lampi_vm::{Code, Ending, Goal, Options};

use crate::support::engines::{printed, standard};
use crate::support::generate::Choices;
use crate::support::{Engine, Mix, for_all, term};

const TINY_NURSERY_WORDS: usize = 16;

fn engines_agree(text: &str, options: &Options, mix: &Mix) {
    let expected = standard(&term(text), options.goal);
    mix.note("a complete run", expected.is_some());
    let Some(expected) = expected else { return };
    mix.note("several outcomes", expected.len() > 1);
    mix.note("a count above 1", expected.values().any(|count| *count > 1u32.into()));
    for engine in Engine::ALL {
        let report = engine.run(&term(text), options);
        if options.nursery_words.is_some() && engine == Engine::Native {
            mix.note("a collection in native code", report.stats.collections > 0);
        }
        assert_eq!(report.ending, Ending::Complete, "{engine:?} on {text}");
        assert_eq!(printed(report.outcomes), expected, "{engine:?} on {text}");
    }
}

#[test]
fn engines_agree_on_normal_forms() {
    for_all(300, |mut choices, mix| {
        let text = choices.untyped();
        mix.note_bags(&term(&text));
        mix.note("a sum", term(&text).nodes.iter().any(|node| matches!(node, Node::Sum(_))));
        mix.note("a failure", text.contains("fail"));
        engines_agree(&text, &Options::default(), mix);
    });
}

#[test]
fn engines_agree_on_heads() {
    for_all(300, |mut choices, mix| {
        engines_agree(&choices.untyped(), &Options { goal: Goal::Lazy, ..Options::default() }, mix);
    });
}

#[test]
fn engines_agree_with_a_heap_that_collects_all_the_time() {
    let tiny = Options { nursery_words: Some(TINY_NURSERY_WORDS), ..Options::default() };
    for_all(200, |mut choices, mix| {
        engines_agree(&choices.untyped(), &tiny, mix);
    });
}

/// A slot whose value hides a choice or a weight, and a body that fetches it several times.
fn caching_trap(choices: &mut Choices<'_>) -> String {
    const SLOTS: [&str; 10] = [
        r"(\y. !a + \y. !b)",
        r"(\x y. x <x>) <!a, !b>",
        r"(\x y. x <x>) <!a, !a>",
        r"(\x y. ok <x, x>) <!a, !b>",
        r"(\x. x <x>) <\z y. z, \z y. !f <z>>",
        r"(\x y. !x) (!a + !b)",
        r"ok <!a, !b>",
        r"fail <!a, !b, !c>",
        r"(\x. x) <!a, !b>",
        r"(\x y. !f <x>) <!a + !b>",
    ];
    const WRAPPERS: [&str; 5] =
        ["@", r"(\i. !i) (@)", r"(\i. i) <@>", r"(\i. !i (@)) (\j. !j)", r"(\i j. !i !j) (@)"];
    const BODIES: [&str; 6] = [
        "!f <!g <>> <!g <>>",
        "!f <!g, !g>",
        "!f <; !g <>, !g <>>",
        "!g <; !g> <!g <>>",
        r"(\h. !f <!h> <!h> <!g>) (!g <>)",
        "(!f <!g <>> + !e <!g <>> <!g>)",
    ];
    let mut slot = SLOTS[choices.below(SLOTS.len())].to_owned();
    for _ in 0..choices.below(3) {
        slot = WRAPPERS[choices.below(WRAPPERS.len())].replace('@', &slot);
    }
    let body = BODIES[choices.below(BODIES.len())];
    match choices.below(3) {
        0 => format!(r"(\g. {body}) ({slot})"),
        1 => format!("let g = {slot}; {}", body.replace("!g", "g")),
        // The loader cannot see through a function that is passed to itself.
        _ => format!(r"(\k. !k !k) (\self. (\t. !t !t) (\t z. !z)) (\g. {body}) ({slot})"),
    }
}

#[test]
fn a_cached_reply_never_shares_a_choice_or_loses_a_weight() {
    for_all(300, |mut choices, mix| {
        engines_agree(&caching_trap(&mut choices), &Options::default(), mix)
    });
}

#[test]
fn the_number_of_jobs_does_not_show() {
    let queens = term(&crate::support::text_of("examples/counting/queens.rlam"));
    let run = |jobs| {
        Engine::Interpreted
            .run(&queens, &Options { jobs: NonZeroUsize::new(jobs), ..Options::default() })
    };
    assert_eq!(run(1).outcomes, run(3).outcomes);
}

#[test]
fn printed_stages_read_back_as_the_same_program() {
    for_all(200, |mut choices, _| {
        let original = term(&choices.untyped());
        let compiled = |process: &_| emit(process, OptLevel::O1, Dialect::Resource, Vec::new());
        let process = encode(&share(&original));
        for notation in [Notation::Ascii, Notation::Unicode] {
            let again = term(&original.print(notation).unwrap().text);
            assert_eq!(compiled(&encode(&share(&again))), compiled(&process));
            let text =
                process.print(Style { layout: Layout::Lines, ..notation.into() }).unwrap().text;
            assert_eq!(compiled(&read_spi(&text).unwrap()), compiled(&process), "{text}");
        }
        for level in [OptLevel::O0, OptLevel::O1] {
            let program = emit(&process, level, Dialect::Resource, Vec::new());
            assert_eq!(Program::from_bytes(&program.to_bytes()), Ok(program));
        }
    });
}

#[test]
fn permute_is_the_sum_that_the_paper_writes_out() {
    for_all(150, |mut choices, mix| {
        let text = choices.untyped();
        let literal =
            encode_literal(&share(&term(&text))).ok().filter(|it| it.nodes.len() < 30_000);
        let (Some(literal), Some(expected)) = (literal, standard(&term(&text), Goal::Normal))
        else {
            return;
        };
        mix.note("an order", literal.nodes.len() > encode(&share(&term(&text))).nodes.len());
        let program = emit(&literal, OptLevel::O1, Dialect::Resource, Vec::new());
        let report = lampi_vm::run(Code::Bytecode(&program), &Options::default()).unwrap();
        assert_eq!(printed(report.outcomes), expected, "{text}");
    });
}
