//! A recurrent set for people: the inputs, the way to the loop, and what holds there for ever.

use crate::flow::graph::components;
use crate::linear::{Form, Point, Row, Var};
use rankcert_check::internals::readable::{Names, Printer, join, place};
use rankcert_check::internals::{Move, Path, Problem, RecurrentSet};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, VecDeque};

const SHOWN_STATES: usize = 6;
/// The most variables, places or inputs in one list.
pub const SHOWN_ITEMS: usize = 40;

fn paths(onward: &Move) -> Vec<&Path> {
    match onward {
        Move::Go(path) => vec![path],
        Move::Branch { holds, fails, .. } => [paths(holds), paths(fails)].concat(),
    }
}

pub fn listed(mut items: Vec<String>, separator: &str) -> String {
    if items.len() > SHOWN_ITEMS {
        let left_out = items.len() - SHOWN_ITEMS;
        items.splice(SHOWN_ITEMS / 2..items.len() - SHOWN_ITEMS / 2, [format!("({left_out} more)")]);
    }
    join(items, separator)
}

/// The pieces that the run stays in, as a reader would see it: a last component of the pieces.
pub fn final_pieces(set: &RecurrentSet) -> Vec<usize> {
    let successors = |piece: usize| paths(&set.pieces[piece].onward).iter().map(|path| path.piece).collect();
    let mut last = components(&[set.stem.piece], successors).pop().unwrap_or_default();
    last.sort_unstable();
    last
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
    let mut state = Point((0..).map(Var::Now).zip(set.start.iter().cloned()).collect());
    let (mut states, mut path, mut origin) = (vec![(problem.start, state.clone())], &set.stem, state.clone());
    loop {
        for hop in &path.hops {
            let transition = &problem.transitions[hop.transition];
            state.0.extend(
                transition.writes.iter().zip(&hop.next).map(|(&index, value)| (Var::Now(index), origin.value(value))),
            );
            states.push((transition.to, state.clone()));
            if states.len() >= count {
                return states;
            }
        }
        let piece = &set.pieces[path.piece];
        let parameters: Vec<_> =
            (0..).map(Var::Temp).zip(path.parameters.iter().map(|value| origin.value(value))).collect();
        if parameters.iter().map(|entry| &entry.1).chain(state.0.values()).any(|value| value.words() > 400) {
            return states;
        }
        origin = state.clone();
        origin.0.extend(parameters);
        for (number, quotient) in (u64::from(piece.parameters)..).zip(&piece.quotients) {
            origin.0.insert(Var::Temp(number as u32), (&origin.value(&quotient.of) / &quotient.by).floor());
        }
        let mut onward = &piece.onward;
        path = loop {
            match onward {
                Move::Go(path) => break path,
                Move::Branch { on, holds, fails } => onward = if origin.satisfies(on) { holds } else { fails },
            }
        };
    }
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
    for hop in &path.hops {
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
            if !matches!(name.as_str(), "quotient" | "product" | "ite") {
                let receives =
                    |row: &&Row| row.form.terms().len() == 2 && row.form.coefficient(Var::Temp(at as u32)).is_some();
                let receiver = transition.rows.iter().filter(receives).find_map(|row| match row.form.terms()[0].0 {
                    Var::Next(index) if name == "input" => Some(format!("{name} for {}", names.var(Var::Now(index)))),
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
        let start = Point(all().zip(set.start.iter().cloned()).collect());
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
        text.extend((!inputs.is_empty()).then(|| format!("Inputs: {}.\n", listed(inputs, "; "))));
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
            text.extend((!inputs.is_empty()).then(|| format!("    where {}\n", listed(inputs, "; "))));
        }
    }
    text.extend((last.len() > SHOWN_ITEMS).then(|| format!("  and {} more pieces\n", last.len() - SHOWN_ITEMS)));
    text
}
