//! A problem as a graph.

pub use rankcert_readers::graph::{components, is_cycle, loop_heads};

use crate::linear::Guarded;
use rankcert_check::internals::Problem;
use std::rc::Rc;

/// The targets of the transitions out of each location of a problem, in the form that the searches here take.
pub fn successors(problem: &Problem) -> impl Fn(usize) -> Vec<usize> + use<> {
    let mut targets = vec![Vec::new(); problem.locations.len()];
    problem.transitions.iter().for_each(|transition| targets[transition.from].push(transition.to));
    move |location| targets[location].clone()
}

/// A transition between nodes.
#[derive(Clone)]
pub struct SolvedEdge {
    pub from: usize,
    pub to: usize,
    pub effect: Rc<Guarded>,
}
