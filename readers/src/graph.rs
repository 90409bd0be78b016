//! Graph algorithms that the readers and the searches share. None recurses.

use rustc_hash::{FxHashMap, FxHashSet};

enum Visit {
    Enter,
    /// An edge to a node that has been entered before.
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
                    visit(node, Visit::Leave(path.last().map(|&(parent, _)| parent)));
                }
            }
        }
    }
}

/// The strongly connected components that the roots reach, in topological order, by Tarjan's algorithm.
/// Each lists its nodes in the order of their discovery.
pub fn components(roots: &[usize], successors: impl Fn(usize) -> Vec<usize>) -> Vec<Vec<usize>> {
    let mut stack = Vec::new();
    let mut on_stack: FxHashMap<usize, Stacked> = FxHashMap::default();
    let mut result = Vec::new();
    depth_first(roots, successors, |node, visit| match visit {
        Visit::Enter => {
            on_stack.insert(node, Stacked { position: stack.len(), lowest_reached: stack.len() });
            stack.push(node);
        }
        Visit::Meet(other) => reach_as_low(&mut on_stack, node, other),
        Visit::Leave(_) if on_stack[&node].position == on_stack[&node].lowest_reached => {
            let component = stack.split_off(on_stack[&node].position);
            for member in &component {
                on_stack.remove(member);
            }
            result.push(component);
        }
        Visit::Leave(Some(parent)) => reach_as_low(&mut on_stack, parent, node),
        Visit::Leave(None) => {}
    });
    result.reverse();
    result
}

/// A node whose component is not finished.
struct Stacked {
    position: usize,
    lowest_reached: usize,
}

/// A node reaches all that its successor does.
fn reach_as_low(on_stack: &mut FxHashMap<usize, Stacked>, node: usize, successor: usize) {
    if let Some(&Stacked { lowest_reached, .. }) = on_stack.get(&successor)
        && let Some(own) = on_stack.get_mut(&node)
    {
        own.lowest_reached = own.lowest_reached.min(lowest_reached);
    }
}

/// Whether a run can stay in a strongly connected component, whose first member has these successors.
pub fn is_cycle(members: &[usize], successors_of_first: &[usize]) -> bool {
    members.len() > 1 || successors_of_first.contains(&members[0])
}

/// The targets of back edges. Every cycle that the root reaches passes one.
pub fn loop_heads(root: usize, successors: impl Fn(usize) -> Vec<usize>) -> FxHashSet<usize> {
    let (mut on_path, mut heads) = (FxHashSet::default(), FxHashSet::default());
    depth_first(&[root], successors, |node, visit| match visit {
        Visit::Enter => _ = on_path.insert(node),
        Visit::Meet(other) => heads.extend(on_path.get(&other)),
        Visit::Leave(_) => _ = on_path.remove(&node),
    });
    heads
}

/// The nodes that the root reaches. Each comes before its successors, but for those behind back edges.
pub fn reverse_postorder(root: usize, successors: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let mut order = Vec::new();
    depth_first(&[root], successors, |node, visit| order.extend(matches!(visit, Visit::Leave(_)).then_some(node)));
    order.reverse();
    order
}
