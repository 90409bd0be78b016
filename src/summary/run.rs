//! The run of a NO, as far as a user needs it: what it picks on the way, and one turn of the cycle that it stays in.

use super::{cycle_at, spellings};
use crate::flow::graph::{loop_heads, successors};
use crate::linear::{Form, FormExt, Point, Rational, Row, Var, state_variables};
use crate::output::made_up::is_made_up;
use crate::output::run_story::{listed, picks, site_of};
use crate::recurrence::returns::flattened;
use crate::run::simulation::{Stride, final_pieces, paths, simulate, start_of};
use rankcert_check::internals::readable::{Names, label, plain};
use rankcert_check::internals::{RecurrentSet, Transition};
use rankcert_readers::shared::Input;
use rankcert_readers::shared::options::Reader;
use std::collections::BTreeSet;

/// A run is followed for so many transitions, which takes about a tenth of a second.
const MAX_STEPS: usize = 100_000;
/// The longest sequence of inputs whose repetition is seen.
const MAX_PERIOD: usize = 8;
/// Only so many of the last picks are watched for being read, which keeps a long run quick.
const RECENT: usize = 200;
/// More would not fit a screen, or a line.
const MAX_INPUT_LINES: usize = 12;
const MAX_ITEMS: usize = 8;

/// One value that a run picks.
#[derive(Clone, PartialEq)]
struct Pick {
    /// Such as "line 3: n =".
    what: String,
    value: Rational,
    /// The variable that has it, for as long as nothing has read that.
    unread_in: Option<u32>,
}

#[derive(Default)]
struct Story {
    on_the_way: Vec<Pick>,
    /// The piece that the turn begins in and the state there, unless the way is too long to follow.
    arrival: Option<(usize, Point)>,
    in_turn: Vec<Pick>,
    places: Vec<String>,
}

impl Story {
    /// Drops the picks that a transition overwrites before anything has read them, as most of a variable without an
    /// initialiser are.
    fn note_reads(&mut self, transition: &Transition) {
        let arguments = transition.returns.iter().flat_map(|call| &call.arguments);
        let factors = transition.products.iter().flat_map(|product| [&product.left, &product.right]);
        let forms = transition.rows.iter().map(|row| &row.form).chain(arguments).chain(factors);
        let read = BTreeSet::from_iter(forms.flat_map(Form::vars));
        for picks in [&mut self.on_the_way, &mut self.in_turn] {
            for at in (picks.len().saturating_sub(RECENT)..picks.len()).rev() {
                match picks[at].unread_in {
                    Some(index) if read.contains(&Var::Now(index)) => picks[at].unread_in = None,
                    Some(index) if transition.writes.contains(&index) => _ = picks.remove(at),
                    _ => {}
                }
            }
        }
    }
}

pub fn tell(input: &Input, set: &RecurrentSet) -> String {
    let variables = spellings(input);
    let names = Names { variables: &variables, temporaries: &[] };
    let last = final_pieces(set);
    let story = follow(input, set, &last, names);
    let mut text = format!("A run never leaves {}.\n", subject(input, set, &last));

    // A variable of C that the run reads before it is set.
    let start = start_of(set);
    let is_set = |index: &u32| !start.get(Var::Now(*index)).is_zero();
    let first_values = values(&start, (0..variables.len() as u32).filter(is_set), names);
    text.extend(first_values.map(|values| format!("It starts with {values}.\n")));
    text += &inputs("Inputs", &story.on_the_way);
    let Some((piece, state)) = &story.arrival else {
        return text + &format!("The way there takes more than {MAX_STEPS} steps.\n");
    };

    let rows = &set.pieces[*piece].rows;
    let at_head = BTreeSet::from_iter(rows.iter().flat_map(|row| state_variables(&row.form)));
    let from = values(state, at_head.into_iter(), names).map(|values| format!(", from {values}"));
    text += &format!("One turn{}: {}.\n", from.unwrap_or_default(), some_of(story.places, " -> "));
    text += &inputs("Inputs in that turn", &story.in_turn);
    let is_named = |row: &&Row| {
        row.form.is_over_state() && state_variables(&row.form).all(|index| !is_made_up(&variables[index as usize]))
    };
    let facts = Vec::from_iter(rows.iter().filter(is_named).map(|row| names.row(row)));
    let is_only_piece =
        last.iter().all(|&other| other == *piece || set.pieces[other].location != set.pieces[*piece].location);
    if is_only_piece && !facts.is_empty() {
        text += &format!("Each turn begins with {}.\n", some_of(facts, ", "));
    }
    text
}

