//! Exploring values: each location gets a case for each combination of values that its variables are known to have there.
//!
//! That unrolls a program without input, and takes apart one whose control lies in variables. A variable that takes too many
//! values is given up.

use super::{Method, Tactic};
use crate::budget::{Budget, Search};
use crate::flow::graph::components;
use crate::linear::{Form, FormExt, Guarded, Rational, Row, RowExt, Var, is_unit};
use crate::lp::integer::{Solvability, solve_rows};
use crate::schedule::{Effort, REFUTATION_WORK};
use crate::termination::cases::{add_invariants, divide};
use crate::termination::derivation::{Derivation, Targets};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

pub const TACTIC: Tactic = Tactic { name: "exploring values", method: Method::Whole(&[known_values, each_input]) };

/// How often the variable with most values is given up.
const MAX_RESTARTS: usize = 3;
/// If cycles remain, each case is analysed and ranked, so there may be no more than this.
const MAX_CYCLIC_CASES: usize = 1_500;
/// The inputs before the first loop are split into no more combinations.
const MAX_INPUT_CASES: i64 = 1_024;
/// Each round of propagation gets through one more quotient of a quotient, at least.
const MAX_PROPAGATIONS: usize = 24;

/// In ascending order of the variables.
type Values = Vec<(u32, Rational)>;
type Range = [Option<Rational>; 2];

#[derive(Default)]
struct Graph {
    /// By location.
    cases: BTreeMap<usize, Vec<Values>>,
    targets: Targets,
    /// By the number of each case in the order of discovery, those that live transitions lead to.
    successors: Vec<Vec<usize>>,
    is_complete: bool,
}

/// Bounds for the variables and temporaries of a guard, given some values. `None` if it cannot hold.
fn ranges(guard: &[Row], values: &Values, integer: bool, budget: &Budget) -> Search<Option<BTreeMap<Var, Range>>> {
    let (mut ranges, mut rest) = (BTreeMap::<Var, Range>::new(), Vec::new());
    for row in guard {
        let row = row.map(|form| instance(form, values, &ranges));
        budget.spend(2 * row.form.cost())?;
        match row.truth() {
            Some(false) => return Ok(None),
            Some(true) => {}
            None => rest.extend(row.halves()),
        }
    }
    for _ in 0..MAX_PROPAGATIONS {
        let before = rest.len();
        budget.spend(8 * before)?;
        for row in std::mem::take(&mut rest)
            .into_iter()
            .map(|row| row.map(|form| instance(form, values, &ranges)))
            .collect::<Vec<_>>()
        {
            let [(var, k)] = row.form.terms() else {
                rest.push(row);
                continue;
            };
            // As a lower bound on the variable or on its negative.
            let least = -&(&row.form.constant / &k.abs());
            let least = if integer { -&(-&least).floor() } else { least };
            let [low, high] = ranges.entry(*var).or_default();
            match k.is_positive() {
                true => *low = low.take().max(Some(least)),
                false => *high = Some(high.take().map_or(-&least, |high| high.min(-&least))),
            }
        }
        if rest.len() == before || rest.is_empty() {
            break;
        }
    }
    let is_empty = |[low, high]: &Range| low.as_ref().zip(high.as_ref()).is_some_and(|(low, high)| low > high);
    let bounds = |(var, [low, high]): (&Var, &Range)| {
        [low.clone().map(|it| &Form::from(*var) - &it.into()), high.clone().map(|it| &Form::from(it) - &(*var).into())]
    };
    if ranges.values().any(is_empty) {
        return Ok(None);
    } else if rest.is_empty() {
        return Ok(Some(ranges));
    }
    let tied: BTreeSet<Var> = rest.iter().flat_map(|row| row.form.vars()).collect();
    let rows = Vec::from_iter(
        ranges.iter().filter(|it| tied.contains(it.0)).flat_map(bounds).flatten().map(Row::weak).chain(rest),
    );
    // Quotients of one known number may be fixed only by several rows together.
    let has_quotients = integer
        && tied.iter().all(|var| !matches!(var, Var::Now(_)))
        && rows.iter().flat_map(|row| row.form.terms()).any(|term| !is_unit(&term.1));
    let solve = |rows: &[Row]| budget.share(REFUTATION_WORK, || solve_rows(rows, has_quotients, budget));
    match solve(&rows)? {
        Some(Solvability::Refuted(_)) => return Ok(None),
        Some(Solvability::Solution(point)) if has_quotients => {
            for var in tied {
                let mut others = Row::equal(&Form::from(var) - &point.get(var).into()).complement(true).into_iter();
                let is_refuted =
                    |row| Ok(matches!(solve(&[&rows[..], &[row]].concat())?, Some(Solvability::Refuted(_))));
                if others.try_fold(true, |is_fixed, row| Ok(is_fixed && is_refuted(row)?))? {
                    ranges.insert(var, [Some(point.get(var)), Some(point.get(var))]);
                }
            }
        }
        _ => {}
    }
    Ok(Some(ranges))
}

