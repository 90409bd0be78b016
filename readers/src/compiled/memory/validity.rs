//! An access lies inside its object. YES may assume that, and NO has to show it.

use super::layout::room;
use super::rewriter::Rewriter;
use super::targets::{MAX_OFFSETS, Target};
use crate::compiled::program::{
    Action, Cycles, Effect, Expression, Fresh, Index, ObjectId, Operand, Predicate, Span, Storage, UNBOUNDED, VarId,
    View,
};
use crate::shared::doubt::Doubt;

/// A NO rests on no larger allocation, since a machine may refuse one: a gigabyte of heap, or a megabyte of stack.
const SURE_HEAP: i128 = 1 << 30;
const SURE_STACK: i128 = 1 << 20;

/// The conditions on an access to one object.
struct Inside {
    /// It holds if the access is valid.
    possibly: Vec<Operand>,
    /// The access is valid if it holds.
    certainly: Option<Vec<Operand>>,
}

impl Rewriter {
    /// A variable for the end of each object whose size is not constant, or that may be freed before a loop.
    pub fn add_ends(&mut self) {
        let leads_to_cycle = Cycles::of(&self.program).leads_to_cycle;
        let mut objects = Vec::new();
        for (id, block) in self.program.blocks.iter().enumerate() {
            for action in block.actions() {
                match *action {
                    Action::Memory(Effect::Allocate { object, .. }) if self.program.objects[object].size.is_none() => {
                        objects.push(object);
                    }
                    Action::Memory(Effect::Free(pointer)) if leads_to_cycle[id] => {
                        objects.extend(self.points_to.of(pointer).ids());
                    }
                    _ => {}
                }
            }
        }
        for object in objects {
            if !self.ends.contains_key(&object) {
                let end = self.add_variable(UNBOUNDED);
                self.program.variables[end].is_memory = true;
                self.program.variables[end].purpose = Some("object.end");
                self.forgotten_as.insert(end, Fresh::Zero);
                self.ends.insert(object, end);
            }
        }
    }

    fn is_within(&mut self, address: Operand, size: i64, start: Operand, end: Operand) -> Operand {
        self.compute(1, Expression::Within { address, size, start, end })
    }

    /// An object outside lies somewhere in the machine's memory, and that alone ends a scan.
    fn assume_in_memory(&mut self, address: Operand, size: i64) {
        let targets = self.points_to.of_address(address);
        if targets.number && targets.moves && self.is_on_cycle[self.block] {
            let is_in_memory =
                self.is_within(address, size, Operand::ONE, Operand::Constant(1 << self.program.pointer_bits));
            self.push(Action::assume(is_in_memory));
        }
    }

    pub fn check_access(&mut self, address: Operand, size: i64) {
        let targets = self.points_to.of_address(address);
        self.assume_in_memory(address, size);
        if targets.number || targets.objects.len() > MAX_OFFSETS {
            return self.push(Action::doubt(Doubt::UnknownExtent));
        }
        let address = self.made_up(address);
        let mut possible = Vec::new();
        let mut certain = Vec::new();
        for target in &targets.objects {
            let Inside { possibly, certainly } = self.inside(address, size, target);
            possible.push(possibly);
            certain.extend(certainly);
        }
        if targets.null || !targets.objects.iter().all(|target| self.always_fits(target, size)) {
            self.push(Action::Narrow { subjects: Vec::new(), alternatives: possible.clone() });
        }
        if certain != possible {
            self.push(Action::confirm(certain, Doubt::OutsideObject));
        }
    }

    fn always_fits(&self, Target { object, reach }: &Target, size: i64) -> bool {
        let whole = Span::at(0, room(&self.program, *object));
        reach.is_exact() && reach.spans(size).all(|span| whole.contains(span))
    }

    fn inside(&mut self, address: Operand, size: i64, &Target { object, ref reach }: &Target) -> Inside {
        let room = room(&self.program, object);
        let span = reach.spans(size).reduce(Span::hull).unwrap_or(Span::at(0, room));
        let last = span.end.min(room);
        let start = self.place(object, span.start.max(0));
        let is_in_room = self.is_within(address, size, start, self.place(object, last));
        let certainly = match (self.ends.get(&object), self.program.objects[object].size) {
            (Some(&end), _) => Some(vec![is_in_room, self.is_within(address, size, start, Operand::Variable(end))]),
            // The object may be larger than it is declared, but need not be.
            (None, Some(declared)) if declared < last => {
                Some(vec![self.is_within(address, size, start, self.place(object, declared))])
            }
            (None, Some(_)) => Some(vec![is_in_room]),
            (None, None) => None,
        };
        Inside { possibly: vec![is_in_room], certainly }
    }

