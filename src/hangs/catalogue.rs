//! What a code base offers its users: the functions that they can call, and how they get each structure.

use super::owners::{WHOLE, add_structures, made_by};
use super::types::{Declared, Prototype};
use rankcert_readers::compiled::code_base::calls::CallGraph;
use rankcert_readers::compiled::code_base::function::CallFacts;
use rankcert_readers::compiled::code_base::place::Place;
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::library::table::library_function;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::text::instructions::Call;
use rankcert_readers::compiled::text::types::Type;
use rankcert_readers::compiled::text::{Linkage, Module};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::sync::OnceLock;

/// A header with one of these in its name is not for users.
const PRIVATE_WORDS: [&str; 2] = ["private", "internal"];

/// A function that users can call.
pub struct Offer {
    pub id: SymbolId,
    pub outline: Outline,
    reach: OnceLock<usize>,
}

/// Its name, and the structure that each of its pointers leads to.
#[derive(Hash, Serialize, Deserialize)]
pub struct Outline {
    pub name: String,
    pub result: Option<String>,
    pub parameters: Vec<Passed>,
    /// The structures that it is an initialiser of.
    pub initialised: BTreeSet<String>,
}

#[derive(PartialEq, Hash, Serialize, Deserialize)]
pub enum Passed {
    Structure(String),
    /// A pointer to a pointer to one.
    Slot(String),
    Bytes,
    Other,
}

#[derive(Default)]
pub struct Catalogue {
    owned: BTreeSet<String>,
    /// By structure, the offsets that its initialisers set.
    initialised: BTreeMap<String, BTreeSet<i64>>,
    pub offers: Vec<Offer>,
}

/// Whether a program that is linked with the code base can call a function. With entries, only those count.
pub fn is_offered(id: SymbolId, image: &Image) -> bool {
    let graph = image.graph();
    if !graph.entries.is_empty() {
        return graph.entries.contains(&id);
    }
    let Some(module) = image.module(id.file).filter(|_| graph.symbol(id).exported) else { return false };
    let symbol = &module.symbols[id.symbol];
    let is_of_library =
        symbol.name.starts_with("_ZNSt") || symbol.name.starts_with("_ZSt") || symbol.name.starts_with("_ZNKSt");
    symbol.linkage == Linkage::Strong
        && !symbol.words.contains(&"hidden")
        && !is_of_library
        && !is_declared_in_private(id, image)
        && symbol.described.is_none_or(|function| is_public(function, module))
}

fn first_outside_caller(id: SymbolId, graph: &CallGraph) -> Option<SymbolId> {
    graph.callers_of(id).find(|caller| caller.file != id.file)
}

/// Whether a file that calls a function has its declaration from a header such as `library_private.h`.
fn is_declared_in_private(id: SymbolId, image: &Image) -> bool {
    let graph = image.graph();
    let header = |caller: SymbolId| {
        let module = image.module(caller.file)?;
        let declared = module.symbols[module.find(&graph.symbol(id).name)?].described?;
        Some(Place::of(&module.debug, declared)?.file.file_name()?.to_string_lossy().to_ascii_lowercase())
    };
    let header = first_outside_caller(id, graph).and_then(header);
    header.is_some_and(|name| name.ends_with(".h") && PRIVATE_WORDS.iter().any(|word| name.contains(word)))
}

/// Any function but a private or a protected member of a class.
fn is_public(function: usize, module: &Module) -> bool {
    let debug = &module.debug;
    let Some(declaration) = debug.link(function, "declaration") else { return true };
    let text = debug.text(declaration).unwrap_or_default();
    let is_in_class =
        debug.link(declaration, "scope").and_then(|it| debug.field(it, "tag")) == Some("DW_TAG_class_type");
    text.contains("DIFlagPublic")
        || !(is_in_class || text.contains("DIFlagPrivate") || text.contains("DIFlagProtected"))
}

/// By node: whether it allocates, or calls through a pointer, which may.
fn allocating(graph: &CallGraph) -> Vec<bool> {
    let mut allocating = vec![false; graph.functions.len()];
    graph.settle(|node| {
        let id = graph.functions[node];
        let allocates = |call: &CallFacts| {
            let is_allocator = call.entry.is_some_and(|entry| entry.gives_fresh_memory());
            is_allocator
                || call.callee.is_none()
                || graph.named_by(id.file, call).iter().any(|&callee| allocating[callee])
        };
        let is_news = !allocating[node] && graph.function(id).calls.iter().any(allocates);
        allocating[node] |= is_news;
        is_news
    });
    allocating
}

/// What has to be known of all files before any gives its [`Part`].
pub struct Survey {
    allocating: Vec<bool>,
}

/// What one file adds to the catalogue.
#[derive(Default, Serialize, Deserialize)]
pub struct Part {
    owned: BTreeSet<String>,
    initialised: Vec<(String, BTreeSet<i64>)>,
    /// Each with the number of its symbol.
    offers: Vec<(usize, Outline)>,
}

impl Survey {
    pub fn of(graph: &CallGraph) -> Self {
        Self { allocating: allocating(graph) }
    }