/// A form with a number for each variable that has one.
fn instance(form: &Form, values: &Values, ranges: &BTreeMap<Var, Range>) -> Form {
    let (mut open, mut constant) = (Vec::new(), form.constant.clone());
    for (var, k) in form.terms() {
        let given = values.binary_search_by_key(var, |entry| Var::Now(entry.0)).ok().map(|at| &values[at].1);
        match given.or_else(|| ranges.get(var).filter(|[low, high]| low == high)?[0].as_ref()) {
            Some(value) => constant = &constant + &(k * value),
            None => open.push((*var, k.clone())),
        }
    }
    Form::new(open, constant)
}

fn explore(derivation: &Derivation, given_up: &BTreeSet<u32>, most: usize) -> Search<Graph> {
    let (integer, budget, entry) = (derivation.is_integer(), derivation.budget(), derivation.entry());
    let sources: Vec<usize> = derivation
        .edge_ids()
        .into_iter()
        .map(|id| derivation.edge(id))
        .filter(|edge| edge.live)
        .map(|edge| edge.from)
        .collect();
    let earlier = |location| derivation.incoming(location).into_iter().map(|id| derivation.edge(id).from).collect();
    let matters: FxHashSet<usize> = components(&sources, earlier).into_iter().flatten().collect();
    let mut graph = Graph {
        cases: derivation.everywhere().into_iter().map(|location| (location, Vec::new())).collect(),
        ..Graph::default()
    };
    let mut known: FxHashMap<(usize, Values), (usize, usize)> = FxHashMap::default();
    let mut states: Vec<(usize, usize, Values)> = vec![(entry, 0, Values::new())];
    while let Some((location, case, values)) = states.get(graph.successors.len()).cloned() {
        let mut successors = Vec::new();
        for id in derivation.outgoing(location) {
            let edge = derivation.solved_edge(id)?;
            let Some(ranges) = ranges(&edge.effect.guard, &values, integer, budget)? else { continue };
            let value = |index: u32| {
                Some((index, instance(&edge.effect.after(&Var::Now(index).into()), &values, &ranges)))
                    .filter(|it| it.1.is_constant())
            };
            let candidates = candidates(&edge.effect, &values, &ranges)
                .into_iter()
                .filter(|it| matters.contains(&edge.to) && !given_up.contains(it));
            let relevant = derivation.relevant(edge.to);
            let after: Values = candidates
                .filter(|&index| relevant.contains(index))
                .filter_map(value)
                .map(|(index, form)| (index, form.constant))
                .collect();
            budget.spend(16 + after.iter().map(|entry| 8 * entry.1.words() * entry.1.words()).sum::<usize>())?;
            let (number, target) = *known.entry((edge.to, after.clone())).or_insert_with(|| {
                let cases = graph.cases.entry(edge.to).or_default();
                cases.push(after.clone());
                states.push((edge.to, cases.len() - 1, after));
                (states.len() - 1, cases.len() - 1)
            });
            graph.targets.insert((id, case), target);
            successors.extend(derivation.edge(id).live.then_some(number));
        }
        graph.successors.push(successors);
        if states.len() > most {
            return Ok(graph);
        }
    }
    Ok(Graph { is_complete: true, ..graph })
}

/// The variables that may have a known value after a step.
fn candidates(effect: &Guarded, values: &Values, ranges: &BTreeMap<Var, Range>) -> BTreeSet<u32> {
    let tested = ranges.keys().filter_map(|var| if let Var::Now(index) = var { Some(*index) } else { None });
    values.iter().map(|entry| entry.0).chain(effect.update.iter().map(|entry| entry.0)).chain(tested).collect()
}

