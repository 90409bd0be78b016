//! Proves that runs leave the annotated loops, by the functions that the annotations give for their heads.

use super::Annotated;
use crate::budget::{Budget, Search};
use crate::evidence::EvidenceFinder;
use crate::flow::graph::{SolvedEdge, loop_heads};
use crate::linear::{Form, FormExt, Rational, Row, Var, state_variables};
use crate::ranking::Loop;
use crate::ranking::farkas::Target;
use crate::ranking::verify::{Functions, Verdict, Verifier};
use crate::schedule::{INNER_LOOP_EFFORT, Precision};
use crate::termination::cases::{add_invariants, split};
use crate::termination::derivation::{Derivation, Region};
use crate::termination::encoding::Encoding;
use crate::termination::prepare::{Preserved, chain_away, prepare};
use crate::termination::solve::Attempts;
use crate::termination::tactics;
use rankcert_check::internals::{Claim, Function, Problem, Ranking, Rule};
use std::collections::BTreeMap;

/// The most paths through the body of an annotated loop: ten conditions in a row.
const MAX_PATHS: usize = 1_024;

pub enum Confirmation {
    /// With the threshold of each loop that has an increasing function.
    Proved { claim: Claim, steps: Vec<Rule>, thresholds: Vec<Option<Rational>> },
    /// The annotation of this loop could not be confirmed.
    Unconfirmed(usize),
}

/// Tries without invariants first, so that the proof has them only if it needs them.
pub fn confirm(problem: &Problem, loops: &[Annotated], budget: &Budget) -> Search<Confirmation> {
    let mut confirmation = Confirmation::Unconfirmed(0);
    for precision in [None, Some(Precision::Coarse), Some(Precision::Fine)] {
        confirmation = attempt(problem, loops, precision, budget)?;
        if matches!(confirmation, Confirmation::Proved { .. }) {
            break;
        }
    }
    Ok(confirmation)
}

fn attempt(
    problem: &Problem,
    loops: &[Annotated],
    precision: Option<Precision>,
    budget: &Budget,
) -> Search<Confirmation> {
    let watched: Region = loops.iter().flat_map(|it| &it.body).copied().collect();
    let claim = Claim::Leaves(watched.iter().copied().collect());
    let mut owned = Derivation::new(problem, &claim, budget)?;
    let derivation = &mut owned;
    let by_head: BTreeMap<usize, usize> = loops.iter().zip(0..).filter_map(|(it, at)| Some((it.head?, at))).collect();
    let (mut preserved, mut hints) =
        (Preserved { locations: by_head.keys().copied().collect(), observed: Vec::new() }, Vec::new());
    for (&head, &at) in &by_head {
        preserved.observed.extend(loops[at].forms().flat_map(state_variables).map(|index| (head, index)));
        hints.extend(loops[at].tuple().map(|rank| (head, Row::weak(rank.clone()))));
    }
    derivation.set_hints(&hints);
    prepare(derivation, &preserved)?;
    let heads = loop_heads(derivation.entry(), |location| derivation.successors(location));
    let inner = watched.iter().copied().filter(|location| !by_head.contains_key(location) && !heads.contains(location));
    chain_away(derivation, &inner.collect(), MAX_PATHS)?;
    if let Some(precision) = precision {
        add_invariants(derivation, &derivation.everywhere(), precision)?;
    }

    let mut thresholds: Vec<_> = loops.iter().map(|it| it.functions.threshold.clone()).collect();
    // For each loop, the parts of its tuple that are still to be used.
    let mut unused: Vec<_> = loops.iter().map(Annotated::tuple).collect();
    let mut waiting = derivation.components(&derivation.everywhere());
    waiting.reverse();
    while let Some(component) = waiting.pop() {
        // A loop comes before those inside it.
        let outermost = component.iter().filter_map(|location| Some((*by_head.get(location)?, *location))).min();
        let Some((at, head)) = outermost.filter(|_| !derivation.inner(&component).is_empty()) else {
            if Attempts::new(tactics::ALL, INNER_LOOP_EFFORT).solve(derivation, &component)? {
                continue;
            }
            let around = loops.iter().rposition(|it| component.iter().any(|location| it.owns(*location)));
            return Ok(Confirmation::Unconfirmed(around.unwrap_or(0)));
        };
        let functions = &loops[at].functions;
        let confirmed = match unused[at].next() {
            Some(_) if loops[at].later.is_empty() => {
                let threshold = rank_by(derivation, &component, head, functions)?;
                thresholds[at] = threshold.clone().filter(|_| !functions.increasing.is_empty());
                threshold.is_some()
            }
            Some(part) if component.len() == 1 => rank_paths_by_part(derivation, head, part)?,
            Some(part) => rank_by_part(derivation, &component, head, part)?,
            None => false,
        };
        if !confirmed {
            return Ok(Confirmation::Unconfirmed(at));
        }
        waiting.extend(derivation.components(&component).into_iter().rev());
    }
    Ok(Confirmation::Proved { claim, steps: owned.into_steps(), thresholds })
}

