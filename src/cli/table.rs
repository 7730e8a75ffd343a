//! Rows of text in aligned columns.

/// The columns at `numeric` are set to the right. The last one may be of any width.
pub(super) fn layout(rows: &[Vec<String>], numeric: std::ops::Range<usize>) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter(|row| {
            column + 1 < row.len() || numeric.contains(&column) && row.len() == rows[0].len()
        });
        cells.filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                match numeric.contains(&column) {
                    true => format!("{cell:>width$}"),
                    false => format!("{cell:width$}"),
                }
            });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
