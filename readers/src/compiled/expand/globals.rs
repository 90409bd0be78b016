//! Globals as objects, and the constants that need no statement.

use super::Expander;
use super::addresses::{moved, steps};
use super::reach::is_only_read;
use crate::compiled::program::{
    Choice, Declaration, Holder, Initial, Object, ObjectId, Operand, Storage, View, truncated,
};
use crate::compiled::text::types::{MAX_SIZE, Type};
use crate::compiled::text::values::{Computation, Typed, Value};
use crate::compiled::text::{Definition, Linkage};

/// A scan reads the initial value of a static variable up to this size, for a NO. Larger ones are tables.
const MAX_INITIAL_SIZE: i64 = 256;

impl<'a> Expander<'_, 'a> {
    pub fn global(&mut self, symbol: usize) -> ObjectId {
        if let Some(&known) = self.objects.get(&symbol) {
            return known;
        }
        let (module, object) = (self.module, self.program.objects.len());
        let described = match &module.symbols[symbol].definition {
            Definition::Variable { kind, initial, constant, .. } => {
                self.variable(symbol, kind, initial.is_some(), *constant)
            }
            _ => Object {
                has_escaped: module.symbols[symbol].has_hidden_uses,
                may_overlap: !module.symbols[symbol].has_body(),
                ..Object::new(Storage::Function, Some(1))
            },
        };
        self.program.objects.push(described);
        let node = module.symbols[symbol].described.and_then(|node| module.debug.link(node, "var"));
        let declaration = node.map(|node| Declaration { node, instance: None, holder: Holder::Object(object) });
        self.program.declarations.extend(declaration);
        self.objects.insert(symbol, object);
        object
    }

    fn variable(&mut self, number: usize, kind: &Type<'a>, has_initial: bool, is_declared_constant: bool) -> Object {
        let (module, symbol) = (self.module, &self.module.symbols[number]);
        let known = self.focus.and_then(|focus| focus.surroundings.globals.get(&number));
        let is_defined_here = has_initial && symbol.linkage != Linkage::Replaceable;
        let is_never_written = || match known {
            Some(known) => known.is_only_read,
            None => !self.program.is_whole && is_only_read(module, number),
        };
        let storage = match is_defined_here {
            false => Storage::External,
            true if is_declared_constant || is_never_written() => Storage::Constant,
            true => Storage::Global,
        };
        let size = module.types.size(kind).filter(|size| is_defined_here || *size > 0);
        let mut object = Object::new(storage, size);
        object.is_exposed = self.plan.exposed.contains(&number);
        object.may_overlap = known.map_or(!is_defined_here || symbol.is_reached_unseen(), |known| known.may_overlap);
        object.has_escaped = object.may_overlap;
        object.may_be_larger = object.may_overlap || (!is_defined_here && !matches!(kind, Type::Array(..)));
        object.choice = if is_declared_constant { Choice::None } else { known.map_or(Choice::Any, |it| it.choice) };
        if object.choice == Choice::Initial && size.is_none_or(|size| size > MAX_INITIAL_SIZE) {
            object.choice = Choice::None;
        }
        object.identity = known.map(|known| known.identity);
        object.is_private = known.is_some_and(|known| known.is_private);
        // A scan starts with any values, so it needs few of the initial ones.
        if known.is_none() || storage == Storage::Constant || object.choice == Choice::Initial {
            self.uninitialised.push(number);
        }
        object
    }

    pub fn initialise_globals(&mut self) {
        while let Some(symbol) = self.uninitialised.pop() {
            let mut parts = Vec::new();
            if let Definition::Variable { kind, initial: Some(value), .. } = &self.module.symbols[symbol].definition {
                self.flatten(kind, value, 0, &mut parts);
            }
            self.program.objects[self.objects[&symbol]].initial = parts;
        }
    }

    /// The text of a string that never changes.
    pub fn text_at(&mut self, address: Operand) -> Option<String> {
        let Operand::Address(object, 0) = address else { return None };
        self.initialise_globals();
        let object = Some(&self.program.objects[object]).filter(|it| it.storage == Storage::Constant)?;
        let bytes = object.initial.iter().zip(0..).take_while(|(part, at)| part.offset == *at);
        bytes.map(|(part, _)| Some(char::from(part.value.small().filter(|_| part.size == 1)? as u8))).collect()
    }

    fn flatten(&mut self, kind: &Type<'a>, value: &Value<'a>, offset: i64, parts: &mut Vec<Initial>) {
        let types = &self.module.types;
        let size = types.stored_size(kind).unwrap_or(MAX_SIZE);
        let offsets = match (types.resolved(kind), value) {
            (Type::Structure { fields, packed }, Value::Aggregate(_)) => types.offsets(fields, *packed),
            (Type::Array(_, item), Value::Aggregate(items)) => {
                types.size(item).map(|stride| (0..items.len() as i64).map(|at| at.saturating_mul(stride)).collect())
            }
            _ => None,
        };
        match (value, offsets) {
            (Value::Integer(0), _) => {}
            (Value::Bytes(bytes), _) => {
                let byte = |(at, byte): (i64, &u8)| Initial {
                    offset: at,
                    size: 1,
                    value: Operand::Constant((*byte as i8).into()),
                };
                parts.extend((offset..).zip(bytes).filter(|entry| *entry.1 != 0).map(byte));
            }
            (Value::Aggregate(items), Some(offsets)) => {
                for (item, at) in items.iter().zip(offsets).take_while(|entry| entry.1 < size) {
                    self.flatten(&item.kind, &item.value, offset + at, parts);
                }
            }
            _ => {
                let value = self.constant(kind, value).unwrap_or_else(|| self.expose(value));
                parts.push(Initial { offset, size, value });
            }
        }
    }

    /// Gives up on a constant. The objects that it mentions may turn up anywhere.
    pub fn expose(&mut self, value: &Value<'a>) -> Operand {
        let parts: Vec<&Typed> = match value {
            Value::Aggregate(items) => items.iter().collect(),
            Value::Computed(computation) => computation.operands(),
            _ => Vec::new(),
        };
        parts.into_iter().for_each(|part| _ = self.expose(&part.value));
        let names = match value {
            Value::Global(name) => std::slice::from_ref(name),
            Value::Other(names) => names,
            _ => &[],
        };
        for symbol in names.iter().filter_map(|name| self.module.symbol_of(&Value::Global(name))) {
            let object = self.global(symbol);
            self.program.objects[object].has_escaped = true;
        }
        Operand::Unknown
    }

    /// A number or an address.
    pub fn constant(&mut self, kind: &Type<'a>, value: &Value<'a>) -> Option<Operand> {
        let types = &self.module.types;
        let bits = Some(types.bits(kind)).filter(|bits| *bits > 0)?;
        match value {
            Value::Integer(number) => Some(Operand::Constant(truncated(*number, bits, View::Signed))),
            Value::Global(_) if bits == types.pointer_bits => {
                // The address of a symbol that no file has to define may be null, so it is not followed.
                let is_there = |symbol: &usize| self.module.symbols[*symbol].linkage != Linkage::Optional;
                self.module.symbol_of(value).filter(is_there).map(|it| Operand::Address(self.global(it), 0))
            }
            Value::Computed(computation) => match &**computation {
                Computation::Cast { operator: "bitcast" | "ptrtoint" | "inttoptr", operand, .. }
                    if types.bits(&operand.kind) == bits =>
                {
                    self.constant(&operand.kind, &operand.value)
                }
                Computation::Element { of, operands, .. } => {
                    let operands: Vec<_> =
                        operands.iter().map(|it| self.constant(&it.kind, &it.value)).collect::<Option<_>>()?;
                    let steps = steps(types, of, &operands).filter(|steps| steps.scaled.is_empty())?;
                    moved(operands[0], steps.constant)
                }
                _ => None,
            },
            _ => None,
        }
    }
}
