//! The public functions. They are thin: each asks the engine, and gives an [`Outcome`](crate::Outcome) or the like.

pub mod bound;
pub mod find;
pub mod limits;
pub mod prove;
pub mod replay;
pub mod scan;
pub mod stage;
pub mod verify;
