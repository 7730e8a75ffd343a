//! Counting programs of any size, in several styles, each with its number of `ok` by other means.
//! The benchmarks use this folder too.

mod processes;

use std::collections::BTreeMap;

use num_bigint::BigUint;
pub use processes::PROCESS_FAMILIES;

pub struct Family {
    pub name: &'static str,
    pub program: fn(usize) -> String,
    pub ok: fn(usize) -> BigUint,
}

pub const FAMILIES: [Family; 11] = [
    Family {
        name: "permanent",
        program: |n| permanent(n, is_dense),
        ok: |n| matchings(n, is_dense),
    },
    Family { name: "banded", program: |n| permanent(n, is_near), ok: |n| matchings(n, is_near) },
    Family { name: "walks", program: walks, ok: closed_walks },
    Family { name: "dice", program: dice, ok: middle_throws },
    Family { name: "chain", program: chain, ok: walks_on_a_cycle },
    Family { name: "continuations", program: dice_with_continuations, ok: middle_throws },
    Family { name: "accumulator", program: dice_in_an_accumulator, ok: middle_throws },
    Family { name: "church", program: church_walks, ok: closed_walks },
    Family { name: "network", program: network, ok: consistent_histories },
    Family { name: "shuffles", program: shuffles, ok: walks_on_a_cycle },
    Family { name: "parity", program: parity, ok: |n| BigUint::from(1u32) << (n - 1) },
];

const BASICS: &str = r"let fix = \f. (\x. !f (!x !x)) (\x. !f (!x !x));
let yes = \a b. !a;
let no = \a b. !b;
";
const SCOTT: &str = r"let zero = \z s. !z;
let succ = \n z s. !s !n;
let add = fix (\add m n. !m !n (\k. succ (!add !k !n)));
let eq = fix (\eq m n. !m (!n yes (\k. no)) (\j. !n no (\k. !eq !j !k)));
";

fn scott(number: usize) -> String {
    format!("{}zero{}", "(succ ".repeat(number), ")".repeat(number))
}

/// A Church numeral, in a text of logarithmic size.
pub fn doubled(number: usize) -> String {
    if number == 0 {
        return r"(\f x. !x)".into();
    }
    format!(r"((\n f x. {} (!n !f (!n !f !x))) {})", ["", "!f"][number % 2], doubled(number / 2))
}

fn joined(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}

/// Defines `s0`, `s1` and so on, each of which picks one of that many arguments.
fn selectors(count: usize) -> String {
    let names = joined(count, " ", |index| format!("a{index}"));
    joined(count, "", |index| format!("let s{index} = \\{names}. !a{index};\n"))
}

/// The weight of each state after some steps, where `next` gives a state's successors.
fn spread<S: Ord>(
    start: S,
    steps: usize,
    next: impl Fn(usize, &S) -> Vec<S>,
) -> BTreeMap<S, BigUint> {
    (0..steps).fold(BTreeMap::from([(start, 1u32.into())]), |before, step| {
        let mut after = BTreeMap::<S, BigUint>::new();
        for (state, ways) in before {
            next(step, &state).into_iter().for_each(|it| *after.entry(it).or_default() += &ways);
        }
        after
    })
}

/// Four fifths of the cells, in no simple pattern.
fn is_dense(row: usize, column: usize) -> bool {
    !(row * row * 7 + column * column * column + row * column * 3 + row + 1).is_multiple_of(5)
}

fn is_near(row: usize, column: usize) -> bool {
    row.abs_diff(column) <= 2
}

fn permanent(size: usize, is_one: fn(usize, usize) -> bool) -> String {
    let cells =
        |row| joined(size, " ", |column| ["n", "y"][usize::from(is_one(row, column))].into());
    format!(
        "let y = \\rest. rest;\nlet n = fail;\n{}(\\column.\n{} ok{})\n<{}>",
        selectors(size),
        joined(size, "", |row| format!("column {} <\n", cells(row))),
        ">".repeat(size),
        joined(size, ", ", |column| format!("s{column}")),
    )
}

fn matchings(size: usize, is_one: fn(usize, usize) -> bool) -> BigUint {
    let next = |row, taken: &Vec<bool>| {
        let free = (0..size).filter(|&column| is_one(row, column) && !taken[column]);
        free.map(|column| (0..size).map(|it| taken[it] || it == column).collect()).collect()
    };
    spread(vec![false; size], size, next).into_values().sum()
}

/// Walks that never go below zero, and end there.
fn walks(steps: usize) -> String {
    format!(
        r"{BASICS}{SCOTT}let walk = fix (\walk steps height. !steps (!height ok (\lower. fail))
  (\left. (!walk !left (succ !height) + !height fail (\lower. !walk !left !lower))));
walk {} zero",
        scott(steps)
    )
}

