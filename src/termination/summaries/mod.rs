//! Finds a summary for each procedure, callees first: a few polyhedra over its arguments and results.
//!
//! The paths through a body are kept apart, each with its exact image. Only at loop heads, and at the exit for paths that
//! differ just in the cases of the calls on them, are polyhedra joined and widened.

mod body;
mod place;

use crate::budget::{Budget, Search};
use crate::flow::graph::{components, is_cycle};
use crate::linear::{Row, RowExt};
use crate::lp::Simplex;
use crate::schedule::SUMMARY_WORK;
use body::{Body, Summaries};
use log::Level;
use rankcert_check::internals::{Cases, Division, Edge, Meter, Problem, Rule, Transition, calls};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// The step `summary`, unless nothing is known.
pub fn find(problem: &Problem, budget: &Budget) -> Search<Option<Rule>> {
    let outgoing = transitions_within_calls(problem);
    let procedures: Vec<usize> = (0..problem.procedures.len()).collect();
    let bodies = problem.procedures.iter().map(|procedure| Body::new(problem, procedure, &outgoing, budget));
    let mut bodies: Vec<Body> = bodies.collect::<Search<_>>()?;
    let callees: Vec<Vec<usize>> = bodies.iter().map(Body::callees).collect();
    let mut summaries = Summaries::default();
    let mut listed = BTreeMap::new();
    for group in components(&procedures, |procedure| callees[procedure].clone()).iter().rev() {
        for &member in group {
            summaries.insert(member, Vec::new());
            if is_cycle(group, &callees[group[0]]) {
                bodies[member].widen_at_exit();
            }
        }
        let subject = || format!("  a summary of {}", problem.procedures[group[0]].name);
        let search = || settle(group, &mut bodies, &mut summaries, budget);
        let is_settled = budget.traced(Level::Debug, subject, SUMMARY_WORK, search)?.is_some();
        for &member in group {
            if is_settled {
                listed.extend(bodies[member].polyhedra());
            } else {
                summaries.remove(&member);
            }
        }
    }
    let locations: Vec<Cases> = listed.into_iter().map(|(location, cases)| Cases { location, cases }).collect();
    let Some(targets) = targets(problem, &locations, budget)? else { return Ok(None) };
    Ok((!summaries.is_empty()).then_some(Rule::Summary(Division { locations, targets })))
}

/// For each location, the transitions out of it that do not descend into a procedure.
fn transitions_within_calls(problem: &Problem) -> Vec<Vec<&Transition>> {
    let entries: FxHashSet<usize> = problem.procedures.iter().map(|procedure| procedure.entry).collect();
    let mut outgoing = vec![Vec::new(); problem.locations.len()];
    for transition in &problem.transitions {
        if !entries.contains(&transition.to) {
            outgoing[transition.from].push(transition);
        }
    }
    outgoing
}

/// Goes through the bodies of procedures that call each other, until their summaries no longer grow.
fn settle(group: &[usize], bodies: &mut [Body], summaries: &mut Summaries, budget: &Budget) -> Search<()> {
    let mut has_grown = true;
    while has_grown {
        has_grown = false;
        for &member in group {
            has_grown |= bodies[member].pass(summaries, budget)?;
            summaries.insert(member, bodies[member].summary());
        }
    }
    Ok(())
}

/// The case that each transition leads to from each case of its source, unless it cannot be taken there. `None` if some
/// transition leads to no one case, as it may if procedures share locations.
fn targets(problem: &Problem, listed: &[Cases], budget: &Budget) -> Search<Option<Vec<Option<usize>>>> {
    let Ok(program) = calls(problem, listed, 0, &mut Meter::default()) else { return Ok(None) };
    let by_location: FxHashMap<usize, &[Vec<Row>]> = listed.iter().map(|own| (own.location, &own.cases[..])).collect();
    let anything = [Vec::new()];
    let cases_at = |location: usize| by_location.get(&location).copied().unwrap_or(&anything);
    let mut targets = Vec::new();
    for edge in program.edges.iter().flatten() {
        if !by_location.contains_key(&edge.from) && !by_location.contains_key(&edge.to) {
            continue;
        }
        for source in cases_at(edge.from) {
            let mut step = Simplex::of(edge.rows.iter().chain(source));
            if !step.check(budget)? {
                targets.push(None);
                continue;
            }
            let Some(target) = first_entailed(&mut step, edge, cases_at(edge.to), problem.is_integer(), budget)? else {
                return Ok(None);
            };
            targets.push(Some(target));
        }
    }
    Ok(Some(targets))
}

/// The first of some cases that holds after a step along an edge.
fn first_entailed(
    step: &mut Simplex,
    edge: &Edge,
    cases: &[Vec<Row>],
    integer: bool,
    budget: &Budget,
) -> Search<Option<usize>> {
    'cases: for (number, rows) in cases.iter().enumerate() {
        for row in rows {
            if !step.entails(&row.renamed(|var| edge.after(var)), integer, budget)? {
                continue 'cases;
            }
        }
        return Ok(Some(number));
    }
    Ok(None)
}
