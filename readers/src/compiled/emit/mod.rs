//! From blocks to transitions over the integers: one for each path, and its exact cases beside it.
//!
//! It takes each variable to lie within its type. For a signed one that holds unless an overflow came before.

mod arithmetic;
pub mod interval;
mod path;
pub mod source_loops;
mod statements;

use crate::budget::Budget;
use crate::compiled::program::{Action, BlockId, End, Program, Sliced, VarId};
use crate::compiled::slice::Liveness;
use crate::forms::{Form, FormExt, Row, RowExt, Var};
use crate::graph::{components, loop_heads, reverse_postorder};
use crate::shared::conduct::Conduct;
use crate::shared::doubt::Doubt;
use crate::shared::formula::Formula;
use crate::shared::options::Integers;
use crate::shared::system::{SourceRule, System};
use crate::shared::{Failure, Input, Read, fail};
use path::{Bounds, Break, Path, Step};
use rankcert_check::internals::{Domain, MAX_TRANSITIONS, Procedure, Return, Transition};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A block gets a location in its midst once it has more paths, or a path has more exact cases, as both multiply.
const MAX_PATHS: usize = 4;
const MAX_EXACT_CASES: usize = 2;
/// The most variables whose bounds are passed on from one block to the next.
const MAX_BOUNDS: usize = 48;

pub struct Emitted {
    pub input: Input,
    /// For each transition.
    pub conduct: Vec<Conduct>,
    /// For each location, the block that it lies in. The first for a block is its start.
    pub blocks: Vec<BlockId>,
    pub indices: FxHashMap<VarId, u32>,
}

/// Some statements of a block, and how they are left.
struct Stretch<'s> {
    block: BlockId,
    start: usize,
    inherited: &'s Bounds,
    /// For each variable, the last position in the block at which it is read.
    last_reads: &'s FxHashMap<VarId, usize>,
}

/// A path that has come to the end of its stretch.
struct Arrival {
    /// Unless it stays in its block.
    target: Option<BlockId>,
    updates: Vec<(VarId, Form)>,
}

struct Emitter<'p> {
    program: &'p Program,
    live: &'p Liveness,
    integers: Integers,
    system: System<'p>,
    conduct: Vec<Conduct>,
    blocks: Vec<BlockId>,
    locations: FxHashMap<BlockId, usize>,
    indices: FxHashMap<VarId, u32>,
    procedures: FxHashMap<usize, usize>,
    heads: FxHashSet<BlockId>,
    /// What holds on all the transitions to a block so far.
    bounds: FxHashMap<BlockId, Bounds>,
}

/// For a program past the limits of the format: a problem that allows every run, and shows none.
pub fn or_anything(budget: &Budget, translate: impl FnOnce() -> Read<Emitted>) -> Read<Emitted> {
    match translate() {
        Err(Failure::At(..)) => {}
        other => return other,
    }
    let mut system = System::new("", budget);
    system.location("start");
    system.transitions.push(Transition { approximate: true, ..Transition::default() });
    let conduct = vec![Conduct { doubts: vec![(Doubt::TooLarge, 1)], ..Conduct::default() }];
    Ok(Emitted { input: system.finish(Domain::Integer, 0), conduct, blocks: vec![0], indices: FxHashMap::default() })
}

/// Fails with [`Failure::At`] if the problem is too large.
pub fn emit(program: &Sliced, live: &Liveness, integers: Integers, budget: &Budget) -> Read<Emitted> {
    let successors = |block| program.successors(block);
    let (conduct, blocks, locations, indices, procedures, bounds) = Default::default();
    let mut emitter = Emitter {
        program,
        live,
        integers,
        system: System::new("", budget),
        conduct,
        blocks,
        locations,
        indices,
        procedures,
        heads: loop_heads(0, successors),
        bounds,
    };
    let rank: FxHashMap<BlockId, usize> = reverse_postorder(0, successors).into_iter().zip(0..).collect();
    emitter.location(0);
    emitter.bounds.insert(0, Bounds::new());
    for mut members in components(&[0], successors) {
        members.sort_by_key(|member| rank[member]);
        // At the head of a loop that holds which held on the way in, of the variables that the loop does not write.
        let Some(mut lasting) = members.iter().filter_map(|member| emitter.bounds.get(member).cloned()).reduce(common)
        else {
            continue;
        };
        let actions = || members.iter().flat_map(|&member| &program.blocks[member].statements).map(|it| &it.action);
        if members.iter().any(|member| emitter.heads.contains(member)) {
            actions().flat_map(Action::writes).for_each(|var| _ = lasting.remove(var));
        }
        let is_entered_midway = members[1..].iter().any(|member| emitter.bounds.contains_key(member));
        for &member in &members {
            let entered = emitter.bounds.remove(&member).or_else(|| is_entered_midway.then(|| lasting.clone()));
            match entered {
                _ if emitter.heads.contains(&member) => emitter.block(member, lasting.clone())?,
                Some(bounds) => emitter.block(member, bounds)?,
                None => {}
            }
        }
    }
    let Emitter { system, conduct, blocks, indices, .. } = emitter;
    Ok(Emitted { input: system.finish(Domain::Integer, 0), conduct, blocks, indices })
}

