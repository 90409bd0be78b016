//! What ends a search before it has an answer.

use crate::answer::outcome::Outcome;
use crate::budget::{Budget, Cancel, SpareCores};
use rankcert_readers::error::Error;
use std::time::Instant;

/// What ends a search before it has an answer, which is then [`Answer::Maybe`](crate::Answer::Maybe). By default
/// nothing does.
///
/// ```
/// use rankcert::{Cancel, Limits, Problem};
///
/// let problem = Problem::parse("domain integer while x >= 1 do 2*x' = 3*x")?;
/// let cancel = Cancel::default();
/// let limits = Limits::default().cancelled_by(&cancel);
/// std::thread::spawn(move || cancel.cancel()).join().unwrap();
/// assert!(rankcert::prove_within(&problem, &limits)?.cancelled());
/// # Ok::<(), rankcert::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Limits {
    deadline: Option<Instant>,
    work: Option<u64>,
    cancel: Option<Cancel>,
    cores: Option<SpareCores>,
}

impl Limits {
    /// Ends it within about a second of this time.
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Ends it after about this many arithmetic operations. Within one release that gives the same outcome on any
    /// machine. Certifying a proof that was found is not counted.
    #[must_use]
    pub fn work(self, work: u64) -> Self {
        Self { work: Some(work), ..self }
    }

    /// Ends it once any thread has thrown this switch.
    #[must_use]
    pub fn cancelled_by(self, cancel: &Cancel) -> Self {
        Self { cancel: Some(cancel.clone()), ..self }
    }

    /// Lets [`prove_within`](crate::prove_within) borrow a second core from this pool. The outcome is the same
    /// without. A search with a limit on [work](Self::work) borrows none.
    #[must_use]
    pub fn spare_cores(self, cores: &SpareCores) -> Self {
        Self { cores: Some(cores.clone()), ..self }
    }

    pub(crate) fn budget(&self) -> Budget {
        Budget::limited(self.deadline, self.work.unwrap_or(u64::MAX), self.cancel.clone())
            .with_cores(self.cores.clone())
    }

    pub(crate) fn answer(&self, search: impl FnOnce(&Budget) -> Result<Outcome, Error>) -> Result<Outcome, Error> {
        let budget = self.budget();
        let mut outcome = search(&budget)?;
        outcome.warnings.extend(budget.take_warnings());
        Ok(outcome)
    }
}
