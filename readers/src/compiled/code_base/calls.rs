//! Which function a name means, who calls it, and who else can.
//!
//! Where several files define one name, a call may go to any of them.

use super::facts::{Facts, SymbolFacts};
use super::function::{CallFacts, FunctionFacts};
use crate::compiled::program::SymbolId;
use crate::compiled::program::fields::Field;
use crate::compiled::text::Linkage;
use crate::graph::components;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The number of a function with a body among those of all files.
pub type Node = usize;

pub struct CallGraph {
    pub files: Vec<Facts>,
    /// By node, in ascending order.
    pub functions: Vec<SymbolId>,
    /// By file and symbol, the functions that a call of it may go to.
    meanings: Vec<FxHashMap<usize, Vec<Node>>>,
    /// By node: those that call it by name and that a run can get to, and whether it can be entered in another way.
    callers: Vec<BTreeSet<SymbolId>>,
    is_open: Vec<bool>,
    is_reached: Vec<bool>,
    /// If there are any, runs begin only at these.
    pub entries: Vec<SymbolId>,
}

impl CallGraph {
    /// Each function that the source calls by one of the `entry_names` is an entry.
    pub fn new(files: Vec<Facts>, entry_names: &[String]) -> Self {
        let mut functions = Vec::new();
        for (file, facts) in files.iter().enumerate() {
            functions.extend(facts.functions.keys().map(|&symbol| SymbolId { file, symbol }));
        }
        let count = functions.len();
        let mut graph = Self {
            meanings: meanings_of(&files, &functions),
            files,
            functions,
            callers: vec![BTreeSet::new(); count],
            is_open: vec![false; count],
            is_reached: vec![true; count],
            entries: Vec::new(),
        };
        let is_entry = |id: &SymbolId| entry_names.contains(&graph.function(*id).name);
        graph.entries = graph.functions.iter().copied().filter(is_entry).collect();
        graph.find_open();
        if !graph.entries.is_empty() {
            graph.find_reached();
        }
        graph.find_callers();
        graph
    }

    pub fn nodes(&self) -> Vec<Node> {
        (0..self.functions.len()).collect()
    }

    pub fn node(&self, id: SymbolId) -> Option<Node> {
        self.functions.binary_search(&id).ok()
    }

    pub fn symbol(&self, id: SymbolId) -> &SymbolFacts {
        &self.files[id.file].symbols[id.symbol]
    }

    /// If the symbol exists, and has a body.
    pub fn find(&self, id: SymbolId) -> Option<&FunctionFacts> {
        self.files.get(id.file)?.functions.get(&id.symbol)
    }

    /// Of a symbol with a body.
    pub fn function(&self, id: SymbolId) -> &FunctionFacts {
        &self.files[id.file].functions[&id.symbol]
    }

    /// The functions that a symbol may stand for. There are none if no file defines it.
    pub fn meanings(&self, id: SymbolId) -> &[Node] {
        self.meanings[id.file].get(&id.symbol).map_or(&[], Vec::as_slice)
    }

    /// The same for a call by name in a file.
    pub fn named_by(&self, file: usize, call: &CallFacts) -> &[Node] {
        call.callee.map_or(&[], |symbol| self.meanings(SymbolId { file, symbol }))
    }

    /// Those that a function may call by name.
    pub fn callees(&self, node: Node) -> Vec<Node> {
        let id = self.functions[node];
        self.function(id).calls.iter().flat_map(|call| self.named_by(id.file, call)).copied().collect()
    }

    /// The body to put in the place of a call of a symbol: that of its own file, or else the only one that there is.
    pub fn body_of(&self, id: SymbolId) -> Option<SymbolId> {
        if self.find(id).is_some() {
            return Some(id);
        }
        let &[only] = self.meanings(id) else { return None };
        let body = self.functions[only];
        let agrees = self.files[body.file].dialect == self.files[id.file].dialect;
        (agrees && self.symbol(body).linkage != Linkage::Replaceable).then_some(body)
    }

    /// The same for a call in a function.
    pub fn body_called(&self, caller: SymbolId, call: &CallFacts) -> Option<SymbolId> {
        self.body_of(SymbolId { file: caller.file, symbol: call.callee? })
    }

    /// Whether a call of a function that a file defines is certain to run that body, or a copy of it.
    pub fn is_settled(&self, id: SymbolId) -> bool {
        let place = |id: SymbolId| {
            let place = self.function(id).place.as_ref()?;
            Some((place.file.file_name(), place.line))
        };
        match self.symbol(id).linkage {
            Linkage::Replaceable => false,
            Linkage::InlineCopy => self.meanings(id).iter().all(|&node| place(self.functions[node]) == place(id)),
            _ => true,
        }
    }

    /// The bodies that a function calls by name, once for each call.
    pub fn bodies_called(&self, caller: SymbolId) -> impl Iterator<Item = SymbolId> {
        self.function(caller).calls.iter().filter_map(move |call| self.body_called(caller, call))
    }

