//! What a machine would make of a run, as far as following it for a while shows.

use super::simulation::{final_pieces, paths, simulate};
use crate::linear::Rational;
use crate::recurrence::returns::flattened;
use crate::trusted::input::Integers;
use crate::trusted::input::conduct::{Excess, Semantics};
use rankcert_check::internals::{Problem, RecurrentSet};
use rustc_hash::FxHashMap;

/// A run is followed for this many transitions, which takes about a millisecond.
const STEPS: usize = 2_000;

pub struct Findings<'a> {
    /// A value that leaves its type.
    pub excess: Option<&'a Excess>,
    /// A value that no input supplies, with its line.
    pub unsupplied: Option<(&'a str, u32)>,
}

/// The least positive number that is too large.
pub fn limit(excess: &Excess) -> Rational {
    (1..excess.bits).fold(Rational::ONE, |power, _| &power + &power)
}

impl<'a> Findings<'a> {
    pub fn of(problem: &Problem, set: &RecurrentSet, semantics: &'a Semantics) -> Self {
        let all_paths = set.pieces.iter().flat_map(|piece| paths(&piece.onward)).chain([&set.stem]);
        let taken: Vec<_> =
            all_paths.flat_map(|path| flattened(&path.hops)).map(|hop| &semantics.conduct[hop.transition]).collect();
        let unsupplied =
            taken.iter().find_map(|conduct| conduct.unsupplied.as_ref()).map(|(what, line)| (&**what, *line));
        let may_exceed = taken.iter().any(|conduct| !conduct.excesses.is_empty());
        Self { excess: may_exceed.then(|| first_excess(problem, set, semantics)).flatten(), unsupplied }
    }

    pub fn warning(&self) -> Option<String> {
        self.excess.map(|&Excess { line, operator, .. }| match operator {
            Some(operator) => format!(
                "line {line}: in this run the signed `{operator}` overflows, which C leaves undefined; `--integers {}` lets it wrap",
                Integers::Wrap.name()
            ),
            None => format!("line {line}: this run needs an input outside its type's range; `--integers machine` keeps inputs within it"),
        })
    }
}

/// A value that is seen to leave its range, or else one that is still growing in the pieces that the run never leaves.
fn first_excess<'a>(problem: &Problem, set: &RecurrentSet, semantics: &'a Semantics) -> Option<&'a Excess> {
    let (last, mut steps, mut found) = (final_pieces(set), 0, None);
    // For each value: its limit, its greatest size, and in which quarters of the run that has grown.
    let mut records: FxHashMap<(usize, usize), (Rational, Rational, [bool; 4])> = FxHashMap::default();
    let total = STEPS + flattened(&set.stem.hops).len();
    simulate(problem, set, |stride| {
        let is_final = stride.piece.is_some_and(|piece| last.binary_search(&piece).is_ok());
        for (index, excess) in semantics.conduct[stride.transition].excesses.iter().enumerate() {
            let value = stride.values.value(&excess.value);
            let (limit, greatest, grown) =
                records.entry((stride.transition, index)).or_insert_with(|| (limit(excess), value.abs(), [false; 4]));
            found = found.or((value >= *limit || value < -&*limit).then_some(excess));
            grown[4 * steps / total] |= is_final && value.abs() > *greatest;
            *greatest = value.abs().max(greatest.clone());
        }
        steps += 1;
        found.is_none() && steps < total
    });
    let growing = records.into_iter().filter(|entry| entry.1.2[2..] == [true; 2]).map(|entry| entry.0).min();
    found.or(growing.map(|(transition, index)| &semantics.conduct[transition].excesses[index]))
}
