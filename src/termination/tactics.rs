//! The order in which methods are tried on a component: functions first, then each way of refining it.

use super::derivation::{Derivation, Region};
use super::refine::Abstraction;
use crate::budget::{Search, Stop};
use crate::graph::Arc;
use crate::invariant::{Precision, post};
use crate::linear::{Form, FormExt, Guarded, Row, RowExt, Var};
use crate::lp::Simplex;
use rankcert_check::internals::Rule;
use std::collections::BTreeSet;

const MAX_PREDICATES: usize = 64;
const MAX_CASE_SPLITS: usize = 10;
/// The most cases that a refinement may make: this many, and a few for each transition.
const BASE_CASES: usize = 48;
const MAX_UNROLLED_CASES: usize = 320;
/// The most transitions of a component that is taken two steps at a time.
const MAX_DOUBLED: usize = 6;

#[derive(Clone, Copy)]
pub struct Effort {
    /// How many refinements may be stacked.
    pub depth: usize,
    pub phases: usize,
    /// For each attempt.
    pub work: u64,
    pub precision: Precision,
}

enum Tactic {
    /// Cases by which of the rows hold.
    Predicates(Vec<Row>),
    LastTransition,
    /// Cases by a row and its complement, and by the rows.
    Decide(Row, Vec<Row>),
    /// Removes the part of the falling transitions in which a falling function is still non-negative.
    Exhaust,
    /// Takes two steps at a time.
    Double,
    Unroll,
}

