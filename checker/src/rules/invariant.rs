//! The rule `invariant`: replaces each listed location by its cases.
//!
//! One case makes a plain invariant, several refine the control flow, and none makes the location unreachable.
//! By induction on its length, each run from the entry is a run of the new program that is in a case only
//! where the rows of that case hold.

use crate::certificate::Cases;
use crate::error::{Fault, ensure, item};
use crate::linear::Row;
use crate::obligation::{Goals, Judge, Origin};
use crate::problem::Scope;
use crate::program::{Location, Program};
use std::collections::{BTreeMap, BTreeSet};

/// A case as a location of the new program.
struct Case<'a> {
    location: usize,
    rows: Vec<(&'a Row, Origin)>,
}

/// The transitions that enter or leave a listed location, in ascending order.
fn crossings(program: &mut Program, listed: impl Iterator<Item = usize>) -> Result<BTreeSet<usize>, Fault> {
    let mut edges = BTreeSet::new();
    for id in listed {
        let location = program.location(id)?;
        edges.extend(location.incoming.union(&location.outgoing));
    }
    Ok(edges)
}

/// `targets` has an entry for each crossing and each case of its source: the case that it leads to, or none if
/// it is infeasible from there. A location that is not listed has one case, without rows.
pub fn refine(
    program: &mut Program,
    listed: &[Cases],
    targets: &[Option<usize>],
    judge: &mut dyn Judge,
) -> Result<(), Fault> {
    let crossings = crossings(program, listed.iter().map(|cases| cases.location))?;
    let mut cases = BTreeMap::new();
    for entry in listed {
        let fresh = cases.insert(entry.location, add_cases(program, entry)?).is_none();
        ensure(fresh, || format!("location {} is listed twice", entry.location))?;
    }
    let mut targets = targets.iter();
    for id in crossings {
        let edge = program.remove(id)?;
        for location in [edge.from, edge.to] {
            cases.entry(location).or_insert_with(|| vec![Case { location, rows: Vec::new() }]);
        }
        for source in &cases[&edge.from] {
            let target = targets.next().ok_or_else(|| Fault::Wrong(format!("transition {id} lacks a target")))?;
            let mut copy = edge.clone();
            source.rows.iter().for_each(|&(row, origin)| copy.assume(row.clone(), origin));
            copy.rows.iter().try_for_each(|row| program.meter.pass(&row.form))?;
            program.meter.compute(copy.writes.len() / 4, 1)?;
            let Some(target) = target else {
                judge.decide(copy.obligations(id, program.variables, Goals::contradiction()), &mut program.meter)?;
                continue;
            };
            let target = item(&cases[&edge.to], *target, "case")?;
            let mut goals = Goals::default();
            for &(row, origin) in &target.rows {
                program.meter.pass(&row.form)?;
                goals.add("invariant", row.renamed(|var| edge.after(var)), origin);
            }
            judge.decide(copy.obligations(id, program.variables, goals), &mut program.meter)?;
            (copy.from, copy.to) = (source.location, target.location);
            program.insert(copy)?;
        }
    }
    ensure(targets.next().is_none(), || "there are more targets than transitions".into())
}

/// The first case keeps the location's number.
fn add_cases<'a>(program: &mut Program, entry: &'a Cases) -> Result<Vec<Case<'a>>, Fault> {
    let mut cases = Vec::new();
    for rows in &entry.cases {
        rows.iter().try_for_each(|row| Scope::state(program.variables).admit(&row.form))?;
        let mut location = entry.location;
        if !cases.is_empty() {
            program.meter.build(8)?;
            location = program.locations.len();
            program.locations.push(Location { base: program.locations[entry.location].base, ..Location::default() });
        }
        cases.push(Case { location, rows: rows.iter().map(|row| (row, program.fresh_origin())).collect() });
    }
    Ok(cases)
}
