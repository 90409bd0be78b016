//! What a value may point to.

use crate::compiled::program::{Bounds, Index, ObjectId, Span};
use crate::compiled::text::types::MAX_SIZE;
use num_integer::gcd;

/// An access is told apart by its offset while there are no more than this.
pub const MAX_OFFSETS: usize = 4;

/// One byte of an object.
#[derive(Clone, Copy)]
pub struct Spot {
    pub object: ObjectId,
    pub offset: i64,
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
    constant: i64,
    /// The rest is a multiple of this.
    stride: i64,
    bounds: Bounds,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub object: ObjectId,
    pub reach: Reach,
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
    pub objects: Vec<Target>,
}

/// How full a set of targets is.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub objects: usize,
    pub has_number: bool,
}

impl Shift {
    pub fn new(constant: i64, indices: &[Index], bounds: Bounds) -> Self {
        let mut shift = Self { constant, stride: 0, bounds };
        for index in indices {
            let distance = index.operand.small().and_then(|steps| steps.checked_mul(index.scale));
            match distance.and_then(|distance| distance.checked_add(shift.constant)) {
                Some(sum) if sum.unsigned_abs() <= MAX_SIZE as u64 => shift.constant = sum,
                _ => shift.stride = gcd(shift.stride, index.scale),
            }
        }
        shift
    }
}

impl Reach {
    fn exactly(offset: i64) -> Self {
        Self { offsets: vec![offset], within: Span::WHOLE, unit: offset.abs() }
    }

    pub fn is_exact(&self) -> bool {
        !self.offsets.is_empty()
    }

    /// The bytes that an access may touch.
    pub fn spans(&self, size: i64) -> impl Iterator<Item = Span> + '_ {
        let anywhere = (!self.is_exact()).then_some(self.within);
        self.offsets.iter().map(move |&offset| Span::at(offset, size)).chain(anywhere)
    }

    /// Says whether that was news.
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
        self.within = self.within.hull(other.within);
        self.unit = gcd(self.unit, other.unit);
        before != (self.offsets.len(), self.within, self.unit)
    }

    pub fn shifted(&self, shift: &Shift) -> Self {
        let mut offsets: Vec<i64> = self.offsets.iter().map(|offset| offset + shift.constant).collect();
        let within = match (shift.bounds.member, self.offsets.first(), self.offsets.last()) {
            (Some(member), Some(first), Some(last)) => Span { start: first + member.start, end: last + member.end },
            _ if self.stays_within(shift, &offsets) => self.within,
            _ => Span::WHOLE,
        };
        if shift.stride != 0 || offsets.iter().any(|offset| offset.abs() > MAX_SIZE) {
            offsets.clear();
        }
        Self { offsets, within, unit: gcd(self.unit, gcd(shift.constant, shift.stride)) }
    }

    /// Whether a shift, whose constant leads to these offsets, keeps the pointer in its array.
    fn stays_within(&self, shift: &Shift, offsets: &[i64]) -> bool {
        let are_inside =
            |offsets: &[i64], size| offsets.iter().all(|&offset| self.within.contains(Span::at(offset, size)));
        let is_known = self.is_exact() && shift.stride == 0;
        // A pointer that was converted to a larger type may lead to the owner of the array.
        let is_part =
            shift.bounds.whole.is_some_and(|size| size <= self.within.size() && are_inside(&self.offsets, size));
        are_inside(offsets, 1) && (is_known || is_part)
    }
}

impl Targets {
    pub const NUMBER: Self = Self { number: true, null: false, moves: false, objects: Vec::new() };
    pub const NULL: Self = Self { number: false, null: true, moves: false, objects: Vec::new() };

    pub fn address(object: ObjectId, offset: i64) -> Self {
        Self { objects: vec![Target { object, reach: Reach::exactly(offset) }], ..Self::default() }
    }

    pub fn ids(&self) -> impl Iterator<Item = ObjectId> {
        self.objects.iter().map(|target| target.object)
    }

    pub fn extent(&self) -> Extent {
        Extent { objects: self.objects.len(), has_number: self.number }
    }

    /// Says whether that was news.
    pub fn join(&mut self, other: &Self) -> bool {
        let before = [self.number, self.null, self.moves];
        self.number |= other.number;
        self.null |= other.null;
        self.moves |= other.moves;
        let mut is_news = before != [self.number, self.null, self.moves];
        for target in &other.objects {
            match self.objects.binary_search_by_key(&target.object, |own| own.object) {
                Ok(position) => is_news |= self.objects[position].reach.join(&target.reach),
                Err(position) => {
                    self.objects.insert(position, target.clone());
                    is_news = true;
                }
            }
        }
        is_news
    }

    /// Whether its values are addresses that the problem makes up, and not those of the machine.
    pub fn is_made_up(&self) -> bool {
        !self.number && !self.objects.is_empty()
    }

    /// Whether the offsets into each object are known.
    pub fn is_exact(&self) -> bool {
        self.objects.iter().all(|target| target.reach.is_exact())
    }

    pub fn sole_object(&self) -> Option<&Target> {
        match &self.objects[..] {
            [only] if !self.number => Some(only),
            _ => None,
        }
    }

    /// The few places that an access can go to, if they are known.
    pub fn spots(&self) -> Option<Vec<Spot>> {
        if !self.is_made_up() || !self.is_exact() {
            return None;
        }
        let mut spots = Vec::new();
        for &Target { object, ref reach } in &self.objects {
            spots.extend(reach.offsets.iter().map(|&offset| Spot { object, offset }));
        }
        (spots.len() <= MAX_OFFSETS).then_some(spots)
    }

    pub fn sole_spot(&self) -> Option<Spot> {
        let target = self.sole_object()?;
        let [offset] = target.reach.offsets[..] else { return None };
        Some(Spot { object: target.object, offset })
    }
}
