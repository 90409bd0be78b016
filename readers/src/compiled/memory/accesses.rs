//! Loads, stores and copies, as assignments to cells and shadows.

use super::cells::{Cell, initial_value};
use super::footprint::Footprint;
use super::keys::Keys;
use super::rewriter::Rewriter;
use super::shadows::Shadow;
use super::targets::Spot;
use super::terms::Key;
use crate::compiled::program::{Action, Expression, Operand, Span, Storage, Store, VarId};
use crate::shared::doubt::Doubt;

impl Rewriter {
    pub fn load(&mut self, var: VarId, address: Operand, size: i64, bits: u32, key: Option<Key>) {
        if let Some(cells) = self.cells.at(&self.points_to.of(address), size, bits) {
            return self.load_cell(var, address, &cells);
        }
        let Some(&Shadow { value, is_known, .. }) = key.and_then(|key| self.shadows.of(key)) else {
            return self.push(Action::Assign(var, Expression::Unknown(Doubt::Contents)));
        };
        let mut alternatives = vec![vec![Operand::Variable(is_known)]];
        if !self.is_made_up(value) {
            alternatives.extend(self.cases_of_element(value, address, size));
        }
        self.push(Action::confirm_value(value, alternatives, Doubt::Contents));
        self.set(is_known, Operand::ONE);
        self.set(var, Operand::Variable(value));
    }

    /// From whichever of some cells the address is that of.
    fn load_cell(&mut self, var: VarId, address: Operand, cells: &[Cell]) {
        let address = self.made_up(address);
        let mut value = Operand::Unknown;
        for (number, &cell) in cells.iter().enumerate() {
            let held = self.fitted(self.held(cell), var);
            if number == 0 {
                value = held;
            } else {
                let is_there = self.equal(address, self.place(cell.object, cell.offset));
                value = self.compute(self.bits_of(var), Expression::Select([is_there, held, value]));
            }
        }
        self.push(Action::Assign(var, Expression::Copy(value)));
        if cells.iter().any(|&cell| self.is_foreign(cell)) {
            self.push(Action::confirm_value(var, Vec::new(), Doubt::ForeignVariable));
        }
    }

    /// A volatile or atomic value may be any. That nothing has changed it is an exact case.
    pub fn load_shared(&mut self, var: VarId, address: Operand, size: i64, bits: u32) {
        let held = self.add_variable(bits);
        self.load(held, address, size, bits, None);
        self.push(Action::Assign(var, Expression::Guess));
        let is_unchanged = self.equal(Operand::Variable(var), Operand::Variable(held));
        self.push(Action::confirm_value(var, vec![vec![is_unchanged]], Doubt::Volatile));
    }

    /// Whether its first value is a guess. A run may pass that, as long as it does not read the cell.
    fn is_foreign(&self, cell: Cell) -> bool {
        self.program.is_whole && self.program.objects[cell.object].storage == Storage::External
    }

    fn held(&self, cell: Cell) -> Operand {
        match self.cells.variables.get(&cell) {
            Some(&var) => Operand::Variable(var),
            None if self.cells.is_constant[cell.object] => initial_value(&self.program, cell),
            None => Operand::Unknown,
        }
    }

