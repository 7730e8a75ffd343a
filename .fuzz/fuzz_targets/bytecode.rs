//! The first byte picks a format version and a way to run. The rest is a payload, which gets a right checksum.

#![no_main]

use lampi_ir::bytecode::{FORMAT_VERSION, Program, seal};
use lampi_vm::{Goal, Io, Jit};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&mode, payload)) = bytes.split_first() else { return };
    let version = 1 + u32::from(mode >> 6) % FORMAT_VERSION;
    let Ok(program) = Program::from_bytes(&seal(version, payload)) else { return };
    assert!(!program.to_string().is_empty());
    let jit = if mode >= 128 { Jit::Always } else { Jit::Off };
    match mode % 5 {
        0 => lampi_fuzz::run(&program, jit, Goal::Normal),
        1 => lampi_fuzz::run(&program, jit, Goal::Lazy),
        2 => lampi_fuzz::run(&program, jit, Goal::FindOk),
        3 => lampi_fuzz::stream(&program, jit, Io::Bits),
        _ => lampi_fuzz::stream(&program, jit, Io::Bytes),
    }
});
