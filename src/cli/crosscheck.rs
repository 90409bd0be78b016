//! `crosscheck`: an SMT solver's opinion on a script that is made afresh from a certificate.

use crate::arguments::Crosscheck;
use crate::console::{self, Status, Trouble, shown};
use crate::files;
use crate::solver::{self, Opinion};
use rankcert_check::{Error, ExportedProblem, Unchecked, read_file};
use serde_json::{Value, json};
use std::path::Path;

pub fn run(arguments: &Crosscheck) -> Result<Status, Trouble> {
    let read_problem = |path: &Path| {
        read_file(path)
            .and_then(|bytes| ExportedProblem::parse(&bytes))
            .map_err(|it| Trouble::of_certificate(path, &it))
    };
    let problem = arguments.problem.as_deref().map(read_problem).transpose()?;
    let (certificates, troubles) = files::expand(arguments.certificates.clone(), files::is_certificate, "certificate");
    let mut status = troubles.iter().map(Trouble::report).max().unwrap_or_default();
    for file in &certificates {
        let mut line =
            json!({"file": file.to_string_lossy(), "claim": null, "statement": null, "error": null, "solvers": []});
        let own = match prepare(arguments, file, problem.as_ref(), &mut line) {
            Ok((script, claim)) => consult(arguments, file, &script, &claim, &mut line)?,
            Err(error) => {
                line["error"] = json!(error.to_string());
                Trouble::of_certificate(file, &error).report()
            }
        };
        line["accepted"] = json!(own == Status::Holds);
        if arguments.json {
            console::print(&format!("{line}\n"))?;
        }
        status = status.max(own);
    }
    Ok(status)
}

/// The script of a certificate that has the wanted claim and problem, and its claim in words.
fn prepare(
    arguments: &Crosscheck,
    file: &Path,
    problem: Option<&ExportedProblem>,
    line: &mut Value,
) -> Result<(String, String), Error> {
    let bytes = read_file(file)?;
    let certificate = Unchecked::parse(&bytes)?;
    line["claim"] = json!(certificate.claimed());
    arguments.claim.iter().try_for_each(|&kind| certificate.require(kind))?;
    problem.iter().try_for_each(|problem| certificate.bind(problem))?;
    let claim = certificate.claim();
    drop(certificate);
    Ok((rankcert::smtlib(bytes)?, claim))
}

/// Asks each solver, and gives the gravest status.
fn consult(
    arguments: &Crosscheck,
    file: &Path,
    script: &str,
    claim: &str,
    line: &mut Value,
) -> Result<Status, Trouble> {
    let commands = arguments.solver.iter().map(|command| Some(command.as_str()));
    let (mut gravest, mut answers, timeout) = (Status::Holds, Vec::new(), arguments.limit.timeout);
    for command in commands.chain(arguments.solver.is_empty().then_some(None)) {
        let name = command.unwrap_or("z3");
        let opinion =
            command.map_or_else(|| solver::ask_default(script, timeout), |it| solver::ask(it, script, timeout));
        let (status, answer, text) = match opinion {
            Ok(Opinion::Unsat) => (Status::Holds, "unsat", format!("says unsat: the claim is confirmed. {claim}")),
            Ok(Opinion::Sat) => (Status::Fails, "sat", "says sat: the proof is wrong".into()),
            Ok(Opinion::Unknown) => (Status::Open, "unknown", "says unknown: nothing is confirmed".into()),
            Ok(Opinion::TimedOut) => (Status::Open, "unknown", "ran out of time: nothing is confirmed".into()),
            Err(reason) => (Status::BadInput, "error", reason),
        };
        if status == Status::BadInput {
            line["error"] = json!(format!("the solver `{name}` {text}"));
            Trouble::usage(format!("{}: the solver `{name}` {text}", shown(file))).report();
        } else if !arguments.json {
            console::print(&format!("{}: {name} {text}\n", shown(file)))?;
        }
        answers.push(json!({"solver": name, "answer": answer}));
        gravest = gravest.max(status);
    }
    line["solvers"] = json!(answers);
    line["statement"] = json!((gravest == Status::Holds).then_some(claim));
    Ok(gravest)
}
