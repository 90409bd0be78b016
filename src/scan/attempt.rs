//! One plan's problem, and the search for its answer.

use super::planning::NamedPlan;
use crate::answer::outcome::{Answer, Outcome};
use crate::answer::problem::Problem;
use crate::answer::search::search;
use crate::budget::Budget;
use crate::portfolio::Progress;
use crate::recurrence;
use crate::schedule::ScanEffort;
use rankcert_check::internals as core;
use rankcert_check::internals::Transition;
use rankcert_readers::compiled::plan::Goal;
use rankcert_readers::error::Error;
use rankcert_readers::graph::{components, is_cycle};
use rankcert_readers::hash::stable_hash;
use std::time::Instant;

/// What a search without an answer has shown. Its number is the note in the archive.
#[derive(Clone, Copy, PartialEq)]
pub enum Open {
    Wholly = 0,
    /// No run passes the loop's own head for ever.
    OnlyWithin = 1,
}

pub enum Found {
    Answer(Box<Outcome>),
    Open(Open),
}

pub struct Attempt<'a> {
    pub named: &'a NamedPlan,
    pub problem: Problem,
    /// The problem's locations at the head of the loop.
    pub heads: Vec<usize>,
}

impl Open {
    pub fn from_note(note: u8) -> Self {
        if note == Self::OnlyWithin as u8 { Self::OnlyWithin } else { Self::Wholly }
    }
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

    /// Tells its problem, in this release, from all others.
    pub fn digest(&self) -> u64 {
        stable_hash((self.problem.to_json() + env!("CARGO_PKG_VERSION")).as_bytes())
    }

    /// A short search, and a longer one unless that is seen to be in vain.
    pub fn search(&self, deadline: Option<Instant>) -> Result<Found, Error> {
        let effort = ScanEffort::of(self.problem.core().transitions.len(), self.named.is_thorough);
        let mut progress = Progress::default();
        let mut outcome = self.search_within(effort.first, deadline, &mut progress)?;
        if outcome.is_none() && (self.goal() == Goal::Hang || !self.has_endless_run(effort.refutation, deadline)) {
            progress = Progress::default();
            outcome = self.search_within(effort.full, deadline, &mut progress)?;
        }
        Ok(match outcome {
            Some(outcome) if self.is_settled_by(&outcome) => Found::Answer(outcome.into()),
            Some(_) => Found::Open(Open::Wholly),
            None => Found::Open(self.left_open(&progress)),
        })
    }

    /// An outcome with a certificate, if one is found.
    fn search_within(
        &self,
        work: u64,
        deadline: Option<Instant>,
        progress: &mut Progress,
    ) -> Result<Option<Outcome>, Error> {
        let budget = Budget::limited(deadline, work, None);
        let mut outcome = search(&self.problem, progress, &budget)?;
        if outcome.timed_out() {
            return Err(Error::Timeout);
        }
        outcome.warnings.extend(budget.take_warnings());
        Ok(outcome.certificate.is_some().then_some(outcome))
    }

    /// Whether the problem, with its approximations taken at their word, has one. No more work can then show YES.
    fn has_endless_run(&self, work: u64, deadline: Option<Instant>) -> bool {
        let mut literal = self.problem.core().clone();
        for transition in &mut literal.transitions {
            transition.approximate = false;
            transition.products.clear();
        }
        let budget = Budget::limited(deadline, work, None);
        let live = vec![true; literal.transitions.len()];
        let seek = || Ok(recurrence::search(&literal, &live, ScanEffort::run_effort(work), &budget)?.set.is_some());
        budget.traced(log::Level::Info, || "a run of the approximation".into(), work, seek) == Ok(Some(true))
    }

    fn left_open(&self, progress: &Progress) -> Open {
        let problem = self.problem.core();
        let everywhere: Vec<usize> = (0..problem.locations.len()).collect();
        let open = on_cycles(problem, &everywhere, |id, _| progress.live.get(id) != Some(&false));
        if open.iter().any(|location| self.heads.contains(location)) { Open::Wholly } else { Open::OnlyWithin }
    }
}

/// The locations on the cycles that the roots reach, by the transitions for which `is_taken` holds.
fn on_cycles(problem: &core::Problem, roots: &[usize], is_taken: impl Fn(usize, &Transition) -> bool) -> Vec<usize> {
    let mut onward = vec![Vec::new(); problem.locations.len()];
    for (id, transition) in problem.transitions.iter().enumerate() {
        if is_taken(id, transition) {
            onward[transition.from].push(transition.to);
        }
    }
    let all = components(roots, |location| onward[location].clone());
    all.into_iter().filter(|members| is_cycle(members, &onward[members[0]])).flatten().collect()
}
