//! What a bound says, as a number or as an expression.

use super::potential::slope;
use crate::linear::{Form, FormExt, Rational, Var, common_denominator};
use rankcert_check::internals::Bound;
use std::num::NonZeroU32;

/// The least fuel that lasts for some iterations and is above a value, with the number of those.
pub fn fuel_above(value: &Rational, base: NonZeroU32) -> (Rational, Rational) {
    if base.get() == 1 {
        let count = (&value.floor() + &Rational::ONE).max(Rational::ZERO);
        return (count.clone(), count);
    }
    let (mut fuel, mut count) = (Rational::ZERO, 0);
    while fuel <= *value {
        fuel = &(&fuel * &i64::from(base.get()).into()) + &Rational::ONE;
        count += 1;
    }
    (fuel, count.into())
}

/// For a bound whose forms are constants.
pub fn number(bound: &Bound) -> Option<Rational> {
    if !bound.forms.iter().all(Form::is_constant) {
        return None;
    }
    let greatest = bound.forms.iter().map(|form| form.constant.clone()).fold(Rational::ZERO, Rational::max);
    // Fuel comes in whole numbers, so it is at least this if it is above the whole number below.
    let below = &-&(-&greatest).floor() - &Rational::ONE;
    Some(fuel_above(&below, bound.base).1)
}

/// Such as `max(0, n - i)`, `ceil(max(1, (n - i)/3))` or `ceil(log2(max(1, x + 1)))`.
pub fn expression(bound: &Bound, is_integer: bool, name: &dyn Fn(u32) -> String) -> String {
    let is_logarithm = bound.base.get() > 1;
    let mut forms = bound.forms.clone();
    if !forms.iter().any(|form| form.is_constant() && !form.constant.is_negative()) {
        forms.insert(0, Form::default());
    }
    if is_logarithm {
        forms.iter_mut().for_each(|form| *form = form.scaled(&slope(bound.base)).plus(1));
    }
    let greatest = format!("max({})", Vec::from_iter(forms.iter().map(|form| fraction(form, name))).join(", "));
    match is_integer && forms.iter().all(Form::is_integral) {
        _ if is_logarithm => format!("ceil(log{}({greatest}))", bound.base),
        true => greatest,
        false => format!("ceil({greatest})"),
    }
}

fn fraction(form: &Form, name: &dyn Fn(u32) -> String) -> String {
    let below = common_denominator([form]);
    let above = sum(&form.scaled(&below), name);
    match above.contains(' ') {
        _ if below == Rational::ONE => above,
        true => format!("({above})/{below}"),
        false => format!("{above}/{below}"),
    }
}

/// It begins with a positive term if it has one, as `n - i` reads better than `-i + n`.
fn sum(form: &Form, name: &dyn Fn(u32) -> String) -> String {
    let mut terms: Vec<(bool, String)> = Vec::new();
    for (var, factor) in form.terms() {
        let (Var::Now(index) | Var::Next(index) | Var::Temp(index)) = *var;
        let size = factor.abs();
        let text = if size == Rational::ONE { name(index) } else { format!("{size}*{}", name(index)) };
        terms.push((factor.is_negative(), text));
    }
    if terms.is_empty() || !form.constant.is_zero() {
        terms.push((form.constant.is_negative(), form.constant.abs().to_string()));
    }
    if let Some(first) = terms.iter().position(|(is_negative, _)| !is_negative) {
        terms[..=first].rotate_right(1);
    }
    let signed = |(position, (is_negative, text)): (usize, (bool, String))| match (position, is_negative) {
        (0, false) => text,
        (0, true) => format!("-{text}"),
        (_, false) => format!(" + {text}"),
        (_, true) => format!(" - {text}"),
    };
    terms.into_iter().enumerate().map(signed).collect()
}
