//! Programs of several clauses and predicates. Runs are ground, and take the calls of a body from left to right.
//!
//! A predicate is a location, and its arguments are the first variables. One that a later call waits for is a procedure
//! too, which returns when it succeeds.

use crate::formats::infix::clause::Atom;
use crate::formats::infix::parser::{Cursor, Dialect, Parser};
use crate::formats::infix::token::Kind;
use crate::forms::{Form, FormExt, Var};
use crate::graph::components;
use crate::shared::body::Body;
use crate::shared::formula::{Comparison, Formula};
use crate::shared::system::{SourceRule, System};
use crate::shared::{Read, fail};
use rankcert_check::internals::{Procedure, Return};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// A name and an arity.
type Predicate<'a> = (&'a str, usize);

struct Call<'a> {
    predicate: Predicate<'a>,
    offset: usize,
    arguments: Vec<Form>,
}

/// A variable that is an argument of the head is that argument. The others are temporaries.
struct Clause<'a> {
    /// Unless it is the query.
    head: Option<Predicate<'a>>,
    offset: usize,
    calls: Vec<Call<'a>>,
    /// Those before each call, and those after the last.
    constraints: Vec<Vec<Formula>>,
    body: Body,
}

/// The positions at which the conjuncts of a body start, and that of its end.
fn conjuncts(mut cursor: Cursor) -> Read<Vec<usize>> {
    let (mut starts, mut depth) = (vec![cursor.at], 0);
    while !cursor.at_end() && (depth > 0 || !cursor.sees(".")) {
        match cursor.ahead(0).kind {
            Kind::Mark("(" | "{") => depth += 1,
            Kind::Mark(")" | "}") => depth -= 1,
            Kind::Mark("," | "and") if depth == 0 => starts.push(cursor.at + 1),
            Kind::Mark("or") if depth == 0 => return fail(cursor.offset(), "in a clause, put `or` in parentheses"),
            Kind::Name(name, 0) if depth > 0 && cursor.ahead(1).kind == Kind::Mark("(") => {
                return fail(
                    cursor.offset(),
                    format!("the term `{name}(...)` is not linear, and a call may not stand within brackets"),
                );
            }
            _ => {}
        }
        cursor.at += 1;
    }
    starts.push(cursor.at + 1);
    Ok(starts)
}

/// Whether a text is more than the paper's one clause with one call of its own predicate.
pub fn is_program(mut cursor: Cursor) -> bool {
    let Kind::Name(head, 0) = cursor.ahead(0).kind else { return cursor.sees("?-") || cursor.sees("<-") };
    if !matches!(cursor.ahead(1).kind, Kind::Mark("(" | "." | "<-" | "<")) || Atom::skip(&mut cursor).is_err() {
        return false;
    } else if !take_arrow(&mut cursor) {
        return cursor.sees(".");
    }
    let Ok(starts) = conjuncts(cursor) else { return false };
    let calls: Vec<_> = starts.windows(2).filter_map(|ends| atom_between(cursor, ends)).collect();
    starts.last() < Some(&(cursor.tokens.len() - 1))
        || !matches!(&calls[..], [only] if only.name == head && !only.arguments.is_empty())
}

/// `<-` is two tokens, since `x<-1` is a comparison.
pub fn take_arrow(cursor: &mut Cursor) -> bool {
    cursor.take("<-") || (cursor.take("<") && cursor.take("-"))
}

/// The conjunct from one start to the next, if it is a call.
fn atom_between<'a>(cursor: Cursor<'_, 'a>, ends: &[usize]) -> Option<Atom<'a>> {
    let mut cursor = Cursor { at: ends[0], ..cursor };
    Atom::skip(&mut cursor)
        .ok()
        .filter(|_| cursor.at + 1 == ends[1] || (cursor.sees(";") && cursor.ahead(1).kind == Kind::End))
}

