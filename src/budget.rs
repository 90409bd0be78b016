//! The deadline, and the count of work by which methods share it.
//!
//! Methods are cut off by work and not by the clock, so answers are the same from run to run unless the
//! deadline itself is reached.

use log::Level;
use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// Why a search was cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Time,
    Cancelled,
    /// The share of work is used up, or a data structure has reached its bound.
    Work,
    /// Something that cannot happen has happened. Only [`Budget::bug`] makes this.
    Bug,
}

pub type Search<T> = Result<T, Stop>;

/// Ends a search from another thread: see [`Limits`](crate::Limits). Its clones are the same switch.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes each search that has this switch return soon, now and later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Cores that nothing else uses, of which a search borrows one at a time: see [`Limits`](crate::Limits). Its clones are
/// the same pool.
#[derive(Clone, Debug, Default)]
pub struct SpareCores(Arc<AtomicUsize>);

impl SpareCores {
    /// Puts some more into the pool, which is empty at first.
    pub fn add(&self, count: usize) {
        let _ = self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |known| Some(known.saturating_add(count)));
    }

    fn take(&self) -> bool {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |count| count.checked_sub(1)).is_ok()
    }
}

/// As much as the main thread has.
pub const STACK_BYTES: usize = 8 << 20;

/// The work between two looks at the clock. A unit is about one multiplication and addition.
const CLOCK_INTERVAL: u64 = 4_000;

pub struct Budget {
    deadline: Option<Instant>,
    cancel: Option<Cancel>,
    /// Thrown once the search on another core has succeeded.
    overtaken: RefCell<Option<Cancel>>,
    cores: Option<SpareCores>,
    used: Cell<u64>,
    cap: Cell<u64>,
    next_look: Cell<u64>,
    cut_offs: Cell<usize>,
    bugs: RefCell<Vec<String>>,
}

impl Budget {
    pub fn new(deadline: Option<Instant>) -> Self {
        Self::limited(deadline, u64::MAX, None)
    }

    pub fn limited(deadline: Option<Instant>, work: u64, cancel: Option<Cancel>) -> Self {
        let (overtaken, cores, used, cut_offs, bugs) = Default::default();
        let (cap, next_look) = (Cell::new(work), Cell::new(CLOCK_INTERVAL));
        Self { deadline, cancel, overtaken, cores, used, cap, next_look, cut_offs, bugs }
    }

    pub fn with_cores(self, cores: Option<SpareCores>) -> Self {
        Self { cores, ..self }
    }

    /// A fresh budget that ends somewhat later, for certifying what was found just in time.
    pub fn extended(&self, grace: Duration) -> Self {
        Self::limited(self.deadline.and_then(|deadline| deadline.checked_add(grace)), u64::MAX, self.cancel.clone())
    }

    #[inline]
    pub fn spend(&self, work: usize) -> Search<()> {
        let used = self.used.get() + work as u64;
        self.used.set(used);
        if used >= self.next_look.get() {
            self.look_at_clock()?;
            self.next_look.set(used + CLOCK_INTERVAL);
        }
        if used > self.cap.get() { Err(Stop::Work) } else { Ok(()) }
    }

    pub fn look_at_clock(&self) -> Search<()> {
        if self.cancel.iter().chain(&*self.overtaken.borrow()).any(|cancel| cancel.0.load(Ordering::Relaxed)) {
            return Err(Stop::Cancelled);
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(Stop::Time) } else { Ok(()) }
    }

    /// How many shares have run out so far.
    pub fn cut_offs(&self) -> usize {
        self.cut_offs.get()
    }

    pub fn used(&self) -> u64 {
        self.used.get()
    }

    /// Reports a fault of the engine's. A test fails here. A release gives up the share in hand, goes on, and warns.
    pub fn bug(&self, what: impl Display) -> Stop {
        debug_assert!(false, "a bug in the search: {what}");
        self.note_bug(what)
    }

    fn note_bug(&self, what: impl Display) -> Stop {
        log::warn!("a bug in the search: {what}");
        let warning = format!("a bug in the search, which went on another way; please report it: {what}");
        if !self.bugs.borrow().contains(&warning) {
            self.bugs.borrow_mut().push(warning);
        }
        Stop::Bug
    }

    /// A warning for each bug that was met.
    pub fn take_warnings(&self) -> Vec<String> {
        self.bugs.take()
    }

