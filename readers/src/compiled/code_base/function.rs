//! What a scan has to know of one function: its loops, its calls, and what it stores.

use super::loops::{Loop, loops_of};
use super::moves::{Move, moves_of};
use super::place::Place;
use crate::compiled::library::likes::Likes;
use crate::compiled::library::streams::{StreamUse, stream_use};
use crate::compiled::library::table::{Entry, Model};
use crate::compiled::library::{Library, returns_twice};
use crate::compiled::loops::successors_of;
use crate::compiled::pointers::{Origin, Overwritten, Point, Pointers};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::fields::{Field, Written};
use crate::compiled::reach::Body;
use crate::compiled::text::instructions::{Call, Callee, Instruction, Operation};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Typed, Value};
use crate::compiled::text::{Definition, Module};
use crate::hash::stable_hash;
use crate::shared::doubt::Doubt;

/// A pointer that is passed or written through.
pub struct Address {
    pub origin: Origin,
    /// What a write of bytes through it may change.
    pub overwritten: Overwritten,
}

/// The types of a function's result and parameters, as far as LLVM tells them apart, hashed. Two that hash alike only seem
/// to be the same.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Signature(u64);

impl Signature {
    fn of<'t>(types: impl Iterator<Item = &'t Type<'t>>) -> Self {
        let letter = |kind: &Type| match *kind {
            Type::Pointer => 0,
            Type::Integer(bits) => bits.min(128) as u8,
            Type::Float(_) => 254,
            _ => 255,
        };
        Self(stable_hash(&Vec::from_iter(types.map(letter))))
    }
}

pub struct CallFacts {
    pub point: Point,
    /// Unless it goes through a pointer, or the user says what it is like.
    pub callee: Option<usize>,
    /// The function that it names, if the user does say that.
    pub liked: Option<usize>,
    /// For each argument that is a pointer.
    pub arguments: Vec<Option<Address>>,
    pub signature: Signature,
    /// What it does if no file defines the callee.
    pub entry: Option<Entry>,
    pub stream_use: Option<StreamUse>,
    /// Whether it is given a stream that is not a standard one, which may write to memory or call back.
    pub has_other_stream: bool,
    /// If the user says what it is like: that as a sentence, and the positions of its handles.
    pub like: Option<(String, Vec<usize>)>,
}

impl CallFacts {
    pub fn argument(&self, position: usize) -> Option<&Address> {
        self.arguments.get(position)?.as_ref()
    }

    pub fn origin(&self, position: usize) -> Origin {
        self.argument(position).map_or(Origin::Elsewhere, |address| address.origin)
    }

    pub fn names(&self, symbol: usize) -> bool {
        self.callee.or(self.liked) == Some(symbol)
    }

    /// If no file defines its callee.
    pub fn may_run_unseen_code(&self) -> bool {
        self.has_other_stream || self.entry.is_none_or(|entry| matches!(entry.model, Model::Repeats | Model::AtExit))
    }

    pub fn is_through_pointer(&self) -> bool {
        self.callee.is_none() && self.like.is_none()
    }
}

pub struct StoreFacts {
    pub point: Point,
    pub size: i64,
    pub kind: Kind,
    /// With the field that it names, if it stores a pointer there.
    pub address: Address,
    /// If it stores a pointer and names no field: the structures that this is known to point to.
    pub pointees: Vec<Written>,
}

#[derive(Default)]
pub struct FunctionFacts {
    /// As the source calls it.
    pub name: String,
    pub place: Option<Place>,
    pub last_line: u32,
    pub size: usize,
    pub parameter_count: usize,
    pub is_variadic: bool,
    pub signature: Signature,
    pub loops: Vec<Loop>,
    /// In the order of the text.
    pub calls: Vec<CallFacts>,
    /// But for those to local variables whose address is not taken.
    pub stores: Vec<StoreFacts>,
    pub moves: Vec<Move>,
    /// The pairs of fields that it points at each other. Together they form a circle.
    pub opposite_fields: Vec<[Field; 2]>,
    /// By block.
    pub successors: Vec<Vec<usize>>,
    /// The blocks that return, each with the origin of what it gives.
    pub returns: Vec<(usize, Origin)>,
    /// It has assembly, or an instruction that is not modelled.
    pub is_obscure: bool,
    /// It calls `setjmp` or the like, so a run may come back to that from anywhere.
    pub is_reentered: bool,
    /// Whether an exception can come back into it.
    pub catches: bool,
    /// What may make it mean something else than is read.
    pub unknown: Option<Doubt>,
}

