//! The combinations of known values that runs come to, and the steps between them.

use super::ranges::{Ranges, Values};
use crate::budget::Search;
use crate::flow::graph::{SolvedEdge, components, is_cycle};
use crate::linear::{Form, Rational, Row, Var};
use crate::termination::derivation::{Derivation, Targets};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A location with some known values.
#[derive(Clone)]
struct State {
    location: usize,
    /// Its number among the cases of that location.
    case: usize,
    values: Values,
}

#[derive(Default)]
pub struct Graph {
    /// By location.
    cases: BTreeMap<usize, Vec<Values>>,
    pub targets: Targets,
    /// In the order of their discovery, which numbers them.
    states: Vec<State>,
    numbers: FxHashMap<(usize, Values), usize>,
    /// For each state that has been explored, those that live transitions lead to.
    successors: Vec<Vec<usize>>,
    pub is_complete: bool,
}

impl Graph {
    /// It stops once there are more than `most` states.
    pub fn explore(derivation: &Derivation, given_up: &BTreeSet<u32>, most: usize) -> Search<Self> {
        let budget = derivation.budget();
        let before_live_edges = locations_before_live_edges(derivation);
        let mut graph = Self {
            cases: derivation.everywhere().into_iter().map(|location| (location, Vec::new())).collect(),
            states: vec![State { location: derivation.entry(), case: 0, values: Values::new() }],
            ..Self::default()
        };
        while let Some(state) = graph.states.get(graph.successors.len()).cloned() {
            let mut successors = Vec::new();
            for id in derivation.outgoing(state.location) {
                let edge = derivation.solved_edge(id)?;
                let guard = &edge.effect.guard;
                let Some(ranges) = Ranges::of(guard, &state.values, derivation.is_integer(), budget)? else { continue };
                let relevant = derivation.relevant(edge.to);
                let matters = |index| {
                    before_live_edges.contains(&edge.to) && !given_up.contains(&index) && relevant.contains(index)
                };
                let values = values_after(&edge, &ranges, matters);
                budget.spend(16 + values.iter().map(|(_, value)| 8 * value.words() * value.words()).sum::<usize>())?;
                let next = graph.number_of(edge.to, values);
                graph.targets.insert((id, state.case), graph.states[next].case);
                if derivation.edge(id).live {
                    successors.push(next);
                }
            }
            graph.successors.push(successors);
            if graph.states.len() > most {
                return Ok(graph);
            }
        }
        graph.is_complete = true;
        Ok(graph)
    }

    /// It adds the state if that is new.
    fn number_of(&mut self, location: usize, values: Values) -> usize {
        *self.numbers.entry((location, values.clone())).or_insert_with(|| {
            let cases = self.cases.entry(location).or_default();
            self.states.push(State { location, case: cases.len(), values: values.clone() });
            cases.push(values);
            self.states.len() - 1
        })
    }

    pub fn case_count(&self) -> usize {
        self.states.len()
    }

    /// For a graph that is complete.
    pub fn has_cycle(&self) -> bool {
        let all: Vec<usize> = (0..self.successors.len()).collect();
        let groups = components(&all, |state| self.successors[state].clone());
        groups.iter().any(|members| is_cycle(members, &self.successors[members[0]]))
    }

    pub fn divides_a_location(&self) -> bool {
        self.cases.values().any(|cases| cases.len() > 1)
    }

    /// The cases of each location, as equations.
    pub fn rows(&self) -> BTreeMap<usize, Vec<Vec<Row>>> {
        let equation =
            |(index, value): &(u32, Rational)| Row::equal(&Form::from(Var::Now(*index)) - &value.clone().into());
        let equations = |values: &Values| values.iter().map(equation).collect();
        self.cases.iter().map(|(&location, cases)| (location, cases.iter().map(equations).collect())).collect()
    }

    /// Those that take more than half as many values as any does.
    pub fn variables_with_most_values(&self) -> Vec<u32> {
        let mut seen: BTreeMap<u32, FxHashSet<&Rational>> = BTreeMap::new();
        for (index, value) in self.states.iter().flat_map(|state| &state.values) {
            seen.entry(*index).or_default().insert(value);
        }
        let most = seen.values().map(FxHashSet::len).max().unwrap_or(0);
        seen.retain(|_, values| 2 * values.len() > most);
        seen.into_keys().collect()
    }
}

/// Elsewhere no value matters any more.
fn locations_before_live_edges(derivation: &Derivation) -> FxHashSet<usize> {
    let edges = derivation.edge_ids().into_iter().map(|id| derivation.edge(id));
    let sources: Vec<usize> = edges.filter(|edge| edge.live).map(|edge| edge.from).collect();
    let earlier = |location| derivation.incoming(location).into_iter().map(|id| derivation.edge(id).from).collect();
    components(&sources, earlier).into_iter().flatten().collect()
}

/// Of the variables that matter, those that are known after an edge.
fn values_after(edge: &SolvedEdge, ranges: &Ranges, matters: impl Fn(u32) -> bool) -> Values {
    let mut values = Values::new();
    for index in ranges.candidates(&edge.effect).into_iter().filter(|&index| matters(index)) {
        let value = ranges.instance(&edge.effect.after(&Var::Now(index).into()));
        if value.is_constant() {
            values.push((index, value.constant));
        }
    }
    values
}
