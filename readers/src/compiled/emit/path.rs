//! One way through some statements: the values on it, the rows that hold, and the bounds that follow.
//!
//! A path that meets a choice stops with [`Break::Fork`]. It is then run again from its start for each option, with a
//! script that says which to take.

use super::interval::{Interval, power_of_two};
use crate::compiled::program::{Operand, Operator, Program, UNBOUNDED, VarId, View, truncated};
use crate::forms::{Form, FormExt, Rational, Row, RowExt, Var, from_i128, is_unit};
use crate::shared::Failure;
use crate::shared::body::Body;
use crate::shared::conduct::Conduct;
use crate::shared::doubt::Doubt;
use crate::shared::line::Line;
use crate::shared::options::Integers;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Wrapping is a choice among at most this many cases, and else takes a quotient.
const MAX_WRAP_CASES: i64 = 3;
/// It takes a quotient too once a path has made this many choices, as they multiply.
const MAX_CHOICES: usize = 8;

pub enum Break {
    Fork(usize),
    /// No run takes the path.
    Dead,
    Failed(Failure),
}

impl From<Failure> for Break {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

pub type Step<T> = Result<T, Break>;

/// A conjunction, or its negation.
#[derive(Clone)]
pub struct Truth {
    pub rows: Vec<Row>,
    pub negated: bool,
}

#[derive(Clone)]
pub enum Value {
    /// Only its low bits count.
    Number(Form),
    /// 1 or 0.
    Truth(Truth),
}

/// Bounds of variables that are narrower than their types.
pub type Bounds = BTreeMap<VarId, Interval>;

/// Its forms call each variable by its number in the program.
pub struct Path<'p> {
    pub program: &'p Program,
    pub integers: Integers,
    inherited: &'p Bounds,
    pub script: Vec<usize>,
    choices: usize,
    pub values: BTreeMap<VarId, Value>,
    pub body: Body,
    pub rows: Vec<Row>,
    /// With the rows of any of these, each solution is a step of the source.
    pub exact: Vec<Vec<Row>>,
    pub conduct: Conduct,
    /// Of the statement in hand.
    pub line: Line,
    /// The number of the last line so far that stands in no other file.
    pub home_line: Option<u32>,
    /// By forms without a constant whose first coefficient is positive.
    known: FxHashMap<Form, Interval>,
    /// Results of signed arithmetic that does not wrap, with their widths.
    pub unwrapped: FxHashSet<(Form, u32)>,
    /// For a result of a mask, with its width, the bits that may be set.
    pub masks: FxHashMap<(Form, u32), i128>,
    /// The results that are not linear, so that the same operands give the same one again.
    pub results: FxHashMap<(Operator, [Form; 2], u32), Form>,
    /// What the `requires` clauses gave cause for.
    pub warnings: Vec<String>,
}

/// That of a form's first coefficient, if it has one.
fn leading_sign(form: &Form) -> Rational {
    let is_negative = form.terms().first().is_some_and(|(_, coefficient)| coefficient.is_negative());
    if is_negative { Rational::MINUS_ONE } else { Rational::ONE }
}

impl<'p> Path<'p> {
    pub fn new(program: &'p Program, integers: Integers, inherited: &'p Bounds, script: Vec<usize>) -> Self {
        Self {
            program,
            integers,
            inherited,
            script,
            choices: 0,
            values: BTreeMap::new(),
            body: Body::default(),
            rows: Vec::new(),
            exact: vec![Vec::new()],
            conduct: Conduct::default(),
            line: Line::default(),
            home_line: None,
            known: FxHashMap::default(),
            unwrapped: FxHashSet::default(),
            masks: FxHashMap::default(),
            results: FxHashMap::default(),
            warnings: Vec::new(),
        }
    }

    pub fn go_to_line(&mut self, line: Line) {
        self.line = line;
        if line.file.is_none() {
            self.home_line = Some(line.number.max(1));
        }
    }

    // Choices and bounds.

    pub fn choose(&mut self, options: usize) -> Step<usize> {
        if options < 2 {
            return if options == 0 { Err(Break::Dead) } else { Ok(0) };
        }
        self.choices += 1;
        self.script.get(self.choices - 1).copied().ok_or(Break::Fork(options))
    }

