//! Is this function a witness?

use super::limits::Limits;
use crate::annotation::{self, Annotated, Confirmation};
use crate::answer::outcome::{Answer, Outcome};
use crate::answer::problem::Problem;
use crate::budget::Budget;
use crate::evidence::Draft;
use crate::flow::graph::{components, is_cycle, successors};
use crate::linear::{Point, Rational, TransitionExt, Var};
use crate::output::explain::{step_variables, values};
use crate::ranking::Loop;
use crate::ranking::verify::{Condition, Counterexample, Functions, Verdict, Verifier};
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Claim, Class, Rule};
use rankcert_readers::error::Error;
use rankcert_readers::formats::loops::{parse_expression, parse_minimum};
use rankcert_readers::shared::source_loops::SourceLoops;
use std::collections::BTreeSet;
use std::time::Instant;

/// The functions that [`verify`] is to judge.
#[derive(Clone, Debug)]
pub struct Candidate {
    rank: Option<String>,
    increasing: Option<String>,
    threshold: Option<String>,
}

impl Candidate {
    /// A ranking function ρ, as an expression such as `x + 1`.
    pub fn new(rank: &str) -> Self {
        Self { rank: Some(rank.into()), ..Self::annotations() }
    }

    /// The `loop variant` and `loop prevariant` annotations of a C program.
    pub fn annotations() -> Self {
        Self { rank: None, increasing: None, threshold: None }
    }

    /// Makes ρ an eventual ranking function with this f, which may be `min(a, b)`.
    #[must_use]
    pub fn increasing(self, expression: &str) -> Self {
        Self { increasing: Some(expression.into()), ..self }
    }

    /// Fixes the threshold k. Otherwise the least one is computed.
    #[must_use]
    pub fn threshold(self, number: &str) -> Self {
        Self { threshold: Some(number.into()), ..self }
    }

    fn resolve(&self, rank: &str, meaning: &annotation::Meaning) -> Result<Functions, Error> {
        if self.threshold.is_some() && self.increasing.is_none() {
            return Err(Error::Unsupported("a threshold needs an increasing function".into()));
        }
        Ok(Functions {
            rank: parse_expression(rank, meaning)?,
            increasing: self.increasing.as_ref().map_or(Ok(Vec::new()), |text| parse_minimum(text, meaning))?,
            threshold: self.threshold_value()?,
        })
    }

    fn threshold_value(&self) -> Result<Option<Rational>, Error> {
        self.threshold.as_ref().map(|text| parse_expression(text, &|_| None).map(|it| it.constant)).transpose()
    }
}

/// Decides whether functions prove a loop: [`Answer::Valid`], [`Answer::Invalid`] or [`Answer::Maybe`].
///
/// ```
/// use rankcert::{Answer, Candidate, Problem};
/// use std::time::{Duration, Instant};
///
/// let problem = Problem::parse("while x >= 0 do x' <= x + y, y' <= y - 1")?;
/// let (candidate, deadline) = (Candidate::new("x").increasing("-y"), Instant::now() + Duration::from_secs(10));
/// assert_eq!(rankcert::verify(&problem, &candidate, deadline)?.threshold(), Some("1"));
/// assert_eq!(rankcert::verify(&problem, &candidate.threshold("0"), deadline)?.answer(), Answer::Invalid);
/// # Ok::<(), rankcert::Error>(())
/// ```
pub fn verify(problem: &Problem, candidate: &Candidate, deadline: Instant) -> Result<Outcome, Error> {
    verify_within(problem, candidate, &Limits::default().deadline(deadline))
}

/// [`verify`], within any [`Limits`].
pub fn verify_within(problem: &Problem, candidate: &Candidate, limits: &Limits) -> Result<Outcome, Error> {
    limits.answer(|budget| judge(problem, candidate, budget))
}

