//! The older SMT-LIB format of integer transition systems: `init_main` and `next_main` over `cfg_trans2`.

use crate::budget::Budget;
use crate::formats::smt::rule::{Parts, add_rule};
use crate::formats::smt::sexpr::{Forest, Sexpr};
use crate::shared::system::System;
use crate::shared::{Input, Read, fail, with_room};
use rankcert_check::internals::Domain;
use rustc_hash::{FxHashMap, FxHashSet};

/// A `define-fun`.
struct Definition<'a> {
    whole: Sexpr<'a>,
    /// Each parameter with its sort.
    parameters: Vec<[Sexpr<'a>; 2]>,
    body: Sexpr<'a>,
}

/// The parameters that make one state.
struct State<'a> {
    counter: &'a str,
    variables: Vec<Sexpr<'a>>,
}

pub fn read(text: &str, budget: &Budget) -> Read<Input> {
    let forest = Forest::parse(text, budget)?;
    with_room(forest.room(), budget, |budget| {
        let (locations, definitions) = declarations(&forest)?;
        let defined = |name: &str| match definitions.get(name) {
            Some(definition) => Ok(definition),
            None => fail(text.len(), format!("expected a definition of `{name}`, found the end of the text")),
        };
        require_standard(defined("cfg_init")?, 1)?;
        require_standard(defined("cfg_trans2")?, 2)?;
        let (init, next) = (defined("init_main")?, defined("next_main")?);
        let (first, second) = next.parameters.split_at(next.parameters.len() / 2);
        let (initial, before, after) = (state(init, &init.parameters)?, state(next, first)?, state(next, second)?);
        if initial.variables.len() != before.variables.len() || before.variables.len() != after.variables.len() {
            return next.whole.expected("two states with as many variables as `init_main` has");
        }
        let mut system = System::new(text, budget);
        let place = |system: &mut System, state: &State, counter: Sexpr, location: Sexpr| match location.symbol() {
            _ if counter.symbol() != Some(state.counter) => counter.expected(&format!("`{}`", state.counter)),
            Some(name)
                if locations.contains(name)
                    && ![&initial, &before, &after].iter().any(|state| state.counter == name) =>
            {
                Ok(system.location(name))
            }
            _ => location.expected("a declared location"),
        };

        let shape = "(cfg_init PC LOCATION CONDITION)";
        let [name, counter, location, condition] = init.body.exactly(shape)?;
        if name.text() != "cfg_init" {
            return init.body.expected(shape);
        }
        let (mut start, mut rules) = (place(&mut system, &initial, counter, location)?, Vec::new());
        if condition.text() != "true" {
            let (from, same) = (system.locations.add("start"), &initial.variables[..]);
            let (offset, guard) = (condition.offset(), Some(condition));
            rules.push(add_rule(
                &mut system,
                Parts { offset, from, to: start, before: same, after: same, guard, locations: None },
            )?);
            start = from;
        }

        let mut waiting = vec![next.body];
        while let Some(term) = waiting.pop() {
            let shape = "(cfg_trans2 PC SOURCE PC1 TARGET CONDITION)";
            match term.call() {
                Some(("or", parts)) => waiting.extend(parts.collect::<Vec<_>>().into_iter().rev()),
                Some(("cfg_trans2", _)) => {
                    let [_, counter, source, next_counter, target, guard] = term.exactly(shape)?;
                    let from = place(&mut system, &before, counter, source)?;
                    let to = place(&mut system, &after, next_counter, target)?;
                    let (before, after, guard) = (&before.variables[..], &after.variables[..], Some(guard));
                    rules.push(add_rule(
                        &mut system,
                        Parts { offset: term.offset(), from, to, before, after, guard, locations: None },
                    )?);
                }
                Some(("cfg_trans3", _)) => return fail(term.offset(), "calls (`cfg_trans3`) are not supported"),
                _ if term.text() == "false" => {}
                _ => return term.expected(shape),
            }
        }
        Ok(Input { rules, ..system.finish(Domain::Integer, start) })
    })
}