    /// In ascending order. A call of a name that several files define counts only for the body that it gets.
    pub fn callers_of(&self, id: SymbolId) -> impl Iterator<Item = SymbolId> {
        self.node(id).into_iter().flat_map(|node| &self.callers[node]).copied()
    }

    /// Whether a run can enter it other than from [`callers_of`](Self::callers_of).
    pub fn is_open(&self, id: SymbolId) -> bool {
        self.node(id).is_none_or(|node| self.is_open[node])
    }

    pub fn is_reached(&self, id: SymbolId) -> bool {
        self.node(id).is_none_or(|node| self.is_reached[node])
    }

    /// Whether some function points two fields at each other.
    pub fn are_opposite(&self, one: &Field, other: &Field) -> bool {
        let mut pairs = self.functions.iter().flat_map(|&id| &self.function(id).opposite_fields);
        pairs.any(|pair| one != other && pair.contains(one) && pair.contains(other))
    }

    /// The functions that can be called through a pointer, or by the loader.
    pub fn pointed_to(&self) -> FxHashSet<Node> {
        let mut nodes = FxHashSet::default();
        for (file, facts) in self.files.iter().enumerate() {
            for symbol in (0..facts.symbols.len()).filter(|&symbol| facts.symbols[symbol].is_address_taken()) {
                nodes.extend(self.meanings(SymbolId { file, symbol }));
            }
        }
        nodes
    }

    fn find_open(&mut self) {
        let mut open = self.pointed_to();
        for (node, &id) in self.functions.iter().enumerate() {
            let symbol = self.symbol(id);
            // The library and the compiler call a program's own `malloc` or `memcpy`, without any instruction.
            let is_called_outside = self.entries.is_empty() || symbol.has_library_name;
            if self.entries.contains(&id) || (symbol.exported && is_called_outside) {
                open.insert(node);
            }
            for call in &self.function(id).calls {
                let body = self.body_called(id, call);
                open.extend(self.named_by(id.file, call).iter().filter(|&&other| Some(self.functions[other]) != body));
                open.extend(call.liked.map_or(&[][..], |symbol| self.meanings(SymbolId { symbol, ..id })));
            }
        }
        for node in open {
            self.is_open[node] = true;
        }
    }

    /// Any function whose address is taken counts as reached.
    fn find_reached(&mut self) {
        let mut roots = self.pointed_to();
        for (node, &id) in self.functions.iter().enumerate() {
            let symbol = self.symbol(id);
            if self.entries.contains(&id) || (symbol.exported && symbol.has_library_name) {
                roots.insert(node);
            }
        }
        let called = |node: Node| {
            let id = self.functions[node];
            let symbols = self.function(id).calls.iter().filter_map(|call| call.callee.or(call.liked));
            symbols.flat_map(|symbol| self.meanings(SymbolId { symbol, ..id })).copied().collect()
        };
        let reached: FxHashSet<Node> = components(&Vec::from_iter(roots), called).into_iter().flatten().collect();
        self.is_reached = self.nodes().iter().map(|node| reached.contains(node)).collect();
    }

    fn find_callers(&mut self) {
        let mut callers = vec![BTreeSet::new(); self.functions.len()];
        for &caller in self.functions.iter().filter(|&&id| self.is_reached(id)) {
            for node in self.bodies_called(caller).filter_map(|body| self.node(body)) {
                callers[node].insert(caller);
            }
        }
        self.callers = callers;
    }

    /// Updates each function after its callees, and those of a cycle until none has news. `update` says whether it had.
    pub fn settle(&self, mut update: impl FnMut(Node) -> bool) {
        for members in components(&self.nodes(), |node| self.callees(node)).iter().rev() {
            let mut has_news = true;
            while has_news {
                has_news = false;
                for &node in members {
                    has_news |= update(node);
                }
            }
        }
    }

    /// The strongly connected sets of what some functions lead to, those of the first functions first.
    pub fn components(&self, roots: &[SymbolId], onward: impl Fn(SymbolId) -> Vec<SymbolId>) -> Vec<Vec<SymbolId>> {
        let nodes = |ids: &[SymbolId]| -> Vec<Node> { ids.iter().filter_map(|&id| self.node(id)).collect() };
        let sets = components(&nodes(roots), |node| nodes(&onward(self.functions[node])));
        sets.into_iter().map(|set| set.into_iter().map(|node| self.functions[node]).collect()).collect()
    }
}

/// `functions` are in ascending order.
fn meanings_of(files: &[Facts], functions: &[SymbolId]) -> Vec<FxHashMap<usize, Vec<Node>>> {
    let node_of = |file: usize, symbol: usize| {
        let symbol = files[file].symbols[symbol].stands_for.unwrap_or(symbol);
        functions.binary_search(&SymbolId { file, symbol }).ok()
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
