//! Tries the plans of each site in turn, until one has an answer.

use super::attempt::{Attempt, Found, Open};
use super::obstacle::Obstacle;
use super::obstacle::finder::Finder;
use super::planning::{self, NamedPlan, Prospects};
use super::question::Question;
use super::verdict::{Archive, Site, Verdict, Witness};
use crate::answer::certificate::Certificate;
use crate::answer::outcome::{Answer, Outcome};
use crate::answer::problem::Problem;
use crate::output::outline::{Kind, sections};
use crate::run::findings::{Findings, first_values};
use crate::schedule::POSING_WORK;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::guide::Guide;
use rankcert_readers::compiled::plan::Goal;
use rankcert_readers::compiled::scan::{COUNTER_SUFFIX, File, Posed, Poser};
use rankcert_readers::error::Error;
use std::collections::BTreeMap;
use std::time::Instant;

pub struct Judge<'j, 'text> {
    question: Question<'j>,
    file: &'j File<'text>,
    poser: Poser<'j, 'text>,
    archive: &'j dyn Archive,
    deadline: Option<Instant>,
}

/// One site, and what has been tried for it.
struct Trial {
    number: usize,
    site: Site,
    /// What its exits depend on that is not followed.
    obstacle: Option<Obstacle>,
    /// The line of the first inner loop that is not proved.
    open_inner_line: Option<u32>,
    stored: Option<Certificate>,
    /// Several plans may give one problem.
    digests: Vec<u64>,
    is_open_only_within: bool,
    has_searched: bool,
}

impl Trial {
    /// The line of an inner loop, once it is known that only those are open.
    fn blamed_inner_line(&self) -> Option<u32> {
        self.open_inner_line.filter(|_| self.is_open_only_within)
    }

    fn into_maybe(self) -> Verdict {
        let inner = self.blamed_inner_line().map(|line| Obstacle::InnerLoop { line });
        let obstacle = inner.or(self.obstacle).unwrap_or(Obstacle::NoFunction);
        Verdict { resumed: !self.has_searched, ..Verdict::maybe(self.site, &obstacle) }
    }
}

impl<'j, 'text> Judge<'j, 'text> {
    pub fn new(
        question: Question<'j>,
        file: &'j File<'text>,
        guide: &'j dyn Guide,
        archive: &'j dyn Archive,
        deadline: Option<Instant>,
    ) -> Self {
        Self { question, file, poser: Poser::new(file, question.subject, guide), archive, deadline }
    }

    /// In the order of the sites.
    pub fn verdicts(mut self) -> Vec<Verdict> {
        let plans = planning::plans(self.question);
        let mut verdicts = BTreeMap::new();
        // Inner loops go first, as a loop around one that is open cannot be proved.
        for (number, obstacle) in self.obstacles().into_iter().enumerate().rev() {
            let trial = self.trial(number, obstacle, &verdicts);
            let site = trial.site.clone();
            let verdict = self.judge(trial, &plans).unwrap_or_else(|error| Verdict::failed(site, error));
            verdicts.insert(number, verdict);
        }
        verdicts.into_values().collect()
    }

    /// For each site.
    fn obstacles(&self) -> Vec<Option<Obstacle>> {
        let refusal = planning::refusal(self.question);
        if refusal.is_none()
            && !self.question.subject.is_recursion()
            && let Ok(program) = self.poser.own_program(&self.question.unit.small, &Budget::new(None))
        {
            let finder = Finder::new(&program, &self.file.module.debug);
            return self.question.loops().iter().map(|own| finder.obstacle_of(own)).collect();
        }
        vec![refusal; self.question.site_count()]
    }

    /// `later` has the verdicts of the sites with greater numbers.
    fn trial(&self, number: usize, obstacle: Option<Obstacle>, later: &BTreeMap<usize, Verdict>) -> Trial {
        let loops = self.question.loops();
        let open_inner = later
            .iter()
            .filter(|&(&other, verdict)| verdict.answer != Answer::Yes && loops[number].contains(&loops[other]));
        let site = self.question.site(number);
        Trial {
            number,
            obstacle,
            open_inner_line: open_inner.map(|(_, verdict)| verdict.site.line).min(),
            stored: self.archive.certificate(&site),
            site,
            digests: Vec::new(),
            is_open_only_within: false,
            has_searched: false,
        }
    }

    fn judge(&mut self, mut trial: Trial, plans: &[NamedPlan]) -> Result<Verdict, Error> {
        let prospects = Prospects {
            obstacle: trial.obstacle.as_ref(),
            has_inner_loops: !self.question.subject.inner_loops(trial.number, self.question.facts()).is_empty(),
            has_open_inner_loop: trial.open_inner_line.is_some(),
        };
        let worth_trying: Vec<&NamedPlan> = plans.iter().filter(|named| named.is_worth_trying(&prospects)).collect();
        for named in worth_trying {
            // What a plan assumes of the inner loops has to be shown by their own verdicts.
            let assumes_too_much = named.plan.counts_inner && trial.open_inner_line.is_some();
            let is_explained = named.plan.goal == Goal::End && trial.blamed_inner_line().is_some();
            if assumes_too_much || is_explained {
                continue;
            }
            let Some(attempt) = self.pose(trial.number, named)? else { continue };
            if let Some(outcome) = self.settle(&mut trial, &attempt)? {
                return Ok(self.answered(trial, &attempt, outcome));
            }
        }
        Ok(trial.into_maybe())
    }

