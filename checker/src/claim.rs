//! What a certificate can claim. docs/certificate.md defines each claim and each class.

use crate::linear::Form;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::num::NonZeroU32;
use std::str::FromStr;

/// What a certificate claims. It serialises as the format spells it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Claim {
    /// Every run ends.
    Terminates,
    /// Some run never ends.
    RunsForEver,
    /// No run is, from some point on, always at one of these locations. With an empty list that says nothing.
    Leaves(Vec<usize>),
    /// The loop has a function of the class.
    HasFunction(Class),
    /// The loop has no function of the class. Over the integers this is about the rational relaxation of its rows.
    HasNoFunction(Class),
    /// Each of these holds in every run.
    Bounded(Vec<Bound>),
}

/// How often some transitions can be taken, from the beginning of a run or from a start until the next start.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bound {
    /// The transitions that count.
    pub counted: Vec<usize>,
    /// After one of these, the count is zero again.
    pub starts: Vec<usize>,
    /// Over the values when the count begins. It stays at most n if none is above 1 + base + .. + base^(n - 1).
    #[doc(hidden)]
    pub forms: Vec<Form>,
    /// 1 for a linear bound, and more for a logarithm.
    pub base: NonZeroU32,
}

impl Claim {
    /// The claim without its locations, its class or its bounds.
    pub fn kind(&self) -> ClaimKind {
        match self {
            Self::Terminates => ClaimKind::Terminates,
            Self::RunsForEver => ClaimKind::RunsForEver,
            Self::Leaves(_) => ClaimKind::Leaves,
            Self::HasFunction(_) => ClaimKind::HasFunction,
            Self::HasNoFunction(_) => ClaimKind::HasNoFunction,
            Self::Bounded(_) => ClaimKind::Bounded,
        }
    }
}

/// Which [`Claim`] a certificate makes. It prints and parses as the format spells it, such as `runs-for-ever`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClaimKind {
    /// [`Claim::Terminates`].
    Terminates,
    /// [`Claim::RunsForEver`].
    RunsForEver,
    /// [`Claim::Leaves`].
    Leaves,
    /// [`Claim::HasFunction`].
    HasFunction,
    /// [`Claim::HasNoFunction`].
    HasNoFunction,
    /// [`Claim::Bounded`].
    Bounded,
}

impl ClaimKind {
    /// Both are in the order of the variants.
    const ALL: [Self; 6] =
        [Self::Terminates, Self::RunsForEver, Self::Leaves, Self::HasFunction, Self::HasNoFunction, Self::Bounded];
    const NAMES: [&str; 6] = ["terminates", "runs-for-ever", "leaves", "has-function", "has-no-function", "bounded"];
}

impl fmt::Display for ClaimKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(Self::NAMES[*self as usize])
    }
}

impl FromStr for ClaimKind {
    type Err = String;
    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::NAMES.iter().position(|&it| it == name).map(|index| Self::ALL[index]);
        known.ok_or_else(|| format!("expected one of {}", Self::NAMES.join(", ")))
    }
}

/// A class of functions for a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Class {
    /// Ranking functions without a constant.
    Linear,
    /// Ranking functions with a constant.
    Affine,
    /// A linear ρ that ranks the loop once a linear increasing function f has reached a threshold k.
    EventualLinear,
    /// The same, where f may be the minimum of two increasing functions.
    EventualLinearRelaxed,
    /// An affine ρ that ranks the loop once f has reached k.
    EventualAffine,
    /// Multiphase functions of at most this many phases.
    Multiphase(usize),
}

impl Class {
    /// The depth of the multiphase class that is empty only if this class is.
    pub fn depth(self) -> usize {
        match self {
            Self::Linear | Self::Affine => 1,
            Self::EventualLinear | Self::EventualLinearRelaxed | Self::EventualAffine => 2,
            Self::Multiphase(depth) => depth,
        }
    }
}

impl fmt::Display for Class {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Linear => "linear ranking function",
            Self::Affine => "affine ranking function",
            Self::EventualLinear => "eventual linear ranking function",
            Self::EventualLinearRelaxed => "eventual linear ranking function (f may be a minimum of two)",
            Self::EventualAffine => "eventual affine ranking function",
            Self::Multiphase(depth) => return write!(out, "multiphase ranking function of depth at most {depth}"),
        })
    }
}
