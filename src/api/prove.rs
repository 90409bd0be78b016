//! Does every run end?

use super::limits::Limits;
use crate::answer::outcome::Outcome;
use crate::answer::plainer::for_people;
use crate::answer::problem::Problem;
use crate::answer::search::search;
use crate::portfolio::Progress;
use rankcert_readers::error::Error;
use std::time::Instant;

/// Decides whether every run of the problem ends: [`Answer::Yes`](crate::Answer::Yes), [`Answer::No`](crate::Answer::No) or
/// [`Answer::Maybe`](crate::Answer::Maybe).
///
/// It returns within about a second of the deadline. The outcome is the same from call to call unless that passes.
///
/// ```
/// use rankcert::{Answer, Problem};
/// use std::time::{Duration, Instant};
///
/// let problem = Problem::parse("int main(void) { int i = 0; while (i != 7) i += 2; }")?;
/// let outcome = rankcert::prove(&problem, Instant::now() + Duration::from_secs(10))?;
/// assert_eq!(outcome.answer(), Answer::No);
/// # Ok::<(), rankcert::Error>(())
/// ```
pub fn prove(problem: &Problem, deadline: Instant) -> Result<Outcome, Error> {
    prove_within(problem, &Limits::default().deadline(deadline))
}

/// [`prove`], within any [`Limits`].
pub fn prove_within(problem: &Problem, limits: &Limits) -> Result<Outcome, Error> {
    limits.answer(|budget| Ok(for_people(problem, search(problem, &mut Progress::default(), budget)?, budget)))
}
