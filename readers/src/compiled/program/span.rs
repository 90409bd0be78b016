//! Runs of bytes within an object.

use crate::compiled::text::types::MAX_SIZE;

/// From `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: i64,
    pub end: i64,
}

impl Span {
    pub const WHOLE: Self = Self { start: 0, end: MAX_SIZE };

    pub fn at(start: i64, size: i64) -> Self {
        Self { start, end: start + size }
    }

    pub fn size(self) -> i64 {
        self.end - self.start
    }

    pub fn moved(self, distance: i64) -> Self {
        Self { start: self.start + distance, end: self.end + distance }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}
