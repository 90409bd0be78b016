//! "Is there a linear potential?", as a linear program with two objectives: a short expression, and a small number.

use super::course::{Course, Step};
use super::potential::{Potential, Tested};
use crate::budget::{Budget, Search};
use crate::flow::graph::SolvedEdge;
use crate::linear::{Form, FormExt, Point, Rational, Row, Var};
use crate::ranking::farkas::{FarkasSystem, Target, Template};
use crate::termination::derivation::Derivation;
use crate::termination::encoding::Encoding;
use rankcert_readers::compiled::scan::SourceVariable;
use std::collections::BTreeMap;
use std::num::NonZeroU32;

pub struct Potentials<'c> {
    system: FarkasSystem,
    templates: BTreeMap<usize, Template>,
    course: &'c Course,
    base: NonZeroU32,
    tested: Tested,
    budget: &'c Budget,
}

impl<'c> Potentials<'c> {
    /// `None` if there is none.
    pub fn new(
        derivation: &Derivation<'c>,
        course: &'c Course,
        base: NonZeroU32,
        tested: Tested,
    ) -> Search<Option<Self>> {
        let edges: Vec<SolvedEdge> = course.inner_edges().cloned().collect();
        let Encoding { system, templates, .. } = Encoding::new(derivation, &course.region, &edges, 1, &[]);
        let templates = templates.into_iter().map(|(location, mut phases)| (location, phases.remove(0))).collect();
        let mut potentials = Self { system, templates, course, base, tested, budget: derivation.budget() };
        potentials.demand_all()?;
        Ok(potentials.system.simplex.check(potentials.budget)?.then_some(potentials))
    }

    /// Adds `factor` times the function after an edge.
    fn after(&self, goal: Target, factor: i64, edge: &SolvedEdge) -> Target {
        goal.next(factor, &self.templates[&edge.to], |index| edge.effect.after(&Var::Now(index).into()))
    }

    fn demand(&mut self, edge: &SolvedEdge, goal: Target) -> Search<()> {
        self.system.imply(&edge.effect.guard, goal, self.budget).map(drop)
    }

    fn demand_all(&mut self) -> Search<()> {
        let course = self.course;
        let spared = if self.tested == Tested::Last { course.heads() } else { Default::default() };
        let minus_one = || Target::default().constant(-1, None);
        for Step { edge, is_counted } in &course.steps {
            let before = Target::default().now(1, &self.templates[&edge.from]);
            let fall = match (is_counted, self.base.get()) {
                (false, _) => self.after(before, -1, edge),
                (true, 1) => self.after(before, -1, edge).constant(-1, None),
                (true, base) => self.after(before, -i64::from(base), edge),
            };
            self.demand(edge, fall)?;
            if spared.contains(&edge.to) {
                self.demand(edge, self.after(minus_one(), 1, edge))?;
            }
        }
        for edge in course.excesses.iter().filter(|edge| !spared.contains(&edge.from)) {
            self.demand(edge, minus_one().now(1, &self.templates[&edge.from]))?;
        }
        Ok(())
    }

    fn potential(&self, solution: &Point) -> Potential {
        let functions = self.templates.iter().map(|(&location, template)| (location, template.instance(solution)));
        Potential { functions: functions.collect(), base: self.base, tested: self.tested }
    }

    /// One whose functions at the heads have only these variables, with small coefficients and then the least constants.
    pub fn shortest(&self, variables: &BTreeMap<u32, SourceVariable>) -> Search<Option<Potential>> {
        let at_heads: Vec<&Template> = self.course.heads().iter().map(|head| &self.templates[head]).collect();
        let mut system = self.system.fork(self.budget)?;
        for template in &at_heads {
            system.simplex.add_all(&nameable(template, variables));
        }
        if !system.simplex.check(self.budget)? {
            return Ok(None);
        }
        let small = system.fork(self.budget)?.small_solution(&at_heads, self.budget)?;
        for &(_, unknown) in at_heads.iter().flat_map(|template| &template.coefficients) {
            system.simplex.add(&Row::equal(&Form::from(unknown) - &small.get(unknown).into()));
        }
        let constants = at_heads.iter().filter_map(|template| Some((template.constant?, Rational::ONE)));
        let sum = Form::new(constants.collect(), Rational::ZERO);
        let has_least = system.simplex.check(self.budget)? && system.simplex.minimise(&sum, self.budget)?.is_some();
        Ok(Some(self.potential(&if has_least { system.simplex.solution() } else { small })))
    }

    /// One whose greatest value at a start is least, with that value.
    pub fn lowest(mut self) -> Search<Option<(Potential, Rational)>> {
        let greatest = self.system.non_negative();
        for edge in &self.course.starts {
            self.demand(edge, self.after(Target::default().constant(1, Some(greatest)), -1, edge))?;
        }
        if !self.system.simplex.check(self.budget)? {
            return Ok(None);
        }
        self.system.simplex.minimise(&greatest.into(), self.budget)?;
        let solution = self.system.simplex.solution();
        Ok(Some((self.potential(&solution), solution.get(greatest))))
    }
}

/// That a function has only variables of the source, and pointers only as distances between them.
fn nameable(template: &Template, variables: &BTreeMap<u32, SourceVariable>) -> Vec<Row> {
    let (mut rows, mut of_pointers) = (Vec::new(), Form::default());
    for &(index, unknown) in &template.coefficients {
        match variables.get(&index) {
            None => rows.push(Row::equal(unknown.into())),
            Some(variable) if variable.is_pointer => {
                of_pointers = of_pointers.add_scaled(&Rational::ONE, &unknown.into())
            }
            Some(_) => {}
        }
    }
    rows.extend((!of_pointers.is_constant()).then(|| Row::equal(of_pointers)));
    rows
}
