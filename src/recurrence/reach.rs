//! A real run from the start to a given location.

use super::graph::SegmentGraph;
use super::run;
use super::walk::{Visitor, Walk};
use crate::budget::{Budget, Search};
use crate::linear::{Form, Point};
use rankcert_check::internals::Problem;

/// The values at the end of a run to the `goal`, which needs a transition to itself. Runs must reach it with
/// arbitrarily large values of `unbounded`.
pub fn search(problem: &Problem, goal: usize, unbounded: Option<Form>, budget: &Budget) -> Search<Option<Point>> {
    let live: Vec<bool> = problem.transitions.iter().map(|transition| transition.from == goal).collect();
    Walk::new(&SegmentGraph::new(problem, &live, &Default::default(), budget)?.chained(budget)?, 1, budget)
        .search(&mut Arrival { goal, level: unbounded })
}

struct Arrival {
    goal: usize,
    /// A form that has to be unbounded there.
    level: Option<Form>,
}

impl Visitor for Arrival {
    type Found = Point;

    fn visit(&mut self, walk: &mut Walk) -> Search<Option<Point>> {
        let run = walk.run();
        if run.location != self.goal
            || !self.level.as_ref().map_or(Ok(true), |level| run.is_unbounded(level, walk.budget))?
        {
            return Ok(None);
        }
        Ok(run.solution(walk.budget)?.map(|solution| run::stem(walk.trail(), &solution).end()))
    }
}
