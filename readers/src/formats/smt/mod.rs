//! The s-expressions, terms and rules that ARI and `.smt2` have in common.

pub mod rule;
pub mod sexpr;
mod term;
