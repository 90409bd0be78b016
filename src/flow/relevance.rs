//! Slicing: which variables some later guard depends on.

use crate::budget::{Budget, Search, Stop};
use crate::flow::graph::{SolvedEdge, components};
use crate::linear::{Form, state_variables};
use std::collections::BTreeSet;
use std::rc::Rc;

/// The most 64-bit words in the sets of all locations.
const MAX_WORDS: usize = 16_000_000;

/// A set of variables, as bits. Clones are cheap.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variables(Rc<[u64]>);

fn has(words: &[u64], index: u32) -> bool {
    words.get(index as usize / 64).is_some_and(|word| word >> (index % 64) & 1 == 1)
}

fn insert(words: &mut [u64], index: u32) {
    words[index as usize / 64] |= 1 << (index % 64);
}

impl Variables {
    /// At least the first `count`.
    pub fn all(count: usize) -> Self {
        Self(vec![u64::MAX; count.div_ceil(64)].into())
    }

    pub fn contains(&self, index: u32) -> bool {
        has(&self.0, index)
    }

    /// Whether it has each unprimed variable of the form.
    pub fn covers(&self, form: &Form) -> bool {
        state_variables(form).all(|index| self.contains(index))
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.0.iter().zip((0..).step_by(64)).flat_map(|(&word, first): (&u64, u32)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|rest| *rest != 0).map(move |rest| first + rest.trailing_zeros())
        })
    }
}

/// For each node, the variables on which some later guard depends, or one of the `observed` pairs of a node and a
/// variable. All others can be sliced away.
pub fn relevant_variables(
    nodes: usize,
    edges: &[SolvedEdge],
    observed: &[(usize, u32)],
    budget: &Budget,
) -> Search<Vec<Variables>> {
    let mentioned = edges.iter().flat_map(|edge| edge.effect.variables()).chain(observed.iter().map(|pair| pair.1));
    let width = mentioned.max().map_or(0, |last| last as usize / 64 + 1);
    if nodes * width > MAX_WORDS {
        return Err(Stop::Work);
    }
    let (mut relevant, mut incoming) = (vec![vec![0; width]; nodes], vec![Vec::new(); nodes]);
    observed.iter().for_each(|&(node, index)| insert(&mut relevant[node], index));
    for edge in edges {
        incoming[edge.to].push(edge);
        edge.effect
            .guard
            .iter()
            .flat_map(|row| state_variables(&row.form))
            .for_each(|index| insert(&mut relevant[edge.from], index));
    }
    // Later nodes go first, so that one pass settles what is not on a cycle.
    let order =
        components(&Vec::from_iter(0..nodes), |node| incoming[node].iter().map(|edge| edge.from).collect()).concat();
    let mut rank = vec![0; nodes];
    order.iter().enumerate().for_each(|(at, &node)| rank[node] = at);
    let mut waiting: BTreeSet<usize> = (0..nodes).collect();
    while let Some(at) = waiting.pop_first() {
        for edge in &incoming[order[at]] {
            budget.spend(2 + width / 4 + edge.effect.update.len())?;
            let mut needed = relevant[edge.to].clone();
            edge.effect.update.iter().for_each(|(index, _)| needed[*index as usize / 64] &= !(1 << (index % 64)));
            let sources = edge.effect.update.iter().filter(|entry| has(&relevant[edge.to], entry.0));
            sources.flat_map(|entry| state_variables(&entry.1)).for_each(|index| insert(&mut needed, index));
            if needed.iter().zip(&relevant[edge.from]).any(|(new, old)| new & !old != 0) {
                relevant[edge.from].iter_mut().zip(needed).for_each(|(old, new)| *old |= new);
                waiting.insert(rank[edge.from]);
            }
        }
    }
    let trimmed =
        |words: Vec<u64>| Variables(words[..words.iter().rposition(|&word| word != 0).map_or(0, |at| at + 1)].into());
    Ok(relevant.into_iter().map(trimmed).collect())
}
