//! Ways to resolve the temporaries of a segment as functions of the state.

use crate::budget::{Budget, Search};
use crate::linear::{
    Form, FormExt, Guarded, Rational, Relation, Row, RowExt, Substitution, Var, is_unit, normalise, solve_equations,
};
use rankcert_check::internals::Quotient;

/// What a temporary becomes.
#[derive(Clone, Copy, PartialEq)]
pub enum Policy {
    /// Any constant. It stays in the result, as a parameter.
    Constant,
    Lowest,
    Highest,
    /// The old value of the variable that receives it.
    Unchanged,
    /// Half way between its bounds, over the rationals.
    Middle,
    /// This number if it has no bound, and else its lowest value.
    Number(i64),
}

/// A segment without temporaries, but for parameters and quotients, which keep their numbers.
#[derive(Clone)]
pub struct Strategy {
    pub effect: Guarded,
    /// The values of the other temporaries.
    pub values: Substitution,
    /// Each may use those before it.
    pub quotients: Vec<(Var, Quotient)>,
}

impl Strategy {
    pub fn new(segment: &Guarded, mut policy: impl FnMut() -> Policy, integer: bool, budget: &Budget) -> Search<Self> {
        let eligible = |var, k: &_| (matches!(var, Var::Temp(_)) && (!integer || is_unit(k))).then_some(0);
        let (values, guard) = solve_equations(segment.guard.iter().cloned(), eligible, budget)?;
        let update = segment.update.iter().map(|(index, value)| (*index, values.apply(value))).collect();
        let mut strategy =
            Self { effect: Guarded { guard: normalise(guard, integer), update }, values, quotients: Vec::new() };
        let mut unresolved = strategy.effect.temporaries();
        // A temporary whose bounds mention no other unresolved temporary goes first.
        while let Some(&first) = unresolved.first() {
            budget.spend(4 * strategy.effect.cost())?;
            let alone = |row: &Row, var| row.form.vars().all(|other| other == var || !unresolved.contains(&other));
            let bounds = |var| -> Vec<Row> {
                let rows =
                    strategy.effect.guard.iter().filter(|row| row.form.coefficient(var).is_some() && alone(row, var));
                rows.flat_map(Row::halves).collect()
            };
            let (var, bounds) = unresolved
                .iter()
                .map(|&var| (var, bounds(var)))
                .find(|it| !it.1.is_empty())
                .unwrap_or((first, Vec::new()));
            unresolved.remove(&var);
            strategy.resolve(var, &bounds, policy(), integer);
        }
        Ok(strategy)
    }

    fn resolve(&mut self, var: Var, bounds: &[Row], policy: Policy, integer: bool) {
        // A bound that depends on the state is the more telling one.
        let side = |upper: bool| {
            let own = bounds.iter().filter(|row| row.form.coefficient(var).is_some_and(|k| k.is_negative() == upper));
            own.max_by_key(|row| row.form.terms().len())
        };
        let (lower, upper) = (side(false), side(true));
        let receiver = self.effect.update.iter().find(|entry| entry.1.coefficient(var).is_some_and(is_unit));
        let value = match (policy, lower, upper, receiver) {
            (Policy::Constant, ..) => return,
            (Policy::Unchanged, _, _, Some((index, value)))
                if value.vars().all(|it| it == var || matches!(it, Var::Now(_))) =>
            {
                (value - &Var::Now(*index).into()).solved_for(var)
            }
            (Policy::Middle, Some(lower), Some(upper), _) if !integer => {
                (&lower.form.solved_for(var) + &upper.form.solved_for(var)).scaled(&(&Rational::ONE / &2.into()))
            }
            (Policy::Highest, _, Some(bound), _) | (_, Some(bound), _, _) | (_, _, Some(bound), _) => {
                let k = bound.form.coefficient(var).cloned().unwrap_or(Rational::ONE);
                if integer && !is_unit(&k) {
                    let (exact, by) = (bound.form.solved_for(var).scaled(&k.abs()), k.abs());
                    let of = if k.is_negative() { exact } else { (&exact + &by.clone().into()).plus(-1) };
                    return self.quotients.push((var, Quotient { of, by }));
                }
                let strict = bound.relation == Relation::Strict;
                bound.form.clone().plus(-i64::from(strict)).solved_for(var)
            }
            (Policy::Number(number), ..) => Form::integer(number),
            _ => return,
        };
        self.effect = self.effect.map(|form| form.substituted(|other| (other == var).then_some(&value)));
        self.effect.guard = normalise(std::mem::take(&mut self.effect.guard), integer);
        self.values.define(var, value);
    }

    /// An inequality without quotients that implies the given one.
    pub fn pessimistic(&self, row: &Row) -> Row {
        let mut form = row.form.clone();
        for (var, Quotient { of, by }) in self.quotients.iter().rev() {
            if let Some(k) = form.coefficient(*var) {
                let worst = if k.is_negative() { of.clone() } else { (of - &by.clone().into()).plus(1) };
                let worst = worst.scaled(&(&Rational::ONE / by));
                form = form.substituted(|other| (other == *var).then_some(&worst));
            }
        }
        // The row takes integer values, so it is enough that it stays above -1.
        if form == row.form { row.clone() } else { Row::strict(form.plus(1)).normal(true) }
    }
}
