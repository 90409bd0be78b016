//! What each variable may point to at any time, and which objects escape. `flow` adds to it until nothing changes.
//!
//! An object escapes when code outside gets its address, or when arithmetic on integers hides it. A pointer that is
//! made from a number is taken to lead only to such objects, or outside the file.

use super::contents::Contents;
use super::footprint::{Footprint, Part};
use super::targets::{Extent, Target, Targets};
use crate::budget::Budget;
use crate::compiled::program::{Action, CalledPointer, Object, ObjectId, Operand, Program, Span, Storage, VarId};
use crate::shared::Read;

/// The objects of a value that has more than this escape. That bounds the cost of each step.
const MAX_OBJECTS: usize = 16;
/// The work of following one statement, in the units of a budget.
const WORK_PER_STATEMENT: usize = 4;

pub struct PointsTo {
    pub variables: Vec<Targets>,
    /// These five are by object.
    pub escaped: Vec<bool>,
    pub written: Vec<bool>,
    pub freed: Vec<bool>,
    contents: Vec<Contents>,
    is_writable: Vec<bool>,
    /// Whether code outside runs at all.
    pub leaves_file: bool,
    /// Whether a pointer that has moved is stored outside the file.
    stores_moved: bool,
    /// Whether the round in hand has found something new.
    pub changed: bool,
}

impl PointsTo {
    pub fn new(program: &Program, budget: &Budget) -> Read<Self> {
        let mut points_to = Self::at_start(program);
        while points_to.changed {
            while std::mem::take(&mut points_to.changed) {
                for action in program.actions() {
                    budget.spend(WORK_PER_STATEMENT)?;
                    points_to.follow(program, action);
                }
                points_to.spread_escapes(program);
            }
            // Harnesses pass on uninitialised pointers as if they led somewhere. No run is ended for that.
            for var in program.actions().flat_map(Action::addresses).filter_map(Operand::variable) {
                if points_to.variables[var].objects.is_empty() {
                    points_to.add(var, &Targets::NUMBER);
                }
            }
        }
        Ok(points_to)
    }

    /// With only the initial values of the globals.
    fn at_start(program: &Program) -> Self {
        let count = program.objects.len();
        let is_writable = |object: &Object| !matches!(object.storage, Storage::Constant | Storage::Function);
        let mut points_to = Self {
            variables: vec![Targets::default(); program.variables.len()],
            escaped: vec![false; count],
            written: vec![false; count],
            freed: vec![false; count],
            contents: (0..count).map(|_| Contents::default()).collect(),
            is_writable: program.objects.iter().map(is_writable).collect(),
            leaves_file: !program.is_whole,
            stores_moved: false,
            changed: true,
        };
        for (id, object) in program.objects.iter().enumerate() {
            for part in &object.initial {
                points_to.put(id, Span::at(part.offset, part.size), part.size, &points_to.of(part.value));
            }
        }
        points_to
    }

    pub fn of(&self, operand: Operand) -> Targets {
        match operand {
            Operand::Constant(0) => Targets::NULL,
            Operand::Constant(_) | Operand::Unknown => Targets::NUMBER,
            Operand::Address(object, offset) => Targets::address(object, offset),
            Operand::Variable(var) => self.variables[var].clone(),
        }
    }

    /// Of an operand that memory is accessed through.
    pub fn of_address(&self, operand: Operand) -> Targets {
        let targets = self.of(operand);
        if targets.number || !targets.objects.is_empty() { targets } else { Targets::NUMBER }
    }

    /// Whether the pointer can be none but the functions that it has been tested for.
    pub fn is_among_tested(&self, callee: &CalledPointer) -> bool {
        let targets = self.of(callee.pointer);
        !targets.number && targets.ids().all(|object| callee.tested.contains(&object))
    }

    /// Whether both lead into one object, so that their distance is known.
    pub fn are_related(&self, operands: [Operand; 2]) -> bool {
        let [one, other] = operands.map(|operand| self.of(operand).sole_object().map(|target| target.object));
        one.is_some() && one == other
    }

