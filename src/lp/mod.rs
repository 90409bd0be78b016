//! Linear programs, all decided in exact arithmetic.

pub mod guide;
pub mod integer;
pub mod project;
mod simplex;
mod tableau;
#[cfg(test)]
mod tests;

pub use simplex::Simplex;
