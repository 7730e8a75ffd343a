//! How the binary behaves towards the system: signals, pipes, special files and scarce memory.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::{MetadataExt, chown, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, openpt, ptsname, unlockpt};

use crate::support::{Run, in_repository, interruptible, lampi};

const LAMPI: &str = env!("CARGO_BIN_EXE_lampi");
const ENDLESS: &str = r"ok + (\x. !x !x) (\x. !x !x)";
const ENDLESS_BITS: &str = "examples/streams/thue_morse.lam";

/// Runs a line of the shell in `folder`, with the binary as `$0`.
fn shell(folder: &Path, line: &str) -> Run {
    Run::of(assert_cmd::Command::new("sh").current_dir(folder).args(["-c", line, LAMPI]))
}

fn piped(program: &str, words: &[&str]) -> Child {
    let mut command = interruptible(program);
    command.args(words).current_dir(in_repository(""));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Waits until the state and the ticks of processor time in `/proc` satisfy `holds`, in a process
/// that has become lampi and catches Ctrl-C or ignores it.
fn wait_until(child: &Child, holds: impl Fn(&str, u64) -> bool) {
    loop {
        let stat = fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        let fields: Vec<_> = stat.split(' ').collect();
        let number = |at: usize| fields[at].parse::<u64>().unwrap();
        assert_ne!(fields[2], "Z", "it has ended");
        let has_sigint = (number(32) | number(33)) & 2 != 0;
        if fields[1] == "(lampi)" && has_sigint && holds(fields[2], number(13)) {
            return;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn wait_until_blocked(child: &Child) {
    wait_until(child, |state, _| state == "S");
}

fn wait_until_busy(child: &Child) {
    wait_until(child, |_, ticks| ticks >= 10);
}

fn interrupt(child: &Child) {
    kill_process(Pid::from_child(child), Signal::INT).unwrap();
}

/// The exit status of a child whose pipes stay open and unread.
fn status_unread(mut child: Child) -> Option<i32> {
    let _input = child.stdin.take();
    child.wait().unwrap().code()
}

#[test]
fn ctrl_c_from_a_terminal_kills_after_the_partial_results() {
    let terminal = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    unlockpt(&terminal).unwrap();
    let path = ptsname(&terminal, Vec::new()).unwrap().into_string().unwrap();
    // The first terminal that a new session opens becomes its own.
    let line = r#"exec 3<>"$1"; exec "$0" run -e "$2""#;
    let child = piped("setsid", &["sh", "-c", line, LAMPI, &path, ENDLESS]);
    wait_until_busy(&child);
    let mut terminal = File::from(terminal);
    terminal.write_all(b"\x03").unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.signal(), ended.stdout), (Some(2), b"ok\n".to_vec()));
}

#[test]
fn a_signal_from_a_process_gives_130_after_the_partial_results() {
    let child = piped(LAMPI, &["run", "-e", ENDLESS]);
    wait_until_busy(&child);
    interrupt(&child);
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stdout), (Some(130), b"ok\n".to_vec()));
}

#[test]
fn an_inherited_ignore_is_kept() {
    let mut child = piped("sh", &["-c", r#"trap '' INT; exec "$0" run -"#, LAMPI]);
    wait_until_blocked(&child);
    interrupt(&child);
    child.stdin.take().unwrap().write_all(b"ok").unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stdout), (Some(0), b"ok\n".to_vec()));
}

