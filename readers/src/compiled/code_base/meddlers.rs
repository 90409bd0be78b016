//! Which functions of a code base may change a link or move a stream back, themselves or by what they call.
//!
//! A condition excuses only the calls that the scan cannot see. So a call through a pointer counts for each function of the
//! code base that it may go to, and a way that never returns counts too.

use super::calls::{CallGraph, Node};
use super::flows::Flows;
use super::function::{Address, CallFacts};
use super::returns::Returns;
use crate::compiled::library::table::Model;
use crate::compiled::pointers::Origin;
use crate::compiled::program::fields::{Field, Written};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// What some functions may do to the links.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Meddling {
    None,
    /// They set links only in the nodes that they allocate.
    InFreshNodes,
    Any,
}

/// For each function, the parameters whose objects it may write bytes to.
pub struct WrittenParameters(Vec<BTreeSet<usize>>);

pub struct Meddlers {
    /// By node, with those that may call it through a pointer.
    callers: Vec<Vec<Node>>,
    /// The functions that have each write themselves, and whether it goes to a node that they have not allocated.
    writers: FxHashMap<Written, Vec<(Node, bool)>>,
    /// The functions that may move a stream back, and those that may run code that the scan cannot see.
    rewinding: FxHashSet<Node>,
    leaving: FxHashSet<Node>,
}

/// The functions of the code base that a call may lead to at once.
pub fn seen_targets(graph: &CallGraph, flows: &Flows, caller: Node, call: &CallFacts) -> Vec<Node> {
    [graph.named_by(graph.functions[caller].file, call), &flows.targets(caller, call.point).functions].concat()
}

impl WrittenParameters {
    /// It follows the calls by name.
    pub fn of(graph: &CallGraph) -> Self {
        let mut known = Self(vec![BTreeSet::new(); graph.functions.len()]);
        graph.settle(|node| known.update(graph, node));
        known
    }

    pub fn of_function(&self, node: Node) -> &BTreeSet<usize> {
        &self.0[node]
    }

    /// Says whether there was news.
    fn update(&mut self, graph: &CallGraph, node: Node) -> bool {
        let parameters: BTreeSet<usize> =
            self.addresses(graph, node).into_iter().filter_map(|address| address.overwritten.parameter).collect();
        let has_news = parameters != self.0[node];
        self.0[node] = parameters;
        has_news
    }

    /// The arguments of a call whose objects may get bytes. A function that the scan cannot see is excused, and filling an
    /// object with one byte makes no pointer.
    pub fn of_call<'c>(&self, call: &'c CallFacts, targets: &[Node]) -> Vec<&'c Address> {
        let mut positions: BTreeSet<usize> = targets.iter().flat_map(|&node| &self.0[node]).copied().collect();
        if let Some(entry) = call.entry.filter(|entry| targets.is_empty() && entry.model != Model::Fills) {
            positions.extend(entry.written_positions());
        }
        positions.into_iter().filter_map(|position| call.argument(position)).collect()
    }

    /// All that a function writes through, by its stores and its calls by name.
    fn addresses<'g>(&self, graph: &'g CallGraph, node: Node) -> Vec<&'g Address> {
        let id = graph.functions[node];
        let function = graph.function(id);
        let of_calls = function.calls.iter().flat_map(|call| self.of_call(call, graph.named_by(id.file, call)));
        function.stores.iter().map(|store| &store.address).chain(of_calls).collect()
    }

    /// All that the code base writes other than by storing a pointer to a field.
    pub fn overwritten(&self, graph: &CallGraph) -> FxHashSet<Written> {
        let mut all = FxHashSet::default();
        for node in graph.nodes() {
            let written = self.addresses(graph, node).into_iter().flat_map(|address| &address.overwritten.written);
            all.extend(written.filter(|written| matches!(written, Written::Whole(_))).cloned());
            // Code outside may fill in what it is given.
            let by_name = outward_calls(graph, node).filter(|call| call.entry.is_none() && call.callee.is_some());
            let given = by_name.flat_map(|call| call.arguments.iter().flatten());
            all.extend(given.flat_map(|address| address.overwritten.written.clone()));
        }
        all
    }
}

