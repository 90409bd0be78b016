//! The search for an expression and for a number.
//!
//! It works on the problem with fuel for a bound without forms. Its steps fit any forms, as it never restates a start.

use super::Proposal;
use super::course::{Course, Fuel};
use super::linear_program::Potentials;
use super::longest_path::longest_path;
use super::potential::{Potential, Tested, slope};
use super::words::{fuel_above, number};
use crate::budget::{Budget, Search, Stop};
use crate::linear::{Form, Rational, Row, RowExt, common_denominator};
use crate::schedule::{BOUND_STEP_WORK, BOUND_WORK, Precision};
use crate::termination::cases::{Abstraction, add_invariants, refine, split};
use crate::termination::derivation::{Derivation, Region};
use crate::termination::prepare::{Preserved, prepare};
use rankcert_check::internals::{Bound, Meter, Problem, with_fuel};
use rankcert_readers::compiled::scan::Counting;
use std::num::NonZeroU32;

/// Each doubles the starts.
const MAX_SPLIT_TESTS: usize = 3;
/// Each outcome of those tests, at three locations. Each case has a function of its own in the linear program.
const MAX_CASES: usize = 24;
/// Enough for a value of 64 bits that doubles, on each of two paths.
const MAX_UNROLLED: usize = 140;
/// A step seldom divides by more numbers.
const MAX_BASES: usize = 3;
/// Above the usual strides and limits, and below the range of an `int`.
const LARGE: i64 = 1 << 30;

#[derive(Default)]
pub struct Found {
    /// Over the variables of the source.
    pub expression: Option<Proposal>,
    /// Its forms are constants.
    pub most: Option<Proposal>,
}

impl Found {
    pub fn number(&self) -> Option<Rational> {
        number(&self.most.as_ref()?.bound)
    }
}

struct Finder<'a> {
    derivation: Derivation<'a>,
    counting: &'a Counting,
    fuel: Fuel,
    found: Found,
    /// An expression that rests on the range of a type. It is given only for lack of a number.
    vague: Option<Proposal>,
}

/// It seeks an expression only if the counting has variables. What it has found when its work runs out, it keeps.
pub fn search(problem: &Problem, counting: &Counting, budget: &Budget) -> Search<Found> {
    let open = bound_with(counting, Vec::new(), NonZeroU32::MIN);
    let (fuelled, claim) = with_fuel(problem, &open, &mut Meter::default()).map_err(|_| Stop::Work)?;
    let fuel = Fuel { variable: problem.variables.len() as u32, exceeded: fuelled.locations.len() - 1 };
    let derivation = Derivation::new(&fuelled, &claim, budget)?;
    let mut finder = Finder { derivation, counting, fuel, found: Found::default(), vague: None };
    let starts = counting.starts.iter().map(|&id| (problem.transitions[id].from, problem.transitions[id].to));
    let ends = if counting.starts.is_empty() { vec![(fuelled.start, problem.start)] } else { starts.collect() };
    budget.share(BOUND_WORK, || finder.run(&ends))?;
    let Found { expression, most } = finder.found;
    Ok(Found { expression: expression.or(finder.vague.filter(|_| most.is_none())), most })
}

fn bound_with(counting: &Counting, forms: Vec<Form>, base: NonZeroU32) -> Bound {
    Bound { counted: counting.counted.clone(), starts: counting.starts.clone(), forms, base }
}

