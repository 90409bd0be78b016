//! A cycle among the states at the loop heads, found by going through them with the smallest numbers first.
//!
//! There are few such states, so they are the ones that come back, while a random run drifts away from them.

use super::assemble::{Ending, Stem};
use super::graph::SegmentGraph;
use super::machine::{Compiled, Machine, Marks, State, Steps, compile, heads, round_trip};
use crate::budget::{Budget, Search};
use crate::flow::graph::{components, is_cycle};
use crate::flow::relevance::Variables;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// From one state, no more segments are tried than this many times all there are. Paths can be exponentially many.
const TRIES_PER_SEGMENT: usize = 16;
/// A tenth of a gigabyte or so.
const MAX_NUMBERS: usize = 2_000_000;

struct Node {
    state: State,
    /// The node that it was first reached from.
    parent: usize,
    successors: Vec<usize>,
}

struct Explorer<'a> {
    graph: &'a SegmentGraph,
    compiled: Vec<Option<Compiled>>,
    heads: FxHashMap<usize, Variables>,
    machine: Machine,
    /// The marks of the machine before any step.
    fresh: Marks,
    /// The first is the start, with any values.
    nodes: Vec<Node>,
    budget: &'a Budget,
}

pub fn search(graph: &SegmentGraph, variables: usize, budget: &Budget) -> Search<Option<(Stem, Ending)>> {
    if !graph.integer {
        return Ok(None);
    }
    let (compiled, machine) = (graph.segments.iter().map(|it| compile(it)).collect(), Machine::new(variables, 0));
    let nodes = vec![Node { state: (graph.start, Vec::new()), parent: 0, successors: Vec::new() }];
    let mut explorer =
        Explorer { graph, compiled, heads: heads(graph), fresh: machine.marks(), machine, nodes, budget };
    let (mut known, mut waiting) = (FxHashMap::<State, usize>::default(), BTreeSet::from([(0, 0)]));
    let (mut expanded, mut next_look, mut numbers) = (0, 0, 0);
    while let Some((_, parent)) = waiting.pop_first().filter(|_| numbers < MAX_NUMBERS) {
        let mut reached = Vec::new();
        explorer.expand(parent, |state| (reached.push(state), false).1)?;
        for state in reached {
            let node = *known.entry(state.clone()).or_insert(explorer.nodes.len());
            if node == explorer.nodes.len() {
                waiting.insert((state.1.iter().map(|value| value.unsigned_abs()).sum::<u128>(), node));
                numbers += 8 + state.1.len();
                explorer.nodes.push(Node { state, parent, successors: Vec::new() });
            }
            explorer.nodes[parent].successors.push(node);
        }
        expanded += 1;
        // Looking for a cycle takes a pass over all nodes, so it is done whenever they have grown by an eighth.
        if expanded > next_look || waiting.is_empty() {
            next_look = expanded + expanded / 8;
            if let Some(cycle) = explorer.cycle()? {
                return explorer.lasso(&cycle);
            }
        }
    }
    Ok(None)
}

impl Explorer<'_> {
    /// Follows the paths from a node to the next loop heads, always in the same way, until `is_wanted` says so. It gives
    /// that path, at whose end it leaves the machine.
    fn expand(&mut self, node: usize, mut is_wanted: impl FnMut(State) -> bool) -> Search<Option<Steps>> {
        let (graph, machine, (location, values)) = (self.graph, &mut self.machine, &self.nodes[node].state);
        machine.undo(self.fresh);
        machine.random.seed(node as u64);
        graph.variables[*location].iter().zip(values).for_each(|(index, &value)| machine.set(index as usize, value));
        let mut frames = vec![(graph.outgoing[*location].iter(), machine.marks(), 0)];
        for _ in 0..TRIES_PER_SEGMENT * graph.segments.len() {
            let Some((untried, marks, taken)) = frames.last_mut() else { break };
            machine.undo(*marks);
            let Some(&id) = untried.next() else {
                frames.pop();
                continue;
            };
            let (Some(step), segment) = (&self.compiled[id], &graph.segments[id]) else { continue };
            self.budget.spend(step.work())?;
            *taken = id;
            match machine.take(step, segment.temporaries).map(|()| self.heads.get(&segment.to)) {
                Some(None) => frames.push((graph.outgoing[segment.to].iter(), machine.marks(), 0)),
                Some(Some(own)) if machine.state(own, true).is_some_and(|values| is_wanted((segment.to, values))) => {
                    return Ok(Some(machine.steps(graph, frames.iter().map(|frame| (frame.2, frame.1)))));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// Nodes of which each leads to the next, and the last to the first.
    fn cycle(&self) -> Search<Option<Vec<usize>>> {
        self.budget.spend(8 * self.nodes.len())?;
        let successors = |node: usize| &self.nodes[node].successors;
        let has_cycle = |members: &Vec<usize>| is_cycle(members, successors(members[0]));
        let Some(members) = components(&[0], |node| successors(node).clone()).into_iter().find(has_cycle) else {
            return Ok(None);
        };
        let (within, mut seen) = (FxHashSet::from_iter(&members), FxHashSet::default());
        let onward = |node: &usize| successors(*node).iter().copied().find(|next| within.contains(next));
        let mut walk = std::iter::successors(Some(members[0]), onward);
        let Some(first) = walk.find(|node| !seen.insert(*node)) else { return Ok(None) };
        Ok(Some([first].into_iter().chain(walk.take_while(|node| *node != first)).collect()))
    }

    fn path(&mut self, from: usize, to: usize) -> Search<Steps> {
        let wanted = self.nodes[to].state.clone();
        self.expand(from, |state| state == wanted)?.ok_or_else(|| self.budget.bug("a state is not reached again"))
    }

    fn lasso(&mut self, cycle: &[usize]) -> Search<Option<(Stem, Ending)>> {
        let (mut around, mut before, mut node) = (Vec::new(), Vec::new(), cycle[0]);
        for (at, &from) in cycle.iter().enumerate() {
            around.extend(self.path(from, cycle[(at + 1) % cycle.len()])?);
        }
        // The path from the start comes last, so that the machine still has the values that it began with.
        while node != 0 {
            before.push(self.path(self.nodes[node].parent, node)?);
            node = self.nodes[node].parent;
        }
        let stem = self.machine.stem(before.into_iter().rev().flatten().collect());
        Ok(Some((stem, round_trip(self.graph, &self.nodes[cycle[0]].state, around))))
    }
}
