//! The loops of a function, each with its place in the source.

use super::place::Place;
use crate::compiled::loops;
use crate::compiled::text::debug::Debug;
use crate::compiled::text::function::Function;
use std::collections::BTreeSet;

pub struct Loop {
    pub place: Option<Place>,
    pub head: usize,
    /// As in [`loops::Loop`].
    pub cycle: BTreeSet<usize>,
    pub blocks: BTreeSet<usize>,
    /// Whether some branch leads out of it.
    pub has_exit: bool,
}

impl Loop {
    pub fn contains(&self, other: &Self) -> bool {
        other.blocks.is_subset(&self.blocks)
    }
}

/// A loop comes before those inside it.
pub fn loops_of(function: &Function, debug: &Debug) -> Vec<Loop> {
    let successors = loops::successors_of(function);
    let described = |loops::Loop { head, cycle, blocks, mark }| {
        let place = match mark {
            Some(mark) => Place::of(debug, mark.start),
            None => function.blocks[head].iter().find_map(|instruction| Place::of(debug, instruction.place?)),
        };
        let has_exit = blocks.iter().flat_map(|&block| &successors[block]).any(|next| !blocks.contains(next));
        Loop { place, head, cycle, blocks, has_exit }
    };
    loops::loops_of(function, debug).into_iter().map(described).collect()
}