impl Finder<'_> {
    /// `ends` has the source and the target of each start.
    fn run(&mut self, ends: &[(usize, usize)]) -> Search<()> {
        self.derivation.pin(ends.iter().map(|&(from, _)| from).collect());
        let locations = ends.iter().flat_map(|&(from, to)| [from, to]).collect();
        prepare(&mut self.derivation, &Preserved { locations, observed: Vec::new() })?;
        // The loop's own tests give the expression that its author would, so that is sought before any invariant.
        let plain = self.course()?;
        self.seek_expression(&plain)?;
        let everywhere = self.derivation.everywhere();
        add_invariants(&mut self.derivation, &everywhere, Precision::Coarse)?;
        let course = self.seek_both()?;
        if self.lacks_something() && self.divide_by_tests(&course, &Vec::from_iter(plain.tests()))? {
            self.seek_both()?;
        }
        let is_logarithm = self.found.most.as_ref().is_some_and(|most| most.bound.base.get() > 1);
        let is_last_resort = plain.region.len() == 1 && self.found.most.is_none();
        if !is_logarithm && (plain.has_uneven_steps() || is_last_resort) {
            self.unroll()?;
        }
        Ok(())
    }

    fn course(&self) -> Search<Course> {
        Course::of(&self.derivation, self.fuel)
    }

    fn wants_expression(&self) -> bool {
        self.found.expression.is_none() && !self.counting.variables.is_empty()
    }

    fn lacks_something(&self) -> bool {
        self.found.most.is_none() || (self.wants_expression() && self.vague.is_none())
    }

    fn seek_both(&mut self) -> Search<Course> {
        let course = self.course()?;
        self.seek_expression(&course)?;
        self.seek_number(&course)?;
        Ok(course)
    }

    /// Asks each linear program that has a solution for a base. One that is too much work is passed over.
    fn ask<T>(
        &self,
        course: &Course,
        base: NonZeroU32,
        question: impl Fn(Potentials) -> Search<Option<T>>,
    ) -> Search<Vec<T>> {
        let mut answers = Vec::new();
        for tested in [Tested::First, Tested::Last] {
            let solve = || Potentials::new(&self.derivation, course, base, tested)?.map_or(Ok(None), &question);
            answers.extend(self.derivation.budget().share(BOUND_STEP_WORK, solve)?.flatten());
        }
        Ok(answers)
    }

    /// Those for a logarithm first, and then 1.
    fn bases(course: &Course) -> impl Iterator<Item = NonZeroU32> {
        course.divisors().into_iter().take(MAX_BASES).chain([NonZeroU32::MIN])
    }

    fn seek_expression(&mut self, course: &Course) -> Search<()> {
        for base in Self::bases(course) {
            // A logarithm takes the place of a linear expression.
            let is_better = |known: &Proposal| known.bound.base.get() == 1 && base.get() > 1;
            if !self.wants_expression() && !self.found.expression.as_ref().is_some_and(is_better) {
                continue;
            }
            let potentials = self.ask(course, base, |potentials| potentials.shortest(&self.counting.variables))?;
            let is_integer = self.derivation.is_integer();
            let candidates = potentials.into_iter().map(|potential| (potential.forms(course, is_integer), potential));
            let best = candidates.reduce(|first, second| if is_simpler(&second.0, &first.0) { second } else { first });
            let Some((forms, potential)) = best.filter(|(forms, _)| !forms.iter().all(Form::is_constant)) else {
                continue;
            };
            let is_vague = has_large_numbers(&forms);
            let proposal = Some(self.proposal(course, &potential, forms));
            if is_vague {
                self.vague = self.vague.take().or(proposal);
            } else {
                self.found.expression = proposal;
            }
        }
        Ok(())
    }

    fn seek_number(&mut self, course: &Course) -> Search<()> {
        for base in Self::bases(course) {
            for (potential, greatest) in self.ask(course, base, |potentials| potentials.lowest())? {
                self.offer_number(course, &potential, greatest);
            }
        }
        Ok(())
    }

    /// `greatest` is the most that the potential can be at a start.
    fn offer_number(&mut self, course: &Course, potential: &Potential, greatest: Rational) {
        let least_height = if potential.tested == Tested::Last { greatest.max(Rational::ONE) } else { greatest };
        let (fuel, count) = fuel_above(&(&(&least_height - &Rational::ONE) / &slope(potential.base)), potential.base);
        if self.found.number().is_none_or(|known| count < known) {
            self.found.most = Some(self.proposal(course, potential, vec![fuel.into()]));
        }
    }

    fn proposal(&self, course: &Course, potential: &Potential, forms: Vec<Form>) -> Proposal {
        let rules = potential.proof(&self.derivation, course, self.fuel);
        Proposal { bound: bound_with(self.counting, forms, potential.base), rules }
    }

    /// Gives the loop a case for each outcome of its tests, such as the two sides of `i != n`.
    fn divide_by_tests(&mut self, course: &Course, tests: &[Row]) -> Search<bool> {
        if !(1..=MAX_SPLIT_TESTS).contains(&tests.len()) {
            return Ok(false);
        }
        let is_integer = self.derivation.is_integer();
        for test in tests {
            for id in self.starts_into(&course.region) {
                split(&mut self.derivation, id, test.clone())?;
            }
        }
        let predicates: Vec<Row> =
            tests.iter().flat_map(|test| test.complement(is_integer)).chain(tests.to_vec()).collect();
        refine(&mut self.derivation, &course.region, Abstraction::Predicates(&predicates), MAX_CASES)
    }

    fn starts_into(&self, region: &Region) -> Vec<usize> {
        let incoming = region.iter().flat_map(|&location| self.derivation.incoming(location));
        incoming.filter(|&id| self.derivation.is_pinned(id)).collect()
    }

    fn unroll(&mut self) -> Search<()> {
        let (region, budget) = (self.course()?.region, self.derivation.budget());
        let unrolled = || refine(&mut self.derivation, &region, Abstraction::Exact, MAX_UNROLLED);
        if budget.share(BOUND_STEP_WORK, unrolled)? == Some(true) {
            let course = self.course()?;
            if let Some((potential, greatest)) = longest_path(&course) {
                self.offer_number(&course, &potential, greatest);
            }
        }
        Ok(())
    }
}

fn has_large_numbers(forms: &[Form]) -> bool {
    let below = common_denominator(forms);
    below > LARGE.into() || forms.iter().flat_map(Form::numbers).any(|number| (number * &below).abs() > LARGE.into())
}

/// Of two lists of forms with the same variable terms, the lower one is. Otherwise the one with smaller numbers is.
fn is_simpler(one: &[Form], other: &[Form]) -> bool {
    let varying = |forms: &[Form]| Vec::from_iter(forms.iter().filter(|form| !form.is_constant()).cloned());
    let (mine, theirs) = (varying(one), varying(other));
    if !mine.is_empty() && mine.iter().map(Form::terms).eq(theirs.iter().map(Form::terms)) {
        return mine.iter().zip(&theirs).any(|(mine, theirs)| mine.constant < theirs.constant);
    }
    let size = |forms: &[Form]| forms.iter().flat_map(Form::numbers).fold(Rational::ZERO, |sum, it| &sum + &it.abs());
    size(one) < size(other)
}
