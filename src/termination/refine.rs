//! The uses of the rule `invariant`: plain invariants, and control-flow refinement into cases.

use super::derivation::{Derivation, Region};
use crate::budget::Search;
use crate::graph::Arc;
use crate::invariant::{Flow, Image, Precision, analyse, post};
use crate::linear::{Row, RowExt, is_absurd, tidy};
use crate::lp::project::without_redundancy;
use rankcert_check::internals::{Cases, Rule};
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

/// For each transition and each case of its source, the case of its target.
type Targets = BTreeMap<(usize, usize), usize>;

impl Derivation<'_> {
    /// Applies the rule. A pair without a target must be infeasible.
    fn divide(&mut self, cases: BTreeMap<usize, Vec<Vec<Row>>>, targets: &Targets) -> Search<()> {
        let (mut list, mut parents) = (Vec::new(), Vec::new());
        for id in self.crossings(&cases.keys().copied().collect()) {
            for case in 0..cases.get(&self.edge(id).from).map_or(1, Vec::len) {
                list.push(targets.get(&(id, case)).copied());
                parents.extend(targets.get(&(id, case)).map(|_| id));
            }
        }
        let locations = cases.into_iter().map(|(location, cases)| Cases { location, cases }).collect();
        let new = self.apply(Rule::Invariant { locations, targets: list }, |at| vec![parents[at]])?;
        self.simplify_all(new)
    }

    /// Gives each location of a region its invariant. Runs enter the region in any state that the guards allow.
    pub fn add_invariants(&mut self, region: &Region, precision: Precision) -> Search<()> {
        let nodes: BTreeMap<usize, usize> = region.iter().copied().zip(1..).collect();
        let ids = self.crossings(region);
        let arcs = self.arcs(&ids)?;
        let node = |location| nodes.get(&location).copied().unwrap_or(0);
        let entering = arcs.iter().filter(|arc| node(arc.to) > 0);
        let flow = Flow {
            variables: [Default::default()].into_iter().chain(region.iter().map(|&it| self.variables(it))).collect(),
            arcs: entering.map(|arc| Arc { from: node(arc.from), to: node(arc.to), step: arc.step.clone() }).collect(),
            sources: vec![0],
            hints: nodes.iter().map(|(&location, &node)| (node, self.hints_at(location).to_vec())).collect(),
        };
        let states = analyse(&flow, precision, self.integer, self.budget)?;
        let mut targets = Targets::new();
        for (id, arc) in ids.into_iter().zip(&arcs) {
            if let Some(rows) = &states[node(arc.from)]
                && Image::new(rows, &arc.step, self.integer, self.budget)?.is_some()
            {
                targets.insert((id, 0), 0);
            }
        }
        let cases =
            region.iter().zip(states.into_iter().skip(1)).map(|(&location, rows)| (location, Vec::from_iter(rows)));
        self.divide(cases.collect(), &targets)
    }

    /// Splits the locations of a region into cases, unless that takes more than `most`.
    pub fn refine(&mut self, region: &Region, abstraction: Abstraction, most: usize) -> Search<bool> {
        let mut cases: BTreeMap<usize, Vec<Vec<Row>>> = region.iter().map(|&location| (location, Vec::new())).collect();
        let mut known: BTreeMap<(usize, Option<usize>, Vec<Row>), usize> = BTreeMap::new();
        let mut targets = Targets::new();
        let entering = self.crossings(region).into_iter().filter(|&id| !region.contains(&self.edge(id).from));
        let mut waiting: Vec<(usize, usize)> = entering.map(|id| (id, 0)).collect();
        while let Some((id, case)) = waiting.pop() {
            let arc = self.arc(id)?;
            let before = cases.get(&arc.from).map(|cases| cases[case].clone()).unwrap_or_default();
            let Some(mut image) = Image::new(&before, &arc.step, self.integer, self.budget)? else { continue };
            let Some(own) = cases.get_mut(&arc.to) else {
                targets.insert((id, case), 0);
                continue;
            };
            let variables = self.variables(arc.to);
            let (tag, rows) = match abstraction {
                Abstraction::Predicates(predicates) => {
                    let mut rows = Vec::new();
                    for row in predicates.iter().filter(|row| variables.covers(&row.form)) {
                        rows.extend(image.entails(row)?.then(|| row.clone()));
                    }
                    (None, tidy(rows, self.integer))
                }
                Abstraction::LastTransition => (Some(id), post(&[], &arc.step, &variables, self.integer, self.budget)?),
                Abstraction::Exact => (None, post(&before, &arc.step, &variables, self.integer, self.budget)?),
            };
            // Rows that contradict each other only after rounding are kept whole: each has its evidence.
            let fewer = without_redundancy(rows.clone(), self.budget)?;
            let rows = if is_absurd(&fewer) { rows } else { fewer };
            let count = own.len();
            let target = *known.entry((arc.to, tag, rows.clone())).or_insert(count);
            if target == count {
                own.push(rows);
                waiting.extend(self.outgoing(arc.to).into_iter().map(|next| (next, target)));
            }
            if known.len() > most {
                return Ok(false);
            }
            targets.insert((id, case), target);
        }
        self.divide(cases, &targets).map(|()| true)
    }

    /// Gives each location of a region two cases, between which the transitions within it alternate.
    pub fn alternate(&mut self, region: &Region) -> Search<()> {
        let mut targets = Targets::new();
        for id in self.crossings(region) {
            let within = region.contains(&self.edge(id).from) && region.contains(&self.edge(id).to);
            targets.extend([((id, 0), usize::from(within)), ((id, 1), 0)]);
        }
        self.divide(region.iter().map(|&location| (location, vec![Vec::new(); 2])).collect(), &targets)
    }

    /// Splits a transition by a row over its variables, and gives the halves that are feasible.
    pub fn split(&mut self, id: usize, on: Row) -> Search<[Option<usize>; 2]> {
        let new = self.apply(Rule::Split { transition: id, on }, |_| vec![id])?;
        Ok([self.simplify(new.start)?, self.simplify(new.start + 1)?])
    }

    /// Splits each transition into the region that leaves open whether a row holds after it.
    pub fn decide(&mut self, region: &Region, row: &Row) -> Search<()> {
        for id in self.crossings(region) {
            let arc = self.arc(id)?;
            let variables = self.variables(arc.to);
            if !region.contains(&arc.to) || !variables.covers(&row.form) {
                continue;
            }
            let Some(mut image) = Image::new(&[], &arc.step, self.integer, self.budget)? else { continue };
            let complement = row.complement(self.integer);
            if !image.entails(row)? && !image.entails_all(&complement)? {
                self.split(id, row.renamed(|var| self.edge(id).after(var)))?;
            }
        }
        Ok(())
    }
}
