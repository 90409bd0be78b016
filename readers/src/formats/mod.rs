//! A folder for each language that is read without a compiler. `infix` and `smt` are what several use.

pub mod acsl;
pub(crate) mod ari;
pub(crate) mod c;
mod infix;
pub(crate) mod koat;
pub mod loops;
mod smt;
pub(crate) mod smt2;
