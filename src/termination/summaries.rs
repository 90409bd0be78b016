//! Finds a summary for each procedure, callees first: a few polyhedra over its arguments and results.
//!
//! The paths through a body are kept apart, each with its exact image. Only at loop heads, and at the exit for paths that
//! differ just in the cases of the calls on them, are polyhedra joined and widened.

use crate::budget::{Budget, Search};
use crate::flow::graph::{SolvedEdge, components, loop_heads};
use crate::flow::relevance::{Variables, relevant_variables};
use crate::invariant::{Growing, Image, exact_union, post};
use crate::linear::{Form, FormExt, Guarded, Rational, Row, RowExt, Var};
use crate::lp::Simplex;
use crate::schedule::SUMMARY_WORK;
use log::Level;
use rankcert_check::internals::{Cases, Division, Meter, Problem, Return, Rule, Transition, calls};
use rankcert_readers::graph::reverse_postorder;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::rc::Rc;

/// Each case of a summary is a copy of each return.
const MAX_EXIT_CASES: usize = 10;
/// A location that more paths lead to has their join.
const MAX_PATHS: usize = 32;

/// A polyhedron, and a hash of the transitions that led to it.
type Case = (u64, Vec<Row>);

type Onward<'p> = (&'p Transition, Guarded);

struct Body<'p> {
    entry: usize,
    exit: usize,
    start: Vec<Row>,
    /// The locations with the transitions out of each, in the order of the flow.
    flow: Rc<[(usize, Vec<Onward<'p>>)]>,
    variables: FxHashMap<usize, Variables>,
    /// The locations whose cases only grow.
    joins: FxHashMap<usize, Vec<(u64, Growing)>>,
    /// Those of them that lie on a cycle, of a loop or of calls.
    widened: FxHashSet<usize>,
    cases: BTreeMap<usize, Vec<Case>>,
}

/// For each procedure that has one, the cases at its exit.
type Summaries = FxHashMap<usize, Vec<Vec<Row>>>;

/// The step `summary`, unless nothing is known.
pub fn find(problem: &Problem, budget: &Budget) -> Search<Option<Rule>> {
    let entries: FxHashSet<usize> = problem.procedures.iter().map(|it| it.entry).collect();
    let mut outgoing = vec![Vec::new(); problem.locations.len()];
    problem.transitions.iter().filter(|it| !entries.contains(&it.to)).for_each(|it| outgoing[it.from].push(it));
    let mut bodies = (0..problem.procedures.len())
        .map(|it| Body::new(problem, it, &outgoing, budget))
        .collect::<Search<Vec<_>>>()?;
    let callees = |body: &Body| {
        body.flow.iter().flat_map(|it| &it.1).filter_map(|it| Some(it.0.returns.as_ref()?.procedure)).collect()
    };
    let graph: Vec<Vec<usize>> = bodies.iter().map(callees).collect();
    let (mut summaries, mut listed) = (Summaries::default(), BTreeMap::new());
    for group in components(&Vec::from_iter(0..graph.len()), |it| graph[it].clone()).iter().rev() {
        summaries.extend(group.iter().map(|&member| (member, Vec::new())));
        if group.len() > 1 || graph[group[0]].contains(&group[0]) {
            group.iter().for_each(|&member| _ = bodies[member].widened.insert(problem.procedures[member].exit));
        }
        let settle = || loop {
            let mut changed = false;
            for &member in group {
                changed |= bodies[member].pass(problem, &summaries, budget)?;
                summaries.insert(
                    member,
                    bodies[member].cases[&bodies[member].exit].iter().map(|case| case.1.clone()).collect(),
                );
            }
            if !changed {
                return Ok(());
            }
        };
        let subject = || format!("  a summary of {}", problem.procedures[group[0]].name);
        match budget.traced(Level::Debug, subject, SUMMARY_WORK, settle)? {
            Some(()) => listed.extend(group.iter().flat_map(|&member| std::mem::take(&mut bodies[member].cases))),
            None => group.iter().for_each(|member| _ = summaries.remove(member)),
        }
    }
    let cases = |(location, cases): (usize, Vec<Case>)| Cases {
        location,
        cases: cases.into_iter().map(|case| case.1).collect(),
    };
    let locations: Vec<Cases> = listed.into_iter().map(cases).collect();
    Ok(targets(problem, &locations, budget)?
        .filter(|_| !summaries.is_empty())
        .map(|targets| Rule::Summary(Division { locations, targets })))
}

/// The case that each transition leads to. There may be none, if procedures share locations.
fn targets(problem: &Problem, listed: &[Cases], budget: &Budget) -> Search<Option<Vec<Option<usize>>>> {
    let Ok(program) = calls(problem, listed, 0, &mut Meter::default()) else { return Ok(None) };
    let (cases, anything): (FxHashMap<_, _>, _) =
        (listed.iter().map(|it| (it.location, &it.cases)).collect(), vec![Vec::new()]);
    let mut targets = Vec::new();
    for edge in
        program.edges.iter().flatten().filter(|edge| cases.contains_key(&edge.from) || cases.contains_key(&edge.to))
    {
        let [sources, goals] = [edge.from, edge.to].map(|location| cases.get(&location).copied().unwrap_or(&anything));
        for source in sources {
            let mut simplex = Simplex::of(edge.rows.iter().chain(source));
            let (is_feasible, mut target) = (simplex.check(budget)?, None);
            'goals: for (index, rows) in goals.iter().enumerate().filter(|_| is_feasible) {
                for row in rows {
                    if !simplex.entails(&row.renamed(|var| edge.after(var)), problem.is_integer(), budget)? {
                        continue 'goals;
                    }
                }
                target = Some(index);
                break;
            }
            if is_feasible && target.is_none() {
                return Ok(None);
            }
            targets.push(target);
        }
    }
    Ok(Some(targets))
}

