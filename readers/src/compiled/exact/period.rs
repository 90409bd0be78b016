//! Whether a run is back in an earlier state, in all that it depends on.
//!
//! From the start of a period, each register and each byte that the run reads before it writes it is a *cell*, and a leaf of
//! the terms. A cell *matters* if a decision depends on it, or the final value of a cell that matters. Each address, size
//! and divisor is a decision. So if all cells that matter have their first values again, the next period takes the same
//! way and ends alike, and so on for ever. Only a signed overflow in the other cells could stop that; `signed_results`
//! tells how near one is.

use super::code::{Register, Scalar};
use super::machine::Machine;
use super::objects::Location;
use super::terms::{Term, TermId};
use super::value::{Object, Sort, Value};
use super::{Run, unmodelled};
use crate::compiled::program::SymbolId;

/// The writes that are kept to tell people of a period.
const MAX_WRITES: usize = 400;

#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    Register(Register),
    Memory(Object, u32),
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub holder: Holder,
    pub scalar: Scalar,
    pub first: Value,
}

/// A write to a variable or to memory.
#[derive(Clone, Copy)]
pub struct Write {
    pub holder: Holder,
    pub value: Value,
    pub scalar: Option<Scalar>,
    pub function: SymbolId,
    pub position: u32,
    /// How many calls lie between the one that the period began in and this one.
    pub depth: usize,
    pub decisions_before: usize,
}

pub struct Period {
    /// The number of calls when it began.
    pub(super) depth: usize,
    function: SymbolId,
    block: u32,
    first_made: u32,
    live_count: usize,
    /// By the numbers of their leaves.
    pub cells: Vec<Cell>,
    /// The cells that decisions depend on, the terms on the way to them, and how many decisions that is for.
    tested: Vec<usize>,
    marked: Vec<bool>,
    decisions_seen: usize,
    /// The results that must not overflow, with their bits.
    pub signed_results: Vec<(i64, u8)>,
    pub writes: Vec<Write>,
    /// It may be waiting for another thread then.
    pub uses_mutex: bool,
}

impl Period {
    pub(super) fn is_older(&self, object: Object) -> bool {
        !matches!(object, Object::Made(number) if number >= self.first_made)
    }
}

/// A cell that matters, with its value at the end. That is its first one, but has another term.
pub struct Recurring {
    pub cell: usize,
    pub last: Value,
}

impl Machine<'_, '_> {
    pub fn period(&self) -> Option<&Period> {
        self.period.as_ref()
    }

    /// At the start of a block. The run has no terms from before after this, and cannot leave the innermost call.
    pub fn begin_period(&mut self) {
        self.terms.take();
        self.overwritten = None;
        let code = self.frame().code.clone();
        self.period = Some(Period {
            depth: self.frames.len(),
            function: code.id,
            block: self.frame().block,
            first_made: self.made.len() as u32,
            live_count: self.live_count,
            cells: Vec::new(),
            tested: Vec::new(),
            marked: Vec::new(),
            decisions_seen: 0,
            signed_results: Vec::new(),
            writes: Vec::new(),
            uses_mutex: false,
        });
        let mut scalars = vec![Scalar::LONG; code.register_count];
        scalars[..code.parameters.len()].copy_from_slice(&code.parameters);
        for variable in &code.variables {
            scalars[variable.register as usize] = variable.scalar.unwrap_or(Scalar::Pointer);
        }
        for (register, scalar) in (0..).zip(scalars) {
            let first = self.frame().registers[register as usize];
            let with_term = self.add_cell(Holder::Register(register), scalar, first);
            self.set(register, with_term);
        }
    }

    fn add_cell(&mut self, holder: Holder, scalar: Scalar, value: Value) -> Value {
        let Some(period) = self.period.as_mut().filter(|_| value.sort != Sort::Unknown) else { return Value::UNKNOWN };
        let first = self.terms.add(Term::Leaf(period.cells.len()), value, scalar.bits());
        period.cells.push(Cell { holder, scalar, first });
        first
    }

