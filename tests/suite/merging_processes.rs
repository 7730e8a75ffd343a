//! Merging in processes with definitions and integers.

use std::num::NonZeroUsize;
use std::time::Duration;

use lampi_compiler::emit::{OptLevel, emit};
use lampi_compiler::syntax::read_spi;
use lampi_ir::Dialect;
use lampi_vm::{Code, Ending, Goal, Jit, Limit, Merge, Options, Report};
use num_bigint::BigUint;

use crate::support::engines::{always_merging, printed};
use crate::support::families::PROCESS_FAMILIES;
use crate::support::processes::{Arithmetic, typed_process};
use crate::support::repeating::repeating_process;
use crate::support::{for_all, lampi};

fn run(text: &str, options: &Options) -> Report {
    let process = read_spi(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    let program = emit(&process, OptLevel::O1, Dialect::Resource, Vec::new());
    let options = Options { jobs: Some(NonZeroUsize::MIN), ..options.clone() };
    lampi_vm::run(Code::Bytecode(&program), &options)
        .unwrap_or_else(|error| panic!("{error}: {text}"))
}

#[test]
fn merging_at_every_choice_changes_no_count() {
    for_all(200, |mut choices, mix| {
        let table_bytes = [None, None, Some(0), Some(4000)][choices.below(4)];
        let nursery_words = [None, Some(64)][choices.below(2)];
        let jit = [Jit::Off, Jit::Off, Jit::Off, Jit::Always][choices.below(4)];
        let text = repeating_process(&mut choices);
        let timeout = Some(Duration::from_millis(100));
        let plain = run(&text, &Options { merge: Merge::Off, timeout, ..Options::default() });
        mix.note("a complete run", plain.ending == Ending::Complete);
        if plain.ending == Ending::Complete {
            let options =
                Options { nursery_words, jit, ..always_merging(Goal::Normal, table_bytes) };
            let merged = run(&text, &options);
            mix.note("ten hits", merged.stats.merge_hits >= 10);
            assert_eq!((merged.ending, merged.outcomes), (plain.ending, plain.outcomes), "{text}");
        }
    });
}

#[test]
fn any_typed_process_may_be_merged() {
    for_all(200, |mut choices, mix| {
        let text = typed_process(&mut choices, Arithmetic::Total);
        let plain = run(&text, &Options { merge: Merge::Off, ..Options::default() });
        let merged = run(&text, &always_merging(Goal::Normal, None));
        mix.note("a state", merged.stats.merge_states > 0);
        assert_eq!(merged.outcomes, plain.outcomes, "{text}");
    });
}

#[test]
fn twice_the_size_has_at_most_five_times_the_states() {
    for family in &PROCESS_FAMILIES {
        let [small, large] = [30, 60].map(|size| {
            let report = run(&(family.program)(size), &Options::default());
            assert_eq!(printed(report.outcomes)["ok"], (family.ok)(size), "{} {size}", family.name);
            report.stats.merge_states
        });
        assert!((1..=5 * small).contains(&large), "{}: {small}, {large}", family.name);
    }
}

#[test]
fn the_order_in_which_names_were_permuted_does_not_matter() {
    let names: Vec<_> = (0..12).map(|index| format!("a{index}")).collect();
    let each = |part: &dyn Fn(usize) -> String| (0..12).map(part).collect::<String>();
    let text = format!(
        "new {0}. ({1}permute {0}. {2}ok)",
        names.join(", "),
        each(&|index| format!("put a{index}({index}). 0 | ")),
        each(&|index| format!("get a{index}(x{index}). ")),
    );
    let report = run(&text, &Options::default());
    assert!(report.stats.merge_states <= 1 << 12);
    assert_eq!(printed(report.outcomes)["ok"], (1..=12u32).map(BigUint::from).product());
}

#[test]
fn a_process_that_leads_back_to_itself_is_never_finished() {
    let options = Options { timeout: Some(Duration::from_millis(200)), ..Options::default() };
    let text = "def again(r) = (close r + again(r)); new c. (again(c) | wait c. ok)";
    assert_eq!(run(text, &options).ending, Ending::Limit(Limit::Time));
}

#[test]
fn the_one_summand_in_many_that_is_stuck_is_explained() {
    // Only the last of 2^80 summands is stuck, and every call has a waiting thread of its own.
    let text = "def count(out, n) = if n == 0 then put out(0). close out
  else new b. ((put b(0). close b + put b(1). close b) | get b(bit). wait b.
    new c. (count(c, n - 1) | get c(sum). wait c. put out(sum + bit). close out));
new c. (count(c, 80) | get c(sum). wait c. if sum == 80 then new never. wait never. ok else ok)";
    let run = lampi(&["run", "--lang", "spi", "-e", text]).expect(0);
    assert!(run.stdout.lines().any(|line| line == "stuck"), "{}", run.stdout);
    assert!(
        run.stderr.contains("wait never") && !run.stderr.contains("get b(bit)"),
        "{}",
        run.stderr
    );
}