    pub fn type_range(&self, bits: u32, view: View) -> Interval {
        Interval::of_values(bits, view, self.integers)
    }

    pub fn declared_range(&self, var: VarId) -> Interval {
        self.type_range(self.program.variables[var].bits, self.program.variables[var].view())
    }

    fn recorded(&self, form: &Form) -> Interval {
        let sign = leading_sign(form);
        let direction = self.known.get(&form.direction().scaled(&sign));
        direction.map_or_else(Interval::default, |range| range.scaled(&sign).map(|end| end + &form.constant))
    }

    pub fn range(&self, form: &Form) -> Interval {
        let of_variable = |var: Var| match var {
            Var::Now(index) => {
                self.inherited.get(&(index as usize)).cloned().unwrap_or_else(|| self.declared_range(index as usize))
            }
            _ => Interval::default(),
        };
        let terms =
            form.terms().iter().map(|(var, k)| of_variable(*var).meet(&self.recorded(&(*var).into())).scaled(k));
        terms.fold(Interval::point(&form.constant), |sum, term| sum.plus(&term)).meet(&self.recorded(form))
    }

    pub fn constant(&self, form: &Form) -> Option<Rational> {
        self.range(form).ends().filter(|(low, high)| low == high).map(|(low, _)| low.clone())
    }

    /// Notes bounds that hold already. It adds no row.
    pub fn know(&mut self, form: &Form, range: &Interval) {
        if form.is_constant() || self.range(form).meet(range).is_empty() {
            return;
        }
        let sign = leading_sign(form);
        let range = self.recorded(form).meet(range).map(|end| end - &form.constant).scaled(&sign);
        self.known.insert(form.direction().scaled(&sign), range);
    }

    /// What the bounds say of a row.
    pub fn truth_of(&self, row: &Row) -> Option<bool> {
        let ranges = row.halves().into_iter().map(|half| self.range(&half.form)).collect::<Vec<_>>();
        if ranges.iter().any(Interval::is_negative) {
            Some(false)
        } else {
            ranges.iter().all(Interval::is_from_zero).then_some(true)
        }
    }

    /// Adds a row that is not strict.
    pub fn assume(&mut self, row: Row) -> Step<()> {
        if self.truth_of(&row) == Some(false) {
            return Err(Break::Dead);
        }
        for Row { form, .. } in row.halves() {
            self.know(&form, &Interval::from(Rational::ZERO));
            for (var, k) in form.terms().iter().filter(|(_, k)| form.terms().len() == 2 && is_unit(k)) {
                let term = Form::from(*var).scaled(k);
                self.know(&term, &Interval { high: None, ..self.range(&(&term - &form)) });
            }
        }
        self.rows.push(row);
        Ok(())
    }

    /// Takes one of several conjunctions that leave nothing out between them, and says which.
    pub fn split(&mut self, cases: Vec<Vec<Row>>) -> Step<usize> {
        let is_possible = |(_, rows): &(usize, Vec<Row>)| rows.iter().all(|row| self.truth_of(row) != Some(false));
        let mut possible: Vec<_> = cases.into_iter().enumerate().filter(is_possible).collect();
        let is_certain = possible.len() == 1;
        let (taken, rows) = possible.swap_remove(self.choose(possible.len())?);
        rows.into_iter().filter(|_| !is_certain).try_for_each(|row| self.assume(row)).map(|()| taken)
    }

    /// Whether a form is at least zero.
    pub fn holds(&mut self, form: Form) -> Step<bool> {
        self.decide(&Truth { rows: vec![Row::weak(form)], negated: false })
    }

    pub fn decide(&mut self, truth: &Truth) -> Step<bool> {
        let fails = truth.rows.iter().flat_map(|row| row.complement(true)).map(|row| vec![row]);
        Ok((self.split([truth.rows.clone()].into_iter().chain(fails).collect())? == 0) != truth.negated)
    }

    // Values.

    /// A temporary for any value in a range.
    pub fn fresh(&mut self, name: &str, range: &Interval) -> Form {
        let value = self.body.fresh(name);
        self.bound(&value, range);
        value
    }

    fn bound(&mut self, form: &Form, range: &Interval) {
        self.rows.extend(range.low.iter().map(|low| Row::weak(form - &low.clone().into())));
        self.rows.extend(range.high.iter().map(|high| Row::weak(&Form::from(high.clone()) - form)));
        self.know(form, range);
    }

