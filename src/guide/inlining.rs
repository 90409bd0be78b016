//! Which functions are inlined when all of a file is read.
//!
//! Inlining all is worth most, since each call then has its own objects. Short of that, small bodies get better summaries.

use rankcert_readers::compiled::reach::{Body, Reachable};
use rankcert_readers::compiled::text::Module;
use rankcert_readers::graph::{components, is_cycle};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

struct Level {
    /// A function that is called in several places is inlined up to this size, with its own calls inlined.
    most: usize,
    /// If the program grows by more than this factor, the next level is tried.
    growth: usize,
}

/// A program may grow by this factor, however large it is.
const MODEST_GROWTH: usize = 3;
const LEVELS: [Level; 5] = [
    Level { most: 20_000, growth: 30 },
    Level { most: 2_000, growth: MODEST_GROWTH },
    Level { most: 200, growth: MODEST_GROWTH },
    Level { most: 40, growth: MODEST_GROWTH },
    Level { most: 0, growth: MODEST_GROWTH },
];
/// A program may always grow to this size.
const SMALL_PROGRAM: usize = 2_000;
/// By more than the modest factor it may grow only to this, which a search gets through.
const LARGE_PROGRAM: usize = 60_000;
/// A loop costs a search as much as this many instructions.
const LOOP_SIZE: usize = 200;

/// Functions are known by the numbers of their symbols.
struct CallGraph {
    callees: BTreeMap<usize, Vec<usize>>,
    /// The strongly connected components, callers first.
    groups: Vec<Vec<usize>>,
    /// Without their callees.
    sizes: FxHashMap<usize, usize>,
    call_sites: FxHashMap<usize, usize>,
}

#[derive(Default)]
struct Inlining {
    /// The functions that are inlined, each with its size.
    sizes: FxHashMap<usize, usize>,
    program_size: usize,
}

pub fn choose_inlined(module: &Module, reach: &Reachable) -> FxHashSet<usize> {
    let graph = CallGraph::new(module, reach);
    let source_size: usize = graph.sizes.values().sum();
    let mut inlining = Inlining::default();
    for Level { most, growth } in LEVELS {
        inlining = graph.inline_up_to(most);
        let ceiling = LARGE_PROGRAM.max(MODEST_GROWTH * source_size);
        if inlining.program_size <= (growth * source_size).clamp(SMALL_PROGRAM, ceiling) {
            break;
        }
    }
    inlining.sizes.into_keys().collect()
}

fn size_of_body(body: &Body) -> usize {
    body.function.instructions().map(|instruction| if instruction.closes.is_some() { LOOP_SIZE } else { 1 }).sum()
}

impl CallGraph {
    fn new(module: &Module, reach: &Reachable) -> Self {
        let callees = reach.call_graph(module);
        let functions: Vec<usize> = callees.keys().copied().collect();
        // One whose address is taken has a copy for the calls from outside, and may have more.
        let mut call_sites: FxHashMap<usize, usize> = reach.pointed_to.iter().map(|&symbol| (symbol, 2)).collect();
        for callee in reach.bodies.values().flat_map(|body| module.callees(&body.function)) {
            *call_sites.entry(callee).or_default() += 1;
        }
        Self {
            groups: components(&functions, |caller| callees[&caller].clone()),
            sizes: reach.bodies.iter().map(|(&symbol, body)| (symbol, size_of_body(body))).collect(),
            callees,
            call_sites,
        }
    }

    fn inline_up_to(&self, most: usize) -> Inlining {
        let mut inlining = Inlining::default();
        for group in self.groups.iter().rev() {
            let is_recursive = is_cycle(group, &self.callees[&group[0]]);
            for symbol in group {
                let of_callees = self.callees[symbol].iter().filter_map(|callee| inlining.sizes.get(callee));
                let size = of_callees.fold(self.sizes[symbol], |sum, &size| sum.saturating_add(size));
                let sites = self.call_sites.get(symbol).copied().unwrap_or(0);
                let is_inlined = !is_recursive && (size <= most || sites <= 1);
                if is_inlined {
                    inlining.sizes.insert(*symbol, size);
                }
                if !is_inlined || sites == 0 {
                    inlining.program_size = inlining.program_size.saturating_add(size);
                }
            }
        }
        inlining
    }
}
