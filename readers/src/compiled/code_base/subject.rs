//! What verdicts are about: the loops of one function, or one cycle of recursion.

use super::calls::CallGraph;
use super::function::FunctionFacts;
use super::linked::Linked;
use super::loops::Loop;
use crate::compiled::program::SymbolId;
use crate::shared::doubt::Doubt;

pub struct Subject {
    /// The function with the loops, or those of the cycle in the order of the source.
    functions: Vec<SymbolId>,
    is_recursion: bool,
}

/// Why no problem stands for a subject.
#[derive(Clone, Debug)]
pub enum Refusal {
    NotUnderstood(Doubt),
    /// One of its calls may go to several bodies, or to a file whose integers or pointers are others.
    CycleThroughUnsettledCall,
    CycleWithSetjmp,
}

impl Subject {
    /// Each function with a loop, and then each cycle.
    pub fn all(linked: &Linked) -> Vec<Self> {
        let graph = &linked.graph;
        let with_loops = graph.functions.iter().filter(|&&id| !graph.function(id).loops.is_empty());
        let mut subjects: Vec<Self> = with_loops.map(|&id| Self { functions: vec![id], is_recursion: false }).collect();
        for mut functions in linked.cycles() {
            functions.sort_by_key(|&id| &graph.function(id).place);
            subjects.push(Self { functions, is_recursion: true });
        }
        subjects
    }

    /// That of its first function.
    pub fn file(&self) -> usize {
        self.functions[0].file
    }

    /// There is at least one.
    pub fn functions(&self) -> &[SymbolId] {
        &self.functions
    }

    pub fn is_recursion(&self) -> bool {
        self.is_recursion
    }

    /// A loop comes before those inside it. A recursion has none.
    pub fn loops<'g>(&self, graph: &'g CallGraph) -> &'g [Loop] {
        if self.is_recursion { &[] } else { &graph.function(self.functions[0]).loops }
    }

    /// The numbers of the outermost of the loops within the one with this number.
    pub fn inner_loops(&self, number: usize, graph: &CallGraph) -> Vec<usize> {
        let loops = self.loops(graph);
        let mut found: Vec<usize> = Vec::new();
        for (later, candidate) in loops.iter().enumerate().skip(number.saturating_add(1)) {
            if loops[number].contains(candidate) && !found.iter().any(|&earlier| loops[earlier].contains(candidate)) {
                found.push(later);
            }
        }
        found
    }

    pub fn refusal(&self, graph: &CallGraph) -> Option<Refusal> {
        let functions = || self.functions.iter().map(|&id| graph.function(id));
        if let Some(doubt) = functions().find_map(|function| function.unknown.clone()) {
            Some(Refusal::NotUnderstood(doubt))
        } else if self.is_recursion && self.functions.iter().any(|&id| self.has_unsettled_call(id, graph)) {
            Some(Refusal::CycleThroughUnsettledCall)
        } else if self.is_recursion && functions().any(|function: &FunctionFacts| function.is_reentered) {
            Some(Refusal::CycleWithSetjmp)
        } else {
            None
        }
    }

    /// Whether a call may go to a function of the cycle that is not the body which the problem would give it.
    fn has_unsettled_call(&self, caller: SymbolId, graph: &CallGraph) -> bool {
        graph.function(caller).calls.iter().any(|call| {
            let mut meanings = graph.named_by(caller.file, call).iter().map(|&node| graph.functions[node]);
            meanings.any(|id| self.functions.contains(&id) && graph.body_called(caller, call) != Some(id))
        })
    }

    /// Whether a NO may call a function with any arguments: it is an entry, if there are any. Else anybody can call it, or
    /// nothing in the code base does.
    pub fn can_start_at(&self, root: SymbolId, graph: &CallGraph) -> bool {
        if !graph.entries.is_empty() {
            return graph.entries.contains(&root);
        }
        let is_unused = |&function: &SymbolId| {
            !graph.is_open(function) && graph.callers_of(function).all(|caller| self.functions.contains(&caller))
        };
        let is_uncalled = graph.callers_of(root).next().is_none();
        graph.is_open(root) || is_uncalled || (self.functions.contains(&root) && self.functions.iter().all(is_unused))
    }
}
