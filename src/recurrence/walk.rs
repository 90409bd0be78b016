//! A depth-first search through the symbolic runs, which accelerates the loops that it goes round.
//!
//! It prefers the steps that it has taken least, and starts afresh now and then. Its random numbers are seeded.

use super::network::Network;
use super::run::{Run, Taken};
use super::step::{Drift, Step};
use crate::budget::{Budget, Search};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most steps in a cycle.
const MAX_CYCLE: usize = 40;
/// Repetitions nest no deeper, since each level doubles its pieces in the certificate.
const MAX_NESTING: usize = 2;
/// The most terms in the runs of one trail.
const MAX_TRAIL_SIZE: usize = 8_000_000;
const MAX_CACHED_CYCLES: usize = 20_000;

/// Looks at each run, and may end the search with a result.
pub trait Visitor {
    type Found;
    fn visit(&mut self, walk: &mut Walk) -> Search<Option<Self::Found>>;
}

struct Frame {
    run: Run,
    /// The step that led here, and its number.
    taken: Option<(Taken, usize)>,
    /// The steps that are still to be tried from here, the next one last.
    untried: Vec<usize>,
    /// The frame of the last visit to the same location.
    previous: Option<usize>,
    /// The size of its run and of those before it.
    size: usize,
}

pub struct Walk<'a> {
    pub network: &'a Network,
    pub budget: &'a Budget,
    pub random: fastrand::Rng,
    /// The network's steps, and then the accelerated ones.
    steps: Vec<Rc<Step>>,
    uses: Vec<u32>,
    accelerated: FxHashMap<(Vec<usize>, Drift), usize>,
    cycles: FxHashMap<Vec<usize>, Option<Rc<Step>>>,
    frames: Vec<Frame>,
    last_visit: Vec<Option<usize>>,
}

impl<'a> Walk<'a> {
    pub fn new(network: &'a Network, seed: u64, budget: &'a Budget) -> Self {
        Self {
            network,
            budget,
            random: fastrand::Rng::with_seed(seed),
            steps: network.steps.clone(),
            uses: vec![0; network.steps.len()],
            accelerated: FxHashMap::default(),
            cycles: FxHashMap::default(),
            frames: Vec::new(),
            last_visit: vec![None; network.outgoing.len()],
        }
    }

    pub fn run(&self) -> &Run {
        &self.frames[self.frames.len() - 1].run
    }

    pub fn trail(&self) -> impl Iterator<Item = &Taken> + Clone {
        self.frames.iter().filter_map(|frame| frame.taken.as_ref().map(|taken| &taken.0))
    }

    /// The steps since the last visit to the present location, since the one before, and so on.
    pub fn laps(&self, most: usize) -> Vec<Vec<usize>> {
        let top = self.frames.len() - 1;
        let visits = std::iter::successors(self.frames[top].previous, |&frame| self.frames[frame].previous);
        let since =
            |visit: usize| self.frames[visit + 1..].iter().filter_map(|frame| Some(frame.taken.as_ref()?.1)).collect();
        visits.take_while(|visit| top - visit <= MAX_CYCLE).take(most).map(since).collect()
    }

    /// The composition of steps that form a cycle.
    pub fn cycle(&mut self, ids: &[usize]) -> Search<Option<Rc<Step>>> {
        self.budget.spend(ids.len())?;
        if let Some(known) = self.cycles.get(ids) {
            return Ok(known.clone());
        }
        let mut cycle = Some(self.steps[ids[0]].clone());
        for next in ids[1..].iter().map(|&id| &self.steps[id]) {
            let Some(so_far) = cycle else { break };
            cycle =
                so_far.then(next, &self.network.variables[next.to], self.network.integer, self.budget)?.map(Rc::new);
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
            // Most descents are short, and every 2^k-th is 2^k times as long.
            let scale = 1 << restart.trailing_zeros().min(10);
            let depth = (12 + self.network.steps.len() / 4) * scale;
            let accelerate = self.network.integer && restart % 5 != 3;
            let (found, complete) = self.descend(visitor, depth, accelerate)?;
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
        depth: usize,
        accelerate: bool,
    ) -> Search<(Option<V::Found>, bool)> {
        while !self.frames.is_empty() {
            self.pop();
        }
        self.push(Run::start(self.network.start, self.network.integer), None);
        let (mut complete, mut visits) = (true, 0);
        while let Some(frame) = self.frames.last_mut() {
            let Some(id) = frame.untried.pop() else {
                self.pop();
                continue;
            };
            let step = &self.steps[id];
            let Some((run, taken)) = self.run().take(step, &self.network.variables[step.to], self.budget)? else {
                continue;
            };
            self.uses[id] += 1;
            self.push(run, Some((taken, id)));
            visits += 1;
            if let Some(found) = visitor.visit(self)? {
                return Ok((Some(found), false));
            }
            if visits > 3 * depth {
                return Ok((None, false));
            } else if self.frames.len() > depth || self.frames[self.frames.len() - 1].size > MAX_TRAIL_SIZE {
                complete = false;
                self.pop();
            } else if accelerate {
                self.offer_acceleration()?;
            }
        }
        Ok((None, complete))
    }

    fn push(&mut self, run: Run, taken: Option<(Taken, usize)>) {
        let mut untried = self.network.outgoing[run.location].clone();
        let noise = if self.random.bool() { 2 } else { 1 << 20 };
        untried.sort_by_cached_key(|&id| std::cmp::Reverse(self.uses[id] + self.random.u32(..noise)));
        let previous = self.last_visit[run.location].replace(self.frames.len());
        let size = run.size() + self.frames.last().map_or(0, |frame| frame.size);
        self.frames.push(Frame { run, taken, untried, previous, size });
    }

    fn pop(&mut self) {
        if let Some(frame) = self.frames.pop() {
            self.last_visit[frame.run.location] = frame.previous;
        }
    }

    /// After a lap, the next thing to try is any number of further laps like it.
    fn offer_acceleration(&mut self) -> Search<()> {
        let top = self.frames.len() - 1;
        for ids in self.laps(3) {
            if let [only] = ids[..]
                && only >= self.network.steps.len()
            {
                // What has just been repeated at will is tried once more only as a last resort.
                let repeated = self.steps[only].parts.first().cloned();
                let first_part = repeated.as_deref().and_then(|part| part.body()).map(|body| body.parts[0].clone());
                let is_again =
                    |id: &usize| first_part.as_ref().is_some_and(|part| Rc::ptr_eq(part, &self.steps[*id].parts[0]));
                self.frames[top].untried.sort_by_key(|id| !is_again(id));
                break;
            }
            let Some(cycle) = self.cycle(&ids)?.filter(|cycle| cycle.nesting() < MAX_NESTING) else { continue };
            let Some(drift) = self.run().drift(&cycle, self.budget)? else { continue };
            if drift.0.iter().all(|entry| entry.1.is_zero()) {
                continue;
            }
            let id = *self.accelerated.entry((ids, drift.clone())).or_insert_with(|| {
                self.steps.push(cycle.repeated(drift).into());
                self.uses.push(0);
                self.steps.len() - 1
            });
            if self.run().assume(&self.steps[id].effect.guard, self.steps[id].choices, self.budget)?.is_some() {
                self.frames[top].untried.push(id);
                break;
            }
        }
        Ok(())
    }
}
