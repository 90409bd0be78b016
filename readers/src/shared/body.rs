//! A transition under construction: turns the operators that are not linear into temporaries and rows.

use super::formula::{Comparison, Formula};
use super::{MAX_DIGITS, Read, fail};
use crate::forms::{Form, FormExt, Rational, Row, Var};
use rankcert_check::internals::{Product, Return};

/// Each product of different factors splits a transition by signs, so only the first few do.
const MAX_SIGN_SPLITS: usize = 2;
const MAX_EXPONENT: i128 = 4_096;

/// What a temporary stands for, so that a solver can check the facts stated about it.
#[derive(Clone, Debug)]
pub enum Meaning {
    /// SMT-LIB's `div` or `mod`, with its operands.
    Division(&'static str, Form, Form),
    IfThenElse(Formula),
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub temporaries: Vec<String>,
    /// True of the temporaries in every step, so they can be conjoined at the top whatever surrounds the term.
    pub facts: Vec<Formula>,
    pub meanings: Vec<(Form, Meaning)>,
    pub products: Vec<Product>,
    pub approximate: bool,
    /// It has no primed variables.
    pub returns: Option<Return>,
}

/// Refuses numbers past the limit, which constant folding can produce from a short text.
pub fn bounded(form: Form, offset: usize) -> Read<Form> {
    let long = |number: &Rational| {
        number.words() > 40 && number.abs().to_string().split('/').any(|digits| digits.len() > MAX_DIGITS)
    };
    if form.numbers().any(long) { too_long(offset) } else { Ok(form) }
}

pub fn too_long<T>(offset: usize) -> Read<T> {
    fail(offset, format!("a number has more than {MAX_DIGITS} digits, which is the limit"))
}

/// Reads decimal digits with an optional minus sign.
pub fn integer(digits: &str, offset: usize) -> Read<Rational> {
    if digits.trim_start_matches('-').len() > MAX_DIGITS {
        return too_long(offset);
    }
    digits.parse().or_else(|message: String| fail(offset, message))
}

/// The sum of many forms, in one pass.
pub fn sum(forms: impl IntoIterator<Item = Form>, offset: usize) -> Read<Form> {
    let (mut terms, mut constant, mut fractions) = (Vec::new(), Form::default(), 0);
    for form in forms {
        terms.extend_from_slice(form.terms());
        constant = bounded((&constant.constant + &form.constant).into(), offset)?;
        // Denominators multiply, so the partial sums are checked as they grow.
        fractions += usize::from(!form.is_integral());
        if fractions > 8 + terms.len() / 4 {
            (terms, fractions) = (bounded(Form::new(terms, Rational::ZERO), offset)?.terms().to_vec(), 0);
        }
    }
    bounded(Form::new(terms, constant.constant), offset)
}

impl Body {
    pub fn fresh(&mut self, name: &str) -> Form {
        self.temporaries.push(name.into());
        Var::Temp(self.temporaries.len() as u32 - 1).into()
    }

    /// A value about which nothing is known, in place of one that is determined.
    pub fn unknown(&mut self, name: &str) -> Form {
        self.approximate = true;
        self.fresh(name)
    }

    /// The product of two integer terms.
    pub fn multiply(&mut self, left: &Form, right: &Form, offset: usize) -> Read<Form> {
        let (left, right) = (left.min(right), left.max(right));
        if left.is_constant() {
            return bounded(right.scaled(&left.constant), offset);
        }
        // Constant factors move out, so that `2*x*x` is a multiple of a square.
        let [(a, left), (b, right)] = [left, right].map(|form| {
            let content = form.content().gcd(&form.constant);
            let factor = if form.terms()[0].1.is_negative() { -&content } else { content };
            let rest = form.scaled(&(&Rational::ONE / &factor));
            (factor, rest)
        });
        let recent = self.products.iter().rev().take(64).find(|known| known.left == left && known.right == right);
        let result = match recent {
            Some(known) => known.result.clone(),
            None => self.new_product(left, right),
        };
        bounded(result.scaled(&(&a * &b)), offset)
    }

    fn new_product(&mut self, left: Form, right: Form) -> Form {
        let result = self.fresh("product");
        if left == right {
            // For an integer n, (x - n)(x - n - 1) >= 0.
            let tangent = |n: i64| Row::weak(result.add_scaled(&(-2 * n - 1).into(), &left).plus(n * (n + 1)));
            self.facts.push(Formula::rows([-2, -1, 0, 1].map(tangent)));
        } else if self.products.iter().filter(|known| known.left != known.right).nth(MAX_SIGN_SPLITS - 1).is_none() {
            let zero = |factor: &Form| Formula::rows([factor.clone(), result.clone()].map(Row::equal));
            let mut cases = vec![zero(&left), zero(&right)];
            for (s, t) in [(1, 1), (1, -1), (-1, 1), (-1, -1)] {
                // With u = s*left >= 1 and v = t*right >= 1, (u - 1)(v - 1) >= 0.
                let (u, v) = (left.scaled(&s.into()), right.scaled(&t.into()));
                let excess = (&result.scaled(&(s * t).into()) - &(&u + &v)).plus(1);
                cases.push(Formula::rows([u.plus(-1), v.plus(-1), excess].map(Row::weak)));
            }
            self.facts.push(Formula::Any(cases));
        }
        self.products.push(Product { result: result.clone(), left, right });
        result
    }