fn common(a: Bounds, b: Bounds) -> Bounds {
    a.into_iter().filter_map(|(var, range)| Some((var, range.hull(b.get(&var)?)))).collect()
}

impl<'p> Emitter<'p> {
    fn location(&mut self, block: BlockId) -> usize {
        if !self.locations.contains_key(&block) {
            let (program, own) = (self.program, &self.program.blocks[block]);
            let line = own.statements.first().map_or(own.line, |it| it.line);
            let name = match own.in_loop.map(|index| &program.loops[index]).filter(|copy| copy.head == block) {
                _ if block == 0 => "start".into(),
                Some(copy) => self.place_name("loop at line", copy.position.line, block),
                None if self.heads.contains(&block)
                    && program.procedures[program.procedure_of(block)].entry != block =>
                {
                    self.place_name("loop at line", line, block)
                }
                None => self.place_name("line", line, block),
            };
            self.locations.insert(block, self.system.locations.add(&name));
            self.blocks.push(block);
        }
        self.locations[&block]
    }

    fn place_name(&self, prefix: &str, line: u32, block: BlockId) -> String {
        let instance = self.program.blocks[block].instance;
        let function = &self.program.instances[instance].function;
        let is_named = instance != 0 && function.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if is_named { format!("{prefix} {line} in {function}") } else { format!("{prefix} {line}") }
    }

    fn block(&mut self, id: BlockId, mut inherited: Bounds) -> Read<()> {
        let (block, mut from, mut start) = (&self.program.blocks[id], self.location(id), 0);
        let reads = block
            .statements
            .iter()
            .enumerate()
            .flat_map(|(position, it)| self.reads(&it.action).into_iter().map(move |var| (var, position)));
        let last_reads = reads.chain(block.end.reads().map(|var| (var, block.statements.len()))).collect();
        loop {
            let stretch = Stretch { block: id, start, inherited: &inherited, last_reads: &last_reads };
            let (mut paths, mut end) = (vec![self.path(&stretch, Vec::new())], start);
            let is_crowded =
                |paths: &[Path]| paths.len() > MAX_PATHS || paths.iter().any(|path| path.exact.len() > MAX_EXACT_CASES);
            // A transition has one return, which comes before its inputs.
            let must_wait = |paths: &[Path], end: usize| {
                block.statements[end].action.callee().is_some()
                    && paths.iter().any(|path| path.body.returns.is_some() || !path.conduct.inputs.is_empty())
            };
            while end < block.statements.len() && !is_crowded(&paths) && !must_wait(&paths, end) {
                paths = self
                    .advance(&stretch, end, paths, |path| self.statement(&stretch, end, path))?
                    .into_iter()
                    .map(|it| it.0)
                    .collect();
                end += 1;
            }
            let stays = end < block.statements.len() || (is_crowded(&paths) && block.end.targets().len() > 1);
            let arrivals = self.advance(&stretch, end, paths, |path| self.arrive(&stretch, end, stays, path))?;
            let (mut middle, mut onward) = (None, None);
            for (path, arrival) in arrivals {
                let bounds = self.bounds_after(&stretch, end, &path, &arrival);
                let to = match arrival.target {
                    Some(target) => {
                        let joined = self.bounds.remove(&target).into_iter().fold(bounds, common);
                        self.bounds.insert(target, joined);
                        self.location(target)
                    }
                    None => {
                        onward = Some(onward.into_iter().fold(bounds, common));
                        *middle.get_or_insert_with(|| {
                            self.blocks.push(id);
                            self.system.locations.add(&self.place_name("line", path.line, id))
                        })
                    }
                };
                self.add_transitions(from, to, path, arrival.updates)?;
            }
            let Some(next) = middle.zip(onward) else { return Ok(()) };
            ((from, inherited), start) = (next, end);
        }
    }

