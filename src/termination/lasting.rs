//! Bounds that are set up before the first loop. They go straight to the transitions that need them, so that no
//! invariant has to carry them through the loops between.

use super::derivation::Derivation;
use super::simplify::forget;
use crate::budget::Search;
use crate::flow::graph::components;
use crate::invariant::{Image, weaker};
use crate::linear::{Form, Row, Var};
use rankcert_check::internals::Lasting;
use std::collections::{BTreeMap, BTreeSet};

/// With fewer loops or fewer such variables, invariants do. They can relate variables, and need no version 2.
const FROM_COUNT: usize = 64;

pub fn hand_out_bounds(derivation: &mut Derivation) -> Search<()> {
    let mut loops = derivation.components(&derivation.everywhere());
    loops.retain(|component| !derivation.inner(component).is_empty());
    if loops.len() < FROM_COUNT {
        return Ok(());
    }
    let layers = components(&Vec::from_iter(loops.into_iter().flatten()), |it| derivation.successors(it));
    let layer_of: BTreeMap<usize, usize> =
        layers.iter().enumerate().flat_map(|(at, ids)| ids.iter().map(move |&id| (id, at))).collect();
    let crossings = derivation.crossings(&layer_of.keys().copied().collect());
    let (inner, entering): (Vec<usize>, Vec<usize>) =
        crossings.into_iter().partition(|&id| layer_of.contains_key(&derivation.edge(id).from));
    let mut first_writes: BTreeMap<u32, usize> = BTreeMap::new();
    for edge in inner.iter().map(|&id| derivation.edge(id)) {
        for &index in &edge.writes {
            first_writes
                .entry(index)
                .and_modify(|first| *first = layer_of[&edge.to].min(*first))
                .or_insert(layer_of[&edge.to]);
        }
    }
    let by_layer: BTreeSet<(usize, u32)> = first_writes.iter().map(|(&index, &layer)| (layer, index)).collect();

    // A transition needs a bound if it mentions the variable, or leads to where the bound may stop holding.
    let mut readers: BTreeMap<u32, BTreeSet<usize>> = BTreeMap::new();
    for (&id, edge) in inner.iter().zip(derivation.solved_edges(&inner)?) {
        let (source, target, relevant) = (layer_of[&edge.from], layer_of[&edge.to], derivation.relevant(edge.from));
        let expiring = by_layer.range((source + 1, 0)..(target + 1, 0)).map(|entry| entry.1);
        for index in edge.effect.variables().chain(expiring).filter(|&index| relevant.contains(index)) {
            derivation.budget().spend(4)?;
            if first_writes.get(&index).is_none_or(|&first| first > source) {
                readers.entry(index).or_default().insert(id);
            }
        }
    }
    let (mut rows, mut uses, mut bounded) = (Vec::new(), Vec::new(), BTreeSet::new());
    for (index, row) in bounds_after(derivation, &entering, readers.keys().copied())? {
        uses.extend(readers[&index].iter().map(|&id| (id, rows.len())));
        rows.push(row);
        bounded.insert(index);
    }
    if bounded.len() >= FROM_COUNT {
        derivation.add_lasting(Lasting { layers, rows, uses })?;
        entering.into_iter().try_for_each(|id| forget(derivation, id, &bounded))?;
    }
    Ok(())
}

/// The bounds of each variable that hold after each of the transitions.
fn bounds_after(
    derivation: &Derivation,
    ids: &[usize],
    variables: impl Iterator<Item = u32>,
) -> Search<Vec<(u32, Row)>> {
    let (edges, mut images, mut bounds) = (derivation.solved_edges(ids)?, Vec::new(), Vec::new());
    for edge in &edges {
        images.extend(Image::new(&[], &edge.effect, derivation.is_integer(), derivation.budget())?);
    }
    for index in variables {
        for direction in [Form::from(Var::Now(index)), -&Form::from(Var::Now(index))] {
            let each = images.iter_mut().map(|image| image.bound(&direction)).collect::<Search<Option<Vec<Row>>>>()?;
            bounds.extend(each.into_iter().flatten().reduce(weaker).map(|row| (index, row)));
        }
    }
    Ok(bounds)
}
