//! The bytes are the choices that build a term, on which all engines must agree.

#![no_main]

use lampi_compiler::syntax::read_rlam;
use lampi_fuzz::engines::{Engine, standard};
use lampi_fuzz::generate::{Choices, Fit};
use lampi_vm::{Goal, Options};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = Choices::new(bytes);
    let goal = [Goal::Normal, Goal::Normal, Goal::Lazy][choices.below(3)];
    let nursery_words = [Some(16), Some(1024)][choices.below(2)];
    let text = if choices.below(4) == 3 { choices.typed(Fit::Loose) } else { choices.untyped() };
    let term = read_rlam(&text).unwrap();
    let Some(expected) = standard(&term, goal) else { return };
    let options = Options { goal, nursery_words, ..Options::default() };
    for engine in Engine::CACHING {
        assert_eq!(
            engine.counts(&term, &options).as_ref(),
            Some(&expected),
            "{engine:?} on {text}"
        );
    }
});
