//! Operands, and the expressions that give a variable its value.

use super::aliasing::Kind;
use super::{ObjectId, Span, UNBOUNDED, VarId};
use crate::compiled::text::types::MAX_SIZE;
use crate::shared::conduct::InputCall;
use crate::shared::doubt::Doubt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// Only its low bits count. Zero is also the null pointer.
    Constant(i128),
    Variable(VarId),
    /// An object, and an offset into it.
    Address(ObjectId, i64),
    /// A value that is not followed, such as a float. Each use may be another.
    Unknown,
}

/// How the bits of an integer are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide(View),
    Remainder(View),
    ShiftLeft,
    ShiftRight(View),
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    Equal,
    Unequal,
    Less(View),
    AtMost(View),
}

/// A signed index of some width, times a size.
#[derive(Clone, Copy, Debug)]
pub struct Index {
    pub operand: Operand,
    pub bits: u32,
    pub scale: i64,
}

/// Where the result of [`Expression::Offset`] may lie.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds {
    /// The array within a structure that it points into, relative to the base.
    pub member: Option<Span>,
    /// If it is an element or a field of what the base points to: the size of that. Arithmetic on a pointer has none,
    /// and may lead from a member to any other part of its owner.
    pub whole: Option<i64>,
    /// Whether it may leave its object, and wrap around.
    pub wraps: bool,
}

/// The value for a variable, whose width it has.
#[derive(Clone, Debug)]
pub enum Expression {
    Copy(Operand),
    /// With `no_signed_wrap`, C leaves an overflow undefined.
    Binary {
        operator: Operator,
        no_signed_wrap: bool,
        operands: [Operand; 2],
    },
    Compare {
        predicate: Predicate,
        bits: u32,
        operands: [Operand; 2],
    },
    /// Reads an operand of some width in a view, and keeps as many bits as fit.
    Convert {
        operand: Operand,
        bits: u32,
        view: View,
    },
    /// The second if the first is set, and else the third.
    Select([Operand; 3]),
    /// The sum of all its parts.
    Offset {
        base: Operand,
        constant: i64,
        indices: Vec<Index>,
        bounds: Bounds,
    },
    /// Whether `start <= address` and `address + size <= end`.
    Within {
        address: Operand,
        size: i64,
        start: Operand,
        end: Operand,
    },
    /// A `shared` value may be changed from outside.
    Load {
        address: Operand,
        size: i64,
        shared: bool,
        kind: Kind,
    },
    /// Any value from `low` to `high`, each of which the source can really get.
    Input {
        input: InputCall,
        low: i128,
        high: i128,
    },
    /// Any value that the source can get but no input gives, such as an argument.
    Arbitrary(Doubt),
    /// Like that, but as a pointer it leads nowhere.
    Uninitialised,
    /// Any value. It stands for nothing in the source until a later [`Confirm`](super::Action::Confirm) accepts it.
    Guess,
    /// A value that is determined, but is not modelled.
    Unknown(Doubt),
}

impl Operand {
    pub const ZERO: Self = Self::Constant(0);
    pub const ONE: Self = Self::Constant(1);

    pub fn variable(self) -> Option<VarId> {
        if let Self::Variable(var) = self { Some(var) } else { None }
    }

    /// A variable, if values of some type have one.
    pub fn or_unknown(var: Option<VarId>) -> Self {
        var.map_or(Self::Unknown, Self::Variable)
    }

    /// A size, if it is known.
    pub fn of_size(size: Option<i64>) -> Self {
        size.map_or(Self::Unknown, |size| Self::Constant(size.into()))
    }

    /// A constant as a size or an offset.
    pub fn small(self) -> Option<i64> {
        let Self::Constant(value) = self else { return None };
        let value = i64::try_from(value).ok()?;
        (value.unsigned_abs() <= MAX_SIZE as u64).then_some(value)
    }
}

impl View {
    pub fn of(is_signed: bool) -> Self {
        if is_signed { Self::Signed } else { Self::Unsigned }
    }
}

impl Index {
    /// One that has no limits.
    pub fn wide(operand: Operand, scale: i64) -> Self {
        Self { operand, bits: UNBOUNDED, scale }
    }
}

impl Expression {
    /// A sum of which nothing says where it lies.
    pub fn sum(base: Operand, constant: i64, indices: Vec<Index>) -> Self {
        Self::Offset { base, constant, indices, bounds: Bounds::default() }
    }

    pub fn operands(&self) -> Vec<Operand> {
        match self {
            Self::Copy(operand) | Self::Convert { operand, .. } | Self::Load { address: operand, .. } => vec![*operand],
            Self::Binary { operands, .. } | Self::Compare { operands, .. } => operands.to_vec(),
            Self::Select(operands) => operands.to_vec(),
            Self::Offset { base, indices, .. } => indices.iter().map(|index| index.operand).chain([*base]).collect(),
            Self::Within { address, start, end, .. } => vec![*address, *start, *end],
            Self::Input { .. } | Self::Arbitrary(_) | Self::Uninitialised | Self::Guess | Self::Unknown(_) => {
                Vec::new()
            }
        }
    }
}

/// The value of the low bits of a constant in a view. With 128 bits it is always the signed one.
pub fn truncated(value: i128, bits: u32, view: View) -> i128 {
    let spare = 128 - bits.clamp(1, 128);
    match view {
        View::Signed => value << spare >> spare,
        View::Unsigned => ((value as u128) << spare >> spare) as i128,
    }
}
