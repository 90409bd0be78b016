//! Where the addresses in one function come from, and which fields they name.

mod fields;
mod origins;

pub use fields::Overwritten;
pub use origins::Origin;

use crate::compiled::text::Module;
use crate::compiled::text::function::{Function, Scalar};
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Typed, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// An address that takes more steps to follow comes from elsewhere.
const MAX_STEPS: usize = 64;

/// A block of a function, and a position in it.
pub type Point = (usize, usize);

/// Where the names of a function get their values, and what they are used for.
#[derive(Default)]
pub struct Definitions<'a> {
    points: FxHashMap<&'a str, Point>,
    /// The stores to each local variable whose address is not taken.
    stores: FxHashMap<&'a str, Vec<Point>>,
    /// The results that are used other than as the address of a load or a store, or to compute another address.
    passed_on: FxHashSet<&'a str>,
    /// For a parameter, a result or a local variable: the structures that it is used as a pointer to.
    structures: FxHashMap<&'a str, Vec<&'a str>>,
    /// For a variable that is declared as a pointer to a pointer to a structure: that structure.
    distant_structures: FxHashMap<&'a str, &'a str>,
}

#[derive(Clone, Copy)]
pub struct Pointers<'f, 'a> {
    pub module: &'f Module<'a>,
    pub function: &'f Function<'a>,
    pub definitions: &'f Definitions<'a>,
}

fn name_of<'a>(value: &Typed<'a>) -> Option<&'a str> {
    if let Value::Local(name) = value.value { Some(name) } else { None }
}

/// The pointer that a computation moves or converts.
fn base_of<'c, 'a>(computation: &'c Computation<'a>) -> Option<&'c Typed<'a>> {
    match computation {
        Computation::Cast { operator: "bitcast", operand, .. } => Some(operand),
        Computation::Element { operands, .. } => operands.first(),
        _ => None,
    }
}

impl<'a> Definitions<'a> {
    pub fn of(module: &Module<'a>, function: &Function<'a>, scalars: &FxHashMap<&'a str, Scalar>) -> Self {
        let mut definitions = Self::default();
        definitions.stores.extend(scalars.keys().map(|&name| (name, Vec::new())));
        for (block, instructions) in function.blocks.iter().enumerate() {
            for (position, instruction) in instructions.iter().enumerate() {
                definitions.add((block, position), instruction.result, &instruction.operation);
            }
        }
        let pointers = Pointers { module, function, definitions: &definitions };
        let passed_on = pointers.with_bases(&definitions.passed_on);
        let structures = pointers.uses_as_structures();
        let distant_structures = pointers.distant_structures();
        Self { passed_on, structures, distant_structures, ..definitions }
    }

    fn add(&mut self, point: Point, result: Option<&'a str>, operation: &Operation<'a>) {
        self.points.extend(result.map(|name| (name, point)));
        let is_pointer = |value: &&Typed| value.kind == Type::Pointer;
        match operation {
            Operation::Store { value, address } => {
                if let Some(stores) = name_of(address).and_then(|name| self.stores.get_mut(name)) {
                    stores.push(point);
                }
                self.passed_on.extend(Some(value).filter(is_pointer).and_then(name_of));
            }
            Operation::Compute(Computation::Compare { .. }) => {}
            Operation::Compute(computation) if base_of(computation).is_none() => {
                self.passed_on.extend(computation.operands().into_iter().filter(is_pointer).filter_map(name_of));
            }
            Operation::Call(call) => {
                let arguments = call.arguments.iter().map(|(argument, _)| argument);
                self.passed_on.extend(arguments.filter(is_pointer).filter_map(name_of));
            }
            Operation::Return(Some(value)) => self.passed_on.extend(name_of(value)),
            Operation::Phi { incoming, .. } => self.pass_on(incoming.iter().map(|(value, _)| value)),
            Operation::Unknown { mentioned, .. } | Operation::Scatter { mentioned, .. } => self.pass_on(mentioned),
            _ => {}
        }
    }

    fn pass_on<'v>(&mut self, values: impl IntoIterator<Item = &'v Value<'a>>)
    where
        'a: 'v,
    {
        for value in values {
            if let Value::Local(name) = value {
                self.passed_on.insert(name);
            }
        }
    }
}

impl<'f, 'a> Pointers<'f, 'a> {
    pub fn operation_at(self, (block, position): Point) -> &'f Operation<'a> {
        &self.function.blocks[block][position].operation
    }

    pub fn point_of(self, name: &str) -> Option<Point> {
        self.definitions.points.get(name).copied()
    }

    /// The instruction whose result a value is.
    pub fn definition(self, value: &Value<'a>) -> Option<&'f Operation<'a>> {
        let Value::Local(name) = value else { return None };
        self.point_of(name).map(|point| self.operation_at(point))
    }

    /// Of an instruction or of a constant.
    pub fn computation(self, value: &'f Value<'a>) -> Option<&'f Computation<'a>> {
        match (value, self.definition(value)) {
            (Value::Computed(computation), _) => Some(computation),
            (_, Some(Operation::Compute(computation))) => Some(computation),
            _ => None,
        }
    }

    pub fn without_casts(self, mut value: &'f Value<'a>) -> &'f Value<'a> {
        for _ in 0..MAX_STEPS {
            let Some(Computation::Cast { operator: "bitcast", operand, .. }) = self.computation(value) else { break };
            value = &operand.value;
        }
        value
    }

    /// What an address is computed from, by conversions, indices and the offsets of fields.
    pub fn root(self, mut value: &'f Value<'a>) -> &'f Value<'a> {
        for _ in 0..MAX_STEPS {
            let Some(base) = self.computation(value).and_then(base_of) else { break };
            value = &base.value;
        }
        value
    }

    /// If an address is that of a local variable that is only loaded from and stored to: its name.
    pub fn scalar_at(self, address: &Value<'a>) -> Option<&'a str> {
        let Value::Local(name) = *address else { return None };
        self.definitions.stores.contains_key(name).then_some(name)
    }

    /// The address that a value was loaded from.
    pub fn loaded_from(self, value: &'f Value<'a>) -> Option<&'f Value<'a>> {
        match self.definition(self.without_casts(value))? {
            Operation::Load { address, .. } => Some(&address.value),
            _ => None,
        }
    }

    pub fn position_of_parameter(self, name: &str) -> Option<usize> {
        self.function.parameters.iter().position(|parameter| parameter.name == name)
    }

    /// What is stored to such a local variable.
    fn stored_to(self, scalar: &str) -> impl Iterator<Item = &'f Typed<'a>> + use<'f, 'a> {
        let points = self.definitions.stores.get(scalar).map_or(&[][..], Vec::as_slice);
        points.iter().filter_map(move |&point| match self.operation_at(point) {
            Operation::Store { value, .. } => Some(value),
            _ => None,
        })
    }

    /// Some results, and those that they are converted from.
    fn with_bases(self, names: &FxHashSet<&'a str>) -> FxHashSet<&'a str> {
        let mut all = names.clone();
        for name in names {
            if let Some(point) = self.point_of(name)
                && let Operation::Compute(Computation::Cast { operator: "bitcast", operand, .. }) =
                    self.operation_at(point)
                && let Value::Local(base) = self.without_casts(&operand.value)
            {
                all.insert(base);
            }
        }
        all
    }

    pub fn is_passed_on(self, name: &str) -> bool {
        self.definitions.passed_on.contains(name)
    }
}