fn judge(problem: &Problem, candidate: &Candidate, budget: &Budget) -> Result<Outcome, Error> {
    let rank = match (&problem.input.loops, &candidate.rank) {
        (Some(loops), _) => return judge_annotations(problem, loops, candidate, budget),
        (None, Some(rank)) => rank,
        (None, None) => {
            return Err(Error::Unsupported("give a ranking function with --rank; only C has annotations".into()));
        }
    };
    let candidate = candidate.resolve(rank, &|name| problem.meaning(name))?;
    let core = problem.core();
    let (order, at) = only_loop(problem)?;
    let ids: Vec<usize> = (0..core.transitions.len())
        .filter(|&id| (core.transitions[id].from, core.transitions[id].to) == (order[at], order[at]))
        .collect();
    let paths: Vec<Loop> = ids.iter().map(|&id| Loop::new(core, &core.transitions[id])).collect();
    let threshold = match (Verifier { paths: &paths, integer: core.is_integer(), budget }).verify(&candidate) {
        Err(stop) => return Ok(Outcome::stopped(stop)),
        Ok(Verdict::Valid(threshold)) => threshold,
        Ok(Verdict::Unknown) => {
            return Ok(Outcome::maybe(
                "A rational step violates a condition, and the search for an integer one did not finish.",
            ));
        }
        Ok(Verdict::Invalid(found)) => {
            let transition = &core.transitions[ids[found.path]];
            if !transition.is_plain() {
                return Ok(Outcome::maybe(
                    "A condition fails on the linear facts of a non-linear or approximate transition.",
                ));
            }
            return Ok(invalid(problem, &candidate, None, step_variables(core, &transition.writes).collect(), &found));
        }
    };
    let claim = match (core.single_loop(), candidate.increasing.len(), candidate.rank.constant.is_zero()) {
        (Some(_), 0, linear) => Claim::HasFunction(if linear { Class::Linear } else { Class::Affine }),
        (Some(_), 1, linear) => Claim::HasFunction(if linear { Class::EventualLinear } else { Class::EventualAffine }),
        (Some(_), _, true) => Claim::HasFunction(Class::EventualLinearRelaxed),
        _ => Claim::Terminates,
    };
    let trim = |locations: &[usize]| (!locations.is_empty()).then(|| Rule::Trim(locations.to_vec()));
    let rules = [trim(&order[..at]), Some(candidate.rule(order[at], threshold, ids)), trim(&order[at + 1..])];
    let outcome = Outcome::certified(
        problem,
        Draft { claim, rules: rules.into_iter().flatten().collect(), support: None },
        budget,
    )?;
    Ok(if outcome.certificate.is_some() { Outcome { answer: Answer::Valid, ..outcome } } else { outcome })
}

fn judge_annotations(
    problem: &Problem,
    loops: &SourceLoops,
    given: &Candidate,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let annotated = match &given.rank {
        Some(rank) => annotation::from_caller(loops, |meaning| given.resolve(rank, meaning))?,
        None if given.increasing.is_some() => {
            return Err(Error::Unsupported("an increasing function needs a ranking function".into()));
        }
        None => annotation::from_source(loops, given.threshold_value()?.as_ref())?,
    };
    let (draft, thresholds) = match annotation::confirm(problem.core(), &annotated, budget) {
        Err(stop) => return Ok(Outcome::stopped(stop)),
        Ok(Confirmation::Unconfirmed(at)) => return Ok(refute(problem, &annotated[at], budget)),
        Ok(Confirmation::Proved { claim, steps, thresholds }) => {
            (Draft { claim, rules: steps, support: None }, thresholds)
        }
    };
    let mut outcome = Outcome::certified(problem, draft, budget)?;
    if outcome.certificate.is_some() {
        let holds = annotated.iter().zip(&thresholds).map(|(it, k)| {
            let with = k.as_ref().map(|k| format!(", with k = {k}")).unwrap_or_default();
            format!("The annotation of the loop at line {} holds{with}.", it.line)
        });
        let unchecked =
            loops.uncalled.iter().map(|line| format!("The loop at line {line} is never reached, and was not checked."));
        outcome.notes.push(holds.chain(unchecked).collect::<Vec<_>>().join("\n"));
        if let [Some(only)] = &thresholds[..] {
            outcome.threshold = Some(only.to_string());
        }
    }
    Ok(outcome)
}

