//! A symbolic run from the start: the values of the variables, and the conditions on the inputs so far.

use super::assemble::Stem;
use super::segment::{Drift, Segment, shift_temporaries};
use crate::budget::{Budget, Search};
use crate::flow::relevance::Variables;
use crate::linear::{Form, FormExt, Point, Row, RowExt, Var, is_absurd, is_unit, normalise, solve_equations};
use crate::lp::{Simplex, integer};
use crate::schedule::SHRINKING_WORK;
use std::rc::Rc;

/// A run is not continued once a value has this many 64-bit words.
const MAX_WORDS: usize = 12;
/// Below this, carrying the conditions along costs less than trying to be rid of them.
const SETTLE_FROM_ROWS: usize = 24;

/// The sizes within which a value is sought, in this order.
const SMALL_SIZES: [i64; 3] = [10, 1_000, 100_000];

/// Its symbols are the variables at the start, and a temporary for each temporary that was free.
#[derive(Clone)]
pub struct Run {
    pub location: usize,
    /// Sorted, for the variables that matter here and have been written.
    values: Rc<[(u32, Form)]>,
    conditions: Rc<Simplex>,
    symbols: u32,
    integer: bool,
}

/// A segment of a run, with its temporaries in terms of the run's symbols.
#[derive(Clone)]
pub struct Taken {
    pub segment: Rc<Segment>,
    pub temporaries: Vec<Form>,
    /// Values for the symbols of all conditions so far, if nothing after this segment depends on them.
    pub settled: Option<Rc<Point>>,
}

impl Run {
    pub fn start(location: usize, integer: bool) -> Self {
        Self { location, values: Rc::default(), conditions: Rc::default(), symbols: 0, integer }
    }

    /// If the variable has been written.
    fn value_of(&self, var: Var) -> Option<&Form> {
        let position = self.values.binary_search_by_key(&var, |&(index, _)| Var::Now(index)).ok()?;
        let (_, value) = &self.values[position];
        Some(value)
    }

    /// A form over the present state and temporaries, in terms of the symbols and new ones.
    pub fn symbolic(&self, form: &Form) -> Form {
        shift_temporaries(form, self.symbols).substituted(|var| self.value_of(var))
    }

    /// The same for rows, without those that hold anyway. `None` if one is false.
    fn symbolic_rows(&self, rows: &[Row], budget: &Budget) -> Search<Option<Vec<Row>>> {
        let mut symbolic = Vec::with_capacity(rows.len());
        for row in rows {
            let row = row.map(|form| self.symbolic(form));
            budget.spend(3 * row.form.cost())?;
            match row.truth() {
                Some(false) => return Ok(None),
                Some(true) => {}
                None => symbolic.push(row),
            }
        }
        Ok(Some(symbolic))
    }

    /// The conditions with further rows over the symbols, unless they cannot hold.
    fn conditions_with(&self, rows: &[Row], budget: &Budget) -> Search<Option<Rc<Simplex>>> {
        if rows.is_empty() {
            return Ok(Some(self.conditions.clone()));
        } else if is_absurd(rows) {
            return Ok(None);
        }
        let Some(narrower) = self.conditions.extended(rows, budget)? else { return Ok(None) };
        // With coefficients of 1 and -1 alone, a rational solution mostly means an integer one.
        let has_factors = || rows.iter().flat_map(|row| row.form.terms()).any(|(_, factor)| !is_unit(factor));
        if self.integer && has_factors() && integer::find(&narrower, true, budget)?.is_none() {
            return Ok(None);
        }
        Ok(Some(narrower.into()))
    }

    /// The run with further rows over the state and `temporaries` new values, and those values; `None` if the rows
    /// cannot hold.
    pub fn assume(&self, rows: &[Row], temporaries: u32, budget: &Budget) -> Search<Option<(Self, Vec<Form>)>> {
        let Some(symbolic) = self.symbolic_rows(rows, budget)? else { return Ok(None) };
        // Equations are solved only for the new symbols, and none of those is preferred.
        let preference = |var, factor: &_| {
            let is_new = var >= Var::Temp(self.symbols);
            (is_new && (!self.integer || is_unit(factor))).then_some(0)
        };
        let (solved, mut rest) = solve_equations(normalise(symbolic, self.integer), preference, budget)?;
        if !solved.0.is_empty() {
            rest = normalise(rest, self.integer);
        }
        let Some(conditions) = self.conditions_with(&rest, budget)? else { return Ok(None) };
        let symbols = self.symbols + temporaries;
        let values = (self.symbols..symbols).map(|index| solved.value(Var::Temp(index))).collect();
        Ok(Some((Self { symbols, conditions, values: self.values.clone(), ..*self }, values)))
    }

