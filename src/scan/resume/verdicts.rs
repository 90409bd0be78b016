//! The verdicts of one question, as they stand before the search for hangs. Their certificates are checked again when they
//! are taken.

use super::inputs::{Inputs, Present};
use crate::answer::bound::LoopBound;
use crate::answer::certificate::Certificate;
use crate::answer::obstacle::ObstacleKind;
use crate::answer::outcome::{Answer, Outcome};
use crate::answer::problem::Problem;
use crate::cache::{Digest, Key, digest_of};
use crate::hangs::report::IterationStep;
use crate::scan::planning::{Choice, Consulted, Planner};
use crate::scan::question::Question;
use crate::scan::verdict::{Archive, Conditional, Note, Site, Verdict};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::shared::condition::{Condition, ConditionKind};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

const CONDITION_KINDS: [ConditionKind; 3] =
    [ConditionKind::FiniteStream, ConditionKind::Acyclic, ConditionKind::Values];
const NOTES: [Note; 2] = [Note::WrapsAround, Note::ReadsPastObject];

/// The place in the cache of one question.
pub struct Shelf<'s> {
    present: &'s Present<'s>,
    question: Question<'s>,
    key: Key,
}

/// What judging a question has looked at, and has left in the archive.
pub struct Traces {
    pub read: BTreeSet<SymbolId>,
    pub consulted: Consulted,
    pub notes: BTreeMap<u64, u8>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    inputs: Inputs,
    choices: BTreeSet<Choice>,
    /// Of how the choices came out.
    planning: Digest,
    notes: BTreeMap<u64, u8>,
    verdicts: Vec<KeptVerdict>,
}

impl<'s> Shelf<'s> {
    pub fn new(present: &'s Present<'s>, question: Question<'s>, wants_bounds: bool) -> Self {
        Self { present, question, key: present.key(question.subject.file(), (question.id(0), wants_bounds)) }
    }

    /// The verdicts of an earlier scan, if judging would give the same.
    pub fn take(&self, files: &Files, archive: &dyn Archive) -> Option<Vec<Verdict>> {
        let entry: Entry = self.present.cache.load(&self.key)?;
        let is_current = entry.verdicts.len() == self.question.site_count()
            && self.present.is_unchanged(&entry.inputs, files)
            && self.planning(&entry.choices) == entry.planning;
        if !is_current {
            return None;
        }
        entry.notes.into_iter().for_each(|(digest, note)| archive.keep_note(digest, note));
        let numbered = entry.verdicts.into_iter().enumerate();
        numbered.map(|(number, kept)| kept.restored(self.question.site(number))).collect()
    }

    /// Keeps none if one of them is a NO or has met a fault.
    pub fn put(&self, verdicts: &[Verdict], traces: Traces, files: &Files) {
        if let Some(entry) = self.entry(verdicts, traces, files) {
            self.present.cache.store(&self.key, &entry);
        }
    }

    fn entry(&self, verdicts: &[Verdict], traces: Traces, files: &Files) -> Option<Entry> {
        let Traces { mut read, consulted: Consulted { choices, links }, notes } = traces;
        let verdicts = verdicts.iter().map(KeptVerdict::of).collect::<Option<_>>()?;
        read.extend(self.question.subject.functions());
        let inputs = self.present.inputs(&read, &links, Some(self.question.subject.file()), files)?;
        Some(Entry { inputs, planning: self.planning(&choices), choices, notes, verdicts })
    }

    fn planning(&self, choices: &BTreeSet<Choice>) -> Digest {
        let Question { units, subject, .. } = self.question;
        let planner = Planner::new(self.question);
        let functions = Vec::from_iter(subject.functions().iter().map(|&id| units.name_of(id)));
        let refusal = planner.refusal().map(|obstacle| obstacle.to_string());
        let outcomes = Vec::from_iter(choices.iter().map(|choice| planner.outcome_of(choice)));
        digest_of((functions, self.question.graph().is_reached(self.question.first()), refusal, outcomes))
    }
}

/// An archive that also lists the notes that it is given.
pub struct Noting<'n> {
    archive: &'n dyn Archive,
    notes: Mutex<BTreeMap<u64, u8>>,
}

impl<'n> Noting<'n> {
    pub fn new(archive: &'n dyn Archive) -> Self {
        Self { archive, notes: Mutex::default() }
    }

    pub fn into_notes(self) -> BTreeMap<u64, u8> {
        self.notes.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Archive for Noting<'_> {
    fn certificate(&self, site: &Site) -> Option<Certificate> {
        self.archive.certificate(site)
    }

    fn note(&self, digest: u64) -> Option<u8> {
        self.archive.note(digest)
    }

    fn keep_note(&self, digest: u64, note: u8) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).insert(digest, note);
        self.archive.keep_note(digest, note);
    }
}

