//! Which structures one function allocates or initialises. A user has to get those from the code base.
//!
//! A wrong guess that it does makes a hang latent, and one that it does not makes a false alarm. So it leans to the first.

use super::types::{Declared, Prototype};
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::program::fields::without_number;
use rankcert_readers::compiled::reach::Body;
use rankcert_readers::compiled::text::Module;
use rankcert_readers::compiled::text::instructions::{Call, Operation};
use rankcert_readers::compiled::text::structures::source_name;
use rankcert_readers::compiled::text::types::Type;
use rankcert_readers::compiled::text::values::{Computation, Typed, Value};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// A function with one of these in its name is taken to set up the structure that it writes.
const INITIALISER_WORDS: &[&str] = &["init", "open", "create", "new", "setup", "begin", "start"];
/// Bounds the walk from an address to where it comes from.
const MAX_LINKS: usize = 12;
/// Stands for all offsets.
pub const WHOLE: i64 = -1;

#[derive(Default)]
pub struct Made {
    pub owned: BTreeSet<String>,
    /// By structure, the offsets that it sets as an initialiser.
    pub initialised: BTreeMap<String, BTreeSet<i64>>,
    /// Those of them that it does not read.
    pub blindly_initialised: BTreeSet<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Root<'b, 'a> {
    Parameter(usize),
    Local(&'b Type<'a>),
    Elsewhere,
}

/// A member that an address names.
struct Member<'b, 'a> {
    structure: &'a str,
    offset: i64,
    /// The number of members of its structure.
    among: usize,
    root: Root<'b, 'a>,
}

struct Reading<'b, 'a> {
    module: &'b Module<'a>,
    body: &'b Body<'a>,
    definitions: FxHashMap<&'a str, &'b Operation<'a>>,
    /// What each local variable is given first.
    first_values: FxHashMap<&'a str, &'b Value<'a>>,
}

fn is_named_as_initialiser(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    INITIALISER_WORDS.iter().any(|word| name.contains(word))
}

/// Adds the structure that a type is or has as items, and those within that.
pub fn add_structures(kind: &Type, module: &Module, all: &mut BTreeSet<String>) {
    match kind.without_arrays() {
        Type::Named(name) if all.insert(source_name(without_number(name)).into()) => {
            module.types.named.get(name).into_iter().for_each(|inner| add_structures(inner, module, all));
        }
        Type::Structure { fields, .. } => fields.iter().for_each(|field| add_structures(field, module, all)),
        _ => {}
    }
}

/// `allocates` says whether a call may give fresh memory.
pub fn made_by(id: SymbolId, image: &Image, allocates: &dyn Fn(&Call) -> bool) -> Option<Made> {
    let (module, body) = (image.module(id.file)?, image.files.body(id).ok()?);
    let mut reading =
        Reading { module, body: &body, definitions: FxHashMap::default(), first_values: FxHashMap::default() };
    for instruction in body.function.instructions() {
        reading.definitions.extend(instruction.result.map(|name| (name, &instruction.operation)));
        if let Operation::Store { value, address: Typed { value: Value::Local(name), .. } } = &instruction.operation {
            reading.first_values.entry(name).or_insert(&value.value);
        }
    }
    let prototype = Prototype::of(image, id);
    let mut made = Made { initialised: reading.initialised(id, image, prototype.as_ref()), ..Made::default() };
    made.owned.extend(made.initialised.keys().cloned());
    // What it sets in a structure within another says nothing of that structure's own initialiser.
    let is_given =
        |name: &String| prototype.iter().flat_map(|it| &it.parameters).any(|it| structure_behind(it) == Some(name));
    made.initialised.retain(|name, _| is_given(name));
    let read = reading.read_structures();
    made.blindly_initialised.extend(made.initialised.keys().filter(|name| !read.contains(name.as_str())).cloned());
    reading.add_locals(&mut made.owned);
    if body.function.calls().any(allocates) {
        made.owned.extend(reading.allocated(id.file, prototype.as_ref(), allocates));
    }
    Some(made)
}

fn structure_behind<'d>(pointer: &Declared<'d>) -> Option<&'d str> {
    pointer.pointee()?.structure_name()
}

impl<'b, 'a> Reading<'b, 'a> {
    fn operations(&self) -> impl Iterator<Item = &'b Operation<'a>> {
        self.body.function.instructions().map(|instruction| &instruction.operation)
    }

    fn definition(&self, value: &Value) -> Option<&'b Operation<'a>> {
        let Value::Local(name) = value else { return None };
        match self.definitions.get(name)? {
            Operation::Compute(Computation::Cast { operand: Typed { value: Value::Local(inner), .. }, .. }) => {
                self.definitions.get(inner).copied()
            }
            operation => Some(operation),
        }
    }

    fn root(&self, mut value: &'b Value<'a>) -> Root<'b, 'a> {
        for _ in 0..MAX_LINKS {
            let Value::Local(name) = value else { break };
            value = match self.definitions.get(name) {
                None => {
                    let position = self.body.function.parameters.iter().position(|it| it.name == *name);
                    return position.map_or(Root::Elsewhere, Root::Parameter);
                }
                Some(Operation::Alloca { of, .. }) => return Root::Local(of),
                Some(Operation::Compute(Computation::Cast { operand, .. })) => &operand.value,
                Some(Operation::Compute(Computation::Element { operands, .. })) => &operands[0].value,
                Some(Operation::Load { address: Typed { value: Value::Local(variable), .. }, .. })
                    if self.body.scalars.contains_key(variable) =>
                {
                    let Some(first) = self.first_values.get(variable) else { break };
                    first
                }
                _ => break,
            };
        }
        Root::Elsewhere
    }

