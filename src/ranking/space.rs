//! The polyhedra of all linear ranking functions and of all increasing functions of a loop.

use super::Loop;
use super::farkas::{FarkasSystem, Target};
use crate::budget::{Budget, Search};
use crate::linear::{Row, RowExt, Var};
use crate::lp::project::{OnGrowth, canonical, project};

/// The functions of a loop that [`space`](crate::space) describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Space {
    /// The linear ranking functions. Their coefficients are called `a_x`, `a_y` and so on.
    Ranking,
    /// The increasing functions. Their coefficients are called `b_x`, `b_y` and so on.
    Increasing,
}

/// Rows without redundancy in which `Now(i)` is the coefficient of variable i.
pub fn describe(path: &Loop, space: Space, budget: &Budget) -> Search<Vec<Row>> {
    if path.is_empty(budget)? {
        return Ok(Vec::new());
    }
    let mut system = FarkasSystem::default();
    let function = system.template(0..path.variables, false);
    let sign = if space == Space::Ranking { 1 } else { -1 };
    let change = Target::default().now(sign, &function).next(-sign, &function, |index| path.next(index).into());
    let mut goals = vec![change.constant(-1, None)];
    goals.extend((space == Space::Ranking).then(|| Target::default().now(1, &function)));
    // The goals share no multiplier, so each is projected alone. The coefficients are the first unknowns.
    let is_coefficient = |var| var < Var::Temp(path.variables);
    let mut rows = Vec::new();
    for goal in goals {
        let (multipliers, mut constraints) = system.encode(&path.rows, goal);
        let signed = multipliers.into_iter().zip(&path.rows).filter(|(_, row)| !row.is_equation());
        constraints.extend(signed.map(|(multiplier, _)| Row::weak(multiplier.into())));
        rows.extend(project(constraints, is_coefficient, OnGrowth::Eliminate, budget)?);
    }
    let by_variable = |var| if let Var::Temp(index) = var { Var::Now(index) } else { var };
    canonical(rows.iter().map(|row| row.renamed(by_variable)).collect(), budget)
}