#[test]
fn a_second_ctrl_c_does_not_wait_for_the_output() {
    let large = format!("!{} + {ENDLESS}", "a".repeat(100_000));
    let mut child = piped(LAMPI, &["run", "-e", &large]);
    wait_until_busy(&child);
    let mut messages = child.stderr.take().unwrap();
    while child.try_wait().unwrap().is_none() {
        interrupt(&child);
        std::thread::sleep(Duration::from_millis(50));
    }
    assert_eq!(status_unread(child), Some(130));
    // Had it waited, it would have said that nothing reads its output.
    assert_eq!(messages.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_full_pipe_outlasts_neither_ctrl_c_nor_the_timeout() {
    let child = piped(LAMPI, &["run", "--io", "bits", ENDLESS_BITS]);
    wait_until_blocked(&child);
    interrupt(&child);
    assert_eq!(status_unread(child), Some(130));

    let long_name = "a".repeat(100_000);
    for words in [&["--io", "bits", ENDLESS_BITS][..], &["-e", &long_name]] {
        let child = piped(LAMPI, &[&["run", "--timeout", "0.3"], words].concat());
        assert_eq!(status_unread(child), Some(3));
    }
}

#[test]
fn the_timeout_covers_reading() {
    let mut child = piped(LAMPI, &["run", "-", "--timeout", "0.05", "--json"]);
    let _input = child.stdin.take();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(3));
    assert_eq!(ended.stdout, b"{\"outcomes\": [], \"complete\": false}\n");
    assert!(String::from_utf8(ended.stderr).unwrap().contains("time limit"));
}

#[test]
fn ctrl_c_ends_a_wait_for_a_named_pipe() {
    let folder = tempfile::tempdir().unwrap();
    shell(folder.path(), "mkfifo pipe").expect(0);
    let pipe = folder.path().join("pipe");
    let child = piped(LAMPI, &["compile", "-e", "ok", "-o", pipe.to_str().unwrap()]);
    wait_until_blocked(&child);
    interrupt(&child);
    assert_eq!(status_unread(child), Some(130));
}

#[test]
fn a_descriptor_is_written_through() {
    let folder = tempfile::tempdir().unwrap();
    shell(folder.path(), r#""$0" compile -e ok -o ok.spb"#).expect(0);
    let bytecode = fs::read(folder.path().join("ok.spb")).unwrap();
    for line in [
        r#"echo first > log; { "$0" compile -e ok -o /dev/stdout; echo last; } >> log"#,
        r#"{ echo first; "$0" compile -e ok -o /dev/stdout; echo last; } > log"#,
        r#"{ echo first >&7; "$0" compile -e ok -o /dev/fd/7; echo last >&7; } 7> log"#,
        r#"ln -s /proc/self/fd/1 out; { echo first; "$0" compile -e ok -o out; echo last; } > log"#,
    ] {
        shell(folder.path(), line).expect(0);
        let expected = [b"first\n", &bytecode[..], b"last\n"].concat();
        assert_eq!(fs::read(folder.path().join("log")).unwrap(), expected, "{line}");
    }
    let closed = shell(folder.path(), r#""$0" compile -e ok -o /dev/fd/9 9>&-"#).expect(1);
    assert!(closed.stderr.contains("cannot write /dev/fd/9"));
}

#[test]
fn a_link_is_followed_even_if_it_dangles() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    symlink("target.spb", at("link.spb")).unwrap();
    symlink("loop.spb", at("loop.spb")).unwrap();
    shell(folder.path(), r#""$0" compile -e ok -o link.spb"#).expect(0);
    assert!(at("link.spb").is_symlink());
    assert_eq!(lampi(&["run", at("target.spb").to_str().unwrap()]).stdout, "ok\n");
    let looped = shell(folder.path(), r#""$0" compile -e ok -o loop.spb"#).expect(1);
    assert!(looped.stderr.contains("symbolic links"));
}

#[test]
fn a_replaced_file_keeps_its_owner_and_mode() {
    let folder = tempfile::tempdir().unwrap();
    shell(folder.path(), "touch old.spb; chmod 640 old.spb").expect(0);
    let path = folder.path().join("old.spb");
    // Only root can give it away; anyone else tests with their own file.
    let _ = chown(&path, Some(1234), Some(5678));
    let attributes =
        || fs::metadata(&path).map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
    let before = attributes();
    shell(folder.path(), r#""$0" compile -e ok -o old.spb"#).expect(0);
    assert_eq!(attributes(), before);
    assert_eq!(lampi(&["run", path.to_str().unwrap()]).stdout, "ok\n");
}

#[test]
fn deep_input_in_scarce_memory_gets_its_result_or_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let brackets = format!("{}ok{}", "(".repeat(400_000), ")".repeat(400_000));
    fs::write(folder.path().join("brackets.rlam"), brackets).unwrap();
    fs::write(folder.path().join("deep.lam"), format!("{}x", r"\x.".repeat(100_000))).unwrap();
    shell(folder.path(), r#""$0" compile deep.lam"#).expect(0);
    for (file, result) in [("brackets.rlam", "ok\n"), ("deep.spb", "\\...\n")] {
        for kibibytes in [70_000, 100_000, 200_000] {
            let line = format!(r#"ulimit -v {kibibytes}; exec "$0" run --lazy {file}"#);
            let run = shell(folder.path(), &line);
            let is_refused = matches!(run.status, 1 | 3) && run.stderr.contains("memory");
            assert!(run.stdout == result || is_refused, "{line}: {run:?}");
            assert!(!run.stderr.contains("panicked"), "{line}: {run:?}");
        }
    }
}