/// A YES or a MAYBE. Names stand for the kinds of notes, obstacles and conditions.
#[derive(Serialize, Deserialize)]
struct KeptVerdict {
    proof: Option<KeptProof>,
    ranking: Vec<String>,
    /// With its expression and its number.
    bound: Option<(KeptProof, Option<String>, Option<String>)>,
    note: Option<String>,
    reason: Option<String>,
    obstacle: Option<String>,
    /// Each line with its text.
    unexcluded: Vec<(u32, String)>,
    conditional: Option<KeptConditional>,
    open_inner_line: Option<u32>,
}

#[derive(Serialize, Deserialize)]
struct KeptConditional {
    proof: KeptProof,
    conditions: Vec<(String, String)>,
    ranking: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct KeptProof {
    id: String,
    assumptions: Vec<String>,
    certificate: String,
    warnings: Vec<String>,
}

impl KeptProof {
    fn of(id: &str, assumptions: &[String], outcome: &Outcome) -> Option<Self> {
        Some(Self {
            id: id.into(),
            assumptions: assumptions.into(),
            certificate: outcome.certificate()?.to_json().into(),
            warnings: outcome.warnings.clone(),
        })
    }

    fn outcome(&self) -> Option<Outcome> {
        let certificate = Certificate::check(&self.certificate).ok()?;
        let problem = Problem::of(certificate.contents.problem.clone().into());
        let outcome = Outcome::from_certificate(&problem, certificate).ok()?;
        Some(Outcome { assumptions: self.assumptions.clone(), warnings: self.warnings.clone(), ..outcome })
    }
}

impl KeptConditional {
    fn of(Conditional { conditions, id, outcome, assumptions, ranking }: &Conditional) -> Option<Self> {
        let conditions = conditions.iter().map(|it| (it.kind.name().into(), it.text.clone())).collect();
        Some(Self { proof: KeptProof::of(id, assumptions, outcome.as_ref()?)?, conditions, ranking: ranking.clone() })
    }

    fn restored(self) -> Option<Conditional> {
        let Self { proof, conditions, ranking } = self;
        let condition = |(name, text): (String, String)| {
            Some(Condition::new(CONDITION_KINDS.into_iter().find(|kind| kind.name() == name)?, text))
        };
        let conditions = conditions.into_iter().map(condition).collect::<Option<_>>()?;
        let outcome = Some(proof.outcome()?);
        Some(Conditional { conditions, id: proof.id, outcome, assumptions: proof.assumptions, ranking })
    }
}

impl KeptVerdict {
    fn of(verdict: &Verdict) -> Option<Self> {
        if verdict.answer == Answer::No || verdict.error.is_some() {
            return None;
        }
        let of_answer = |outcome| KeptProof::of(verdict.id.as_ref()?, &verdict.assumptions, outcome);
        let of_bound = |LoopBound { expression, most, id, assumptions, outcome }: &LoopBound| {
            Some((KeptProof::of(id.as_ref()?, assumptions, outcome.as_ref()?)?, expression.clone(), most.clone()))
        };
        Some(Self {
            proof: converted(verdict.outcome.as_ref(), of_answer)?,
            ranking: verdict.ranking.clone(),
            bound: converted(verdict.bound.as_ref(), of_bound)?,
            note: verdict.note.map(|note| note.name().into()),
            reason: verdict.reason.clone(),
            obstacle: verdict.obstacle.map(|kind| kind.name().into()),
            unexcluded: verdict.unexcluded.iter().map(|step| (step.line, step.text.clone())).collect(),
            conditional: converted(verdict.conditional.as_ref(), KeptConditional::of)?,
            open_inner_line: verdict.open_inner_line,
        })
    }

    fn restored(self, site: Site) -> Option<Verdict> {
        let outcome = converted(self.proof.as_ref(), KeptProof::outcome)?;
        let bound = |(proof, expression, most): (KeptProof, _, _)| {
            let outcome = Some(proof.outcome()?);
            Some(LoopBound { expression, most, id: Some(proof.id), assumptions: proof.assumptions, outcome })
        };
        let step = |(line, text)| IterationStep { file: site.file.clone(), line, text };
        let (id, assumptions) = self.proof.map(|proof| (proof.id, proof.assumptions)).unzip();
        Some(Verdict {
            answer: outcome.as_ref().map_or(Answer::Maybe, Outcome::answer),
            outcome,
            id,
            assumptions: assumptions.unwrap_or_default(),
            ranking: self.ranking,
            bound: converted(self.bound, bound)?,
            note: converted(self.note, |name| NOTES.into_iter().find(|note| note.name() == name))?,
            witness: None,
            reason: self.reason,
            obstacle: converted(self.obstacle, |name| ObstacleKind::all().find(|kind| kind.name() == name))?,
            unexcluded: self.unexcluded.into_iter().map(step).collect(),
            conditional: converted(self.conditional, KeptConditional::restored)?,
            hang: None,
            open_inner_line: self.open_inner_line,
            error: None,
            resumed: true,
            site,
        })
    }
}

/// For a part that may be absent. `None` if it is there, and cannot be converted.
fn converted<A, B>(part: Option<A>, convert: impl FnOnce(A) -> Option<B>) -> Option<Option<B>> {
    part.map_or(Some(None), |part| convert(part).map(Some))
}
