//! What a scan has to know of all files before it looks at any loop.
//!
//! | Module | Gives |
//! |---|---|
//! | `facts`, `loops`, `origins`, `place` | For each file: its functions, with their loops, calls and stores |
//! | `globals` | Which variables are the same memory |
//! | `effects`, `surroundings` | What each call may write, and the cycles of recursion |
//! | `subject` | What a verdict can be about |

pub mod effects;
pub mod facts;
mod globals;
pub mod loops;
mod origins;
pub mod place;
pub mod subject;
pub mod surroundings;
