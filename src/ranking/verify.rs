//! The paper's two Verification sections: is this ρ, with this f and k, a witness? And which k is the least?

use super::Loop;
use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Point, Rational, Row, RowExt, Var, common_denominator};
use crate::lp::Simplex;
use crate::lp::integer::{Solvability, solve_rows};
use rankcert_check::internals::{Eventual, Function, Ranking, Rule};

/// The condition that a step violates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Increase,
    Decrease,
    Positivity,
}

pub struct Counterexample {
    /// Which path of the loop takes the step.
    pub path: usize,
    pub condition: Condition,
    pub step: Point,
    /// Adding any natural multiple of it gives another such step, at which f is larger.
    pub direction: Option<Point>,
}

pub enum Verdict {
    /// With the threshold, which is 0 for a plain ranking function.
    Valid(Rational),
    Invalid(Counterexample),
    /// The search for an integer counterexample did not finish.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Functions {
    pub rank: Form,
    /// f is their minimum. There are none for a plain ranking function.
    pub increasing: Vec<Form>,
    pub threshold: Option<Rational>,
}

impl Functions {
    /// The step that valid functions make for transitions that all begin and end at one location.
    pub fn rule(&self, location: usize, threshold: Rational, falls: Vec<usize>) -> Rule {
        let Self { rank, increasing, .. } = self.clone();
        match increasing.is_empty() {
            true => Rule::Rank(Ranking {
                functions: vec![Function { location, phases: vec![rank] }],
                falls,
                rates: Vec::new(),
            }),
            false => Rule::Eventual(Eventual { location, rank, increasing, threshold }.into()),
        }
    }
}

pub struct Verifier<'a> {
    pub paths: &'a [Loop],
    pub integer: bool,
    pub budget: &'a Budget,
}

/// Stands for the minimum of the increasing functions.
const LEVEL: Var = Var::Temp(u32::MAX);
/// How often the search for the least threshold over the integers may halve or double its step.
const MAX_PROBES: usize = 200;

