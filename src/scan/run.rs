//! Judges all sites, or poses the problem of one verdict again.

use super::bounding::Counted;
use super::hunt::{Hunt, Suspect, Way, is_suspect};
use super::judge::Judge;
use super::planning::{NamedPlan, Planner, Round};
use super::question::Question;
use super::resume::inputs::Present;
use super::resume::verdicts::{Noting, Shelf, Traces};
use super::units::Units;
use super::verdict::{Archive, Verdict};
use super::workers::{share_out, without_panic};
use crate::answer::problem::Problem;
use crate::guide::Heuristics;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::guide::Guide;
use rankcert_readers::compiled::scan::Poser;
use rankcert_readers::error::Error;
use rankcert_readers::shared::{Input, Read};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The system's headers are left out.
pub fn site_count(units: &Units) -> usize {
    Question::all(units).iter().map(Question::site_count).sum()
}

pub struct Scan<'s> {
    pub units: &'s Units,
    /// For all the sites of one question.
    pub timeout: Duration,
    pub wants_bounds: bool,
    pub archive: &'s dyn Archive,
    /// Gets each verdict, from several threads and in no fixed order.
    pub visit: &'s (dyn Fn(Verdict) + Sync),
}

impl Scan<'_> {
    pub fn run(&self, jobs: usize) {
        let questions = Question::all(self.units);
        let present = Present::of(self.units);
        let suspects = Mutex::new(Vec::new());
        share_out(jobs, questions.len(), |numbers| {
            let mut waiting = numbers.map(|number| questions[number]).peekable();
            // A thread parses a file once for all the questions about it that it gets.
            while let Some(unit) = waiting.peek().map(|question| question.subject.file()) {
                let of_unit = std::iter::from_fn(|| waiting.next_if(|question| question.subject.file() == unit));
                self.units.with_files(|files| {
                    of_unit.for_each(|question| self.answer(question, files, present.as_ref(), &suspects))
                });
            }
        });
        let suspects = suspects.into_inner().unwrap_or_else(PoisonError::into_inner);
        Hunt::new(self.units, self.archive, present.as_ref()).run(suspects, jobs, self.visit);
        self.units.sweep_cache();
    }

    /// The verdicts that a hang may still change are added to the suspects.
    fn answer<'u>(
        &self,
        question: Question<'u>,
        files: &Files,
        present: Option<&Present>,
        suspects: &Mutex<Vec<Suspect<'u>>>,
    ) {
        let shelf = present.map(|present| Shelf::new(present, question, self.wants_bounds));
        let verdicts = || match shelf.as_ref().and_then(|shelf| shelf.take(files, self.archive)) {
            Some(kept) => Ok(kept),
            None => self.judge(question, files, shelf.as_ref()),
        };
        let verdicts = match without_panic(verdicts) {
            Ok(verdicts) => verdicts,
            Err(error) => return self.fail(question, &error),
        };
        for (number, verdict) in verdicts.into_iter().enumerate() {
            if is_suspect(&verdict) {
                suspects.lock().unwrap_or_else(PoisonError::into_inner).push(Suspect::new(question, number, verdict));
            } else {
                (self.visit)(verdict);
            }
        }
    }

    fn judge(&self, question: Question, files: &Files, shelf: Option<&Shelf>) -> Result<Vec<Verdict>, Error> {
        log::info!("scan: judging {}", question.id(0));
        let deadline = Instant::now().checked_add(self.timeout);
        let guide = Heuristics::default();
        let archive = Noting::new(self.archive);
        let poser = Poser::new(files, question.subject, &guide).map_err(|failure| failure.into_error(""))?;
        let judge = Judge::new(question, poser, &archive, deadline);
        let ((verdicts, consulted), read) = files.watching(|| judge.verdicts(self.wants_bounds));
        // With more time, they might be others.
        let was_in_time = deadline.is_none_or(|deadline| Instant::now() < deadline);
        if let Some(shelf) = shelf.filter(|_| was_in_time) {
            shelf.put(&verdicts, Traces { read, consulted, notes: archive.into_notes() }, files);
        }
        Ok(verdicts)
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
        for number in 0..question.site_count() {
            let Some(name) = id.strip_prefix(&question.id(number)).and_then(|rest| rest.strip_prefix(':')) else {
                continue;
            };
            let way = Way::ALL.into_iter().find(|way| way.name() == name);
            if let Some(problem) = way.and_then(|way| Hunt::new(units, &(), None).problem(question, number, way)) {
                return Ok(problem);
            }
            let posed = units.with_files(|files| pose_named(question, number, name, files, guide));
            if let Some(input) = posed.map_err(|failure| failure.into_error(""))? {
                return Ok(Problem::of(input));
            }
        }
    }
    Err(Error::Unsupported(format!("these files have no verdict `{}`", id.escape_debug())))
}

/// `None` if a site has no plan with this name.
fn pose_named(question: Question, number: usize, name: &str, files: &Files, guide: &dyn Guide) -> Read<Option<Input>> {
    let planner = Planner::new(question);
    if planner.refusal().is_some() {
        return Ok(None);
    }
    // The guide is to see the stages of this plan alone.
    let unwatched = Heuristics::default();
    let mut poser = Poser::new(files, question.subject, &unwatched)?;
    let clues = planner.clues(number, &poser);
    let mut plans = Round::ALL.into_iter().flat_map(|round| planner.plans(round, number, &clues, &mut poser));
    let mut watched = Poser::new(files, question.subject, guide)?;
    if name.starts_with("bound") {
        return pose_for_bound(number, name, plans, &planner, &mut watched);
    }
    let Some(named) = plans.find(|named| named.name == name) else { return Ok(None) };
    Ok(Some(watched.pose(number, &named.plan, &Budget::new(None))?.input))
}

/// `plans` are those that a YES may have. A second name, after a `+`, is that of the callers' plan.
fn pose_for_bound(
    number: usize,
    name: &str,
    plans: impl Iterator<Item = NamedPlan>,
    planner: &Planner,
    poser: &mut Poser,
) -> Read<Option<Input>> {
    let callers = planner.for_bound_from_callers();
    let beside = callers.iter().find_map(|it| Some((name.strip_suffix(&it.name)?.strip_suffix('+')?, it)));
    let own_name = beside.map_or(name, |(own_name, _)| own_name);
    let Some(named) = plans.flat_map(|proved| planner.for_bound(&proved)).find(|named| named.name == own_name) else {
        return Ok(None);
    };
    let counted = Counted::pose_beside(number, &named, beside.map(|(_, callers)| callers), planner, poser)?;
    Ok(counted.map(|counted| counted.input))
}
