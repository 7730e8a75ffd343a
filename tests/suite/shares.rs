//! `run --shares` and `--plot`.

use crate::support::lampi;

const THIRDS: &str = "ok + fail + ok + fail + fail + fail";

#[test]
fn each_outcome_gets_its_fraction_in_lowest_terms() {
    let run = lampi(&["run", "--shares", "-e", THIRDS]).expect(0);
    assert_eq!(run.stdout, "4 * fail  -- 2/3\n2 * ok  -- 1/3\n");
    let json = lampi(&["run", "--shares", "--json", "-e", THIRDS]).expect(0).json();
    assert_eq!(
        json["outcomes"][1],
        serde_json::json!({"term": "ok", "count": "2", "share": "1/3"})
    );
    assert_eq!(lampi(&["run", "--shares", "-e", "ok"]).stdout, "ok  -- 1\n");
}

#[test]
fn shares_of_a_partial_result_say_so() {
    let endless = r"ok + (\x. !x !x) (\x. !x !x)";
    let run = lampi(&["run", "--shares", "--fuel", "100", "-e", endless]).expect(3);
    assert!(
        run.stderr.contains("the shares are of the summands that were found"),
        "{}",
        run.stderr
    );
}

fn plot(text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shares.svg");
    lampi(&["run", "--lang", "rlam", "--plot", path.to_str().unwrap(), "-e", text]).expect(0);
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn a_plot_names_each_outcome_and_its_share() {
    let svg = plot(&format!("{THIRDS} + !script <!a> + !script <!a>"));
    for text in ["1/2 (50.00%)", "1/4 (25.00%)", "fail", "script[1] ⟨a[1]⟩"] {
        assert!(svg.contains(text), "{text}: {svg}");
    }
}

#[test]
fn a_plot_of_many_outcomes_puts_the_rarest_together() {
    let names: Vec<_> = (0..1000).map(|index| format!("!a{index}")).collect();
    let svg = plot(&names.join(" + "));
    assert!(svg.contains("200 rarer outcomes") && svg.contains("20.00%"));
}