fn declarations<'a>(forest: &'a Forest) -> Read<(FxHashSet<&'a str>, FxHashMap<&'a str, Definition<'a>>)> {
    let (mut locations, mut definitions) = (FxHashSet::default(), FxHashMap::default());
    for root in forest.roots() {
        match root.call().map(|call| call.0) {
            Some("declare-const" | "declare-fun") => {
                let (name, sort) = match root.items().collect::<Vec<_>>()[..] {
                    [command, name, sort] if command.text() == "declare-const" => (name, sort),
                    [_, name, arguments, sort] if arguments.is_list() && arguments.items().next().is_none() => {
                        (name, sort)
                    }
                    _ => return root.expected("(declare-const NAME Loc) or (declare-fun NAME () Loc)"),
                };
                if sort.text() != "Loc" {
                    return sort.expected("the sort `Loc`");
                }
                locations.insert(name.name("a name")?);
            }
            Some("define-fun") => {
                let [_, name, parameters, _, body] = root.exactly("(define-fun NAME PARAMETERS Bool BODY)")?;
                let parameters: Vec<_> =
                    parameters.items().map(|parameter| parameter.exactly("(NAME SORT)")).collect::<Read<_>>()?;
                let mut seen = FxHashSet::default();
                if let Some([name, _]) =
                    parameters.iter().find(|[name, _]| !name.variable().is_ok_and(|variable| seen.insert(variable)))
                {
                    return name.expected("a new name for a parameter");
                }
                if definitions.insert(name.name("a name")?, Definition { whole: root, parameters, body }).is_some() {
                    return fail(name.offset(), format!("`{}` is defined twice", name.text()));
                }
            }
            // Locations of different names are taken to be different in any case.
            Some("assert") => {
                let Some(("distinct", mut names)) = root.exactly::<2>("one term")?[1].call() else {
                    return root.expected("(assert (distinct LOCATIONS))");
                };
                if let Some(other) = names.find(|name| !name.symbol().is_some_and(|symbol| locations.contains(symbol)))
                {
                    return other.expected("a declared location");
                }
            }
            Some("declare-sort" | "set-info" | "set-logic" | "check-sat" | "exit") => {}
            _ => return root.expected("a declaration or a definition of a transition system"),
        }
    }
    Ok((locations, definitions))
}

/// The format fixes the helpers: they equate `pairs` pairs of locations and conjoin a condition.
fn require_standard(definition: &Definition, pairs: usize) -> Read<()> {
    let names: Vec<&str> = definition.parameters.iter().map(|[name, _]| name.text()).collect();
    let mut standard = vec!["and"];
    for group in names.chunks(2) {
        standard.extend(if group.len() == 2 { &["="][..] } else { &[] }.iter().chain(group));
    }
    let parts = definition.body.items();
    let words = parts.flat_map(|part| if part.is_list() { part.items().collect() } else { vec![part] });
    if names.len() == 2 * pairs + 1 && words.map(Sexpr::text).eq(standard) {
        return Ok(());
    }
    definition.body.expected("the format's standard definition")
}

fn state<'a>(definition: &Definition, parameters: &[[Sexpr<'a>; 2]]) -> Read<State<'a>> {
    let (counters, variables): (Vec<_>, Vec<&[Sexpr; 2]>) =
        parameters.iter().partition(|[_, sort]| sort.text() == "Loc");
    if let Some([_, sort]) = variables.iter().find(|[_, sort]| sort.text() != "Int") {
        return sort.expected("the sort `Int`");
    }
    let [[counter, _]] = counters[..] else {
        return definition.whole.expected("one parameter of sort `Loc` for each state");
    };
    Ok(State { counter: counter.name("a name")?, variables: variables.iter().map(|[name, _]| *name).collect() })
}
