//! `getelementptr`: the address of an element or a field, and arithmetic on pointers.

use super::function_copy::FunctionCopy;
use super::unknown;
use crate::compiled::memory::targets::Span;
use crate::compiled::program::{Bounds, Effect, Expression, Index, Operand};
use crate::compiled::text::types::{MAX_SIZE, Type, Types};
use crate::compiled::text::values::Typed;
use crate::shared::Read;

/// Where the indices of a `getelementptr` lead.
#[derive(Default)]
pub struct Steps {
    pub constant: i64,
    /// The position among the operands of each index that is no constant, and its scale.
    pub scaled: Vec<(usize, i64)>,
    /// The offset and the size of an array that is a member of a structure, and not its last, which may run on.
    pub member: Option<(i64, i64)>,
}

impl<'a> FunctionCopy<'_, '_, 'a> {
    pub fn element(&mut self, of: &Type<'a>, in_bounds: bool, typed: &[Typed<'a>]) -> Read<Expression> {
        let operands = typed.iter().map(|it| self.operand(it)).collect::<Read<Vec<_>>>()?;
        let (base, types) = (operands[0], &self.expander.module.types);
        let Some(steps) = steps(types, of, &operands).filter(|_| typed.iter().all(|it| types.bits(&it.kind) > 0))
        else {
            self.effect(Effect::Escape(base));
            return Ok(unknown("the address of a part of a vector or of a huge object"));
        };
        let index =
            |&(at, scale): &(usize, i64)| Index { operand: operands[at], bits: types.bits(&typed[at].kind), scale };
        let is_part = operands.len() > 2 && operands[1] == Operand::Constant(0);
        let member = steps.member.map(|(start, size)| Span::at(start, size));
        let bounds = Bounds { member, whole: types.size(of).filter(|_| is_part), wraps: !in_bounds };
        if let ([Operand::Variable(_), Operand::Constant(_)], Some(scale)) = (&operands[..], types.size(of))
            && steps.constant != 0
        {
            // A step from one element to another is told apart from the offset of a field.
            return Ok(Expression::Offset { base, constant: 0, indices: vec![index(&(1, scale))], bounds });
        }
        let indices: Vec<Index> = steps.scaled.iter().map(index).collect();
        Ok(match moved(base, steps.constant).or((steps.constant == 0).then_some(base)) {
            Some(same) if indices.is_empty() && member.is_none() => Expression::Copy(same),
            _ => Expression::Offset { base, constant: steps.constant, indices, bounds },
        })
    }
}

/// From the operands of a `getelementptr`, the base among them.
pub fn steps<'a>(types: &Types<'a>, of: &Type<'a>, operands: &[Operand]) -> Option<Steps> {
    let (mut steps, mut kind) = (Steps::default(), of);
    for (at, operand) in operands.iter().enumerate().skip(1) {
        let distance = match types.resolved(kind) {
            Type::Structure { fields, packed } if at > 1 => {
                let field = usize::try_from(operand.small()?).ok()?;
                let offset = *types.offsets(fields, *packed)?.get(field)?;
                kind = &fields[field];
                if matches!(kind, Type::Array(2.., _)) && !may_be_last(&fields[field + 1..]) && steps.scaled.is_empty()
                {
                    steps.member = steps.member.or(Some((steps.constant + offset, types.size(kind)?)));
                }
                offset
            }
            outer => {
                if at > 1 {
                    let Type::Array(_, item) = outer else { return None };
                    kind = item;
                }
                let scale = types.size(kind)?;
                steps.scaled.extend(operand.small().is_none().then_some((at, scale)));
                operand.small().unwrap_or(0).checked_mul(scale)?
            }
        };
        steps.constant = steps.constant.checked_add(distance).filter(|sum| sum.unsigned_abs() <= MAX_SIZE as u64)?;
    }
    Some(steps)
}

/// Whether the fields after a member may be no more than padding, which clang writes as one last field of bytes.
fn may_be_last(later: &[Type]) -> bool {
    match later {
        [] | [Type::Integer(8)] => true,
        [Type::Array(1.., item)] => **item == Type::Integer(8),
        _ => false,
    }
}

/// A constant address, some bytes on, unless that lies before its object.
pub fn moved(base: Operand, distance: i64) -> Option<Operand> {
    match base {
        Operand::Address(object, offset) => {
            Some(offset + distance).filter(|it| (0..=MAX_SIZE).contains(it)).map(|it| Operand::Address(object, it))
        }
        Operand::Constant(_) => base.small().map(|number| Operand::Constant((number + distance).into())),
        _ => None,
    }
}
