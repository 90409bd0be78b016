//! Running processes and summarising their times.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

pub struct Bench {
    corpus: PathBuf,
    scratch: tempfile::TempDir,
}

impl Bench {
    pub fn new(corpus: PathBuf) -> Self {
        Self { corpus, scratch: tempfile::tempdir().expect("a scratch folder") }
    }

    /// The problem files of a suite.
    pub fn suite(&self, name: &str) -> Vec<PathBuf> {
        let entries = walkdir::WalkDir::new(self.corpus.join(name)).sort_by_file_name().into_iter();
        let files = entries.map(|entry| entry.expect("the suite").into_path());
        files.filter(|path| path.is_file() && path.extension() != Some(OsStr::new("tsv"))).collect()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// A new, empty folder.
    pub fn folder(&self) -> PathBuf {
        tempfile::tempdir_in(&self.scratch).expect("a folder").keep()
    }

    /// `rankcert WORDS FILE` with an empty output folder.
    pub fn rankcert(&self, words: &[&str], file: &Path) -> (Command, PathBuf) {
        let (mut command, out) = (Command::new(binary("rankcert")), self.folder());
        command.args(words).arg(file).arg("--out").arg(&out);
        (command, out)
    }

    /// The seconds, the exit status and the peak megabytes of a command.
    pub fn with_memory(&self, command: &Command) -> (f64, i32, f64) {
        let report = self.path("memory");
        let mut timed = Command::new("/usr/bin/time");
        timed.args(["-q", "-f", "%M", "-o"]).arg(&report).arg(command.get_program()).args(command.get_args());
        let (seconds, status) = run(&mut timed);
        let kilobytes: f64 = std::fs::read_to_string(report).expect("a report").trim().parse().expect("a number");
        (seconds, status, kilobytes / 1024.0)
    }
}

/// A program that is built beside `rankcert`.
pub fn binary(name: &str) -> PathBuf {
    Path::new(env!("CARGO_BIN_EXE_rankcert")).with_file_name(name)
}

/// The seconds and the exit status.
pub fn run(command: &mut Command) -> (f64, i32) {
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status().expect("the program starts");
    (start.elapsed().as_secs_f64(), status.code().unwrap_or(-1))
}

/// The seconds of a command that has to succeed.
pub fn succeed(command: &mut Command) -> f64 {
    let (seconds, status) = run(command);
    assert_eq!(status, 0, "{command:?}");
    seconds
}

pub fn version_seconds() -> f64 {
    succeed(Command::new(binary("rankcert")).arg("--version"))
}

/// The seconds that z3 takes for a script, at most `limit`, and whether it finished with the expected answer.
pub fn z3(script: &Path, limit: u32, expected: &str) -> (f64, bool) {
    let start = Instant::now();
    let output = Command::new("z3").arg(format!("-T:{limit}")).arg(script).output().expect("z3 starts");
    let (seconds, said) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&output.stdout).trim().to_owned());
    assert!(said == expected || said == "timeout", "z3 says {said} of {}", script.display());
    (seconds.min(limit.into()), said == expected)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

pub fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

pub fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

pub fn row(work: &str, target: &str, measured: String) {
    println!("| {work} | {target} | {measured} |");
}
