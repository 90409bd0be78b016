//! The problems that are tried for one site, each once, with what an earlier scan has found for them.

use super::attempt::Attempt;
use super::planning::NamedPlan;
use super::unexcluded;
use super::verdict::{Archive, Site};
use crate::answer::certificate::Certificate;
use crate::answer::outcome::Outcome;
use crate::answer::problem::Problem;
use crate::hangs::report::IterationStep;
use crate::schedule::POSING_WORK;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::scan::{Posed, Poser};
use rankcert_readers::error::Error;
use std::time::Instant;

/// The notes in the archive. The first release had a 1 too, for a problem without an answer.
const NOT_PROVED: u8 = 0;
/// For a proof that has no certificate, as it rests on an inner loop that is open.
const PROVED: u8 = 2;

pub struct Trial<'t> {
    /// Among the sites of its question.
    pub number: usize,
    /// All of its verdict's id but the name of the plan.
    pub id: String,
    archive: &'t dyn Archive,
    deadline: Option<Instant>,
    stored: Vec<Certificate>,
    /// Several plans may give one problem.
    digests: Vec<u64>,
    pub has_searched: bool,
    site: Site,
    /// While this is set, a plan without an answer replaces it by an iteration that it has not ruled out.
    pub unexcluded: Option<Vec<IterationStep>>,
}

/// An attempt, and its answer.
pub struct Success<'a> {
    pub attempt: Attempt<'a>,
    pub outcome: Outcome,
    /// Whether it is that of an earlier scan.
    pub is_resumed: bool,
}

impl<'t> Trial<'t> {
    pub fn new(number: usize, id: String, site: &Site, archive: &'t dyn Archive, deadline: Option<Instant>) -> Self {
        let stored = [site, &site.for_condition()].into_iter().filter_map(|site| archive.certificate(site)).collect();
        Self {
            number,
            id,
            archive,
            deadline,
            stored,
            digests: Vec::new(),
            has_searched: false,
            site: site.clone(),
            unexcluded: None,
        }
    }

    /// `None` if the problem is too large to be worth stating, cannot have the answer that it is for, or has been tried.
    fn pose<'a>(&mut self, named: &'a NamedPlan, poser: &mut Poser) -> Result<Option<(Attempt<'a>, u64)>, Error> {
        let budget = Budget::limited(self.deadline, POSING_WORK);
        budget.look_at_clock().map_err(|_| Error::Timeout)?;
        let posed = poser.pose(self.number, &named.plan, &budget);

        if budget.is_used_up() {
            return Ok(None);
        }
        let Posed { input, heads, conditions, .. } = posed.map_err(|failure| failure.into_error(""))?;
        let numbers = heads.iter().flat_map(|head| &head.numbers).map(|number| number.index).collect();
        let heads = heads.iter().map(|head| head.location).collect();
        let attempt = Attempt {
            named,
            problem: Problem::of(input),
            heads,
            numbers,
            conditions,
            endless_runs: Default::default(),
        };
        if attempt.is_futile() {
            return Ok(None);
        }
        let digest = attempt.digest();
        if self.digests.contains(&digest) {
            return Ok(None);
        }
        self.digests.push(digest);
        Ok(Some((attempt, digest)))
    }

    fn search(&mut self, attempt: &Attempt, digest: u64) -> Result<Option<Outcome>, Error> {
        log::info!("scan: {}:{}", self.id, attempt.named.name);
        self.has_searched = true;
        let outcome = attempt.search(self.deadline)?;

        if outcome.is_none() {
            self.archive.keep_note(digest, NOT_PROVED);
        }
        Ok(outcome)
    }

    /// The plan's answer, if it has one.
    pub fn settle<'a>(&mut self, named: &'a NamedPlan, poser: &mut Poser) -> Result<Option<Success<'a>>, Error> {
        let Some((attempt, digest)) = self.pose(named, poser)? else { return Ok(None) };
        let mut stored =
            self.stored.iter().filter_map(|stored| Outcome::from_certificate(&attempt.problem, stored.clone()).ok());
        let resumed = stored.find(|outcome| attempt.is_settled_by(outcome));
        let is_resumed = resumed.is_some();
        let outcome = match resumed {
            Some(outcome) => Some(outcome),
            None if self.archive.note(digest).is_some_and(|note| note != PROVED) => {
                self.archive.keep_note(digest, NOT_PROVED);
                None
            }
            None => self.search(&attempt, digest)?,
        };
        if let Some(steps) = self.unexcluded.as_mut().filter(|_| outcome.is_none())
            && let Some(set) = attempt.unexcluded(self.deadline)
        {
            *steps = unexcluded::iteration(&attempt, set, &self.site);
        }
        Ok(outcome.map(|outcome| Success { attempt, outcome, is_resumed }))
    }

    /// Only whether it has one, for a plan whose certificate would not be kept.
    pub fn can_settle(&mut self, named: &NamedPlan, poser: &mut Poser) -> Result<bool, Error> {
        let Some((attempt, digest)) = self.pose(named, poser)? else { return Ok(false) };
        let is_proved = match self.archive.note(digest) {
            Some(note) => note == PROVED,
            None => self.search(&attempt, digest)?.is_some(),
        };
        self.archive.keep_note(digest, if is_proved { PROVED } else { NOT_PROVED });
        Ok(is_proved)
    }
}
