//! The search for hangs in the sites that are not proved, after all have been judged.
//!
//! Each site is first searched from its own function. The latent hangs and the suspicious loops then share the work of
//! looking for a user's way to them.

use super::judge::Judge;
use super::question::Question;
use super::resume::inputs::Present;
use super::resume::searches::{Search, Searches};
use super::sought::Sought;
use super::units::Units;
use super::verdict::{Archive, Verdict};
use super::workers::{share_out, without_panic};
use crate::answer::outcome::Answer;
use crate::answer::problem::Problem;
use crate::guide::Heuristics;
use crate::hangs::catalogue::Catalogue;
use crate::hangs::explorer::Found;
use crate::hangs::grade::{Grade, Rules};
use crate::hangs::replay::Build;
use crate::hangs::search::Searcher;
use crate::hangs::target::{Callers, Target};
use crate::hangs::telling::tell;
use crate::schedule::HangWork;
use rankcert_readers::compiled::command::sources::Source;
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::scan::Poser;
use rankcert_readers::error::Error;
use rankcert_readers::shared::condition::ConditionKind;
use std::sync::{Mutex, OnceLock, PoisonError};

/// How a hang is sought. Its name ends the hang's id.
#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Own,
    Twice,
    FromCallers,
}

impl Way {
    pub const ALL: [Self; 3] = [Self::Own, Self::Twice, Self::FromCallers];

    pub fn name(self) -> &'static str {
        match self {
            Self::Own => "hang",
            Self::Twice => "hang-twice",
            Self::FromCallers => "hang-from-callers",
        }
    }
}

/// A site that may hang.
pub struct Suspect<'u> {
    pub question: Question<'u>,
    pub number: usize,
    pub verdict: Verdict,
    /// Its part of the work of the second search.
    shares: usize,
}

impl<'u> Suspect<'u> {
    pub fn new(question: Question<'u>, number: usize, verdict: Verdict) -> Self {
        Self { question, number, verdict, shares: 0 }
    }
}

/// A MAYBE without an exit is meant to run for ever.
pub fn is_suspect(verdict: &Verdict) -> bool {
    let is_open = verdict.answer == Answer::Maybe && verdict.site.has_exit && verdict.error.is_none();
    verdict.site.is_reached && (is_open || verdict.answer == Answer::No)
}

pub struct Hunt<'h> {
    units: &'h Units,
    archive: &'h dyn Archive,
    sources: Vec<&'h Source>,
    /// If there is a cache.
    searches: Option<Searches<'h>>,
    catalogue: OnceLock<Catalogue>,
    callers: OnceLock<Callers>,
}

impl<'h> Hunt<'h> {
    pub fn new(units: &'h Units, archive: &'h dyn Archive, present: Option<&'h Present<'h>>) -> Self {
        let sources = units.list.iter().map(|unit| &unit.source).collect();
        Self {
            units,
            archive,
            sources,
            searches: present.map(Searches::new),
            catalogue: OnceLock::new(),
            callers: OnceLock::new(),
        }
    }

    pub fn run(&self, suspects: Vec<Suspect<'h>>, jobs: usize, visit: &(dyn Fn(Verdict) + Sync)) {
        if let Some(searches) = self.searches.as_ref().filter(|_| !suspects.is_empty()) {
            self.catalogue.get_or_init(|| searches.catalogue(jobs));
        }
        let left = Mutex::new(Vec::new());
        self.each(suspects, jobs, Self::search_own, |suspect| match suspect.shares {
            0 => visit(suspect.verdict),
            _ => left.lock().unwrap_or_else(PoisonError::into_inner).push(suspect),
        });
        let left = left.into_inner().unwrap_or_else(PoisonError::into_inner);
        let functions = self.units.linked.graph.files.iter().flat_map(|facts| facts.functions.values());
        let size = functions.map(|function| function.size).sum();
        let all_shares = left.iter().map(|suspect| suspect.shares).sum();
        let search = |hunt: &Self, suspect: &mut Suspect, rules: &Rules| {
            hunt.search_callers(suspect, rules, HangWork::from_callers(size, suspect.shares, all_shares))
        };
        self.each(left, jobs, search, |suspect| visit(suspect.verdict));
    }

