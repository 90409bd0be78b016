//! Prepares a program: removes what no infinite run passes, slices it, and chains the paths between loop heads.

use super::derivation::{Derivation, Region, Targets};
use super::simplify::{merge_parallel, simplify_all};
use crate::budget::Search;
use crate::flow::chaining::{self, Chainable, Cost};
use crate::flow::graph::{components, loop_heads};
use crate::flow::relevance::relevant_variables;
use rankcert_check::internals::Rule;

/// The most transitions into which a location is chained, unless that makes them fewer.
const MAX_PATHS: usize = 24;
/// A location with one way in or out may have this many times more, as chaining it adds no transition.
const FAN_FACTOR: usize = 8;

/// What preparing must leave intact.
#[derive(Default)]
pub struct Preserved {
    pub locations: Region,
    /// Variables that are relevant at a location although no guard may depend on them.
    pub observed: Vec<(usize, u32)>,
}

pub fn prepare(derivation: &mut Derivation, preserved: &Preserved) -> Search<()> {
    prune(derivation)?;
    derivation.everywhere().into_iter().try_for_each(|location| absorb(derivation, location))?;
    slice(derivation, preserved)?;
    prune(derivation)?;
    let heads = loop_heads(derivation.entry(), |location| derivation.successors(location));
    let mut inner = derivation.everywhere();
    inner.retain(|location| !heads.contains(location) && !preserved.locations.contains(location));
    chain_away(derivation, &inner, MAX_PATHS)?;
    prune(derivation)?;
    slice(derivation, preserved)?;
    // Slicing has merged transitions, so more locations may be cheap now.
    chain_away(derivation, &inner, MAX_PATHS)
}

/// Removes the locations that the entry does not reach, and those that reach no cycle.
fn prune(derivation: &mut Derivation) -> Search<()> {
    derivation.budget().spend(8 * derivation.location_count())?;
    let order = components(&[derivation.entry()], |location| derivation.successors(location));
    let mut unreached = derivation.everywhere();
    order.iter().flatten().for_each(|location| _ = unreached.remove(location));
    if !unreached.is_empty() {
        derivation.divide(unreached.into_iter().map(|location| (location, Vec::new())).collect(), &Targets::new())?;
    }
    for &location in order.iter().skip(1).rev().flatten() {
        if derivation.degrees(location).1 == 0 {
            derivation.conclude(Rule::Trim(vec![location]))?;
        }
    }
    Ok(())
}

/// Merges into a transition those after it that have all its rows. Readers put exact cases there, which only NO needs.
fn absorb(derivation: &mut Derivation, location: usize) -> Search<()> {
    let mut rest = &derivation.outgoing(location)[..];
    while let [first, later @ ..] = rest {
        let general = derivation.edge(*first);
        let is_case = |id: &&usize| {
            let case = derivation.edge(**id);
            (case.to, case.live, &case.writes) == (general.to, general.live, &general.writes)
                && general.rows.iter().all(|row| case.rows.contains(row))
        };
        let group;
        (group, rest) = rest.split_at(1 + later.iter().take_while(is_case).count());
        derivation.budget().spend(group.len() * general.rows.len())?;
        if group.len() > 1 {
            derivation.weaken(group, general.rows.clone())?;
        }
    }
    Ok(())
}

/// Finds the relevant variables, and solves each transition for just those.
fn slice(derivation: &mut Derivation, preserved: &Preserved) -> Search<()> {
    let edges = derivation.solved_edges(&derivation.edge_ids())?;
    let relevant = relevant_variables(derivation.location_count(), &edges, &preserved.observed, derivation.budget())?;
    let stale = derivation.set_relevant(relevant);
    simplify_all(derivation, stale)?;
    derivation.everywhere().into_iter().try_for_each(|location| merge_parallel(derivation, location))
}

/// Chains away those of the locations that make at most about `most_paths` transitions.
pub fn chain_away(derivation: &mut Derivation, locations: &Region, most_paths: usize) -> Search<()> {
    let budget = derivation.budget();
    chaining::chain_away(&mut Chaining { derivation, most_paths }, locations.iter().copied(), budget)
}

struct Chaining<'d, 'a> {
    derivation: &'d mut Derivation<'a>,
    most_paths: usize,
}

impl Chainable for Chaining<'_, '_> {
    fn cost(&self, location: usize) -> Option<Cost> {
        let derivation = &*self.derivation;
        let (ins, outs) = derivation.degrees(location);
        let most = if ins.min(outs) > 1 { self.most_paths } else { FAN_FACTOR * self.most_paths };
        if ins + outs == 0 || ins * outs > most || derivation.successors(location).contains(&location) {
            return None;
        }
        let size = |ids: Vec<usize>| {
            ids.into_iter()
                .map(|id| derivation.edge(id))
                .map(|edge| 1 + edge.rows.len() + edge.writes.len() / 8)
                .sum::<usize>()
        };
        let size = outs * size(derivation.incoming(location)) + ins * size(derivation.outgoing(location));
        Some(Cost { transitions: (ins * outs + 1).saturating_sub(ins + outs), size })
    }

    fn bypass(&mut self, location: usize) -> Search<Vec<usize>> {
        let derivation = &mut *self.derivation;
        let sources: Region = derivation.incoming(location).iter().map(|&id| derivation.edge(id).from).collect();
        let neighbours = sources.iter().copied().chain(derivation.successors(location)).collect();
        for id in derivation.incoming(location) {
            let new = derivation.chain(id)?;
            simplify_all(derivation, new)?;
        }
        derivation.conclude(Rule::Trim(vec![location]))?;
        sources.into_iter().try_for_each(|source| merge_parallel(derivation, source)).map(|()| neighbours)
    }
}
