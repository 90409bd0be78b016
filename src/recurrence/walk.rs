//! A depth-first search through the symbolic runs, which accelerates the loops that it goes round.
//!
//! It prefers the segments that it has taken least, and starts afresh now and then. Its random numbers are seeded.

use super::graph::SegmentGraph;
use super::run::{Run, Taken};
use super::segment::{Drift, Segment};
use crate::budget::{Budget, Search};
use crate::schedule::{ACCELERATED_LAPS, Descent};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most segments in a cycle.
const MAX_CYCLE: usize = 40;
/// Repetitions nest no deeper, since each level doubles its pieces in the certificate.
const MAX_NESTING: usize = 2;
/// The most terms in the runs of one trail.
const MAX_TRAIL_SIZE: usize = 8_000_000;
/// Some tens of megabytes.
const MAX_CACHED_CYCLES: usize = 20_000;

/// Looks at each run, and may end the search with a result.
pub trait Visitor {
    type Found;
    fn visit(&mut self, walk: &mut Walk) -> Search<Option<Self::Found>>;
}

struct Visit {
    run: Run,
    /// The segment that led here, and its number.
    taken: Option<(Taken, usize)>,
    /// The segments that are still to be tried from here, the next one last.
    untried: Vec<usize>,
    /// The entry of the last visit to the same location.
    previous: Option<usize>,
    /// The size of its run and of those before it.
    size: usize,
}

pub struct Walk<'a> {
    pub graph: &'a SegmentGraph,
    pub budget: &'a Budget,
    pub random: fastrand::Rng,
    /// The graph's segments, and then the accelerated ones.
    segments: Vec<Rc<Segment>>,
    uses: Vec<u32>,
    accelerated: FxHashMap<(Vec<usize>, Drift), usize>,
    cycles: FxHashMap<Vec<usize>, Option<Rc<Segment>>>,
    path: Vec<Visit>,
    last_visit: Vec<Option<usize>>,
}

impl<'a> Walk<'a> {
    pub fn new(graph: &'a SegmentGraph, seed: u64, budget: &'a Budget) -> Self {
        Self {
            graph,
            budget,
            random: fastrand::Rng::with_seed(seed),
            segments: graph.segments.clone(),
            uses: vec![0; graph.segments.len()],
            accelerated: FxHashMap::default(),
            cycles: FxHashMap::default(),
            path: Vec::new(),
            last_visit: vec![None; graph.outgoing.len()],
        }
    }

    pub fn run(&self) -> &Run {
        &self.path[self.path.len() - 1].run
    }

    pub fn trail(&self) -> impl Iterator<Item = &Taken> + Clone {
        self.path.iter().filter_map(|entry| entry.taken.as_ref().map(|taken| &taken.0))
    }

    /// The segments since the last visit to the present location, since the one before, and so on.
    pub fn laps(&self, most: usize) -> Vec<Vec<usize>> {
        let top = self.path.len() - 1;
        let visits = std::iter::successors(self.path[top].previous, |&entry| self.path[entry].previous);
        let since =
            |visit: usize| self.path[visit + 1..].iter().filter_map(|entry| Some(entry.taken.as_ref()?.1)).collect();
        visits.take_while(|visit| top - visit <= MAX_CYCLE).take(most).map(since).collect()
    }

    /// The composition of segments that form a cycle.
    pub fn cycle(&mut self, ids: &[usize]) -> Search<Option<Rc<Segment>>> {
        self.budget.spend(ids.len())?;
        if let Some(known) = self.cycles.get(ids) {
            return Ok(known.clone());
        }
        let mut cycle = Some(self.segments[ids[0]].clone());
        for next in ids[1..].iter().map(|&id| &self.segments[id]) {
            let Some(so_far) = cycle else { break };
            cycle = so_far.then(next, &self.graph.variables[next.to], self.graph.integer, self.budget)?.map(Rc::new);
        }
        if self.cycles.len() == MAX_CACHED_CYCLES {
            self.cycles.clear();
        }
        self.cycles.insert(ids.to_vec(), cycle.clone());
        Ok(cycle)
    }

