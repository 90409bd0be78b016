//! The ways to make progress on a strongly connected component. To add one, write its file and put it in [`ALL`].

mod affine;
mod decide;
mod double;
mod exhaust;
mod explore;
mod guard_cases;
mod last_transition;
mod multiphase;
mod rates;
mod result_cases;
mod survey;
#[cfg(test)]
mod tests;
mod unroll;

pub use survey::Survey;

use super::derivation::{Derivation, Region};
use crate::budget::Search;
use crate::linear::Row;
use crate::schedule::Effort;

/// In the order in which they are tried: functions, and then refinements from the cheap and common to the dear.
pub const ALL: &[Tactic] = &[
    affine::TACTIC,
    multiphase::TACTIC,
    guard_cases::TACTIC,
    last_transition::TACTIC,
    result_cases::TACTIC,
    exhaust::TACTIC,
    double::TACTIC,
    unroll::TACTIC,
    decide::TACTIC,
    rates::TACTIC,
    explore::TACTIC,
];

/// The cases that any refinement may make. More would cost the linear programs after it more than they gain.
const BASE_CASES: usize = 48;

#[derive(Clone, Copy)]
pub struct Tactic {
    /// For the trace.
    pub name: &'static str,
    pub method: Method,
}

#[derive(Clone, Copy)]
pub enum Method {
    /// Retires some of the component's transitions, within this work, or says false and changes nothing.
    Rank { work: fn(Effort) -> u64, rank: fn(&mut Derivation, &Region, Effort) -> Search<bool> },
    /// Proposes changes to the component. Each is followed by new invariants and by a search on what it leaves, and is
    /// taken back unless that proves all of it.
    Refine(fn(&Survey) -> Search<Vec<Refinement>>),
    /// Changes to the whole program, which say false if they do not apply. They are kept in the same way.
    Whole(&'static [fn(&mut Derivation, Effort) -> Search<bool>]),
}

/// Says false if it does not apply.
type Change = dyn FnOnce(&mut Derivation, &Region) -> Search<bool>;

pub struct Refinement {
    /// For the trace, if the tactic proposes several.
    pub subject: Option<Row>,
    pub change: Box<Change>,
}

impl Refinement {
    fn new(change: impl FnOnce(&mut Derivation, &Region) -> Search<bool> + 'static) -> Self {
        Self { subject: None, change: Box::new(change) }
    }
}
