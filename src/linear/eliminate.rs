//! Gaussian elimination on rows.

use super::{Form, FormExt, Rational, Row, RowExt, Var};
use crate::budget::{Budget, Search};
use rustc_hash::{FxHashMap, FxHashSet};

/// Values for variables, in terms of variables that have none.
#[derive(Clone, Debug, Default)]
pub struct Substitution(pub FxHashMap<Var, Form>);

impl Substitution {
    pub fn apply(&self, form: &Form) -> Form {
        form.substituted(|var| self.0.get(&var))
    }

    pub fn apply_row(&self, row: &Row) -> Row {
        row.map(|form| self.apply(form))
    }

    pub fn value(&self, var: Var) -> Form {
        self.0.get(&var).cloned().unwrap_or_else(|| var.into())
    }

    /// Adds a value, which must be in terms of variables without one.
    pub fn define(&mut self, var: Var, value: Form) {
        for form in self.0.values_mut().filter(|form| form.coefficient(var).is_some()) {
            *form = form.substituted(|other| (other == var).then_some(&value));
        }
        self.0.insert(var, value);
    }
}

/// Solves the equations for the variables that `priority` allows, the highest first, and substitutes them.
/// It sees each variable with its coefficient once the equation's numbers are coprime integers, so a variable with
/// a unit there gets an integer value. Gives the other rows too.
pub fn solve_equations(
    rows: impl IntoIterator<Item = Row>,
    priority: impl Fn(Var, &Rational) -> Option<u8>,
    budget: &Budget,
) -> Search<(Substitution, Vec<Row>)> {
    let (mut equations, mut rest): (Vec<_>, Vec<_>) = rows.into_iter().partition(Row::is_equation);
    let (mut solved, mut mentioned) = (Substitution::default(), FxHashSet::default());
    // An equation without an eligible variable may gain one from a later substitution.
    let mut progress = true;
    while progress && !equations.is_empty() {
        progress = false;
        for row in std::mem::take(&mut equations) {
            let mut form = solved.apply(&row.form);
            let divisor = form.content().gcd(&form.constant);
            if divisor.is_positive() && divisor != Rational::ONE {
                form = form.scaled(&(&Rational::ONE / &divisor));
            }
            budget.spend(4 * form.cost())?;
            let best = form.terms().iter().filter_map(|(var, k)| Some((priority(*var, k)?, *var))).max();
            match best {
                Some((_, var)) => {
                    let value = form.solved_for(var);
                    if mentioned.contains(&var) {
                        let users = solved.0.values().filter(|form| form.coefficient(var).is_some());
                        budget
                            .spend(solved.0.len() / 2 + users.map(|user| user.cost() + value.cost()).sum::<usize>())?;
                        solved.define(var, value.clone());
                    }
                    mentioned.extend(value.vars());
                    solved.0.insert(var, value);
                    progress = true;
                }
                None => equations.push(Row::equal(form)),
            }
        }
    }
    if !solved.0.is_empty() {
        for row in &mut rest {
            *row = solved.apply_row(row);
            budget.spend(2 * row.form.cost())?;
        }
    }
    rest.append(&mut equations);
    Ok((solved, rest))
}
