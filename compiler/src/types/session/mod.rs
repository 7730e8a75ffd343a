//! Inference of session types, under the paper's rules with cut and mix.

mod compose;
mod context;
mod error;
mod print;
mod rules;
mod store;
mod translate;

use lampi_ir::process::{Name, Process};

use super::intersection::Judgement;
use context::Context;
pub use error::SessionError;
use rules::Rules;
use store::{Store, Ty};

/// `P |- Δ; Θ`
pub struct Sequent<'a> {
    process: &'a Process,
    store: Store,
    /// Δ, sorted by spelling.
    linear: Vec<(Name, Ty)>,
    /// Θ, likewise. Each type is `?A`.
    unrestricted: Vec<(Name, Ty)>,
}

pub fn infer(process: &Process) -> Result<Sequent<'_>, SessionError> {
    let mut rules = Rules::new(process);
    let context = rules.infer(process.root)?;
    Sequent::new(rules, &context)
}

/// Checks that `process`, the encoding of a term, has the translation of that term's judgement.
pub fn derive<'a>(
    process: &'a Process,
    judgement: &Judgement,
) -> Result<Sequent<'a>, SessionError> {
    let mut rules = Rules::new(process);
    let mut context = rules.infer(process.root)?;
    translate::impose(judgement, &mut rules, &mut context)?;
    Sequent::new(rules, &context)
}

impl<'a> Sequent<'a> {
    fn new(rules: Rules<'a>, context: &Context) -> Result<Self, SessionError> {
        let process = rules.process;
        let store = rules.finish()?;
        let [linear, unrestricted] = [context.linear(), context.shared()].map(|uses| {
            let mut typed: Vec<_> = uses.iter().map(|(&name, usage)| (name, usage.ty)).collect();
            typed.sort_by_cached_key(|&(name, _)| process.spell(name));
            typed
        });
        Ok(Self { process, store, linear, unrestricted })
    }
}
