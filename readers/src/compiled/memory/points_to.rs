//! Finds what each variable may point to at any time, and which objects escape.
//!
//! An object escapes when code outside gets its address, or when arithmetic on integers hides it. A pointer that is
//! made from a number is taken to lead only to such objects, or outside the file.

use super::targets::{Footprint, Shift, Span, Targets};
use crate::budget::Budget;
use crate::compiled::program::{
    Action, Bounds, Effect, Expression, Index, ObjectId, Operand, Operator, Program, Storage, VarId,
};
use crate::compiled::text::types::MAX_SIZE;
use crate::shared::Read;
use num_integer::gcd;
use std::collections::BTreeMap;

/// The objects of a value that has more than this escape. That bounds the cost of each step.
const MAX_OBJECTS: usize = 16;
/// The most stores to one object that are told apart by their offset.
const MAX_SLOTS: usize = 512;
/// No scalar is larger.
const MAX_SLOT_SIZE: i64 = 16;

/// Stores of one size, somewhere in a span. A size of 0 stands for bytes of any kind.
#[derive(Clone)]
struct Slot {
    span: Span,
    size: i64,
    value: Targets,
}

#[derive(Default)]
struct Contents {
    /// By offset and size.
    exact: BTreeMap<(i64, i64), Targets>,
    spread: Vec<Slot>,
}

impl Contents {
    fn overlapping(&self, span: Span) -> Vec<Slot> {
        let near = self.exact.range((span.start - MAX_SLOT_SIZE, 0)..(span.end.max(span.start), 0));
        let exact =
            near.map(|(&(offset, size), value)| Slot { span: Span::at(offset, size), size, value: value.clone() });
        exact.chain(self.spread.iter().cloned()).filter(|slot| slot.span.overlaps(span)).collect()
    }
}

pub struct PointsTo {
    pub variables: Vec<Targets>,
    pub escaped: Vec<bool>,
    pub written: Vec<bool>,
    pub freed: Vec<bool>,
    contents: Vec<Contents>,
    is_writable: Vec<bool>,
    may_overlap: Vec<bool>,
    /// Whether code outside runs at all.
    leaves_file: bool,
    /// Whether a pointer that has moved is stored outside the file.
    stores_moved: bool,
    changed: bool,
}

impl PointsTo {
    pub fn new(program: &Program, budget: &Budget) -> Read<Self> {
        let count = program.objects.len();
        let mut this = Self {
            variables: vec![Targets::default(); program.variables.len()],
            escaped: vec![false; count],
            written: vec![false; count],
            freed: vec![false; count],
            may_overlap: program.objects.iter().map(|object| object.may_overlap).collect(),
            contents: (0..count).map(|_| Contents::default()).collect(),
            is_writable: program
                .objects
                .iter()
                .map(|it| !matches!(it.storage, Storage::Constant | Storage::Function))
                .collect(),
            leaves_file: !program.is_whole,
            stores_moved: false,
            changed: true,
        };
        for (id, object) in program.objects.iter().enumerate() {
            object
                .initial
                .iter()
                .for_each(|part| this.put(id, Span::at(part.offset, part.size), part.size, &this.of(part.value)));
        }
        this.written.fill(false);
        let actions = || program.blocks.iter().flat_map(|block| &block.statements).map(|it| &it.action);
        while this.changed {
            while std::mem::take(&mut this.changed) {
                for action in actions() {
                    budget.spend(4)?;
                    this.follow(program, action);
                }
                this.spread_escapes(program);
            }
            // Harnesses pass on uninitialised pointers as if they led somewhere. No run is ended for that.
            for var in actions().flat_map(Action::addresses).filter_map(Operand::variable) {
                if this.variables[var].objects.is_empty() {
                    this.add(var, &Targets::NUMBER);
                }
            }
        }
        Ok(this)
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
        Some(self.of(operand)).filter(|it| it.number || !it.objects.is_empty()).unwrap_or(Targets::NUMBER)
    }

    /// Whether a pointer can be none but these functions.
    pub fn is_among(&self, (pointer, functions): &(Operand, Vec<ObjectId>)) -> bool {
        let targets = self.of(*pointer);
        !targets.number && targets.objects.iter().all(|entry| functions.contains(&entry.0))
    }

    /// Whether both lead into one object, so that their distance is known.
    pub fn are_related(&self, [a, b]: [Operand; 2]) -> bool {
        let [a, b] = [a, b].map(|it| self.of(it).sole_object().map(|sole| sole.0));
        a.is_some() && a == b
    }

    fn escape(&mut self, value: &Targets) {
        value.objects.iter().for_each(|entry| self.changed |= !std::mem::replace(&mut self.escaped[entry.0], true));
    }

    fn escape_contents(&mut self, object: ObjectId) {
        self.contents[object].overlapping(Span::WHOLE).iter().for_each(|slot| self.escape(&slot.value));
    }

