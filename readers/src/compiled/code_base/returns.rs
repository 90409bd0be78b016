//! Which functions never return, and which give only memory that did not exist before the call.

use super::calls::{CallGraph, Node};
use super::function::{CallFacts, FunctionFacts};
use crate::compiled::library::table::Model;
use crate::compiled::pointers::Origin;
use crate::compiled::program::SymbolId;
use crate::compiled::text::Linkage;

/// Both are by node.
pub struct Returns {
    may_return: Vec<bool>,
    allocates: Vec<bool>,
}

impl Returns {
    pub fn of(graph: &CallGraph) -> Self {
        let count = graph.functions.len();
        let mut returns = Self { may_return: vec![false; count], allocates: vec![false; count] };
        graph.settle(|node| returns.update(graph, node));
        returns
    }

    /// Says whether there was news.
    fn update(&mut self, graph: &CallGraph, node: Node) -> bool {
        let id = graph.functions[node];
        let function = graph.function(id);
        let before = (self.may_return[node], self.allocates[node]);
        // Another file may put any body in its place.
        let is_understood = function.can_be_inlined() && graph.symbol(id).linkage != Linkage::Replaceable;
        if !self.may_return[node] {
            self.may_return[node] = !is_understood || self.returning_blocks(graph, id).first() == Some(&true);
        }
        let is_fresh = |&(_, origin): &(usize, Origin)| origin == Origin::Own || self.is_fresh(graph, id, origin);
        self.allocates[node] = is_understood && function.returns.iter().all(is_fresh);
        before != (self.may_return[node], self.allocates[node])
    }

    /// Whether a call of one of some functions may return. If there are none, nothing is known.
    pub fn may_any_return(&self, nodes: &[Node]) -> bool {
        nodes.is_empty() || nodes.iter().any(|&node| self.may_return[node])
    }

    fn stops(&self, graph: &CallGraph, file: usize, call: &CallFacts) -> bool {
        match graph.named_by(file, call) {
            [] => call.entry.is_some_and(|entry| entry.model == Model::Exit),
            callees => !self.may_any_return(callees),
        }
    }

    /// For each block, whether a run can get from its start to a return.
    pub fn returning_blocks(&self, graph: &CallGraph, id: SymbolId) -> Vec<bool> {
        let function @ FunctionFacts { successors, .. } = graph.function(id);
        // A `longjmp` or an exception may lead on from anywhere.
        if !function.can_be_inlined() || function.catches {
            return vec![true; successors.len()];
        }
        let mut stops = vec![false; successors.len()];
        for call in &function.calls {
            stops[call.point.0] |= self.stops(graph, id.file, call);
        }
        let mut earlier = vec![Vec::new(); successors.len()];
        for (block, targets) in successors.iter().enumerate() {
            targets.iter().for_each(|&next| earlier[next].push(block));
        }
        let mut is_returning = vec![false; successors.len()];
        let mut waiting: Vec<usize> = function.returns.iter().map(|&(block, _)| block).collect();
        while let Some(block) = waiting.pop() {
            if !stops[block] && !std::mem::replace(&mut is_returning[block], true) {
                waiting.extend(&earlier[block]);
            }
        }
        is_returning
    }

    /// Whether an address in a function lies in memory that was allocated after that function was called.
    pub fn is_fresh(&self, graph: &CallGraph, function: SymbolId, origin: Origin) -> bool {
        let Origin::Result(symbol) = origin else { return false };
        let allocates = |call: &CallFacts| call.entry.is_some_and(|entry| entry.gives_fresh_memory());
        match graph.meanings(SymbolId { symbol, ..function }) {
            [] => graph.function(function).calls.iter().filter(|call| call.names(symbol)).all(allocates),
            callees => self.do_all_allocate(callees),
        }
    }

    pub fn do_all_allocate(&self, nodes: &[Node]) -> bool {
        !nodes.is_empty() && nodes.iter().all(|&node| self.allocates[node])
    }
}
