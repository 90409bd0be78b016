//! Where an address in a function comes from.

use crate::compiled::program::Operand;
use crate::compiled::steps::Steps;
use crate::compiled::text::Module;
use crate::compiled::text::function::Function;
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::types::{MAX_SIZE, Type};
use crate::compiled::text::values::{Computation, Typed, Value};
use rustc_hash::FxHashMap;

/// An address that takes more steps to follow comes from elsewhere.
const MAX_STEPS: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// Null, or the function's own frame: nothing that its caller can see.
    Own,
    /// The object that a parameter points to, with the distance from that pointer if it is known.
    Parameter(usize, Option<i64>),
    Global(usize),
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

pub struct Origins<'f, 'a> {
    module: &'f Module<'a>,
    function: &'f Function<'a>,
    definitions: FxHashMap<&'a str, &'f Operation<'a>>,
    /// What is stored to each local variable whose address is not taken.
    stored: FxHashMap<&'a str, Vec<&'f Typed<'a>>>,
}

impl<'f, 'a> Origins<'f, 'a> {
    pub fn new(module: &'f Module<'a>, function: &'f Function<'a>) -> Self {
        let definitions = function
            .instructions()
            .filter_map(|instruction| Some((instruction.result?, &instruction.operation)))
            .collect();
        let mut stored: FxHashMap<_, _> = function.scalars().into_keys().map(|name| (name, Vec::new())).collect();
        for instruction in function.instructions() {
            if let Operation::Store { value, address: Typed { value: Value::Local(name), .. } } = &instruction.operation
            {
                stored.get_mut(name).into_iter().for_each(|values| values.push(value));
            }
        }
        Self { module, function, definitions, stored }
    }

    pub fn of(&self, address: &Typed<'a>) -> Origin {
        self.follow(address, &mut Vec::new(), &mut (0..MAX_STEPS))
    }

    /// `within` has the variables whose values are being followed.
    fn follow(&self, address: &Typed<'a>, within: &mut Vec<&'a str>, steps: &mut std::ops::Range<usize>) -> Origin {
        let name = match &address.value {
            _ if address.kind != Type::Pointer || steps.next().is_none() => return Origin::Elsewhere,
            Value::Integer(0) => return Origin::Own,
            Value::Global(_) => {
                return self.module.symbol_of(&address.value).map_or(Origin::Elsewhere, Origin::Global);
            }
            Value::Computed(computation) => return self.computed(computation, within, steps),
            Value::Local(name) => name,
            _ => return Origin::Elsewhere,
        };
        match self.definitions.get(name) {
            None => {
                let position = self.function.parameters.iter().position(|parameter| parameter.name == *name);
                position.map_or(Origin::Elsewhere, |position| Origin::Parameter(position, Some(0)))
            }
            Some(Operation::Alloca { .. }) => Origin::Own,
            Some(Operation::Compute(computation)) => self.computed(computation, within, steps),
            // In `p = p + 1`, the old value adds no object.
            Some(Operation::Load { address: Typed { value: Value::Local(held), .. }, .. }) if within.contains(held) => {
                Origin::Own
            }
            Some(Operation::Load { address: Typed { value: Value::Local(held), .. }, .. })
                if self.stored.contains_key(held) =>
            {
                within.push(held);
                let origin =
                    self.stored[held].iter().fold(Origin::Own, |all, value| all.or(self.follow(value, within, steps)));
                within.pop();
                if self.stored[held].len() > 1 { origin.moved(None) } else { origin }
            }
            _ => Origin::Elsewhere,
        }
    }

    fn computed(
        &self,
        computation: &Computation<'a>,
        within: &mut Vec<&'a str>,
        left: &mut std::ops::Range<usize>,
    ) -> Origin {
        match computation {
            Computation::Cast { operator: "bitcast", operand, .. } => self.follow(operand, within, left),
            // An address that is counted from null is made from a number.
            Computation::Element { operands, .. } if matches!(operands[0].value, Value::Integer(_)) => {
                Origin::Elsewhere
            }
            Computation::Element { of, operands, .. } => {
                let number = |operand: &Typed| {
                    if let Value::Integer(number) = operand.value {
                        Operand::Constant(number)
                    } else {
                        Operand::Unknown
                    }
                };
                let steps = Steps::of(&self.module.types, of, &Vec::from_iter(operands.iter().map(number)));
                self.follow(&operands[0], within, left)
                    .moved(steps.filter(|steps| steps.scaled.is_empty()).map(|steps| steps.constant))
            }
            _ => Origin::Elsewhere,
        }
    }
}
