//! Which transitions of a problem are a loop's iterations, and what a bound on them may mention.

use crate::compiled::emit::Emitted;
use crate::compiled::emit::interval::Interval;
use crate::compiled::program::{Meaning, Milestone, Program};
use crate::compiled::slice::Liveness;
use crate::forms::{FormExt, RowExt, Var};
use crate::shared::options::Integers;
use rankcert_check::internals::{Problem, Transition};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub struct Counting {
    /// With each of these transitions the loop's body begins.
    pub counted: Vec<usize>,
    /// Each of these enters the loop. It is the only one out of its location, and writes nothing.
    pub starts: Vec<usize>,
    /// By their numbers in the problem.
    pub variables: BTreeMap<u32, SourceVariable>,
}

/// A variable of the problem that has a name in the source.
#[derive(Clone, Debug)]
pub struct SourceVariable {
    pub name: String,
    /// Its value is then an address, which the problem may have made up.
    pub is_pointer: bool,
}

/// Also lets each start say that the variables are within their types, as they are in a run without an overflow.
pub fn describe(emitted: &mut Emitted, program: &Program, live: &Liveness, integers: Integers) -> Counting {
    let mut counting = Counting::default();
    let in_order: BTreeMap<u32, usize> = emitted.indices.iter().map(|(&var, &index)| (index, var)).collect();
    for (id, transition) in emitted.input.problem.transitions.iter_mut().enumerate() {
        let block = emitted.blocks[transition.from];
        match program.blocks[block].milestone {
            Some(Milestone::Iteration) => counting.counted.push(id),
            Some(Milestone::Entry) => {
                counting.starts.push(id);
                for (&index, &var) in in_order.iter().filter(|&(_, &var)| live.contains(block, var)) {
                    let variable = &program.variables[var];
                    let range = Interval::of_values(variable.bits, variable.view(), integers);
                    transition.rows.extend(range.rows(&Var::Now(index).into()));
                    if let Some((name, meaning)) = variable.name.clone().zip(variable.meaning) {
                        counting
                            .variables
                            .insert(index, SourceVariable { name, is_pointer: meaning == Meaning::Address });
                    }
                }
            }
            None => {}
        }
    }
    counting
}

/// Lets the runs of a problem also be those of a second, so that one certificate can have a bound from each. Gives what is
/// counted in the second part. That loses its products and returns, which only adds runs.
pub fn side_by_side(first: &mut Problem, second: &Problem, counting: &Counting) -> Counting {
    let (variables, locations, transitions) =
        (first.variables.len() as u32, first.locations.len(), first.transitions.len());
    // No name of the first ends so.
    first.variables.extend(second.variables.iter().map(|name| format!("{name}#callers")));
    first.locations.extend(second.locations.iter().map(|name| format!("{name}#callers")));
    let moved = |var| match var {
        Var::Now(index) => Var::Now(variables + index),
        Var::Next(index) => Var::Next(variables + index),
        Var::Temp(_) => var,
    };
    for transition in &second.transitions {
        first.transitions.push(Transition {
            from: locations + transition.from,
            to: locations + transition.to,
            line: transition.line,
            writes: transition.writes.iter().map(|index| variables + index).collect(),
            temporaries: transition.temporaries.clone(),
            rows: transition.rows.iter().map(|row| row.map(|form| form.renamed(moved))).collect(),
            approximate: true,
            ..Transition::default()
        });
    }
    let either = first.locations.len();
    first.locations.push("either".into());
    for to in [first.start, locations + second.start] {
        first.transitions.push(Transition { from: either, to, ..Transition::default() });
    }
    first.start = either;
    let shifted = |ids: &[usize]| ids.iter().map(|id| transitions + id).collect();
    Counting { counted: shifted(&counting.counted), starts: shifted(&counting.starts), variables: BTreeMap::new() }
}
