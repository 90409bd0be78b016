//! The end-to-end, property and forgery tests, as one binary.
//!
//! Those that need z3, cvc5, clang or Coq are left out unless the feature `z3` is on; `tests/run` runs them all.

mod annotations;
mod artefacts;
mod bounds;
#[cfg(feature = "z3")]
mod c_compiled;
#[cfg(feature = "z3")]
mod c_edges;
mod c_execution;
#[cfg(feature = "z3")]
mod c_functions;
mod c_generator;
mod c_programs;
mod c_reader;
mod command_line;
mod common;
mod documents;
#[cfg(feature = "z3")]
mod executor;
mod formats;
mod paper;
mod random_loops;
mod rates;
mod readers;
mod recursion;
mod released;
#[cfg(feature = "z3")]
mod scan_bounds;
#[cfg(feature = "z3")]
mod scan_callees;
#[cfg(feature = "z3")]
mod scan_command;
#[cfg(feature = "z3")]
mod scan_conditions;
#[cfg(feature = "z3")]
mod scan_edges;
#[cfg(feature = "z3")]
mod scan_hangs;
#[cfg(feature = "z3")]
mod scan_obstacles;
#[cfg(feature = "z3")]
mod scan_reports;
#[cfg(feature = "z3")]
mod scan_resume;
#[cfg(feature = "z3")]
mod scan_settings;
#[cfg(feature = "z3")]
mod scan_verdicts;
mod search;
mod solvers;
#[cfg(feature = "z3")]
mod stages;
mod structure;
#[cfg(feature = "z3")]
mod summaries;
mod verified;
