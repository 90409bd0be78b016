//! Keeps transitions small: solved forms, slicing, removal of infeasible ones and merging of parallel ones.

use super::derivation::Derivation;
use crate::budget::Search;
use crate::linear::{Form, FormExt, Guarded, Relation, Row, RowExt, Var, is_absurd, is_unit, solve_equations, tidy};
use crate::lp::project::{Effort, project, without_redundancy};
use crate::lp::{Prover, Simplex, integer};
use rankcert_check::internals::Rule;
use std::collections::BTreeSet;
use std::rc::Rc;

/// A transition is restated once it has this many rows more than twice those of its solved form.
const SLACK_ROWS: usize = 24;
/// How often a transition is restated in a row for what rounding gains.
const ROUNDINGS: usize = 3;
const REFUTATION_WORK: u64 = 30_000;
/// The most parallel transitions that are compared with each other.
const MAX_PARALLEL: usize = 64;

impl Derivation<'_> {
    fn matters(&self, location: usize, index: u32) -> bool {
        self.live.as_ref().is_none_or(|live| live[self.program.locations[location].base].contains(index))
    }

    /// Solves the equations of a transition, without rounding what that leaves.
    fn eliminate(&self, id: usize) -> Search<Guarded> {
        let edge = self.edge(id);
        let priority = |var, k: &_| match var {
            _ if self.integer && !is_unit(k) => None,
            Var::Now(_) => None,
            Var::Next(index) if self.matters(edge.to, index) => Some(0),
            _ => Some(1),
        };
        self.budget.spend(edge.rows.iter().map(|row| 2 * row.form.cost()).sum::<usize>() + edge.writes.len() / 4)?;
        // Evidence can round an inequality as it stands, but not an equation.
        let rows = edge.rows.iter().map(|row| row.normal(self.integer && !row.is_equation()));
        let (solved, guard) = solve_equations(rows, priority, self.budget)?;
        let written = edge.writes.iter().filter(|&&index| self.matters(edge.to, index));
        let update = written.map(|&index| (index, solved.value(Var::Next(index))));
        Ok(Guarded { guard, update: update.filter(|(index, value)| *value != Var::Now(*index).into()).collect() })
    }

    /// Projects away the choices that no new value needs. Over the integers it keeps those that say something
    /// about divisibility.
    fn project(&self, Guarded { guard, update }: Guarded) -> Search<Guarded> {
        let mut needed: BTreeSet<Var> = update.iter().flat_map(|entry| entry.1.vars()).collect();
        let terms = guard.iter().flat_map(|row| row.form.terms());
        needed.extend(terms.filter(|term| self.integer && !is_unit(&term.1)).map(|term| term.0));
        let keep = |var| matches!(var, Var::Now(_)) || needed.contains(&var);
        let mut guard = project(guard, keep, Effort::Leave, self.budget)?;
        if guard.len() > 2 {
            guard = without_redundancy(guard, self.budget)?;
        } else if guard.len() == 2 && !Simplex::of(&guard).check(self.budget)? {
            guard = vec![Row::absurd()];
        }
        Ok(Guarded { guard, update })
    }

    pub fn solved_form(&mut self, id: usize) -> Search<Rc<Guarded>> {
        if let Some(known) = &self.solved[id] {
            return Ok(known.clone());
        }
        let step = Rc::new(self.project(self.eliminate(id)?)?);
        self.solved[id] = Some(step.clone());
        Ok(step)
    }

    /// Replaces parallel transitions by a solved form that each implies.
    fn restate(&mut self, ids: &[usize], step: &Guarded) -> Search<usize> {
        let to = self.edge(ids[0]).to;
        let written: BTreeSet<u32> = ids.iter().flat_map(|&id| &self.edge(id).writes).copied().collect();
        let equation = |index: u32| {
            let value = step.new_value(index).cloned().unwrap_or_else(|| Var::Now(index).into());
            Row::equal(&Form::from(Var::Next(index)) - &value)
        };
        let equations = written.into_iter().filter(|&index| self.matters(to, index)).map(equation);
        let rows = step.guard.iter().cloned().chain(equations).filter(|row| row.truth() != Some(true)).collect();
        Ok(self.apply(Rule::Weaken { transitions: ids.to_vec(), rows }, |_| ids.to_vec())?.start)
    }

    /// Drops a transition if it is infeasible, and restates it if that gains something. Gives its new number.
    pub fn simplify(&mut self, mut id: usize) -> Search<Option<usize>> {
        let mut step = self.eliminate(id)?;
        for _ in 0..if self.integer { ROUNDINGS } else { 0 } {
            let rounds = |row: &Row| row.relation == Relation::Strict || !row.form.primitive().constant.is_integer();
            if !step.guard.iter().any(|row| !row.form.is_constant() && rounds(row)) {
                break;
            }
            let rounded = tidy(step.guard.iter().cloned(), true);
            if is_absurd(&rounded) && self.is_refutable(id)? {
                return self.conclude(Rule::Drop(id)).map(|()| None);
            } else if is_absurd(&rounded) {
                break;
            }
            id = self.restate(&[id], &Guarded { guard: rounded, update: step.update })?;
            step = self.eliminate(id)?;
        }
        let step = self.project(step)?;
        if is_absurd(&step.guard) || self.lacks_integer_step(id, &step)? {
            return self.conclude(Rule::Drop(id)).map(|()| None);
        }
        if self.edge(id).rows.len() > SLACK_ROWS + 2 * (step.guard.len() + step.update.len()) {
            id = self.restate(&[id], &step)?;
        }
        self.solved[id] = Some(Rc::new(step));
        Ok(Some(id))
    }

    fn lacks_integer_step(&self, id: usize, step: &Guarded) -> Search<bool> {
        let mut terms = step.guard.iter().flat_map(|row| row.form.terms());
        if !self.integer || terms.all(|term| is_unit(&term.1)) {
            return Ok(false);
        }
        let outcome = self.budget.share(REFUTATION_WORK, || integer::solve_rows(&step.guard, true, self.budget))?;
        Ok(matches!(outcome, Some(integer::Outcome::Refuted(_))) && self.is_refutable(id)?)
    }

    /// Whether evidence will be found that a transition has no integer step.
    fn is_refutable(&self, id: usize) -> Search<bool> {
        let refute = || Prover::new(self.edge(id).rows.clone(), true).prove(&Row::absurd(), self.budget);
        Ok(self.budget.share(REFUTATION_WORK, refute)?.flatten().is_some())
    }

    pub fn simplify_all(&mut self, ids: impl IntoIterator<Item = usize>) -> Search<()> {
        ids.into_iter().try_for_each(|id| if self.has_edge(id) { self.simplify(id).map(drop) } else { Ok(()) })
    }

    /// Merges transitions out of a location where their union is one conjunction.
    pub fn merge_parallel(&mut self, location: usize) -> Search<()> {
        let mut kept: Vec<(usize, Rc<Guarded>)> = Vec::new();
        let mut waiting = self.outgoing(location);
        waiting.truncate(MAX_PARALLEL);
        while let Some(id) = waiting.pop() {
            let step = self.solved_form(id)?;
            self.budget.spend(kept.len())?;
            let parallel =
                |other: usize| (self.edge(other).to, self.edge(other).live) == (self.edge(id).to, self.edge(id).live);
            let mut partners =
                kept.iter().enumerate().filter(|(_, other)| parallel(other.0) && other.1.update == step.update);
            match partners.find_map(|(at, other)| Some((at, union(&step.guard, &other.1.guard, self.integer)?))) {
                Some((at, guard)) => {
                    let merged = Guarded { guard, update: step.update.clone() };
                    let new = self.restate(&[kept.swap_remove(at).0, id], &merged)?;
                    self.solved[new] = Some(Rc::new(merged));
                    waiting.push(new);
                }
                None => kept.push((id, step)),
            }
        }
        Ok(())
    }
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
