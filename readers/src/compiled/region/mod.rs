//! The pass that cuts a program down to one loop and the way to it, so that it has an endless run only if some run stays
//! in that loop. For a recursion it keeps all, and only the descents can be endless.

mod counters;
mod milestones;
mod visits;

pub use visits::is_cycle_counter;

use crate::compiled::code_base::linked::Linked;
use crate::compiled::code_base::loops::Loop;
use crate::compiled::conditions::{self, Needed, Order};
use crate::compiled::indices;
use crate::compiled::plan::{Accesses, Goal, Granted, Plan, Tests};
use crate::compiled::program::{Action, Block, BlockId, End, Fresh, Program, Statement, VarId, WithViews};
use crate::graph::components;
use crate::shared::Read;
use crate::shared::doubt::Doubt;
use std::collections::{BTreeSet, VecDeque};

/// What is to be cut out.
pub struct Wanted<'p> {
    pub plan: &'p Plan,
    /// Whether to keep the exact cases of each approximation.
    pub is_exact: bool,
    /// A recursion has none.
    pub own_loop: Option<&'p Loop>,
    /// The inner loops that are taken to end.
    pub counted: &'p [&'p Loop],
    pub linked: &'p Linked,
}

pub struct Region {
    pub program: WithViews,
    /// The counter of the cycles outside the loop, if there are any.
    pub visits: Option<VarId>,
    pub needed: Needed,
}

impl Wanted<'_> {
    pub fn has(&self, block: &Block) -> bool {
        self.own_loop.is_some_and(|own| match self.plan.goal {
            Goal::End | Goal::Count => block.lies_in(&own.blocks),
            Goal::Hang => block.lies_in(&own.cycle),
        })
    }

    fn keeps(&self, action: &Action, program: &Program) -> bool {
        match action {
            Action::Confirm { .. } | Action::Draw(_) => self.is_exact,
            Action::Event(_) => self.plan.granted != Granted::default(),
            Action::Narrow { subjects, .. } if subjects.is_empty() => match self.plan.accesses {
                Accesses::Anywhere => false,
                Accesses::WithinArrays => indices::is_bound(program, action),
                Accesses::WithinObjects => true,
            },
            _ => true,
        }
    }
}

pub fn cut(whole: &WithViews, wanted: &Wanted) -> Read<Region> {
    let mut program = match wanted.own_loop {
        Some(_) => around_loop(whole, wanted),
        None => copy_of(whole, &(0..whole.blocks.len()).collect(), wanted),
    };
    if !wanted.is_exact {
        let start = &mut program.blocks[0];
        start.statements.push(Statement { action: Action::doubt(Doubt::OnlyForNo), line: start.line });
    }
    match wanted.plan.tests {
        Tests::All => {}
        Tests::OfCounters => {
            let is_counted = |block: &Block| wanted.counted.iter().any(|inner| block.lies_in(&inner.blocks));
            counters::keep_only_counters(&mut program, wanted.plan.goal, |block| wanted.has(block), is_counted);
        }
        Tests::None => counters::drop_tests(&mut program),
    }
    if let Some(own) = wanted.own_loop.filter(|_| wanted.plan.goal == Goal::Count) {
        // Other cycles may be endless, as they do not add to the count.
        milestones::add(&mut program, own);
        return Ok(Region { program: WithViews::new(program)?, visits: None, needed: Needed::default() });
    }
    let is_conditioned = |_, block: &Block| wanted.own_loop.is_none() || wanted.has(block);
    let needed = conditions::grant(&mut program, &wanted.plan.granted, Order::Granted, wanted.linked, is_conditioned);
    if wanted.plan.goal == Goal::End {
        // Calls are assumed to return.
        let is_called = |block: &Block| wanted.has(block) && !whole.instances[block.instance].is_scanned;
        visits::count_inner(&mut program, is_called);
    }
    for inner in wanted.counted {
        visits::count_inner(&mut program, |block| block.lies_in(&inner.blocks));
    }
    let visits = visits::count_outside(&mut program, |block| wanted.has(block)).filter(|_| wanted.own_loop.is_some());
    Ok(Region { program: WithViews::new(program)?, visits, needed })
}

/// The loop's blocks, and the nearest of those that lead there.
fn around_loop(whole: &Program, wanted: &Wanted) -> Program {
    let reached = components(&[0], |block| whole.successors(block)).concat();
    let mut predecessors = vec![Vec::new(); whole.blocks.len()];
    for &id in &reached {
        for &next in whole.blocks[id].end.targets() {
            predecessors[next].push(id);
        }
    }
    let mut kept: BTreeSet<BlockId> = reached.into_iter().filter(|&id| wanted.has(&whole.blocks[id])).collect();
    let most = kept.len().saturating_add(wanted.plan.blocks_before);
    let mut waiting: VecDeque<BlockId> = kept.iter().copied().collect();
    while let Some(block) = waiting.pop_front() {
        for &earlier in &predecessors[block] {
            if kept.len() < most && kept.insert(earlier) {
                waiting.push_back(earlier);
            }
        }
    }
    let mut program = copy_of(whole, &kept, wanted);
    let is_entry = |id: &BlockId| predecessors[*id].iter().any(|earlier| !kept.contains(earlier));
    enter_midway(&mut program, kept.iter().copied().filter(is_entry).collect());
    program
}

/// The blocks that are not kept halt, and keep their numbers.
fn copy_of(whole: &Program, kept: &BTreeSet<BlockId>, wanted: &Wanted) -> Program {
    let mut blocks = vec![Block::default(); whole.blocks.len()];
    for &id in kept {
        blocks[id] = whole.blocks[id].clone();
        blocks[id].statements.retain(|statement| wanted.keeps(&statement.action, whole));
    }
    Program {
        variables: whole.variables.clone(),
        blocks,
        procedures: whole.procedures.clone(),
        instances: whole.instances.clone(),
        loops: whole.loops.clone(),
        ..Program::default()
    }
}

/// Lets a run also start at any of these blocks, with any values.
fn enter_midway(program: &mut Program, entries: Vec<BlockId>) {
    let Some(&first) = entries.first() else { return };
    let line = program.blocks[first].line;
    let mut read: BTreeSet<VarId> = program.actions().flat_map(Action::reads).collect();
    read.extend(program.blocks.iter().filter_map(|block| block.end.reads()));
    let action = Action::Reset(read.into_iter().collect(), Fresh::Unknown(Doubt::CodeBeforeLoop));
    let midway =
        Block { statements: vec![Statement { action, line }], end: End::Choice(entries), line, ..Block::default() };
    let count = program.blocks.len();
    let either = Block { end: End::Choice(vec![count, count + 1]), line, ..Block::default() };
    let start = std::mem::replace(&mut program.blocks[0], either);
    program.blocks.extend([start, midway]);
}
