//! From bytes to a value. They may be parts of other values, or what the caller has put there.

use super::code::Scalar;
use super::inputs::{Leaf, Place};
use super::machine::Machine;
use super::memory::Byte;
use super::operation::{Operator, Sign};
use super::terms::{Term, TermId};
use super::value::{Sort, Value, mask};
use super::{Run, Stop};

impl Machine<'_, '_> {
    pub(super) fn assemble(&mut self, bytes: &[Byte], scalar: Scalar) -> Run<Value> {
        let (sort, term) = match bytes[0] {
            Byte::Held { sort, term, .. } => (sort, term),
            Byte::Given { input, offset }
                if (offset..).zip(bytes).all(|(offset, &it)| it == Byte::Given { input, offset }) =>
            {
                return self.given(Place { input: input.into(), offset }, scalar);
            }
            Byte::Given { .. } => {
                return self.joined(bytes.len(), |it, part| it.assemble(&bytes[part..=part], Scalar::BYTE));
            }
        };
        let (mut bits, mut is_whole, mut is_constant) = (0, true, true);
        for (position, byte) in bytes.iter().enumerate() {
            let Byte::Held { sort: own_sort, bits: own_bits, part, term: own_term } = *byte else {
                return self.joined(bytes.len(), |it, part| it.assemble(&bytes[part..=part], Scalar::BYTE));
            };
            bits |= u64::from(own_bits) << (8 * position);
            is_whole &= own_sort == sort && own_term == term && usize::from(part) == position;
            is_constant &= own_sort == Sort::Number && !self.terms.has(own_term);
        }
        match (sort, bytes) {
            _ if is_constant => Ok(Value::number(bits & mask(scalar.bits()))),
            (Sort::Address, [_, _, _, _, _, _, _, _]) if is_whole => Ok(Value { bits, sort, term }),
            (Sort::Address | Sort::Unknown, _) => Ok(Value::UNKNOWN),
            _ if is_whole && self.terms.node(term).bits <= scalar.bits() => Ok(Value { bits, sort, term }),
            _ if is_whole => self.part_of(term, 0, scalar.bits()),
            (_, &[Byte::Held { part, .. }]) => self.part_of(term, part, 8),
            _ => self.joined(bytes.len(), |it, part| it.assemble(&bytes[part..=part], Scalar::BYTE)),
        }
    }

    /// So many bits of a term, from one of its bytes on.
    fn part_of(&mut self, term: TermId, first_byte: u8, bits: u8) -> Run<Value> {
        self.bits_of(Value { bits: self.terms.node(term).value, sort: Sort::Number, term }, first_byte, bits)
    }

    fn bits_of(&mut self, mut whole: Value, first_byte: u8, bits: u8) -> Run<Value> {
        if first_byte > 0 {
            let distance = Value::number(8 * u64::from(first_byte));
            whole = self.compute(Operator::ShiftRight(Sign::Unsigned).on(64), whole, distance)?;
        }
        self.truncate(whole, 64, bits)
    }

    /// The number that some bytes make, the lowest first.
    pub(super) fn joined(&mut self, count: usize, mut byte: impl FnMut(&mut Self, usize) -> Run<Value>) -> Run<Value> {
        let bits = 8 * count as u8;
        let mut whole = byte(self, 0)?;
        for part in 1..count {
            let next = byte(self, part)?;
            let shifted = self.compute(Operator::ShiftLeft.on(bits), next, Value::number(8 * part as u64))?;
            whole = self.compute(Operator::Or.on(bits), whole, shifted)?;
        }
        Ok(whole)
    }

    /// What the caller has put at a place.
    pub fn given(&mut self, place: Place, scalar: Scalar) -> Run<Value> {
        let Some(&leaf) = self.taken.overlapping(place, scalar.size()) else {
            let mut value = self.taken.choose(place, scalar, self.inputs, self.choices)?;
            if self.period.is_none() && self.is_recording() {
                value = self.terms.add(Term::Leaf(self.taken.leaves.len()), value, scalar.bits());
            }
            self.taken.add(Leaf { place, scalar, value, decisions_before: self.terms.decisions.len() });
            return Ok(value);
        };
        if (leaf.place, leaf.scalar.size()) == (place, scalar.size()) {
            Ok(leaf.value)
        } else if leaf.scalar == Scalar::Pointer || scalar == Scalar::Pointer {
            Err(Stop::Undefined("a part of an address"))
        } else if scalar.size() == 1 {
            self.bits_of(leaf.value, (place.offset - leaf.place.offset) as u8, 8)
        } else {
            let byte_at = |part: usize| Place { offset: place.offset + part as u32, ..place };
            self.joined(scalar.size().into(), |machine, part| machine.given(byte_at(part), Scalar::BYTE))
        }
    }
}
