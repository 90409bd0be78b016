//! Cuts a program down to one loop and the way to it, so that it has an endless run only if some run stays in that loop.

pub mod counters;
pub mod visits;

use crate::compiled::indices;
use crate::compiled::program::{Action, Block, BlockId, End, Fresh, Program, Statement};
use crate::graph::components;
use std::collections::{BTreeSet, VecDeque};

/// What a problem knows of where each access lies.
#[derive(Clone, Copy)]
pub enum Bounds {
    None,
    /// An index into an array within a structure stays in that array.
    Indices,
    /// Also, an access lies inside its object. That ends a scan over a string, but makes each address matter.
    All,
}

/// How much of the program a problem has.
#[derive(Clone, Copy)]
pub struct Detail {
    /// The most blocks before the loop. Runs enter those from anywhere else with any values.
    pub blocks: usize,
    pub bounds: Bounds,
    /// Whether the tests of all other values are dropped.
    pub has_only_counters: bool,
    /// Whether the inner loops are taken to end.
    pub counts_inner: bool,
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
            Action::Narrow { subjects, .. } if subjects.is_empty() => match detail.bounds {
                Bounds::None => false,
                Bounds::Indices => indices::is_bound(program, &it.action),
                Bounds::All => true,
            },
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