    /// What is to be joined to a set of some size, which does not grow past its limit. Beside a number, an object that has
    /// escaped says nothing more.
    fn admitted(&mut self, (size, has_number): (usize, bool), value: &Targets) -> Targets {
        if size >= MAX_OBJECTS {
            self.escape(value);
        }
        let number = value.number || (size >= MAX_OBJECTS && !value.objects.is_empty());
        let objects = value.objects.iter().filter(|entry| !((number || has_number) && self.escaped[entry.0]));
        Targets { number, objects: objects.cloned().collect(), ..*value }
    }

    fn add(&mut self, var: VarId, value: &Targets) {
        let value = self.admitted(self.variables[var].extent(), value);
        self.changed |= self.variables[var].join(&value);
    }

    fn put(&mut self, object: ObjectId, span: Span, size: i64, value: &Targets) {
        self.written[object] = true;
        let (Contents { exact, spread }, key) = (&self.contents[object], (span.start, size));
        let is_exact = span == Span::at(span.start, size)
            && size <= MAX_SLOT_SIZE
            && (exact.len() < MAX_SLOTS || exact.contains_key(&key));
        let held = if is_exact {
            exact.get(&key)
        } else {
            spread.iter().find(|slot| slot.size == size).map(|slot| &slot.value)
        };
        let value = &self.admitted(held.map(Targets::extent).unwrap_or_default(), value);
        let Contents { exact, spread } = &mut self.contents[object];
        if is_exact {
            self.changed |= exact.entry(key).or_default().join(value);
        } else if let Some(slot) = spread.iter_mut().find(|slot| slot.size == size) {
            // Copies could move a span on for ever, so one that grows takes in all.
            let wider = if slot.span.contains(span) { slot.span } else { Span::WHOLE };
            self.changed |= slot.value.join(value) | (std::mem::replace(&mut slot.span, wider) != wider);
        } else {
            spread.push(Slot {
                span: Span { start: span.start.max(0), end: span.end.min(MAX_SIZE) },
                size,
                value: value.clone(),
            });
            self.changed = true;
        }
    }

    fn store(&mut self, to: &Footprint, size: i64, value: &Targets) {
        if to.outside {
            self.escape(value);
            self.changed |= value.moves && !std::mem::replace(&mut self.stores_moved, true);
        }
        to.spans
            .iter()
            .filter(|entry| entry.1.overlaps(Span::WHOLE))
            .for_each(|&(object, span)| self.put(object, span, size, value));
    }

    pub fn load(&mut self, from: &Footprint, size: i64) -> Targets {
        let mut value = Targets { number: from.outside, moves: from.outside && self.stores_moved, ..Targets::NULL };
        for &(object, span) in &from.spans {
            value.number |= self.escaped[object] && self.is_writable[object];
            for slot in self.contents[object].overlapping(span) {
                if slot.size == size
                    && (slot.span.contains(span) || span.contains(slot.span) || span.end - span.start > size)
                {
                    let more = self.admitted(value.extent(), &slot.value);
                    value.join(&more);
                } else {
                    self.escape(&slot.value);
                    value.number |= slot.value.number || !slot.value.objects.is_empty();
                }
            }
        }
        value
    }

    fn copy(&mut self, to: &Targets, from: &Targets, length: Option<i64>) {
        let (source, target) = (Footprint::of_bytes(from, length), Footprint::of_bytes(to, length));
        let places = to.sole_place().zip(from.sole_place());
        if source.outside || source.spans.iter().any(|it| self.escaped[it.0] && self.is_writable[it.0]) {
            self.store(&target, 0, &Targets::NUMBER);
        }
        target.spans.iter().for_each(|entry| self.written[entry.0] = true);
        for &(object, span) in &source.spans {
            for slot in self.contents[object].overlapping(span) {
                match places.filter(|_| span.contains(slot.span)) {
                    Some(((object, offset), _)) => {
                        let moved = Span::at(slot.span.start - span.start + offset, slot.span.end - slot.span.start);
                        self.store(&Footprint { spans: vec![(object, moved)], outside: false }, slot.size, &slot.value);
                    }
                    None => self.store(&target, slot.size, &slot.value),
                }
            }
        }
    }

    fn follow(&mut self, program: &Program, action: &Action) {
        match action {
            Action::Assign(var, expression) => {
                let value = self.value(expression, program.variables[*var].bits, program.variables[*var].is_pointer);
                self.add(*var, &value);
            }
            Action::Memory(effect) => self.effect(program, effect),
            _ => {}
        }
    }

    fn value(&mut self, expression: &Expression, bits: u32, is_pointer: bool) -> Targets {
        match expression {
            Expression::Copy(operand) => self.of(*operand),
            Expression::Select([_, yes, no]) => {
                let mut either = self.of(*yes);
                either.join(&self.of(*no));
                either
            }
            Expression::Offset { base, constant, indices, bounds } => self.offset(*base, *constant, indices, *bounds),
            Expression::Load { address, size, shared, .. } => {
                let value = self.load(&Footprint::of(&self.of_address(*address), *size), *size);
                if bits == 0 {
                    self.escape(&value);
                }
                Targets { number: value.number || *shared, ..value }
            }
            Expression::Uninitialised if is_pointer => Targets::NULL,
            Expression::Compare { .. } => Targets::NUMBER,
            Expression::Binary { operator: Operator::Subtract, operands, .. } if self.are_related(*operands) => {
                // The distance from null is an address.
                if operands.iter().any(|operand| self.of(*operand).null) {
                    self.escape(&self.of(operands[0]));
                }
                Targets::NUMBER
            }
            _ => {
                expression.operands().into_iter().for_each(|operand| self.escape(&self.of(operand)));
                Targets::NUMBER
            }
        }
    }

