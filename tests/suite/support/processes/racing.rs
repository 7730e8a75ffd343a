//! Processes in which the order of threads shows, around the channel that a merged call answers on.

use super::{Arithmetic, Choices, Writer};

/// Two actions that meet on `C`, each before the rest `K` of its side. `Z` is a new name.
const EXCHANGES: &[[&str; 2]] = &[
    ["put C(1). K", "get C(Z). K"],
    ["some C. K", "await C(). K"],
    ["select C go. K", "case C {go: K}"],
    ["send C(Z). (close Z | K)", "recv C(Z). (K | wait Z. L)"],
    ["send C(Z). K", "recv C(Z). K"],
    // A label that is not there leaves a `none`.
    ["select C go. (L | await C(). L)", "case C {stop: K}"],
];

/// How a side goes on with `K`. `L` writes a number to the log.
const DETOURS: &[&str] = &["K", "K", "(L | K)", "(K | L)", "(K + K)", "(K + (L | K))"];

/// How the call comes to its channel `c` with its first action `K`, on `C`.
const WAYS_TO_THE_BOUNDARY: &[(&str, &str)] = &[
    ("K", "c"),
    ("K", "c"),
    ("(K | 0)", "c"),
    ("(K | ok)", "c"),
    ("new d. (K | link(d, c))", "d"),
    ("new d. (K | link(c, d))", "d"),
    ("new d. (link(c, d) | K)", "d"),
    ("new d. (link(d, c) | K)", "d"),
];

/// How the caller `K` and its call begin. In all but the first, the call has two sums, and others wait.
const STARTS: &[&str] = &[
    "K | (answer(c) + answer(c))",
    "K | (answer(c) + answer(c))",
    "(put r(0). 0 + 0) | new g, h. (wait g. K | (close h + close h) | (wait h. answer(c) + wait h. answer(c))
      | (close g + close g))",
    "new g, h. ((put r(0). 0 + 0) | wait g. K | (close h + close h) | wait h. answer(c)
      | (0 + 0) | (close g + close g))",
];

/// A caller that waits through some choices, and then races with its call for the free name `r`.
pub fn racing_process(choices: &mut Choices<'_>) -> String {
    let mut writer = Writer::new(choices, Arithmetic::Total);
    let (caller, answers) =
        if writer.below(3) == 0 { writer.any_sides() } else { writer.logging_sides() };
    let start = writer.pick(STARTS).replace('K', &caller);
    format!(
        "def link(a, b) = [a <-> b];\n{}def answer(c) = {};\nnew c. ({start})",
        writer.declarations,
        answers.join(" + ")
    )
}

impl Writer<'_, '_> {
    /// The caller passes on its log in the first exchange, so the two share only `c` until then.
    fn logging_sides(&mut self) -> (String, Vec<String>) {
        let mut exchanges = vec![["recv C(l). K", "send C(l). (link(l, r) | K)"]];
        if self.below(2) == 0 {
            exchanges[0] = ["send C(l). K", "recv C(l). (link(l, r) | K)"];
        }
        for _ in 0..self.below(3) {
            let [one, other] = self.pick(EXCHANGES);
            exchanges.push(if self.below(2) == 0 { [one, other] } else { [other, one] });
        }
        let side = |which: usize| exchanges.iter().map(|it| it[which]).collect::<Vec<_>>();
        let caller = self.side(&side(1), "c", "r");
        let answer = |_| {
            let (way, channel) = self.pick(WAYS_TO_THE_BOUNDARY);
            way.replace('K', &self.side(&side(0), channel, "l"))
        };
        (caller, (0..3).map(answer).collect())
    }

    fn side(&mut self, actions: &[&str], channel: &str, log: &str) -> String {
        let Some((action, later)) = actions.split_first() else { return self.log(log) };
        let (detour, name) = (self.pick(DETOURS), self.name("z"));
        let fill = |letter| match letter {
            'K' => self.side(later, channel, log),
            'L' => self.log(log),
            'C' => channel.into(),
            'Z' => name.clone(),
            other => other.to_string(),
        };
        action.replace('K', detour).chars().map(fill).collect()
    }

    fn log(&mut self, log: &str) -> String {
        format!("put {log}({}). 0", self.below(10))
    }

    /// They keep to no protocol, and make no call.
    fn any_sides(&mut self) -> (String, Vec<String>) {
        let [c, r] = ["c", "r"].map(String::from);
        self.declarations +=
            "def f(a, b, n: int) = [a <-> b];\ndef g(a, b, n: int) = await a(b). 0;\n";
        let first = self.pick(&["await c(r). K", "some c. K", "recv c(y). K", "case c {go: K}"]);
        let caller = first.replace('K', &self.any_process(3, &[c.clone(), r], &[]));
        let answer = |_| {
            let names = [c.clone(), "d".into()];
            let [left, right] = [2, 2].map(|depth| self.any_process(depth, &names, &[]));
            format!("new d. ({left} | {right})")
        };
        (caller, (0..2).map(answer).collect())
    }
}
