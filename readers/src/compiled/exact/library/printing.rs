//! `printf` and its kin. What goes to a stream is only checked. What goes to memory may have integers, characters and
//! strings, with a width.

use super::Modelled;
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::operation::{Operator, Sign};
use crate::compiled::exact::value::{Value, mask};
use crate::compiled::exact::{Run, Stop, unmodelled};

/// A wider field is not modelled.
const MAX_WIDTH: usize = 4096;

enum Arguments<'v> {
    Given(std::slice::Iter<'v, Value>),
    /// The address of the next.
    Listed(Value),
}

/// What stands between a `%` and its letter.
struct Conversion {
    flags: String,
    width: usize,
    precision: Option<Value>,
    bits: u8,
    letter: u8,
}

impl Machine<'_, '_> {
    pub(super) fn printing_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        let stem = name.strip_prefix('v').unwrap_or(name);
        let before = match stem {
            "printf" => 0,
            "fprintf" | "sprintf" => 1,
            "snprintf" => 2,
            _ => return Ok(None),
        };
        let Some((target, [format, rest @ ..])) = arguments.split_at_checked(before) else { return Ok(None) };
        let mut further = Arguments::Given(rest.iter());
        if let ([list], true) = (rest, stem != name) {
            let field = self.moved(*list, 8)?;
            further = Arguments::Listed(self.load(field, Scalar::Pointer)?);
        }
        if !stem.starts_with('s') {
            let stream = target.first().copied().unwrap_or_else(|| self.standard_stream(1));
            self.sink(stream)?;
            return self.format(*format, further, false).map(|_| Some(Value::UNKNOWN));
        }
        let text = self.format(*format, further, true)?;
        let room = target.get(1).map_or(Ok(u64::MAX), |&size| self.fix(size))?;
        if let Some(most) = room.checked_sub(1) {
            for (index, &byte) in (0..).zip(text.iter().take(most as usize).chain(&[0])) {
                self.set_byte_at(target[0], index, Value::number(byte.into()))?;
            }
        }
        Ok(Some(Value::int(text.len() as i32)))
    }

    fn next_argument(&mut self, arguments: &mut Arguments) -> Run<Value> {
        match arguments {
            Arguments::Given(rest) => rest.next().copied().ok_or(Stop::Undefined("a format without its argument")),
            Arguments::Listed(address) => {
                let argument = self.load(*address, Scalar::LONG)?;
                *address = self.moved(*address, 8)?;
                Ok(argument)
            }
        }
    }

    /// Unless the text `is_kept`, the run does not depend on the numbers in it.
    fn format(&mut self, format: Value, mut arguments: Arguments, is_kept: bool) -> Run<Vec<u8>> {
        let format = self.fixed_text(format)?;
        let (mut rest, mut text) = (&format[..], Vec::new());
        while let Some((&byte, after)) = rest.split_first() {
            rest = after;
            if byte != b'%' {
                text.push(byte);
                continue;
            }
            let conversion = self.conversion(&mut rest, &mut arguments)?;
            let argument = if conversion.letter == b'%' { Value::ZERO } else { self.next_argument(&mut arguments)? };
            let field = match conversion.letter {
                b'%' => vec![b'%'],
                b's' if conversion.bits == 32 => self.string_field(argument, conversion.precision)?,
                letter if !is_kept && b"diuxXocpfgeG".contains(&letter) => continue,
                _ => number_field(self.fix(argument)?, &conversion)?,
            };
            let padding = if conversion.flags == "0" && conversion.letter != b's' { b'0' } else { b' ' };
            let padding = vec![padding; conversion.width.saturating_sub(field.len())];
            match conversion.flags.as_str() {
                "-" => text.extend([field, padding].concat()),
                "0" if field.first() == Some(&b'-') => text.extend([&field[..1], &padding, &field[1..]].concat()),
                "" | "0" => text.extend([padding, field].concat()),
                _ => return unmodelled("these flags of a format"),
            }
        }
        Ok(text)
    }

    fn conversion(&mut self, rest: &mut &[u8], arguments: &mut Arguments) -> Run<Conversion> {
        let mut take = |set: &[u8]| {
            let (taken, after) = rest.split_at(rest.iter().take_while(|byte| set.contains(byte)).count());
            *rest = after;
            String::from_utf8_lossy(taken).into_owned()
        };
        let flags = take(b"-+ #0");
        let width = take(b"0123456789");
        let precision = match (take(b".").as_str(), take(b"*0123456789").as_str()) {
            ("", "") => None,
            (".", "*") => {
                let precision = self.next_argument(arguments)?;
                self.fix(precision).map(|_| Some(precision))?
            }
            (".", digits) if digits.len() < 5 && !digits.contains('*') => {
                Some(Value::number(digits.parse().unwrap_or(0)))
            }
            _ => return unmodelled("this width of a format"),
        };
        let bits = match take(b"hlzjt").as_str() {
            "" => 32,
            "h" => 16,
            "hh" => 8,
            _ => 64,
        };
        let width = if width.is_empty() { Some(0) } else { width.parse().ok().filter(|&width| width <= MAX_WIDTH) };
        let Some((width, (&letter, after))) = width.zip(rest.split_first()) else { return unmodelled("this format") };
        *rest = after;
        Ok(Conversion { flags, width, precision, bits, letter })
    }

    fn string_field(&mut self, text: Value, precision: Option<Value>) -> Run<Vec<u8>> {
        let limit = match precision {
            Some(precision) => self.compute(Operator::ExtendSign(64).on(32), precision, Value::ZERO)?,
            None => Value::number(u64::MAX),
        };
        let mut bytes = Vec::new();
        for index in 0..self.length(text, limit)? {
            let byte = self.byte_at(text, index)?;
            bytes.push(self.fix(byte)? as u8);
        }
        Ok(bytes)
    }
}

/// Whether `%g` writes a number as an integer.
fn is_small_whole(float: f64, conversion: &Conversion) -> bool {
    let has_six_digits = conversion.precision.is_none_or(|digits| (6..=17).contains(&digits.bits));
    float.fract() == 0.0 && float.abs() < 1e6 && has_six_digits
}

fn number_field(argument: u64, conversion: &Conversion) -> Run<Vec<u8>> {
    let (number, float) = (argument & mask(conversion.bits), f64::from_bits(argument));
    Ok(match conversion.letter {
        b'g' if is_small_whole(float, conversion) => float.to_string().into(),
        _ if conversion.precision.is_some() => return unmodelled("a number with a precision"),
        b'd' | b'i' => Sign::Signed.read(number, conversion.bits).to_string().into(),
        b'u' => number.to_string().into(),
        b'x' => format!("{number:x}").into(),
        b'X' => format!("{number:X}").into(),
        b'o' => format!("{number:o}").into(),
        b'c' if conversion.bits == 32 && conversion.flags != "0" => vec![number as u8],
        _ => return unmodelled("this conversion of a format"),
    })
}
