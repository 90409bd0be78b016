//! The inputs of a run as declarations of C.

use super::helpers::{Helper, quoted};
use crate::hangs::grade::{in_order, target_of};
use crate::hangs::scenario::Scenario;
use crate::hangs::types::{Declared, declared_at, literal};
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::{
    Channel, DESCRIPTORS, INPUT_FUNCTIONS, Leaf, Role, STREAM_BYTES, STREAM_IS_FULL, STREAM_LENGTH,
};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::operation::Sign;
use rankcert_readers::compiled::exact::value::Object;
use std::collections::{BTreeMap, BTreeSet};

/// How a declared input is pointed to.
pub struct Pointer {
    pub text: String,
    pub is_to_bytes: bool,
}

pub struct Objects<'o, 'a> {
    pub(super) machine: &'o Machine<'o, 'a>,
    pub(super) scenario: &'o Scenario,
    /// The file whose types and names can be used, if it is C.
    pub(super) typed_file: Option<usize>,
    pub(super) pointers: BTreeMap<u32, Pointer>,
    names: BTreeSet<String>,
    /// The definitions before `main`.
    pub functions: Vec<String>,
    /// The statements within it.
    pub lines: Vec<String>,
    pub helpers: BTreeSet<Helper>,
    /// The bytes of the longest stream, or else of the longest buffer.
    pub input: Option<(bool, Vec<u8>)>,
    /// For people: what each input function gives, and what each descriptor holds.
    pub supplied: Vec<String>,
}

pub fn type_of(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Pointer => "void *",
        Scalar::Float(32) => "float",
        Scalar::Float(_) => "double",
        Scalar::Integer(..=8) => "unsigned char",
        Scalar::Integer(..=16) => "unsigned short",
        Scalar::Integer(..=32) => "int",
        Scalar::Integer(_) => "long long",
    }
}

/// Such as `int n` or `void *p`.
pub fn declaration(kind: &str, name: &str) -> String {
    if kind.ends_with('*') { format!("{kind}{name}") } else { format!("{kind} {name}") }
}

impl<'o, 'a> Objects<'o, 'a> {
    pub fn of(machine: &'o Machine<'o, 'a>, scenario: &'o Scenario, typed_file: Option<usize>) -> Self {
        let (pointers, names, functions, lines, helpers, input, supplied) = Default::default();
        let mut objects =
            Self { machine, scenario, typed_file, pointers, names, functions, lines, helpers, input, supplied };
        for (&input, own) in &machine.taken.uses {
            match (machine.inputs.origin(input), &own.role) {
                (Some(origin), Some(role)) if origin.input == DESCRIPTORS => {
                    objects.add_descriptor(input, origin.offset, role)
                }
                (Some(origin), Some(Role::Callback(signature))) if origin.input == INPUT_FUNCTIONS => {
                    objects.add_input_function(input, origin.offset, signature);
                }
                _ => {}
            }
        }
        let (inputs, _) = in_order(&machine.taken);
        let mut late = Vec::new();
        for input in inputs {
            late.extend(objects.leaves(input).filter(|leaf| !objects.is_ready(leaf)));
            objects.add(input);
        }
        late.into_iter().for_each(|leaf| objects.put(leaf));
        objects
    }

    /// One that hides no function, variable or type of the included file.
    pub fn new_name(&mut self, wanted: &str) -> String {
        let module = self.typed_file.and_then(|file| self.machine.image.module(file));
        let is_taken = |name: &String| {
            let is_type = |text: &&str| text.contains("DW_TAG_typedef") && text.contains(&format!("name: \"{name}\""));
            ["this", "main"].contains(&name.as_str())
                || self.names.contains(name)
                || module.is_some_and(|module| module.find(name).is_some() || module.debug.nodes.values().any(is_type))
        };
        let plain = wanted.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
        let numbered = (1..).map(|number| format!("{plain}{number}"));
        let name = std::iter::once(plain.clone()).chain(numbered).find(|name| !is_taken(name)).unwrap_or_default();
        self.names.insert(name.clone());
        name
    }

