//! Linear algebra on the checker's numbers, forms and rows, beyond what the checker and the readers need.

mod eliminate;
mod guarded;
pub mod spectrum;

pub use eliminate::{Substitution, solve_equations};
pub use guarded::Guarded;
pub use rankcert_readers::forms::*;

use rankcert_check::internals::Quotient;
use rustc_hash::FxHashMap;

/// A value for each variable; those left out are zero.
#[derive(Clone, Debug, Default)]
pub struct Point(pub FxHashMap<Var, Rational>);

impl Point {
    pub fn get(&self, var: Var) -> Rational {
        self.0.get(&var).cloned().unwrap_or_default()
    }

    pub fn value(&self, form: &Form) -> Rational {
        form.terms().iter().fold(form.constant.clone(), |sum, (var, k)| &sum + &(k * &self.get(*var)))
    }

    pub fn satisfies(&self, row: &Row) -> bool {
        row.relation.admits(&self.value(&row.form))
    }
}

/// Equivalent rows in standard spelling and order: for each direction the strongest bound, and an equation for
/// bounds that meet. A contradiction among these leaves just [`Row::absurd`].
pub fn normalise(rows: impl IntoIterator<Item = Row>, integer: bool) -> Vec<Row> {
    let mut rows: Vec<Row> = rows.into_iter().map(|row| row.normal(integer)).collect();
    if rows.iter().any(|row| row.truth() == Some(false)) {
        return vec![Row::absurd()];
    }
    rows.retain(|row| !row.form.is_constant());
    // Each row becomes a lower or an upper bound on a direction whose first coefficient is positive.
    let mut bounds: Vec<(Form, bool, Relation)> = Vec::with_capacity(rows.len());
    for Row { form, relation } in rows {
        let upper = form.terms()[0].1.is_negative();
        bounds.push((if upper { -&form } else { form }, upper, relation));
    }
    bounds.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    let mut result = Vec::with_capacity(bounds.len());
    for group in bounds.chunk_by(|a, b| a.0.terms() == b.0.terms()) {
        let strict = |bound: &(Form, bool, Relation)| bound.2 == Relation::Strict;
        let lower = group.iter().filter(|bound| !bound.1).min_by_key(|bound| (&bound.0.constant, !strict(bound)));
        let uppers = group.iter().filter(|bound| bound.1 || bound.2 == Relation::Equal);
        let upper = uppers.max_by_key(|bound| (&bound.0.constant, strict(bound)));
        match (lower, upper) {
            (Some(lower), Some(upper)) if lower.0.constant <= upper.0.constant => {
                if lower.0 != upper.0 || strict(lower) || strict(upper) {
                    return vec![Row::absurd()];
                }
                result.push(Row::equal(lower.0.clone()));
            }
            _ => {
                result.extend(lower.map(|bound| Row { form: bound.0.clone(), relation: bound.2 }));
                result.extend(upper.map(|bound| Row { form: -&bound.0, relation: bound.2 }));
            }
        }
    }
    result
}

/// Whether [`normalise`] found a contradiction.
pub fn is_absurd(rows: &[Row]) -> bool {
    rows.first().is_some_and(|row| row.truth() == Some(false))
}

/// The two rows that define a quotient.
pub fn quotient_rows(var: Var, Quotient { of, by }: &Quotient) -> [Row; 2] {
    let remainder = of.add_scaled(&-by, &var.into());
    let room = (&Form::from(by.clone()) - &remainder).plus(-1);
    [remainder, room].map(Row::weak)
}
