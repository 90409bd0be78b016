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
//! assert_eq!(accepted.claimed(), &rankcert_check::Claim::Terminates);
//! assert_eq!(accepted.claim(), "Over the rationals, every run ends.");
//! # Ok::<(), rankcert_check::Error>(())
//! ```
#![cfg_attr(not(feature = "internals"), warn(missing_docs))]
#![deny(clippy::float_arithmetic)]

mod certificate;
mod claim;
mod error;
mod json;
mod kernel;
mod limits;
mod linear;
mod meter;
mod names;
mod obligation;
mod problem;
mod program;
mod rational;
mod read;
mod readable;
mod rules;
#[cfg(feature = "internals")]
mod unmetered;

pub use claim::{Bound, Claim, ClaimKind, Class};
pub use error::Error;

/// For the engine of the same version alone. No part of the stable interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::{certificate::*, error::Fault, limits::*, linear::*, obligation::*, problem::*, program::*};
    pub use crate::{claim::*, meter::Meter, rational::Rational, rules::fuel::*, rules::summary::calls, rules::*};
    pub mod read {
        pub use crate::read::*;
    }
    pub mod readable {
        pub use crate::{meter::join, names::*, readable::*};
    }
    pub fn contents(accepted: crate::Accepted) -> Certificate {
        accepted.0.0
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

/// A certificate that has been read. Nothing is known yet about its proof.
#[derive(Clone, Debug)]
pub struct Unchecked(certificate::Certificate);

impl Unchecked {
    /// Reads the bytes of a certificate.
    pub fn parse(json: &[u8]) -> Result<Self, Error> {
        read::decode(json).and_then(|text| read::certificate(&text)).map(Self).map_err(Error::Unreadable)
    }

    /// What it claims.
    pub fn claimed(&self) -> &Claim {
        &self.0.claim
    }

    /// What it claims, in words.
    pub fn claim(&self) -> String {
        readable::claim(&self.0)
    }

    /// Confirms that its claim is of this kind.
    pub fn require(&self, required: ClaimKind) -> Result<(), Error> {
        let stated = self.0.claim.kind();
        if stated == required { Ok(()) } else { Err(Error::OtherClaim { stated, required }) }
    }

    /// Confirms that it is about this problem.
    pub fn bind(&self, problem: &ExportedProblem) -> Result<(), Error> {
        problem::same_problem(&self.0.problem, &problem.0)
    }

    /// Checks its proof.
    pub fn check(self) -> Result<Accepted, Error> {
        rules::replay(&self.0, &mut kernel::Kernel::new(&self.0)).map(|()| Accepted(self))
    }
}

/// A certificate whose proof is right. It may show that a run never ends as well as that all do: ask
/// [`claimed`](Self::claimed) or [`require`](Self::require).
#[derive(Clone, Debug)]
pub struct Accepted(Unchecked);

impl Accepted {
    /// What was proved.
    pub fn claimed(&self) -> &Claim {
        self.0.claimed()
    }

    /// What was proved, in words.
    pub fn claim(&self) -> String {
        self.0.claim()
    }

    /// The problem that it was proved of, with at most this many of its transitions.
    pub fn problem(&self, most_transitions: usize) -> String {
        readable::Printer::new(&self.0.0.problem).problem(most_transitions)
    }

    /// Confirms that what was proved is of this kind.
    pub fn require(&self, kind: ClaimKind) -> Result<(), Error> {
        self.0.require(kind)
    }

    /// Confirms that the certificate is about this problem.
    pub fn bind(&self, problem: &ExportedProblem) -> Result<(), Error> {
        self.0.bind(problem)
    }
}

/// Checks the bytes of a certificate.
pub fn check(certificate: &[u8]) -> Result<Accepted, Error> {
    Unchecked::parse(certificate)?.check()
}

/// Reads a file, or standard input for `-`, and stops just past the limit on the size of files.
pub fn read_file(path: &std::path::Path) -> Result<Vec<u8>, Error> {
    read::read_file(path).map_err(|error| Error::Unreadable(format!("cannot read it: {error}")))
}
