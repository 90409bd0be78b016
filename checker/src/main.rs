//! The `rankcert-check` command.

use clap::Parser;
use rankcert_check::{Accepted, Claim, ClaimKind, Error, ExportedProblem, Unchecked, read_file};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const AFTER_HELP: &str = "\
Examples:
  rankcert-check rankcert-out --claim terminates
  rankcert export gcd.c | rankcert-check rankcert-out/gcd.cert.json --claim terminates --problem -

Exit status:
  0  every certificate is accepted; without --claim, also one that shows a run that never ends
  1  a proof is wrong, makes another claim or is about another problem
  2  bad usage, or not a certificate of a known version";

/// Checks rankcert's certificates in exact arithmetic, and prints the claims that it accepts
#[derive(Parser)]
#[command(name = "rankcert-check", version, after_help = AFTER_HELP)]
struct Arguments {
    /// Certificates, or folders of *.cert.json files; - reads standard input
    #[arg(value_name = "CERT", required = true)]
    certificates: Vec<PathBuf>,
    /// Accept only this claim: terminates, runs-for-ever, leaves, has-function, has-no-function or bounded
    #[arg(long, value_name = "NAME")]
    claim: Option<ClaimKind>,
    /// Accept only certificates about this problem, as `rankcert export` prints it
    #[arg(long, value_name = "FILE")]
    problem: Option<PathBuf>,
    /// Print every transition of the problem, not just the first 20
    #[arg(long)]
    full: bool,
    /// Print one JSON object a line for each certificate
    #[arg(long)]
    json: bool,
}

/// About a screen.
const SHOWN_TRANSITIONS: usize = 20;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let mut problem = None;
    if let Some(path) = &arguments.problem {
        match read_file(path).and_then(|bytes| ExportedProblem::parse(&bytes)) {
            Ok(parsed) => problem = Some(parsed),
            Err(error) => return complain(path, &error).into(),
        }
    }
    let mut status = 0;
    for argument in &arguments.certificates {
        let paths = expand(argument).unwrap_or_else(|error| {
            status = report(&arguments, argument, None, Err(error));
            Vec::new()
        });
        for path in paths {
            let read = read_file(&path).and_then(|bytes| Unchecked::parse(&bytes));
            let claim = read.as_ref().ok().map(|certificate| certificate.claimed().clone());
            let result = read.and_then(Unchecked::check).and_then(|accepted| {
                arguments.claim.iter().try_for_each(|&kind| accepted.require(kind))?;
                problem.iter().try_for_each(|problem| accepted.bind(problem)).map(|()| accepted)
            });
            status = status.max(report(&arguments, &path, claim, result));
        }
    }
    status.into()
}

/// Prints the result for one certificate and gives its exit status.
fn report(arguments: &Arguments, path: &Path, claim: Option<Claim>, result: Result<Accepted, Error>) -> u8 {
    let status = result.as_ref().map_or_else(|error| complain(path, error), |_| 0);
    let text = match &result {
        _ if arguments.json => {
            let line = serde_json::json!({"file": path.to_string_lossy(), "accepted": result.is_ok(), "claim": claim,
                "statement": result.as_ref().ok().map(Accepted::claim), "error": result.as_ref().err().map(Error::to_string)});
            format!("{line}\n")
        }
        Ok(accepted) => {
            let problem = accepted.problem(if arguments.full { usize::MAX } else { SHOWN_TRANSITIONS });
            format!("{}: accepted. {}\n{problem}", shown(path), accepted.claim())
        }
        Err(_) => return status,
    };
    // After a closed pipe the exit status still has to speak for every certificate.
    match io::stdout().write_all(text.as_bytes()).err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe) {
        Some(error) => complain(path, &Error::Unreadable(format!("cannot write the result: {error}"))),
        None => status,
    }
}

/// A file, or the certificates in a folder.
fn expand(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let listing = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listing.map_err(|error| Error::Unreadable(format!("cannot read it: {error}")))?;
    paths.retain(|path| path.to_string_lossy().to_lowercase().ends_with(".cert.json"));
    paths.sort();
    if paths.is_empty() { Err(Error::Unreadable("the folder holds no *.cert.json file".into())) } else { Ok(paths) }
}

/// Prints the error and gives its exit status.
fn complain(path: &Path, error: &Error) -> u8 {
    let (word, status) = if matches!(error, Error::Unreadable(_)) { ("error", 2) } else { ("rejected", 1) };
    let _ = writeln!(io::stderr(), "{}: {word}: {error}", shown(path));
    status
}

fn shown(path: &Path) -> String {
    path.to_string_lossy().replace(char::is_control, "?")
}
