//! The constants that need no statement.

use super::expander::Expander;
use crate::compiled::program::{Operand, View, truncated};
use crate::compiled::steps::{Steps, moved};
use crate::compiled::text::Linkage;
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Value};

impl<'a> Expander<'_, 'a> {
    /// A number or an address.
    pub fn constant(&mut self, kind: &Type<'a>, value: &Value<'a>) -> Option<Operand> {
        let module = self.module;
        let bits = module.types.bits(kind);
        match value {
            _ if bits == 0 => None,
            Value::Integer(number) => Some(Operand::Constant(truncated(*number, bits, View::Signed))),
            Value::Global(_) if bits == module.types.pointer_bits => {
                let symbol = module.symbol_of(value)?;
                // The address of a symbol that no file has to define may be null, so it is not followed.
                let is_there = module.symbols[symbol].linkage != Linkage::Optional;
                is_there.then(|| Operand::Address(self.global(symbol), 0))
            }
            Value::Computed(computation) => self.computed_constant(computation, bits),
            _ => None,
        }
    }

    fn computed_constant(&mut self, computation: &Computation<'a>, bits: u32) -> Option<Operand> {
        let types = &self.module.types;
        match computation {
            Computation::Cast { operator: "bitcast" | "ptrtoint" | "inttoptr", operand, .. }
                if types.bits(&operand.kind) == bits =>
            {
                self.constant(&operand.kind, &operand.value)
            }
            Computation::Element { of, operands, .. } => {
                let constants = operands.iter().map(|operand| self.constant(&operand.kind, &operand.value));
                let constants: Vec<Operand> = constants.collect::<Option<_>>()?;
                let steps = Steps::of(types, of, &constants).filter(|steps| steps.scaled.is_empty())?;
                moved(constants[0], steps.constant)
            }
            _ => None,
        }
    }

    /// Gives up on a constant. The objects that it mentions may turn up anywhere.
    pub fn expose(&mut self, value: &Value<'a>) {
        match value {
            Value::Aggregate(items) => items.iter().for_each(|item| self.expose(&item.value)),
            Value::Computed(computation) => {
                computation.operands().into_iter().for_each(|operand| self.expose(&operand.value));
            }
            Value::Global(name) => self.expose_symbol(name),
            Value::Other(names) => names.iter().for_each(|name| self.expose_symbol(name)),
            _ => {}
        }
    }

    fn expose_symbol(&mut self, name: &str) {
        if let Some(symbol) = self.module.named(name) {
            let object = self.global(symbol);
            self.program.objects[object].has_escaped = true;
        }
    }
}
