//! A run that comes back to a state that it was in, found by running the program at random, with backtracking.

use super::assemble::{Ending, Stem};
use super::graph::SegmentGraph;
use super::machine::{Machine, Marks, State, compile, heads, round_trip};
use crate::budget::{Budget, Search};
use rustc_hash::FxHashMap;

/// The first run has at most this many steps. After one that is cut off for its length, the next may be four times as long.
const SHORT: usize = 2_000;
/// Each step is a hop of the certificate.
const LONGEST: usize = 64_000;
/// Enough to back out of dead ends, and no more, since starting afresh finds other runs.
const TRIES_PER_STEP: usize = 6;

struct Frame {
    untried: Vec<usize>,
    /// Before a segment is taken from here.
    marks: Marks,
    taken: usize,
    state: Option<State>,
}

/// Goes on until the budget is spent.
pub fn search(graph: &SegmentGraph, variables: usize, seed: u64, budget: &Budget) -> Search<Option<(Stem, Ending)>> {
    if !graph.integer || graph.outgoing[graph.start].is_empty() {
        return Ok(None);
    }
    let compiled: Vec<_> = graph.segments.iter().map(|segment| compile(segment)).collect();
    let (heads, mut machine, mut longest) = (heads(graph), Machine::new(variables, seed), SHORT);
    for attempt in 0usize.. {
        // Half of the runs choose at each location as they did last time, under which values tend to settle.
        let (repeats, mut habits) = (attempt % 2 == 1, FxHashMap::<usize, usize>::default());
        machine.spreads = attempt / 2 % 2 == 1;
        // For each state that was seen, where it stands on the present run, unless that has backed out of it.
        let (mut seen, mut visits) =
            (FxHashMap::<State, Option<usize>>::default(), FxHashMap::<usize, usize>::default());
        let (mut frames, mut arrived) = (Vec::<Frame>::new(), Some(graph.start));
        machine.undo((0, variables));
        for _ in 0..TRIES_PER_STEP * longest {
            if let Some(location) = arrived.take() {
                let mut insists = || *visits.entry(location).and_modify(|count| *count += 1).or_default() > 0;
                let state = heads.get(&location).and_then(|own| Some((location, machine.state(own, insists())?)));
                budget.spend(8 + state.as_ref().map_or(0, |state| 8 * state.1.len()))?;
                match state.as_ref().and_then(|state| seen.get(state).copied().zip(Some(state))) {
                    Some((Some(earlier), state)) => {
                        let mut steps = machine.steps(graph, frames.iter().map(|frame| (frame.taken, frame.marks)));
                        let ending = round_trip(graph, state, steps.split_off(earlier));
                        return Ok(Some((machine.stem(steps), ending)));
                    }
                    None if frames.len() < longest => {
                        seen.extend(state.clone().map(|state| (state, Some(frames.len()))));
                        let mut untried = graph.outgoing[location].clone();
                        machine.random.shuffle(&mut untried);
                        untried.sort_by_key(|id| repeats && habits.get(&location) == Some(id));
                        frames.push(Frame { untried, marks: machine.marks(), taken: 0, state });
                    }
                    None => {
                        longest = if longest == LONGEST { SHORT } else { LONGEST.min(4 * longest) };
                        break;
                    }
                    Some(_) => {}
                }
            }
            let Some(frame) = frames.last_mut() else { break };
            machine.undo(frame.marks);
            let Some(id) = frame.untried.pop() else {
                seen.extend(frames.pop().and_then(|frame| frame.state).map(|state| (state, None)));
                continue;
            };
            let Some(step) = &compiled[id] else { continue };
            budget.spend(step.work())?;
            (frame.taken, arrived) =
                (id, machine.take(step, graph.segments[id].temporaries).map(|()| graph.segments[id].to));
            habits.extend(arrived.filter(|_| repeats).map(|_| (graph.segments[id].from, id)));
        }
    }
    Ok(None)
}
