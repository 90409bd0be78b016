//! Which blocks a run can pass again and again, and which lead to those.

use super::{Action, BlockId, Milestone, Program};
use crate::graph::{components, is_cycle};

/// Both are by block.
pub struct Cycles {
    pub is_on_cycle: Vec<bool>,
    /// An iteration that is counted matters as much as a cycle, even if it is the last.
    pub leads_to_cycle: Vec<bool>,
}

impl Cycles {
    pub fn of(program: &Program) -> Self {
        let count = program.blocks.len();
        let mut cycles = Self { is_on_cycle: vec![false; count], leads_to_cycle: vec![false; count] };
        let all: Vec<BlockId> = (0..count).collect();
        for members in components(&all, |block| program.successors(block)).iter().rev() {
            let targets = program.blocks[members[0]].end.targets();
            let is_on_cycle = is_cycle(members, targets);
            let is_counted = program.blocks[members[0]].milestone == Some(Milestone::Iteration);
            let leads_to_cycle = is_on_cycle || is_counted || targets.iter().any(|&next| cycles.leads_to_cycle[next]);
            for &member in members {
                cycles.is_on_cycle[member] = is_on_cycle;
                cycles.leads_to_cycle[member] = leads_to_cycle;
            }
        }
        if program.procedures.len() > 1 {
            cycles.follow_returns(program);
        }
        cycles
    }

    /// The way to a procedure's exit leads on to what follows its calls.
    fn follow_returns(&mut self, program: &Program) {
        let mut earlier = vec![Vec::new(); program.blocks.len()];
        for (id, block) in program.blocks.iter().enumerate() {
            for &next in block.end.targets() {
                earlier[next].push(id);
            }
            for callee in block.actions().filter_map(Action::callee) {
                earlier[id].push(program.procedures[callee].exit);
            }
        }
        let leading: Vec<BlockId> = (0..earlier.len()).filter(|&id| self.leads_to_cycle[id]).collect();
        for id in components(&leading, |id| earlier[id].clone()).concat() {
            self.leads_to_cycle[id] = true;
        }
    }
}
