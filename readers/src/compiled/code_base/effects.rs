//! What each function of a code base may write, with all that it calls, and which functions call each other in a circle.
//!
//! Where several files define one name, a call may go to any of them.

use super::facts::{CallFacts, Facts, FunctionFacts};
use super::globals::globals_of;
use super::origins::Origin;
use super::surroundings::{Effects, Global, Surroundings};
use crate::compiled::library::table::{Entry, Model, Side};
use crate::compiled::program::Span;
use crate::compiled::program::aliasing::{Kind, Kinds};
use crate::compiled::text::Linkage;
use crate::graph::{components, is_cycle};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A function with more writes through its parameters is taken to write anywhere with those types.
const MAX_THROUGH: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct FunctionId {
    pub file: usize,
    pub symbol: usize,
}

pub struct Linked {
    /// By file.
    pub surroundings: Vec<Surroundings>,
    pub cycles: Vec<Vec<FunctionId>>,
}

/// The number of a function among those of all files.
type Node = usize;

struct Linker<'f> {
    files: &'f [&'f Facts],
    /// By node.
    functions: Vec<FunctionId>,
    effects: Vec<Arc<Effects>>,
    /// By file and symbol, the functions that a call of it may go to.
    meanings: Vec<FxHashMap<usize, Vec<Node>>>,
    globals: Vec<FxHashMap<usize, Global>>,
}

pub fn link(files: &[&Facts]) -> Linked {
    let mut linker = Linker::new(files);
    let nodes: Vec<Node> = (0..linker.functions.len()).collect();
    let graph: Vec<Vec<Node>> = nodes.iter().map(|&node| linker.callees(node)).collect();
    let mut cycles = Vec::new();
    let mut inlinable = vec![FxHashSet::default(); files.len()];
    // Callees come first.
    for members in components(&nodes, |node| graph[node].clone()).into_iter().rev() {
        if is_cycle(&members, &graph[members[0]]) {
            while linker.update_all(&members) {}
            let sorted: BTreeSet<FunctionId> = members.iter().map(|&node| linker.functions[node]).collect();
            cycles.push(sorted.into_iter().collect());
            continue;
        }
        linker.update_all(&members);
        let function = linker.functions[members[0]];
        if linker.facts_of(function).can_be_inlined() && linker.is_settled(function) {
            inlinable[function.file].insert(function.symbol);
        }
    }
    let surroundings = inlinable.into_iter().enumerate().map(|(file, inlinable)| Surroundings {
        effects: linker.meanings[file].iter().map(|(&symbol, nodes)| (symbol, linker.of_any(nodes))).collect(),
        inlinable,
        globals: linker.globals[file].clone(),
        premises: files[file].premises.clone(),
    });
    Linked { surroundings: surroundings.collect(), cycles }
}

/// `functions` are in ascending order.
fn meanings_of(files: &[&Facts], functions: &[FunctionId]) -> Vec<FxHashMap<usize, Vec<Node>>> {
    let node_of = |file: usize, symbol: usize| {
        let symbol = files[file].symbols[symbol].stands_for.unwrap_or(symbol);
        functions.binary_search(&FunctionId { file, symbol }).ok()
    };
    let mut by_exported_name: FxHashMap<&str, Vec<Node>> = FxHashMap::default();
    for (file, facts) in files.iter().enumerate() {
        for (number, symbol) in facts.symbols.iter().enumerate().filter(|(_, symbol)| symbol.exported) {
            by_exported_name.entry(&symbol.name).or_default().extend(node_of(file, number));
        }
    }
    let mut meanings = vec![FxHashMap::default(); files.len()];
    for (file, facts) in files.iter().enumerate() {
        for (number, symbol) in facts.symbols.iter().enumerate() {
            // Another file may replace a weak definition.
            let nodes = if symbol.exported {
                by_exported_name[&*symbol.name].clone()
            } else {
                Vec::from_iter(node_of(file, number))
            };
            if !nodes.is_empty() {
                meanings[file].insert(number, nodes);
            }
        }
    }
    meanings
}

