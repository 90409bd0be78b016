//! The rule `chain`: in an infinite run, each transition is followed by one that leaves its target.

use crate::error::Fault;
use crate::linear::Var;
use crate::program::{Edge, Program};

/// Replaces a transition by its composition with each transition that can follow it, itself included.
pub fn chain(program: &mut Program, id: usize) -> Result<(), Fault> {
    let first = program.edge(id)?.clone();
    for second in program.location(first.to)?.outgoing {
        program.insert(compose(&first, program.edge(second)?)?)?;
    }
    program.remove(id).map(|_| ())
}

/// The temporaries of the result are those of `first`, those of `second`, and then the value in between of
/// each variable that both write.
fn compose(first: &Edge, second: &Edge) -> Result<Edge, Fault> {
    let both: Vec<u32> = first.writes.iter().copied().filter(|var| second.writes.binary_search(var).is_ok()).collect();
    let count = u64::from(first.temporaries) + u64::from(second.temporaries) + both.len() as u64;
    let temporaries = u32::try_from(count).map_err(|_| Fault::Limit("the number of temporaries"))?;
    let between = |index: u32| match both.binary_search(&index) {
        Ok(at) => Var::Temp(first.temporaries + second.temporaries + at as u32),
        Err(_) => first.after(Var::Now(index)),
    };
    let in_first = |var| match var {
        Var::Next(index) => between(index),
        other => other,
    };
    let in_second = |var| match var {
        Var::Now(index) => between(index),
        Var::Temp(index) => Var::Temp(first.temporaries + index),
        next => next,
    };
    let rows = first.rows.iter().map(|row| row.renamed(in_first));
    let rows = rows.chain(second.rows.iter().map(|row| row.renamed(in_second))).collect();
    let mut writes = [&first.writes[..], &second.writes].concat();
    writes.sort();
    writes.dedup();
    let origins = [&first.origins[..], &second.origins].concat();
    Ok(Edge { from: first.from, to: second.to, live: first.live && second.live, writes, temporaries, rows, origins })
}
