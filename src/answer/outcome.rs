//! Answers, and the one way from a proof to an answer: through the checker.

use super::certificate::Certificate;
use super::obstacle::ObstacleKind;
use super::problem::Problem;
use crate::CheckError;
use crate::annotation::Annotation;
use crate::budget::{Budget, Stop};
use crate::evidence::{Draft, Uncertified, certify};
use crate::output::{json, script};
use crate::ranking::eventual::Case;
use crate::run::findings::Findings;
use crate::summary;
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Ranking, Rule, Step};
use rankcert_readers::error::Error;
use rankcert_readers::shared::Input;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long after the deadline a proof that was found in time may still be certified.
const GRACE: Duration = Duration::from_millis(300);

/// The answer to a question.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Answer {
    /// Every run ends.
    Yes,
    /// Some run never ends.
    No,
    /// There is a function of the class.
    Found,
    /// There is no function of the class.
    None,
    /// The given functions are a witness.
    Valid,
    /// The given functions are no witness.
    Invalid,
    /// The question is open. [`Outcome::explain`] says why.
    Maybe,
}

/// The word that the command line prints, such as `YES`.
impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(&format!("{self:?}").to_uppercase())
    }
}

/// An answer with its proof.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) answer: Answer,
    pub(crate) certificate: Option<Certificate>,
    pub(crate) smtlib: Option<String>,
    /// What a certificate is about, for its summary.
    pub(crate) input: Option<Arc<Input>>,
    /// For the NO of a run that the executor has followed. It takes the place of a summary.
    pub(crate) story: Option<String>,
    pub(crate) assumptions: Vec<String>,
    /// Paragraphs that follow the certificate's own explanation.
    pub(crate) notes: Vec<String>,
    pub(crate) rank: Option<String>,
    pub(crate) increasing: Option<String>,
    pub(crate) threshold: Option<String>,
    pub(crate) phases: Vec<String>,
    pub(crate) case: Option<Case>,
    pub(crate) counterexample: Vec<(String, String)>,
    pub(crate) direction: Vec<(String, String)>,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) warnings: Vec<String>,
    pub(crate) obstacle: Option<ObstacleKind>,
    /// What ended the search, if it did not finish.
    pub(crate) stop: Option<Stop>,
}

impl Outcome {
    /// The answer.
    pub fn answer(&self) -> Answer {
        self.answer
    }

    /// The certificate. Each YES, NO, FOUND and VALID has one, and most NONE.
    pub fn certificate(&self) -> Option<&Certificate> {
        self.certificate.as_ref()
    }

    /// The SMT-LIB script, which a solver answers `unsat`. Each answer but INVALID and MAYBE has one.
    pub fn smtlib(&self) -> Option<&str> {
        self.smtlib.as_deref()
    }

    /// The proof, the counterexample or the reason for MAYBE, for people.
    pub fn explain(&self) -> String {
        let lines = self.annotations.iter().map(|found| format!("\n  before line {}: {}", found.line, found.text));
        let annotations = Some(String::from_iter(lines)).filter(|lines| !lines.is_empty());
        let annotations = annotations.map(|lines| format!("As annotations, for `rankcert verify`:{lines}"));
        self.with_paragraphs(self.certificate.as_ref().map(Certificate::explain), annotations.or(self.story.clone()))
    }

    /// The same in a screenful. A YES for C has a line or two for each loop, and a NO its inputs and one turn of the
    /// cycle. Other problems get that form if their proof is long.
    pub fn summary(&self) -> String {
        /// The lines of a screen.
        const SHORT: usize = 30;
        if let Some((certificate, story)) = self.certificate.as_ref().zip(self.story.as_ref()) {
            return self.with_paragraphs(Some(format!("{}\n\n{story}\n", certificate.claim())), None);
        }
        let is_wanted = |input: &&Arc<Input>| input.semantics.is_some() || self.explain().lines().count() > SHORT;
        let both = self.certificate.as_ref().zip(self.input.as_ref().filter(is_wanted));
        match both.and_then(|(certificate, input)| summary::text(&certificate.contents, input)) {
            Some(text) => self.with_paragraphs(Some(text), None),
            None => self.explain(),
        }
    }

