//! Terms with many choices and few different states, from a string of choices. The fuzz targets use
//! this file too.
//!
//! They compute with *digits*, the three selectors `\a b c. !a` and so on, and with Church numerals.

use super::generate::Choices;

const DEFINITIONS: &str = r"let d0 = \a b c. !a; let d1 = \a b c. !b; let d2 = \a b c. !c;
let fix = \f. (\x. !f (!x !x)) (\x. !f (!x !x));
let zero = \f x. !x; let succ = \n f x. !f (!n !f !x); let add = \m n f x. !m !f (!n !f !x);
let pred = \n f x. !n (\g h. !h (!g !f)) (\u. !x) (\u. !u);
let two = \z s. !s (\z s. !s (\z s. !z));
let from = fix (\from d p. !p !d (!from (!d d1 d2 d0)));
";

/// In each pattern, `D` stands for a digit, `N` for a numeral and `F` for a linear function of a
/// digit. `V` is a digit that may use one more variable, `v`.
const DIGITS: &[&str] = &[
    "(D + D)",
    "(D + d0 + D)",
    "(D D D D)",
    r"((\v. V) D)",
    r"((\v. !v V V d1) (D + D))",
    r"((\k. D (!k d0) (!k d1) (!k d2)) (\v. V))",
    r"((\k. (!k D + !k (D d1 d2 d0))) (\v. V))",
    r"((\x. x <x <D>>) <F, F>)",
    r"((\x. x <x <x <D>>>) <F, F, F>)",
    // The frames that wait share a bag with the choice above them.
    r"((\x. x F F F <x F F F <x>>) <D, d1, d2>)",
    r"((\x. (\r. r) <x <D>> F F F <x <D>>) <F, F>)",
    // Values that hold an open bag, alone and beside others.
    r"((((\x y. x <x <!y>>) <F, F>) + (\y. !y) + (\y. D)) D)",
    r"((((\x. x <\y. x <x <!y>>>) <\r. r, \r. r, \r y. r (!y d1 d2 d0)>) + (\y. !y)) D)",
    r"(N (\v. V) D)",
    r"(N (\v. (!v d1 d2 d0 + !v)) D)",
    // A local cycle, an endless stream, and a thunk that never ends.
    r"((\v. fix (\go n d. !n !d (\m. (!go !m V + !go !m (!d d1 d0 d2)))) two !v) D)",
    r"((\s. (!s + !s (\h t. !t)) (\h t. (!h + !t (\h t. !h)))) (from D))",
    r"((\u. (d0 + d1) D D !u) ((\x. !x !x) (\x. !x !x)))",
];
const LEAVES: &[&str] = &["d0", "d1", "d2", "(d0 + d1)", "(d2 + d1 + d2)", "(d0 + d0)"];
const ODD_LEAVES: &[&str] = &["ok", "fail", "!a", "(ok <!a, !b>)", r"(\a. a)"];
const FUNCTIONS: &[&str] =
    &[r"(\r. r)", r"(\r. r d1 d2 d0)", r"(\r. r d0 d2 d1)", r"(\r. r D d0 d0)", r"(\r. (r + r))"];
const NUMERALS: &[&str] = &[
    "(succ (succ N))",
    "(succ N)",
    "(pred N)",
    "(add N N)",
    "(N + N)",
    "(D N N zero)",
    r"((\k. (!k (succ (pred N)) + !k (pred (succ N)))) (\n. (!n + succ !n)))",
];
const WHOLES: &[&str] = &[
    "D ok fail !a",
    "D ok fail !a",
    "D",
    "N",
    "!f <D, D>",
    "!f <; D> <D>",
    r"!f (!g D + D) <D>",
    r"\g. (\x. !g <x> <x D D D> <D>) <D, D>",
    r"\f. N (\r. (!f <!r> + !r)) D",
];

/// A term that ends, and has at most some thousands of summands as a rule.
pub fn repeating(choices: &mut Choices<'_>) -> String {
    let whole = pick(choices, WHOLES);
    format!("{DEFINITIONS}{}", fill(choices, whole, 2, false))
}

fn pick(choices: &mut Choices<'_>, patterns: &[&'static str]) -> &'static str {
    patterns[choices.below(patterns.len())]
}

