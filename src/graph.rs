//! Graph algorithms that the searches share. None recurses.

use crate::budget::{Budget, Search, Stop};
use crate::linear::{Guarded, state_variables};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::rc::Rc;

/// The most pairs of a location and a live variable.
const MAX_LIVE: usize = 40_000_000;

enum Visit {
    Enter,
    /// An arc to a node that has been entered before.
    Meet(usize),
    /// With the node from which it was entered.
    Leave(Option<usize>),
}

fn depth_first(roots: &[usize], successors: impl Fn(usize) -> Vec<usize>, mut visit: impl FnMut(usize, Visit)) {
    let mut seen = FxHashSet::default();
    for &root in roots {
        if !seen.insert(root) {
            continue;
        }
        visit(root, Visit::Enter);
        let mut path = vec![(root, successors(root).into_iter())];
        while let Some((node, rest)) = path.last_mut() {
            let node = *node;
            match rest.next() {
                Some(next) if seen.insert(next) => {
                    visit(next, Visit::Enter);
                    path.push((next, successors(next).into_iter()));
                }
                Some(next) => visit(node, Visit::Meet(next)),
                None => {
                    path.pop();
                    visit(node, Visit::Leave(path.last().map(|parent| parent.0)));
                }
            }
        }
    }
}

/// The strongly connected components that the roots reach, in topological order, by Tarjan's algorithm.
/// Each lists its nodes in the order of their discovery.
pub fn components(roots: &[usize], successors: impl Fn(usize) -> Vec<usize>) -> Vec<Vec<usize>> {
    // For each node on the stack: its position, and the lowest position that it reaches.
    let mut open: FxHashMap<usize, (usize, usize)> = FxHashMap::default();
    let (mut stack, mut result) = (Vec::new(), Vec::new());
    depth_first(roots, successors, |node, visit| {
        let (lower, by) = match visit {
            Visit::Enter => {
                open.insert(node, (stack.len(), stack.len()));
                return stack.push(node);
            }
            Visit::Meet(other) => (Some(node), other),
            Visit::Leave(_) if open[&node].0 == open[&node].1 => {
                let component = stack.split_off(open[&node].0);
                component.iter().for_each(|member| _ = open.remove(member));
                return result.push(component);
            }
            Visit::Leave(parent) => (parent, node),
        };
        if let Some((&(_, low), lower)) = open.get(&by).zip(lower) {
            open.entry(lower).and_modify(|entry| entry.1 = entry.1.min(low));
        }
    });
    result.reverse();
    result
}

/// The targets of back arcs. Every cycle that the root reaches passes one.
pub fn loop_heads(root: usize, successors: impl Fn(usize) -> Vec<usize>) -> FxHashSet<usize> {
    let (mut on_path, mut heads) = (FxHashSet::default(), FxHashSet::default());
    depth_first(&[root], successors, |node, visit| match visit {
        Visit::Enter => _ = on_path.insert(node),
        Visit::Meet(other) => heads.extend(on_path.get(&other)),
        Visit::Leave(_) => _ = on_path.remove(&node),
    });
    heads
}

/// A transition between nodes.
#[derive(Clone)]
pub struct Arc {
    pub from: usize,
    pub to: usize,
    pub step: Rc<Guarded>,
}

/// A set of variables, in ascending order.
pub type Variables = Rc<[u32]>;

pub fn contains(variables: &[u32], index: u32) -> bool {
    variables.binary_search(&index).is_ok()
}

/// For each node, the variables on which some later guard depends, or one of the `observed` pairs of a node and
/// a variable. All others can be sliced away.
pub fn live_variables(
    nodes: usize,
    arcs: &[Arc],
    observed: &[(usize, u32)],
    budget: &Budget,
) -> Search<Vec<Variables>> {
    let mut incoming = vec![Vec::new(); nodes];
    arcs.iter().for_each(|arc| incoming[arc.to].push(arc));
    // One variable at a time, so that the work is that of the result.
    let mut waiting: BTreeSet<(u32, usize)> = observed.iter().map(|&(node, index)| (index, node)).collect();
    for arc in arcs {
        waiting.extend(arc.step.guard.iter().flat_map(|row| state_variables(&row.form)).map(|index| (index, arc.from)));
    }
    let mut waiting: Vec<_> = waiting.into_iter().rev().collect();
    let (mut live, mut total) = (vec![Vec::new(); nodes], 0);
    while let Some((index, node)) = waiting.pop() {
        let Err(at) = live[node].binary_search(&index) else { continue };
        live[node].insert(at, index);
        total += 1;
        budget.spend(1 + incoming[node].len())?;
        if total > MAX_LIVE {
            return Err(Stop::Work);
        }
        for arc in &incoming[node] {
            match arc.step.new_value(index) {
                Some(value) => waiting.extend(state_variables(value).map(|source| (source, arc.from))),
                None => waiting.push((index, arc.from)),
            }
        }
    }
    Ok(live.into_iter().map(Variables::from).collect())
}
