//! How much of a code base the problem of one verdict has.
//!
//! A plan is a choice, and each of its fields may have any value. Where a wish would make the problem unsound, the reader
//! does not grant it: see [`scan`](super::scan).

use crate::compiled::program::SymbolId;
use crate::compiled::program::fields::Field;
use rustc_hash::FxHashSet;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Plan {
    pub goal: Goal,
    pub calls: Calls,
    /// The most blocks before the loop. Runs enter those from anywhere else with any values.
    pub blocks_before: usize,
    pub accesses: Accesses,
    pub tests: Tests,
    /// Whether the inner loops are taken to end. The problem then lists that among its assumptions.
    pub counts_inner: bool,
    /// What is taken to hold when the loop begins. The problem then lists that among its conditions.
    pub granted: Granted,
}

/// The tests that a problem keeps. Each other one may go either way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tests {
    All,
    /// Not those of a value that the iterations draw afresh.
    OfCounters,
    None,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Granted {
    pub finite_streams: bool,
    /// The fields that form no circle.
    pub links: Vec<Field>,
    pub values: Vec<Fact>,
}

/// `left <= right + slack`. Each side is a variable of the problem, by its name, or else zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Fact {
    pub left: Option<String>,
    pub right: Option<String>,
    pub slack: i128,
}

/// The answer that a problem is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// YES. The problem has each run that stays in the loop, and none of its runs is exact.
    End,
    /// NO. Each exact run of the problem is one that a caller can bring about. It may lack other callers, so that it
    /// ends says nothing.
    Hang,
    /// A bound. The problem has each run as far as the loop's last iteration, and marks where the loop and its body begin.
    Count,
}

/// The functions whose bodies the problem has. Any other call forgets what it may write.
#[derive(Clone, Debug, PartialEq)]
pub struct Calls {
    /// Runs start in one of these, with any arguments.
    pub roots: Vec<SymbolId>,
    /// These are inlined wherever they are called.
    pub followed: Vec<SymbolId>,
    /// These are inlined while there is room.
    pub small: Arc<FxHashSet<SymbolId>>,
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
