//! The spelling of numbers, forms and scripts in SMT-LIB 2.6.
//!
//! Symbols are made from indices, so no name of the input can clash with another or with a reserved word. The
//! names stand in comments.

use crate::linear::{Form, Rational, Relation, Row, Var, common_denominator};
use rankcert_check::internals::Fault;
use rankcert_check::internals::readable::plain;
use std::fmt::Write;

/// A script repeats the rows of a transition wherever a proof uses it, so it can be larger than its certificate.
const MAX_SCRIPT_BYTES: usize = 128 << 20;

pub fn push_var(text: &mut String, var: Var) {
    let _ = if let Var::Next(_) = var { write!(text, "|{var}|") } else { write!(text, "{var}") };
}

pub fn var(var: Var) -> String {
    let mut text = String::new();
    push_var(&mut text, var);
    text
}

fn push_number(text: &mut String, value: &Rational) {
    let (open, close) = if value.is_negative() { ("(- ", ")") } else { ("", "") };
    let _ = match value.is_integer() {
        true => write!(text, "{open}{}{close}", value.abs()),
        false => write!(text, "{open}(/ {}){close}", value.abs().to_string().replace('/', " ")),
    };
}

pub fn number(value: &Rational) -> String {
    let mut text = String::new();
    push_number(&mut text, value);
    text
}

fn push_form(text: &mut String, form: &Form) {
    let has_constant = form.is_constant() || !form.constant.is_zero();
    let is_sum = form.terms().len() + usize::from(has_constant) > 1;
    let gap = if is_sum { " " } else { "" };
    *text += if is_sum { "(+" } else { "" };
    for (var, k) in form.terms() {
        *text += gap;
        if *k == Rational::ONE {
            push_var(text, *var);
            continue;
        }
        *text += "(* ";
        push_number(text, k);
        text.push(' ');
        push_var(text, *var);
        text.push(')');
    }
    if has_constant {
        *text += gap;
        push_number(text, &form.constant);
    }
    *text += if is_sum { ")" } else { "" };
}

pub fn form(form: &Form) -> String {
    let mut text = String::new();
    push_form(&mut text, form);
    text
}

/// The row is scaled to integer coefficients, so that it is well sorted over `Int` too.
pub fn push_row(text: &mut String, Row { form, relation }: &Row) {
    text.extend(["(", relation.symbol(), " "]);
    if form.is_integral() {
        push_form(text, form);
    } else {
        push_form(text, &form.scaled(&common_denominator([form])));
    }
    *text += " 0)";
}

pub fn row(row: &Row) -> String {
    let mut text = String::new();
    push_row(&mut text, row);
    text
}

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
