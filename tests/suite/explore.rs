//! `lampi explore`, as far as it can be tested without a browser. The rest is in `tests/page`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde_json::Value;

use crate::support::{OMEGA, Run, command, for_all, in_repository, lampi};
use crate::theorems::small_term;

const ORDERS: &str = r"(\x. x <x>) <a, b>";
const DATA: &str = r#"<script id="data" type="application/json">"#;

fn html(words: &[&str]) -> String {
    lampi(&[&["explore", "--timeout", "600", "-o", "-"], words].concat()).expect(0).stdout
}

fn page(words: &[&str]) -> Value {
    let html = html(words);
    serde_json::from_str(html.split_once(DATA).unwrap().1.split_once("</script>").unwrap().0)
        .unwrap()
}

fn process(text: &str) -> Value {
    page(&["--lang", "spi", "-e", text])
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

fn entry<'a>(page: &'a Value, table: &str, position: &Value) -> &'a Value {
    &page["tables"][table][number(position)]
}

fn leaves(page: &Value) -> Vec<String> {
    let leaves = list(&page["summands"]).iter().filter(|row| row["is_leaf"] == true);
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    leaves.map(|row| format!("{} * {}", text(&row["count"]), text(&row["text"]))).collect()
}

/// The rules of the steps that end at each frame, at one of the three levels.
fn rules(page: &Value, run: usize, level: usize) -> String {
    let frames = list(&page["runs"][run]["frames"])[1..].iter();
    let ends = frames.filter(|frame| number(&frame["ended"]) > level);
    ends.map(|frame| entry(page, "steps", &frame["steps"][level])["rule"].as_str().unwrap())
        .join(" ")
}

#[test]
fn a_page_has_the_steps_that_verify_matches() {
    let (page, steps) = (page(&["-e", ORDERS]), lampi(&["verify", "--steps", "-e", ORDERS]).stdout);
    let matched = steps.split("  both arrive at a common").next().unwrap().lines();
    let reductions = matched.filter(|line| line.starts_with("  RS:")).map(|line| &line[13..]);
    let reductions = reductions.map(|line| line.trim_end_matches(" (in 2 summands)")).join(" ");
    for run in 0..2 {
        assert_eq!(rules(&page, run, 2), "R:Beta R:FetchL");
        assert_eq!(rules(&page, run, 1), "RS:Beta RS:Ex-Sub RS:FetchL");
        assert_eq!(rules(&page, run, 0), reductions);
    }
    assert_eq!(leaves(&page), ["1 * a ⟨x⟩ {⟨b⟩/x}", "1 * b ⟨x⟩ {⟨a⟩/x}"]);
}

#[test]
fn every_frame_is_whole_and_the_counts_are_those_of_a_run() {
    for_all(30, |mut choices, mix| {
        let text = small_term(&mut choices);
        let page = page(&["-e", &text]);
        for run in list(&page["runs"]) {
            for frame in list(&run["frames"]) {
                let cards = list(&frame["cards"]).iter().map(|card| entry(&page, "cards", card));
                let ids: BTreeSet<_> = cards.clone().map(|card| number(&card["id"])).collect();
                assert!(
                    ids.iter().map(|&id| run["layout"]["places"][id].to_string()).all_unique(),
                    "{text}"
                );
                let ends = list(&frame["edges"])
                    .iter()
                    .flat_map(|it| list(&entry(&page, "edges", it)["ends"]));
                assert!(ends.map(number).all(|end| ids.contains(&end)), "{text}");
                // Only a server that the term has dropped may come from nowhere.
                let mut threads =
                    cards.filter(|card| !card["text"].is_null() && card["kind"] != "server");
                assert!(threads.all(|card| !card["origin"].is_null()), "{text}");
            }
        }
        mix.note("several summands", leaves(&page).len() > 1);
        mix.note("a whole page", list(&page["cuts"]).is_empty());
        if list(&page["cuts"]).is_empty() {
            let count = |row: &Value| row["count"].as_str().unwrap().parse::<u64>().unwrap();
            let run = lampi(&["run", "--lazy", "--json", "-e", &text]).json();
            assert_eq!(
                count(&page["summands"][0]),
                list(&run["outcomes"]).iter().map(count).sum::<u64>(),
                "{text}"
            );
        }
    });
}