/// The same, with a Church numeral for the loop and another for the height.
fn church_walks(steps: usize) -> String {
    format!(
        r"{BASICS}let succ = \n f x. !f (!n !f !x);
let pred = \n f x. !n (\g h. !h (!g !f)) (\u. !x) (\u. !u);
let iszero = \n. !n (\u. no) yes;
{} (\k h. (!k (succ !h) + iszero !h fail (!k (pred !h)))) (\h. iszero !h ok fail) (\f x. !x)",
        doubled(steps)
    )
}

/// Catalan's number, for an even number of steps.
fn closed_walks(steps: usize) -> BigUint {
    (0..steps / 2).fold(BigUint::from(1u32), |number, n| number * (4 * n + 2) / (n + 2))
}

/// The throws whose sum is the mean. Each die counts down what is still wanted.
fn dice(count: usize) -> String {
    format!(
        r"{BASICS}{SCOTT}let f1 = \wanted go. !wanted fail !go;
let more = \face wanted go. !wanted fail (\less. !face !less !go);
let f2 = more f1; let f3 = more f2; let f4 = more f3; let f5 = more f4;
let die = f1 + f2 + f3 + f4 + f5 + more f5;
let throw = fix (\throw dice wanted.
  !dice (!wanted ok (\less. fail)) (\left. die !wanted (!throw !left)));
throw {} {}",
        scott(count),
        scott(count * 7 / 2)
    )
}

/// The same, with a sum that is added up lazily and compared at the end.
fn dice_with_continuations(count: usize) -> String {
    format!(
        r"{BASICS}{SCOTT}let roll = \k. ({});
let throw = fix (\throw n sum k. !n (!k !sum) (\m. roll (\face. !throw !m (add !face !sum) !k)));
throw {} zero (\sum. eq !sum {} ok fail)",
        joined(6, " + ", |face| format!("!k {}", scott(face + 1))),
        scott(count),
        scott(count * 7 / 2)
    )
}

/// The same, where no die is thrown until the comparison asks for it.
fn dice_in_an_accumulator(count: usize) -> String {
    format!(
        r"{BASICS}{SCOTT}let die = {};
let throw = fix (\throw n sum. !n !sum (\m. !throw !m (add die !sum)));
eq (throw {} zero) {} ok fail",
        joined(6, " + ", |face| scott(face + 1)),
        scott(count),
        scott(count * 7 / 2)
    )
}

fn middle_throws(count: usize) -> BigUint {
    spread(0, count, |_, sum| (1..=6).map(|face| sum + face).collect())[&(count * 7 / 2)].clone()
}

/// Closed walks on a cycle of five. A step chooses before it looks at where it starts.
fn chain(steps: usize) -> String {
    cycle(steps, "(!place s1 s2 s3 s4 s0 + !place s4 s0 s1 s2 s3)")
}

/// The same, where a step goes the way of the first resource that it takes from a bag of two.
fn shuffles(steps: usize) -> String {
    cycle(
        steps,
        r"(\way. way (!place s1 s2 s3 s4 s0) (!place s4 s0 s1 s2 s3) <\go. way !go !go <\go. !go>>)
  <\up down k. k !up, \up down k. k !down>",
    )
}

fn cycle(steps: usize, step: &str) -> String {
    format!(
        r"{BASICS}{SCOTT}{}let step = \place. {step};
let after = fix (\after steps. !steps s0 (\left. step (!after !left)));
after {} ok fail fail fail fail",
        selectors(5),
        scott(steps)
    )
}

fn walks_on_a_cycle(steps: usize) -> BigUint {
    spread(0, steps, |_, at| vec![(at + 1) % 5, (at + 4) % 5]).remove(&0).unwrap_or_default()
}

/// A hidden Markov chain, written out node by node, whose every third observation is `no`.
fn network(length: usize) -> String {
    let node = |at: usize| {
        let check = if at.is_multiple_of(3) { "no yes" } else { "yes no" };
        format!("draw (next !x{at}) (\\x{0}. seen !x{0} {check} (\n", at + 1)
    };
    format!(
        r"{BASICS}let draw = \b k. !b (!k yes) (!k no);
let next = \x. !x (yes + yes + no) (yes + no);
let seen = \x. !x (yes + yes + no) (yes + no + no);
draw (yes + no) (\x0. {}ok{})",
        joined(length, "", node),
        ") fail)".repeat(length)
    )
}

fn consistent_histories(length: usize) -> BigUint {
    let step = |(yes, no): (BigUint, BigUint), at: usize| {
        let (yes, no) = (&yes * 2u32 + &no, yes + no);
        if at.is_multiple_of(3) { (yes, no * 2u32) } else { (yes * 2u32, no) }
    };
    let (yes, no) = (0..length).fold((1u32.into(), 1u32.into()), step);
    yes + no
}

/// An even number of heads, in an accumulator that nothing forces until the end.
fn parity(coins: usize) -> String {
    format!(
        r"{BASICS}let xor = \a b. !a (!b no yes) !b;
{} (\k even. (!k (xor yes !even) + !k (xor no !even))) (\even. !even ok fail) yes",
        doubled(coins)
    )
}
