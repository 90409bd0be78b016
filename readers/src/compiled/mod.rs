//! C and C++ as clang compiles them. The passes, in order:
//!
//! | Pass | Takes | Gives |
//! |---|---|---|
//! | [`command`] | a source and its flags | LLVM's text |
//! | [`text`] | that | a `Module` of typed functions |
//! | `expand` | that | one flat [`program`], with calls inlined and the outside modelled |
//! | `memory` | that | the program with variables in place of memory |
//! | `integers` | that | the program with the source's names, and a sign for each variable |
//! | `region`, in a scan | that, and a [`plan`] | the part that one verdict is about |
//! | `conditions`, within that or for a whole file | that | the same, with what is granted of streams and links |
//! | `slice` | either | only what can decide whether a run ends |
//! | `emit` | that | the problem |
//!
//! `whole` drives them for one file, and [`scan`] for one loop of a code base. Both leave each choice to a [`guide`].
//! What a pass does not model becomes a value that is unknown, with a doubt that names the construct.
//!
//! | Beside the passes | Gives |
//! |---|---|
//! | [`loops`] | a function's loops, from its control-flow graph |
//! | [`reach`] | the functions that a run can get to |
//! | [`library`] | what is known of the functions that no file defines |
//! | [`code_base`] | what each function of a code base may write |
//! | [`exact`] | one run on one input, and the problem of a run that repeats itself |
//! | `pointers` | where a function's addresses come from, and the fields that they name |
//! | `granting` | the conditions for a whole file |
//! | `steps` | where the indices of an address lead |
//! | `indices` | the bounds of an index into an array within a structure |
//! | `dry_run` | the length of the longest run, if there are only a few |
//! | `assumptions` | what the passes took for granted |

pub mod assumptions;
pub mod code_base;
pub mod command;
mod conditions;
mod dry_run;
mod emit;
pub mod exact;
mod expand;
mod granting;
pub mod guide;
mod indices;
mod integers;
pub mod library;
pub mod loops;
mod memory;
pub mod plan;
mod pointers;
pub mod program;
pub mod reach;
mod region;
pub mod scan;
mod slice;
mod steps;
pub mod text;
pub(crate) mod whole;
