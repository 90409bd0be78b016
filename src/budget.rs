//! The deadline, and the count of work by which methods share it.
//!
//! Methods are cut off by work and not by the clock, so answers are the same from run to run unless the
//! deadline itself is reached.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Why a search was cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Time,
    /// The share of work is used up, or a data structure has reached its bound.
    Work,
}

pub type Search<T> = Result<T, Stop>;

/// The work between two looks at the clock. A unit is about one multiplication and addition.
const CLOCK_INTERVAL: u64 = 4_000;

pub struct Budget {
    deadline: Option<Instant>,
    used: Cell<u64>,
    cap: Cell<u64>,
    next_look: Cell<u64>,
    cut_offs: Cell<usize>,
}

impl Budget {
    pub fn new(deadline: Option<Instant>) -> Self {
        Self {
            deadline,
            used: Cell::new(0),
            cap: Cell::new(u64::MAX),
            next_look: Cell::new(CLOCK_INTERVAL),
            cut_offs: Cell::new(0),
        }
    }

    /// A fresh budget that ends somewhat later, for certifying what was found just in time.
    pub fn extended(&self, grace: Duration) -> Self {
        Self::new(self.deadline.and_then(|deadline| deadline.checked_add(grace)))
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
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(Stop::Time) } else { Ok(()) }
    }

    /// How many shares have run out so far.
    pub fn cut_offs(&self) -> usize {
        self.cut_offs.get()
    }

    pub fn used(&self) -> u64 {
        self.used.get()
    }

    /// Runs a search on a share of the work. `None` says that the share ran out.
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
            other => other.map(Some),
        }
    }
}
