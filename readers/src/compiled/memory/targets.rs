//! What a value may point to.

use crate::compiled::program::{Bounds, ObjectId};
use crate::compiled::text::types::MAX_SIZE;
use num_integer::gcd;

/// An access is told apart by its offset while there are no more than this.
pub const MAX_OFFSETS: usize = 4;

/// Bytes of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub start: i64,
    pub end: i64,
}

impl Span {
    pub const WHOLE: Self = Self { start: 0, end: MAX_SIZE };

    pub fn at(start: i64, size: i64) -> Self {
        Self { start, end: start + size }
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

/// Where in one object a pointer may point.
#[derive(Clone, Debug, PartialEq)]
pub struct Reach {
    /// In ascending order, and empty if they are not known.
    pub offsets: Vec<i64>,
    /// The array that indexing stays in.
    pub within: Span,
    /// Divides each offset.
    pub unit: i64,
}

/// What is added to a pointer.
pub struct Shift {
    pub constant: i64,
    /// The rest is a multiple of this.
    pub stride: i64,
    pub bounds: Bounds,
}

impl Reach {
    pub fn exactly(offset: i64) -> Self {
        Self { offsets: vec![offset], within: Span::WHOLE, unit: offset.abs() }
    }

    pub fn is_exact(&self) -> bool {
        !self.offsets.is_empty()
    }

    /// The bytes that an access may touch.
    pub fn spans(&self, size: i64) -> impl Iterator<Item = Span> + '_ {
        self.offsets.iter().map(move |&offset| Span::at(offset, size)).chain((!self.is_exact()).then_some(self.within))
    }

    fn join(&mut self, other: &Self) -> bool {
        let before = (self.offsets.len(), self.within, self.unit);
        if self.is_exact() {
            self.offsets.extend(&other.offsets);
            self.offsets.sort_unstable();
            self.offsets.dedup();
        }
        if !other.is_exact() || self.offsets.len() > MAX_OFFSETS {
            self.offsets.clear();
        }
        (self.within, self.unit) = (self.within.hull(other.within), gcd(self.unit, other.unit));
        before != (self.offsets.len(), self.within, self.unit)
    }

    pub fn shifted(&self, shift: &Shift) -> Self {
        let mut offsets: Vec<i64> = self.offsets.iter().map(|offset| offset + shift.constant).collect();
        let is_inside =
            |offsets: &[i64], size| offsets.iter().all(|&offset| self.within.contains(Span::at(offset, size)));
        let is_known = self.is_exact() && shift.stride == 0;
        // A pointer that was converted to a larger type may lead to the owner of the array.
        let is_part = shift
            .bounds
            .whole
            .is_some_and(|size| size <= self.within.end - self.within.start && is_inside(&self.offsets, size));
        let stays = is_inside(&offsets, 1) && (is_known || is_part);
        let within = match (shift.bounds.member, self.offsets.first().zip(self.offsets.last())) {
            (Some(member), Some((first, last))) => Span { start: first + member.start, end: last + member.end },
            _ if stays => self.within,
            _ => Span::WHOLE,
        };
        if shift.stride != 0 || offsets.iter().any(|offset| offset.abs() > MAX_SIZE) {
            offsets.clear();
        }
        Self { offsets, within, unit: gcd(self.unit, gcd(shift.constant, shift.stride)) }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Targets {
    /// It may be a plain number, which as a pointer leads outside the file or to an object that has escaped.
    pub number: bool,
    /// It may be zero, or uninitialised.
    pub null: bool,
    /// Some pointer arithmetic may have led to it.
    pub moves: bool,
    /// In ascending order.
    pub objects: Vec<(ObjectId, Reach)>,
}

impl Targets {
    pub const NUMBER: Self = Self { number: true, null: false, moves: false, objects: Vec::new() };
    pub const NULL: Self = Self { number: false, null: true, moves: false, objects: Vec::new() };

    pub fn address(object: ObjectId, offset: i64) -> Self {
        Self { objects: vec![(object, Reach::exactly(offset))], ..Self::default() }
    }

    /// How many objects it has, and whether it may be a number.
    pub fn extent(&self) -> (usize, bool) {
        (self.objects.len(), self.number)
    }

    /// Says whether that was news.
    pub fn join(&mut self, other: &Self) -> bool {
        let before = [self.number, self.null, self.moves];
        (self.number, self.null, self.moves) =
            (self.number | other.number, self.null | other.null, self.moves | other.moves);
        let mut changed = before != [self.number, self.null, self.moves];
        for (object, reach) in &other.objects {
            changed |= match self.objects.binary_search_by_key(object, |entry| entry.0) {
                Ok(at) => self.objects[at].1.join(reach),
                Err(at) => {
                    self.objects.insert(at, (*object, reach.clone()));
                    true
                }
            };
        }
        changed
    }

    /// Whether its values are addresses that the problem makes up, and not those of the machine.
    pub fn is_made_up(&self) -> bool {
        !self.number && !self.objects.is_empty()
    }

    pub fn sole_object(&self) -> Option<(ObjectId, &Reach)> {
        if let ([(object, reach)], false) = (&self.objects[..], self.number) { Some((*object, reach)) } else { None }
    }

    /// The few places that an access can go to, if they are known.
    pub fn places(&self) -> Option<Vec<(ObjectId, i64)>> {
        let places =
            self.objects.iter().flat_map(|(object, reach)| reach.offsets.iter().map(|offset| (*object, *offset)));
        let is_exact = self.is_made_up() && self.objects.iter().all(|entry| entry.1.is_exact());
        is_exact.then(|| places.collect::<Vec<_>>()).filter(|places| places.len() <= MAX_OFFSETS)
    }

    pub fn sole_place(&self) -> Option<(ObjectId, i64)> {
        self.sole_object().filter(|sole| sole.1.offsets.len() == 1).map(|(object, reach)| (object, reach.offsets[0]))
    }
}

/// Memory that is read or written.
#[derive(Clone, Default)]
pub struct Footprint {
    pub spans: Vec<(ObjectId, Span)>,
    /// Also the memory outside the file, and all that has escaped.
    pub outside: bool,
}

impl Footprint {
    pub fn of(address: &Targets, size: i64) -> Self {
        let spans = address.objects.iter().flat_map(|(object, reach)| reach.spans(size).map(|span| (*object, span)));
        Self { spans: spans.collect(), outside: address.number }
    }

    /// Of a run of bytes, which may go on past the member that it starts in.
    pub fn of_bytes(address: &Targets, length: Option<i64>) -> Self {
        let mut footprint = Self::of(address, length.filter(|length| *length >= 0).unwrap_or(MAX_SIZE));
        let is_exact = address.objects.iter().all(|entry| entry.1.is_exact());
        footprint.spans.iter_mut().filter(|_| !is_exact).for_each(|entry| entry.1.end = entry.1.end.max(MAX_SIZE));
        footprint
    }

    /// Of some bytes from a pointer on, or else of all its object.
    pub fn around(pointer: &Targets, span: Option<Span>) -> Self {
        let spans = pointer.objects.iter().flat_map(|(object, reach)| match span.filter(|_| reach.is_exact()) {
            Some(it) => {
                reach.offsets.iter().map(|at| (*object, Span { start: it.start + at, end: it.end + at })).collect()
            }
            None => vec![(*object, Span::WHOLE)],
        });
        Self { spans: spans.collect(), outside: pointer.number }
    }

    pub fn overlaps(&self, other: &Self, escaped: &[bool]) -> bool {
        let is_open = |it: &Self| it.outside || it.spans.iter().any(|entry| escaped[entry.0]);
        (self.outside && is_open(other)) || (other.outside && is_open(self)) || self.meets(other)
    }

    /// Whether both have some bytes of one object.
    pub fn meets(&self, other: &Self) -> bool {
        self.spans.iter().any(|a| other.spans.iter().any(|b| a.0 == b.0 && a.1.overlaps(b.1)))
    }
}
