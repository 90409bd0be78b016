//! What a NO may know of an array: one element, and perhaps that all the others are equal.
//!
//! These variables only ever confirm a guess, so they cost a proof of termination nothing.

use super::cells::{Cell, initial_value};
use super::rewriter::Rewriter;
use super::targets::Target;
use crate::compiled::program::{
    Action, Alternatives, Expression, Fresh, ObjectId, Operand, Predicate, Span, UNBOUNDED, VarId, View, truncated,
};
use crate::shared::doubt::Doubt;

/// A constant table is spelled out if it has no more elements.
const MAX_TABLE: i64 = 16;
/// The least and the greatest element of a constant table are sought among this many.
const MAX_SCANNED: i64 = 4_096;

#[derive(Clone, Copy)]
pub struct Background {
    /// Both are of an element.
    size: i64,
    bits: u32,
    /// Whether all elements but the known one have the value `usual`.
    pub is_uniform: VarId,
    usual: VarId,
    /// The address of the known element, or null.
    pub at: VarId,
    value: VarId,
}

impl Rewriter {
    /// The array of which an access is certain to touch exactly one element.
    fn array_of(&self, address: Operand, size: i64) -> Option<ObjectId> {
        let targets = self.points_to.of(address);
        let Target { object, reach } = targets.sole_object()?;
        let indexed = self.cells.indexed[*object]?;
        let is_element = size > 0 && reach.unit % size == 0 && reach.spans(size).all(|span| indexed.contains(span));
        is_element.then_some(*object)
    }

    /// One for each array that numbers are loaded from. The first load gives the size of its elements.
    pub fn add_backgrounds(&mut self) {
        let mut loads = Vec::new();
        for action in self.program.actions() {
            if let Action::Assign(var, Expression::Load { address, size, .. }) = *action
                && !self.is_made_up(var)
                && self.bits_of(var) > 0
            {
                loads.push((address, size, self.bits_of(var)));
            }
        }
        for (address, size, bits) in loads {
            let Some(object) = self.array_of(address, size) else { continue };
            if !self.backgrounds.contains_key(&object) && !self.cells.is_constant[object] {
                self.add_background(object, size, bits);
            }
        }
    }

    fn add_background(&mut self, object: ObjectId, size: i64, bits: u32) {
        let mut add = |bits, purpose| {
            let var = self.add_variable(bits);
            self.program.variables[var].purpose = Some(purpose);
            var
        };
        let is_uniform = add(1, "array.uniform");
        let usual = add(bits, "array.usual");
        let at = add(UNBOUNDED, "array.at");
        let value = add(bits, "array.value");
        // Once these two are zero, the others say nothing.
        for var in [is_uniform, at] {
            self.program.variables[var].is_memory = true;
            self.forgotten_as.insert(var, Fresh::Zero);
        }
        self.backgrounds.insert(object, Background { size, bits, is_uniform, usual, at, value });
    }

    pub fn background_of(&self, address: Operand, size: i64, bits: u32) -> Option<Background> {
        let background = *self.backgrounds.get(&self.array_of(address, size)?)?;
        (background.size == size && background.bits == bits).then_some(background)
    }

    pub fn fill_background(&mut self, object: ObjectId, usual: Expression) {
        let Some(&background) = self.backgrounds.get(&object) else { return };
        self.push(Action::Assign(background.usual, usual));
        self.set(background.is_uniform, Operand::ONE);
        self.push(Action::Reset([background.at, background.value].into(), Fresh::Zero));
    }

    /// The cases in which a variable is certain to hold what is at an address.
    pub fn cases_of_element(&mut self, var: VarId, address: Operand, size: i64) -> Alternatives {
        let Some(background) = self.background_of(address, size, self.bits_of(var)) else {
            return self.cases_of_table(var, address, size);
        };
        let held = Operand::Variable(var);
        let at = Operand::Variable(background.at);
        let address = self.made_up(address);
        let is_the_known = vec![self.equal(address, at), self.equal(held, Operand::Variable(background.value))];
        let is_another = vec![
            Operand::Variable(background.is_uniform),
            self.compare(address, Predicate::Unequal, at),
            self.equal(held, Operand::Variable(background.usual)),
        ];
        vec![is_the_known, is_another]
    }

