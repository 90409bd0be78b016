//! The uses of the rules `invariant` and `split` that tactics share: plain invariants, and refinement into cases.

use super::derivation::{Derivation, Region, Targets};
use super::simplify::{simplify, simplify_all};
use crate::budget::Search;
use crate::flow::graph::SolvedEdge;
use crate::invariant::{Flow, Image, analyse, post};
use crate::linear::{Row, is_absurd, normalise};
use crate::lp::project::without_redundancy;
use crate::schedule::Precision;
use std::collections::BTreeMap;

/// What tells the cases of a location apart.
pub enum Abstraction<'p> {
    /// Which of these rows are known to hold.
    Predicates(&'p [Row]),
    /// The transition that led there.
    LastTransition,
    /// Everything that is known, which unrolls a loop for as long as it takes.
    Exact,
}

/// Replaces locations by their cases, and simplifies the transitions between those.
pub fn divide(derivation: &mut Derivation, cases: BTreeMap<usize, Vec<Vec<Row>>>, targets: &Targets) -> Search<()> {
    let new = derivation.divide(cases, targets)?;
    simplify_all(derivation, new)
}

/// Gives each location of a region its invariant. Runs enter the region in any state that the guards allow.
pub fn add_invariants(derivation: &mut Derivation, region: &Region, precision: Precision) -> Search<()> {
    let nodes: BTreeMap<usize, usize> = region.iter().copied().zip(1..).collect();
    let ids = derivation.crossings(region);
    let edges = derivation.solved_edges(&ids)?;
    let node = |location| nodes.get(&location).copied().unwrap_or(0);
    let entering = edges.iter().filter(|edge| node(edge.to) > 0);
    let flow = Flow {
        variables: [Default::default()].into_iter().chain(region.iter().map(|&it| derivation.relevant(it))).collect(),
        edges: entering
            .map(|edge| SolvedEdge { from: node(edge.from), to: node(edge.to), effect: edge.effect.clone() })
            .collect(),
        sources: vec![0],
        hints: nodes.iter().map(|(&location, &node)| (node, derivation.hints_at(location).to_vec())).collect(),
    };
    let states = analyse(&flow, precision, derivation.is_integer(), derivation.budget())?;
    let mut targets = Targets::new();
    for (id, edge) in ids.into_iter().zip(&edges) {
        if let Some(rows) = &states[node(edge.from)]
            && Image::new(rows, &edge.effect, derivation.is_integer(), derivation.budget())?.is_some()
        {
            targets.insert((id, 0), 0);
        }
    }
    let cases = region.iter().zip(states.into_iter().skip(1)).map(|(&location, rows)| (location, Vec::from_iter(rows)));
    divide(derivation, cases.collect(), &targets)
}

/// Splits the locations of a region into cases, unless that takes more than `most`.
pub fn refine(derivation: &mut Derivation, region: &Region, abstraction: Abstraction, most: usize) -> Search<bool> {
    let mut cases: BTreeMap<usize, Vec<Vec<Row>>> = region.iter().map(|&location| (location, Vec::new())).collect();
    let mut known: BTreeMap<(usize, Option<usize>, Vec<Row>), usize> = BTreeMap::new();
    let mut targets = Targets::new();
    let entering = derivation.crossings(region).into_iter().filter(|&id| !region.contains(&derivation.edge(id).from));
    let mut waiting: Vec<(usize, usize)> = entering.map(|id| (id, 0)).collect();
    while let Some((id, case)) = waiting.pop() {
        let edge = derivation.solved_edge(id)?;
        let before = cases.get(&edge.from).map(|cases| cases[case].clone()).unwrap_or_default();
        let Some(mut image) = Image::new(&before, &edge.effect, derivation.is_integer(), derivation.budget())? else {
            continue;
        };
        let Some(own) = cases.get_mut(&edge.to) else {
            targets.insert((id, case), 0);
            continue;
        };
        let variables = derivation.relevant(edge.to);
        let (tag, rows) = match abstraction {
            Abstraction::Predicates(predicates) => {
                let mut rows = Vec::new();
                for row in predicates.iter().filter(|row| variables.covers(&row.form)) {
                    rows.extend(image.entails(row)?.then(|| row.clone()));
                }
                (None, normalise(rows, derivation.is_integer()))
            }
            Abstraction::LastTransition => {
                (Some(id), post(&[], &edge.effect, &variables, derivation.is_integer(), derivation.budget())?)
            }
            Abstraction::Exact => {
                (None, post(&before, &edge.effect, &variables, derivation.is_integer(), derivation.budget())?)
            }
        };
        // Rows that contradict each other only after rounding are kept whole: each has its evidence.
        let fewer = without_redundancy(rows.clone(), derivation.budget())?;
        let rows = if is_absurd(&fewer) { rows } else { fewer };
        let count = own.len();
        let target = *known.entry((edge.to, tag, rows.clone())).or_insert(count);
        if target == count {
            own.push(rows);
            waiting.extend(derivation.outgoing(edge.to).into_iter().map(|next| (next, target)));
        }
        if known.len() > most {
            return Ok(false);
        }
        targets.insert((id, case), target);
    }
    divide(derivation, cases, &targets).map(|()| true)
}

/// Splits a transition by a row over its variables, and gives the halves that are feasible.
pub fn split(derivation: &mut Derivation, id: usize, on: Row) -> Search<[Option<usize>; 2]> {
    let new = derivation.split(id, on)?;
    Ok([simplify(derivation, new.start)?, simplify(derivation, new.start + 1)?])
}
