//! The command line's grammar and help.

use crate::reading::{Compiling, Reading};
use clap::{Args, Parser, Subcommand, ValueEnum};
use rankcert::ClaimKind;
use std::path::PathBuf;
use std::time::Duration;

const AFTER_HELP: &str = "\
Examples:
  rankcert prove gcd.c                       does every run end?
  rankcert prove programs/ --json --resume   a whole folder, one JSON line for each file
  rankcert scan build/compile_commands.json  a verdict for each loop of a code base
  rankcert find a.loop --class eventual-affine
  rankcert verify a.loop --rank x --increasing -y
  rankcert explain rankcert-out/a.cert.json --steps
  rankcert crosscheck rankcert-out/a.cert.json --claim terminates --solver cvc5

Exit status (for several files, the first that applies of 4, 2, 1, 3, 0):
  0  YES, FOUND, VALID    1  NO, NONE, INVALID    2  bad usage or input
  3  MAYBE                4  an internal fault";

/// Proves that loops and integer programs end, or that they do not, and certifies each answer
#[derive(Parser)]
#[command(name = "rankcert", version, after_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Trace the search on standard error; -vv also shows the attempts within attempts
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Does every run end? YES, NO or MAYBE
    #[command(
        after_help = "Examples:\n  rankcert prove gcd.c\n  rankcert prove programs/ --json --timeout 10 --resume\n  \
        echo \"while x > 0 do x' < x\" | rankcert prove - --domain integer"
    )]
    Prove {
        #[command(flatten)]
        batch: Batch,
        /// Skip each input whose stored certificate still checks against it
        #[arg(long)]
        resume: bool,
        /// For a NO of a C program, also write NAME.replay.c, with which it compiles to a program that hangs
        #[arg(long)]
        replay: bool,
        /// For a single loop that ends, also prove how many times it can run, in NAME.bound.cert.json
        #[arg(long)]
        bounds: bool,
    },
    /// Which loops of a C or C++ code base can hang? YES, NO or MAYBE for each
    #[command(
        after_help = "Examples:\n  rankcert scan src/\n  rankcert scan build/compile_commands.json --html scan.html\n  \
        rankcert scan firmware/ --entry main --max-iterations 1000\n  \
        rankcert scan build --baseline known.jsonl --sarif scan.sarif\n\n\
        To accept a loop, write /* rankcert: accept REASON */ on its line or just above it."
    )]
    Scan(Scan),
    /// Has the loop a function of this class? FOUND, NONE or MAYBE
    #[command(after_help = "Examples:\n  rankcert find a.loop --class eventual-linear --increasing -y\n  \
        rankcert find a.loop --class multiphase --depth 3")]
    Find {
        #[command(flatten)]
        batch: Batch,
        /// The class of functions
        #[arg(long)]
        class: ClassName,
        /// The increasing function f of an eventual class; without it, f is searched for too
        #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
        increasing: Option<String>,
        /// The most phases of a multiphase function [default: 12]
        #[arg(long, value_name = "D", value_parser = clap::value_parser!(u8).range(1..=100))]
        depth: Option<u8>,
        /// Skip each input whose stored certificate answers this question and still checks against it
        #[arg(long)]
        resume: bool,
    },
    /// Is this function a witness? VALID, INVALID or MAYBE
    #[command(after_help = "Examples:\n  rankcert verify a.loop --rank 'x + 1' --increasing -y\n  \
        rankcert verify a.c      checks each /*@ loop variant x; loop prevariant -y; */")]
    Verify {
        #[command(flatten)]
        batch: Batch,
        /// The ranking function ρ; without it, the annotations of a C program
        #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
        rank: Option<String>,
        /// The increasing function f, which may be min(A, B)
        #[arg(long, value_name = "EXPR", allow_hyphen_values = true, requires = "rank")]
        increasing: Option<String>,
        /// The threshold k; without it, the least one is computed
        #[arg(long, value_name = "K", allow_hyphen_values = true)]
        threshold: Option<String>,
    },
    /// All ranking or increasing functions of a loop, as constraints on their coefficients
    #[command(after_help = "Example:\n  rankcert space a.loop --of increasing")]
    Space {
        /// The loop; - reads standard input
        file: PathBuf,
        /// Which functions
        #[arg(long)]
        of: SpaceName,
        #[command(flatten)]
        limit: Limit,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        reading: Reading,
    },
    /// Print the problem as a certificate states it
    #[command(
        after_help = "Example:\n  rankcert export a.c | rankcert-check rankcert-out/a.cert.json --claim terminates --problem -"
    )]
    Export {
        /// The problem; - reads standard input. With --verdict, the paths that were scanned
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        /// Print the problem of this verdict of `scan`, by its `id`
        #[arg(long, value_name = "ID", conflicts_with_all = ["function", "format", "domain"])]
        verdict: Option<String>,
        /// With --verdict: the entries of that scan
        #[arg(long, value_name = "NAME", requires = "verdict")]
        entry: Vec<String>,
        /// Print C as it stands after this pass of its reading, and not the problem
        #[arg(long, value_name = "NAME")]
        stage: Option<StageName>,
        #[command(flatten)]
        reading: Reading,
    },
    /// Ask an SMT solver for a second opinion on certificates
    #[command(
        after_help = "Example:\n  rankcert crosscheck rankcert-out --claim terminates --solver z3 --solver 'cvc5 --tlimit=10000'\n\n\
        Exit status: 0 all unsat, 1 sat, a malformed proof, or another claim or problem,\n\
        2 an error or a missing solver, 3 unknown or a time-out"
    )]
    Crosscheck(Crosscheck),
    /// Check a certificate and print its proof for people
    #[command(
        after_help = "Examples:\n  rankcert explain a.cert.json --steps\n  rankcert explain a.cert.json --html proof.html"
    )]
    Explain {
        /// The certificate; - reads standard input
        #[arg(value_name = "CERT", required_unless_present = "html")]
        certificate: Option<PathBuf>,
        /// Also show each Farkas combination as a table
        #[arg(long)]
        steps: bool,
        /// Write one self-contained web page, to FILE or else to standard output
        #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
        html: Option<PathBuf>,
        /// The C file to show on that page [default: the one that the certificate was written for]
        #[arg(long, value_name = "FILE", requires = "html")]
        source: Option<PathBuf>,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(rankcert completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Crosscheck {
    /// Certificates, or folders of them; - reads standard input
    #[arg(value_name = "CERT", required = true)]
    pub certificates: Vec<PathBuf>,
    /// A command that takes the script's path as its last argument [default: z3]
    #[arg(long, value_name = "CMD")]
    pub solver: Vec<String>,
    /// Accept only this claim: terminates, runs-for-ever, leaves, has-function, has-no-function or bounded
    #[arg(long, value_name = "NAME")]
    pub claim: Option<ClaimKind>,
    /// Accept only certificates about this problem, as `rankcert export` prints it
    #[arg(long, value_name = "FILE")]
    pub problem: Option<PathBuf>,
    #[command(flatten)]
    pub limit: Limit,
    /// Print one JSON object a line for each certificate
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Scan {
    /// Sources, compile_commands.json files, or folders with either
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// The folder for certificates and scripts
    #[arg(long, value_name = "DIR", default_value = "rankcert-out")]
    pub out: PathBuf,
    /// The time for each function
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
    /// How many functions to work on at once [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Count only the runs that begin at this function; may be repeated
    #[arg(long, value_name = "NAME")]
    pub entry: Vec<String>,
    /// Give no verdicts for the files that match, such as 'third_party/**'; may be repeated
    #[arg(long, value_name = "PATTERN")]
    pub exclude: Vec<String>,
    /// Print one JSON object a line for each loop and each cycle of recursion
    #[arg(long)]
    pub json: bool,
    /// Print each finding in full, however many there are
    #[arg(long)]
    pub all: bool,
    /// Write the findings as SARIF 2.1.0
    #[arg(long, value_name = "FILE")]
    pub sarif: Option<PathBuf>,
    /// Write one self-contained web page with all verdicts and their sources
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Fail only on what is not in this earlier output of --json
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// For each hang, write a program that shows it, and its input as a file
    #[arg(long)]
    pub replay: bool,
    /// For each loop that is proved, also prove how many times it can run
    #[arg(long)]
    pub bounds: bool,
    /// Fail on a loop without a bound of at most N; implies --bounds
    #[arg(long, value_name = "N")]
    pub max_iterations: Option<u128>,
    /// Compile and judge only what has changed since the last scan into the same folder
    #[arg(long)]
    pub resume: bool,
    #[command(flatten)]
    pub c: Compiling,
}

#[derive(Args)]
pub struct Batch {
    /// Problems (.loop, .pl, .c, .cpp, .ll, .ari, .smt2, .koat, .json), or folders of them; - reads standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// The folder for certificates and scripts
    #[arg(long, value_name = "DIR", default_value = "rankcert-out")]
    pub out: PathBuf,
    #[command(flatten)]
    pub limit: Limit,
    /// How many files to work on at once [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Print one JSON object a line for each input
    #[arg(long)]
    pub json: bool,
    /// For one file, print all of its proof and not a summary
    #[arg(long)]
    pub all: bool,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args, Clone, Copy)]
pub struct Limit {
    /// The time for each file
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
}

/// Longer than any run, and short enough to add to any clock.
const LONGEST_SECONDS: f64 = 1e9;

fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => Ok(Duration::from_secs_f64(seconds.min(LONGEST_SECONDS).abs())),
        _ => Err("expected a number of seconds, such as 10 or 0.5".into()),
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ClassName {
    Linear,
    Affine,
    EventualLinear,
    EventualLinearRelaxed,
    EventualAffine,
    Multiphase,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SpaceName {
    Ranking,
    Increasing,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StageName {
    /// LLVM's text, as clang writes it
    Text,
    /// One flat program, with calls inlined and the library modelled
    Expand,
    /// With variables in place of memory
    Memory,
    /// With the source's names, and a sign for each variable
    Integers,
    /// With --verdict: only its loop, and the way there
    Region,
    /// Only what can decide whether a run ends
    Slice,
}

impl From<StageName> for rankcert::Stage {
    fn from(name: StageName) -> Self {
        match name {
            StageName::Text => Self::Text,
            StageName::Expand => Self::Expand,
            StageName::Memory => Self::Memory,
            StageName::Integers => Self::Integers,
            StageName::Region => Self::Region,
            StageName::Slice => Self::Slice,
        }
    }
}

impl Command {
    /// Its options for C, if it reads a problem.
    pub fn compiling(&mut self) -> Option<&mut Compiling> {
        match self {
            Self::Prove { batch, .. } | Self::Find { batch, .. } | Self::Verify { batch, .. } => {
                Some(&mut batch.reading.c)
            }
            Self::Space { reading, .. } | Self::Export { reading, .. } => Some(&mut reading.c),
            Self::Scan(scan) => Some(&mut scan.c),
            Self::Crosscheck(_) | Self::Explain { .. } | Self::Completions { .. } => None,
        }
    }
}
