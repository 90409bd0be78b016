//! The operations on polyhedra that the analysis needs.

use crate::budget::{Budget, Search};
use crate::flow::relevance::Variables;
use crate::linear::{Form, FormExt, Guarded, Rational, Relation, Row, RowExt, Substitution, Var, normalise};
use crate::lp::Simplex;
use crate::lp::project::{OnGrowth, project};

/// Variables of this module's own start here, far above the temporaries of any transition.
const OWN: u32 = 1 << 31;
/// The most rows that a projected state keeps.
const MAX_ROWS: usize = 96;
/// Bounds on single variables cost less, so more of them are kept.
const MAX_BOUNDS: usize = 1_024;

/// The states after a transition from a polyhedron, not projected.
pub struct Image<'a> {
    simplex: Simplex,
    effect: &'a Guarded,
    integer: bool,
    budget: &'a Budget,
}

impl<'a> Image<'a> {
    /// `None` if there are none.
    pub fn new(before: &[Row], effect: &'a Guarded, integer: bool, budget: &'a Budget) -> Search<Option<Self>> {
        let mut simplex = Simplex::of(before.iter().chain(&effect.guard));
        Ok(simplex.check(budget)?.then_some(Self { simplex, effect, integer, budget }))
    }

    pub fn entails(&mut self, row: &Row) -> Search<bool> {
        self.simplex.entails(&self.effect.after_row(row), self.integer, self.budget)
    }

    pub fn entails_all(&mut self, rows: &[Row]) -> Search<bool> {
        for row in rows {
            if !self.entails(row)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The strongest row that bounds a direction with integer coefficients from below.
    pub fn bound(&mut self, direction: &Form) -> Search<Option<Row>> {
        Ok(self.simplex.minimise(&self.effect.after(direction), self.budget)?.map(|low| {
            let mut form = direction.clone();
            form.constant = if self.integer { (-&low.value).floor() } else { -&low.value };
            if low.attained || self.integer { Row::weak(form) } else { Row::strict(form) }
        }))
    }
}

/// The weaker of two bounds on one direction.
pub fn weaker(a: Row, b: Row) -> Row {
    std::cmp::max_by_key(a, b, |row| (row.form.constant.clone(), row.relation == Relation::Weak))
}

/// Whether the coefficients are small enough to be more than an accident of the first iterations.
pub fn is_modest(row: &Row) -> bool {
    row.form.terms().iter().all(|term| term.1.abs() <= 16.into())
}

/// Rows over `variables` that hold after a transition from a polyhedron.
pub fn post(
    before: &[Row],
    effect: &Guarded,
    variables: &Variables,
    integer: bool,
    budget: &Budget,
) -> Search<Vec<Row>> {
    let new_values = effect.update.iter().filter(|entry| variables.contains(entry.0));
    let equations = new_values.map(|(index, value)| Row::equal(value - &Var::Temp(OWN + index).into()));
    let keep = |var| match var {
        Var::Now(index) => variables.contains(index) && effect.new_value(index).is_none(),
        other => other >= Var::Temp(OWN),
    };
    let rows = project(
        before.iter().chain(&effect.guard).cloned().chain(equations).collect(),
        keep,
        OnGrowth::Forget,
        budget,
    )?;
    let as_state = |var| if let Var::Temp(index) = var { Var::Now(index - OWN) } else { var };
    let mut rows = normalise(rows.iter().map(|row| row.renamed(as_state)), integer);
    if rows.len() > MAX_ROWS {
        rows.sort_by_key(|row| row.form.terms().len());
        rows.truncate(rows.partition_point(|row| row.form.terms().len() == 1).clamp(MAX_ROWS, MAX_BOUNDS));
    }
    Ok(rows)
}

/// The closed convex hull: x = y + z with y in s times the first polyhedron and z in 1 - s times the second.
fn hull<'a>(
    first: impl Iterator<Item = &'a Row>,
    second: impl Iterator<Item = &'a Row>,
    bounded: bool,
    budget: &Budget,
) -> Search<Vec<Row>> {
    let share = Form::from(Var::Temp(0));
    let part = |form: &Form| {
        let own = form.direction().renamed(|var| if let Var::Now(index) = var { Var::Next(index) } else { var });
        own.add_scaled(&form.constant, &share)
    };
    let mut rows: Vec<Row> = first.map(|row| row.closed().map(part)).collect();
    rows.extend(second.map(|row| row.closed().map(|form| form - &part(form))));
    if bounded {
        rows.extend([share.clone(), (-&share).plus(1)].map(Row::weak));
    }
    project(rows, |var| matches!(var, Var::Now(_)), OnGrowth::Forget, budget)
}

pub fn convex_hull(first: &[Row], second: &[Row], budget: &Budget) -> Search<Vec<Row>> {
    hull(first.iter(), second.iter(), true, budget)
}

/// The equations that follow from the equations of each polyhedron.
pub fn affine_hull(first: &[Row], second: &[Row], budget: &Budget) -> Search<Vec<Row>> {
    if !first.iter().any(Row::is_equation) || !second.iter().any(Row::is_equation) {
        return Ok(Vec::new());
    }
    let rows = hull(
        first.iter().filter(|row| row.is_equation()),
        second.iter().filter(|row| row.is_equation()),
        false,
        budget,
    )?;
    independent(rows, budget)
}

/// The rows without the equations that follow from shorter ones.
pub fn independent(mut rows: Vec<Row>, budget: &Budget) -> Search<Vec<Row>> {
    rows.sort_by_key(|row| row.form.terms().len());
    budget.spend(rows.iter().map(|row| 4 * row.form.cost()).sum())?;
    let mut solved = Substitution::default();
    rows.retain(|row| {
        let rest = if row.is_equation() { solved.apply(&row.form) } else { Rational::ONE.into() };
        if let Some(var) = rest.vars().last() {
            solved.define(var, rest.solved_for(var));
        }
        rest != Form::default()
    });
    Ok(rows)
}
