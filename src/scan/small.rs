//! The functions that are worth inlining wherever they are called.

use rankcert_readers::compiled::code_base::linked::Linked;
use rankcert_readers::compiled::program::SymbolId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// The most instructions of one, with those of its own inlined calls: an accessor, or a few tests.
const MAX_SIZE: usize = 120;

/// None has a loop.
pub struct Small {
    pub all: Arc<FxHashSet<SymbolId>>,
    /// Those of each file alone. They keep the program of a loop's callers short, so that more of it fits a plan.
    pub by_file: Vec<Arc<FxHashSet<SymbolId>>>,
}

impl Small {
    pub fn of(linked: &Linked) -> Self {
        let mut all = small_functions(linked, |_, _| true);
        let mut by_file = vec![FxHashSet::default(); linked.graph.files.len()];
        for id in small_functions(linked, |caller, callee| caller.file == callee.file) {
            by_file[id.file].insert(id);
            all.insert(id);
        }
        Self { all: all.into(), by_file: by_file.into_iter().map(Arc::new).collect() }
    }
}

/// `counts` says whether a callee would be inlined in a caller.
fn small_functions(linked: &Linked, counts: impl Fn(SymbolId, SymbolId) -> bool) -> FxHashSet<SymbolId> {
    let graph = &linked.graph;
    let is_candidate = |id: &SymbolId| linked.is_inlinable(*id) && graph.function(*id).loops.is_empty();
    let candidates: Vec<SymbolId> = graph.functions.iter().copied().filter(is_candidate).collect();
    let callees = |caller: SymbolId| -> Vec<SymbolId> {
        graph.bodies_called(caller).filter(|callee| is_candidate(callee) && counts(caller, *callee)).collect()
    };
    let mut sizes: FxHashMap<SymbolId, usize> = FxHashMap::default();
    // Callees come first.
    for id in graph.components(&candidates, callees).concat().into_iter().rev() {
        let inlined: usize = callees(id).iter().filter_map(|callee| sizes.get(callee)).sum();
        let size = graph.function(id).size + inlined;
        if size <= MAX_SIZE {
            sizes.insert(id, size);
        }
    }
    sizes.into_keys().collect()
}
