//! Exact rational numbers: a pair of machine integers while they fit, a `BigRational` beyond.

use crate::limits::MAX_DIGITS;
use num_bigint::BigInt;
use num_rational::BigRational;
use std::cmp::Ordering;
use std::num::NonZeroI64;
use std::{fmt, ops, str::FromStr};

/// A fraction in lowest terms. Each value has one representation, so equality is structural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    /// The denominator is positive and the numerator is not `i64::MIN`: sums of two products fit `i128`.
    Small(i64, NonZeroI64),
    Big(Box<BigRational>),
}
use Repr::{Big, Small};

const UNIT: NonZeroI64 = NonZeroI64::new(1).unwrap();

impl Rational {
    pub const ZERO: Self = Self(Small(0, UNIT));
    pub const ONE: Self = Self(Small(1, UNIT));
    pub const MINUS_ONE: Self = Self(Small(-1, UNIT));

    fn small(numerator: i64, denominator: i64) -> Option<Self> {
        let denominator = NonZeroI64::new(denominator).filter(|_| numerator != i64::MIN)?;
        Some(Self(Small(numerator, denominator)))
    }

    /// `numerator / denominator`, for a positive denominator.
    #[inline]
    fn reduced(numerator: i128, denominator: i128) -> Self {
        let fitted = match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(n), Ok(1)) => Self::small(n, 1),
            (Ok(n), Ok(d)) => {
                let (mut divisor, mut rest) = (d.unsigned_abs(), n.unsigned_abs());
                while rest != 0 {
                    (divisor, rest) = (rest, divisor % rest);
                }
                Self::small(n / divisor as i64, d / divisor as i64)
            }
            _ => None,
        };
        fitted.unwrap_or_else(|| Self::lowest((numerator.into(), denominator.into())))
    }

    /// By Euclid's algorithm. That of `BigRational` takes a step for each bit, also when the denominator is 1.
    fn lowest((above, below): (BigInt, BigInt)) -> Self {
        if below.bits() == 1 && below > BigInt::ZERO {
            return BigRational::new_raw(above, below).into();
        }
        let (mut divisor, mut rest) = (below.magnitude().clone(), above.magnitude() % below.magnitude());
        while rest.bits() > 0 {
            (rest, divisor) = (divisor % &rest, rest);
        }
        let divisor = BigInt::from_biguint(below.sign(), divisor);
        BigRational::new_raw(above / &divisor, below / &divisor).into()
    }

    /// Numerator and denominator, if they are machine integers.
    #[inline]
    pub fn parts(&self) -> Option<(i128, i128)> {
        match self.0 {
            Small(n, d) => Some((n.into(), d.get().into())),
            Big(_) => None,
        }
    }

    pub fn to_big(&self) -> BigRational {
        match &self.0 {
            Small(n, d) => BigRational::new_raw((*n).into(), d.get().into()),
            Big(big) => (**big).clone(),
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0, _))
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small(n, _) => *n < 0,
            Big(big) => *big.numer() < BigInt::ZERO,
        }
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Small(_, d) => *d == UNIT,
            Big(big) => big.is_integer(),
        }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Small(n, d) => n.div_euclid(d.get()).into(),
            Big(big) => big.floor().into(),
        }
    }

    /// The greatest rational of which both are integer multiples; zero for two zeros.
    pub fn gcd(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return (self + other).abs();
        }
        let denominator: Self = match (self / other).0 {
            Small(_, d) => d.get().into(),
            Big(big) => BigRational::from(big.into_raw().1).into(),
        };
        (other / &denominator).abs()
    }

    /// The size in 64-bit words, which is what arithmetic on the number costs.
    #[inline]
    pub fn words(&self) -> usize {
        match &self.0 {
            Small(..) => 1,
            Big(big) => 2 + ((big.numer().bits() + big.denom().bits()) / 64) as usize,
        }
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        Self::reduced(value.into(), 1)
    }
}

impl From<BigRational> for Rational {
    fn from(big: BigRational) -> Self {
        let parts = i64::try_from(big.numer()).ok().zip(i64::try_from(big.denom()).ok());
        parts.and_then(|(n, d)| Self::small(n, d)).unwrap_or_else(|| Self(Big(Box::new(big))))
    }
}

/// Implements an operator from its formula on `a/b` and `c/d`.
macro_rules! operator {
    ($trait:ident, $method:ident, |$a:ident, $b:ident, $c:ident, $d:ident| $fraction:expr) => {
        impl ops::$trait for &Rational {
            type Output = Rational;
            #[inline]
            fn $method(self, other: Self) -> Rational {
                #[cold]
                fn big(left: &Rational, right: &Rational) -> Rational {
                    let ((ref $a, ref $b), (ref $c, ref $d)) = (left.to_big().into_raw(), right.to_big().into_raw());
                    Rational::lowest($fraction)
                }
                let (Some(($a, $b)), Some(($c, $d))) = (self.parts(), other.parts()) else { return big(self, other) };
                let (above, below) = $fraction;
                if below < 0 { Rational::reduced(-above, -below) } else { Rational::reduced(above, below) }
            }
        }
    };
}
operator!(Add, add, |a, b, c, d| (a * d + c * b, b * d));
operator!(Sub, sub, |a, b, c, d| (a * d - c * b, b * d));
operator!(Mul, mul, |a, b, c, d| (a * c, b * d));
operator!(Div, div, |a, b, c, d| (a * d, b * c));

impl ops::Neg for &Rational {
    type Output = Rational;
    #[inline]
    fn neg(self) -> Rational {
        match &self.0 {
            Small(n, d) => Rational(Small(-n, *d)),
            Big(big) => (-&**big).into(),
        }
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if let (Some((a, b)), Some((c, d))) = (self.parts(), other.parts()) {
            return (a * d).cmp(&(c * b));
        }
        let ((a, b), (c, d)) = (self.to_big().into_raw(), other.to_big().into_raw());
        (a * d).cmp(&(c * b))
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Small(n, UNIT) => n.fmt(out),
            Small(n, d) => write!(out, "{n}/{d}"),
            Big(big) => big.fmt(out),
        }
    }
}

/// Reads `-?digits(/digits)?`.
impl FromStr for Rational {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        for digits in [numerator.strip_prefix('-').unwrap_or(numerator), denominator] {
            if digits.len() > MAX_DIGITS {
                return Err(format!("a number has more than {MAX_DIGITS} digits, which is the limit"));
            }
            if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(format!("{text:?} is not a number such as \"7\" or \"-3/4\""));
            }
        }
        if denominator.bytes().all(|byte| byte == b'0') {
            return Err(format!("{text:?} has a zero denominator"));
        }
        match (numerator.parse::<i64>(), denominator.parse::<i64>()) {
            (Ok(n), Ok(d)) => Ok(Self::reduced(n.into(), d.into())),
            _ => text.parse::<BigRational>().map(Self::from).map_err(|error| error.to_string()),
        }
    }
}
