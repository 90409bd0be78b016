//! Making objects, and loading from and storing to them. A scalar, whose address is not taken, is a variable instead.

use super::function_copy::FunctionCopy;
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{
    Action, Effect, End, Expression, Object, Operand, Operator, Storage, Store, View, truncated,
};
use crate::compiled::text::types::{MAX_SIZE, Type};
use crate::compiled::text::values::{Typed, Value};
use crate::shared::Read;
use crate::shared::doubt::Doubt;

impl<'x, 'a> FunctionCopy<'x, '_, 'a> {
    pub fn alloca(&mut self, name: Option<&'x str>, of: &Type<'a>, count: Option<&Typed<'a>>) -> Read<()> {
        if let Some((scalar, _)) = name.and_then(|name| self.body.scalars.get_key_value(name)) {
            let var = self.expander.add_variable(of);
            self.scalars.insert(scalar, Operand::or_unknown(var));
            if let Some(var) = var {
                self.assign(var, Expression::Uninitialised);
            }
            return Ok(());
        }
        let types = &self.expander.module.types;
        let mut size = Operand::of_size(types.size(of));
        if let Some(count) = count {
            let items = self.operand(count)?;
            let items = self.widened(items, types.bits(&count.kind));
            size = self.product(items, size);
        }
        let address = self.allocate(Storage::Stack, size);
        self.alias(name, address);
        Ok(())
    }

    /// An unsigned value, with the width of a pointer.
    pub fn widened(&mut self, operand: Operand, bits: u32) -> Operand {
        let width = self.pointer_bits();
        match operand {
            _ if bits == 0 => Operand::Unknown,
            Operand::Constant(value) => Operand::Constant(truncated(value, bits.min(width), View::Unsigned)),
            _ if bits == width => operand,
            _ => self.compute(width, Expression::Convert { operand, bits, view: View::Unsigned }),
        }
    }

    /// The size of some items.
    pub fn product(&mut self, count: Operand, size: Operand) -> Operand {
        self.confirm_small_product(count, size);
        if let (Some(count), Some(size)) = (count.small(), size.small()) {
            return Operand::Constant(i128::from(count) * i128::from(size));
        } else if size == Operand::ONE {
            return count;
        }
        let product =
            Expression::Binary { operator: Operator::Multiply, no_signed_wrap: false, operands: [count, size] };
        self.compute(self.pointer_bits(), product)
    }

    /// A product that wraps would seem small, though no such object can be made.
    fn confirm_small_product(&mut self, count: Operand, size: Operand) {
        let greatest = (1i128 << (self.pointer_bits() - 1)) - 1;
        let mut conditions = Vec::new();
        for (factor, other) in [(count, size), (size, count)] {
            let most = match other {
                Operand::Constant(other) => greatest / other.max(1),
                _ => greatest.isqrt(),
            };
            match factor {
                Operand::Constant(factor) if (0..=most).contains(&factor) || other.variable().is_some() => {}
                _ => conditions.push(self.is_at_most(factor, Operand::Constant(most), View::Unsigned)),
            }
        }
        if !conditions.is_empty() {
            self.push(Action::confirm(vec![conditions], Doubt::LargeAllocation));
        }
    }

    /// Makes an object, and gives its address.
    pub fn allocate(&mut self, storage: Storage, size: Operand) -> Operand {
        let storage = if storage == Storage::Stack && self.source == 0 { Storage::Frame } else { storage };
        // In a procedure, several calls may have one each.
        let has_fixed_address = storage == Storage::Frame && self.expander.program.procedure_of(self.at) == 0;
        let mut allocated = Object::new(storage, size.small().filter(|&size| size >= 0));
        allocated.is_lasting = has_fixed_address && self.instance() == 0;
        let object = self.expander.add_object(allocated);
        let result = if has_fixed_address { None } else { self.expander.add_variable(&Type::Pointer) };
        self.effect(Effect::Allocate { object, size, result });
        result.map_or(Operand::Address(object, 0), Operand::Variable)
    }

    /// Of the access in hand. Only a scan goes by types.
    fn kind(&self) -> Kind {
        if self.expander.is_scan() { Kind::of(&self.expander.module.debug, self.access) } else { Kind::ANY }
    }

    /// If an address is that of a scalar: its name, and what it holds.
    fn scalar(&self, address: &Typed<'a>) -> Option<(&'a str, Operand)> {
        let Value::Local(name) = address.value else { return None };
        self.scalars.get(name).map(|&held| (name, held))
    }

    pub fn load(&mut self, name: Option<&'x str>, of: &Type<'a>, address: &Typed<'a>, shared: bool) -> Read<()> {
        if let Some((scalar, held)) = self.scalar(address) {
            if self.body.scalars[scalar].is_set_once {
                self.alias(name, held);
            } else if let Some(var) = self.result(name, of)? {
                self.assign(var, Expression::Copy(held));
            }
            return Ok(());
        }
        let size = self.expander.module.types.stored_size(of).unwrap_or(MAX_SIZE);
        let load = Expression::Load { address: self.operand(address)?, size, shared, kind: self.kind() };
        match self.result(name, of)? {
            Some(var) => {
                self.assign(var, load);
                self.note_load(of, address, var)?;
                self.promise_class(address, var)?;
            }
            // It still has to be allowed, and may take a pointer out of sight.
            None => _ = self.compute(0, load),
        }
        Ok(())
    }

    pub fn store(&mut self, stored: &Typed<'a>, address: &Typed<'a>) -> Read<()> {
        let value = self.operand(stored)?;
        if let Some((scalar, held)) = self.scalar(address) {
            if self.body.scalars[scalar].is_set_once && self.never_changes(value) {
                self.scalars.insert(scalar, value);
            } else if let Some(var) = held.variable() {
                self.assign(var, Expression::Copy(value));
            }
            return Ok(());
        }
        let types = &self.expander.module.types;
        let store = Store {
            address: self.operand(address)?,
            value,
            size: types.stored_size(&stored.kind).unwrap_or(MAX_SIZE),
            bits: types.bits(&stored.kind),
            kind: self.kind(),
        };
        self.effect(Effect::Store(store));
        self.note_store(stored, address, value)
    }

    /// Whether an operand is the same for all of this call, so that a scalar that is set to it needs no variable.
    fn never_changes(&self, value: Operand) -> bool {
        match value {
            Operand::Constant(_) | Operand::Address(..) => true,
            Operand::Unknown => false,
            Operand::Variable(_) => {
                let is_procedure = matches!(self.expander.program.blocks[self.request.onward].end, End::Exit);
                // In a scan an inlined function's parameter is its argument too, so that `p->n` is one shadow on both
                // sides of the call.
                (is_procedure || self.expander.is_scan()) && self.request.arguments.contains(&value)
            }
        }
    }
}
