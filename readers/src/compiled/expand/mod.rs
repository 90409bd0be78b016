//! The pass from functions to one flat program.
//!
//! Calls are inlined, or else made to procedures. Local variables whose address is not taken become variables. The
//! functions that the file does not define get their models.
//!
//! | Module | Job |
//! |---|---|
//! | `whole`, `focus` | The two ways in: for all of a file, and for a few functions of a scan |
//! | `expander`, `globals`, `constants` | The program that grows, and its globals |
//! | `function_copy`, `entry`, `edges`, `operands`, `lifetimes` | One copy of a function |
//! | `instructions`, `computations`, `accesses`, `calls` | Each instruction as statements |
//! | `summaries`, `models` | The calls that get no body: those of the code base, and those of the library |
//! | `floats` | Floating-point numbers that count |
//! | `events` | What happens to links and to streams |

mod accesses;
mod calls;
mod computations;
mod constants;
mod edges;
mod entry;
mod events;
mod expander;
mod floats;
pub mod focus;
mod function_copy;
mod globals;
mod instructions;
mod lifetimes;
mod models;
mod operands;
mod summaries;
pub mod whole;

use crate::compiled::assumptions::Assumed;
use crate::compiled::program::WithMemory;

pub struct Expanded {
    pub program: WithMemory,
    pub assumed: Assumed,
}
