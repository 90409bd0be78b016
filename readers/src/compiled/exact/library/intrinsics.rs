//! The functions of LLVM itself, by their names after `llvm.`.

use crate::compiled::exact::code::{Call, Scalar};
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::memory::{Fill, Storage};
use crate::compiled::exact::operation::{FloatOperator, Operator, Sign, bits_of, float_of};
use crate::compiled::exact::value::{Object, Value};
use crate::compiled::exact::{Run, Stop, unmodelled};

/// A `va_list` of x86-64 with these two offsets says that no argument is left in a register.
const SPENT_OFFSETS: u64 = 176 << 32 | 48;
const VA_LIST_BYTES: u64 = 24;

impl Machine<'_, '_> {
    pub(in crate::compiled::exact) fn call_intrinsic(
        &mut self,
        name: &str,
        call: &Call,
        arguments: &[Value],
    ) -> Run<Vec<Value>> {
        let bits = call.arguments.first().map_or(64, |first| first.scalar.bits());
        let (stem, rest) = name.split_once('.').unwrap_or((name, ""));
        let mut unary = |operator: Operator| self.compute(operator.on(bits), arguments[0], Value::ZERO);
        let result = match (stem, arguments) {
            ("ctpop", [_]) => unary(Operator::CountOnes)?,
            ("ctlz", [_, _]) => unary(Operator::LeadingZeros)?,
            ("cttz", [_, _]) => unary(Operator::TrailingZeros)?,
            ("bswap", [_]) => unary(Operator::SwapBytes)?,
            ("memcpy" | "memmove" | "memset", [.., is_volatile]) if is_volatile.bits != 0 => return unmodelled(name),
            ("memcpy" | "memmove", &[to, from, size, _]) => self.copy_between(to, from, size, stem == "memmove")?,
            ("memset", &[to, byte, size, _]) => self.fill_at(to, byte, size)?,
            ("expect" | "threadlocal", &[value, ..]) => value,
            ("abs", &[number, _]) => self.magnitude(number, bits)?,
            ("assume", &[holds]) => {
                self.demand(Operator::BELOW, Value::ZERO, holds, "a false assumption").map(|()| holds)?
            }
            ("trap", []) => return Err(Stop::Exited),
            ("lifetime" | "va_end" | "prefetch", _) => Value::UNKNOWN,
            ("stacksave", []) => Value::number(self.frame().locals.len() as u64),
            ("stackrestore", &[count]) => self.restore_stack(count)?,
            ("va_start", &[list]) => self.start_arguments(list)?,
            ("va_copy", &[to, from]) => self.copy_between(to, from, Value::number(VA_LIST_BYTES), true)?,
            ("fmuladd", &[left, right, added]) => self.multiply_and_add([left, right, added], bits)?,
            (_, &[left, right]) if rest.starts_with("with.overflow") => {
                return self.with_overflow(stem, left, right, bits);
            }
            _ => self.float_function(stem, bits, arguments)?.map_or_else(|| unmodelled(name), Ok)?,
        };
        Ok(vec![result])
    }

    fn restore_stack(&mut self, count: Value) -> Run<Value> {
        let count = self.fix(count)? as usize;
        while self.frame().locals.len() > count {
            let local = self.frame_mut().locals.pop().unwrap_or_default();
            self.release(local)?;
        }
        Ok(Value::UNKNOWN)
    }

    fn start_arguments(&mut self, list: Value) -> Run<Value> {
        let module = self.image.module(self.frame().code.id.file);
        if !module.is_some_and(|module| module.types.named.contains_key("struct.__va_list_tag")) {
            return unmodelled("further arguments on this target");
        }
        let further = self.frame().further.clone();
        let area = self.make(8 * further.len() as u32, Fill::Unknown, Storage::Stack)?;
        let number = self.made.len() as u32 - 1;
        self.frame_mut().locals.push(number);
        for (offset, argument) in (0..).step_by(8).zip(further) {
            self.write((Object::Made(number), offset), 8, argument)?;
        }
        self.store(list, Scalar::LONG, Value::number(SPENT_OFFSETS))?;
        let field = self.moved(list, 8)?;
        self.store(field, Scalar::Pointer, area).map(|()| Value::UNKNOWN)
    }

    /// The compiler may round once or twice. The result is known if that makes no difference.
    fn multiply_and_add(&mut self, operands: [Value; 3], bits: u8) -> Run<Value> {
        let [left, right, added] = operands;
        let product = self.compute(Operator::Float(FloatOperator::Multiply).on(bits), left, right)?;
        let sum = self.compute(Operator::Float(FloatOperator::Add).on(bits), product, added)?;
        let [left, right, added] = operands.map(|operand| float_of(operand.bits, bits));
        let fused = if bits == 32 {
            (left as f32).mul_add(right as f32, added as f32).into()
        } else {
            left.mul_add(right, added)
        };
        Ok(if bits_of(fused, bits) == sum.bits { sum } else { Value::UNKNOWN })
    }

    fn with_overflow(&mut self, name: &str, left: Value, right: Value, bits: u8) -> Run<Vec<Value>> {
        let sign = if name.starts_with('s') { Sign::Signed } else { Sign::Unsigned };
        let (one, other) = (sign.read(self.fix(left)?, bits), sign.read(self.fix(right)?, bits));
        let (operator, exact) = match name.get(1..) {
            Some("add") => (Operator::Add, one.checked_add(other)),
            Some("sub") => (Operator::Subtract, one.checked_sub(other)),
            Some("mul") => (Operator::Multiply, one.checked_mul(other)),
            _ => return unmodelled(name),
        };
        let (least, greatest) = sign.range(bits);
        let overflows = !exact.is_some_and(|exact| (least..=greatest).contains(&exact));
        Ok(vec![self.compute(operator.on(bits), left, right)?, Value::number(overflows.into())])
    }
}