    /// `None` if no file defines it.
    fn may_allocate(&self, id: SymbolId, graph: &CallGraph) -> Option<bool> {
        let bodies = graph.meanings(id);
        (!bodies.is_empty()).then(|| bodies.iter().any(|&node| self.allocating[node]))
    }

    /// What a file's part rests on besides its own text: the texts of some other files, and some facts.
    pub fn needs_of(&self, file: usize, graph: &CallGraph) -> (BTreeSet<usize>, impl Hash) {
        let ids = || (0..graph.files[file].symbols.len()).map(|symbol| SymbolId { file, symbol });
        let declaring = Vec::from_iter(ids().map(|id| Some(first_outside_caller(id, graph)?.file)));
        let facts = ids().map(|id| (self.may_allocate(id, graph), graph.entries.contains(&id)));
        let facts = (Vec::from_iter(facts), graph.entries.is_empty(), declaring.clone());
        (declaring.into_iter().flatten().collect(), facts)
    }

    pub fn part(&self, file: usize, image: &Image) -> Part {
        let graph = image.graph();
        let mut part = Part::default();
        let Some(module) = image.module(file) else { return part };
        let variables = module.symbols.iter().filter_map(|symbol| symbol.variable_type());
        variables.for_each(|kind| add_structures(kind, module, &mut part.owned));
        let allocates = |call: &Call| {
            let by_name = |symbol: usize| {
                let from_outside =
                    || library_function(module.symbols[symbol].name).is_none_or(|it| it.gives_fresh_memory());
                self.may_allocate(SymbolId { file, symbol }, graph).unwrap_or_else(from_outside)
            };
            call.result == Type::Pointer && module.callee_of(call).is_none_or(by_name)
        };
        for &symbol in graph.files[file].functions.keys() {
            let id = SymbolId { file, symbol };
            let made = made_by(id, image, &allocates).unwrap_or_default();
            part.offers.extend(Outline::of(id, image, made.blindly_initialised).map(|outline| (symbol, outline)));
            part.owned.extend(made.owned);
            part.initialised.extend(made.initialised);
        }
        part
    }
}

impl Catalogue {
    pub fn of(image: &Image) -> Self {
        let survey = Survey::of(image.graph());
        Self::joined((0..image.graph().files.len()).map(|file| survey.part(file, image)))
    }

    /// From the part of each file in turn.
    pub fn joined(parts: impl Iterator<Item = Part>) -> Self {
        let mut catalogue = Self::default();
        for (file, Part { owned, initialised, offers }) in parts.enumerate() {
            catalogue.owned.extend(owned);
            for (structure, offsets) in initialised {
                catalogue.initialised.entry(structure).or_default().extend(offsets);
            }
            let offer = |(symbol, outline)| Offer { id: SymbolId { file, symbol }, outline, reach: OnceLock::new() };
            catalogue.offers.extend(offers.into_iter().map(offer));
        }
        catalogue
    }

    /// All that it says of structures.
    pub fn structures(&self) -> impl Hash {
        (&self.owned, &self.initialised)
    }

    pub fn owns(&self, structure: &str) -> bool {
        self.owned.contains(structure)
    }

    /// If no initialiser of it is seen to set anything, all of it counts as set.
    pub fn is_set_by_initialiser(&self, structure: &str, offset: u32) -> bool {
        self.initialised.get(structure).is_none_or(|all| all.contains(&WHOLE) || all.contains(&offset.into()))
    }
}

impl Offer {
    /// The logarithm of its [`reach`](Self::reach).
    pub fn size_class(&self, graph: &CallGraph) -> u32 {
        self.reach(graph).max(1).ilog2()
    }

    /// The number of functions that it leads to by name, up to a limit at which it counts as large.
    fn reach(&self, graph: &CallGraph) -> usize {
        const LARGE: usize = 32;
        *self.reach.get_or_init(|| {
            let (mut reached, mut next) = (vec![self.id], 0);
            while next < reached.len() && reached.len() < LARGE {
                for callee in graph.bodies_called(reached[next]) {
                    reached.extend((!reached.contains(&callee)).then_some(callee));
                }
                next += 1;
            }
            reached.len().min(LARGE)
        })
    }
}

impl Outline {
    fn of(id: SymbolId, image: &Image, mut initialised: BTreeSet<String>) -> Option<Self> {
        let prototype = is_offered(id, image).then(|| Prototype::of(image, id))??;
        let name = image.graph().function(id).name.clone();
        let behind = |pointer: Declared| pointer.pointee()?.structure_name().map(str::to_owned);
        let passed = |kind: &Declared| match (behind(*kind), kind.pointee()) {
            (Some(structure), _) => Passed::Structure(structure),
            (_, Some(pointee)) if pointee.is_byte() => Passed::Bytes,
            (_, pointee) => pointee.and_then(behind).map_or(Passed::Other, Passed::Slot),
        };
        // One that says so may leave the work to another. Any other has to do without what the structure held.
        let first = prototype.parameters.first().copied().and_then(behind);
        let says_so = name.to_ascii_lowercase().contains("init") || first.as_ref() == Some(&name);
        initialised.extend(first.filter(|_| says_so));
        let parameters = prototype.parameters.iter().map(passed).collect();
        Some(Self { name, result: prototype.result.and_then(behind), parameters, initialised })
    }
}
