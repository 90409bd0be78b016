#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rankcert_fuzz::scan_ll(bytes));
