//! `loop variant` and `loop prevariant` in C: checking the user's, and proposing our own.

use super::outcome::{Annotation, Outcome};
use super::problem::Problem;
use super::verify::{Candidate, invalid};
use crate::budget::Budget;
use crate::error::Error;
use crate::input::Loops;
use crate::linear::{Form, FormExt, state_variables};
use crate::output::certify::Draft;
use crate::ranking::verify::Counterexample;
use crate::recurrence::violation;
use crate::termination::variant::{self, Annotated};
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Certificate, Rule};
use std::collections::{BTreeMap, BTreeSet};

/// The work for confirming proposals, besides some for each transition, and how many may fail before none is made.
const PROPOSAL_WORK: u64 = 3_000_000;
const WORK_PER_TRANSITION: u64 = 5_000;
const MAX_FAILED_PROPOSALS: usize = 6;

/// The variant and prevariant of an annotation. Other clauses, such as `loop invariant`, are passed over.
fn clauses(text: &str, line: u32) -> Result<Option<Candidate>, Error> {
    let fault = |what: &str| Err(Error::Unsupported(format!("the annotation of the loop at line {line} has {what}")));
    let mut candidate = Candidate::annotations();
    for clause in text.split(';').filter_map(|clause| clause.trim_start().strip_prefix("loop")).map(str::trim) {
        let (keyword, expression) = clause.split_at(clause.find(|c: char| !c.is_alphabetic()).unwrap_or(clause.len()));
        let slot = match keyword {
            "variant" => &mut candidate.rank,
            "prevariant" => &mut candidate.increasing,
            "invariant" | "assigns" | "allocates" | "frees" => continue,
            _ => return fault(&format!("the unknown clause `loop {keyword}`")),
        };
        if slot.replace(expression.into()).is_some() {
            return fault(&format!("`loop {keyword}` twice"));
        }
    }
    match (&candidate.rank, &candidate.increasing) {
        (None, Some(_)) => fault("a prevariant but no variant"),
        (rank, _) => Ok(rank.is_some().then(|| candidate.clone())),
    }
}

/// The copies of the loops that have a candidate, which is given by the loop's offset, each with its line.
fn resolve(loops: &Loops, candidates: &BTreeMap<usize, Candidate>) -> Result<(Vec<Annotated>, Vec<usize>), Error> {
    let (mut annotated, mut indices) = (Vec::new(), Vec::new());
    for (index, copy) in loops.list.iter().enumerate() {
        let Some(given @ Candidate { rank: Some(rank), .. }) = candidates.get(&copy.offset) else { continue };
        let candidate = given.resolve(rank, &|name| loops.meaning(index, name)).map_err(|error| match error {
            Error::Input(error) => {
                Error::Unsupported(format!("in the functions for the loop at line {}: {}", copy.line, error.message()))
            }
            other => other,
        })?;
        if let Some(head) = copy.head {
            annotated.push(Annotated { head, body: copy.body.clone(), candidate });
            indices.push(index);
        }
    }
    Ok((annotated, indices))
}

fn candidates(loops: &Loops, given: &Candidate) -> Result<BTreeMap<usize, Candidate>, Error> {
    let refuse = |reason: String| Err(Error::Unsupported(reason));
    let mut candidates = BTreeMap::new();
    for copy in &loops.list {
        let own = match (&given.rank, &copy.annotation) {
            (Some(_), _) => Some(given.clone()),
            (None, Some(text)) => {
                clauses(text, copy.line)?.map(|it| Candidate { threshold: given.threshold.clone(), ..it })
            }
            (None, None) => None,
        };
        candidates.extend(own.map(|own| (copy.offset, own)));
    }
    match (&given.rank, candidates.len(), loops.misplaced.first()) {
        (Some(_), 1, _) => Ok(candidates),
        (Some(_), count, _) => {
            refuse(format!("the program has {count} loops; put /*@ loop variant ...; */ before those to verify"))
        }
        (None, ..) if given.increasing.is_some() => refuse("an increasing function needs a ranking function".into()),
        (None, _, Some(line)) => refuse(format!("the annotation before line {line} does not stand before a loop")),
        (None, 0, _) => refuse("no loop that `main` reaches has an annotation /*@ loop variant ...; */".into()),
        _ => Ok(candidates),
    }
}

