//! Processes that are written by hand, on the scheduler and by the reference reduction.

use crate::support::{Run, lampi, text_of};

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

fn run(flags: &[&str], process: &str) -> Run {
    lampi(&[&["run", "--lang", "spi", "--timeout", "120", "-e", process], flags].concat())
}

#[test]
fn the_outside_accepts_numbers_and_names() {
    gives(
        "put r(6 * 7). send r(a). (select a hello. close a | close r)",
        &["r: 42 (hello close) close"],
    );
    gives("send r(a). send a(b). send r(c). (put b(-1). 0 | close c)", &["r: ((-1)) (close)"]);
    gives("send r(a). 0", &["r: ()"]);
    gives("send r(a). (put a(1). 0 + put a(2). 0 + put a(1). 0)", &["2 * r: (1)", "r: (2)"]);
    gives("send r(a). wait a. 0", &["r: (); stuck"]);
    gives("put r(1). 0 | get r(n). put s(n + 1). 0", &["s: 2"]);
}

#[test]
fn names_that_are_sent_may_nest_to_any_depth() {
    let nest =
        "def nest(r, n) = if n == 0 then close r else send r(a). nest(a, n - 1); nest(r, 100000)";
    let expected = format!("r: {}close{}\n", "(".repeat(100_000), ")".repeat(100_000));
    assert!(run(&[], nest).expect(0).stdout == expected);
}

#[test]
fn a_definition_that_calls_itself_starves_no_other_thread() {
    let definitions =
        "def spin(n) = spin(1 - n); def count(n) = if n == 0 then (0 + ok) else count(n - 1);";
    for main in ["spin(0) | count(20000)", "count(20000) | spin(0) | spin(1)"] {
        for jit in ["off", "always"] {
            let run = run(&["--find-ok", "--jit", jit], &format!("{definitions} {main}"));
            assert_eq!(run.expect(0).stdout, "ok\n");
        }
    }
}

#[test]
fn threads_that_a_loop_leaves_behind_do_not_pile_up() {
    let litter = "def litter(n) = if n == 0 then ok else new c. (litter(n - 1) | close c | wait c. 0); litter(1500000)";
    assert_eq!(run(&["--max-memory", "24M"], litter).expect(0).stdout, "ok\n");
}

#[test]
fn a_loop_after_a_choice_runs_in_constant_memory() {
    let talk =
        "def ping(c, n) = if n == 0 then select c stop. 0 else select c more. ping(c, n - 1);
                def pong(c) = case c {more: pong(c), stop: ok};
                new c. (pong(c) | (ping(c, 1000000) + ping(c, 1)))";
    assert_eq!(run(&["--max-memory", "8M", "--jit", "off"], talk).expect(0).stdout, "2 * ok\n");
}

#[test]
fn a_process_is_followed_as_it_goes() {
    let follow = |process| run(&["--follow"], process);
    let sends = follow("put r(42). send r(a). select a hello. close a | close s").expect(0);
    assert_eq!(sends.stdout, "r: 42\ns: close\nr: (r.1)\nr.1: hello\nr.1: close\n");
    assert_eq!(follow("some r. (ok | wait r. 0)").expect(0).stdout, "r: some\nok; stuck\n");
    for (process, cause) in [("put r(1). (0 + 0)", "choice"), ("put r(1). put r(1 / 0). 0", "zero")]
    {
        let ended = follow(process).expect(1);
        assert!(ended.stdout == "r: 1\n" && ended.stderr.contains(cause), "{ended:?}");
    }
    let json = run(&["--follow", "--json"], "put r(1). 0").expect(0).stdout;
    assert_eq!(
        json,
        "{\"name\": \"r\", \"word\": \"1\"}\n{\"outcomes\": [], \"complete\": true}\n"
    );
    assert!(lampi(&["run", "--follow", "-e", "ok"]).expect(1).stderr.contains("is a term"));
}

#[test]
fn an_endless_process_is_followed_in_constant_memory() {
    let from = "def from(r, n) = put r(n). from(r, n + 1);";
    let flags = ["--follow", "--fuel", "500000", "--max-memory", "8M"];
    let alone = run(&flags, &format!("{from} from(r, 0)")).expect(3);
    assert!(alone.stdout.lines().count() >= 500_000 && alone.stderr.contains("fuel"));
    let beside_a_loop = run(&flags, &format!("{from} def spin() = spin(); spin() | from(r, 0)"));
    assert!(beside_a_loop.expect(3).stdout.starts_with("r: 0\nr: 1\nr: 2\n"));
}

#[test]
fn a_deadlock_is_explained_after_its_threads_were_collected() {
    let late = "def idle(n) = if n == 0 then 0 else new c. (close c | wait c. idle(n - 1));
                0 + new x, y. (wait x. close y | wait y. close x | idle(200000))";
    let stuck = run(&[], late).expect(0);
    assert_eq!(stuck.stdout, "0\nstuck\n");
    assert!(stuck.stderr.contains("`wait x` -> `wait y` -> `wait x`"), "{}", stuck.stderr);
}

#[test]
fn a_fault_beside_an_encoded_term_has_its_source_line() {
    let encoded = lampi(&["emit", "spi", "-e", r"\x. x"]).stdout;
    let body = encoded.strip_prefix("term u;").unwrap().replace('\n', " ");
    let failed = run(
        &[],
        &format!("term u; ({body})\n| new x. (select x byu. close x | case x {{buy: wait x. 0}})"),
    );
    assert!(failed.expect(1).stderr.contains(":2:11"));
}

#[test]
fn a_fault_in_bytecode_points_into_its_listing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("p.spb");
    let file = file.to_str().unwrap();
    for (process, status, says) in
        [("put r(1 % 0). 0", 1, "see line 0"), ("new x. wait x. 0", 0, "see line 1: `wait x`")]
    {
        lampi(&["compile", "--lang", "spi", "-e", process, "-o", file]).expect(0);
        assert!(lampi(&["run", file]).expect(status).stderr.contains(says), "{process}");
    }
}

#[test]
fn bench_has_a_jit_row_only_if_something_was_compiled() {
    let has_row = |n: u32| {
        let count = format!("def count(n) = if n == 0 then ok else count(n - 1); count({n})");
        lampi(&["bench", "--lang", "spi", "--runs", "1", "-e", &count])
            .expect(0)
            .stdout
            .contains("JIT")
    };
    assert_eq!([has_row(3), has_row(1_000_000)], [false, cfg!(feature = "jit")]);
}
