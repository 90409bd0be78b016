//! The types and the constants of one file, as a run has them.

use super::code::Scalar;
use super::image::Image;
use super::memory::Contents;
use super::operation::bits_of;
use super::value::{Sort, Value, mask};
use crate::compiled::program::SymbolId;
use crate::compiled::text::Module;
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{self, Computation, Typed};

/// A constant address that lies further from its object is not modelled.
const MAX_DISTANCE: i64 = 1 << 30;

#[derive(Clone, Copy)]
pub struct Constants<'c, 'a> {
    pub image: &'c Image<'c, 'a>,
    pub module: &'c Module<'a>,
    pub file: usize,
}

/// Where one index of a `getelementptr` leads.
pub enum Move {
    By(i64),
    /// So many bytes for each unit of the index, in an array of that length.
    Times(i64, Option<i64>),
}

impl<'a> Constants<'_, 'a> {
    pub fn scalar(self, kind: &Type<'a>) -> Option<Scalar> {
        match *kind {
            Type::Integer(bits @ ..=64) => Some(Scalar::Integer(bits as u8)),
            Type::Float(bits @ (32 | 64)) => Some(Scalar::Float(bits as u8)),
            Type::Pointer => Some(Scalar::Pointer),
            _ => None,
        }
    }

    /// A scalar, or those of a flat structure, each with its offset. `void` has none.
    pub fn parts(self, kind: &Type<'a>) -> Option<Vec<(i64, Scalar)>> {
        match self.module.types.resolved(kind) {
            Type::Other => Some(Vec::new()),
            Type::Structure { fields, packed } => {
                let offsets = self.module.types.offsets(fields, *packed)?;
                offsets.into_iter().zip(fields.iter()).map(|(at, field)| Some((at, self.scalar(field)?))).collect()
            }
            kind => Some(vec![(0, self.scalar(kind)?)]),
        }
    }

    /// One for each index.
    pub fn moves(self, pointee: &Type<'a>, indices: &[Typed<'a>]) -> Option<Vec<Move>> {
        let types = &self.module.types;
        let mut kind = pointee;
        let mut moves = Vec::new();
        for index in indices {
            moves.push(match (types.resolved(kind), &index.value) {
                _ if moves.is_empty() => Move::Times(types.size(kind)?, None),
                (Type::Array(length, item), _) => {
                    kind = item;
                    Move::Times(types.size(kind)?, Some(*length))
                }
                (Type::Structure { fields, packed }, &values::Value::Integer(field)) => {
                    let field = usize::try_from(field).ok()?;
                    kind = fields.get(field)?;
                    Move::By(types.offsets(fields, *packed)?[field])
                }
                _ => return None,
            });
        }
        Some(moves)
    }

    pub fn value(self, scalar: Scalar, value: &values::Value<'a>) -> Option<Value> {
        match value {
            values::Value::Integer(number) => Some(Value::number(*number as u64 & mask(scalar.bits()))),
            values::Value::Float(float) => Some(Value::number(bits_of(*float, scalar.bits()))),
            values::Value::Global(name) => {
                self.image.address_of(SymbolId { file: self.file, symbol: self.module.named(name)? })
            }
            values::Value::Computed(computation) => self.computed(computation),
            values::Value::Other(_) => Some(Value::UNKNOWN),
            _ => None,
        }
    }

    fn typed(self, typed: &Typed<'a>) -> Option<Value> {
        self.value(self.scalar(&typed.kind)?, &typed.value)
    }

    fn computed(self, computation: &Computation<'a>) -> Option<Value> {
        match computation {
            Computation::Cast { operator: "bitcast" | "ptrtoint" | "inttoptr", operand, to }
                if self.scalar(to)?.bits() == 64 =>
            {
                self.typed(operand)
            }
            Computation::Element { of, operands, .. } => {
                let (base, indices) = operands.split_first()?;
                let mut distance = 0i64;
                for (step, index) in self.moves(of, indices)?.into_iter().zip(indices) {
                    let values::Value::Integer(index) = index.value else { return None };
                    distance = distance.checked_add(match step {
                        Move::By(bytes) => bytes,
                        Move::Times(stride, _) => stride.checked_mul(index.try_into().ok()?)?,
                    })?;
                }
                let base = self.typed(base).filter(|_| (-MAX_DISTANCE..MAX_DISTANCE).contains(&distance))?;
                Some(Value { bits: base.bits.wrapping_add(distance as u64), ..base })
            }
            _ => None,
        }
    }

    /// Writes an initial value over zeros. What is not understood in it becomes unknown.
    pub fn write(self, contents: &mut Contents, offset: i64, kind: &Type<'a>, value: &values::Value<'a>) -> Option<()> {
        let types = &self.module.types;
        let size = types.stored_size(kind)?;
        if offset + size > i64::from(contents.size) {
            return None;
        }
        match (types.resolved(kind), value) {
            (_, values::Value::Integer(0)) => {}
            (_, values::Value::Bytes(bytes)) => {
                for (at, &byte) in (offset..offset + size).zip(bytes) {
                    contents.write(at as u32, 1, Value::number(byte.into()));
                }
            }
            (Type::Array(_, item), values::Value::Aggregate(items)) => {
                let stride = types.size(item)?;
                for (index, typed) in (0..).zip(items) {
                    self.write(contents, offset + stride.checked_mul(index)?, &typed.kind, &typed.value)?;
                }
            }
            (Type::Structure { fields, packed }, values::Value::Aggregate(items)) => {
                for (at, typed) in types.offsets(fields, *packed)?.into_iter().zip(items) {
                    self.write(contents, offset + at, &typed.kind, &typed.value)?;
                }
            }
            (kind, _) => match self.scalar(kind).and_then(|scalar| self.value(scalar, value)) {
                Some(known) if known.sort != Sort::Unknown => contents.write(offset as u32, size as u8, known),
                _ => (offset..offset + size).for_each(|at| contents.write(at as u32, 1, Value::UNKNOWN)),
            },
        }
        Some(())
    }
}
