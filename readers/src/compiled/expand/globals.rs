//! Functions and global variables as objects, with their initial values.

use super::expander::Expander;
use crate::compiled::code_base::surroundings::Global;
use crate::compiled::program::{Choice, Declaration, Holder, Initial, Object, ObjectId, Operand, Storage};
use crate::compiled::reach::is_only_read;
use crate::compiled::text::types::{MAX_SIZE, Type};
use crate::compiled::text::values::Value;
use crate::compiled::text::{Definition, Linkage};

/// A scan reads the initial value of a static variable up to this size, for a NO. Larger ones are tables.
const MAX_INITIAL_SIZE: i64 = 256;

impl<'a> Expander<'_, 'a> {
    /// The object of a symbol, which is made when it is first asked for.
    pub fn global(&mut self, number: usize) -> ObjectId {
        if let Some(&known) = self.objects.get(&number) {
            return known;
        }
        let module = self.module;
        let symbol = &module.symbols[number];
        let described = match &symbol.definition {
            Definition::Variable { kind, initial, constant, .. } => {
                self.variable(number, kind, initial.is_some(), *constant)
            }
            _ => Object {
                has_escaped: symbol.has_hidden_uses,
                may_overlap: !symbol.has_body(),
                ..Object::new(Storage::Function, Some(1))
            },
        };
        let object = self.add_object(described);
        if let Some(node) = symbol.described.and_then(|node| module.debug.link(node, "var")) {
            self.program.declarations.push(Declaration { node, instance: None, holder: Holder::Object(object) });
        }
        self.objects.insert(number, object);
        object
    }

    fn variable(&mut self, number: usize, kind: &Type<'a>, has_initial: bool, is_declared_constant: bool) -> Object {
        let symbol = &self.module.symbols[number];
        // What the code base shows about it, in a scan.
        let known = self.focus().and_then(|focus| focus.surroundings.globals.get(&number));
        let is_defined_here = has_initial && symbol.linkage != Linkage::Replaceable;
        let storage = if !is_defined_here {
            Storage::External
        } else if is_declared_constant || self.is_never_written(number, known) {
            Storage::Constant
        } else {
            Storage::Global
        };
        let size = self.module.types.size(kind).filter(|&size| is_defined_here || size > 0);
        let mut object = Object::new(storage, size);
        object.is_exposed = self.reach.exposed.contains(&number);
        object.may_overlap = known.map_or(!is_defined_here || symbol.is_reached_unseen(), |known| known.may_overlap);
        object.has_escaped = object.may_overlap;
        object.may_be_larger = object.may_overlap || (!is_defined_here && !matches!(kind, Type::Array(..)));
        object.choice = match known.map_or(Choice::Any, |known| known.choice) {
            _ if is_declared_constant => Choice::None,
            Choice::Initial if size.is_none_or(|size| size > MAX_INITIAL_SIZE) => Choice::None,
            choice => choice,
        };
        object.identity = known.map(|known| known.identity);
        object.is_private = known.is_some_and(|known| known.is_private);
        // A scan starts with any values, so it needs few of the initial ones.
        if known.is_none() || storage == Storage::Constant || object.choice == Choice::Initial {
            self.uninitialised.push(number);
        }
        object
    }

    /// From `main`, the pass `memory` finds that out.
    fn is_never_written(&self, symbol: usize, known: Option<&Global>) -> bool {
        match known {
            Some(known) => known.is_only_read,
            None => !self.program.is_whole && is_only_read(self.module, symbol),
        }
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

    /// Adds the scalars of a value that lies at an offset, but for those that are zero.
    fn flatten(&mut self, kind: &Type<'a>, value: &Value<'a>, offset: i64, parts: &mut Vec<Initial>) {
        let size = self.module.types.stored_size(kind).unwrap_or(MAX_SIZE);
        if let Value::Aggregate(items) = value
            && let Some(offsets) = self.offsets_of_items(kind, items.len())
        {
            for (item, start) in items.iter().zip(offsets).take_while(|&(_, start)| start < size) {
                self.flatten(&item.kind, &item.value, offset + start, parts);
            }
            return;
        }
        match value {
            Value::Integer(0) => {}
            Value::Bytes(bytes) => {
                for (offset, &byte) in (offset..).zip(bytes).filter(|&(_, &byte)| byte != 0) {
                    parts.push(Initial { offset, size: 1, value: Operand::Constant((byte as i8).into()) });
                }
            }
            _ => {
                let constant = self.constant(kind, value);
                if constant.is_none() {
                    self.expose(value);
                }
                parts.push(Initial { offset, size, value: constant.unwrap_or(Operand::Unknown) });
            }
        }
    }

    /// Of a structure, or of an array with `count` items.
    fn offsets_of_items(&self, kind: &Type<'a>, count: usize) -> Option<Vec<i64>> {
        let types = &self.module.types;
        match types.resolved(kind) {
            Type::Structure { fields, packed } => types.offsets(fields, *packed),
            Type::Array(_, item) => {
                let stride = types.size(item)?;
                Some((0..count as i64).map(|index| index.saturating_mul(stride)).collect())
            }
            _ => None,
        }
    }

    /// The text of a string that never changes.
    pub fn text_at(&mut self, address: Operand) -> Option<String> {
        let Operand::Address(object, 0) = address else { return None };
        self.initialise_globals();
        let object = &self.program.objects[object];
        if object.storage != Storage::Constant {
            return None;
        }
        let mut text = String::new();
        // The first gap is the zero that ends it.
        for (part, _) in object.initial.iter().zip(0..).take_while(|(part, offset)| part.offset == *offset) {
            let byte = part.value.small().filter(|_| part.size == 1)?;
            text.push(char::from(byte as u8));
        }
        Some(text)
    }
}