    /// For an array that never changes. It also narrows the variable to the range of the elements.
    fn cases_of_table(&mut self, var: VarId, address: Operand, size: i64) -> Alternatives {
        let Some(object) = self.array_of(address, size) else { return Vec::new() };
        let Some(elements) = self.elements_of_table(object, size, self.bits_of(var)) else { return Vec::new() };
        let held = Operand::Variable(var);
        if let (Some(&least), Some(&greatest)) = (elements.iter().min(), elements.iter().max()) {
            let at_most = Predicate::AtMost(View::Signed);
            let is_above = self.compare(Operand::Constant(least), at_most, held);
            let is_below = self.compare(held, at_most, Operand::Constant(greatest));
            self.push(Action::narrow_value(var, vec![is_above, is_below]));
        }
        let address = self.made_up(address);
        let mut cases = Vec::new();
        for (index, element) in (0..MAX_TABLE).zip(elements) {
            let is_there = self.equal(address, self.place(object, index * size));
            cases.push(vec![is_there, self.equal(held, Operand::Constant(element))]);
        }
        cases
    }

    /// If it never changes, is not too long, and holds only numbers.
    fn elements_of_table(&self, object: ObjectId, size: i64, bits: u32) -> Option<Vec<i128>> {
        let count = self.program.objects[object].size? / size;
        if !self.cells.is_constant[object] || count > MAX_SCANNED {
            return None;
        }
        let element = |index: i64| match initial_value(&self.program, Cell { object, offset: index * size, size, bits })
        {
            Operand::Constant(value) => Some(truncated(value, bits, View::Signed)),
            _ => None,
        };
        (0..count).map(element).collect()
    }

    /// Guesses the background anew, and lists the guesses that are right.
    pub fn store_element(&mut self, background: Background, address: Operand, stored: Operand) {
        let subjects = [background.is_uniform, background.at, background.value];
        let [was_uniform, old_at, old_value] =
            subjects.map(|var| self.compute(self.bits_of(var), Expression::Copy(Operand::Variable(var))));
        self.push(Action::Reset(subjects.into(), Fresh::Guess));
        let [is_uniform, at, value] = subjects.map(Operand::Variable);
        let address = self.made_up(address);
        let stays_uniform = self.equal(is_uniform, was_uniform);
        // Either the stored element becomes the known one, or another stays so.
        let becomes_known = [self.equal(at, address), self.equal(value, stored), stays_uniform];
        let other_stays_known =
            [self.equal(at, old_at), self.equal(value, old_value), self.compare(address, Predicate::Unequal, old_at)];
        let none_was_known = self.equal(old_at, Operand::ZERO);
        let was_the_known = self.equal(old_at, address);
        let is_usual = self.equal(stored, Operand::Variable(background.usual));
        let is_mixed = self.equal(is_uniform, Operand::ZERO);
        let alternatives = vec![
            [&becomes_known[..], &[none_was_known]].concat(),
            [&becomes_known[..], &[was_the_known]].concat(),
            [&other_stays_known[..], &[is_usual, stays_uniform]].concat(),
            [&other_stays_known[..], &[is_mixed]].concat(),
        ];
        self.push(Action::Confirm { subjects: subjects.into(), alternatives, doubt: Doubt::ArrayContents });
    }

    /// The variables of the backgrounds that a write to some bytes spoils.
    pub fn spoiled_backgrounds(&self, object: ObjectId, span: Span) -> Vec<VarId> {
        let is_hit = self.cells.indexed[object].is_some_and(|indexed| indexed.overlaps(span));
        match self.backgrounds.get(&object) {
            Some(background) if is_hit => vec![background.is_uniform, background.at],
            _ => Vec::new(),
        }
    }
}
