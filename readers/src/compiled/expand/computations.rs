//! Arithmetic, comparisons, conversions and addresses.

use super::function_copy::FunctionCopy;
use crate::compiled::program::Event;
use crate::compiled::program::{
    Action, Bounds, Effect, Expression, Index, Operand, Operator, Predicate, View, truncated,
};
use crate::compiled::steps::{Scaled, Steps, moved};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Typed};
use crate::shared::doubt::Doubt;
use crate::shared::{Read, fail};

impl<'x, 'a> FunctionCopy<'x, '_, 'a> {
    /// An instruction that only computes its result.
    pub fn define(&mut self, name: Option<&'a str>, computation: &Computation<'a>) -> Read<()> {
        let kind = result_type(computation);
        let expression = self.computation(computation, self.expander.module.types.bits(kind))?;
        // A pointer that is made from a number gets a variable of its own, which is marked as a pointer.
        let makes_pointer = matches!(computation, Computation::Cast { operator: "inttoptr", .. });
        // So does the address of a field that is passed on, which is told apart from that of its structure.
        let taken = self.field_taken(name)?;
        if let Expression::Copy(same) = expression
            && !makes_pointer
            && taken.is_none()
        {
            self.alias(name, same);
            return Ok(());
        }
        match self.result(name, kind)? {
            Some(var) if self.bits_of(var) == 1 && name.is_some_and(is_read_bool) => {
                self.assign(var, as_test(expression))
            }
            Some(address) => {
                self.assign(address, expression);
                if let Some((field, node)) = taken {
                    self.push(Action::Event(Event::AddressTaken { field, node, address }));
                }
            }
            None => self.escape(expression.operands()),
        }
        Ok(())
    }

    /// Its result has `width` bits, or is not followed if that is 0.
    pub fn computation(&mut self, computation: &Computation<'a>, width: u32) -> Read<Expression> {
        match computation {
            Computation::Binary { operator, no_signed_wrap, operands: [left, right] } => {
                let operator = operator_named(operator);
                let operands = [self.operand(left)?, self.operand(right)?];
                if matches!(operator, Operator::Divide(_) | Operator::Remainder(_)) && width > 0 {
                    self.exclude_zero(operands[1], width);
                }
                Ok(Expression::Binary { operator, no_signed_wrap: *no_signed_wrap, operands })
            }
            Computation::Compare { predicate, operands } => self.comparison(predicate, operands),
            Computation::Cast { operator, operand, .. } => {
                self.conversion(operand, View::of(*operator == "sext"), width)
            }
            Computation::Select([test, yes, no]) => {
                Ok(Expression::Select([self.operand(test)?, self.operand(yes)?, self.operand(no)?]))
            }
            Computation::Element { of, in_bounds, operands } => self.element(of, *in_bounds, operands),
        }
    }

    /// A division by zero is undefined.
    fn exclude_zero(&mut self, divisor: Operand, bits: u32) {
        if !matches!(divisor, Operand::Constant(number) if number != 0) {
            let divides = self.compare(Predicate::Unequal, bits, [divisor, Operand::ZERO]);
            self.push(Action::assume(divides));
        }
    }

    fn comparison(&mut self, relation: &str, [left, right]: &[Typed<'a>; 2]) -> Read<Expression> {
        let mut operands = [self.operand(left)?, self.operand(right)?];
        let bits = self.expander.module.types.bits(&left.kind);
        if bits == 0 {
            return Ok(Expression::Unknown(Doubt::WideInteger));
        }
        let view = View::of(relation.starts_with('s'));
        let predicate = match relation {
            "eq" => Predicate::Equal,
            "ne" => Predicate::Unequal,
            "slt" | "sgt" | "ult" | "ugt" => Predicate::Less(view),
            "sle" | "sge" | "ule" | "uge" => Predicate::AtMost(view),
            _ => return fail(self.offset, "expected the relation of a comparison"),
        };
        if matches!(relation, "sgt" | "ugt" | "sge" | "uge") {
            operands.reverse();
        }
        Ok(Expression::Compare { predicate, bits, operands })
    }

    fn conversion(&mut self, from: &Typed<'a>, view: View, width: u32) -> Read<Expression> {
        let bits = self.expander.module.types.bits(&from.kind);
        Ok(match self.operand(from)? {
            _ if bits == 0 && width > 0 => Expression::Unknown(Doubt::FloatConversion),
            operand if bits == width => Expression::Copy(operand),
            Operand::Constant(number) if width > 0 => {
                let value = truncated(number, bits, view);
                Expression::Copy(Operand::Constant(truncated(value, width, View::Signed)))
            }
            operand => Expression::Convert { operand, bits, view },
        })
    }

    /// `getelementptr`: the address of an element or a field, and arithmetic on pointers.
    fn element(&mut self, pointee: &Type<'a>, in_bounds: bool, typed: &[Typed<'a>]) -> Read<Expression> {
        let types = &self.expander.module.types;
        let operands: Vec<Operand> = typed.iter().map(|operand| self.operand(operand)).collect::<Read<_>>()?;
        let base = operands[0];
        let are_followed = typed.iter().all(|operand| types.bits(&operand.kind) > 0);
        let Some(steps) = Steps::of(types, pointee, &operands).filter(|_| are_followed) else {
            self.effect(Effect::Escape(base));
            return Ok(Expression::Unknown(Doubt::VectorAddress));
        };
        let index = |Scaled { position, scale }| Index {
            operand: operands[position],
            bits: types.bits(&typed[position].kind),
            scale,
        };
        let is_part = operands.len() > 2 && operands[1] == Operand::ZERO;
        let bounds = Bounds { member: steps.member, whole: types.size(pointee).filter(|_| is_part), wraps: !in_bounds };
        if let [Operand::Variable(_), Operand::Constant(_)] = operands[..]
            && let Some(scale) = types.size(pointee)
            && steps.constant != 0
        {
            // A step from one element to another is told apart from the offset of a field.
            return Ok(Expression::Offset {
                base,
                constant: 0,
                indices: vec![index(Scaled { position: 1, scale })],
                bounds,
            });
        }
        if steps.scaled.is_empty() && steps.member.is_none() {
            if let Some(address) = moved(base, steps.constant) {
                return Ok(Expression::Copy(address));
            } else if steps.constant == 0 {
                return Ok(Expression::Copy(base));
            }
        }
        let indices = steps.scaled.into_iter().map(index).collect();
        Ok(Expression::Offset { base, constant: steps.constant, indices, bounds })
    }
}