    pub fn escape_object(&mut self, object: ObjectId) {
        self.changed |= !self.escaped[object];
        self.escaped[object] = true;
    }

    pub fn escape(&mut self, value: &Targets) {
        for object in value.ids() {
            self.escape_object(object);
        }
    }

    pub fn escape_operand(&mut self, operand: Operand) {
        self.escape(&self.of(operand));
    }

    pub fn escape_contents(&mut self, object: ObjectId) {
        for slot in self.contents[object].overlapping(Span::WHOLE) {
            self.escape(&slot.value);
        }
    }

    /// What is to be joined to a set, which does not grow past its limit. Beside a number, an object that has escaped
    /// says nothing more.
    fn admitted(&mut self, extent: Extent, value: &Targets) -> Targets {
        let is_full = extent.objects >= MAX_OBJECTS;
        if is_full {
            self.escape(value);
        }
        let number = value.number || (is_full && !value.objects.is_empty());
        let is_covered = |target: &Target| (number || extent.has_number) && self.escaped[target.object];
        let objects = value.objects.iter().filter(|target| !is_covered(target)).cloned().collect();
        Targets { number, objects, ..*value }
    }

    pub fn add(&mut self, var: VarId, value: &Targets) {
        let value = self.admitted(self.variables[var].extent(), value);
        self.changed |= self.variables[var].join(&value);
    }

    fn put(&mut self, object: ObjectId, span: Span, size: i64, value: &Targets) {
        let value = self.admitted(self.contents[object].extent(span, size), value);
        self.changed |= self.contents[object].put(span, size, &value);
    }

    pub fn store(&mut self, to: &Footprint, size: i64, value: &Targets) {
        if to.outside {
            self.escape(value);
            self.changed |= value.moves && !self.stores_moved;
            self.stores_moved |= value.moves;
        }
        for part in to.parts.iter().filter(|part| part.span.overlaps(Span::WHOLE)) {
            self.written[part.object] = true;
            self.put(part.object, part.span, size, value);
        }
    }

    fn can_be_written_outside(&self, object: ObjectId) -> bool {
        self.escaped[object] && self.is_writable[object]
    }

    pub fn load(&mut self, from: &Footprint, size: i64) -> Targets {
        let mut value = Targets { number: from.outside, moves: from.outside && self.stores_moved, ..Targets::NULL };
        for &Part { object, span } in &from.parts {
            value.number |= self.can_be_written_outside(object);
            for slot in self.contents[object].overlapping(span) {
                let is_aligned = slot.span.contains(span) || span.contains(slot.span) || span.size() > size;
                if slot.size == size && is_aligned {
                    let more = self.admitted(value.extent(), &slot.value);
                    value.join(&more);
                } else {
                    // A part of an address is a number, from which the address could be put together again.
                    self.escape(&slot.value);
                    value.number |= slot.value.number || !slot.value.objects.is_empty();
                }
            }
        }
        value
    }

    pub fn copy(&mut self, to: &Targets, from: &Targets, length: Option<i64>) {
        let source = Footprint::of_bytes(from, length);
        let target = Footprint::of_bytes(to, length);
        if source.outside || source.parts.iter().any(|part| self.can_be_written_outside(part.object)) {
            self.store(&target, 0, &Targets::NUMBER);
        }
        for part in &target.parts {
            self.written[part.object] = true;
        }
        let fixed_start = to.sole_spot().filter(|_| from.sole_spot().is_some());
        for &Part { object, span } in &source.parts {
            for slot in self.contents[object].overlapping(span) {
                match fixed_start {
                    Some(start) if span.contains(slot.span) => {
                        let moved = Footprint::within(start.object, slot.span.moved(start.offset - span.start));
                        self.store(&moved, slot.size, &slot.value);
                    }
                    _ => self.store(&target, slot.size, &slot.value),
                }
            }
        }
    }
}