#[test]
fn each_of_the_papers_examples_takes_under_a_megabyte() {
    let examples = std::fs::read_dir(in_repository("examples/paper")).unwrap();
    let sizes: BTreeMap<_, _> = examples
        .map(|file| file.unwrap().path().display().to_string())
        .map(|path| (html(&[&path]).len(), path))
        .collect();
    assert!(sizes.len() > 15 && sizes.keys().all(|&size| size < 1_000_000), "{sizes:#?}");
}

#[test]
fn a_page_is_the_same_each_time_and_names_no_other_file() {
    let page = html(&["-e", ORDERS]);
    assert!(page == html(&["-e", ORDERS]));
    let page = page.replace("http://www.w3.org/2000/svg", "").replace(r#"href="data:,""#, "");
    for reference in ["http:", "https:", "src=", "href=", "url(", "@import"] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
fn a_users_text_cannot_end_the_data() {
    let text = "-- </script><!-- /* script */ /* data */\nok";
    assert_eq!(page(&["-e", text])["source"], text);
    assert_eq!(html(&["-e", text]).matches("</script>").count(), 2);
}

#[test]
fn an_endless_run_and_a_wide_sum_are_cut() {
    let run =
        lampi(&["explore", "-e", OMEGA, "--timeout", "600", "--steps", "3", "-o", "-"]).expect(0);
    assert!(
        run.stderr.contains("the page is cut short: the run goes on past 3 steps"),
        "{}",
        run.stderr
    );
    let endless = page(&["-e", OMEGA, "--steps", "3"]);
    assert_eq!(rules(&endless, 0, 2), "R:Beta R:Fetch! R:Beta");
    assert_eq!(endless["runs"][0]["ending"]["kind"], "cut");

    let wide = page(&["-e", &["ok"; 60].join(" + ")]);
    assert_eq!(leaves(&wide).len(), 48);
    assert_eq!(wide["cuts"][0], "only 48 summands are followed, and not 12 others");
}

#[test]
fn a_bag_with_too_many_orders_still_has_a_page_and_a_graph() {
    let text = format!(r"(\x. ok) <{}>", ["ok"; 12].join(", "));
    let page = page(&["-e", &text]);
    assert!(page["cuts"][0].as_str().unwrap().ends_with("its largest bag has 12 linear resources"));
    assert!(list(&page["runs"]).is_empty() && !list(&page["bytecode"]).is_empty());
    let graph = lampi(&["emit", "spi", "--format", "dot", "-e", &text]).expect(0).stdout;
    assert_eq!(graph.matches(r"\nawait a").count(), 12, "{graph}");
}

#[test]
fn a_process_has_the_outcomes_of_its_run() {
    let coin = "examples/processes/coin.spi";
    let outcomes =
        lampi(&["run", coin]).stdout.lines().map(|line| format!("1 * {line}")).collect_vec();
    assert_eq!(leaves(&page(&[coin])), outcomes);

    let count =
        "def count(n, r) = if n == 2 then put r(n * 21). close r else count(n + 1, r); count(1, r)";
    let page = process(count);
    assert_eq!(rules(&page, 0, 0), "Repl If Repl If Outside Outside");
    assert_eq!(leaves(&page), ["1 * r: 42 close"]);
}

#[test]
fn a_process_that_cannot_go_on_says_why() {
    let ending = |text| {
        let ending = &process(text)["runs"][0]["ending"];
        let [kind, sentence] = ["kind", "sentence"].map(|field| ending[field].as_str().unwrap());
        format!("{kind} of {}: {sentence}", list(&ending["cycle"]).len())
    };
    assert_eq!(
        ending("new w, x, y. (wait w. 0 | wait x. (close y | close w) | wait y. close x)"),
        "deadlock of 2: Thread 2 waits on x for thread 3; thread 3 waits on y for thread 2."
    );
    assert_eq!(
        ending("new x. wait x. ok"),
        "stuck of 0: Thread 1 waits on x, where nothing will answer."
    );
    assert_eq!(
        ending("new x. (close x | some x. 0)"),
        "error of 2: A protocol error: “close x” and “some x” do not match."
    );
    assert_eq!(
        ending("put r(1 / 0). close r"),
        "error of 0: The run ends with an error: division by zero."
    );
}

#[test]
fn the_page_goes_beside_its_source_and_never_over_it() {
    let folder = tempfile::tempdir().unwrap();
    let explore =
        |words: &[&str]| Run::of(command().current_dir(&folder).arg("explore").args(words));
    std::fs::write(folder.path().join("term.rlam"), ORDERS).unwrap();
    assert_eq!(explore(&["term.rlam"]).expect(0).stderr, "wrote term.html\n");
    assert!(std::fs::read_to_string(folder.path().join("term.html")).unwrap().contains(DATA));
    assert!(
        explore(&["term.rlam", "-o", "./term.rlam"])
            .expect(2)
            .stderr
            .contains("overwrite its source")
    );
    assert!(explore(&["-e", "ok"]).expect(2).stderr.contains("pass `-o OUT.html` or `--open`"));
    assert!(explore(&["-e", "(", "-o", "term.html"]).expect(1).stdout.is_empty());
    assert!(std::fs::read_to_string(folder.path().join("term.html")).unwrap().contains(DATA));
}

#[cfg(unix)]
#[test]
fn open_hands_the_page_to_the_browser() {
    let folder = tempfile::tempdir().unwrap();
    let open = |browser: &str| {
        let mut command = command();
        command.env("TMPDIR", folder.path()).env("BROWSER", browser);
        Run::of(command.args(["explore", "--open", "-e", "ok"]))
    };
    // As a browser, `rm` shows which file it was given.
    assert!(open("rm").expect(0).stderr.contains(&*folder.path().to_string_lossy()));
    let is_empty = |_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        std::fs::read_dir(&folder).unwrap().next().is_none()
    };
    assert!((0..3000).any(is_empty));
    assert!(open("/no/such/browser").expect(1).stderr.contains("cannot start a browser for"));
}

#[test]
fn the_graph_is_printed_for_graphviz() {
    let dot = |words: &[&str]| {
        let text = lampi(&[&["emit", "spi", "--format", "dot"], words].concat()).expect(0).stdout;
        assert!(layout::gv::DotParser::new(&text).process().is_ok(), "{text}");
        text
    };
    let served =
        dot(&["--lang", "spi", "-e", "new s. (serve s(c). close c | call s(c). wait c. close r)"]);
    assert_eq!(
        served,
        r#"graph process {
  rankdir=LR;
  s1_0 [label="thread 1\ncall s(c)", shape=box, style=rounded];
  s1_1 [label="server 2\nserve s(c)", shape=box3d];
  s1_2 [label="outside\nr", shape=ellipse];
  s1_0 -- s1_1 [label="s", style=dashed];
  s1_0 -- s1_2 [label="r"];
}
"#
    );
    let orders = dot(&["-e", ORDERS]);
    assert!(orders.contains("summand 2 of 2") && orders.contains("bag ⟨b1, a1⟩"), "{orders}");
    lampi(&["emit", "term", "--format", "dot", "-e", "ok"]).expect(2);
}

#[test]
fn an_ordinary_term_has_its_beta_steps_and_their_diagrams() {
    let beta = &page(&["--lang", "lam", "-e", r"(\x. x) (\x y. x)"])["beta"];
    assert_eq!(
        list(beta).iter().map(|state| &state["text"]["text"]).collect_vec(),
        ["(λx. x) (λx y. x)", "λx y. x"]
    );
    assert_eq!(beta[1]["step"]["rule"], "beta");
    // A line down from the first of two bars, as Tromp draws K.
    assert_eq!(beta[1]["diagram"]["paths"], serde_json::json!(["M1 0V4M0 2H2M0 0H2", "", ""]));
    assert_eq!(beta[0]["diagram"]["paths"][2], "M4 0V4M3 2H5M3 0H5M4 4V4H1");
    assert!(list(&page(&["-e", ORDERS])["beta"]).is_empty());
}