impl FunctionFacts {
    pub fn of<'a>(module: &Module<'a>, symbol: usize, body: &Body<'a>, likes: &Likes) -> Self {
        let (debug, function) = (&module.debug, &body.function);
        let ends = function.blocks.iter().filter_map(|block| debug.position(block.last()?.place?));
        let pointers = body.pointers(module);
        let result = if let Definition::Function { result, .. } = &module.symbols[symbol].definition {
            Some(result)
        } else {
            None
        };
        let facts = Self {
            name: module.source_name(symbol).into(),
            place: module.symbols[symbol].described.and_then(|node| Place::of(debug, node)),
            last_line: ends.map(|position| position.line).max().unwrap_or(0),
            parameter_count: function.parameters.len(),
            is_variadic: function.is_variadic,
            signature: Signature::of(
                result.into_iter().chain(function.parameters.iter().map(|parameter| &parameter.kind)),
            ),
            loops: loops_of(body, debug),
            moves: moves_of(pointers),
            opposite_fields: pointers.opposite_fields(),
            successors: successors_of(function),
            is_obscure: function.unknown.is_some(),
            unknown: function.unknown.clone(),
            ..Self::default()
        };
        let mut collector = Collector { facts, body, pointers, likes, library: Library::for_scan(module) };
        for (block, instructions) in function.blocks.iter().enumerate() {
            for (position, instruction) in instructions.iter().enumerate() {
                collector.add((block, position), instruction);
            }
        }
        collector.facts
    }

    /// Whether its body can stand in the place of a call.
    pub fn can_be_inlined(&self) -> bool {
        !self.is_reentered && self.unknown.is_none()
    }

    pub fn call_at(&self, point: Point) -> Option<&CallFacts> {
        self.calls.binary_search_by_key(&point, |call| call.point).ok().map(|index| &self.calls[index])
    }
}

struct Collector<'f, 'a> {
    facts: FunctionFacts,
    body: &'f Body<'a>,
    pointers: Pointers<'f, 'a>,
    likes: &'f Likes,
    library: Library,
}

impl<'f, 'a> Collector<'f, 'a> {
    fn add(&mut self, point: Point, instruction: &'f Instruction<'a>) {
        self.facts.size += usize::from(!instruction.operation.is_remark());
        match &instruction.operation {
            Operation::Store { value, address } => self.add_store(point, value, address, instruction.access),
            Operation::Call(call) => self.add_call(point, call),
            Operation::Return(value) => {
                let origin = value.as_ref().map_or(Origin::Elsewhere, |value| self.pointers.origin(value));
                self.facts.returns.push((point.0, origin));
            }
            Operation::Unknown { has_effect: true, .. } => self.facts.is_obscure = true,
            Operation::Scatter { name, .. } => self.facts.is_obscure |= *name != "indirectbr",
            _ => {}
        }
    }

    fn add_store(&mut self, point: Point, value: &'f Typed<'a>, address: &'f Typed<'a>, access: Option<usize>) {
        let Pointers { module, .. } = self.pointers;
        if self.pointers.scalar_at(&address.value).is_some() {
            return;
        }
        let size = module.types.stored_size(&value.kind);
        let mut overwritten = self.pointers.overwritten_by_store(value, address);
        let mut pointees = Vec::new();
        if value.kind == Type::Pointer && !matches!(value.value, Value::Integer(0)) {
            match self.pointers.field(&address.value) {
                Some(field) => overwritten.written.push(Written::Field(field)),
                None => pointees = self.pointers.stored_structures(value, address),
            }
        }
        let address = Address { origin: self.pointers.origin(address).moved(size.map(|_| 0)), overwritten };
        let kind = Kind::of(&module.debug, access);
        self.facts.stores.push(StoreFacts { point, size: size.unwrap_or(0), kind, address, pointees });
    }

    fn add_call(&mut self, point: Point, call: &'f Call<'a>) {
        let Pointers { module, .. } = self.pointers;
        self.facts.catches |= call.onward.is_some();
        if matches!(call.callee, Callee::Assembly(_)) {
            self.facts.is_obscure = true;
            return;
        }
        let like = self.likes.of(self.pointers, call);
        let callee = module.callee_of(call).filter(|_| like.is_none());
        self.facts.is_reentered |= callee.is_some_and(|callee| returns_twice(module, callee, call));
        let entry = like.map(|like| like.entry).or_else(|| self.library.entry(module, callee?, call));
        let name = like.map(|like| like.entry.name).or(callee.map(|callee| module.symbols[callee].name));
        let is_other_stream = |position| !call.passes_one_of(position, &self.body.standard_streams);
        let is_copy = entry.is_some_and(|entry| entry.model == Model::Copies);
        self.facts.calls.push(CallFacts {
            point,
            callee,
            liked: like.and(module.callee_of(call)),
            arguments: self.arguments(call, is_copy),
            signature: Signature::of(
                [&call.result].into_iter().chain(call.arguments.iter().map(|(argument, _)| &argument.kind)),
            ),
            entry,
            stream_use: name.and_then(stream_use),
            has_other_stream: entry.is_some_and(|entry| entry.positions("s").any(is_other_stream)),
            like: like.map(|like| (like.sentence(), like.handles(call))),
        });
    }

    fn arguments(&self, call: &'f Call<'a>, is_copy: bool) -> Vec<Option<Address>> {
        let address = |position: usize| {
            let pointer = Some(&call.arguments[position].0).filter(|argument| argument.kind == Type::Pointer)?;
            let overwritten = self.pointers.overwritten_by_call(call, position, is_copy);
            Some(Address { origin: self.pointers.origin(pointer), overwritten })
        };
        (0..call.arguments.len()).map(address).collect()
    }
}
