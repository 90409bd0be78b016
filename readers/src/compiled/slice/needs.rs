//! Follows back all that the branches, the doubts and the calls of a program depend on.

use super::control::Control;
use crate::budget::Budget;
use crate::compiled::program::{Action, BlockId, Expression, Point, Program, VarId};
use crate::shared::{Read, fail};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// Some seconds. A program that takes more would give a problem past the limits of the format.
const MAX_WORK: u64 = 100_000_000;
/// The work of meeting one need, besides the statements that it passes.
const WORK_PER_NEED: usize = 4;

/// The variables whose values are needed at the start of each block.
pub struct Liveness {
    /// For a variable, one bit for each of 64 blocks.
    words: FxHashMap<(VarId, usize), u64>,
    /// For each procedure, those at its entry.
    pub parameters: Vec<BTreeSet<VarId>>,
    /// For each procedure, those of its own that are needed after some call of it.
    pub results: Vec<BTreeSet<VarId>>,
}

impl Liveness {
    pub fn contains(&self, block: BlockId, var: VarId) -> bool {
        self.words.get(&(var, block / 64)).is_some_and(|word| word >> (block % 64) & 1 == 1)
    }

    /// Says whether that was news.
    fn insert(&mut self, block: BlockId, var: VarId) -> bool {
        let word = self.words.entry((var, block / 64)).or_default();
        let before = *word;
        *word |= 1 << (block % 64);
        *word != before
    }
}

pub struct Needed {
    pub live: Liveness,
    /// By block and position.
    pub statements: Vec<Vec<bool>>,
    /// For each reset, the variables that matter.
    pub reset: FxHashMap<Point, BTreeSet<VarId>>,
    /// By block.
    pub ends: Vec<bool>,
}

enum Need {
    /// The value that a variable has before a point.
    Value(VarId, Point),
    Statement(Point),
    /// Whether a run passes this block.
    Visit(BlockId),
    End(BlockId),
}

struct Tracer<'p> {
    program: &'p Program,
    control: &'p Control,
    /// For each procedure, its calls.
    calls: Vec<Vec<Point>>,
    needed: Needed,
    /// By block.
    visits: Vec<bool>,
    waiting: Vec<Need>,
}

/// `order` has the blocks that a run can get to. Whether it passes one of the `anchors` is needed in any case.
pub fn find_needs(
    program: &Program,
    control: &Control,
    order: &[BlockId],
    anchors: &FxHashSet<BlockId>,
    budget: &Budget,
) -> Read<Needed> {
    let mut tracer = Tracer::new(program, control);
    for &id in order {
        tracer.add_roots(id, anchors.contains(&id));
    }
    let started = budget.used();
    while let Some(need) = tracer.waiting.pop() {
        budget.spend(WORK_PER_NEED + tracer.meet(need))?;
        if budget.used() - started > MAX_WORK {
            return fail(0, "the program is too large");
        }
    }
    Ok(tracer.needed)
}

/// Sets a flag, and says whether that was news.
fn mark(flag: &mut bool) -> bool {
    !std::mem::replace(flag, true)
}

impl<'p> Tracer<'p> {
    fn new(program: &'p Program, control: &'p Control) -> Self {
        let no_variables = vec![BTreeSet::new(); program.procedures.len()];
        let needed = Needed {
            live: Liveness { words: FxHashMap::default(), parameters: no_variables.clone(), results: no_variables },
            statements: program.blocks.iter().map(|block| vec![false; block.statements.len()]).collect(),
            reset: FxHashMap::default(),
            ends: vec![false; program.blocks.len()],
        };
        let calls = vec![Vec::new(); program.procedures.len()];
        Self { program, control, calls, needed, visits: vec![false; program.blocks.len()], waiting: Vec::new() }
    }

    /// What a block has that is needed for its own sake.
    fn add_roots(&mut self, id: BlockId, is_anchor: bool) {
        for (position, action) in self.program.blocks[id].actions().enumerate() {
            match action {
                Action::Call { procedure, .. } => {
                    self.calls[*procedure].push((id, position));
                    self.waiting.push(Need::Statement((id, position)));
                }
                Action::Assign(_, Expression::Input { .. }) => self.waiting.push(Need::Visit(id)),
                Action::Reset(..) => {}
                _ if action.subjects().is_empty() => self.waiting.push(Need::Statement((id, position))),
                _ => {}
            }
        }
        if is_anchor {
            self.waiting.push(Need::Visit(id));
        }
        if self.control.meeting[id].is_none() {
            self.waiting.push(Need::End(id));
        }
    }

    fn action_at(&self, (id, position): Point) -> &'p Action {
        &self.program.blocks[id].statements[position].action
    }

    fn end_of(&self, id: BlockId) -> Point {
        (id, self.program.blocks[id].statements.len())
    }

    /// Notes what a need depends on, and gives the number of statements that it passed.
    fn meet(&mut self, need: Need) -> usize {
        match need {
            Need::Value(var, before) => return self.trace(var, before),
            Need::Statement(point @ (id, position)) if mark(&mut self.needed.statements[id][position]) => {
                let action = self.action_at(point);
                // An argument is needed only if its parameter is.
                if action.callee().is_none() {
                    self.waiting.extend(action.reads().into_iter().map(|var| Need::Value(var, point)));
                }
                self.waiting.push(Need::Visit(id));
            }
            Need::Visit(id) if mark(&mut self.visits[id]) => {
                self.waiting.extend(self.control.deciders[id].iter().copied().map(Need::End));
            }
            Need::End(id) if mark(&mut self.needed.ends[id]) => {
                if let Some(tested) = self.program.blocks[id].end.reads() {
                    self.waiting.push(Need::Value(tested, self.end_of(id)));
                }
                self.waiting.push(Need::Visit(id));
            }
            _ => {}
        }
        0
    }

    /// Goes back through a block until the variable is written.
    fn trace(&mut self, var: VarId, (id, before): Point) -> usize {
        for position in (0..before).rev() {
            let action = self.action_at((id, position));
            if action.subjects().binary_search(&var).is_err() {
                continue;
            }
            self.waiting.push(Need::Statement((id, position)));
            match *action {
                Action::Reset(..) => _ = self.needed.reset.entry((id, position)).or_default().insert(var),
                Action::Call { procedure, .. } if self.needed.live.results[procedure].insert(var) => {
                    self.waiting.push(Need::Value(var, (self.program.procedures[procedure].exit, 0)));
                }
                _ => {}
            }
            if !action.writes().is_empty() {
                return before - position;
            }
        }
        if self.needed.live.insert(id, var) {
            self.trace_before_block(var, id);
        }
        before
    }

    fn trace_before_block(&mut self, var: VarId, id: BlockId) {
        let procedure = self.program.procedure_of(id);
        if self.program.procedures[procedure].entry == id {
            self.needed.live.parameters[procedure].insert(var);
            for &call in &self.calls[procedure] {
                if let Some(passed) = self.action_at(call).argument(var).variable() {
                    self.waiting.push(Need::Value(passed, call));
                }
            }
        }
        for &earlier in &self.control.predecessors[id] {
            self.waiting.push(Need::Value(var, self.end_of(earlier)));
        }
    }
}
