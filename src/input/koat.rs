//! The `.koat` format of integer transition systems.

use super::clause::{Atom, read_rule};
use super::formula::Formula;
use super::infix::Cursor;
use super::lexer::{Dialect, Kind, tokenise};
use super::system::{Rule, System};
use super::{Input, Read, fail, with_room};
use crate::budget::Budget;
use rankcert_check::internals::Domain;
use rustc_hash::FxHashMap;

pub fn read(text: &str, budget: &Budget) -> Read<Input> {
    let text = &without_comment_sections(text);
    let tokens = tokenise(text, Dialect::Koat, budget)?;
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

/// Blanks out each `(COMMENT ...)`, which may hold any text.
fn without_comment_sections(text: &str) -> String {
    let (mut result, mut depth) = (String::with_capacity(text.len()), 0usize);
    for (at, c) in text.char_indices() {
        if depth == 0 && !text[at..].starts_with("(COMMENT ") && !text[at..].starts_with("(COMMENT\n") || c == '\n' {
            result.push(c);
            continue;
        }
        depth = depth + usize::from(c == '(') - usize::from(c == ')');
        result.extend(std::iter::repeat_n(' ', c.len_utf8()));
    }
    result
}

fn rule<'a>(system: &mut System, cursor: &mut Cursor<'_, 'a>, arities: &mut FxHashMap<&'a str, usize>) -> Read<()> {
    let head = Atom::skip(cursor)?;
    if cursor.take("-") && cursor.take("{") {
        while !cursor.sees("}") && !cursor.at_end() {
            cursor.at += 1;
        }
        cursor.expect("}")?;
        cursor.expect(">")?;
    } else {
        cursor.expect("->")?;
    }
    let wrapped = cursor.take_word("Com_1");
    if wrapped {
        cursor.expect("(")?;
    }
    let call = Atom::skip(cursor)?;
    if call.name.strip_prefix("Com_").is_some_and(|count| count.parse::<u32>().is_ok()) {
        return fail(call.offset, format!("`{}` is not supported: a rule must have exactly one call", call.name));
    }
    if wrapped {
        cursor.expect(")")?;
    }
    for atom in [&head, &call] {
        atom.expect_arity(*arities.entry(atom.name).or_insert(atom.arguments.len()))?;
    }
    let (formula, body) = read_rule(system, cursor, Dialect::Koat, [&head, &call], |parser| {
        if parser.cursor.take("[") {
            let formula = parser.condition()?;
            parser.cursor.expect("]").map(|()| formula)
        } else if parser.cursor.take(":|:") {
            parser.condition()
        } else {
            Ok(Formula::TRUE)
        }
    })?;
    let (from, to) = (system.location(head.name), system.location(call.name));
    let writes = (0..call.arguments.len() as u32).collect();
    system.add(Rule { offset: head.offset, from, to, writes, formula }, &body)
}
