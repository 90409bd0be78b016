//! The bytes of one object in a dry run.

use super::values::{MAX_BITS, Value};
use crate::compiled::program::ObjectId;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq)]
pub enum Byte {
    Number(u8),
    /// The byte at this position of a pointer to a region and an offset.
    Part(u8, usize, i64),
    Unknown,
}

#[derive(Clone)]
pub struct Region {
    pub object: ObjectId,
    pub size: i64,
    /// What each byte is that has not been written.
    rest: Byte,
    written: FxHashMap<i64, Byte>,
}

impl Region {
    pub fn new(object: ObjectId, size: i64, rest: Byte) -> Self {
        Self { object, size, rest, written: FxHashMap::default() }
    }

    pub fn forget(&mut self) {
        *self = Self::new(self.object, self.size, Byte::Unknown);
    }

    pub fn written_bytes(&self) -> usize {
        self.written.len()
    }

    pub fn byte(&self, offset: i64) -> Byte {
        self.written.get(&offset).copied().unwrap_or(self.rest)
    }

    pub fn write(&mut self, offset: i64, bytes: impl IntoIterator<Item = Byte>) {
        self.written.extend((offset..).zip(bytes));
    }

    /// The lowest byte comes first.
    pub fn store(&mut self, offset: i64, size: i64, value: Value) {
        let byte = |at: i64| match value {
            _ if size > i64::from(MAX_BITS / 8) => Byte::Unknown,
            Value::Number(number) => Byte::Number((number >> (8 * at)) as u8),
            Value::Pointer(region, place) => Byte::Part(at as u8, region, place),
            Value::Unknown => Byte::Unknown,
        };
        self.write(offset, (0..size).map(byte));
    }

    pub fn load(&self, offset: i64, size: i64, pointer_size: i64) -> Value {
        let bytes = || (0..size).map(|at| (at, self.byte(offset + at)));
        let number =
            |(at, byte)| if let Byte::Number(value) = byte { Some(i128::from(value) << (8 * at)) } else { None };
        match self.byte(offset) {
            _ if size > i64::from(MAX_BITS / 8) => Value::Unknown,
            Byte::Part(_, region, place) if size == pointer_size => {
                let is_whole = bytes().all(|(at, byte)| byte == Byte::Part(at as u8, region, place));
                if is_whole { Value::Pointer(region, place) } else { Value::Unknown }
            }
            _ => bytes().map(number).sum::<Option<i128>>().map_or(Value::Unknown, Value::Number),
        }
    }
}
