//! C's literals and binary operators on mathematical integers.

use super::{Builder, unsupported};
use crate::forms::{Form, FormExt, Rational};
use crate::shared::body::{bounded, integer, too_long};
use crate::shared::formula::Comparison;
use crate::shared::{MAX_DIGITS, Read, fail};
use lang_c::ast::{BinaryOperator as C, Constant, IntegerBase, IntegerSize};
use num_bigint::BigInt;

const MAX_MASK: i64 = i64::MAX / 2;

pub enum Operator {
    Arithmetic,
    Compare(Comparison),
    /// The right operand is skipped if the left one has this truth value.
    ShortCircuit {
        on: bool,
    },
    /// With the operator that combines the old value, or `Assign` itself.
    Assign(C),
    Index,
}

pub fn classify(operator: &C) -> Operator {
    match operator {
        C::Index => Operator::Index,
        C::Multiply | C::Divide | C::Modulo | C::Plus | C::Minus | C::ShiftLeft | C::ShiftRight => Operator::Arithmetic,
        C::BitwiseAnd | C::BitwiseXor | C::BitwiseOr => Operator::Arithmetic,
        C::Less => Operator::Compare(Comparison::Less),
        C::Greater => Operator::Compare(Comparison::Greater),
        C::LessOrEqual => Operator::Compare(Comparison::AtMost),
        C::GreaterOrEqual => Operator::Compare(Comparison::AtLeast),
        C::Equals => Operator::Compare(Comparison::Equal),
        C::NotEquals => Operator::Compare(Comparison::Unequal),
        C::LogicalAnd => Operator::ShortCircuit { on: false },
        C::LogicalOr => Operator::ShortCircuit { on: true },
        C::Assign => Operator::Assign(C::Assign),
        C::AssignMultiply => Operator::Assign(C::Multiply),
        C::AssignDivide => Operator::Assign(C::Divide),
        C::AssignModulo => Operator::Assign(C::Modulo),
        C::AssignPlus => Operator::Assign(C::Plus),
        C::AssignMinus => Operator::Assign(C::Minus),
        C::AssignShiftLeft => Operator::Assign(C::ShiftLeft),
        C::AssignShiftRight => Operator::Assign(C::ShiftRight),
        C::AssignBitwiseAnd => Operator::Assign(C::BitwiseAnd),
        C::AssignBitwiseXor => Operator::Assign(C::BitwiseXor),
        C::AssignBitwiseOr => Operator::Assign(C::BitwiseOr),
    }
}

pub fn literal(constant: &Constant, offset: usize) -> Read<Rational> {
    let numeral = match constant {
        Constant::Integer(numeral) => numeral,
        Constant::Float(_) => return unsupported(offset, "a floating-point number"),
        Constant::Character(text) => {
            return match text.as_bytes() {
                [b'\'', plain @ b' '..=b'~', b'\''] => Ok(i64::from(*plain).into()),
                b"'\\n'" => Ok(10.into()),
                b"'\\0'" => Ok(0.into()),
                _ => unsupported(offset, &format!("the character {text}")),
            };
        }
    };
    let radix = match numeral.base {
        IntegerBase::Decimal => 10,
        IntegerBase::Octal => 8,
        IntegerBase::Hexadecimal => 16,
        IntegerBase::Binary => 2,
    };
    let digits = Some(numeral.number.as_bytes()).filter(|digits| digits.len() <= MAX_DIGITS);
    let Some(value) = digits.and_then(|digits| BigInt::parse_bytes(digits, radix)) else {
        return too_long(offset);
    };
    // C gives an unsigned type to a literal that is not decimal and just fills one.
    let fills = value.bits() >= 64 || (value.bits() == 32 && numeral.suffix.size != IntegerSize::LongLong);
    if numeral.suffix.unsigned || numeral.suffix.imaginary || (radix != 10 && fills) {
        return unsupported(offset, "an `unsigned` literal");
    }
    integer(&value.to_string(), offset)
}

impl Builder<'_> {
    pub fn calculate(&mut self, operator: &C, left: &Form, right: &Form, offset: usize) -> Read<Form> {
        self.system.budget.spend(left.cost() + right.cost())?;
        let small = |form: &Form| form.constant.parts().filter(|_| form.is_constant()).map(|parts| parts.0 as i64);
        let body = &mut self.pending;
        let value = match (operator, small(left), small(right)) {
            (C::Plus, ..) => left + right,
            (C::Minus, ..) => left - right,
            (C::Multiply, ..) => body.multiply(left, right, offset)?,
            (C::Divide | C::Modulo, _, Some(0)) => return fail(offset, "division by zero"),
            (C::Divide, ..) if right.is_constant() => body.truncated_quotient(left, &right.constant),
            (C::Modulo, ..) if right.is_constant() => {
                left.add_scaled(&-&right.constant, &body.truncated_quotient(left, &right.constant))
            }
            (C::Divide, ..) => body.truncated_division(left, right).0,
            (C::Modulo, ..) => body.truncated_division(left, right).1,
            (C::ShiftLeft, _, Some(bits @ 0..63)) => left.scaled(&(1 << bits).into()),
            (C::ShiftRight, _, Some(bits @ 0..63)) => body.euclidean_quotient(left, &(1 << bits).into()),
            (C::BitwiseAnd, Some(a), Some(b)) => Form::integer(a & b),
            (C::BitwiseOr, Some(a), Some(b)) => Form::integer(a | b),
            (C::BitwiseXor, Some(a), Some(b)) => Form::integer(a ^ b),
            (C::BitwiseAnd, Some(_), None) if !right.is_constant() => {
                return self.calculate(operator, right, left, offset);
            }
            // In two's complement, a mask of low bits takes the Euclidean remainder.
            (C::BitwiseAnd, _, Some(mask @ 0..=MAX_MASK)) if mask & (mask + 1) == 0 => {
                left.add_scaled(&(-mask - 1).into(), &body.euclidean_quotient(left, &(mask + 1).into()))
            }
            _ => body.unknown("bits"),
        };
        bounded(value, offset)
    }
}
