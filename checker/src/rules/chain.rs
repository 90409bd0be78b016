//! The rule `chain`: in an infinite run, each transition is followed by one that leaves its target.

use super::*;

/// Replaces a transition by its composition with each transition that can follow it, itself included.
pub fn chain(program: &mut Program, id: usize, meter: &mut Meter) -> Checked {
    for second in program.location(program.edge(id)?.to, meter)?.outgoing {
        let composition = compose(program.edge(id)?, program.edge(second)?, meter)?;
        program.insert(composition, meter)?;
    }
    program.remove(id).map(|_| ())
}

/// The temporaries of the result are those of `first`, those of `second`, and then the value in between of
/// each variable that both write.
fn compose(first: &Edge, second: &Edge, meter: &mut Meter) -> Checked<Edge> {
    let both: Vec<u32> = first.writes.iter().copied().filter(|var| second.writes.binary_search(var).is_ok()).collect();
    let count = u64::from(first.temporaries) + u64::from(second.temporaries) + both.len() as u64;
    let temporaries = u32::try_from(count).map_err(|_| Fault::Limit("the number of temporaries"))?;
    let between = |index: u32| match both.binary_search(&index) {
        Ok(at) => Var::Temp(first.temporaries + second.temporaries + at as u32),
        Err(_) => first.after(Var::Now(index)),
    };
    let in_first = |var| if let Var::Next(index) = var { between(index) } else { var };
    let in_second = |var| match var {
        Var::Now(index) => between(index),
        Var::Temp(index) => Var::Temp(first.temporaries + index),
        next => next,
    };
    let mut rows = Vec::with_capacity(first.rows.len() + second.rows.len());
    for row in &first.rows {
        rows.push(meter.rename_row(row, in_first)?);
    }
    for row in &second.rows {
        rows.push(meter.rename_row(row, in_second)?);
    }
    let mut writes = [&first.writes[..], &second.writes].concat();
    writes.sort();
    writes.dedup();
    let origins = [&first.origins[..], &second.origins].concat();
    Ok(Edge { from: first.from, to: second.to, live: first.live && second.live, writes, temporaries, rows, origins })
}