impl Derivation<'_> {
    /// Retires every transition within or out of a region that no live transition enters. On failure the steps
    /// that made progress stay.
    pub fn solve(&mut self, region: &Region, effort: Effort) -> Search<bool> {
        let mut waiting = self.components(region);
        waiting.reverse();
        while let Some(component) = waiting.pop() {
            self.budget.spend(8 * component.len())?;
            if self.inner(&component).is_empty() {
                for &location in &component {
                    if self.outgoing(location).iter().any(|&id| self.edge(id).live) {
                        self.conclude(Rule::Trim(vec![location]))?;
                    }
                }
            } else if self.rank(&component, effort)? {
                waiting.extend(self.components(&component).into_iter().rev());
            } else if !self.refine_somehow(&component, effort)? {
                return Ok(false);
            }
        }
        if self.is_broken() { Err(Stop::Work) } else { Ok(true) }
    }

    fn rank(&mut self, component: &Region, effort: Effort) -> Search<bool> {
        let budget = self.budget;
        if budget.share(4 * effort.work, || self.rank_affine(component))? == Some(true) {
            return Ok(true);
        }
        for phases in 2..=effort.phases {
            match budget.share(effort.work / 4, || self.rank_nested(component, phases))? {
                Some(false) => {}
                found => return Ok(found.is_some()),
            }
        }
        Ok(false)
    }

    /// Tries each way of refining a region that no live transition enters, until one lets it be solved.
    pub fn refine_somehow(&mut self, component: &Region, effort: Effort) -> Search<bool> {
        if effort.depth == 0 {
            return Ok(false);
        }
        let budget = self.budget;
        let deeper =
            Effort { depth: effort.depth - 1, work: effort.work / if effort.depth > 1 { 6 } else { 1 }, ..effort };
        for tactic in self.tactics(component)? {
            let snapshot = self.snapshot(component);
            let first_new = snapshot.location_count;
            let grown =
                |this: &Self| component.iter().copied().chain(first_new..this.program.locations.len()).collect();
            let result = budget.share(effort.work, || {
                if !self.attempt(&tactic, component)? {
                    return Ok(false);
                }
                let region: Region = grown(self);
                self.add_invariants(&region, effort.precision)?;
                self.solve(&region, deeper)
            });
            if result == Ok(Some(true)) {
                return Ok(true);
            }
            self.roll_back(snapshot);
            result?;
        }
        Ok(false)
    }

    fn tactics(&mut self, component: &Region) -> Search<Vec<Tactic>> {
        let inner = self.arcs(&self.inner(component))?;
        let identity = |arc: &Arc| Guarded { guard: arc.step.guard.clone(), update: Vec::new() };
        let (mut guards, mut results) = (Vec::new(), Vec::new());
        for arc in &inner {
            guards.extend(post(&[], &identity(arc), &self.variables(arc.from), self.integer, self.budget)?);
        }
        for arc in self.arcs(&self.crossings(component))?.iter().filter(|arc| component.contains(&arc.to)) {
            results.extend(post(&[], &arc.step, &self.variables(arc.to), self.integer, self.budget)?);
        }
        let hints: Vec<Row> = component.iter().flat_map(|&location| self.hints_at(location)).cloned().collect();
        let mut questions = drifts(&inner, &guards);
        questions.extend(hints.iter().cloned());
        let by_guards = self.predicates(guards.iter().chain(&hints), true);
        let by_results = self.predicates(guards.iter().chain(&results).chain(&questions), false);
        questions.extend(guards);
        let changed: BTreeSet<u32> = inner.iter().flat_map(|arc| &arc.step.update).map(|entry| entry.0).collect();
        questions.extend(changed.into_iter().map(|index| Row::weak(Var::Now(index).into())));

        let mut tactics = vec![
            Tactic::Predicates(by_guards.clone()),
            Tactic::LastTransition,
            Tactic::Predicates(by_results),
            Tactic::Exhaust,
        ];
        tactics.extend((inner.len() <= MAX_DOUBLED).then_some(Tactic::Double));
        tactics.push(Tactic::Unroll);
        let mut asked = BTreeSet::new();
        let mut seen = BTreeSet::new();
        let rows = questions.iter().flat_map(Row::halves).map(|row| row.normal(self.integer));
        for row in rows.filter(|row| seen.insert(row.clone())).take(2 * MAX_PREDICATES) {
            if asked.len() < 2 * MAX_CASE_SPLITS && !asked.contains(&row) && self.is_open(&inner, &row)? {
                asked.extend(row.complement(self.integer).into_iter().chain([row.clone()]));
                tactics.push(Tactic::Decide(row, by_guards.clone()));
            }
        }
        Ok(tactics)
    }

    /// Whether some arc is taken both where the row holds and where it does not.
    fn is_open(&self, arcs: &[Arc], row: &Row) -> Search<bool> {
        let complement = row.complement(self.integer);
        for arc in arcs {
            let guard = Simplex::of(&arc.step.guard);
            if guard.extended([row], self.budget)?.is_some() && guard.extended(&complement, self.budget)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The inequalities of the rows, the short ones first.
    fn predicates<'r>(&self, rows: impl Iterator<Item = &'r Row>, with_complements: bool) -> Vec<Row> {
        let mut distinct: BTreeSet<Row> = rows.flat_map(Row::halves).map(|row| row.normal(self.integer)).collect();
        if with_complements {
            distinct.extend(distinct.clone().iter().flat_map(|row| row.complement(self.integer)));
        }
        let mut rows: Vec<Row> = distinct.into_iter().filter(|row| !row.form.is_constant()).collect();
        rows.sort_by_key(|row| row.form.terms().len());
        rows.truncate(MAX_PREDICATES);
        rows
    }

    /// False if the tactic does not apply.
    fn attempt(&mut self, tactic: &Tactic, component: &Region) -> Search<bool> {
        let inner = self.inner(component);
        let most = BASE_CASES + 3 * inner.len();
        match tactic {
            Tactic::Predicates(rows) => self.refine(component, Abstraction::Predicates(rows), most),
            Tactic::LastTransition => self.refine(component, Abstraction::LastTransition, most),
            Tactic::Unroll => self.refine(component, Abstraction::Exact, MAX_UNROLLED_CASES),
            Tactic::Decide(row, others) => {
                self.decide(component, row)?;
                let own: Vec<Row> = row.complement(self.integer).into_iter().chain([row.clone()]).collect();
                Ok(self.refine(component, Abstraction::Predicates(&[&own[..], others].concat()), most / 2)?
                    || self.refine(component, Abstraction::Predicates(&own), most)?)
            }
            Tactic::Double => self.double(component),
            Tactic::Exhaust => self.exhaust(component),
        }
    }

    /// Each composition follows a transition with one of the transitions as they were.
    fn double(&mut self, component: &Region) -> Search<bool> {
        let first_new = self.program.locations.len();
        self.alternate(component)?;
        self.chain_away(&(first_new..self.program.locations.len()).collect(), 4 * MAX_DOUBLED * MAX_DOUBLED)?;
        Ok(true)
    }

    fn exhaust(&mut self, component: &Region) -> Search<bool> {
        let Some((functions, falling)) = self.falling_function(component)? else { return Ok(false) };
        let mut falls = Vec::new();
        for id in falling {
            let Some(source) = functions.iter().find(|function| function.location == self.edge(id).from) else {
                continue;
            };
            falls.extend(self.split(id, Row::weak(source.phases[0].clone()))?[0]);
        }
        let negative: Vec<Row> = functions.iter().map(|function| Row::strict(-&function.phases[0])).collect();
        self.conclude(Rule::Rank { functions, falls })?;
        let predicates = self.predicates(negative.iter(), false);
        self.refine(component, Abstraction::Predicates(&predicates), BASE_CASES + 2 * component.len()).map(|_| true)
    }
}

/// Rows that say whether a transition lowers a guard's row or a variable, or raises it.
fn drifts(arcs: &[Arc], guards: &[Row]) -> Vec<Row> {
    let variables = arcs.iter().flat_map(|arc| &arc.step.update).map(|entry| Form::from(Var::Now(entry.0)));
    let mut seen = BTreeSet::new();
    let mut rows = Vec::new();
    for form in guards
        .iter()
        .map(|row| row.form.direction())
        .chain(variables)
        .filter(|form| seen.insert(form.clone()))
        .take(MAX_PREDICATES)
    {
        let changes = arcs.iter().take(MAX_PREDICATES).map(|arc| &arc.step.after(&form) - &form);
        rows.extend(changes.filter(|change| change.is_over_state() && !change.is_constant()).map(Row::equal));
    }
    rows
}
