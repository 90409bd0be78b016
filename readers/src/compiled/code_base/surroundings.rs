//! What a code base shows about the symbols of one of its files.

use crate::compiled::assumptions::Premises;
use crate::compiled::program::aliasing::{Kind, Writes};
use crate::compiled::program::{Choice, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Default)]
pub struct Surroundings {
    /// For the functions that some file defines.
    pub effects: FxHashMap<usize, Arc<Effects>>,
    /// The functions whose body is certain to be what a call runs, and that do not lead back to themselves.
    pub inlinable: FxHashSet<usize>,
    pub globals: FxHashMap<usize, Global>,
    /// Those of its compile command.
    pub premises: Premises,
}

/// What a call of a function may write.
#[derive(Clone, Default, PartialEq)]
pub struct Effects {
    /// As much as a function that is not known at all. The rest then says nothing.
    pub anything: bool,
    /// For each write through a parameter: its position, the bytes from there on if they are known, and their kind.
    pub through: BTreeSet<(usize, Option<Span>, Kind)>,
    pub writes: Arc<Writes>,
    pub premises: Premises,
}

#[derive(Clone, Copy)]
pub struct Global {
    /// Tells it from all others of the code base.
    pub identity: u64,
    /// It is static and its address is never taken.
    pub is_private: bool,
    pub is_only_read: bool,
    /// Both are as for an [`Object`](crate::compiled::program::Object).
    pub may_overlap: bool,
    pub choice: Choice,
}
