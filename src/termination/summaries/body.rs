//! The body of one procedure, and the passes through it.
//!
//! Its arguments are further variables, after the problem's own, which keep the values of the parameters at the entry.

use super::place::{Arrival, PathKey, Place};
use crate::budget::{Budget, Search};
use crate::flow::graph::{SolvedEdge, loop_heads};
use crate::flow::relevance::{Variables, relevant_variables};
use crate::linear::{Form, FormExt, Guarded, Row, RowExt, Var};
use rankcert_check::internals::{Problem, Procedure, Transition};
use rankcert_readers::graph::reverse_postorder;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::rc::Rc;

/// Each case of a summary is a copy of each return.
const MAX_EXIT_CASES: usize = 10;

/// For each procedure that has one, the cases at its exit.
pub type Summaries = FxHashMap<usize, Vec<Vec<Row>>>;

struct Move<'p> {
    transition: &'p Transition,
    effect: Guarded,
}

/// A location, with the transitions out of it.
struct Node<'p> {
    location: usize,
    moves: Vec<Move<'p>>,
}

pub struct Body<'p> {
    problem: &'p Problem,
    procedure: &'p Procedure,
    /// In the order of the flow.
    flow: Rc<[Node<'p>]>,
    /// By location.
    places: FxHashMap<usize, Place>,
}

impl<'p> Move<'p> {
    fn new(transition: &'p Transition) -> Self {
        let guard = transition.rows.iter().map(|row| row.map(|form| unprimed(transition, form))).collect();
        let update =
            transition.writes.iter().map(|&index| (index, unprimed(transition, &Var::Next(index).into()))).collect();
        Self { transition, effect: Guarded { guard, update } }
    }

    fn effect_with(&self, more: impl Iterator<Item = Row>) -> Guarded {
        Guarded { guard: self.effect.guard.iter().cloned().chain(more).collect(), update: self.effect.update.clone() }
    }

    /// One for each case of its callee's summary, if it has one.
    fn effects(&self, problem: &Problem, summaries: &Summaries) -> Vec<Guarded> {
        let Some(call) = &self.transition.returns else { return vec![self.effect.clone()] };
        let Some(cases) = summaries.get(&call.procedure) else { return vec![self.effect.clone()] };
        let results = &problem.procedures[call.procedure].results;
        let value = |var| {
            let Var::Now(index) = var else { return None };
            match results.iter().position(|&result| result == index) {
                Some(position) => Some(&call.results[position]),
                None => call.arguments.get((index as usize).checked_sub(problem.variables.len())?),
            }
        };
        let instance = |row: &Row| row.map(|form| unprimed(self.transition, &form.substituted(value)));
        cases.iter().map(|rows| self.effect_with(rows.iter().map(instance))).collect()
    }

    /// For relevance alone: a return depends on all that it passes and gets.
    fn effect_on_relevance(&self) -> Guarded {
        let passed = self.transition.returns.iter().flat_map(|call| call.arguments.iter().chain(&call.results));
        self.effect_with(passed.cloned().map(Row::equal))
    }
}

/// The primed twins become temporaries, after the transition's own.
fn unprimed(transition: &Transition, form: &Form) -> Form {
    let first = transition.temporaries.len() as u32;
    form.renamed(|var| if let Var::Next(index) = var { Var::Temp(first + index) } else { var })
}

fn argument_variables(problem: &Problem, procedure: &Procedure) -> std::ops::Range<u32> {
    let first = problem.variables.len() as u32;
    first..first + procedure.parameters.len() as u32
}

