//! The field that an address names, and the fields that a write of bytes may go to.

use super::{MAX_STEPS, Origin, Pointers, base_of};
use crate::compiled::program::fields::{Field, VIRTUAL_TABLE, Written, without_number};
use crate::compiled::text::instructions::{Call, Operation};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Typed, Value};
use rustc_hash::FxHashMap;

/// Structures within structures are followed this deep. A damaged file can make them circular.
const MAX_NESTING: usize = 12;

/// An address that names a field, such as `&p->next` or `&p->kids[i]`.
pub struct Member<'f, 'a> {
    pub field: Field,
    /// The pointer that it is computed from.
    pub node: &'f Typed<'a>,
    /// The type of the member, or of its elements if it is an array.
    kind: &'f Type<'a>,
}

/// What a write of bytes may change.
#[derive(Default)]
pub struct Overwritten {
    pub written: Vec<Written>,
    /// The parameter whose object it goes to. The callers know more of that.
    pub parameter: Option<usize>,
}

fn is_union(kind: &Type) -> bool {
    matches!(kind, Type::Named(name) if name.starts_with("union."))
}

impl Member<'_, '_> {
    pub fn may_hold_pointer(&self) -> bool {
        *self.kind == Type::Pointer || is_union(self.kind)
    }
}

impl<'f, 'a> Pointers<'f, 'a> {
    pub fn member(self, address: &'f Value<'a>) -> Option<Member<'f, 'a>> {
        let mut found: Option<Member> = None;
        let mut value = address;
        for _ in 0..MAX_STEPS {
            let Some(computation) = self.computation(value) else { break };
            let Some(base) = base_of(computation) else { break };
            if let Computation::Element { of, operands, .. } = computation {
                let named = self.member_in(of, operands);
                if found.is_none() || named.as_ref().is_some_and(|outer| is_union(outer.kind)) {
                    found = named;
                }
                // An index on a pointer leads to another structure, unless that is an element of a member.
                if !matches!(operands.get(1), Some(Typed { value: Value::Integer(0), .. })) && !self.is_array(base) {
                    return self.element_behind(base, of, found);
                }
            }
            if let Some(member) = &mut found {
                member.node = base;
            }
            value = &base.value;
        }
        found
    }

