//! The loop or the recursion that a search is for, and how far each block is from it.

use rankcert_readers::compiled::code_base::linked::Linked;
use rankcert_readers::compiled::code_base::loops::Loop;
use rankcert_readers::compiled::exact::code::{Action, Code, Operand, Step};
use rankcert_readers::compiled::exact::operation::{Operator, Sign};
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::graph::components;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Callers further away than these are not looked at.
const MAX_CALLERS: usize = 400;
/// The distance of a block from which no way leads there.
pub const FAR: u32 = u32::MAX;

/// For each function, those that may call it, by name or through a pointer.
pub struct Callers(Vec<Vec<usize>>);

impl Callers {
    pub fn of(linked: &Linked) -> Self {
        let mut callers = vec![Vec::new(); linked.graph.functions.len()];
        for caller in linked.graph.nodes() {
            for (_, callee) in calls_of(linked, caller) {
                if callers[callee].last() != Some(&caller) {
                    callers[callee].push(caller);
                }
            }
        }
        Self(callers)
    }
}

/// The functions that one may call, each with the block of the call.
fn calls_of(linked: &Linked, caller: usize) -> impl Iterator<Item = (usize, usize)> {
    let id = linked.graph.functions[caller];
    linked.graph.function(id).calls.iter().flat_map(move |call| {
        let callees = match call.callee {
            Some(_) => linked.graph.named_by(id.file, call),
            None => &linked.flows.targets(caller, call.point).functions,
        };
        callees.iter().map(|&callee| (call.point.0, callee))
    })
}

pub struct Target<'t> {
    /// The function with the loop, or those of the recursion.
    pub functions: &'t [SymbolId],
    pub own_loop: Option<&'t Loop>,
    /// By function and block: the number of branches on the shortest way there.
    distances: FxHashMap<SymbolId, Vec<u32>>,
    /// The functions that lead there, the nearest first.
    pub leading: Vec<SymbolId>,
}

impl<'t> Target<'t> {
    pub fn new(functions: &'t [SymbolId], own_loop: Option<&'t Loop>, linked: &Linked) -> Self {
        let mut target = Self { functions, own_loop, distances: FxHashMap::default(), leading: Vec::new() };
        for &id in functions {
            let blocks = match own_loop {
                Some(own) => own.cycle.iter().copied().collect(),
                None => {
                    let calls = linked.graph.node(id).into_iter().flat_map(|node| calls_of(linked, node));
                    let recursive = calls.filter(|&(_, callee)| functions.contains(&linked.graph.functions[callee]));
                    Vec::from_iter(recursive.map(|(block, _)| block))
                }
            };
            target.add(id, blocks.into_iter().map(|block| (block, 0)), linked);
        }
        target
    }

    /// The same, with the distances in the functions that lead there.
    pub fn with_callers(mut self, callers: &Callers, linked: &Linked) -> Self {
        let graph = &linked.graph;
        let mut next = 0;
        while next < self.leading.len().min(MAX_CALLERS) {
            for &caller in graph.node(self.leading[next]).map_or(&[][..], |node| &callers.0[node]) {
                let id = graph.functions[caller];
                if !self.distances.contains_key(&id) {
                    let from_call =
                        |(block, callee)| (block, self.distance(graph.functions[callee], 0).saturating_add(1));
                    let goals = Vec::from_iter(calls_of(linked, caller).map(from_call));
                    self.add(id, goals.into_iter(), linked);
                }
            }
            next += 1;
        }
        self
    }

    /// `goals` are blocks with their distances.
    fn add(&mut self, id: SymbolId, goals: impl Iterator<Item = (usize, u32)>, linked: &Linked) {
        let successors = &linked.graph.function(id).successors;
        let mut predecessors = vec![Vec::new(); successors.len()];
        for (block, onward) in successors.iter().enumerate() {
            onward.iter().for_each(|&next| predecessors[next].push(block));
        }
        let mut distances = vec![FAR; successors.len()];
        let mut waiting = VecDeque::from_iter(goals);
        while let Some((block, distance)) = waiting.pop_front() {
            if distance < distances[block] {
                distances[block] = distance;
                let from = |&earlier: &usize| (earlier, distance + u32::from(successors[earlier].len() > 1));
                waiting.extend(predecessors[block].iter().map(from));
            }
        }
        self.distances.insert(id, distances);
        self.leading.push(id);
    }