/// INVALID needs a real run that breaks the annotation.
fn refute(problem: &Problem, annotated: &Annotated, budget: &Budget) -> Outcome {
    let line = annotated.line;
    let found = match annotation::refute(problem.core(), annotated, budget) {
        Err(stop) => return Outcome::stopped(stop),
        Ok(Some(found)) => found,
        Ok(None) => {
            return Outcome::maybe(format!(
                "The annotation of the loop at line {line} does not follow from the invariants that were found, or a loop inside it \
                 was not shown to end. No run that breaks it was found either."
            ));
        }
    };
    let variables = BTreeSet::from_iter(found.iteration.0.keys().copied()).into_iter().collect();
    let counterexample = Counterexample { path: 0, condition: found.condition, step: found.iteration, direction: None };
    let beyond = if found.unbounded { " Runs reach such iterations with f above every threshold." } else { "" };
    let parts: Vec<_> = annotated.tuple().map(|part| Names::of(problem.core()).form(part)).collect();
    let tuple = (parts.len() > 1).then(|| format!("({}) does not fall lexicographically", parts.join(", ")));
    invalid(problem, &annotated.functions, tuple, variables, &counterexample).with_note(format!(
        "That is an iteration of the loop at line {line}, which a run of the program reaches.{beyond}"
    ))
}

/// The locations in topological order, and the position of the one whose own transitions are the only cycles.
fn only_loop(problem: &Problem) -> Result<(Vec<usize>, usize), Error> {
    let core = problem.core();
    let successors = successors(core);
    let order = components(&Vec::from_iter(0..core.locations.len()), &successors);
    let cyclic: Vec<usize> = (0..order.len()).filter(|&at| is_cycle(&order[at], &successors(order[at][0]))).collect();
    match cyclic[..] {
        [at] if order[at].len() == 1 => Ok((order.concat(), at)),
        _ => Err(Error::Unsupported(
            "one function can be verified for one loop at one location; use `prove` for this problem".into(),
        )),
    }
}

pub(super) fn describe(problem: &Problem, writes: &[u32], step: &Point) -> String {
    values(problem.core(), step, step_variables(problem.core(), writes))
}

/// INVALID, shown by the values of these variables. `fault` replaces the words for the condition.
fn invalid(
    problem: &Problem,
    candidate: &Functions,
    fault: Option<String>,
    variables: Vec<Var>,
    found: &Counterexample,
) -> Outcome {
    let names = Names::of(problem.core());
    let (rank, f) = (names.form(&candidate.rank), names.minimum(&candidate.increasing));
    let mut text = fault.unwrap_or_else(|| match found.condition {
        Condition::Increase => format!("f = {f} is not increasing: it rises by less than 1"),
        Condition::Decrease => format!("ρ = {rank} falls by less than 1"),
        Condition::Positivity => format!("ρ = {rank} is negative"),
    });
    text.extend(
        candidate
            .threshold
            .as_ref()
            .filter(|_| found.condition != Condition::Increase)
            .map(|k| format!(", although f = {f} is at least {k},")),
    );
    let shown = |point: &Point| values(problem.core(), point, variables.iter().copied());
    text += &format!(" in the step\n  {}", shown(&found.step));
    text.extend(found.direction.iter().map(|direction| {
        format!("\nand in each step that adds a multiple of the direction\n  {}\nalong which f = {f} grows, so every threshold fails.", shown(direction))
    }));
    let pairs = |point: &Point| variables.iter().map(|&var| (names.var(var), point.get(var).to_string())).collect();
    let (counterexample, direction) = (pairs(&found.step), found.direction.as_ref().map(pairs).unwrap_or_default());
    Outcome { counterexample, direction, ..Outcome::new(Answer::Invalid) }.with_note(text)
}