    fn offset(&mut self, base: Operand, constant: i64, indices: &[Index], bounds: Bounds) -> Targets {
        indices.iter().for_each(|index| self.escape(&self.of(index.operand)));
        let (mut value, shift) = (self.of(base), shift(constant, indices, bounds));
        let is_arithmetic = bounds.whole.is_none_or(|size| size == 0);
        let may_wrap = bounds.wraps && bounds.whole.is_none();
        // A symbol of the linker's may stand for the end of a section, from which a pointer goes either way.
        let may_go_anywhere = constant < 0 || (is_arithmetic && !indices.is_empty());
        for (object, reach) in std::mem::take(&mut value.objects) {
            if may_wrap || (may_go_anywhere && self.may_overlap[object]) {
                self.escape(&Targets::address(object, 0));
                value.number = true;
            } else {
                value.objects.push((object, reach.shifted(&shift)));
            }
        }
        // `offsetof` is often written as an offset from null.
        value.number |= matches!(base, Operand::Constant(_));
        value.moves |= !indices.is_empty();
        value
    }

    fn effect(&mut self, program: &Program, effect: &Effect) {
        match effect {
            Effect::Store { address, value, size, .. } => {
                self.store(&Footprint::of(&self.of_address(*address), *size), *size, &self.of(*value))
            }
            Effect::Copy { to, from, length } => {
                self.copy(&self.of_address(*to), &self.of_address(*from), length.small())
            }
            Effect::Fill { to, byte, length } => {
                let value = if *byte == Operand::Constant(0) { Targets::NULL } else { Targets::NUMBER };
                self.store(&Footprint::of_bytes(&self.of_address(*to), length.small()), 0, &value);
            }
            Effect::Overwrite(to, _) => {
                self.store(&Footprint::of_bytes(&self.of_address(*to), None), 0, &Targets::NUMBER)
            }
            Effect::MayWrite { pointer, span, .. } => {
                self.store(&Footprint::around(&self.of_address(*pointer), *span), 0, &Targets::NUMBER)
            }
            Effect::Elsewhere(..) => {}
            Effect::Allocate { object, result: Some(var), .. } => {
                let allocated = &program.objects[*object];
                self.add(
                    *var,
                    &Targets {
                        number: allocated.is_many,
                        null: allocated.is_on_heap(),
                        ..Targets::address(*object, 0)
                    },
                );
            }
            Effect::Escape(value) => self.escape(&self.of(*value)),
            Effect::Leak(pointer) => self.of(*pointer).objects.iter().for_each(|entry| self.escape_contents(entry.0)),
            Effect::Free(pointer) => self.of(*pointer).objects.iter().for_each(|entry| self.freed[entry.0] = true),
            Effect::Outside { through: Some(through), .. } if self.is_among(through) => {}
            Effect::Outside { arguments, through, .. } => {
                self.changed |= !std::mem::replace(&mut self.leaves_file, true);
                arguments.iter().for_each(|argument| self.escape(&self.of(*argument)));
                if let Some((pointer, tested)) = through {
                    let mut others = self.of(*pointer);
                    others.objects.retain(|entry| !tested.contains(&entry.0));
                    self.escape(&others);
                }
            }
            Effect::Allocate { .. } | Effect::Errno | Effect::Interrupted(_) | Effect::Anything => {}
        }
    }

    /// What an escaped object holds escapes too, and an escaped function may be called with anything.
    fn spread_escapes(&mut self, program: &Program) {
        for (id, object) in program.objects.iter().enumerate() {
            let is_open = match object.storage {
                Storage::External => true,
                Storage::Global if !program.is_whole => true,
                _ => object.is_exposed && self.leaves_file,
            };
            if is_open || object.has_escaped || self.escaped[id] {
                self.escape(&Targets::address(id, 0));
                self.escape_contents(id);
            }
        }
        for procedure in &program.procedures {
            if procedure.object.is_some_and(|object| self.escaped[object]) {
                procedure.parameters.iter().flatten().for_each(|&var| self.add(var, &Targets::NUMBER));
                procedure.result.iter().for_each(|&var| self.escape(&self.of(Operand::Variable(var))));
            }
        }
    }
}

fn shift(constant: i64, indices: &[Index], bounds: Bounds) -> Shift {
    let mut shift = Shift { constant, stride: 0, bounds };
    for index in indices {
        let sum = index.operand.small().and_then(|steps| steps.checked_mul(index.scale)?.checked_add(shift.constant));
        match sum.filter(|sum| sum.unsigned_abs() <= MAX_SIZE as u64) {
            Some(sum) => shift.constant = sum,
            None => shift.stride = gcd(shift.stride, index.scale),
        }
    }
    shift
}