    /// Puts the assumptions and the notes between a first paragraph and a last.
    fn with_paragraphs(&self, first: Option<String>, last: Option<String>) -> String {
        let assumed = match &self.assumptions[..] {
            [] => None,
            [only] => Some(only.clone()),
            several => Some(format!("Assumed:\n  {}", several.join("\n  "))),
        };
        let others = assumed.iter().chain(&self.notes).chain(&last).map(|paragraph| format!("{paragraph}\n"));
        Vec::from_iter(first.into_iter().chain(others)).join("\n")
    }

    /// For an answer about C that has a certificate: the sentences that it takes for granted. They are the
    /// [problem's](Problem::assumptions), but for any that the run of a NO is seen not to keep to.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// ρ, where one ranking function or eventual ranking function is the whole proof.
    pub fn rank(&self) -> Option<&str> {
        self.rank.as_deref()
    }

    /// f, for an eventual ranking function.
    pub fn increasing(&self) -> Option<&str> {
        self.increasing.as_deref()
    }

    /// k, for an eventual ranking function, as `"7"` or `"-3/4"`.
    pub fn threshold(&self) -> Option<&str> {
        self.threshold.as_deref()
    }

    /// The phases, where one multiphase function is the whole proof.
    pub fn phases(&self) -> &[String] {
        &self.phases
    }

    /// The paper's case that applied: `phi11`, `phi12`, `phi21`, `phi22` or `phi22-relaxed`.
    pub fn case(&self) -> Option<&str> {
        self.case.map(Case::name)
    }

    /// For INVALID: each variable, primed or not, with its value in a step that violates a condition.
    pub fn counterexample(&self) -> &[(String, String)] {
        &self.counterexample
    }

    /// For INVALID without a threshold: the direction from the counterexample along which every threshold fails.
    pub fn direction(&self) -> &[(String, String)] {
        &self.direction
    }

    /// For a C program that is proved: annotations that [`verify`](crate::verify) accepts.
    pub fn annotations(&self) -> &[Annotation] {
        &self.annotations
    }

    /// For MAYBE: the sort of what stood in the way, which has a stable name.
    pub fn obstacle(&self) -> Option<ObstacleKind> {
        self.obstacle
    }

    /// Whether a MAYBE is due to the deadline.
    pub fn timed_out(&self) -> bool {
        self.stop == Some(Stop::Time)
    }

    /// Whether a MAYBE is due to a [`Cancel`](crate::Cancel).
    pub fn cancelled(&self) -> bool {
        self.stop == Some(Stop::Cancelled)
    }

    /// What is to be known about the answer. One that reports a bug in the search does not put the answer in doubt.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The outcome that a stored certificate stands for, if it is about this problem.
    pub fn from_certificate(problem: &Problem, certificate: Certificate) -> Result<Self, CheckError> {
        certificate.bind(problem)?;
        let smtlib = script::of(&certificate.contents, &problem.input.rules)?;
        let mut outcome = Self { smtlib: Some(smtlib), ..Self::new(certificate.answer()) };
        let names = Names::of(problem.core());
        let mut functions =
            certificate.contents.proof.iter().filter(|step| matches!(step.rule, Rule::Rank(_) | Rule::Eventual(_)));
        match (functions.next(), functions.next()) {
            (Some(Step { rule: Rule::Eventual(function), .. }), None) => {
                outcome.rank = Some(names.form(&function.rank));
                outcome.increasing = Some(names.minimum(&function.increasing));
                outcome.threshold = Some(function.threshold.to_string());
            }
            (Some(Step { rule: Rule::Rank(Ranking { functions, rates, .. }), .. }), None)
                if functions.len() == 1 && rates.is_empty() =>
            {
                outcome.phases = functions[0].phases.iter().map(|phase| names.form(phase)).collect();
                outcome.rank = outcome.phases.first().filter(|_| outcome.phases.len() == 1).cloned();
            }
            _ => {}
        }
        outcome.input = Some(problem.input.clone());
        outcome.story = problem.run.as_ref().map(|run| run.story.clone());
        outcome.assumptions = problem.assumptions().into();
        if let (Some(semantics), Some(set)) = (&problem.input.semantics, certificate.recurrent_set()) {
            let findings = Findings::of(problem.core(), set, semantics);
            outcome.warnings.extend(findings.warning(semantics));
            outcome.assumptions = findings.assumptions(semantics);
        }
        Ok(Self { certificate: Some(certificate), ..outcome })
    }