    fn reads(&self, action: &Action) -> Vec<VarId> {
        let passed = |callee: usize| {
            self.live.parameters[callee].iter().filter_map(|&var| action.argument(var).variable()).collect()
        };
        action.callee().map_or_else(|| action.reads(), passed)
    }

    /// Gives a return its procedure's number in the problem, and its values in the order of the problem's variables.
    fn renumber(&mut self, call: &mut Return) -> Read<()> {
        let (own, live, callee) = (&self.program.procedures[call.procedure], self.live, call.procedure);
        let mut in_order = |variables: &BTreeSet<VarId>, values: &mut Vec<Form>| -> Read<Vec<u32>> {
            let sorted: BTreeMap<u32, Form> = variables
                .iter()
                .zip(values.drain(..))
                .map(|(&var, value)| Ok((self.index(var)?, value)))
                .collect::<Read<_>>()?;
            values.extend(sorted.values().cloned());
            Ok(sorted.into_keys().collect())
        };
        let (parameters, results) = (
            in_order(&live.parameters[callee], &mut call.arguments)?,
            in_order(&live.results[callee], &mut call.results)?,
        );
        call.procedure = *self.procedures.entry(callee).or_insert(self.system.procedures.len());
        if call.procedure == self.system.procedures.len() {
            let (entry, exit) = (self.location(own.entry), self.location(own.exit));
            self.system.procedures.push(Procedure { name: own.name.to_string(), entry, exit, parameters, results });
        }
        Ok(())
    }

