//! How many times can a single loop run?

use super::limits::Limits;
use crate::answer::bound::LoopBound;
use crate::answer::problem::Problem;
use crate::bounds::search::search;
use crate::bounds::{Proposal, multiphase};
use crate::budget::{Budget, Search};
use rankcert_check::internals::readable::label;
use rankcert_readers::compiled::scan::{Counting, SourceVariable};
use rankcert_readers::error::Error;
use std::time::Instant;

/// A bound on the steps of a problem with one location, if one is found by the deadline. A loop with a linear, eventual or
/// multiphase function has one. Any other problem is [`Error::Unsupported`].
///
/// ```
/// use rankcert::Problem;
/// use std::time::{Duration, Instant};
///
/// let problem = Problem::parse("while x >= 0 do x' <= x + y, y' <= y - 1")?;
/// let bound = rankcert::bound(&problem, Instant::now() + Duration::from_secs(10))?.unwrap();
/// assert_eq!(bound.expression.unwrap(), "ceil(max(2, 2*y + 4, 2*x + 2))");
/// # Ok::<(), rankcert::Error>(())
/// ```
pub fn bound(problem: &Problem, deadline: Instant) -> Result<Option<LoopBound>, Error> {
    bound_within(problem, &Limits::default().deadline(deadline))
}

/// [`bound`], within any [`Limits`].
pub fn bound_within(problem: &Problem, limits: &Limits) -> Result<Option<LoopBound>, Error> {
    let core = problem.core();
    if core.locations.len() != 1 {
        return Err(Error::Unsupported(
            "a bound is for a single loop; `scan --bounds` gives one for each loop of C".into(),
        ));
    }
    let named = |(index, name): (usize, &String)| {
        (index as u32, SourceVariable { name: label(name, index), is_pointer: false })
    };
    let variables = core.variables.iter().enumerate().map(named).collect();
    let counting = Counting { counted: (0..core.transitions.len()).collect(), starts: Vec::new(), variables };
    let budget = limits.budget();
    let Ok(proposals) = propose(problem, &counting, &budget) else { return Ok(None) };
    match LoopBound::certified(problem, &[counting], proposals, &budget) {
        Err(Error::Timeout) => Ok(None),
        other => other,
    }
}

fn propose(problem: &Problem, counting: &Counting, budget: &Budget) -> Search<Vec<Proposal>> {
    let found = search(problem.core(), counting, budget)?;
    let expression = match found.expression {
        None => multiphase::propose(problem.core(), budget)?,
        known => known,
    };
    Ok(expression.into_iter().chain(found.most).collect())
}
