//! Recognises the steps of an address such as `&table->pairs[i].value`, which leads into an array within a structure.
//!
//! It is assumed that an index stays within such an array. `indices` bounds the index by that, and `memory` keeps the
//! other members through a store to an element.

use super::{Expression, Index, Operand, Span};

pub enum MemberStep {
    /// From a pointer to a structure into an array that is one of its members.
    Into {
        base: Operand,
        /// Relative to the base.
        array: Span,
        /// Whether it leads to the first byte of the array.
        is_start: bool,
    },
    /// From a pointer to an array of `whole` bytes into one of its elements.
    Element {
        base: Operand,
        whole: i64,
        /// If the step is that alone.
        index: Option<Index>,
    },
    /// From a pointer to something of `whole` bytes to a fixed place in it.
    Field { base: Operand, whole: i64 },
}

impl MemberStep {
    pub fn of(expression: &Expression) -> Option<Self> {
        let Expression::Offset { base, constant, ref indices, bounds } = *expression else { return None };
        if let Some(array) = bounds.member {
            return Some(Self::Into { base, array, is_start: indices.is_empty() && constant == array.start });
        }
        let whole = bounds.whole?;
        match indices[..] {
            _ if constant < 0 => None,
            [] => (constant < whole).then_some(Self::Field { base, whole }),
            [index] if constant == 0 && index.scale > 0 => Some(Self::Element { base, whole, index: Some(index) }),
            _ => Some(Self::Element { base, whole, index: None }),
        }
    }
}