    fn path<'s>(&self, stretch: &Stretch<'s>, script: Vec<usize>) -> Path<'s>
    where
        'p: 's,
    {
        Path::new(self.program, self.integers, stretch.inherited, script)
    }

    /// Takes a step on each of the paths, which have got to a position.
    fn advance<'s, T>(
        &self,
        stretch: &Stretch<'s>,
        position: usize,
        paths: Vec<Path<'s>>,
        step: impl Fn(&mut Path) -> Step<T>,
    ) -> Read<Vec<(Path<'s>, T)>>
    where
        'p: 's,
    {
        let (mut waiting, mut done): (Vec<_>, _) =
            (paths.into_iter().rev().map(|path| (path, position)).collect(), Vec::new());
        while let Some((mut path, from)) = waiting.pop() {
            self.system.budget.spend(40 * (1 + position - from))?;
            match (from..position)
                .try_for_each(|earlier| self.statement(stretch, earlier, &mut path))
                .and_then(|()| step(&mut path))
            {
                Ok(result) => done.push((path, result)),
                Err(Break::Fork(options)) => {
                    waiting.extend(
                        (0..options)
                            .rev()
                            .map(|option| (self.path(stretch, [&path.script[..], &[option]].concat()), stretch.start)),
                    );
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

    fn is_live_after(&self, block: BlockId, var: VarId) -> bool {
        self.program.blocks[block].end.targets().iter().any(|&next| self.live.contains(next, var))
    }

    fn statement(&self, stretch: &Stretch, position: usize, path: &mut Path) -> Step<()> {
        let statement = &self.program.blocks[stretch.block].statements[position];
        path.line = statement.line;
        match statement.action.callee() {
            Some(callee) => {
                path.call(&statement.action, callee, &self.live.parameters[callee], &self.live.results[callee])?
            }
            None => path.execute(&statement.action)?,
        }
        match statement.action {
            Action::Assign(var, _) if self.is_live_after(stretch.block, var) => path.held(var).map(drop),
            _ => Ok(()),
        }
    }

    fn is_needed(&self, stretch: &Stretch, position: usize, target: Option<BlockId>, var: VarId) -> bool {
        let in_block = || stretch.last_reads.get(&var) >= Some(&position) || self.is_live_after(stretch.block, var);
        target.map_or_else(in_block, |target| self.live.contains(target, var))
    }

    fn arrive(&self, stretch: &Stretch, position: usize, stays: bool, path: &mut Path) -> Step<Arrival> {
        let block = &self.program.blocks[stretch.block];
        if !stays && (position == stretch.start || block.end.reads().is_some()) {
            path.line = block.line;
        }
        let target = (!stays).then(|| path.leave(&block.end)).transpose()?;
        if target.is_some_and(|target| matches!(self.program.blocks[target].end, End::Halt)) {
            return Err(Break::Dead);
        }
        let needed: Vec<VarId> =
            path.values.keys().copied().filter(|&var| self.is_needed(stretch, position, target, var)).collect();
        let updates = needed.into_iter().map(|var| Ok((var, path.held(var)?))).collect::<Step<_>>()?;
        Ok(Arrival { target, updates })
    }

    fn bounds_after(&self, stretch: &Stretch, position: usize, path: &Path, arrival: &Arrival) -> Bounds {
        let tested =
            path.rows.iter().flat_map(|row| crate::forms::state_variables(&row.form)).map(|index| index as usize);
        let kept = tested.chain(stretch.inherited.keys().copied()).filter(|var| !path.values.contains_key(var));
        let kept = kept
            .filter(|&var| self.is_needed(stretch, position, arrival.target, var))
            .map(|var| (var, Var::Now(var as u32).into()));
        let narrower = |(var, value): (VarId, Form)| {
            let (declared, range) = (path.declared_range(var), path.range(&value));
            (declared.contains(&range) && declared != range && !range.is_empty()).then_some((var, range))
        };
        arrival.updates.iter().cloned().chain(kept).filter_map(narrower).take(MAX_BOUNDS).collect()
    }

    fn index(&mut self, var: VarId) -> Read<u32> {
        if !self.indices.contains_key(&var) {
            let variable = &self.program.variables[var];
            let name = variable.name.as_deref().or(variable.purpose).unwrap_or(if variable.is_memory {
                "memory.cell"
            } else {
                "value.kept"
            });
            self.indices.insert(var, self.system.add_variable(name, 0)?);
        }
        Ok(self.indices[&var])
    }

    fn add_transitions(&mut self, from: usize, to: usize, mut path: Path, updates: Vec<(VarId, Form)>) -> Read<()> {
        path.rows.extend(updates.iter().map(|(var, value)| Row::equal(&Form::from(Var::Next(*var as u32)) - value)));
        let Path { mut body, mut rows, mut exact, mut conduct, line, warnings, .. } = path;
        let mut forms: Vec<&mut Form> =
            rows.iter_mut().chain(exact.iter_mut().flatten()).map(|row| &mut row.form).collect();
        forms.extend(body.products.iter_mut().flat_map(|it| [&mut it.result, &mut it.left, &mut it.right]));
        forms.extend(
            conduct.inputs.iter_mut().map(|it| &mut it.1).chain(conduct.excesses.iter_mut().map(|it| &mut it.value)),
        );
        forms.extend(body.returns.iter_mut().flat_map(|it| &mut it.arguments));
        let mut rename = |form: &Form| -> Read<Form> {
            form.vars().try_for_each(|var| {
                if let Var::Now(var) | Var::Next(var) = var { self.index(var as usize).map(drop) } else { Ok(()) }
            })?;
            Ok(form.renamed(|var| match var {
                Var::Now(var) => Var::Now(self.indices[&(var as usize)]),
                Var::Next(var) => Var::Next(self.indices[&(var as usize)]),
                Var::Temp(_) => var,
            }))
        };
        forms.into_iter().try_for_each(|form| rename(form).map(|renamed| *form = renamed))?;
        body.facts = body.facts.iter().map(|fact| fact.mapped(&mut rename)).collect::<Read<_>>()?;
        body.returns.iter_mut().try_for_each(|call| self.renumber(call))?;
        let mut writes: Vec<u32> = updates.iter().map(|entry| self.indices[&entry.0]).collect();
        writes.sort_unstable();
        let is_exact = exact.iter().any(|rows| rows.iter().all(|row| row.normal(true).truth() == Some(true)));
        let cases = [(Vec::new(), !is_exact)]
            .into_iter()
            .chain(exact.into_iter().filter(|_| !is_exact).map(|rows| (rows, false)));
        conduct.doubts.dedup();
        for (more, approximate) in cases {
            body.approximate = approximate;
            let formula = Formula::rows(rows.iter().cloned().chain(more));
            self.system.add(SourceRule { offset: 0, from, to, writes: writes.clone(), formula }, &body)?;
            for transition in &mut self.system.transitions[self.conduct.len()..] {
                transition.line = Some(line.max(1));
                self.conduct.push(if approximate {
                    Conduct { doubts: conduct.doubts.clone(), ..Conduct::default() }
                } else {
                    Conduct { doubts: Vec::new(), ..conduct.clone() }
                });
            }
        }
        self.system
            .warnings
            .extend(warnings.into_iter().filter(|it| !self.system.warnings.contains(it)).collect::<Vec<_>>());
        Ok(())
    }
}
