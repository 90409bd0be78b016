//! The object that an address lies in, as far as the function's caller can tell.

use super::{MAX_STEPS, Pointers};
use crate::compiled::program::Operand;
use crate::compiled::steps::Steps;
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::types::{MAX_SIZE, Type};
use crate::compiled::text::values::{Computation, Typed, Value};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// Null, or the function's own frame: nothing that its caller can see.
    Own,
    /// The object that a parameter points to, with the distance from that pointer if it is known.
    Parameter(usize, Option<i64>),
    Global(usize),
    /// What a call of the function with this symbol has given.
    Result(usize),
    Elsewhere,
}

impl Origin {
    pub fn moved(self, by: Option<i64>) -> Self {
        let Self::Parameter(position, distance) = self else { return self };
        Self::Parameter(position, distance.zip(by).map(|(a, b)| a + b).filter(|sum| sum.abs() <= MAX_SIZE))
    }

    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Own, either) | (either, Self::Own) => either,
            (Self::Parameter(a, _), Self::Parameter(b, _)) if a == b && self != other => Self::Parameter(a, None),
            _ if self == other => self,
            _ => Self::Elsewhere,
        }
    }
}

/// One search for an origin.
struct Search<'a> {
    /// The variables whose values are being followed.
    within: Vec<&'a str>,
    steps: Range<usize>,
}

impl<'a> Pointers<'_, 'a> {
    pub fn origin(self, address: &Typed<'a>) -> Origin {
        self.follow(address, &mut Search { within: Vec::new(), steps: 0..MAX_STEPS })
    }

    fn follow(self, address: &Typed<'a>, search: &mut Search<'a>) -> Origin {
        let name = match &address.value {
            _ if address.kind != Type::Pointer || search.steps.next().is_none() => return Origin::Elsewhere,
            Value::Integer(0) => return Origin::Own,
            Value::Global(_) => {
                return self.module.symbol_of(&address.value).map_or(Origin::Elsewhere, Origin::Global);
            }
            Value::Computed(computation) => return self.computed(computation, search),
            Value::Local(name) => name,
            _ => return Origin::Elsewhere,
        };
        match self.definition(&address.value) {
            None => self.position_of_parameter(name).map_or(Origin::Elsewhere, |at| Origin::Parameter(at, Some(0))),
            Some(Operation::Alloca { .. }) => Origin::Own,
            Some(Operation::Compute(computation)) => self.computed(computation, search),
            Some(Operation::Call(call)) => self.module.callee_of(call).map_or(Origin::Elsewhere, Origin::Result),
            Some(Operation::Load { address, .. }) => {
                self.scalar_at(&address.value).map_or(Origin::Elsewhere, |scalar| self.held_by(scalar, search))
            }
            _ => Origin::Elsewhere,
        }
    }

    fn held_by(self, scalar: &'a str, search: &mut Search<'a>) -> Origin {
        // In `p = p + 1`, the old value adds no object.
        if search.within.contains(&scalar) {
            return Origin::Own;
        }
        search.within.push(scalar);
        let origin = self.stored_to(scalar).fold(Origin::Own, |all, value| all.or(self.follow(value, search)));
        search.within.pop();
        if self.stored_to(scalar).nth(1).is_some() { origin.moved(None) } else { origin }
    }

    fn computed(self, computation: &Computation<'a>, search: &mut Search<'a>) -> Origin {
        match computation {
            Computation::Cast { operator: "bitcast", operand, .. } => self.follow(operand, search),
            // An address that is counted from null is made from a number.
            Computation::Element { operands, .. } if matches!(operands[0].value, Value::Integer(_)) => {
                Origin::Elsewhere
            }
            Computation::Element { of, operands, .. } => {
                let number = |operand: &Typed| match operand.value {
                    Value::Integer(number) => Operand::Constant(number),
                    _ => Operand::Unknown,
                };
                let steps = Steps::of(&self.module.types, of, &Vec::from_iter(operands.iter().map(number)));
                let distance = steps.filter(|steps| steps.scaled.is_empty()).map(|steps| steps.constant);
                self.follow(&operands[0], search).moved(distance)
            }
            _ => Origin::Elsewhere,
        }
    }
}
