//! Makes a large loop small, by dropping each test of a value that its iterations draw afresh, such as a byte of the input.
//! What is left are its counters. Dropping a test only adds runs.

use crate::compiled::plan::Goal;
use crate::compiled::program::{Action, Block, BlockId, End, Expression, Fresh, Program, VarId};
use crate::graph::components;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// It also drops all the tests in the blocks for which `is_counted` holds, and those of what these compute.
pub fn keep_only_counters(
    program: &mut Program,
    goal: Goal,
    is_inside: impl Fn(&Block) -> bool,
    is_counted: impl Fn(&Block) -> bool,
) {
    let fresh = drawn_afresh(program, goal, is_inside, &is_counted);
    let tests_fresh = |action: &Action| {
        matches!(action, Action::Narrow { .. }) && action.reads().iter().any(|var| fresh.contains(var))
    };
    for block in &mut program.blocks {
        block.statements.retain(|statement| !tests_fresh(&statement.action));
        if block.end.reads().is_some_and(|var| fresh.contains(&var) || is_counted(block)) {
            go_either_way(block);
        }
    }
}

/// Drops all tests, which leaves what the conditions say.
pub fn drop_tests(program: &mut Program) {
    for block in &mut program.blocks {
        block.statements.retain(|statement| !matches!(statement.action, Action::Narrow { .. }));
        if block.end.reads().is_some() {
            go_either_way(block);
        }
    }
}

fn go_either_way(block: &mut Block) {
    let targets: BTreeSet<BlockId> = block.end.targets().iter().copied().collect();
    block.end = End::Choice(targets.into_iter().collect());
}

/// The variables that get an unknown value in the loop or in a loop around it, and those that are computed from them.
fn drawn_afresh(
    program: &Program,
    goal: Goal,
    is_inside: impl Fn(&Block) -> bool,
    is_counted: impl Fn(&Block) -> bool,
) -> FxHashSet<VarId> {
    let mut nests = components(&[0], |block| program.successors(block));
    nests.retain(|nest| nest.iter().any(|&id| is_inside(&program.blocks[id])));
    let mut waiting: Vec<VarId> = Vec::new();
    let mut computed_from: FxHashMap<VarId, Vec<VarId>> = FxHashMap::default();
    for action in nests.concat().into_iter().flat_map(|id| program.blocks[id].actions()) {
        // A counter that is declared inside an outer loop lacks a value only until it is set.
        let is_declaration = matches!(action, Action::Assign(_, Expression::Uninitialised));
        if draws(action) && !(is_declaration && goal == Goal::Count) {
            waiting.extend(action.writes());
        } else if let Action::Assign(var, _) = action {
            for read in action.reads() {
                computed_from.entry(read).or_default().push(*var);
            }
        }
    }
    for block in program.blocks.iter().filter(|block| is_counted(block)) {
        waiting.extend(block.actions().flat_map(Action::writes));
    }
    let mut fresh = FxHashSet::default();
    while let Some(var) = waiting.pop() {
        fresh.insert(var);
        waiting.extend(computed_from.remove(&var).unwrap_or_default());
    }
    fresh
}

/// Whether what it writes is not computed from other variables.
fn draws(action: &Action) -> bool {
    use Expression::{Arbitrary, Guess, Input, Uninitialised, Unknown};
    match action {
        Action::Assign(_, value) => matches!(value, Arbitrary(_) | Guess | Input { .. } | Uninitialised | Unknown(_)),
        Action::Reset(_, fresh) => !matches!(fresh, Fresh::Zero),
        _ => action.callee().is_some(),
    }
}
