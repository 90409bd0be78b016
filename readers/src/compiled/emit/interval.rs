//! Bounds on integers.

use crate::compiled::program::{UNBOUNDED, View};
use crate::forms::{Form, Rational, Row};
use crate::shared::options::Integers;

/// A missing bound is infinite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: Option<Rational>,
    pub high: Option<Rational>,
}

pub fn power_of_two(exponent: u32) -> Rational {
    if exponent < 63 {
        (1i64 << exponent).into()
    } else {
        &power_of_two(exponent / 2) * &power_of_two(exponent - exponent / 2)
    }
}

impl Interval {
    pub fn between(low: Rational, high: Rational) -> Self {
        Self { low: Some(low), high: Some(high) }
    }

    pub fn point(value: &Rational) -> Self {
        Self::between(value.clone(), value.clone())
    }

    pub fn from(low: Rational) -> Self {
        Self { low: Some(low), high: None }
    }

    /// The values that a variable or an input of a type can have.
    pub fn of_values(bits: u32, view: View, integers: Integers) -> Self {
        let is_unlimited = integers == Integers::Unbounded && view == View::Signed;
        if is_unlimited { Self::default() } else { Self::of_type(bits, view) }
    }

    /// That a form lies within it.
    pub fn rows(self, form: &Form) -> Vec<Row> {
        match self {
            Self { low: Some(low), high: Some(high) } if low == high => vec![Row::equal(form - &low.into())],
            Self { low, high } => {
                let above = low.map(|low| form - &low.into());
                let below = high.map(|high| &Form::from(high) - form);
                above.into_iter().chain(below).map(Row::weak).collect()
            }
        }
    }

    pub fn of_type(bits: u32, view: View) -> Self {
        match view {
            _ if bits == UNBOUNDED => Self::default(),
            View::Signed => Self::between(-&power_of_two(bits - 1), &power_of_two(bits - 1) - &Rational::ONE),
            View::Unsigned => Self::between(Rational::ZERO, &power_of_two(bits) - &Rational::ONE),
        }
    }

    pub fn ends(&self) -> Option<(&Rational, &Rational)> {
        self.low.as_ref().zip(self.high.as_ref())
    }

    pub fn is_empty(&self) -> bool {
        self.ends().is_some_and(|(low, high)| low > high)
    }

    pub fn is_from_zero(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    pub fn is_negative(&self) -> bool {
        self.high.as_ref().is_some_and(Rational::is_negative)
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.hull(other) == *self
    }

    pub fn meet(&self, other: &Self) -> Self {
        Self {
            low: self.low.iter().chain(&other.low).max().cloned(),
            high: self.high.iter().chain(&other.high).min().cloned(),
        }
    }

    fn combined(
        &self,
        other: &Self,
        low: fn(&Rational, &Rational) -> Rational,
        high: fn(&Rational, &Rational) -> Rational,
    ) -> Self {
        let both = |a: &Option<Rational>, b: &Option<Rational>, of: fn(&Rational, &Rational) -> Rational| {
            Some(of(a.as_ref()?, b.as_ref()?))
        };
        Self { low: both(&self.low, &other.low, low), high: both(&self.high, &other.high, high) }
    }

    pub fn hull(&self, other: &Self) -> Self {
        self.combined(other, |a, b| a.min(b).clone(), |a, b| a.max(b).clone())
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.combined(other, |a, b| a + b, |a, b| a + b)
    }

    pub fn map(&self, change: impl Fn(&Rational) -> Rational) -> Self {
        Self { low: self.low.as_ref().map(&change), high: self.high.as_ref().map(&change) }
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        let Self { low, high } = self.map(|end| end * factor);
        if factor.is_negative() { Self { low: high, high: low } } else { Self { low, high } }
    }

    pub fn times(&self, other: &Self) -> Self {
        other
            .ends()
            .filter(|_| self.ends().is_some())
            .map_or_else(Self::default, |(low, high)| self.scaled(low).hull(&self.scaled(high)))
    }
}
