//! Making, reading, writing and freeing objects. Each access has to lie within one that is alive.

use super::code::{Access, Scalar};
use super::inputs::{Leaf, MAX_INPUT_BYTES, Place, Role};
use super::machine::{Machine, Overwritten};
use super::memory::{Byte, Contents, Fill, Storage};
use super::operation::{Operator, Sign};
use super::terms::{Table, Term, TermId};
use super::value::{MAX_OBJECTS, Object, Sort, Value, mask};
use super::{Run, Stop, unmodelled};
use std::rc::Rc;

/// A machine might refuse a larger block, or a larger local variable.
const MAX_HEAP_BYTES: u64 = 1 << 26;
const MAX_STACK_BYTES: u64 = 1 << 20;
/// Each object is taken to begin at a multiple of this.
const MAX_ALIGNMENT: u32 = 16;
/// So many bytes are filled in the time of one step.
const FILLED_PER_STEP: u64 = 64;

/// Where some bytes begin.
pub type Location = (Object, u32);

impl Machine<'_, '_> {
    pub(super) fn make(&mut self, size: u32, fill: Fill, storage: Storage) -> Run<Value> {
        if self.made.len() >= MAX_OBJECTS {
            return unmodelled("so many objects");
        }
        self.made.push(Contents::new(size, fill, storage));
        self.live_count += 1;
        Ok(Value::start_of(Object::Made(self.made.len() as u32 - 1)))
    }

    /// A constant of the library's own. Such objects take the last numbers of the globals.
    pub(super) fn add_constant(&mut self, contents: Contents) -> Value {
        let is_free = |object: &Object| !self.named.contains_key(object);
        let object = (0..MAX_OBJECTS as u32).rev().map(Object::Global).find(is_free).unwrap_or(Object::Global(0));
        self.named.insert(object, contents.into());
        Value::start_of(object)
    }

    /// It never fails.
    pub(super) fn allocate(&mut self, size: Value, fill: Fill) -> Run<Value> {
        self.demand(Operator::BELOW, size, Value::number(MAX_HEAP_BYTES), "an allocation that may fail")?;
        let size = self.fix(size)?;
        self.make(size as u32, fill, Storage::Heap)
    }

    pub(super) fn allocate_local(&mut self, size: u64, count: Value) -> Run<Value> {
        self.demand(Operator::BELOW, count, Value::number(MAX_STACK_BYTES / size.max(1) + 1), "a large frame")?;
        self.demand(Operator::BELOW, Value::ZERO, count, "an array without items")?;
        let bytes = size * self.fix(count)?;
        let address = self.make(bytes as u32, Fill::Unknown, Storage::Stack)?;
        let number = self.made.len() as u32 - 1;
        self.frame_mut().locals.push(number);
        Ok(address)
    }

    pub(super) fn release(&mut self, number: u32) -> Run {
        if self.period.as_ref().is_some_and(|period| period.is_older(Object::Made(number))) {
            return unmodelled("a period that frees an older object");
        }
        self.made[number as usize] = Contents::new(0, Fill::Unknown, Storage::Freed);
        self.live_count -= 1;
        Ok(())
    }

    pub(super) fn free(&mut self, address: Value) -> Run {
        match self.locate(address, 0)? {
            (Object::Made(number), 0) if self.is_on_heap(address) => self.release(number),
            (object @ Object::Input(input), 0) if self.period.is_none() => {
                self.taken.use_as(input, &Role::Data)?.is_freed = true;
                self.named.insert(object, Contents::new(0, Fill::Unknown, Storage::Freed).into());
                Ok(())
            }
            _ => Err(Stop::Undefined("a `free` of what was not allocated")),
        }
    }

    pub(super) fn is_on_heap(&self, address: Value) -> bool {
        address.object().and_then(|object| self.contents(object)).is_some_and(|it| it.storage == Storage::Heap)
    }

    /// A global or an input has none before it is touched.
    pub(super) fn contents(&self, object: Object) -> Option<&Contents> {
        match object {
            Object::Made(number) => self.made.get(number as usize),
            _ => self.named.get(&object).map(|contents| &**contents),
        }
    }

    fn contents_mut(&mut self, object: Object) -> Run<&mut Contents> {
        let contents = match object {
            Object::Made(number) => self.made.get_mut(number as usize),
            _ => self.named.get_mut(&object).map(Rc::make_mut),
        };
        contents.filter(|it| it.storage != Storage::Constant).ok_or(Stop::Undefined("a store to a constant"))
    }

    pub(super) fn touch(&mut self, object: Object) -> Run {
        let contents = match object {
            _ if self.contents(object).is_some() => return Ok(()),
            Object::Input(input) => Contents::new(MAX_INPUT_BYTES, Fill::Given(input as u16), Storage::Input).into(),
            Object::Global(number) => match self.image.initial(number) {
                Some(initial) => {
                    self.files.extend(self.image.symbol(number).map(|id| id.file));
                    initial
                }
                None => self.library_variable(number)?.into(),
            },
            Object::Made(_) => return Err(Stop::Undefined("an access outside all objects")),
        };
        self.named.insert(object, contents);
        Ok(())
    }

    /// Where so many bytes at an address lie.
    pub(super) fn locate(&mut self, address: Value, size: u64) -> Run<Location> {
        self.fix(address)?;
        if address.sort != Sort::Address {
            self.demand(Operator::BELOW, Value::ZERO, address, "an access through null")?;
            return Err(Stop::Undefined("an access through what is no address"));
        }
        let (object, offset) = Object::at(address.bits);
        self.touch(object)?;
        let room = self.contents(object).filter(|it| it.storage != Storage::Freed).map(|it| u64::from(it.size));
        let last = room.and_then(|room| room.checked_sub(size)).ok_or(Stop::Undefined("an access without room"))?;
        if offset < 0 {
            self.demand(Operator::EQUAL, address, Value::start_of(object), "an access before its object")?;
        } else if offset as u64 > last {
            let distance = self.compute(Operator::Subtract.on(64), address, Value::start_of(object))?;
            self.demand(Operator::BELOW, distance, Value::number(last + 1), "an access outside its object")?;
        }
        if let Object::Input(input) = object {
            let own = self.taken.use_as(input, &Role::Data)?;
            own.extent = own.extent.max(offset as u32 + size as u32);
        }
        Ok((object, offset as u32))
    }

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

    fn assemble(&mut self, bytes: &[Byte], scalar: Scalar) -> Run<Value> {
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
    fn joined(&mut self, count: usize, mut byte: impl FnMut(&mut Self, usize) -> Run<Value>) -> Run<Value> {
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
