//! What the tests share.

use fastrand::Rng;
use rankcert::{Answer, COptions, Limits, Outcome, Problem, Reader};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub const RUNNING_EXAMPLE: &str = "while x >= 0 do x' <= x + y, y' <= y - 1";
/// It ends, by the factors of 2 in x, and no rule can say so.
pub const TOO_HARD: &str = "domain integer while x >= 1 do 2*x' = 3*x";

/// Far enough away that no test depends on the machine's speed.
pub fn deadline() -> Instant {
    Instant::now() + Duration::from_secs(600)
}

/// Keeps a C file from going to clang.
pub fn built_in() -> COptions {
    let mut options = COptions::default();
    options.reader = Some(Reader::BuiltIn);
    options
}

#[track_caller]
pub fn parse(text: &str) -> Problem {
    Problem::parse_c(text, &Default::default(), &built_in()).unwrap_or_else(|error| panic!("{error}\nin {text}"))
}

#[track_caller]
pub fn prove(text: &str) -> Outcome {
    rankcert::prove(&parse(text), deadline()).unwrap_or_else(|error| panic!("{error}\nin {text}"))
}

/// Enough for the first rounds on a small problem.
const BRIEF_WORK: u64 = 5_000_000;

/// For properties that allow MAYBE, so that a hard sample does not hold them up.
pub fn prove_briefly(problem: &Problem) -> Outcome {
    prove_within_work(problem, BRIEF_WORK)
}

pub fn prove_within_work(problem: &Problem, work: u64) -> Outcome {
    let outcome = rankcert::prove_within(problem, &Limits::default().work(work));
    let outcome = outcome.unwrap_or_else(|error| panic!("{error}\nin {}", problem.to_json()));
    assert!(!outcome.explain().contains("no evidence"), "{}\nin {}", outcome.explain(), problem.to_json());
    outcome
}

#[track_caller]
pub fn assert_answers(cases: &[(&str, Answer)], wrap: impl Fn(&str) -> String) {
    for (text, expected) in cases {
        let outcome = prove(&wrap(text));
        assert_eq!(outcome.answer(), *expected, "{text}\n{}", outcome.explain());
    }
}

#[track_caller]
pub fn assert_refused(cases: &[(&str, &str)], wrap: impl Fn(&str) -> String) {
    for (text, expected) in cases {
        let shown: String = text.chars().take(200).collect();
        match Problem::parse_c(wrap(text), &Default::default(), &built_in()) {
            Err(error) => assert!(error.to_string().contains(expected), "{shown}\n{error}"),
            Ok(_) => panic!("{shown} was read"),
        }
    }
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn load(path: &str) -> Problem {
    Problem::read(repository(path), &Default::default()).unwrap()
}

/// The files of a folder of the repository whose names end so, of which there must be some.
pub fn files(folder: &str, suffix: &str) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.to_str().unwrap().ends_with(suffix));
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

/// Each sample under tests/data with its row of labels.
pub fn samples() -> Vec<(PathBuf, Vec<String>)> {
    let mut samples = Vec::new();
    for folder in ["edge", "traps", "features", "format-traps"].map(|name| repository(&format!("tests/data/{name}"))) {
        for line in fs::read_to_string(folder.join("expected.tsv")).unwrap().lines().skip(1) {
            let mut cells = line.split('\t').map(str::to_owned);
            samples.push((folder.join(cells.next().unwrap()), cells.collect()));
        }
    }
    samples
}

/// A row `coefficients · (x, x') + constant RELATION 0`.
pub struct TestRow {
    pub coefficients: Vec<i64>,
    pub constant: i64,
    pub relation: &'static str,
}

/// A random loop, in a shape that tests can run without the product.
pub struct TestLoop {
    pub variables: usize,
    pub rows: Vec<TestRow>,
}

impl TestLoop {
    pub fn random(random: &mut Rng, variables: usize) -> Self {
        let mut rows = Vec::new();
        for _ in 0..random.usize(1..=2) {
            let coefficients =
                (0..2 * variables).map(|at| if at < variables { random.i64(-1..=2) } else { 0 }).collect();
            rows.push(TestRow {
                coefficients,
                constant: random.i64(-2..=3),
                relation: [">=", ">=", ">"][random.usize(..3)],
            });
        }
        for own in 0..variables {
            let (sign, relation) = [(1, "="), (1, "="), (1, ">="), (-1, ">=")][random.usize(..4)];
            let mut coefficient = |at| match at {
                _ if at == own => [1, 1, 1, 1, 2, -1, 0][random.usize(..7)],
                _ if at == variables + own => [-1, -1, -1, -1, -1, -2][random.usize(..6)],
                _ if at < variables => [0, 0, 1, -1][random.usize(..4)],
                _ => 0,
            };
            let coefficients = (0..2 * variables).map(|at| sign * coefficient(at)).collect();
            rows.push(TestRow { coefficients, constant: sign * random.i64(-2..=1), relation });
        }
        Self { variables, rows }
    }

    /// Every row names every variable, so they are numbered in order.
    pub fn text(&self, domain: &str) -> String {
        let name = |at: usize| format!("v{}{}", at % self.variables, if at < self.variables { "" } else { "'" });
        let row = |row: &TestRow| {
            let terms: String =
                row.coefficients.iter().enumerate().map(|(at, k)| format!("{k}*{} + ", name(at))).collect();
            format!("{terms}{} {} 0", row.constant, row.relation)
        };
        format!("domain {domain} while true do {}", self.rows.iter().map(row).collect::<Vec<_>>().join(", "))
    }

    pub fn allows(&self, before: &[i128], after: &[i128]) -> bool {
        self.rows.iter().all(|row| {
            let terms = row.coefficients.iter().zip(before.iter().chain(after));
            let value = terms.map(|(k, x)| i128::from(*k) * x).sum::<i128>() + i128::from(row.constant);
            value > 0 && row.relation != "=" || value == 0 && row.relation != ">"
        })
    }
}

/// An empty folder in which to run the command.
pub struct Sandbox(TempDir);

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn json(&self) -> Vec<serde_json::Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

impl Sandbox {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, content)| sandbox.write(name, content));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, hidden ones too.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs a shell script with both binaries on the path.
    pub fn run(&self, script: &str) -> Ran {
        let binaries = Path::new(env!("CARGO_BIN_EXE_rankcert")).parent().unwrap();
        assert!(binaries.join("rankcert-check").exists(), "test the whole workspace, which builds the checker");
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        let output =
            shell.args(["-c", script]).env("PATH", path).env_remove("NO_COLOR").current_dir(&self.0).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ran { status: output.status.code().unwrap_or(-1), out, err }
    }

    /// Runs a script that must end with this status and, on either stream, say this.
    #[track_caller]
    pub fn expect(&self, script: &str, status: i32, text: &str) -> Ran {
        let ran = self.run(script);
        assert!(
            ran.status == status && (ran.out.contains(text) || ran.err.contains(text)),
            "{script}: {}\n{}{}",
            ran.status,
            ran.out,
            ran.err
        );
        ran
    }
}
