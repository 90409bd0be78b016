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
pub struct FactorValues(FxHashMap<Form, Vec<Rational>>);

impl FactorValues {
    pub fn observe(problem: &Problem, budget: &Budget) -> Search<Self> {
        let (mut this, mut random) = (Self::default(), Rng::with_seed(0));
        if problem.transitions.iter().all(|transition| transition.products.is_empty()) {
            return Ok(this);
        }
        let mut outgoing = vec![Vec::new(); problem.locations.len()];
        problem
            .transitions
            .iter()
            .filter(|it| !it.approximate && it.returns.is_none())
            .for_each(|it| outgoing[it.from].push(it));
        for _ in 0..RUNS {
            let (mut location, mut state) = (problem.start, Point::default());
            for _ in 0..STEPS {
                random.shuffle(&mut outgoing[location]);
                let mut steps = outgoing[location]
                    .iter()
                    .map(|it| Ok(this.step(it, &mut state, problem.is_integer(), budget)?.then_some(it.to)));
                let Some(next) = steps.find_map(Result::transpose).transpose()? else { break };
                location = next;
            }
        }
        Ok(this)
    }

    /// Takes a transition, if it can.
    fn step(&mut self, transition: &Transition, state: &mut Point, integer: bool, budget: &Budget) -> Search<bool> {
        let now = |form: &Form| {
            let (known, open): (Vec<_>, Vec<_>) =
                form.terms().iter().cloned().partition(|term| matches!(term.0, Var::Now(_)));
            Form::new(open, state.value(&Form::new(known, form.constant.clone())))
        };
        let mut rows: Vec<Row> = transition.rows.iter().map(|row| row.map(now)).collect();
        budget.spend(rows.iter().map(|row| 2 * row.form.cost()).sum())?;
        let solve = |rows: &[Row]| {
            Simplex::default().extended(rows, budget)?.map_or(Ok(None), |it| integer::find(&it, integer, budget))
        };
        for product in &transition.products {
            let Some(value) = solve(&rows)?.map(|solution| solution.value(&now(&product.left))) else {
                return Ok(false);
            };
            let linear = [
                &now(&product.left) - &value.clone().into(),
                now(&product.result).add_scaled(&-&value, &now(&product.right)),
            ];
            rows.extend(linear.map(Row::equal));
        }
        let Some(solution) = solve(&rows)?.filter(|it| it.0.values().all(|value| value.words() == 1)) else {
            return Ok(false);
        };
        for factor in transition.products.iter().flat_map(|product| [&product.left, &product.right]) {
            let (seen, value) = (self.0.entry(factor.clone()).or_default(), solution.value(&now(factor)));
            if seen.len() < MAX_SEEN && !seen.contains(&value) && !USUAL.map(Rational::from).contains(&value) {
                seen.push(value);
            }
        }
        state.0.extend(transition.writes.iter().map(|&index| (Var::Now(index), solution.get(Var::Next(index)))));
        Ok(true)
    }

    pub fn usual() -> impl Iterator<Item = Rational> {
        USUAL.into_iter().map(Rational::from)
    }

    pub fn seen(&self, factor: &Form) -> &[Rational] {
        self.0.get(factor).map_or(&[], |values| values)
    }
}
