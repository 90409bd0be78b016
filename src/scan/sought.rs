//! From what a search has found to the hang of a verdict.

use super::question::Question;
use super::verdict::{Hang, Verdict, Witness};
use crate::answer::obstacle::ObstacleKind;
use crate::answer::outcome::Answer;
use crate::answer::period::certified;
use crate::answer::problem::Problem;
use crate::hangs::explorer::Found;
use crate::hangs::grade::{Grade, Rules};
use crate::hangs::planning::alone;
use crate::hangs::replay::{self, Build, Written};
use crate::hangs::target::Target;
use crate::hangs::telling::{replay_of_call, tell};
use rankcert_readers::error::Error;

/// A site, as the search has seen it.
pub struct Sought<'s, 'a> {
    pub question: Question<'s>,
    pub rules: &'s Rules<'s, 'a>,
    pub target: &'s Target<'s>,
    pub build: Build<'s>,
}

impl Sought<'_, '_> {
    /// Says whether it has, which needs a certificate. A user's hang makes the verdict NO.
    pub fn add_hang(&self, found: Found, grade: Grade, id: String, verdict: &mut Verdict) -> Result<bool, Error> {
        let title = title(verdict);
        let told = tell(found, self.rules, self.target, verdict.site.line, |machine, scenario| {
            replay::write(machine, scenario, self.build, &title)
        });
        let Some((told, written)) = told else { return Ok(false) };
        let outcome = certified(&Problem::of(told.problem.into()), &told.values)?;
        if outcome.certificate.is_none() {
            return Ok(false);
        }
        let latent = grade == Grade::Latent;
        let mut hang = Hang { latent, cause: told.cause, iteration: told.iteration, ..hang_of(id, written) };
        if latent || verdict.answer == Answer::No {
            hang.outcome = Some(outcome);
        } else {
            let graph = self.question.graph();
            let function = graph.function(told.called).name.clone();
            let is_exported = graph.symbol(told.called).exported;
            verdict.witness =
                Some(Witness { function, is_exported, arguments: told.arguments, overflows: told.overflows });
            verdict.become_no(hang.id.clone(), outcome);
        }
        if verdict.answer == Answer::Maybe && verdict.open_inner_line.is_none() {
            verdict.reason = Some(format!("it has a latent hang: {}", hang.cause));
            verdict.obstacle = Some(ObstacleKind::LatentHang);
        }
        verdict.unexcluded.clear();
        verdict.hang = Some(hang);
        Ok(true)
    }

    /// Any verdict but the NO of a plan stays as it is.
    pub fn add_call_of_certificate(&self, verdict: &mut Verdict) {
        let (Some(witness), Some(id)) = (&verdict.witness, &verdict.id) else { return };
        let graph = self.question.graph();
        let mut named = graph.functions.iter().filter(|&&id| graph.function(id).name == witness.function);
        let replay_from = |&root| {
            let scenario = alone(root, self.rules.image, Grade::User).filter(|_| !witness.overflows)?;
            replay_of_call(&scenario, &witness.arguments, self.rules, self.target, self.build, &title(verdict))
        };
        let written = named.find_map(replay_from).unwrap_or_else(|| without_replay(witness));
        verdict.hang = Some(hang_of(id.clone(), written));
    }
}

fn hang_of(id: String, Written { calls, input, program }: Written) -> Hang {
    Hang {
        latent: false,
        calls,
        cause: String::new(),
        iteration: Vec::new(),
        input,
        id,
        outcome: None,
        replay: program,
    }
}

fn without_replay(witness: &Witness) -> Written {
    let values = Vec::from_iter(witness.arguments.iter().map(|(name, value)| format!("/* {name} */ {value}")));
    let why =
        if witness.overflows { "overflows a signed integer" } else { "needs more than numbers for its parameters" };
    let calls = vec![format!("{}({});", witness.function, values.join(", "))];
    Written { calls, input: None, program: Err(format!("the run {why}")) }
}

fn title(verdict: &Verdict) -> String {
    let site = &verdict.site;
    let file = site.file.file_name().unwrap_or_default().display();
    format!("These calls never leave `{}`, at {file}:{}. Written by rankcert.", site.functions[0], site.line)
}
