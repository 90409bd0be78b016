//! How many times a loop can run. docs/method.md has the method.
//!
//! | Module | Job |
//! |---|---|
//! | `search` | Refines the problem with its fuel step by step, and after each looks for what is still missing |
//! | `course` | The transitions between the entry of the loop and a lack of fuel |
//! | `potential` | A function that outlasts the count, and the last step of its proof |
//! | `linear_program`, `longest_path` | Two ways to find one |
//! | `multiphase` | The bound of a single loop with several phases |
//! | `words` | A bound as an expression and as a number |

mod course;
mod linear_program;
mod longest_path;
pub mod multiphase;
mod potential;
pub mod search;
pub mod words;

use rankcert_check::internals::{Bound, Rule};

/// A bound with its steps, but without their evidence.
pub struct Proposal {
    pub bound: Bound,
    pub rules: Vec<Rule>,
}
