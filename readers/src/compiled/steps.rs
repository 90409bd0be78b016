//! Where the indices of a `getelementptr` lead.

use crate::compiled::program::{Operand, Span};
use crate::compiled::text::types::{MAX_SIZE, Type, Types};

#[derive(Default)]
pub struct Steps {
    /// The bytes that the constant indices add.
    pub constant: i64,
    pub scaled: Vec<Scaled>,
    /// An array that is a member of a structure, and not its last, which may run on.
    pub member: Option<Span>,
}

/// An index that is no constant.
#[derive(Clone, Copy)]
pub struct Scaled {
    /// Among the operands.
    pub position: usize,
    pub scale: i64,
}

impl Steps {
    /// From the type that the base points to, and the operands with the base first.
    pub fn of<'a>(types: &Types<'a>, pointee: &Type<'a>, operands: &[Operand]) -> Option<Self> {
        let mut steps = Self::default();
        let mut kind = pointee;
        for (position, operand) in operands.iter().enumerate().skip(1) {
            // The first index goes from one pointee to another, and each later one goes into it.
            let distance = match types.resolved(kind) {
                _ if position == 1 => steps.index(position, *operand, types.size(kind)?)?,
                Type::Array(_, item) => {
                    kind = item;
                    steps.index(position, *operand, types.size(kind)?)?
                }
                Type::Structure { fields, packed } => {
                    let field = usize::try_from(operand.small()?).ok()?;
                    let offset = *types.offsets(fields, *packed)?.get(field)?;
                    kind = &fields[field];
                    let is_inner_array = matches!(kind, Type::Array(2.., _)) && !may_be_padding(&fields[field + 1..]);
                    if is_inner_array && steps.scaled.is_empty() {
                        steps.member.get_or_insert(Span::at(steps.constant + offset, types.size(kind)?));
                    }
                    offset
                }
                _ => return None,
            };
            steps.constant = steps.constant.checked_add(distance)?;
            if steps.constant.unsigned_abs() > MAX_SIZE as u64 {
                return None;
            }
        }
        Some(steps)
    }

    /// Gives the bytes that a constant index adds, and notes any other.
    fn index(&mut self, position: usize, operand: Operand, scale: i64) -> Option<i64> {
        if operand.small().is_none() {
            self.scaled.push(Scaled { position, scale });
        }
        operand.small().unwrap_or(0).checked_mul(scale)
    }
}

/// Whether the fields after a member may be no more than padding, which clang writes as one last field of bytes.
fn may_be_padding(later: &[Type]) -> bool {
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
            let offset = offset + distance;
            (0..=MAX_SIZE).contains(&offset).then_some(Operand::Address(object, offset))
        }
        Operand::Constant(_) => base.small().map(|number| Operand::Constant((number + distance).into())),
        _ => None,
    }
}
