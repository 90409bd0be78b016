//! The run behind a NO, as a run of the C program: whether a machine can take it, and how to make it do so.

pub mod findings;
pub mod harness;
pub mod simulation;

use crate::budget::Budget;
use crate::linear::{Form, FormExt, Row};
use crate::portfolio::{self, Progress, Proof};
use crate::schedule::second_run_work;
use findings::{Findings, limit};
use log::Level;
use rankcert_check::internals::{Problem, RecurrentSet};
use rankcert_readers::shared::conduct::Semantics;

/// Another recurrent set of the problem, if this one leaves a type's range or needs a value that no input supplies, and
/// one is soon found that does not.
pub fn on_the_machine(
    problem: &Problem,
    set: &RecurrentSet,
    semantics: &Semantics,
    budget: &Budget,
) -> Option<RecurrentSet> {
    let findings = Findings::of(problem, set, semantics);
    let attempt = |only_inputs: bool| {
        let mut narrower = problem.clone();
        for (transition, conduct) in narrower.transitions.iter_mut().zip(&semantics.conduct) {
            for excess in &conduct.excesses {
                let limit = Form::from(limit(excess));
                transition.rows.extend([&excess.value + &limit, (&limit - &excess.value).plus(-1)].map(Row::weak));
            }
            transition.approximate |= only_inputs && conduct.unsupplied.is_some();
        }
        let search = || portfolio::search(&narrower, Default::default(), &mut Progress::default(), budget);
        match budget.traced(
            Level::Info,
            || "a run that a machine can take".into(),
            second_run_work(budget.used()),
            search,
        ) {
            Ok(Some(Some(Proof::Recurrent(set)))) => Some(set),
            _ => None,
        }
    };
    let supplied = (findings.unsupplied.is_some() && semantics.is_whole).then(|| attempt(true)).flatten();
    supplied.or_else(|| findings.excess.and_then(|_| attempt(false)))
}
