//! The pass that removes all that cannot decide whether a run ends, and joins the blocks that are left.
//!
//! It is exact: a statement goes only if no branch, loop, doubt or input depends on it.

mod control;
mod needs;

pub use needs::Liveness;

use crate::budget::Budget;
use crate::compiled::program::{
    Action, Block, BlockId, Cycles, End, Expression, Operand, Program, Sliced, Statement, WithViews,
};
use crate::graph::{loop_heads, reverse_postorder};
use crate::shared::Read;
use control::Control;
use needs::{Needed, find_needs};
use rustc_hash::FxHashSet;

/// Fails with [`Failure::At`](crate::shared::Failure::At) if the program is too large.
pub fn slice(program: WithViews, budget: &Budget) -> Read<(Sliced, Liveness)> {
    let mut program = program.into_program();
    cut_dead_ends(&mut program);
    let order = reverse_postorder(0, |block| program.successors(block));
    let anchors = anchors_of(&program);
    let control = Control::new(&program, &order);
    let mut needed = find_needs(&program, &control, &order, &anchors, budget)?;
    for &id in &order {
        let block = &mut program.blocks[id];
        keep_needed(block, id, &mut needed);
        if let Some(meeting) = control.meeting[id]
            && !needed.ends[id]
        {
            block.end = End::Goto(meeting);
        }
    }
    skip_empty_blocks(&mut program.blocks, &order, &anchors);
    join_blocks(&mut program.blocks, &anchors);
    Ok((Sliced::new(program)?, needed.live))
}

/// A run that can get to no cycle may as well halt.
fn cut_dead_ends(program: &mut Program) {
    let is_false =
        |action: &Action| matches!(action, Action::Narrow { alternatives, .. } if *alternatives == [[Operand::ZERO]]);
    for block in &mut program.blocks {
        if block.actions().any(is_false) {
            block.end = End::Halt;
        } else if let End::Branch(Operand::Constant(bit), [yes, no]) = block.end {
            block.end = End::Goto(if bit & 1 == 1 { yes } else { no });
        }
    }
    let leads_to_cycle = Cycles::of(program).leads_to_cycle;
    for (block, leads_to_cycle) in program.blocks.iter_mut().zip(leads_to_cycle) {
        if !leads_to_cycle {
            block.statements.clear();
            block.end = End::Halt;
        }
    }
}

/// The blocks that stay in any case: the start, the heads of loops, the milestones, and the ends of procedures.
fn anchors_of(program: &Program) -> FxHashSet<BlockId> {
    let mut anchors = loop_heads(0, |block| program.successors(block));
    anchors.insert(0);
    anchors.extend((0..program.blocks.len()).filter(|&id| program.blocks[id].milestone.is_some()));
    anchors.extend(program.loops.iter().map(|copy| copy.head));
    anchors.extend(program.procedures[1..].iter().flat_map(|procedure| [procedure.entry, procedure.exit]));
    anchors
}

fn keep_needed(block: &mut Block, id: BlockId, needed: &mut Needed) {
    for (position, Statement { action, line }) in std::mem::take(&mut block.statements).into_iter().enumerate() {
        let is_needed = needed.statements[id][position];
        let action = match action {
            // A replay has to know of each input.
            Action::Assign(_, Expression::Input { input, .. }) if !is_needed => Action::Draw(input),
            _ if !is_needed => continue,
            Action::Reset(_, fresh) => {
                Action::Reset(needed.reset.remove(&(id, position)).into_iter().flatten().collect(), fresh)
            }
            other => other,
        };
        block.statements.push(Statement { action, line });
    }
}

fn skip_empty_blocks(blocks: &mut [Block], order: &[BlockId], anchors: &FxHashSet<BlockId>) {
    for &id in order.iter().rev() {
        let mut end = std::mem::take(&mut blocks[id].end);
        for target in end.targets_mut() {
            if let End::Goto(next) = blocks[*target].end
                && blocks[*target].statements.is_empty()
                && !anchors.contains(target)
            {
                *target = next;
            }
        }
        blocks[id].end = end;
    }
}

/// Appends to each block the next, if there is no other way to that.
fn join_blocks(blocks: &mut [Block], anchors: &FxHashSet<BlockId>) {
    let order = reverse_postorder(0, |id| blocks[id].end.targets().to_vec());
    let mut ways_in = vec![0usize; blocks.len()];
    for &next in order.iter().flat_map(|&id| blocks[id].end.targets()) {
        ways_in[next] += 1;
    }
    for id in order {
        while let End::Goto(next) = blocks[id].end
            && ways_in[next] == 1
            && !anchors.contains(&next)
            && blocks[id].milestone.is_none()
            && blocks[next].in_loop == blocks[id].in_loop
        {
            let joined = std::mem::take(&mut blocks[next]);
            blocks[id].statements.extend(joined.statements);
            blocks[id].end = joined.end;
            blocks[id].line = joined.line;
        }
    }
}
