//! The grammar of terms, conditions and clauses that `.loop` and `.koat` have in common.

pub mod clause;
pub mod parser;
pub mod token;
