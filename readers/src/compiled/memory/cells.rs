//! The parts of memory that become variables: scalars at a known place of an object that exists once.

use super::footprint::{Footprint, Part};
use super::points_to::PointsTo;
use super::targets::{Spot, Target, Targets};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{
    Action, Effect, Expression, Object, ObjectId, Operand, Program, Span, Storage, VarId, Variable,
};
use std::collections::BTreeMap;

/// A value is followed through this many copies of its structure in a row.
const MAX_COPIES: usize = 6;
/// In bytes. No scalar is larger.
pub const WIDEST: i64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    pub object: ObjectId,
    pub offset: i64,
    pub size: i64,
    pub bits: u32,
}

impl Cell {
    pub fn span(self) -> Span {
        Span::at(self.offset, self.size)
    }

    pub fn part(self) -> Part {
        Part { object: self.object, span: self.span() }
    }
}

pub struct Cells {
    pub variables: BTreeMap<Cell, VarId>,
    /// How each is read.
    pub kinds: BTreeMap<Cell, Kind>,
    /// For each object, the part that is accessed at offsets that are not known. It has no cells.
    pub indexed: Vec<Option<Span>>,
    /// For each object, whether it always has its initial value.
    pub is_constant: Vec<bool>,
}

struct Load {
    address: Operand,
    size: i64,
    bits: u32,
    kind: Kind,
}

/// A copy of which all is known.
struct FixedCopy {
    to: Spot,
    from: Spot,
    length: i64,
}

impl Cells {
    pub fn new(program: &mut Program, points_to: &mut PointsTo) -> Self {
        let never_changes = |(id, object): (ObjectId, &Object)| {
            let is_untouched = !points_to.escaped[id] && !points_to.written[id];
            object.storage == Storage::Constant || (object.storage == Storage::Global && is_untouched)
        };
        let mut cells = Self {
            variables: BTreeMap::new(),
            kinds: BTreeMap::new(),
            indexed: indexed_parts(program, points_to),
            is_constant: program.objects.iter().enumerate().map(never_changes).collect(),
        };
        let copies = fixed_copies(program, points_to);
        for Load { address, size, bits, kind } in loads(program) {
            for cell in cells.at(&points_to.of(address), size, bits).unwrap_or_default() {
                cells.add(cell, kind, program, points_to);
            }
        }
        for _ in 0..MAX_COPIES {
            for copy in copies.iter().rev() {
                cells.add_sources(copy, program, points_to);
            }
        }
        cells
    }

    /// What is copied into a cell is one too.
    fn add_sources(
        &mut self,
        FixedCopy { to, from, length }: &FixedCopy,
        program: &mut Program,
        points_to: &mut PointsTo,
    ) {
        for (cell, _) in self.overlapping(to.object, Span::at(to.offset, *length)) {
            let source = Cell { object: from.object, offset: cell.offset - to.offset + from.offset, ..cell };
            if self.admits(source) {
                self.add(source, Kind::ANY, program, points_to);
            }
        }
    }

    fn admits(&self, cell: Cell) -> bool {
        let is_indexed = self.indexed[cell.object].is_some_and(|span| span.overlaps(cell.span()));
        cell.bits > 0 && (self.is_constant[cell.object] || !is_indexed)
    }

    /// The cells of which an access goes to one, if that is so.
    pub fn at(&self, address: &Targets, size: i64, bits: u32) -> Option<Vec<Cell>> {
        let cells = address.spots()?.into_iter().map(|Spot { object, offset }| Cell { object, offset, size, bits });
        cells.map(|cell| self.admits(cell).then_some(cell)).collect()
    }

    fn add(&mut self, cell: Cell, kind: Kind, program: &mut Program, points_to: &mut PointsTo) {
        let known = self.kinds.entry(cell).or_insert(kind);
        if *known != kind {
            *known = Kind::ANY;
        }
        if self.is_constant[cell.object] || self.variables.contains_key(&cell) {
            return;
        }
        let held = points_to.load(&Footprint::within(cell.object, cell.span()), cell.size);
        points_to.variables.push(held);
        let var = program.add_variable(Variable { is_memory: true, ..Variable::of_width(cell.bits) });
        self.variables.insert(cell, var);
    }

    /// The cells with some of these bytes, and their variables.
    pub fn overlapping(&self, object: ObjectId, span: Span) -> Vec<(Cell, VarId)> {
        let from = self.variables.range(Cell { object, offset: span.start - WIDEST, size: 0, bits: 0 }..);
        let near = from.take_while(|(cell, _)| cell.object == object && cell.offset < span.end);
        near.filter(|(cell, _)| cell.span().overlaps(span)).map(|(&cell, &var)| (cell, var)).collect()
    }
}

fn indexed_parts(program: &Program, points_to: &PointsTo) -> Vec<Option<Span>> {
    let mut indexed: Vec<Option<Span>> = vec![None; program.objects.len()];
    for action in program.actions() {
        let address = match *action {
            Action::Assign(_, Expression::Load { address, .. }) => address,
            Action::Memory(Effect::Store(store)) => store.address,
            _ => continue,
        };
        for Target { object, reach } in points_to.of(address).objects {
            if !reach.is_exact() {
                indexed[object] = Some(indexed[object].map_or(reach.within, |known| known.hull(reach.within)));
            }
        }
    }
    indexed
}

fn loads(program: &Program) -> Vec<Load> {
    let load = |action: &Action| {
        let Action::Assign(var, Expression::Load { address, size, kind, .. }) = *action else { return None };
        Some(Load { address, size, bits: program.variables[var].bits, kind })
    };
    program.actions().filter_map(load).collect()
}

fn fixed_copies(program: &Program, points_to: &PointsTo) -> Vec<FixedCopy> {
    let copy = |action: &Action| {
        let Action::Memory(Effect::Copy { to, from, length }) = *action else { return None };
        Some(FixedCopy {
            to: points_to.of(to).sole_spot()?,
            from: points_to.of(from).sole_spot()?,
            length: length.small()?,
        })
    };
    program.actions().filter_map(copy).collect()
}

/// What a global holds at first.
pub fn initial_value(program: &Program, cell: Cell) -> Operand {
    let parts = &program.objects[cell.object].initial;
    let first = parts.partition_point(|part| part.offset + part.size <= cell.offset);
    let mut value = 0u128;
    for part in parts[first..].iter().take_while(|part| part.offset < cell.span().end) {
        if Span::at(part.offset, part.size) == cell.span() {
            return part.value;
        }
        // The cell is put together from the bytes of several parts.
        let Operand::Constant(number) = part.value else { return Operand::Unknown };
        if program.big_endian || part.size > WIDEST {
            return Operand::Unknown;
        }
        for (offset, byte) in (part.offset..part.offset + part.size).zip(number.to_le_bytes()) {
            if cell.span().contains(Span::at(offset, 1)) {
                value |= u128::from(byte) << (8 * (offset - cell.offset));
            }
        }
    }
    Operand::Constant(value as i128)
}
