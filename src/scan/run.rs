//! Judges all sites, or poses the problem of one verdict again.

use super::judge::Judge;
use super::planning::plans;
use super::question::Question;
use super::units::Units;
use super::verdict::{Archive, Verdict};
use super::workers::{share_out, without_panic};
use crate::answer::problem::Problem;
use crate::guide::Heuristics;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::guide::Guide;
use rankcert_readers::compiled::plan::Plan;
use rankcert_readers::compiled::scan::{File, Poser};
use rankcert_readers::error::Error;
use std::time::{Duration, Instant};

/// The system's headers are left out.
pub fn site_count(units: &Units) -> usize {
    Question::all(units).iter().map(Question::site_count).sum()
}

pub struct Scan<'s> {
    pub units: &'s Units,
    /// For all the sites of one question.
    pub timeout: Duration,
    pub archive: &'s dyn Archive,
    /// Gets each verdict, from several threads and in no fixed order.
    pub visit: &'s (dyn Fn(Verdict) + Sync),
}

impl Scan<'_> {
    pub fn run(&self, jobs: usize) {
        let questions = Question::all(self.units);
        share_out(jobs, questions.len(), |numbers| {
            let mut waiting = numbers.map(|number| questions[number]).peekable();
            // A thread parses a file once for all the questions about it that it gets.
            while let Some(unit) = waiting.peek().map(|question| question.subject.file()) {
                let mut of_unit = std::iter::from_fn(|| waiting.next_if(|question| question.subject.file() == unit));
                let opened = self
                    .units
                    .with_file(unit, |file| of_unit.by_ref().for_each(|question| self.answer(question, file)));
                if let Err(error) = opened {
                    of_unit.for_each(|question| self.fail(question, &error));
                }
            }
        });
    }

    fn answer(&self, question: Question, file: &File) {
        let deadline = Instant::now().checked_add(self.timeout);
        let guide = Heuristics::default();
        match without_panic(|| Ok(Judge::new(question, file, &guide, self.archive, deadline).verdicts())) {
            Ok(verdicts) => verdicts.into_iter().for_each(self.visit),
            Err(error) => self.fail(question, &error),
        }
    }

    fn fail(&self, question: Question, error: &Error) {
        for number in 0..question.site_count() {
            (self.visit)(Verdict::failed(question.site(number), error.clone()));
        }
    }
}

/// The problem of the verdict with an id.
pub fn problem_of(units: &Units, id: &str, guide: &dyn Guide) -> Result<Problem, Error> {
    for question in Question::all(units) {
        let Some((number, plan)) = find_plan(question, id) else { continue };
        let pose = |file: &File| Poser::new(file, question.subject, guide).pose(number, &plan, &Budget::new(None));
        let posed = units.with_file(question.subject.file(), pose)?.map_err(|failure| failure.into_error(""))?;
        return Ok(Problem::of(posed.input));
    }
    Err(Error::Unsupported(format!("these files have no verdict `{}`", id.escape_debug())))
}

/// The number of the site and the plan that an id names, if it is about this question.
fn find_plan(question: Question, id: &str) -> Option<(usize, Plan)> {
    let rest_of_id = |number: usize| id.strip_prefix(&question.id(number))?.strip_prefix(':');
    let (number, name) = (0..question.site_count()).find_map(|number| Some((number, rest_of_id(number)?)))?;
    let named = plans(question).into_iter().find(|named| named.name == name)?;
    Some((number, named.plan))
}