    /// Updates the variables for which it is known how, and forgets all others that the store may change.
    pub fn store(&mut self, store: Store, keys: Keys) {
        let targets = self.points_to.of_address(store.address);
        if targets.ids().any(|object| self.program.objects[object].storage == Storage::Constant) {
            self.push(Action::doubt(Doubt::StoreToConstant));
        }
        let footprint = Footprint::of(&targets, store.size);
        let mut updated = Vec::new();
        // The shadow goes first, since its address may depend on a cell that the store changes.
        if let Some(&Shadow { value, is_known, .. }) = keys.own.and_then(|key| self.shadows.of(key)) {
            self.set(value, store.value);
            self.set(is_known, Operand::ONE);
            updated.extend([value, is_known]);
        }
        for Spot { object, offset } in targets.spots().unwrap_or_default() {
            let cell = Cell { object, offset, size: store.size, bits: store.bits };
            let Some(&var) = self.cells.variables.get(&cell) else { continue };
            self.store_cell(store, cell, var, targets.sole_spot().is_some());
            // With several places, another of them may overlap this one.
            let overlapping = footprint.parts.iter().filter(|part| part.overlaps(cell.part()));
            if overlapping.count() == 1 {
                updated.push(var);
            }
        }
        let is_number = store.value != Operand::Unknown && !self.points_to.of(store.value).is_made_up();
        if is_number && let Some(background) = self.background_of(store.address, store.size, store.bits) {
            self.store_element(background, store.address, store.value);
            updated.extend([background.is_uniform, background.at]);
        }
        updated.extend(self.shadows_beside(keys.own));
        updated.extend(self.shadows_beside(keys.array));
        self.overwrite_as(store.kind, &footprint, &updated, &Doubt::AliasingStore);
    }

    /// Unless the store `is_certain` to go to the cell, its address decides.
    fn store_cell(&mut self, store: Store, cell: Cell, var: VarId, is_certain: bool) {
        let value = self.fitted(store.value, var);
        let address = self.made_up(store.address);
        let expression = if is_certain {
            Expression::Copy(value)
        } else {
            let is_there = self.equal(address, self.place(cell.object, cell.offset));
            Expression::Select([is_there, value, Operand::Variable(var)])
        };
        self.push(Action::Assign(var, expression));
    }

    /// Writes a run of bytes. `value_of` says what a cell gets that lies at some distance into it.
    fn write_bytes(
        &mut self,
        to: Operand,
        length: Operand,
        doubt: &Doubt,
        value_of: impl Fn(&Self, Cell, i64) -> Operand,
    ) {
        self.check_bytes(to, length);
        let targets = self.points_to.of_address(to);
        // All values are taken before any is written, as the source may overlap.
        let mut updated = Vec::new();
        let mut values = Vec::new();
        if let (Some(start), Some(length)) = (targets.sole_spot(), length.small()) {
            let span = Span::at(start.offset, length);
            for (cell, var) in self.cells.overlapping(start.object, span) {
                if !span.contains(cell.span()) {
                    continue;
                }
                let value = self.fitted(value_of(self, cell, cell.offset - start.offset), var);
                if value != Operand::Unknown {
                    updated.push(var);
                    values.push(self.compute(self.bits_of(var), Expression::Copy(value)));
                }
            }
        }
        self.overwrite(&Footprint::of_bytes(&targets, length.small()), &updated, doubt);
        for (var, value) in updated.into_iter().zip(values) {
            self.push(Action::Assign(var, Expression::Copy(value)));
        }
    }

    pub fn copy(&mut self, to: Operand, from: Operand, length: Operand) {
        self.check_bytes(from, length);
        let source = self.points_to.of(from).sole_spot();
        self.write_bytes(to, length, &Doubt::MemoryCopy, |rewriter, cell, distance| {
            let Some(Spot { object, offset }) = source else { return Operand::Unknown };
            let copied = Cell { object, offset: offset + distance, ..cell };
            if rewriter.is_foreign(copied) { Operand::Unknown } else { rewriter.held(copied) }
        });
    }

    pub fn fill(&mut self, to: Operand, byte: Operand, length: Operand) {
        let repeated = match byte.small() {
            Some(byte) => Operand::Constant(i128::from_le_bytes([byte as u8; 16])),
            None => Operand::Unknown,
        };
        self.write_bytes(to, length, &Doubt::Call("memset".into()), |_, _, _| repeated);
        if let Some(Spot { object, offset: 0 }) = self.points_to.of(to).sole_spot()
            && self.program.objects[object].size.is_some_and(|size| length.small() == Some(size))
        {
            self.fill_background(object, Expression::Copy(repeated));
        }
    }
}
