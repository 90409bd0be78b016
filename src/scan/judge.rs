//! Tries the plans of each site in turn, until one has an answer.

use super::bounding::Bounder;
use super::findings::{ranking, witness};
use super::obstacle::Obstacle;
use super::planning::{Consulted, NamedPlan, Planner, Round};
use super::question::Question;
use super::second_look;
use super::trial::{Success, Trial};
use super::verdict::{Archive, Conditional, Site, Verdict};
use super::worth::{Inside, affordable_size, is_worth_trying};
use crate::answer::outcome::Answer;
use rankcert_readers::compiled::plan::Goal;
use rankcert_readers::compiled::scan::Poser;
use rankcert_readers::error::Error;
use rankcert_readers::shared::condition::Condition;
use std::collections::BTreeMap;
use std::time::Instant;

pub struct Judge<'j, 'text> {
    question: Question<'j>,
    planner: Planner<'j>,
    poser: Poser<'j, 'text>,
    archive: &'j dyn Archive,
    deadline: Option<Instant>,
}

/// A site's verdict, with the conditions that a loop around it inherits.
struct Judged {
    verdict: Verdict,
    conditions: Vec<Condition>,
    /// The plan of its answer.
    plan: Option<NamedPlan>,
}

impl From<Verdict> for Judged {
    fn from(verdict: Verdict) -> Self {
        Self { verdict, conditions: Vec::new(), plan: None }
    }
}

impl<'j, 'text> Judge<'j, 'text> {
    pub fn new(
        question: Question<'j>,
        poser: Poser<'j, 'text>,
        archive: &'j dyn Archive,
        deadline: Option<Instant>,
    ) -> Self {
        Self { question, planner: Planner::new(question), poser, archive, deadline }
    }

    /// In the order of the sites, with what the planning has rested on.
    pub fn verdicts(mut self, wants_bounds: bool) -> (Vec<Verdict>, Consulted) {
        let mut judged = BTreeMap::new();
        // Inner loops go first, as a loop around them rests on their verdicts.
        for number in (0..self.question.site_count()).rev() {
            let site = self.question.site(number);
            let result = self.judge(number, &site, &self.inside(number, &judged));
            judged.insert(number, result.unwrap_or_else(|error| Verdict::failed(site, error).into()));
        }
        // These come last, so that they take no time from an answer.
        for (&number, Judged { verdict, plan, .. }) in &mut judged {
            let is_proved_loop = verdict.answer == Answer::Yes && !self.question.subject.is_recursion();
            if let Some(proved) = plan.as_ref().filter(|_| is_proved_loop) {
                self.look_closer(number, proved, verdict, wants_bounds);
            }
        }
        (judged.into_values().map(|judged| judged.verdict).collect(), self.planner.into_consulted())
    }

    /// Adds a bound and a note to the verdict of a loop with a YES by the plan `proved`.
    fn look_closer(&mut self, number: usize, proved: &NamedPlan, verdict: &mut Verdict, wants_bounds: bool) {
        verdict.note = second_look::note(number, proved, &self.planner, &mut self.poser);
        if !wants_bounds {
            return;
        }
        let bounder = Bounder {
            number,
            id: self.question.id(number),
            planner: &self.planner,
            has_entries: !self.question.graph().entries.is_empty(),
            stored: self.archive.certificate(&verdict.site.for_bound()),
            deadline: self.deadline,
        };
        match bounder.bound(proved, &mut self.poser) {
            Ok(bound) => verdict.bound = bound,
            Err(Error::Timeout) => {}
            Err(error) => verdict.error = Some(error),
        }
    }

    /// For a loop in which a hang was found: the condition on values that rules it out, if one is proved.
    pub fn mend(mut self, number: usize) -> Result<Option<Conditional>, Error> {
        if self.planner.refusal().is_some() || !self.question.inner_loops(number).is_empty() {
            return Ok(None);
        }
        let site = self.question.site(number);
        let mut trial = Trial::new(number, self.question.id(number), &site, self.archive, self.deadline);
        let clues = self.planner.clues(number, &self.poser);
        let plans = self.planner.plans(Round::Values, number, &clues, &mut self.poser);
        let mut judged = Judged::from(Verdict::maybe(site, &Obstacle::NoFunction));
        self.try_plans(&plans, &mut trial, &Inside::default(), &mut judged)?;
        Ok(judged.verdict.conditional)
    }

    /// `later` has the sites with greater numbers.
    fn inside(&self, number: usize, later: &BTreeMap<usize, Judged>) -> Inside {
        let mut inside = Inside::default();
        for Judged { verdict, conditions, .. } in self.question.inner_loops(number).iter().map(|inner| &later[inner]) {
            let are_standard = conditions.iter().all(|condition| condition.kind.is_standard());
            let ends_on_them = verdict.answer == Answer::Maybe && !conditions.is_empty() && are_standard;
            if verdict.answer == Answer::Yes || ends_on_them {
                inside.conditions.extend(conditions.iter().map(|condition| condition.of_inner_loop(verdict.site.line)));
            } else {
                inside.open_line.get_or_insert(verdict.open_inner_line.unwrap_or(verdict.site.line));
            }
        }
        inside
    }

