//! Which callees of a loop are worth following, in whatever file they stand.

use super::question::Question;
use rankcert_readers::compiled::code_base::function::CallFacts;
use rankcert_readers::compiled::plan::Calls;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::scan::own_calls;
use std::collections::BTreeMap;

/// The most instructions that following adds to a function. A larger problem is seldom settled with the work that it gets.
const MAX_ADDED: usize = 600;
/// For a walk along links that callees take a part in, the most instructions of the functions with the site.
const MAX_WALKER_SIZE: usize = 200;

pub struct Callees<'q> {
    question: Question<'q>,
    /// The number of the site.
    number: usize,
}

/// For each function, how many copies of it a program would have.
type Copies = BTreeMap<SymbolId, usize>;

impl<'q> Callees<'q> {
    pub fn new(question: Question<'q>, number: usize) -> Self {
        Self { question, number }
    }

    /// The bodies that a call may get: the one that it names, or those that its pointer is known to be one of.
    fn bodies(&self, caller: SymbolId, call: &CallFacts) -> Vec<SymbolId> {
        let linked = &self.question.units.linked;
        let graph = &linked.graph;
        let targets = graph.node(caller).map(|node| linked.flows.targets(node, call.point));
        let mut bodies = match targets.filter(|targets| targets.is_closed) {
            Some(targets) => targets.functions.iter().map(|&node| graph.functions[node]).collect(),
            None => Vec::from_iter(graph.body_called(caller, call)),
        };
        let dialect = graph.files[caller.file].dialect;
        bodies.retain(|&id| linked.is_inlinable(id) && graph.files[id.file].dialect == dialect);
        bodies
    }

    /// Adds those that some copies of a function call.
    fn add_callees(&self, caller: SymbolId, count: usize, copies: &mut Copies) {
        for call in &self.question.graph().function(caller).calls {
            self.bodies(caller, call).into_iter().for_each(|callee| *copies.entry(callee).or_default() += count);
        }
    }

    /// Those that the site calls itself.
    fn direct(&self) -> Copies {
        let own_loop = self.question.loops().get(self.number);
        let mut copies = Copies::new();
        for &caller in self.question.subject.functions() {
            let calls = self.question.graph().function(caller).calls.iter();
            for call in calls.filter(|call| own_loop.is_none_or(|own| own.cycle.contains(&call.point.0))) {
                self.bodies(caller, call).into_iter().for_each(|callee| *copies.entry(callee).or_default() += 1);
            }
        }
        copies
    }

    /// With the callee that the source calls by a name, and with what that calls. It may lie behind small functions.
    pub fn with_named(&self, name: &str) -> Option<Calls> {
        let mut level = self.direct();
        while !level.is_empty() {
            if let Some((&callee, &count)) =
                level.iter().find(|&(&id, _)| self.question.graph().function(id).name == name)
            {
                return self.following([(callee, count)].into());
            }
            let mut next = Copies::new();
            for (caller, count) in level.into_iter().filter(|(id, _)| self.question.units.small.all.contains(id)) {
                self.add_callees(caller, count, &mut next);
            }
            level = next;
        }
        None
    }

    /// With as many callees as there is room for.
    pub fn with_all(&self) -> Option<Calls> {
        self.following(self.direct())
    }

    /// Whether it is worth looking for streams and links in the program with some callees.
    pub fn may_bring_conditions(&self, calls: &Calls) -> bool {
        let graph = self.question.graph();
        let reached = graph.components(&calls.followed, |id| {
            graph.bodies_called(id).filter(|callee| calls.small.contains(callee)).collect()
        });
        let mut all_calls = reached.iter().flatten().flat_map(|&id| &graph.function(id).calls);
        self.question.size() <= MAX_WALKER_SIZE
            || all_calls.any(|call| call.stream_use.is_some_and(|usage| !usage.may_add()))
    }

    /// Level by level, and the smallest first. `None` if that adds nothing to the small functions.
    fn following(&self, mut level: Copies) -> Option<Calls> {
        let Question { units, subject, .. } = self.question;
        let mut calls = own_calls(subject, &units.small.all);
        let mut room = MAX_ADDED;
        while !level.is_empty() && room > 0 {
            let size = |&(id, count): &(SymbolId, usize)| self.question.graph().function(id).size.saturating_mul(count);
            let mut candidates = Vec::from_iter(std::mem::take(&mut level));
            candidates.sort_by_key(size);
            for candidate @ (callee, count) in candidates {
                if size(&candidate) > room {
                    break;
                }
                room -= size(&candidate);
                if !calls.followed.contains(&callee) {
                    calls.followed.push(callee);
                }
                self.add_callees(callee, count, &mut level);
            }
        }
        let is_called_by_name = |id: &SymbolId| self.question.graph().callers_of(*id).next().is_some();
        calls.followed.retain(|id| !units.small.all.contains(id) || !is_called_by_name(id));
        (!calls.followed.is_empty()).then_some(calls)
    }
}
