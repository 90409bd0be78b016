//! The loops of a function, from its control-flow graph.
//!
//! Each strongly connected set of blocks is a loop, and has a head. With the ways back to the head cut,
//! the sets that remain are the loops inside it. So each cycle lies within some loop, whatever the order of the blocks and
//! the lines. Clang's marks give a loop its name.

mod body;
mod marks;

pub use body::body_of;
pub use marks::Mark;

use crate::compiled::text::debug::Debug;
use crate::compiled::text::function::Function;
use crate::compiled::text::instructions::Operation;
use crate::graph::{components, is_cycle};
use marks::Marks;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// How clang begins the labels of the loops that it writes to construct, destroy and copy arrays, and to share out the
/// iterations of OpenMP. A label of the source has no dot.
const COMPILERS_LABELS: &[&str] = &["arrayctor.", "arraydestroy.", "arrayinit.", "vla-init.", "new.loop", "omp."];
/// The same for the retries of an atomic assignment.
const ATOMIC_LABELS: &[&str] = &["atomic_op", "atomic_cont"];

pub struct Loop {
    pub head: usize,
    /// The blocks that a run can pass again and again. A NO stays among these.
    pub cycle: BTreeSet<usize>,
    /// Also the loops in its body that never lead back to the head, with the ways to them. A YES covers all these.
    pub blocks: BTreeSet<usize>,
    /// A cycle of `goto` has none.
    pub mark: Option<Mark>,
}

/// The blocks that each block may go to.
pub fn successors_of(function: &Function) -> Vec<Vec<usize>> {
    let mut successors = Vec::new();
    for block in &function.blocks {
        let labels = block.last().map(|last| last.operation.labels()).unwrap_or_default();
        successors.push(labels.into_iter().filter_map(|label| function.labels.get(label).copied()).collect());
    }
    successors
}

/// A loop comes before those inside it. The loops of the compiler's own making are left out.
pub fn loops_of(function: &Function, debug: &Debug) -> Vec<Loop> {
    let successors = successors_of(function);
    let marks = Marks::new(function, debug, &successors);
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (from, targets) in successors.iter().enumerate() {
        targets.iter().for_each(|&to| predecessors[to].push(from));
    }
    let mut finder = Finder { function, successors, predecessors, marks, cut: FxHashSet::default(), loops: Vec::new() };
    finder.find_cycles();
    finder.add_marks_without_cycle();
    finder.add_loops_off_the_cycle();
    let mut loops = finder.loops;
    loops.sort_by_key(|found| (found.blocks.first().copied(), Reverse(found.blocks.len())));
    loops
}

struct Finder<'f, 'a> {
    function: &'f Function<'a>,
    successors: Vec<Vec<usize>>,
    predecessors: Vec<Vec<usize>>,
    marks: Marks<'f, 'a>,
    /// The edges that belong to a loop that has been found.
    cut: FxHashSet<(usize, usize)>,
    loops: Vec<Loop>,
}

/// Blocks whose cycles are still to be found.
struct Region {
    blocks: BTreeSet<usize>,
    /// Whether a loop around them has a label of a computed `goto` as its head. All such labels make one loop.
    is_in_dispatch: bool,
}

impl Finder<'_, '_> {
    fn onward(&self, from: usize, within: &BTreeSet<usize>) -> Vec<usize> {
        let is_open = |to: &usize| within.contains(to) && !self.cut.contains(&(from, *to));
        self.successors[from].iter().copied().filter(is_open).collect()
    }

    fn cycles_in(&self, blocks: &BTreeSet<usize>) -> Vec<BTreeSet<usize>> {
        let mut sets = components(&Vec::from_iter(blocks.iter().copied()), |from| self.onward(from, blocks));
        sets.retain(|members| is_cycle(members, &self.onward(members[0], blocks)));
        sets.into_iter().map(BTreeSet::from_iter).collect()
    }

    fn find_cycles(&mut self) {
        let mut waiting = vec![Region { blocks: (0..self.successors.len()).collect(), is_in_dispatch: false }];
        while let Some(region) = waiting.pop() {
            for cycle in self.cycles_in(&region.blocks) {
                let is_in_dispatch = self.add_loop(&cycle, region.is_in_dispatch);
                waiting.push(Region { blocks: cycle, is_in_dispatch });
            }
        }
    }

