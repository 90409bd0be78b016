//! Runs an SMT solver on a script, and reads its answer.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;
use wait_timeout::ChildExt;

/// A solver may say `success` once for each declaration of the script.
const MAX_OUTPUT_BYTES: u64 = 64 << 20;
/// An answer is one line, so more lines are only for the error message.
const MAX_LINES: usize = 8;
const MAX_QUOTED_CHARACTERS: usize = 300;
/// The exit status of `timeout`, in which a solver is often wrapped.
const TIMEOUT_STATUS: i32 = 124;

#[derive(Clone, Copy)]
pub enum Opinion {
    Unsat,
    Sat,
    Unknown,
    TimedOut,
}

pub fn ask(command: &str, script: &str, timeout: Duration) -> Result<Opinion, String> {
    let words = shlex::split(command).unwrap_or_default();
    let (program, arguments) = words.split_first().ok_or("is not a command")?;
    let failed = |error: std::io::Error| format!("cannot be run: {error}");
    let mut input = tempfile::Builder::new().suffix(".smt2").tempfile().map_err(failed)?;
    input.write_all(script.as_bytes()).map_err(failed)?;
    // Files, unlike pipes, cannot fill up and stall the solver.
    let [mut output, mut errors] = [tempfile::tempfile().map_err(failed)?, tempfile::tempfile().map_err(failed)?];
    let mut command = Command::new(program);
    command.args(arguments).arg(input.path()).stdin(Stdio::null());
    command.stdout(output.try_clone().map_err(failed)?).stderr(errors.try_clone().map_err(failed)?);
    let mut child = command.spawn().map_err(failed)?;
    let Some(exit) = child.wait_timeout(timeout).map_err(failed)? else {
        let _ = child.kill().and_then(|()| child.wait());
        return Ok(Opinion::TimedOut);
    };
    interpret(&lines(&mut output).map_err(failed)?, &lines(&mut errors).map_err(failed)?, exit)
}

/// The first lines of an output, without the `success` by which some solvers answer each command.
fn lines(file: &mut File) -> io::Result<Vec<String>> {
    file.rewind()?;
    let lines = BufReader::new(file.take(MAX_OUTPUT_BYTES)).split(b'\n');
    let lines = lines.map(|line| line.map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned()));
    lines.filter(|line| !line.as_ref().is_ok_and(|line| line.is_empty() || line == "success")).take(MAX_LINES).collect()
}

fn interpret(output: &[String], errors: &[String], exit: ExitStatus) -> Result<Opinion, String> {
    // z3 says the first of these, and cvc5 the others.
    let says_timeout =
        |line: &String| line == "timeout" || line.ends_with("interrupted by timeout.") || line == "unknown (TIMEOUT)";
    match output {
        [only] if only == "unsat" && exit.success() => Ok(Opinion::Unsat),
        [only] if only == "sat" => Ok(Opinion::Sat),
        [] | [_] if output.iter().chain(errors).any(says_timeout) => Ok(Opinion::TimedOut),
        [] if exit.code() == Some(TIMEOUT_STATUS) => Ok(Opinion::TimedOut),
        [only] if only == "unknown" || only.starts_with("unknown (") => Ok(Opinion::Unknown),
        _ => {
            let said: String = [output, errors].concat().join(" ").chars().take(MAX_QUOTED_CHARACTERS).collect();
            Err(format!("ended with {exit} and said {said:?}"))
        }
    }
}

#[cfg(not(feature = "z3"))]
pub fn ask_default(script: &str, timeout: Duration) -> Result<Opinion, String> {
    ask("z3", script, timeout)
}

#[cfg(feature = "z3")]
pub fn ask_default(script: &str, timeout: Duration) -> Result<Opinion, String> {
    let (solver, mut parameters) = (z3::Solver::new(), z3::Params::new());
    parameters.set_u32("timeout", timeout.as_millis().clamp(1, u32::MAX.into()) as u32);
    solver.set_params(&parameters);
    // A script that z3 cannot read leaves no assertion, which would be satisfiable and never a success.
    solver.from_string(script);
    if solver.get_assertions().is_empty() {
        return Err("cannot read the script".into());
    }
    Ok(match solver.check() {
        z3::SatResult::Unsat => Opinion::Unsat,
        z3::SatResult::Sat => Opinion::Sat,
        z3::SatResult::Unknown => Opinion::Unknown,
    })
}
