//! `scanf` and its kin, for formats with spaces, plain characters, `%d`, `%u`, `%c`, `%s`, `%n`, `%f` for whole numbers, and
//! sets of bytes without ranges.

use super::sources::Source;
use super::{Modelled, part_for};
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::inputs::Channel;
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::value::Value;
use crate::compiled::exact::{Run, Stop, unmodelled};

/// What is scanned.
struct Reader {
    from: Origin,
    /// The byte that was looked at and not taken. `Some(None)` is the end.
    ahead: Option<Option<Value>>,
    taken: u64,
}

enum Origin {
    Stream(Source),
    Text(Value),
}

/// How one directive has fared.
enum Matched {
    Yes,
    No,
    EndOfInput,
}

impl Machine<'_, '_> {
    pub(super) fn scanning_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        let (from, format, targets) = match (name, arguments) {
            ("scanf", [format, targets @ ..]) => {
                let stream = self.standard_stream(0);
                (Origin::Stream(self.source(stream, Channel::Buffered)?), format, targets)
            }
            ("fscanf", [stream, format, targets @ ..]) => {
                (Origin::Stream(self.source(*stream, Channel::Buffered)?), format, targets)
            }
            ("sscanf", [text, format, targets @ ..]) => {
                self.length(*text, Value::number(u64::MAX))?;
                (Origin::Text(*text), format, targets)
            }
            _ => return Ok(None),
        };
        let mut reader = Reader { from, ahead: None, taken: 0 };
        let format = self.fixed_text(*format)?;
        let result = self.scan(&mut reader, &format, targets)?;
        if let (Origin::Stream(source), Some(Some(byte))) = (reader.from, reader.ahead) {
            self.put_back(source, byte)?;
        }
        Ok(Some(Value::int(result)))
    }

    fn look_ahead(&mut self, reader: &mut Reader) -> Run<Option<Value>> {
        let next = match (reader.ahead, &reader.from) {
            (Some(ahead), _) => ahead,
            (None, Origin::Stream(source)) => self.next_byte(*source)?,
            (None, Origin::Text(text)) => {
                let byte = self.byte_at(*text, reader.taken)?;
                (!self.is_zero(byte, part_for(reader.taken, 4))?).then_some(byte)
            }
        };
        Ok(*reader.ahead.insert(next))
    }

    /// The next byte, if it passes a test.
    fn take_if(
        &mut self,
        reader: &mut Reader,
        test: impl Fn(&mut Self, Value, u32) -> Run<bool>,
    ) -> Run<Option<Value>> {
        match self.look_ahead(reader)? {
            Some(byte) if test(self, byte, part_for(reader.taken, 5))? => {
                reader.ahead = None;
                reader.taken += 1;
                Ok(Some(byte))
            }
            _ => Ok(None),
        }
    }

    fn take_byte(&mut self, reader: &mut Reader, wanted: u8) -> Run<bool> {
        let is_wanted = |machine: &mut Self, byte, part| {
            machine.is_equal(byte, Value::number(wanted.into()), part + 128 * u32::from(wanted))
        };
        Ok(self.take_if(reader, is_wanted)?.is_some())
    }

    fn skip_spaces(&mut self, reader: &mut Reader) -> Run {
        while self.take_if(reader, |machine, byte, part| machine.is_of_class(byte, "isspace", part + 1))?.is_some() {}
        Ok(())
    }

    fn scan(&mut self, reader: &mut Reader, mut format: &[u8], targets: &[Value]) -> Run<i32> {
        let (mut targets, mut count) = (targets.iter(), 0);
        while let Some((&byte, rest)) = format.split_first() {
            format = rest;
            let matched = match byte {
                b' ' | 9..=13 => self.skip_spaces(reader).map(|()| Matched::Yes)?,
                b'%' => {
                    let mut length = format.iter().take_while(|it| it.is_ascii_digit() || **it == b'l').count() + 1;
                    if format.get(length - 1) == Some(&b'[') {
                        length = format.iter().position(|&it| it == b']').unwrap_or(format.len()) + 1;
                    }
                    let Some((conversion, rest)) = format.split_at_checked(length) else {
                        return unmodelled("this format");
                    };
                    format = rest;
                    let target = *targets.next().ok_or(Stop::Undefined("a format without its argument"))?;
                    let matched = self.convert(reader, conversion, target)?;
                    count += i32::from(matches!(matched, Matched::Yes) && conversion != b"n");
                    matched
                }
                _ if self.look_ahead(reader)?.is_none() => Matched::EndOfInput,
                _ if self.take_byte(reader, byte)? => Matched::Yes,
                _ => Matched::No,
            };
            match matched {
                Matched::Yes => {}
                Matched::EndOfInput if count == 0 => return Ok(-1),
                _ => break,
            }
        }
        Ok(count)
    }

    fn convert(&mut self, reader: &mut Reader, conversion: &[u8], target: Value) -> Run<Matched> {
        if conversion == b"n" {
            return self.store(target, Scalar::INT, Value::int(reader.taken as i32)).map(|()| Matched::Yes);
        } else if conversion != b"c" && !conversion.ends_with(b"]") {
            self.skip_spaces(reader)?;
        }
        if self.look_ahead(reader)?.is_none() {
            return Ok(Matched::EndOfInput);
        }
        match conversion {
            b"c" => {
                let byte = self.take_if(reader, |_, _, _| Ok(true))?.unwrap_or(Value::UNKNOWN);
                self.store(target, Scalar::BYTE, byte).map(|()| Matched::Yes)
            }
            b"d" | b"u" => self.scan_integer(reader, target, Scalar::INT),
            b"ld" | b"lu" | b"lld" | b"llu" => self.scan_integer(reader, target, Scalar::LONG),
            b"f" | b"g" => self.scan_float(reader, target, Scalar::Float(32)),
            b"lf" | b"lg" => self.scan_float(reader, target, Scalar::Float(64)),
            _ => {
                let (digits, rest) =
                    conversion.split_at(conversion.iter().take_while(|it| it.is_ascii_digit()).count());
                let width = String::from_utf8_lossy(digits).parse().ok().filter(|&width| width > 0).unwrap_or(u64::MAX);
                match rest {
                    b"s" => self.scan_bytes(reader, target, width, b" \t\n\x0B\x0C\r", false),
                    [b'[', b'^', set @ .., b']'] if is_plain(set) => self.scan_bytes(reader, target, width, set, false),
                    [b'[', set @ .., b']'] if is_plain(set) => self.scan_bytes(reader, target, width, set, true),
                    _ => unmodelled("this conversion of a format"),
                }
            }
        }
    }

    /// Libraries differ in what they take of a text that only begins as a number does, so this knows only plain digits.
    fn scan_float(&mut self, reader: &mut Reader, target: Value, scalar: Scalar) -> Run<Matched> {
        let digits = self.take_digits(reader)?;
        for &special in b"+-.eExXiInN" {
            if self.take_byte(reader, special)? {
                return unmodelled("this number in a text");
            }
        }
        let mut text = |_: &mut Self, index: u64| Ok(digits.get(index as usize).copied().unwrap_or(Value::ZERO));
        let (number, 1..) = self.decimal(&mut text, scalar.bits())? else { return Ok(Matched::No) };
        self.store(target, scalar, number).map(|()| Matched::Yes)
    }

    fn take_digits(&mut self, reader: &mut Reader) -> Run<Vec<Value>> {
        let mut digits = Vec::new();
        while let Some(digit) = self.take_if(reader, |machine, byte, part| machine.is_among(byte, b'0'..=b'9', part))? {
            digits.push(digit);
        }
        Ok(digits)
    }

    fn scan_integer(&mut self, reader: &mut Reader, target: Value, scalar: Scalar) -> Run<Matched> {
        let mut bytes = Vec::new();
        if self.take_byte(reader, b'-')? {
            bytes.push(Value::number(b'-'.into()));
        } else {
            self.take_byte(reader, b'+')?;
        }
        bytes.extend(self.take_digits(reader)?);
        let mut text = |_: &mut Self, index: u64| Ok(bytes.get(index as usize).copied().unwrap_or(Value::ZERO));
        let (number, 1..) = self.integer(&mut text, 10)? else { return Ok(Matched::No) };
        let number = self.truncate(number, 64, scalar.bits())?;
        self.store(target, scalar, number).map(|()| Matched::Yes)
    }

    /// At most so many that are in a set, or else are not.
    fn scan_bytes(
        &mut self,
        reader: &mut Reader,
        target: Value,
        width: u64,
        set: &[u8],
        are_in_set: bool,
    ) -> Run<Matched> {
        let is_wanted = |machine: &mut Self, byte, part| {
            for &member in set {
                if machine.is_equal(byte, Value::number(member.into()), part + 128 * u32::from(member))? {
                    return Ok(are_in_set);
                }
            }
            Ok(!are_in_set)
        };
        let mut length = 0;
        while length < width
            && let Some(byte) = self.take_if(reader, is_wanted)?
        {
            self.set_byte_at(target, length, byte)?;
            length += 1;
        }
        if length == 0 { Ok(Matched::No) } else { self.set_byte_at(target, length, Value::ZERO).map(|()| Matched::Yes) }
    }
}

fn is_plain(set: &[u8]) -> bool {
    !set.is_empty() && !set.contains(&b'-') && set != b"^"
}
