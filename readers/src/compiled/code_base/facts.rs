//! What a scan has to know of one file before it looks at any loop.

use super::function::FunctionFacts;
use super::moves::{Holder, Move, Source, TABLE_PREFIX, initial_moves};
use crate::budget::Budget;
use crate::compiled::assumptions::Premises;
use crate::compiled::library::formats::strings_printed;
use crate::compiled::library::likes::Likes;
use crate::compiled::library::table::library_function;
use crate::compiled::reach::Body;
use crate::compiled::text::function::Function;
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Value};
use crate::compiled::text::{Definition, Linkage, Module, Section, Symbol};
use crate::shared::Read;
use crate::shared::doubt::Doubt;
use crate::shared::options::Integers;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Clang makes a function with this in its name from each parallel region of OpenMP.
const OUTLINED: &str = ".omp_";

#[derive(Default)]
pub struct SymbolFacts {
    pub name: String,
    pub exported: bool,
    pub linkage: Linkage,
    pub is_variable: bool,
    pub is_constant: bool,
    /// For a variable: whether each pointer in it lies in a field.
    pub has_only_fields: bool,
    /// Whether the C library has a function with its name.
    pub has_library_name: bool,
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
            is_constant: matches!(symbol.definition, Definition::Variable { constant: true, .. }),
            has_library_name: symbol.has_body() && library_function(symbol.name).is_some(),
            has_only_fields: symbol.name.starts_with(TABLE_PREFIX)
                || symbol
                    .variable_type()
                    .is_some_and(|kind| matches!(kind.without_arrays(), Type::Named(_) | Type::Structure { .. })),
            has_initial,
            is_reached_unseen: symbol.is_reached_unseen(),
            is_plain_format,
            ..Self::default()
        }
    }

    /// Whether it can be got at other than by the calls, loads and stores that name it in its file.
    pub fn is_open(&self) -> bool {
        self.exported || self.is_address_taken()
    }

    /// The same, but for the names in other files.
    pub fn is_address_taken(&self) -> bool {
        self.is_reached_unseen || self.other_uses != 0
    }
}

/// The code of two files can stand in one problem only if they agree in this.
#[derive(Clone, Copy, PartialEq, Hash)]
pub struct Dialect {
    pub integers: Integers,
    pointer_bits: u32,
    big_endian: bool,
}

/// What a file's compile command and the user's settings add to its text.
pub struct Setting<'s> {
    /// What the file's own compiler heeds and clang does not.
    pub lacking: Option<&'s str>,
    /// Those of its command.
    pub assumptions: &'s [String],
    pub integers: Integers,
    pub likes: &'s Likes,
}

pub struct Facts {
    pub symbols: Vec<SymbolFacts>,
    /// Those with a body, by the numbers of their symbols.
    pub functions: BTreeMap<usize, FunctionFacts>,
    /// Those of the variables' initial values.
    pub(super) initial_moves: Vec<Move>,
    /// For some structures: whether a source file defines it, and no header.
    pub(super) is_private: BTreeMap<Arc<str>, bool>,
    pub dialect: Dialect,
    /// The symbol, if the library has it as a plain variable.
    pub errno: Option<usize>,
    /// Whether some of its code runs before `main`.
    pub has_constructors: bool,
    /// Those of its compile command.
    pub premises: Premises,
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
    pub fn of(text: &str, setting: &Setting, budget: &Budget) -> Read<Self> {
        let Setting { lacking, assumptions, integers, likes } = *setting;
        let module = &Module::parse(text, budget)?;
        let is_run = |symbol: &Symbol| symbol.section == Section::Run;
        let of_commands = assumptions.iter().map(|sentence| sentence.as_str().into()).collect();
        let mut facts = Self {
            symbols: module.symbols.iter().map(SymbolFacts::of).collect(),
            functions: BTreeMap::new(),
            initial_moves: Vec::new(),
            is_private: BTreeMap::new(),
            dialect: Dialect { integers, pointer_bits: module.types.pointer_bits, big_endian: module.types.big_endian },
            errno: module.find("errno"),
            has_constructors: module.unseen_start.is_some() || module.symbols.iter().any(is_run),
            premises: Premises { of_commands, ..Premises::default() },
        };
        let unknown = lacking.map(|what| Doubt::Lacking(what.into())).or(module.unknown.clone());
        for (symbol, definition) in module.symbols.iter().map(|symbol| &symbol.definition).enumerate() {
            match definition {
                Definition::Variable { mentions, .. } => {
                    facts.count(module, mentions);
                    facts.initial_moves.extend(initial_moves(module, symbol));
                }
                Definition::Alias(_) => {
                    facts.count(module, &[module.symbols[symbol].name]);
                    facts.symbols[symbol].stands_for = module.resolved(symbol);
                }
                Definition::Function { .. } => {
                    if let Some(mut function) = module.body(symbol, budget)? {
                        function.unknown = unknown.clone().or(function.unknown);
                        facts.count(module, &function.mentions);
                        facts.count_plain_uses(module, &function);
                        let body = Body::of(function, &module.debug);
                        facts.functions.insert(symbol, FunctionFacts::of(module, symbol, &body, likes));
                    }
                }
            }
        }
        facts.name_outlined_functions();
        facts.note_privacy(module);
        Ok(facts)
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

    /// Takes the calls, loads and stores that name a symbol off its other uses.
    fn count_plain_uses(&mut self, module: &Module, function: &Function) {
        for instruction in function.instructions() {
            let used = match &instruction.operation {
                Operation::Load { address, shared: false, .. } | Operation::Store { address, .. } => {
                    variable_at(module, &address.value)
                }
                Operation::Call(call) => module.callee_of(call),
                _ => None,
            };
            if let Some(symbol) = used {
                self.symbols[symbol].other_uses -= 1;
                self.symbols[symbol].is_stored_to |= matches!(instruction.operation, Operation::Store { .. });
            }
        }
    }

    /// Of the structures whose fields it moves pointers from or to.
    fn note_privacy(&mut self, module: &Module) {
        let all = self.functions.values().flat_map(|function| &function.moves).chain(&self.initial_moves);
        for Move { from, to } in all {
            let read = if let Source::Held(holder) = from { Some(holder) } else { None };
            for holder in read.into_iter().chain([to]) {
                if let Holder::Field(field) = holder
                    && !self.is_private.contains_key(&field.owner)
                {
                    let is_private = module.structures().is_private(&module.debug, &field.owner);
                    self.is_private.insert(field.owner.clone(), is_private);
                }
            }
        }
    }
}
