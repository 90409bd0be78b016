//! Brings a transition into solved form: a guard and an update.

use crate::budget::{Budget, Search};
use crate::flow::relevance::Variables;
use crate::linear::{FormExt, Guarded, Row, RowExt, Var, is_unit, solve_equations};
use crate::lp::Simplex;
use crate::lp::project::{OnGrowth, project, without_redundancy};
use rankcert_check::internals::Edge;
use std::collections::BTreeSet;

pub struct Solver<'a> {
    pub edge: &'a Edge,
    /// At its target, if they are known.
    pub relevant: Option<&'a Variables>,
    pub integer: bool,
    pub budget: &'a Budget,
}

impl Solver<'_> {
    pub fn is_relevant(&self, index: u32) -> bool {
        self.relevant.is_none_or(|variables| variables.contains(index))
    }

    /// Solves the equations of a transition, without rounding what that leaves.
    pub fn eliminate(&self) -> Search<Guarded> {
        let edge = self.edge;
        let priority = |var, k: &_| match var {
            _ if self.integer && !is_unit(k) => None,
            Var::Now(_) => None,
            Var::Next(index) if self.is_relevant(index) => Some(0),
            _ => Some(1),
        };
        self.budget.spend(edge.rows.iter().map(|row| 2 * row.form.cost()).sum::<usize>() + edge.writes.len() / 4)?;
        // Evidence can round an inequality as it stands, but not an equation.
        let rows = edge.rows.iter().map(|row| row.normal(self.integer && !row.is_equation()));
        let (solved, guard) = solve_equations(rows, priority, self.budget)?;
        let written = edge.writes.iter().filter(|&&index| self.is_relevant(index));
        let update = written.map(|&index| (index, solved.value(Var::Next(index))));
        Ok(Guarded { guard, update: update.filter(|(index, value)| *value != Var::Now(*index).into()).collect() })
    }

    /// Projects away the temporaries that no new value needs. Over the integers it keeps those that say something
    /// about divisibility.
    pub fn project(&self, Guarded { guard, update }: Guarded) -> Search<Guarded> {
        let mut needed: BTreeSet<Var> = update.iter().flat_map(|entry| entry.1.vars()).collect();
        let terms = guard.iter().flat_map(|row| row.form.terms());
        needed.extend(terms.filter(|term| self.integer && !is_unit(&term.1)).map(|term| term.0));
        let keep = |var| matches!(var, Var::Now(_)) || needed.contains(&var);
        let mut guard = project(guard, keep, OnGrowth::Leave, self.budget)?;
        if guard.len() > 2 {
            guard = without_redundancy(guard, self.budget)?;
        } else if guard.len() == 2 && !Simplex::of(&guard).check(self.budget)? {
            guard = vec![Row::absurd()];
        }
        Ok(Guarded { guard, update })
    }
}
