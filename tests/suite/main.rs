//! The end-to-end, property and forgery tests, as one binary.
//!
//! Those that need z3 or cvc5 are listed as ignored unless the feature `z3` is on; `tests/run` runs them all.

mod annotations;
mod artefacts;
mod c_programs;
mod c_reader;
mod command_line;
mod common;
mod documents;
mod formats;
mod paper;
mod random_loops;
mod readers;
mod released;
mod search;
mod solvers;
mod structure;