    /// Where an object is certain to reach.
    fn end_of(&self, object: ObjectId) -> Option<Operand> {
        match self.ends.get(&object) {
            Some(&end) => Some(Operand::Variable(end)),
            None => self.program.objects[object].size.map(|size| self.place(object, size)),
        }
    }

    pub fn check_bytes(&mut self, address: Operand, length: Operand) {
        let count = self.number(length);
        if count == Operand::ZERO {
            return;
        }
        if let Some(size @ 1..) = count.small() {
            self.assume_in_memory(address, size);
        }
        let object = self.points_to.of_address(address).sole_object().map(|target| target.object);
        let Some((object, end)) = object.zip(object.and_then(|object| self.end_of(object))) else {
            return self.push(Action::doubt(Doubt::UnknownExtent));
        };
        let start = self.place(object, 0);
        let first = self.made_up(address);
        let last = self.past(first, count);
        let in_order = vec![self.is_within(first, 0, start, last), self.is_within(last, 0, start, end)];
        self.push(Action::confirm(vec![in_order], Doubt::OutsideObject));
    }

    /// A made-up address, some bytes on.
    fn past(&mut self, base: Operand, bytes: Operand) -> Operand {
        let index = Index { operand: bytes, bits: self.program.pointer_bits, scale: 1 };
        self.compute(UNBOUNDED, Expression::sum(base, 0, vec![index]))
    }

    /// Gives an object its extent, and its address to `result`.
    pub fn allocate(&mut self, object: ObjectId, size: Operand, result: Option<VarId>) {
        let size = self.number(size);
        if let Some(&end) = self.ends.get(&object) {
            let past = self.past(self.place(object, 0), size);
            self.push(Action::Assign(end, Expression::Copy(past)));
        }
        let allocated = &self.program.objects[object];
        if allocated.storage != Storage::Frame || allocated.size.is_none() {
            let sure = Operand::Constant(if allocated.is_on_heap() { SURE_HEAP } else { SURE_STACK });
            let predicate = Predicate::AtMost(View::Unsigned);
            let test = Expression::Compare { predicate, bits: self.program.pointer_bits, operands: [size, sure] };
            let is_small = self.compute(1, test);
            self.push(Action::confirm(vec![vec![is_small]], Doubt::LargeAllocation));
        }
        if let Some(var) = result {
            self.give_address(object, var);
        }
    }

    /// A NO takes an allocation to succeed.
    fn give_address(&mut self, object: ObjectId, var: VarId) {
        let is_on_heap = self.program.objects[object].is_on_heap();
        if self.program.objects[object].is_many {
            self.push(Action::Assign(var, Expression::Unknown(Doubt::OneOfManyObjects)));
            if !is_on_heap {
                self.exclude_null(var);
            }
        } else if is_on_heap {
            let flag = self.add_variable(1);
            let succeeds = Operand::Variable(flag);
            self.push(Action::Assign(flag, Expression::Guess));
            let address = self.fitted(Operand::Address(object, 0), var);
            self.push(Action::confirm_value(flag, vec![vec![succeeds]], Doubt::FailedAllocation));
            self.push(Action::Assign(var, Expression::Select([succeeds, address, Operand::ZERO])));
        } else {
            self.set(var, Operand::Address(object, 0));
        }
    }

    /// A NO may free only null, or the start of an object on the heap that is alive.
    pub fn free(&mut self, pointer: Operand) {
        let targets = self.points_to.of(pointer);
        let address = if targets.number { pointer } else { self.made_up(pointer) };
        let mut alternatives = vec![vec![self.equal(address, Operand::ZERO)]];
        let mut ends = Vec::new();
        for object in targets.ids() {
            let Some(&end) = self.ends.get(&object) else { continue };
            ends.push(end);
            if !targets.number && self.program.objects[object].is_on_heap() {
                let start = self.place(object, 0);
                let is_start = self.equal(address, start);
                let is_alive = self.compare(start, Predicate::AtMost(View::Signed), Operand::Variable(end));
                alternatives.push(vec![is_start, is_alive]);
            }
        }
        self.push(Action::confirm(alternatives, Doubt::WrongFree));
        self.forget(ends, &Doubt::Call("free".into()));
    }
}