    pub(crate) fn new(answer: Answer) -> Self {
        let (rank, increasing, threshold, phases, case) = Default::default();
        let (certificate, smtlib, notes, counterexample, direction, annotations, warnings, stop) = Default::default();
        Self {
            answer,
            certificate,
            smtlib,
            input: None,
            story: None,
            assumptions: Vec::new(),
            obstacle: (answer == Answer::Maybe).then_some(ObstacleKind::NoRankingFunction),
            notes,
            rank,
            increasing,
            threshold,
            phases,
            case,
            counterexample,
            direction,
            annotations,
            warnings,
            stop,
        }
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub(crate) fn maybe(reason: impl Into<String>) -> Self {
        Self::new(Answer::Maybe).with_note(reason)
    }

    pub(crate) fn stopped(stop: Stop) -> Self {
        let reason = match stop {
            Stop::Time => "Time ran out.",
            Stop::Cancelled => "The search was cancelled.",
            Stop::Work => "The search reached its limit on work or on memory; time did not run out.",
            Stop::Bug => "The search met a bug of its own.",
        };
        let obstacle = match stop {
            Stop::Time | Stop::Cancelled => ObstacleKind::OutOfTime,
            Stop::Work => ObstacleKind::NoRankingFunction,
            Stop::Bug => ObstacleKind::Fault,
        };
        Self { stop: Some(stop), obstacle: Some(obstacle), ..Self::maybe(reason) }
    }

    /// Finds the evidence, writes the certificate, and has the checker accept those very bytes.
    pub(crate) fn certified(problem: &Problem, draft: Draft, budget: &Budget) -> Result<Self, Error> {
        let (budget, started) = (budget.extended(GRACE), Instant::now());
        let checked = certify(problem.core(), draft, &budget).and_then(|contents| {
            let json = json::to_string(&contents);
            drop(contents);
            budget.look_at_clock()?;
            let certificate = Certificate::check_own(json).map_err(Uncertified::Refused)?;
            budget.look_at_clock()?;
            Self::from_certificate(problem, certificate).map_err(Uncertified::Refused)
        });
        log::info!("certifying: {} work, {:.1?}", budget.used(), started.elapsed());
        match checked {
            Ok(outcome) => Ok(outcome),
            Err(Uncertified::Stopped(stop)) => Ok(Self { warnings: budget.take_warnings(), ..Self::stopped(stop) }
                .with_note("A proof was found, but it was not yet certified.")),
            Err(Uncertified::Unproved(what)) => {
                Ok(Self::maybe(format!("A proof was found, but no evidence for {what}.")))
            }
            Err(Uncertified::Refused(CheckError::Unreadable(limit))) => {
                Ok(Self::maybe(format!("A proof was found, but its certificate cannot be checked: {limit}.")))
            }
            Err(Uncertified::Refused(error)) => Err(Error::Internal(format!("the checker rejects the proof: {error}"))),
        }
    }

    /// Adds the paper's case to an answer that has a certificate.
    pub(crate) fn with_case(self, case: Option<Case>) -> Self {
        match case.filter(|_| self.certificate.is_some()) {
            Some(known) => Self { case, ..self }.with_note(format!("Case {} ({}).", known.name(), known.meaning())),
            None => self,
        }
    }
}
