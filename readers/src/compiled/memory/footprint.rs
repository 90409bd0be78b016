//! The memory that an access may read or write.

use super::targets::{Target, Targets};
use crate::compiled::program::{ObjectId, Span};
use crate::compiled::text::types::MAX_SIZE;

/// Some bytes of one object.
#[derive(Clone, Copy)]
pub struct Part {
    pub object: ObjectId,
    pub span: Span,
}

#[derive(Clone, Default)]
pub struct Footprint {
    pub parts: Vec<Part>,
    /// Also the memory outside the file, and all that has escaped.
    pub outside: bool,
}

impl Part {
    pub fn whole(object: ObjectId) -> Self {
        Self { object, span: Span::WHOLE }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.object == other.object && self.span.overlaps(other.span)
    }
}

impl Footprint {
    pub const OUTSIDE: Self = Self { parts: Vec::new(), outside: true };

    pub fn within(object: ObjectId, span: Span) -> Self {
        Self { parts: vec![Part { object, span }], outside: false }
    }

    /// Of a scalar.
    pub fn of(address: &Targets, size: i64) -> Self {
        let mut parts = Vec::new();
        for &Target { object, ref reach } in &address.objects {
            parts.extend(reach.spans(size).map(|span| Part { object, span }));
        }
        Self { parts, outside: address.number }
    }

    /// Of a run of bytes, which may go on past the member that it starts in.
    pub fn of_bytes(address: &Targets, length: Option<i64>) -> Self {
        let mut footprint = Self::of(address, length.filter(|&length| length >= 0).unwrap_or(MAX_SIZE));
        if !address.is_exact() {
            for part in &mut footprint.parts {
                part.span.end = part.span.end.max(MAX_SIZE);
            }
        }
        footprint
    }

    /// Of some bytes from a pointer on, or else of all its object.
    pub fn around(pointer: &Targets, span: Option<Span>) -> Self {
        let mut parts = Vec::new();
        for &Target { object, ref reach } in &pointer.objects {
            match span {
                Some(span) if reach.is_exact() => {
                    parts.extend(reach.offsets.iter().map(|&offset| Part { object, span: span.moved(offset) }));
                }
                _ => parts.push(Part::whole(object)),
            }
        }
        Self { parts, outside: pointer.number }
    }

    /// Whether both may have one byte. `escaped` says so of each object.
    pub fn overlaps(&self, other: &Self, escaped: &[bool]) -> bool {
        (self.outside && other.is_open(escaped)) || (other.outside && self.is_open(escaped)) || self.meets(other)
    }

    /// Whether a pointer from outside may lead to some of it.
    pub fn is_open(&self, escaped: &[bool]) -> bool {
        self.outside || self.parts.iter().any(|part| escaped[part.object])
    }

    /// Whether both have some bytes of one object.
    pub fn meets(&self, other: &Self) -> bool {
        self.parts.iter().any(|own| other.parts.iter().any(|part| part.overlaps(*own)))
    }
}
