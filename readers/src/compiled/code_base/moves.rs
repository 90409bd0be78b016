//! How one function, or the initial value of one variable, moves pointers. `flows` puts these together.

use crate::compiled::pointers::{Point, Pointers};
use crate::compiled::program::fields::{Field, VIRTUAL_TABLE};
use crate::compiled::text::instructions::{Call, Callee, Operation};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Value};
use crate::compiled::text::{Definition, Module};

/// How the name of a class's table of virtual functions begins, and how many entries come before the first of those.
pub const TABLE_PREFIX: &str = "_ZTV";
const TABLE_HEADER: i64 = 2;

/// What can hold a pointer. Variables and functions are known by the numbers of their symbols.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Holder {
    Parameter(usize),
    /// The local variable or the result that the instruction at this point makes.
    Local(Point),
    Returned,
    /// Of the call at a point.
    Callee(Point),
    Argument(Point, usize),
    /// The address of the store at a point, if that names no field.
    Target(Point),
    Field(Field),
    /// Any part of a variable that is no field.
    Global(usize),
    /// The field at this offset of any structure, for the initial values whose structure is not named.
    AtOffset(i64),
    /// All other memory, and numbers.
    Memory,
}

#[derive(Clone, PartialEq)]
pub enum Source {
    Function(usize),
    /// The address of a field.
    Slot(Field),
    Held(Holder),
    /// Null, or the address of a variable.
    Nothing,
}

pub struct Move {
    pub from: Source,
    pub to: Holder,
}

struct Mover<'f, 'a> {
    pointers: Pointers<'f, 'a>,
    moves: Vec<Move>,
}

pub fn moves_of(pointers: Pointers) -> Vec<Move> {
    let mut mover = Mover { pointers, moves: Vec::new() };
    for (block, instructions) in pointers.function.blocks.iter().enumerate() {
        for (position, instruction) in instructions.iter().enumerate() {
            mover.instruction((block, position), &instruction.operation);
        }
    }
    mover.moves
}

impl<'f, 'a> Mover<'f, 'a> {
    fn add(&mut self, value: &'f Value<'a>, to: Holder) {
        let from = self.source(value);
        if from != Source::Nothing {
            self.moves.push(Move { from, to });
        }
    }

    fn instruction(&mut self, point: Point, operation: &'f Operation<'a>) {
        match operation {
            Operation::Store { value, address } if value.kind == Type::Pointer => {
                let to = self.holder_at(&address.value);
                if to == Holder::Memory && !matches!(value.value, Value::Integer(0)) {
                    self.add(&address.value, Holder::Target(point));
                }
                self.add(&value.value, to);
            }
            // A number or a structure may have a pointer in it.
            Operation::Store { value, address } if !matches!(value.value, Value::Integer(0)) => {
                if let to @ (Holder::Field(_) | Holder::Global(_)) = self.holder_at(&address.value) {
                    self.moves.push(Move { from: Source::Held(Holder::Memory), to });
                }
            }
            Operation::Call(call) => self.call(point, call),
            Operation::Return(Some(value)) if value.kind == Type::Pointer => self.add(&value.value, Holder::Returned),
            Operation::Phi { of: Type::Pointer, incoming } => {
                incoming.iter().for_each(|(value, _)| self.add(value, Holder::Local(point)));
            }
            Operation::Compute(Computation::Select([_, yes, no])) if yes.kind == Type::Pointer => {
                [yes, no].into_iter().for_each(|value| self.add(&value.value, Holder::Local(point)));
            }
            Operation::Compute(Computation::Cast { operator: "ptrtoint" | "addrspacecast", operand, .. }) => {
                self.add(&operand.value, Holder::Memory);
            }
            Operation::Unknown { mentioned, .. } => mentioned.iter().for_each(|value| self.add(value, Holder::Memory)),
            _ => {}
        }
    }

    fn call(&mut self, point: Point, call: &'f Call<'a>) {
        if let (None, Callee::Value(pointer)) = (self.pointers.module.callee_of(call), &call.callee) {
            self.add(pointer, Holder::Callee(point));
        }
        for (position, (argument, _)) in call.arguments.iter().enumerate() {
            if argument.kind == Type::Pointer {
                self.add(&argument.value, Holder::Argument(point, position));
            }
        }
    }

    /// The variable that an address lies in.
    fn global_at(&self, address: &'f Value<'a>) -> Option<usize> {
        let module = self.pointers.module;
        module.symbol_of(self.pointers.root(address)).filter(|&symbol| module.symbols[symbol].is_variable())
    }

    fn holder_at(&self, address: &'f Value<'a>) -> Holder {
        if let Some(point) = self.pointers.scalar_at(address).and_then(|name| self.pointers.point_of(name)) {
            return Holder::Local(point);
        }
        match self.pointers.field(address) {
            Some(field) if !field.is_elements => Holder::Field(field),
            _ => self.global_at(address).map_or(Holder::Memory, Holder::Global),
        }
    }

