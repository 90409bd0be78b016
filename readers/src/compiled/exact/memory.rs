//! The bytes of one object. Only the pages that were written take room.

use super::terms::TermId;
use super::value::{Sort, Value};
use std::rc::Rc;

/// Most objects are smaller than this.
const PAGE_BYTES: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Byte {
    /// With its position in the value that its term is for.
    Held { sort: Sort, bits: u8, part: u8, term: TermId },
    /// What the caller has put at an offset of an input.
    Given { input: u16, offset: u32 },
}

impl Byte {
    pub const UNKNOWN: Self = Self::of(Value::UNKNOWN, 0);

    pub const fn of(value: Value, part: u8) -> Self {
        Self::Held { sort: value.sort, bits: (value.bits >> (8 * part)) as u8, part, term: value.term }
    }
}

/// What the bytes hold that were not written.
#[derive(Clone, Copy)]
pub enum Fill {
    Zero,
    Unknown,
    Given(u16),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Constant,
    Static,
    Stack,
    Heap,
    /// The caller's, on the heap if the run frees it.
    Input,
    Freed,
}

#[derive(Clone)]
pub struct Contents {
    pub size: u32,
    pub storage: Storage,
    fill: Fill,
    pages: Vec<Option<Rc<[Byte; PAGE_BYTES]>>>,
}

impl Contents {
    pub fn new(size: u32, fill: Fill, storage: Storage) -> Self {
        Self { size, storage, fill, pages: Vec::new() }
    }

    fn unwritten(fill: Fill, offset: u32) -> Byte {
        match fill {
            Fill::Zero => Byte::of(Value::ZERO, 0),
            Fill::Unknown => Byte::UNKNOWN,
            Fill::Given(input) => Byte::Given { input, offset },
        }
    }

    pub fn byte(&self, offset: u32) -> Byte {
        match self.pages.get(offset as usize / PAGE_BYTES) {
            Some(Some(page)) => page[offset as usize % PAGE_BYTES],
            _ => Self::unwritten(self.fill, offset),
        }
    }

    fn page(&mut self, number: usize) -> &mut [Byte; PAGE_BYTES] {
        if self.pages.len() <= number {
            self.pages.resize(number + 1, None);
        }
        let unwritten = |at: usize| Self::unwritten(self.fill, (number * PAGE_BYTES + at) as u32);
        Rc::make_mut(self.pages[number].get_or_insert_with(|| Rc::new(std::array::from_fn(unwritten))))
    }

    pub fn set_byte(&mut self, offset: u32, byte: Byte) {
        self.page(offset as usize / PAGE_BYTES)[offset as usize % PAGE_BYTES] = byte;
    }

    pub fn write(&mut self, offset: u32, size: u8, value: Value) {
        let within = offset as usize % PAGE_BYTES;
        if within + usize::from(size) > PAGE_BYTES {
            return (0..size).for_each(|part| self.set_byte(offset + u32::from(part), Byte::of(value, part)));
        }
        let page = self.page(offset as usize / PAGE_BYTES);
        (0..size).for_each(|part| page[within + usize::from(part)] = Byte::of(value, part));
    }

    /// Sets a range to one byte. Whole pages share their room.
    pub fn fill(&mut self, range: std::ops::Range<u32>, byte: Byte) {
        let filled = Rc::new([byte; PAGE_BYTES]);
        let mut offset = range.start;
        while offset < range.end {
            let number = offset as usize / PAGE_BYTES;
            if (offset as usize).is_multiple_of(PAGE_BYTES) && (range.end - offset) as usize >= PAGE_BYTES {
                self.pages.resize(self.pages.len().max(number + 1), None);
                self.pages[number] = Some(filled.clone());
                offset += PAGE_BYTES as u32;
            } else {
                self.set_byte(offset, byte);
                offset += 1;
            }
        }
    }

    /// Without regard to their sort.
    pub fn bits_at(&self, offset: u32, size: u8) -> u64 {
        let bits = |part: u32| if let Byte::Held { bits, .. } = self.byte(offset + part) { bits.into() } else { 0u64 };
        (0..size.into()).fold(0, |all, part| all | bits(part) << (8 * part))
    }
}
