//! The ARI format of integer transition systems: `(format LCTRS)` over `(theory Ints)`.

use crate::budget::Budget;
use crate::formats::smt::rule::{Parts, add_rule};
use crate::formats::smt::sexpr::{Forest, Sexpr};
use crate::shared::system::System;
use crate::shared::{Input, Read, fail, with_room};
use rankcert_check::internals::Domain;
use rustc_hash::FxHashMap;

type Arities<'a> = FxHashMap<&'a str, usize>;

pub fn read(text: &str, budget: &Budget) -> Read<Input> {
    let forest = Forest::parse(text, budget)?;
    with_room(forest.room(), budget, |budget| {
        let (arities, entry) = declarations(&forest, text.len())?;
        let mut system = System::new(text, budget);
        let start = system.location(entry);
        let mut rules = Vec::new();
        for rule in forest.roots().filter(|root| root.call().is_some_and(|call| call.0 == "rule")) {
            let (left, right, guard) = sides(rule)?;
            let ((source, before), (target, after)) = (atom(left, &arities)?, atom(right, &arities)?);
            let (from, to) = (system.location(source), system.location(target));
            let parts = Parts {
                offset: rule.offset(),
                from,
                to,
                before: &before,
                after: &after,
                guard,
                locations: Some(&arities),
            };
            rules.push(add_rule(&mut system, parts)?);
        }
        Ok(Input { rules, ..system.finish(Domain::Integer, start) })
    })
}

/// The left side, the right side and the guard.
fn sides(rule: Sexpr) -> Read<(Sexpr, Sexpr, Option<Sexpr>)> {
    let shape = "(rule LEFT RIGHT), perhaps with `:guard CONDITION` and `:var (VARIABLES)`";
    let [_, left, right, ref options @ ..] = rule.items().collect::<Vec<_>>()[..] else { return rule.expected(shape) };
    let mut guard = None;
    for option in options.chunks(2) {
        match option {
            [key, condition] if key.text() == ":guard" && guard.is_none() => guard = Some(*condition),
            [key, variables] if key.text() == ":var" && variables.is_list() => {
                for declaration in variables.items() {
                    let [name, sort] = declaration.exactly("(NAME Int)")?;
                    name.variable()?;
                    if sort.symbol() != Some("Int") {
                        return sort.expected("the sort `Int`");
                    }
                }
            }
            _ => return rule.expected(shape),
        }
    }
    Ok((left, right, guard))
}

/// The arity of each location, and the entry point.
fn declarations<'a>(forest: &'a Forest, end: usize) -> Read<(Arities<'a>, &'a str)> {
    let (mut arities, mut entry, mut has_format) = (Arities::default(), None, false);
    for root in forest.roots() {
        match root.call().map(|call| call.0) {
            Some("format") => match root.items().map(Sexpr::text).collect::<Vec<_>>()[1..] {
                ["LCTRS"] | ["LCTRS", ":smtlib", _] => has_format = true,
                _ => return root.expected("(format LCTRS)"),
            },
            Some("theory") if root.exactly::<2>("(theory Ints)")?[1].text() == "Ints" => {}
            Some("theory") => return root.expected("(theory Ints)"),
            Some("fun") => {
                let [_, name, sort] = root.exactly("(fun NAME SORT)")?;
                if arities.insert(name.name("a name")?, arity(sort)?).is_some() {
                    return fail(name.offset(), format!("`{}` is declared twice", name.text()));
                }
            }
            Some("entrypoint") if entry.is_some() => return fail(root.offset(), "there is a second entry point"),
            Some("entrypoint") => entry = Some(root.exactly::<2>("(entrypoint NAME)")?[1]),
            Some("rule" | "meta-info" | "sort") => {}
            _ => return root.expected("`format`, `theory`, `fun`, `entrypoint` or `rule`"),
        }
    }
    let Some(entry) = entry else { return fail(end, "expected (entrypoint NAME), found the end of the text") };
    match entry.symbol().filter(|name| arities.contains_key(name)) {
        Some(_) if !has_format => fail(0, "expected (format LCTRS)"),
        Some(name) => Ok((arities, name)),
        None => entry.expected("a declared location"),
    }
}

fn arity(sort: Sexpr) -> Read<usize> {
    if !sort.is_list() {
        return Ok(0);
    }
    let Some(("->", sorts)) = sort.call() else { return sort.expected("a sort such as (-> Int Int)") };
    let sorts: Vec<_> = sorts.collect();
    let Some((_, arguments)) = sorts.split_last() else { return sort.expected("a result sort") };
    arguments
        .iter()
        .find(|sort| sort.text() != "Int")
        .map_or(Ok(arguments.len()), |sort| sort.expected("the sort `Int`"))
}

/// A location and its arguments.
fn atom<'a>(term: Sexpr<'a>, arities: &Arities) -> Read<(&'a str, Vec<Sexpr<'a>>)> {
    let (name, arguments) = match term.call() {
        Some((name, arguments)) => (name, arguments.collect()),
        None => (term.name("a location")?, Vec::new()),
    };
    match arities.get(name) {
        None => fail(term.offset(), format!("the location `{name}` is not declared")),
        Some(&arity) if arity != arguments.len() => {
            fail(term.offset(), format!("`{name}` has {} arguments here, but its arity is {arity}", arguments.len()))
        }
        Some(_) => match arguments
            .iter()
            .find(|argument| argument.symbol().is_some_and(|symbol| arities.get(symbol) == Some(&0)))
        {
            Some(nested) => fail(nested.offset(), format!("the location `{}` cannot be an argument", nested.text())),
            None => Ok((name, arguments)),
        },
    }
}
