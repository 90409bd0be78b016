//! Runs compiled code exactly, on one input, and states a run that comes back to where it was as a problem.
//!
//! It is believed for the NO of a hang, and for nothing else. A run stops at all undefined behaviour that it can see, and at
//! all that it does not model. It serves targets that are little-endian and have pointers of 64 bits.
//!
//! | Module | Job |
//! |---|---|
//! | `value`, `operation` | Numbers and addresses, and what is computed from them |
//! | `terms` | How a value depends on the input, and the tests that a run has passed |
//! | `code`, `lower`, `constants` | A function in a form that is quick to run |
//! | `image` | The functions and variables of all files, linked |
//! | `memory`, `inputs` | Objects, and those that the caller supplies, which are made when they are first read |
//! | `machine`, `arithmetic`, `objects`, `access`, `bytes`, `calls` | The run |
//! | `library` | The functions that no file defines |
//! | `period` | Whether a run is back in an earlier state, in all that it depends on |
//! | `problem` | Such a period as linear arithmetic |

mod access;
mod arithmetic;
mod bytes;
mod calls;
pub mod code;
mod constants;
pub mod image;
pub mod inputs;
mod library;
mod lower;
pub mod machine;
mod memory;
mod objects;
pub mod operation;
pub mod period;
pub mod problem;
pub mod terms;
pub mod value;

use std::rc::Rc;

/// Why a run goes no further.
#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    /// It has called `exit` or the like.
    Exited,
    /// It does what C leaves undefined, or what depends on where objects lie.
    Undefined(&'static str),
    Unmodelled(Rc<str>),
    OutOfSteps,
}

pub type Run<T = ()> = Result<T, Stop>;

fn unmodelled<T>(what: &str) -> Run<T> {
    Err(Stop::Unmodelled(what.into()))
}
