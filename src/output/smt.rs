//! The frame of an SMT-LIB script, and its connectives. The names of the input stand only in comments.

pub use crate::trusted::smtlib::*;

use crate::linear::{Relation, Row};
use rankcert_check::internals::Fault;
use rankcert_check::internals::readable::plain;

/// A script repeats the rows of a transition wherever a proof uses it, so it can be larger than its certificate.
const MAX_SCRIPT_BYTES: usize = 128 << 20;

pub fn rows<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    all(rows.into_iter().map(row))
}

/// Applies an associative operator, which SMT-LIB allows only for two operands or more.
pub fn join(operator: &str, neutral: &str, parts: impl IntoIterator<Item = String>) -> String {
    let mut parts: Vec<String> = parts.into_iter().collect();
    match parts.len() {
        0 | 1 => parts.pop().unwrap_or_else(|| neutral.into()),
        _ => format!("({operator} {})", parts.join(" ")),
    }
}

pub fn all(parts: impl IntoIterator<Item = String>) -> String {
    join("and", "true", parts)
}

pub fn any(parts: impl IntoIterator<Item = String>) -> String {
    join("or", "false", parts)
}

pub fn compare(term: &str, relation: Relation) -> String {
    format!("({} {term} 0)", relation.symbol())
}

/// A script that is unsatisfiable if and only if each of its cases is.
pub struct Script {
    pub integer: bool,
    pub linear: bool,
    declarations: String,
    cases: String,
}

impl Script {
    pub fn new(integer: bool) -> Self {
        Self { integer, linear: true, declarations: String::new(), cases: String::new() }
    }

    pub fn declare(&mut self, symbol: &str, name: Option<&str>) {
        self.declarations.extend(["(declare-const ", symbol, if self.integer { " Int)" } else { " Real)" }]);
        self.declarations.extend(name.map(|name| format!(" ; {}", plain(name))));
        self.declarations.push('\n');
    }

    /// Fails unless there is room for a formula of this many bytes.
    pub fn admit(&self, bytes: usize) -> Result<(), Fault> {
        if self.cases.len() + bytes > MAX_SCRIPT_BYTES { Err(Fault::Limit("the size of the script")) } else { Ok(()) }
    }

    /// Adds a way in which the claim could fail.
    pub fn case(&mut self, comment: &str, formula: &str) -> Result<(), Fault> {
        self.admit(formula.len())?;
        self.cases.extend([" ; ", comment, "\n ", formula, "\n"]);
        Ok(())
    }

    pub fn finish(self, claim: &str) -> String {
        let logic = match (self.integer, self.linear) {
            (true, true) => "QF_LIA",
            (true, false) => "QF_NIA",
            (false, _) => "QF_LRA",
        };
        let Self { declarations, cases, .. } = self;
        format!(
            "; {claim}\n; Each disjunct below is a way in which that could fail, so a solver must answer unsat.\n\
             (set-info :smt-lib-version 2.6)\n(set-logic {logic})\n{declarations}(assert (or false\n{cases} false))\n(check-sat)\n"
        )
    }
}