    /// The run one segment later, keeping the values of `variables`.
    pub fn take(&self, segment: &Rc<Segment>, variables: &Variables, budget: &Budget) -> Search<Option<(Self, Taken)>> {
        let Some((mut next, temporaries)) = self.assume(&segment.effect.guard, segment.temporaries, budget)? else {
            return Ok(None);
        };
        let values = self.values_after(segment, &temporaries, variables);
        budget.spend(8 + values.iter().map(|(_, value)| 2 * value.cost()).sum::<usize>() + temporaries.len())?;
        if values.iter().flat_map(|(_, value)| value.numbers()).any(|number| number.words() > MAX_WORDS) {
            return Ok(None);
        }
        next.location = segment.to;
        next.values = values.into();
        let has_many_conditions = next.conditions.row_count() > SETTLE_FROM_ROWS;
        let settled = if has_many_conditions { next.settle(variables, budget)? } else { None };
        Ok(Some((next, Taken { segment: segment.clone(), temporaries, settled })))
    }

    /// `temporaries` are the segment's, in terms of the symbols.
    fn values_after(&self, segment: &Segment, temporaries: &[Form], variables: &Variables) -> Vec<(u32, Form)> {
        let chosen = |var| temporary_in(temporaries, self.symbols, var);
        let is_kept = |index: u32| variables.contains(index) && segment.effect.new_value(index).is_none();
        let kept = self.values.iter().filter(|&&(index, _)| is_kept(index)).cloned();
        let written =
            segment.effect.update.iter().map(|(index, value)| (*index, self.symbolic(value).substituted(chosen)));
        let mut values: Vec<(u32, Form)> = kept.chain(written).collect();
        values.sort_by_key(|&(index, _)| index);
        values
    }

    /// Solves the conditions and starts afresh, if they leave each variable that depends on them one value only.
    /// That keeps the cost of a segment from growing with the length of the run.
    fn settle(&mut self, variables: &Variables, budget: &Budget) -> Search<Option<Rc<Point>>> {
        let mut conditions = self.conditions.fork(budget)?;
        let mut values = Vec::new();
        for index in variables.iter() {
            let at_start = Form::from(Var::Now(index));
            let mut value = self.symbolic(&at_start);
            budget.spend(value.cost())?;
            if value.vars().any(|var| conditions.mentions(var)) {
                let least = conditions.minimise(&value, budget)?;
                let least_negative = conditions.minimise(&-&value, budget)?;
                match (least, least_negative) {
                    (Some(low), Some(high)) if low.value == -&high.value => value = low.value.into(),
                    _ => return Ok(None),
                }
            }
            if value != at_start {
                values.push((index, value));
            }
        }
        let Some(solution) = self.solution(budget)? else { return Ok(None) };
        self.values = values.into();
        self.conditions = Rc::default();
        Ok(Some(solution.into()))
    }

    /// The memory of its conditions and values, in terms.
    pub fn size(&self) -> usize {
        self.conditions.size() + 4 * self.values.len()
    }

    /// Values of the symbols that meet all conditions.
    pub fn solution(&self, budget: &Budget) -> Search<Option<Point>> {
        integer::find(&self.conditions, self.integer, budget)
    }

    /// A solution for people to read: each large value is made small where the others allow it.
    pub fn small_solution(&self, budget: &Budget) -> Search<Option<Point>> {
        let Some(mut best) = self.solution(budget)? else { return Ok(None) };
        let symbols = best.variables();
        if !symbols.iter().any(|&var| exceeds(&best, var, SMALL_SIZES[0])) {
            return Ok(Some(best));
        }
        let mut narrowed = self.conditions.fork(budget)?;
        let shrink_all = || symbols.iter().try_for_each(|&var| self.shrink(var, &mut best, &mut narrowed, budget));
        budget.share(SHRINKING_WORK, shrink_all)?;
        Ok(Some(best))
    }

    /// Keeps a symbol within the least size that the `narrowed` conditions allow, in them and in their solution `best`.
    fn shrink(&self, var: Var, best: &mut Point, narrowed: &mut Simplex, budget: &Budget) -> Search<()> {
        for size in SMALL_SIZES {
            let within = [Form::from(var).plus(size), (-&Form::from(var)).plus(size)].map(Row::weak);
            let Some(narrower) = narrowed.extended(&within, budget)? else { continue };
            if exceeds(best, var, size) {
                let Some(smaller) = integer::find(&narrower, self.integer, budget)? else { continue };
                *best = smaller;
            }
            *narrowed = narrower;
            break;
        }
        Ok(())
    }

