//! Why a certificate is not accepted.

use crate::claim::ClaimKind;
use std::fmt;

/// Why a certificate is not accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The bytes are not a certificate (or a problem) of a known version, or they are past a limit.
    Unreadable(String),
    /// The certificate is about another problem than the one given. The text names the first difference.
    OtherProblem(String),
    /// The certificate makes another claim than the one that was asked for.
    #[non_exhaustive]
    OtherClaim {
        /// What the certificate claims.
        stated: ClaimKind,
        /// What was asked for.
        required: ClaimKind,
    },
    /// The proof is wrong.
    #[non_exhaustive]
    Rejected {
        /// The step at fault, counted from 0, unless the fault is in the proof as a whole.
        step: Option<usize>,
        /// The obligation or side condition that fails, and what is left over.
        reason: String,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unreadable(reason) | Self::Rejected { step: None, reason } => out.write_str(reason),
            Self::OtherProblem(part) => write!(out, "the certificate is about another problem: they differ in {part}"),
            Self::OtherClaim { stated, required } => write!(out, "the claim is `{stated}`, not `{required}`"),
            Self::Rejected { step: Some(step), reason } => write!(out, "step {step}: {reason}"),
        }
    }
}

impl std::error::Error for Error {}

/// What goes wrong within one step.
#[derive(Clone, Debug)]
pub enum Fault {
    Wrong(String),
    Limit(&'static str),
}

impl Fault {
    pub fn at(self, step: Option<usize>) -> Error {
        match self {
            Self::Wrong(reason) => Error::Rejected { step, reason },
            limit => Error::Unreadable(limit.to_string()),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Wrong(reason) => out.write_str(reason),
            Self::Limit(what) => write!(out, "{what} is past the checker's limit"),
        }
    }
}

pub type Checked<T = ()> = Result<T, Fault>;

/// A side condition.
pub fn ensure(holds: bool, otherwise: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(Fault::Wrong(otherwise())) }
}

/// An item of a list, by an index that the certificate supplies.
pub fn item<'a, T>(list: &'a [T], index: usize, kind: &str) -> Checked<&'a T> {
    list.get(index).ok_or_else(|| Fault::Wrong(format!("{kind} {index} is out of range")))
}
