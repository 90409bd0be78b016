//! The exact segments of a problem, sliced and chained between loop heads.

use super::returns::Known;
use super::segment::Segment;
use crate::budget::{Budget, Search};
use crate::flow::chaining::{Chainable, Cost, chain_away};
use crate::flow::graph::{SolvedEdge, components, is_cycle, loop_heads};
use crate::flow::relevance::{Variables, relevant_variables};
use rankcert_check::internals::Problem;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::rc::Rc;

/// The most segments into which a location is chained.
const MAX_PATHS: usize = 12;

pub struct SegmentGraph {
    pub integer: bool,
    pub start: usize,
    pub segments: Vec<Rc<Segment>>,
    pub outgoing: Vec<Vec<usize>>,
    /// For each location, the variables that some later guard depends on.
    pub variables: Vec<Variables>,
    /// For each location on a cycle of live segments, the number of its component.
    pub component: Vec<Option<usize>>,
}

impl SegmentGraph {
    /// Keeps only the segments that can lead to a cycle of `live` transitions. None is chained yet.
    pub fn new(problem: &Problem, live: &[bool], known: &Known, budget: &Budget) -> Search<Self> {
        let (integer, count) = (problem.is_integer(), problem.locations.len());
        let mut segments = Vec::new();
        for (id, &is_live) in live.iter().enumerate() {
            segments.extend(Segment::of(problem, id, is_live, known, budget)?.into_iter().map(Rc::new));
        }
        let mut graph = Self {
            integer,
            start: problem.start,
            segments,
            outgoing: Vec::new(),
            variables: Vec::new(),
            component: vec![None; count],
        };
        graph.keep_useful();
        let edges: Vec<SolvedEdge> = graph
            .segments
            .iter()
            .map(|it| SolvedEdge { from: it.from, to: it.to, effect: it.effect.clone() })
            .collect();
        graph.variables = relevant_variables(count, &edges, &[], budget)?;
        graph.segments =
            graph.segments.iter().map(|segment| segment.sliced(&graph.variables[segment.to]).into()).collect();
        Ok(graph)
    }

    pub fn chained(mut self, budget: &Budget) -> Search<Self> {
        self.chain(budget)?;
        self.keep_useful();
        Ok(self)
    }

    fn successors(&self, location: usize, only_live: bool) -> Vec<usize> {
        let segments = self.outgoing[location].iter().map(|&id| &self.segments[id]);
        segments.filter(|segment| segment.live || !only_live).map(|segment| segment.to).collect()
    }

    fn index(&mut self) {
        self.outgoing = vec![Vec::new(); self.component.len()];
        self.segments.iter().enumerate().for_each(|(id, segment)| self.outgoing[segment.from].push(id));
    }

    fn keep_useful(&mut self) {
        self.index();
        let order = components(&[self.start], |location| self.successors(location, false));
        self.component.fill(None);
        for (number, members) in
            components(&order.concat(), |location| self.successors(location, true)).iter().enumerate()
        {
            if is_cycle(members, &self.successors(members[0], true)) {
                members.iter().for_each(|&member| self.component[member] = Some(number));
            }
        }
        let mut useful = vec![false; self.component.len()];
        for members in order.iter().rev() {
            let leads = |&member: &usize| {
                self.component[member].is_some() || self.successors(member, false).iter().any(|&to| useful[to])
            };
            if members.iter().any(leads) {
                members.iter().for_each(|&member| useful[member] = true);
            }
        }
        self.segments.retain(|segment| useful[segment.from] && useful[segment.to]);
        self.index();
    }

    fn chain(&mut self, budget: &Budget) -> Search<()> {
        let heads = loop_heads(self.start, |location| self.successors(location, false));
        let mut sides = vec![[BTreeSet::new(), BTreeSet::new()]; self.component.len()];
        for (id, segment) in self.segments.iter().enumerate() {
            sides[segment.to][0].insert(id);
            sides[segment.from][1].insert(id);
        }
        let inner: Vec<usize> = (0..sides.len()).filter(|it| *it != self.start && !heads.contains(it)).collect();
        let mut chaining = Chaining { graph: self, sides, budget };
        chain_away(&mut chaining, inner, budget)?;
        let kept: Vec<usize> = chaining.sides.into_iter().flat_map(|[_, outs]| outs).collect();
        self.segments = kept.into_iter().map(|id| self.segments[id].clone()).collect();
        Ok(())
    }
}

/// The graph while its locations are chained away.
struct Chaining<'a> {
    graph: &'a mut SegmentGraph,
    /// For each location, the segments into it and those out of it.
    sides: Vec<[BTreeSet<usize>; 2]>,
    budget: &'a Budget,
}

impl Chainable for Chaining<'_> {
    fn cost(&self, location: usize) -> Option<Cost> {
        let [ins, outs] = &self.sides[location];
        let transitions = ins.len() * outs.len();
        let size = || ins.union(outs).map(|&id| self.graph.segments[id].parts.len()).sum();
        (transitions <= MAX_PATHS).then(|| Cost { transitions, size: size() })
    }

    fn bypass(&mut self, location: usize) -> Search<Vec<usize>> {
        let (SegmentGraph { segments, variables, integer, .. }, sides) = (&mut *self.graph, &mut self.sides);
        let ([ins, outs], mut neighbours) = (sides[location].clone(), Vec::new());
        for &id in ins.union(&outs) {
            let Segment { from, to, .. } = *segments[id];
            sides[to][0].remove(&id);
            sides[from][1].remove(&id);
            neighbours.push(if to == location { from } else { to });
        }
        let mut distinct = FxHashSet::default();
        for (&first, &second) in ins.iter().flat_map(|first| outs.iter().map(move |second| (first, second))) {
            let second = &segments[second];
            let Some(both) = segments[first].then(second, &variables[second.to], *integer, self.budget)? else {
                continue;
            };
            if distinct.insert((both.from, both.to, both.live, both.effect.clone())) {
                sides[both.to][0].insert(segments.len());
                sides[both.from][1].insert(segments.len());
                segments.push(both.into());
            }
        }
        Ok(neighbours)
    }
}
