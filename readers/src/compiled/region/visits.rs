//! Counts down the cycles that a verdict is not about, so that no endless run stays in them.

use crate::compiled::memory::values::wide;
use crate::compiled::program::{
    Action, Block, BlockId, Expression, Operand, Predicate, Program, Statement, UNBOUNDED, VarId, Variable, View,
};
use crate::graph::{components, loop_heads};
use std::collections::BTreeSet;

/// How the name of each such counter ends. No name of C does.
pub const COUNTER_SUFFIX: &str = ".left!";

/// Adds a variable that falls in each cycle that is not wholly inside, and ends the run at zero. It starts at any number,
/// and anew in each call of a procedure. So the endless runs that are left are those that pass such cycles only finitely
/// often. Gives `None` if there are no such cycles.
pub fn count_outside(program: &mut Program, is_inside: impl Fn(&Block) -> bool) -> Option<VarId> {
    let outside = |id: &BlockId| !is_inside(&program.blocks[*id]);
    let onward = |id: BlockId| {
        let is_descent =
            |to: &BlockId| program.procedures[program.procedure_of(*to)].entry == *to && program.procedure_of(*to) != 0;
        Vec::from_iter(program.successors(id).into_iter().filter(|to| !is_descent(to)))
    };
    let roots: Vec<BlockId> = [0].into_iter().chain(program.procedures[1..].iter().map(|it| it.entry)).collect();
    let on_cycles = components(&roots, onward).into_iter().filter(|it| it.len() > 1 || onward(it[0]).contains(&it[0]));
    let others: BTreeSet<BlockId> = on_cycles.flatten().filter(outside).collect();
    let mut counted = heads_among(&others, onward);
    counted.extend(others.iter().filter(|&&id| !onward(id).iter().all(outside)));
    counted.first()?;
    Some(add_counter(program, "visits", &counted, &roots[1..]))
}

/// For an inner loop that is known to end: adds a variable that falls in each of its cycles, and starts at any number
/// whenever a run enters it. That takes away only the runs that stay in it for ever.
pub fn count_inner(program: &mut Program, is_inner: impl Fn(&Block) -> bool) {
    let (inner, others): (BTreeSet<BlockId>, BTreeSet<BlockId>) =
        (0..program.blocks.len()).partition(|&id| is_inner(&program.blocks[id]));
    let counted = heads_among(&inner, |id| program.successors(id));
    let enters = |id: &BlockId| program.successors(*id).iter().any(|to| inner.contains(to));
    let entering = Vec::from_iter(others.into_iter().filter(enters));
    add_counter(program, "inner", &counted, &entering);
}

/// Some of the blocks, one of which each cycle among them passes.
fn heads_among(blocks: &BTreeSet<BlockId>, onward: impl Fn(BlockId) -> Vec<BlockId>) -> BTreeSet<BlockId> {
    let root = blocks.last().map_or(0, |last| last + 1);
    let among = |id| match id == root {
        true => Vec::from_iter(blocks.iter().copied()),
        false => onward(id).into_iter().filter(|it| blocks.contains(it)).collect(),
    };
    BTreeSet::from_iter(loop_heads(root, among))
}

fn add_counter(program: &mut Program, name: &str, counted: &BTreeSet<BlockId>, restarts: &[BlockId]) -> VarId {
    let name = Some(format!("{name}{COUNTER_SUFFIX}"));
    let left = Variable { bits: UNBOUNDED, view: Some(View::Signed), name, ..Variable::default() };
    let [left, is_left] = [left, Variable { bits: 1, view: Some(View::Unsigned), ..Variable::default() }]
        .map(|it| program.add_variable(it));
    let (zero, held) = (Operand::Constant(0), Operand::Variable(left));
    let actions = [
        Action::Assign(
            left,
            Expression::Offset { base: zero, constant: -1, indices: vec![wide(held, 1)], bounds: Default::default() },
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
    counted.iter().for_each(|&id| put_first(id, &actions));
    restarts.iter().for_each(|&id| put_first(id, &[Action::Assign(left, Expression::Guess)]));
    left
}
