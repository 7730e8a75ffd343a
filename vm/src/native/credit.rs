//! Compiling is paid for out of a credit that running earns, so it never takes much more than it
//! has already saved. The credit counts work and not time, so a run is the same every time.

const INTERPRETED_STEPS_PER_CREDIT: i64 = 2;
const CREDIT_PER_NATIVE_STEP: i64 = 3;
const COST_OF_FUNCTION: i64 = 30_000;
const COST_OF_INSTRUCTION: i64 = 1_500;
/// Setting up the back end, and the stubs that a JIT begins with.
const COST_OF_STARTING: i64 = 6 * COST_OF_FUNCTION;

/// In nanoseconds, on a machine where an interpreted step takes ten.
pub(crate) struct Credit(i64);

impl Credit {
    pub(crate) fn new() -> Self {
        Self(-COST_OF_STARTING)
    }

    pub(crate) fn earn_interpreted(&mut self, steps: i64) {
        self.0 += steps / INTERPRETED_STEPS_PER_CREDIT;
    }

    pub(crate) fn earn_native(&mut self, steps: i64) {
        self.0 += steps * CREDIT_PER_NATIVE_STEP;
    }

    /// For one function of that many instructions. The credit may go below zero.
    pub(crate) fn pay(&mut self, instructions: usize) {
        self.0 -= COST_OF_FUNCTION + COST_OF_INSTRUCTION * instructions as i64;
    }

    pub(crate) fn allows_compiling(&self) -> bool {
        self.0 >= 0
    }
}