    pub(super) fn leaves(&self, input: u32) -> impl Iterator<Item = &'o Leaf> + use<'o, 'a> {
        let taken = &self.machine.taken;
        taken.uses.get(&input).into_iter().flat_map(|own| own.leaves.values()).map(|&leaf| &taken.leaves[leaf])
    }

    /// A pointer that closes a circle is set after all objects are declared.
    fn is_ready(&self, leaf: &Leaf) -> bool {
        target_of(leaf).is_none_or(|input| self.pointers.contains_key(&input))
    }

    /// Those that its declaration sets.
    pub(super) fn set_leaves(&self, input: u32) -> Vec<&'o Leaf> {
        self.leaves(input).filter(|leaf| leaf.value.bits != 0 && self.is_ready(leaf)).collect()
    }

    fn number_at(&self, input: u32, offset: u32) -> u64 {
        self.leaves(input).find(|leaf| leaf.place.offset == offset).map_or(0, |leaf| leaf.value.bits)
    }

    /// So many of an input's bytes, from an offset on.
    pub(super) fn bytes(&self, input: u32, first: u32, count: u32) -> Vec<u8> {
        let mut bytes = vec![0; count as usize];
        for leaf in self.leaves(input).filter(|leaf| leaf.place.offset >= first) {
            let own = bytes.iter_mut().skip((leaf.place.offset - first) as usize).take(leaf.scalar.size().into());
            own.zip(leaf.value.bits.to_le_bytes()).for_each(|(byte, value)| *byte = value);
        }
        bytes
    }

    pub(super) fn offer_as_input(&mut self, is_stream: bool, bytes: &[u8]) {
        if self.input.as_ref().is_none_or(|known| (known.0, known.1.len()) < (is_stream, bytes.len())) {
            self.input = Some((is_stream, bytes.into()));
        }
    }

    pub fn value(&self, leaf: &Leaf, declared: Option<Declared>) -> String {
        match (target_of(leaf).and_then(|input| self.pointers.get(&input)), Object::at(leaf.value.bits).1) {
            (None, _) => literal(leaf.value.bits, leaf.scalar, declared),
            (Some(pointer), 0) => pointer.text.clone(),
            (Some(Pointer { text, is_to_bytes: true }), offset) => format!("{text} + {offset}"),
            (Some(Pointer { text, .. }), offset) => format!("(void *)((char *){text} + {offset})"),
        }
    }

    pub(super) fn call(&mut self, helper: Helper, arguments: &str) -> String {
        self.helpers.insert(helper);
        format!("{}({arguments})", helper.name())
    }

    /// If the run has looked at it.
    pub fn clear_environment(&mut self) {
        if self.machine.has_read_environment() {
            let cleared = self.call(Helper::NoEnvironment, "");
            self.lines.push(format!("{cleared};"));
        }
    }

    fn stream_bytes(&self, input: u32) -> Vec<u8> {
        self.bytes(input, STREAM_BYTES, self.number_at(input, STREAM_LENGTH) as u32)
    }

    /// The arguments that give a stream its bytes.
    fn contents(&mut self, input: u32) -> String {
        let bytes = self.stream_bytes(input);
        self.offer_as_input(true, &bytes);
        format!("{}, {}", quoted(&bytes), bytes.len())
    }

    fn add_descriptor(&mut self, input: u32, number: u32, role: &Role) {
        let opened = match role {
            Role::Source(channel) => {
                let contents = self.contents(input);
                let name = if number == 0 { "standard input".into() } else { format!("descriptor {number}") };
                self.supplied.push(format!("{name} holds {}", quoted(&self.stream_bytes(input))));
                self.call(if *channel == Channel::Socket { Helper::Socket } else { Helper::File }, &contents)
            }
            Role::Sink(_) if self.number_at(input, STREAM_IS_FULL) != 0 => self.call(Helper::FullSocket, ""),
            // The sanitizers report there.
            Role::Sink(_) if number != 2 => self.call(Helper::Sink, ""),
            _ => return,
        };
        let moved = self.call(Helper::Descriptor, &format!("{number}, {opened}"));
        self.lines.push(format!("{moved};"));
    }

    fn add(&mut self, input: u32) {
        let Self { machine, scenario, .. } = *self;
        let role = machine.taken.uses.get(&input).and_then(|own| own.role.as_ref());
        let own_name = machine.inputs.origin(input).and_then(|origin| declared_at(origin, 8, machine, scenario)?.0);
        let name = self.new_name(own_name.as_deref().unwrap_or("object"));
        let opened = match role {
            Some(Role::Callback(signature)) => {
                let (head, body) = self.function(&name, input, signature, Sign::Signed);
                self.functions.push(format!("{} {head} {body}", Helper::Callback.name()));
                self.helpers.insert(Helper::Callback);
                self.pointers.insert(input, Pointer { text: format!("(void *){name}"), is_to_bytes: false });
                return;
            }
            Some(Role::Path) => {
                let is_its =
                    |stream: &&u32| machine.inputs.origin(**stream).is_some_and(|origin| origin.input == input);
                let contents = machine.taken.uses.keys().find(is_its).map(|&stream| self.contents(stream));
                let file = self.call(Helper::File, &contents.unwrap_or("\"\", 0".into()));
                let path = self.call(Helper::Path, &file);
                self.lines.push(format!("char *{name} = {path};"));
                self.pointers.insert(input, Pointer { text: name, is_to_bytes: true });
                return;
            }
            Some(Role::Source(_)) => {
                let contents = self.contents(input);
                format!("{}, \"r\"", self.call(Helper::File, &contents))
            }
            Some(Role::Sink(_)) => format!("{}, \"w\"", self.call(Helper::Sink, "")),
            _ => return self.add_data(input, name),
        };
        let stream = self.call(Helper::Stream, &opened);
        self.lines.push(format!("void *{name} = {stream};"));
        self.pointers.insert(input, Pointer { text: name, is_to_bytes: false });
    }
}
