//! What each function of a code base may write, with all that it calls, and which functions call each other in a circle.
//!
//! Where several files define one name, a call may go to any of them.

use super::facts::{CallFacts, Facts, SymbolFacts};
use super::origins::Origin;
use crate::trusted::graph::components;
use crate::trusted::input::llvm::aliasing::{Kind, Kinds, stable_hash};
use crate::trusted::input::llvm::expand::focus::{Effects, Global, Surroundings};
use crate::trusted::input::llvm::expand::library::table::{Model, model};
use crate::trusted::input::llvm::memory::targets::Span;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A function with more writes through its parameters is taken to write anywhere with those types.
const MAX_THROUGH: usize = 24;
/// The most instructions, with those of its own inlined calls, of a function that is inlined: an accessor, or a few tests.
const SMALL: usize = 120;

/// The number of a file, and that of a symbol in it.
pub type FunctionId = (usize, usize);

pub struct Linked {
    /// By file.
    pub surroundings: Vec<Surroundings>,
    pub cycles: Vec<Vec<FunctionId>>,
}

struct Linker<'f> {
    files: &'f [&'f Facts],
    functions: Vec<FunctionId>,
    /// By file and symbol, the numbers of the functions that a call of it may go to.
    meanings: Vec<FxHashMap<usize, Vec<usize>>>,
    globals: Vec<FxHashMap<usize, Global>>,
    effects: Vec<Arc<Effects>>,
}

pub fn link(files: &[&Facts]) -> Linked {
    let mut linker = Linker::new(files);
    let callees = |node: usize| -> Vec<usize> {
        let (file, symbol) = linker.functions[node];
        let meanings =
            files[file].functions[&symbol].calls.iter().filter_map(|call| linker.meanings[file].get(&call.callee));
        meanings.flatten().copied().collect()
    };
    let graph: Vec<Vec<usize>> = (0..linker.functions.len()).map(callees).collect();
    let (mut cycles, mut sizes) = (Vec::new(), FxHashMap::<FunctionId, usize>::default());
    for members in components(&Vec::from_iter(0..graph.len()), |node| graph[node].clone()).into_iter().rev() {
        let is_cycle = members.len() > 1 || graph[members[0]].contains(&members[0]);
        while members.iter().rev().fold(false, |changed, &node| linker.update(node) | changed) && is_cycle {}
        let (file, symbol) = linker.functions[members[0]];
        let own = &files[file].functions[&symbol];
        let size = own.size + own.calls.iter().filter_map(|call| sizes.get(&(file, call.callee))).sum::<usize>();
        if is_cycle {
            cycles.push(Vec::from_iter(BTreeSet::from_iter(members.iter().map(|&node| linker.functions[node]))));
        } else if own.loops.is_empty() && !own.is_reentered && !files[file].symbols[symbol].is_weak && size <= SMALL {
            sizes.insert((file, symbol), size);
        }
    }
    let surroundings = |file: usize| Surroundings {
        effects: linker.meanings[file].iter().map(|(&symbol, nodes)| (symbol, linker.of_any(nodes))).collect(),
        small: sizes.keys().filter(|it| it.0 == file).map(|it| it.1).collect(),
        globals: linker.globals[file].clone(),
    };
    Linked { surroundings: (0..files.len()).map(surroundings).collect(), cycles }
}

