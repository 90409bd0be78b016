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
use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

/// A header with one of these in its name is not for users.
const PRIVATE_WORDS: [&str; 2] = ["private", "internal"];

/// A function that users can call, with the structure that each of its pointers leads to.
pub struct Offer {
    pub id: SymbolId,
    pub name: String,
    pub result: Option<String>,
    pub parameters: Vec<Passed>,
    /// The structures that it is an initialiser of.
    pub initialised: BTreeSet<String>,
    reach: OnceLock<usize>,
}

#[derive(PartialEq)]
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

/// Whether a file that calls a function has its declaration from a header such as `library_private.h`.
fn is_declared_in_private(id: SymbolId, image: &Image) -> bool {
    let graph = image.graph();
    let header = |caller: SymbolId| {
        let module = image.module(caller.file)?;
        let declared = module.symbols[module.find(&graph.symbol(id).name)?].described?;
        Some(Place::of(&module.debug, declared)?.file.file_name()?.to_string_lossy().to_ascii_lowercase())
    };
    let header = graph.callers_of(id).find(|caller| caller.file != id.file).and_then(header);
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

impl Catalogue {
    pub fn of(image: &Image) -> Self {
        let graph = image.graph();
        let mut catalogue = Self::default();
        for module in (0..graph.files.len()).filter_map(|file| image.module(file)) {
            let variables = module.symbols.iter().filter_map(|symbol| symbol.variable_type());
            variables.for_each(|kind| add_structures(kind, module, &mut catalogue.owned));
        }
        let allocating = allocating(graph);
        for &id in &graph.functions {
            let Some(module) = image.module(id.file) else { continue };
            let allocates = |call: &Call| {
                let Some(symbol) = module.callee_of(call) else { return call.result == Type::Pointer };
                let (name, bodies) = (module.symbols[symbol].name, graph.meanings(SymbolId { symbol, ..id }));
                let is_outside = bodies.is_empty() && library_function(name).is_none_or(|it| it.gives_fresh_memory());
                call.result == Type::Pointer && (is_outside || bodies.iter().any(|&node| allocating[node]))
            };
            let made = made_by(id, image, &allocates).unwrap_or_default();
            catalogue.offers.extend(Offer::of(id, image, made.blindly_initialised));
            catalogue.owned.extend(made.owned);
            for (structure, offsets) in made.initialised {
                catalogue.initialised.entry(structure).or_default().extend(offsets);
            }
        }
        catalogue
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
    /// The number of functions that it leads to by name, up to a limit at which it counts as large.
    pub fn reach(&self, graph: &CallGraph) -> usize {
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
        Some(Self {
            id,
            name,
            result: prototype.result.and_then(behind),
            parameters,
            initialised,
            reach: OnceLock::new(),
        })
    }
}
