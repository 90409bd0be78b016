//! The loops of a function, each with its place in the source.

use super::place::Place;
use crate::compiled::loops;
use crate::compiled::reach::Body;
use crate::compiled::text::debug::Debug;
use std::collections::BTreeSet;

pub struct Loop {
    pub place: Option<Place>,
    pub head: usize,
    /// The block with which its body begins, or else the head.
    pub body: usize,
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
pub fn loops_of(body: &Body, debug: &Debug) -> Vec<Loop> {
    let function = &body.function;
    let successors = loops::successors_of(function);
    let described = |&loops::Loop { head, ref cycle, ref blocks, mark }| {
        let place = match mark {
            Some(mark) => Place::of(debug, mark.start),
            None => function.blocks[head].iter().find_map(|instruction| Place::of(debug, instruction.place?)),
        };
        let has_exit = blocks.iter().flat_map(|&block| &successors[block]).any(|next| !blocks.contains(next));
        Loop {
            place,
            head,
            body: loops::body_of(function, &successors, head, cycle),
            cycle: cycle.clone(),
            blocks: blocks.clone(),
            has_exit,
        }
    };
    body.loops.iter().map(described).collect()
}
