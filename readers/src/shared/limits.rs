//! The limits on what is read, and a stack that has room for them.

use super::failure::{Failure, Read, fail};
use crate::budget::Budget;
use crate::error::InputError;

/// The most digits in a number of the input. Certificates allow more, to leave room for multipliers.
pub const MAX_DIGITS: usize = 1_000;
/// The deepest nesting of parentheses and operators.
pub const MAX_NESTING: usize = 10_000;
/// Up to this nesting a reader runs on the caller's stack.
const SHALLOW: usize = 64;
/// Address space, of which only what is used takes memory.
const STACK_PER_LEVEL: usize = 16 << 10;

/// Runs a recursive reader on a stack that has room for this nesting.
pub fn with_room<T: Send>(nesting: usize, budget: &Budget, reader: impl FnOnce(&Budget) -> Read<T> + Send) -> Read<T> {
    if nesting <= SHALLOW {
        return reader(budget);
    }
    let own = Budget::new(budget.deadline());
    let bytes = (2 << 20) + nesting.min(MAX_NESTING) * STACK_PER_LEVEL;
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, move || reader(&own)) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(Failure::Placed(InputError::new(format!("no memory for reading it: {error}")).into())),
        }
    })
}

pub fn too_deep<T>(offset: usize) -> Read<T> {
    fail(offset, format!("the nesting is deeper than {MAX_NESTING}, which is the limit"))
}
