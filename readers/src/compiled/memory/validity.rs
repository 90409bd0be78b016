//! An access lies inside its object. YES may assume that, and NO has to show it.

use super::Rewriter;
use super::layout::room;
use super::targets::{MAX_OFFSETS, Span};
use crate::compiled::program::{
    Action, Expression, Index, ObjectId, Operand, Predicate, Storage, UNBOUNDED, VarId, View,
};

/// A NO rests on no larger allocation, since a machine may refuse one: a gigabyte of heap, or a megabyte of stack.
const SURE_HEAP: i128 = 1 << 30;
const SURE_STACK: i128 = 1 << 20;

impl Rewriter<'_> {
    pub fn check_access(&mut self, address: Operand, size: i64) {
        let targets = self.points_to.of_address(address);
        if targets.number || targets.objects.len() > MAX_OFFSETS {
            if targets.number && targets.moves && self.on_cycle[self.block] {
                // The object lies somewhere in the machine's memory, and that alone ends a scan.
                let (start, end) = (Operand::Constant(1), Operand::Constant(1 << self.program.pointer_bits));
                let inside = self.compute(1, Expression::Within { address, size, start, end });
                self.push(Action::assume(inside));
            }
            return self.push(Action::doubt("an access to memory whose extent is not known"));
        }
        let (address, mut possible, mut certain, mut is_inside) =
            (self.made_up(address), Vec::new(), Vec::new(), !targets.null);
        for (object, reach) in &targets.objects {
            let whole = Span::at(0, room(self.program, *object));
            let declared = self.program.objects[*object].size;
            is_inside &= reach.is_exact() && reach.spans(size).all(|span| whole.contains(span));
            let span = reach.spans(size).reduce(Span::hull).unwrap_or(whole);
            let (start, end) = (self.place(*object, span.start.max(0)), self.place(*object, span.end.min(whole.end)));
            let inside = self.compute(1, Expression::Within { address, size, start, end });
            possible.push(vec![inside]);
            if let Some(&end) = self.ends.get(object) {
                certain.push(vec![
                    inside,
                    self.compute(1, Expression::Within { address, size, start, end: Operand::Variable(end) }),
                ]);
            } else if let Some(bytes) = declared.filter(|&bytes| bytes < span.end.min(whole.end)) {
                let end = self.place(*object, bytes);
                certain.push(vec![self.compute(1, Expression::Within { address, size, start, end })]);
            } else if declared.is_some() {
                certain.push(vec![inside]);
            }
        }
        if !is_inside {
            self.push(Action::Narrow { subjects: Vec::new(), alternatives: possible.clone() });
        }
        if certain != possible {
            let doubt = "an access that may lie outside its object".into();
            self.push(Action::Confirm { subjects: Vec::new(), alternatives: certain, doubt });
        }
    }

    pub fn check_bytes(&mut self, address: Operand, length: Operand) {
        let (targets, count) = (self.points_to.of_address(address), self.number(length));
        let sole =
            targets.sole_object().map(|sole| (sole.0, self.ends.get(&sole.0), self.program.objects[sole.0].size));
        let end = match sole {
            _ if count == Operand::Constant(0) => return,
            Some((_, Some(&end), _)) => Operand::Variable(end),
            Some((object, _, Some(size))) => self.place(object, size),
            _ => return self.push(Action::doubt("an access to memory whose extent is not known")),
        };
        let (start, first) = (self.place(targets.objects[0].0, 0), self.made_up(address));
        let last = self.past(first, count);
        let inside = [(first, last), (last, end)]
            .map(|(address, end)| self.compute(1, Expression::Within { address, size: 0, start, end }));
        let doubt = "an access that may lie outside its object".into();
        self.push(Action::Confirm { subjects: Vec::new(), alternatives: vec![inside.to_vec()], doubt });
    }

    /// A made-up address, some bytes on.
    fn past(&mut self, base: Operand, bytes: Operand) -> Operand {
        let indices = vec![Index { operand: bytes, bits: self.program.pointer_bits, scale: 1 }];
        self.compute(UNBOUNDED, Expression::Offset { base, constant: 0, indices, bounds: Default::default() })
    }

    /// Gives an object its extent, and its address to `result`. A NO takes an allocation to succeed.
    pub fn allocate(&mut self, object: ObjectId, size: Operand, result: Option<VarId>) {
        let (allocated, start, size) = (self.program.objects[object].clone(), self.place(object, 0), self.number(size));
        if let Some(&end) = self.ends.get(&object) {
            let past = self.past(start, size);
            self.push(Action::Assign(end, Expression::Copy(past)));
        }
        let sure = if allocated.is_on_heap() { SURE_HEAP } else { SURE_STACK };
        if allocated.storage != Storage::Frame || allocated.size.is_none() {
            let bits = self.program.pointer_bits;
            let is_small = self.compute(
                1,
                Expression::Compare {
                    predicate: Predicate::AtMost(View::Unsigned),
                    bits,
                    operands: [size, Operand::Constant(sure)],
                },
            );
            self.push(Action::Confirm {
                subjects: Vec::new(),
                alternatives: vec![vec![is_small]],
                doubt: "an allocation that may be too large".into(),
            });
        }
        let Some(var) = result else { return };
        if allocated.is_many {
            self.push(Action::Assign(var, Expression::Unknown("the address of one of many objects".into())));
            if !allocated.is_on_heap() {
                self.exclude_null(var);
            }
        } else if allocated.is_on_heap() {
            let (succeeds, address) =
                (self.compute(1, Expression::Guess), self.fitted(Operand::Address(object, 0), var));
            let subjects = Vec::from_iter(succeeds.variable());
            self.push(Action::Confirm {
                subjects,
                alternatives: vec![vec![succeeds]],
                doubt: "an allocation that fails".into(),
            });
            self.push(Action::Assign(var, Expression::Select([succeeds, address, Operand::Constant(0)])));
        } else {
            self.set(var, Operand::Address(object, 0));
        }
    }

    pub fn free(&mut self, pointer: Operand) {
        let (targets, mut alternatives) = (self.points_to.of(pointer), Vec::new());
        let address = if targets.number { pointer } else { self.made_up(pointer) };
        alternatives.push(vec![self.equal(address, Operand::Constant(0))]);
        let ends: Vec<(ObjectId, VarId)> =
            targets.objects.iter().filter_map(|entry| Some((entry.0, *self.ends.get(&entry.0)?))).collect();
        for &(object, end) in ends.iter().filter(|_| !targets.number) {
            if self.program.objects[object].is_on_heap() {
                let start = self.place(object, 0);
                alternatives.push(vec![
                    self.equal(address, start),
                    self.compare(start, Predicate::AtMost(View::Signed), Operand::Variable(end)),
                ]);
            }
        }
        self.push(Action::Confirm {
            subjects: Vec::new(),
            alternatives,
            doubt: "a call of `free` that may be wrong".into(),
        });
        self.forget(ends.into_iter().map(|entry| entry.1).collect(), "a call of `free`");
    }
}
