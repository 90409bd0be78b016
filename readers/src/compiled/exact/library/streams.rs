//! Streams and descriptors. One that is read is a file with so many bytes. One that is written takes all, or is a socket
//! that is full and does not block. None is both read and written.

use super::{Modelled, part_for};
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::inputs::{Channel, Place, Role, STREAM_BYTES, STREAM_IS_FULL, STREAM_LENGTH};
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::memory::Fill;
use crate::compiled::exact::operation::Operator;
use crate::compiled::exact::value::{Object, Value};
use crate::compiled::exact::{Run, Stop, unmodelled};

const EOF: i32 = -1;
const FAILURE: Value = Value::number(u64::MAX);
/// The values of `errno` on Linux.
const TRY_AGAIN: i32 = 11;
const INVALID: i32 = 22;
/// A replay can give each descriptor below this a stream.
const DESCRIPTOR_LIMIT: u64 = 64;
/// What `getline` allocates at first.
const FIRST_LINE_BYTES: u64 = 120;
/// Each file system lets a position go so far.
const MAX_POSITION: u64 = 1 << 40;

/// Where the state of a source has its position, whether a read has met its end, and a byte that was put back.
const POSITION: i64 = 0;
const IS_AT_END: i64 = 8;
const PUT_BACK: i64 = 12;
/// Is added to that byte.
const IS_PUT_BACK: u64 = 256;

#[derive(Clone, Copy)]
pub struct Source {
    input: u32,
    state: Value,
}