    /// Searches until the visitor finds something, every run has been seen, or the budget ends.
    pub fn search<V: Visitor>(&mut self, visitor: &mut V) -> Search<Option<V::Found>> {
        for restart in 1usize.. {
            let Descent { depth, visits, accelerate } = Descent::new(restart, self.graph.segments.len());
            // A number of iterations is an integer.
            let (found, complete) =
                self.descend(visitor, Descent { depth, visits, accelerate: accelerate && self.graph.integer })?;
            if found.is_some() || complete {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Also says whether it has seen every run.
    fn descend<V: Visitor>(
        &mut self,
        visitor: &mut V,
        Descent { depth, visits: most_visits, accelerate }: Descent,
    ) -> Search<(Option<V::Found>, bool)> {
        while !self.path.is_empty() {
            self.pop();
        }
        self.push(Run::start(self.graph.start, self.graph.integer), None);
        let (mut complete, mut visits) = (true, 0);
        while let Some(entry) = self.path.last_mut() {
            let Some(id) = entry.untried.pop() else {
                self.pop();
                continue;
            };
            let segment = &self.segments[id];
            let Some((run, taken)) = self.run().take(segment, &self.graph.variables[segment.to], self.budget)? else {
                continue;
            };
            self.uses[id] += 1;
            self.push(run, Some((taken, id)));
            visits += 1;
            if let Some(found) = visitor.visit(self)? {
                return Ok((Some(found), false));
            }
            if visits > most_visits {
                return Ok((None, false));
            } else if self.path.len() > depth || self.path[self.path.len() - 1].size > MAX_TRAIL_SIZE {
                complete = false;
                self.pop();
            } else if accelerate {
                self.offer_acceleration()?;
            }
        }
        Ok((None, complete))
    }

    fn push(&mut self, run: Run, taken: Option<(Taken, usize)>) {
        let mut untried = self.graph.outgoing[run.location].clone();
        // Half of the time the least used segment goes first, and otherwise any.
        let noise = if self.random.bool() { 2 } else { 1 << 20 };
        untried.sort_by_cached_key(|&id| std::cmp::Reverse(self.uses[id] + self.random.u32(..noise)));
        let previous = self.last_visit[run.location].replace(self.path.len());
        let size = run.size() + self.path.last().map_or(0, |entry| entry.size);
        self.path.push(Visit { run, taken, untried, previous, size });
    }

    fn pop(&mut self) {
        if let Some(entry) = self.path.pop() {
            self.last_visit[entry.run.location] = entry.previous;
        }
    }

    /// After a lap, the next thing to try is any number of further laps like it.
    fn offer_acceleration(&mut self) -> Search<()> {
        let top = self.path.len() - 1;
        for ids in self.laps(ACCELERATED_LAPS) {
            if let [only] = ids[..]
                && only >= self.graph.segments.len()
            {
                // What has just been repeated at will is tried once more only as a last resort.
                let repeated = self.segments[only].parts.first().cloned();
                let first_part = repeated.as_deref().and_then(|part| part.body()).map(|body| body.parts[0].clone());
                let is_again =
                    |id: &usize| first_part.as_ref().is_some_and(|part| Rc::ptr_eq(part, &self.segments[*id].parts[0]));
                self.path[top].untried.sort_by_key(|id| !is_again(id));
                break;
            }
            let Some(cycle) = self.cycle(&ids)?.filter(|cycle| cycle.nesting() < MAX_NESTING) else { continue };
            let Some(drift) = self.run().drift(&cycle, self.budget)? else { continue };
            if drift.0.iter().all(|entry| entry.1.is_zero()) {
                continue;
            }
            let id = *self.accelerated.entry((ids, drift.clone())).or_insert_with(|| {
                self.segments.push(cycle.repeated(drift).into());
                self.uses.push(0);
                self.segments.len() - 1
            });
            if self.run().assume(&self.segments[id].effect.guard, self.segments[id].temporaries, self.budget)?.is_some()
            {
                self.path[top].untried.push(id);
                break;
            }
        }
        Ok(())
    }
}
