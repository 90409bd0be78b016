//! What a scan has to know of one file before it looks at any loop.

use super::loops::{Loop, loops_of};
use super::origins::{Origin, Origins};
use super::place::Place;
use crate::budget::Budget;
use crate::compiled::assumptions::Premises;
use crate::compiled::library::formats::strings_printed;
use crate::compiled::library::table::Entry;
use crate::compiled::library::{Library, returns_twice};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::text::function::Function;
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Value};
use crate::compiled::text::{Definition, Linkage, Module, Section, Symbol};
use crate::hash::stable_hash;
use crate::shared::Read;
use crate::shared::doubt::Doubt;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Clang makes a function with this in its name from each parallel region of OpenMP.
const OUTLINED: &str = ".omp_";

pub struct CallFacts {
    pub callee: usize,
    /// For each argument, where it comes from if it is a pointer.
    pub arguments: Vec<Option<Origin>>,
    /// What it does if no file defines the callee.
    pub entry: Option<Entry>,
}

impl CallFacts {
    pub fn origin(&self, position: usize) -> Origin {
        self.arguments.get(position).copied().flatten().unwrap_or(Origin::Elsewhere)
    }
}

#[derive(Default)]
pub struct FunctionFacts {
    /// As the source calls it.
    pub name: String,
    pub place: Option<Place>,
    pub last_line: u32,
    pub size: usize,
    pub loops: Vec<Loop>,
    pub calls: Vec<CallFacts>,
    /// Each with its size.
    pub stores: Vec<(Origin, i64, Kind)>,
    /// It calls through a pointer, or has assembly or an instruction that is not modelled.
    pub is_obscure: bool,
    /// It calls `setjmp` or the like, so a run may come back to that from anywhere.
    pub is_reentered: bool,
    /// What may make it mean something else than is read.
    pub unknown: Option<Doubt>,
}

impl FunctionFacts {
    /// Whether its body can stand in the place of a call.
    pub fn can_be_inlined(&self) -> bool {
        !self.is_reentered && self.unknown.is_none()
    }
}

#[derive(Default)]
pub struct SymbolFacts {
    pub name: String,
    pub exported: bool,
    pub linkage: Linkage,
    pub is_variable: bool,
    /// For a variable: whether this file gives its initial value.
    pub has_initial: bool,
    pub is_reached_unseen: bool,
    /// For an alias: the symbol that it names.
    pub stands_for: Option<usize>,
    /// A text that never changes, and as a format of `printf` writes nothing.
    pub is_plain_format: bool,
    /// Its mentions other than as the function of a call or the address of a load or a store.
    other_uses: isize,
    pub is_stored_to: bool,
}

impl SymbolFacts {
    fn of(symbol: &Symbol) -> Self {
        let (has_initial, is_plain_format) = match &symbol.definition {
            Definition::Variable { initial: Some(Value::Bytes(text)), constant: true, .. } => (
                true,
                symbol.linkage != Linkage::Replaceable && strings_printed(&String::from_utf8_lossy(text)).is_some(),
            ),
            Definition::Variable { initial, .. } => (initial.is_some(), false),
            _ => (false, false),
        };
        Self {
            name: symbol.name.into(),
            exported: symbol.exported,
            linkage: symbol.linkage,
            is_variable: symbol.is_variable(),
            has_initial,
            is_reached_unseen: symbol.is_reached_unseen(),
            is_plain_format,
            ..Self::default()
        }
    }

    /// Whether it can be got at other than by the calls, loads and stores that name it in its file.
    pub fn is_open(&self) -> bool {
        self.exported || self.is_reached_unseen || self.other_uses != 0
    }
}

pub struct Facts {
    pub symbols: Vec<SymbolFacts>,
    /// Those with a body, by the numbers of their symbols.
    pub functions: BTreeMap<usize, FunctionFacts>,
    /// For each function, those that call it by name.
    callers: FxHashMap<usize, BTreeSet<usize>>,
    /// The symbol, if the library has it as a plain variable.
    pub errno: Option<usize>,
    /// Whether some of its code runs before `main`.
    pub has_constructors: bool,
    /// Those of its compile command.
    pub premises: Premises,
    /// Of the text.
    pub digest: u64,
}

/// The variable that a constant address lies in.
fn variable_at(module: &Module, address: &Value) -> Option<usize> {
    match address {
        Value::Computed(computation) => match &**computation {
            Computation::Cast { operator: "bitcast", operand, .. } => variable_at(module, &operand.value),
            Computation::Element { operands, .. } => variable_at(module, &operands[0].value),
            _ => None,
        },
        _ => module.symbol_of(address),
    }
}