pub fn verify(problem: &Problem, loops: &Loops, given: &Candidate, budget: &Budget) -> Result<Outcome, Error> {
    let (annotated, indices) = resolve(loops, &candidates(loops, given)?)?;
    let (draft, thresholds) = match variant::prove(problem.core(), &annotated, budget) {
        Err(stop) => return Ok(Outcome::stopped(stop)),
        Ok(variant::Outcome::Proved { claim, steps, thresholds }) => {
            (Draft { claim, rules: steps, support: None }, thresholds)
        }
        Ok(variant::Outcome::Open(at)) => {
            return Ok(refute(problem, &annotated[at], loops.list[indices[at]].line, budget));
        }
    };
    let mut outcome = Outcome::certified(problem, draft, budget)?;
    if outcome.certificate.is_some() {
        let line = |(index, k): (&usize, &Option<_>)| {
            format!(
                "The annotation of the loop at line {} holds{}.",
                loops.list[*index].line,
                k.as_ref().map(|k| format!(", with k = {k}")).unwrap_or_default()
            )
        };
        outcome.notes.push(indices.iter().zip(&thresholds).map(line).collect::<Vec<_>>().join("\n"));
        if let [Some(only)] = &thresholds[..] {
            outcome.threshold = Some(only.to_string());
        }
    }
    Ok(outcome)
}

/// INVALID needs a real run that breaks the annotation.
fn refute(problem: &Problem, annotated: &Annotated, line: u32, budget: &Budget) -> Outcome {
    let found = match violation::search(problem.core(), annotated, budget) {
        Err(stop) => return Outcome::stopped(stop),
        Ok(Some(found)) => found,
        Ok(None) => {
            return Outcome::maybe(format!(
                "The annotation of the loop at line {line} does not follow from the invariants that were found, or a loop inside it \
                 was not shown to end. No run that breaks it was found either."
            ));
        }
    };
    let variables: BTreeSet<_> = found.iteration.0.keys().copied().collect();
    let counterexample = Counterexample { path: 0, condition: found.condition, step: found.iteration, direction: None };
    let beyond = if found.unbounded { " Runs reach such iterations with f above every threshold." } else { "" };
    invalid(problem, &annotated.candidate, variables.into_iter().collect(), &counterexample).with_note(format!(
        "That is an iteration of the loop at line {line}, which a run of the program reaches.{beyond}"
    ))
}

/// The functions of a proof that `verify` confirms as annotations of their loops.
pub fn propose(problem: &Problem, certificate: &Certificate, budget: &Budget) -> Vec<Annotation> {
    let Some(loops) = &problem.0.loops else { return Vec::new() };
    // The last function at a loop's head is its own; earlier ones belong to the loops around it.
    let mut last: BTreeMap<usize, (&Form, Option<Form>)> = BTreeMap::new();
    for step in &certificate.proof {
        match &step.rule {
            Rule::Eventual(it) => _ = last.insert(it.location, (&it.rank, it.increasing.first().cloned())),
            Rule::Rank { functions, .. } => last.extend(functions.iter().filter_map(|it| match &it.phases[..] {
                [rank] => Some((it.location, (rank, None))),
                [first, rank] => Some((it.location, (rank, Some(-&first.direction())))),
                _ => None,
            })),
            _ => {}
        }
    }
    let variables: Vec<String> = problem.variables().iter().map(|name| Loops::spelling(name).into()).collect();
    let names = Names { variables: &variables, temporaries: &[] };
    let mut candidates = BTreeMap::new();
    for (index, copy) in loops.list.iter().enumerate() {
        let Some((rank, f)) = copy.head.and_then(|head| last.get(&head)) else { continue };
        let mut mentioned = f.iter().chain([*rank]).flat_map(state_variables);
        if mentioned.all(|variable| loops.sees(index, variable, &variables[variable as usize])) {
            let increasing = f.as_ref().map(|f| names.form(f));
            candidates.insert(copy.offset, Candidate { increasing, ..Candidate::new(&names.form(rank)) });
        }
    }
    let work = PROPOSAL_WORK + WORK_PER_TRANSITION * problem.core().transitions.len() as u64;
    for _ in 0..MAX_FAILED_PROPOSALS {
        let Some((annotated, indices)) = resolve(loops, &candidates).ok().filter(|it| !it.0.is_empty()) else { break };
        match budget.share(work, || variant::prove(problem.core(), &annotated, budget)) {
            Ok(Some(variant::Outcome::Open(at))) => _ = candidates.remove(&loops.list[indices[at]].offset),
            Ok(Some(variant::Outcome::Proved { .. })) => {
                let lines: BTreeMap<usize, u32> = loops.list.iter().map(|copy| (copy.offset, copy.line)).collect();
                return candidates
                    .into_iter()
                    .map(|(offset, it)| Annotation { line: lines[&offset], text: spell(it) })
                    .collect();
            }
            _ => break,
        }
    }
    Vec::new()
}

fn spell(Candidate { rank, increasing, .. }: Candidate) -> String {
    let prevariant = increasing.map(|f| format!(" loop prevariant {f};")).unwrap_or_default();
    format!("/*@ loop variant {};{prevariant} */", rank.unwrap_or_default())
}
