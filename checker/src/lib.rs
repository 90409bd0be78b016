//! The independent checker of [rankcert](https://docs.rs/rankcert)'s certificates.
//!
//! It derives every obligation from the problem and the claimed functions, and decides each in exact arithmetic.
//! It has no solver, no search and no floating point.
//!
//! ```
//! let certificate = br#"{"format": "rankcert-certificate", "version": 1,
//!   "problem": {"format": "rankcert-problem", "version": 1, "domain": "rational",
//!     "variables": ["n"], "locations": ["loop"], "start": 0,
//!     "transitions": [{"from": 0, "to": 0, "writes": [0],
//!       "rows": [{">=": {"x0": "1"}}, {"=": {"x0": "1", "x0'": "-1", "1": "-1"}}]}]},
//!   "claim": "terminates",
//!   "proof": [{"rule": {"rank": {"functions": [{"location": 0, "phases": [{"x0": "1"}]}], "falls": [0]}},
//!     "evidence": [{"combine": [[1, "1"]]}, {"combine": [[0, "1"]]}]}]}"#;
//! let accepted = rankcert_check::check(certificate)?;
//! assert_eq!(accepted.claim(), "Over the rationals, every run ends.");
//! # Ok::<(), rankcert_check::Error>(())
//! ```
#![cfg_attr(not(feature = "internals"), warn(missing_docs))]
#![deny(clippy::float_arithmetic)]

mod certificate;
mod error;
mod json;
mod kernel;
mod limits;
mod linear;
mod obligation;
mod problem;
mod program;
mod rational;
mod read;
mod readable;
mod rules;

pub use error::Error;

/// For the engine of the same version alone. No part of the stable interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::{certificate::*, error::Fault, limits::*, linear::*, obligation::*, problem::*, program::*};
    pub use crate::{rational::Rational, rules::*};
    pub mod read {
        pub use crate::read::*;
    }
    pub mod readable {
        pub use crate::readable::*;
    }
    pub fn contents(accepted: crate::Accepted) -> Certificate {
        accepted.0
    }
}

/// The problem that a certificate is meant to be about.
#[derive(Clone, Debug)]
pub struct ExportedProblem(problem::Problem);

impl ExportedProblem {
    /// Reads the JSON that `rankcert export` prints.
    pub fn parse(json: &[u8]) -> Result<Self, Error> {
        read::decode(json).and_then(|text| read::problem(&text)).map(Self).map_err(Error::Unreadable)
    }
}

/// A certificate whose proof is right.
#[derive(Clone, Debug)]
pub struct Accepted(certificate::Certificate);

impl Accepted {
    /// What was proved, in one sentence.
    pub fn claim(&self) -> String {
        readable::claim(&self.0)
    }

    /// The problem that it was proved of, with at most this many of its transitions.
    pub fn problem(&self, most_transitions: usize) -> String {
        readable::problem(&self.0.problem, most_transitions)
    }

    /// Confirms that the certificate is about this problem.
    pub fn bind(&self, problem: &ExportedProblem) -> Result<(), Error> {
        problem::same_problem(&self.0.problem, &problem.0)
    }
}

/// Checks the bytes of a certificate.
pub fn check(certificate: &[u8]) -> Result<Accepted, Error> {
    let certificate = read::decode(certificate).and_then(|text| read::certificate(&text)).map_err(Error::Unreadable)?;
    rules::replay(&certificate, &mut kernel::Kernel::new(&certificate))?;
    Ok(Accepted(certificate))
}

/// Reads a file, or standard input for `-`, and stops just past the limit on the size of files.
pub fn read_file(path: &std::path::Path) -> Result<Vec<u8>, Error> {
    read::read_file(path).map_err(|error| Error::Unreadable(format!("cannot read it: {error}")))
}
