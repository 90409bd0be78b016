//! The pass from blocks to transitions over the integers: one for each path, and its exact cases beside it.
//!
//! It takes each variable to lie within its type. For a signed one that holds unless an overflow came before.
//!
//! | Module | Job |
//! |---|---|
//! | `stretch` | The paths through some statements of a block |
//! | `path`, `statements`, `arithmetic`, `interval` | One path, and what each statement does to it |
//! | `writer` | The locations, variables and transitions of the problem |
//! | `source_loops` | The loops of the source, in terms of the problem |

mod arithmetic;
pub mod interval;
mod path;
pub mod source_loops;
mod statements;
mod stretch;
mod writer;

use crate::budget::Budget;
use crate::compiled::program::{Action, BlockId, Sliced, VarId};
use crate::compiled::slice::Liveness;
use crate::graph::{components, loop_heads, reverse_postorder};
use crate::shared::conduct::Conduct;
use crate::shared::doubt::Doubt;
use crate::shared::line::{Line, OtherFiles};
use crate::shared::options::Integers;
use crate::shared::system::System;
use crate::shared::{Failure, Input, Read};
use path::Bounds;
use rankcert_check::internals::{Domain, Transition};
use rustc_hash::{FxHashMap, FxHashSet};
use stretch::{Arrival, Context, Stretch};
use writer::Writer;

pub struct Emitted {
    pub input: Input,
    /// For each transition.
    pub conduct: Vec<Conduct>,
    pub files: OtherFiles,
    /// For each location, the block that it lies in. The first for a block is its start.
    pub blocks: Vec<BlockId>,
    /// The number of each variable in the problem, if it is there.
    pub indices: FxHashMap<VarId, u32>,
}

struct Emitter<'p> {
    context: Context<'p>,
    writer: Writer<'p>,
    heads: &'p FxHashSet<BlockId>,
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
    let conduct = vec![Conduct { doubts: vec![(Doubt::TooLarge, Line::at_home(1))], ..Conduct::default() }];
    Ok(Emitted {
        input: system.finish(Domain::Integer, 0),
        conduct,
        files: OtherFiles::default(),
        blocks: vec![0],
        indices: FxHashMap::default(),
    })
}

/// Fails with [`Failure::At`] if the problem is too large.
pub fn emit(program: &Sliced, live: &Liveness, integers: Integers, budget: &Budget) -> Read<Emitted> {
    let successors = |block| program.successors(block);
    let heads = &loop_heads(0, successors);
    let mut emitter = Emitter {
        context: Context { program, live, integers, budget },
        writer: Writer::new(program, live, heads, budget),
        heads,
        bounds: [(0, Bounds::new())].into_iter().collect(),
    };
    emitter.writer.location(0);
    let rank: FxHashMap<BlockId, usize> = reverse_postorder(0, successors).into_iter().zip(0..).collect();
    for mut members in components(&[0], successors) {
        members.sort_by_key(|member| rank[member]);
        emitter.component(&members)?;
    }
    Ok(emitter.writer.finish())
}

/// What holds on either of two ways.
fn common(one: Bounds, other: Bounds) -> Bounds {
    one.into_iter().filter_map(|(var, range)| Some((var, range.hull(other.get(&var)?)))).collect()
}

impl Emitter<'_> {
    /// A strongly connected set of blocks, in the order of the flow.
    fn component(&mut self, members: &[BlockId]) -> Read<()> {
        let on_the_ways_in = members.iter().filter_map(|member| self.bounds.get(member).cloned());
        let Some(mut lasting) = on_the_ways_in.reduce(common) else { return Ok(()) };
        // At the head of a loop that holds which held on the way in, of the variables that the loop does not write.
        if members.iter().any(|member| self.heads.contains(member)) {
            let actions = members.iter().flat_map(|&member| self.context.program.blocks[member].actions());
            for var in actions.flat_map(Action::writes) {
                lasting.remove(var);
            }
        }
        let is_entered_midway = members[1..].iter().any(|member| self.bounds.contains_key(member));
        for &member in members {
            match self.bounds.remove(&member) {
                Some(bounds) if !self.heads.contains(&member) => self.block(member, bounds)?,
                _ if self.heads.contains(&member) || is_entered_midway => self.block(member, lasting.clone())?,
                // No path leads to it.
                _ => {}
            }
        }
        Ok(())
    }

    /// Each stretch of a block leads to a location in its midst, and the last to other blocks.
    fn block(&mut self, id: BlockId, mut inherited: Bounds) -> Read<()> {
        let last_reads = &self.context.last_reads(id);
        let mut from = self.writer.location(id);
        let mut start = 0;
        loop {
            let stretch = Stretch { context: self.context, block: id, start, inherited: &inherited, last_reads };
            let (end, arrivals) = stretch.follow()?;
            let mut middle: Option<(usize, Bounds)> = None;
            for Arrival { path, target, updates, bounds } in arrivals {
                let to = match target {
                    Some(target) => self.enter(target, bounds),
                    None => {
                        let (location, bounds) = match middle {
                            Some((location, earlier)) => (location, common(bounds, earlier)),
                            None => (self.writer.location_within(id, path.line), bounds),
                        };
                        middle = Some((location, bounds));
                        location
                    }
                };
                self.writer.add_transitions(from, to, path, &updates)?;
            }
            let Some((location, bounds)) = middle else { return Ok(()) };
            from = location;
            inherited = bounds;
            start = end;
        }
    }

    /// Notes one more way to a block, and gives its location.
    fn enter(&mut self, block: BlockId, bounds: Bounds) -> usize {
        let joined = match self.bounds.remove(&block) {
            Some(earlier) => common(bounds, earlier),
            None => bounds,
        };
        self.bounds.insert(block, joined);
        self.writer.location(block)
    }
}
