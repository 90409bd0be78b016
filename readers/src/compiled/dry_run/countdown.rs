//! The length of a dry run, as a variable of the problem.

use crate::forms::{Form, FormExt, Row, Var};
use crate::graph::loop_heads;
use rankcert_check::internals::{MAX_VARIABLES, Problem};

/// No variable of C has such a name.
const NAME: &str = "steps.left!";

/// Adds a variable that starts at the number of `blocks` that a run passes, and falls at each loop head. A head is the
/// start of a block, so every run of the source is still one of the problem. A problem that is exact and linear gets
/// none, as the search can follow its run by itself.
pub fn add_countdown(problem: &mut Problem, blocks: u32) -> Option<u32> {
    let is_exact =
        problem.transitions.iter().all(|transition| !transition.approximate && transition.products.is_empty());
    if is_exact || problem.variables.len() >= MAX_VARIABLES || problem.variables.iter().any(|name| name == NAME) {
        return None;
    }
    let mut successors = vec![Vec::new(); problem.locations.len()];
    for transition in &problem.transitions {
        successors[transition.from].push(transition.to);
    }
    let heads = loop_heads(problem.start, |location| successors[location].clone());
    if heads.is_empty() || heads.contains(&problem.start) {
        return None;
    }
    let index = problem.variables.len() as u32;
    let left = Form::from(Var::Now(index));
    let next = Form::from(Var::Next(index));
    for transition in &mut problem.transitions {
        if transition.from == problem.start {
            transition.writes.push(index);
            transition.rows.push(Row::equal(next.clone().plus(-i64::from(blocks))));
        } else if heads.contains(&transition.from) {
            transition.writes.push(index);
            transition.rows.extend([Row::weak(next.clone()), Row::equal((&left - &next).plus(-1))]);
        }
    }
    problem.variables.push(NAME.into());
    Some(index)
}
