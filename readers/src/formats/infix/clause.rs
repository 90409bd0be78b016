//! Rules of the form `p(args) ... q(args) ... condition`: the paper's clauses and the rules of `.koat`.

use super::parser::{Cursor, Dialect, Parser};
use super::token::Kind;
use crate::forms::{Form, Var};
use crate::shared::body::Body;
use crate::shared::formula::{Comparison, Formula};
use crate::shared::system::System;
use crate::shared::{Read, fail};
use rustc_hash::FxHashMap;

/// `name(arguments)`, located but not yet read.
pub struct Atom<'a> {
    pub name: &'a str,
    pub offset: usize,
    /// The tokens from and to which each argument stands.
    pub arguments: Vec<(usize, usize)>,
}

impl<'a> Atom<'a> {
    /// Moves the cursor past an atom. One without arguments needs no parentheses.
    pub fn skip(cursor: &mut Cursor<'_, 'a>) -> Read<Self> {
        let mut atom = Self { offset: cursor.offset(), name: cursor.name("a name")?, arguments: Vec::new() };
        if !cursor.take("(") || cursor.take(")") {
            return Ok(atom);
        }
        let (mut start, mut depth) = (cursor.at, 1);
        while depth > 0 {
            match cursor.ahead(0).kind {
                Kind::End => return cursor.expected("`)`"),
                Kind::Mark("(") => depth += 1,
                Kind::Mark(")") => depth -= 1,
                _ => {}
            }
            if depth == 0 || (depth == 1 && cursor.sees(",")) {
                atom.arguments.push((start, cursor.at));
                start = cursor.at + 1;
            }
            cursor.at += 1;
        }
        Ok(atom)
    }

    /// The argument at a position, if it is just a name.
    pub fn variable(&self, position: usize, cursor: &Cursor<'_, 'a>) -> Option<(&'a str, u8)> {
        let (start, end) = self.arguments[position];
        match cursor.tokens[start].kind {
            Kind::Name(name, primes) if end == start + 1 => Some((name, primes)),
            _ => None,
        }
    }

    pub fn expect_arity(&self, arity: usize) -> Read<()> {
        match self.arguments.len() {
            count if count == arity => Ok(()),
            count => fail(self.offset, format!("`{}` has {count} arguments here, and {arity} before", self.name)),
        }
    }
}

/// Reads the arguments of both atoms and, by `condition`, the rest of the rule. Arguments match by position, and a
/// variable that is in neither atom is a temporary.
pub fn read_rule<'t, 'a>(
    system: &mut System,
    cursor: &mut Cursor<'t, 'a>,
    dialect: Dialect,
    [head, call]: [&Atom<'a>; 2],
    condition: impl FnOnce(&mut Parser<'_, 't, 'a>) -> Read<Formula>,
) -> Read<(Formula, Body)> {
    let mut bound: FxHashMap<(&str, u8), Form> = FxHashMap::default();
    let mut computed = Vec::new();
    // As in Prolog. To KoAT it is a name like any other.
    let is_anonymous = |name: &str| name == "_" && dialect == Dialect::Loop;
    for (atom, side) in [(head, Var::Now as fn(u32) -> Var), (call, Var::Next)] {
        for (position, range) in atom.arguments.iter().enumerate() {
            let name = atom.variable(position, cursor).filter(|name| !is_anonymous(name.0));
            system.argument(position, name.map(|name| name.0), atom.offset)?;
            let var = Form::from(side(position as u32));
            match name.filter(|name| !bound.contains_key(name)) {
                Some(name) => drop(bound.insert(name, var)),
                None => computed.push((var, *range)),
            }
        }
    }
    let mut resolve = |name: &'a str, primes: u8, body: &mut Body| {
        if is_anonymous(name) {
            return Ok(body.fresh(name));
        }
        let spelled = || format!("{name}{}", "'".repeat(primes.into()));
        Ok(bound.entry((name, primes)).or_insert_with(|| body.fresh(&spelled())).clone())
    };
    let mut parser = Parser::new(*cursor, dialect, &mut resolve, system.budget);
    let mut parts = vec![condition(&mut parser)?];
    *cursor = parser.cursor;
    for (var, range) in computed {
        parts.push(Formula::compare(&var, Comparison::Equal, &parser.between(range, Parser::term)?));
    }
    Ok((Formula::All(parts), parser.body))
}