impl Verifier<'_> {
    pub fn verify(&self, functions: &Functions) -> Search<Verdict> {
        for f in &functions.increasing {
            match self.find(Condition::Increase, f, &[])? {
                Verdict::Valid(_) => {}
                other => return Ok(other),
            }
        }
        match &functions.threshold {
            None if !functions.increasing.is_empty() => self.least_threshold(functions),
            threshold => self.at(functions, &threshold.clone().unwrap_or_default()),
        }
    }

    /// The rows of the steps of a path that violate a condition.
    fn violation(path: &Loop, condition: Condition, function: &Form) -> Vec<Row> {
        let fails = match condition {
            Condition::Increase => path.fall(function).plus(1),
            Condition::Decrease => (-&path.fall(function)).plus(1),
            Condition::Positivity => -function,
        };
        path.rows.iter().cloned().chain([Row::strict(fails)]).collect()
    }

    /// Looks for a step within some rows that violates a condition.
    pub fn find(&self, condition: Condition, function: &Form, within: &[Row]) -> Search<Verdict> {
        let mut verdict = Verdict::Valid(Rational::ZERO);
        for (index, path) in self.paths.iter().enumerate() {
            match solve_rows(
                &[&Self::violation(path, condition, function), within].concat(),
                self.integer,
                self.budget,
            )? {
                Solvability::Solution(step) => {
                    return Ok(Verdict::Invalid(Counterexample { path: index, condition, step, direction: None }));
                }
                Solvability::Unknown => verdict = Verdict::Unknown,
                Solvability::Refuted(_) => {}
            }
        }
        Ok(verdict)
    }

    fn at(&self, functions: &Functions, threshold: &Rational) -> Search<Verdict> {
        let past: Vec<Row> = functions.increasing.iter().map(|f| Row::weak(f - &threshold.clone().into())).collect();
        let decrease = self.find(Condition::Decrease, &functions.rank, &past)?;
        Ok(match (decrease, self.find(Condition::Positivity, &functions.rank, &past)?) {
            (Verdict::Valid(_), Verdict::Valid(_)) => Verdict::Valid(threshold.clone()),
            (Verdict::Invalid(found), _) | (_, Verdict::Invalid(found)) => Verdict::Invalid(found),
            _ => Verdict::Unknown,
        })
    }

    /// A threshold is valid if and only if f stays below it on the violating steps. So the least one is the
    /// supremum of f there if that is not attained; otherwise there is no least, and the next integer is taken.
    fn least_threshold(&self, functions: &Functions) -> Search<Verdict> {
        let below: Vec<Row> = functions.increasing.iter().map(|f| Row::weak(f - &LEVEL.into())).collect();
        let mut highest = None;
        for (index, path) in self.paths.iter().enumerate() {
            for condition in [Condition::Decrease, Condition::Positivity] {
                let mut rows = Self::violation(path, condition, &functions.rank);
                rows.iter_mut().filter(|_| self.integer).for_each(|row| *row = row.normal(true));
                let mut simplex = Simplex::of(rows.iter().chain(&below));
                if !simplex.check(self.budget)? {
                    continue;
                }
                if let Some(top) = simplex.minimise(&-&Form::from(LEVEL), self.budget)? {
                    highest = highest.max(Some((-&top.value, top.attained)));
                    continue;
                }
                match solve_rows(&rows, self.integer, self.budget)? {
                    Solvability::Solution(step) => {
                        let direction = self.direction(&rows, &functions.increasing)?;
                        return Ok(Verdict::Invalid(Counterexample { path: index, condition, step, direction }));
                    }
                    Solvability::Unknown => return Ok(Verdict::Unknown),
                    Solvability::Refuted(_) => {}
                }
            }
        }
        match highest {
            None => Ok(Verdict::Valid(Rational::ZERO)),
            Some((top, _)) if self.integer => self.descend(functions, &top).map(Verdict::Valid),
            Some((top, attained)) => Ok(Verdict::Valid(if attained { &top.floor() + &Rational::ONE } else { top })),
        }
    }

    /// Over the integers f takes values on a grid. Finds the least valid one, given a bound on the invalid ones.
    fn descend(&self, functions: &Functions, top: &Rational) -> Search<Rational> {
        let grid = functions.increasing.iter().flat_map(Form::numbers).fold(Rational::ZERO, |grid, k| k.gcd(&grid));
        let grid = if grid.is_zero() { Rational::ONE } else { grid };
        let mut valid = &(&(top / &grid).floor() + &Rational::ONE) * &grid;
        if matches!(self.at(&Functions { increasing: Vec::new(), ..functions.clone() }, &valid)?, Verdict::Valid(_)) {
            return Ok(Rational::ZERO);
        }
        let (mut stride, mut growing, two) = (grid.clone(), true, Rational::from(2));
        for _ in 0..MAX_PROBES {
            match self.at(functions, &(&valid - &stride))? {
                Verdict::Valid(lower) => valid = lower,
                _ => growing = false,
            }
            stride = if growing { &stride * &two } else { &stride / &two };
            if stride < grid {
                break;
            }
        }
        Ok(valid)
    }

    /// An integer ray of the rows along which each increasing function grows.
    fn direction(&self, rows: &[Row], increasing: &[Form]) -> Search<Option<Point>> {
        let cone = rows.iter().map(|row| row.closed().map(Form::direction));
        let rows: Vec<Row> = cone.chain(increasing.iter().map(|f| Row::weak(f.direction().plus(-1)))).collect();
        let Solvability::Solution(mut ray) = solve_rows(&rows, false, self.budget)? else { return Ok(None) };
        let factor = common_denominator([&Form::new(ray.0.clone().into_iter().collect(), Rational::ZERO)]);
        ray.0.values_mut().for_each(|entry| *entry = &*entry * &factor);
        Ok(Some(ray))
    }
}
