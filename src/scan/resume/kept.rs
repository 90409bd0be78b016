//! A verdict as it is stored. Its certificates are checked again when it is restored.

use crate::answer::bound::LoopBound;
use crate::answer::certificate::Certificate;
use crate::answer::obstacle::ObstacleKind;
use crate::answer::outcome::{Answer, Outcome};
use crate::answer::problem::Problem;
use crate::hangs::report::IterationStep;
use crate::scan::verdict::{Conditional, Note, Site, Verdict};
use rankcert_readers::shared::condition::{Condition, ConditionKind};
use serde::{Deserialize, Serialize};

const CONDITION_KINDS: [ConditionKind; 3] =
    [ConditionKind::FiniteStream, ConditionKind::Acyclic, ConditionKind::Values];
const NOTES: [Note; 2] = [Note::WrapsAround, Note::ReadsPastObject];

/// A YES or a MAYBE. Names stand for the kinds of notes, obstacles and conditions.
#[derive(Serialize, Deserialize)]
pub struct KeptVerdict {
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
    /// `None` for a NO, and after a fault.
    pub fn of(verdict: &Verdict) -> Option<Self> {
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

    pub fn restored(self, site: Site) -> Option<Verdict> {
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
