//! The frame of an SMT-LIB script, and its connectives. The names of the input stand only in comments.

pub use rankcert_readers::smtlib::*;

use crate::linear::Row;
use rankcert_check::internals::Fault;
use rankcert_check::internals::readable::plain;

/// A script repeats the rows of a transition wherever a proof uses it, so it can be larger than its certificate.
const MAX_SCRIPT_BYTES: usize = 128 << 20;

pub fn rows<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    all(rows.into_iter().map(row))
}

/// Writes what [`rows`] gives.
pub fn push_rows<'a>(text: &mut String, rows: impl ExactSizeIterator<Item = &'a Row>) {
    push_joined(text, "and", "true", rows, push_row);
}

/// Writes what [`join`] gives.
pub fn push_joined<T>(
    text: &mut String,
    operator: &str,
    neutral: &str,
    parts: impl ExactSizeIterator<Item = T>,
    push: impl Fn(&mut String, T),
) {
    let count = parts.len();
    text.extend(if count > 1 { ["(", operator] } else { [if count == 0 { neutral } else { "" }, ""] });
    for part in parts {
        *text += if count > 1 { " " } else { "" };
        push(text, part);
    }
    *text += if count > 1 { ")" } else { "" };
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

/// A script that is unsatisfiable if and only if each of its cases is.
pub struct Script {
    pub integer: bool,
    pub linear: bool,
    declarations: String,
    cases: String,
}

impl Script {
    pub fn new(integer: bool) -> Self {
        Self { integer, linear: true, declarations: String::with_capacity(1024), cases: String::with_capacity(2048) }
    }

    pub fn declare(&mut self, symbol: &str, name: Option<&str>) {
        self.declarations.extend(["(declare-const ", symbol, if self.integer { " Int)" } else { " Real)" }]);
        match name {
            Some(name) if name.bytes().all(|byte| matches!(byte, b' '..=b'~')) => {
                self.declarations.extend([" ; ", name])
            }
            Some(name) => self.declarations.extend([" ; ", &plain(name)]),
            None => {}
        }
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
        let header = "\n; Each disjunct below is a way in which that could fail, so a solver must answer unsat.\n\
            (set-info :smt-lib-version 2.6)\n(set-logic ";
        ["; ", claim, header, logic, ")\n", &declarations, "(assert (or false\n", &cases, " false))\n(check-sat)\n"]
            .concat()
    }
}
