//! The order in which `prove` tries its methods.
//!
//! The searches for termination and for a recurrent set take turns, with more work in each round. The first tells
//! the second which transitions can still recur; the second proposes the sets it could not reach as invariants.

use crate::budget::{Budget, Search};
use crate::ranking::Loop;
use crate::ranking::class::{self, Witness};
use crate::recurrence;
use crate::schedule::{LARGE_PROGRAM, Round};
use crate::termination::{TerminationSearch, summaries, tactics};
use log::Level;
use rankcert_check::internals::{Problem, RecurrentSet, Rule};

pub enum Proof {
    Function(Witness),
    Steps(Vec<Rule>),
    Recurrent(RecurrentSet),
}

/// What a search without an answer has established.
#[derive(Default)]
pub struct Progress {
    /// A single loop has no multiphase function up to this depth.
    pub no_function_to_depth: Option<usize>,
    pub rounds: usize,
    /// For each transition, whether a run might still take it infinitely often.
    pub live: Vec<bool>,
    /// Recurrent sets were found, but no run into them.
    pub unreached_sets: bool,
}

pub fn search(problem: &Problem, progress: &mut Progress, budget: &Budget) -> Search<Option<Proof>> {
    let sizes = [problem.variables.len(), problem.locations.len(), problem.transitions.len()];
    log::info!("problem: {} variables, {} locations, {} transitions", sizes[0], sizes[1], sizes[2]);
    if let Some(transition) = problem.single_loop() {
        let simplest = || class::simplest(&Loop::new(problem, transition), budget);
        match budget.traced(Level::Info, || "a function of the loop".into(), u64::MAX, simplest)? {
            Some(Ok(witness)) => return Ok(Some(Proof::Function(witness))),
            Some(Err(depth)) => progress.no_function_to_depth = Some(depth),
            None => {}
        }
    }
    if problem.transitions.len() >= LARGE_PROGRAM
        && let Some(Some(set)) = budget.share(u64::MAX, || recurrence::quick_lasso(problem, budget))?
    {
        return Ok(Some(Proof::Recurrent(set)));
    }
    let prepare = || TerminationSearch::new(problem, tactics::ALL, budget).map(Some);
    let mut termination = budget.traced(Level::Info, || "slicing and chaining".into(), u64::MAX, prepare)?.flatten();
    let mut hints = Vec::new();
    progress.live = vec![true; problem.transitions.len()];
    for round in Round::all(problem.transitions.len()) {
        if round.brings_summaries() && !problem.procedures.is_empty() {
            let restart = || {
                summaries::find(problem, budget)?
                    .map(|rule| TerminationSearch::after(Some(rule), problem, tactics::ALL, budget))
                    .transpose()
            };
            termination =
                budget.traced(Level::Info, || "summaries".into(), u64::MAX, restart)?.flatten().or(termination);
        }
        let (cut_offs, used) = (budget.cut_offs(), budget.used());
        if let Some(active) = &mut termination {
            let subject = || format!("round {}, termination", round.number);
            let proved =
                budget.traced(Level::Info, subject, round.termination_work(), || active.advance(round, &hints));
            progress.live = active.live_transitions();
            if proved? == Some(true) {
                return Ok(termination.map(|done| Proof::Steps(done.into_steps())));
            }
        }
        let settled = round.is_at_full_depth() && budget.cut_offs() == cut_offs;
        let effort = round.run_effort(budget.used() - used);
        let subject = || format!("round {}, a run that never ends", round.number);
        let finding = budget
            .traced(Level::Info, subject, u64::MAX, || recurrence::search(problem, &progress.live, effort, budget))?;
        let finding = finding.unwrap_or_default();
        if let Some(set) = finding.set {
            return Ok(Some(Proof::Recurrent(set)));
        }
        progress.rounds = round.number + 1;
        progress.unreached_sets |= !finding.unreached.is_empty();
        hints = finding.unreached;
        if settled && finding.exhausted {
            break;
        }
    }
    Ok(None)
}