fn read_clause<'a>(system: &mut System, cursor: &mut Cursor<'_, 'a>, has_atoms: bool) -> Read<Clause<'a>> {
    let offset = cursor.offset();
    let head = (!cursor.take("?-")).then(|| Atom::skip(cursor)).transpose()?;
    let starts = if head.is_none() || take_arrow(cursor) { conjuncts(*cursor)? } else { vec![cursor.at + 1] };
    let (mut bound, mut matched) = (FxHashMap::default(), Vec::new());
    for (head, (position, range)) in
        head.iter().flat_map(|head| head.arguments.iter().enumerate().map(move |argument| (head, argument)))
    {
        let name = head
            .variable(position, cursor)
            .filter(|&(name, _)| name != "_" && !(has_atoms && name.starts_with(char::is_lowercase)));
        system.argument(position, name.map(|(name, _)| name), offset)?;
        match name.filter(|name| !bound.contains_key(name)) {
            Some(name) => drop(bound.insert(name, Form::from(Var::Now(position as u32)))),
            None => matched.push((Var::Now(position as u32), *range)),
        }
    }
    let mut resolve = |name: &'a str, primes: u8, body: &mut Body| match name {
        "_" => Ok(body.fresh(name)),
        _ if has_atoms && name.starts_with(char::is_lowercase) => {
            Err(format!("`{name}` is an atom, and only numbers are supported"))
        }
        _ => Ok(bound
            .entry((name, primes))
            .or_insert_with(|| body.fresh(&format!("{name}{}", "'".repeat(primes.into()))))
            .clone()),
    };
    let mut parser = Parser::new(*cursor, Dialect::Loop, &mut resolve, system.budget);
    let (mut calls, mut constraints) = (Vec::new(), vec![Vec::new()]);
    for (var, range) in matched {
        constraints[0].push(Formula::compare(&var.into(), Comparison::Equal, &parser.between(range, Parser::term)?));
    }
    for ends in starts.windows(2) {
        let Some(atom) = atom_between(*cursor, ends) else {
            constraints[calls.len()].push(parser.between((ends[0], ends[1] - 1), Parser::conjunct)?);
            continue;
        };
        let arguments =
            atom.arguments.iter().map(|range| parser.between(*range, Parser::term)).collect::<Read<Vec<_>>>()?;
        calls.push(Call { predicate: (atom.name, arguments.len()), offset: atom.offset, arguments });
        constraints.push(Vec::new());
    }
    cursor.at = starts[starts.len() - 1] - 1;
    if !cursor.take(".") && !cursor.at_end() {
        return cursor.expected("`.`, `<-` or `:-`");
    }
    Ok(Clause {
        head: head.map(|head| (head.name, head.arguments.len())),
        offset,
        calls,
        constraints,
        body: parser.body,
    })
}

/// Gives the start location. With `has_atoms`, as in Prolog, a name in lower case is no variable.
pub fn read_program(system: &mut System, mut cursor: Cursor, has_atoms: bool) -> Read<usize> {
    let mut clauses: Vec<Clause> = Vec::new();
    while !cursor.at_end() {
        if cursor.take("<-") {
            skip_directive(&mut cursor)?;
            continue;
        }
        let clause = read_clause(system, &mut cursor, has_atoms)?;
        if clause.head.is_none() && clauses.iter().any(|earlier| earlier.head.is_none()) {
            return fail(clause.offset, "this is a second query, and a program has one start");
        }
        clauses.push(clause);
    }
    let mut writer = Writer {
        slots: system.variables.list.len() as u32,
        system,
        entries: BTreeMap::new(),
        procedures: BTreeMap::new(),
    };
    for clause in &clauses {
        let name = clause.head.map_or("query", |(name, _)| name);
        writer.entries.entry(clause.head).or_insert_with(|| writer.system.locations.add(name));
    }
    let calls = || clauses.iter().flat_map(|clause| &clause.calls);
    if let Some(Call { predicate: (name, arity), offset, .. }) =
        calls().find(|call| !writer.entries.contains_key(&Some(call.predicate)))
    {
        return fail(*offset, format!("no clause defines `{name}` with {arity} arguments"));
    }
    writer.add_procedures(&clauses);
    clauses.iter().try_for_each(|clause| writer.add(clause))?;
    let start = writer.entries.get(&None).or(clauses.first().map(|first| &writer.entries[&first.head]));
    start.copied().map_or_else(|| cursor.expected("a clause"), Ok)
}

/// Only the directives that load a solver over the rationals or the reals say nothing.
fn skip_directive(cursor: &mut Cursor) -> Read<()> {
    let opens = ["use_module", "library"].iter().all(|word| cursor.take_word(word) && cursor.take("("));
    let is_known = opens
        && (cursor.take_word("clpq") || cursor.take_word("clpr"))
        && [")", ")", "."].iter().all(|mark| cursor.take(mark));
    if is_known { Ok(()) } else { cursor.expected("no other directive than `:- use_module(library(clpq)).`") }
}

struct Writer<'s, 'b, 'a> {
    system: &'s mut System<'b>,
    entries: BTreeMap<Option<Predicate<'a>>, usize>,
    /// By the location of their entry.
    procedures: BTreeMap<usize, usize>,
    /// The first of the variables that hold the temporaries of a clause between its calls.
    slots: u32,
}

