//! Loads, stores and copies. In a period, what is read before it is written becomes a cell.

use super::code::{Access, Scalar};
use super::inputs::Place;
use super::machine::{Machine, Overwritten};
use super::memory::{Byte, Storage};
use super::objects::Location;
use super::operation::Operator;
use super::terms::{Table, Term, TermId};
use super::value::{Object, Sort, Value};
use super::{Run, unmodelled};

/// Each object is taken to begin at a multiple of this.
const MAX_ALIGNMENT: u32 = 16;
/// So many bytes are filled in the time of one step.
const FILLED_PER_STEP: u64 = 64;

impl Machine<'_, '_> {
    fn address_of(&mut self, access: &Access) -> Run<Value> {
        let address = self.get(access.address);
        let alignment = u64::from(access.alignment.clamp(1, MAX_ALIGNMENT));
        if address.sort == Sort::Address && address.bits & (alignment - 1) != 0 {
            let aligned = Value { bits: address.bits.next_multiple_of(alignment), term: TermId::NONE, ..address };
            self.demand(Operator::EQUAL, address, aligned, "an access that is not aligned")?;
        }
        self.moved(address, access.offset)
    }

    pub(super) fn load_step(&mut self, access: &Access, is_shared: bool) -> Run<Value> {
        if is_shared && self.period.is_some() {
            return unmodelled("a value that may be changed from outside");
        }
        let address = self.address_of(access)?;
        self.load(address, access.scalar)
    }

    pub(super) fn store_step(&mut self, access: &Access, value: Value) -> Run {
        let address = self.address_of(access)?;
        self.store(address, access.scalar, value)
    }

    pub fn load(&mut self, address: Value, scalar: Scalar) -> Run<Value> {
        let location = self.locate(address, scalar.size().into())?;
        let value = self.read(location, scalar)?;
        let is_looked_up = self.terms.has(address.term) && self.period.is_none() && self.is_recording();
        match is_looked_up.then(|| self.named.get(&location.0)).flatten() {
            Some(contents) if contents.storage == Storage::Constant && value.sort == Sort::Number => {
                let table = Table { object: location.0, contents: contents.clone(), size: scalar.size() };
                Ok(self.terms.add(Term::Entry(table.into(), address.term), value, scalar.bits()))
            }
            _ => Ok(value),
        }
    }

    /// What a store has left at an address, without regard to how that was computed.
    pub fn peek(&mut self, address: Value, scalar: Scalar) -> Run<Value> {
        let location = self.locate(Value { term: TermId::NONE, ..address }, scalar.size().into())?;
        self.read(location, scalar)
    }

    pub fn store(&mut self, address: Value, scalar: Scalar, value: Value) -> Run {
        let location = self.locate(address, scalar.size().into())?;
        if self.overwritten.is_some() && self.has_been_read(location, scalar) {
            let old = self.read(location, scalar)?;
            self.overwritten.iter_mut().for_each(|stores| stores.push(Overwritten { address, scalar, old }));
        }
        self.note_store(location, scalar, value);
        self.write(location, scalar.size(), value)
    }

    /// Whether a read takes nothing new from the caller.
    fn has_been_read(&self, location: Location, scalar: Scalar) -> bool {
        let Byte::Given { input, offset } = self.byte(location) else { return true };
        let leaf = self.taken.overlapping(Place { input: input.into(), offset }, scalar.size());
        leaf.is_some_and(|leaf| leaf.scalar == scalar)
    }

    pub(super) fn write(&mut self, (object, offset): Location, size: u8, mut value: Value) -> Run {
        if self.period.is_some() {
            // That tells these bytes from those that date from before the period.
            value.term = self.terms.of(value, 8 * size);
        }
        self.contents_mut(object)?.write(offset, size, value);
        Ok(())
    }

    fn byte(&self, (object, offset): Location) -> Byte {
        self.contents(object).map_or(Byte::UNKNOWN, |contents| contents.byte(offset))
    }

    /// Whether a byte is part of the state that the period began with.
    fn is_from_before(&self, object: Object, byte: Byte) -> bool {
        let is_variable = self.contents(object).is_some_and(|contents| contents.storage != Storage::Constant);
        let is_new = matches!(byte, Byte::Held { term, .. } if self.terms.has(term));
        is_variable && !is_new && self.period.as_ref().is_some_and(|period| period.is_older(object))
    }

    pub(super) fn read(&mut self, location: Location, scalar: Scalar) -> Run<Value> {
        let ((object, offset), size) = (location, usize::from(scalar.size()));
        let mut bytes = [Byte::UNKNOWN; 8];
        if let Some(contents) = self.contents(object) {
            (0..size).for_each(|part| bytes[part] = contents.byte(offset + part as u32));
        }
        let bytes = &bytes[..size];
        if self.period.is_none() {
            return self.assemble(bytes, scalar);
        }
        match bytes.iter().filter(|&&byte| self.is_from_before(object, byte)).count() {
            0 => self.assemble(bytes, scalar),
            count if count == size => {
                let value = self.assemble(bytes, scalar)?;
                self.add_memory_cell(location, scalar, value)
            }
            _ => self.joined(size, |machine, part| machine.read((object, offset + part as u32), Scalar::BYTE)),
        }
    }

    /// The two ranges may overlap.
    pub(super) fn copy(&mut self, to: Location, from: Location, size: u32) -> Run {
        self.spend(u64::from(size) / 2)?;
        let mut bytes = Vec::with_capacity(size as usize);
        for offset in from.1..from.1 + size {
            bytes.push(self.byte_to_copy((from.0, offset))?);
        }
        for (offset, mut byte) in (to.1..).zip(bytes) {
            if let Byte::Held { sort, bits, term, .. } = byte
                && self.period.is_some()
                && !self.terms.has(term)
            {
                // Its term only marks it as new. One byte of an address is of no use alone.
                let value = if sort == Sort::Number { Value::number(bits.into()) } else { Value::UNKNOWN };
                byte = Byte::of(self.terms.add(Term::Constant, value, 8), 0);
            }
            self.contents_mut(to.0)?.set_byte(offset, byte);
        }
        Ok(())
    }

    /// In a period, a byte from before is read first, so that its copy has a term.
    fn byte_to_copy(&mut self, location: Location) -> Run<Byte> {
        let byte = self.byte(location);
        if !self.is_from_before(location.0, byte) {
            return Ok(byte);
        }
        let scalar = match byte {
            Byte::Held { sort: Sort::Number, .. } => Some(Scalar::BYTE),
            Byte::Held { sort: Sort::Address, part: 0, .. } => Some(Scalar::Pointer),
            Byte::Held { .. } => None,
            // What no iteration has read so far stays unknown in the copy.
            Byte::Given { input, offset } => {
                let leaf = self.taken.overlapping(Place { input: input.into(), offset }, 1);
                leaf.map(|leaf| if leaf.place.offset == offset { leaf.scalar } else { Scalar::BYTE })
            }
        };
        let Some(scalar) = scalar else { return Ok(Byte::UNKNOWN) };
        self.read(location, scalar)?;
        Ok(self.byte(location))
    }

    pub(super) fn fill(&mut self, (object, offset): Location, size: u32, mut byte: Value) -> Run {
        self.spend(u64::from(size) / FILLED_PER_STEP)?;
        if self.period.is_some() {
            byte.term = self.terms.of(byte, 8);
        }
        self.contents_mut(object)?.fill(offset..offset + size, Byte::of(byte, 0));
        Ok(())
    }
}
