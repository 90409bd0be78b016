//! What a scan has to know of one file before it looks at any loop.

use super::loops::{Loop, loops_of};
use super::origins::{Origin, Origins};
use super::place::Place;
use crate::budget::Budget;
use crate::trusted::input::llvm::aliasing::{Kind, stable_hash};
use crate::trusted::input::llvm::expand::library::stores_count;
use crate::trusted::input::llvm::expand::library::table::returns_twice;
use crate::trusted::input::llvm::expand::plan::{callee_of, symbol_of};
use crate::trusted::input::llvm::text::function::Function;
use crate::trusted::input::llvm::text::instructions::Operation;
use crate::trusted::input::llvm::text::types::Type;
use crate::trusted::input::llvm::text::values::{Typed, Value};
use crate::trusted::input::llvm::text::{Definition, Module};
use crate::trusted::input::shared::Read;
use std::collections::BTreeMap;

pub struct CallFacts {
    pub callee: usize,
    /// For each argument, where it comes from if it is a pointer.
    pub arguments: Vec<Option<Origin>>,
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
}

#[derive(Default)]
pub struct SymbolFacts {
    pub name: String,
    pub exported: bool,
    pub is_weak: bool,
    pub is_variable: bool,
    /// For an alias: the symbol that it names.
    pub stands_for: Option<usize>,
    /// A text that never changes and has no `%n`.
    pub is_plain_format: bool,
    /// Its mentions other than as the function of a call or the address of a load or a store.
    other_uses: isize,
    pub is_stored_to: bool,
}

impl SymbolFacts {
    /// Whether it can be got at other than by the calls, loads and stores that name it in its file.
    pub fn is_open(&self) -> bool {
        self.exported || self.other_uses != 0
    }
}

pub struct Facts {
    pub symbols: Vec<SymbolFacts>,
    /// Those with a body, by the numbers of their symbols.
    pub functions: BTreeMap<usize, FunctionFacts>,
    pub pointer_bits: u32,
    /// Of the text.
    pub digest: u64,
}

impl Facts {
    pub fn of(text: &str, budget: &Budget) -> Read<Self> {
        let module = &Module::parse(text, budget)?;
        let symbols = module.symbols.iter().map(|it| SymbolFacts {
            name: it.name.into(),
            exported: it.exported,
            is_weak: it.is_weak,
            ..Default::default()
        });
        let mut facts = Self {
            symbols: symbols.collect(),
            functions: BTreeMap::new(),
            pointer_bits: module.types.pointer_bits,
            digest: stable_hash(text.as_bytes()),
        };
        for (symbol, definition) in module.symbols.iter().map(|it| &it.definition).enumerate() {
            match definition {
                Definition::Variable { initial, constant, mentions, .. } => {
                    let is_plain =
                        matches!(initial, Some(Value::Bytes(text)) if !stores_count(&String::from_utf8_lossy(text)));
                    (facts.symbols[symbol].is_variable, facts.symbols[symbol].is_plain_format) =
                        (true, *constant && is_plain);
                    facts.count(module, mentions);
                }
                Definition::Alias(_) => {
                    facts.count(module, &[module.symbols[symbol].name]);
                    facts.symbols[symbol].stands_for = symbol_of(module, &Value::Global(module.symbols[symbol].name));
                }
                Definition::Function { .. } => {
                    if let Some(function) = module.body(symbol, budget)? {
                        facts.count(module, &function.mentions);
                        facts.add_function(module, symbol, &function);
                    }
                }
            }
        }
        Ok(facts)
    }

    fn count(&mut self, module: &Module, mentions: &[&str]) {
        mentions
            .iter()
            .filter_map(|name| symbol_of(module, &Value::Global(name)))
            .for_each(|it| self.symbols[it].other_uses += 1);
    }

    fn add_function<'a>(&mut self, module: &Module<'a>, symbol: usize, function: &Function<'a>) {
        let (debug, origins) = (&module.debug, Origins::new(module, function));
        let place = module.symbols[symbol].described.and_then(|node| Place::of(debug, node));
        let mut own = FunctionFacts {
            name: module.source_name(symbol).into(),
            place,
            loops: loops_of(function, debug),
            ..Default::default()
        };
        let named =
            |address: &Typed| symbol_of(module, &address.value).filter(|_| matches!(address.value, Value::Global(_)));
        for instruction in function.instructions() {
            own.size += usize::from(!matches!(instruction.operation, Operation::Declare { .. } | Operation::Remark));
            match &instruction.operation {
                Operation::Load { address, shared: false, .. } => {
                    named(address).into_iter().for_each(|it| self.symbols[it].other_uses -= 1)
                }
                Operation::Store { value, address } => {
                    if let Some(global) = named(address) {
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
                Operation::Call(call) => match callee_of(module, call) {
                    Some(callee) => {
                        self.symbols[callee].other_uses -= 1;
                        own.is_reentered |= returns_twice(module.symbols[callee].name);
                        let arguments =
                            call.arguments.iter().map(|(it, _)| (it.kind == Type::Pointer).then(|| origins.of(it)));
                        own.calls.push(CallFacts { callee, arguments: arguments.collect() });
                    }
                    None => own.is_obscure = true,
                },
                Operation::Unknown { has_effect: true, .. } => own.is_obscure = true,
                Operation::Scatter { name, .. } => own.is_obscure |= *name != "indirectbr",
                _ => {}
            }
        }
        let ends = function.blocks.iter().filter_map(|block| debug.position(block.last()?.place?));
        own.last_line = ends.map(|it| it.line).max().unwrap_or(0);
        self.functions.insert(symbol, own);
    }
}
