//! The counting programs that are in `.spi`.

use super::{Family, closed_walks, joined, middle_throws, walks_on_a_cycle};

pub const PROCESS_FAMILIES: [Family; 13] = [
    Family { name: "process walks", program: process_walks, ok: closed_walks },
    Family { name: "process dice", program: process_dice, ok: middle_throws },
    Family {
        name: "process chain",
        program: |n| process_cycle(n, CHOOSING_FIRST),
        ok: walks_on_a_cycle,
    },
    Family {
        name: "process pipeline",
        program: |n| process_cycle(n, ALL_AT_ONCE),
        ok: walks_on_a_cycle,
    },
    Family {
        name: "process coins",
        program: |n| process_cycle(n, WITH_A_COIN),
        ok: walks_on_a_cycle,
    },
    Family { name: "process network", program: network, ok: walks_on_a_cycle },
    Family { name: "process dataflow", program: dataflow, ok: middle_throws },
    Family { name: "process tree", program: |n| tree(n, ["a", "b"]), ok: middle_throws },
    Family { name: "process mirrored tree", program: |n| tree(n, ["b", "a"]), ok: middle_throws },
    Family { name: "process stack", program: stack, ok: closed_walks },
    Family { name: "process list", program: list, ok: walks_on_a_cycle },
    Family { name: "process ring", program: ring, ok: walks_on_a_cycle },
    Family { name: "process idle", program: beside_idle_threads, ok: |_| closed_walks(IDLE_STEPS) },
];

const IDLE_STEPS: usize = 100;

fn process_walks(steps: usize) -> String {
    format!(
        "def walk(steps, height) = if height < 0 then 0
  else if steps == 0 then (if height == 0 then ok else 0)
  else (walk(steps - 1, height + 1) + walk(steps - 1, height - 1));
walk({steps}, 0)"
    )
}

/// A server throws each die.
fn process_dice(count: usize) -> String {
    format!(
        "def throw(die, n, sum) = if n == 0 then (if sum == {} then ok else 0)
  else call die(c). get c(face). wait c. throw(die, n - 1, sum + face);
new die. (serve die(c). ({}) | throw(die, {count}, 0))",
        count * 7 / 2,
        faces(),
    )
}

fn faces() -> String {
    joined(6, " + ", |face| format!("put c({}). close c", face + 1))
}

/// Each die has a thread of its own from the start, and so has each addition.
fn dataflow(count: usize) -> String {
    format!(
        "def die(c) = {};
def add(in, c, out) = get in(sum). wait in. get c(face). wait c. put out(sum + face). close out;
def row(in, n) = if n == 0 then get in(sum). wait in. (if sum == {} then ok else 0)
  else new c, out. (die(c) | add(in, c, out) | row(out, n - 1));
new in. (put in(0). close in | row(in, {count}))",
        faces(),
        count * 7 / 2,
    )
}

/// Each half of the dice is thrown in parallel with the other, and the two sums are read in this order.
fn tree(count: usize, [first, second]: [&str; 2]) -> String {
    format!(
        "def sum(c, n) = if n == 1 then ({}) else new a, b. (sum(a, n / 2) | sum(b, n - n / 2)
  | get {first}(x). wait {first}. get {second}(y). wait {second}. put c(x + y). close c);
new c. (sum(c, {count}) | get c(sum). wait c. if sum == {} then ok else 0)",
        faces(),
        count * 7 / 2,
    )
}

/// The height of the walk is a stack of threads.
fn stack(steps: usize) -> String {
    format!(
        "def bottom(s) = case s {{pop: select s empty. close s}};
def cell(s, below) = case s {{pop: select s one. [s <-> below]}};
def walk(s, n) = if n == 0 then select s pop. case s {{empty: wait s. ok, one: drop(s)}}
  else (new top. (cell(top, s) | walk(top, n - 1))
    + select s pop. case s {{empty: wait s. 0, one: walk(s, n - 1)}});
def drop(s) = select s pop. case s {{empty: wait s. 0, one: drop(s)}};
new s. (bottom(s) | walk(s, {steps}))"
    )
}

/// A walk of a fixed length, whose end would wake a chain of this many threads. Only the end at zero does.
fn beside_idle_threads(threads: usize) -> String {
    format!(
        "def chain(c, n) = if n == 0 then wait c. ok else new d. (chain(d, n - 1) | wait c. close d);
def walk(c, steps, height) = if height < 0 then 0
  else if steps == 0 then (if height == 0 then close c else 0)
  else (walk(c, steps - 1, height + 1) + walk(c, steps - 1, height - 1));
new c. (chain(c, {threads}) | walk(c, {IDLE_STEPS}, 0))"
    )
}

/// Ways to take a step from the place that `after(c, n - 1)` gives.
const CHOOSING_FIRST: &str =
    "(new c. (after(c, n - 1) | move(c, out, 1)) + new c. (after(c, n - 1) | move(c, out, 4)))";
const ALL_AT_ONCE: &str = "new c. (after(c, n - 1) | (move(c, out, 1) + move(c, out, 4)))";
const WITH_A_COIN: &str = "new coin. ((put coin(1). close coin + put coin(4). close coin)
    | get coin(by). wait coin. new c. (after(c, n - 1) | move(c, out, by)))";

fn process_cycle(steps: usize, step: &str) -> String {
    format!(
        "def move(c, out, by) = get c(place). wait c. put out((place + by) % 5). close out;
def after(out, n) = if n == 0 then put out(0). close out else {step};
new c. (after(c, {steps}) | get c(place). wait c. if place == 0 then ok else 0)"
    )
}

/// The walk on the cycle, written out step by step. Each place is dead after the next step.
fn network(steps: usize) -> String {
    let step = |at| format!("new c. (step(c, x{at}) | get c(x{}). wait c.\n", at + 1);
    format!(
        "def step(c, x) = put c((x + 1) % 5). close c + put c((x + 4) % 5). close c;
new c. (put c(0). close c | get c(x0). wait c.\n{}if x{steps} == 0 then ok else 0{})",
        joined(steps, "", step),
        ")".repeat(steps)
    )
}

/// The same, with a step for each cell of a list of servers.
fn list(steps: usize) -> String {
    format!(
        "def list(l, n) = if n == 0 then serve l(c). select c nil. close c
  else new rest. (list(rest, n - 1) | serve l(c). select c cons. send c(r). ([r <-> rest] | close c));
def walk(l, place) = call l(c). case c {{nil: wait c. if place == 0 then ok else 0,
  cons: recv c(rest). wait c. (walk(rest, (place + 1) % 5) + walk(rest, (place + 4) % 5))}};
new l. (list(l, {steps}) | walk(l, 0))"
    )
}

/// The same, as a token that goes twice round a ring. Each step changes both ends of the state.
fn ring(steps: usize) -> String {
    format!(
        "def node(in, out) = get in(n). get in(place). if n == 0 then (if place == 0 then ok else 0)
  else (pass(in, out, n, place + 1) + pass(in, out, n, place + 4));
def pass(in, out, n, place) = put out(n - 1). put out(place % 5). node(in, out);
def nodes(in, last, n) = if n <= 1 then node(in, last) else new c. (node(in, c) | nodes(c, last, n - 1));
new c. (nodes(c, c, {}) | put c({steps}). put c(0). 0)",
        steps / 2
    )
}