/// The primed twins become temporaries, after the transition's own.
fn unprimed(transition: &Transition, form: &Form) -> Form {
    form.renamed(
        |var| if let Var::Next(index) = var { Var::Temp(transition.temporaries.len() as u32 + index) } else { var },
    )
}

/// What a case of a summary says of a return.
fn instance(problem: &Problem, transition: &Transition, call: &Return, rows: &[Row]) -> Vec<Row> {
    let value = |var| {
        let Var::Now(index) = var else { return None };
        let result =
            problem.procedures[call.procedure].results.iter().position(|it| *it == index).map(|at| &call.results[at]);
        result.or_else(|| call.arguments.get((index as usize).checked_sub(problem.variables.len())?))
    };
    rows.iter().map(|row| row.map(|form| unprimed(transition, &form.substituted(value)))).collect()
}

impl<'p> Body<'p> {
    fn new(problem: &'p Problem, number: usize, outgoing: &[Vec<&'p Transition>], budget: &Budget) -> Search<Self> {
        let (procedure, successors) =
            (&problem.procedures[number], |location: usize| outgoing[location].iter().map(|it| it.to).collect());
        let mut order = reverse_postorder(procedure.entry, successors);
        order.extend((!order.contains(&procedure.exit)).then_some(procedure.exit));
        let effect = |it: &'p Transition| {
            let update = it.writes.iter().map(|&index| (index, unprimed(it, &Var::Next(index).into()))).collect();
            (it, Guarded { guard: it.rows.iter().map(|row| row.map(|form| unprimed(it, form))).collect(), update })
        };
        let flow: Rc<[(usize, Vec<_>)]> = order
            .iter()
            .map(|&location| (location, outgoing[location].iter().copied().map(effect).collect()))
            .collect();
        let nodes: FxHashMap<usize, usize> = order.iter().copied().zip(0..).collect();
        let edge = |(it, effect): &(&Transition, Guarded)| {
            let passed =
                it.returns.iter().flat_map(|call| call.arguments.iter().chain(&call.results)).cloned().map(Row::equal);
            let guard = effect.guard.iter().cloned().chain(passed).collect();
            SolvedEdge {
                from: nodes[&it.from],
                to: nodes[&it.to],
                effect: Guarded { guard, update: effect.update.clone() }.into(),
            }
        };
        let edges: Vec<SolvedEdge> = flow.iter().flat_map(|it| &it.1).map(edge).collect();
        let arguments = (problem.variables.len() as u32..).zip(&procedure.parameters);
        let observed: Vec<_> = procedure
            .results
            .iter()
            .copied()
            .chain(arguments.clone().map(|it| it.0))
            .map(|index| (nodes[&procedure.exit], index))
            .collect();
        let mut variables: FxHashMap<_, _> =
            order.iter().copied().zip(relevant_variables(order.len(), &edges, &observed, budget)?).collect();
        variables.extend(
            relevant_variables(1, &[], &Vec::from_iter(observed.iter().map(|it| (0, it.1))), budget)?
                .into_iter()
                .map(|it| (procedure.exit, it)),
        );
        let start = arguments
            .map(|(argument, &parameter)| Row::equal(&Form::from(Var::Now(parameter)) - &Var::Now(argument).into()))
            .collect();
        let widened = loop_heads(procedure.entry, successors);
        let joins = widened.iter().copied().chain([procedure.exit]).map(|it| (it, Vec::new())).collect();
        Ok(Self {
            entry: procedure.entry,
            exit: procedure.exit,
            start,
            flow,
            variables,
            joins,
            widened,
            cases: BTreeMap::new(),
        })
    }

    /// Goes through the body once, and says whether it has to be done again.
    fn pass(&mut self, problem: &Problem, summaries: &Summaries, budget: &Budget) -> Search<bool> {
        let (mut changed, anything, flow) = (false, vec![Vec::new()], self.flow.clone());
        self.cases = flow
            .iter()
            .map(|(location, _)| (*location, self.joins.get(location).map_or(Vec::new(), |it| joined(it))))
            .collect();
        self.cases.insert(self.entry, vec![(0, self.start.clone())]);
        for (location, transitions) in flow.iter() {
            for (key, before) in self.cases[location].clone() {
                for (number, (transition, effect)) in transitions.iter().enumerate() {
                    for rows in
                        transition.returns.as_ref().and_then(|call| summaries.get(&call.procedure)).unwrap_or(&anything)
                    {
                        let assumed =
                            transition.returns.iter().flat_map(|call| instance(problem, transition, call, rows));
                        let effect = Guarded {
                            guard: effect.guard.iter().cloned().chain(assumed).collect(),
                            update: effect.update.clone(),
                        };
                        let key = FxBuildHasher.hash_one((key, location, number));
                        changed |= self.arrive((key, &before), &effect, transition.to, problem.is_integer(), budget)?;
                    }
                }
            }
        }
        Ok(changed && !self.widened.is_empty())
    }

    /// Makes some case of a location cover the image of a polyhedron, and says whether one that only grows has grown.
    fn arrive(
        &mut self,
        (key, before): (u64, &[Row]),
        effect: &Guarded,
        to: usize,
        integer: bool,
        budget: &Budget,
    ) -> Search<bool> {
        let Some(mut image) = Image::new(before, effect, integer, budget)? else { return Ok(false) };
        let (cases, variables, is_widened) =
            (self.cases.entry(to).or_default(), &self.variables[&to], self.widened.contains(&to));
        if cases.iter().try_fold(false, |found, case| Ok(found || image.entails_all(&case.1)?))? {
            return Ok(false);
        }
        let after = tamed(post(before, effect, variables, integer, budget)?);
        let mut unions = cases
            .iter()
            .enumerate()
            .filter(|_| !is_widened)
            .map(|(at, case)| Ok(exact_union(&case.1, &after, integer, budget)?.map(|it| (at, it))));
        let union = unions.find_map(Result::transpose).transpose()?;
        if cases.len() == MAX_PATHS && union.is_none() {
            self.joins
                .entry(to)
                .or_insert_with(|| cases.iter().map(|(key, rows)| (*key, Growing::new(rows.clone()))).collect());
        }
        let Some(growing) = self.joins.get_mut(&to) else {
            match union {
                Some((at, rows)) => cases[at].1 = rows,
                None => cases.push((key, after)),
            }
            return Ok(false);
        };
        let is_full = growing.len() >= if to == self.exit { MAX_EXIT_CASES } else { 1 };
        let mut partner = union.map(|it| it.0).or(growing.iter().position(|it| it.0 == key).filter(|_| is_widened));
        if is_full && partner.is_none() {
            // The one that loses fewest rows.
            let mut lost = |it: &Growing| {
                it.rows()
                    .iter()
                    .flat_map(Row::halves)
                    .try_fold(0, |lost, row| Ok(lost + usize::from(!image.entails(&row)?)))
            };
            let losses = growing.iter().map(|it| lost(&it.1)).collect::<Search<Vec<usize>>>()?;
            partner = (0..losses.len()).min_by_key(|&at| losses[at]);
        }
        match partner.map(|at| &mut growing[at].1) {
            Some(partner) => {
                if !is_widened {
                    partner.refresh();
                }
                partner.join(&mut image, &after, variables, integer, budget)?;
            }
            None => growing.push((key, Growing::new(after))),
        }
        *cases = joined(growing);
        Ok(true)
    }
}

fn joined(cases: &[(u64, Growing)]) -> Vec<Case> {
    cases.iter().map(|(key, it)| (*key, it.rows().to_vec())).collect()
}

/// Weakens the rows whose numbers are past any type of C. They double with each level of some call trees.
fn tamed(rows: Vec<Row>) -> Vec<Row> {
    let most = &Rational::from(1 << 33) * &Rational::from(1 << 33);
    let is_tame = |row: &Row| row.form.numbers().all(|number| number.abs() <= most);
    let weakened = |mut half: Row| {
        half.form.constant = half.form.constant.max(-&most);
        Some(half).filter(is_tame)
    };
    rows.into_iter()
        .flat_map(|row| if is_tame(&row) { vec![row] } else { row.halves().into_iter().filter_map(weakened).collect() })
        .collect()
}
