//! The bytes are the choices that build a term or a process, on which all engines must agree, merging
//! or not.

#![no_main]

use lampi_compiler::syntax::read_rlam;
use lampi_fuzz::engines::{Engine, always_merging, printed, standard, unmerged};
use lampi_fuzz::generate::{Choices, Fit};
use lampi_fuzz::processes::{arbitrary_process, forced_merging, merging_agrees, racing_process};
use lampi_fuzz::repeating::{repeating, repeating_process};
use lampi_vm::{Ending, Goal, Options};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = Choices::new(bytes);
    if choices.below(2) == 0 { a_term(choices) } else { a_process(choices) }
});

fn a_process(mut choices: Choices<'_>) {
    let options = forced_merging(&mut choices);
    let build = [arbitrary_process, racing_process, repeating_process][choices.below(3)];
    merging_agrees(&build(&mut choices), &options);
}

fn a_term(mut choices: Choices<'_>) {
    let goal = [Goal::Normal, Goal::Normal, Goal::Lazy][choices.below(3)];
    let nursery_words = [Some(16), Some(1024)][choices.below(2)];
    let table_bytes = [None, Some(0), Some(4000)][choices.below(3)];
    let kind = choices.below(6);
    let text = match kind {
        0..3 => choices.untyped(),
        3 => choices.typed(Fit::Loose),
        _ => repeating(&mut choices),
    };
    let term = read_rlam(&text).unwrap();
    let judge = if kind < 4 { standard } else { unmerged };
    let Some(expected) = judge(&term, goal) else { return };
    let plain = Options { goal, nursery_words, ..Options::default() };
    let merging = Options { nursery_words, ..always_merging(goal, table_bytes) };
    for (engine, options) in
        Engine::CACHING.into_iter().flat_map(|it| [(it, &plain), (it, &merging)])
    {
        assert_eq!(engine.counts(&term, options).as_ref(), Some(&expected), "{engine:?} on {text}");
    }
    // Behind two branches that do the same, any choice is met twice, so it must be merged.
    let (definitions, root) = text.rsplit_once(";\n").filter(|_| kind >= 4).unwrap_or_default();
    if !root.is_empty() {
        let twice = read_rlam(&format!(r"{definitions}; (\t. (!t + !t)) (({root}) + ok)")).unwrap();
        let report = Engine::Interpreted.run(&twice, &always_merging(goal, None));
        assert!(report.ending == Ending::Complete && report.stats.merge_hits > 0, "{text}");
        let counts = printed(report.outcomes);
        for (outcome, count) in expected.iter().filter(|(outcome, _)| outcome.as_str() != "ok") {
            assert_eq!(counts.get(outcome), Some(&(count * 2u32)), "{text}");
        }
    }
}
