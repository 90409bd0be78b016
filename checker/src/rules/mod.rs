//! What each claim and each rule demands. Nothing here reads evidence: obligations go to a [`Judge`].

mod chain;
mod countdown;
pub(crate) mod fuel;
mod invariant;
mod lasting;
mod no_function;
mod rank;
mod recurrent_set;
mod simplify;
pub(crate) mod summary;

// The rules share these.
use crate::certificate::*;
use crate::claim::{Bound, Claim, Class};
use crate::error::{Checked, Error, Fault, ensure, item};
use crate::limits::WORK_PER_OPERATION;
use crate::linear::{Form, Relation, Row, Var};
use crate::meter::Meter;
use crate::obligation::{Goals, Judge, Obligations, Origin, Subject};
use crate::problem::{Problem, Return, Scope, Transition};
use crate::program::{Edge, Location, Program, after};
use crate::rational::Rational;
use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU32;

/// Checks the side conditions of the whole proof and hands every obligation to the judge.
pub fn replay(certificate: &Certificate, judge: &mut dyn Judge) -> Result<(), Error> {
    let Certificate { problem, claim, proof, .. } = certificate;
    let whole = |fault: Fault| fault.at(None);
    let meter = &mut Meter::default();
    match (claim, &proof[..]) {
        (Claim::RunsForEver, [Step { rule: Rule::RecurrentSet(set), .. }]) => {
            return run_step(0, judge, |judge| recurrent_set::check(problem, set, judge, meter));
        }
        (Claim::HasNoFunction(class), [Step { rule: Rule::NoFunction(obstruction), .. }]) => {
            return run_step(0, judge, |_| no_function::check(problem, *class, obstruction, meter));
        }
        (Claim::HasFunction(class), [step]) if problem.single_loop().is_some() && belongs(&step.rule, *class) => {}
        (Claim::Terminates | Claim::Leaves(_), _) => {}
        (Claim::Bounded(bounds), _) if parts(proof).count() == bounds.len() => {
            let mut first = 0;
            for (bound, steps) in bounds.iter().zip(parts(proof)) {
                let (fuelled, claim) = fuel::with_fuel(problem, bound, meter).map_err(whole)?;
                retire_all(&fuelled, &claim, (first, steps), judge, meter)?;
                first += steps.len() + 1;
            }
            return Ok(());
        }
        _ => return Err(whole(Fault::Wrong("the proof does not have the form that this claim needs".into()))),
    }
    retire_all(problem, claim, (0, proof), judge, meter)
}

/// The steps for each bound.
pub fn parts(proof: &[Step]) -> impl Iterator<Item = &[Step]> {
    proof.split(|step| matches!(step.rule, Rule::NextBound) && step.evidence.is_empty())
}

/// Takes the steps of a proof of termination, which are numbered from `first`.
fn retire_all(
    problem: &Problem,
    claim: &Claim,
    (first, steps): (usize, &[Step]),
    judge: &mut dyn Judge,
    meter: &mut Meter,
) -> Result<(), Error> {
    let whole = |fault: Fault| fault.at(None);
    let mut program = Program::new(problem, claim, meter).map_err(whole)?;
    for (index, step) in (first..).zip(steps) {
        run_step(index, judge, |judge| apply(problem, &mut program, &step.rule, judge, meter))?;
    }
    let open = (0..program.edges.len()).find(|&id| program.is_live(id));
    open.map_or(Ok(()), |id| Err(whole(Fault::Wrong(format!("the proof ends while transition {id} is live")))))
}

fn run_step(index: usize, judge: &mut dyn Judge, step: impl FnOnce(&mut dyn Judge) -> Checked) -> Result<(), Error> {
    judge.begin(index);
    step(judge).and_then(|()| judge.end()).map_err(|fault| fault.at(Some(index)))
}

/// Applies one step of a proof of termination.
pub fn apply(
    problem: &Problem,
    program: &mut Program,
    rule: &Rule,
    judge: &mut dyn Judge,
    meter: &mut Meter,
) -> Checked {
    match rule {
        Rule::Trim(locations) => locations.iter().try_for_each(|&location| simplify::trim(program, location, meter)),
        Rule::Drop(id) => simplify::drop(program, *id, judge, meter),
        Rule::Weaken { transitions, rows } => simplify::weaken(program, transitions, rows, judge, meter),
        Rule::Split { transition, on } => simplify::split(program, *transition, on, meter),
        Rule::Chain(id) => chain::chain(program, *id, meter),
        Rule::Invariant(step) => invariant::refine(program, step, judge, meter),
        Rule::Summary(step) => summary::check(problem, program, step, judge, meter),
        Rule::Lasting(step) => lasting::check(program, step, judge, meter),
        Rule::Rank(step) => rank::multiphase(program, step, judge, meter),
        Rule::Eventual(function) => rank::eventual(program, function, judge, meter),
        Rule::Countdown(step) => countdown::check(program, step, judge, meter),
        Rule::RecurrentSet(_) | Rule::NoFunction(_) | Rule::NextBound => {
            ensure(false, || "this rule proves no termination".into())
        }
    }
}

/// Whether the step's function is of the class.
fn belongs(rule: &Rule, class: Class) -> bool {
    match rule {
        Rule::Rank(step) => step.functions.iter().all(|function| match (class, &function.phases[..]) {
            _ if !step.rates.is_empty() => false,
            (Class::Linear, [rank]) => rank.constant.is_zero(),
            (Class::Affine, [_]) => true,
            (Class::Multiphase(depth), phases) => phases.len() <= depth,
            _ => false,
        }),
        Rule::Eventual(function) => match class {
            Class::EventualLinear => function.increasing.len() == 1 && function.rank.constant.is_zero(),
            Class::EventualLinearRelaxed => function.increasing.len() <= 2 && function.rank.constant.is_zero(),
            Class::EventualAffine => function.increasing.len() == 1,
            _ => false,
        },
        _ => false,
    }
}
