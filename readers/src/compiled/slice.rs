//! Removes all that cannot decide whether a run ends, and joins the blocks that are left.
//!
//! It is exact: a statement goes only if no branch, loop, doubt or input depends on it.

use crate::budget::Budget;
use crate::compiled::program::{Action, BlockId, End, Expression, Operand, Program, VarId};
use crate::graph::{loop_heads, reverse_postorder};
use crate::shared::{Read, fail};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// Some seconds. A program that takes more would give a problem past the limits of the format.
const MAX_WORK: u64 = 100_000_000;

/// The variables whose values are needed at the start of each block.
pub struct Liveness {
    words: FxHashMap<(VarId, usize), u64>,
    /// For each procedure, those at its entry, and those of its own that are needed after some call of it.
    pub parameters: Vec<BTreeSet<VarId>>,
    pub results: Vec<BTreeSet<VarId>>,
}

impl Liveness {
    pub fn contains(&self, block: BlockId, var: VarId) -> bool {
        self.words.get(&(var, block / 64)).is_some_and(|word| word >> (block % 64) & 1 == 1)
    }

    fn insert(&mut self, block: BlockId, var: VarId) -> bool {
        let word = self.words.entry((var, block / 64)).or_default();
        std::mem::replace(word, *word | 1 << (block % 64)) != *word
    }
}

enum Need {
    /// The value that a variable has before a position of a block.
    Value(VarId, BlockId, usize),
    Statement(BlockId, usize),
    /// Whether a run passes this block.
    Visit(BlockId),
    End(BlockId),
}

struct Slicer<'p> {
    program: &'p Program,
    predecessors: Vec<Vec<BlockId>>,
    /// For each block, the first that every way from it passes before it halts or goes round a loop.
    meeting: Vec<Option<BlockId>>,
    /// For each block, those whose ends decide whether a run passes it.
    deciders: Vec<Vec<BlockId>>,
    /// For each procedure, the block and the position of each call.
    calls: Vec<Vec<(BlockId, usize)>>,
    live: Liveness,
    statements: Vec<Vec<bool>>,
    /// For each reset, the variables that matter.
    reset: FxHashMap<(BlockId, usize), Vec<VarId>>,
    visits: Vec<bool>,
    ends: Vec<bool>,
    waiting: Vec<Need>,
}

pub fn slice(program: &mut Program, budget: &Budget) -> Read<Liveness> {
    cut_dead_ends(program);
    let order = reverse_postorder(0, |block| program.successors(block));
    let mut heads = loop_heads(0, |block| program.successors(block));
    heads.extend(program.loops.iter().map(|copy| copy.head).chain([0]));
    heads.extend(program.procedures[1..].iter().flat_map(|it| [it.entry, it.exit]));
    let mut slicer = Slicer::new(program, &order);
    for &id in &order {
        let is_root = |action: &Action| {
            action.callee().is_some() || (action.subjects().is_empty() && !matches!(action, Action::Reset(..)))
        };
        for (position, statement) in program.blocks[id].statements.iter().enumerate() {
            slicer.waiting.extend(is_root(&statement.action).then_some(Need::Statement(id, position)));
            slicer.waiting.extend(
                matches!(statement.action, Action::Assign(_, Expression::Input { .. })).then_some(Need::Visit(id)),
            );
        }
        slicer.waiting.extend(heads.contains(&id).then_some(Need::Visit(id)));
        slicer.waiting.extend(slicer.meeting[id].is_none().then_some(Need::End(id)));
    }
    let started = budget.used();
    while let Some(need) = slicer.waiting.pop() {
        budget.spend(slicer.meet(need))?;
        if budget.used() - started > MAX_WORK {
            return fail(0, "the program is too large");
        }
    }
    let Slicer { meeting, live, statements, mut reset, ends, .. } = slicer;
    for &id in &order {
        let (block, mut position) = (&mut program.blocks[id], 0..);
        block.statements.retain_mut(|statement| {
            let position = position.next().unwrap_or_default();
            match &mut statement.action {
                Action::Reset(variables, _) => {
                    *variables = sorted(reset.remove(&(id, position)).unwrap_or_default()).into()
                }
                Action::Assign(_, Expression::Input { input, .. }) if !statements[id][position] => {
                    statement.action = Action::Draw(input.clone());
                    return true;
                }
                _ => {}
            }
            statements[id][position]
        });
        if let Some(next) = meeting[id].filter(|_| !ends[id]) {
            block.end = End::Goto(next);
        }
    }
    join_blocks(program, &order, &heads);
    Ok(live)
}

