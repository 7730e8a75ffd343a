//! Programs from lists to lists.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use lampi_compiler::syntax::read_lam;
use lampi_vm::{Ending, Io, Options};

use crate::support::{Engine, in_repository, lampi_with, text_of};

/// Takes each cell apart and builds a new one.
const COPY: &str = r"let copy = \list. list (\head tail _ z. z head (copy tail)) (\x y. y) in copy";

/// Takes so many bytes, and then is a closed pipe.
struct Head(Vec<u8>, usize);

impl Write for Head {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let room = self.1 - self.0.len();
        if room == 0 {
            Err(std::io::ErrorKind::BrokenPipe.into())
        } else {
            self.0.write(&bytes[..room.min(bytes.len())])
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The first `length` bytes of output, from a run that has little memory.
fn stream(engine: Engine, text: &str, io: Io, mut input: impl Read, length: usize) -> Vec<u8> {
    let options = Options { max_memory: Some(4 << 20), ..Options::default() };
    let mut output = Head(Vec::new(), length);
    let report = engine.with_code(&read_lam(text).unwrap(), &options, |code, options| {
        lampi_vm::stream(code, io, &mut input, &mut output, options).unwrap()
    });
    assert_eq!(report.ending, Ending::Complete, "{engine:?} on {text}");
    output.0
}

fn spawn(words: &[&str]) -> Child {
    let mut command = crate::support::interruptible(env!("CARGO_BIN_EXE_lampi"));
    command.current_dir(in_repository("")).args(words);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn every_engine_streams() {
    let [reverse, endless] =
        ["reverse", "thue_morse"].map(|name| text_of(format!("examples/streams/{name}.lam")));
    for engine in Engine::ALL {
        assert_eq!(
            stream(engine, &reverse, Io::Bytes, &b"\xffab\0"[..], 99),
            b"\0ba\xff",
            "{engine:?}"
        );
        assert_eq!(stream(engine, &reverse, Io::Bits, &b"1a0"[..], 99), b"011", "{engine:?}");
        assert_eq!(stream(engine, &endless, Io::Bits, std::io::empty(), 16), b"0110100110010110");
    }
}

#[test]
fn memory_does_not_grow_with_the_stream() {
    let endless = text_of("examples/streams/thue_morse.lam");
    for (text, io) in [(r"\x. x", Io::Bytes), (COPY, Io::Bytes), (&endless, Io::Bits)] {
        for engine in Engine::CACHING {
            assert_eq!(stream(engine, text, io, std::io::repeat(7), 300_000).len(), 300_000);
        }
    }
}

#[test]
fn input_may_follow_the_term_in_its_file() {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents, io, expected) in
        [("a.blc", &b"0010 10\n1"[..], "bits", "10100"), ("a.blc8", b"\x2fhi ", "bytes", "hi 00")]
    {
        let (source, compiled) = (folder.path().join(name), folder.path().join("a.spb"));
        std::fs::write(&source, contents).unwrap();
        lampi_with(&["compile", source.to_str().unwrap()], "").expect(0);
        for path in [&source, &compiled] {
            assert_eq!(
                lampi_with(&["run", "--io", io, path.to_str().unwrap()], "00").expect(0).stdout,
                expected
            );
        }
    }
}

#[test]
fn an_answer_comes_before_the_next_question() {
    let mut child = spawn(&["run", "--io", "bytes", "--lang", "lam", "-e", COPY]);
    let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    for line in [b"one\n", b"two\n"] {
        input.write_all(line).unwrap();
        let mut answer = [0; 4];
        output.read_exact(&mut answer).unwrap();
        assert_eq!(&answer, line);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = spawn(&["run", "--io", "bits", "examples/streams/thue_morse.lam"]);
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_wait_for_input() {
    let mut child = spawn(&["run", "--io", "bytes", "--lang", "lam", "-e", COPY]);
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"x").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(130));
    assert!(String::from_utf8(ended.stderr).unwrap().contains("incomplete"));
}

#[test]
fn an_error_comes_after_what_was_written() {
    for (tail, cause) in
        [("fail", "failed"), (r"(\x y. !y + \x y. !y)", "made a choice"), ("!free", "not a list")]
    {
        let text = format!(r"\input z. !z (\x y. !y) {tail}");
        for flags in [&["-O0"][..], &["-O1"], &["--engine", "direct"]] {
            let run =
                lampi_with(&[&["run", "--io", "bits", "-e", &text], flags].concat(), "").expect(1);
            assert_eq!(run.stdout, "1");
            assert!(run.stderr.contains(cause), "{}", run.stderr);
        }
    }
}