impl<'f> Linker<'f> {
    fn new(files: &'f [&'f Facts]) -> Self {
        let functions: Vec<FunctionId> = files
            .iter()
            .enumerate()
            .flat_map(|(file, facts)| facts.functions.keys().map(move |&symbol| (file, symbol)))
            .collect();
        let node = |file: usize, symbol: usize| {
            functions.binary_search(&(file, files[file].symbols[symbol].stands_for.unwrap_or(symbol))).ok()
        };
        let (mut exported, mut aliases) =
            (FxHashMap::<&str, Vec<usize>>::default(), FxHashMap::<&str, &str>::default());
        for (file, facts) in files.iter().enumerate() {
            for (symbol, it) in facts.symbols.iter().enumerate().filter(|entry| entry.1.exported) {
                exported.entry(&it.name).or_default().extend(node(file, symbol));
                aliases.extend(
                    it.stands_for.into_iter().flat_map(|other| [(&*it.name, ""), (&*facts.symbols[other].name, "")]),
                );
            }
        }
        let meanings = |(file, facts): (usize, &&Facts)| {
            // Another file may replace a weak definition.
            let nodes = |(symbol, it): (usize, &SymbolFacts)| {
                let nodes = if it.exported { exported[&*it.name].clone() } else { Vec::from_iter(node(file, symbol)) };
                (!nodes.is_empty()).then_some((symbol, nodes))
            };
            facts.symbols.iter().enumerate().filter_map(nodes).collect()
        };
        let globals = |(file, facts): (usize, &&Facts)| {
            let global = |(symbol, it): (usize, &SymbolFacts)| {
                // All globals that have two names share one identity.
                let name = aliases.get(&*it.name).map_or_else(
                    || if it.exported { it.name.clone() } else { format!("{file} {}", it.name) },
                    |it| it.to_string(),
                );
                let is_private = !it.is_open();
                (
                    symbol,
                    Global {
                        identity: stable_hash(name.as_bytes()),
                        is_private,
                        is_only_read: is_private && !it.is_stored_to,
                    },
                )
            };
            facts.symbols.iter().enumerate().filter(|entry| entry.1.is_variable).map(global).collect()
        };
        let (meanings, globals) =
            (files.iter().enumerate().map(meanings).collect(), files.iter().enumerate().map(globals).collect());
        Self { files, effects: vec![Arc::default(); functions.len()], functions, meanings, globals }
    }

    /// Of a call that may go to any of these functions.
    fn of_any(&self, nodes: &[usize]) -> Arc<Effects> {
        let join = |mut all: Arc<Effects>, other: Arc<Effects>| {
            join_others(Arc::make_mut(&mut all), &other);
            Arc::make_mut(&mut all).through.extend(&other.through);
            all
        };
        nodes.iter().map(|&node| self.effects[node].clone()).reduce(join).unwrap_or_default()
    }

    /// Says whether that was news.
    fn update(&mut self, node: usize) -> bool {
        let (file, symbol) = self.functions[node];
        let (own, mut effects) = (&self.files[file].functions[&symbol], (*self.effects[node]).clone());
        effects.anything |= own.is_obscure;
        own.stores
            .iter()
            .for_each(|&(origin, size, kind)| self.write(&mut effects, file, origin, Some(Span::at(0, size)), kind));
        own.calls.iter().for_each(|call| self.call(&mut effects, file, call));
        if effects.anything {
            effects = Effects { anything: true, ..Effects::default() };
        }
        let is_news = effects != *self.effects[node];
        self.effects[node] = effects.into();
        is_news
    }

    fn write(&self, effects: &mut Effects, file: usize, origin: Origin, span: Option<Span>, kind: Kind) {
        let global = if let Origin::Global(symbol) = origin { self.globals[file].get(&symbol) } else { None };
        match (origin, global) {
            (Origin::Own, _) => {}
            (Origin::Parameter(position, distance), _) => {
                let span = span.zip(distance).map(|(it, by)| Span { start: it.start + by, end: it.end + by });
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
        let argument = |position: usize| call.arguments.get(position).copied().flatten().unwrap_or(Origin::Elsewhere);
        if effects.anything {
            return;
        } else if let Some(nodes) = self.meanings[file].get(&call.callee) {
            let callee = self.of_any(nodes);
            join_others(effects, &callee);
            return callee
                .through
                .iter()
                .for_each(|&(at, span, kind)| self.write(effects, file, argument(at), span, kind));
        }
        let facts = self.files[file];
        let name = &facts.symbols[call.callee].name;
        let pointers_from = |first: usize| call.arguments.iter().skip(first).flatten().copied().collect();
        let is_plain =
            |format: Origin| matches!(format, Origin::Global(symbol) if facts.symbols[symbol].is_plain_format);
        let model = model(name, facts.pointer_bits);
        let written: Vec<Origin> = match model {
            None | Some(Model::Repeats) => return effects.anything = true,
            Some(Model::Copy | Model::Fill) => vec![argument(0)],
            Some(Model::Writes(position)) => vec![argument(position)],
            Some(Model::WritesAll | Model::Scan(_)) => pointers_from(0),
            Some(Model::Prints(format)) if !is_plain(argument(format)) => pointers_from(format + 1),
            Some(_) => Vec::new(),
        };
        written.into_iter().for_each(|origin| self.write(effects, file, origin, None, Kind::ANY));
        if !name.starts_with("llvm.")
            && !matches!(model, Some(Model::Copy | Model::Fill | Model::Measures | Model::Finds | Model::Exit))
        {
            Arc::make_mut(&mut effects.writes).in_globals.join(&Kinds::of_errno());
        }
    }
}

/// Takes in all that a callee does but for the writes through its parameters.
fn join_others(effects: &mut Effects, callee: &Effects) {
    effects.anything |= callee.anything;
    let writes = Arc::make_mut(&mut effects.writes);
    writes.globals.extend(&callee.writes.globals);
    writes.in_globals.join(&callee.writes.in_globals);
    writes.elsewhere.join(&callee.writes.elsewhere);
}
