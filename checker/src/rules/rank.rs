//! The rules `rank` and `eventual`, which show that transitions are taken only finitely often.

use crate::certificate::{Eventual, Function};
use crate::error::{Fault, ensure};
use crate::linear::{Form, Row};
use crate::obligation::{Goals, Judge};
use crate::problem::Scope;
use crate::program::Program;
use std::collections::{BTreeMap, BTreeSet};

/// The live transitions within a set of locations that no live transition enters. A run that leaves such a set
/// cannot come back, so the transitions that leave it are retired.
fn enclose(program: &mut Program, set: &BTreeSet<usize>) -> Result<BTreeSet<usize>, Fault> {
    let mut inner = BTreeSet::new();
    for &id in set {
        let location = program.location(id)?;
        for edge in location.incoming.into_iter().filter(|&edge| program.is_live(edge)) {
            let within = set.contains(&program.edge(edge)?.from);
            ensure(within, || format!("the live transition {edge} enters location {id} from outside"))?;
            inner.insert(edge);
        }
        for edge in location.outgoing {
            if !set.contains(&program.edge(edge)?.to) {
                program.retire(edge);
            }
        }
    }
    Ok(inner)
}

/// No transition raises a phase, except that one in `falls` may raise it by less than the phase before it.
/// If those were taken infinitely often, each phase in turn would tend to minus infinity, and the last cannot.
pub fn nested(
    program: &mut Program,
    functions: &[Function],
    falls: &[usize],
    judge: &mut dyn Judge,
) -> Result<(), Fault> {
    let depth = functions.first().map_or(0, |function| function.phases.len());
    ensure(depth > 0, || "a function needs a phase".into())?;
    let mut phases = BTreeMap::new();
    for Function { location, phases: forms } in functions {
        ensure(forms.len() == depth, || "the functions differ in their number of phases".into())?;
        forms.iter().try_for_each(|form| Scope::state(program.variables).admit(form))?;
        ensure(phases.insert(*location, forms).is_none(), || format!("location {location} is listed twice"))?;
    }
    let inner = enclose(program, &phases.keys().copied().collect())?;
    let falls: BTreeSet<usize> = falls.iter().copied().collect();
    ensure(falls.is_subset(&inner), || "`falls` names a transition that is not live between these locations".into())?;
    let mut meter = program.meter.clone();
    for &id in &inner {
        let edge = program.edge(id)?;
        let (source, target) = (phases[&edge.from], phases[&edge.to]);
        source.iter().chain(target).try_for_each(|form| meter.pass(form))?;
        let mut goals = Goals::default();
        for phase in 0..depth {
            let fall = edge.fall(&source[phase], &target[phase]);
            match (falls.contains(&id), phase) {
                (false, _) => goals.non_negative("no increase of ρ", fall),
                (true, 0) => goals.non_negative("decrease of ρ", fall.plus(-1)),
                (true, _) => goals.non_negative("decrease of a later phase", (&fall + &source[phase - 1]).plus(-1)),
            }
        }
        if falls.contains(&id) {
            goals.non_negative("lower bound of ρ", source[depth - 1].clone());
        }
        judge.decide(edge.obligations(id, program.variables, goals), &mut meter)?;
    }
    program.meter = meter;
    falls.into_iter().for_each(|id| program.retire(id));
    Ok(())
}

/// In a run that stays at the location, f passes k for good, and from then on ρ is a ranking function.
pub fn eventual(program: &mut Program, function: &Eventual, judge: &mut dyn Judge) -> Result<(), Fault> {
    let Eventual { location, rank, increasing, threshold } = function;
    let forms = || increasing.iter().chain([rank]);
    forms().try_for_each(|form| Scope::state(program.variables).admit(form))?;
    ensure(!increasing.is_empty(), || "the increasing function is missing".into())?;
    for id in enclose(program, &BTreeSet::from([*location]))? {
        let mut edge = program.edge(id)?.clone();
        forms().chain(edge.rows.iter().map(|row| &row.form)).try_for_each(|form| program.meter.pass(form))?;
        let mut rising = Goals::default();
        increasing.iter().for_each(|f| rising.non_negative("increase of f", (-&edge.fall(f, f)).plus(-1)));
        judge.decide(edge.obligations(id, program.variables, rising), &mut program.meter)?;

        increasing.iter().for_each(|f| edge.assume(Row::weak(f - &Form::from(threshold.clone())), None));
        let mut ranking = Goals::default();
        ranking.non_negative("decrease of ρ", edge.fall(rank, rank).plus(-1));
        ranking.non_negative("lower bound of ρ", rank.clone());
        judge.decide(edge.obligations(id, program.variables, ranking), &mut program.meter)?;
        program.retire(id);
    }
    Ok(())
}
