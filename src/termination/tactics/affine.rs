//! An affine function for each location, which no transition raises and some lower. Those are retired, and the next
//! function need only deal with the rest: that makes a lexicographic combination.

use super::{Method, Tactic};
use crate::budget::Search;
use crate::flow::graph::SolvedEdge;
use crate::linear::{Form, FormExt, Row};
use crate::lp::Simplex;
use crate::ranking::farkas::Target;
use crate::schedule::Effort;
use crate::termination::derivation::{Derivation, Region};
use crate::termination::encoding::{Encoding, focused_edges};
use rankcert_check::internals::{Function, Ranking, Rule};
use std::collections::BTreeMap;

pub const TACTIC: Tactic =
    Tactic { name: "affine function", method: Method::Rank { work: Effort::essential_work, rank } };

/// After a first success, a large component tries only this many further transitions in vain.
const MAX_FAILURES: usize = 12;
/// From this size on the linear program is slow, so the commonest rows of the guards are first tried as they are.
const GUESS_FROM_EDGES: usize = 24;
const MAX_GUESSES: usize = 12;

/// Retires as many transitions as one affine function can. False if it is none.
fn rank(derivation: &mut Derivation, component: &Region, _: Effort) -> Search<bool> {
    let ids = derivation.inner(component);
    let edges = focused_edges(derivation, &ids)?;
    if edges.len() >= GUESS_FROM_EDGES && rank_by_guard(derivation, component, &ids, &edges)? {
        return Ok(true);
    }
    let mut encoding = Encoding::new(derivation, component, &edges, 1, &[]);
    let amounts = encoding.demand_no_increase(&edges)?;
    encoding.system.simplex.check(derivation.budget())?;
    // Sums of solutions are solutions, so each transition that can fall at all can do so with the others.
    let mut order: Vec<usize> = (0..edges.len()).collect();
    order.sort_by_key(|&at| edges[at].effect.guard.is_empty());
    let (mut falls, mut failures) = (Vec::new(), 0);
    for at in order {
        let amount = Form::from(amounts[at]);
        if encoding.system.simplex.descend(&-&amount, |value| value.is_negative(), derivation.budget())?.is_some() {
            continue;
        }
        let mut attempt = encoding.system.fork(derivation.budget())?;
        attempt.at_least_one(amounts[at]);
        attempt.imply(
            &edges[at].effect.guard,
            Target::default().now(1, &encoding.templates[&edges[at].from][0]),
            derivation.budget(),
        )?;
        if attempt.simplex.check(derivation.budget())? {
            encoding.system = attempt;
            falls.push(ids[at]);
        } else if !falls.is_empty() {
            failures += 1;
            if failures > MAX_FAILURES {
                break;
            }
        }
    }
    if falls.is_empty() {
        return Ok(false);
    }
    falls.sort_unstable();
    derivation
        .conclude(Rule::Rank(Ranking { functions: encoding.small_functions()?, falls, rates: Vec::new() }))
        .map(|()| true)
}

/// Tries rows of the guards as the function of every location, which needs no large linear program.
fn rank_by_guard(derivation: &mut Derivation, component: &Region, ids: &[usize], edges: &[SolvedEdge]) -> Search<bool> {
    let mut counts: BTreeMap<&Form, usize> = BTreeMap::new();
    for edge in edges {
        derivation.budget().spend(2 * edge.effect.cost())?;
        let lowered = |form: &&Form| form.is_over_state() && (&edge.effect.after(form) - form).constant.is_negative();
        edge.effect
            .guard
            .iter()
            .map(|row| &row.form)
            .filter(lowered)
            .for_each(|form| *counts.entry(form).or_default() += 1);
    }
    let mut guesses: Vec<&Form> = counts.keys().copied().collect();
    guesses.sort_by_key(|form| std::cmp::Reverse(counts[form]));
    guesses.truncate(MAX_GUESSES);
    guesses.retain(|form| component.iter().all(|&location| derivation.relevant(location).covers(form)));
    'guess: for rank in guesses {
        let mut falls = Vec::new();
        for (id, edge) in ids.iter().zip(edges) {
            let (mut guard, fall) = (Simplex::of(&edge.effect.guard), rank - &edge.effect.after(rank));
            guard.check(derivation.budget())?;
            let mut holds = |form: Form| guard.entails(&Row::weak(form), derivation.is_integer(), derivation.budget());
            if !holds(fall.clone())? {
                continue 'guess;
            }
            falls.extend((holds(fall.plus(-1))? && holds(rank.clone())?).then_some(*id));
        }
        if !falls.is_empty() {
            let functions = component.iter().map(|&location| Function { location, phases: vec![rank.clone()] });
            return derivation
                .conclude(Rule::Rank(Ranking { functions: functions.collect(), falls, rates: Vec::new() }))
                .map(|()| true);
        }
    }
    Ok(false)
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "while x > 0, y > 0 do x' = x - 1, y' = y or x' >= 0, y' = y - 1");
}
