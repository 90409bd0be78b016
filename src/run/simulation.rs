//! Follows the run that a recurrent set describes.

use crate::flow::graph::components;
use crate::linear::{Point, Var};
use rankcert_check::internals::{Hop, Move, Path, Problem, RecurrentSet, Transition};

/// A run is not followed once a value has this many 64-bit words.
const MAX_WORDS: usize = 400;

pub fn paths(onward: &Move) -> Vec<&Path> {
    match onward {
        Move::Go(path) => vec![path],
        Move::Branch { holds, fails, .. } => [paths(holds), paths(fails)].concat(),
    }
}

/// The pieces that the run stays in, as a reader would see it: a last component of the pieces.
pub fn final_pieces(set: &RecurrentSet) -> Vec<usize> {
    let successors = |piece: usize| paths(&set.pieces[piece].onward).iter().map(|path| path.piece).collect();
    let mut last = components(&[set.stem.piece], successors).pop().unwrap_or_default();
    last.sort_unstable();
    last
}

pub fn start_of(set: &RecurrentSet) -> Point {
    Point((0..).map(Var::Now).zip(set.start.iter().cloned()).collect())
}

/// One transition of a run.
pub struct Stride<'a> {
    pub transition: usize,
    /// The piece that the run was last in.
    pub piece: Option<usize>,
    /// The state before it, the new values and the temporaries.
    pub values: &'a Point,
    pub is_within_call: bool,
    writes: &'a [u32],
}

impl Stride<'_> {
    pub fn after(&self) -> Point {
        let mut state = Point(
            self.values
                .0
                .iter()
                .filter(|entry| matches!(entry.0, Var::Now(_)))
                .map(|(var, value)| (*var, value.clone()))
                .collect(),
        );
        state.0.extend(self.writes.iter().map(|&index| (Var::Now(index), self.values.get(Var::Next(index)))));
        state
    }
}

/// `origin` has the values at the beginning of the path. Says whether to go on.
fn take(
    problem: &Problem,
    hop: &Hop,
    (origin, piece, is_within_call): (&Point, Option<usize>, bool),
    values: &mut Point,
    visit: &mut dyn FnMut(Stride) -> bool,
) -> bool {
    let Transition { writes, returns, .. } = &problem.transitions[hop.transition];
    values.0.extend(writes.iter().zip(&hop.next).map(|(&index, value)| (Var::Next(index), origin.value(value))));
    values.0.extend((0..).map(Var::Temp).zip(hop.temporaries.iter().map(|value| origin.value(value))));
    if let Some(call) = returns {
        let (mut inner, parameters) = (values.clone(), &problem.procedures[call.procedure].parameters);
        inner.0.extend(
            parameters.iter().zip(&call.arguments).map(|(&index, argument)| (Var::Now(index), values.value(argument))),
        );
        if !hop.call.iter().all(|hop| take(problem, hop, (origin, piece, true), &mut inner, visit)) {
            return false;
        }
    }
    let goes_on = visit(Stride { transition: hop.transition, piece, values, is_within_call, writes });
    writes.iter().for_each(|&index| _ = values.0.insert(Var::Now(index), values.get(Var::Next(index))));
    goes_on
}

/// Goes on for as long as `visit` says so, and the values stay of a size that can be handled.
pub fn simulate(problem: &Problem, set: &RecurrentSet, mut visit: impl FnMut(Stride) -> bool) {
    let (mut origin, mut values, mut path, mut piece) = (start_of(set), start_of(set), &set.stem, None);
    loop {
        if !path.hops.iter().all(|hop| take(problem, hop, (&origin, piece, false), &mut values, &mut visit)) {
            return;
        }
        let written =
            path.hops.iter().flat_map(|hop| &problem.transitions[hop.transition].writes).map(|&index| Var::Now(index));
        let parameters = (0..).map(Var::Temp).zip(path.parameters.iter().map(|value| origin.value(value)));
        let changed: Vec<_> = written.map(|var| (var, values.get(var))).chain(parameters).collect();
        if changed.iter().any(|entry| entry.1.words() > MAX_WORDS) {
            return;
        }
        origin.0.extend(changed);
        let entered = &set.pieces[*piece.insert(path.piece)];
        for (number, quotient) in (u64::from(entered.parameters)..).zip(&entered.quotients) {
            origin.0.insert(Var::Temp(number as u32), (&origin.value(&quotient.of) / &quotient.by).floor());
        }
        let mut onward = &entered.onward;
        path = loop {
            match onward {
                Move::Go(path) => break path,
                Move::Branch { on, holds, fails } => onward = if origin.satisfies(on) { holds } else { fails },
            }
        };
    }
}
