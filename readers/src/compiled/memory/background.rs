//! What a NO may know of an array: one element, and perhaps that all the others are equal.
//!
//! These variables only ever confirm a guess, so they cost a proof of termination nothing.

use super::Rewriter;
use super::cells::{Cell, initial_value};
use super::targets::{Span, Targets};
use crate::compiled::program::{
    Action, Alternatives, Expression, Fresh, ObjectId, Operand, Predicate, UNBOUNDED, VarId, View,
};

/// A constant table is spelled out if it has no more elements.
const MAX_TABLE: i64 = 16;
/// The least and the greatest element of a constant table are sought among this many.
const MAX_SCANNED: i64 = 4_096;

#[derive(Clone, Copy)]
pub struct Background {
    /// Of an element.
    pub size: i64,
    pub bits: u32,
    /// Whether all elements have the value `usual`, but for the one at the address `at`, which may be null.
    pub is_uniform: VarId,
    pub usual: VarId,
    pub at: VarId,
    pub value: VarId,
}

impl Rewriter<'_> {
    /// The array of which an access is certain to touch exactly one element.
    fn array_of(&self, address: &Targets, size: i64) -> Option<ObjectId> {
        let (object, reach) = address.sole_object()?;
        let indexed = self.cells.indexed[object]?;
        (size > 0 && reach.unit % size == 0 && reach.spans(size).all(|span| indexed.contains(span))).then_some(object)
    }

    pub fn add_background(&mut self, address: Operand, size: i64, bits: u32) {
        let Some(object) = self.array_of(&self.points_to.of(address), size) else { return };
        if !self.backgrounds.contains_key(&object) && !self.cells.is_constant[object] {
            let [is_uniform, usual, at, value] = [1, bits, UNBOUNDED, bits].map(|bits| self.add_variable(bits));
            for (var, purpose) in
                [(is_uniform, "array.uniform"), (usual, "array.usual"), (at, "array.at"), (value, "array.value")]
            {
                self.program.variables[var].purpose = Some(purpose);
            }
            for var in [is_uniform, at] {
                self.program.variables[var].is_memory = true;
                self.forgotten_as.insert(var, Fresh::Zero);
            }
            self.backgrounds.insert(object, Background { size, bits, is_uniform, usual, at, value });
        }
    }

    pub fn background_of(&self, address: Operand, size: i64, bits: u32) -> Option<Background> {
        let object = self.array_of(&self.points_to.of(address), size)?;
        self.backgrounds.get(&object).copied().filter(|it| (it.size, it.bits) == (size, bits))
    }

    pub fn fill_background(&mut self, object: ObjectId, usual: Expression) {
        if let Some(background) = self.backgrounds.get(&object).copied() {
            self.push(Action::Assign(background.usual, usual));
            self.set(background.is_uniform, Operand::Constant(1));
            self.push(Action::Reset([background.at, background.value].into(), Fresh::Zero));
        }
    }

    /// The cases in which a variable is certain to hold what is at an address.
    pub fn cases_of_element(&mut self, var: VarId, address: Operand, size: i64) -> Alternatives {
        let (held, bits) = (Operand::Variable(var), self.program.variables[var].bits);
        let Some(background) = self.background_of(address, size, bits) else {
            return self.cases_of_table(var, address, size);
        };
        let [is_uniform, usual, at, value] =
            [background.is_uniform, background.usual, background.at, background.value].map(Operand::Variable);
        let address = self.made_up(address);
        vec![
            vec![self.equal(address, at), self.equal(held, value)],
            vec![is_uniform, self.compare(address, Predicate::Unequal, at), self.equal(held, usual)],
        ]
    }

    /// For an array that never changes. It also narrows the variable to the range of the elements.
    fn cases_of_table(&mut self, var: VarId, address: Operand, size: i64) -> Alternatives {
        let (held, bits) = (Operand::Variable(var), self.program.variables[var].bits);
        let Some(object) = self.array_of(&self.points_to.of(address), size).filter(|&it| self.cells.is_constant[it])
        else {
            return Vec::new();
        };
        let Some(count) =
            self.program.objects[object].size.map(|bytes| bytes / size).filter(|count| *count <= MAX_SCANNED)
        else {
            return Vec::new();
        };
        let element = |at: i64| match initial_value(self.program, Cell { object, offset: at * size, size, bits }) {
            Operand::Constant(value) => Some(crate::compiled::program::truncated(value, bits, View::Signed)),
            _ => None,
        };
        let Some(elements) = (0..count).map(element).collect::<Option<Vec<i128>>>() else { return Vec::new() };
        if let Some((&least, &greatest)) = elements.iter().min().zip(elements.iter().max()) {
            let at_most = Predicate::AtMost(View::Signed);
            let between = vec![
                self.compare(Operand::Constant(least), at_most, held),
                self.compare(held, at_most, Operand::Constant(greatest)),
            ];
            self.push(Action::Narrow { subjects: vec![var], alternatives: vec![between] });
        }
        let address = self.made_up(address);
        let case = |(at, value): (i64, i128)| {
            vec![self.equal(address, self.place(object, at * size)), self.equal(held, Operand::Constant(value))]
        };
        (0..MAX_TABLE).zip(elements).map(case).collect()
    }

    pub fn store_element(&mut self, background: Background, address: Operand, stored: Operand) {
        let subjects = vec![background.is_uniform, background.at, background.value];
        let old = [0, 1, 2].map(|at| {
            self.compute(self.program.variables[subjects[at]].bits, Expression::Copy(Operand::Variable(subjects[at])))
        });
        self.push(Action::Reset(subjects[..].into(), Fresh::Guess));
        let [is_uniform, at, value] = [0, 1, 2].map(|at| Operand::Variable(subjects[at]));
        let (address, zero) = (self.made_up(address), Operand::Constant(0));
        let stays_uniform = self.equal(is_uniform, old[0]);
        let moved = [self.equal(at, address), self.equal(value, stored), stays_uniform];
        let kept =
            [self.equal(at, old[1]), self.equal(value, old[2]), self.compare(address, Predicate::Unequal, old[1])];
        let alternatives = vec![
            [&moved[..], &[self.equal(old[1], zero)]].concat(),
            [&moved[..], &[self.equal(old[1], address)]].concat(),
            [&kept[..], &[self.equal(stored, Operand::Variable(background.usual)), stays_uniform]].concat(),
            [&kept[..], &[self.equal(is_uniform, zero)]].concat(),
        ];
        self.push(Action::Confirm { subjects, alternatives, doubt: "the contents of an array".into() });
    }

    /// The variables of the backgrounds that a write to some bytes spoils.
    pub fn spoiled_backgrounds(&self, object: ObjectId, span: Span) -> Vec<VarId> {
        let is_hit = self.cells.indexed[object].is_some_and(|indexed| indexed.overlaps(span));
        self.backgrounds.get(&object).filter(|_| is_hit).map_or(Vec::new(), |it| vec![it.is_uniform, it.at])
    }
}
