//! Decides each class of functions for a loop, and finds the simplest class that proves it.

use super::Loop;
use super::eventual::{self, Case, Found, Shape};
use super::multiphase::{self, Deepening, Multiphase};
use super::verify::{Functions, Verdict, Verifier};
use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Rational};
use crate::schedule::{DEEPENING_WORK, FULL_EFFORT_DEPTH, LEAST_THRESHOLD_WORK, MAX_PROVE_DEPTH, POLISHING_WORK};
use rankcert_check::internals::{Class, Eventual, Function, Obstruction, Ranking, Rule};

/// A loop with more rows is cut down to those that its proof needs before anything else is done with it.
const LARGE_ROWS: usize = 40;

/// A function of a loop, as the one step of a proof.
pub struct Witness {
    pub rule: Rule,
    pub case: Option<Case>,
    /// The rows of the loop that the proof needs, if they are known.
    pub support: Option<Vec<usize>>,
}

pub enum Decision {
    Found(Witness),
    /// With the obstruction, if the enclosing multiphase class is empty too.
    None(Option<Obstruction>),
}

fn ranked(phases: Vec<Form>) -> Rule {
    Rule::Rank(Ranking { functions: vec![Function { location: 0, phases }], falls: vec![0], rates: Vec::new() })
}

/// Completes ρ and f with the least threshold.
fn with_threshold(path: &Loop, found: Found, budget: &Budget) -> Search<Witness> {
    let verifier = Verifier { paths: std::slice::from_ref(path), integer: false, budget };
    let functions = Functions { rank: found.rank, increasing: found.increasing, threshold: None };
    let Verdict::Valid(threshold) = verifier.verify(&functions)? else {
        return Err(budget.bug("an eventual function that was found has no threshold"));
    };
    let function = Eventual { location: 0, rank: functions.rank, increasing: functions.increasing, threshold };
    Ok(Witness { rule: Rule::Eventual(function.into()), case: Some(found.case), support: None })
}

/// `given` is an increasing function of the loop, for Algorithm 1.
pub fn decide(path: &Loop, class: Class, given: Option<&Form>, budget: &Budget) -> Search<Decision> {
    // Every class lies within a multiphase class, for which one linear program gives either witness.
    let (phases, support) = match multiphase::search(path, class.depth(), budget)? {
        Multiphase::Found { phases, support } => (phases, support),
        Multiphase::Impossible(obstruction) => return Ok(Decision::None(Some(obstruction))),
    };
    let witness = match (class, given) {
        (Class::Affine | Class::Multiphase(_), _) => {
            let simpler = match phases.len() == 1 && path.rows.len() <= LARGE_ROWS {
                true => budget.share(POLISHING_WORK, || plain(path, true, budget))?.flatten(),
                false => None,
            };
            simpler.or(Some(Witness { rule: ranked(phases), case: None, support: Some(support) }))
        }
        (Class::Linear, _) => plain(path, false, budget)?,
        (Class::EventualAffine, None) if path.rows.len() > LARGE_ROWS => {
            Some(from_phases(path, &phases, support, budget)?)
        }
        _ => {
            let shape =
                Shape { affine: class == Class::EventualAffine, relaxed: class == Class::EventualLinearRelaxed, given };
            eventually(path, shape, budget)?
        }
    };
    Ok(witness.map_or(Decision::None(None), Decision::Found))
}

fn plain(path: &Loop, affine: bool, budget: &Budget) -> Search<Option<Witness>> {
    let rank =
        if path.is_empty(budget)? { Some(Form::default()) } else { eventual::ranking_function(path, affine, budget)? };
    Ok(rank.map(|rank| Witness { rule: ranked(vec![rank]), case: None, support: None }))
}

fn eventually(path: &Loop, shape: Shape, budget: &Budget) -> Search<Option<Witness>> {
    let found = match path.is_empty(budget)? {
        true => Some(Found {
            case: Case::Phi11,
            rank: Form::default(),
            increasing: vec![shape.given.cloned().unwrap_or_default()],
        }),
        false => eventual::search(path, shape, budget)?,
    };
    found.map(|found| with_threshold(path, found, budget)).transpose()
}

/// One or two phases as an eventual affine function: ρ is the last, and the first is k - f.
fn from_phases(path: &Loop, phases: &[Form], support: Vec<usize>, budget: &Budget) -> Search<Witness> {
    let (rank, f) = (phases[phases.len() - 1].clone(), -&phases[0].direction());
    let case = if phases.len() == 1 { Case::Phi11 } else { Case::Phi21 };
    let found = || Found { case, rank: rank.clone(), increasing: vec![f.clone()] };
    if let Some(least) = budget.share(LEAST_THRESHOLD_WORK, || with_threshold(path, found(), budget))? {
        return Ok(least);
    }
    let threshold = if phases.len() == 1 { Rational::ZERO } else { phases[0].constant.clone() };
    let rule = Rule::Eventual(Eventual { location: 0, rank, increasing: vec![f], threshold }.into());
    Ok(Witness { rule, case: Some(case), support: Some(support) })
}

/// A function of the simplest class that has one, or else the depth up to which there is none.
pub fn simplest(path: &Loop, budget: &Budget) -> Search<Result<Witness, usize>> {
    let mut deepening = Deepening::new(path, MAX_PROVE_DEPTH)?;
    let Multiphase::Found { phases, support } = (match deepening.search(FULL_EFFORT_DEPTH, budget)? {
        Multiphase::Impossible(_) => {
            match budget.share(DEEPENING_WORK, || deepening.exact(MAX_PROVE_DEPTH, budget))? {
                Some(deeper) => deeper,
                None => return Ok(Err(FULL_EFFORT_DEPTH)),
            }
        }
        found => found,
    }) else {
        return Ok(Err(MAX_PROVE_DEPTH));
    };
    let restricted = (path.rows.len() > LARGE_ROWS).then(|| path.restricted(&support));
    let small = restricted.as_ref().unwrap_or(path);
    let simpler = budget.share(POLISHING_WORK, || {
        for affine in [false, true] {
            let witness = match phases.len() {
                1 => plain(small, affine, budget)?,
                2 => eventually(small, Shape { affine, relaxed: false, given: None }, budget)?,
                _ => None,
            };
            if witness.is_some() {
                return Ok(witness);
            }
        }
        Ok(None)
    })?;
    Ok(Ok(match simpler.flatten() {
        Some(witness) => Witness { support: restricted.map(|_| support), ..witness },
        None if phases.len() == 2 => from_phases(path, &phases, support, budget)?,
        None => Witness { rule: ranked(phases), case: None, support: Some(support) },
    }))
}
