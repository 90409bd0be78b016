//! The loops of a function: those that the source writes as such, and the cycles that `goto` makes besides.
//!
//! Each cycle of the function's blocks lies within one of them.

use super::place::Place;
use crate::trusted::graph::components;
use crate::trusted::input::llvm::expand::loops::marked_loops;
use crate::trusted::input::llvm::text::debug::Debug;
use crate::trusted::input::llvm::text::function::Function;
use crate::trusted::input::llvm::text::instructions::{Instruction, Operation};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

pub struct Loop {
    pub place: Option<Place>,
    pub head: usize,
    pub blocks: BTreeSet<usize>,
    /// Whether some branch leads out of it.
    pub has_exit: bool,
}

/// In the order of their heads, so a loop comes before those inside it.
pub fn loops_of(function: &Function, debug: &Debug) -> Vec<Loop> {
    let targets = |block: &Vec<Instruction>| {
        let labels = block.last().map(|it| it.operation.labels()).unwrap_or_default();
        labels.into_iter().filter_map(|label| function.labels.get(label).copied()).collect()
    };
    let successors: Vec<Vec<usize>> = function.blocks.iter().map(targets).collect();
    let described = |place, head: usize, blocks: BTreeSet<usize>| {
        let leaves =
            |&block: &usize| successors[block].is_empty() || successors[block].iter().any(|it| !blocks.contains(it));
        Loop { place, head, has_exit: blocks.iter().any(leaves), blocks }
    };
    let marked = marked_loops(function, debug);
    let mut loops: Vec<Loop> = marked
        .iter()
        .map(|it| described(Place::of(debug, it.start), *it.blocks.start(), it.blocks.clone().collect()))
        .collect();
    // The ways back to the head of a loop that is accounted for are cut, until no cycle is left.
    let (mut cut, mut waiting) = (FxHashSet::default(), vec![BTreeSet::from_iter(0..successors.len())]);
    while let Some(blocks) = waiting.pop() {
        let onward = |from: usize| -> Vec<usize> {
            successors[from].iter().copied().filter(|to| blocks.contains(to) && !cut.contains(&(from, *to))).collect()
        };
        let mut cycles = components(&Vec::from_iter(blocks.iter().copied()), onward);
        cycles.retain(|members| members.len() > 1 || onward(members[0]).contains(&members[0]));
        for members in cycles.into_iter().map(BTreeSet::from_iter) {
            let (Some(&head), Some(last)) = (members.first(), members.last()) else { continue };
            let is_own = !marked.iter().any(|it| *it.blocks.start() == head && it.blocks.contains(last));
            if is_own {
                let place = function.blocks[head].iter().find_map(|it| Place::of(debug, it.place?));
                loops.push(described(place, head, members.clone()));
            }
            cut.extend(members.iter().map(|&from| (from, head)));
            // The labels of a computed `goto` make one loop, and not one each.
            let dispatches = |from: &&usize| {
                successors[**from].contains(&head)
                    && matches!(function.blocks[**from].last().map(|it| &it.operation), Some(Operation::Scatter { .. }))
            };
            cut.extend(
                members
                    .iter()
                    .filter(dispatches)
                    .filter(|_| is_own)
                    .flat_map(|&from| successors[from].iter().map(move |&to| (from, to))),
            );
            waiting.push(members);
        }
    }
    loops.sort_by_key(|it| (it.head, std::cmp::Reverse(it.blocks.len())));
    loops
}
