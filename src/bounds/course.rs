//! The part of a problem with fuel that matters for a bound: all from which a run can lack fuel before it is filled up again.

use crate::budget::{Search, Stop};
use crate::flow::graph::{SolvedEdge, components};
use crate::linear::{Form, FormExt, Guarded, Rational, Row, RowExt, Var};
use crate::termination::derivation::{Derivation, Region};
use crate::termination::encoding::focused_edges;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::num::NonZeroU32;

/// What the checker adds to a problem.
#[derive(Clone, Copy)]
pub struct Fuel {
    pub variable: u32,
    /// The location that a run without fuel goes to.
    pub exceeded: usize,
}

/// No edge here mentions the fuel.
pub struct Course {
    pub region: Region,
    /// These lead into the region.
    pub starts: Vec<SolvedEdge>,
    pub steps: Vec<Step>,
    /// With these the count would pass the bound.
    pub excesses: Vec<SolvedEdge>,
}

pub struct Step {
    pub edge: SolvedEdge,
    pub is_counted: bool,
}

impl Course {
    pub fn of(derivation: &Derivation, fuel: Fuel) -> Search<Self> {
        let earlier = |location: usize| {
            let unfilled = derivation.incoming(location).into_iter().filter(|&id| !derivation.is_pinned(id));
            unfilled.map(|id| derivation.edge(id).from).collect()
        };
        let mut region = Region::from_iter(components(&[fuel.exceeded], earlier).concat());
        region.remove(&fuel.exceeded);
        if region.contains(&derivation.entry()) {
            return Err(derivation.budget().bug("a way into a loop without a start"));
        }
        let (mut starts, mut others) = (Vec::new(), Vec::new());
        for id in derivation.crossings(&region) {
            let to = derivation.edge(id).to;
            if region.contains(&to) && derivation.is_pinned(id) {
                starts.push(without_fuel(&derivation.solved_edge(id)?, fuel));
            } else if region.contains(&to) || to == fuel.exceeded {
                others.push(id);
            }
        }
        let mut course = Self { region, starts, steps: Vec::new(), excesses: Vec::new() };
        focused_edges(derivation, &others)?.iter().try_for_each(|edge| course.add(edge, fuel))?;
        Ok(course)
    }

    /// A transition has at most one counted step, as each cycle is cut at a location.
    fn add(&mut self, edge: &SolvedEdge, fuel: Fuel) -> Search<()> {
        let level = Form::from(Var::Now(fuel.variable));
        let spent = &level - &edge.effect.after(&level);
        if edge.to == fuel.exceeded {
            self.excesses.push(without_fuel(edge, fuel));
        } else if spent == Form::default() || spent == Form::integer(1) {
            self.steps.push(Step { edge: without_fuel(edge, fuel), is_counted: !spent.constant.is_zero() });
        } else {
            return Err(Stop::Work);
        }
        Ok(())
    }

    /// The locations at which the loop is entered.
    pub fn heads(&self) -> Region {
        self.starts.iter().map(|edge| edge.to).collect()
    }

    pub fn inner_edges(&self) -> impl Iterator<Item = &SolvedEdge> {
        self.steps.iter().map(|step| &step.edge).chain(&self.excesses)
    }

    /// The numbers by which some step divides what it computes a new value from, the greatest first.
    pub fn divisors(&self) -> Vec<NonZeroU32> {
        let mut divisors = BTreeSet::new();
        for Step { edge, .. } in &self.steps {
            let used: BTreeSet<Var> = edge.effect.update.iter().flat_map(|(_, value)| value.vars()).collect();
            let terms = edge.effect.guard.iter().flat_map(|row| row.form.terms());
            let quotients = terms.filter(|(var, _)| !matches!(var, Var::Now(_)) && used.contains(var));
            divisors.extend(quotients.filter_map(|(_, factor)| as_base(&factor.abs())).map(Reverse));
        }
        divisors.into_iter().map(|divisor| divisor.0).collect()
    }

    /// Whether some step computes a variable from the state alone, and not just by adding a constant or setting it to one.
    pub fn has_uneven_steps(&self) -> bool {
        let is_uneven = |(index, value): &(u32, Form)| {
            value.is_over_state() && !value.is_constant() && value.direction() != Var::Now(*index).into()
        };
        self.steps.iter().any(|step| step.edge.effect.update.iter().any(is_uneven))
    }

    /// The inequalities over the state that decide whether the body begins, or else whether it does so again.
    pub fn tests(&self) -> BTreeSet<Row> {
        let first = tests_of(self.excesses.iter());
        if first.is_empty() { tests_of(self.steps.iter().map(|step| &step.edge)) } else { first }
    }
}

fn tests_of<'e>(edges: impl Iterator<Item = &'e SolvedEdge>) -> BTreeSet<Row> {
    let rows = edges.flat_map(|edge| &edge.effect.guard);
    rows.filter(|row| row.form.is_over_state() && !row.is_equation()).cloned().collect()
}

fn as_base(number: &Rational) -> Option<NonZeroU32> {
    let (whole, _) = number.parts().filter(|&(whole, below)| below == 1 && whole > 1)?;
    NonZeroU32::new(u32::try_from(whole).ok()?)
}

fn without_fuel(edge: &SolvedEdge, fuel: Fuel) -> SolvedEdge {
    let guard = edge.effect.guard.iter().filter(|row| row.form.coefficient(Var::Now(fuel.variable)).is_none());
    let update = edge.effect.update.iter().filter(|(index, _)| *index != fuel.variable);
    let effect = Guarded { guard: guard.cloned().collect(), update: update.cloned().collect() };
    SolvedEdge { from: edge.from, to: edge.to, effect: effect.into() }
}
