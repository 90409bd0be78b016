//! The limits that keep the time and the memory of a check bounded, whatever the file holds.

use crate::error::Fault;
use crate::linear::Form;

pub const MAX_FILE_BYTES: usize = 32 << 20;
/// JSON objects and arrays, which in memory take many times their text.
pub const MAX_CONTAINERS: usize = 3_000_000;
/// For the numerator and for the denominator.
pub const MAX_DIGITS: usize = 2_000;
pub const MAX_VARIABLES: usize = 100_000;
pub const MAX_TRANSITIONS: usize = 200_000;
/// For a number that arises during a check, in 64-bit words.
const MAX_WORDS: usize = 1_000;
/// In all, and in any one thing that is built.
const MAX_CELLS: usize = 12_000_000;
const MAX_CELLS_AT_ONCE: usize = 2_000_000;
const MAX_WORK: usize = 100_000_000;

/// Counts what a check has built and computed.
#[derive(Clone, Default)]
pub struct Meter {
    cells: usize,
    work: usize,
}

impl Meter {
    /// Accounts for memory, in cells of about 32 bytes.
    pub fn build(&mut self, cells: usize) -> Result<(), Fault> {
        self.cells += cells;
        if self.cells > MAX_CELLS || cells > MAX_CELLS_AT_ONCE {
            return Err(Fault::Limit("the size of the program that the steps build"));
        }
        Ok(())
    }

    /// Accounts for `count` operations on numbers of `words` words, each with a quadratic reduction.
    pub fn compute(&mut self, count: usize, words: usize) -> Result<(), Fault> {
        self.work = self.work.saturating_add(count.saturating_mul(words * words));
        if words > MAX_WORDS || self.work > MAX_WORK {
            return Err(Fault::Limit("the arithmetic that the proof asks for"));
        }
        Ok(())
    }

    /// Accounts for one pass over a form.
    pub fn pass(&mut self, form: &Form) -> Result<(), Fault> {
        form.numbers().try_for_each(|number| self.compute(1, number.words()))
    }
}