impl Facts {
    /// `lacking` is what the file's own compiler heeds and clang does not. `assumptions` are those of its command.
    pub fn of(text: &str, lacking: Option<&str>, assumptions: &[String], budget: &Budget) -> Read<Self> {
        let module = &Module::parse(text, budget)?;
        let is_run = |symbol: &Symbol| symbol.section == Section::Run;
        let of_commands = assumptions.iter().map(|sentence| sentence.as_str().into()).collect();
        let mut facts = Self {
            symbols: module.symbols.iter().map(SymbolFacts::of).collect(),
            functions: BTreeMap::new(),
            callers: FxHashMap::default(),
            errno: module.find("errno"),
            has_constructors: module.unseen_start.is_some() || module.symbols.iter().any(is_run),
            premises: Premises { of_commands, ..Premises::default() },
            digest: stable_hash(text.as_bytes()),
        };
        let unknown = lacking.map(|what| Doubt::Lacking(what.into())).or(module.unknown.clone());
        for (symbol, definition) in module.symbols.iter().map(|symbol| &symbol.definition).enumerate() {
            match definition {
                Definition::Variable { mentions, .. } => facts.count(module, mentions),
                Definition::Alias(_) => {
                    facts.count(module, &[module.symbols[symbol].name]);
                    facts.symbols[symbol].stands_for = module.resolved(symbol);
                }
                Definition::Function { .. } => {
                    if let Some(mut function) = module.body(symbol, budget)? {
                        function.unknown = unknown.clone().or(function.unknown);
                        facts.count(module, &function.mentions);
                        facts.add_function(module, symbol, &function);
                    }
                }
            }
        }
        facts.name_outlined_functions();
        Ok(facts)
    }

    /// In ascending order.
    pub fn callers_of(&self, function: usize) -> impl Iterator<Item = usize> {
        self.callers.get(&function).into_iter().flatten().copied()
    }

    /// Those of some functions that a function with a body calls, once for each call.
    pub fn callees_among(&self, caller: usize, among: &[usize]) -> Vec<usize> {
        let callees = self.functions[&caller].calls.iter().map(|call| call.callee);
        callees.filter(|callee| among.contains(callee)).collect()
    }

    /// Each gets the name of the last function that begins before it.
    fn name_outlined_functions(&mut self) {
        let (outlined, written): (Vec<_>, Vec<_>) =
            self.functions.values_mut().partition(|function| function.name.contains(OUTLINED));
        for region in outlined {
            let earlier = written.iter().filter(|function| function.place <= region.place);
            if let Some(owner) = earlier.max_by_key(|function| &function.place) {
                region.name.clone_from(&owner.name);
            }
        }
    }

    fn count(&mut self, module: &Module, mentions: &[&str]) {
        mentions.iter().filter_map(|name| module.named(name)).for_each(|symbol| self.symbols[symbol].other_uses += 1);
    }

    fn add_function<'a>(&mut self, module: &Module<'a>, symbol: usize, function: &Function<'a>) {
        let (debug, origins) = (&module.debug, Origins::new(module, function));
        let place = module.symbols[symbol].described.and_then(|node| Place::of(debug, node));
        let mut own = FunctionFacts {
            name: module.source_name(symbol).into(),
            place,
            loops: loops_of(function, debug),
            is_obscure: function.unknown.is_some(),
            unknown: function.unknown.clone(),
            ..Default::default()
        };
        let (library, standard_streams) = (Library::for_scan(module), function.standard_streams());
        for instruction in function.instructions() {
            own.size += usize::from(!instruction.operation.is_remark());
            match &instruction.operation {
                Operation::Load { address, shared: false, .. } => variable_at(module, &address.value)
                    .into_iter()
                    .for_each(|symbol| self.symbols[symbol].other_uses -= 1),
                Operation::Store { value, address } => {
                    if let Some(global) = variable_at(module, &address.value) {
                        self.symbols[global].other_uses -= 1;
                        self.symbols[global].is_stored_to = true;
                    }
                    let (origin, size) = (origins.of(address), module.types.stored_size(&value.kind));
                    let origin = origin.moved(size.map(|_| 0));
                    own.stores.extend(
                        (origin != Origin::Own)
                            .then(|| (origin, size.unwrap_or(0), Kind::of(debug, instruction.access))),
                    );
                }
                Operation::Call(call) => match module.callee_of(call) {
                    Some(callee) => {
                        self.symbols[callee].other_uses -= 1;
                        self.callers.entry(callee).or_default().insert(symbol);
                        own.is_reentered |= returns_twice(module, callee, call);
                        let arguments = call
                            .arguments
                            .iter()
                            .map(|(argument, _)| (argument.kind == Type::Pointer).then(|| origins.of(argument)));
                        // Any other stream may write to memory or call back.
                        let has_plain_streams =
                            |entry: &Entry| entry.positions("s").all(|at| call.passes_one_of(at, &standard_streams));
                        let entry = library.entry(module, callee, call).filter(has_plain_streams);
                        own.calls.push(CallFacts { callee, arguments: arguments.collect(), entry });
                    }
                    None => own.is_obscure = true,
                },
                Operation::Unknown { has_effect: true, .. } => own.is_obscure = true,
                Operation::Scatter { name, .. } => own.is_obscure |= *name != "indirectbr",
                _ => {}
            }
        }
        let ends = function.blocks.iter().filter_map(|block| debug.position(block.last()?.place?));
        own.last_line = ends.map(|position| position.line).max().unwrap_or(0);
        self.functions.insert(symbol, own);
    }
}
