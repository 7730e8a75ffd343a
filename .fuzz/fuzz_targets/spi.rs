//! The bytes are a source. After a first byte that no text has, they are the choices that build one.

#![no_main]

use lampi_compiler::syntax::{Language, read_spi};
use lampi_compiler::types::session::{Given, prove};
use lampi_fuzz::generate::Choices;
use lampi_fuzz::processes::{Arithmetic, arbitrary_process, typed_process};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = match bytes {
        [0xc0, choices @ ..] => arbitrary_process(&mut Choices::new(choices)).into_bytes(),
        [0xc1, choices @ ..] => {
            let text = typed_process(&mut Choices::new(choices), Arithmetic::Partial);
            assert!(prove(&read_spi(&text).unwrap(), Given::Nothing).is_ok(), "{text}");
            text.into_bytes()
        }
        _ => bytes.to_vec(),
    };
    lampi_fuzz::read(Language::Spi, &text);
});