    /// `None` if the problem is too large to be worth stating, or cannot have the answer that it is for.
    fn pose<'a>(&mut self, number: usize, named: &'a NamedPlan) -> Result<Option<Attempt<'a>>, Error> {
        let budget = Budget::limited(self.deadline, POSING_WORK);
        budget.look_at_clock().map_err(|_| Error::Timeout)?;
        let posed = self.poser.pose(number, &named.plan, &budget);
        if budget.is_used_up() {
            return Ok(None);
        }
        let Posed { input, heads } = posed.map_err(|failure| failure.into_error(""))?;
        let attempt = Attempt { named, problem: Problem::of(input), heads };
        Ok((!attempt.is_futile()).then_some(attempt))
    }

    /// The attempt's answer, if it has one.
    fn settle(&self, trial: &mut Trial, attempt: &Attempt) -> Result<Option<Outcome>, Error> {
        let digest = attempt.digest();
        if trial.digests.contains(&digest) {
            return Ok(None);
        }
        trial.digests.push(digest);
        let found = match self.recall(trial, attempt, digest) {
            Some(found) => found,
            None => {
                log::info!("scan: {}", self.id(trial, attempt));
                trial.has_searched = true;
                attempt.search(self.deadline)?
            }
        };
        match found {
            Found::Answer(outcome) => Ok(Some(*outcome)),
            Found::Open(open) => {
                self.archive.keep_note(digest, open as u8);
                trial.is_open_only_within |= open == Open::OnlyWithin && attempt.goal() == Goal::End;
                Ok(None)
            }
        }
    }

    /// What an earlier scan has found for the same problem.
    fn recall(&self, trial: &Trial, attempt: &Attempt, digest: u64) -> Option<Found> {
        if let Some(stored) = trial.stored.clone()
            && let Ok(outcome) = Outcome::from_certificate(&attempt.problem, stored)
            && attempt.is_settled_by(&outcome)
        {
            return Some(Found::Answer(outcome.into()));
        }
        self.archive.note(digest).map(|note| Found::Open(Open::from_note(note)))
    }

    fn id(&self, trial: &Trial, attempt: &Attempt) -> String {
        format!("{}:{}", self.question.id(trial.number), attempt.named.name)
    }

    fn answered(&self, trial: Trial, attempt: &Attempt, outcome: Outcome) -> Verdict {
        let certificate = outcome.certificate.as_ref();
        Verdict {
            id: Some(self.id(&trial, attempt)),
            site: trial.site,
            answer: outcome.answer,
            assumptions: attempt.problem.assumptions().into(),
            ranking: certificate.map_or(Vec::new(), |certificate| ranking(attempt, certificate)),
            witness: certificate.and_then(|certificate| self.witness(attempt, certificate)),
            outcome: Some(outcome),
            reason: None,
            error: None,
            resumed: !trial.has_searched,
        }
    }

    /// The call behind a NO.
    fn witness(&self, attempt: &Attempt, certificate: &Certificate) -> Option<Witness> {
        let set = certificate.recurrent_set()?;
        let semantics = attempt.problem.input.semantics.as_ref()?;
        let facts = self.question.facts();
        let root = attempt.named.plan.calls.roots[0];
        Some(Witness {
            function: facts.functions[&root].name.clone(),
            is_exported: facts.symbols[root].exported,
            arguments: first_values(attempt.problem.core(), set, semantics),
            overflows: Findings::of(attempt.problem.core(), set, semantics).excess.is_some(),
        })
    }
}

/// The functions of a YES at the loop's head, but for those of the reader's own counters.
fn ranking(attempt: &Attempt, certificate: &Certificate) -> Vec<String> {
    let has_outer_cycles = attempt.problem.input.counters.visits.is_some();
    let is_counter = |index: &u32| attempt.problem.variables()[*index as usize].contains(COUNTER_SUFFIX);
    let mut functions = Vec::new();
    for section in sections(&certificate.contents) {
        // The first step is about the cycles outside the loop, if there are any.
        if section.kind != Kind::Function || (section.step == 0 && has_outer_cycles) {
            continue;
        }
        let own = section
            .entries
            .into_iter()
            .find(|entry| attempt.heads.is_empty() || attempt.heads.contains(&entry.location));
        if let Some(entry) = own
            && !entry.variables.iter().any(is_counter)
            && !functions.contains(&entry.text)
        {
            functions.push(entry.text);
        }
    }
    functions
}