fn known_values(derivation: &mut Derivation, effort: Effort) -> Search<bool> {
    let mut given_up = BTreeSet::new();
    for _ in 0..=MAX_RESTARTS {
        let Graph { cases, targets, successors, is_complete } = explore(derivation, &given_up, effort.explored_cases)?;
        let is_cycle = |members: &Vec<usize>| members.len() > 1 || successors[members[0]].contains(&members[0]);
        let is_acyclic = is_complete
            && !components(&Vec::from_iter(0..successors.len()), |it| successors[it].clone()).iter().any(is_cycle);
        if is_acyclic || (is_complete && successors.len() <= MAX_CYCLIC_CASES) {
            let is_refined = cases.values().any(|cases| cases.len() > 1);
            let rows = |values: Values| {
                values
                    .into_iter()
                    .map(|(index, value)| Row::equal(&Form::from(Var::Now(index)) - &value.into()))
                    .collect()
            };
            let cases =
                cases.into_iter().map(|(location, cases)| (location, cases.into_iter().map(rows).collect())).collect();
            match (is_acyclic, is_refined) {
                (true, _) => _ = derivation.divide(cases, &targets)?,
                (_, true) => divide(derivation, cases, &targets)
                    .and_then(|()| add_invariants(derivation, &derivation.everywhere(), effort.precision))?,
                _ => return Ok(false),
            }
            return Ok(true);
        }
        let mut seen: BTreeMap<u32, FxHashSet<&Rational>> = BTreeMap::new();
        cases.values().flatten().flatten().for_each(|(index, value)| _ = seen.entry(*index).or_default().insert(value));
        let most = seen.values().map(FxHashSet::len).max().unwrap_or(0);
        given_up.extend(seen.iter().filter(|entry| 2 * entry.1.len() > most).map(|entry| *entry.0));
    }
    Ok(false)
}

/// First splits the transitions into the program's loops by the values of the inputs that have few.
fn each_input(derivation: &mut Derivation, effort: Effort) -> Search<bool> {
    let mut waiting: Vec<(usize, i64)> =
        derivation.outgoing(derivation.entry()).into_iter().map(|id| (id, MAX_INPUT_CASES)).collect();
    let mut is_split = false;
    while let Some((id, room)) = waiting.pop().filter(|_| derivation.is_integer()) {
        let (edge, none) = (derivation.solved_edge(id)?, Values::new());
        let Some(ranges) = ranges(&edge.effect.guard, &none, true, derivation.budget())? else { continue };
        let few = |index: u32| {
            let [Some(low), Some(high)] = ranges.get(&edge.effect.after(&Var::Now(index).into()).vars().next()?)?
            else {
                return None;
            };
            let (count, value) =
                (i64::try_from((high - low).parts()?.0 + 1).ok()?, edge.effect.after(&Var::Now(index).into()));
            let [(_, k)] = value.terms() else { return None };
            // The value at a point between the two halves.
            let middle =
                &(k * &(&(&(low + high) / &2.into()).floor() + &(&Rational::ONE / &2.into()))) + &value.constant;
            (2..=room)
                .contains(&count)
                .then(|| Row::weak(&Form::from(derivation.edge(id).after(Var::Now(index))) - &middle.into()))
        };
        let relevant = derivation.relevant(edge.to);
        if let Some(on) =
            candidates(&edge.effect, &none, &ranges).into_iter().filter(|&index| relevant.contains(index)).find_map(few)
        {
            waiting.extend(derivation.split(id, on.normal(true))?.map(|half| (half, room / 2 + 1)));
            is_split = true;
        }
    }
    Ok(is_split && known_values(derivation, effort)?)
}

#[test]
fn a_program_needs_it() {
    let collatz = "p(h) <- h >= 2, (h = 2*k, h' = k or h = 2*k + 1, h' = 3*h + 1), p(h').";
    super::tests::assert_needed(TACTIC.name, &format!("domain integer ?- p(27). {collatz}"));
    super::tests::assert_needed(TACTIC.name, &format!("domain integer ?- 1 <= n <= 30, p(n). {collatz}"));
}
