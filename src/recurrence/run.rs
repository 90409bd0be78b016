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

    /// A form over the present state and temporaries, in terms of the symbols and new ones.
    pub fn symbolic(&self, form: &Form) -> Form {
        let value = |index| self.values.binary_search_by_key(&index, |entry| entry.0).ok().map(|at| &self.values[at].1);
        shift_temporaries(form, self.symbols)
            .substituted(|var| if let Var::Now(index) = var { value(index) } else { None })
    }

    /// The run with further rows over the state and `temporaries` new values, and those values; `None` if the rows
    /// cannot hold.
    pub fn assume(&self, rows: &[Row], temporaries: u32, budget: &Budget) -> Search<Option<(Self, Vec<Form>)>> {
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
        let fresh = |var, k: &_| (var >= Var::Temp(self.symbols) && (!self.integer || is_unit(k))).then_some(0);
        let (solved, rest) = solve_equations(normalise(symbolic, self.integer), fresh, budget)?;
        let rest = if solved.0.is_empty() { rest } else { normalise(rest, self.integer) };
        let mut next = Self { symbols: self.symbols + temporaries, ..self.clone() };
        if !rest.is_empty() {
            let narrower = if is_absurd(&rest) { None } else { self.conditions.extended(&rest, budget)? };
            let Some(narrower) = narrower else { return Ok(None) };
            let divides = self.integer && rest.iter().any(|row| row.form.terms().iter().any(|term| !is_unit(&term.1)));
            if divides && integer::find(&narrower, true, budget)?.is_none() {
                return Ok(None);
            }
            next.conditions = narrower.into();
        }
        Ok(Some((
            next,
            (self.symbols..self.symbols + temporaries).map(|index| solved.value(Var::Temp(index))).collect(),
        )))
    }

    /// The run one segment later, keeping the values of `variables`.
    pub fn take(&self, segment: &Rc<Segment>, variables: &Variables, budget: &Budget) -> Search<Option<(Self, Taken)>> {
        let Some((mut next, temporaries)) = self.assume(&segment.effect.guard, segment.temporaries, budget)? else {
            return Ok(None);
        };
        let chosen = |var| {
            if let Var::Temp(index) = var { temporaries.get(index.checked_sub(self.symbols)? as usize) } else { None }
        };
        let kept = self
            .values
            .iter()
            .filter(|entry| variables.contains(entry.0) && segment.effect.new_value(entry.0).is_none());
        let new = segment.effect.update.iter().map(|(index, value)| (*index, self.symbolic(value).substituted(chosen)));
        let mut values: Vec<(u32, Form)> = kept.cloned().chain(new).collect();
        values.sort_by_key(|entry| entry.0);
        budget.spend(8 + values.iter().map(|entry| 2 * entry.1.cost()).sum::<usize>() + temporaries.len())?;
        if values.iter().flat_map(|entry| entry.1.numbers()).any(|number| number.words() > MAX_WORDS) {
            return Ok(None);
        }
        (next.location, next.values) = (segment.to, values.into());
        let settled =
            if next.conditions.row_count() > SETTLE_FROM_ROWS { next.settle(variables, budget)? } else { None };
        Ok(Some((next, Taken { segment: segment.clone(), temporaries, settled })))
    }

    /// Solves the conditions and starts afresh, if they leave each variable that depends on them one value only.
    /// That keeps the cost of a segment from growing with the length of the run.
    fn settle(&mut self, variables: &Variables, budget: &Budget) -> Search<Option<Rc<Point>>> {
        let mut conditions = self.conditions.fork(budget)?;
        let mut values = Vec::new();
        for index in variables.iter() {
            let mut value = self.symbolic(&Var::Now(index).into());
            budget.spend(value.cost())?;
            if value.vars().any(|var| conditions.mentions(var)) {
                let ends = (conditions.minimise(&value, budget)?, conditions.minimise(&-&value, budget)?);
                match ends {
                    (Some(low), Some(high)) if low.value == -&high.value => value = low.value.into(),
                    _ => return Ok(None),
                }
            }
            values.extend((value != Var::Now(index).into()).then_some((index, value)));
        }
        let Some(solution) = self.solution(budget)? else { return Ok(None) };
        (self.values, self.conditions) = (values.into(), Rc::default());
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
        let exceeds = |point: &Point, var: Var, size: i64| point.get(var).abs() > size.into();
        let mut symbols: Vec<Var> = best.0.keys().copied().collect();
        symbols.sort_unstable();
        if symbols.iter().all(|&var| !exceeds(&best, var, SMALL_SIZES[0])) {
            return Ok(Some(best));
        }
        let mut narrowed = self.conditions.fork(budget)?;
        let shrink = || {
            for &var in &symbols {
                for size in SMALL_SIZES {
                    let within = [Form::from(var).plus(size), (-&Form::from(var)).plus(size)].map(Row::weak);
                    let Some(narrower) = narrowed.extended(&within, budget)? else { continue };
                    let found = if exceeds(&best, var, size) {
                        integer::find(&narrower, self.integer, budget)?
                    } else {
                        Some(best.clone())
                    };
                    if let Some(point) = found {
                        (best, narrowed) = (point, narrower);
                        break;
                    }
                }
            }
            Ok(())
        };
        budget.share(SHRINKING_WORK, shrink)?;
        Ok(Some(best))
    }

    /// Whether a form over the state takes arbitrarily large values.
    pub fn is_unbounded(&self, form: &Form, budget: &Budget) -> Search<bool> {
        Ok(self.conditions.fork(budget)?.minimise(&-&self.symbolic(form), budget)?.is_none())
    }

    /// Constants by which iterations of a cycle, from here on, can move the variables and the temporaries.
    pub fn drift(&self, cycle: &Segment, budget: &Budget) -> Search<Option<Drift>> {
        let change = |(index, value): &(u32, Form)| value - &Var::Now(*index).into();
        let changes: Vec<Form> = cycle.effect.update.iter().map(change).collect();
        let variables = cycle.effect.update.iter().map(|entry| Var::Now(entry.0));
        if cycle.effect.temporaries().is_empty() && changes.iter().all(Form::is_constant) {
            return Ok(Some(Drift(variables.zip(changes.into_iter().map(|change| change.constant)).collect())));
        }
        // Three iterations with equal changes, the third of which continues the temporaries in a line.
        let count = cycle.temporaries;
        let mut iteration = (*cycle.effect).clone();
        let mut rows = iteration.guard.clone();
        for number in [1, 2] {
            let onward = |index| {
                Form::from(Var::Temp(index + count))
                    .scaled(&number.into())
                    .add_scaled(&(1 - number).into(), &Var::Temp(index).into())
            };
            let temporaries: Vec<Form> = (0..count).map(onward).collect();
            let later =
                cycle.effect.map(|form| {
                    iteration.after(&form.substituted(|var| {
                        if let Var::Temp(index) = var { temporaries.get(index as usize) } else { None }
                    }))
                });
            let pairs = later.update.iter().zip(&iteration.update).zip(&changes);
            rows.extend(pairs.map(|((after, before), change)| Row::equal(&(&after.1 - &before.1) - change)));
            rows.extend(later.guard.iter().cloned());
            iteration = later;
        }
        let Some((run, temporaries)) = self.assume(&rows, 2 * count, budget)? else { return Ok(None) };
        let Some(solution) = run.solution(budget)? else { return Ok(None) };
        let point = self.concrete(&solution, &temporaries, changes.iter());
        let moves = variables.zip(changes.iter().map(|change| point.value(change)));
        let slides = (0..count)
            .map(|index| (Var::Temp(index), &point.get(Var::Temp(index + count)) - &point.get(Var::Temp(index))));
        Ok(Some(Drift(moves.chain(slides.filter(|entry| !entry.1.is_zero())).collect())))
    }

    /// The values in a solution of the present variables that the forms mention, and of temporaries.
    pub fn concrete<'f>(&self, solution: &Point, temporaries: &[Form], forms: impl Iterator<Item = &'f Form>) -> Point {
        let variables = forms.flat_map(Form::vars).filter(|var| matches!(var, Var::Now(_)));
        let state = variables.map(|var| (var, solution.value(&self.symbolic(&var.into()))));
        Point(state.chain((0..).map(Var::Temp).zip(temporaries.iter().map(|value| solution.value(value)))).collect())
    }
}

/// The concrete run that a solution selects.
pub fn stem<'t>(trail: impl Iterator<Item = &'t Taken> + Clone, solution: &Point) -> Stem {
    let mut start = solution.clone();
    trail.clone().filter_map(|taken| taken.settled.as_ref()).for_each(|settled| start.0.extend(settled.0.clone()));
    let concrete =
        |taken: &Taken| (taken.segment.clone(), taken.temporaries.iter().map(|it| start.value(it).into()).collect());
    Stem { segments: trail.map(concrete).collect(), start }
}
