//! The values of a dry run, and the operators on them.

use crate::compiled::program::{Operator, Predicate, View, truncated};

/// Wider integers are unknown values, so that no result here overflows.
pub const MAX_BITS: u32 = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    /// Only its low bits count.
    Number(i128),
    /// A region of memory, and an offset.
    Pointer(usize, i64),
    Unknown,
}

impl Value {
    pub fn number(self, bits: u32, view: View) -> Option<i128> {
        if let (Self::Number(number), 1..=MAX_BITS) = (self, bits) { Some(truncated(number, bits, view)) } else { None }
    }
}

/// `None` where C leaves the result undefined. An overflow must not be what ends a run.
pub fn binary(operator: Operator, may_wrap: bool, [a, b]: [Value; 2], bits: u32) -> Option<Value> {
    let view = match operator {
        Operator::Divide(view) | Operator::Remainder(view) | Operator::ShiftRight(view) => view,
        _ => View::Signed,
    };
    let (a, b) = match (a, b, a.number(bits, view).zip(b.number(bits, view))) {
        (.., Some(numbers)) => numbers,
        (Value::Pointer(one, from), Value::Pointer(other, to), _) if one == other && operator == Operator::Subtract => {
            return Some(Value::Number(i128::from(from) - i128::from(to)));
        }
        _ => return Some(Value::Unknown),
    };
    let places = u32::try_from(b).ok().filter(|places| *places < bits);
    let result = match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide(_) => a.checked_div(b)?,
        Operator::Remainder(_) => a.checked_rem(b)?,
        Operator::ShiftLeft => a << places?,
        Operator::ShiftRight(_) => a >> places?,
        Operator::And => a & b,
        Operator::Or => a | b,
        Operator::Xor => a ^ b,
    };
    let may_wrap = operator == Operator::ShiftLeft || (may_wrap && !matches!(operator, Operator::Divide(_)));
    (may_wrap || truncated(result, bits, view) == result).then_some(Value::Number(result))
}

/// `is_inside` says whether a pointer leads to a byte of its region, so that no other region's can equal it.
pub fn compare(predicate: Predicate, bits: u32, [a, b]: [Value; 2], is_inside: impl Fn(Value) -> bool) -> Option<bool> {
    let view = if let Predicate::Less(view) | Predicate::AtMost(view) = predicate { view } else { View::Unsigned };
    let is_apart = |value: Value| is_inside(value) || value.number(bits, view) == Some(0);
    let order = match (a, b, a.number(bits, view).zip(b.number(bits, view))) {
        (.., Some((a, b))) => a.cmp(&b),
        (Value::Pointer(one, a), Value::Pointer(other, b), _) if one == other && view == View::Unsigned => a.cmp(&b),
        _ if is_apart(a) && is_apart(b) && matches!(predicate, Predicate::Equal | Predicate::Unequal) => {
            return Some(predicate == Predicate::Unequal);
        }
        _ => return None,
    };
    Some(match predicate {
        Predicate::Equal => order.is_eq(),
        Predicate::Unequal => order.is_ne(),
        Predicate::Less(_) => order.is_lt(),
        Predicate::AtMost(_) => order.is_le(),
    })
}
