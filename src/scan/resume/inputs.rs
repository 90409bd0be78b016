//! What some work has read of a code base, and whether that is still the same.
//!
//! The readers see another function only through its text, of which [`Files`] keeps a list, or through what linking says
//! of the calls and the variables in such a text. Both are digested here, by name, as numbers shift with each edit.

use super::essence::Essence;
use crate::cache::{Cache, Digest, Key, digest_of};
use crate::scan::entrances::MAX_HELPERS_SIZE;
use crate::scan::units::Units;
use rankcert_readers::compiled::code_base::calls::Node;
use rankcert_readers::compiled::code_base::facts::{Facts, SymbolFacts};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::code_base::function::CallFacts;
use rankcert_readers::compiled::code_base::meddlers::{Meddling, seen_targets};
use rankcert_readers::compiled::code_base::surroundings::Global;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::program::fields::Field;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// As it is stored.
#[derive(Serialize, Deserialize)]
pub struct Inputs {
    /// By the name of each unit.
    files: BTreeMap<String, FileRead>,
    /// The links that some plan has taken to form no circle: the owner of each, its offset, and whether it is an array.
    links: Vec<(String, i64, bool)>,
    /// Of what linking says of all that.
    linking: Digest,
}

#[derive(Serialize, Deserialize)]
struct FileRead {
    /// Of all of the file.
    digest: Digest,
    /// The name of each symbol, with its essence unless all of the file matters.
    symbols: Vec<(String, Option<Digest>)>,
}

/// The code base as it is now. Each digest is made when it is first needed.
pub struct Present<'p> {
    pub units: &'p Units,
    pub cache: &'p Cache,
    /// Of what holds for all files.
    setting: Digest,
    unit_numbers: FxHashMap<&'p str, usize>,
    /// By node.
    callees: Vec<OnceLock<Digest>>,
    files: Vec<PresentFile<'p>>,
    meddling: Mutex<FxHashMap<Field, Arc<FxHashMap<Node, Meddling>>>>,
}

#[derive(Default)]
struct PresentFile<'p> {
    numbers: FxHashMap<&'p str, usize>,
    variables: OnceLock<Digest>,
    /// By symbol.
    essences: OnceLock<Vec<Digest>>,
}

