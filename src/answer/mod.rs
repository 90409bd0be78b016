//! Problems, and the answers to them. Every answer with a certificate passes through [`outcome::Outcome::certified`].

pub mod bound;
pub mod certificate;
mod maybe;
pub mod obstacle;
pub mod outcome;
pub mod period;
pub mod plainer;
pub mod problem;
pub mod search;
