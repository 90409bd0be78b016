//! Tries the problems of each site in turn, until one has an answer.

use super::question::{Question, Scope};
use super::{Archive, Site, Verdict, Witness};
use crate::api::prove;
use crate::budget::Budget;
use crate::flow::graph::components;
use crate::output::outline::{Kind, sections};
use crate::portfolio::Progress;
use crate::run::findings::{Findings, first_values};
use crate::schedule::{POSING_WORK, ScanEffort};
use crate::{Answer, Error, Outcome, Problem, recurrence};
use rankcert_check::internals as core;
use rankcert_check::internals::Transition;
use rankcert_readers::compiled::scan::callers::Entrance;
use rankcert_readers::compiled::scan::{COUNTER_SUFFIX, FOLLOWS_LIST, File, Subject, Translated};
use rankcert_readers::hash::stable_hash;
use std::time::Instant;

const NO_FUNCTION: &str = "no ranking function was found";
const OUT_OF_TIME: &str = "time ran out";

/// What a search without an answer has shown. Its number is the note in the archive.
#[derive(Clone, Copy, PartialEq)]
enum Open {
    Wholly = 0,
    /// No run passes the loop's own head for ever.
    OnlyWithin = 1,
}

pub struct Judge<'j, 'text> {
    question: &'j Question<'j>,
    file: &'j File<'text>,
    archive: &'j dyn Archive,
    deadline: Option<Instant>,
    translated: Vec<(Entrance, Translated)>,
}

/// The components with a cycle that the start reaches by some of the transitions, or that any location does.
fn cycles(problem: &core::Problem, roots: &[usize], is_taken: impl Fn(usize, &Transition) -> bool) -> Vec<Vec<usize>> {
    let mut onward = vec![Vec::new(); problem.locations.len()];
    problem
        .transitions
        .iter()
        .enumerate()
        .filter(|(id, it)| is_taken(*id, it))
        .for_each(|(_, it)| onward[it.from].push(it.to));
    components(roots, |it| onward[it].clone())
        .into_iter()
        .filter(|it| it.len() > 1 || onward[it[0]].contains(&it[0]))
        .collect()
}

impl<'j, 'text> Judge<'j, 'text> {
    pub fn new(
        question: &'j Question<'j>,
        file: &'j File<'text>,
        archive: &'j dyn Archive,
        deadline: Option<Instant>,
    ) -> Self {
        Self { question, file, archive, deadline, translated: Vec::new() }
    }

    /// Inner loops go first, as a loop around one that is open cannot be proved.
    pub fn verdicts(mut self) -> Vec<Verdict> {
        let (scopes, loops) = (self.question.scopes(), self.question.loops());
        let obstacles = match self.question.subject() {
            Subject::LoopsOf(function) => {
                self.file.obstacles(function, loops, &rankcert_readers::budget::Budget::new(None)).unwrap_or_default()
            }
            Subject::Recursion(_) => Vec::new(),
        };
        let mut done: Vec<(usize, Verdict)> = Vec::new();
        for (at, site) in self.question.sites().into_iter().enumerate().rev() {
            let is_inner = |other: usize| loops[other].blocks.is_subset(&loops[at].blocks);
            let open = done.iter().filter(|(other, it)| it.answer != Answer::Yes && is_inner(*other));
            let open = open.map(|it| it.1.site.line).min();
            let obstacle = obstacles.get(at).cloned().flatten();
            // An inner loop has had the wider scopes already, and no code before a list says that it has no circle.
            let is_hopeless = open.is_some() || obstacle.as_ref().is_some_and(|it| it.starts_with(FOLLOWS_LIST));
            let is_worth = |position: usize, scope: &Scope| match &scope.callee {
                _ if scope.detail.is_exact => true,
                // This also keeps an inner loop that is open from being taken to end.
                _ if is_hopeless => position < 2,
                Some(name) => obstacle.as_ref().is_some_and(|it| it.contains(&format!("`{name}`"))),
                None => !scope.detail.counts_inner || !self.question.inner(at).is_empty(),
            };
            let tried = Vec::from_iter(scopes.iter().enumerate().filter(|it| is_worth(it.0, it.1)).map(|it| it.1));
            let mut verdict = self.judge(at, &site, &tried, open).unwrap_or_else(|error| match error {
                Error::Timeout => Verdict::maybe(site, Some(OUT_OF_TIME.into())),
                _ => Verdict { error: Some(error.clone()), ..Verdict::maybe(site, Some(error.to_string())) },
            });
            if verdict.answer == Answer::Maybe {
                verdict.reason.get_or_insert(obstacle.unwrap_or(NO_FUNCTION.into()));
            }
            done.push((at, verdict));
        }
        done.into_iter().rev().map(|entry| entry.1).collect()
    }