fn some_of(mut items: Vec<String>, separator: &str) -> String {
    if items.len() > MAX_ITEMS {
        let more = format!("({} more)", items.len() - MAX_ITEMS);
        items.splice(MAX_ITEMS.., [more]);
    }
    listed(items, separator)
}

/// Of those variables that the source has. `None` if there are none.
fn values(state: &Point, indices: impl Iterator<Item = u32>, names: Names) -> Option<String> {
    let named = indices.filter(|&index| !is_made_up(&names.variables[index as usize])).map(Var::Now);
    let values = Vec::from_iter(named.map(|var| format!("{} = {}", names.var(var), state.get(var))));
    (!values.is_empty()).then(|| some_of(values, ", "))
}

/// The recursion that the last pieces go round, or else the outermost of their loops.
fn subject(input: &Input, set: &RecurrentSet, last: &[usize]) -> String {
    let problem = &input.problem;
    let hops = last.iter().flat_map(|&piece| paths(&set.pieces[piece].onward)).flat_map(|path| &path.hops);
    let passed = BTreeSet::from_iter(hops.map(|hop| problem.transitions[hop.transition].to));
    if let Some(procedure) = problem.procedures.iter().find(|procedure| passed.contains(&procedure.entry)) {
        return format!("the recursion of `{}`", label(&procedure.name, 0));
    }
    let loops = input.loops.iter().flat_map(|loops| &loops.list);
    let outermost =
        loops.filter(|copy| copy.head.is_some_and(|head| passed.contains(&head))).max_by_key(|it| it.body.len());
    let heads = loop_heads(problem.start, successors(problem));
    let other = passed.iter().copied().find(|location| heads.contains(location));
    cycle_at(input, outermost.and_then(|copy| copy.head).or(other).unwrap_or(problem.start))
}

fn follow(input: &Input, set: &RecurrentSet, last: &[usize], names: Names) -> Story {
    let mut story = Story::default();
    let mut steps = 0..MAX_STEPS + flattened(&set.stem.hops).len();
    simulate(&input.problem, set, |stride| {
        story.note_reads(&input.problem.transitions[stride.transition]);
        let piece = stride.piece.filter(|piece| last.binary_search(piece).is_ok());
        let Some(piece) = piece else {
            story.on_the_way.extend(picked(input, &stride, names));
            return steps.next().is_some();
        };
        let (first_piece, _) = story.arrival.get_or_insert_with(|| (piece, stride.values.clone()));
        let transition = &input.problem.transitions[stride.transition];
        let is_back = !stride.is_within_call && transition.to == set.pieces[*first_piece].location;
        story.in_turn.extend(picked(input, &stride, names));
        let place = site_of(&input.problem, transition);
        story.places.extend((!story.places.contains(&place)).then_some(place));
        !is_back && steps.next().is_some()
    });
    let for_ever =
        BTreeSet::from_iter(last.iter().flat_map(|&piece| &set.pieces[piece].rows).flat_map(|row| row.form.vars()));
    let is_followed = story.arrival.is_some() && story.on_the_way.len() <= RECENT;
    story
        .on_the_way
        .retain(|pick| pick.unread_in.is_none_or(|index| !is_followed || for_ever.contains(&Var::Now(index))));
    story
}

