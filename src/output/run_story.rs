//! A recurrent set for people: the inputs, the way to the loop, and what holds there for ever.

use super::made_up::is_made_up;
use crate::linear::{Point, Row, Var};
use crate::recurrence::returns::flattened;
use crate::run::simulation::{final_pieces, paths, simulate, start_of};
use rankcert_check::internals::readable::{Names, join, label, place};
use rankcert_check::internals::{Path, Problem, RecurrentSet, Transition};
use rankcert_readers::shared::conduct::UNSUPPLIED;
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, VecDeque};

/// The temporaries that readers make for values that nobody picks.
const HELPERS: &[&str] = &["quotient", "remainder", "product", "ite", "wraps", "guess", "and", "shifted", "result"];
const SHOWN_STATES: usize = 6;
/// The most variables, places or inputs in one list.
pub const SHOWN_ITEMS: usize = 40;

pub fn listed(mut items: Vec<String>, separator: &str) -> String {
    if items.len() > SHOWN_ITEMS {
        let left_out = items.len() - SHOWN_ITEMS;
        items.splice(SHOWN_ITEMS / 2..items.len() - SHOWN_ITEMS / 2, [format!("({left_out} more)")]);
    }
    join(items, separator)
}

/// A piece's rows. Its parameters are called n1, n2 and so on.
pub fn condition(problem: &Problem, set: &RecurrentSet, piece: usize) -> String {
    let piece = &set.pieces[piece];
    let variables: FxHashSet<&String> = problem.variables.iter().collect();
    let taken = |name: &String| variables.contains(name);
    let parameters: Vec<String> =
        (1..).map(|n| format!("n{n}")).filter(|name| !taken(name)).take(piece.parameters.min(1000) as usize).collect();
    let rows = Names { temporaries: &parameters, ..Names::of(problem) }.rows(&piece.rows);
    if parameters.is_empty() { rows } else { format!("{rows}, for some {}", listed(parameters, ", ")) }
}

/// The first states of the run, each with its location.
pub fn first_states(problem: &Problem, set: &RecurrentSet, count: usize) -> Vec<(usize, Point)> {
    let mut states = vec![(problem.start, start_of(set))];
    simulate(problem, set, |step| {
        states.extend((!step.is_within_call).then(|| (problem.transitions[step.transition].to, step.after())));
        states.len() < count
    });
    states
}

pub fn values(problem: &Problem, point: &Point, variables: impl Iterator<Item = Var>) -> String {
    listed(variables.map(|var| format!("{} = {}", Names::of(problem).var(var), point.get(var))).collect(), ", ")
}

/// The paths from the start to one of the `goals`.
fn route<'s>(set: &'s RecurrentSet, goals: &[usize]) -> Vec<&'s Path> {
    let mut came_by: BTreeMap<usize, (Option<usize>, &Path)> = BTreeMap::from([(set.stem.piece, (None, &set.stem))]);
    let mut waiting = VecDeque::from([set.stem.piece]);
    while let Some(piece) = waiting.pop_front() {
        if goals.binary_search(&piece).is_ok() {
            let back = std::iter::successors(came_by.get(&piece), |entry| came_by.get(&entry.0?));
            return back.map(|entry| entry.1).collect::<Vec<_>>().into_iter().rev().collect();
        }
        for path in paths(&set.pieces[piece].onward) {
            came_by.entry(path.piece).or_insert_with(|| {
                waiting.push_back(path.piece);
                (Some(piece), path)
            });
        }
    }
    Vec::new()
}

/// Where a transition ends: its line if it has one in the main file, and else the name of its target.
pub fn site_of(problem: &Problem, transition: &Transition) -> String {
    transition.line.map_or_else(|| place(problem, transition.to), |line| format!("line {line}"))
}

/// The temporaries of a transition that a run picks, each with the variable of the source that gets it, if one does.
/// A value that only a made-up variable gets is none of the user's.
pub fn picks(problem: &Problem, transition: &Transition) -> Vec<(usize, Option<u32>)> {
    let pick = |(at, name): (usize, &String)| {
        let own = Var::Temp(at as u32);
        let receiver = |row: &Row| match row.form.terms() {
            [(Var::Next(index), one), (var, other)] if *var == own && *one == -other && row.form.constant.is_zero() => {
                Some(*index).filter(|&index| !is_made_up(&problem.variables[index as usize]))
            }
            _ => None,
        };
        let receiver = transition.rows.iter().find_map(receiver);
        let is_users = !HELPERS.contains(&name.as_str()) && (name != UNSUPPLIED || receiver.is_some());
        is_users.then_some((at, receiver))
    };
    transition.temporaries.iter().enumerate().filter_map(pick).collect()
}

