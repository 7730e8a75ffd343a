//! Each file in `tests/errors` beside a snapshot of what it is answered with.

use crate::support::{Run, command, in_repository, lampi};

fn snapshot(name: &str, run: &Run) {
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(in_repository("tests/errors"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, format!("{}exit {}", run.stderr, run.status)));
}

/// A file's name starts with the words of the command that meets its fault.
#[test]
fn each_mistake_is_explained() {
    let mut seen = 0;
    for file in std::fs::read_dir(in_repository("tests/errors")).unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let words: &[&str] = match name.split('-').next().unwrap() {
            _ if name.contains(".snap") => continue,
            "check" => &["check"],
            "strict" => &["check", "--strict"],
            "session" => &["check", "--session"],
            "stream" => &["run", "--io", "bits"],
            _ => &["run"],
        };
        let run =
            Run::of(command().current_dir(in_repository("tests/errors")).args(words).arg(&name));
        snapshot(name.split('.').next().unwrap(), &run);
        seen += 1;
    }
    assert!(seen > 20);
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    snapshot("missing-file", &lampi(&["run", "missing.rlam"]));
    snapshot("directory", &lampi(&["run", "examples"]));
    snapshot("unknown-extension", &lampi(&["run", "Cargo.toml"]));
    snapshot("missing-folder", &lampi(&["compile", "-e", "ok", "-o", "missing/out.spb"]));
}

#[test]
fn an_output_that_is_not_written_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("old.spb");
    std::fs::write(&path, "old").unwrap();
    let compile = |text| {
        Run::of(command().current_dir(&folder).args(["compile", "-e", text, "-o", "old.spb"]))
    };
    compile("(").expect(1);
    let mut permissions = path.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&path, permissions).unwrap();
    snapshot("read-only-output", &compile("ok"));
    assert_eq!(std::fs::read_to_string(path).unwrap(), "old");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn colour_is_only_for_those_who_want_it() {
    let has_colour = |variables: &[(&str, &str)]| {
        let mut command = command();
        command.env_remove("NO_COLOR").envs(variables.iter().copied());
        Run::of(command.args(["run", "-e", "("])).stderr.contains('\x1b')
    };
    assert!(!has_colour(&[]));
    assert!(has_colour(&[("CLICOLOR_FORCE", "1")]));
    assert!(!has_colour(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}
