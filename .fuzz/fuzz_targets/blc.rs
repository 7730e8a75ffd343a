#![no_main]

use lampi_compiler::syntax::Language;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    lampi_fuzz::read(Language::Blc, bytes);
    lampi_fuzz::read(Language::Blc8, bytes);
});