    pub fn power(&mut self, base: &Form, exponent: &Form, offset: usize) -> Read<Form> {
        let Some((count @ 0..=MAX_EXPONENT, 1)) = exponent.constant.parts().filter(|_| exponent.is_constant()) else {
            return fail(offset, format!("expected an exponent that is a constant from 0 to {MAX_EXPONENT}"));
        };
        let mut result = Form::integer(1);
        for bit in (0..=MAX_EXPONENT.ilog2()).rev() {
            result = self.multiply(&result, &result, offset)?;
            if count >> bit & 1 == 1 {
                result = self.multiply(&result, base, offset)?;
            }
        }
        Ok(result)
    }

    /// The quotient that leaves a remainder from 0 to `|divisor| - 1`, for a divisor that is not zero.
    pub fn euclidean_quotient(&mut self, dividend: &Form, divisor: &Rational) -> Form {
        if dividend.is_constant() {
            let quotient = (&dividend.constant / &divisor.abs()).floor();
            return if divisor.is_negative() { -&quotient } else { quotient }.into();
        }
        let quotient = self.fresh("quotient");
        self.facts.push(remainder_from_zero(dividend.add_scaled(&-divisor, &quotient), &divisor.abs().into()));
        self.meanings.push((quotient.clone(), Meaning::Division("div", dividend.clone(), divisor.clone().into())));
        quotient
    }

    /// The Euclidean quotient or remainder by any divisor. Both are arbitrary for zero.
    pub fn euclidean_division(&mut self, dividend: &Form, divisor: &Form, wants_quotient: bool) -> Form {
        let result = self.unknown(if wants_quotient { "quotient" } else { "remainder" });
        let weak = |form: Form| Formula::Atom(Row::weak(form));
        self.facts.push(Formula::Any(match wants_quotient {
            true => vec![
                weak(-divisor),
                weak((-dividend).plus(-1)),
                Formula::rows([divisor.clone().plus(-1), &result - dividend].map(Row::equal)),
                Formula::rows([result.clone(), dividend.add_scaled(&(-2).into(), &result)].map(Row::weak)),
            ],
            false => vec![
                Formula::Atom(Row::equal(divisor.clone())),
                remainder_from_zero(result.clone(), divisor),
                remainder_from_zero(result.clone(), &-divisor),
            ],
        }));
        let operator = if wants_quotient { "div" } else { "mod" };
        self.meanings.push((result.clone(), Meaning::Division(operator, dividend.clone(), divisor.clone())));
        result
    }

    /// The quotient rounded toward zero, for a divisor that is not zero.
    pub fn truncated_quotient(&mut self, dividend: &Form, divisor: &Rational) -> Form {
        if dividend.is_constant() {
            let exact = &dividend.constant / divisor;
            return if exact.is_negative() { -&exact.abs().floor() } else { exact.floor() }.into();
        }
        let quotient = self.fresh("quotient");
        let (remainder, size) = (dividend.add_scaled(&-divisor, &quotient), divisor.abs().into());
        let (down, up) = (remainder_from_zero(remainder.clone(), &size), remainder_from_zero(-&remainder, &size));
        self.facts.push(Formula::if_then_else(Formula::Atom(Row::weak(dividend.clone())), down, up));
        quotient
    }

    /// Quotient and remainder, rounded toward zero, by a divisor that is not constant. Both are arbitrary for zero.
    pub fn truncated_division(&mut self, dividend: &Form, divisor: &Form) -> (Form, Form) {
        let (quotient, remainder) = (self.unknown("quotient"), self.unknown("remainder"));
        let mut cases = vec![Formula::Atom(Row::equal(divisor.clone()))];
        for (s, t) in [(1, 1), (1, -1), (-1, 1), (-1, -1)] {
            // The absolute values: n = d*q + r, where either q = 0 or (d - 1)(q - 1) >= 0.
            let [n, d, q, r] = [(dividend, s), (divisor, t), (&quotient, s * t), (&remainder, s)]
                .map(|(form, sign)| form.scaled(&sign.into()));
            let small = Formula::rows([q.clone(), &n - &r].map(Row::equal));
            let large = Formula::rows([q.clone().plus(-1), (&(&n - &r) - &(&d + &q)).plus(1)].map(Row::weak));
            cases.push(Formula::All(vec![remainder_from_zero(r, &d), Formula::Any(vec![small, large])]));
        }
        self.facts.push(Formula::Any(cases));
        (quotient, remainder)
    }

    /// `if condition then a else b`.
    pub fn choose(&mut self, condition: Formula, a: &Form, b: &Form) -> Form {
        let result = self.fresh("ite");
        let [a, b] = [a, b].map(|value| Formula::compare(&result, Comparison::Equal, value));
        let fact = Formula::if_then_else(condition, a, b).shared();
        self.facts.push(fact.clone());
        self.meanings.push((result.clone(), Meaning::IfThenElse(fact)));
        result
    }
}

/// `0 <= remainder < size`.
fn remainder_from_zero(remainder: Form, size: &Form) -> Formula {
    let room = (size - &remainder).plus(-1);
    Formula::rows([remainder, room].map(Row::weak))
}
