//! "Is there a function for each location of this component?", as a linear program.

use super::derivation::{Derivation, Region};
use crate::budget::{Budget, Search, Stop};
use crate::flow::graph::SolvedEdge;
use crate::linear::{Form, FormExt, Guarded, Point, Rational, Relation, Row, Var, common_denominator, state_variables};
use crate::ranking::farkas::{FarkasSystem, Target, Template};
use rankcert_check::internals::Function;
use std::collections::{BTreeMap, BTreeSet};

/// A shorter guard costs too little to be worth cutting down.
const FOCUS_FROM_ROWS: usize = 8;
/// Larger functions are not read by people, so their coefficients are not made small.
const MAX_POLISHED_UNKNOWNS: usize = 24;

/// The linear program for the functions of one component.
pub struct Encoding<'a> {
    pub system: FarkasSystem,
    pub templates: BTreeMap<usize, Vec<Template>>,
    budget: &'a Budget,
}

impl<'a> Encoding<'a> {
    /// Templates over the variables that matter to the edges, and over `more`.
    pub fn new(
        derivation: &Derivation<'a>,
        component: &Region,
        edges: &[SolvedEdge],
        phases: usize,
        more: &[u32],
    ) -> Self {
        let mut variables = involved(edges);
        variables.extend(more);
        let mut system = FarkasSystem::default();
        let mut templates = |location: usize| {
            let relevant = derivation.relevant(location);
            let own = variables.iter().copied().filter(|&index| relevant.contains(index));
            (0..phases).map(|_| system.template(own.clone(), true)).collect()
        };
        let templates = component.iter().map(|&location| (location, templates(location))).collect();
        Self { system, templates, budget: derivation.budget() }
    }

    fn fall(&self, edge: &SolvedEdge, phase: usize) -> Target {
        let next = |index| edge.effect.new_value(index).cloned().unwrap_or_else(|| Var::Now(index).into());
        Target::default().now(1, &self.templates[&edge.from][phase]).next(-1, &self.templates[&edge.to][phase], next)
    }

    /// Demands the rule's conditions on a transition that falls, or on one that does not.
    pub fn demand(&mut self, edge: &SolvedEdge, falls: bool) -> Search<()> {
        let source = self.templates[&edge.from].clone();
        for phase in 0..source.len() {
            let goal = match (falls, phase) {
                (false, _) => self.fall(edge, phase),
                (true, 0) => self.fall(edge, phase).constant(-1, None),
                (true, _) => self.fall(edge, phase).now(1, &source[phase - 1]).constant(-1, None),
            };
            self.system.imply(&edge.effect.guard, goal, self.budget)?;
        }
        if falls {
            self.system.imply(&edge.effect.guard, Target::default().now(1, &source[source.len() - 1]), self.budget)?;
        }
        Ok(())
    }

    /// Demands the conditions with rates on a transition that falls.
    /// Scaled up, "negative" is that a constant and the multipliers of the strict rows add up to 1.
    pub fn demand_at_rates(&mut self, edge: &SolvedEdge, rates: &[Rational]) -> Search<()> {
        let (source, next) = (&self.templates[&edge.from], |index| edge.effect.after(&Var::Now(index).into()));
        let margin = self.system.non_negative();
        let negative = Target::default().now(-1, &source[0]).constant(-1, Some(margin));
        let multipliers = self.system.imply(&edge.effect.guard, negative, self.budget)?;
        let strict =
            multipliers.into_iter().zip(&edge.effect.guard).filter(|(_, row)| row.relation == Relation::Strict);
        let gap = strict.fold(Form::from(margin), |sum, (multiplier, _)| &sum + &multiplier.into());
        self.system.simplex.add(&Row::weak(gap.plus(-1)));
        let mut goals = vec![Target::default().now(1, &source[source.len() - 1])];
        for (phase, rate) in rates.iter().enumerate() {
            let (above, below) = rate.parts().map(|(above, below)| (above as i64, below as i64)).ok_or(Stop::Work)?;
            let goal =
                Target::default().now(above, &source[phase]).next(-below, &self.templates[&edge.to][phase], next);
            goals.push(source[..phase].last().into_iter().fold(goal, |goal, earlier| goal.now(below, earlier)));
        }
        goals.into_iter().try_for_each(|goal| self.system.imply(&edge.effect.guard, goal, self.budget).map(drop))
    }

    /// Demands that no transition raises the first phase, and gives the amounts by which they lower it.
    pub fn demand_no_increase(&mut self, edges: &[SolvedEdge]) -> Search<Vec<Var>> {
        let mut amounts = Vec::new();
        for edge in edges {
            let amount = self.system.non_negative();
            self.system.imply(&edge.effect.guard, self.fall(edge, 0).constant(-1, Some(amount)), self.budget)?;
            amounts.push(amount);
        }
        Ok(amounts)
    }

    pub fn functions(&self, solution: &Point) -> Vec<Function> {
        let function = |(location, templates): (&usize, &Vec<Template>)| Function {
            location: *location,
            phases: templates.iter().map(|template| template.instance(solution)).collect(),
        };
        self.templates.iter().map(function).collect()
    }

    /// The functions of a feasible system, with small integer coefficients.
    pub fn small_functions(mut self) -> Search<Vec<Function>> {
        let system = std::mem::take(&mut self.system);
        let templates: Vec<&Template> = self.templates.values().flatten().collect();
        let size: usize = templates.iter().map(|template| template.coefficients.len()).sum();
        let solution = if size <= MAX_POLISHED_UNKNOWNS {
            system.small_solution(&templates, self.budget)?
        } else {
            system.simplex.solution()
        };
        let mut functions = self.functions(&solution);
        let factor = common_denominator(functions.iter().flat_map(|function| &function.phases));
        functions.iter_mut().flat_map(|function| &mut function.phases).for_each(|phase| *phase = phase.scaled(&factor));
        Ok(functions)
    }
}

fn is_tied(form: &Form, variables: &BTreeSet<u32>) -> bool {
    !form.is_over_state() || state_variables(form).any(|index| variables.contains(&index))
}

/// The variables that the edges change, and those that rows tie to them. No other helps a function.
fn involved(edges: &[SolvedEdge]) -> BTreeSet<u32> {
    let mut variables: BTreeSet<u32> = BTreeSet::new();
    for (index, value) in edges.iter().flat_map(|edge| &edge.effect.update) {
        variables.extend(state_variables(value).chain([*index]));
    }
    let mut waiting: Vec<&Form> = edges.iter().flat_map(|edge| &edge.effect.guard).map(|row| &row.form).collect();
    // Two passes reach the bounds of changed variables and the bounds of those bounds.
    for _ in 0..2 {
        let (near, far): (Vec<&Form>, _) = waiting.into_iter().partition(|form| is_tied(form, &variables));
        variables.extend(near.into_iter().flat_map(state_variables));
        waiting = far;
    }
    variables
}

/// The edges without the rows of their guards that have nothing to do with what they change.
pub fn focused_edges(derivation: &Derivation, ids: &[usize]) -> Search<Vec<SolvedEdge>> {
    let mut edges = derivation.solved_edges(ids)?;
    let variables = involved(&edges);
    for edge in edges.iter_mut().filter(|edge| edge.effect.guard.len() > FOCUS_FROM_ROWS) {
        derivation.budget().spend(edge.effect.cost())?;
        let guard = edge.effect.guard.iter().filter(|row| is_tied(&row.form, &variables)).cloned().collect();
        edge.effect = Guarded { guard, update: edge.effect.update.clone() }.into();
    }
    Ok(edges)
}