    /// From here on the path is exact only in these cases.
    pub fn doubt(&mut self, doubt: &Doubt, cases: &[Vec<Row>]) {
        self.conduct.doubts.push((doubt.clone(), self.line));
        self.exact =
            self.exact.iter().flat_map(|earlier| cases.iter().map(move |case| [&earlier[..], case].concat())).collect();
    }

    pub fn unknown(&mut self, doubt: &Doubt, bits: u32, view: View) -> Form {
        self.doubt(doubt, &[]);
        self.fresh("unknown", &self.type_range(bits, view))
    }

    pub fn value(&mut self, operand: Operand, bits: u32) -> Value {
        let view = if bits == 1 { View::Unsigned } else { View::Signed };
        match operand {
            Operand::Constant(value) => Value::Number(from_i128(truncated(value, bits, view)).into()),
            Operand::Variable(var) => {
                self.values.get(&var).cloned().unwrap_or_else(|| Value::Number(Var::Now(var as u32).into()))
            }
            Operand::Address(..) | Operand::Unknown => Value::Number(self.unknown(&Doubt::UnfollowedValue, bits, view)),
        }
    }

    pub fn form(&mut self, value: Value) -> Step<Form> {
        match value {
            Value::Number(form) => Ok(form),
            Value::Truth(truth) => Ok(Form::integer(self.decide(&truth)?.into())),
        }
    }

    /// A form with the low bits of an operand.
    pub fn bits(&mut self, operand: Operand, bits: u32) -> Step<Form> {
        let value = self.value(operand, bits);
        self.form(value)
    }

    /// The number that an operand is in a view.
    pub fn read(&mut self, operand: Operand, bits: u32, view: View) -> Step<Form> {
        let form = self.bits(operand, bits)?;
        self.wrapped(form, bits, view)
    }

    pub fn truth(&mut self, operand: Operand) -> Step<Truth> {
        Ok(match self.value(operand, 1) {
            Value::Truth(truth) => truth,
            Value::Number(form) => {
                Truth { rows: vec![Row::weak(self.wrapped(form, 1, View::Unsigned)?.plus(-1))], negated: false }
            }
        })
    }

    /// Whether a form is the number that its low bits are in a view.
    pub fn fits(&self, form: &Form, bits: u32, view: View) -> bool {
        let range = self.range(form);
        if Interval::of_type(bits, view).contains(&range) {
            return true;
        } else if view != View::Signed {
            return false;
        }
        let is_signed_variable = || match *form.terms() {
            [(var @ Var::Now(index), _)] => {
                *form == var.into() && self.program.variables[index as usize].view() == view
            }
            _ => false,
        };
        let is_unwrapped = || self.unwrapped.iter().any(|(result, _)| result == form);
        let is_unlimited = || is_signed_variable() || range.ends().is_none() || is_unwrapped();
        self.unwrapped.contains(&(form.clone(), bits)) || (self.integers == Integers::Unbounded && is_unlimited())
    }

    /// The number that the low bits of a form are in a view.
    pub fn wrapped(&mut self, form: Form, bits: u32, view: View) -> Step<Form> {
        if bits == UNBOUNDED || self.fits(&form, bits, view) {
            return Ok(form);
        }
        let target = Interval::of_type(bits, view);
        let modulus = power_of_two(bits);
        let least = target.low.clone().unwrap_or_default();
        let laps = self.range(&form).map(|end| (&(end - &least) / &modulus).floor());
        let is_few = |(first, last): &(&Rational, &Rational)| {
            first == last || (*last - *first < MAX_WRAP_CASES.into() && self.choices < MAX_CHOICES)
        };
        let Some((first, last)) = laps.ends().filter(is_few) else {
            let result = form.add_scaled(&-&modulus, &self.body.fresh("wraps"));
            self.bound(&result, &target);
            return Ok(result);
        };
        let mut result = &form - &(first * &modulus).into();
        let mut lap = first.clone();
        while lap < *last && self.holds(&result - &(&least + &modulus).into())? {
            result = &result - &modulus.clone().into();
            lap = &lap + &Rational::ONE;
        }
        self.conduct.wraps |= !lap.is_zero() && !form.is_constant();
        Ok(result)
    }
}
