//! The order in which `prove` tries its methods.
//!
//! The searches for termination and for a recurrent set take turns, with more work in each round. The first tells
//! the second which transitions can still recur; the second proposes the sets it could not reach as invariants.
//! Once rounds take long, the first does not wait for those proposals, so that the two can run side by side.

use crate::budget::{Budget, Search};
use crate::linear::Row;
use crate::ranking::Loop;
use crate::ranking::class::{self, Witness};
use crate::recurrence::{self, Finding};
use crate::schedule::{LARGE_PROGRAM, Round, RunEffort};
use crate::termination::{Opening, TerminationSearch, summaries, tactics};
use log::Level;
use rankcert_check::internals::{Problem, RecurrentSet, Rule};
use rankcert_readers::shared::Counters;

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

/// One turn of the search for a run.
enum RunSearch {
    /// For a large program, before anything else is done with it.
    FirstLasso,
    Round(RunEffort, Vec<bool>),
}

impl RunSearch {
    fn run(&self, problem: &Problem, budget: &Budget) -> Search<Finding> {
        let found = match self {
            Self::FirstLasso => budget.share(u64::MAX, || recurrence::quick_lasso(problem, budget)),
            Self::Round(effort, live) => {
                let subject = || format!("round {}, a run that never ends", effort.round);
                budget.traced(Level::Info, subject, u64::MAX, || recurrence::search(problem, live, *effort, budget))
            }
        };
        found.map(Option::unwrap_or_default)
    }
}

/// The search for termination, from round to round.
struct Rounds<'a> {
    problem: &'a Problem,
    counters: Counters,
    budget: &'a Budget,
    search: Option<TerminationSearch<'a>>,
    /// The work of the last round, and whether all that was tried in it had enough.
    took: u64,
    had_enough: bool,
}

impl Rounds<'_> {
    /// Whether the proof is complete.
    fn advance(&mut self, round: Round, hints: &[(usize, Row)], progress: &mut Progress) -> Search<bool> {
        let Self { problem, budget, .. } = *self;
        let Counters { countdown, visits: spent } = self.counters;
        let unused = countdown.filter(|_| !round.uses_countdown(problem.transitions.len() >= LARGE_PROGRAM));
        let open = |summary| TerminationSearch::new(Opening { summary, spent, unused }, problem, tactics::ALL, budget);
        if round.number == 0 || (countdown.is_some() && unused.is_none()) {
            let prepare = || open(None).map(Some);
            self.search = budget.traced(Level::Info, || "slicing and chaining".into(), u64::MAX, prepare)?.flatten();
        } else if round.brings_summaries() && !problem.procedures.is_empty() {
            let restart = || summaries::find(problem, budget)?.map(|rule| open(Some(rule))).transpose();
            let restarted = budget.traced(Level::Info, || "summaries".into(), u64::MAX, restart)?.flatten();
            self.search = restarted.or(self.search.take());
        }
        let (cut_offs, used, mut proved) = (budget.cut_offs(), budget.used(), Ok(None));
        if let Some(search) = &mut self.search {
            let subject = || format!("round {}, termination", round.number);
            proved = budget.traced(Level::Info, subject, round.termination_work(), || search.advance(round, hints));
            progress.live = search.live_transitions();
        }
        (self.took, self.had_enough) = (budget.used() - used, budget.cut_offs() == cut_offs);
        Ok(proved? == Some(true))
    }
}

pub fn search(
    problem: &Problem,
    counters: Counters,
    progress: &mut Progress,
    budget: &Budget,
) -> Search<Option<Proof>> {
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
    let mut rounds = Rounds { problem, counters, budget, search: None, took: 0, had_enough: false };
    // With a countdown, every run is known to end.
    let may_run_for_ever = counters.countdown.is_none();
    let is_large = problem.transitions.len() >= LARGE_PROGRAM;
    let (mut hints, mut postponed) = (Vec::new(), (is_large && may_run_for_ever).then_some(RunSearch::FirstLasso));
    progress.live = vec![true; problem.transitions.len()];
    let mut all = Round::all(problem.transitions.len()).peekable();
    while let Some(round) = all.next() {
        let mut advance = || rounds.advance(round, &hints, progress);
        let (mut finding, proved) = match postponed.take() {
            Some(turn) => budget.either(|budget| turn.run(problem, budget), advance)?,
            None => (None, Some(advance()?)),
        };
        if proved == Some(true) {
            return Ok(rounds.search.map(|done| Proof::Steps(done.into_steps())));
        }
        let turn = RunSearch::Round(round.run_effort(rounds.took, is_large), progress.live.clone());
        let may_be_last = all.peek().is_none() || (round.is_at_full_depth() && rounds.had_enough);
        if proved.is_some() && may_run_for_ever {
            match round.is_long(is_large) && !may_be_last {
                true => postponed = Some(turn),
                false => finding = Some(turn.run(problem, budget)?),
            }
        }
        progress.rounds = round.number + 1;
        let Some(Finding { set, unreached, exhausted }) = finding else { continue };
        if set.is_some() || (may_be_last && exhausted) {
            return Ok(set.map(Proof::Recurrent));
        }
        progress.unreached_sets |= !unreached.is_empty();
        hints = unreached;
    }
    Ok(None)
}
