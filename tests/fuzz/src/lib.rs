//! What the fuzz targets demand of any bytes.

#[path = "../../../src/cli/settings/text.rs"]
pub mod settings;

use rankcert::{COptions, Certificate, CodeBase, Error, Format, Problem, ReadOptions, Reader, ScanOptions};
use rankcert_readers::compiled::command::sources::sources;
use std::path::Path;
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
        Ok(outcome) => assert!(!outcome.explain().is_empty() && !outcome.summary().is_empty()),
        Err(error) => assert!(!matches!(error, Error::Internal(_)), "{error}"),
    }
}

/// A scan of LLVM's text, which fills a cache, meets no internal fault.
pub fn scan_ll(bytes: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.ll");
    std::fs::write(&file, bytes).unwrap();
    let mut options = ScanOptions::default();
    options.timeout = Duration::from_millis(20);
    options.cache = Some(folder.path().join("cache"));
    // Without it, each run would ask clang for its version.
    options.c.clang = Some("'".into());
    let base = CodeBase::read(&[file], &options, &|_, _| {});
    assert!(base.failures().iter().all(|(_, error)| !matches!(error, Error::Internal(_))));
    base.scan(&(), &|verdict| assert!(!matches!(verdict.error, Some(Error::Internal(_))), "{:?}", verdict.error));
}

/// Reading does not panic, and each word that clang would get is a flag.
pub fn read_database(bytes: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [("compile_commands.json", bytes), ("a.c", b""), ("flags", b"-DA @flags")] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    for source in sources(folder.path()).into_iter().flatten() {
        assert!(source.flags.words.iter().all(|word| word.starts_with('-') && !word.starts_with("-fplugin")));
    }
}

/// Reading does not panic, and a fault has a message and lies in the text.
pub fn read_settings(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    match settings::Settings::parse(&text, Path::new(".")) {
        Ok(settings) => _ = settings.exclude.contains(&std::path::absolute("src/a.c").unwrap()),
        Err((place, message)) => assert!(place.start <= text.len() && !message.is_empty()),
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