    pub(super) fn add_memory_cell(&mut self, location: Location, scalar: Scalar, value: Value) -> Run<Value> {
        let first = self.add_cell(Holder::Memory(location.0, location.1), scalar, value);
        if first.sort != Sort::Unknown {
            self.write(location, scalar.size(), first)?;
        }
        Ok(first)
    }

    fn note_write(&mut self, holder: Holder, scalar: Option<Scalar>, value: Value) {
        let Some(period) = self.period.as_mut().filter(|period| period.writes.len() < MAX_WRITES) else { return };
        let Some(frame) = self.frames.last() else { return };
        let (function, position) = (frame.code.id, frame.position.saturating_sub(1));
        let (depth, decisions_before) = (self.frames.len() - period.depth, self.terms.decisions.len());
        period.writes.push(Write { holder, value, scalar, function, position, depth, decisions_before });
    }

    pub(super) fn note_assignment(&mut self, variable: Register, value: Value) {
        self.note_write(Holder::Register(variable), None, value);
    }

    pub(super) fn note_store(&mut self, (object, offset): Location, scalar: Scalar, value: Value) {
        self.note_write(Holder::Memory(object, offset), Some(scalar), value);
    }

    fn present(&mut self, Cell { holder, scalar, .. }: Cell) -> Run<Value> {
        match holder {
            Holder::Register(register) => Ok(self.frame().registers[register as usize]),
            Holder::Memory(object, offset) => self.read((object, offset), scalar),
        }
    }

    /// The cells that matter, if the period is complete: the run is at its block again, in the same call or in a deeper
    /// one, and each of those cells has its first value.
    pub fn recurring(&mut self) -> Run<Option<Vec<Recurring>>> {
        let (frame, depth) = (self.frame(), self.frames.len());
        let starts_with_phi =
            matches!(frame.code.steps[frame.position as usize].action, super::code::Action::Phi { .. });
        let (place, has_further) = ((frame.code.id, frame.block), !frame.further.is_empty());
        let Some(period) = &mut self.period else { return Ok(None) };
        let is_recursion = depth > period.depth;
        // A `phi` depends on the block before, and further arguments are no cells.
        if starts_with_phi || (is_recursion && (has_further || period.block != 0)) {
            return unmodelled("a period that begins so");
        }
        // A loop that keeps allocating runs out of memory. So does a recursion, but its stack goes first.
        if place != (period.function, period.block) || (!is_recursion && self.live_count != period.live_count) {
            return Ok(None);
        }
        for decision in &self.terms.decisions[period.decisions_seen..] {
            period.tested.extend(self.terms.mark(decision.term, &mut period.marked));
        }
        period.decisions_seen = self.terms.decisions.len();
        if self.has_changed_tested_cell()? { Ok(None) } else { self.all_that_matter() }
    }

    fn cell(&self, number: usize) -> Run<Cell> {
        self.period.as_ref().map_or_else(|| unmodelled("a cell outside a period"), |period| Ok(period.cells[number]))
    }

    fn has_changed_tested_cell(&mut self) -> Run<bool> {
        let mut position = 0;
        while let Some(&number) = self.period.as_ref().and_then(|period| period.tested.get(position)) {
            self.spend(1)?;
            let cell = self.cell(number)?;
            if !self.present(cell)?.is_same(cell.first) {
                // It is likely to differ next time too.
                self.period.iter_mut().for_each(|period| period.tested.swap(0, position));
                return Ok(true);
            }
            position += 1;
        }
        Ok(false)
    }

    fn all_that_matter(&mut self) -> Run<Option<Vec<Recurring>>> {
        let Some(period) = &self.period else { return Ok(None) };
        let (mut waiting, mut marked) = (period.tested.clone(), period.marked.clone());
        self.spend(marked.len() as u64 / 16)?;
        let mut all = Vec::new();
        while let Some(number) = waiting.pop() {
            let cell = self.cell(number)?;
            let mut last = self.present(cell)?;
            if !last.is_same(cell.first) {
                return Ok(None);
            }
            last.term = if self.terms.has(last.term) { last.term } else { TermId::NONE };
            waiting.extend(self.terms.mark(last.term, &mut marked));
            all.push(Recurring { cell: number, last });
        }
        all.sort_by_key(|recurring| recurring.cell);
        Ok(Some(all))
    }
}
