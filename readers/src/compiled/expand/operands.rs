//! What the names and the constants of LLVM's text stand for in one copy of a function.

use super::function_copy::FunctionCopy;
use crate::compiled::program::{Expression, Operand, VarId};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Typed, Value};
use crate::shared::doubt::Doubt;
use crate::shared::{Read, fail};

impl<'x, 'a> FunctionCopy<'x, '_, 'a> {
    pub fn known_value(&self, name: &str) -> Option<Operand> {
        self.values.get(name).copied()
    }

    /// The variable for an instruction's result, if values of its type are followed.
    pub fn result(&mut self, name: Option<&'x str>, kind: &Type) -> Read<Option<VarId>> {
        let Some(name) = name else { return Ok(None) };
        Ok(self.local(name, kind)?.variable())
    }

    /// Makes a result another name for a value that does not change while it is in use.
    pub fn alias(&mut self, name: Option<&'x str>, value: Operand) {
        let Some(name) = name else { return };
        let known = *self.values.entry(name).or_insert(value);
        // An earlier block of the text may have used the name already.
        if known != value
            && let Operand::Variable(var) = known
        {
            self.assign(var, Expression::Copy(value));
        }
    }

    fn local(&mut self, name: &'x str, kind: &Type) -> Read<Operand> {
        let known = *self.values.entry(name).or_insert_with(|| Operand::or_unknown(self.expander.add_variable(kind)));
        let bits = self.expander.module.types.bits(kind);
        if known.variable().is_some_and(|var| self.bits_of(var) != bits) {
            return fail(self.offset, format!("`%{name}` has another type here"));
        }
        Ok(known)
    }

    pub fn operand(&mut self, Typed { kind, value }: &Typed<'a>) -> Read<Operand> {
        if let Some(constant) = self.expander.constant(kind, value) {
            return Ok(constant);
        }
        let bits = self.expander.module.types.bits(kind);
        match value {
            Value::Local(name) => self.named_operand(name, kind),
            Value::Global(name) if self.expander.module.find(name).is_none() => {
                fail(self.offset, format!("`@{name}` is not declared"))
            }
            Value::Computed(computation) if bits > 0 => Ok(match self.computation(computation, bits)? {
                Expression::Copy(same) => same,
                expression => self.compute(bits, expression),
            }),
            _ => {
                self.expander.expose(value);
                Ok(Operand::Unknown)
            }
        }
    }

    fn named_operand(&mut self, name: &'x str, kind: &Type) -> Read<Operand> {
        if !self.body.function.defines(name) {
            return fail(self.offset, format!("`%{name}` is not defined"));
        }
        let bits = self.expander.module.types.bits(kind);
        if let Some(&truth) = self.floats.as_ref().and_then(|floats| floats.truths.get(name)).filter(|_| bits == 1) {
            return Ok(truth);
        }
        let doubt = match self.body.unknown_results.get(name) {
            None => return self.local(name, kind),
            Some(_) if bits == 0 => return Ok(Operand::Unknown),
            Some(&"fcmp") => Doubt::FloatComparison,
            Some(&instruction) => Doubt::Instruction(instruction.into()),
        };
        Ok(self.compute(bits, Expression::Unknown(doubt)))
    }

    /// A value that is mentioned without its type, as far as it can be an address.
    pub fn mentioned(&mut self, value: &Value<'a>) -> Option<Operand> {
        let operand = match value {
            Value::Local(name) => self.known_value(name),
            _ => self.expander.constant(&Type::Pointer, value),
        };
        operand.filter(|&operand| operand != Operand::Unknown)
    }
}