    /// Notes the outermost loop of a cycle and cuts its edges. Says whether the rest lies in a loop of computed jumps.
    fn add_loop(&mut self, cycle: &BTreeSet<usize>, is_in_dispatch: bool) -> bool {
        let Some(head) = self.head_of(cycle) else { return is_in_dispatch };
        let mark = self.marks.at(head);
        let reentries = mark.map(|mark| self.jumps_into_body(cycle, head, mark)).unwrap_or_default();
        if let Some(label) = reentries.iter().map(|&(_, to)| to).min() {
            self.cut.extend(reentries);
            self.loops.push(Loop { head: label, cycle: cycle.clone(), blocks: cycle.clone(), mark: None });
            return is_in_dispatch;
        }
        let is_dispatched = mark.is_none()
            && self.predecessors[head].iter().any(|&from| cycle.contains(&from) && self.is_computed_jump(from));
        let is_hidden = (is_dispatched && is_in_dispatch) || (mark.is_none() && self.is_the_compilers(head, cycle));
        if !is_hidden {
            self.loops.push(Loop { head, cycle: cycle.clone(), blocks: cycle.clone(), mark });
        }
        self.cut.extend(cycle.iter().map(|&from| (from, head)));
        is_in_dispatch || is_dispatched
    }

    /// A loop of the source through whose head all ways into the cycle lead, or else the first block. The block that clang
    /// makes for all computed jumps may stand anywhere, and is no head.
    fn head_of(&self, cycle: &BTreeSet<usize>) -> Option<usize> {
        let is_entry = |&&block: &&usize| self.predecessors[block].iter().any(|from| !cycle.contains(from));
        match cycle.iter().filter(is_entry).collect::<Vec<_>>()[..] {
            [&only] if self.marks.at(only).is_some() => Some(only),
            _ => cycle.iter().find(|&&block| !self.is_computed_jump(block)).or(cycle.first()).copied(),
        }
    }

    /// The `goto`s that lead back into a loop's body from the code after it. They make a loop around it.
    fn jumps_into_body(&self, cycle: &BTreeSet<usize>, head: usize, mark: Mark) -> Vec<(usize, usize)> {
        let mut jumps = Vec::new();
        for &from in cycle {
            if let Some(Operation::Jump(label)) = self.last_operation(from)
                && let [to] = self.onward(from, cycle)[..]
                && (head + 1..from).contains(&to)
                && !label.contains('.')
                && self.marks.enters_body(mark, from, to)
            {
                jumps.push((from, to));
            }
        }
        jumps
    }

    fn last_operation(&self, block: usize) -> Option<&Operation<'_>> {
        self.function.blocks[block].last().map(|last| &last.operation)
    }

    fn is_computed_jump(&self, block: usize) -> bool {
        matches!(self.last_operation(block), Some(Operation::Scatter { name: "indirectbr", .. }))
    }

    fn is_the_compilers(&self, head: usize, cycle: &BTreeSet<usize>) -> bool {
        let Some((label, _)) = self.function.labels.iter().find(|&(_, &block)| block == head) else { return false };
        let begins_with = |prefixes: &[&str]| prefixes.iter().any(|prefix| label.starts_with(prefix));
        let mut instructions = cycle.iter().flat_map(|&block| &self.function.blocks[block]);
        let exchanges =
            instructions.any(|instruction| matches!(instruction.operation, Operation::Unknown { name: "cmpxchg", .. }));
        begins_with(COMPILERS_LABELS) || (begins_with(ATOMIC_LABELS) && exchanges && cycle.len() == 1)
    }

    /// A loop whose body always leaves it is still one of the source.
    fn add_marks_without_cycle(&mut self) {
        for (head, mark) in self.marks.all() {
            if !self.loops.iter().any(|found| found.head == head && found.mark.is_some()) {
                self.loops.push(Loop { head, cycle: [head].into(), blocks: [head].into(), mark: Some(mark) });
            }
        }
    }

    /// The graph cannot tell a loop before a `return` in another loop's body from one after that loop. The source can.
    fn add_loops_off_the_cycle(&mut self) {
        for number in 0..self.loops.len() {
            let Loop { head, ref cycle, mark: Some(mark), .. } = self.loops[number] else { continue };
            let is_apart = |other: &&Loop| other.head > head && other.cycle.is_disjoint(cycle);
            let apart: Vec<&Loop> = self.loops.iter().filter(is_apart).collect();
            if apart.is_empty() {
                continue;
            }
            let body = self.marks.body(mark, cycle);
            let inside = apart.into_iter().filter(|other| self.marks.lies_in(&body, other.head, other.mark));
            let heads: Vec<usize> = inside.map(|other| other.head).collect();
            let is_on_the_way = |block: &usize| *block > head && !cycle.contains(block);
            let earlier = |block: usize| self.predecessors[block].iter().copied().filter(is_on_the_way).collect();
            let added = components(&heads, earlier).concat();
            self.loops[number].blocks.extend(added);
        }
    }
}
