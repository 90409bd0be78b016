//! Loads and stores, as assignments to cells and shadows.

use super::Rewriter;
use super::cells::{Cell, initial_value};
use super::shadows::Key;
use super::targets::{Footprint, Span};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{Action, Choice, Expression, ObjectId, Operand, Storage, VarId};

const UNKNOWN_CONTENTS: &str = "the contents of an array, or of memory behind a pointer";

impl Rewriter<'_> {
    pub fn load(&mut self, var: VarId, address: Operand, size: i64, bits: u32, key: Option<Key>) {
        if let Some(cells) = self.cells.at(&self.points_to.of(address), size, bits) {
            let (address, mut value, is_foreign) =
                (self.made_up(address), None, cells.iter().any(|it| self.is_foreign(*it)));
            for cell in cells {
                let held = self.held(cell);
                let held = self.fitted(held, var);
                let is_there = value.map(|other| (self.equal(address, self.place(cell.object, cell.offset)), other));
                value = Some(is_there.map_or(held, |(is_there, other)| {
                    self.compute(self.program.variables[var].bits, Expression::Select([is_there, held, other]))
                }));
            }
            self.push(Action::Assign(var, Expression::Copy(value.unwrap_or(Operand::Unknown))));
            if is_foreign {
                let doubt = "a variable that another file defines".into();
                self.push(Action::Confirm { subjects: vec![var], alternatives: Vec::new(), doubt });
            }
            return;
        }
        let Some((value, is_known)) = key.and_then(|key| self.shadows.of(key)).map(|it| (it.value, it.is_known)) else {
            return self.push(Action::Assign(var, Expression::Unknown(UNKNOWN_CONTENTS.into())));
        };
        let mut alternatives = vec![vec![Operand::Variable(is_known)]];
        if !self.program.variables[value].is_made_up() {
            alternatives.extend(self.cases_of_element(value, address, size));
        }
        self.push(Action::Confirm { subjects: vec![value], alternatives, doubt: UNKNOWN_CONTENTS.into() });
        self.set(is_known, Operand::Constant(1));
        self.set(var, Operand::Variable(value));
    }

    /// A volatile or atomic value may be any. That nothing has changed it is an exact case.
    pub fn load_shared(&mut self, var: VarId, address: Operand, size: i64, bits: u32) {
        let held = self.add_variable(bits);
        self.load(held, address, size, bits, None);
        self.push(Action::Assign(var, Expression::Guess));
        let is_unchanged = self.equal(Operand::Variable(var), Operand::Variable(held));
        self.push(Action::Confirm {
            subjects: vec![var],
            alternatives: vec![vec![is_unchanged]],
            doubt: "a volatile or atomic value".into(),
        });
    }

    /// Whether its first value is a guess. A run may pass that, as long as it does not read the cell.
    fn is_foreign(&self, cell: Cell) -> bool {
        self.program.is_whole && self.program.objects[cell.object].storage == Storage::External
    }

    fn held(&self, cell: Cell) -> Operand {
        match self.cells.variables.get(&cell) {
            Some(&var) => Operand::Variable(var),
            None if self.cells.is_constant[cell.object] => initial_value(self.program, cell),
            None => Operand::Unknown,
        }
    }

    pub fn store(
        &mut self,
        address: Operand,
        value: Operand,
        size: i64,
        bits: u32,
        [key, array]: [Option<Key>; 2],
        kind: Kind,
    ) {
        let targets = self.points_to.of_address(address);
        if targets.objects.iter().any(|entry| self.program.objects[entry.0].storage == Storage::Constant) {
            self.push(Action::doubt("a store that may go to a constant"));
        }
        let mut updated = Vec::new();
        // The shadow goes first, since its address may depend on a cell that the store changes.
        if let Some((shadow, is_known)) = key.and_then(|key| self.shadows.of(key)).map(|it| (it.value, it.is_known)) {
            self.set(shadow, value);
            self.set(is_known, Operand::Constant(1));
            updated.extend([shadow, is_known]);
        }

        for (object, offset) in targets.places().unwrap_or_default() {
            let cell = Cell { object, offset, size, bits };
            let Some(&var) = self.cells.variables.get(&cell) else { continue };
            let (value, address) = (self.fitted(value, var), self.made_up(address));
            let expression = match targets.sole_place() {
                Some(_) => Expression::Copy(value),
                None => {
                    Expression::Select([self.equal(address, self.place(object, offset)), value, Operand::Variable(var)])
                }
            };
            self.push(Action::Assign(var, expression));
            // With several places, another of them may overlap this one.
            let overlapping = Footprint::of(&targets, size)
                .spans
                .iter()
                .filter(|it| it.0 == object && it.1.overlaps(cell.span()))
                .count();
            updated.extend((overlapping == 1).then_some(var));
        }
        if let Some(background) = self
            .background_of(address, size, bits)
            .filter(|_| value != Operand::Unknown && !self.points_to.of(value).is_made_up())
        {
            self.store_element(background, address, value);
            updated.extend([background.is_uniform, background.at]);
        }
        updated.extend([key, array].into_iter().flat_map(|it| self.shadows_beside(it)));
        self.overwrite_as(kind, &Footprint::of(&targets, size), &updated, "a store that may go to the same memory");
    }

    /// Writes a run of bytes. `value` says what a cell gets that lies at some distance into it.
    fn write_bytes(&mut self, to: Operand, length: Operand, doubt: &str, value: impl Fn(&Self, Cell, i64) -> Operand) {
        self.check_bytes(to, length);
        let (targets, mut values) = (self.points_to.of_address(to), Vec::new());
        if let Some(((object, offset), length)) = targets.sole_place().zip(length.small()) {
            let span = Span::at(offset, length);
            for (cell, var) in
                self.cells.overlapping(object, span).into_iter().filter(|entry| span.contains(entry.0.span()))
            {
                let value = self.fitted(value(self, cell, cell.offset - offset), var);
                if value != Operand::Unknown {
                    values.push((var, self.compute(self.program.variables[var].bits, Expression::Copy(value))));
                }
            }
        }
        self.overwrite(
            &Footprint::of_bytes(&targets, length.small()),
            &Vec::from_iter(values.iter().map(|entry| entry.0)),
            doubt,
        );
        values.into_iter().for_each(|(var, value)| self.push(Action::Assign(var, Expression::Copy(value))));
    }

    pub fn copy(&mut self, to: Operand, from: Operand, length: Operand) {
        self.check_bytes(from, length);
        let source = self.points_to.of(from).sole_place();
        self.write_bytes(to, length, "a copy of memory", |this, cell, distance| {
            source.map_or(Operand::Unknown, |(object, offset)| {
                let cell = Cell { object, offset: offset + distance, ..cell };
                if this.is_foreign(cell) { Operand::Unknown } else { this.held(cell) }
            })
        });
    }

    pub fn fill(&mut self, to: Operand, byte: Operand, length: Operand) {
        let repeated =
            byte.small().map_or(Operand::Unknown, |byte| Operand::Constant(i128::from_le_bytes([byte as u8; 16])));
        self.write_bytes(to, length, "a call of `memset`", |_, _, _| repeated);
        if let Some((object, 0)) = self.points_to.of(to).sole_place()
            && self.program.objects[object].size.is_some_and(|size| length.small() == Some(size))
        {
            self.fill_background(object, Expression::Copy(repeated));
        }
    }

    /// YES has to hold for any value of a global. A NO may pick only one that a caller can bring about.
    fn choose_global(&mut self, cell: Cell, var: VarId) {
        self.assign(var, Expression::Arbitrary("a global variable".into()));
        let alternatives = match (self.program.objects[cell.object].choice, initial_value(self.program, cell)) {
            (Choice::Any, _) => return,
            (Choice::Initial, initial @ Operand::Constant(_)) => {
                vec![vec![self.equal(Operand::Variable(var), initial)]]
            }
            _ => Vec::new(),
        };
        let doubt = "a global variable that no caller can set".into();
        self.push(Action::Confirm { subjects: vec![var], alternatives, doubt });
    }

    /// Gives an object its first contents.
    pub fn initialise(&mut self, object: ObjectId) {
        let (storage, is_whole) = (self.program.objects[object].storage, self.program.is_whole);
        let cells = self.cells.overlapping(object, Span::WHOLE);
        if !matches!(storage, Storage::Global | Storage::External) {
            let updated = Vec::from_iter(cells.iter().map(|entry| entry.1));
            self.overwrite(&Footprint { spans: vec![(object, Span::WHOLE)], outside: false }, &updated, "a new object");
        }
        for (cell, var) in cells {
            let expression = match storage {
                Storage::Global if is_whole => Expression::Copy(initial_value(self.program, cell)),
                Storage::ZeroedHeap => Expression::Copy(Operand::Constant(0)),
                Storage::External if is_whole => Expression::Guess,
                _ if self.cells.overlapping(object, cell.span()).len() > 1 => {
                    Expression::Unknown("memory that is read with several types".into())
                }
                Storage::Global | Storage::External => {
                    self.choose_global(cell, var);
                    continue;
                }
                _ => Expression::Uninitialised,
            };
            self.assign(var, expression);
        }
        let is_zero = storage == Storage::Global && is_whole && self.program.objects[object].initial.is_empty();
        match storage {
            _ if is_zero || storage == Storage::ZeroedHeap => {
                self.fill_background(object, Expression::Copy(Operand::Constant(0)))
            }
            Storage::Frame | Storage::Stack | Storage::Heap => self.fill_background(object, Expression::Uninitialised),
            _ => {}
        }
    }
}
