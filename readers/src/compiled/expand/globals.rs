//! Functions and global variables as objects, with their initial values.

use super::expander::Expander;
use crate::compiled::code_base::surroundings::Global;
use crate::compiled::program::SymbolId;
use crate::compiled::program::aliasing::{ERRNO, ERRNO_SIZE};
use crate::compiled::program::{Choice, Declaration, Holder, Initial, Object, ObjectId, Operand, Storage};
use crate::compiled::reach::is_only_read;
use crate::compiled::text::types::{MAX_SIZE, Type};
use crate::compiled::text::values::Value;
use crate::compiled::text::{Definition, Linkage};

/// A scan reads the initial value of a static variable up to this size, for a NO. Larger ones are tables.
const MAX_INITIAL_SIZE: i64 = 256;

/// What tells the object of a symbol from all others.
#[derive(PartialEq, Eq, Hash)]
pub enum GlobalName<'a> {
    Exported(&'a str),
    Internal(SymbolId),
    Errno,
}

impl<'a> Expander<'_, 'a> {
    /// The object of a symbol, which is made when it is first asked for.
    pub fn global(&mut self, number: usize) -> ObjectId {
        let symbol = &self.module.symbols[number];
        let name =
            if symbol.exported { GlobalName::Exported(symbol.name) } else { GlobalName::Internal(self.id(number)) };
        if let Some(&known) = self.objects.get(&name) {
            return known;
        }
        let object = match self.definition_elsewhere(number) {
            Some(home) => self.within(home.file, |expander| expander.add_global(home.symbol)),
            None => self.add_global(number),
        };
        self.objects.insert(name, object);
        object
    }

    /// What the code base shows about a variable, in a scan.
    fn known_global(&self, symbol: usize) -> Option<Global> {
        self.chosen()?.files.linked.global(self.id(symbol)).copied()
    }

    /// For a scan: the symbol of another file that has a variable's initial value, if that matters.
    fn definition_elsewhere(&self, symbol: usize) -> Option<SymbolId> {
        let files = self.chosen()?.files;
        let known = self.known_global(symbol)?;
        let home = known.home.filter(|home| home.file != self.file)?;
        let matters =
            known.is_only_read || known.choice == Choice::Initial || files.linked.graph.symbol(home).is_constant;
        (matters && files.module(home.file).is_ok()).then_some(home).inspect(|&home| files.note_read(home))
    }

    /// The variable that `__errno_location` gives the address of.
    pub fn errno(&mut self) -> Operand {
        if !self.objects.contains_key(&GlobalName::Errno) {
            let object = Object {
                has_escaped: true,
                choice: Choice::None,
                identity: Some(ERRNO),
                ..Object::new(Storage::External, Some(ERRNO_SIZE))
            };
            let object = self.add_object(object);
            self.objects.insert(GlobalName::Errno, object);
        }
        Operand::Address(self.objects[&GlobalName::Errno], 0)
    }

    fn add_global(&mut self, number: usize) -> ObjectId {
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
        // A scan starts with any values, so it needs few of the initial ones.
        let needs_initial = described.identity.is_none()
            || described.storage == Storage::Constant
            || described.choice == Choice::Initial;
        let object = self.add_object(described);
        if needs_initial {
            self.uninitialised.push((self.id(number), object));
        }
        if let Some(node) = symbol.described.and_then(|node| module.debug.link(node, "var"))
            && self.is_at_home()
        {
            self.program.declarations.push(Declaration { node, instance: None, holder: Holder::Object(object) });
        }
        object
    }

    fn variable(&self, number: usize, kind: &Type<'a>, has_initial: bool, is_declared_constant: bool) -> Object {
        let symbol = &self.module.symbols[number];
        let known = self.known_global(number);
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
            Choice::Initial if !is_defined_here => Choice::None,
            Choice::Initial if size.is_none_or(|size| size > MAX_INITIAL_SIZE) => Choice::None,
            choice => choice,
        };
        object.identity = known.map(|known| known.identity);
        object.is_private = known.is_some_and(|known| known.is_private);

        object
    }

    /// From `main`, the pass `memory` finds that out.
    fn is_never_written(&self, symbol: usize, known: Option<Global>) -> bool {
        match known {
            Some(known) => known.is_only_read,
            None => !self.program.is_whole && is_only_read(self.module, symbol),
        }
    }

    pub fn initialise_globals(&mut self) {
        while let Some((id, object)) = self.uninitialised.pop() {
            self.program.objects[object].initial = self.within(id.file, |expander| expander.initial_parts(id.symbol));
        }
    }

    fn initial_parts(&mut self, symbol: usize) -> Vec<Initial> {
        let mut parts = Vec::new();
        if let Definition::Variable { kind, initial: Some(value), .. } = &self.module.symbols[symbol].definition {
            self.flatten(kind, value, 0, &mut parts);
        }
        parts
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
