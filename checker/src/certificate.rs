//! The certificate format, as data. docs/certificate.md specifies it; `rules` gives it meaning.

use crate::claim::Claim;
use crate::linear::{Form, Row};
use crate::problem::Problem;
use crate::rational::Rational;
use serde::{Deserialize, Serialize};

pub const CERTIFICATE_FORMAT: &str = "rankcert-certificate";
/// The latest. A file has the least version that it needs.
pub const VERSION: u32 = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    pub format: String,
    pub version: u32,
    pub problem: Problem,
    pub claim: Claim,
    pub proof: Vec<Step>,
}

impl Certificate {
    pub fn least_version(&self) -> u32 {
        let of_step = |step: &Step| match &step.rule {
            Rule::Countdown(_) | Rule::NextBound => 3,
            Rule::Summary(_) | Rule::Lasting(_) => 2,
            Rule::Rank(ranking) if !ranking.rates.is_empty() => 2,
            _ => 1,
        };
        let of_statement = if let Claim::Bounded(_) = self.claim { 3 } else { self.problem.version };
        self.proof.iter().map(of_step).fold(of_statement, u32::max)
    }
}

/// A rule, and one piece of evidence for each obligation that it raises, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    pub rule: Rule,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub evidence: Vec<Evidence>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Rule {
    Trim(Vec<usize>),
    Drop(usize),
    Weaken {
        transitions: Vec<usize>,
        rows: Vec<Row>,
    },
    Chain(usize),
    Split {
        transition: usize,
        on: Row,
    },
    Invariant(Division),
    Summary(Division),
    Lasting(Lasting),
    Rank(Ranking),
    Eventual(Box<Eventual>),
    RecurrentSet(Box<RecurrentSet>),
    NoFunction(Box<Obstruction>),
    Countdown(Box<Countdown>),
    /// Stands between the proofs of two bounds.
    NextBound,
}

/// Cases of locations, and for each transition and each case of its source the case that it leads to.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Division {
    pub locations: Vec<Cases>,
    pub targets: Vec<Option<usize>>,
}

/// Every run that is at the location is in one of the cases.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cases {
    pub location: usize,
    pub cases: Vec<Vec<Row>>,
}

/// Rows that hold on entering the layers of locations. Each use is a transition, and the number of a row that it gets.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lasting {
    pub layers: Vec<Vec<usize>>,
    pub rows: Vec<Row>,
    pub uses: Vec<(usize, usize)>,
}

/// A function for each of some locations, and the transitions that it retires.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ranking {
    pub functions: Vec<Function>,
    pub falls: Vec<usize>,
    /// One for each phase, if they grow by factors.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rates: Vec<Rational>,
}

/// A multiphase function. One phase makes a plain ranking function.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Function {
    pub location: usize,
    pub phases: Vec<Form>,
}

/// ρ, f and k, where f is the minimum of the `increasing` forms.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Eventual {
    pub location: usize,
    pub rank: Form,
    pub increasing: Vec<Form>,
    pub threshold: Rational,
}

/// A multiphase function at the source of a transition, and a form that outlasts it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Countdown {
    pub transition: usize,
    pub phases: Vec<Form>,
    pub fuel: Form,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecurrentSet {
    /// A value for each variable, at the start location.
    pub start: Vec<Rational>,
    pub stem: Path,
    pub pieces: Vec<Piece>,
}

/// The states at a location that satisfy the rows for some values of the parameters `t0`, `t1`, ...
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Piece {
    pub location: usize,
    pub parameters: u32,
    pub rows: Vec<Row>,
    /// Further values for the move, numbered on from the parameters.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub quotients: Vec<Quotient>,
    #[serde(rename = "move")]
    pub onward: Move,
}

/// `floor(of / by)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Quotient {
    pub of: Form,
    pub by: Rational,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Move {
    Go(Path),
    Branch { on: Row, holds: Box<Move>, fails: Box<Move> },
}

/// A way into a piece. All its forms are over the state and the parameters where it begins.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Path {
    pub hops: Vec<Hop>,
    pub piece: usize,
    pub parameters: Vec<Form>,
}

/// One transition of the problem, with a value for each variable that it writes and each temporary.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Hop {
    pub transition: usize,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub next: Vec<Form>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub temporaries: Vec<Form>,
    /// For each product of the transition, the factor that is constant here.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub factors: Vec<Factor>,
    /// For a return, the hops of the call.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub call: Vec<Hop>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Factor {
    Left(Rational),
    Right(Rational),
}

/// Vectors that rule out multiphase functions. Each is written as a form, with its entries for coefficients.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Obstruction {
    pub member: Form,
    pub point: Form,
    pub rays: Vec<Form>,
}

/// Shows that rows imply a goal: integer splits, then a combination.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Evidence {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub split: Vec<Split>,
    /// Farkas multipliers, each after the number of its row.
    pub combine: Vec<(usize, Rational)>,
}

/// Settles the case `on <= -1`. What follows may assume `on >= 0`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Split {
    pub on: Form,
    pub below: Evidence,
}
