//! Keeps transitions small: removes infeasible ones, restates long ones and merges parallel ones.

use super::derivation::Derivation;
use crate::budget::Search;
use crate::evidence::EvidenceFinder;
use crate::linear::{Form, FormExt, Guarded, Relation, Row, RowExt, Var, is_absurd, is_unit, normalise};
use crate::lp::integer;
use crate::schedule::REFUTATION_WORK;
use rankcert_check::internals::Rule;
use std::collections::BTreeSet;
use std::rc::Rc;

/// A transition is restated once it has this many rows more than twice those of its solved form.
const SLACK_ROWS: usize = 24;
/// How often a transition is restated in a row for what rounding gains.
const ROUNDINGS: usize = 3;
/// The most parallel transitions that are compared with each other.
const MAX_PARALLEL: usize = 64;

/// Replaces parallel transitions by a solved form that each implies.
fn restate(derivation: &mut Derivation, ids: &[usize], effect: &Guarded) -> Search<usize> {
    let written: BTreeSet<u32> = ids.iter().flat_map(|&id| &derivation.edge(id).writes).copied().collect();
    let equation = |index: u32| {
        let value = effect.new_value(index).cloned().unwrap_or_else(|| Var::Now(index).into());
        Row::equal(&Form::from(Var::Next(index)) - &value)
    };
    let equations = written.into_iter().filter(|&index| derivation.solver(ids[0]).is_relevant(index)).map(equation);
    let rows = effect.guard.iter().cloned().chain(equations).filter(|row| row.truth() != Some(true)).collect();
    derivation.weaken(ids, rows)
}

/// Leaves out the rows of a transition that mention one of the variables.
pub fn forget(derivation: &mut Derivation, id: usize, variables: &BTreeSet<u32>) -> Search<()> {
    let is_forgotten = |var| matches!(var, Var::Now(index) | Var::Next(index) if variables.contains(&index));
    let rows = &derivation.edge(id).rows;
    let kept: Vec<Row> = rows.iter().filter(|row| !row.form.vars().any(is_forgotten)).cloned().collect();
    if kept.len() < rows.len() { derivation.weaken(&[id], kept).map(drop) } else { Ok(()) }
}

/// Drops a transition if it is infeasible, and restates it if that gains something. Gives its new number.
pub fn simplify(derivation: &mut Derivation, mut id: usize) -> Search<Option<usize>> {
    if derivation.is_pinned(id) {
        return Ok(Some(id));
    }
    let mut effect = derivation.solver(id).eliminate()?;
    for _ in 0..if derivation.is_integer() { ROUNDINGS } else { 0 } {
        let rounds = |row: &Row| row.relation == Relation::Strict || !row.form.primitive().constant.is_integer();
        if !effect.guard.iter().any(|row| !row.form.is_constant() && rounds(row)) {
            break;
        }
        let rounded = normalise(effect.guard.iter().cloned(), true);
        if is_absurd(&rounded) && is_refutable(derivation, id)? {
            return derivation.conclude(Rule::Drop(id)).map(|()| None);
        } else if is_absurd(&rounded) {
            break;
        }
        id = restate(derivation, &[id], &Guarded { guard: rounded, update: effect.update })?;
        effect = derivation.solver(id).eliminate()?;
    }
    let effect = derivation.solver(id).project(effect)?;
    if is_absurd(&effect.guard) || lacks_integer_step(derivation, id, &effect)? {
        return derivation.conclude(Rule::Drop(id)).map(|()| None);
    }
    if derivation.edge(id).rows.len() > SLACK_ROWS + 2 * (effect.guard.len() + effect.update.len()) {
        id = restate(derivation, &[id], &effect)?;
    }
    derivation.remember(id, effect);
    Ok(Some(id))
}

fn lacks_integer_step(derivation: &Derivation, id: usize, effect: &Guarded) -> Search<bool> {
    let mut terms = effect.guard.iter().flat_map(|row| row.form.terms());
    if !derivation.is_integer() || terms.all(|term| is_unit(&term.1)) {
        return Ok(false);
    }
    let outcome =
        derivation.budget().share(REFUTATION_WORK, || integer::solve_rows(&effect.guard, true, derivation.budget()))?;
    Ok(matches!(outcome, Some(integer::Solvability::Refuted(_))) && is_refutable(derivation, id)?)
}

/// Whether evidence will be found that a transition has no integer step.
fn is_refutable(derivation: &Derivation, id: usize) -> Search<bool> {
    let refute =
        || EvidenceFinder::new(derivation.edge(id).rows.clone(), true).prove(&Row::absurd(), derivation.budget());
    Ok(derivation.budget().share(REFUTATION_WORK, refute)?.flatten().is_some())
}

pub fn simplify_all(derivation: &mut Derivation, ids: impl IntoIterator<Item = usize>) -> Search<()> {
    ids.into_iter().try_for_each(|id| if derivation.has_edge(id) { simplify(derivation, id).map(drop) } else { Ok(()) })
}

/// Merges transitions out of a location where their union is one conjunction.
pub fn merge_parallel(derivation: &mut Derivation, location: usize) -> Search<()> {
    let mut kept: Vec<(usize, Rc<Guarded>)> = Vec::new();
    let mut waiting = derivation.outgoing(location);
    waiting.truncate(MAX_PARALLEL);
    while let Some(id) = waiting.pop() {
        let effect = derivation.solved_edge(id)?.effect;
        derivation.budget().spend(kept.len())?;
        let parallel = |other: usize| {
            (derivation.edge(other).to, derivation.edge(other).live)
                == (derivation.edge(id).to, derivation.edge(id).live)
        };
        let mut partners =
            kept.iter().enumerate().filter(|(_, other)| parallel(other.0) && other.1.update == effect.update);
        match partners
            .find_map(|(at, other)| Some((at, union(&effect.guard, &other.1.guard, derivation.is_integer())?)))
        {
            Some((at, guard)) => {
                let merged = Guarded { guard, update: effect.update.clone() };
                let new = restate(derivation, &[kept.swap_remove(at).0, id], &merged)?;
                derivation.remember(new, merged);
                waiting.push(new);
            }
            None => kept.push((id, effect)),
        }
    }
    Ok(())
}

/// The union of two guards, if one has all rows of the other or they differ in one row and its complement.
fn union(a: &[Row], b: &[Row], integer: bool) -> Option<Vec<Row>> {
    let (common, only_a): (Vec<&Row>, Vec<&Row>) = a.iter().partition(|row| b.contains(row));
    let only_b: Vec<&Row> = b.iter().filter(|row| !a.contains(row)).collect();
    let convex = match (&only_a[..], &only_b[..]) {
        ([], _) | (_, []) => true,
        ([a], [b]) => a.complement(integer) == [(*b).clone()],
        _ => false,
    };
    convex.then(|| common.into_iter().cloned().collect())
}
