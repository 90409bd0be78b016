//! What each function of a code base may have written when it returns, with all that it calls.

use super::calls::{CallGraph, Node};
use super::flows::Flows;
use super::function::CallFacts;
use super::returns::Returns;
use super::surroundings::{Effects, Global};
use crate::compiled::library::table::{Entry, Model, Side};
use crate::compiled::pointers::Origin;
use crate::compiled::program::aliasing::{ERRNO, Kind};
use crate::compiled::program::{Span, SymbolId};
use crate::compiled::text::Linkage;
use crate::graph::{components, is_cycle};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A function with more writes through its parameters is taken to write anywhere with those types.
const MAX_THROUGH: usize = 24;

pub struct Linker<'g> {
    pub graph: &'g CallGraph,
    pub flows: &'g Flows,
    pub returns: &'g Returns,
    /// By file.
    pub globals: &'g [FxHashMap<usize, Global>],
}

/// The functions that a call by name or through a pointer may go to, if those are all.
pub fn all_targets<'g>(graph: &'g CallGraph, flows: &'g Flows, caller: Node, call: &CallFacts) -> &'g [Node] {
    let targets = flows.targets(caller, call.point);
    if targets.is_closed { &targets.functions } else { graph.named_by(graph.functions[caller].file, call) }
}

/// The same for all the calls of a function.
pub fn all_callees(graph: &CallGraph, flows: &Flows, caller: Node) -> Vec<Node> {
    let calls = &graph.function(graph.functions[caller]).calls;
    calls.iter().flat_map(|call| all_targets(graph, flows, caller, call)).copied().collect()
}

/// Of a call that may go to any of some functions, of which there is at least one. `known` is by node.
pub fn of_any(graph: &CallGraph, known: &[Arc<Effects>], nodes: &[Node]) -> Arc<Effects> {
    // A file outside the code base may replace a weak definition, unless one inside it does.
    if nodes.iter().all(|&node| graph.symbol(graph.functions[node]).linkage == Linkage::Replaceable) {
        return Effects { anything: true, ..Effects::default() }.into();
    }
    let mut all = known[nodes[0]].clone();
    for &node in &nodes[1..] {
        let joined = Arc::make_mut(&mut all);
        join_others(joined, &known[node]);
        joined.through.extend(&known[node].through);
    }
    all
}

