//! The functions that are worth inlining wherever they are called.

use rankcert_readers::compiled::code_base::facts::Facts;
use rankcert_readers::compiled::code_base::surroundings::Surroundings;
use rankcert_readers::graph::components;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most instructions of one, with those of its own inlined calls: an accessor, or a few tests.
const MAX_SIZE: usize = 120;

/// By the numbers of their symbols. None has a loop.
pub fn small_functions(facts: &Facts, surroundings: &Surroundings) -> FxHashSet<usize> {
    let is_candidate =
        |symbol: &usize| surroundings.inlinable.contains(symbol) && facts.functions[symbol].loops.is_empty();
    let candidates: Vec<usize> = facts.functions.keys().copied().filter(is_candidate).collect();
    let callees = |caller: usize| -> Vec<usize> {
        facts.functions[&caller].calls.iter().map(|call| call.callee).filter(is_candidate).collect()
    };
    let mut sizes: FxHashMap<usize, usize> = FxHashMap::default();
    // Callees come first.
    for symbol in components(&candidates, callees).concat().into_iter().rev() {
        let inlined: usize = callees(symbol).iter().filter_map(|callee| sizes.get(callee)).sum();
        let size = facts.functions[&symbol].size + inlined;
        if size <= MAX_SIZE {
            sizes.insert(symbol, size);
        }
    }
    sizes.into_keys().collect()
}
