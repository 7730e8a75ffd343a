//! Processes that are written by hand, on the scheduler and by the reference reduction.

use crate::support::{lampi, text_of};

#[track_caller]
fn gives(process: &str, expected: &[&str]) {
    for level in ["-O0", "-O1"] {
        let run = lampi(&["run", "--lang", "spi", level, "-e", process]).expect(0);
        let mut lines: Vec<_> = run.stdout.lines().collect();
        lines.sort_unstable();
        assert_eq!(lines, expected, "{process}");
    }
    lampi(&["verify", "--lang", "spi", "-e", process]).expect(0);
}

#[test]
fn each_rule_reduces() {
    gives("new x. (close x | wait x. ok)", &["ok"]);
    gives(
        "new x. (send x(y). (close y | close x) | recv x(z). wait z. wait x. close r)",
        &["r: close"],
    );
    gives("new x. (select x b. close x | case x {a: 0, b: wait x. ok})", &["ok"]);
    gives("new x. ([x <-> r] | select x 7. close x)", &["r: 7 close"]);
    gives("new x. (some x. close x | await x(r). wait x. some r. close r)", &["r: some close"]);
    gives("new x. (none x | await x(r, s). ok)", &["r: none; s: none"]);
    gives("new x. (serve x(y). close y | call x(a). call x(b). wait a. wait b. ok)", &["ok"]);
    gives("ok + 0 + ok", &["0", "2 * ok"]);
    gives("permute a, b. (close a | none b)", &["a: close; b: none", "a: none; b: close"]);
}

#[test]
fn a_label_that_is_not_offered_leaves_none() {
    gives("new x. (select x c. await x(r). 0 | case x {a: 0})", &["r: none"]);
}

#[test]
fn only_a_server_may_be_left_waiting() {
    gives("new x. serve x(y). close y", &["0"]);
    gives("new x, y. (wait x. close y | wait y. close x)", &["stuck"]);
}

#[test]
fn the_examples_run() {
    let tosses = ["heads", "tails"].map(|first| {
        ["heads", "tails"]
            .map(|second| format!("first: some {first} close; second: some {second} close"))
    });
    let tosses: Vec<_> = tosses.as_flattened().iter().map(String::as_str).collect();
    gives(&text_of("examples/processes/coin.spi"), &tosses);
    gives(&text_of("examples/processes/failure.spi"), &["r: none", "r: some close"]);
}

#[test]
fn an_encoded_term_may_stand_beside_a_process() {
    let encoded = lampi(&["emit", "spi", "-e", r"(\x. x <x>) <a, b>"]).stdout;
    let body = encoded.strip_prefix("term u;").unwrap();
    gives(
        &format!("term u; ({body}) | (0 + new x. (close x | wait x. 0))"),
        &["2 * a <b>", "2 * b <a>"],
    );
}

#[test]
fn a_server_that_calls_itself_starves_no_other_thread() {
    let endless = "new s. (serve s(x). call s(y). 0 | call s(z). 0)";
    let success = "new t. (serve t(x). (0 + ok) | call t(y). 0)";
    for process in [format!("{endless} | {success}"), format!("{success} | {endless}")] {
        let run = lampi(&["run", "--lang", "spi", "--find-ok", "--timeout", "60", "-e", &process]);
        assert!(run.expect(0).stdout.starts_with("ok"));
    }
}