impl Machine<'_, '_> {
    pub(super) fn stream_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        match (name, arguments) {
            ("getchar", []) => {
                let stream = self.standard_stream(0);
                self.reading_function("getc", stream, &[])
            }
            ("getc" | "fgetc" | "feof" | "clearerr" | "ftell" | "ftello" | "fseek" | "fseeko", [stream, rest @ ..])
            | ("ungetc" | "fgets" | "fread" | "getline", [rest @ .., stream]) => {
                self.reading_function(name, *stream, rest)
            }
            ("fopen" | "fopen64", &[path, mode]) => self.open(path, mode).map(Some),
            ("ferror", [_]) => Ok(Some(Value::ZERO)),
            ("read" | "write" | "lseek", &[descriptor, second, third]) => {
                self.descriptor_function(name, descriptor, Channel::Descriptor, [second, third]).map(Some)
            }
            ("pread" | "pread64", &[descriptor, bytes, size, offset]) => {
                self.read_at(descriptor, [bytes, size], offset).map(Some)
            }
            ("recv" | "send", &[descriptor, bytes, size, flags]) if self.fix(flags)? == 0 => {
                self.descriptor_function(name, descriptor, Channel::Socket, [bytes, size]).map(Some)
            }
            _ => self.writing_function(name, arguments),
        }
    }

    /// Only once, and to read it.
    fn open(&mut self, path: Value, mode: Value) -> Run<Value> {
        let name = self.input_of(path, &Role::Path)?;
        let stream = self.inputs.behind(Place { input: name, offset: 0 });
        if !matches!(&self.fixed_text(mode)?[..], b"r" | b"rb") || self.taken.uses.contains_key(&stream) {
            return unmodelled("this use of a file");
        }
        let stream = Value::start_of(Object::Input(stream));
        self.source(stream, Channel::Buffered).map(|_| stream)
    }

    fn input_of(&mut self, stream: Value, role: &Role) -> Run<u32> {
        self.fix(stream)?;
        let (Some(Object::Input(input)), 0) = (stream.object(), Object::at(stream.bits).1) else {
            self.demand(Operator::BELOW, Value::ZERO, stream, "a stream that is null")?;
            return Err(Stop::Undefined("a use of what is no stream"));
        };
        let origin = self.inputs.origin(input).filter(|origin| origin.input == super::DESCRIPTORS);
        if origin.is_some_and(|origin| matches!((role, origin.offset), (Role::Source(_), 1 | 2))) {
            return unmodelled("a read of standard output");
        }
        self.taken.use_as(input, role)?;
        self.touch(Object::Input(input)).map(|()| input)
    }

    pub(super) fn source(&mut self, stream: Value, channel: Channel) -> Run<Source> {
        let input = self.input_of(stream, &Role::Source(channel))?;
        Ok(Source { input, state: self.hidden_state(input)? })
    }

    pub(super) fn sink(&mut self, stream: Value) -> Run {
        self.input_of(stream, &Role::Sink(Channel::Buffered)).map(drop)
    }

    fn state(&mut self, source: Source, field: i64) -> Run<Value> {
        let address = self.moved(source.state, field)?;
        self.load(address, if field == POSITION { Scalar::LONG } else { Scalar::INT })
    }

    fn set_state(&mut self, source: Source, field: i64, value: Value) -> Run {
        let address = self.moved(source.state, field)?;
        self.store(address, if field == POSITION { Scalar::LONG } else { Scalar::INT }, value)
    }

    fn length_of(&mut self, source: Source) -> Run<Value> {
        self.read((Object::Input(source.input), STREAM_LENGTH), Scalar::Integer(16))
    }

    /// Takes at most so many bytes, and gives the position of the first and their number.
    fn advance(&mut self, source: Source, wanted: Value) -> Run<(u32, Value)> {
        let (position, length) = (self.state(source, POSITION)?, self.length_of(source)?);
        self.demand(Operator::BELOW, wanted, Value::number(MAX_POSITION), "a read of more than any object holds")?;
        let end = self.compute(Operator::Add.on(64), position, wanted)?;
        let mut count = wanted;
        if self.is_below(length, end, 1)? {
            self.set_state(source, IS_AT_END, Value::int(1))?;
            if wanted.bits <= 1 && !self.terms.has(wanted.term) || !self.is_below(position, length, 2)? {
                return Ok((0, Value::ZERO));
            }
            count = self.compute(Operator::Subtract.on(64), length, position)?;
        }
        let end = self.compute(Operator::Add.on(64), position, count)?;
        self.set_state(source, POSITION, end)?;
        Ok((STREAM_BYTES + self.fix(position)? as u32, count))
    }

    /// `None` at the end.
    pub(super) fn next_byte(&mut self, source: Source) -> Run<Option<Value>> {
        self.spend(4)?;
        let put_back = self.state(source, PUT_BACK)?;
        if !self.is_zero(put_back, 0)? {
            self.set_state(source, PUT_BACK, Value::ZERO)?;
            return self.truncate(put_back, 32, 8).map(Some);
        }
        match self.advance(source, Value::number(1))? {
            (_, Value { bits: 0, .. }) => Ok(None),
            (offset, _) => self.read((Object::Input(source.input), offset), Scalar::BYTE).map(Some),
        }
    }

    pub(super) fn put_back(&mut self, source: Source, byte: Value) -> Run {
        self.rule_out_put_back(source)?;
        let marked = self.compute(Operator::Add.on(32), byte, Value::number(IS_PUT_BACK))?;
        self.set_state(source, IS_AT_END, Value::ZERO)?;
        self.set_state(source, PUT_BACK, marked)
    }

    fn rule_out_put_back(&mut self, source: Source) -> Run {
        let put_back = self.state(source, PUT_BACK)?;
        if self.is_zero(put_back, 0)? { Ok(()) } else { unmodelled("this use of a stream after `ungetc`") }
    }

    /// Gives the number of bytes.
    fn read_into(&mut self, source: Source, buffer: Value, wanted: Value) -> Run<Value> {
        self.rule_out_put_back(source)?;
        let (offset, count) = self.advance(source, wanted)?;
        let (target, size) = self.span(buffer, count)?;
        self.copy(target, (Object::Input(source.input), offset), size).map(|()| count)
    }

    /// Gives its length.
    fn read_line(&mut self, source: Source, buffer: Value, size: i64) -> Run<u64> {
        if size < 2 {
            return unmodelled("a line without room");
        }
        let mut length = 0;
        while length + 1 < size as u64
            && let Some(byte) = self.next_byte(source)?
        {
            self.set_byte_at(buffer, length, byte)?;
            length += 1;
            if self.is_equal(byte, Value::number(b'\n'.into()), part_for(length, 3))? {
                break;
            }
        }
        if length == 0 { Ok(0) } else { self.set_byte_at(buffer, length, Value::ZERO).map(|()| length) }
    }

    /// Both are addresses. A line that needs a larger buffer stops the run.
    fn read_whole_line(&mut self, source: Source, buffer_at: Value, size_at: Value) -> Run<Value> {
        let mut buffer = self.load(buffer_at, Scalar::Pointer)?;
        if self.is_zero(buffer, 4)? {
            buffer = self.allocate(Value::number(FIRST_LINE_BYTES), Fill::Unknown)?;
            self.store(buffer_at, Scalar::Pointer, buffer)?;
            self.store(size_at, Scalar::LONG, Value::number(FIRST_LINE_BYTES))?;
        }
        let size = self.load(size_at, Scalar::LONG)?;
        let size = self.fix_signed(size, 64)?;
        match self.read_line(source, buffer, size)? {
            0 => Ok(FAILURE),
            length if length + 2 < size as u64 => Ok(Value::number(length)),
            _ => unmodelled("so long a line"),
        }
    }

    fn read_at(&mut self, descriptor: Value, buffer_and_size: [Value; 2], offset: Value) -> Run<Value> {
        self.demand(Operator::BELOW, offset, Value::number(MAX_POSITION), "a read that may fail")?;
        let mut call = |name, others| self.descriptor_function(name, descriptor, Channel::Descriptor, others);
        let before = call("lseek", [Value::ZERO, Value::number(1)])?;
        call("lseek", [offset, Value::ZERO])?;
        let count = call("read", buffer_and_size)?;
        call("lseek", [before, Value::ZERO]).map(|_| count)
    }

    /// The new position, unless that would be negative.
    fn seek(&mut self, source: Source, distance: Value, whence: Value) -> Run<Option<Value>> {
        self.rule_out_put_back(source)?;
        let from = match self.fix(whence)? {
            0 => Value::ZERO,
            1 => self.state(source, POSITION)?,
            2 => self.length_of(source)?,
            _ => return unmodelled("this kind of seek"),
        };
        let position = self.compute(Operator::Add.on(64), from, distance)?;
        if self.is_negative(position, 64)? {
            return self.set_errno(INVALID).map(|()| None);
        }
        self.demand(Operator::BELOW, position, Value::number(MAX_POSITION), "a seek that may fail")?;
        self.set_state(source, IS_AT_END, Value::ZERO)?;
        self.set_state(source, POSITION, position).map(|()| Some(position))
    }

    fn reading_function(&mut self, name: &str, stream: Value, others: &[Value]) -> Modelled {
        let source = self.source(stream, Channel::Buffered)?;
        Ok(Some(match (name, others) {
            ("getc" | "fgetc", []) => self.next_byte(source)?.unwrap_or(Value::int(EOF)),
            ("feof", []) => self.state(source, IS_AT_END)?,
            ("clearerr", []) => self.set_state(source, IS_AT_END, Value::ZERO).map(|()| Value::UNKNOWN)?,
            ("ftell" | "ftello", []) => self.rule_out_put_back(source).and_then(|()| self.state(source, POSITION))?,
            ("fseek" | "fseeko", &[distance, whence]) => {
                self.seek(source, distance, whence)?.map_or(Value::int(-1), |_| Value::ZERO)
            }
            ("ungetc", &[byte]) if self.is_equal(byte, Value::int(EOF), 0)? => byte,
            ("ungetc", &[byte]) => {
                let byte = self.truncate(byte, 32, 8)?;
                self.put_back(source, byte).map(|()| byte)?
            }
            ("fgets", &[buffer, size]) => {
                let size = self.fix_signed(size, 32)?;
                if self.read_line(source, buffer, size)? == 0 { Value::ZERO } else { buffer }
            }
            ("getline", &[buffer, size]) => self.read_whole_line(source, buffer, size)?,
            ("fread", &[buffer, size, count]) => {
                let wanted = self.product(size, count)?;
                if self.is_zero(wanted, 4)? {
                    return Ok(Some(Value::ZERO));
                }
                let taken = self.read_into(source, buffer, wanted)?;
                self.compute(Operator::Divide(super::Sign::Unsigned).on(64), taken, size)?
            }
            _ => return Ok(None),
        }))
    }

    fn descriptor_function(
        &mut self,
        name: &str,
        descriptor: Value,
        channel: Channel,
        others: [Value; 2],
    ) -> Run<Value> {
        self.demand(Operator::BELOW, descriptor, Value::number(DESCRIPTOR_LIMIT), "a descriptor that is not open")?;
        let number = self.fix(descriptor)? as u32;
        let stream = self.standard_stream(number);
        let [second, third] = others;
        if matches!(name, "write" | "send") {
            let input = self.input_of(stream, &Role::Sink(channel))?;
            self.span(second, third)?;
            let is_full = self.read((Object::Input(input), STREAM_IS_FULL), Scalar::Integer(1))?;
            return match (self.is_zero(third, 1)?, self.decide(is_full, 2)?) {
                (false, true) if number != 2 => self.set_errno(TRY_AGAIN).map(|()| FAILURE),
                (_, false) if channel == Channel::Descriptor => Ok(third),
                _ => unmodelled("this write"),
            };
        }
        let source = self.source(stream, channel)?;
        if name == "lseek" {
            return Ok(self.seek(source, second, third)?.unwrap_or(FAILURE));
        }
        self.read_into(source, second, third)
    }

    fn writing_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        let output = self.standard_stream(1);
        let (stream, result) = match (name, arguments) {
            ("putchar", &[byte]) => (output, self.truncate(byte, 32, 8)?),
            ("putc" | "fputc", &[byte, stream]) => (stream, self.truncate(byte, 32, 8)?),
            ("puts", &[text]) => (output, self.fixed_text(text).map(|_| Value::UNKNOWN)?),
            ("fputs", &[text, stream]) => (stream, self.fixed_text(text).map(|_| Value::int(1))?),
            ("fflush", &[stream]) => (stream, Value::ZERO),
            ("fwrite", &[bytes, size, count, stream]) => {
                let all = self.product(size, count)?;
                self.span(bytes, all)?;
                (stream, if self.is_zero(all, 0)? { Value::ZERO } else { count })
            }
            _ => return Ok(None),
        };
        self.sink(stream).map(|()| Some(result))
    }
}
