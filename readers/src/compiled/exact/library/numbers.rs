//! Numbers from text, and the functions of `math.h` and `stdlib.h` whose results are exact.

use super::{Modelled, part_for};
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::operation::{FloatOperator, Operator, bits_of};
use crate::compiled::exact::value::{Value, mask};
use crate::compiled::exact::{Run, Stop, unmodelled};

/// A longer number might not fit, and sets `errno`.
const MAX_DIGITS: u64 = 15;

/// Gives the byte at an index.
pub type Text<'t, 'm, 'a> = &'t mut dyn FnMut(&mut Machine<'m, 'a>, u64) -> Run<Value>;

impl<'m, 'a> Machine<'m, 'a> {
    pub(super) fn number_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        Ok(Some(match (name, arguments) {
            ("strtol" | "strtoll" | "strtoul" | "strtoull", &[text, end, base]) => {
                let base = self.fix(base)?;
                let (number, length) = self.integer(&mut |machine, index| machine.byte_at(text, index), base)?;
                self.set_end(end, text, length).map(|()| number)?
            }
            ("atoi" | "atol" | "atoll", &[text]) => {
                let (number, _) = self.integer(&mut |machine, index| machine.byte_at(text, index), 10)?;
                if name == "atoi" { self.truncate(number, 64, 32)? } else { number }
            }
            ("strtod" | "strtof", &[text, end]) => self.float(text, end, if name == "strtof" { 32 } else { 64 })?,
            ("atof", &[text]) => self.float(text, Value::ZERO, 64)?,
            ("abs", &[number]) => self.magnitude(number, 32)?,
            ("labs" | "llabs", &[number]) => self.magnitude(number, 64)?,
            ("ntohl" | "htonl", &[number]) => self.compute(Operator::SwapBytes.on(32), number, Value::ZERO)?,
            ("ntohs" | "htons", &[number]) => self.compute(Operator::SwapBytes.on(16), number, Value::ZERO)?,
            _ => match name.strip_suffix('f') {
                Some(of_double) => return self.float_function(of_double, 32, arguments),
                None => return self.float_function(name, 64, arguments),
            },
        }))
    }

    pub(super) fn float_function(&mut self, name: &str, bits: u8, arguments: &[Value]) -> Modelled {
        let (operator, second) = match (name, arguments) {
            ("fabs", [_]) => (Operator::And, Value::number(mask(bits - 1))),
            ("floor", [_]) => (Operator::Float(FloatOperator::Floor), Value::ZERO),
            ("ceil", [_]) => (Operator::Float(FloatOperator::Ceiling), Value::ZERO),
            ("trunc", [_]) => (Operator::Float(FloatOperator::Truncate), Value::ZERO),
            ("round", [_]) => (Operator::Float(FloatOperator::Round), Value::ZERO),
            ("sqrt", [_]) => (Operator::Float(FloatOperator::Root), Value::ZERO),
            ("fmod", &[_, divisor]) => (Operator::Float(FloatOperator::Remainder), divisor),
            _ => return Ok(None),
        };
        if matches!(name, "sqrt" | "fmod") {
            let errno = self.errno()?;
            self.store(errno, Scalar::INT, Value::UNKNOWN)?;
        }
        self.compute(operator.on(bits), arguments[0], second).map(Some)
    }

    pub(super) fn magnitude(&mut self, number: Value, bits: u8) -> Run<Value> {
        if !self.is_negative(number, bits)? {
            return Ok(number);
        }
        self.rule_out_overflow(Operator::Subtract.on(bits), Value::ZERO, number)?;
        self.compute(Operator::Subtract.on(bits), Value::ZERO, number)
    }

    fn set_end(&mut self, end: Value, text: Value, length: u64) -> Run {
        if self.is_zero(end, 0)? {
            return Ok(());
        }
        let after = self.moved(text, length as i64)?;
        self.store(end, Scalar::Pointer, after)
    }

    fn is_byte(&mut self, text: Text<'_, 'm, 'a>, index: u64, wanted: u8) -> Run<bool> {
        let mut byte = text(self, index)?;
        if wanted.is_ascii_lowercase() {
            byte = self.compute(Operator::Or.on(32), byte, Value::number(0x20))?;
        }
        self.is_equal(byte, Value::number(wanted.into()), part_for(index, 0) + 128 * u32::from(wanted))
    }

    /// The index after any spaces and a sign, and whether that is a minus.
    fn after_sign(&mut self, text: Text<'_, 'm, 'a>) -> Run<(u64, bool)> {
        let mut index = 0;
        loop {
            let byte = text(self, index)?;
            if !self.is_of_class(byte, "isspace", part_for(index, 1))? {
                break;
            }
            index += 1;
        }
        let is_negative = self.is_byte(text, index, b'-')?;
        Ok((index + u64::from(is_negative || self.is_byte(text, index, b'+')?), is_negative))
    }

    /// The value of a digit in a base up to 16.
    fn digit(&mut self, text: Text<'_, 'm, 'a>, index: u64, base: u8) -> Run<Option<Value>> {
        let byte = text(self, index)?;
        if self.is_among(byte, b'0'..=b'0' + base.min(10) - 1, part_for(index, 2))? {
            return self.compute(Operator::Subtract.on(32), byte, Value::number(b'0'.into())).map(Some);
        }
        let letter = self.compute(Operator::Or.on(32), byte, Value::number(0x20))?;
        if base <= 10 || !self.is_among(letter, b'a'..=b'a' + base - 11, part_for(index, 3))? {
            return Ok(None);
        }
        self.compute(Operator::Subtract.on(32), letter, Value::number(u64::from(b'a') - 10)).map(Some)
    }

    /// As `strtol` reads it: the number, and the bytes that it takes, which are none if there is no number.
    pub(super) fn integer(&mut self, text: Text<'_, 'm, 'a>, base: u64) -> Run<(Value, u64)> {
        let Ok(mut base @ (0 | 2..=16)) = u8::try_from(base) else { return unmodelled("a base above 16") };
        let (mut index, is_negative) = self.after_sign(text)?;
        if matches!(base, 0 | 16) && self.is_byte(text, index, b'0')? {
            if self.is_byte(text, index + 1, b'x')? {
                self.digit(text, index + 2, 16)?.ok_or(Stop::Unmodelled("`0x` without digits".into()))?;
                (index, base) = (index + 2, 16);
            }
            base = base.max(8);
        }
        let (base, first) = (if base == 0 { 10 } else { base }, index);
        let mut number = Value::ZERO;
        while let Some(digit) = self.digit(text, index, base)? {
            if index - first >= MAX_DIGITS {
                return unmodelled("so long a number");
            }
            number = self.compute(Operator::Multiply.on(64), number, Value::number(base.into()))?;
            number = self.compute(Operator::Add.on(64), number, digit)?;
            index += 1;
        }
        if is_negative {
            number = self.compute(Operator::Subtract.on(64), Value::ZERO, number)?;
        }
        Ok((number, if index == first { 0 } else { index }))
    }

    fn after_digits(&mut self, text: Text<'_, 'm, 'a>, mut index: u64) -> Run<u64> {
        while self.digit(text, index, 10)?.is_some() {
            index += 1;
        }
        Ok(index)
    }

    /// The bytes that a decimal number takes.
    fn float_length(&mut self, text: Text<'_, 'm, 'a>) -> Run<u64> {
        let (first, _) = self.after_sign(text)?;
        let whole = self.after_digits(text, first)?;
        for letter in if whole == first { &b"in"[..] } else { b"x" } {
            if self.is_byte(text, whole, *letter)? {
                return unmodelled("an infinity, a NaN or a hexadecimal number in a text");
            }
        }
        let has_point = self.is_byte(text, whole, b'.')?;
        let end = if has_point { self.after_digits(text, whole + 1)? } else { whole };
        if end - first == u64::from(has_point) {
            return Ok(0);
        } else if !self.is_byte(text, end, b'e')? {
            return Ok(end);
        }
        let exponent = end + 1 + u64::from(self.is_byte(text, end + 1, b'-')? || self.is_byte(text, end + 1, b'+')?);
        let after = self.after_digits(text, exponent)?;
        Ok(if after == exponent { end } else { after })
    }

    fn float(&mut self, text: Value, end: Value, bits: u8) -> Run<Value> {
        let (number, length) = self.decimal(&mut |machine, index| machine.byte_at(text, index), bits)?;
        self.set_end(end, text, length).map(|()| number)
    }

    /// As `strtod` reads it: a float of so many bits, and the bytes that it takes.
    pub(super) fn decimal(&mut self, text: Text<'_, 'm, 'a>, bits: u8) -> Run<(Value, u64)> {
        let length = self.float_length(text)?;
        let mut written = String::new();
        for index in 0..length {
            let byte = text(self, index)?;
            written.push(char::from(self.fix(byte)? as u8));
        }
        let written = written.trim_start_matches(|it: char| it <= ' ');
        let (narrow, wide) = (written.parse().unwrap_or(0.0f32), written.parse().unwrap_or(0.0f64));
        let (number, is_normal) =
            if bits == 32 { (narrow.into(), narrow.is_normal()) } else { (wide, wide.is_normal()) };
        let digits = written.split(['e', 'E']).next().unwrap_or_default();
        if !is_normal && digits.contains(|digit: char| ('1'..='9').contains(&digit)) {
            return unmodelled("a number that is out of range");
        }
        Ok((Value::number(bits_of(number, bits)), length))
    }
}
