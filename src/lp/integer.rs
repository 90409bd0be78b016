//! Integer solutions by branch and bound, with a refutation in the kernel's terms where there is none.

use super::Simplex;
use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Point, Rational, Row, RowExt, Var, is_unit, normalise, solve_equations};
use crate::schedule::{DECISION_NODES, SOLUTION_NODES};
use rankcert_check::internals::{Evidence, Split};

/// Evidence nests once for each level, and a certificate's JSON may nest 128 deep.
const MAX_DEPTH: usize = 30;

pub enum Solvability {
    Solution(Point),
    /// Rows are numbered as in the solver, which has to be a certifying one for this to mean anything.
    Refuted(Evidence),
    Unknown,
}

/// Searches at most `nodes` nodes. It branches on the `cuts` before it branches on variables.
pub fn solve(simplex: Simplex, cuts: &[Form], mut nodes: usize, budget: &Budget) -> Search<Solvability> {
    branch(simplex, cuts, 0, &mut nodes, budget)
}

/// Decides rows over the integers if that is easy, and over the rationals in any case.
pub fn solve_rows(rows: &[Row], integer: bool, budget: &Budget) -> Search<Solvability> {
    let rows: Vec<Row> = rows.iter().map(|row| row.normal(integer)).collect();
    let mut simplex = Simplex::of(&rows);
    if !simplex.check(budget)? {
        return Ok(Solvability::Refuted(Evidence::default()));
    }
    let point = simplex.solution();
    if !integer || fractional(&point).is_none() {
        return Ok(Solvability::Solution(point));
    }
    solve(simplex, &cuts(&rows, budget)?, DECISION_NODES, budget)
}

/// A solution of a solver's rows in the domain, if one is found quickly.
pub fn find(simplex: &Simplex, integer: bool, budget: &Budget) -> Search<Option<Point>> {
    let point = simplex.solution();
    if !integer || fractional(&point).is_none() {
        return Ok(Some(point));
    }
    Ok(match solve(simplex.fork(budget)?, &[], SOLUTION_NODES, budget)? {
        Solvability::Solution(point) => Some(point),
        _ => None,
    })
}

fn fractional(point: &Point) -> Option<Var> {
    point.0.iter().filter(|entry| !entry.1.is_integer()).map(|entry| *entry.0).max()
}

fn branch(
    mut simplex: Simplex,
    cuts: &[Form],
    depth: usize,
    nodes: &mut usize,
    budget: &Budget,
) -> Search<Solvability> {
    if !simplex.check(budget)? {
        return Ok(Solvability::Refuted(Evidence { split: Vec::new(), combine: simplex.conflict().to_vec() }));
    }
    let point = simplex.solution();
    let Some(var) = fractional(&point) else { return Ok(Solvability::Solution(point)) };
    if *nodes == 0 || depth == MAX_DEPTH {
        return Ok(Solvability::Unknown);
    }
    *nodes -= 1;
    let cut = cuts.iter().find(|cut| !point.value(cut).is_integer());
    let mut on = cut.cloned().unwrap_or_else(|| var.into());
    let value = point.value(&on);
    on.constant = &on.constant - &(&value.floor() + &Rational::ONE);
    if value.is_negative() {
        // The side towards zero comes first, so that the search does not drift off along a ray.
        on = (-&on).plus(-1);
    }
    let mut lower = simplex.fork(budget)?;
    lower.add(&Row::weak((-&on).plus(-1)));
    let below = match branch(lower, cuts, depth + 1, nodes, budget)? {
        Solvability::Solution(point) => return Ok(Solvability::Solution(point)),
        other => other,
    };
    simplex.add(&Row::weak(on.clone()));
    Ok(match (below, branch(simplex, cuts, depth + 1, nodes, budget)?) {
        (_, Solvability::Solution(point)) => Solvability::Solution(point),
        (Solvability::Refuted(below), Solvability::Refuted(mut above)) => {
            above.split.insert(0, Split { on, below });
            Solvability::Refuted(above)
        }
        _ => Solvability::Unknown,
    })
}

/// Integer-valued forms that expose divisibility: the rows that have a common factor once the equations are
/// solved, and the parameters of the equations' integer solutions.
pub fn cuts(rows: &[Row], budget: &Budget) -> Search<Vec<Form>> {
    // Normalising finds the equations that pairs of bounds make. Where it finds a contradiction, the cut is in the rows.
    let normal = Some(normalise(rows.iter().cloned(), true)).filter(|it| *it != [Row::absurd()]);
    let (_, rest) = solve_equations(normal.unwrap_or_else(|| rows.to_vec()), |_, k| is_unit(k).then_some(0), budget)?;
    let mut cuts = Vec::new();
    for row in rest.iter().filter(|row| !row.form.is_constant()) {
        let form = row.form.primitive();
        if row.is_equation() || !form.constant.is_integer() {
            cuts.push(form.direction());
        }
        // Euclid's step: dividing by the least coefficient and rounding gives an integer that the equation pins down.
        let least = form.terms().iter().map(|term| term.1.abs()).min().filter(|_| row.is_equation());
        if let Some(least) = least.filter(|least| !is_unit(least)) {
            let terms = form.terms().iter().map(|(var, k)| (*var, (k / &least).floor()));
            cuts.push(Form::new(terms.collect(), Rational::ZERO));
        }
    }
    Ok(cuts)
}
