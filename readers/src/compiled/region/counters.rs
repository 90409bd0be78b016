//! Makes a large loop small, by dropping each test of a value that its iterations draw afresh, such as a byte of the input.
//! What is left are its counters. Dropping a test only adds runs.

use crate::compiled::program::{Action, Block, End, Expression, Fresh, Program, VarId};
use crate::graph::components;
use rustc_hash::{FxHashMap, FxHashSet};

/// It also drops all the tests in the blocks that are `settled`, and of what those compute.
pub fn keep_only_counters(program: &mut Program, is_inside: impl Fn(&Block) -> bool, settled: impl Fn(&Block) -> bool) {
    let fresh = drawn_afresh(program, is_inside, &settled);
    for block in &mut program.blocks {
        let is_dropped =
            |it: &Action| matches!(it, Action::Narrow { .. }) && it.reads().iter().any(|it| fresh.contains(it));
        block.statements.retain(|it| !is_dropped(&it.action));
        if block.end.reads().is_some_and(|var| fresh.contains(&var) || settled(block)) {
            let mut targets = block.end.targets().to_vec();
            targets.sort_unstable();
            targets.dedup();
            block.end = End::Choice(targets);
        }
    }
}

/// The variables that get an unknown value in the loop or in a loop around it, and those that are computed from them.
fn drawn_afresh(
    program: &Program,
    is_inside: impl Fn(&Block) -> bool,
    settled: impl Fn(&Block) -> bool,
) -> FxHashSet<VarId> {
    let mut nests = components(&[0], |block| program.successors(block));
    nests.retain(|nest| nest.iter().any(|&id| is_inside(&program.blocks[id])));
    let (mut waiting, mut users) = (Vec::new(), FxHashMap::<VarId, Vec<VarId>>::default());
    for statement in nests.concat().into_iter().flat_map(|id| &program.blocks[id].statements) {
        use Expression::{Arbitrary, Guess, Input, Load, Uninitialised, Unknown};
        match &statement.action {
            Action::Assign(var, Arbitrary(_) | Guess | Input { .. } | Load { .. } | Uninitialised | Unknown(_)) => {
                waiting.push(*var)
            }
            action @ Action::Assign(var, _) => {
                action.reads().into_iter().for_each(|read| users.entry(read).or_default().push(*var))
            }
            Action::Reset(variables, Fresh::Guess | Fresh::Unknown(_)) | Action::Call { written: variables, .. } => {
                waiting.extend(variables.iter())
            }
            _ => {}
        }
    }
    let untested = program.blocks.iter().filter(|it| settled(it)).flat_map(|it| &it.statements);
    waiting.extend(untested.flat_map(|it| it.action.writes()));
    let mut fresh = FxHashSet::default();
    while let Some(var) = waiting.pop() {
        fresh.insert(var);
        waiting.extend(users.remove(&var).unwrap_or_default());
    }
    fresh
}
