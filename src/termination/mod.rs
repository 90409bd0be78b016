//! Termination of programs. A search builds a derivation by the checker's own rules and leaves their evidence
//! for later.

mod chaining;
mod derivation;
mod lexicographic;
mod refine;
mod simplify;
mod tactics;
pub mod variant;

use crate::budget::{Budget, Search};
use crate::invariant::Precision;
use crate::linear::Row;
pub use derivation::Deferred;
use derivation::Derivation;
use rankcert_check::internals::{Claim, Problem, Rule};
use tactics::Effort;

/// The most locations of a program that is refined as a whole.
const MAX_REFINED_AS_A_WHOLE: usize = 40;

/// A search that can be cut off and taken up again with more effort. What it has proved stays proved.
pub struct Prover<'a> {
    derivation: Derivation<'a>,
    /// The precision of the invariants that the whole program has been given.
    analysed: Option<Precision>,
}

impl<'a> Prover<'a> {
    pub fn new(problem: &Problem, budget: &'a Budget) -> Search<Self> {
        let mut derivation = Derivation::new(problem, &Claim::Terminates, budget)?;
        derivation.prepare(&chaining::Plan::default())?;
        Ok(Self { derivation, analysed: None })
    }

    /// Whether the proof is complete. Later rounds go deeper, and give each attempt more `work`.
    pub fn advance(&mut self, round: usize, work: u64, hints: &[(usize, Row)]) -> Search<bool> {
        let derivation = &mut self.derivation;
        derivation.hints.clear();
        hints.iter().for_each(|(location, row)| derivation.hints.entry(*location).or_default().push(row.clone()));
        let precision = if round < 2 { Precision::Coarse } else { Precision::Fine };
        let budget = derivation.budget;
        if self.analysed < Some(precision) {
            let plain = Effort { depth: 0, phases: 1, work, precision };
            if self.analysed.is_none() && derivation.solve(&derivation.everywhere(), plain)? {
                return Ok(true);
            }
            if budget.share(4 * work, || derivation.add_invariants(&derivation.everywhere(), precision))?.is_some() {
                self.analysed = Some(precision);
            }
        }
        let effort = Effort {
            depth: [0, 1, 1, 2].get(round).copied().unwrap_or(3),
            phases: (2 + round).min(4),
            work,
            precision,
        };
        if derivation.solve(&derivation.everywhere(), effort)? {
            return Ok(true);
        }
        // What a loop needs to know may hold only case by case in the loops before it.
        let whole = derivation.everywhere();
        let worthwhile = round >= 2 && (2..=MAX_REFINED_AS_A_WHOLE).contains(&whole.len());
        Ok(worthwhile && derivation.refine_somehow(&whole, Effort { depth: 1, ..effort })?)
    }

    /// For each transition of the problem, whether a run might still take it infinitely often.
    pub fn open_transitions(&self) -> Vec<bool> {
        self.derivation.open_transitions()
    }

    pub fn into_steps(self) -> Vec<Rule> {
        self.derivation.into_steps()
    }
}
