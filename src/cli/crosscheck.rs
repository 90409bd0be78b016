//! `crosscheck`: an SMT solver's opinion on a script that is made afresh from a certificate.

use crate::console::{self, Status, Trouble, shown};
use crate::files;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use wait_timeout::ChildExt;

/// The most of a solver's output that is read.
const MAX_OUTPUT_BYTES: u64 = 4096;

enum Opinion {
    Unsat,
    Sat,
    Unknown,
    TimedOut,
}

pub fn run(certificates: Vec<PathBuf>, solvers: &[String], timeout: Duration) -> Result<Status, Trouble> {
    let (certificates, troubles) = files::expand(certificates, files::is_certificate, "certificate");
    let mut status = troubles.iter().map(Trouble::report).max().unwrap_or_default();
    let solvers: Vec<Option<&str>> =
        if solvers.is_empty() { vec![None] } else { solvers.iter().map(|it| Some(it.as_str())).collect() };
    for file in &certificates {
        let script = match rankcert_check::read_file(file).and_then(rankcert::smtlib) {
            Ok(script) => script,
            Err(error) => {
                status = status.max(Trouble::of_certificate(file, &error).report());
                continue;
            }
        };
        for solver in &solvers {
            let opinion =
                solver.map_or_else(|| default_solver(&script, timeout), |command| ask(command, &script, timeout));
            status = status.max(publish(file, solver.unwrap_or("z3"), opinion)?);
        }
    }
    Ok(status)
}

fn publish(file: &Path, solver: &str, opinion: Result<Opinion, String>) -> Result<Status, Trouble> {
    let (status, text) = match opinion {
        Ok(Opinion::Unsat) => (Status::Holds, "says unsat: the claim is confirmed"),
        Ok(Opinion::Sat) => (Status::Fails, "says sat: the proof is wrong"),
        Ok(Opinion::Unknown) => (Status::Open, "says unknown: nothing is confirmed"),
        Ok(Opinion::TimedOut) => (Status::Open, "ran out of time: nothing is confirmed"),
        Err(reason) => return Ok(Trouble::usage(format!("{}: the solver `{solver}` {reason}", shown(file))).report()),
    };
    console::print(&format!("{}: {solver} {text}\n", shown(file))).map(|_| status)
}

fn ask(command: &str, script: &str, timeout: Duration) -> Result<Opinion, String> {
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
    let text = |file: &mut std::fs::File| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes)).map_err(failed)?;
        Ok::<_, String>(String::from_utf8_lossy(&bytes).trim().to_owned())
    };
    match text(&mut output)?.as_str() {
        "unsat" if exit.success() => Ok(Opinion::Unsat),
        "sat" => Ok(Opinion::Sat),
        "unknown" => Ok(Opinion::Unknown),
        "timeout" => Ok(Opinion::TimedOut),
        other => Err(format!(
            "ended with {exit} and said {:?}",
            format!("{other} {}", text(&mut errors)?).trim().chars().take(300).collect::<String>()
        )),
    }
}

#[cfg(not(feature = "z3"))]
fn default_solver(script: &str, timeout: Duration) -> Result<Opinion, String> {
    ask("z3", script, timeout)
}

#[cfg(feature = "z3")]
fn default_solver(script: &str, timeout: Duration) -> Result<Opinion, String> {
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
