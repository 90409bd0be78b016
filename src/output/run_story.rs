//! A recurrent set for people: the inputs, the way to the loop, and what holds there for ever.

use crate::linear::{Form, Point, Row, Var};
use crate::recurrence::returns::flattened;
use crate::run::simulation::{final_pieces, paths, simulate, start_of};
use rankcert_check::internals::readable::{Names, Printer, join, label, place};
use rankcert_check::internals::{Path, Problem, RecurrentSet};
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

/// Where a path goes, by source lines if there are any, and the values that it picks.
fn describe(problem: &Problem, printer: &Printer, path: &Path) -> (Vec<String>, Vec<String>) {
    let (mut places, mut inputs) = (Vec::new(), Vec::new());
    for hop in flattened(&path.hops) {
        let transition = &problem.transitions[hop.transition];
        let site = transition.line.map_or_else(|| place(problem, transition.to), |line| format!("line {line}"));
        let labels = printer.temporaries(&transition.temporaries);
        let names = Names::of(problem);
        let shown = |value: &Form| {
            if value.vars().any(|var| matches!(var, Var::Temp(_))) {
                "a value set by the proof".into()
            } else {
                names.form(value)
            }
        };
        for (at, (name, value)) in transition.temporaries.iter().zip(&hop.temporaries).enumerate() {
            if !HELPERS.contains(&name.as_str()) {
                let receives =
                    |row: &&Row| row.form.terms().len() == 2 && row.form.coefficient(Var::Temp(at as u32)).is_some();
                let receiver = transition.rows.iter().filter(receives).find_map(|row| match row.form.terms()[0].0 {
                    Var::Next(index)
                        if transition.line.is_some() && !problem.variables[index as usize].starts_with("value.") =>
                    {
                        Some(format!("{} for {}", label(name, at), names.var(Var::Now(index))))
                    }
                    _ => None,
                });
                inputs.push(format!("{} ({site}) is {}", receiver.unwrap_or_else(|| labels[at].clone()), shown(value)));
            }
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
    let (last, printer) = (final_pieces(set), Printer::new(problem));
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
            let (own_places, own_inputs) = describe(problem, &printer, path);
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
        for (places, inputs) in paths(&set.pieces[piece].onward).iter().map(|path| describe(problem, &printer, path)) {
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
