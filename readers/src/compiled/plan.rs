//! How much of a code base the problem of one verdict has.
//!
//! A plan is a choice, and each of its fields may have any value. Where a wish would make the problem unsound, the reader
//! does not grant it: see [`scan`](super::scan).

use rustc_hash::FxHashSet;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Plan {
    pub goal: Goal,
    pub calls: Calls,
    /// The most blocks before the loop. Runs enter those from anywhere else with any values.
    pub blocks_before: usize,
    pub accesses: Accesses,
    /// Whether to drop each test of a value that the iterations draw afresh, which leaves the counters.
    pub has_only_counters: bool,
    /// Whether the inner loops are taken to end. The problem then lists that among its assumptions.
    pub counts_inner: bool,
}

/// The answer that a problem is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// YES. The problem has each run that stays in the loop, and none of its runs is exact.
    End,
    /// NO. Each exact run of the problem is one that a caller can bring about. It may lack other callers, so that it
    /// ends says nothing.
    Hang,
}

/// The functions whose bodies the problem has, by the numbers of their symbols. Any other call forgets what it may write.
#[derive(Clone, Debug, PartialEq)]
pub struct Calls {
    /// Runs start in one of these, with any arguments.
    pub roots: Vec<usize>,
    /// These are inlined wherever they are called.
    pub followed: Vec<usize>,
    /// These are inlined while there is room.
    pub small: Arc<FxHashSet<usize>>,
}

/// What a problem knows of where each access lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accesses {
    Anywhere,
    /// An index into an array within a structure stays in that array.
    WithinArrays,
    /// Also, an access lies inside its object. That ends a scan over a string, but makes each address matter.
    WithinObjects,
}