/// The inputs of one step, and the values of the source's variables that it reads before they are set.
fn picked(input: &Input, stride: &Stride, names: Names) -> Vec<Pick> {
    let transition = &input.problem.transitions[stride.transition];
    let semantics = input.semantics.as_ref().filter(|semantics| semantics.reader == Reader::Clang);
    let mut all = Vec::new();
    for (temporary, receiver) in picks(&input.problem, transition) {
        let var = Var::Temp(temporary as u32);
        let call = semantics.and_then(|semantics| {
            let calls = &semantics.conduct[stride.transition].inputs;
            calls.iter().find(|taken| taken.value == var.into()).map(|taken| (semantics, taken))
        });
        // Clang's reader keeps only the values that matter.
        let unread_in = receiver.filter(|_| input.semantics.is_some() && semantics.is_none());
        let receiver = receiver.map(|index| names.var(Var::Now(index)));
        let what = match (call, receiver) {
            (Some((semantics, taken)), Some(name)) => format!("{}: {name} =", semantics.files.words(taken.line)),
            (Some((semantics, taken)), None) => {
                format!("{}: `{}` gives", semantics.files.words(taken.line), plain(&taken.call.function))
            }
            (None, Some(name)) if semantics.is_some() => format!("{name} starts as"),
            (None, None) if semantics.is_some() => continue,
            (None, Some(name)) => format!("{}: {name} =", site_of(&input.problem, transition)),
            (None, None) => {
                let name = label(&transition.temporaries[temporary], temporary);
                format!("{}: {name} is", site_of(&input.problem, transition))
            }
        };
        all.push(Pick { what, value: stride.values.get(var), unread_in });
    }
    all
}

/// Under a heading, unless there are none.
fn inputs(heading: &str, picks: &[Pick]) -> String {
    let mut lines = folded(picks);
    if lines.len() > MAX_INPUT_LINES {
        let more = format!("and {} more lines", lines.len() - MAX_INPUT_LINES);
        lines.splice(MAX_INPUT_LINES.., [more]);
    }
    if lines.is_empty() { String::new() } else { format!("{heading}:\n  {}\n", lines.join("\n  ")) }
}

/// A line for each pick, but one for all those that come from the same place again and again.
fn folded(mut picks: &[Pick]) -> Vec<String> {
    let mut lines = Vec::new();
    while !picks.is_empty() {
        let rounds = |period: usize| {
            let is_alike = |round: &&[Pick]| round.iter().zip(picks).all(|(one, other)| one.what == other.what);
            picks.chunks_exact(period).take_while(is_alike).count()
        };
        let repeated = (1..=MAX_PERIOD).map(|period| (period, rounds(period))).filter(|&(_, rounds)| rounds > 1);
        let (period, rounds) =
            repeated.min_by_key(|&(period, rounds)| std::cmp::Reverse(period * rounds)).unwrap_or((1, 1));
        let (own, rest) = picks.split_at(period * rounds);
        let part = |offset: usize| {
            let values = Vec::from_iter(own[offset..].iter().step_by(period).map(|pick| pick.value.to_string()));
            let is_constant = values.iter().all(|value| *value == values[0]);
            format!("{} {}", own[offset].what, if is_constant { values[0].clone() } else { some_of(values, ", ") })
        };
        let times = if rounds > 1 { format!("{rounds} times: ") } else { String::new() };
        lines.push(times + &Vec::from_iter((0..period).map(part)).join("; "));
        picks = rest;
    }
    lines
}

#[test]
fn what_repeats_is_folded() {
    let pick = |(what, value): (&str, i64)| Pick { what: what.into(), value: value.into(), unread_in: None };
    let picks =
        [("n =", 3), ("a =", 1), ("b =", 7), ("a =", 2), ("b =", 7), ("a =", 3), ("b =", 7), ("a =", 0)].map(pick);
    assert_eq!(folded(&picks), ["n = 3", "3 times: a = 1, 2, 3; b = 7", "a = 0"]);
}
