//! Which variables of a code base are the same memory, and which of them a NO may pick values for.

use super::calls::CallGraph;
use super::facts::SymbolFacts;
use super::surroundings::Global;
use crate::compiled::program::{Choice, SymbolId};
use crate::compiled::text::Linkage;
use crate::hash::stable_hash;
use rustc_hash::FxHashMap;

/// What all files together do with one exported name.
#[derive(Default)]
struct Exported {
    definitions: Vec<SymbolId>,
    /// Whether its memory has other names too.
    is_shared: bool,
    /// Whether some file stores to it, or takes its address.
    may_be_written: bool,
}

fn exported_names(graph: &CallGraph) -> FxHashMap<&str, Exported> {
    let mut names: FxHashMap<&str, Exported> = FxHashMap::default();
    for (file, facts) in graph.files.iter().enumerate() {
        for (number, symbol) in facts.symbols.iter().enumerate().filter(|(_, symbol)| symbol.exported) {
            let exported = names.entry(&symbol.name).or_default();
            if symbol.has_initial && symbol.linkage != Linkage::InlineCopy {
                exported.definitions.push(SymbolId { file, symbol: number });
            }
            exported.is_shared |= symbol.is_reached_unseen || symbol.stands_for.is_some();
            exported.may_be_written |= symbol.is_stored_to || symbol.is_address_taken();
            if let Some(other) = symbol.stands_for {
                names.entry(&facts.symbols[other].name).or_default().is_shared = true;
            }
        }
    }
    names
}

/// For each file, its variables by the numbers of their symbols.
pub fn globals_of(graph: &CallGraph) -> Vec<FxHashMap<usize, Global>> {
    let names = exported_names(graph);
    let has_constructors = graph.files.iter().any(|facts| facts.has_constructors);
    let has_entries = !graph.entries.is_empty();
    let global = |file: usize, symbol: &SymbolFacts| {
        let exported = names.get(&*symbol.name);
        let is_shared = symbol.is_reached_unseen || exported.is_some_and(|exported| exported.is_shared);
        let exported = exported.filter(|_| symbol.exported);
        let may_overlap = is_shared || exported.is_some_and(|exported| exported.definitions.is_empty());
        // All that may overlap have one identity.
        let name = match (may_overlap, symbol.exported) {
            (true, _) => String::new(),
            (false, true) => symbol.name.clone(),
            (false, false) => format!("{file} {}", symbol.name),
        };
        let home = exported.filter(|_| !may_overlap).and_then(|exported| home_of(graph, exported, file));
        // Nothing says that a caller can set a variable that is not the code base's, or that only its file can name.
        let choice = match (may_overlap, symbol.exported) {
            (false, true) if !has_entries => Choice::Any,
            (false, true) if home.is_some() && !has_constructors => Choice::Initial,
            (false, false) if !has_constructors => Choice::Initial,
            _ => Choice::None,
        };
        let is_private = !symbol.is_open();
        let is_left_alone = has_entries && home.is_some() && exported.is_some_and(|exported| !exported.may_be_written);
        let is_only_read = is_left_alone || (is_private && !symbol.is_stored_to);
        Global { identity: stable_hash(name.as_bytes()), is_private, is_only_read, home, may_overlap, choice }
    };
    let of_file = |file: usize| {
        let variables = graph.files[file].symbols.iter().enumerate().filter(|(_, symbol)| symbol.is_variable);
        variables.map(|(number, symbol)| (number, global(file, symbol))).collect()
    };
    (0..graph.files.len()).map(of_file).collect()
}

/// The definition that a file may take for the one of a name.
fn home_of(graph: &CallGraph, exported: &Exported, file: usize) -> Option<SymbolId> {
    let [only] = exported.definitions[..] else { return None };
    let agrees = graph.files[only.file].dialect == graph.files[file].dialect;
    (agrees && graph.symbol(only).linkage != Linkage::Replaceable).then_some(only)
}
