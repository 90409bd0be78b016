//! The problem that a certificate is about: a transition system over the rationals or the integers.

use crate::error::{Checked, Error, Fault, ensure, item};
use crate::limits::{MAX_TRANSITIONS, MAX_VARIABLES};
use crate::linear::{Form, Row, Var};
use crate::names::quoted;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

pub const PROBLEM_FORMAT: &str = "rankcert-problem";
/// The latest.
pub const PROBLEM_VERSION: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Domain {
    Rational,
    Integer,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    pub format: String,
    pub version: u32,
    pub domain: Domain,
    pub variables: Vec<String>,
    pub locations: Vec<String>,
    pub start: usize,
    pub transitions: Vec<Transition>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub procedures: Vec<Procedure>,
}

/// A call of it is a run from its entry to its exit that enters no procedure's entry on the way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Procedure {
    pub name: String,
    pub entry: usize,
    pub exit: usize,
    pub parameters: Vec<u32>,
    pub results: Vec<u32>,
}

/// Some call of the procedure starts with these values of its parameters, and ends with these of its results.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Return {
    pub procedure: usize,
    pub arguments: Vec<Form>,
    pub results: Vec<Form>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transition {
    pub from: usize,
    pub to: usize,
    /// The source line, for people.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// The variables that may change, in ascending order. Only these have primed twins.
    pub writes: Vec<u32>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub temporaries: Vec<String>,
    pub rows: Vec<Row>,
    /// Non-linear equations that hold besides the rows. Proofs of termination ignore them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub products: Vec<Product>,
    /// The transition allows steps that its source does not, so it cannot show that a run exists.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub approximate: bool,
    /// Holds besides the rows. Proofs of termination ignore it, but for the rule `summary`.
    #[serde(default, rename = "return", skip_serializing_if = "Option::is_none")]
    pub returns: Option<Return>,
}

/// `result = left * right`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Product {
    pub result: Form,
    pub left: Form,
    pub right: Form,
}

/// The variables that a form may mention.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub variables: usize,
    pub writes: &'a [u32],
    pub temporaries: usize,
}

impl Scope<'_> {
    pub fn state(variables: usize) -> Self {
        Self { variables, writes: &[], temporaries: 0 }
    }

    pub fn admit(&self, form: &Form) -> Checked {
        form.vars().try_for_each(|var| {
            let known = match var {
                Var::Now(index) => (index as usize) < self.variables,
                Var::Next(index) => self.writes.binary_search(&index).is_ok(),
                Var::Temp(index) => (index as usize) < self.temporaries,
            };
            ensure(known, || format!("the variable {var} is out of range"))
        })
    }
}

impl Problem {
    pub fn is_integer(&self) -> bool {
        self.domain == Domain::Integer
    }

    /// The transition of a problem that is one loop with one path.
    pub fn single_loop(&self) -> Option<&Transition> {
        self.transitions.first().filter(|_| (self.locations.len(), self.transitions.len()) == (1, 1))
    }

    pub fn scope<'a>(&self, transition: &'a Transition) -> Scope<'a> {
        Scope { variables: self.variables.len(), writes: &transition.writes, temporaries: transition.temporaries.len() }
    }

    /// Checks that names are distinct and that every index is in range.
    pub fn validate(&self) -> Checked {
        let size = self.transitions.len().max(self.locations.len());
        ensure(self.variables.len() <= MAX_VARIABLES && size <= MAX_TRANSITIONS, || {
            format!("the limit is {MAX_VARIABLES} variables and {MAX_TRANSITIONS} locations or transitions")
        })?;
        for names in [&self.variables, &self.locations] {
            let mut seen = HashSet::new();
            for name in names {
                ensure(seen.insert(name), || format!("the name {} is declared twice", quoted(name)))?;
            }
        }
        for Procedure { name, entry, exit, parameters, results } in &self.procedures {
            let has_ends = self.version > 1 && entry != exit && *entry.max(exit) < self.locations.len();
            let needs = || format!("{} needs version 2, two locations, and variables in ascending order", quoted(name));
            ensure(has_ends && self.is_list(parameters) && self.is_list(results), needs)?;
        }
        ensure(self.start < self.locations.len(), || format!("the start location {} is out of range", self.start))?;
        self.transitions.iter().enumerate().try_for_each(|(index, transition)| {
            self.validate_transition(transition).map_err(|fault| Fault::Wrong(format!("transition {index}: {fault}")))
        })
    }

    fn is_list(&self, variables: &[u32]) -> bool {
        variables.is_sorted_by(|a, b| a < b) && variables.iter().all(|&var| (var as usize) < self.variables.len())
    }

    fn validate_transition(&self, transition: &Transition) -> Checked {
        let Transition { from, to, writes, rows, products, returns, .. } = transition;
        ensure(*from.max(to) < self.locations.len(), || "a location is out of range".into())?;
        ensure(writes.is_sorted_by(|a, b| a < b), || "`writes` is not in ascending order".into())?;
        ensure(self.is_list(writes), || "a written variable is out of range".into())?;
        if let Some(Return { procedure, arguments, results }) = returns {
            let called = item(&self.procedures, *procedure, "procedure")?;
            let fits = (arguments.len(), results.len()) == (called.parameters.len(), called.results.len());
            ensure(fits, || "a return needs one value for each parameter and result".into())?;
            let is_whole = !self.is_integer() || arguments.iter().chain(results).all(Form::is_integral);
            ensure(is_whole, || "a value of a return is not an integer".into())?;
        }
        let factors = products.iter().flat_map(|product| [&product.result, &product.left, &product.right]);
        let others = factors.chain(returns.iter().flat_map(|call| call.arguments.iter().chain(&call.results)));
        rows.iter().map(|row| &row.form).chain(others).try_for_each(|form| self.scope(transition).admit(form))
    }
}

/// Compares the problem that a certificate states with the one that is meant.
pub fn same_problem(stated: &Problem, meant: &Problem) -> Result<(), Error> {
    if meant == stated {
        return Ok(());
    }
    let transition = meant.transitions.iter().zip(&stated.transitions).position(|(a, b)| a != b);
    Err(Error::OtherProblem(match transition {
        _ if meant.domain != stated.domain => "the domain".into(),
        _ if meant.variables != stated.variables => "the variables".into(),
        _ if (&meant.locations, meant.start) != (&stated.locations, stated.start) => "the locations".into(),
        _ if meant.version != stated.version => "the version".into(),
        _ if meant.procedures != stated.procedures => "the procedures".into(),
        Some(index) => format!("transition {index}"),
        None => "the number of transitions".into(),
    }))
}
