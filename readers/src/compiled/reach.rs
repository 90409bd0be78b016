//! The functions that a run can get to, each parsed, with what is known of its body.

use crate::budget::Budget;
use crate::compiled::loops::{Loop, loops_of};
use crate::compiled::pointers::{Definitions, Pointers};
use crate::compiled::text::debug::Debug;
use crate::compiled::text::function::{Function, Scalar};
use crate::compiled::text::instructions::{Call, Callee, Operation};
use crate::compiled::text::{Definition, Module, Symbol};
use crate::graph::components;
use crate::shared::Read;
use crate::shared::conduct::Marker;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub use crate::compiled::pointers::Point;

/// A call through a pointer tests for each function that fits it, if there are no more than this.
const MAX_CANDIDATES: usize = 8;

/// What a replay is told before the instruction at each point of a function.
pub type Markers = FxHashMap<Point, Vec<Marker>>;

pub struct Body<'a> {
    pub function: Function<'a>,
    /// The local variables whose address is not taken, by the name of their `alloca`.
    pub scalars: FxHashMap<&'a str, Scalar>,
    /// The results of the instructions that are not modelled, each with the instruction's name.
    pub unknown_results: FxHashMap<&'a str, &'a str>,
    /// The declarations after the first block.
    pub late_declarations: Vec<Point>,
    pub loops: Vec<Loop>,
    /// The results that hold `stdin`, `stdout` or `stderr`.
    pub standard_streams: FxHashSet<&'a str>,
    definitions: OnceCell<Definitions<'a>>,
}

/// Functions are known by the numbers of their symbols.
#[derive(Default)]
pub struct Reachable<'a> {
    pub bodies: BTreeMap<usize, Rc<Body<'a>>>,
    /// The functions with a body whose address is taken.
    pub pointed_to: BTreeSet<usize>,
    /// The symbols that code in other files can get at by name, directly or through what is exported.
    pub exposed: FxHashSet<usize>,
}

impl<'a> Body<'a> {
    pub fn of(function: Function<'a>, debug: &Debug) -> Self {
        let mut late_declarations = Vec::new();
        for (block, instructions) in function.blocks.iter().enumerate().skip(1) {
            for (position, instruction) in instructions.iter().enumerate() {
                if matches!(instruction.operation, Operation::Declare { .. }) {
                    late_declarations.push((block, position));
                }
            }
        }
        Self {
            scalars: function.scalars(),
            unknown_results: function.unknown_results(),
            late_declarations,
            loops: loops_of(&function, debug),
            standard_streams: function.standard_streams(),
            definitions: OnceCell::new(),
            function,
        }
    }

    /// `module` is the one that has this body.
    pub(crate) fn pointers<'f>(&'f self, module: &'f Module<'a>) -> Pointers<'f, 'a> {
        let definitions = self.definitions.get_or_init(|| Definitions::of(module, &self.function, &self.scalars));
        Pointers { module, function: &self.function, definitions }
    }
}

impl<'a> Reachable<'a> {
    /// From a function, and from all that can be reached unseen.
    pub fn from_entry(module: &Module<'a>, entry: usize, budget: &Budget) -> Read<Self> {
        let mut reach = Self { exposed: exposed_symbols(module), ..Self::default() };
        let symbols = 0..module.symbols.len();
        let mut waiting: Vec<usize> = symbols.filter(|&symbol| module.symbols[symbol].is_reached_unseen()).collect();
        // For each symbol, its mentions less its calls.
        let mut other_uses: FxHashMap<usize, isize> = waiting.iter().map(|&symbol| (symbol, 1)).collect();
        if !waiting.contains(&entry) {
            waiting.push(entry);
        }
        let mut seen: FxHashSet<usize> = waiting.iter().copied().collect();
        while let Some(symbol) = waiting.pop() {
            let function = module.body(symbol, budget)?;
            let mentions = match (&function, &module.symbols[symbol].definition) {
                (Some(function), _) => &function.mentions[..],
                (_, Definition::Variable { mentions, .. }) => mentions,
                _ => &[],
            };
            for mentioned in mentions.iter().filter_map(|name| module.named(name)) {
                *other_uses.entry(mentioned).or_default() += 1;
                if seen.insert(mentioned) {
                    waiting.push(mentioned);
                }
            }
            let Some(function) = function else { continue };
            for callee in module.callees(&function) {
                *other_uses.entry(callee).or_default() -= 1;
            }
            reach.bodies.insert(symbol, Body::of(function, &module.debug).into());
        }
        reach.pointed_to = reach.bodies.keys().copied().filter(|symbol| other_uses.get(symbol) > Some(&0)).collect();
        Ok(reach)
    }

    /// The functions that a call through a pointer is tested for.
    pub fn candidates(&self, call: &Call) -> Vec<usize> {
        let fits = |symbol: &usize| self.bodies[symbol].function.parameters.len() == call.arguments.len();
        let fitting: Vec<usize> = self.pointed_to.iter().copied().filter(fits).take(MAX_CANDIDATES + 1).collect();
        if fitting.len() <= MAX_CANDIDATES && matches!(call.callee, Callee::Value(_)) { fitting } else { Vec::new() }
    }

    /// For each function with a body, those that it calls, once for each call.
    pub fn call_graph(&self, module: &Module) -> BTreeMap<usize, Vec<usize>> {
        let mut graph = BTreeMap::new();
        for (&caller, body) in &self.bodies {
            let mut callees = Vec::new();
            for call in body.function.calls() {
                match module.callee_of(call) {
                    Some(callee) => callees.push(callee),
                    None => callees.extend(self.candidates(call)),
                }
            }
            callees.retain(|callee| self.bodies.contains_key(callee));
            graph.insert(caller, callees);
        }
        graph
    }
}

/// This looks at all functions, so it reads their text for names and does not parse it.
fn exposed_symbols(module: &Module) -> FxHashSet<usize> {
    let is_root = |symbol: &&Symbol| (symbol.exported && symbol.name != "main") || symbol.is_reached_unseen();
    let roots: Vec<usize> =
        module.symbols.iter().filter(is_root).filter_map(|symbol| module.named(symbol.name)).collect();
    let mentioned = |symbol: usize| match &module.symbols[symbol].definition {
        Definition::Function { text: Some(text), .. } => {
            text.split('@').skip(1).filter_map(|rest| module.named(leading_name(rest)?)).collect()
        }
        Definition::Variable { mentions, .. } => mentions.iter().filter_map(|name| module.named(name)).collect(),
        _ => Vec::new(),
    };
    components(&roots, mentioned).into_iter().flatten().collect()
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_.$-".contains(character)
}

/// Of the text after an `@`.
fn leading_name(text: &str) -> Option<&str> {
    match text.strip_prefix('"') {
        Some(quoted) => quoted.split('"').next(),
        None => text.split(|character| !is_in_name(character)).next(),
    }
}

/// Whether a global of the file's own is only ever loaded from, in any function.
pub fn is_only_read(module: &Module, symbol: usize) -> bool {
    /// Each question is a pass over the text.
    const MAX_TEXT: usize = 4 << 20;
    let symbol = &module.symbols[symbol];
    let text = module.text;
    let name = format!("@{}", symbol.name);
    if symbol.exported || symbol.is_reached_unseen() || text.len() > MAX_TEXT || !text.contains(&name) {
        return false;
    }
    text.match_indices(&name).all(|(offset, _)| {
        let line = text[..offset].rsplit('\n').next().unwrap_or_default();
        let is_longer_name = text[offset + name.len()..].starts_with(is_in_name);
        offset == symbol.offset || line.contains(" = load ") || is_longer_name
    })
}