    fn judge(&mut self, number: usize, site: &Site, inside: &Inside) -> Result<Judged, Error> {
        if let Some(obstacle) = (!site.is_reached).then_some(Obstacle::Unreached).or(self.planner.refusal()) {
            return Ok(Verdict::maybe(site.clone(), &obstacle).into());
        }
        let mut trial = Trial::new(number, self.question.id(number), site, self.archive, self.deadline);
        trial.unexcluded = Some(Vec::new());
        // Most loops need no more than these, and no clues.
        for named in self.planner.plain().iter().filter(|_| inside.conditions.is_empty()) {
            if let Some(success) = trial.settle(named, &mut self.poser)? {
                return Ok(Judged { plan: Some(named.clone()), ..self.answered(&trial, site, success).into() });
            }
        }
        let unexcluded = trial.unexcluded.take().unwrap_or_default();
        let clues = self.planner.clues(number, &self.poser);
        let mut judged =
            Judged::from(Verdict::maybe(site.clone(), clues.obstacle.as_ref().unwrap_or(&Obstacle::NoFunction)));
        for round in Round::ALL {
            if is_worth_trying(round, &clues, inside, &judged.verdict) {
                let mut plans = self.planner.plans(round, number, &clues, &mut self.poser);
                plans.retain(|named| named.added_size <= affordable_size(round, &clues));
                self.try_plans(&plans, &mut trial, inside, &mut judged)?;
            }
        }
        if judged.verdict.answer == Answer::Maybe {
            judged.verdict.resumed = !trial.has_searched;
            if judged.verdict.conditional.is_none() && judged.verdict.open_inner_line.is_none() {
                judged.verdict.unexcluded = unexcluded;
            }
        }
        Ok(judged)
    }

    /// Improves a verdict by the first of some plans that has an answer.
    fn try_plans(
        &mut self,
        plans: &[NamedPlan],
        trial: &mut Trial,
        inside: &Inside,
        judged: &mut Judged,
    ) -> Result<(), Error> {
        let site = judged.verdict.site.clone();
        for named in plans {
            // A plan that proves the inner loops again would fail where their own plans have.
            if named.plan.goal == Goal::End && !named.plan.counts_inner && !inside.is_proved() {
                continue;
            }
            // What a plan assumes of the inner loops has to be shown by their own verdicts.
            if let Some(line) = inside.open_line.filter(|_| named.plan.counts_inner) {
                if trial.can_settle(named, &mut self.poser)? {
                    judged.verdict = Verdict::maybe(site, &Obstacle::InnerLoop { line });
                    break;
                }
            } else if let Some(success) = trial.settle(named, &mut self.poser)? {
                let mut conditions = success.attempt.conditions.clone();
                conditions.extend(inside.conditions.iter().filter(|_| named.plan.counts_inner).cloned());
                conditions.sort();
                conditions.dedup();
                let answered = self.answered(trial, &site, success);
                self.take_answer(answered, conditions, judged);
                judged.plan = Some(named.clone());
                break;
            }
        }
        Ok(())
    }

    /// An answer counts only if the user grants all its conditions.
    fn take_answer(&self, mut answered: Verdict, conditions: Vec<Condition>, judged: &mut Judged) {
        let assumed = &self.question.units.options.assume;
        let is_granted = |condition: &&Condition| condition.kind.is_standard() && assumed.contains(&condition.kind);
        let (granted, open): (Vec<&Condition>, Vec<&Condition>) = conditions.iter().partition(is_granted);
        answered.assumptions.extend(granted.into_iter().map(Condition::assumption));
        if open.is_empty() {
            judged.verdict = answered;
        } else if let Verdict { id: Some(id), outcome, assumptions, ranking, .. } = answered {
            let conditions = open.into_iter().cloned().collect();
            judged.verdict.conditional = Some(Conditional { conditions, id, outcome, assumptions, ranking });
        }
        judged.conditions = conditions;
    }

    fn answered(&self, trial: &Trial, site: &Site, Success { attempt, outcome, is_resumed }: Success) -> Verdict {
        let certificate = outcome.certificate.as_ref();
        Verdict {
            id: Some(format!("{}:{}", trial.id, attempt.named.name)),
            answer: outcome.answer,
            assumptions: outcome.assumptions().into(),
            ranking: certificate.map_or(Vec::new(), |certificate| ranking(&attempt, certificate)),
            witness: certificate.and_then(|certificate| witness(&attempt, certificate, self.question.graph())),
            outcome: Some(outcome),
            reason: None,
            obstacle: None,
            resumed: is_resumed,
            ..Verdict::maybe(site.clone(), &Obstacle::NoFunction)
        }
    }
}
