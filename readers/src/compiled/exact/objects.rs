//! Making, finding and freeing objects. Each access has to lie within one that is alive.

use super::inputs::{MAX_INPUT_BYTES, Role};
use super::machine::Machine;
use super::memory::{Contents, Fill, Storage};
use super::operation::Operator;
use super::value::{MAX_OBJECTS, Object, Sort, Value};
use super::{Run, Stop, unmodelled};
use std::rc::Rc;

/// A machine might refuse a larger block, or a larger local variable.
const MAX_HEAP_BYTES: u64 = 1 << 26;
const MAX_STACK_BYTES: u64 = 1 << 20;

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

    pub(super) fn contents_mut(&mut self, object: Object) -> Run<&mut Contents> {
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
}
