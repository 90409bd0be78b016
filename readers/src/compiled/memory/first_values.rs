//! What an object holds when it begins to exist.

use super::cells::{Cell, initial_value};
use super::footprint::Footprint;
use super::rewriter::Rewriter;
use crate::compiled::program::{Action, Choice, Expression, Fresh, ObjectId, Operand, Span, Storage, VarId};
use crate::shared::doubt::Doubt;
use std::collections::BTreeSet;

impl Rewriter {
    /// Puts the first values of the globals, and of this pass's own variables, before all else.
    pub fn add_first_values(&mut self) {
        self.move_to(0);
        for object in 0..self.program.objects.len() {
            if matches!(self.program.objects[object].storage, Storage::Global | Storage::External) {
                self.initialise(object);
            }
        }
        // Only now are all the variables known that have to be set before those statements.
        let of_globals = std::mem::take(&mut self.program.blocks[0].statements);
        let addresses: BTreeSet<VarId> = self.machine_addresses.values().copied().collect();
        self.push(Action::Reset(addresses.into_iter().collect(), Fresh::Guess));
        self.forget(self.forgotten_as.keys().copied().collect(), &Doubt::Start);
        self.program.blocks[0].statements.extend(of_globals);
    }

    pub fn initialise(&mut self, object: ObjectId) {
        let storage = self.program.objects[object].storage;
        let cells = self.cells.overlapping(object, Span::WHOLE);
        if !matches!(storage, Storage::Global | Storage::External) {
            let updated: Vec<VarId> = cells.iter().map(|&(_, var)| var).collect();
            self.overwrite(&Footprint::within(object, Span::WHOLE), &updated, &Doubt::NewObject);
        }
        for (cell, var) in cells {
            self.initialise_cell(cell, var);
        }
        let zero = Expression::Copy(Operand::ZERO);
        match storage {
            Storage::Global if self.program.is_whole && self.program.objects[object].initial.is_empty() => {
                self.fill_background(object, zero);
            }
            Storage::ZeroedHeap => self.fill_background(object, zero),
            Storage::Frame | Storage::Stack | Storage::Heap => self.fill_background(object, Expression::Uninitialised),
            _ => {}
        }
    }

    fn initialise_cell(&mut self, cell: Cell, var: VarId) {
        let is_whole = self.program.is_whole;
        let expression = match self.program.objects[cell.object].storage {
            Storage::Global if is_whole => Expression::Copy(initial_value(&self.program, cell)),
            Storage::ZeroedHeap => Expression::Copy(Operand::ZERO),
            Storage::External if is_whole => Expression::Guess,
            // A NO could not pick the values of two cells that share bytes one by one.
            _ if self.cells.overlapping(cell.object, cell.span()).len() > 1 => Expression::Unknown(Doubt::SeveralTypes),
            Storage::Global | Storage::External => return self.choose_global(cell, var),
            _ => Expression::Uninitialised,
        };
        self.assign(var, expression);
    }

    /// YES has to hold for any value of a global. A NO may pick only one that a caller can bring about.
    fn choose_global(&mut self, cell: Cell, var: VarId) {
        self.assign(var, Expression::Arbitrary(Doubt::Global));
        let alternatives = match (self.program.objects[cell.object].choice, initial_value(&self.program, cell)) {
            (Choice::Any, _) => return,
            (Choice::Initial, initial @ Operand::Constant(_)) => {
                vec![vec![self.equal(Operand::Variable(var), initial)]]
            }
            _ => Vec::new(),
        };
        self.push(Action::confirm_value(var, alternatives, Doubt::UnsettableGlobal));
    }
}
