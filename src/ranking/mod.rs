//! Ranking functions of single loops: the paper's algorithms and their multiphase extension.

pub mod class;
pub mod eventual;
pub mod farkas;
pub mod multiphase;
pub mod space;
pub mod verify;

use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Row, RowExt, Var};
use crate::lp::Simplex;
use rankcert_check::internals::{Edge, Problem, Transition, after};

/// One path of a loop.
#[derive(Clone, Debug)]
pub struct Loop {
    pub variables: u32,
    pub writes: Vec<u32>,
    /// Over the integers they are tightened.
    pub rows: Vec<Row>,
}

impl Loop {
    pub fn new(problem: &Problem, transition: &Transition) -> Self {
        let tighten = |row: &Row| if problem.is_integer() { row.tightened() } else { row.clone() };
        let rows = transition.rows.iter().map(tighten).collect();
        Self { variables: problem.variables.len() as u32, writes: transition.writes.clone(), rows }
    }

    pub fn of_edge(variables: usize, edge: &Edge) -> Self {
        let rows = edge.rows.iter().map(|row| row.normal(true)).collect();
        Self { variables: variables as u32, writes: edge.writes.clone(), rows }
    }

    /// The variable that holds a variable's value after a step.
    pub fn next(&self, index: u32) -> Var {
        after(&self.writes, Var::Now(index))
    }

    /// `form(x) - form(x')`.
    pub fn fall(&self, form: &Form) -> Form {
        form - &form.renamed(|var| after(&self.writes, var))
    }

    pub fn is_empty(&self, budget: &Budget) -> Search<bool> {
        Ok(!Simplex::of(&self.rows).check(budget)?)
    }

    /// The loop with only some of its rows, which has at least the same steps.
    pub fn restricted(&self, support: &[usize]) -> Self {
        Self { rows: support.iter().map(|&index| self.rows[index].clone()).collect(), ..self.clone() }
    }
}