    /// The problem, and its locations at the loop's head. `None` if it is too large to be worth stating.
    fn pose(&mut self, site: usize, scope: &Scope) -> Result<Option<(Problem, Vec<usize>)>, Error> {
        let (budget, scanned) = (&rankcert_readers::budget::Budget::new(self.deadline), self.question.scanned(site));
        budget.look_at_clock().map_err(|_| Error::Timeout)?;
        let known = self.translated.iter().position(|it| it.0 == scope.entrance).unwrap_or(self.translated.len());
        if known == self.translated.len() {
            let translated = self.file.translate(self.question.subject(), &scope.entrance, budget);
            self.translated.push((scope.entrance.clone(), translated.map_err(super::error_in(""))?));
        }
        let limited = rankcert_readers::budget::Budget::limited(self.deadline, POSING_WORK);
        let posed = self.translated[known].1.pose(scanned, &self.question.inner(site), scope.detail, &limited);
        if limited.used() > POSING_WORK {
            return Ok(None);
        }
        let (input, sources) = posed.map_err(super::error_in(""))?;
        let heads = (0..sources.len()).filter(|&location| scanned.is_some_and(|it| sources[location] == Some(it.head)));
        Ok(Some((Problem::of(input), heads.collect())))
    }

    /// `open` is the line of an inner loop that is not proved.
    fn judge(&mut self, at: usize, site: &Site, scopes: &[&Scope], open: Option<u32>) -> Result<Verdict, Error> {
        let (stored, mut resumed, mut shown) = (self.archive.certificate(site), true, Open::Wholly);
        let mut digests = Vec::new();
        for scope in scopes {
            if open.is_some() && shown == Open::OnlyWithin && !scope.detail.is_exact {
                continue;
            }
            let Some((problem, heads)) = self.pose(at, scope)? else { continue };
            let core = problem.core();
            if scope.detail.is_exact && cycles(core, &[core.start], |_, it| !it.approximate).is_empty() {
                continue;
            }
            let recalled = stored.clone().and_then(|it| Outcome::from_certificate(&problem, it).ok());
            let digest = stable_hash((problem.to_json() + env!("CARGO_PKG_VERSION")).as_bytes());
            if digests.contains(&digest) {
                continue;
            }
            digests.push(digest);
            let is_answer = |it: &Outcome| it.answer == if scope.detail.is_exact { Answer::No } else { Answer::Yes };
            let result = match (recalled.filter(is_answer), self.archive.note(digest)) {
                (Some(outcome), _) => Ok(outcome),
                (_, Some(note)) => Err(if note == Open::OnlyWithin as u8 { Open::OnlyWithin } else { Open::Wholly }),
                _ => {
                    resumed = false;
                    log::info!("scan: {}:{}", self.question.id(at), scope.name);
                    // One caller's YES says nothing of the others.
                    let result = self.search(&problem, &heads, scope)?;
                    result.and_then(|outcome| if is_answer(&outcome) { Ok(outcome) } else { Err(Open::Wholly) })
                }
            };
            match result {
                Ok(outcome) => {
                    return Ok(Verdict { resumed, ..self.answered(at, site, scope, &problem, &heads, outcome) });
                }
                Err(left) => {
                    self.archive.keep_note(digest, left as u8);
                    shown = if left == Open::OnlyWithin && !scope.detail.is_exact { left } else { shown };
                }
            }
        }
        let inner = open
            .filter(|_| shown == Open::OnlyWithin)
            .map(|line| format!("only the inner loop at line {line} is open"));
        Ok(Verdict { resumed, ..Verdict::maybe(site.clone(), inner.or(self.question.refusal())) })
    }