fn sorted(mut variables: Vec<VarId>) -> Vec<VarId> {
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// A run that can get to no cycle may as well halt.
fn cut_dead_ends(program: &mut Program) {
    for block in &mut program.blocks {
        let is_refuted = |action: &Action| matches!(action, Action::Narrow { alternatives, .. } if *alternatives == [[Operand::Constant(0)]]);
        match block.end {
            _ if block.statements.iter().any(|it| is_refuted(&it.action)) => block.end = End::Halt,
            End::Branch(Operand::Constant(value), targets) => {
                block.end = End::Goto(targets[usize::from(value & 1 == 0)])
            }
            _ => {}
        }
    }
    let (_, before_cycle) = program.cycles();
    for (block, _) in program.blocks.iter_mut().zip(before_cycle).filter(|entry| !entry.1) {
        (block.statements, block.end) = Default::default();
    }
}

impl<'p> Slicer<'p> {
    fn new(program: &'p Program, order: &[BlockId]) -> Self {
        let count = program.blocks.len();
        let (mut rank, mut predecessors) = (vec![0; count], vec![Vec::new(); count]);
        order.iter().enumerate().for_each(|(at, &id)| rank[id] = at);
        let (mut meeting, mut deciders): (Vec<Option<BlockId>>, _) = (vec![None; count], vec![Vec::new(); count]);
        for &id in order.iter().rev() {
            let targets = sorted(program.successors(id));
            targets.iter().for_each(|&next| predecessors[next].push(id));
            let onward = || targets.iter().map(|&next| (rank[next] > rank[id]).then_some(next));
            let common = |mut a: Option<BlockId>, mut b: Option<BlockId>| {
                while a? != b? {
                    (a, b) = if rank[a?] < rank[b?] { (meeting[a?], b) } else { (a, meeting[b?]) };
                }
                a
            };
            meeting[id] = onward().reduce(common).flatten();
            // An end without a meeting is needed in any case.
            for mut passed in onward().filter(|_| meeting[id].is_some()) {
                while let Some(block) = passed.filter(|_| passed != meeting[id]) {
                    deciders[block].push(id);
                    passed = meeting[block];
                }
            }
        }
        let statements = program.blocks.iter().map(|block| vec![false; block.statements.len()]).collect();
        let (mut calls, sets) =
            (vec![Vec::new(); program.procedures.len()], vec![BTreeSet::new(); program.procedures.len()]);
        for &id in order {
            let callees = program.blocks[id]
                .statements
                .iter()
                .enumerate()
                .filter_map(|(position, it)| Some((position, it.action.callee()?)));
            callees.for_each(|(position, callee)| calls[callee].push((id, position)));
        }
        let (live, (reset, waiting)) =
            (Liveness { words: FxHashMap::default(), parameters: sets.clone(), results: sets }, Default::default());
        Self {
            program,
            predecessors,
            meeting,
            deciders,
            calls,
            live,
            statements,
            reset,
            visits: vec![false; count],
            ends: vec![false; count],
            waiting,
        }
    }

    /// Notes what a need depends on, and gives the work that this took.
    fn meet(&mut self, need: Need) -> usize {
        let blocks = &self.program.blocks;
        match need {
            Need::Value(var, id, before) => return self.trace(var, id, before),
            Need::Statement(id, position) if !std::mem::replace(&mut self.statements[id][position], true) => {
                // An argument is needed only if its parameter is.
                let action = &blocks[id].statements[position].action;
                let reads = if action.callee().is_some() { Vec::new() } else { action.reads() };
                self.waiting
                    .extend(reads.into_iter().map(|var| Need::Value(var, id, position)).chain([Need::Visit(id)]));
            }
            Need::Visit(id) if !std::mem::replace(&mut self.visits[id], true) => {
                self.waiting.extend(self.deciders[id].iter().map(|&it| Need::End(it)))
            }
            Need::End(id) if !std::mem::replace(&mut self.ends[id], true) => {
                let read = blocks[id].end.reads().map(|var| Need::Value(var, id, blocks[id].statements.len()));
                self.waiting.extend(read.into_iter().chain([Need::Visit(id)]));
            }
            _ => {}
        }
        4
    }

    fn trace(&mut self, var: VarId, id: BlockId, before: usize) -> usize {
        let blocks = &self.program.blocks;
        for (position, statement) in blocks[id].statements[..before].iter().enumerate().rev() {
            if statement.action.subjects().binary_search(&var).is_ok() {
                self.waiting.push(Need::Statement(id, position));
                if let Action::Reset(..) = statement.action {
                    self.reset.entry((id, position)).or_default().push(var);
                }
                if let Some(callee) = statement.action.callee().filter(|&callee| self.live.results[callee].insert(var))
                {
                    self.waiting.push(Need::Value(var, self.program.procedures[callee].exit, 0));
                }
                if !statement.action.writes().is_empty() {
                    return 4 + before - position;
                }
            }
        }
        if self.live.insert(id, var) {
            let procedure = self.program.procedure_of(id);
            if self.program.procedures[procedure].entry == id {
                self.live.parameters[procedure].insert(var);
                let passed = |&(id, position): &(BlockId, usize)| {
                    Some(Need::Value(blocks[id].statements[position].action.argument(var).variable()?, id, position))
                };
                self.waiting.extend(self.calls[procedure].iter().filter_map(passed));
            }
            self.waiting.extend(
                self.predecessors[id]
                    .iter()
                    .map(|&earlier| Need::Value(var, earlier, blocks[earlier].statements.len())),
            );
        }
        4 + before
    }
}

fn join_blocks(program: &mut Program, order: &[BlockId], heads: &FxHashSet<BlockId>) {
    let blocks = &mut program.blocks;
    for &id in order.iter().rev() {
        let mut end = std::mem::take(&mut blocks[id].end);
        for target in end.targets_mut().iter_mut().filter(|target| !heads.contains(target)) {
            if let (End::Goto(next), []) = (&blocks[*target].end, &blocks[*target].statements[..]) {
                *target = *next;
            }
        }
        blocks[id].end = end;
    }
    let mut entries = vec![0usize; blocks.len()];
    let order = reverse_postorder(0, |id| blocks[id].end.targets().to_vec());
    order.iter().flat_map(|&id| blocks[id].end.targets()).for_each(|&next| entries[next] += 1);
    for id in order {
        while let End::Goto(next) = blocks[id].end
            && entries[next] == 1
            && !heads.contains(&next)
            && blocks[next].in_loop == blocks[id].in_loop
        {
            let joined = std::mem::take(&mut blocks[next]);
            blocks[id].statements.extend(joined.statements);
            (blocks[id].end, blocks[id].line) = (joined.end, joined.line);
        }
    }
}
