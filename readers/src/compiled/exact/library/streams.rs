//! Streams and descriptors. One that is read is a file with so many bytes. One that is written takes all, or is a socket
//! that is full and does not block. None is both read and written.

use super::Modelled;
use super::sources::{FAILURE, IS_AT_END, MAX_POSITION, POSITION, Source};
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::inputs::{Channel, Place, Role, STREAM_IS_FULL};
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::operation::Operator;
use crate::compiled::exact::value::{Object, Value};
use crate::compiled::exact::{Run, Stop, unmodelled};

const EOF: i32 = -1;
/// The values of `errno` on Linux.
const TRY_AGAIN: i32 = 11;
/// A replay can give each descriptor below this a stream.
const DESCRIPTOR_LIMIT: u64 = 64;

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

    fn read_at(&mut self, descriptor: Value, buffer_and_size: [Value; 2], offset: Value) -> Run<Value> {
        self.demand(Operator::BELOW, offset, Value::number(MAX_POSITION), "a read that may fail")?;
        let mut call = |name, others| self.descriptor_function(name, descriptor, Channel::Descriptor, others);
        let before = call("lseek", [Value::ZERO, Value::number(1)])?;
        call("lseek", [offset, Value::ZERO])?;
        let count = call("read", buffer_and_size)?;
        call("lseek", [before, Value::ZERO]).map(|_| count)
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