fn fill(choices: &mut Choices<'_>, pattern: &str, depth: u32, has_variable: bool) -> String {
    let hole = |letter: char| {
        let has_variable = has_variable || letter == 'V';
        let is_leaf = depth == 0 || depth == 1 && choices.below(3) == 0;
        let pattern = match letter {
            'D' | 'V' if !is_leaf => pick(choices, DIGITS),
            'D' | 'V' if has_variable && choices.below(2) == 0 => "!v",
            'D' | 'V' if choices.below(24) == 23 => pick(choices, ODD_LEAVES),
            'D' | 'V' => pick(choices, LEAVES),
            'N' if is_leaf => pick(choices, &["zero", "(succ zero)", r"(\f x. !f (!f !x))"]),
            'N' => pick(choices, NUMERALS),
            'F' => pick(choices, FUNCTIONS),
            other => return other.to_string(),
        };
        fill(choices, pattern, depth.saturating_sub(1), has_variable)
    };
    pattern.chars().map(hole).collect()
}

const PROCESS_DEFINITIONS: &str = "def coin(c) = (put c(0). close c + put c(1). close c);
def sum(c, n, total) = if n == 0 then put c(total). close c
  else (sum(c, n - 1, total) + sum(c, n - 1, (total + 1) % 3));
def after(c, n) = if n == 0 then coin(c)
  else (new d. (after(d, n - 1) | get d(x). wait d. put c((x + 1) % 3). close c)
      + new d. (get d(x). wait d. put c(2 * x % 3). close c | after(d, n - 1)));
def halves(c, n) = if n == 1 then coin(c) else new a, b. (halves(a, n - 1) | halves(b, n - 1)
  | get a(x). wait a. get b(y). wait b. put c(x + y). close c);
";

/// Each puts a number on `o` and closes it, as a rule. `P` and `Q` do the same on `a` and on `b`,
/// and `O` on `o`. `s` is a server that does, and `v` is a number.
const ANSWERS: &[&str] = &[
    "(O + O)",
    "new a. (P | get a(v). wait a. O)",
    "new a. (get a(v). wait a. O | P)",
    "new a, b. (P | Q | get a(x). get b(y). wait a. wait b. put o((x + y) % 3). close o)",
    "new a, b. (P | Q | get b(x). wait b. get a(y). wait a. put o((x + 2 * y) % 3). close o)",
    "new a, b. (Q | get b(x). wait b. P | get a(v). wait a. O)",
    "new a, b. (P | Q | permute a, b. get a(v). wait a. get b(y). wait b. O)",
    "new a. (P | [a <-> o])",
    "new a. ([o <-> a] | P)",
    "new a. ((select a left. P + select a right. P + select a left. P) | case a {left: [a <-> o], right: get a(v). wait a. O})",
    "new a. ((some a. P + none a) | await a(). get a(v). wait a. O)",
    "new t. (serve t(a). P | call t(b). get b(x). wait b. call t(b). get b(v). wait b. O)",
    "if v == 1 then O else O",
    // What a call may do beside its answer.
    "(O | (ok + 0))",
    "(O | new z. (wait z. 0 + 0))",
    "new z. ((close z + 0) | O | (wait z. 0 + 0))",
    "new a, z. ((P | (close z + close z)) | get a(v). wait a. wait z. O)",
];
const PLAIN_ANSWERS: &[&str] = &[
    "put o(v). close o",
    "coin(o)",
    "sum(o, 2, v)",
    "after(o, 2)",
    "halves(o, 2)",
    "call s(c). [c <-> o]",
    "(put o(1). close o + put o(1). close o)",
    "put o(v). (close o + close o)",
];

/// A process with integers that ends, though some of its summands are stuck.
pub fn repeating_process(choices: &mut Choices<'_>) -> String {
    let around =
        "new s, n. (serve s(c). coin(c) | put n(2). 0 | get n(v). new o. (O | get o(v). wait o.";
    let last =
        pick(choices, &["put r(v). 0", "if v == 0 then ok else 0", "put r(v). sum(q, 2, v)"]);
    let around = around.replace('O', &answer(choices, "o", 3));
    format!("{PROCESS_DEFINITIONS}{around} {last}))")
}

fn answer(choices: &mut Choices<'_>, channel: &str, depth: u32) -> String {
    let is_leaf = depth == 0 || choices.below(4) + 1 > depth as usize + 1;
    let pattern = pick(choices, if is_leaf { PLAIN_ANSWERS } else { ANSWERS });
    let [a, b] = ["a", "b"].map(|stem| format!("{stem}{depth}"));
    let word = |word: &str| {
        let (name, rest) =
            word.split_at(word.find(|it: char| !it.is_alphabetic()).unwrap_or(word.len()));
        let name = match name {
            "O" => answer(choices, channel, depth - 1),
            "P" => answer(choices, &a, depth - 1),
            "Q" => answer(choices, &b, depth - 1),
            "o" => channel.into(),
            "a" => a.clone(),
            "b" => b.clone(),
            other => other.into(),
        };
        name + rest
    };
    format!(
        "({})",
        pattern.split_inclusive(|it: char| !it.is_alphabetic()).map(word).collect::<String>()
    )
}
