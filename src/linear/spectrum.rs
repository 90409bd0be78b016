//! How a form develops under a deterministic linear step whose eigenvalues are rational.

use super::{Form, FormExt, Rational, Row, Var, common_denominator};
use crate::budget::{Budget, Search};

/// A guard g0 and the forms after it, each with its rate μ: the next form is `g(x') - μ*g(x)`, and that after the last is
/// zero. The rates ascend, so the last form that is not zero gives the sign of g0 in the long run.
pub struct Chain {
    pub links: Vec<(Form, Rational)>,
    pub is_strict: bool,
}

impl Chain {
    /// `after` gives a form's value after a step. `None` if that is not determined, or a rate is not rational.
    pub fn of(guard: &Row, after: impl Fn(&Form) -> Form, budget: &Budget) -> Search<Option<Self>> {
        let Some(polynomial) = least_polynomial(&guard.form, &after, budget)? else { return Ok(None) };
        let Some(rates) = roots(polynomial, budget)? else { return Ok(None) };
        let mut form = guard.form.clone();
        let link = |rate: Rational| {
            let next = after(&form).add_scaled(&-&rate, &form);
            (std::mem::replace(&mut form, next), rate)
        };
        Ok(Some(Self {
            links: rates.into_iter().rev().map(link).collect(),
            is_strict: guard.truth().is_none() && !guard.relation.admits(&Rational::ZERO),
        }))
    }

    pub fn least_rate(&self) -> Rational {
        self.links.first().map_or(Rational::ONE, |link| link.1.clone())
    }

    /// If no rate is negative, a step keeps these rows, and a run that keeps the guard for ever comes to satisfy them.
    pub fn lasting_rows(&self) -> Vec<Row> {
        let mut is_strict = self.is_strict;
        let row = |(form, rate): &(Form, Rational)| {
            // A form with the rate 0 is the next one a step later.
            let row = if is_strict { Row::strict(form.clone()) } else { Row::weak(form.clone()) };
            is_strict &= rate.is_zero();
            row
        };
        let mut rows: Vec<Row> = self.links.iter().map(row).collect();
        rows.extend(is_strict.then(Row::absurd));
        rows
    }
}

/// The coefficients, the constant one first, of the least monic polynomial in the step that makes the form zero.
fn least_polynomial(form: &Form, after: impl Fn(&Form) -> Form, budget: &Budget) -> Search<Option<Vec<Rational>>> {
    // Each form so far, reduced by those before it, with its polynomial: `Temp(i)` stands for the i-th power.
    let (mut reduced, mut later): (Vec<(Form, Form)>, _) = (Vec::new(), form.clone());
    let entry = |form: &Form, pivot: Option<Var>| {
        pivot.map_or(Some(&form.constant), |var| form.coefficient(var)).cloned().unwrap_or_default()
    };
    while later.is_over_state() {
        let (mut rest, mut polynomial) = (later.clone(), Form::from(Var::Temp(reduced.len() as u32)));
        for (earlier, its_polynomial) in &reduced {
            let pivot = earlier.vars().next();
            let factor = -&(&entry(&rest, pivot) / &entry(earlier, pivot));
            budget.spend(2 * (rest.cost() + polynomial.cost()))?;
            (rest, polynomial) = (rest.add_scaled(&factor, earlier), polynomial.add_scaled(&factor, its_polynomial));
        }
        if rest == Form::default() {
            return Ok(Some(
                (0..=reduced.len() as u32).map(|power| entry(&polynomial, Some(Var::Temp(power)))).collect(),
            ));
        }
        reduced.push((rest, polynomial));
        later = after(&later);
    }
    Ok(None)
}

/// The roots of a monic polynomial in descending order, if all are rational.
///
/// Scaled by the common denominator they are integers. Where all roots are real, Newton's method from above never
/// passes the greatest, so it can be rounded.
fn roots(polynomial: Vec<Rational>, budget: &Budget) -> Search<Option<Vec<Rational>>> {
    let scale = common_denominator(&Vec::from_iter(polynomial.iter().cloned().map(Form::from)));
    let powers = std::iter::successors(Some(Rational::ONE), |power| Some(power * &scale));
    let mut descending: Vec<Rational> = polynomial.iter().rev().zip(powers).map(|(k, power)| k * &power).collect();
    // The sum of the squares of the roots bounds each.
    let squares =
        |first: &Rational| &(first * first) - &(&Rational::from(2) * descending.get(2).unwrap_or(&Rational::ZERO));
    let (mut at, mut found) = (descending.get(1).map_or(Rational::ZERO, squares), Vec::new());
    while descending.len() > 1 {
        let (mut quotient, mut value, mut slope) = (Vec::new(), Rational::ZERO, Rational::ZERO);
        for k in &descending {
            (slope, value) = (&(&slope * &at) + &value, &(&value * &at) + k);
            budget.spend(4 * super::number_cost(&value))?;
            quotient.push(value.clone());
        }
        if value.is_zero() {
            quotient.pop();
            descending = quotient;
            found.push(&at / &scale);
        } else if value.is_negative() || !slope.is_positive() {
            return Ok(None);
        } else {
            at = &at - &(&value / &slope).floor().max(Rational::ONE);
        }
    }
    Ok(Some(found))
}
