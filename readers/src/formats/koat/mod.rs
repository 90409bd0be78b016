//! The `.koat` format of integer transition systems.

mod lexer;

use crate::budget::Budget;
use crate::formats::infix::clause::{Atom, read_rule};
use crate::formats::infix::parser::{Cursor, Dialect, Parser};
use crate::formats::infix::token::Kind;
use crate::shared::body::Body;
use crate::shared::formula::Formula;
use crate::shared::system::{SourceRule, System};
use crate::shared::{Input, Read, fail, with_room};
use lexer::tokenise;
use rankcert_check::internals::Domain;
use rustc_hash::FxHashMap;

pub fn read(text: &str, budget: &Budget) -> Read<Input> {
    let tokens = tokenise(text, budget)?;
    with_room(tokens.nesting, budget, |budget| {
        let mut system = System::new(text, budget);
        let mut cursor = Cursor { text, tokens: &tokens.list, at: 0 };
        let (mut start, mut arities) = (None, None);
        while !cursor.at_end() {
            cursor.expect("(")?;
            let offset = cursor.offset();
            match cursor.name("a section such as `RULES`")? {
                "STARTTERM" if start.is_none() => {
                    cursor.expect("(")?;
                    if !cursor.take_word("FUNCTIONSYMBOLS") {
                        return cursor.expected("`FUNCTIONSYMBOLS`");
                    }
                    let offset = cursor.offset();
                    let name = cursor.name("the start location")?;
                    start = Some((system.location(name), name, offset));
                    cursor.expect(")")?;
                }
                "GOAL" | "VAR" | "SINKTERM" => {
                    while matches!(cursor.ahead(0).kind, Kind::Name(..)) {
                        cursor.at += 1;
                    }
                }
                "RULES" => {
                    let arities = arities.get_or_insert_default();
                    while !cursor.sees(")") {
                        rule(&mut system, &mut cursor, arities)?;
                    }
                }
                other => return fail(offset, format!("unexpected section `{other}`")),
            }
            cursor.expect(")")?;
        }
        match (start, arities) {
            (None, _) => cursor.expected("`(STARTTERM (FUNCTIONSYMBOLS ...))`"),
            (_, None) => cursor.expected("`(RULES ...)`"),
            (Some((_, name, offset)), Some(arities)) if !arities.is_empty() && !arities.contains_key(name) => {
                fail(offset, format!("no rule mentions the start location `{name}`"))
            }
            (Some((start, ..)), _) => Ok(system.finish(Domain::Integer, start)),
        }
    })
}

fn rule<'a>(system: &mut System, cursor: &mut Cursor<'_, 'a>, arities: &mut FxHashMap<&'a str, usize>) -> Read<()> {
    let head = Atom::skip(cursor)?;
    arrow(cursor, system.budget)?;
    let calls = calls(cursor)?;
    for atom in [&head].into_iter().chain(&calls) {
        atom.expect_arity(*arities.entry(atom.name).or_insert(atom.arguments.len()))?;
    }
    // A tree of calls is infinite exactly if one of its paths is, so each call makes a rule of its own.
    let condition = *cursor;
    for call in &calls {
        *cursor = condition;
        let (formula, body) = read_rule(system, cursor, Dialect::Koat, [&head, call], guard)?;
        let (from, to) = (system.location(head.name), system.location(call.name));
        let writes = (0..call.arguments.len() as u32).collect();
        system.add(SourceRule { offset: head.offset, from, to, writes, formula }, &body)?;
    }
    Ok(())
}

/// `->`, or an arrow with a cost, which has no bearing on termination: `-c>`, `-{c}>` or `-{upper, lower}>`.
fn arrow(cursor: &mut Cursor, budget: &Budget) -> Read<()> {
    if !cursor.take("-") {
        return cursor.expect("->");
    }
    let braced = cursor.take("{");
    let mut resolve = |name: &str, _, body: &mut Body| Ok(body.fresh(name));
    let mut parser = Parser::new(*cursor, Dialect::Koat, &mut resolve, budget);
    parser.term()?;
    if braced && parser.cursor.take(",") {
        parser.term()?;
    }
    *cursor = parser.cursor;
    if braced {
        cursor.expect("}")?;
    }
    cursor.expect(">")
}

/// One call, or n of them within `Com_n(...)`.
fn calls<'a>(cursor: &mut Cursor<'_, 'a>) -> Read<Vec<Atom<'a>>> {
    let count =
        |kind: &Kind| if let Kind::Name(name, 0) = kind { name.strip_prefix("Com_")?.parse().ok() } else { None };
    let Some(count): Option<usize> = count(&cursor.ahead(0).kind) else { return Ok(vec![Atom::skip(cursor)?]) };
    cursor.at += 1;
    cursor.expect("(")?;
    let mut calls = vec![Atom::skip(cursor)?];
    while calls.len() < count {
        cursor.expect(",")?;
        calls.push(Atom::skip(cursor)?);
    }
    cursor.expect(")").map(|()| calls)
}

fn guard(parser: &mut Parser) -> Read<Formula> {
    if parser.cursor.take("[") {
        let formula = parser.condition()?;
        parser.cursor.expect("]").map(|()| formula)
    } else if parser.cursor.take(":|:") {
        parser.condition()
    } else {
        Ok(Formula::TRUE)
    }
}