    /// Those that an address names, the innermost first.
    fn members(&self, address: &'b Typed<'a>) -> Vec<Member<'b, 'a>> {
        let (mut members, mut value) = (Vec::new(), &address.value);
        while let Some(Operation::Compute(Computation::Element { of, operands, .. })) = self.definition(value)
            && members.len() < MAX_LINKS
        {
            value = &operands[0].value;
            let (Type::Named(name), Type::Structure { fields, packed }) = (of, self.module.types.resolved(of)) else {
                break;
            };
            let Some(Value::Integer(field)) = operands.get(2).map(|index| &index.value) else { break };
            let offset = self.module.types.offsets(fields, *packed).and_then(|all| all.get(*field as usize).copied());
            members.push(Member {
                structure: name,
                offset: offset.unwrap_or(WHOLE),
                among: fields.len(),
                root: self.root(value),
            });
        }
        members
    }

    fn stored_members(&self) -> impl Iterator<Item = Member<'b, 'a>> {
        self.operations().flat_map(|operation| match operation {
            Operation::Store { address, .. } => self.members(address),
            _ => Vec::new(),
        })
    }

    /// The local variables that it fills in or hands on. A mere copy of another structure does not count.
    fn add_locals(&self, owned: &mut BTreeSet<String>) {
        let is_copy = |call: &&Call| {
            let is_from_global = call.arguments.get(1).is_some_and(|it| !matches!(it.0.value, Value::Local(_)));
            self.is_call_of(call, "llvm.memcpy") && !is_from_global
        };
        let passed = self.body.function.calls().filter(|call| !is_copy(call)).flat_map(|call| &call.arguments);
        for root in
            passed.map(|(argument, _)| self.root(&argument.value)).chain(self.stored_members().map(|it| it.root))
        {
            if let Root::Local(kind) = root {
                add_structures(kind, self.module, owned);
            }
        }
    }

    fn is_call_of(&self, call: &Call, start: &str) -> bool {
        self.module.callee_of(call).is_some_and(|callee| self.module.symbols[callee].name.starts_with(start))
    }

    /// For a function that allocates something.
    fn allocated(
        &self,
        file: usize,
        prototype: Option<&Prototype>,
        allocates: &dyn Fn(&Call) -> bool,
    ) -> BTreeSet<String> {
        let mut all = BTreeSet::new();
        for member in self.stored_members().filter(|member| member.root == Root::Elsewhere) {
            add_structures(&Type::Named(member.structure), self.module, &mut all);
        }
        for operation in self.operations() {
            if let Operation::Declare { address, variable } = operation
                && let Some(Operation::Call(call)) = self.first_values.get(address).and_then(|it| self.definition(it))
                && allocates(call)
            {
                let declared = Declared::of_variable(&self.module.debug, file, *variable);
                all.extend(declared.as_ref().and_then(structure_behind).map(str::to_owned));
            }
        }
        let Some(prototype) = prototype else { return all };
        all.extend(prototype.result.as_ref().and_then(structure_behind).map(str::to_owned));
        // One that only adds to what it is given cannot make the first.
        if !prototype.result.is_some_and(Declared::is_pointer) && !self.is_reading_none(prototype) {
            all.retain(|name| !prototype.parameters.iter().any(|it| structure_behind(it) == Some(name)));
        }
        all
    }

    fn read_structures(&self) -> BTreeSet<&'a str> {
        let read = self.operations().flat_map(|operation| match operation {
            Operation::Load { address, .. } => self.members(address),
            _ => Vec::new(),
        });
        read.map(|member| source_name(without_number(member.structure))).collect()
    }

    /// Whether it reads none of the structures that its parameters point to.
    fn is_reading_none(&self, prototype: &Prototype) -> bool {
        let read = self.read_structures();
        !prototype.parameters.iter().filter_map(structure_behind).any(|name| read.contains(name))
    }

    /// It initialises what it writes through a parameter if its name says so, or if anybody can call it and it writes half
    /// of the members and reads none.
    fn initialised(
        &self,
        id: SymbolId,
        image: &Image,
        prototype: Option<&Prototype>,
    ) -> BTreeMap<String, BTreeSet<i64>> {
        let (name, is_exported) = (&image.graph().function(id).name, image.graph().symbol(id).exported);
        let mut written: BTreeMap<&str, (BTreeSet<i64>, usize)> = BTreeMap::new();
        for member in self.stored_members().filter(|member| matches!(member.root, Root::Parameter(_))) {
            let structure = source_name(without_number(member.structure));
            written.entry(structure).or_insert((BTreeSet::new(), member.among)).0.insert(member.offset);
        }
        let is_filling = |call: &&Call| self.is_call_of(call, "llvm.memset") || self.is_call_of(call, "llvm.memcpy");
        for (target, _) in self.body.function.calls().filter(is_filling).filter_map(|call| call.arguments.first()) {
            if let (Root::Parameter(position), Some(Operation::Load { .. })) =
                (self.root(&target.value), self.definition(&target.value))
                && let Some(structure) = prototype.and_then(|it| structure_behind(it.parameters.get(position)?))
            {
                written.insert(structure, ([WHOLE].into(), 1));
            }
        }
        let read = self.read_structures();
        written.retain(|structure, (offsets, among)| {
            let is_constructor = name == structure;
            is_constructor
                || is_named_as_initialiser(name)
                || (is_exported && 2 * offsets.len() >= *among && !read.contains(structure))
        });
        written.into_iter().map(|(structure, (offsets, _))| (structure.into(), offsets)).collect()
    }
}
