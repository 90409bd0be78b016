//! The rules `trim`, `drop`, `weaken` and `split`. Each keeps every infinite run.

use super::*;

/// No infinite run passes a location without a way in or a way out, and none passes infinitely often one
/// without a live way in.
pub fn trim(program: &mut Program, id: usize, meter: &mut Meter) -> Checked {
    let location = program.location(id, meter)?;
    if location.incoming.is_empty() || location.outgoing.is_empty() {
        return location.incoming.union(&location.outgoing).try_for_each(|&edge| program.remove(edge).map(|_| ()));
    }
    let entered = location.incoming.iter().any(|&edge| program.is_live(edge));
    ensure(!entered, || format!("a live transition enters location {id}"))?;
    location.outgoing.iter().for_each(|&edge| program.retire(edge));
    Ok(())
}

/// No run takes a transition whose rows contradict each other.
pub fn drop(program: &mut Program, id: usize, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    let edge = program.remove(id)?;
    edge.obligations(id, program.variables, Goals::contradiction()).raise(judge, meter)
}

/// Common consequences of parallel transitions allow at least the steps of each.
pub fn weaken(program: &mut Program, ids: &[usize], rows: &[Row], judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    let edges = ids.iter().map(|&id| program.remove(id)).collect::<Result<Vec<_>, _>>()?;
    let Edge { from, to, .. } = *edges.first().ok_or_else(|| Fault::Wrong("no transition is named".into()))?;
    ensure(edges.iter().all(|edge| (edge.from, edge.to) == (from, to)), || "the transitions are not parallel".into())?;
    let writes: BTreeSet<u32> = edges.iter().flat_map(|edge| edge.writes.iter().copied()).collect();
    let temporaries = edges.iter().map(|edge| edge.temporaries).max().unwrap_or(0);
    let live = edges.iter().any(|edge| edge.live);
    let mut merged = Edge { from, to, live, writes: writes.into_iter().collect(), temporaries, ..Edge::default() };
    for row in rows {
        merged.scope(program.variables).admit(&row.form)?;
        merged.assume(row.clone(), program.fresh_origin());
    }
    for (&id, mut edge) in ids.iter().zip(edges) {
        edge.temporaries = temporaries;
        let mut goals = Goals::default();
        for (row, origin) in rows.iter().zip(&merged.origins) {
            let own = |var| if let Var::Next(index) = var { edge.after(Var::Now(index)) } else { var };
            goals.add("consequence", meter.rename_row(row, own)?, *origin, meter)?;
        }
        edge.obligations(id, program.variables, goals).raise(judge, meter)?;
    }
    program.insert(merged, meter)
}

/// Each step satisfies the row or its complement.
pub fn split(program: &mut Program, id: usize, on: &Row, meter: &mut Meter) -> Checked {
    let edge = program.remove(id)?;
    edge.scope(program.variables).admit(&on.form)?;
    let complement = meter.complement(on, "a split")?;
    [on.clone(), complement].into_iter().try_for_each(|row| {
        let mut half = edge.copy(meter)?;
        half.assume(row, None);
        program.insert(half, meter)
    })
}