impl Meddlers {
    pub fn of(graph: &CallGraph, flows: &Flows, returns: &Returns, parameters: &WrittenParameters) -> Self {
        let mut callers = vec![Vec::new(); graph.functions.len()];
        let mut writers: FxHashMap<Written, Vec<(Node, bool)>> = FxHashMap::default();
        for (node, &id) in graph.functions.iter().enumerate() {
            let function = graph.function(id);
            let mut note = |origin: Origin, written: Written| {
                let is_old = origin != Origin::Own && !returns.is_fresh(graph, id, origin);
                writers.entry(written).or_default().push((node, is_old));
            };
            let mut addresses: Vec<&Address> = Vec::new();
            for store in &function.stores {
                addresses.push(&store.address);
                let slots = flows.slots(node, store.point).iter().cloned();
                slots.for_each(|written| note(store.address.origin, written));
            }
            for call in &function.calls {
                let targets = seen_targets(graph, flows, node, call);
                targets.iter().for_each(|&target| callers[target].push(node));
                addresses.extend(parameters.of_call(call, &targets));
            }
            for Address { origin, overwritten } in addresses {
                overwritten.written.iter().for_each(|written| note(*origin, written.clone()));
            }
        }
        let rewinding = graph.nodes().into_iter().filter(|&node| rewinds_itself(graph, node)).collect();
        let leaving = graph.nodes().into_iter().filter(|&node| leaves_itself(graph, flows, node)).collect();
        Self {
            rewinding: with_callers(&callers, rewinding),
            leaving: with_callers(&callers, leaving),
            callers,
            writers,
        }
    }

    pub fn may_rewind(&self, node: Node) -> bool {
        self.rewinding.contains(&node)
    }

    pub fn may_run_unseen_code(&self, node: Node) -> bool {
        self.leaving.contains(&node)
    }

    /// For each function that may change one of some links: how.
    pub fn of_links(&self, links: &[Field]) -> FxHashMap<Node, Meddling> {
        let changes = |(written, _): &(&Written, _)| links.iter().any(|link| written.may_change(link));
        let writers: Vec<(Node, bool)> =
            self.writers.iter().filter(changes).flat_map(|(_, writers)| writers).copied().collect();
        let mut meddling = FxHashMap::default();
        for (is_old, how) in [(false, Meddling::InFreshNodes), (true, Meddling::Any)] {
            let own = writers.iter().filter(|writer| writer.1 == is_old).map(|writer| writer.0).collect();
            meddling.extend(with_callers(&self.callers, own).into_iter().map(|node| (node, how)));
        }
        meddling
    }
}

/// The calls of a function that name none of the code base.
fn outward_calls(graph: &CallGraph, node: Node) -> impl Iterator<Item = &CallFacts> {
    let id = graph.functions[node];
    graph.function(id).calls.iter().filter(move |call| graph.named_by(id.file, call).is_empty())
}

/// Whether a function may move a stream back, other than through its callees.
fn rewinds_itself(graph: &CallGraph, node: Node) -> bool {
    outward_calls(graph, node).any(|call| call.stream_use.is_some_and(|usage| usage.may_add()))
}

/// The same for running code that the scan cannot see.
fn leaves_itself(graph: &CallGraph, flows: &Flows, node: Node) -> bool {
    let id = graph.functions[node];
    let leaves = |call: &CallFacts| call.may_run_unseen_code() && !flows.targets(node, call.point).is_closed;
    graph.function(id).is_obscure || !graph.is_settled(id) || outward_calls(graph, node).any(leaves)
}

/// Some functions, and all that lead to them.
fn with_callers(callers: &[Vec<Node>], mut waiting: Vec<Node>) -> FxHashSet<Node> {
    let mut all = FxHashSet::default();
    while let Some(node) = waiting.pop() {
        if all.insert(node) {
            waiting.extend(&callers[node]);
        }
    }
    all
}
