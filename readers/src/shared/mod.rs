//! What all readers share: errors, limits, and the way from conditions to transitions.

pub mod body;
pub mod condition;
pub mod conduct;
pub mod doubt;
mod failure;
pub mod formula;
mod limits;
pub mod line;
pub mod options;
mod reading;
pub mod source_loops;
pub mod system;

pub use failure::{Failure, Lines, Read, fail, unplaced};
pub use limits::{MAX_DIGITS, MAX_NESTING, too_deep, with_room};
pub use reading::{Counters, Input, WrittenRule};
