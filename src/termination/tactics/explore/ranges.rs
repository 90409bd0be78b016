//! The bounds that a guard puts on variables and temporaries, once some values are known.

use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Guarded, Point, Rational, Row, RowExt, Var, is_unit};
use crate::lp::integer::{Solvability, solve_rows};
use crate::schedule::REFUTATION_WORK;
use std::collections::{BTreeMap, BTreeSet};

/// Each round of propagation gets through one more quotient of a quotient, at least.
const MAX_PROPAGATIONS: usize = 24;

/// Variables with their values, in ascending order of the variables.
pub type Values = Vec<(u32, Rational)>;

#[derive(Default)]
pub struct Range {
    pub low: Option<Rational>,
    pub high: Option<Rational>,
}

impl Range {
    fn is_empty(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low > high)
    }

    fn sole_value(&self) -> Option<&Rational> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    fn rows(&self, var: Var) -> impl Iterator<Item = Row> {
        let above = self.low.clone().map(|low| &Form::from(var) - &low.into());
        let below = self.high.clone().map(|high| &Form::from(high) - &var.into());
        above.into_iter().chain(below).map(Row::weak)
    }
}

pub struct Ranges<'v> {
    given: &'v Values,
    found: BTreeMap<Var, Range>,
    integer: bool,
}

impl<'v> Ranges<'v> {
    /// `None` if the guard cannot hold.
    pub fn of(guard: &[Row], given: &'v Values, integer: bool, budget: &Budget) -> Search<Option<Self>> {
        let mut ranges = Self { given, found: BTreeMap::new(), integer };
        let mut inequalities = Vec::new();
        for row in guard {
            let row = row.map(|form| ranges.instance(form));
            budget.spend(2 * row.form.cost())?;
            match row.truth() {
                Some(false) => return Ok(None),
                Some(true) => {}
                None => inequalities.extend(row.halves()),
            }
        }
        let rest = ranges.propagate(inequalities, budget)?;
        if ranges.found.values().any(Range::is_empty) {
            return Ok(None);
        }
        let may_hold = rest.is_empty() || ranges.solve_together(rest, budget)?;
        Ok(may_hold.then_some(ranges))
    }

    pub fn get(&self, var: Var) -> Option<&Range> {
        self.found.get(&var)
    }

    /// A form with a number for each variable that has one.
    pub fn instance(&self, form: &Form) -> Form {
        let mut open = Vec::new();
        let mut constant = form.constant.clone();
        for (var, factor) in form.terms() {
            match self.value_of(*var) {
                Some(value) => constant = &constant + &(factor * value),
                None => open.push((*var, factor.clone())),
            }
        }
        Form::new(open, constant)
    }

    fn value_of(&self, var: Var) -> Option<&Rational> {
        match self.given.binary_search_by_key(&var, |&(index, _)| Var::Now(index)) {
            Ok(position) => self.given.get(position).map(|(_, value)| value),
            Err(_) => self.get(var)?.sole_value(),
        }
    }

    /// The variables that may have a known value after a step.
    pub fn candidates(&self, effect: &Guarded) -> BTreeSet<u32> {
        let given = self.given.iter().map(|&(index, _)| index);
        let written = effect.update.iter().map(|&(index, _)| index);
        let tested = self.found.keys().filter_map(|var| if let Var::Now(index) = var { Some(*index) } else { None });
        given.chain(written).chain(tested).collect()
    }

    /// Turns each inequality with one open variable into a bound, which may fix that for the others. Gives the rest.
    fn propagate(&mut self, mut rows: Vec<Row>, budget: &Budget) -> Search<Vec<Row>> {
        for _ in 0..MAX_PROPAGATIONS {
            let count = rows.len();
            budget.spend(8 * count)?;
            rows = rows.iter().map(|row| row.map(|form| self.instance(form))).collect();
            rows.retain(|row| !self.take_as_bound(&row.form));
            if rows.len() == count || rows.is_empty() {
                break;
            }
        }
        Ok(rows)
    }

    /// For `form >= 0`. Says whether that is a bound.
    fn take_as_bound(&mut self, form: &Form) -> bool {
        let [(var, factor)] = form.terms() else { return false };
        // The row says that the variable, or its negative, is at least minus this.
        let slack = &form.constant / &factor.abs();
        let slack = if self.integer { slack.floor() } else { slack };
        let range = self.found.entry(*var).or_default();
        if factor.is_positive() {
            range.low = range.low.take().max(Some(-&slack));
        } else if range.high.as_ref().is_none_or(|high| slack < *high) {
            range.high = Some(slack);
        }
        true
    }

    /// Says whether the rows with several open variables may hold.
    fn solve_together(&mut self, rest: Vec<Row>, budget: &Budget) -> Search<bool> {
        let tied: BTreeSet<Var> = rest.iter().flat_map(|row| row.form.vars()).collect();
        let bounds = self.found.iter().filter(|(var, _)| tied.contains(var)).flat_map(|(&var, range)| range.rows(var));
        let rows: Vec<Row> = bounds.chain(rest).collect();
        // Quotients of one known number may be fixed only by several rows together.
        let has_factors = rows.iter().flat_map(|row| row.form.terms()).any(|(_, factor)| !is_unit(factor));
        let has_quotients = self.integer && has_factors && !tied.iter().any(|var| matches!(var, Var::Now(_)));
        match budget.share(REFUTATION_WORK, || solve_rows(&rows, has_quotients, budget))? {
            Some(Solvability::Refuted(_)) => return Ok(false),
            Some(Solvability::Solution(point)) if has_quotients => {
                for var in tied {
                    if is_only_value(&rows, var, &point, budget)? {
                        self.found.insert(var, Range { low: Some(point.get(var)), high: Some(point.get(var)) });
                    }
                }
            }
            _ => {}
        }
        Ok(true)
    }
}

/// Whether a variable is shown to have its value at a point in each integer solution of some rows.
fn is_only_value(rows: &[Row], var: Var, point: &Point, budget: &Budget) -> Search<bool> {
    for other in Row::equal(&Form::from(var) - &point.get(var).into()).complement(true) {
        let narrower = [rows, &[other]].concat();
        let found = budget.share(REFUTATION_WORK, || solve_rows(&narrower, true, budget))?;
        if !matches!(found, Some(Solvability::Refuted(_))) {
            return Ok(false);
        }
    }
    Ok(true)
}
