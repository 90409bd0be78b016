//! What ends a reading early: a deadline, or a limit on its work.

use std::cell::Cell;
use std::time::Instant;

/// The work between two looks at the clock. A unit is about one multiplication and addition.
const CLOCK_INTERVAL: u64 = 4_000;

/// The deadline has passed, or the work is used up.
#[derive(Clone, Copy, Debug)]
pub struct Stop;

pub struct Budget {
    deadline: Option<Instant>,
    most_work: u64,
    used: Cell<u64>,
}

impl Budget {
    pub fn new(deadline: Option<Instant>) -> Self {
        Self::limited(deadline, u64::MAX)
    }

    pub fn limited(deadline: Option<Instant>, most_work: u64) -> Self {
        Self { deadline, most_work, used: Cell::new(0) }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn spend(&self, work: usize) -> Result<(), Stop> {
        let before = self.used.replace(self.used() + work as u64);
        if before / CLOCK_INTERVAL != self.used() / CLOCK_INTERVAL {
            self.look_at_clock()?;
        }
        if self.is_used_up() { Err(Stop) } else { Ok(()) }
    }

    pub fn look_at_clock(&self) -> Result<(), Stop> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(Stop) } else { Ok(()) }
    }

    pub fn used(&self) -> u64 {
        self.used.get()
    }

    pub fn is_used_up(&self) -> bool {
        self.used() > self.most_work
    }
}