fn result_type<'c, 'a>(computation: &'c Computation<'a>) -> &'c Type<'a> {
    match computation {
        Computation::Compare { operands: [Typed { kind: Type::Vector(..), .. }, _], .. } => &Type::Other,
        Computation::Compare { .. } => &Type::Integer(1),
        Computation::Binary { operands: [left, _], .. } => &left.kind,
        Computation::Select([_, yes, _]) => &yes.kind,
        Computation::Cast { to, .. } => to,
        Computation::Element { operands, .. } => &operands[0].kind,
    }
}

/// The parser admits no others.
fn operator_named(name: &str) -> Operator {
    match name {
        "add" => Operator::Add,
        "sub" => Operator::Subtract,
        "mul" => Operator::Multiply,
        "sdiv" => Operator::Divide(View::Signed),
        "udiv" => Operator::Divide(View::Unsigned),
        "srem" => Operator::Remainder(View::Signed),
        "urem" => Operator::Remainder(View::Unsigned),
        "shl" => Operator::ShiftLeft,
        "ashr" => Operator::ShiftRight(View::Signed),
        "lshr" => Operator::ShiftRight(View::Unsigned),
        "and" => Operator::And,
        "or" => Operator::Or,
        _ => Operator::Xor,
    }
}

/// Whether clang gives this name to a `_Bool` that it reads.
fn is_read_bool(name: &str) -> bool {
    name.starts_with("tobool") || name.starts_with("loadedv")
}

/// Clang reads a `_Bool` by the lowest bit of its byte. That byte is 0 or 1, so a comparison says the same.
fn as_test(expression: Expression) -> Expression {
    let Expression::Convert { operand, bits: 8, .. } = expression else { return expression };
    Expression::Compare { predicate: Predicate::Less(View::Unsigned), bits: 8, operands: [Operand::ZERO, operand] }
}
