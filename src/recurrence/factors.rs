//! The values at which a factor of a product is fixed, so that the product becomes linear.

use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Point, Rational, Row, RowExt, Var};
use crate::lp::{Simplex, integer};
use fastrand::Rng;
use rankcert_check::internals::{Problem, Transition};
use rustc_hash::FxHashMap;

/// These are tried for every factor.
const USUAL: [i64; 6] = [0, 1, -1, 2, -2, 3];
/// Each further value is one more segment.
const MAX_SEEN: usize = 64;
/// Enough to get through a loop that fills a small table, and to try a few ways past it.
const RUNS: usize = 6;
const STEPS: usize = 600;

/// For each factor, the values that it took in some random runs.
#[derive(Default)]
pub struct FactorValues {
    seen: FxHashMap<Form, Vec<Rational>>,
}

/// A form with the values of a state in place of the variables. The primed twins and the temporaries are left.
fn in_state(form: &Form, state: &Point) -> Form {
    let (known, open): (Vec<_>, Vec<_>) = form.terms().iter().cloned().partition(|(var, _)| matches!(var, Var::Now(_)));
    Form::new(open, state.value(&Form::new(known, form.constant.clone())))
}

fn solve(rows: &[Row], integer: bool, budget: &Budget) -> Search<Option<Point>> {
    let Some(simplex) = Simplex::default().extended(rows, budget)? else { return Ok(None) };
    integer::find(&simplex, integer, budget)
}

/// Values for the primed twins and the temporaries of a transition, by which it can be taken from a state.
fn step_from(state: &Point, transition: &Transition, integer: bool, budget: &Budget) -> Search<Option<Point>> {
    let mut rows: Vec<Row> = transition.rows.iter().map(|row| row.map(|form| in_state(form, state))).collect();
    budget.spend(rows.iter().map(|row| 2 * row.form.cost()).sum())?;
    // Each product becomes linear once its left factor is fixed, at a value that it can have.
    for product in &transition.products {
        let Some(solution) = solve(&rows, integer, budget)? else { return Ok(None) };
        let [left, right, result] = [&product.left, &product.right, &product.result].map(|form| in_state(form, state));
        let value = solution.value(&left);
        rows.push(Row::equal(&left - &value.clone().into()));
        rows.push(Row::equal(result.add_scaled(&-&value, &right)));
    }
    let is_small = |Point(values): &Point| values.values().all(|value| value.words() == 1);
    Ok(solve(&rows, integer, budget)?.filter(is_small))
}

impl FactorValues {
    pub fn observe(problem: &Problem, budget: &Budget) -> Search<Self> {
        let mut values = Self::default();
        if problem.transitions.iter().all(|transition| transition.products.is_empty()) {
            return Ok(values);
        }
        let mut outgoing = vec![Vec::new(); problem.locations.len()];
        for transition in &problem.transitions {
            if !transition.approximate && transition.returns.is_none() {
                outgoing[transition.from].push(transition);
            }
        }
        let mut random = Rng::with_seed(0);
        for _ in 0..RUNS {
            let mut location = problem.start;
            let mut state = Point::default();
            for _ in 0..STEPS {
                random.shuffle(&mut outgoing[location]);
                let Some(next) = values.take_one(&outgoing[location], &mut state, problem.is_integer(), budget)? else {
                    break;
                };
                location = next;
            }
        }
        Ok(values)
    }

    /// Takes the first of some transitions that can be taken, and gives its target.
    fn take_one(
        &mut self,
        options: &[&Transition],
        state: &mut Point,
        integer: bool,
        budget: &Budget,
    ) -> Search<Option<usize>> {
        for transition in options {
            let Some(step) = step_from(state, transition, integer, budget)? else { continue };
            for factor in transition.products.iter().flat_map(|product| [&product.left, &product.right]) {
                self.note(factor, step.value(&in_state(factor, state)));
            }
            for &index in &transition.writes {
                state.set(Var::Now(index), step.get(Var::Next(index)));
            }
            return Ok(Some(transition.to));
        }
        Ok(None)
    }

    fn note(&mut self, factor: &Form, value: Rational) {
        let seen = self.seen.entry(factor.clone()).or_default();
        if seen.len() < MAX_SEEN && !seen.contains(&value) && !Self::usual().any(|usual| usual == value) {
            seen.push(value);
        }
    }

    pub fn usual() -> impl Iterator<Item = Rational> {
        USUAL.into_iter().map(Rational::from)
    }

    pub fn seen(&self, factor: &Form) -> &[Rational] {
        self.seen.get(factor).map_or(&[], |values| values)
    }
}
