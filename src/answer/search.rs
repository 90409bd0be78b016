//! From the search to its outcome, with a report if that is MAYBE.

use super::maybe::with_report;
use super::outcome::Outcome;
use super::period;
use super::problem::Problem;
use crate::budget::Budget;
use crate::evidence::Draft;
use crate::portfolio::{self, Progress, Proof};
use crate::ranking::class::Witness;
use crate::run;
use rankcert_check::internals::{Claim, Rule};
use rankcert_readers::error::Error;

pub fn search(problem: &Problem, progress: &mut Progress, budget: &Budget) -> Result<Outcome, Error> {
    if let Some(run) = &problem.run {
        return period::certified(problem, &run.values);
    }
    let (claim, rules, support, case) =
        match portfolio::search(problem.core(), problem.input.counters, progress, budget) {
            Ok(Some(Proof::Function(Witness { rule, case, support }))) => {
                (Claim::Terminates, vec![rule], support, case)
            }
            Ok(Some(Proof::Steps(steps))) => (Claim::Terminates, steps, None, None),
            Ok(Some(Proof::Recurrent(set))) => {
                let better = problem
                    .input
                    .semantics
                    .as_ref()
                    .and_then(|semantics| run::on_the_machine(problem.core(), &set, semantics, budget));
                (Claim::RunsForEver, vec![Rule::RecurrentSet(better.unwrap_or(set).into())], None, None)
            }
            Ok(None) => {
                return Ok(with_report(
                    Outcome::maybe("Every method was tried; time did not run out."),
                    problem,
                    progress,
                ));
            }
            Err(stop) => return Ok(with_report(Outcome::stopped(stop), problem, progress)),
        };
    Ok(Outcome::certified(problem, Draft { claim, rules, support }, budget)?.with_case(case))
}