impl<'f> Linker<'f> {
    fn new(files: &'f [&'f Facts]) -> Self {
        let mut functions = Vec::new();
        for (file, facts) in files.iter().enumerate() {
            functions.extend(facts.functions.keys().map(|&symbol| FunctionId { file, symbol }));
        }
        let meanings = meanings_of(files, &functions);
        Self { files, effects: vec![Arc::default(); functions.len()], functions, meanings, globals: globals_of(files) }
    }

    fn facts_of(&self, function: FunctionId) -> &'f FunctionFacts {
        &self.files[function.file].functions[&function.symbol]
    }

    fn linkage(&self, function: FunctionId) -> Linkage {
        self.files[function.file].symbols[function.symbol].linkage
    }

    fn callees(&self, node: Node) -> Vec<Node> {
        let function = self.functions[node];
        let meanings =
            self.facts_of(function).calls.iter().filter_map(|call| self.meanings[function.file].get(&call.callee));
        meanings.flatten().copied().collect()
    }

    /// Whether a call of a function that a file defines is certain to run that body, or a copy of it.
    fn is_settled(&self, function: FunctionId) -> bool {
        let place = |function: FunctionId| {
            let place = self.facts_of(function).place.as_ref()?;
            Some((place.file.file_name(), place.line))
        };
        let mut meanings = self.meanings[function.file].get(&function.symbol).into_iter().flatten();
        match self.linkage(function) {
            Linkage::Replaceable => false,
            Linkage::InlineCopy => meanings.all(|&node| place(self.functions[node]) == place(function)),
            _ => true,
        }
    }

    /// Of a call that may go to any of these functions.
    fn of_any(&self, nodes: &[Node]) -> Arc<Effects> {
        // A file outside the code base may replace a weak definition, unless one inside it does.
        if nodes.iter().all(|&node| self.linkage(self.functions[node]) == Linkage::Replaceable) {
            return Effects { anything: true, ..Effects::default() }.into();
        }
        let mut all = self.effects[nodes[0]].clone();
        for &node in &nodes[1..] {
            let joined = Arc::make_mut(&mut all);
            join_others(joined, &self.effects[node]);
            joined.through.extend(&self.effects[node].through);
        }
        all
    }

    /// Says whether any had news.
    fn update_all(&mut self, nodes: &[Node]) -> bool {
        let mut has_news = false;
        for &node in nodes.iter().rev() {
            let effects = self.effects_of(node);
            has_news |= effects != *self.effects[node];
            self.effects[node] = effects.into();
        }
        has_news
    }

    /// From what is known so far of its callees.
    fn effects_of(&self, node: Node) -> Effects {
        let function @ FunctionId { file, .. } = self.functions[node];
        let own = self.facts_of(function);
        let mut effects = (*self.effects[node]).clone();
        effects.anything |= own.is_obscure;
        effects.premises.join(&self.files[file].premises);
        if self.linkage(function) == Linkage::InlineCopy {
            effects.premises.inline_copies.insert(own.name.clone());
        }
        for &(origin, size, kind) in &own.stores {
            self.write(&mut effects, file, origin, Some(Span::at(0, size)), kind);
        }
        for call in &own.calls {
            self.call(&mut effects, file, call);
        }
        if effects.anything { Effects { anything: true, ..Effects::default() } } else { effects }
    }

    fn write(&self, effects: &mut Effects, file: usize, origin: Origin, span: Option<Span>, kind: Kind) {
        let global = if let Origin::Global(symbol) = origin { self.globals[file].get(&symbol) } else { None };
        match (origin, global) {
            (Origin::Own, _) => {}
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

    fn call(&self, effects: &mut Effects, file: usize, call: &CallFacts) {
        if effects.anything {
            return;
        }
        if let Some(nodes) = self.meanings[file].get(&call.callee) {
            let callee = self.of_any(nodes);
            join_others(effects, &callee);
            for &(position, span, kind) in &callee.through {
                self.write(effects, file, call.origin(position), span, kind);
            }
            return;
        }
        match call.entry {
            None | Some(Entry { model: Model::Repeats | Model::AtExit, .. }) => effects.anything = true,
            Some(entry) => self.call_library(effects, file, call, entry),
        }
    }

    fn call_library(&self, effects: &mut Effects, file: usize, call: &CallFacts, entry: Entry) {
        let symbols = &self.files[file].symbols;
        let mut written: Vec<Origin> = entry.positions("we").map(|position| call.origin(position)).collect();
        if matches!(entry.model, Model::Copies | Model::Fills) {
            written.push(call.origin(0));
        }
        if let Some(format) = entry.positions("fF").next() {
            let is_plain = matches!(call.origin(format), Origin::Global(symbol) if symbols[symbol].is_plain_format);
            if !is_plain || entry.signature.ends_with('F') {
                written.extend(call.arguments.iter().skip(format + 1).flatten());
            }
        }
        if entry.side >= Side::SetsErrno {
            Arc::make_mut(&mut effects.writes).in_globals.join(&Kinds::of_errno());
            written.extend(self.files[file].errno.map(Origin::Global));
        }
        for origin in written {
            self.write(effects, file, origin, None, Kind::ANY);
        }
        if !entry.name.is_empty() {
            effects.premises.library_functions.insert(entry.name);
        }
        effects.premises.standard_streams |= entry.side == Side::UsesStream;
    }
}

/// Takes in all that a callee does but for the writes through its parameters.
fn join_others(effects: &mut Effects, callee: &Effects) {
    effects.anything |= callee.anything;
    effects.premises.join(&callee.premises);
    let writes = Arc::make_mut(&mut effects.writes);
    writes.globals.extend(&callee.writes.globals);
    writes.in_globals.join(&callee.writes.in_globals);
    writes.elsewhere.join(&callee.writes.elsewhere);
}