/// For each node, the variables that the results and the arguments at the exit depend on.
fn relevant_at_nodes(
    problem: &Problem,
    procedure: &Procedure,
    flow: &[Node],
    budget: &Budget,
) -> Search<Vec<Variables>> {
    let numbers: FxHashMap<usize, usize> = flow.iter().map(|node| node.location).zip(0..).collect();
    let edge = |step: &Move| SolvedEdge {
        from: numbers[&step.transition.from],
        to: numbers[&step.transition.to],
        effect: step.effect_on_relevance().into(),
    };
    let edges: Vec<SolvedEdge> = flow.iter().flat_map(|node| &node.moves).map(edge).collect();
    let observed_at = |node: usize| -> Vec<(usize, u32)> {
        let variables = procedure.results.iter().copied().chain(argument_variables(problem, procedure));
        variables.map(|index| (node, index)).collect()
    };
    let exit = numbers[&procedure.exit];
    let mut relevant = relevant_variables(flow.len(), &edges, &observed_at(exit), budget)?;
    // A summary has those alone, whatever follows the exit.
    relevant[exit] = relevant_variables(1, &[], &observed_at(0), budget)?.swap_remove(0);
    Ok(relevant)
}

impl<'p> Body<'p> {
    /// `outgoing` has the transitions out of each location.
    pub fn new(
        problem: &'p Problem,
        procedure: &'p Procedure,
        outgoing: &[Vec<&'p Transition>],
        budget: &Budget,
    ) -> Search<Self> {
        let successors = |location: usize| outgoing[location].iter().map(|transition| transition.to).collect();
        let mut order = reverse_postorder(procedure.entry, successors);
        if !order.contains(&procedure.exit) {
            order.push(procedure.exit);
        }
        let node =
            |location: usize| Node { location, moves: outgoing[location].iter().copied().map(Move::new).collect() };
        let flow: Rc<[Node]> = order.iter().copied().map(node).collect();
        let heads = loop_heads(procedure.entry, successors);
        let mut places = FxHashMap::default();
        for (location, variables) in order.into_iter().zip(relevant_at_nodes(problem, procedure, &flow, budget)?) {
            let mut place = Place::new(variables, problem.is_integer());
            if location == procedure.exit {
                place.join_into(MAX_EXIT_CASES);
            }
            if heads.contains(&location) {
                place.widen();
            }
            places.insert(location, place);
        }
        Ok(Self { problem, procedure, flow, places })
    }

    pub fn callees(&self) -> Vec<usize> {
        let moves = self.flow.iter().flat_map(|node| &node.moves);
        moves.filter_map(|step| step.transition.returns.as_ref()).map(|call| call.procedure).collect()
    }

    /// For a procedure that leads back to itself.
    pub fn widen_at_exit(&mut self) {
        self.places.entry(self.procedure.exit).and_modify(Place::widen);
    }

    pub fn summary(&self) -> Vec<Vec<Row>> {
        self.places[&self.procedure.exit].polyhedra()
    }

    /// By location.
    pub fn polyhedra(&self) -> impl Iterator<Item = (usize, Vec<Vec<Row>>)> {
        self.places.iter().map(|(&location, place)| (location, place.polyhedra()))
    }

    /// Each argument equals its parameter.
    fn at_entry(&self) -> Vec<Row> {
        let pairs = argument_variables(self.problem, self.procedure).zip(&self.procedure.parameters);
        pairs
            .map(|(argument, &parameter)| Row::equal(&Form::from(Var::Now(parameter)) - &Var::Now(argument).into()))
            .collect()
    }

    /// Goes through the body once, and says whether that has to be done again.
    pub fn pass(&mut self, summaries: &Summaries, budget: &Budget) -> Search<bool> {
        self.places.values_mut().for_each(Place::start_pass);
        let at_entry = self.at_entry();
        self.places.entry(self.procedure.entry).and_modify(|entry| entry.start_with(at_entry));
        let mut has_grown = false;
        for node in self.flow.clone().iter() {
            for case in self.places[&node.location].cases().to_vec() {
                for (number, step) in node.moves.iter().enumerate() {
                    let Some(target) = self.places.get_mut(&step.transition.to) else { continue };
                    let path: PathKey = FxBuildHasher.hash_one((case.path, node.location, number));
                    for effect in &step.effects(self.problem, summaries) {
                        has_grown |= target.cover(Arrival { path, before: &case.rows, effect }, budget)?;
                    }
                }
            }
        }
        Ok(has_grown && self.places.values().any(Place::is_widened))
    }
}
