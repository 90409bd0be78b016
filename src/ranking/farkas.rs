//! Farkas' lemma as an encoder: "these rows imply this form with unknown coefficients" as linear constraints.

use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Point, Rational, Relation, Row, Var};
use crate::lp::Simplex;
use crate::schedule::SMALL_COEFFICIENTS_WORK;

/// A function whose coefficients are unknowns.
#[derive(Clone, Default)]
pub struct Template {
    pub coefficients: Vec<(u32, Var)>,
    pub constant: Option<Var>,
}

impl Template {
    pub fn instance(&self, solution: &Point) -> Form {
        let terms = self.coefficients.iter().map(|(index, unknown)| (Var::Now(*index), solution.get(*unknown)));
        Form::new(terms.collect(), self.constant.map(|unknown| solution.get(unknown)).unwrap_or_default())
    }

    pub fn unknowns(&self) -> impl Iterator<Item = Var> {
        self.coefficients.iter().map(|entry| entry.1).chain(self.constant)
    }
}

/// A form that is to be non-negative: a sum of products of a variable, an unknown and a number, where `None` is 1.
#[derive(Clone, Default)]
pub struct Target(Vec<(Option<Var>, Option<Var>, Rational)>);

impl Target {
    /// Adds `sign * unknown * form`.
    pub fn times(mut self, sign: i64, unknown: Option<Var>, form: &Form) -> Self {
        let terms = form.terms().iter().map(|(var, k)| (Some(*var), k)).chain([(None, &form.constant)]);
        self.0.extend(terms.map(|(var, k)| (var, unknown, k * &sign.into())));
        self
    }

    /// Adds `sign * unknown`.
    pub fn constant(mut self, sign: i64, unknown: Option<Var>) -> Self {
        self.0.push((None, unknown, sign.into()));
        self
    }

    /// Adds `sign * template(x)`.
    pub fn now(mut self, sign: i64, template: &Template) -> Self {
        let terms = template.coefficients.iter().map(|(index, unknown)| (Some(Var::Now(*index)), *unknown));
        let terms = terms.chain(template.constant.map(|unknown| (None, unknown)));
        self.0.extend(terms.map(|(var, unknown)| (var, Some(unknown), sign.into())));
        self
    }

    /// Adds `sign * template(x')`, where `next` gives each variable's new value.
    pub fn next(mut self, sign: i64, template: &Template, next: impl Fn(u32) -> Form) -> Self {
        for (index, unknown) in &template.coefficients {
            self = self.times(sign, Some(*unknown), &next(*index));
        }
        template.constant.into_iter().fold(self, |goal, unknown| goal.constant(sign, Some(unknown)))
    }
}

/// Constraints on unknowns.
#[derive(Clone, Default)]
pub struct FarkasSystem {
    pub simplex: Simplex,
    unknowns: u32,
}

impl FarkasSystem {
    pub fn free(&mut self) -> Var {
        self.unknowns += 1;
        Var::Temp(self.unknowns - 1)
    }

    pub fn non_negative(&mut self) -> Var {
        let unknown = self.free();
        self.simplex.non_negative(unknown);
        unknown
    }

    pub fn template(&mut self, variables: impl IntoIterator<Item = u32>, affine: bool) -> Template {
        let coefficients = variables.into_iter().map(|index| (index, self.free())).collect();
        Template { coefficients, constant: affine.then(|| self.free()) }
    }

    pub fn at_least_one(&mut self, unknown: Var) {
        self.simplex.add(&Row::weak(Form::from(unknown).plus(-1)));
    }

    /// Demands that the goal is a combination of the rows and a non-negative constant. Gives the multipliers.
    pub fn imply(&mut self, rows: &[Row], goal: Target, budget: &Budget) -> Search<Vec<Var>> {
        let (multipliers, constraints) = self.encode(rows, goal);
        for constraint in &constraints {
            self.simplex.add(constraint);
            self.simplex.settle(budget)?;
        }
        Ok(multipliers)
    }

    /// The multipliers and the constraints of [`Self::imply`], but for the signs of the multipliers.
    pub fn encode(&mut self, rows: &[Row], mut goal: Target) -> (Vec<Var>, Vec<Row>) {
        let mut multipliers = Vec::with_capacity(rows.len());
        for row in rows {
            let multiplier = if row.relation == Relation::Equal { self.free() } else { self.non_negative() };
            goal = goal.times(-1, Some(multiplier), &row.form);
            multipliers.push(multiplier);
        }
        goal.0.sort_unstable_by_key(|entry| entry.0);
        let constraint = |column: &[(Option<Var>, Option<Var>, Rational)]| {
            let terms = column.iter().filter_map(|(_, unknown, k)| Some(((*unknown)?, k.clone())));
            let known = column.iter().filter(|entry| entry.1.is_none());
            let form = Form::new(terms.collect(), known.fold(Rational::ZERO, |sum, entry| &sum + &entry.2));
            if column[0].0.is_some() { Row::equal(form) } else { Row::weak(form) }
        };
        (
            multipliers,
            goal.0.chunk_by(|a, b| a.0 == b.0).map(constraint).filter(|row| row.truth() != Some(true)).collect(),
        )
    }

    pub fn fork(&self, budget: &Budget) -> Search<Self> {
        Ok(Self { simplex: self.simplex.fork(budget)?, unknowns: self.unknowns })
    }

    /// A solution of a feasible system with small coefficients in the templates, if that is quickly found.
    pub fn small_solution(mut self, templates: &[&Template], budget: &Budget) -> Search<Point> {
        let any = self.simplex.solution();
        // A constant counts less than a variable, so that `x + 5` beats `x + y`.
        let weight =
            |template: &Template, unknown| Rational::from(if template.constant == Some(unknown) { 1 } else { 64 });
        let small = budget.share(SMALL_COEFFICIENTS_WORK, || {
            let mut size = Vec::new();
            for template in templates {
                for unknown in template.unknowns() {
                    let (magnitude, value) = (self.non_negative(), Form::from(unknown));
                    self.simplex.add_all(
                        &[1, -1].map(|sign| Row::weak(Form::from(magnitude).add_scaled(&sign.into(), &value))),
                    );
                    self.simplex.settle(budget)?;
                    size.push((magnitude, weight(template, unknown)));
                }
            }
            self.simplex.check(budget)?;
            self.simplex.minimise(&Form::new(size, Rational::ZERO), budget)?;
            Ok(self.simplex.solution())
        })?;
        Ok(small.unwrap_or(any))
    }
}