    /// By block.
    pub fn distances_in(&self, function: SymbolId) -> &[u32] {
        self.distances.get(&function).map_or(&[], Vec::as_slice)
    }

    pub fn distance(&self, function: SymbolId, block: u32) -> u32 {
        self.distances.get(&function).map_or(FAR, |distances| distances[block as usize])
    }

    /// Whether some way round the loop leaves alone the local counters that its first test reads. Few sound loops have one.
    pub fn has_idle_way(&self, code: &Code, linked: &Linked) -> bool {
        let Some(own) = self.own_loop else { return false };
        let successors = &linked.graph.function(code.id).successors;
        let assigns = |block: usize, variable| {
            let is_parameter = |from| matches!(from, Operand::Register(it) if (it as usize) < code.parameters.len());
            let sets = |step: &Step| matches!(step.action, Action::Assign { to, from } if to == variable && !is_parameter(from));
            code.steps_of(block).iter().any(sets)
        };
        let head = code.steps_of(own.head);
        let is_local = !head.iter().any(|step| matches!(step.action, Action::Load { .. } | Action::Call(_)));
        let is_near = |block: &usize| own.cycle.contains(block) || successors[*block].contains(&own.head);
        let near = Vec::from_iter((0..successors.len()).filter(is_near));
        let is_counter = |&variable: &u32| {
            code.variables.iter().any(|it| it.register == variable)
                && (is_local || near.iter().any(|&block| assigns(block, variable)))
        };
        let read = head.iter().filter_map(|step| match step.action {
            Action::Copy { from: Operand::Register(variable), .. } => Some(variable),
            _ => None,
        });
        let counters = Vec::from_iter(read.filter(is_counter));
        let is_idle = |block: &usize| own.cycle.contains(block) && !counters.iter().any(|&it| assigns(*block, it));
        let onward = |block: usize| Vec::from_iter(successors[block].iter().copied().filter(is_idle));
        let leaves_at_once = successors[own.head].len() > 1;
        let reached = components(&onward(own.head), onward).concat();
        leaves_at_once && !counters.is_empty() && reached.contains(&own.head)
    }

    /// The bits of a counter in the loop that wraps soon. An index that goes round a table counts as one of 8.
    pub fn narrow_counter(&self, code: &Code) -> Option<u8> {
        /// From a sum to what is done with it. A mask or a size may be loaded in between.
        const NEAR: usize = 5;
        let own = self.own_loop?;
        let actions = Vec::from_iter(own.cycle.iter().flat_map(|&block| code.steps_of(block)).map(|step| &step.action));
        let is_tested_first = |variable: u32| {
            let reads =
                |step: &Step| matches!(step.action, Action::Copy { from: Operand::Register(it), .. } if it == variable);
            code.steps_of(own.head).iter().any(reads)
        };
        let width = |near: &[&Action]| {
            let (bits, then) = match (applies(near[0], &[Operator::Add, Operator::Subtract])?, near[1]) {
                (_, &Action::Truncate { bits, .. }) => (bits, near.get(2).copied()),
                (bits, next) => (bits, Some(next)),
            };
            let masks = [Operator::And, Operator::Remainder(Sign::Signed), Operator::Remainder(Sign::Unsigned)];
            match (bits, then) {
                // It takes long to follow, so it has to be the loop's own.
                (16, Some(&Action::Assign { to, .. })) if is_tested_first(to) => Some(16),
                _ => (bits == 8 || near.iter().any(|action| applies(action, &masks).is_some())).then_some(8),
            }
        };
        (0..actions.len().saturating_sub(1)).filter_map(|at| width(&actions[at..actions.len().min(at + NEAR)])).max()
    }
}

/// The bits of its operands, if it applies one of some operators.
fn applies(action: &Action, operators: &[Operator]) -> Option<u8> {
    let Action::Compute { operation, .. } = action else { return None };
    operators.contains(&operation.operator).then_some(operation.bits)
}