    /// A constant table has what its initial value names, whatever its fields are.
    fn holder_read_at(&self, address: &'f Value<'a>) -> Holder {
        let symbols = &self.pointers.module.symbols;
        let is_constant =
            |&symbol: &usize| matches!(symbols[symbol].definition, Definition::Variable { constant: true, .. });
        self.global_at(address).filter(is_constant).map_or_else(|| self.holder_at(address), Holder::Global)
    }

    fn source(&self, value: &'f Value<'a>) -> Source {
        let pointers = self.pointers;
        if let Some(member) = pointers.member(value).filter(|member| member.may_hold_pointer()) {
            return Source::Slot(member.field);
        }
        let root = pointers.root(value);
        let name = match root {
            Value::Integer(0) => return Source::Nothing,
            Value::Global(_) => return source_of_symbol(pointers.module, pointers.module.symbol_of(root)),
            Value::Local(name) => name,
            _ => return Source::Held(Holder::Memory),
        };
        let Some(point) = pointers.point_of(name) else {
            return Source::Held(pointers.position_of_parameter(name).map_or(Holder::Memory, Holder::Parameter));
        };
        Source::Held(match pointers.operation_at(point) {
            Operation::Alloca { .. } => return Source::Nothing,
            Operation::Load { address, shared: false, .. } => self.holder_read_at(&address.value),
            Operation::Call(_) | Operation::Phi { .. } | Operation::Compute(Computation::Select(_)) => {
                Holder::Local(point)
            }
            _ => Holder::Memory,
        })
    }
}

fn source_of_symbol(module: &Module, symbol: Option<usize>) -> Source {
    match symbol {
        Some(symbol) if module.symbols[symbol].is_variable() => Source::Nothing,
        Some(symbol) => Source::Function(symbol),
        None => Source::Held(Holder::Memory),
    }
}

/// Those that give a variable its initial value.
pub fn initial_moves(module: &Module, symbol: usize) -> Vec<Move> {
    let mut initialiser = Initialiser { module, symbol, holders: vec![Holder::Global(symbol)], moves: Vec::new() };
    if let Definition::Variable { kind, initial: Some(value), .. } = &module.symbols[symbol].definition {
        // Clang gives a value a type without a name if that of a member differs, as in a union.
        let described = module.symbols[symbol]
            .described
            .and_then(|node| module.debug.structure_of_global(node, matches!(kind, Type::Array(..))));
        initialiser.add(kind, value, described.map(|name| format!("struct.{name}")).as_deref());
    }
    initialiser.moves
}

struct Initialiser<'m, 'a> {
    module: &'m Module<'a>,
    symbol: usize,
    /// The variable, and the fields that the value in hand lies in.
    holders: Vec<Holder>,
    moves: Vec<Move>,
}

impl<'a> Initialiser<'_, 'a> {
    /// `described` is the structure that the value or each of its elements is, if that is known.
    fn add(&mut self, kind: &Type<'a>, value: &Value<'a>, described: Option<&str>) {
        let from = match value {
            Value::Integer(_) | Value::Float(_) | Value::Bytes(_) => return,
            Value::Other(names) if names.is_empty() => return,
            Value::Aggregate(items) => {
                let depth = self.holders.len();
                let of_items = described.filter(|_| matches!(kind, Type::Array(..)));
                for (item, holder) in items.iter().zip(self.holders_of_items(kind, items.len(), described)) {
                    self.holders.extend(holder);
                    self.add(&item.kind, &item.value, of_items);
                    self.holders.truncate(depth);
                }
                return;
            }
            _ => source_of_symbol(self.module, self.module.symbol_of(value.whole())),
        };
        if from != Source::Nothing {
            self.moves.extend(self.holders.iter().map(|to| Move { from: from.clone(), to: to.clone() }));
        }
    }

    fn holders_of_items(&self, kind: &Type<'a>, count: usize, described: Option<&str>) -> Vec<Option<Holder>> {
        let types = &self.module.types;
        let field = |owner: &str, offset: i64| Holder::Field(Field::new(owner, offset));
        let is_table = self.module.symbols[self.symbol].name.starts_with(TABLE_PREFIX);
        let mut holders: Vec<Option<Holder>> = match types.resolved(kind) {
            Type::Array(..) if is_table => {
                (0..count as i64).map(|index| Some(field(VIRTUAL_TABLE, index - TABLE_HEADER))).collect()
            }
            Type::Structure { fields, packed } if !is_table => {
                let owner = if let Type::Named(owner) = kind { Some(*owner) } else { described };
                let offsets = types.offsets(fields, *packed).unwrap_or_default().into_iter();
                offsets
                    .map(|offset| Some(owner.map_or(Holder::AtOffset(offset), |owner| field(owner, offset))))
                    .collect()
            }
            _ => Vec::new(),
        };
        holders.resize(count, None);
        holders
    }
}
