//! Guesses at the leaves that give a term a wanted value. Each guess is tested afterwards, so it may be wrong.

use rankcert_readers::compiled::exact::operation::{FloatOperator, Operation, Operator, Sign, bits_of, float_of};
use rankcert_readers::compiled::exact::value::{mask, signed};

/// Addresses lie above these.
const LARGE_LIMITS: std::ops::Range<u64> = 4096..1 << 48;

/// Which operand is to change.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
}

/// Values for one operand that may give the `wanted` result. It is `own` at present, and the other stays `other`.
pub fn operands_for(operation: Operation, side: Side, wanted: u64, own: u64, other: u64) -> Vec<u64> {
    let Operation { operator, bits } = operation;
    let is_left = side == Side::Left;
    let mut guesses = match operator {
        Operator::Compare(sign, _) => {
            let (least, greatest) = sign.range(bits);
            // Below a large limit, a small value gets further than one just within it.
            let small = [0, 1].into_iter().filter(|_| LARGE_LIMITS.contains(&other));
            small.chain([other, other.wrapping_add(1), other.wrapping_sub(1), greatest as u64, least as u64]).collect()
        }
        Operator::Add => vec![wanted.wrapping_sub(other)],
        Operator::Subtract if is_left => vec![wanted.wrapping_add(other)],
        Operator::Subtract => vec![other.wrapping_sub(wanted)],
        Operator::Multiply if other != 0 => {
            vec![wanted.div_ceil(other), wanted / other, signed(wanted, bits).wrapping_div(signed(other, bits)) as u64]
        }
        Operator::Divide(_) if is_left => vec![wanted.wrapping_mul(other)],
        Operator::Divide(_) => vec![other.checked_div(wanted).unwrap_or(other.wrapping_add(1))],
        Operator::Remainder(_) if is_left => vec![wanted, wanted.wrapping_add(other)],
        Operator::Remainder(_) => vec![other.wrapping_sub(wanted), other.wrapping_add(1)],
        Operator::ShiftLeft if is_left => vec![wanted >> (other % 64), (wanted >> (other % 64)).wrapping_add(1)],
        Operator::ShiftRight(_) if is_left => vec![wanted << (other % 64) | own & mask((other % 64) as u8)],
        Operator::ShiftLeft | Operator::ShiftRight(_) => {
            vec![other.leading_zeros().abs_diff(wanted.leading_zeros()).into()]
        }
        Operator::And => vec![own & !other | wanted & other, wanted],
        Operator::Or => vec![wanted & !other, wanted],
        Operator::Xor => vec![wanted ^ other],
        Operator::ExtendSign(_) => vec![wanted],
        Operator::SwapBytes => vec![wanted.swap_bytes() >> (64 - bits)],
        Operator::Float(float) => floats_for(operation, float, is_left, wanted, other),
        _ => Vec::new(),
    };
    guesses.iter_mut().for_each(|guess| *guess &= mask(bits));
    if operation.result_bits() == 1 {
        let result = |guess: u64| if is_left { operation.apply(guess, other) } else { operation.apply(other, guess) };
        guesses.retain(|&guess| result(guess) == Some(wanted));
    }
    guesses.retain(|&guess| guess != own);
    guesses.dedup();
    guesses
}

fn floats_for(operation: Operation, operator: FloatOperator, is_left: bool, wanted: u64, other: u64) -> Vec<u64> {
    let (result, other) = (float_of(wanted, operation.result_bits()), float_of(other, operation.bits));
    let guesses = match operator {
        FloatOperator::Compare(..) => vec![other, other + 1.0, other - 1.0, 2.0 * other, -2.0 * other],
        FloatOperator::Add => vec![result - other],
        FloatOperator::Subtract if is_left => vec![result + other],
        FloatOperator::Subtract => vec![other - result],
        FloatOperator::Multiply => vec![result / other],
        FloatOperator::Divide if is_left => vec![result * other],
        FloatOperator::Divide => vec![other / result],
        FloatOperator::FromInteger(..) => return vec![result.ceil() as i64 as u64, result.floor() as i64 as u64],
        FloatOperator::ToInteger(sign, bits) => vec![sign.read(wanted, bits) as f64],
        _ => vec![result],
    };
    guesses.into_iter().map(|guess| bits_of(guess, operation.bits)).collect()
}

/// The values at which an integer of so many bits, or a counter compared with it, behaves in a new way.
pub fn extreme_integers(bits: u8) -> Vec<u64> {
    let (least, greatest) = Sign::Signed.range(bits);
    let mut values = vec![256, u64::MAX, greatest as u64, least as u64, 65536];
    values.retain(|&value| value & mask(bits) != 0);
    values.into_iter().map(|value| value & mask(bits)).collect()
}

/// The same for floats: so large that a step is lost in them, and so small that they are lost as one.
pub fn extreme_floats(bits: u8) -> Vec<u64> {
    [1e30, -1e30, 1e-30, f64::INFINITY].map(|value| bits_of(value, bits)).into()
}
