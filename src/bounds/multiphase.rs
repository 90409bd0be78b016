//! A single loop with d phases, none of which begins above M >= 0, has at most d·(M + 1) iterations.

use super::Proposal;
use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Rational, Var};
use crate::ranking::Loop;
use crate::ranking::multiphase::{Multiphase, search};
use crate::schedule::MAX_PROVE_DEPTH;
use rankcert_check::internals::{Bound, Cases, Countdown, Division, Problem, Rule};
use std::num::NonZeroU32;

/// The checker's numbers for a single loop: its copy without fuel, and the location that this leads to.
const EXCESS: usize = 3;
const EXCEEDED: usize = 2;

pub fn propose(problem: &Problem, budget: &Budget) -> Search<Option<Proposal>> {
    let Some(only) = problem.single_loop() else { return Ok(None) };
    let Multiphase::Found { phases, .. } = search(&Loop::new(problem, only), MAX_PROVE_DEPTH, budget)? else {
        return Ok(None);
    };
    let depth = Rational::from(phases.len() as i64);
    let forms = [Form::default()].into_iter().chain(phases.clone()).map(|phase| phase.plus(1).scaled(&depth));
    let bound = Bound { counted: vec![0], starts: Vec::new(), forms: forms.collect(), base: NonZeroU32::MIN };
    let fuel = Var::Now(problem.variables.len() as u32).into();
    let unreached = Division { locations: vec![Cases { location: EXCEEDED, cases: Vec::new() }], targets: Vec::new() };
    let rules =
        vec![Rule::Countdown(Countdown { transition: EXCESS, phases, fuel }.into()), Rule::Invariant(unreached)];
    Ok(Some(Proposal { bound, rules }))
}
