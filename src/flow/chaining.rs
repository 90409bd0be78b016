//! The order in which locations are chained away: each way into one is joined with each way out.

use crate::budget::{Budget, Search};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// What bypassing a location would add.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub transitions: usize,
    /// Their size in all, in any unit.
    pub size: usize,
}

/// A graph whose transitions can be composed.
pub trait Chainable {
    /// `None` if the location is to stay for now.
    fn cost(&self, location: usize) -> Option<Cost>;
    /// Replaces the transitions at a location by their compositions, and gives the locations beside it.
    fn bypass(&mut self, location: usize) -> Search<Vec<usize>>;
}

/// Bypasses locations, the cheapest first, so that a long path is joined in halves. One that has to stay is looked at
/// again when a neighbour goes.
pub fn chain_away(
    graph: &mut impl Chainable,
    locations: impl IntoIterator<Item = usize>,
    budget: &Budget,
) -> Search<()> {
    let unseen = |location| Reverse((Cost::default(), location));
    let mut waiting: BinaryHeap<_> = locations.into_iter().map(unseen).collect();
    let mut refused = BTreeSet::new();
    while let Some(Reverse((known, location))) = waiting.pop() {
        budget.spend(8)?;
        match graph.cost(location) {
            None => _ = refused.insert(location),
            Some(cost) if cost > known => waiting.push(Reverse((cost, location))),
            Some(_) => waiting.extend(graph.bypass(location)?.into_iter().filter(|it| refused.remove(it)).map(unseen)),
        }
    }
    Ok(())
}
