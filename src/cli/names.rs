//! `--names`

use itertools::Itertools;
use lampi_compiler::diagnostic::Diagnostic;

use super::output;
use crate::{Names, Report};

/// Says so where a whole result has several names.
pub(super) fn abbreviated(names: &Names, report: &Report) -> Report {
    let (report, synonyms) = names.with_synonyms(report);
    for names in synonyms {
        let others = names[1..].iter().map(|name| format!("`{name}`")).join(", ");
        output::remark(Diagnostic::note(format!("`{}` is also {others}", names[0])).render("", ""));
    }
    report
}