impl<'a> Writer<'_, '_, 'a> {
    /// The predicates that a later call waits for, and all that those call.
    fn add_procedures(&mut self, clauses: &[Clause<'a>]) {
        let entry = |call: &Call<'a>| self.entries[&Some(call.predicate)];
        let mut callees = vec![Vec::new(); self.entries.len()];
        let mut awaited = Vec::new();
        for clause in clauses {
            callees[self.entries[&clause.head]].extend(clause.calls.iter().map(entry));
            awaited.extend(clause.calls.iter().rev().skip(1).map(entry));
        }
        let needed: FxHashSet<usize> =
            components(&awaited, |caller| callees[caller].clone()).into_iter().flatten().collect();
        for (&head, &entry) in &self.entries {
            let Some((name, arity)) = head.filter(|_| needed.contains(&entry)) else { continue };
            self.procedures.insert(entry, self.system.procedures.len());
            let exit = self.system.locations.add(&format!("{name}.done"));
            self.system.procedures.push(Procedure {
                name: name.into(),
                entry,
                exit,
                parameters: (0..arity as u32).collect(),
                results: Vec::new(),
            });
        }
    }

    fn rule(
        &mut self,
        clause: &Clause,
        [from, to]: [usize; 2],
        writes: Vec<u32>,
        parts: Vec<Formula>,
        body: &Body,
    ) -> Read<()> {
        self.system.add(SourceRule { offset: clause.offset, from, to, writes, formula: Formula::All(parts) }, body)
    }

    /// Constraints after a call cannot keep Prolog from making it, and in the paper's clauses they do. So a proof of
    /// termination does without them, and a run that never ends needs them.
    fn enter(
        &mut self,
        clause: &Clause,
        ends: [usize; 2],
        writes: &[u32],
        constraints: &[Vec<Formula>],
        body: &Body,
    ) -> Read<()> {
        if constraints[1..].iter().any(|later| !later.is_empty()) {
            self.rule(
                clause,
                ends,
                writes.to_vec(),
                constraints[0].clone(),
                &Body { approximate: true, ..body.clone() },
            )?;
        }
        self.rule(clause, ends, writes.to_vec(), constraints.concat(), body)
    }

    fn add(&mut self, clause: &Clause<'a>) -> Read<()> {
        let entry = self.entries[&clause.head];
        let exit = self.procedures.get(&entry).map(|&number| self.system.procedures[number].exit);
        let passing = |arguments: &[Form]| -> (Vec<u32>, Vec<Formula>) {
            (0..)
                .zip(arguments)
                .map(|(at, value)| (at, Formula::compare(&Var::Next(at).into(), Comparison::Equal, value)))
                .unzip()
        };
        match (&clause.calls[..], exit) {
            ([], None) => return Ok(()),
            ([], Some(exit)) => return self.enter(clause, [entry, exit], &[], &clause.constraints, &clause.body),
            ([only], None) => {
                let ((writes, passed), mut constraints) = (passing(&only.arguments), clause.constraints.clone());
                constraints[0].extend(passed);
                return self.enter(
                    clause,
                    [entry, self.entries[&Some(only.predicate)]],
                    &writes,
                    &constraints,
                    &clause.body,
                );
            }
            _ => {}
        }
        let slots: Vec<u32> = (self.slots..).take(clause.body.temporaries.len()).collect();
        for (slot, name) in slots.iter().zip(&clause.body.temporaries) {
            self.system.argument(*slot as usize, Some(name), clause.offset)?;
        }
        let held = |form: &Form, side: fn(u32) -> Var| {
            form.renamed(|var| if let Var::Temp(index) = var { side(slots[index as usize]) } else { var })
        };
        let constraints = |side: fn(u32) -> Var| -> Read<Vec<Vec<Formula>>> {
            clause
                .constraints
                .iter()
                .map(|group| {
                    group.iter().map(|constraint| constraint.mapped(&mut |form| Ok(held(form, side)))).collect()
                })
                .collect()
        };
        let place = |system: &mut System| system.locations.add(&format!("line {}", system.line(clause.offset)));
        let mut at = place(self.system);
        self.enter(clause, [entry, at], &slots, &constraints(Var::Next)?, &Body::default())?;
        for (index, (call, later)) in clause.calls.iter().zip(constraints(Var::Now)?.into_iter().skip(1)).enumerate() {
            let (callee, arguments) = (
                self.entries[&Some(call.predicate)],
                Vec::from_iter(call.arguments.iter().map(|argument| held(argument, Var::Now))),
            );
            let (writes, passed) = passing(&arguments);
            self.rule(clause, [at, callee], writes, passed, &Body::default())?;
            let Some(next) = (if index + 1 < clause.calls.len() { Some(place(self.system)) } else { exit }) else {
                break;
            };
            let returns = Some(Return { procedure: self.procedures[&callee], arguments, results: Vec::new() });
            self.rule(
                clause,
                [std::mem::replace(&mut at, next), next],
                Vec::new(),
                later,
                &Body { returns, ..Body::default() },
            )?;
        }
        Ok(())
    }
}