impl<'p> Present<'p> {
    /// `None` if the units have no cache.
    pub fn of(units: &'p Units) -> Option<Self> {
        let cache = units.cache.as_ref()?;
        let graph = &units.linked.graph;
        let opposite = BTreeSet::from_iter(graph.functions.iter().flat_map(|&id| &graph.function(id).opposite_fields));
        let entries = Vec::from_iter(graph.entries.iter().map(|&id| units.name_of(id)));
        let has_constructors = graph.files.iter().any(|facts| facts.has_constructors);
        let file = |facts: &'p Facts| PresentFile {
            numbers: facts.symbols.iter().map(|symbol| &*symbol.name).zip(0..).collect(),
            ..PresentFile::default()
        };
        Some(Self {
            units,
            cache,
            setting: digest_of((format!("{:?}", units.options), entries, opposite, has_constructors)),
            unit_numbers: units.list.iter().map(|unit| &*unit.name).zip(0..).collect(),
            callees: graph.functions.iter().map(|_| OnceLock::new()).collect(),
            files: graph.files.iter().map(file).collect(),
            meddling: Mutex::default(),
        })
    }

    /// For something about the unit with a number.
    pub fn key(&self, file: usize, what: impl std::hash::Hash) -> Key {
        let unit = &self.units.list[file];
        Key::new(&unit.source.path, (&unit.name, what))
    }

    /// For work that has `read` some symbols. Any edit outdates it of a file whose lines are in the result.
    pub fn inputs(
        &self,
        read: &BTreeSet<SymbolId>,
        links: &BTreeSet<Field>,
        with_lines: &BTreeSet<usize>,
        files: &Files,
    ) -> Option<Inputs> {
        let mut by_name = BTreeMap::new();
        for &id in read {
            let unit = &self.units.list[id.file];
            let essence = if with_lines.contains(&id.file) { None } else { Some(self.essence(id, files)?) };
            let file =
                by_name.entry(unit.name.clone()).or_insert(FileRead { digest: unit.digest, symbols: Vec::new() });
            file.symbols.push((self.units.name_of(id).1.to_owned(), essence));
        }
        let links = links.iter().map(|link| (link.owner.to_string(), link.offset, link.is_elements)).collect();
        let inputs = Inputs { files: by_name, links, linking: 0 };
        Some(Inputs { linking: self.linking(&inputs, files)?, ..inputs })
    }

    pub fn is_unchanged(&self, inputs: &Inputs, files: &Files) -> bool {
        self.linking(inputs, files) == Some(inputs.linking)
    }

    /// `None` if one of the texts has changed.
    fn linking(&self, inputs: &Inputs, files: &Files) -> Option<Digest> {
        let field = |(owner, offset, is_elements): &(String, i64, bool)| Field {
            owner: owner.as_str().into(),
            offset: *offset,
            is_elements: *is_elements,
        };
        let meddling = Vec::from_iter(inputs.links.iter().map(|link| self.meddling(field(link))));
        let mut digests = vec![self.setting];
        for (name, FileRead { digest, symbols }) in &inputs.files {
            let file = *self.unit_numbers.get(name.as_str())?;
            let is_edited = self.units.list[file].digest != *digest;
            digests.push(*self.files[file].variables.get_or_init(|| self.variables(file)));
            for (name, essence) in symbols {
                let id = SymbolId { file, symbol: *self.files[file].numbers.get(name.as_str())? };
                if is_edited && (*essence)? != self.essence(id, files)? {
                    return None;
                }
                digests.push(self.surroundings(id, &meddling));
            }
        }
        Some(digest_of(digests))
    }

    fn essence(&self, id: SymbolId, files: &Files) -> Option<Digest> {
        let known = &self.files[id.file].essences;
        if known.get().is_none() {
            let module = files.module(id.file).ok()?;
            known.get_or_init(|| {
                let essence = Essence::of_file(module);
                (0..module.symbols.len()).map(|symbol| essence.of(symbol)).collect()
            });
        }
        known.get()?.get(id.symbol).copied()
    }

    fn meddling(&self, link: Field) -> Arc<FxHashMap<Node, Meddling>> {
        let mut known = self.meddling.lock().unwrap_or_else(PoisonError::into_inner);
        let of_link = |link: &Field| self.units.linked.meddlers.of_links(std::slice::from_ref(link)).into();
        known.entry(link).or_insert_with_key(of_link).clone()
    }

    /// Of a file's flags, and of what linking says of its variables.
    fn variables(&self, file: usize) -> Digest {
        let linked = &self.units.linked;
        let described = |(symbol, facts): (usize, &'p SymbolFacts)| {
            let &Global { identity, is_private, is_only_read, home, may_overlap, choice } =
                linked.global(SymbolId { file, symbol })?;
            let home = home.map(|home| (self.units.name_of(home), linked.graph.symbol(home).is_constant));
            // The constants that the compiler makes, such as `.str.1`, are all alike, and their numbers shift.
            let is_literal = facts.is_constant && !facts.exported && facts.name.starts_with(".str");
            (!is_literal).then_some((&facts.name, identity, is_private, is_only_read, home, may_overlap, choice))
        };
        let variables = Vec::from_iter(linked.graph.files[file].symbols.iter().enumerate().filter_map(described));
        digest_of((self.units.list[file].setting, variables))
    }

    /// Of what linking says of a symbol and, if that has a body, of its calls and its stores.
    fn surroundings(&self, id: SymbolId, meddling: &[Arc<FxHashMap<Node, Meddling>>]) -> Digest {
        let linked = &self.units.linked;
        let (graph, flows) = (&linked.graph, &linked.flows);
        let callees = |nodes: &[Node]| Vec::from_iter(nodes.iter().map(|&node| self.callee(node)));
        let Some((node, function)) = graph.node(id).zip(graph.find(id)) else {
            return digest_of(callees(graph.meanings(id)));
        };
        let of_call = |call: &CallFacts| {
            let targets = seen_targets(graph, flows, node, call);
            let how = targets.iter().flat_map(|target| meddling.iter().map(|link| link.get(target)));
            let body = graph.body_called(id, call).map(|body| self.units.name_of(body));
            digest_of((callees(&targets), flows.targets(node, call.point).is_closed, body, Vec::from_iter(how)))
        };
        let calls = Vec::from_iter(function.calls.iter().map(of_call));
        let stores = Vec::from_iter(function.stores.iter().map(|store| flows.slots(node, store.point)));
        digest_of((callees(graph.meanings(id)), calls, stores))
    }

    /// Of all that a caller can know of a function without reading it.
    fn callee(&self, node: Node) -> Digest {
        *self.callees[node].get_or_init(|| {
            let Units { linked, small, .. } = self.units;
            let id = linked.graph.functions[node];
            let sizes = [
                small.all.contains(&id),
                small.by_file[id.file].contains(&id),
                linked.graph.function(id).size <= MAX_HELPERS_SIZE,
            ];
            digest_of((self.units.name_of(id), sizes, linked.known_to_callers(node)))
        })
    }
}
