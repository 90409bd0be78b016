//! Counts down the cycles that a verdict is not about, so that no endless run stays in them.

use crate::compiled::program::{
    Action, Block, BlockId, Expression, Index, Operand, Predicate, Program, Statement, UNBOUNDED, VarId, Variable, View,
};
use crate::graph::{components, is_cycle, loop_heads};
use std::collections::BTreeSet;

/// The names of the two sorts of counter. No name of C ends so.
const OUTSIDE: &str = "visits.left!";
const INNER: &str = "inner.left!";

/// By its name in a problem, where a number may follow.
pub fn is_cycle_counter(name: &str) -> bool {
    name.contains(OUTSIDE) || name.contains(INNER)
}

/// Adds a variable that falls in each cycle that is not wholly inside, and ends the run at zero. It starts at any number,
/// and anew in each call of a procedure. So the endless runs that are left are those that pass such cycles only finitely
/// often. Gives `None` if there are no such cycles.
pub fn count_outside(program: &mut Program, is_inside: impl Fn(&Block) -> bool) -> Option<VarId> {
    let is_outside = |id: &BlockId| !is_inside(&program.blocks[*id]);
    let entries: Vec<BlockId> = program.procedures[1..].iter().map(|procedure| procedure.entry).collect();
    let is_descent = |next: BlockId| {
        let procedure = program.procedure_of(next);
        procedure != 0 && program.procedures[procedure].entry == next
    };
    let onward = |id: BlockId| -> Vec<BlockId> {
        program.successors(id).into_iter().filter(|&next| !is_descent(next)).collect()
    };
    let mut cycles = components(&[&[0], &entries[..]].concat(), onward);
    cycles.retain(|members| is_cycle(members, &onward(members[0])));
    let others: BTreeSet<BlockId> = cycles.into_iter().flatten().filter(is_outside).collect();
    // A cycle lies among the others, or else leads from one of them into the loop.
    let mut counted = heads_among(&others, onward);
    counted.extend(others.iter().filter(|&&id| !onward(id).iter().all(is_outside)));
    (!counted.is_empty()).then(|| add_counter(program, OUTSIDE, &counted, &entries))
}

/// For an inner loop that is known to end: adds a variable that falls in each of its cycles, and starts at any number
/// whenever a run enters it. That takes away only the runs that stay in it for ever.
pub fn count_inner(program: &mut Program, is_inner: impl Fn(&Block) -> bool) {
    let (inner, others): (BTreeSet<BlockId>, BTreeSet<BlockId>) =
        (0..program.blocks.len()).partition(|&id| is_inner(&program.blocks[id]));
    let counted = heads_among(&inner, |id| program.successors(id));
    if counted.is_empty() {
        return;
    }
    let enters = |id: &BlockId| program.successors(*id).iter().any(|next| inner.contains(next));
    let entering: Vec<BlockId> = others.into_iter().filter(enters).collect();
    add_counter(program, INNER, &counted, &entering);
}

/// Some of the blocks, one of which each cycle among them passes.
fn heads_among(blocks: &BTreeSet<BlockId>, onward: impl Fn(BlockId) -> Vec<BlockId>) -> BTreeSet<BlockId> {
    // A further node leads to all of them.
    let root = blocks.last().map_or(0, |last| last + 1);
    let among = |id| {
        if id == root {
            blocks.iter().copied().collect()
        } else {
            onward(id).into_iter().filter(|next| blocks.contains(next)).collect()
        }
    };
    loop_heads(root, among).into_iter().collect()
}

/// It falls in the `counted` blocks, and gets any value in the `restarts`.
fn add_counter(program: &mut Program, name: &str, counted: &BTreeSet<BlockId>, restarts: &[BlockId]) -> VarId {
    let name = Some(name.into());
    let left = program.add_variable(Variable { view: Some(View::Signed), name, ..Variable::of_width(UNBOUNDED) });
    let is_left = program.add_variable(Variable { view: Some(View::Unsigned), ..Variable::of_width(1) });
    let held = Operand::Variable(left);
    let predicate = Predicate::AtMost(View::Signed);
    let count_down = [
        Action::Assign(left, Expression::sum(Operand::ZERO, -1, vec![Index::wide(held, 1)])),
        Action::Assign(is_left, Expression::Compare { predicate, bits: UNBOUNDED, operands: [Operand::ZERO, held] }),
        Action::assume(Operand::Variable(is_left)),
    ];
    for &id in counted {
        put_first(&mut program.blocks[id], &count_down);
    }
    for &id in restarts {
        put_first(&mut program.blocks[id], &[Action::Assign(left, Expression::Guess)]);
    }
    left
}

fn put_first(block: &mut Block, actions: &[Action]) {
    let line = block.statements.first().map_or(block.line, |first| first.line);
    block.statements.splice(..0, actions.iter().map(|action| Statement { action: action.clone(), line }));
}
