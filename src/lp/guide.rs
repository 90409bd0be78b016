//! Floating-point guidance: `minilp` proposes the few rows that make a large system infeasible.
//!
//! Nothing here is believed. The caller runs the exact solver on the proposed rows, and on all rows if that fails.
//! `minilp` has no time limit, so it gets one constraint at a time and the clock is read in between.

use crate::budget::{Budget, Search};
use crate::linear::{Rational, Row, RowExt, Var};
use minilp::{ComparisonOp, OptimizationDirection, Problem, Solution, Variable};
use num_traits::ToPrimitive;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// Beyond this one call of `minilp` could take a noticeable part of a second.
const MAX_ENTRIES: usize = 60_000;
const NEGLIGIBLE: f64 = 1e-11;

/// The rows that have a non-zero multiplier in an approximate proof that the closed rows are infeasible.
pub fn conflicting_rows(rows: &[Row], budget: &Budget) -> Search<Option<Vec<usize>>> {
    if rows.iter().map(|row| row.form.terms().len()).sum::<usize>() > MAX_ENTRIES {
        return Ok(None);
    }
    let float = |number: &Rational| number.to_big().to_f64().filter(|value| value.abs() < 1e12);
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    // Unequal costs keep the vertices apart, which is what protects `minilp` from cycling.
    let mut random = fastrand::Rng::with_seed(1);
    let mut multipliers: Vec<(usize, Variable)> = Vec::new();
    // A form has each variable once, so no constraint repeats a multiplier.
    let mut constraints: BTreeMap<Option<Var>, Vec<(Variable, f64)>> = BTreeMap::new();
    for (index, row) in rows.iter().enumerate() {
        for half in row.halves() {
            let multiplier = problem.add_var(1.0 + random.f64(), (0.0, f64::INFINITY));
            multipliers.push((index, multiplier));
            let terms = half.form.terms().iter().map(|(var, k)| (Some(*var), k));
            for (var, k) in terms.chain([(None, &half.form.constant)]).filter(|term| !term.1.is_zero()) {
                let Some(k) = float(k) else { return Ok(None) };
                constraints.entry(var).or_default().push((multiplier, k));
            }
        }
    }
    let Some(mut solution) = contained(|| problem.solve().ok()) else { return Ok(None) };
    let mut waiting: Vec<_> = constraints.into_iter().map(|(var, terms)| (terms, f64::from(var.is_none()))).collect();
    loop {
        budget.look_at_clock()?;
        let error = |solution: &Solution, (terms, offset): &(Vec<(Variable, f64)>, f64)| {
            terms.iter().fold(*offset, |sum, (multiplier, k)| sum + k * solution[*multiplier])
        };
        let errors = waiting.iter().map(|constraint| error(&solution, constraint)).enumerate();
        let worst = errors.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).filter(|worst| worst.1.abs() > NEGLIGIBLE);
        let Some((at, _)) = worst else { break };
        let (terms, offset) = waiting.swap_remove(at);
        match contained(|| solution.add_constraint(&terms, ComparisonOp::Eq, -offset).ok()) {
            Some(next) => solution = next,
            None => return Ok(None),
        }
    }
    let mut support: Vec<usize> = multipliers.iter().filter(|m| solution[m.1] > NEGLIGIBLE).map(|m| m.0).collect();
    support.dedup();
    Ok(Some(support))
}

thread_local! {
    static IN_MINILP: Cell<bool> = const { Cell::new(false) };
}

/// Turns a panic of `minilp`, as on a singular basis, into `None`, without a message. Other panics print as before.
fn contained<T>(call: impl FnOnce() -> Option<T>) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IN_MINILP.get() {
                previous(info);
            }
        }));
    });
    IN_MINILP.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    IN_MINILP.set(false);
    result.ok().flatten()
}
