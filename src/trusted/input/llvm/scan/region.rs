//! Cuts a program down to one loop and the way to it, so that it has an endless run only if some run stays in that loop.

use crate::trusted::graph::{components, loop_heads};
use crate::trusted::input::llvm::memory::values::wide;
use crate::trusted::input::llvm::program::{
    Action, Block, BlockId, End, Expression, Fresh, Operand, Predicate, Program,
};
use crate::trusted::input::llvm::program::{Statement, UNBOUNDED, VarId, Variable, View};
use std::collections::{BTreeSet, VecDeque};

/// How much of the program a problem has.
#[derive(Clone, Copy)]
pub struct Detail {
    /// The most blocks before the loop. Runs enter those from anywhere else with any values.
    pub blocks: usize,
    /// Whether an access is known to lie inside its object. That ends a scan over a string, but makes each address matter.
    pub has_bounds: bool,
    /// Whether the tests of all other values are dropped.
    pub has_only_counters: bool,
    /// Whether it can show a run. That takes the exact cases of each approximation.
    pub is_exact: bool,
}

/// The blocks for which `is_inside` holds, and those that lead there. All others halt, and keep their numbers.
pub fn cut(program: &Program, is_inside: impl Fn(&Block) -> bool, detail: Detail) -> Program {
    let mut earlier = vec![Vec::new(); program.blocks.len()];
    let reached = components(&[0], |block| program.successors(block)).concat();
    reached.iter().for_each(|&id| program.blocks[id].end.targets().iter().for_each(|&next| earlier[next].push(id)));
    let mut kept: BTreeSet<BlockId> = reached.into_iter().filter(|&id| is_inside(&program.blocks[id])).collect();
    let (mut waiting, most) = (VecDeque::from_iter(kept.iter().copied()), kept.len().saturating_add(detail.blocks));
    while let Some(block) = waiting.pop_front() {
        waiting.extend(earlier[block].iter().filter(|&&it| kept.len() < most && kept.insert(it)));
    }
    let mut part = copy_of(program, &kept, detail);
    let entries: Vec<BlockId> =
        kept.iter().copied().filter(|&id| earlier[id].iter().any(|it| !kept.contains(it))).collect();
    if let Some(&first) = entries.first() {
        let blocks = || kept.iter().map(|&id| &part.blocks[id]);
        let reads = blocks().flat_map(|it| it.statements.iter().flat_map(|it| it.action.reads()).chain(it.end.reads()));
        let action = Action::Reset(
            BTreeSet::from_iter(reads).into_iter().collect(),
            Fresh::Unknown("the code before the loop".into()),
        );
        let (line, count) = (program.blocks[first].line, part.blocks.len());
        let midway =
            Block { statements: vec![Statement { action, line }], end: End::Choice(entries), line, ..Block::default() };
        let start = std::mem::replace(
            &mut part.blocks[0],
            Block { end: End::Choice(vec![count, count + 1]), line, ..Block::default() },
        );
        part.blocks.extend([start, midway]);
    }
    mark_start(part, detail)
}

/// All of a program.
pub fn whole(program: &Program, detail: Detail) -> Program {
    mark_start(copy_of(program, &(0..program.blocks.len()).collect(), detail), detail)
}

fn copy_of(program: &Program, kept: &BTreeSet<BlockId>, detail: Detail) -> Program {
    let mut blocks = vec![Block::default(); program.blocks.len()];
    for &id in kept {
        blocks[id] = program.blocks[id].clone();
        blocks[id].statements.retain(|it| match &it.action {
            Action::Confirm { .. } | Action::Draw(_) => detail.is_exact,
            Action::Narrow { subjects, .. } => detail.has_bounds || !subjects.is_empty(),
            _ => true,
        });
    }
    let (variables, procedures, instances) =
        (program.variables.clone(), program.procedures.clone(), program.instances.clone());
    Program { variables, blocks, procedures, instances, loops: program.loops.clone(), ..Program::default() }
}

fn mark_start(mut program: Program, detail: Detail) -> Program {
    let Block { statements, line, .. } = &mut program.blocks[0];
    statements
        .extend((!detail.is_exact).then(|| Statement { action: Action::doubt("what only a NO needs"), line: *line }));
    program
}

/// Adds a variable that falls in each cycle that is not wholly inside, and ends the run at zero. It starts at any number,
/// and anew in each call of a procedure. So the endless runs that are left are those that pass such cycles only finitely
/// often. Gives `None` if there are no such cycles.
pub fn count_visits(program: &mut Program, is_inside: impl Fn(&Block) -> bool) -> Option<VarId> {
    let (count, outside) = (program.blocks.len(), |id: &BlockId| !is_inside(&program.blocks[*id]));
    let onward = |id: BlockId| {
        let is_descent =
            |to: &BlockId| program.procedures[program.procedure_of(*to)].entry == *to && program.procedure_of(*to) != 0;
        Vec::from_iter(program.successors(id).into_iter().filter(|to| !is_descent(to)))
    };
    let roots: Vec<BlockId> = [0].into_iter().chain(program.procedures[1..].iter().map(|it| it.entry)).collect();
    let on_cycles = components(&roots, onward).into_iter().filter(|it| it.len() > 1 || onward(it[0]).contains(&it[0]));
    let others: BTreeSet<BlockId> = on_cycles.flatten().filter(outside).collect();
    let among_others = |id| {
        if id == count {
            Vec::from_iter(others.iter().copied())
        } else {
            onward(id).into_iter().filter(|it| others.contains(it)).collect()
        }
    };
    let mut counted = BTreeSet::from_iter(loop_heads(count, among_others));
    counted.extend(others.iter().filter(|&&id| !onward(id).iter().all(outside)));
    counted.first()?;
    let left = Variable {
        bits: UNBOUNDED,
        view: Some(View::Signed),
        name: Some("visits.left!".into()),
        ..Variable::default()
    };
    let [left, is_left] = [left, Variable { bits: 1, view: Some(View::Unsigned), ..Variable::default() }]
        .map(|it| program.add_variable(it));
    let (zero, held) = (Operand::Constant(0), Operand::Variable(left));
    let actions = [
        Action::Assign(
            left,
            Expression::Offset { base: zero, constant: -1, indices: vec![wide(held, 1)], member: None },
        ),
        Action::Assign(
            is_left,
            Expression::Compare { predicate: Predicate::AtMost(View::Signed), bits: UNBOUNDED, operands: [zero, held] },
        ),
        Action::assume(Operand::Variable(is_left)),
    ];
    let mut put_first = |id: BlockId, actions: &[Action]| {
        let Block { statements, line, .. } = &mut program.blocks[id];
        let line = statements.first().map_or(*line, |it| it.line);
        statements.splice(..0, actions.iter().map(|action| Statement { action: action.clone(), line }));
    };
    counted.into_iter().for_each(|id| put_first(id, &actions));
    roots[1..].iter().for_each(|&entry| put_first(entry, &[Action::Assign(left, Expression::Guess)]));
    Some(left)
}
