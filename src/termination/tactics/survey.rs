//! The rows that a component suggests as cases. They are collected once, for all the tactics that refine it.

use super::BASE_CASES;
use crate::budget::Search;
use crate::flow::graph::SolvedEdge;
use crate::invariant::post;
use crate::linear::{Form, FormExt, Guarded, Row, RowExt, Var};
use crate::schedule::Effort;
use crate::termination::derivation::{Derivation, Region};
use std::collections::BTreeSet;

/// Each costs a linear program for every transition and case.
pub const MAX_PREDICATES: usize = 64;

pub struct Survey<'a> {
    pub derivation: &'a Derivation<'a>,
    pub effort: Effort,
    /// The live transitions within the component.
    pub inner: Vec<SolvedEdge>,
    /// What they need of the state.
    pub guards: Vec<Row>,
    /// What holds after a transition into the component or within it.
    pub results: Vec<Row>,
    /// Equations that say that a transition leaves a guard's row or a variable as it is.
    pub changes: Vec<Row>,
    /// From the recurrent sets that no run was found to reach.
    pub hints: Vec<Row>,
}

impl<'a> Survey<'a> {
    pub fn of(derivation: &'a Derivation, component: &Region, effort: Effort) -> Search<Self> {
        let (integer, budget) = (derivation.is_integer(), derivation.budget());
        let inner = derivation.solved_edges(&derivation.inner(component))?;
        let (mut guards, mut results) = (Vec::new(), Vec::new());
        for edge in &inner {
            let test = Guarded { guard: edge.effect.guard.clone(), update: Vec::new() };
            guards.extend(post(&[], &test, &derivation.relevant(edge.from), integer, budget)?);
        }
        for edge in
            derivation.solved_edges(&derivation.crossings(component))?.iter().filter(|it| component.contains(&it.to))
        {
            results.extend(post(&[], &edge.effect, &derivation.relevant(edge.to), integer, budget)?);
        }
        let hints = component.iter().flat_map(|&location| derivation.hints_at(location)).cloned().collect();
        Ok(Self { derivation, effort, changes: changes(&inner, &guards), inner, guards, results, hints })
    }

    /// The most cases that a refinement may make: a few for each transition.
    pub fn most_cases(&self) -> usize {
        BASE_CASES + 3 * self.inner.len()
    }

    pub fn predicates<'r>(&self, rows: impl Iterator<Item = &'r Row>) -> Vec<Row> {
        predicates(rows, self.derivation.is_integer())
    }

    /// The rows of the guards and the hints, and their complements.
    pub fn guard_predicates(&self) -> Vec<Row> {
        let rows = || self.guards.iter().chain(&self.hints);
        let complements: Vec<Row> = rows().flat_map(|row| row.complement(self.derivation.is_integer())).collect();
        self.predicates(rows().chain(&complements))
    }
}

/// The inequalities of the rows, the short ones first.
pub fn predicates<'r>(rows: impl Iterator<Item = &'r Row>, integer: bool) -> Vec<Row> {
    let distinct: BTreeSet<Row> = rows.flat_map(Row::halves).map(|row| row.normal(integer)).collect();
    let mut rows: Vec<Row> = distinct.into_iter().filter(|row| !row.form.is_constant()).collect();
    rows.sort_by_key(|row| row.form.terms().len());
    rows.truncate(MAX_PREDICATES);
    rows
}

fn changes(edges: &[SolvedEdge], guards: &[Row]) -> Vec<Row> {
    let variables = edges.iter().flat_map(|edge| &edge.effect.update).map(|entry| Form::from(Var::Now(entry.0)));
    let mut seen = BTreeSet::new();
    let mut rows = Vec::new();
    for form in guards
        .iter()
        .map(|row| row.form.direction())
        .chain(variables)
        .filter(|form| seen.insert(form.clone()))
        .take(MAX_PREDICATES)
    {
        let changes = edges.iter().take(MAX_PREDICATES).map(|edge| &edge.effect.after(&form) - &form);
        rows.extend(changes.filter(|change| change.is_over_state() && !change.is_constant()).map(Row::equal));
    }
    rows
}
