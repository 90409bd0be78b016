//! The checker's tests, as one binary.

mod claims;
mod common;
mod limits;
mod names;
mod rules;
mod version_2;
mod version_3;
