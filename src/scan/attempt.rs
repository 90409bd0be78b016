//! One plan's problem, and the search for its answer.

use super::facts::{on_cycles, with_several_iterations};
use super::planning::{Effort, NamedPlan};
use crate::answer::outcome::{Answer, Outcome};
use crate::answer::problem::Problem;
use crate::answer::search::search;
use crate::budget::Budget;
use crate::output::json;
use crate::portfolio::Progress;
use crate::recurrence;
use crate::schedule::ScanEffort;
use rankcert_check::internals::{self as core, RecurrentSet};
use rankcert_readers::compiled::plan::Goal;
use rankcert_readers::error::Error;
use rankcert_readers::hash::stable_hash;
use rankcert_readers::shared::condition::Condition;
use std::cell::OnceCell;
use std::time::Instant;

pub struct Attempt<'a> {
    pub named: &'a NamedPlan,
    pub problem: Problem,
    /// The problem's locations at the head of the loop.
    pub heads: Vec<usize>,
    /// The variables that stand for numbers of the source there.
    pub numbers: Vec<u32>,
    pub conditions: Vec<Condition>,
    /// What the two refuters have found, once they are asked.
    pub endless_runs: [OnceCell<Option<RecurrentSet>>; 2],
}

impl Attempt<'_> {
    pub fn goal(&self) -> Goal {
        self.named.plan.goal
    }

    /// Whether an outcome is the one that the plan is for. One caller's YES says nothing of the others.
    pub fn is_settled_by(&self, outcome: &Outcome) -> bool {
        outcome.answer == if self.goal() == Goal::Hang { Answer::No } else { Answer::Yes }
    }

    /// A NO needs a cycle of exact transitions.
    pub fn is_futile(&self) -> bool {
        let problem = self.problem.core();
        self.goal() == Goal::Hang
            && on_cycles(problem, &[problem.start], |_, transition| !transition.approximate).is_empty()
    }

    /// Tells its problem, with its effort and in this release, from all others. It stays when lines move.
    pub fn digest(&self) -> u64 {
        let mut problem = self.problem.core().clone();
        problem.locations.iter_mut().for_each(String::clear);
        problem.transitions.iter_mut().for_each(|transition| transition.line = None);
        let text = format!("{}{}{:?}", json::to_string(&problem), env!("CARGO_PKG_VERSION"), self.named.effort);
        stable_hash(text.as_bytes())
    }

    fn effort(&self) -> ScanEffort {
        ScanEffort::of(self.problem.core().transitions.len(), self.named.effort == Effort::Thorough)
    }

    /// Ever longer searches, until they are seen to be in vain. Gives the outcome that the plan is for.
    pub fn search(&self, deadline: Option<Instant>) -> Result<Option<Outcome>, Error> {
        let effort = self.effort();
        let mut outcome = self.search_within(effort.first, deadline)?;
        let is_hopeful = |refuter: Refuter| self.goal() == Goal::Hang || self.refuted(refuter, deadline).is_none();
        if outcome.is_none() && is_hopeful(Refuter::Lasso(effort.lasso)) {
            outcome = self.search_within(effort.second, deadline)?;
            if outcome.is_none() && self.named.effort != Effort::Brief && is_hopeful(Refuter::Sets(effort.refutation)) {
                outcome = self.search_within(effort.full, deadline)?;
            }
        }
        Ok(outcome.filter(|outcome| self.is_settled_by(outcome) && !self.is_vacuous(deadline)))
    }

    fn refuted(&self, refuter: Refuter, deadline: Option<Instant>) -> Option<&RecurrentSet> {
        let known = &self.endless_runs[usize::from(matches!(refuter, Refuter::Sets(_)))];
        known.get_or_init(|| endless_run(self.problem.core().clone(), refuter, deadline)).as_ref()
    }

    /// For one without an answer: an endless run of its problem, with the approximations taken at their word.
    pub fn unexcluded(&self, deadline: Option<Instant>) -> Option<&RecurrentSet> {
        let effort = self.effort();
        let by_sets = || {
            (self.named.effort != Effort::Brief).then(|| self.refuted(Refuter::Sets(effort.refutation), deadline))?
        };
        self.refuted(Refuter::Lasso(effort.lasso), deadline).or_else(by_sets)
    }

    /// An outcome with a certificate, if one is found.
    fn search_within(&self, work: u64, deadline: Option<Instant>) -> Result<Option<Outcome>, Error> {
        let budget = Budget::limited(deadline, work, None);
        let mut outcome = search(&self.problem, &mut Progress::default(), &budget)?;
        if outcome.timed_out() {
            return Err(Error::Timeout);
        }
        outcome.warnings.extend(budget.take_warnings());

        Ok(outcome.certificate.is_some().then_some(outcome))
    }

    /// Whether it has a condition on values that is not seen to allow several iterations.
    fn is_vacuous(&self, deadline: Option<Instant>) -> bool {
        let goes_round = |&head: &usize| {
            let problem = with_several_iterations(self.problem.core(), head);
            endless_run(problem, Refuter::Sets(self.effort().full), deadline).is_some()
        };
        !self.named.plan.granted.values.is_empty() && !self.heads.first().is_some_and(goes_round)
    }
}

/// A way to find an endless run, with the work that it gets.
#[derive(Clone, Copy)]
enum Refuter {
    /// It runs the problem at random until a state repeats. That is the quickest, and finds most.
    Lasso(u64),
    Sets(u64),
}

/// Of a problem with its approximations taken at their word. No more work can then show YES.
fn endless_run(mut problem: core::Problem, refuter: Refuter, deadline: Option<Instant>) -> Option<RecurrentSet> {
    for transition in &mut problem.transitions {
        transition.approximate = false;
        transition.products.clear();
    }
    let (Refuter::Lasso(work) | Refuter::Sets(work)) = refuter;
    let budget = Budget::limited(deadline, work, None);
    let live = vec![true; problem.transitions.len()];
    let seek = || {
        let finding = match refuter {
            Refuter::Lasso(_) => recurrence::quick_lasso(&problem, &budget)?,
            Refuter::Sets(_) => recurrence::search(&problem, &live, ScanEffort::run_effort(work), &budget)?,
        };
        Ok(finding.set)
    };
    budget.traced(log::Level::Info, || "a run of the approximation".into(), work, seek).ok()??
}
