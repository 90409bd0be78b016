//! What each function of a code base may write, with all that it calls, and which functions call each other in a circle.
//!
//! Where several files define one name, a call may go to any of them.

use super::facts::{CallFacts, Facts, SymbolFacts};
use super::globals::globals_of;
use super::origins::Origin;
use crate::compiled::expand::focus::{Effects, Global, Surroundings};
use crate::compiled::library::table::{Entry, Model, Side};
use crate::compiled::memory::targets::Span;
use crate::compiled::program::aliasing::{Kind, Kinds};
use crate::compiled::text::Linkage;
use crate::graph::components;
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
        } else if own.loops.is_empty() && own.can_be_inlined() && size <= SMALL && linker.is_settled((file, symbol)) {
            sizes.insert((file, symbol), size);
        }
    }
    let surroundings = |file: usize| Surroundings {
        effects: linker.meanings[file].iter().map(|(&symbol, nodes)| (symbol, linker.of_any(nodes))).collect(),
        small: sizes.keys().filter(|it| it.0 == file).map(|it| it.1).collect(),
        globals: linker.globals[file].clone(),
        premises: files[file].premises.clone(),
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
        let mut exported = FxHashMap::<&str, Vec<usize>>::default();
        for (file, facts) in files.iter().enumerate() {
            for (symbol, it) in facts.symbols.iter().enumerate().filter(|entry| entry.1.exported) {
                exported.entry(&it.name).or_default().extend(node(file, symbol));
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
        let meanings = files.iter().enumerate().map(meanings).collect();
        Self { files, effects: vec![Arc::default(); functions.len()], functions, meanings, globals: globals_of(files) }
    }

    fn linkage(&self, node: usize) -> Linkage {
        let (file, symbol) = self.functions[node];
        self.files[file].symbols[symbol].linkage
    }

    /// Whether a call of a function that a file defines is certain to run that body, or a copy of it.
    fn is_settled(&self, (file, symbol): FunctionId) -> bool {
        let place = |(file, symbol): FunctionId| {
            let place = self.files[file].functions[&symbol].place.as_ref()?;
            Some((place.file.file_name(), place.line))
        };
        let mut meanings = self.meanings[file].get(&symbol).into_iter().flatten();
        match self.files[file].symbols[symbol].linkage {
            Linkage::Replaceable => false,
            Linkage::InlineCopy => meanings.all(|&node| place(self.functions[node]) == place((file, symbol))),
            _ => true,
        }
    }

    /// Of a call that may go to any of these functions.
    fn of_any(&self, nodes: &[usize]) -> Arc<Effects> {
        // A file outside the code base may replace a weak definition, unless one inside it does.
        if nodes.iter().all(|&node| self.linkage(node) == Linkage::Replaceable) {
            return Effects { anything: true, ..Effects::default() }.into();
        }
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
        effects.premises.join(&self.files[file].premises);
        if self.linkage(node) == Linkage::InlineCopy {
            effects.premises.inline_copies.insert(own.name.clone());
        }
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
        if effects.anything {
            return;
        } else if let Some(nodes) = self.meanings[file].get(&call.callee) {
            let callee = self.of_any(nodes);
            join_others(effects, &callee);
            return callee
                .through
                .iter()
                .for_each(|&(at, span, kind)| self.write(effects, file, call.origin(at), span, kind));
        }
        match call.entry {
            None | Some(Entry { model: Model::Repeats | Model::AtExit, .. }) => effects.anything = true,
            Some(entry) => self.call_library(effects, file, call, entry),
        }
    }

    fn call_library(&self, effects: &mut Effects, file: usize, call: &CallFacts, entry: Entry) {
        let symbols = &self.files[file].symbols;
        let mut written: Vec<Origin> = entry.positions("we").map(|at| call.origin(at)).collect();
        written.extend(matches!(entry.model, Model::Copies | Model::Fills).then(|| call.origin(0)));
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
        written.into_iter().for_each(|origin| self.write(effects, file, origin, None, Kind::ANY));
        effects.premises.library_functions.extend((!entry.name.is_empty()).then_some(entry.name));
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
