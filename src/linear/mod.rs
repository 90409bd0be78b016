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

    pub fn set(&mut self, var: Var, value: Rational) {
        self.0.insert(var, value);
    }

    /// Those that have been given a value, in ascending order.
    pub fn variables(&self) -> Vec<Var> {
        let mut variables: Vec<Var> = self.0.keys().copied().collect();
        variables.sort_unstable();
        variables
    }

    pub fn value(&self, form: &Form) -> Rational {
        form.terms().iter().fold(form.constant.clone(), |sum, (var, k)| &sum + &(k * &self.get(*var)))
    }

    pub fn satisfies(&self, row: &Row) -> bool {
        row.relation.admits(&self.value(&row.form))
    }
}

/// A row as a bound on a direction whose first coefficient is positive.
struct Bound {
    /// It is at least zero for a lower bound, and at most zero for an upper one.
    form: Form,
    is_upper: bool,
    relation: Relation,
}

impl Bound {
    /// For a row that has a variable.
    fn of(Row { form, relation }: Row) -> Self {
        let (_, first) = &form.terms()[0];
        let is_upper = first.is_negative();
        Self { form: if is_upper { -&form } else { form }, is_upper, relation }
    }

    fn is_strict(&self) -> bool {
        self.relation == Relation::Strict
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
    let mut bounds: Vec<Bound> = rows.into_iter().map(Bound::of).collect();
    bounds.sort_unstable_by(|one, other| one.form.cmp(&other.form));
    let mut result = Vec::with_capacity(bounds.len());
    for parallel in bounds.chunk_by(|one, other| one.form.terms() == other.form.terms()) {
        let lowers = parallel.iter().filter(|bound| !bound.is_upper);
        let lower = lowers.min_by_key(|bound| (&bound.form.constant, !bound.is_strict()));
        let uppers = parallel.iter().filter(|bound| bound.is_upper || bound.relation == Relation::Equal);
        let upper = uppers.max_by_key(|bound| (&bound.form.constant, bound.is_strict()));
        match (lower, upper) {
            (Some(lower), Some(upper)) if lower.form.constant <= upper.form.constant => {
                if lower.form != upper.form || lower.is_strict() || upper.is_strict() {
                    return vec![Row::absurd()];
                }
                result.push(Row::equal(lower.form.clone()));
            }
            _ => {
                result.extend(lower.map(|bound| Row { form: bound.form.clone(), relation: bound.relation }));
                result.extend(upper.map(|bound| Row { form: -&bound.form, relation: bound.relation }));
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
