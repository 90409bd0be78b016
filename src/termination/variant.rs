//! Proves that runs leave given loops of a program, by functions that the user supplies for their heads.

use super::chaining::Plan;
use super::derivation::{Derivation, Region};
use super::tactics::Effort;
use crate::budget::{Budget, Search};
use crate::graph::loop_heads;
use crate::invariant::Precision;
use crate::linear::{Form, FormExt, Rational, Row, Var, state_variables};
use crate::ranking::Loop;
use crate::ranking::verify::{Candidate, Verdict, Verifier};
use rankcert_check::internals::{Claim, Eventual, Function, Problem, Rule};
use std::collections::BTreeMap;
use std::ops::Range;

/// The most paths through the body of an annotated loop.
const MAX_PATHS: usize = 1_024;
/// For the inner loops that have no annotation.
const INNER: Effort = Effort { depth: 2, phases: 3, work: 20_000_000, precision: Precision::Fine };

pub struct Annotated {
    pub head: usize,
    pub body: Range<usize>,
    pub candidate: Candidate,
}

pub enum Outcome {
    /// With the threshold of each loop that has an increasing function.
    Proved { claim: Claim, steps: Vec<Rule>, thresholds: Vec<Option<Rational>> },
    /// The annotation of this loop could not be confirmed.
    Open(usize),
}

/// Tries without invariants first, so that the proof has them only if it needs them.
pub fn prove(problem: &Problem, loops: &[Annotated], budget: &Budget) -> Search<Outcome> {
    let mut outcome = Outcome::Open(0);
    for precision in [None, Some(Precision::Coarse), Some(Precision::Fine)] {
        outcome = attempt(problem, loops, precision, budget)?;
        if matches!(outcome, Outcome::Proved { .. }) {
            break;
        }
    }
    Ok(outcome)
}

fn attempt(problem: &Problem, loops: &[Annotated], precision: Option<Precision>, budget: &Budget) -> Search<Outcome> {
    let watched: Region = loops.iter().flat_map(|it| it.body.clone()).collect();
    let claim = Claim::Leaves(watched.iter().copied().collect());
    let mut derivation = Derivation::new(problem, &claim, budget)?;
    let mut plan = Plan { keep: loops.iter().map(|it| it.head).collect(), observed: Vec::new() };
    for Annotated { head, candidate, .. } in loops {
        let forms = candidate.increasing.iter().chain([&candidate.rank]);
        plan.observed.extend(forms.flat_map(state_variables).map(|index| (*head, index)));
        derivation.hints.insert(*head, vec![Row::weak(candidate.rank.clone())]);
    }
    derivation.prepare(&plan)?;
    let heads = loop_heads(derivation.program.entry, |location| derivation.successors(location));
    let inner = watched.iter().copied().filter(|location| !plan.keep.contains(location) && !heads.contains(location));
    derivation.chain_away(&inner.collect(), MAX_PATHS)?;
    if let Some(precision) = precision {
        derivation.add_invariants(&derivation.everywhere(), precision)?;
    }

    let mut thresholds: Vec<_> = loops.iter().map(|it| it.candidate.threshold.clone()).collect();
    let by_head: BTreeMap<usize, usize> = loops.iter().map(|it| it.head).zip(0..).collect();
    let mut waiting = derivation.components(&derivation.everywhere());
    waiting.reverse();
    while let Some(component) = waiting.pop() {
        // A loop comes before those inside it.
        let outermost = component.iter().filter_map(|location| by_head.get(location)).min().copied();
        match outermost.filter(|_| !derivation.inner(&component).is_empty()) {
            Some(index) => {
                let Some(threshold) = derivation.rank_by(&component, &loops[index])? else {
                    return Ok(Outcome::Open(index));
                };
                thresholds[index] = (!loops[index].candidate.increasing.is_empty()).then_some(threshold);
                waiting.extend(derivation.components(&component).into_iter().rev());
            }
            None if derivation.solve(&component, INNER)? => {}
            None => {
                let around = loops.iter().rposition(|it| component.iter().any(|location| it.body.contains(location)));
                return Ok(Outcome::Open(around.unwrap_or(0)));
            }
        }
    }
    Ok(Outcome::Proved { claim, steps: derivation.into_steps(), thresholds })
}

/// The step that a valid candidate makes for transitions that all begin and end at one location.
pub fn rule(location: usize, candidate: &Candidate, threshold: Rational, falls: Vec<usize>) -> Rule {
    let Candidate { rank, increasing, .. } = candidate.clone();
    match increasing.is_empty() {
        true => Rule::Rank { functions: vec![Function { location, phases: vec![rank] }], falls },
        false => Rule::Eventual(Eventual { location, rank, increasing, threshold }.into()),
    }
}

impl Derivation<'_> {
    /// Retires the transitions out of the loop's head, and gives the threshold.
    fn rank_by(
        &mut self,
        component: &Region,
        Annotated { head, candidate, .. }: &Annotated,
    ) -> Search<Option<Rational>> {
        let ids = self.inner(component);
        if component.len() == 1 {
            let paths: Vec<Loop> = ids.iter().map(|&id| Loop::of_edge(self.program.variables, self.edge(id))).collect();
            let verifier = Verifier { paths: &paths, integer: true, budget: self.budget };
            let Verdict::Valid(threshold) = verifier.verify(candidate)? else { return Ok(None) };
            return self.conclude(rule(*head, candidate, threshold.clone(), ids)).map(|()| Some(threshold));
        }
        // With inner loops, their heads need functions too. At this head the phases are k - f and ρ.
        let mut phases: Vec<Form> = candidate.increasing.iter().map(|f| -f).collect();
        phases.push(candidate.rank.clone());
        let arcs = self.arcs(&ids)?;
        let mentioned: Vec<u32> = phases.iter().flat_map(state_variables).collect();
        let mut encoding = self.encoding(component, &arcs, phases.len(), &mentioned);
        let mut threshold = Form::from(candidate.threshold.clone().unwrap_or_default());
        for (at, (template, phase)) in encoding.templates[head].iter().zip(&phases).enumerate() {
            let known = |index| phase.coefficient(Var::Now(index)).cloned().unwrap_or_default();
            let fixed =
                template.coefficients.iter().map(|(index, unknown)| &Form::from(*unknown) - &known(*index).into());
            let mut rows: Vec<Row> = fixed.map(Row::equal).collect();
            let excess = &template.constant.map(Form::from).unwrap_or_default() - &phase.constant.clone().into();
            match (at + 1 == phases.len(), &candidate.threshold) {
                (true, _) => rows.push(Row::equal(excess)),
                (false, Some(_)) => rows.push(Row::equal(&excess - &threshold)),
                (false, None) => threshold = excess,
            }
            encoding.system.simplex.add_all(&rows);
        }
        arcs.iter().try_for_each(|arc| encoding.demand(arc, arc.from == *head))?;
        if phases.len() > 2 || !encoding.system.simplex.check(self.budget)? {
            return Ok(None);
        }
        encoding.system.simplex.minimise(&threshold.direction(), self.budget)?;
        let solution = encoding.system.simplex.solution();
        let falls = ids.iter().zip(&arcs).filter(|(_, arc)| arc.from == *head).map(|(id, _)| *id).collect();
        self.conclude(Rule::Rank { functions: encoding.functions(&solution), falls })?;
        Ok(Some(solution.value(&threshold)))
    }
}