    /// Runs a search on a share of the work. `None` says that the share ran out, or that the search met a bug.
    pub fn share<T>(&self, work: u64, search: impl FnOnce() -> Search<T>) -> Search<Option<T>> {
        let outer = self.cap.get();
        self.cap.set(outer.min(self.used.get().saturating_add(work)));
        let result = search();
        self.cap.set(outer);
        match result {
            Err(Stop::Work) if self.used.get() <= outer => {
                self.cut_offs.set(self.cut_offs.get() + 1);
                Ok(None)
            }
            Err(Stop::Bug) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Like [`share`](Self::share), with a line in the trace for what was tried, its result and its cost.
    pub fn traced<T: Success>(
        &self,
        level: Level,
        subject: impl FnOnce() -> String,
        work: u64,
        search: impl FnOnce() -> Search<T>,
    ) -> Search<Option<T>> {
        if !log::log_enabled!(level) {
            return self.share(work, search);
        }
        let (subject, used, started) = (subject(), self.used(), Instant::now());
        self.share(work, || {
            let result = search();
            let word = match &result {
                Ok(found) if found.is_success() => "succeeded",
                Ok(_) => "failed",
                Err(Stop::Work) => "out of work",
                Err(Stop::Time) => "out of time",
                Err(Stop::Cancelled) => "cancelled",
                Err(Stop::Bug) => "met a bug",
            };
            log::log!(level, "{subject}: {word} ({} work, {:.1?})", self.used() - used, started.elapsed());
            result
        })
    }
}

impl Budget {
    /// Runs `first` and then, unless that succeeds, `second`. At most one of them can succeed, and `second` does not
    /// depend on `first`. So with a spare core they run side by side, and the one that succeeds finds just the same.
    /// The result of the other is then `None`.
    pub fn either<A: Success + Send, B: Success>(
        &self,
        first: impl Fn(&Self) -> Search<A> + Sync,
        second: impl FnOnce() -> Search<B>,
    ) -> Search<(Option<A>, Option<B>)> {
        let (deadline, cancel, won, used) = (self.deadline, self.cancel.clone(), Cancel::default(), self.used());
        let aside = || {
            let own = Self { overtaken: Some(won.clone()).into(), ..Self::limited(deadline, u64::MAX, cancel) };
            let result = first(&own);
            if result.as_ref().is_ok_and(Success::is_success) {
                won.cancel();
            }
            (result, own.used(), own.take_warnings())
        };
        // A limit on work is spent in order.
        let cores = self.cores.as_ref().filter(|cores| self.cap.get() == u64::MAX && cores.take());
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let borrowed = cores.map(|cores| move || (aside(), cores.add(1)).0);
            let Some(helper) = borrowed.and_then(|job| thread.spawn_scoped(scope, job).ok()) else {
                let found = first(self)?;
                let other = (!found.is_success()).then(second).transpose()?;
                return Ok((Some(found), other));
            };
            self.overtaken.replace(Some(won.clone()));
            let other = second();
            self.overtaken.take();
            if other.as_ref().is_ok_and(Success::is_success) {
                won.cancel();
            }
            let (found, work, bugs) = helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.bugs.borrow_mut().extend(bugs);
            self.used.set(work + if found.as_ref().is_ok_and(Success::is_success) { used } else { self.used() });
            match (found, other) {
                (Ok(found), _) if found.is_success() => Ok((Some(found), None)),
                (_, Ok(other)) if other.is_success() => Ok((None, Some(other))),
                (found, other) => Ok((Some(found?), Some(other?))),
            }
        })
    }
}

/// A result that the trace can call a success or a failure.
pub trait Success {
    fn is_success(&self) -> bool;
}

impl Success for () {
    fn is_success(&self) -> bool {
        true
    }
}

impl Success for bool {
    fn is_success(&self) -> bool {
        *self
    }
}

impl<T> Success for Option<T> {
    fn is_success(&self) -> bool {
        self.is_some()
    }
}

impl<T, E> Success for Result<T, E> {
    fn is_success(&self) -> bool {
        self.is_ok()
    }
}

impl<T> Success for Vec<T> {
    fn is_success(&self) -> bool {
        !self.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic(expected = "a bug in the search: impossible")]
    fn a_bug_fails_a_test() {
        let budget = Budget::new(None);
        let _ = budget.share::<()>(10, || Err(budget.bug("impossible")));
    }

    #[test]
    fn in_a_release_a_bug_is_a_warning_and_no_spent_share() {
        let budget = Budget::new(None);
        assert_eq!(budget.share::<()>(10, || Err(budget.note_bug("impossible"))), Ok(None));
        assert!(budget.cut_offs() == 0 && budget.take_warnings()[0].ends_with("impossible"));
        assert_eq!((budget.share(10, || budget.spend(11)), budget.cut_offs()), (Ok(None), 1));
        assert!(budget.take_warnings().is_empty());
    }
}
