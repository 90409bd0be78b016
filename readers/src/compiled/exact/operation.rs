//! What is computed from the bits of one or two values. An operation with one operand ignores the second.

use super::value::{mask, signed};
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide(Sign),
    Remainder(Sign),
    ShiftLeft,
    ShiftRight(Sign),
    And,
    Or,
    Xor,
    Compare(Sign, Orderings),
    /// To so many bits.
    ExtendSign(u8),
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    SwapBytes,
    Float(FloatOperator),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FloatOperator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Floor,
    Ceiling,
    Truncate,
    Round,
    Root,
    /// With its result if an operand is not a number.
    Compare(Orderings, bool),
    /// From `float` to `double`, or back.
    Resize,
    /// Each to so many bits.
    FromInteger(Sign, u8),
    ToInteger(Sign, u8),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    Signed,
    Unsigned,
}

impl Sign {
    pub fn read(self, value: u64, bits: u8) -> i128 {
        if self == Self::Signed { signed(value, bits).into() } else { value.into() }
    }

    /// The least and the greatest number.
    pub fn range(self, bits: u8) -> (i128, i128) {
        let count = 1i128 << bits;
        if self == Self::Signed { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
    }
}

/// Those for which a comparison holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Orderings {
    pub less: bool,
    pub equal: bool,
    pub greater: bool,
}

impl Orderings {
    /// By the last two letters of LLVM's predicates.
    pub fn named(name: &str) -> Option<Self> {
        ["eq", "ne", "lt", "le", "gt", "ge"].contains(&name).then_some(Self {
            less: matches!(name, "ne" | "lt" | "le"),
            equal: matches!(name, "eq" | "le" | "ge"),
            greater: matches!(name, "ne" | "gt" | "ge"),
        })
    }

    pub fn admit(self, ordering: Ordering) -> bool {
        match ordering {
            Ordering::Less => self.less,
            Ordering::Equal => self.equal,
            Ordering::Greater => self.greater,
        }
    }

    pub fn is_equality(self) -> bool {
        self.less == self.greater
    }
}

impl Operator {
    pub const EQUAL: Self = Self::Compare(Sign::Unsigned, Orderings { less: false, equal: true, greater: false });
    pub const BELOW: Self = Self::Compare(Sign::Unsigned, Orderings { less: true, equal: false, greater: false });
    pub const LESS: Self = Self::Compare(Sign::Signed, Orderings { less: true, equal: false, greater: false });

    pub fn on(self, bits: u8) -> Operation {
        Operation { operator: self, bits }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Operation {
    pub operator: Operator,
    /// Of the operands: from 1 to 64.
    pub bits: u8,
}

impl Operation {
    pub fn result_bits(self) -> u8 {
        match self.operator {
            Operator::Compare(..) | Operator::Float(FloatOperator::Compare(..)) => 1,
            Operator::ExtendSign(bits)
            | Operator::Float(FloatOperator::FromInteger(_, bits) | FloatOperator::ToInteger(_, bits)) => bits,
            Operator::Float(FloatOperator::Resize) if self.bits == 32 => 64,
            Operator::Float(FloatOperator::Resize) => 32,
            _ => self.bits,
        }
    }

    /// `None` if that is undefined. Sums and products wrap.
    pub fn apply(self, left: u64, right: u64) -> Option<u64> {
        let bits = self.bits;
        let distance = || (right < u64::from(bits)).then_some(right);
        let quotient = |sign: Sign| {
            let quotient = sign.read(left, bits).checked_div(sign.read(right, bits))?;
            (quotient <= sign.range(bits).1).then_some(quotient as u64)
        };
        let result = match self.operator {
            Operator::Add => left.wrapping_add(right),
            Operator::Subtract => left.wrapping_sub(right),
            Operator::Multiply => left.wrapping_mul(right),
            Operator::Divide(sign) => quotient(sign)?,
            Operator::Remainder(sign) => left.wrapping_sub(quotient(sign)?.wrapping_mul(right)),
            Operator::ShiftLeft => left << distance()?,
            Operator::ShiftRight(sign) => (sign.read(left, bits) >> distance()?) as u64,
            Operator::And => left & right,
            Operator::Or => left | right,
            Operator::Xor => left ^ right,
            Operator::Compare(sign, orderings) => {
                orderings.admit(sign.read(left, bits).cmp(&sign.read(right, bits))).into()
            }
            Operator::ExtendSign(_) => signed(left, bits) as u64,
            Operator::CountOnes => left.count_ones().into(),
            Operator::LeadingZeros => (u32::from(bits) - 1).checked_sub(left.checked_ilog2()?)?.into(),
            Operator::TrailingZeros => (left != 0).then(|| left.trailing_zeros())?.into(),
            Operator::SwapBytes => left.swap_bytes() >> (64 - bits),
            Operator::Float(operator) => self.apply_to_floats(operator, left, right)?,
        };
        Some(result & mask(self.result_bits()))
    }

    /// A `float` is computed as a `double` and then rounded, which gives the same for these operations.
    fn apply_to_floats(self, operator: FloatOperator, left_bits: u64, right_bits: u64) -> Option<u64> {
        let (left, right) = (float_of(left_bits, self.bits), float_of(right_bits, self.bits));
        let result = match operator {
            FloatOperator::Add => left + right,
            FloatOperator::Subtract => left - right,
            FloatOperator::Multiply => left * right,
            FloatOperator::Divide => left / right,
            FloatOperator::Remainder => left % right,
            FloatOperator::Floor => left.floor(),
            FloatOperator::Ceiling => left.ceil(),
            FloatOperator::Truncate => left.trunc(),
            FloatOperator::Round => left.round(),
            FloatOperator::Root => left.sqrt(),
            FloatOperator::Resize => left,
            FloatOperator::Compare(orderings, if_unordered) => {
                return Some(left.partial_cmp(&right).map_or(if_unordered, |it| orderings.admit(it)).into());
            }
            FloatOperator::FromInteger(sign, 32) => (sign.read(left_bits, self.bits) as f32).into(),
            FloatOperator::FromInteger(sign, _) => sign.read(left_bits, self.bits) as f64,
            FloatOperator::ToInteger(sign, bits) => {
                let (least, greatest) = sign.range(bits);
                let fits = left.is_finite() && (least..=greatest).contains(&(left as i128));
                return fits.then_some(left as i128 as u64);
            }
        };
        Some(bits_of(result, self.result_bits()))
    }

    /// For a sum, a difference or a product of signed numbers: its value if it did not wrap.
    pub fn unwrapped(self, left: u64, right: u64) -> Option<i128> {
        let [left, right] = [left, right].map(|value| Sign::Signed.read(value, self.bits));
        match self.operator {
            Operator::Add => Some(left + right),
            Operator::Subtract => Some(left - right),
            Operator::Multiply => Some(left * right),
            Operator::ShiftLeft => (0..64).contains(&right).then(|| left << right),
            _ => None,
        }
    }
}

pub fn float_of(value: u64, bits: u8) -> f64 {
    if bits == 32 { f32::from_bits(value as u32).into() } else { f64::from_bits(value) }
}

pub fn bits_of(float: f64, bits: u8) -> u64 {
    if bits == 32 { (float as f32).to_bits().into() } else { float.to_bits() }
}
