//! Termination of programs. A search builds a derivation by the checker's own rules and leaves their evidence
//! for later.

pub mod cases;
pub mod derivation;
pub mod encoding;
mod lasting;
pub mod plain;
pub mod prepare;
mod simplify;
pub mod solve;
mod solved;
pub mod summaries;
pub mod tactics;

use crate::budget::{Budget, Search};
use crate::linear::{Row, Var};
use crate::schedule::{Effort, Precision, Round};
use derivation::Derivation;
use log::Level;
use rankcert_check::internals::{Claim, Function, Problem, Ranking, Rule};
use solve::Attempts;
use tactics::Tactic;

/// The most locations of a program that is refined as a whole. Their cases multiply.
const MAX_REFINED_AS_A_WHOLE: usize = 40;

/// How a proof begins.
#[derive(Default)]
pub struct Opening {
    /// A step `summary`.
    pub summary: Option<Rule>,
    /// A variable that each write lowers and keeps from being negative. It retires those transitions, and is then unused.
    pub spent: Option<u32>,
    /// A variable that the proof is to do without.
    pub unused: Option<u32>,
}

/// A search that can be cut off and taken up again with more effort. What it has proved stays proved.
pub struct TerminationSearch<'a> {
    derivation: Derivation<'a>,
    tactics: &'a [Tactic],
    /// The precision of the invariants that the whole program has been given.
    analysed: Option<Precision>,
}

impl<'a> TerminationSearch<'a> {
    pub fn new(opening: Opening, problem: &'a Problem, tactics: &'a [Tactic], budget: &'a Budget) -> Search<Self> {
        let mut derivation = Derivation::new(problem, &Claim::Terminates, budget)?;
        opening.summary.into_iter().try_for_each(|rule| derivation.summarise(rule))?;
        if let Some(index) = opening.spent {
            let mut falls = derivation.edge_ids();
            falls.retain(|&id| derivation.edge(id).writes.contains(&index));
            let function = |location| Function { location, phases: vec![Var::Now(index).into()] };
            let functions = derivation.everywhere().into_iter().map(function).collect();
            derivation.conclude(Rule::Rank(Ranking { functions, falls, rates: Vec::new() }))?;
        }
        if let Some(unused) = opening.unused.or(opening.spent).map(|index| [index].into()) {
            derivation.edge_ids().into_iter().try_for_each(|id| simplify::forget(&mut derivation, id, &unused))?;
        }
        prepare::prepare(&mut derivation, &prepare::Preserved::default())?;
        lasting::hand_out_bounds(&mut derivation)?;
        Ok(Self { derivation, tactics, analysed: None })
    }

    /// Whether the proof is complete.
    pub fn advance(&mut self, round: Round, hints: &[(usize, Row)]) -> Search<bool> {
        let (derivation, effort) = (&mut self.derivation, round.effort());
        let (attempts, budget) = (|effort| Attempts::new(self.tactics, effort), derivation.budget());
        derivation.set_hints(hints);
        if self.analysed < Some(effort.precision) {
            if self.analysed.is_none() && attempts(effort.plain()).solve(derivation, &derivation.everywhere())? {
                return Ok(true);
            }
            let subject = || format!("  {:?} invariants", effort.precision).to_lowercase();
            let analyse = || cases::add_invariants(derivation, &derivation.everywhere(), effort.precision);
            if budget.traced(Level::Info, subject, effort.essential_work(), analyse)?.is_some() {
                self.analysed = Some(effort.precision);
            }
        }
        // Refinements may take all the work there is, so they leave some for the whole program.
        let solve = || attempts(effort).solve(derivation, &derivation.everywhere());
        if budget.share(round.component_work(), solve)? == Some(true) || attempts(effort).try_whole(derivation)? {
            return Ok(true);
        }
        // What a loop needs to know may hold only case by case in the loops before it.
        let whole = derivation.everywhere();
        let worthwhile = round.refines_whole_program() && (2..=MAX_REFINED_AS_A_WHOLE).contains(&whole.len());
        Ok(worthwhile && attempts(Effort { depth: 1, ..effort }).try_refinements(derivation, &whole)?)
    }

    /// For each transition of the problem, whether a run might still take it infinitely often.
    pub fn live_transitions(&self) -> Vec<bool> {
        self.derivation.live_transitions()
    }

    pub fn into_steps(self) -> Vec<Rule> {
        self.derivation.into_steps()
    }
}
