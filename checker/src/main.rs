//! The `rankcert-check` command.

use clap::Parser;
use rankcert_check::{Error, ExportedProblem, check, read_file};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const AFTER_HELP: &str = "\
Examples:
  rankcert-check rankcert-out/*.cert.json
  rankcert export gcd.c | rankcert-check rankcert-out/gcd.cert.json --problem -

Exit status:
  0  every certificate is accepted
  1  a proof is wrong, or is about another problem
  2  bad usage, or not a certificate of a known version";

/// Checks rankcert's certificates in exact arithmetic, and prints the claims that it accepts
#[derive(Parser)]
#[command(name = "rankcert-check", version, after_help = AFTER_HELP)]
struct Arguments {
    /// Certificates, or folders of *.cert.json files; - reads standard input
    #[arg(value_name = "CERT", required = true)]
    certificates: Vec<PathBuf>,
    /// Accept only certificates about this problem, as `rankcert export` prints it
    #[arg(long, value_name = "FILE")]
    problem: Option<PathBuf>,
    /// Print every transition of the problem, not just the first 20
    #[arg(long)]
    full: bool,
}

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
            status = complain(argument, &error);
            Vec::new()
        });
        for path in paths {
            let accepted = read_file(&path).and_then(|bytes| check(&bytes));
            match accepted.and_then(|it| problem.iter().try_for_each(|problem| it.bind(problem)).map(|()| it)) {
                Ok(accepted) => {
                    let problem = accepted.problem(if arguments.full { usize::MAX } else { 20 });
                    let text = format!("{}: accepted. {}\n{problem}", shown(&path), accepted.claim());
                    // After a closed pipe the exit status still has to speak for every certificate.
                    let written = io::stdout().write_all(text.as_bytes());
                    if let Some(error) = written.err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe) {
                        status = complain(&path, &Error::Unreadable(format!("cannot write the result: {error}")));
                    }
                }
                Err(error) => status = status.max(complain(&path, &error)),
            }
        }
    }
    status.into()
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
