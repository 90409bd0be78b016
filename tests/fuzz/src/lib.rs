//! What the fuzz targets demand of any bytes.

use rankcert::{COptions, Certificate, Error, Format, Problem, ReadOptions, Reader};
use std::time::{Duration, Instant};

/// Reading does not panic; what is read can be exported and read back; and proving it raises no internal fault.
pub fn read_and_prove(bytes: &[u8], format: Format) {
    let mut options = ReadOptions::default();
    options.format = Some(format);
    // It is our readers that are tried, and not clang.
    let mut c = COptions::default();
    c.reader = (format == Format::C).then_some(Reader::BuiltIn);
    let Ok(problem) = Problem::parse_c(bytes, &options, &c) else { return };
    let exported = problem.to_json();
    if exported.len() < 1 << 20 {
        assert_eq!(Problem::parse(&exported).expect("an export can be read").to_json(), exported);
    }
    match rankcert::prove(&problem, Instant::now() + Duration::from_millis(10)) {
        Ok(outcome) => assert!(!outcome.explain().is_empty()),
        Err(error) => assert!(!matches!(error, Error::Internal(_)), "{error}"),
    }
}

/// Checking does not panic, and whatever is accepted has a script and can be explained.
pub fn check(bytes: &[u8]) {
    let script = rankcert::smtlib(bytes);
    if let Ok(certificate) = Certificate::check(bytes) {
        assert!(script.is_ok());
        assert!(certificate.to_html().ends_with("</html>\n"));
    }
}