    /// Whether a form over the state takes arbitrarily large values.
    pub fn is_unbounded(&self, form: &Form, budget: &Budget) -> Search<bool> {
        Ok(self.conditions.fork(budget)?.minimise(&-&self.symbolic(form), budget)?.is_none())
    }

    /// Constants by which iterations of a cycle, from here on, can move the variables and the temporaries.
    pub fn drift(&self, cycle: &Segment, budget: &Budget) -> Search<Option<Drift>> {
        let change = |(index, value): &(u32, Form)| value - &Var::Now(*index).into();
        let changes: Vec<Form> = cycle.effect.update.iter().map(change).collect();
        let variables = cycle.effect.update.iter().map(|&(index, _)| Var::Now(index));
        if cycle.effect.temporaries().is_empty() && changes.iter().all(Form::is_constant) {
            return Ok(Some(Drift(variables.zip(changes.into_iter().map(|change| change.constant)).collect())));
        }
        let count = cycle.temporaries;
        let rows = three_even_iterations(cycle, &changes);
        let Some((run, temporaries)) = self.assume(&rows, 2 * count, budget)? else { return Ok(None) };
        let Some(solution) = run.solution(budget)? else { return Ok(None) };
        let point = self.concrete(&solution, &temporaries, changes.iter());
        let moves = variables.zip(changes.iter().map(|change| point.value(change)));
        let slide = |index| &point.get(Var::Temp(index + count)) - &point.get(Var::Temp(index));
        let slides =
            (0..count).map(|index| (Var::Temp(index), slide(index))).filter(|(_, distance)| !distance.is_zero());
        Ok(Some(Drift(moves.chain(slides).collect())))
    }

    /// The values in a solution of the present variables that the forms mention, and of temporaries.
    pub fn concrete<'f>(&self, solution: &Point, temporaries: &[Form], forms: impl Iterator<Item = &'f Form>) -> Point {
        let variables = forms.flat_map(Form::vars).filter(|var| matches!(var, Var::Now(_)));
        let state = variables.map(|var| (var, solution.value(&self.symbolic(&var.into()))));
        Point(state.chain((0..).map(Var::Temp).zip(temporaries.iter().map(|value| solution.value(value)))).collect())
    }
}

fn exceeds(point: &Point, var: Var, size: i64) -> bool {
    point.get(var).abs() > size.into()
}

/// `values` are for the temporaries from the number `first` on.
fn temporary_in(values: &[Form], first: u32, var: Var) -> Option<&Form> {
    let Var::Temp(index) = var else { return None };
    values.get(index.checked_sub(first)? as usize)
}

/// The conditions for three iterations with the same `changes`. The temporaries of the second follow those of the first,
/// and the third continues them in a line.
fn three_even_iterations(cycle: &Segment, changes: &[Form]) -> Vec<Row> {
    let count = cycle.temporaries;
    let mut earlier = (*cycle.effect).clone();
    let mut rows = earlier.guard.clone();
    for steps in [1, 2] {
        let on_line = |index| {
            let second = Form::from(Var::Temp(index + count));
            second.scaled(&steps.into()).add_scaled(&(1 - steps).into(), &Var::Temp(index).into())
        };
        let temporaries: Vec<Form> = (0..count).map(on_line).collect();
        let later = cycle.effect.map(|form| earlier.after(&form.substituted(|var| temporary_in(&temporaries, 0, var))));
        for (((_, after), (_, before)), change) in later.update.iter().zip(&earlier.update).zip(changes) {
            rows.push(Row::equal(&(after - before) - change));
        }
        rows.extend(later.guard.iter().cloned());
        earlier = later;
    }
    rows
}

/// The concrete run that a solution selects.
pub fn stem<'t>(trail: impl Iterator<Item = &'t Taken> + Clone, solution: &Point) -> Stem {
    let mut start = solution.clone();
    for Point(settled) in trail.clone().filter_map(|taken| taken.settled.as_deref()) {
        settled.iter().for_each(|(&var, value)| start.set(var, value.clone()));
    }
    let concrete = |taken: &Taken| {
        let temporaries = taken.temporaries.iter().map(|temporary| start.value(temporary).into());
        (taken.segment.clone(), temporaries.collect())
    };
    Stem { segments: trail.map(concrete).collect(), start }
}