/// Where a path goes, and the values that it picks. A certificate has only the last line of each transition.
fn describe(problem: &Problem, path: &Path) -> (Vec<String>, Vec<String>) {
    let (mut places, mut inputs) = (Vec::new(), Vec::new());
    let names = Names::of(problem);
    for hop in flattened(&path.hops) {
        let transition = &problem.transitions[hop.transition];
        let site = site_of(problem, transition);
        for (at, receiver) in picks(problem, transition) {
            let (name, value) = (&transition.temporaries[at], &hop.temporaries[at]);
            let is_open = value.vars().any(|var| matches!(var, Var::Temp(_)));
            let value = if is_open { "a value set by the proof".into() } else { names.form(value) };
            let what = match receiver.filter(|_| transition.line.is_some()).map(|index| names.var(Var::Now(index))) {
                Some(variable) if name == UNSUPPLIED => format!("the first value of {variable}"),
                Some(variable) => format!("{} for {variable}", label(name, at)),
                None => label(name, at),
            };
            // A transition of clang's reader may take in several lines. The built-in one has a name of its own for inputs.
            let when = if transition.line.is_some() && name != "input" { "up to " } else { "" };
            inputs.push(format!("{what} ({when}{site}) is {value}"));
        }
        places.push(site);
    }
    places.dedup();
    (places, inputs)
}

/// Several inputs get a line each, and one that is repeated is counted.
fn one_by_one(inputs: Vec<String>, indent: &str) -> String {
    let counted =
        |same: &[String]| if same.len() > 1 { format!("{}, {} times", same[0], same.len()) } else { same[0].clone() };
    let lines: Vec<String> = inputs.chunk_by(|a, b| a == b).map(counted).collect();
    if lines.len() <= 2 {
        format!(" {}", listed(lines, "; "))
    } else {
        format!("\n{indent}{}", listed(lines, &format!("\n{indent}")))
    }
}

pub fn tell(problem: &Problem, set: &RecurrentSet) -> String {
    let all = || (0..problem.variables.len() as u32).map(Var::Now);
    let mut text = String::new();
    let last = final_pieces(set);
    if problem.locations.len() <= 2 && problem.transitions.iter().all(|transition| transition.line.is_none()) {
        text += "A run that never ends begins:\n";
        first_states(problem, set, SHOWN_STATES)
            .iter()
            .for_each(|(_, state)| text += &format!("  {}\n", values(problem, state, all())));
    } else {
        let start = start_of(set);
        let set_at_start: Vec<Var> = all().filter(|&var| !start.get(var).is_zero()).collect();
        text += &match set_at_start.len() {
            0 => "Start with every variable at 0.\n".into(),
            _ => format!(
                "Start with {}, and any other variable at 0.\n",
                values(problem, &start, set_at_start.into_iter())
            ),
        };
        let (mut places, mut inputs) = (Vec::new(), Vec::new());
        let mut repetitions = 0..SHOWN_ITEMS;
        for path in route(set, &last) {
            let (own_places, own_inputs) = describe(problem, path);
            places.extend(own_places);
            inputs.extend(own_inputs);
            if last.binary_search(&path.piece).is_err()
                && set.pieces[path.piece].parameters > 0
                && repetitions.next().is_some()
            {
                places.push(format!(
                    "[repeat from {} while {}]",
                    place(problem, set.pieces[path.piece].location),
                    condition(problem, set, path.piece)
                ));
            }
        }
        text.extend((!inputs.is_empty()).then(|| format!("Inputs:{}.\n", one_by_one(inputs, "  "))));
        text.extend((!places.is_empty()).then(|| format!("Path to the loop: {}.\n", listed(places, " -> "))));
    }
    text += "From some point on, this holds for ever:\n";
    for &piece in last.iter().take(SHOWN_ITEMS) {
        text += &format!("  at {}: {}\n", place(problem, set.pieces[piece].location), condition(problem, set, piece));
        for (places, inputs) in paths(&set.pieces[piece].onward).iter().map(|path| describe(problem, path)) {
            text.extend(
                (problem.locations.len() > 2 && !places.is_empty())
                    .then(|| format!("    on by {}\n", listed(places, " -> "))),
            );
            text.extend((!inputs.is_empty()).then(|| format!("    where{}\n", one_by_one(inputs, "      "))));
        }
    }
    text.extend((last.len() > SHOWN_ITEMS).then(|| format!("  and {} more pieces\n", last.len() - SHOWN_ITEMS)));
    text
}
