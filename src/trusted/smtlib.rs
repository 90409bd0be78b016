//! The spelling of numbers, forms and rows in SMT-LIB 2.6.
//!
//! Symbols are made from indices, so no name of the input can clash with another or with a reserved word.

use super::forms::{Form, Rational, Row, Var, common_denominator};
use crate::trusted::forms::FormExt;
use std::fmt::Write;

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
