//! Globals as objects, and the constants that need no statement.

use super::Expander;
use super::plan::{is_only_read, symbol_of};
use crate::trusted::input::llvm::program::{Declaration, Holder, Initial, ObjectId, Operand, Storage, View, truncated};
use crate::trusted::input::llvm::text::Definition;
use crate::trusted::input::llvm::text::types::{MAX_SIZE, Type, Types};
use crate::trusted::input::llvm::text::values::{Computation, Typed, Value};

/// Where the indices of a `getelementptr` lead.
#[derive(Default)]
pub struct Steps {
    pub constant: i64,
    /// The position among the operands of each index that is no constant, and its scale.
    pub scaled: Vec<(usize, i64)>,
    /// The offset and the size of an array that is a member of a structure, and not its last, which may run on.
    pub member: Option<(i64, i64)>,
}

impl<'a> Expander<'_, 'a> {
    pub fn global(&mut self, symbol: usize) -> ObjectId {
        if let Some(&known) = self.objects.get(&symbol) {
            return known;
        }
        let (module, known) = (self.module, self.focus.and_then(|focus| focus.surroundings.globals.get(&symbol)));
        let object = match &module.symbols[symbol].definition {
            Definition::Variable { kind, initial: None, .. } => {
                self.add_object(Storage::External, module.types.size(kind).filter(|size| *size > 0))
            }
            Definition::Variable { kind, constant, .. } => {
                let is_constant = *constant
                    || known
                        .map_or_else(|| !self.program.is_whole && is_only_read(module, symbol), |it| it.is_only_read);
                // A scan starts with any values, so it needs only those that never change.
                self.uninitialised.extend((is_constant || known.is_none()).then_some(symbol));
                self.add_object(if is_constant { Storage::Constant } else { Storage::Global }, module.types.size(kind))
            }
            _ => self.add_object(Storage::Function, Some(1)),
        };
        let is_function = self.program.objects[object].storage == Storage::Function;
        self.program.objects[object].is_exposed = !is_function && self.plan.exposed.contains(&symbol);
        if let Some(known) = known {
            (self.program.objects[object].identity, self.program.objects[object].is_private) =
                (Some(known.identity), known.is_private);
        }
        let node = module.symbols[symbol].described.and_then(|node| module.debug.link(node, "var"));
        self.program.declarations.extend(node.map(|node| Declaration {
            node,
            instance: None,
            holder: Holder::Object(object),
        }));
        self.objects.insert(symbol, object);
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
            Value::Computed(computation) => match &**computation {
                Computation::Binary { operands, .. } | Computation::Compare { operands, .. } => {
                    operands.iter().collect()
                }
                Computation::Cast { operand, .. } => vec![operand],
                Computation::Select(operands) => operands.iter().collect(),
                Computation::Element { operands, .. } => operands.iter().collect(),
            },
            _ => Vec::new(),
        };
        parts.into_iter().for_each(|part| _ = self.expose(&part.value));
        let names = match value {
            Value::Global(name) => std::slice::from_ref(name),
            Value::Other(names) => names,
            _ => &[],
        };
        for symbol in names.iter().filter_map(|name| symbol_of(self.module, &Value::Global(name))) {
            let object = self.global(symbol);
            self.program.objects[object].is_exposed = true;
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
                symbol_of(self.module, value).map(|it| Operand::Address(self.global(it), 0))
            }
            Value::Computed(computation) => match &**computation {
                Computation::Cast { operator: "bitcast" | "ptrtoint" | "inttoptr", operand, .. }
                    if types.bits(&operand.kind) == bits =>
                {
                    self.constant(&operand.kind, &operand.value)
                }
                Computation::Element { of, operands } => {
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

/// From the operands of a `getelementptr`, the base among them.
pub fn steps<'a>(types: &Types<'a>, of: &Type<'a>, operands: &[Operand]) -> Option<Steps> {
    let (mut steps, mut kind) = (Steps::default(), of);
    for (at, operand) in operands.iter().enumerate().skip(1) {
        let distance = match types.resolved(kind) {
            Type::Structure { fields, packed } if at > 1 => {
                let field = usize::try_from(operand.small()?).ok()?;
                let offset = *types.offsets(fields, *packed)?.get(field)?;
                kind = &fields[field];
                if matches!(kind, Type::Array(2.., _)) && field + 1 < fields.len() && steps.scaled.is_empty() {
                    steps.member = steps.member.or(Some((steps.constant + offset, types.size(kind)?)));
                }
                offset
            }
            outer => {
                if at > 1 {
                    let Type::Array(_, item) = outer else { return None };
                    kind = item;
                }
                let scale = types.size(kind)?;
                steps.scaled.extend(operand.small().is_none().then_some((at, scale)));
                operand.small().unwrap_or(0).checked_mul(scale)?
            }
        };
        steps.constant = steps.constant.checked_add(distance).filter(|sum| sum.unsigned_abs() <= MAX_SIZE as u64)?;
    }
    Some(steps)
}

/// A constant address, some bytes on.
pub fn moved(base: Operand, distance: i64) -> Option<Operand> {
    match base {
        Operand::Address(object, offset) => {
            Some(offset + distance).filter(|it| it.abs() <= MAX_SIZE).map(|it| Operand::Address(object, it))
        }
        Operand::Constant(_) => base.small().map(|number| Operand::Constant((number + distance).into())),
        _ => None,
    }
}
