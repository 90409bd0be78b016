//! The program of all that one function of a file can get to.

use super::Expanded;
use super::expander::{Expander, Mode};
use crate::budget::Budget;
use crate::compiled::code_base::linked::Linked;
use crate::compiled::reach::{Markers, Reachable};
use crate::compiled::text::Module;
use crate::formats::acsl::Annotations;
use crate::graph::{components, is_cycle};
use crate::shared::Read;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Functions are known by the numbers of their symbols.
#[derive(Clone)]
pub struct Whole<'w> {
    /// Where runs start.
    pub entry: usize,
    /// Whether that is `main`, with the globals as they are initialised.
    pub is_main: bool,
    pub annotations: &'w Annotations,
    /// What the compiler passed over though it changes the meaning. It rules both answers out.
    pub lacking: Option<&'w str>,
    /// Any set will do.
    pub inlined: FxHashSet<usize>,
    /// No answer depends on them.
    pub markers: FxHashMap<usize, Markers>,
    /// The file as a code base, if the program is to have its events.
    pub linked: Option<&'w Linked>,
}

pub fn expand<'a>(module: &Module<'a>, reach: &Reachable<'a>, whole: &Whole, budget: &Budget) -> Read<Expanded> {
    let inlined = without_recursion(&whole.inlined, &reach.call_graph(module));
    let whole = &Whole { inlined, ..whole.clone() };
    let mut expander = Expander::new(module, reach, Mode::Whole(whole), budget);
    expander.start(whole.entry);
    for &symbol in &reach.pointed_to {
        let procedure = expander.procedure(symbol);
        let object = expander.global(symbol);
        expander.program.procedures[procedure].object = Some(object);
    }
    expander.finish()
}

/// Inlining a function that leads back to itself would not end.
fn without_recursion(wanted: &FxHashSet<usize>, graph: &BTreeMap<usize, Vec<usize>>) -> FxHashSet<usize> {
    let all: Vec<usize> = graph.keys().copied().collect();
    let groups = components(&all, |symbol| graph[&symbol].clone());
    let plain = groups.into_iter().filter(|group| !is_cycle(group, &graph[&group[0]]));
    plain.flatten().filter(|symbol| wanted.contains(symbol)).collect()
}
