//! The buffers and the structures among a run's inputs, with the source's types where those can be used.

use super::helpers::{Helper, quoted};
use super::objects::{Objects, Pointer, declaration, type_of};
use crate::hangs::types::{Declared, declared_at, declared_target};
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::Leaf;

impl Objects<'_, '_> {
    pub(super) fn add_data(&mut self, input: u32, name: String) {
        let own = self.machine.taken.uses.get(&input).cloned().unwrap_or_default();
        let declared = declared_target(input, self.machine, self.scenario);
        let read_end = self.leaves(input).map(|leaf| leaf.place.offset + u32::from(leaf.scalar.size())).max();
        let extent = own.extent.max(read_end.unwrap_or(0));
        let is_bytes = declared.is_none_or(|it| it.is_byte() || it.size() == 0)
            && own.structures.is_empty()
            && self.leaves(input).all(|leaf| leaf.scalar != Scalar::Pointer);
        let usable = declared.filter(|it| Some(it.file) == self.typed_file);
        let typed = usable
            .filter(|_| !is_bytes && !self.is_aligned(input))
            .and_then(|declared| self.typed(input, &name, extent, declared));
        let mut pointer = match typed {
            _ if is_bytes => self.add_bytes(input, &name, extent, usable),
            Some((line, text)) => {
                self.lines.push(line);
                Pointer { text, is_to_bytes: false }
            }
            None => return self.add_block(input, name, extent.max(declared.map_or(1, Declared::size))),
        };
        if own.is_freed {
            let copy = self.call(Helper::OnHeap, &format!("&{name}, sizeof {name}"));
            pointer = Pointer { text: self.new_name(&format!("{name}_on_heap")), is_to_bytes: false };
            self.lines.push(format!("void *{} = {copy};", pointer.text));
        }
        self.pointers.insert(input, pointer);
    }

    fn is_aligned(&self, input: u32) -> bool {
        self.machine.taken.uses.get(&input).is_some_and(|own| own.is_aligned)
    }

    /// They end with a zero, so that they are also a string.
    fn add_bytes(&mut self, input: u32, name: &str, extent: u32, declared: Option<Declared>) -> Pointer {
        let bytes = self.bytes(input, 0, extent);
        if self.leaves(input).next().is_some() {
            self.offer_as_input(false, &bytes);
        }
        let kind = declared.filter(|it| it.is_byte()).and_then(Declared::spelled).unwrap_or("unsigned char".into());
        let is_aligned = self.is_aligned(input) || self.leaves(input).any(|leaf| leaf.scalar.size() > 1);
        let alignment = if is_aligned { " __attribute__((aligned(16)))" } else { "" };
        let length = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let size = if length < bytes.len() { bytes.len() } else { length + 1 };
        self.lines.push(format!("{kind} {name}[{size}]{alignment} = {};", quoted(&bytes[..length])));
        Pointer { text: name.into(), is_to_bytes: true }
    }

    /// Its declaration with the source's type and members, and the pointer to it.
    fn typed(&self, input: u32, name: &str, extent: u32, declared: Declared) -> Option<(String, String)> {
        let count = extent.div_ceil(Some(declared.size()).filter(|&size| size > 0)?).max(1);
        let is_array = count > 1 || !declared.is_structure();
        let mut members = Vec::new();
        for leaf in self.set_leaves(input) {
            let (item, path, kind) = declared.member(leaf.place.offset.into(), leaf.scalar.size())?;
            let is_float = matches!(leaf.scalar, Scalar::Float(_));
            if kind.is_pointer() != (leaf.scalar == Scalar::Pointer) || kind.is_float() != is_float {
                return None;
            }
            let index = if is_array { format!("[{item}]") } else { String::new() };
            members.push(format!("{index}{path} = {}", self.value(leaf, Some(kind))));
        }
        let members = if members.is_empty() { "0".into() } else { members.join(", ") };
        let (declarator, pointer) =
            if is_array { (format!("{name}[{count}]"), name.into()) } else { (name.into(), format!("&{name}")) };
        Some((format!("{} = {{{members}}};", declaration(&declared.spelled()?, &declarator)), pointer))
    }

    /// For any type: zeros on the heap, with each value put at its offset.
    fn add_block(&mut self, input: u32, name: String, size: u32) {
        let block = self.call(Helper::Block, &size.max(1).to_string());
        self.lines.push(format!("void *{name} = {block};"));
        let leaves = self.set_leaves(input);
        self.pointers.insert(input, Pointer { text: name, is_to_bytes: false });
        leaves.into_iter().for_each(|leaf| self.put(leaf));
    }

    pub(super) fn put(&mut self, leaf: &Leaf) {
        let (object, value) = (&self.pointers[&leaf.place.input].text, self.value(leaf, None));
        let put =
            self.call(Helper::Put, &format!("{object}, {}, {}, {value}", leaf.place.offset, type_of(leaf.scalar)));
        let member = declared_at(leaf.place, leaf.scalar.size(), self.machine, self.scenario).and_then(|it| it.0);
        self.lines.push(format!("{put};{}", member.map_or(String::new(), |member| format!(" /* {member} */"))));
    }
}
