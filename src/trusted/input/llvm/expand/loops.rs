//! The loops of a function as the source has them, from the marks that clang puts on their last branches.

use crate::trusted::input::llvm::text::debug::{Debug, Position};
use crate::trusted::input::llvm::text::function::Function;
use crate::trusted::input::llvm::text::instructions::Operation;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

pub struct MarkedLoop {
    /// Clang writes blocks in the order of the source. The first is the head.
    pub blocks: RangeInclusive<usize>,
    pub node: usize,
    pub start: usize,
    pub position: Position,
}

/// A loop comes before those inside it.
pub fn marked_loops(function: &Function, debug: &Debug) -> Vec<MarkedLoop> {
    let mut extents = BTreeMap::new();
    for (at, last) in function.blocks.iter().enumerate().filter_map(|(at, block)| Some((at, block.last()?))) {
        let labels = match &last.operation {
            Operation::Jump(label) => std::slice::from_ref(label),
            Operation::Branch(_, labels) => labels,
            _ => &[],
        };
        let head = labels.iter().filter_map(|label| function.labels.get(*label)).min().filter(|head| **head <= at);
        if let Some((node, &head)) = last.closes.zip(head) {
            extents.entry(node).or_insert((head, at)).1 = at;
        }
    }
    let marked = extents.into_iter().filter_map(|(node, (head, mut last))| {
        let mut places = debug.items(node).filter_map(|item| Some((item, debug.position(item)?)));
        let ((start, position), end) = (places.next()?, places.next().map(|place| place.1));
        // The body may go on after its last way back to the head.
        let first_position = |at: usize| function.blocks.get(at)?.iter().find_map(|it| debug.position(it.place?));
        while first_position(last + 1).is_some_and(|next| position < next && Some(next) < end) {
            last += 1;
        }
        Some(MarkedLoop { blocks: head..=last, node, start, position })
    });
    let mut marked: Vec<MarkedLoop> = marked.collect();
    marked.sort_by_key(|it| (*it.blocks.start(), std::cmp::Reverse(*it.blocks.end())));
    marked
}
