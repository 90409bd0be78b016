//! The paths through a block, from some statement on and for as long as they stay few.

use super::path::{Bounds, Break, Path, Step};
use crate::budget::Budget;
use crate::compiled::program::{Action, Block, BlockId, End, Program, Statement, VarId};
use crate::compiled::slice::Liveness;
use crate::forms::{Form, Var, state_variables};
use crate::shared::options::Integers;
use crate::shared::{Read, fail};
use rankcert_check::internals::MAX_TRANSITIONS;
use rustc_hash::FxHashMap;

/// A block gets a location in its midst once it has more paths, or a path has more exact cases, as both multiply.
const MAX_PATHS: usize = 4;
const MAX_EXACT_CASES: usize = 2;
/// The most variables whose bounds are passed on from one block to the next.
const MAX_BOUNDS: usize = 48;
/// The work of one statement on one path, in the units of a budget.
const WORK_PER_STATEMENT: usize = 40;

#[derive(Clone, Copy)]
pub struct Context<'p> {
    pub program: &'p Program,
    pub live: &'p Liveness,
    pub integers: Integers,
    pub budget: &'p Budget,
}

pub struct Stretch<'s> {
    pub context: Context<'s>,
    pub block: BlockId,
    /// The position of its first statement.
    pub start: usize,
    pub inherited: &'s Bounds,
    /// For each variable, the last position in the block at which it is read.
    pub last_reads: &'s FxHashMap<VarId, usize>,
}

/// The new values of the variables that a path has written and that are still needed.
pub type Updates = Vec<(VarId, Form)>;

/// A path that has come to the end of its stretch.
pub struct Arrival<'s> {
    pub path: Path<'s>,
    /// Unless it stays in its block.
    pub target: Option<BlockId>,
    pub updates: Updates,
    /// What holds afterwards.
    pub bounds: Bounds,
}

impl Context<'_> {
    /// As in [`Stretch`].
    pub fn last_reads(&self, id: BlockId) -> FxHashMap<VarId, usize> {
        let block = &self.program.blocks[id];
        let mut last_reads = FxHashMap::default();
        for (position, action) in block.actions().enumerate() {
            last_reads.extend(self.reads(action).into_iter().map(|var| (var, position)));
        }
        last_reads.extend(block.end.reads().map(|var| (var, block.statements.len())));
        last_reads
    }

    /// A call reads what it passes for the variables that its procedure needs.
    fn reads(&self, action: &Action) -> Vec<VarId> {
        let Some(callee) = action.callee() else { return action.reads() };
        self.live.parameters[callee].iter().filter_map(|&var| action.argument(var).variable()).collect()
    }
}

fn are_crowded(paths: &[Path]) -> bool {
    paths.len() > MAX_PATHS || paths.iter().any(|path| path.exact.len() > MAX_EXACT_CASES)
}

/// A transition has one return, which comes before its inputs.
fn must_wait(paths: &[Path], next: &Action) -> bool {
    next.callee().is_some() && paths.iter().any(|path| path.body.returns.is_some() || !path.conduct.inputs.is_empty())
}

