//! One ranking step for a strongly connected component. Repeating it gives lexicographic combinations.

use super::derivation::{Derivation, Region};
use crate::budget::{Budget, Search};
use crate::graph::Arc;
use crate::linear::{Form, FormExt, Guarded, Point, Row, Var, common_denominator, state_variables};
use crate::lp::Simplex;
use crate::ranking::farkas::{Goal, System, Template};
use rankcert_check::internals::{Eventual, Function, Rule};
use std::collections::{BTreeMap, BTreeSet};

/// After a first success, a large component tries only this many further transitions in vain.
const MAX_FAILURES: usize = 12;
/// The most transitions for which each alone is tried as the one that falls in several phases.
const MAX_SINGLED_OUT: usize = 8;
/// From this size on, a component first tries the commonest rows of its guards as they are.
const GUESS_FROM_ARCS: usize = 24;
const MAX_GUESSES: usize = 12;
const FOCUS_FROM_ROWS: usize = 8;

/// The linear program for the functions of one component.
pub struct Encoding<'a> {
    pub system: System,
    pub templates: BTreeMap<usize, Vec<Template>>,
    budget: &'a Budget,
}

impl Encoding<'_> {
    fn fall(&self, arc: &Arc, phase: usize) -> Goal {
        let next = |index| arc.step.new_value(index).cloned().unwrap_or_else(|| Var::Now(index).into());
        Goal::default().now(1, &self.templates[&arc.from][phase]).next(-1, &self.templates[&arc.to][phase], next)
    }

    /// Demands the rule's conditions on a transition that falls, or on one that does not.
    pub fn demand(&mut self, arc: &Arc, falls: bool) -> Search<()> {
        let source = self.templates[&arc.from].clone();
        for phase in 0..source.len() {
            let goal = match (falls, phase) {
                (false, _) => self.fall(arc, phase),
                (true, 0) => self.fall(arc, phase).constant(-1, None),
                (true, _) => self.fall(arc, phase).now(1, &source[phase - 1]).constant(-1, None),
            };
            self.system.imply(&arc.step.guard, goal, self.budget)?;
        }
        if falls {
            self.system.imply(&arc.step.guard, Goal::default().now(1, &source[source.len() - 1]), self.budget)?;
        }
        Ok(())
    }

    /// Demands that no transition raises the first phase, and gives the amounts by which they lower it.
    fn demand_no_increase(&mut self, arcs: &[Arc]) -> Search<Vec<Var>> {
        let mut amounts = Vec::new();
        for arc in arcs {
            let amount = self.system.non_negative();
            self.system.imply(&arc.step.guard, self.fall(arc, 0).constant(-1, Some(amount)), self.budget)?;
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
    fn small_functions(mut self) -> Search<Vec<Function>> {
        let system = std::mem::take(&mut self.system);
        let templates: Vec<&Template> = self.templates.values().flatten().collect();
        let size: usize = templates.iter().map(|template| template.coefficients.len()).sum();
        let solution =
            if size <= 24 { system.small_solution(&templates, self.budget)? } else { system.simplex.solution() };
        let mut functions = self.functions(&solution);
        let factor = common_denominator(functions.iter().flat_map(|function| &function.phases));
        functions.iter_mut().flat_map(|function| &mut function.phases).for_each(|phase| *phase = phase.scaled(&factor));
        Ok(functions)
    }
}

fn is_tied(form: &Form, variables: &BTreeSet<u32>) -> bool {
    !form.is_over_state() || state_variables(form).any(|index| variables.contains(&index))
}

/// The variables that the arcs change, and those that rows tie to them. No other helps a function.
fn involved(arcs: &[Arc]) -> BTreeSet<u32> {
    let mut variables: BTreeSet<u32> = BTreeSet::new();
    for (index, value) in arcs.iter().flat_map(|arc| &arc.step.update) {
        variables.extend(state_variables(value).chain([*index]));
    }
    let mut waiting: Vec<&Form> = arcs.iter().flat_map(|arc| &arc.step.guard).map(|row| &row.form).collect();
    // Two passes reach the bounds of changed variables and the bounds of those bounds.
    for _ in 0..2 {
        let (near, far): (Vec<&Form>, _) = waiting.into_iter().partition(|form| is_tied(form, &variables));
        variables.extend(near.into_iter().flat_map(state_variables));
        waiting = far;
    }
    variables
}

impl<'a> Derivation<'a> {
    pub fn arcs(&mut self, ids: &[usize]) -> Search<Vec<Arc>> {
        ids.iter().map(|&id| self.arc(id)).collect()
    }

    /// The arcs without the rows of their guards that have nothing to do with what they change.
    fn focused_arcs(&mut self, ids: &[usize]) -> Search<Vec<Arc>> {
        let mut arcs = self.arcs(ids)?;
        let variables = involved(&arcs);
        for arc in arcs.iter_mut().filter(|arc| arc.step.guard.len() > FOCUS_FROM_ROWS) {
            self.budget.spend(arc.step.cost())?;
            let guard = arc.step.guard.iter().filter(|row| is_tied(&row.form, &variables)).cloned().collect();
            arc.step = Guarded { guard, update: arc.step.update.clone() }.into();
        }
        Ok(arcs)
    }

    /// Templates over the variables that matter to the arcs, and over `more`.
    pub fn encoding(&self, component: &Region, arcs: &[Arc], phases: usize, more: &[u32]) -> Encoding<'a> {
        let mut variables = involved(arcs);
        variables.extend(more);
        let mut system = System::default();
        let mut templates = |location: usize| {
            let live = self.variables(location);
            let own = variables.iter().copied().filter(|&index| live.contains(index));
            (0..phases).map(|_| system.template(own.clone(), true)).collect()
        };
        let templates = component.iter().map(|&location| (location, templates(location))).collect();
        Encoding { system, templates, budget: self.budget }
    }

    /// Retires as many transitions as one affine function can. False if it is none.
    pub fn rank_affine(&mut self, component: &Region) -> Search<bool> {
        let ids = self.inner(component);
        let arcs = self.focused_arcs(&ids)?;
        if arcs.len() >= GUESS_FROM_ARCS && self.rank_by_guard(component, &ids, &arcs)? {
            return Ok(true);
        }
        let mut encoding = self.encoding(component, &arcs, 1, &[]);
        let amounts = encoding.demand_no_increase(&arcs)?;
        encoding.system.simplex.check(self.budget)?;
        // Sums of solutions are solutions, so each transition that can fall at all can do so with the others.
        let mut order: Vec<usize> = (0..arcs.len()).collect();
        order.sort_by_key(|&at| arcs[at].step.guard.is_empty());
        let (mut falls, mut failures) = (Vec::new(), 0);
        for at in order {
            let amount = Form::from(amounts[at]);
            if encoding.system.simplex.descend(&-&amount, |value| value.is_negative(), self.budget)?.is_some() {
                continue;
            }
            let mut attempt = encoding.system.fork(self.budget)?;
            attempt.at_least_one(amounts[at]);
            attempt.imply(
                &arcs[at].step.guard,
                Goal::default().now(1, &encoding.templates[&arcs[at].from][0]),
                self.budget,
            )?;
            if attempt.simplex.check(self.budget)? {
                encoding.system = attempt;
                falls.push(ids[at]);
            } else if !falls.is_empty() {
                failures += 1;
                if failures > MAX_FAILURES {
                    break;
                }
            }
        }
        if falls.is_empty() {
            return Ok(false);
        }
        falls.sort_unstable();
        self.conclude(Rule::Rank { functions: encoding.small_functions()?, falls }).map(|()| true)
    }

    /// Tries rows of the guards as the function of every location, which needs no large linear program.
    fn rank_by_guard(&mut self, component: &Region, ids: &[usize], arcs: &[Arc]) -> Search<bool> {
        let mut counts: BTreeMap<&Form, usize> = BTreeMap::new();
        for arc in arcs {
            self.budget.spend(2 * arc.step.cost())?;
            let lowered = |form: &&Form| form.is_over_state() && (&arc.step.after(form) - form).constant.is_negative();
            arc.step
                .guard
                .iter()
                .map(|row| &row.form)
                .filter(lowered)
                .for_each(|form| *counts.entry(form).or_default() += 1);
        }
        let mut guesses: Vec<&Form> = counts.keys().copied().collect();
        guesses.sort_by_key(|form| std::cmp::Reverse(counts[form]));
        guesses.truncate(MAX_GUESSES);
        guesses.retain(|form| component.iter().all(|&location| self.variables(location).covers(form)));
        'guess: for rank in guesses {
            let mut falls = Vec::new();
            for (id, arc) in ids.iter().zip(arcs) {
                let (mut guard, fall) = (Simplex::of(&arc.step.guard), rank - &arc.step.after(rank));
                guard.check(self.budget)?;
                let mut holds = |form: Form| guard.entails(&Row::weak(form), self.integer, self.budget);
                if !holds(fall.clone())? {
                    continue 'guess;
                }
                falls.extend((holds(fall.plus(-1))? && holds(rank.clone())?).then_some(*id));
            }
            if !falls.is_empty() {
                let functions = component.iter().map(|&location| Function { location, phases: vec![rank.clone()] });
                return self.conclude(Rule::Rank { functions: functions.collect(), falls }).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Retires all transitions, or those of one location, or one, by nested functions of this many phases.
    pub fn rank_nested(&mut self, component: &Region, phases: usize) -> Search<bool> {
        let ids = self.inner(component);
        let arcs = self.focused_arcs(&ids)?;
        let all = 0..arcs.len();
        let mut subsets: Vec<Vec<usize>> = vec![all.clone().collect()];
        if arcs.len() <= MAX_SINGLED_OUT {
            subsets.extend(
                component.iter().map(|&location| all.clone().filter(|&at| arcs[at].from == location).collect()),
            );
            subsets.extend(all.clone().map(|at| vec![at]));
        }
        let mut tried = BTreeSet::new();
        for subset in subsets.iter().filter(|subset| tried.insert(*subset)) {
            let mut encoding = self.encoding(component, &arcs, phases, &[]);
            all.clone().try_for_each(|at| encoding.demand(&arcs[at], subset.contains(&at)))?;
            if !encoding.system.simplex.check(self.budget)? {
                continue;
            }
            let functions = encoding.small_functions()?;
            let rule = match &functions[..] {
                // Two phases at one location are the paper's ρ, f and k.
                [Function { location, phases }] if phases.len() == 2 && subset.len() == arcs.len() => {
                    let (increasing, threshold) = (vec![-&phases[0].direction()], phases[0].constant.clone());
                    Rule::Eventual(
                        Eventual { location: *location, rank: phases[1].clone(), increasing, threshold }.into(),
                    )
                }
                _ => Rule::Rank { functions, falls: subset.iter().map(|&at| ids[at]).collect() },
            };
            return self.conclude(rule).map(|()| true);
        }
        Ok(false)
    }

    /// A function that no transition raises and as many as possible lower, bounded or not, and those that do.
    pub fn falling_function(&mut self, component: &Region) -> Search<Option<(Vec<Function>, Vec<usize>)>> {
        let ids = self.inner(component);
        let arcs = self.focused_arcs(&ids)?;
        let mut encoding = self.encoding(component, &arcs, 1, &[]);
        let mut falls = Vec::new();
        for (id, amount) in ids.into_iter().zip(encoding.demand_no_increase(&arcs)?) {
            let mut attempt = encoding.system.fork(self.budget)?;
            attempt.at_least_one(amount);
            if attempt.simplex.check(self.budget)? {
                encoding.system = attempt;
                falls.push(id);
            }
        }
        if falls.is_empty() { Ok(None) } else { Ok(Some((encoding.small_functions()?, falls))) }
    }
}
