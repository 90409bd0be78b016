//! Linear programs, all decided in exact arithmetic.

mod evidence;
pub mod guide;
pub mod integer;
pub mod project;
mod simplex;
mod tableau;
#[cfg(test)]
mod tests;

pub use evidence::{Prover, renumber};
pub use simplex::Simplex;
