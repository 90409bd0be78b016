//! Prepares a program: removes what no infinite run passes, slices it, and chains the paths between loop heads.

use super::derivation::{Derivation, Region};
use crate::budget::Search;
use crate::graph::{components, loop_heads};
use crate::liveness::{Variables, live_variables};
use rankcert_check::internals::{Cases, Edge, Rule};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The most transitions into which a location is chained, unless that makes them fewer.
const MAX_PATHS: usize = 24;

/// What preparing must leave intact.
#[derive(Default)]
pub struct Plan {
    /// Locations that stay.
    pub keep: Region,
    /// Variables that matter at a location although no guard may depend on them.
    pub observed: Vec<(usize, u32)>,
}

impl Derivation<'_> {
    pub fn prepare(&mut self, plan: &Plan) -> Search<()> {
        self.prune()?;
        self.slice(plan)?;
        self.prune()?;
        let mut inner = self.everywhere();
        for head in loop_heads(self.program.entry, |location| self.successors(location)).iter().chain(&plan.keep) {
            inner.remove(head);
        }
        self.chain_away(&inner, MAX_PATHS)?;
        self.prune()?;
        self.slice(plan)?;
        // Locations whose cycles have turned out infeasible are no loop heads any more.
        self.chain_away(&inner, MAX_PATHS)
    }

    /// Removes the locations that the entry does not reach, and those that reach no cycle.
    fn prune(&mut self) -> Search<()> {
        self.budget.spend(8 * self.program.edges.len())?;
        let order = components(&[self.program.entry], |location| self.successors(location));
        let mut unreached = self.everywhere();
        order.iter().flatten().for_each(|location| _ = unreached.remove(location));
        if !unreached.is_empty() {
            let locations = unreached.into_iter().map(|location| Cases { location, cases: Vec::new() }).collect();
            self.conclude(Rule::Invariant { locations, targets: Vec::new() })?;
        }
        for &location in order.iter().skip(1).rev().flatten() {
            if self.program.locations[location].outgoing.is_empty() {
                self.conclude(Rule::Trim(vec![location]))?;
            }
        }
        Ok(())
    }

    /// Finds the variables that matter, and solves each transition for just those.
    fn slice(&mut self, plan: &Plan) -> Search<()> {
        let ids = self.edge_ids();
        let arcs = ids.iter().map(|&id| self.arc(id)).collect::<Search<Vec<_>>>()?;
        let live = live_variables(self.program.locations.len(), &arcs, &plan.observed, self.budget)?;
        let stale = |&id: &usize| {
            let Edge { to, writes, .. } = self.edge(id);
            let died = |old: &Variables| writes.iter().any(|&index| old.contains(index) && !live[*to].contains(index));
            self.live.as_ref().is_none_or(|old| died(&old[*to]))
        };
        let stale: Vec<usize> = ids.iter().copied().filter(stale).collect();
        self.live = Some(live);
        stale.iter().for_each(|&id| self.solved[id] = None);
        self.simplify_all(stale)?;
        self.everywhere().into_iter().try_for_each(|location| self.merge_parallel(location))
    }

    /// How much chaining a location away would add: transitions first, then rows. `None` if it is not to be done.
    fn chaining_cost(&self, id: usize, most_paths: usize) -> Option<(usize, usize)> {
        let location = &self.program.locations[id];
        let (ins, outs) = (location.incoming.len(), location.outgoing.len());
        if ins + outs == 0
            || (ins.min(outs) > 1 && ins * outs > most_paths)
            || !location.incoming.is_disjoint(&location.outgoing)
        {
            return None;
        }
        let size = |edge: &usize| 1 + self.edge(*edge).rows.len() + self.edge(*edge).writes.len() / 8;
        let rows = outs * location.incoming.iter().map(size).sum::<usize>()
            + ins * location.outgoing.iter().map(size).sum::<usize>();
        // A location with one way in may still have a long row of them behind it.
        (ins * outs <= 8 * most_paths).then(|| ((ins * outs + 1).saturating_sub(ins + outs), rows))
    }

    /// Chains locations away, the cheapest first, so that a long path is joined in halves.
    pub fn chain_away(&mut self, locations: &Region, most_paths: usize) -> Search<()> {
        let mut waiting: BinaryHeap<_> = locations.iter().map(|&location| Reverse(((0, 0), location))).collect();
        let mut refused = Region::new();
        while let Some(Reverse((known, location))) = waiting.pop() {
            self.budget.spend(8)?;
            match self.chaining_cost(location, most_paths) {
                None => _ = refused.insert(location),
                Some(cost) if cost > known => waiting.push(Reverse((cost, location))),
                Some(_) => {
                    let sources: Region = self.incoming(location).iter().map(|&id| self.edge(id).from).collect();
                    let neighbours: Vec<usize> = sources.iter().copied().chain(self.successors(location)).collect();
                    self.incoming(location).into_iter().try_for_each(|id| self.chain(id))?;
                    self.conclude(Rule::Trim(vec![location]))?;
                    sources.into_iter().try_for_each(|source| self.merge_parallel(source))?;
                    waiting
                        .extend(neighbours.into_iter().filter(|it| refused.remove(it)).map(|it| Reverse(((0, 0), it))));
                }
            }
        }
        Ok(())
    }

    pub fn chain(&mut self, id: usize) -> Search<()> {
        let seconds = self.outgoing(self.edge(id).to);
        let new = self.apply(Rule::Chain(id), |at| vec![id, seconds[at]])?;
        self.simplify_all(new)
    }
}
