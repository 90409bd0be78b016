//! The exact steps of a problem, sliced and chained between loop heads.

use super::step::Step;
use crate::budget::{Budget, Search};
use crate::graph::{Arc, components, loop_heads};
use crate::liveness::{Variables, live_variables};
use rankcert_check::internals::Problem;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::rc::Rc;

/// The most steps into which a location is chained.
const MAX_PATHS: usize = 12;

pub struct Network {
    pub integer: bool,
    pub start: usize,
    pub steps: Vec<Rc<Step>>,
    pub outgoing: Vec<Vec<usize>>,
    /// For each location, the variables that some later guard depends on.
    pub variables: Vec<Variables>,
    /// For each location on a cycle of open steps, the number of its component.
    pub component: Vec<Option<usize>>,
}

impl Network {
    /// Keeps only the steps that can lead to a cycle of `open` transitions.
    pub fn new(problem: &Problem, open: &[bool], budget: &Budget) -> Search<Self> {
        let (integer, count) = (problem.is_integer(), problem.locations.len());
        let mut steps = Vec::new();
        for (id, transition) in problem.transitions.iter().enumerate() {
            steps.extend(Step::of(id, transition, open[id], integer, budget)?.into_iter().map(Rc::new));
        }
        let mut network = Self {
            integer,
            start: problem.start,
            steps,
            outgoing: Vec::new(),
            variables: Vec::new(),
            component: vec![None; count],
        };
        network.keep_useful();
        let arcs: Vec<Arc> =
            network.steps.iter().map(|it| Arc { from: it.from, to: it.to, step: it.effect.clone() }).collect();
        network.variables = live_variables(count, &arcs, &[], budget)?;
        network.steps = network.steps.iter().map(|step| step.sliced(&network.variables[step.to]).into()).collect();
        network.chain(budget)?;
        network.keep_useful();
        Ok(network)
    }

    fn successors(&self, location: usize, only_open: bool) -> Vec<usize> {
        let steps = self.outgoing[location].iter().map(|&id| &self.steps[id]);
        steps.filter(|step| step.open || !only_open).map(|step| step.to).collect()
    }

    fn index(&mut self) {
        self.outgoing = vec![Vec::new(); self.component.len()];
        self.steps.iter().enumerate().for_each(|(id, step)| self.outgoing[step.from].push(id));
    }

    fn keep_useful(&mut self) {
        self.index();
        let order = components(&[self.start], |location| self.successors(location, false));
        self.component.fill(None);
        for (number, members) in
            components(&order.concat(), |location| self.successors(location, true)).iter().enumerate()
        {
            if members.len() > 1 || self.successors(members[0], true).contains(&members[0]) {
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
        self.steps.retain(|step| useful[step.from] && useful[step.to]);
        self.index();
    }

    fn chain(&mut self, budget: &Budget) -> Search<()> {
        let heads = loop_heads(self.start, |location| self.successors(location, false));
        let mut sides = vec![[BTreeSet::new(), BTreeSet::new()]; self.component.len()];
        for (id, step) in self.steps.iter().enumerate() {
            sides[step.to][0].insert(id);
            sides[step.from][1].insert(id);
        }
        let inner = (0..sides.len()).filter(|location| *location != self.start && !heads.contains(location));
        let mut waiting: BinaryHeap<_> = inner.map(|location| Reverse(((0, 0), location))).collect();
        while let Some(Reverse((known, location))) = waiting.pop() {
            let [ins, outs] = sides[location].clone();
            budget.spend(4 + ins.len() + outs.len())?;
            let cost = (ins.len() * outs.len(), ins.union(&outs).map(|&id| self.steps[id].parts.len()).sum::<usize>());
            if cost.0 > MAX_PATHS {
                continue;
            } else if cost > known {
                waiting.push(Reverse((cost, location)));
                continue;
            }
            for &id in ins.union(&outs) {
                sides[self.steps[id].to][0].remove(&id);
                sides[self.steps[id].from][1].remove(&id);
            }
            let mut distinct = FxHashSet::default();
            for (&first, &second) in ins.iter().flat_map(|first| outs.iter().map(move |second| (first, second))) {
                let second = &self.steps[second];
                let Some(step) = self.steps[first].then(second, &self.variables[second.to], self.integer, budget)?
                else {
                    continue;
                };
                if distinct.insert((step.from, step.to, step.open, step.effect.clone())) {
                    sides[step.to][0].insert(self.steps.len());
                    sides[step.from][1].insert(self.steps.len());
                    self.steps.push(step.into());
                }
            }
        }
        self.steps = sides.iter().flat_map(|[_, outs]| outs).map(|&id| self.steps[id].clone()).collect();
        Ok(())
    }
}
