//! Projection of polyhedra by Fourier-Motzkin elimination, and removal of redundant rows.

use super::Simplex;
use crate::budget::{Budget, Search, Stop};
use crate::linear::{FormExt, Relation, Row, RowExt, Var, is_absurd, normalise, solve_equations};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What to do with a variable whose elimination would make many rows.
#[derive(Clone, Copy, PartialEq)]
pub enum OnGrowth {
    /// Eliminate it all the same.
    Eliminate,
    /// Forget its rows, which gives a larger polyhedron.
    Forget,
    /// Leave it in.
    Leave,
}

/// The most rows by which one elimination may grow an inexact projection.
const CHEAP_GROWTH: isize = 12;
/// Beyond this, one elimination would not fit in memory.
const MAX_GROWTH: isize = 200_000;

/// Rational consequences of the rows that mention only the variables to `keep`.
pub fn project(rows: Vec<Row>, keep: impl Fn(Var) -> bool, on_growth: OnGrowth, budget: &Budget) -> Search<Vec<Row>> {
    let mut rows = rows;
    loop {
        if rows.iter().any(|row| row.is_equation() && !row.form.vars().all(&keep)) {
            rows = solve_equations(rows, |var, _| (!keep(var)).then_some(0), budget)?.1;
        }
        budget.spend(rows.iter().map(|row| 3 * row.form.cost()).sum())?;
        let mut signs: BTreeMap<Var, [isize; 2]> = BTreeMap::new();
        for (var, k) in rows.iter().flat_map(|row| row.form.terms()).filter(|term| !keep(term.0)) {
            signs.entry(*var).or_default()[usize::from(k.is_negative())] += 1;
        }
        if signs.values().any(|counts| counts.contains(&0)) {
            rows.retain(|row| !row.form.vars().any(|var| signs.get(&var).is_some_and(|counts| counts.contains(&0))));
            continue;
        }
        let growth = signs.iter().map(|(var, [above, below])| (above * below - above - below, *var)).min();
        match (growth, on_growth) {
            (None, _) | (Some((1.., _)), OnGrowth::Leave) => return Ok(normalise(rows, false)),
            (Some((growth, var)), OnGrowth::Forget) if growth > CHEAP_GROWTH => {
                rows.retain(|row| row.form.coefficient(var).is_none());
            }
            (Some((growth, _)), _) if growth > MAX_GROWTH => return Err(Stop::Work),
            (Some((growth, var)), _) => {
                rows = normalise(eliminate(rows, var, budget)?, false);
                if growth > 0 {
                    rows = without_redundancy(rows, budget)?;
                }
            }
        }
    }
}

fn eliminate(rows: Vec<Row>, var: Var, budget: &Budget) -> Search<Vec<Row>> {
    let (involved, mut result): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|row| row.form.coefficient(var).is_some());
    let involved: Vec<_> = involved.iter().filter_map(|row| Some((row, row.form.coefficient(var)?))).collect();
    for (lower, a) in involved.iter().filter(|entry| entry.1.is_positive()) {
        for (upper, b) in involved.iter().filter(|entry| entry.1.is_negative()) {
            let form = lower.form.add_scaled(&(*a / &b.abs()), &upper.form);
            budget.spend(3 * form.cost())?;
            result.push(Row { form, relation: lower.relation.max(upper.relation) });
        }
    }
    Ok(result)
}

/// The same polyhedron without the inequalities that the others imply; long rows go first.
pub fn without_redundancy(rows: Vec<Row>, budget: &Budget) -> Search<Vec<Row>> {
    if rows.len() < 2 {
        return Ok(rows);
    }
    let mut simplex = Simplex::of(&rows);
    if !simplex.check(budget)? {
        return Ok(vec![Row::absurd()]);
    }
    let mut order: Vec<usize> = (0..rows.len()).filter(|&index| !rows[index].is_equation()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(rows[index].form.terms().len()));
    let mut needed = vec![true; rows.len()];
    // A row is needed if no other row pushes one of its variables the same way.
    let mut pushes: FxHashMap<(Var, bool), usize> = FxHashMap::default();
    for half in rows.iter().flat_map(Row::halves) {
        half.form.terms().iter().for_each(|(var, k)| *pushes.entry((*var, k.is_negative())).or_default() += 1);
    }
    for index in order {
        if rows[index].form.terms().iter().all(|(var, k)| pushes[&(*var, k.is_negative())] > 1) {
            let mut without = simplex.fork(budget)?;
            without.relax(index);
            if without.entails(&rows[index], false, budget)? {
                (simplex, needed[index]) = (without, false);
            }
        }
    }
    Ok(rows.into_iter().zip(needed).filter(|entry| entry.1).map(|entry| entry.0).collect())
}

/// Turns each inequality that can only hold with equality into an equation.
pub fn expose_equations(mut rows: Vec<Row>, budget: &Budget) -> Search<Vec<Row>> {
    let mut simplex = Simplex::of(&rows);
    if !simplex.check(budget)? {
        return Ok(vec![Row::absurd()]);
    }
    for row in rows.iter_mut().filter(|row| row.relation == Relation::Weak) {
        if simplex.entails(&Row::weak(-&row.form), false, budget)? {
            row.relation = Relation::Equal;
        }
    }
    Ok(rows)
}

/// The shortest description of a polyhedron: independent equations, each solved for a late variable that no other
/// row mentions, and the facets.
pub fn canonical(rows: Vec<Row>, budget: &Budget) -> Search<Vec<Row>> {
    let (solved, rest) = solve_equations(expose_equations(rows, budget)?, |_, _| Some(0), budget)?;
    let facets = without_redundancy(normalise(rest, false), budget)?;
    if is_absurd(&facets) {
        return Ok(facets);
    }
    let equations = solved.0.iter().map(|(var, value)| Row::equal(value - &(*var).into()));
    Ok([facets, normalise(equations, false)].concat())
}
