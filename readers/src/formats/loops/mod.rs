//! The `.loop` format: `while ... do ...`, the paper's clause form, and programs of such clauses.

mod built;
mod expression;
mod lexer;
mod program;

pub use built::build;
pub use expression::{parse_expression, parse_minimum};

use crate::budget::Budget;
use crate::formats::infix::clause::{Atom, read_rule};
use crate::formats::infix::parser::{Cursor, Dialect, Parser};
use crate::formats::infix::token::Kind;
use crate::forms::{Form, Row, Var};
use crate::shared::body::Body;
use crate::shared::formula::Formula;
use crate::shared::system::{SourceRule, System};
use crate::shared::{Input, Read, fail, with_room};
use lexer::tokenise;
use rankcert_check::internals::Domain;
use rustc_hash::{FxHashMap, FxHashSet};

/// Prolog has its own comments. Unless it is in the paper's spelling, its names in lower case are atoms.
pub fn read(text: &str, is_prolog: bool, budget: &Budget) -> Read<Input> {
    let (tokens, warnings) =
        if is_prolog { (lexer::tokenise_prolog(text, budget)?, Vec::new()) } else { tokenise(text, budget)? };
    let has_atoms = is_prolog
        && !tokens.list.iter().any(|token| ["<-", "←"].iter().any(|arrow| text[token.start..].starts_with(arrow)));
    with_room(tokens.nesting, budget, |budget| {
        let mut system = System::new(text, budget);
        (system.verbatim, system.warnings) = (true, warnings);
        read_loop(system, Cursor { text, tokens: &tokens.list, at: 0 }, has_atoms)
    })
}

fn read_loop(mut system: System, mut cursor: Cursor, has_atoms: bool) -> Read<Input> {
    let mut domain = Domain::Rational;
    if cursor.ahead(1).kind != Kind::Mark("(") && cursor.take_word("domain") {
        if cursor.take_word("integer") {
            domain = Domain::Integer;
        } else if !cursor.take_word("rational") {
            return cursor.expected("`integer` or `rational`");
        }
    }
    let has_atom = || {
        cursor.tokens[cursor.at..].windows(2).any(|two| {
            matches!(two[0].kind, Kind::Name(name, _) if name.starts_with(char::is_lowercase))
                && two[1].kind != Kind::Mark("(")
        })
    };
    if (has_atoms && has_atom()) || (cursor.ahead(0).kind != Kind::Name("assume", 0) && program::is_program(cursor)) {
        system.with_lines = true;
        let start = program::read_program(&mut system, cursor, has_atoms)?;
        return Ok(system.finish(domain, start));
    }
    let start = system.location("loop");
    let offset = cursor.offset();
    let has_precondition = cursor.ahead(0).kind == Kind::Name("assume", 0);
    let (precondition, formula, body) = if has_precondition || cursor.sees("while") {
        read_while(&mut system, &mut cursor)?
    } else {
        read_clause(&mut system, &mut cursor).map(|(formula, body)| (None, formula, body))?
    };
    let _ = cursor.take(".") || cursor.take(";");
    if !cursor.at_end() {
        return cursor.expected("`,` or the end of the loop");
    }
    let writes: Vec<u32> = (0..system.variables.list.len() as u32).collect();
    system.add(SourceRule { offset, from: start, to: start, writes: writes.clone(), formula }, &body)?;
    if system.transitions.is_empty() {
        // `false` has no disjunct, and is still a loop.
        system
            .add(SourceRule { offset, from: start, to: start, writes, formula: Formula::Atom(Row::absurd()) }, &body)?;
    }
    warn_of_free_variables(&mut system);
    let Some(formula) = precondition else { return Ok(system.finish(domain, start)) };
    let before = system.location("start");
    system.add(SourceRule { offset, from: before, to: start, writes: Vec::new(), formula }, &Body::default())?;
    Ok(system.finish(domain, before))
}

/// Gives the precondition, and the guard with the update.
fn read_while<'a>(system: &mut System, cursor: &mut Cursor<'_, 'a>) -> Read<(Option<Formula>, Formula, Body)> {
    let budget = system.budget;
    let mut indices: FxHashMap<&str, u32> = FxHashMap::default();
    let mut condition = |cursor: &mut Cursor<'_, 'a>, most_primes: u8| {
        let mut resolve = |name: &'a str, primes: u8, _: &mut Body| {
            if primes > most_primes {
                return Err(format!(
                    "expected `{name}`{}",
                    if most_primes == 0 { " here" } else { " with at most one prime" }
                ));
            }
            let index = *indices.entry(name).or_insert_with(|| system.variables.add(name) as u32);
            Ok(Form::from(if primes == 0 { Var::Now(index) } else { Var::Next(index) }))
        };
        let mut parser = Parser::new(*cursor, Dialect::Loop, &mut resolve, budget);
        let formula = parser.condition();
        *cursor = parser.cursor;
        formula
    };
    let precondition = cursor.take_word("assume").then(|| condition(cursor, 0)).transpose()?;
    cursor.expect("while")?;
    let guard = condition(cursor, 1)?;
    if !cursor.take("do") {
        return cursor.expected("`,` or `do`");
    }
    Ok((precondition, Formula::All(vec![guard, condition(cursor, 1)?]), Body::default()))
}

fn read_clause(system: &mut System, cursor: &mut Cursor) -> Read<(Formula, Body)> {
    if !matches!((&cursor.ahead(0).kind, &cursor.ahead(1).kind), (Kind::Name(_, 0), Kind::Mark("("))) {
        return cursor.expected("`while`, or a clause such as `p(x) <- ...`");
    }
    let head = Atom::skip(cursor)?;
    if !program::take_arrow(cursor) {
        return cursor.expected("`<-` or `:-`");
    }
    // The call is one of the conjuncts of the whole body.
    let (mut search, mut depth, mut call) = (*cursor, 0, None);
    while !search.at_end() {
        match search.ahead(0).kind {
            Kind::Mark("(" | "{") => depth += 1,
            Kind::Mark(")" | "}") => depth -= 1,
            Kind::Mark("or") if depth == 0 => return fail(search.offset(), "in a clause, put `or` in parentheses"),
            Kind::Name(name, 0) if depth == 0 && name == head.name && search.ahead(1).kind == Kind::Mark("(") => {
                call = call.or(Some(search));
            }
            _ => {}
        }
        search.at += 1;
    }
    let Some(mut search) = call else { return search.expected(&format!("a call of `{}`", head.name)) };
    let from = search.at;
    let call = Atom::skip(&mut search)?;
    call.expect_arity(head.arguments.len())?;
    read_rule(system, cursor, Dialect::Loop, [&head, &call], |parser| {
        parser.skipped = Some((from, search.at));
        let formula = parser.condition()?;
        if parser.skipped.is_some() { parser.cursor.expected("`,`") } else { Ok(formula) }
    })
}

fn warn_of_free_variables(system: &mut System) {
    let mut paths = vec![0; system.variables.list.len()];
    for transition in &system.transitions {
        for var in transition.rows.iter().flat_map(|row| row.form.vars()).collect::<FxHashSet<_>>() {
            if let Var::Next(index) = var {
                paths[index as usize] += 1;
            }
        }
    }
    for (name, _) in system.variables.list.iter().zip(paths).filter(|entry| entry.1 < system.transitions.len()) {
        let place = if system.transitions.len() > 1 { " on some path" } else { "" };
        system.warnings.push(format!(
            "no constraint mentions {name}'{place}, so it may take any value; write {name}' = {name} to keep it"
        ));
    }
}
