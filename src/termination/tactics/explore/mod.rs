//! Exploring values: each location gets a case for each combination of values that its variables are known to have there.
//!
//! That unrolls a program without input, and takes apart one whose control lies in variables. A variable that takes too many
//! values is given up.

mod graph;
mod ranges;

use super::{Method, Tactic};
use crate::budget::Search;
use crate::linear::{Form, Guarded, Rational, Row, RowExt, Var};
use crate::schedule::Effort;
use crate::termination::cases::{add_invariants, divide};
use crate::termination::derivation::Derivation;
use graph::Graph;
use ranges::{Range, Ranges, Values};
use std::collections::BTreeSet;

pub const TACTIC: Tactic = Tactic { name: "exploring values", method: Method::Whole(&[known_values, each_input]) };

/// How often the variable with most values is given up.
const MAX_RESTARTS: usize = 3;
/// If cycles remain, each case is analysed and ranked, so there may be no more than this.
const MAX_CYCLIC_CASES: usize = 1_500;
/// The inputs before the first loop are split into no more combinations.
const MAX_INPUT_CASES: i64 = 1_024;

fn known_values(derivation: &mut Derivation, effort: Effort) -> Search<bool> {
    let mut given_up = BTreeSet::new();
    for _ in 0..=MAX_RESTARTS {
        let graph = Graph::explore(derivation, &given_up, effort.explored_cases)?;
        if graph.is_complete && !graph.has_cycle() {
            derivation.divide(graph.rows(), &graph.targets)?;
            return Ok(true);
        }
        if graph.is_complete && graph.case_count() <= MAX_CYCLIC_CASES {
            if graph.divides_a_location() {
                divide(derivation, graph.rows(), &graph.targets)?;
                add_invariants(derivation, &derivation.everywhere(), effort.precision)?;
            }
            return Ok(graph.divides_a_location());
        }
        given_up.extend(graph.variables_with_most_values());
    }
    Ok(false)
}

/// First splits the transitions into the program's loops by the values of the inputs that have few.
fn each_input(derivation: &mut Derivation, effort: Effort) -> Search<bool> {
    if !derivation.is_integer() {
        return Ok(false);
    }
    let first_edges = derivation.outgoing(derivation.entry());
    let mut waiting: Vec<(usize, i64)> = first_edges.into_iter().map(|id| (id, MAX_INPUT_CASES)).collect();
    let mut has_split = false;
    while let Some((id, room)) = waiting.pop() {
        let Some(halving) = halving_row(derivation, id, room)? else { continue };
        for half in derivation.split(id, halving.normal(true))? {
            waiting.push((half, room / 2 + 1));
        }
        has_split = true;
    }
    Ok(has_split && known_values(derivation, effort)?)
}

/// A row that halves the values that an edge gives to some relevant variable, if it gives at most `room`.
fn halving_row(derivation: &Derivation, id: usize, room: i64) -> Search<Option<Row>> {
    let edge = derivation.solved_edge(id)?;
    let nothing_known = Values::new();
    let Some(ranges) = Ranges::of(&edge.effect.guard, &nothing_known, true, derivation.budget())? else {
        return Ok(None);
    };
    let relevant = derivation.relevant(edge.to);
    let mut candidates = ranges.candidates(&edge.effect).into_iter().filter(|&index| relevant.contains(index));
    Ok(candidates.find_map(|index| {
        let middle = middle_value(&edge.effect, index, &ranges, room)?;
        let new_value = Form::from(derivation.edge(id).after(Var::Now(index)));
        Some(Row::weak(&new_value - &middle.into()))
    }))
}

/// A point between the two halves of a variable's new values, if those depend on one input that has from 2 to `room`.
fn middle_value(effect: &Guarded, index: u32, ranges: &Ranges, room: i64) -> Option<Rational> {
    let value = effect.after(&Var::Now(index).into());
    let [(input, factor)] = value.terms() else { return None };
    let Range { low: Some(low), high: Some(high) } = ranges.get(*input)? else { return None };
    let (width, _) = (high - low).parts()?;
    if !(1..room.into()).contains(&width) {
        return None;
    }
    let two = Rational::from(2);
    let middle_input = &(&(low + high) / &two).floor() + &(&Rational::ONE / &two);
    Some(&(factor * &middle_input) + &value.constant)
}

#[test]
fn a_program_needs_it() {
    let collatz = "p(h) <- h >= 2, (h = 2*k, h' = k or h = 2*k + 1, h' = 3*h + 1), p(h').";
    super::tests::assert_needed(TACTIC.name, &format!("domain integer ?- p(27). {collatz}"));
    super::tests::assert_needed(TACTIC.name, &format!("domain integer ?- 1 <= n <= 30, p(n). {collatz}"));
}
