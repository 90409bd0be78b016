//! Where the body of a `for` or a `while` begins, by the labels that clang gives their blocks.

use crate::compiled::text::function::Function;
use crate::compiled::text::instructions::Operation;
use crate::graph::components;
use std::collections::BTreeSet;

/// The beginnings of the labels of a loop's test and of its body. A label of the source has no dot.
const LABELS: [(&str, &str); 2] = [("for.cond", "for.body"), ("while.cond", "while.body")];

/// Gives the head for a loop that tests last, and wherever the body is in doubt. A run passes that no less often.
pub fn body_of(function: &Function, successors: &[Vec<usize>], head: usize, cycle: &BTreeSet<usize>) -> usize {
    let labelled = |prefix: &str| -> BTreeSet<usize> {
        function.labels.iter().filter(|(label, _)| is_numbered(label, prefix)).map(|(_, &block)| block).collect()
    };
    let Some((_, body)) = LABELS.iter().find(|(test, _)| labelled(test).contains(&head)) else { return head };
    let bodies = labelled(body);
    let tests: BTreeSet<usize> = LABELS.iter().flat_map(|(test, _)| labelled(test)).collect();
    let targets = |block: usize| successors[block].iter().copied();
    let branches = |block: &usize| {
        function.blocks[*block].last().is_some_and(|last| matches!(last.operation, Operation::Branch(..)))
    };
    // A body that is reached without passing the test of another loop is this loop's.
    let is_in_test = |next: &usize| cycle.contains(next) && !tests.contains(next) && !bodies.contains(next);
    let in_test = components(&[head], |block| targets(block).filter(is_in_test).collect()).concat();
    // Only a `while (1)` has a body without a test, and a jump leads to that.
    let branching = in_test.into_iter().filter(branches);
    let found: BTreeSet<usize> = branching.flat_map(targets).filter(|next| bodies.contains(next)).collect();
    match Vec::from_iter(found)[..] {
        [only] if cycle.contains(&only) => only,
        _ => head,
    }
}

fn is_numbered(label: &str, prefix: &str) -> bool {
    label.strip_prefix(prefix).is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()))
}
