//! Everything that is written: certificates, SMT-LIB scripts and proofs for people.

pub mod doubts;
pub mod explain;
pub mod html;
pub mod json;
pub mod made_up;
mod none_script;
pub mod outline;
mod plot;
pub mod program;
mod run_script;
pub mod run_story;
pub mod script;
pub mod smt;
mod tables;
