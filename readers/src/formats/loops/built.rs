//! Problems that a program builds from conditions in the `.loop` syntax.

use super::lexer::tokenise;
use crate::budget::Budget;
use crate::error::{Error, InputError};
use crate::formats::infix::parser::{Cursor, Dialect, Parser};
use crate::forms::Var;
use crate::shared::body::Body;
use crate::shared::formula::Formula;
use crate::shared::system::{SourceRule, System};
use crate::shared::{Input, Read, with_room};
use rankcert_check::internals::Domain;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Each transition is its source, its target and its condition.
pub fn build(domain: Domain, start: &str, transitions: &[[String; 3]]) -> Result<Input, Error> {
    // One text with a line for each condition, so that an error shows the one at fault.
    let text = &transitions.iter().map(|[_, _, condition]| format!("{condition}\n;")).collect::<String>();
    let budget = Budget::new(None);
    let read = tokenise(text, &budget).and_then(|(tokens, warnings)| {
        with_room(tokens.nesting, &budget, |budget| {
            let (mut system, mut indices) = (System::new(text, budget), FxHashMap::default());
            (system.verbatim, system.warnings) = (true, warnings);
            let (start, mut cursor) = (system.location(start), Cursor { text, tokens: &tokens.list, at: 0 });
            for [from, to, _] in transitions {
                let offset = cursor.offset();
                let (formula, writes) = condition(&mut system, &mut cursor, &mut indices)?;
                let (from, to) = (system.location(from), system.location(to));
                system.add(SourceRule { offset, from, to, writes, formula }, &Body::default())?;
            }
            if cursor.at_end() {
                Ok(system.finish(domain, start))
            } else {
                cursor.expected("one condition for each transition")
            }
        })
    });
    let input = read.map_err(|failure| failure.into_error(text))?;
    input.problem.validate().map_err(|fault| Error::Input(InputError::new(fault.to_string()))).map(|()| input)
}

fn condition<'a>(
    system: &mut System,
    cursor: &mut Cursor<'_, 'a>,
    indices: &mut FxHashMap<&'a str, u32>,
) -> Read<(Formula, Vec<u32>)> {
    let (budget, mut writes) = (system.budget, BTreeSet::new());
    let mut resolve = |name: &'a str, primes: u8, _: &mut Body| {
        let index = *indices.entry(name).or_insert_with(|| system.variables.add(name) as u32);
        writes.extend((primes == 1).then_some(index));
        match primes {
            0 => Ok(Var::Now(index).into()),
            1 => Ok(Var::Next(index).into()),
            _ => Err(format!("expected `{name}` with at most one prime")),
        }
    };
    let mut parser = Parser::new(*cursor, Dialect::Loop, &mut resolve, budget);
    let formula = parser.condition()?;
    *cursor = parser.cursor;
    if cursor.take(";") {
        Ok((formula, writes.into_iter().collect()))
    } else {
        cursor.expected("`,` or the end of the condition")
    }
}