    fn each(
        &self,
        mut suspects: Vec<Suspect<'h>>,
        jobs: usize,
        search: impl Fn(&Self, &mut Suspect, &Rules) -> Result<(), Error> + Sync,
        done: impl Fn(Suspect<'h>) + Sync,
    ) {
        // The neighbours in a file need the same functions.
        suspects.sort_by_key(|suspect| (suspect.question.first(), suspect.number));
        let waiting = Vec::from_iter(suspects.into_iter().map(|suspect| Mutex::new(Some(suspect))));
        share_out(jobs, waiting.len(), |numbers| {
            self.units.with_files(|files| {
                let image = Image::new(files);
                let rules = Rules::new(&image, &self.catalogue);
                for mut suspect in numbers.filter_map(|it| waiting[it].lock().ok()?.take()) {
                    suspect.verdict.error = without_panic(|| search(self, &mut suspect, &rules)).err();
                    done(suspect);
                }
            });
        });
    }

    fn search_own(&self, suspect: &mut Suspect, rules: &Rules) -> Result<(), Error> {
        let conditions =
            Vec::from_iter(suspect.verdict.conditional.iter().flat_map(|it| &it.conditions).map(|it| it.kind));
        let is_explained = suspect.verdict.open_inner_line.is_some()
            || (!conditions.is_empty() && conditions.iter().all(|kind| kind.is_standard()));
        let size = self.units.linked.graph.functions.len();
        let target = self.target(suspect.question, suspect.number, Way::Own);
        let code = rules.image.code(suspect.question.first());
        let is_suspicious = code.is_some_and(|code| target.has_idle_way(&code, &self.units.linked));
        let work = HangWork::own(size, is_explained, is_suspicious);
        let is_found = self.try_way(suspect, Way::Own, work, rules)?;
        if !is_found && conditions.contains(&ConditionKind::Acyclic) {
            self.try_way(suspect, Way::Twice, work, rules)?;
        }
        match &suspect.verdict.hang {
            Some(hang) if hang.latent => suspect.shares = HangWork::shares(true, is_suspicious),
            Some(_) => {}
            None if suspect.verdict.answer == Answer::No => self.add_call_of_certificate(suspect, rules),
            None => suspect.shares = HangWork::shares(false, is_suspicious && !is_explained),
        }
        Ok(())
    }

    fn search_callers(&self, suspect: &mut Suspect, rules: &Rules, work: i64) -> Result<(), Error> {
        if !self.try_way(suspect, Way::FromCallers, work, rules)? {
            self.add_call_of_certificate(suspect, rules);
        }
        Ok(())
    }

    /// Says whether it has found a hang.
    fn try_way(&self, suspect: &mut Suspect, way: Way, work: i64, rules: &Rules) -> Result<bool, Error> {
        let Suspect { question, number, .. } = *suspect;
        let id = format!("{}:{}", question.id(number), way.name());
        let target = self.target(question, number, way);
        let seek = || {
            log::info!("scan: {id}");
            seek(way, &Searcher { rules, target: &target }, work)
        };
        let found = match &self.searches {
            Some(searches) => {
                searches.run(&Search { id: &id, target: &target, work, is_for_users: way != Way::Own }, rules, seek)
            }
            None => seek(),
        };
        let Some((found, grade)) = found else { return Ok(false) };
        let is_first = suspect.verdict.hang.is_none();
        let sought = Sought { question, rules, target: &target, build: self.build() };
        let is_added = sought.add_hang(found, grade, id, &mut suspect.verdict)?;
        if is_added && is_first && suspect.verdict.conditional.is_none() {
            self.add_mend(suspect, rules)?;
        }
        Ok(is_added)
    }

    fn build(&self) -> Build<'_> {
        Build { sources: &self.sources, options: &self.units.options }
    }

    fn target(&self, question: Question<'h>, number: usize, way: Way) -> Target<'h> {
        let linked = &self.units.linked;
        let target = Target::new(question.subject.functions(), question.loops().get(number), linked);
        if way == Way::FromCallers {
            target.with_callers(self.callers.get_or_init(|| Callers::of(linked)), linked)
        } else {
            target
        }
    }

    fn add_mend(&self, suspect: &mut Suspect, rules: &Rules) -> Result<(), Error> {
        let guide = Heuristics::default();
        let poser = Poser::new(rules.image.files, suspect.question.subject, &guide).map_err(|it| it.into_error(""))?;
        suspect.verdict.conditional = Judge::new(suspect.question, poser, self.archive, None).mend(suspect.number)?;
        Ok(())
    }

    /// For a NO that a plan has shown, and for which the search has no user's call.
    fn add_call_of_certificate(&self, suspect: &mut Suspect, rules: &Rules) {
        let target = self.target(suspect.question, suspect.number, Way::Own);
        let sought = Sought { question: suspect.question, rules, target: &target, build: self.build() };
        sought.add_call_of_certificate(&mut suspect.verdict);
    }

    /// The problem of the hang that is found in one way, with as much work as any scan gives it.
    pub fn problem(&self, question: Question<'h>, number: usize, way: Way) -> Option<Problem> {
        self.units.with_files(|files| {
            let image = Image::new(files);
            let (rules, target) = (Rules::new(&image, &self.catalogue), self.target(question, number, way));
            let (found, _) = seek(way, &Searcher { rules: &rules, target: &target }, HangWork::MOST)?;
            tell(found, &rules, &target, question.site(number).line, |_, _| ())
                .map(|(told, ())| Problem::of(told.problem.into()))
        })
    }
}

fn seek(way: Way, searcher: &Searcher, work: i64) -> Option<(Found, Grade)> {
    match way {
        Way::Own => searcher.locally(work),
        Way::Twice => searcher.by_calling_twice(work).map(|found| (found, Grade::User)),
        Way::FromCallers => searcher.through_callers(work).map(|found| (found, Grade::User)),
    }
}
