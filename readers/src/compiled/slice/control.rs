//! Which branches decide whether a run passes a block.

use crate::compiled::program::{BlockId, Program};
use std::collections::BTreeSet;

/// All are by block.
pub struct Control {
    pub predecessors: Vec<Vec<BlockId>>,
    /// The first block that every way from it passes before it halts or goes round a loop.
    pub meeting: Vec<Option<BlockId>>,
    /// The blocks whose ends decide whether a run passes it.
    pub deciders: Vec<Vec<BlockId>>,
    /// Its position in the order of the flow.
    rank: Vec<usize>,
}

impl Control {
    /// `order` has the blocks that a run can get to, in reverse postorder.
    pub fn new(program: &Program, order: &[BlockId]) -> Self {
        let count = program.blocks.len();
        let mut control = Self {
            predecessors: vec![Vec::new(); count],
            meeting: vec![None; count],
            deciders: vec![Vec::new(); count],
            rank: vec![0; count],
        };
        for (rank, &id) in order.iter().enumerate() {
            control.rank[id] = rank;
        }
        for &id in order.iter().rev() {
            control.add(id, &program.successors(id).into_iter().collect());
        }
        control
    }

    /// The later blocks have been added.
    fn add(&mut self, id: BlockId, targets: &BTreeSet<BlockId>) {
        for &next in targets {
            self.predecessors[next].push(id);
        }
        // An end without a meeting is needed in any case.
        let Some(meeting) = self.meeting_of(id, targets) else { return };
        self.meeting[id] = Some(meeting);
        for &next in targets {
            let mut passed = Some(next);
            while let Some(block) = passed.filter(|&block| block != meeting) {
                self.deciders[block].push(id);
                passed = self.meeting[block];
            }
        }
    }

    fn meeting_of(&self, id: BlockId, targets: &BTreeSet<BlockId>) -> Option<BlockId> {
        if targets.iter().any(|&next| self.rank[next] <= self.rank[id]) {
            return None;
        }
        let mut meeting = *targets.first()?;
        for &target in targets {
            let mut other = target;
            while meeting != other {
                if self.rank[meeting] < self.rank[other] {
                    meeting = self.meeting[meeting]?;
                } else {
                    other = self.meeting[other]?;
                }
            }
        }
        Some(meeting)
    }
}
