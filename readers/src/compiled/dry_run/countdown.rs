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
    let is_exact = problem.transitions.iter().all(|it| !it.approximate && it.products.is_empty());
    if is_exact || problem.variables.len() >= MAX_VARIABLES || problem.variables.iter().any(|name| name == NAME) {
        return None;
    }
    let mut successors = vec![Vec::new(); problem.locations.len()];
    problem.transitions.iter().for_each(|it| successors[it.from].push(it.to));
    let (heads, index) = (loop_heads(problem.start, |it| successors[it].clone()), problem.variables.len() as u32);
    if heads.is_empty() || heads.contains(&problem.start) {
        return None;
    }
    let [left, next] = [Var::Now(index), Var::Next(index)].map(Form::from);
    for transition in problem.transitions.iter_mut().filter(|it| it.from == problem.start || heads.contains(&it.from)) {
        transition.writes.push(index);
        transition.rows.extend(match transition.from == problem.start {
            true => vec![Row::equal(next.clone().plus(-i64::from(blocks)))],
            false => vec![Row::weak(next.clone()), Row::equal((&left - &next).plus(-1))],
        });
    }
    problem.variables.push(NAME.into());
    Some(index)
}