    /// Whether the problem, with its approximations taken at their word, has one. No more work can then show YES.
    fn has_endless_run(&self, problem: &core::Problem, work: u64) -> bool {
        let (mut literal, budget) = (problem.clone(), Budget::limited(self.deadline, work, None));
        literal.transitions.iter_mut().for_each(|it| (it.approximate, it.products) = (false, Vec::new()));
        let live = vec![true; literal.transitions.len()];
        let search = || recurrence::search(&literal, &live, ScanEffort::run_effort(work), &budget).map(|it| it.set);
        let found = budget.traced(log::Level::Info, || "a run of the approximation".into(), work, search);
        matches!(found, Ok(Some(Some(_))))
    }

    fn search(&self, problem: &Problem, heads: &[usize], scope: &Scope) -> Result<Result<Outcome, Open>, Error> {
        let (core, mut progress) = (problem.core(), Progress::default());
        let effort = ScanEffort::of(core.transitions.len(), scope.is_thorough);
        for (work, is_first) in [(effort.first, true), (effort.full, false)] {
            if !is_first && !scope.detail.is_exact && self.has_endless_run(core, effort.refutation) {
                break;
            }
            let budget = Budget::limited(self.deadline, work, None);
            progress = Progress::default();
            let mut outcome = prove::search(problem, &mut progress, &budget)?;
            outcome.warnings.extend(budget.take_warnings());
            if outcome.timed_out() {
                return Err(Error::Timeout);
            } else if outcome.certificate.is_some() {
                return Ok(Ok(outcome));
            }
        }
        let live =
            cycles(core, &Vec::from_iter(0..core.locations.len()), |id, _| progress.live.get(id) != Some(&false));
        Ok(Err(if live.concat().iter().any(|it| heads.contains(it)) { Open::Wholly } else { Open::OnlyWithin }))
    }

    fn answered(
        &self,
        at: usize,
        site: &Site,
        scope: &Scope,
        problem: &Problem,
        heads: &[usize],
        outcome: Outcome,
    ) -> Verdict {
        let (mut verdict, root) = (Verdict::maybe(site.clone(), None), scope.entrance.roots[0]);
        let Some(certificate) = &outcome.certificate else { return verdict };
        if let Some((set, semantics)) = certificate.recurrent_set().zip(problem.0.semantics.as_ref()) {
            verdict.witness = Some(Witness {
                function: self.question.function(root).name.clone(),
                is_exported: self.question.is_exported(root),
                arguments: first_values(problem.core(), set, semantics),
                overflows: Findings::of(problem.core(), set, semantics).excess.is_some(),
            });
        }
        let functions = sections(&certificate.contents).into_iter().filter(|section| section.kind == Kind::Function);
        // The first step is about the cycles outside the loop, if there are any.
        for section in functions.filter(|section| section.step > 0 || problem.0.counters.visits.is_none()) {
            let own = section.entries.into_iter().find(|entry| heads.is_empty() || heads.contains(&entry.0));
            verdict.ranking.extend(
                own.map(|entry| entry.2)
                    .filter(|text| !verdict.ranking.contains(text) && !text.contains(COUNTER_SUFFIX)),
            );
        }
        let (id, assumptions) =
            (Some(format!("{}:{}", self.question.id(at), scope.name)), problem.assumptions().into());
        Verdict { answer: outcome.answer, outcome: Some(outcome), id, assumptions, ..verdict }
    }
}
