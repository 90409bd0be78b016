//! Functions that the user gives on the command line, in the syntax of `.loop` terms.

use super::lexer::tokenise_expression;
use crate::budget::Budget;
use crate::error::Error;
use crate::formats::infix::parser::{Cursor, Dialect, Parser};
use crate::formats::infix::token::Kind;
use crate::forms::Form;
use crate::shared::body::{Body, bounded};
use crate::shared::with_room;

/// Reads an affine expression whose names `meaning` knows.
pub fn parse_expression(text: &str, meaning: &(dyn Fn(&str) -> Option<Form> + Sync)) -> Result<Form, Error> {
    Ok(parse_list(text, false, meaning)?.swap_remove(0))
}

/// Reads an affine expression, or `min(a, b)` of two.
pub fn parse_minimum(text: &str, meaning: &(dyn Fn(&str) -> Option<Form> + Sync)) -> Result<Vec<Form>, Error> {
    parse_list(text, true, meaning)
}

fn parse_list(text: &str, minimum: bool, meaning: &(dyn Fn(&str) -> Option<Form> + Sync)) -> Result<Vec<Form>, Error> {
    let budget = Budget::new(None);
    let read = tokenise_expression(text, &budget).and_then(|tokens| {
        with_room(tokens.nesting, &budget, |budget| {
            let mut resolve = |name: &str, primes, _: &mut Body| match primes {
                0 => meaning(name).ok_or_else(|| format!("there is no variable `{name}`")),
                _ => Err("a function of the state has no primed variable".into()),
            };
            let mut parser =
                Parser::new(Cursor { text, tokens: &tokens.list, at: 0 }, Dialect::Loop, &mut resolve, budget);
            let mut forms = Vec::new();
            if minimum && parser.cursor.ahead(1).kind == Kind::Mark("(") && parser.cursor.take_word("min") {
                for mark in ["(", ","] {
                    parser.cursor.expect(mark)?;
                    forms.push(parser.term()?);
                }
                parser.cursor.expect(")")?;
            } else {
                forms.push(bounded(parser.term()?, 0)?);
            }
            if parser.cursor.at_end() { Ok(forms) } else { parser.cursor.expected("the end of the expression") }
        })
    });
    read.map_err(|failure| failure.into_error(text))
}
