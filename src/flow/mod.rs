//! Control flow, as the searches for YES and for NO both need it.

pub mod chaining;
pub mod graph;
pub mod relevance;
