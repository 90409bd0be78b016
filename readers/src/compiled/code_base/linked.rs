//! All that the files of a code base show together.

use super::calls::{CallGraph, Node};
use super::effects::{Linker, all_callees, of_any};
use super::facts::Facts;
use super::flows::{Flows, Variable};
use super::globals::globals_of;
use super::meddlers::{Meddlers, WrittenParameters};
use super::returns::Returns;
use super::surroundings::{Effects, Global};
use crate::compiled::library::likes::Likes;
use crate::compiled::program::SymbolId;
use crate::graph::{components, is_cycle};
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;
use std::sync::Arc;

pub struct Linked {
    pub graph: CallGraph,
    pub flows: Flows,
    pub meddlers: Meddlers,
    pub(crate) written_parameters: WrittenParameters,
    pub(crate) returns: Returns,
    pub(crate) likes: Likes,
    /// By node.
    effects: Vec<Arc<Effects>>,
    /// By file and symbol.
    globals: Vec<FxHashMap<usize, Global>>,
    /// The functions whose body is certain to be what a call runs, and that do not lead back to themselves.
    inlinable: FxHashSet<SymbolId>,
}

impl Linked {
    /// `likes` are those that the facts were made with. Without `entries`, anybody can call an exported function.
    pub fn new(files: Vec<Facts>, entries: &[String], likes: Likes) -> Self {
        let graph = CallGraph::new(files, entries);
        let globals = globals_of(&graph);
        let returns = Returns::of(&graph);
        let written_parameters = WrittenParameters::of(&graph);
        let variable = |id: SymbolId| {
            let &Global { identity, is_private, .. } = globals[id.file].get(&id.symbol)?;
            Some(Variable { identity, is_private })
        };
        let flows = Flows::of(&graph, &variable, &written_parameters.overwritten(&graph));
        let effects = Linker { graph: &graph, flows: &flows, returns: &returns, globals: &globals }.effects();
        let meddlers = Meddlers::of(&graph, &flows, &returns, &written_parameters);
        let inlinable = inlinable(&graph, &flows);
        Self { graph, flows, meddlers, written_parameters, returns, likes, effects, globals, inlinable }
    }

    /// Of a call that may go to any of some functions, if there are any.
    pub fn effects_of(&self, nodes: &[Node]) -> Option<Arc<Effects>> {
        (!nodes.is_empty()).then(|| of_any(&self.graph, &self.effects, nodes))
    }

    pub fn global(&self, id: SymbolId) -> Option<&Global> {
        self.globals[id.file].get(&id.symbol)
    }

    pub fn is_inlinable(&self, id: SymbolId) -> bool {
        self.inlinable.contains(&id)
    }

    /// All that the readers take from a function that is called, unless they read its body. A later scan takes over the
    /// verdicts of its callers only while this is the same.
    pub fn known_to_callers(&self, node: Node) -> impl Hash {
        // `flows` and `globals` are about the caller's own text, and `likes` about all.
        let Self { graph, meddlers, written_parameters, returns, effects, inlinable, flows: _, globals: _, likes: _ } =
            self;
        let id = graph.functions[node];
        let (symbol, function) = (graph.symbol(id), graph.function(id));
        (
            (symbol.linkage, symbol.exported, graph.is_settled(id), graph.files[id.file].dialect),
            (&function.name, function.can_be_inlined(), inlinable.contains(&id)),
            (&effects[node], written_parameters.of_function(node)),
            (returns.may_any_return(&[node]), returns.do_all_allocate(&[node])),
            (meddlers.may_rewind(node), meddlers.may_run_unseen_code(node)),
        )
    }

    /// The sets of functions that call each other by name in a circle, each in ascending order.
    pub fn cycles(&self) -> Vec<Vec<SymbolId>> {
        let graph = &self.graph;
        let mut cycles = Vec::new();
        for mut members in components(&graph.nodes(), |node| graph.callees(node)).into_iter().rev() {
            if is_cycle(&members, &graph.callees(members[0])) {
                members.sort_unstable();
                cycles.push(members.into_iter().map(|node| graph.functions[node]).collect());
            }
        }
        cycles
    }
}

fn inlinable(graph: &CallGraph, flows: &Flows) -> FxHashSet<SymbolId> {
    let callees = |node| all_callees(graph, flows, node);
    let mut sets = components(&graph.nodes(), callees);
    sets.retain(|members| !is_cycle(members, &callees(members[0])));
    let functions = sets.into_iter().flatten().map(|node| graph.functions[node]);
    functions.filter(|&id| graph.function(id).can_be_inlined() && graph.is_settled(id)).collect()
}
