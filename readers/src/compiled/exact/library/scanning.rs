//! `scanf` and its kin, for formats with spaces, plain characters, `%d`, `%u`, `%c`, `%s` and `%n`.

use super::streams::Source;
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
                    let length = format.iter().take_while(|it| it.is_ascii_digit() || **it == b'l').count() + 1;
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
        } else if conversion != b"c" {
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
            [b's'] => self.scan_word(reader, target, u64::MAX),
            [digits @ .., b's'] => match String::from_utf8_lossy(digits).parse() {
                Ok(width @ 1..) => self.scan_word(reader, target, width),
                _ => unmodelled("this width of a format"),
            },
            _ => unmodelled("this conversion of a format"),
        }
    }

    fn scan_integer(&mut self, reader: &mut Reader, target: Value, scalar: Scalar) -> Run<Matched> {
        let mut bytes = Vec::new();
        if self.take_byte(reader, b'-')? {
            bytes.push(Value::number(b'-'.into()));
        } else {
            self.take_byte(reader, b'+')?;
        }
        while let Some(digit) = self.take_if(reader, |machine, byte, part| machine.is_among(byte, b'0'..=b'9', part))? {
            bytes.push(digit);
        }
        let mut text = |_: &mut Self, index: u64| Ok(bytes.get(index as usize).copied().unwrap_or(Value::ZERO));
        let (number, 1..) = self.integer(&mut text, 10)? else { return Ok(Matched::No) };
        let number = self.truncate(number, 64, scalar.bits())?;
        self.store(target, scalar, number).map(|()| Matched::Yes)
    }

    fn scan_word(&mut self, reader: &mut Reader, target: Value, width: u64) -> Run<Matched> {
        let is_in_word = |machine: &mut Self, byte, part| Ok(!machine.is_of_class(byte, "isspace", part)?);
        let mut length = 0;
        while length < width
            && let Some(byte) = self.take_if(reader, is_in_word)?
        {
            self.set_byte_at(target, length, byte)?;
            length += 1;
        }
        self.set_byte_at(target, length, Value::ZERO).map(|()| Matched::Yes)
    }
}
