//! Sets lampi beside a peer on a row of workloads, and prints the table.

use std::process::{Command, Stdio};

use crate::process::{self, Cost, Fallible};

pub struct Row {
    pub name: String,
    /// One for each series. The peer's is the first, and that of lampi's defaults the last.
    pub medians: Vec<Cost>,
}

/// The median cost of each command, which must print `answer`.
pub fn medians(commands: &mut [Command], answer: &str, runs: usize) -> Fallible<Vec<Cost>> {
    take_turns(commands, runs, |command| measure(command, answer))
}

/// The commands take turns, so that a change in the machine's load touches them all.
pub fn take_turns(
    commands: &mut [Command],
    runs: usize,
    mut measure: impl FnMut(&mut Command) -> Fallible<Cost>,
) -> Fallible<Vec<Cost>> {
    let mut samples = vec![Vec::new(); commands.len()];
    for _ in 0..runs {
        for (command, samples) in commands.iter_mut().zip(&mut samples) {
            samples.push(measure(command)?);
        }
    }
    Ok(samples.iter().map(|costs| Cost::median(costs)).collect())
}

fn measure(command: &mut Command, answer: &str) -> Fallible<Cost> {
    let (cost, output) = process::measure(command.stdin(Stdio::null()))?;
    let output = String::from_utf8_lossy(&output);
    if output != answer {
        return Err(format!("{command:?} printed {output:?}, and the answer is {answer:?}").into());
    }
    Ok(cost)
}

/// The times, and then the memory of the peer and of the default, each with its ratio to the peer's.
pub fn print_table(series: &[&str], rows: &[Row], decimals: usize) {
    let columns = |row: &Row| {
        let (peer, default) = (row.medians[0], row.medians[series.len() - 1]);
        let times = row
            .medians
            .iter()
            .map(|cost| (format!("{:.decimals$} s", cost.seconds), cost.seconds / peer.seconds));
        let sizes = [peer, default]
            .map(|cost| (format!("{:.0} MB", cost.megabytes), cost.megabytes / peer.megabytes));
        times.chain(sizes).collect::<Vec<_>>()
    };
    let table: Vec<_> = rows.iter().map(columns).collect();
    let is_peer = |column: usize| column.is_multiple_of(series.len());
    let print = |name: &str, cell: &dyn Fn(usize) -> String| {
        println!(
            "| {name} | {} |",
            (0..series.len() + 2).map(cell).collect::<Vec<_>>().join(" | ")
        );
    };
    println!("| workload | {} | {}'s memory | default's memory |", series.join(" | "), series[0]);
    print("---", &|_| "---:".into());
    for (row, cells) in rows.iter().zip(&table) {
        print(&row.name, &|at| match &cells[at] {
            (figure, _) if is_peer(at) => figure.clone(),
            (figure, ratio) => format!("{figure} ({ratio:.decimals$})"),
        });
    }
    let ratios = |at: usize| table.iter().map(move |cells| cells[at].1);
    print("geometric mean", &|at| {
        format!("{:.decimals$}", ratios(at).product::<f64>().powf(1.0 / rows.len() as f64))
    });
    print("worst", &|at| format!("{:.decimals$}", ratios(at).fold(0.0, f64::max)));
}