impl<'s> Stretch<'s> {
    fn own_block(&self) -> &'s Block {
        &self.context.program.blocks[self.block]
    }

    /// Gives the position at which it ends, and its paths.
    pub fn follow(&self) -> Read<(usize, Vec<Arrival<'s>>)> {
        let block = self.own_block();
        let mut paths = vec![self.new_path(Vec::new())];
        let mut end = self.start;
        while end < block.statements.len() && !are_crowded(&paths) && !must_wait(&paths, &block.statements[end].action)
        {
            let advanced = self.advance(end, paths, |path| self.statement(end, path))?;
            paths = advanced.into_iter().map(|(path, ())| path).collect();
            end += 1;
        }
        let stays = end < block.statements.len() || (are_crowded(&paths) && block.end.targets().len() > 1);
        let mut arrivals = Vec::new();
        for (path, (target, updates)) in self.advance(end, paths, |path| self.leave(end, stays, path))? {
            let bounds = self.bounds_after(end, target, &path, &updates);
            arrivals.push(Arrival { path, target, updates, bounds });
        }
        Ok((end, arrivals))
    }

    fn new_path(&self, script: Vec<usize>) -> Path<'s> {
        Path::new(self.context.program, self.context.integers, self.inherited, script)
    }

    /// Takes a step on each of the paths, which have got to a position. One that forks is run again for each option.
    fn advance<T>(
        &self,
        position: usize,
        paths: Vec<Path<'s>>,
        step: impl Fn(&mut Path) -> Step<T>,
    ) -> Read<Vec<(Path<'s>, T)>> {
        let mut waiting: Vec<(Path, usize)> = paths.into_iter().rev().map(|path| (path, position)).collect();
        let mut done = Vec::new();
        while let Some((mut path, from)) = waiting.pop() {
            self.context.budget.spend(WORK_PER_STATEMENT * (1 + position - from))?;
            let caught_up = (from..position).try_for_each(|earlier| self.statement(earlier, &mut path));
            match caught_up.and_then(|()| step(&mut path)) {
                Ok(result) => done.push((path, result)),
                Err(Break::Fork(options)) => {
                    for option in (0..options).rev() {
                        waiting.push((self.new_path([&path.script[..], &[option]].concat()), self.start));
                    }
                }
                Err(Break::Dead) => {}
                Err(Break::Failed(failure)) => return Err(failure),
            }
            if done.len() > MAX_TRANSITIONS {
                return fail(0, "the problem is too large");
            }
        }
        Ok(done)
    }

    fn statement(&self, position: usize, path: &mut Path) -> Step<()> {
        let Statement { action, line } = &self.own_block().statements[position];
        let live = self.context.live;
        path.go_to_line(*line);
        match action.callee() {
            Some(callee) => path.call(action, callee, &live.parameters[callee], &live.results[callee])?,
            None => path.execute(action)?,
        }
        if let Action::Assign(var, _) = *action
            && self.is_live_after_block(var)
        {
            path.held(var)?;
        }
        Ok(())
    }

    fn is_live_after_block(&self, var: VarId) -> bool {
        self.own_block().end.targets().iter().any(|&next| self.context.live.contains(next, var))
    }

    /// In the target, or else from a position of the block on.
    fn is_needed(&self, position: usize, target: Option<BlockId>, var: VarId) -> bool {
        match target {
            Some(target) => self.context.live.contains(target, var),
            None => self.last_reads.get(&var) >= Some(&position) || self.is_live_after_block(var),
        }
    }

    /// Gives the next block, unless the path `stays` in this one.
    fn leave(&self, position: usize, stays: bool, path: &mut Path) -> Step<(Option<BlockId>, Updates)> {
        let block = self.own_block();
        if !stays && (position == self.start || block.end.reads().is_some()) {
            path.go_to_line(block.line);
        }
        let target = if stays { None } else { Some(path.leave(&block.end)?) };
        let halts = target.is_some_and(|target| matches!(self.context.program.blocks[target].end, End::Halt));
        if halts && block.milestone.is_none() {
            return Err(Break::Dead);
        }
        let needed: Vec<VarId> =
            path.values.keys().copied().filter(|&var| self.is_needed(position, target, var)).collect();
        let updates = needed.into_iter().map(|var| Ok((var, path.held(var)?))).collect::<Step<_>>()?;
        Ok((target, updates))
    }

    /// Those that are narrower than the variables' types.
    fn bounds_after(&self, position: usize, target: Option<BlockId>, path: &Path, updates: &Updates) -> Bounds {
        let tested = path.rows.iter().flat_map(|row| state_variables(&row.form)).map(|index| index as VarId);
        let is_kept = |var: &VarId| !path.values.contains_key(var) && self.is_needed(position, target, *var);
        let kept = tested.chain(self.inherited.keys().copied()).filter(is_kept);
        let values = updates.iter().cloned().chain(kept.map(|var| (var, Var::Now(var as u32).into())));
        let narrower = |(var, value): (VarId, Form)| {
            let declared = path.declared_range(var);
            let range = path.range(&value);
            (declared.contains(&range) && declared != range && !range.is_empty()).then_some((var, range))
        };
        values.filter_map(narrower).take(MAX_BOUNDS).collect()
    }
}
