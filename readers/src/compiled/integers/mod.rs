pub mod monomials;
pub mod names;
pub mod views;
