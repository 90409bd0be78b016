//! A function for each location that stays below the *height* of the fuel, and so shows that the fuel never runs out.
//!
//! The height is `fuel + 1` for the base 1, and else `(base - 1)·fuel + 1`. So a counted step lowers it by 1 or divides it
//! by the base, and it is 1 when the fuel is used up.

use super::course::{Course, Fuel};
use crate::linear::{Form, FormExt, Rational, Row, Var, common_denominator};
use crate::termination::derivation::Derivation;
use rankcert_check::internals::{Cases, Division, Rule, spending};
use std::collections::BTreeMap;
use std::num::NonZeroU32;

/// Where a potential is shown to be at least 1.
#[derive(Clone, Copy, PartialEq)]
pub enum Tested {
    /// Whenever the body begins, as in a `while` loop.
    First,
    /// On each way back to a head, as in a `do` loop. The first iteration gets fuel in any case.
    Last,
}

/// A counted step lowers it as much as the height, and no other step raises it.
pub struct Potential {
    pub functions: BTreeMap<usize, Form>,
    pub base: NonZeroU32,
    pub tested: Tested,
}

/// By how much the height grows with the fuel.
pub fn slope(base: NonZeroU32) -> Rational {
    i64::from((base.get() - 1).max(1)).into()
}

impl Potential {
    /// Forms such that the potential begins below the height of any fuel that is at least all of them.
    pub fn forms(&self, course: &Course, is_integer: bool) -> Vec<Form> {
        let mut forms = Vec::from_iter((self.tested == Tested::Last).then(|| Form::integer(1)));
        for head in course.heads() {
            let function = &self.functions[&head];
            // The least height above it is one of its own steps further.
            let step = if is_integer { &Rational::ONE / &common_denominator([function]) } else { Rational::ONE };
            forms.push((function + &step.into()).plus(-1).scaled(&(&Rational::ONE / &slope(self.base))));
        }
        forms.retain(|form| !form.is_constant() || form.constant.is_positive());
        // Of parallel ones, the greatest is enough.
        forms.sort_by(|a, b| a.terms().cmp(b.terms()).then(b.constant.cmp(&a.constant)));
        forms.dedup_by(|later, earlier| later.terms() == earlier.terms());
        forms
    }

    /// The steps of a derivation for the base 1, adapted to this base, and then the one that leaves no lack of fuel.
    pub fn proof(&self, derivation: &Derivation, course: &Course, fuel: Fuel) -> Vec<Rule> {
        let mut rules = derivation.steps().to_vec();
        let is_spending = |row: &&mut Row| row.form.coefficient(Var::Next(fuel.variable)).is_some();
        for rule in &mut rules {
            if let Rule::Weaken { rows, .. } = rule {
                rows.iter_mut().filter(is_spending).for_each(|row| *row = spending(fuel.variable, self.base));
            }
        }
        rules.push(self.last_step(derivation, course, fuel));
        rules
    }

    fn last_step(&self, derivation: &Derivation, course: &Course, fuel: Fuel) -> Rule {
        let level = Form::from(Var::Now(fuel.variable));
        let height = level.scaled(&slope(self.base)).plus(1);
        let heads = course.heads();
        let mut locations = vec![Cases { location: fuel.exceeded, cases: Vec::new() }];
        for (&location, function) in &self.functions {
            let mut rows = vec![Row::strict(&height - function)];
            rows.extend((self.tested == Tested::Last && heads.contains(&location)).then(|| Row::strict(level.clone())));
            locations.push(Cases { location, cases: vec![rows] });
        }
        let crossings = derivation.crossings(&locations.iter().map(|listed| listed.location).collect());
        let edges = crossings.into_iter().map(|id| derivation.edge(id)).filter(|edge| edge.from != fuel.exceeded);
        let targets = edges.map(|edge| (edge.to != fuel.exceeded).then_some(0)).collect();
        Rule::Invariant(Division { locations, targets })
    }
}
