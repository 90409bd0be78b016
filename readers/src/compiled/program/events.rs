//! What a program does to streams and to links. Events change nothing. The pass `conditions` gives them their meaning,
//! and without it they are dropped.

use super::fields::{Field, Written};
use super::{Operand, VarId};
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Event {
    /// If the bit is set, a read has taken something from a stream.
    Delivered(Operand),
    /// If the bit is set, a call has failed with `EINTR`.
    Interrupted(Operand),
    /// A stream has got one byte back.
    PutBack,
    /// Unless the bit is set, a stream may have moved back or been opened.
    Rewound { is_forward: Operand },

    /// A pointer has been loaded.
    Loaded { from: Slot, value: VarId },
    /// A pointer that is not the constant null has been stored. `value` is `None` if no variable holds it.
    Stored { to: Slot, value: Option<VarId> },
    /// `address` has become that of a field of `node`, and is used other than by a load or a store.
    AddressTaken { field: Field, node: Option<VarId>, address: VarId },
    /// A pointer has become that of an object that did not exist before.
    Allocated(VarId),
    /// Something has been written that no [`Event::Stored`] tells of.
    Overwritten(Rc<[Written]>),

    /// Functions may have run whose bodies the program does not have: these, by their nodes in the code base,
    /// and perhaps some that the scan cannot see.
    Called { functions: Rc<[usize]>, may_be_unseen: bool },
}

/// Where a pointer lies. A variable is `None` if the address is a constant.
#[derive(Clone, Debug)]
pub enum Slot {
    /// With the pointer to its structure.
    Field(Field, Option<VarId>),
    /// At an address that names no field, as in `*at`.
    Pointed {
        address: Option<VarId>,
        /// The fields that it may be, or `None` for any.
        among: Option<Rc<[Written]>>,
    },
}

impl Slot {
    /// The pointer that it is reached through.
    pub fn pointer(&self) -> Option<VarId> {
        let (Self::Field(_, pointer) | Self::Pointed { address: pointer, .. }) = self;
        *pointer
    }
}

impl Event {
    pub fn operands(&self) -> Vec<Operand> {
        let pointers = match self {
            Self::Delivered(bit) | Self::Interrupted(bit) | Self::Rewound { is_forward: bit } => return vec![*bit],
            Self::Loaded { from, value } => [from.pointer(), Some(*value)],
            Self::Stored { to, value } => [to.pointer(), *value],
            Self::AddressTaken { node, address, .. } => [*node, Some(*address)],
            Self::Allocated(pointer) => [Some(*pointer), None],
            Self::PutBack | Self::Overwritten(_) | Self::Called { .. } => [None, None],
        };
        pointers.into_iter().flatten().map(Operand::Variable).collect()
    }
}