impl Linker<'_> {
    /// By node.
    pub fn effects(&self) -> Vec<Arc<Effects>> {
        let mut known = vec![Arc::default(); self.graph.functions.len()];
        let callees = |node| all_callees(self.graph, self.flows, node);
        // Callees come first.
        for members in components(&self.graph.nodes(), callees).into_iter().rev() {
            let is_recursive = is_cycle(&members, &callees(members[0]));
            while self.update_all(&members, &mut known) && is_recursive {}
        }
        known
    }

    /// Says whether any had news.
    fn update_all(&self, nodes: &[Node], known: &mut [Arc<Effects>]) -> bool {
        let mut has_news = false;
        for &node in nodes.iter().rev() {
            if !known[node].anything {
                let effects = self.effects_of(node, known);
                has_news |= effects != *known[node];
                known[node] = effects.into();
            }
        }
        has_news
    }

    /// From what is known so far of its callees.
    fn effects_of(&self, node: Node, known: &[Arc<Effects>]) -> Effects {
        let id = self.graph.functions[node];
        let own = self.graph.function(id);
        let is_returning = self.returns.returning_blocks(self.graph, id);
        let mut effects = (*known[node]).clone();
        effects.anything |= own.is_obscure;
        effects.premises.join(&self.graph.files[id.file].premises);
        if self.graph.symbol(id).linkage == Linkage::InlineCopy {
            effects.premises.inline_copies.insert(own.name.clone());
        }
        for store in own.stores.iter().filter(|store| is_returning[store.point.0]) {
            self.write(&mut effects, id, store.address.origin, Some(Span::at(0, store.size)), store.kind);
        }
        for call in &own.calls {
            if !is_returning[call.point.0] {
                effects.may_leave_otherwise = true;
            } else if !effects.anything {
                self.call(&mut effects, node, call, known);
            }
        }
        // What it catches comes from a callee that has left in another way.
        effects.anything |= own.catches && effects.may_leave_otherwise;
        if effects.anything { Effects { anything: true, ..Effects::default() } } else { effects }
    }

    fn write(&self, effects: &mut Effects, writer: SymbolId, origin: Origin, span: Option<Span>, kind: Kind) {
        let global = if let Origin::Global(symbol) = origin { self.globals[writer.file].get(&symbol) } else { None };
        match (origin, global) {
            (Origin::Own, _) => {}
            (Origin::Result(_), _) if self.returns.is_fresh(self.graph, writer, origin) => {}
            (Origin::Result(symbol), _) if self.gives_errno(SymbolId { symbol, ..writer }) => write_errno(effects),
            (Origin::Parameter(position, distance), _) => {
                let span = span.zip(distance).map(|(span, distance)| span.moved(distance));
                if effects.through.len() < MAX_THROUGH {
                    effects.through.insert((position, span, kind));
                } else if !effects.through.contains(&(position, span, kind)) {
                    Arc::make_mut(&mut effects.writes).elsewhere.insert(kind);
                }
            }
            (_, Some(global)) => {
                let writes = Arc::make_mut(&mut effects.writes);
                writes.globals.insert(global.identity);
                if !global.is_private {
                    writes.in_globals.insert(kind);
                }
            }
            _ => Arc::make_mut(&mut effects.writes).elsewhere.insert(kind),
        }
    }

    fn gives_errno(&self, function: SymbolId) -> bool {
        self.graph.symbol(function).name == "__errno_location" && self.graph.meanings(function).is_empty()
    }

    fn call(&self, effects: &mut Effects, caller: Node, call: &CallFacts, known: &[Arc<Effects>]) {
        let id = self.graph.functions[caller];
        let targets = all_targets(self.graph, self.flows, caller, call);
        if !targets.is_empty() {
            let callee = of_any(self.graph, known, targets);
            join_others(effects, &callee);
            effects.premises.closed_pointers |= call.is_through_pointer();
            for &(position, span, kind) in &callee.through {
                self.write(effects, id, call.origin(position), span, kind);
            }
            return;
        }
        match call.entry.filter(|_| !call.has_other_stream) {
            None | Some(Entry { model: Model::Repeats | Model::AtExit, .. }) => effects.anything = true,
            Some(entry) => self.call_library(effects, id, call, entry),
        }
    }

    fn call_library(&self, effects: &mut Effects, caller: SymbolId, call: &CallFacts, entry: Entry) {
        let facts = &self.graph.files[caller.file];
        let mut written: Vec<Origin> = entry.written_positions().map(|position| call.origin(position)).collect();
        if let Some(format) = entry.positions("fF").next() {
            let is_plain =
                matches!(call.origin(format), Origin::Global(symbol) if facts.symbols[symbol].is_plain_format);
            if !is_plain || entry.signature.ends_with('F') {
                written.extend(call.arguments.iter().skip(format + 1).flatten().map(|address| address.origin));
            }
        }
        if entry.model == Model::Splits {
            // It writes to the string of an earlier call.
            written.push(Origin::Elsewhere);
        }
        if let Some((sentence, handles)) = &call.like {
            effects.premises.of_commands.insert(sentence.as_str().into());
            written.extend(handles.iter().map(|&position| call.origin(position)));
        }
        if entry.side >= Side::SetsErrno {
            write_errno(effects);
            written.extend(facts.errno.map(Origin::Global));
        }
        for origin in written {
            self.write(effects, caller, origin, None, Kind::ANY);
        }
        if !entry.name.is_empty() {
            effects.premises.library_functions.insert(entry.name);
        }
        effects.premises.standard_streams |= entry.side == Side::UsesStream;
    }
}

fn write_errno(effects: &mut Effects) {
    Arc::make_mut(&mut effects.writes).globals.insert(ERRNO);
}

/// Takes in all that a callee does but for the writes through its parameters.
fn join_others(effects: &mut Effects, callee: &Effects) {
    effects.anything |= callee.anything;
    effects.may_leave_otherwise |= callee.may_leave_otherwise;
    effects.premises.join(&callee.premises);
    let writes = Arc::make_mut(&mut effects.writes);
    writes.globals.extend(&callee.writes.globals);
    writes.in_globals.join(&callee.writes.in_globals);
    writes.elsewhere.join(&callee.writes.elsewhere);
}
