//! The parts of memory that become variables: scalars at a known place of an object that exists once.

use super::points_to::PointsTo;
use super::targets::{Footprint, Span, Targets};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{Action, Effect, Expression, ObjectId, Operand, Program, Storage, VarId, Variable};
use std::collections::BTreeMap;

/// A value is followed through this many copies of its structure in a row.
const MAX_COPIES: usize = 6;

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

impl Cells {
    pub fn new(program: &mut Program, points_to: &mut PointsTo) -> Self {
        let never_changes = |(id, storage): (usize, Storage)| {
            storage == Storage::Constant
                || (storage == Storage::Global && !points_to.escaped[id] && !points_to.written[id])
        };
        let is_constant = program.objects.iter().map(|object| object.storage).enumerate().map(never_changes).collect();
        let mut this = Self {
            variables: BTreeMap::new(),
            kinds: BTreeMap::new(),
            indexed: vec![None; program.objects.len()],
            is_constant,
        };
        let (mut loads, mut copies) = (Vec::new(), Vec::new());
        for statement in program.blocks.iter().flat_map(|block| &block.statements) {
            let address = match statement.action {
                Action::Assign(var, Expression::Load { address, size, kind, .. }) => {
                    loads.push((address, size, program.variables[var].bits, kind));
                    address
                }
                Action::Memory(Effect::Store { address, .. }) => address,
                Action::Memory(Effect::Copy { to, from, length }) => {
                    copies
                        .extend(points_to.of(to).sole_place().zip(points_to.of(from).sole_place()).zip(length.small()));
                    continue;
                }
                _ => continue,
            };
            for (object, reach) in points_to.of(address).objects.iter().filter(|entry| !entry.1.is_exact()) {
                this.indexed[*object] =
                    Some(this.indexed[*object].map_or(reach.within, |known| known.hull(reach.within)));
            }
        }
        for (address, size, bits, kind) in loads {
            this.at(&points_to.of(address), size, bits)
                .into_iter()
                .flatten()
                .for_each(|cell| this.add(cell, kind, program, points_to));
        }
        for &(((object, offset), from), length) in copies.iter().rev().cycle().take(MAX_COPIES * copies.len()) {
            for (cell, _) in this.overlapping(object, Span::at(offset, length)) {
                let source = Cell { object: from.0, offset: cell.offset - offset + from.1, ..cell };
                if this.admits(source) {
                    this.add(source, Kind::ANY, program, points_to);
                }
            }
        }
        this
    }

    fn admits(&self, cell: Cell) -> bool {
        cell.bits > 0
            && (self.is_constant[cell.object]
                || self.indexed[cell.object].is_none_or(|span| !span.overlaps(cell.span())))
    }

    /// The cells of which an access goes to one, if that is so.
    pub fn at(&self, address: &Targets, size: i64, bits: u32) -> Option<Vec<Cell>> {
        let cells = address.places()?.into_iter().map(|(object, offset)| Cell { object, offset, size, bits });
        cells.map(|cell| self.admits(cell).then_some(cell)).collect()
    }

    fn add(&mut self, cell: Cell, kind: Kind, program: &mut Program, points_to: &mut PointsTo) {
        self.kinds
            .entry(cell)
            .and_modify(|known| *known = if *known == kind { kind } else { Kind::ANY })
            .or_insert(kind);
        if !self.is_constant[cell.object] && !self.variables.contains_key(&cell) {
            let held =
                points_to.load(&Footprint { spans: vec![(cell.object, cell.span())], outside: false }, cell.size);
            points_to.variables.push(held);
            self.variables.insert(
                cell,
                program.add_variable(Variable { bits: cell.bits, is_memory: true, ..Variable::default() }),
            );
        }
    }

    pub fn overlapping(&self, object: ObjectId, span: Span) -> Vec<(Cell, VarId)> {
        /// No cell is larger.
        const WIDEST: i64 = 16;
        let from = self.variables.range(Cell { object, offset: span.start - WIDEST, size: 0, bits: 0 }..);
        let near = from.take_while(|(cell, _)| cell.object == object && cell.offset < span.end);
        near.filter(|(cell, _)| cell.span().overlaps(span)).map(|(cell, var)| (*cell, *var)).collect()
    }
}

/// What a global holds at first.
pub fn initial_value(program: &Program, cell: Cell) -> Operand {
    let parts = &program.objects[cell.object].initial;
    let first = parts.partition_point(|part| part.offset + part.size <= cell.offset);
    let mut value = 0u128;
    for part in parts[first..].iter().take_while(|part| part.offset < cell.span().end) {
        match part.value {
            whole if Span::at(part.offset, part.size) == cell.span() => return whole,
            Operand::Constant(number) if !program.big_endian && part.size <= 16 => {
                let bytes = (part.offset..part.offset + part.size).zip(number.to_le_bytes());
                let inside = bytes.filter(|(at, _)| cell.span().contains(Span::at(*at, 1)));
                inside.for_each(|(at, byte)| value |= u128::from(byte) << (8 * (at - cell.offset)));
            }
            _ => return Operand::Unknown,
        }
    }
    Operand::Constant(value as i128)
}
