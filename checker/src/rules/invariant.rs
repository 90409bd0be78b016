//! The rule `invariant`: replaces each listed location by its cases.
//!
//! One case makes a plain invariant, several refine the control flow, and none makes the location unreachable.
//! By induction on its length, each run from the entry is a run of the new program that is in a case only
//! where the rows of that case hold.

use super::*;

/// A case as a location of the new program.
struct Case<'a> {
    location: usize,
    rows: Vec<(&'a Row, Origin)>,
}

/// The transitions that enter or leave a listed location, in ascending order.
fn crossings(program: &Program, listed: &[Cases], meter: &mut Meter) -> Checked<BTreeSet<usize>> {
    let mut edges = BTreeSet::new();
    for cases in listed {
        let location = program.location(cases.location, meter)?;
        edges.extend(location.incoming.union(&location.outgoing));
    }
    Ok(edges)
}

/// `targets` has an entry for each crossing and each case of its source: the case that it leads to, or none if
/// it is infeasible from there. A location that is not listed has one case, without rows.
pub fn refine(program: &mut Program, step: &Division, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    let Division { locations: listed, targets } = step;
    let crossings = crossings(program, listed, meter)?;
    let mut cases = BTreeMap::new();
    for entry in listed {
        let fresh = cases.insert(entry.location, add_cases(program, entry, meter)?).is_none();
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
            let mut copy = edge.copy(meter)?;
            for &(row, origin) in &source.rows {
                copy.assume(meter.copy(row)?, origin);
            }
            let Some(target) = target else {
                copy.obligations(id, program.variables, Goals::contradiction()).raise(judge, meter)?;
                continue;
            };
            let target = item(&cases[&edge.to], *target, "case")?;
            let mut goals = Goals::default();
            for &(row, origin) in &target.rows {
                goals.add("invariant", meter.rename_row(row, |var| edge.after(var))?, origin, meter)?;
            }
            copy.obligations(id, program.variables, goals).raise(judge, meter)?;
            (copy.from, copy.to) = (source.location, target.location);
            program.insert(copy, meter)?;
        }
    }
    ensure(targets.next().is_none(), || "there are more targets than transitions".into())
}

/// The first case keeps the location's number.
fn add_cases<'a>(program: &mut Program, entry: &'a Cases, meter: &mut Meter) -> Checked<Vec<Case<'a>>> {
    let mut cases = Vec::new();
    for rows in &entry.cases {
        rows.iter().try_for_each(|row| Scope::state(program.variables).admit(&row.form))?;
        let mut location = entry.location;
        if !cases.is_empty() {
            meter.build(8)?;
            location = program.locations.len();
            program.locations.push(Location { base: program.locations[entry.location].base, ..Location::default() });
        }
        cases.push(Case { location, rows: rows.iter().map(|row| (row, program.fresh_origin())).collect() });
    }
    Ok(cases)
}
