//! `string.h`. A comparison gives -1, 0 or 1.

use super::{Modelled, part_for};
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::memory::Fill;
use crate::compiled::exact::objects::Location;
use crate::compiled::exact::operation::Operator;
use crate::compiled::exact::value::Value;
use crate::compiled::exact::{Run, Stop};

const UNLIMITED: Value = Value::number(u64::MAX);
/// No object that a run can have is larger.
const MAX_BYTES: Value = Value::number(1 << 28);

#[derive(Clone, Copy, PartialEq)]
enum Compared {
    Bytes,
    Strings,
    StringsInAnyCase,
}

impl Machine<'_, '_> {
    pub(super) fn string_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        Ok(Some(match (name, arguments) {
            ("memcpy" | "memmove", &[to, from, size]) => self.copy_between(to, from, size, name == "memmove")?,
            ("memset", &[to, byte, size]) => self.fill_at(to, byte, size)?,
            ("strlen", &[text]) => Value::number(self.length(text, UNLIMITED)?),
            ("wcslen", &[text]) => Value::number(self.wide_length(text)?),
            ("strnlen", &[text, limit]) => Value::number(self.length(text, limit)?),
            ("memcmp" | "bcmp", &[left, right, size]) => {
                self.span(left, size)?;
                self.span(right, size)?;
                self.compare(left, right, size, Compared::Bytes)?
            }
            ("strcmp", &[left, right]) => self.compare(left, right, UNLIMITED, Compared::Strings)?,
            ("strncmp", &[left, right, limit]) => self.compare(left, right, limit, Compared::Strings)?,
            ("strcasecmp", &[left, right]) => self.compare(left, right, UNLIMITED, Compared::StringsInAnyCase)?,
            ("strncasecmp", &[left, right, limit]) => self.compare(left, right, limit, Compared::StringsInAnyCase)?,
            ("memchr", &[bytes, wanted, size]) => self.find(bytes, wanted, size, false)?,
            ("strchr", &[text, wanted]) => self.find(text, wanted, UNLIMITED, true)?,
            ("strrchr", &[text, wanted]) => self.find_last(text, wanted)?,
            ("strstr", &[text, wanted]) => self.find_text(text, wanted)?,
            ("strspn" | "strcspn", &[text, set]) => Value::number(self.leading(text, set, name == "strspn")?),
            ("strpbrk", &[text, set]) => {
                let index = self.leading(text, set, false)?;
                let found = self.byte_at(text, index)?;
                if self.is_zero(found, 0)? { Value::ZERO } else { self.moved(text, index as i64)? }
            }
            ("strtok_r", &[text, set, rest]) => self.next_token(text, set, rest)?,
            ("strtok", &[text, set]) => {
                let rest = self.library_object("token")?;
                self.next_token(text, set, rest)?
            }
            ("strcpy", &[to, from]) => self.copy_text(to, from, UNLIMITED).map(|_| to)?,
            ("strcat", &[to, from]) => self.append(to, from, UNLIMITED)?,
            ("strncat", &[to, from, limit]) => self.append(to, from, limit)?,
            ("strncpy", &[to, from, size]) => {
                let length = Value::number(self.length(from, size)?);
                self.fill_at(to, Value::ZERO, size)?;
                self.copy_between(to, from, length, false)?
            }
            ("strdup", &[text]) => self.duplicate(text, UNLIMITED)?,
            ("strndup", &[text, limit]) => self.duplicate(text, limit)?,
            _ => return Ok(None),
        }))
    }

    /// So many bytes at an address. That may not be null, even if they are none.
    pub(super) fn span(&mut self, start: Value, size: Value) -> Run<(Location, u32)> {
        self.demand(Operator::BELOW, size, MAX_BYTES, "a size larger than any object")?;
        let (object, offset) = self.locate(start, 0)?;
        let room = self.contents(object).map_or(0, |contents| contents.size - offset);
        self.demand(Operator::BELOW, size, Value::number(u64::from(room) + 1), "an access outside its object")?;
        let size = self.fix(size)?;
        Ok((self.locate(start, size)?, size as u32))
    }

    pub(super) fn copy_between(&mut self, to: Value, from: Value, size: Value, may_overlap: bool) -> Run<Value> {
        let (source, _) = self.span(from, size)?;
        let (target, size) = self.span(to, size)?;
        if !may_overlap && source.0 == target.0 && (1..size).contains(&source.1.abs_diff(target.1)) {
            return Err(Stop::Undefined("a copy between ranges that overlap"));
        }
        self.copy(target, source, size).map(|()| to)
    }

    pub(super) fn fill_at(&mut self, to: Value, byte: Value, size: Value) -> Run<Value> {
        let (target, size) = self.span(to, size)?;
        let byte = self.truncate(byte, 32, 8)?;
        self.fill(target, size, byte).map(|()| to)
    }

    pub(super) fn length(&mut self, text: Value, limit: Value) -> Run<u64> {
        self.locate(text, 0)?;
        let mut index = 0;
        while self.is_below(Value::number(index), limit, part_for(index, 0))? {
            let byte = self.byte_at(text, index)?;
            if self.is_zero(byte, part_for(index, 1))? {
                break;
            }
            index += 1;
        }
        Ok(index)
    }

    fn wide_length(&mut self, text: Value) -> Run<u64> {
        let mut index = 0;
        loop {
            self.spend(1)?;
            let address = self.moved(text, 4 * index as i64)?;
            let character = self.load(address, Scalar::INT)?;
            if self.is_zero(character, part_for(index, 0))? {
                return Ok(index);
            }
            index += 1;
        }
    }

    fn compare(&mut self, left: Value, right: Value, limit: Value, what: Compared) -> Run<Value> {
        self.locate(left, 0)?;
        self.locate(right, 0)?;
        let mut index = 0;
        while self.is_below(Value::number(index), limit, part_for(index, 0))? {
            let mut bytes = [self.byte_at(left, index)?, self.byte_at(right, index)?];
            if what == Compared::StringsInAnyCase {
                bytes = [self.in_case(bytes[0], false)?, self.in_case(bytes[1], false)?];
            }
            if !self.is_equal(bytes[0], bytes[1], part_for(index, 1))? {
                return Ok(Value::int(if self.is_below(bytes[0], bytes[1], part_for(0, 2))? { -1 } else { 1 }));
            } else if what != Compared::Bytes && self.is_zero(bytes[1], part_for(index, 3))? {
                break;
            }
            index += 1;
        }
        Ok(Value::ZERO)
    }

    fn find(&mut self, start: Value, wanted: Value, limit: Value, ends_at_zero: bool) -> Run<Value> {
        self.locate(start, 0)?;
        let wanted = self.truncate(wanted, 32, 8)?;
        let mut index = 0;
        while self.is_below(Value::number(index), limit, part_for(index, 0))? {
            let byte = self.byte_at(start, index)?;
            if self.is_equal(byte, wanted, part_for(index, 1))? {
                return self.moved(start, index as i64);
            } else if ends_at_zero && self.is_zero(byte, part_for(index, 2))? {
                break;
            }
            index += 1;
        }
        Ok(Value::ZERO)
    }

    fn find_last(&mut self, text: Value, wanted: Value) -> Run<Value> {
        let wanted = self.truncate(wanted, 32, 8)?;
        for index in (0..=self.length(text, UNLIMITED)?).rev() {
            let byte = self.byte_at(text, index)?;
            if self.is_equal(byte, wanted, part_for(index, 2))? {
                return self.moved(text, index as i64);
            }
        }
        Ok(Value::ZERO)
    }

    fn find_text(&mut self, text: Value, wanted: Value) -> Run<Value> {
        let length = Value::number(self.length(wanted, UNLIMITED)?);
        let mut rest = text;
        while self.compare(rest, wanted, length, Compared::Strings)? != Value::ZERO {
            let first = self.byte_at(rest, 0)?;
            if self.is_zero(first, part_for(0, 4))? {
                return Ok(Value::ZERO);
            }
            rest = self.moved(rest, 1)?;
        }
        Ok(rest)
    }

    /// How many of a text's first bytes are in a set, or else are not.
    fn leading(&mut self, text: Value, set: Value, are_in_set: bool) -> Run<u64> {
        let size = Value::number(self.length(set, UNLIMITED)?);
        for index in 0.. {
            let byte = self.byte_at(text, index)?;
            let is_in_set = self.find(set, byte, size, false)? != Value::ZERO;
            if self.is_zero(byte, part_for(index, 3))? || is_in_set != are_in_set {
                return Ok(index);
            }
        }
        Err(Stop::OutOfSteps)
    }

    /// `rest` is the address of the pointer to what is left of the text.
    fn next_token(&mut self, text: Value, set: Value, rest: Value) -> Run<Value> {
        let text = if self.is_zero(text, 0)? { self.load(rest, Scalar::Pointer)? } else { text };
        let skipped = self.leading(text, set, true)?;
        let token = self.moved(text, skipped as i64)?;
        let length = self.leading(token, set, false)?;
        let after = self.byte_at(token, length)?;
        let is_last = self.is_zero(after, 1)?;
        if !is_last {
            self.set_byte_at(token, length, Value::ZERO)?;
        }
        let next = self.moved(token, length as i64 + i64::from(!is_last))?;
        self.store(rest, Scalar::Pointer, next)?;
        Ok(if length == 0 { Value::ZERO } else { token })
    }

    /// At most so many of its bytes, and then a zero.
    fn copy_text(&mut self, to: Value, from: Value, limit: Value) -> Run {
        let length = self.length(from, limit)?;
        self.copy_between(to, from, Value::number(length), false)?;
        self.set_byte_at(to, length, Value::ZERO)
    }

    fn append(&mut self, to: Value, from: Value, limit: Value) -> Run<Value> {
        let length = self.length(to, UNLIMITED)?;
        let end = self.moved(to, length as i64)?;
        self.copy_text(end, from, limit).map(|()| to)
    }

    fn duplicate(&mut self, text: Value, limit: Value) -> Run<Value> {
        let length = self.length(text, limit)?;
        let copy = self.allocate(Value::number(length + 1), Fill::Unknown)?;
        self.copy_text(copy, text, Value::number(length)).map(|()| copy)
    }

    /// The bytes of a string on which all depends, such as a format.
    pub(super) fn fixed_text(&mut self, text: Value) -> Run<Vec<u8>> {
        let mut bytes = Vec::new();
        for index in 0..self.length(text, UNLIMITED)? {
            let byte = self.byte_at(text, index)?;
            bytes.push(self.fix(byte)? as u8);
        }
        Ok(bytes)
    }
}