    /// The innermost member that the indices of one `getelementptr` name, or else the outermost union.
    fn member_in(self, mut kind: &'f Type<'a>, operands: &'f [Typed<'a>]) -> Option<Member<'f, 'a>> {
        let types = &self.module.types;
        let mut found = None;
        for index in operands.iter().skip(2) {
            match (types.resolved(kind), &index.value) {
                (Type::Array(_, item), _) => kind = item,
                (Type::Structure { fields, packed }, &Value::Integer(number)) => {
                    let number = usize::try_from(number).ok()?;
                    let inner = fields.get(number)?;
                    if let Type::Named(owner) = kind {
                        let field = Field::new(owner, *types.offsets(fields, *packed)?.get(number)?);
                        found = Some(Member { field, node: &operands[0], kind: inner.without_arrays() });
                    }
                    kind = inner;
                }
                _ => return None,
            }
            if found.as_ref().is_some_and(|member: &Member| is_union(member.kind)) {
                break;
            }
        }
        found
    }

    /// Whether a pointer is to the first element of an array, which has just decayed to it.
    fn is_array(self, pointer: &'f Typed<'a>) -> bool {
        matches!(self.computation(&pointer.value), Some(Computation::Element { of: Type::Array(..), .. }))
    }

    /// For `p->kids[i]` and `p->kids[i].next`, where `kids` is a pointer. `within` is what is named in the element.
    fn element_behind(
        self,
        array: &'f Typed<'a>,
        item: &'f Type<'a>,
        within: Option<Member<'f, 'a>>,
    ) -> Option<Member<'f, 'a>> {
        let holder = self.loaded_from(&array.value).filter(|address| self.scalar_at(address).is_none());
        // It looks only at the last step, so that this does not go on without end.
        let holder = holder.and_then(|address| match self.computation(self.without_casts(address))? {
            Computation::Element { of, operands, .. } => self.member_in(of, operands),
            _ => None,
        });
        match (holder, within) {
            (Some(_), Some(member)) => Some(Member { node: array, ..member }),
            (Some(holder), None) => {
                Some(Member { field: Field { is_elements: true, ..holder.field }, node: array, kind: item })
            }
            (None, within) => within,
        }
    }

    /// Like [`member`](Self::member), but also for the place of a virtual function, which clang calls `vfn`.
    pub fn field(self, address: &'f Value<'a>) -> Option<Field> {
        if let Value::Local(name) = address
            && name.trim_end_matches(|last: char| last.is_ascii_digit()) == "vfn"
            && let Some(Computation::Element { operands, .. }) = self.computation(address)
            && let [_, Typed { value: Value::Integer(index), .. }] = operands[..]
        {
            return Some(Field::new(VIRTUAL_TABLE, i64::try_from(index).ok()?));
        }
        self.member(address).filter(Member::may_hold_pointer).map(|member| member.field)
    }

    /// The name under which the uses of a pointer are noted: that of its variable, if it was loaded from one.
    fn holder(self, pointer: &'f Value<'a>) -> Option<&'a str> {
        let scalar = self.loaded_from(pointer).and_then(|address| self.scalar_at(address));
        match self.without_casts(pointer) {
            Value::Local(name) => scalar.or(Some(name)),
            _ => None,
        }
    }

    /// The pairs of fields that the function points at each other, as in `a->next = b; b->prev = a;`.
    pub fn opposite_fields(self) -> Vec<[Field; 2]> {
        let mut stores = Vec::new();
        for instruction in self.function.instructions() {
            if let Operation::Store { value, address } = &instruction.operation
                && value.kind == Type::Pointer
                && let Some(member) = self.member(&address.value)
                && let Some(ends) = self.holder(&member.node.value).zip(self.holder(&value.value))
            {
                stores.push((ends, member.field));
            }
        }
        let mut pairs = Vec::new();
        for ((node, value), field) in &stores {
            let back = stores.iter().filter(|(ends, other)| *ends == (*value, *node) && field < other);
            pairs.extend(back.map(|(_, other)| [field.clone(), other.clone()]));
        }
        pairs
    }

    /// For each holder, the structures that it or a copy of it is used or declared as a pointer to. One that is declared
    /// has the source's name.
    pub(super) fn uses_as_structures(self) -> FxHashMap<&'a str, Vec<&'a str>> {
        let mut uses: FxHashMap<&str, Vec<&str>> = FxHashMap::default();
        let mut copies = Vec::new();
        for instruction in self.function.instructions() {
            let (holder, kind) = match &instruction.operation {
                Operation::Compute(Computation::Element { of, operands, .. }) => (self.holder(&operands[0].value), of),
                Operation::Alloca { of, .. } => (instruction.result, of),
                &Operation::Declare { address, variable } => {
                    if let Some(structure) = self.module.debug.structure_behind(variable) {
                        add_new(uses.entry(address).or_default(), &structure);
                    }
                    continue;
                }
                Operation::Store { value, address } if value.kind == Type::Pointer => {
                    copies.extend(self.scalar_at(&address.value).zip(self.holder(&value.value)));
                    continue;
                }
                _ => continue,
            };
            if let (Some(holder), Type::Named(structure)) = (holder, kind.without_arrays()) {
                add_new(uses.entry(holder).or_default(), structure);
            }
        }
        while share_uses(&mut uses, &copies) {}
        uses
    }

    pub(super) fn distant_structures(self) -> FxHashMap<&'a str, &'a str> {
        let declared = |operation: &Operation<'a>| match *operation {
            Operation::Declare { address, variable } => {
                Some((address, self.module.debug.structure_twice_behind(variable)?))
            }
            _ => None,
        };
        self.function.instructions().filter_map(|instruction| declared(&instruction.operation)).collect()
    }

    /// For the store of a pointer, as in `*at = p`: the structures that either side says it points to.
    pub fn stored_structures(self, value: &'f Typed<'a>, address: &'f Typed<'a>) -> Vec<Written> {
        let mut written = self.structures_at(&value.value);
        let holder = self.holder(self.root(&address.value));
        if let Some(name) = holder.and_then(|holder| self.definitions.distant_structures.get(holder)) {
            self.add_named_structure(name, &mut written);
        }
        written
    }

    /// The name is LLVM's, or else the source's.
    fn add_named_structure(self, name: &str, written: &mut Vec<Written>) {
        let full_name = if name.contains('.') { name.to_string() } else { format!("struct.{name}") };
        match self.module.types.named.get_key_value(full_name.as_str()) {
            Some((known, _)) => self.add_structures(&Type::Named(known), MAX_NESTING, written),
            None => _ = add_new(written, &Written::Whole(without_number(&full_name).into())),
        }
    }

    /// The structures that a pointer is known to lead to, with those inside them.
    fn structures_at(self, pointer: &'f Value<'a>) -> Vec<Written> {
        let root = self.root(pointer);
        let mut written = Vec::new();
        for name in self.holder(root).and_then(|holder| self.definitions.structures.get(holder)).into_iter().flatten() {
            self.add_named_structure(name, &mut written);
        }
        if let Some(kind) = self.module.symbol_of(root).and_then(|symbol| self.module.symbols[symbol].variable_type()) {
            self.add_structures(kind, MAX_NESTING, &mut written);
        }
        written
    }

    fn add_structures(self, kind: &Type<'a>, nesting: usize, written: &mut Vec<Written>) {
        let kind = kind.without_arrays();
        if let Type::Named(name) = kind
            && !add_new(written, &Written::Whole(without_number(name).into()))
        {
            return;
        }
        if let (Type::Structure { fields, .. }, 1..) = (self.module.types.resolved(kind), nesting) {
            fields.iter().for_each(|field| self.add_structures(field, nesting - 1, written));
        }
    }

    /// For a write through a pointer that is not that of a pointer to a field: a copy, a byte, or a whole number.
    pub fn overwritten(self, pointer: &'f Typed<'a>) -> Overwritten {
        let mut written = Vec::new();
        if let Some(member) = self.member(&pointer.value) {
            self.add_structures(member.kind, MAX_NESTING, &mut written);
            // A copy that starts at a member may go on to the later ones, unless that is an array of numbers.
            if member.field.is_elements {
                written.push(Written::Behind(member.field));
            } else if member.may_hold_pointer() {
                written.push(Written::Whole(member.field.owner.clone()));
                written.push(Written::Field(member.field));
            }
            return Overwritten { written, parameter: None };
        }
        written = self.structures_at(&pointer.value);
        let holder = self.loaded_from(self.root(&pointer.value)).and_then(|address| self.field(address));
        written.extend(holder.map(Written::Behind));
        let parameter = if let Origin::Parameter(position, _) = self.origin(pointer) { Some(position) } else { None };
        Overwritten { written, parameter }
    }

    /// The same for the argument of a call. The source of a copy tells of its target too.
    pub fn overwritten_by_call(self, call: &'f Call<'a>, position: usize, is_copy: bool) -> Overwritten {
        let mut overwritten = self.overwritten(&call.arguments[position].0);
        if let Some((source, _)) = call.arguments.get(1).filter(|_| is_copy && position == 0) {
            let copied = self.overwritten(source).written.into_iter();
            overwritten.written.extend(copied.filter(|written| matches!(written, Written::Whole(_))));
        }
        overwritten
    }

    /// What a store changes besides the field or the pointer that its address names, if it stores a pointer or what may be
    /// a part of one.
    pub fn overwritten_by_store(self, value: &'f Typed<'a>, address: &'f Typed<'a>) -> Overwritten {
        if self.scalar_at(&address.value).is_some() || matches!(value.value, Value::Integer(_) | Value::Float(_)) {
            return Overwritten::default();
        }
        let member = self.member(&address.value);
        match (&value.kind, member) {
            (Type::Pointer, Some(member)) if member.may_hold_pointer() => {
                let is_typed = self.module.has_typed_accesses || member.field.is_elements;
                let written = Vec::from_iter((!is_typed).then_some(Written::AtOffset(member.field.offset)));
                Overwritten { written, parameter: None }
            }
            (_, Some(member)) if is_union(member.kind) => {
                Overwritten { written: vec![Written::Field(member.field)], parameter: None }
            }
            (Type::Pointer, None) => {
                let mut overwritten = self.overwritten(address);
                overwritten.written.push(Written::Element);
                overwritten
            }
            _ => self.overwritten(address),
        }
    }
}

/// Says whether it was new.
fn add_new<T: PartialEq + Clone>(list: &mut Vec<T>, item: &T) -> bool {
    let is_new = !list.contains(item);
    if is_new {
        list.push(item.clone());
    }
    is_new
}

/// Gives both sides of each copy the uses of the other. Says whether that was news.
fn share_uses<'a>(uses: &mut FxHashMap<&'a str, Vec<&'a str>>, copies: &[(&'a str, &'a str)]) -> bool {
    let mut has_news = false;
    for (from, to) in copies.iter().flat_map(|&(one, other)| [(one, other), (other, one)]) {
        for structure in uses.get(from).cloned().unwrap_or_default() {
            has_news |= add_new(uses.entry(to).or_default(), &structure);
        }
    }
    has_news
}
