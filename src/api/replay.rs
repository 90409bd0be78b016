//! A NO that can be run.

use super::prove::prove;
use crate::answer::outcome::Outcome;
use crate::answer::problem::Problem;
use crate::output::doubts::words;
use crate::run::findings::Findings;
use crate::run::harness;
use std::time::Instant;

/// What [`replay`] gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Replay {
    /// A C file that defines the input functions. Compiled together with the source, it makes a program that hangs or
    /// exhausts its stack.
    Source(String),
    /// Why there is none.
    Impossible(String),
}

/// The replay for the NO of a C program. If the built-in reader has read that, it is proved again as clang reads it.
pub fn replay(problem: &Problem, outcome: &Outcome, deadline: Instant) -> Replay {
    source(problem, outcome, deadline).map_or_else(Replay::Impossible, Replay::Source)
}

fn source(problem: &Problem, outcome: &Outcome, deadline: Instant) -> Result<String, String> {
    let semantics = problem.input.semantics.as_ref().ok_or("only C has replays")?;
    let certificate = outcome.certificate().filter(|certificate| certificate.bind(problem).is_ok());
    let set = certificate
        .and_then(|it| it.recurrent_set())
        .ok_or("no run was found that never ends with the machine's integers")?;
    if let Some(run) = &problem.run {
        return Ok(run.replay.clone());
    } else if let Some(compiled) = problem.compiled(deadline) {
        let proved = compiled.and_then(|compiled| Ok((prove(&compiled, deadline)?, compiled)));
        let (outcome, compiled) =
            proved.map_err(|error| format!("it needs clang's reading of the file, and that failed: {error}"))?;
        return source(&compiled, &outcome, deadline);
    }
    match Findings::of(problem.core(), set, semantics) {
        _ if !semantics.is_whole => Err("the run does not start at `main`".into()),
        Findings { excess: Some(excess), .. } => {
            let what = if excess.operator.is_some() { "an overflow" } else { "an input outside its type's range" };
            Err(format!("the run needs {what}, at {}", semantics.files.words(excess.line)))
        }
        Findings { unsupplied: Some((what, line)), .. } => {
            Err(format!("the run depends on {}, from {}", words(what), semantics.files.words(line)))
        }
        _ => Ok(harness::write(problem.core(), set, semantics)),
    }
}
