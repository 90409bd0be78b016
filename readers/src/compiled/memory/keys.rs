//! Goes through each block, and finds the term of each address that is not that of a cell.

use super::cells::Cells;
use super::points_to::PointsTo;
use super::terms::{Key, Term, Terms};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{Action, BlockId, Effect, Expression, Operand, Point, Program, Store, VarId};
use rustc_hash::FxHashMap;

/// What is known of the address of one access.
#[derive(Clone, Copy, Default)]
pub struct Keys {
    pub own: Option<Key>,
    /// For a store to an element of an array within a structure: all of that array.
    pub array: Option<Key>,
}

/// A load that could have a shadow.
pub struct Wish {
    pub key: Key,
    pub address: Operand,
    pub result: VarId,
    pub kind: Kind,
    pub block: BlockId,
}

#[derive(Default)]
pub struct Found {
    pub terms: Terms,
    pub keys: FxHashMap<Point, Keys>,
    pub wishes: Vec<Wish>,
}

struct Finder<'p> {
    program: &'p Program,
    points_to: &'p PointsTo,
    cells: &'p Cells,
    /// For each variable, in how many places it is set.
    assignments: Vec<usize>,
    found: Found,
}

pub fn find_keys(program: &Program, points_to: &PointsTo, cells: &Cells) -> Found {
    let mut assignments = vec![0; program.variables.len()];
    for &var in program.actions().flat_map(Action::writes) {
        assignments[var] += 1;
    }
    let mut finder = Finder { program, points_to, cells, assignments, found: Found::default() };
    for (id, block) in program.blocks.iter().enumerate() {
        if block.actions().flat_map(Action::addresses).any(|address| finder.needs_key(address)) {
            finder.block(id);
        }
    }
    finder.found
}

impl Finder<'_> {
    fn needs_key(&self, address: Operand) -> bool {
        self.points_to.of(address).sole_spot().is_none_or(|spot| self.cells.indexed[spot.object].is_some())
    }

    fn block(&mut self, id: BlockId) {
        self.found.terms.start_block();
        for (position, action) in self.program.blocks[id].actions().enumerate() {
            match action {
                Action::Assign(var, expression) => self.assignment((id, position), *var, expression),
                Action::Memory(Effect::Escape(_) | Effect::Leak(_) | Effect::Compares { .. }) => {}
                Action::Memory(effect) => self.effect((id, position), effect),
                _ => {}
            }
        }
    }

    fn assignment(&mut self, point: Point, var: VarId, expression: &Expression) {
        let variable = &self.program.variables[var];
        let array = self.found.terms.array_of(expression);
        let meaning = match *expression {
            Expression::Load { shared: true, .. } => None,
            Expression::Load { address, size, kind, .. } => {
                let term = self.load(point, var, address, size, kind);
                term.map(|term| self.found.terms.intern(term))
            }
            _ => self.found.terms.of_expression(expression, variable.bits),
        };
        // Only a value on the way that is set in one place gets a meaning, so that equal terms have equal targets.
        if self.assignments[var] == 1 && variable.name.is_none() {
            self.found.terms.define(var, meaning, array);
        }
        self.found.terms.forget_variable(var);
    }

    fn load(
        &mut self,
        point @ (block, _): Point,
        result: VarId,
        address: Operand,
        size: i64,
        kind: Kind,
    ) -> Option<Term> {
        let bits = self.program.variables[result].bits;
        if let Some(cells) = self.cells.at(&self.points_to.of(address), size, bits) {
            let [cell] = cells[..] else { return None };
            return self.cells.variables.get(&cell).map(|&var| Term::Operand(Operand::Variable(var)));
        }
        let key = self.found.terms.key(address, size, bits)?;
        if bits == 0 || self.assignments[result] != 1 {
            return None;
        }
        self.found.keys.insert(point, Keys { own: Some(key), array: None });
        self.found.wishes.push(Wish { key, address, result, kind, block });
        Some(Term::Loaded(key))
    }

    fn effect(&mut self, point: Point, effect: &Effect) {
        let terms = &mut self.found.terms;
        let mut allocated = None;
        match *effect {
            Effect::Store(Store { address, size, bits, .. }) => {
                self.found
                    .keys
                    .insert(point, Keys { own: terms.key(address, size, bits), array: terms.array_at(address) });
            }
            Effect::MayWrite { pointer, span: Some(span), .. } => {
                self.found.keys.insert(point, Keys { own: terms.key_of_span(pointer, span), array: None });
            }
            Effect::Allocate { result, .. } => allocated = result,
            _ => {}
        }
        // Any memory may have changed.
        terms.keep_only(|leaf| match *leaf {
            Term::Operand(Operand::Variable(var)) => !self.program.variables[var].is_memory && Some(var) != allocated,
            _ => false,
        });
    }
}
