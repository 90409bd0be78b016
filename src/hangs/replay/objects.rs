//! The inputs of a run as declarations of C.

use super::helpers::{Helper, quoted};
use crate::hangs::grade::{in_order, target_of};
use crate::hangs::scenario::Scenario;
use crate::hangs::types::{Declared, declared_at, declared_target, literal};
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::{
    CALLBACK_BLOCK_BYTES, Channel, DESCRIPTORS, INPUT_FUNCTIONS, Leaf, Role, STREAM_BYTES, STREAM_IS_FULL,
    STREAM_LENGTH, Signature,
};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::operation::Sign;
use rankcert_readers::compiled::exact::value::Object;
use rankcert_readers::compiled::library::table::{Model, verifiers_function};
use std::collections::{BTreeMap, BTreeSet};

/// How a declared input is pointed to.
struct Pointer {
    text: String,
    is_to_bytes: bool,
}

pub struct Objects<'o, 'a> {
    machine: &'o Machine<'o, 'a>,
    scenario: &'o Scenario,
    /// The file whose types and names can be used, if it is C.
    typed_file: Option<usize>,
    pointers: BTreeMap<u32, Pointer>,
    names: BTreeSet<String>,
    /// The definitions before `main`.
    pub functions: Vec<String>,
    /// The statements within it.
    pub lines: Vec<String>,
    pub helpers: BTreeSet<Helper>,
    /// The bytes of the longest stream, or else of the longest buffer.
    pub input: Option<(bool, Vec<u8>)>,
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
        let (pointers, names, functions, lines, helpers, input) = Default::default();
        let mut objects = Self { machine, scenario, typed_file, pointers, names, functions, lines, helpers, input };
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

    fn leaves(&self, input: u32) -> impl Iterator<Item = &'o Leaf> + use<'o, 'a> {
        let taken = &self.machine.taken;
        taken.uses.get(&input).into_iter().flat_map(|own| own.leaves.values()).map(|&leaf| &taken.leaves[leaf])
    }

    /// A pointer that closes a circle is set after all objects are declared.
    fn is_ready(&self, leaf: &Leaf) -> bool {
        target_of(leaf).is_none_or(|input| self.pointers.contains_key(&input))
    }

    /// Those that its declaration sets.
    fn set_leaves(&self, input: u32) -> Vec<&'o Leaf> {
        self.leaves(input).filter(|leaf| leaf.value.bits != 0 && self.is_ready(leaf)).collect()
    }

    fn number_at(&self, input: u32, offset: u32) -> u64 {
        self.leaves(input).find(|leaf| leaf.place.offset == offset).map_or(0, |leaf| leaf.value.bits)
    }

    /// So many of an input's bytes, from an offset on.
    fn bytes(&self, input: u32, first: u32, count: u32) -> Vec<u8> {
        let mut bytes = vec![0; count as usize];
        for leaf in self.leaves(input).filter(|leaf| leaf.place.offset >= first) {
            let own = bytes.iter_mut().skip((leaf.place.offset - first) as usize).take(leaf.scalar.size().into());
            own.zip(leaf.value.bits.to_le_bytes()).for_each(|(byte, value)| *byte = value);
        }
        bytes
    }

    fn offer_as_input(&mut self, is_stream: bool, bytes: &[u8]) {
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

    fn call(&mut self, helper: Helper, arguments: &str) -> String {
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

    /// The arguments that give a stream its bytes.
    fn contents(&mut self, input: u32) -> String {
        let bytes = self.bytes(input, STREAM_BYTES, self.number_at(input, STREAM_LENGTH) as u32);
        self.offer_as_input(true, &bytes);
        format!("{}, {}", quoted(&bytes), bytes.len())
    }

    fn add_descriptor(&mut self, input: u32, number: u32, role: &Role) {
        let opened = match role {
            Role::Source(channel) => {
                let contents = self.contents(input);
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

    fn add_input_function(&mut self, input: u32, number: u32, signature: &Signature) {
        let Some(id) = self.machine.image.symbol(number) else { return };
        let name = self.new_name("replay_input");
        let symbol = &self.machine.image.graph().symbol(id).name;
        let is_unsigned =
            verifiers_function(symbol, 64).is_some_and(|it| matches!(it.model, Model::Input(Some((_, false)))));
        let (head, body) =
            self.function(&name, input, signature, if is_unsigned { Sign::Unsigned } else { Sign::Signed });
        self.functions.push(format!("{head} __asm__(\"{symbol}\");\n{head} {body}"));
    }

    /// The head and the body of a function that gives an input's results, which have that sign if its type is wider.
    fn function(&mut self, name: &str, input: u32, signature: &Signature, sign: Sign) -> (String, String) {
        let parameters =
            signature.parameters.iter().zip(1..).map(|(&it, number)| declaration(type_of(it), &format!("p{number}")));
        let parameters =
            Some(Vec::from_iter(parameters).join(", ")).filter(|it| !it.is_empty()).unwrap_or("void".into());
        let head = declaration(signature.result.map_or("void", type_of), &format!("{name}({parameters})"));
        let Some(scalar) = signature.result else { return (head, "{}".into()) };
        let kind = if scalar == Scalar::Pointer { Scalar::INT } else { scalar };
        let shown = |leaf: &Leaf| match leaf.scalar {
            Scalar::Integer(bits @ 2..) if bits < kind.bits() => sign.read(leaf.value.bits, bits).to_string(),
            _ => literal(leaf.value.bits, kind, None),
        };
        let mut results = Vec::from_iter(self.leaves(input).map(shown));
        while results.len() > 1 && results[results.len() - 1] == results[results.len() - 2] {
            results.pop();
        }
        let last = results.len().saturating_sub(1);
        let (start, next) = match &results[..] {
            [] => (String::new(), "0".into()),
            [only] => (String::new(), only.clone()),
            _ => (
                format!("static const {} results[] = {{{}}}; static int calls; ", type_of(kind), results.join(", ")),
                format!("results[calls < {last} ? calls++ : {last}]"),
            ),
        };
        if scalar != Scalar::Pointer || next == "0" {
            return (head, format!("{{ {start}return {next}; }}"));
        }
        let block = self.call(Helper::Block, &CALLBACK_BLOCK_BYTES.to_string());
        (head, format!("{{ {start}return {next} ? {block} : 0; }}"))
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

    fn add_data(&mut self, input: u32, name: String) {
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

    fn put(&mut self, leaf: &Leaf) {
        let (object, value) = (&self.pointers[&leaf.place.input].text, self.value(leaf, None));
        let put =
            self.call(Helper::Put, &format!("{object}, {}, {}, {value}", leaf.place.offset, type_of(leaf.scalar)));
        let member = declared_at(leaf.place, leaf.scalar.size(), self.machine, self.scenario).and_then(|it| it.0);
        self.lines.push(format!("{put};{}", member.map_or(String::new(), |member| format!(" /* {member} */"))));
    }
}
