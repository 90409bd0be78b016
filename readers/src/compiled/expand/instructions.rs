//! Each instruction as statements.

use super::function_copy::FunctionCopy;
use super::unknown;
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{
    Action, Effect, End, Expression, Operand, Operator, Predicate, Storage, View, truncated,
};
use crate::compiled::text::instructions::{Instruction, Operation};
use crate::compiled::text::types::{MAX_SIZE, Type};
use crate::compiled::text::values::{Computation, Typed, Value};
use crate::shared::{Read, fail};

use View::{Signed, Unsigned};

impl<'x, 'a> FunctionCopy<'x, '_, 'a> {
    pub fn translate(&mut self, instruction: &'x Instruction<'a>) -> Read<()> {
        let name = instruction.result;
        match &instruction.operation {
            Operation::Compute(computation) => self.define(name, computation)?,
            Operation::Alloca { of, count } => self.alloca(name, of, count.as_ref())?,
            Operation::Load { of, address, shared } => self.load(name, of, address, *shared)?,
            Operation::Store { value, address } => self.store(value, address)?,
            Operation::Call(call) => self.call(name, call)?,
            Operation::Phi { .. }
                if !matches!(self.body.function.blocks[self.source][0].operation, Operation::Phi { .. }) =>
            {
                return fail(self.offset, "a `phi` must stand at the start of its block");
            }
            Operation::Declare { address, variable } => self.declare(address, *variable),
            Operation::Phi { .. } | Operation::Remark => {}
            Operation::Unknown { name, has_effect, mentioned } => {
                self.unknown_instruction(name, *has_effect, mentioned)
            }
            operation => {
                let end = self.end(operation)?;
                self.finish(end);
            }
        }
        Ok(())
    }

    fn unknown_instruction(&mut self, name: &str, has_effect: bool, mentioned: &[Value<'a>]) {
        let mut arguments: Vec<Operand> = mentioned.iter().map(|value| self.mentioned(value)).collect();
        arguments.retain(|it| *it != Operand::Unknown);
        if has_effect {
            let doubt = format!("the instruction `{name}`");
            self.push(Action::doubt(doubt.as_str()));
            self.effect(Effect::Outside { arguments, through: None, doubt: doubt.into() });
        } else {
            arguments.into_iter().for_each(|it| self.effect(Effect::Escape(it)));
        }
    }

    fn end(&mut self, operation: &Operation<'a>) -> Read<End> {
        Ok(match operation {
            Operation::Jump(label) => End::Goto(self.edge(label)?),
            Operation::Branch(condition, [yes, no]) => {
                End::Branch(self.operand(condition)?, [self.edge(yes)?, self.edge(no)?])
            }
            Operation::Switch { value, default, cases } => {
                let labels = cases.iter().map(|case| &case.1).chain([default]);
                let targets = labels.map(|label| self.edge(label)).collect::<Read<_>>()?;
                match self.expander.module.types.bits(&value.kind) {
                    0 => {
                        self.push(Action::doubt("an integer of more than 128 bits"));
                        End::Choice(targets)
                    }
                    bits => End::Switch {
                        value: self.operand(value)?,
                        bits,
                        cases: cases.iter().map(|it| it.0).collect(),
                        targets,
                    },
                }
            }
            Operation::Scatter { name, labels, assembly, mentioned } => {
                assembly.iter().for_each(|text| self.assembly(text));
                self.unknown_instruction(name, *name != "indirectbr", mentioned);
                self.push(Action::doubt("a computed jump"));
                End::Choice(labels.iter().map(|label| self.edge(label)).collect::<Read<_>>()?)
            }
            Operation::Return(value) => {
                let given = value.as_ref().map(|value| self.operand(value).map(|it| (it, &value.kind))).transpose()?;
                let bits = given.map_or(0, |given| self.expander.module.types.bits(given.1));
                match (self.request.result, given) {
                    (Some(var), Some((value, _))) if self.bits_of(var) == bits => {
                        self.assign(var, Expression::Copy(value))
                    }
                    (result, _) => {
                        given.into_iter().for_each(|given| self.effect(Effect::Escape(given.0)));
                        result.into_iter().for_each(|var| {
                            self.assign(var, unknown("a result of another type than its caller expects"))
                        });
                    }
                }
                End::Goto(self.request.onward)
            }
            Operation::Resume => self.request.unwind.map_or(End::Halt, End::Goto),
            _ => End::Halt,
        })
    }

    fn define(&mut self, name: Option<&'x str>, computation: &Computation<'a>) -> Read<()> {
        let kind = match computation {
            Computation::Compare { operands: [Typed { kind: Type::Vector(..), .. }, _], .. } => &Type::Other,
            Computation::Compare { .. } => &Type::Integer(1),
            Computation::Binary { operands: [Typed { kind, .. }, _], .. }
            | Computation::Select([_, Typed { kind, .. }, _]) => kind,
            Computation::Cast { to, .. } => to,
            Computation::Element { operands, .. } => &operands[0].kind,
        };
        match self.computation(computation, self.expander.module.types.bits(kind))? {
            Expression::Copy(same) if !matches!(computation, Computation::Cast { operator: "inttoptr", .. }) => {
                self.alias(name, same)
            }
            expression => match self.result(name, kind)? {
                Some(var) => {
                    // Clang reads a `_Bool`, which is 0 or 1, by the lowest bit of its byte.
                    let is_truth = self.bits_of(var) == 1
                        && name.is_some_and(|it| it.starts_with("tobool") || it.starts_with("loadedv"));
                    self.assign(
                        var,
                        match expression {
                            Expression::Convert { operand, bits: 8, .. } if is_truth => Expression::Compare {
                                predicate: Predicate::Less(Unsigned),
                                bits: 8,
                                operands: [Operand::Constant(0), operand],
                            },
                            other => other,
                        },
                    );
                }
                None => expression.operands().into_iter().for_each(|it| self.effect(Effect::Escape(it))),
            },
        }
        Ok(())
    }

    /// Its result has `width` bits, or is not followed if that is 0.
    pub fn computation(&mut self, computation: &Computation<'a>, width: u32) -> Read<Expression> {
        let types = &self.expander.module.types;
        Ok(match computation {
            Computation::Binary { operator, no_signed_wrap, operands: [a, b] } => {
                let operator = match *operator {
                    "add" => Operator::Add,
                    "sub" => Operator::Subtract,
                    "mul" => Operator::Multiply,
                    "sdiv" => Operator::Divide(Signed),
                    "udiv" => Operator::Divide(Unsigned),
                    "srem" => Operator::Remainder(Signed),
                    "urem" => Operator::Remainder(Unsigned),
                    "shl" => Operator::ShiftLeft,
                    "ashr" => Operator::ShiftRight(Signed),
                    "lshr" => Operator::ShiftRight(Unsigned),
                    "and" => Operator::And,
                    "or" => Operator::Or,
                    _ => Operator::Xor,
                };
                let operands = [self.operand(a)?, self.operand(b)?];
                let may_trap = !matches!(operands[1], Operand::Constant(divisor) if divisor != 0);
                if matches!(operator, Operator::Divide(_) | Operator::Remainder(_)) && may_trap && width > 0 {
                    let operands = [operands[1], Operand::Constant(0)];
                    let divides =
                        self.compute(1, Expression::Compare { predicate: Predicate::Unequal, bits: width, operands });
                    self.push(Action::assume(divides));
                }
                Expression::Binary { operator, no_signed_wrap: *no_signed_wrap, operands }
            }
            Computation::Compare { predicate, operands: [a, b] } => {
                let (mut operands, bits) = ([self.operand(a)?, self.operand(b)?], types.bits(&a.kind));
                let view = if predicate.starts_with('s') { Signed } else { Unsigned };
                if matches!(predicate.get(1..), Some("gt" | "ge")) {
                    operands.reverse();
                }
                let predicate = match *predicate {
                    _ if bits == 0 => return Ok(unknown("an integer of more than 128 bits")),
                    "eq" => Predicate::Equal,
                    "ne" => Predicate::Unequal,
                    "slt" | "sgt" | "ult" | "ugt" => Predicate::Less(view),
                    "sle" | "sge" | "ule" | "uge" => Predicate::AtMost(view),
                    _ => return fail(self.offset, "expected the relation of a comparison"),
                };
                Expression::Compare { predicate, bits, operands }
            }
            Computation::Cast { operator, operand, .. } => {
                let (bits, view) = (types.bits(&operand.kind), if *operator == "sext" { Signed } else { Unsigned });
                match self.operand(operand)? {
                    _ if bits == 0 && width > 0 => unknown("a conversion from a floating-point number or a vector"),
                    operand if bits == width => Expression::Copy(operand),
                    Operand::Constant(value) if width > 0 => {
                        Expression::Copy(Operand::Constant(truncated(truncated(value, bits, view), width, Signed)))
                    }
                    operand => Expression::Convert { operand, bits, view },
                }
            }
            Computation::Select([test, yes, no]) => {
                Expression::Select([self.operand(test)?, self.operand(yes)?, self.operand(no)?])
            }
            Computation::Element { of, in_bounds, operands } => self.element(of, *in_bounds, operands)?,
        })
    }

    fn alloca(&mut self, name: Option<&'x str>, of: &Type<'a>, count: Option<&Typed<'a>>) -> Read<()> {
        if let Some((name, _)) = name.and_then(|name| self.body.scalars.get_key_value(name)) {
            let var = self.expander.add_variable(of);
            self.scalars.insert(name, var.map_or(Operand::Unknown, Operand::Variable));
            var.into_iter().for_each(|var| self.assign(var, Expression::Uninitialised));
            return Ok(());
        }
        let types = &self.expander.module.types;
        let item = types.size(of).map_or(Operand::Unknown, |size| Operand::Constant(size.into()));
        let size = match count {
            Some(count) => {
                let count = self.operand(count).map(|it| self.widened(it, types.bits(&count.kind)))?;
                self.product(count, item)
            }
            None => item,
        };
        let address = self.allocate(Storage::Stack, size);
        self.alias(name, address);
        Ok(())
    }

    /// An unsigned value, with the width of a pointer.
    pub fn widened(&mut self, operand: Operand, bits: u32) -> Operand {
        let width = self.expander.program.pointer_bits;
        match operand {
            _ if bits == 0 => Operand::Unknown,
            Operand::Constant(value) => Operand::Constant(truncated(value, bits.min(width), Unsigned)),
            _ if bits == width => operand,
            _ => self.compute(width, Expression::Convert { operand, bits, view: Unsigned }),
        }
    }

    /// Of two sizes.
    pub fn product(&mut self, a: Operand, b: Operand) -> Operand {
        self.confirm_small_product(a, b);
        let multiplied = Expression::Binary { operator: Operator::Multiply, no_signed_wrap: false, operands: [a, b] };
        match a.small().zip(b.small()) {
            Some((a, b)) => Operand::Constant(i128::from(a) * i128::from(b)),
            None if b == Operand::Constant(1) => a,
            None => self.compute(self.expander.program.pointer_bits, multiplied),
        }
    }

    /// A product that wraps would seem small, though no such object can be made.
    fn confirm_small_product(&mut self, a: Operand, b: Operand) {
        let pointer_bits = self.expander.program.pointer_bits;
        let greatest = (1i128 << (pointer_bits - 1)) - 1;
        let mut conditions = Vec::new();
        for (factor, other) in [(a, b), (b, a)] {
            let most = match other {
                Operand::Constant(other) => greatest / other.max(1),
                _ => greatest.isqrt(),
            };
            match factor {
                Operand::Constant(factor) if (0..=most).contains(&factor) || other.variable().is_some() => {}
                _ => conditions.push(self.is_at_most(factor, Operand::Constant(most), Unsigned)),
            }
        }
        if !conditions.is_empty() {
            let doubt = "an allocation that may be too large".into();
            self.push(Action::Confirm { subjects: Vec::new(), alternatives: vec![conditions], doubt });
        }
    }

    /// Makes an object, and gives its address.
    pub fn allocate(&mut self, storage: Storage, size: Operand) -> Operand {
        let storage = if storage == Storage::Stack && self.source == 0 { Storage::Frame } else { storage };
        let object = self.expander.add_object(storage, size.small().filter(|size| *size >= 0));
        // In a procedure, several calls may have one each.
        let is_fixed = storage == Storage::Frame && self.expander.program.procedure_of(self.at) == 0;
        self.expander.program.objects[object].is_lasting = is_fixed && self.instance() == 0;
        let result = self.expander.add_variable(&Type::Pointer).filter(|_| !is_fixed);
        self.effect(Effect::Allocate { object, size, result });
        result.map_or(Operand::Address(object, 0), Operand::Variable)
    }

    /// Of the access in hand. Only a scan goes by types.
    fn kind(&self) -> Kind {
        Kind::of(&self.expander.module.debug, self.access.filter(|_| self.expander.focus.is_some()))
    }

    fn scalar(&self, address: &Typed<'a>) -> Option<(&'a str, Operand)> {
        let Value::Local(name) = address.value else { return None };
        self.scalars.get(name).map(|held| (name, *held))
    }

    fn load(&mut self, name: Option<&'x str>, of: &Type<'a>, address: &Typed<'a>, shared: bool) -> Read<()> {
        let expression = match self.scalar(address) {
            Some((scalar, held)) if self.body.scalars[scalar].is_set_once => {
                self.alias(name, held);
                return Ok(());
            }
            Some((_, held)) => Expression::Copy(held),
            None => {
                let size = self.expander.module.types.stored_size(of).unwrap_or(MAX_SIZE);
                Expression::Load { address: self.operand(address)?, size, shared, kind: self.kind() }
            }
        };
        match self.result(name, of)? {
            Some(var) => self.assign(var, expression),
            // It still has to be allowed, and may take a pointer out of sight.
            None if matches!(expression, Expression::Load { .. }) => _ = self.compute(0, expression),
            None => {}
        }
        Ok(())
    }

    fn store(&mut self, typed: &Typed<'a>, address: &Typed<'a>) -> Read<()> {
        let (value, types) = (self.operand(typed)?, &self.expander.module.types);
        // In a scan, an inlined function's parameter is its argument, so that `p->n` is one shadow on both sides of the call.
        let has_own_arguments = matches!(self.expander.program.blocks[self.request.onward].end, End::Exit);
        let is_own_argument =
            (has_own_arguments || self.expander.focus.is_some()) && self.request.arguments.contains(&value);
        match self.scalar(address) {
            Some((name, _))
                if self.body.scalars[name].is_set_once
                    && (value.variable().is_none() || is_own_argument)
                    && value != Operand::Unknown =>
            {
                self.scalars.insert(name, value);
            }
            Some((_, held)) => held.variable().into_iter().for_each(|var| self.assign(var, Expression::Copy(value))),
            None => {
                let (address, size) = (self.operand(address)?, types.stored_size(&typed.kind).unwrap_or(MAX_SIZE));
                self.effect(Effect::Store { address, value, size, bits: types.bits(&typed.kind), kind: self.kind() });
            }
        }
        Ok(())
    }
}
