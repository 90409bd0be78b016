//! What a bound says, as a number or as an expression.

use super::potential::slope;
use crate::linear::{Form, FormExt, Rational, Var, common_denominator};
use rankcert_check::internals::Bound;
use rankcert_check::internals::readable::Names;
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

/// Such as `max(0, n - i)`, `ceil(max(1, (n - i)/3))` or `ceil(log2(max(1, x + 1)))`. `names` is by variable.
pub fn expression(bound: &Bound, is_integer: bool, names: &[String]) -> String {
    let is_logarithm = bound.base.get() > 1;
    let mut forms = bound.forms.clone();
    if !forms.iter().any(|form| form.is_constant() && !form.constant.is_negative()) {
        forms.insert(0, Form::default());
    }
    if is_logarithm {
        forms.iter_mut().for_each(|form| *form = form.scaled(&slope(bound.base)).plus(1));
    }
    let greatest = format!("max({})", Vec::from_iter(forms.iter().map(|form| fraction(form, names))).join(", "));
    match is_integer && forms.iter().all(Form::is_integral) {
        _ if is_logarithm => format!("ceil(log{}({greatest}))", bound.base),
        true => greatest,
        false => format!("ceil({greatest})"),
    }
}

fn fraction(form: &Form, names: &[String]) -> String {
    let below = common_denominator([form]);
    // The names of temporaries are printed as they are, so `p->n` gets no bars.
    let as_temporary = |var| if let Var::Now(index) = var { Var::Temp(index) } else { var };
    let above = Names { variables: &[], temporaries: names }.form(&form.scaled(&below).renamed(as_temporary));
    match above.contains(' ') {
        _ if below == Rational::ONE => above,
        true => format!("({above})/{below}"),
        false => format!("{above}/{below}"),
    }
}
