//! What a code base shows about its functions and its variables.

use crate::compiled::assumptions::Premises;
use crate::compiled::program::aliasing::{Kind, Writes};
use crate::compiled::program::{Choice, Span, SymbolId};

use std::collections::BTreeSet;
use std::sync::Arc;

/// What a call of a function may have written when it returns.
#[derive(Clone, Default, PartialEq, Hash)]
pub struct Effects {
    /// As much as a function that is not known at all. The rest then says nothing.
    pub anything: bool,
    /// For each write through a parameter: its position, the bytes from there on if they are known, and their kind.
    pub through: BTreeSet<(usize, Option<Span>, Kind)>,
    pub writes: Arc<Writes>,
    /// Whether it has ways that never return. If one of those throws, it may have written anything.
    pub may_leave_otherwise: bool,
    pub premises: Premises,
}

#[derive(Clone, Copy)]
pub struct Global {
    /// Tells it from all others of the code base.
    pub identity: u64,
    /// It is static and its address is never taken.
    pub is_private: bool,
    pub is_only_read: bool,
    /// The symbol that has its initial value, if only one file defines it.
    pub home: Option<SymbolId>,
    /// Both are as for an [`Object`](crate::compiled::program::Object).
    pub may_overlap: bool,
    pub choice: Choice,
}
