//! The spelling of numbers, forms and rows in SMT-LIB 2.6.
//!
//! Symbols are made from indices, so no name of the input can clash with another or with a reserved word.

use crate::forms::{Form, FormExt, Rational, Row, Var, common_denominator};

/// Scripts are mostly small numbers, for which `write!` is slow.
pub fn push_digits(text: &mut String, number: u64) {
    if number >= 10 {
        push_digits(text, number / 10);
    }
    text.push(char::from(b'0' + (number % 10) as u8));
}

pub fn push_var(text: &mut String, var: Var) {
    let (before, index, after) = match var {
        Var::Now(index) => ("x", index, ""),
        Var::Next(index) => ("|x", index, "'|"),
        Var::Temp(index) => ("t", index, ""),
    };
    *text += before;
    push_digits(text, index.into());
    *text += after;
}

pub fn var(var: Var) -> String {
    let mut text = String::new();
    push_var(&mut text, var);
    text
}

pub fn push_number(text: &mut String, value: &Rational) {
    *text += if value.is_negative() { "(- " } else { "" };
    match value.parts() {
        Some((whole, 1)) => push_digits(text, whole.unsigned_abs() as u64),
        _ if value.is_integer() => *text += &value.abs().to_string(),
        _ => text.extend(["(/ ", &value.abs().to_string().replace('/', " "), ")"]),
    }
    *text += if value.is_negative() { ")" } else { "" };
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
