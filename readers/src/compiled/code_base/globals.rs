//! Which variables of a code base are the same memory, and which of them a NO may pick values for.

use super::facts::{Facts, SymbolFacts};
use super::surroundings::Global;
use crate::compiled::program::Choice;
use crate::compiled::text::Linkage;
use crate::hash::stable_hash;
use rustc_hash::{FxHashMap, FxHashSet};

/// For each file, its variables by the numbers of their symbols.
pub fn globals_of(files: &[&Facts]) -> Vec<FxHashMap<usize, Global>> {
    // The exported names that some file defines, and those whose memory has other names too.
    let (mut defined, mut shared) = (FxHashSet::<&str>::default(), FxHashSet::<&str>::default());
    for facts in files {
        for symbol in facts.symbols.iter().filter(|symbol| symbol.exported) {
            if symbol.has_initial && symbol.linkage != Linkage::InlineCopy {
                defined.insert(&symbol.name);
            }
            shared.extend(symbol.is_reached_unseen.then_some(&*symbol.name));
            shared.extend(symbol.stands_for.into_iter().flat_map(|other| [&*symbol.name, &facts.symbols[other].name]));
        }
    }
    let has_constructors = files.iter().any(|facts| facts.has_constructors);
    let global = |file: usize, symbol: &SymbolFacts| {
        let is_shared = symbol.is_reached_unseen || shared.contains(&*symbol.name);
        let may_overlap = is_shared || (symbol.exported && !defined.contains(&*symbol.name));
        // All that may overlap have one identity.
        let name = match (may_overlap, symbol.exported) {
            (true, _) => String::new(),
            (false, true) => symbol.name.clone(),
            (false, false) => format!("{file} {}", symbol.name),
        };
        // Nothing says that a caller can set a variable that is not the code base's, or that only its file can name.
        let choice = match (may_overlap, symbol.exported) {
            (false, true) => Choice::Any,
            (false, false) if !has_constructors => Choice::Initial,
            _ => Choice::None,
        };
        let is_private = !symbol.is_open();
        let is_only_read = is_private && !symbol.is_stored_to;
        Global { identity: stable_hash(name.as_bytes()), is_private, is_only_read, may_overlap, choice }
    };
    let of_file = |(file, facts): (usize, &&Facts)| {
        let variables = facts.symbols.iter().enumerate().filter(|(_, symbol)| symbol.is_variable);
        variables.map(|(number, symbol)| (number, global(file, symbol))).collect()
    };
    files.iter().enumerate().map(of_file).collect()
}
