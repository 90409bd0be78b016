//! A stream that is read: its position, its end, and a byte that was put back.

use super::part_for;
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::inputs::{STREAM_BYTES, STREAM_LENGTH};
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::memory::Fill;
use crate::compiled::exact::operation::Operator;
use crate::compiled::exact::value::{Object, Value};
use crate::compiled::exact::{Run, unmodelled};

pub const FAILURE: Value = Value::number(u64::MAX);
const INVALID: i32 = 22;
/// What `getline` allocates at first.
const FIRST_LINE_BYTES: u64 = 120;
/// Each file system lets a position go so far.
pub const MAX_POSITION: u64 = 1 << 40;

/// Where the state of a source has its position, whether a read has met its end, and a byte that was put back.
pub const POSITION: i64 = 0;
pub const IS_AT_END: i64 = 8;
const PUT_BACK: i64 = 12;
/// Is added to that byte.
const IS_PUT_BACK: u64 = 256;

#[derive(Clone, Copy)]
pub struct Source {
    pub input: u32,
    pub state: Value,
}

impl Machine<'_, '_> {
    pub(super) fn state(&mut self, source: Source, field: i64) -> Run<Value> {
        let address = self.moved(source.state, field)?;
        self.load(address, if field == POSITION { Scalar::LONG } else { Scalar::INT })
    }

    pub(super) fn set_state(&mut self, source: Source, field: i64, value: Value) -> Run {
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

    pub(super) fn rule_out_put_back(&mut self, source: Source) -> Run {
        let put_back = self.state(source, PUT_BACK)?;
        if self.is_zero(put_back, 0)? { Ok(()) } else { unmodelled("this use of a stream after `ungetc`") }
    }

    /// Gives the number of bytes.
    pub(super) fn read_into(&mut self, source: Source, buffer: Value, wanted: Value) -> Run<Value> {
        self.rule_out_put_back(source)?;
        let (offset, count) = self.advance(source, wanted)?;
        let (target, size) = self.span(buffer, count)?;
        self.copy(target, (Object::Input(source.input), offset), size).map(|()| count)
    }

    /// Gives its length.
    pub(super) fn read_line(&mut self, source: Source, buffer: Value, size: i64) -> Run<u64> {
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
    pub(super) fn read_whole_line(&mut self, source: Source, buffer_at: Value, size_at: Value) -> Run<Value> {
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

    /// The new position, unless that would be negative.
    pub(super) fn seek(&mut self, source: Source, distance: Value, whence: Value) -> Run<Option<Value>> {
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
}