/// Retires the transitions out of the loop's head, and gives the threshold.
fn rank_by(
    derivation: &mut Derivation,
    component: &Region,
    head: usize,
    functions: &Functions,
) -> Search<Option<Rational>> {
    let (ids, budget) = (derivation.inner(component), derivation.budget());
    if component.len() == 1 {
        let paths: Vec<Loop> =
            ids.iter().map(|&id| Loop::of_edge(derivation.names().variables.len(), derivation.edge(id))).collect();
        let verifier = Verifier { paths: &paths, integer: true, budget };
        let Verdict::Valid(threshold) = verifier.verify(functions)? else { return Ok(None) };
        return derivation.conclude(functions.rule(head, threshold.clone(), ids)).map(|()| Some(threshold));
    }
    // With inner loops, their heads need functions too. At this head the phases are k - f and ρ.
    let mut phases: Vec<Form> = functions.increasing.iter().map(|f| -f).collect();
    phases.push(functions.rank.clone());
    let edges = derivation.solved_edges(&ids)?;
    let (mut encoding, excess) = encode(derivation, component, &edges, head, &phases);
    let threshold = if phases.len() == 1 { Form::default() } else { excess };
    encoding.system.simplex.add_all(&functions.threshold.clone().map(|k| Row::equal(&threshold - &k.into())));
    edges.iter().try_for_each(|edge| encoding.demand(edge, edge.from == head))?;
    if phases.len() > 2 || !encoding.system.simplex.check(budget)? {
        return Ok(None);
    }
    encoding.system.simplex.minimise(&threshold.direction(), budget)?;
    let solution = encoding.system.simplex.solution();
    let falls = ids.iter().zip(&edges).filter(|(_, edge)| edge.from == head).map(|(id, _)| *id).collect();
    derivation.conclude(Rule::Rank(Ranking { functions: encoding.functions(&solution), falls, rates: Vec::new() }))?;
    Ok(Some(solution.value(&threshold)))
}

/// Unknown functions for a component that at its head are the given phases, but for the constant of the first of
/// several. Also gives by how much that constant exceeds the given one.
fn encode<'a>(
    derivation: &Derivation<'a>,
    component: &Region,
    edges: &[SolvedEdge],
    head: usize,
    phases: &[Form],
) -> (Encoding<'a>, Form) {
    let mentioned: Vec<u32> = phases.iter().flat_map(state_variables).collect();
    let mut encoding = Encoding::new(derivation, component, edges, phases.len(), &mentioned);
    let mut excesses = Vec::new();
    for (template, phase) in encoding.templates[&head].iter().zip(phases) {
        for (index, unknown) in &template.coefficients {
            let known = phase.coefficient(Var::Now(*index)).cloned().unwrap_or_default();
            encoding.system.simplex.add(&Row::equal(&Form::from(*unknown) - &known.into()));
        }
        excesses.push(&template.constant.map(Form::from).unwrap_or_default() - &phase.constant.clone().into());
    }
    encoding.system.simplex.add_all(&excesses.last().cloned().map(Row::equal));
    (encoding, excesses.swap_remove(0))
}

/// For one part of a tuple: if no path raises it, retires the steps that lower it while it is not negative.
fn rank_paths_by_part(derivation: &mut Derivation, head: usize, part: &Form) -> Search<bool> {
    let mut falls = Vec::new();
    for id in derivation.inner(&Region::from([head])) {
        let edge = derivation.edge(id);
        let fall = part - &part.renamed(|var| edge.after(var));
        if EvidenceFinder::new(edge.rows.clone(), true).prove(&Row::weak(fall.clone()), derivation.budget())?.is_none()
        {
            return Ok(false);
        }
        if let [Some(lowering), _] = split(derivation, id, Row::weak(fall.plus(-1)))? {
            falls.extend(split(derivation, lowering, Row::weak(part.clone()))?[0]);
        }
    }
    let functions = vec![Function { location: head, phases: vec![part.clone()] }];
    derivation.conclude(Rule::Rank(Ranking { functions, falls, rates: Vec::new() })).map(|()| true)
}

/// The same with inner loops. It retires only transitions at the head, so that those keep their own annotations to prove.
fn rank_by_part(derivation: &mut Derivation, component: &Region, head: usize, part: &Form) -> Search<bool> {
    let (ids, budget) = (derivation.inner(component), derivation.budget());
    let edges = derivation.solved_edges(&ids)?;
    let mut encoding = encode(derivation, component, &edges, head, std::slice::from_ref(part)).0;
    let amounts = encoding.demand_no_increase(&edges)?;
    if !encoding.system.simplex.check(budget)? {
        return Ok(false);
    }
    let mut falls = Vec::new();
    for ((id, edge), amount) in
        ids.into_iter().zip(&edges).zip(amounts).filter(|it| it.0.1.from == head || it.0.1.to == head)
    {
        let mut attempt = encoding.system.fork(budget)?;
        attempt.at_least_one(amount);
        attempt.imply(&edge.effect.guard, Target::default().now(1, &encoding.templates[&edge.from][0]), budget)?;
        if attempt.simplex.check(budget)? {
            encoding.system = attempt;
            falls.push(id);
        }
    }
    let functions = encoding.functions(&encoding.system.simplex.solution());
    derivation.conclude(Rule::Rank(Ranking { functions, falls, rates: Vec::new() })).map(|()| true)
}
