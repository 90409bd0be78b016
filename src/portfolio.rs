//! The order in which `prove` tries its methods, and how they share the time.
//!
//! The searches for termination and for a recurrent set take turns, with more work in each round. The first tells
//! the second which transitions can still recur; the second proposes the sets it could not reach as invariants.

use crate::budget::{Budget, Search, Stop};
use crate::ranking::Loop;
use crate::ranking::class::{self, Witness};
use crate::{recurrence, termination};
use rankcert_check::internals::{Problem, RecurrentSet, Rule};

/// The work for one attempt in the first round, plus some for each transition, and its growth from round to round.
const FIRST_WORK: u64 = 100_000;
const WORK_PER_TRANSITION: u64 = 4_000;
const GROWTH: u64 = 3;
/// By this round every method has been tried at its full depth. A problem gets one more for each doubling of its size.
const FULL_DEPTH_ROUND: usize = 4;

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
    pub open: Vec<bool>,
    /// Recurrent sets were found, but no run into them.
    pub unreached_sets: bool,
}

pub fn search(problem: &Problem, progress: &mut Progress, budget: &Budget) -> Search<Option<Proof>> {
    if let Some(transition) = problem.single_loop() {
        match class::simplest(&Loop::new(problem, transition), budget) {
            Ok(Ok(witness)) => return Ok(Some(Proof::Function(witness))),
            Ok(Err(depth)) => progress.no_function_to_depth = Some(depth),
            Err(Stop::Work) => {}
            Err(Stop::Time) => return Err(Stop::Time),
        }
    }
    let mut prover = budget.share(u64::MAX, || termination::Prover::new(problem, budget))?;
    let mut hints = Vec::new();
    let mut work = FIRST_WORK + WORK_PER_TRANSITION * problem.transitions.len() as u64;
    progress.open = vec![true; problem.transitions.len()];
    for round in 0..=FULL_DEPTH_ROUND + problem.transitions.len().max(1).ilog2() as usize {
        let (cut_offs, used) = (budget.cut_offs(), budget.used());
        if let Some(active) = &mut prover {
            let proved = budget.share(16 * work, || active.advance(round, work, &hints));
            progress.open = active.open_transitions();
            if proved? == Some(true) {
                return Ok(prover.map(|done| Proof::Steps(done.into_steps())));
            }
        }
        let settled = round >= FULL_DEPTH_ROUND && budget.cut_offs() == cut_offs;
        // The search for a run gets about as much as the other one took.
        let share = (budget.used() - used).clamp(if round < 2 { work / 8 } else { 2 * work }, 8 * work);
        let finding = recurrence::search(problem, &progress.open, round, share, budget)?;
        if let Some(set) = finding.set {
            return Ok(Some(Proof::Recurrent(set)));
        }
        progress.rounds = round + 1;
        progress.unreached_sets |= !finding.unreached.is_empty();
        hints = finding.unreached;
        if settled && finding.exhausted {
            break;
        }
        work *= GROWTH;
    }
    Ok(None)
}
