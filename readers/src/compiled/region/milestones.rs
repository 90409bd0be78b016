//! Puts an empty block on each way into a loop, and before its body, so that its iterations can be counted.

use crate::compiled::code_base::loops::Loop;
use crate::compiled::program::{Block, BlockId, End, Milestone, Program};
use std::collections::BTreeMap;

pub fn add(program: &mut Program, own: &Loop) {
    insert(program, Milestone::Iteration, |_, to| to.begins_source && to.source == Some(own.body));
    insert(program, Milestone::Entry, |from, to| !from.lies_in(&own.blocks) && to.lies_in(&own.blocks));
}

/// On each edge for which `is_wanted` holds. The edges to one block share theirs.
fn insert(program: &mut Program, milestone: Milestone, is_wanted: impl Fn(&Block, &Block) -> bool) {
    let mut before: BTreeMap<BlockId, BlockId> = BTreeMap::new();
    for id in 0..program.blocks.len() {
        let mut end = std::mem::take(&mut program.blocks[id].end);
        for target in end.targets_mut() {
            if is_wanted(&program.blocks[id], &program.blocks[*target]) {
                *target = *before.entry(*target).or_insert_with(|| push(program, milestone, *target));
            }
        }
        program.blocks[id].end = end;
    }
}

fn push(program: &mut Program, milestone: Milestone, next: BlockId) -> BlockId {
    let Block { line, instance, source, .. } = program.blocks[next];
    let source = source.filter(|_| milestone == Milestone::Iteration);
    let end = End::Goto(next);
    program.blocks.push(Block { end, line, instance, source, milestone: Some(milestone), ..Block::default() });
    program.blocks.len() - 1
}
