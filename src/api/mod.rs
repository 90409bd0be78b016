//! The public interface. Every answer with a certificate passes through [`outcome::Outcome::certified`].

pub mod certificate;
pub mod find;
pub mod limits;
pub mod outcome;
pub mod problem;
pub mod prove;
pub mod replay;
pub mod scan;
pub mod verify;
