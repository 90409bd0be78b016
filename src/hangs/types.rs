//! What the debug information says of the types of parameters and inputs.

use super::scenario::Scenario;
use rankcert_readers::compiled::exact::code::{Code, Scalar};
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::exact::inputs::{ARGUMENTS, Place};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::operation::{Sign, float_of};
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::text::debug::Debug;

/// Bounds the walks along types, which a damaged file can make circular.
const MAX_ALIASES: usize = 32;
const QUALIFIERS: [&str; 4] = ["const_type", "volatile_type", "restrict_type", "atomic_type"];

/// A type of the source.
#[derive(Clone, Copy)]
pub struct Declared<'d> {
    pub debug: &'d Debug<'d>,
    pub file: usize,
    pub node: usize,
}

impl<'d> Declared<'d> {
    /// That of a variable, by its node.
    pub fn of_variable(debug: &'d Debug<'d>, file: usize, variable: usize) -> Option<Self> {
        Some(Self { debug, file, node: debug.link(variable, "type")? })
    }

    pub fn of_global(image: &'d Image, id: SymbolId) -> Option<Self> {
        let module = image.module(id.file)?;
        Self::of_variable(&module.debug, id.file, module.debug.link(module.symbols[id.symbol].described?, "var")?)
    }

    fn field(self, name: &str) -> Option<&'d str> {
        self.debug.field(self.node, name)
    }

    fn tag(self) -> &'d str {
        self.field("tag").unwrap_or_default().trim_start_matches("DW_TAG_")
    }

    fn base(self) -> Option<Self> {
        Some(Self { node: self.debug.link(self.node, "baseType")?, ..self })
    }

    /// Itself, and what its `typedef`s and qualifiers stand for.
    fn aliases(self) -> impl Iterator<Item = Self> {
        let is_alias = |it: &Self| it.tag() == "typedef" || QUALIFIERS.contains(&it.tag());
        std::iter::successors(Some(self), move |it| is_alias(it).then(|| it.base()).flatten()).take(MAX_ALIASES)
    }

    fn bare(self) -> Self {
        self.aliases().last().unwrap_or(self)
    }

    pub fn is_pointer(self) -> bool {
        ["pointer_type", "reference_type", "rvalue_reference_type"].contains(&self.bare().tag())
    }

    pub fn pointee(self) -> Option<Self> {
        self.bare().base().filter(|_| self.is_pointer())
    }

    /// A parameter of this type is the address of a copy.
    pub fn is_passed_in_memory(self) -> bool {
        /// No smaller structure is, on x86-64 and on AArch64.
        const REGISTER_BYTES: u32 = 16;
        self.is_structure() && self.size() > REGISTER_BYTES
    }

    pub fn is_structure(self) -> bool {
        ["structure_type", "union_type", "class_type"].contains(&self.bare().tag())
    }

    pub fn has_virtual_functions(self) -> bool {
        self.bare().field("vtableHolder").is_some()
    }

    /// That of a structure, or else of its `typedef`.
    pub fn structure_name(self) -> Option<&'d str> {
        let name = self.aliases().filter_map(|alias| alias.field("name")).last().filter(|_| self.is_structure())?;
        name.split('<').next()
    }

    /// In bytes. It is 0 if the type is not complete.
    pub fn size(self) -> u32 {
        self.debug.bits(self.node) / 8
    }

    pub fn is_float(self) -> bool {
        self.bare().field("encoding") == Some("DW_ATE_float")
    }

    pub fn is_byte(self) -> bool {
        self.bare().field("encoding").is_some_and(|encoding| encoding.ends_with("_char"))
    }

    /// As C writes it, without qualifiers. Any pointer is `void *`.
    pub fn spelled(self) -> Option<String> {
        let own = self.aliases().find(|alias| !QUALIFIERS.contains(&alias.tag()))?;
        let is_qualified = own.aliases().any(|alias| QUALIFIERS.contains(&alias.tag()));
        Some(match own.tag() {
            _ if self.is_pointer() => "void *".into(),
            "structure_type" => format!("struct {}", own.field("name")?),
            "union_type" => format!("union {}", own.field("name")?),
            "enumeration_type" => format!("enum {}", own.field("name")?),
            "typedef" | "" if !is_qualified => own.field("name")?.into(),
            _ => return None,
        })
    }

    /// The scalar of so many bytes at an offset in an array of these: its item, the way within that, and its type.
    pub fn member(self, offset: i64, size: u8) -> Option<(i64, String, Self)> {
        let stride = Some(i64::from(self.size())).filter(|&stride| stride > 0)?;
        let (path, node) = self.debug.member(self.node, offset.rem_euclid(stride), size.into())?;
        Some((offset.div_euclid(stride), path, Self { node, ..self }))
    }
}

/// A number as C writes it. Without a type, one of 32 bits or more has a sign.
pub fn literal(bits: u64, scalar: Scalar, declared: Option<Declared>) -> String {
    if matches!(scalar, Scalar::Float(_)) || declared.is_some_and(Declared::is_float) {
        let float = float_of(bits, scalar.bits());
        let sign = if float.is_sign_negative() { "-" } else { "" };
        return match float {
            _ if float.is_nan() => "(0.0 / 0.0)".into(),
            _ if float.is_infinite() => format!("({sign}1.0 / 0.0)"),
            _ => format!("{float:?}"),
        };
    }
    let is_signed = declared.and_then(|it| it.debug.is_signed(it.node)).unwrap_or(scalar.bits() >= 32);
    let number = if is_signed && scalar.bits() > 1 { Sign::Signed.read(bits, scalar.bits()) } else { bits.into() };
    match u8::try_from(number) {
        Ok(byte @ b' '..=b'~') if declared.is_some_and(Declared::is_byte) && !b"'\\".contains(&byte) => {
            format!("'{}'", char::from(byte))
        }
        _ if number == i64::MIN.into() => format!("({} - 1)", number + 1),
        _ if number > i64::MAX.into() => format!("{number}u"),
        _ => number.to_string(),
    }
}

/// The types of a function in the source. `void` is `None`.
pub struct Prototype<'d> {
    pub result: Option<Declared<'d>>,
    pub parameters: Vec<Declared<'d>>,
    names: Vec<(usize, &'d str)>,
}

impl<'d> Prototype<'d> {
    pub fn of(image: &'d Image, id: SymbolId) -> Option<Self> {
        let module = image.module(id.file)?;
        let (debug, function) = (&module.debug, module.symbols[id.symbol].described?);
        let list = debug.link(debug.link(function, "type")?, "types")?;
        let mut types = debug.items(list).map(|node| Declared { debug, file: id.file, node });
        let result = if debug.text(list)?.contains("{null") { None } else { types.next() };
        let variables = debug.link(function, "retainedNodes").into_iter().flat_map(|list| debug.items(list));
        let named = |node| Some((debug.field(node, "arg")?.parse().ok()?, debug.field(node, "name")?));
        Some(Self { result, parameters: types.collect(), names: variables.filter_map(named).collect() })
    }

    /// The same, if each parameter of the source is one of the code. A small structure is split.
    pub fn of_code(image: &'d Image, code: &Code) -> Option<Self> {
        Self::of(image, code.id).filter(|own| {
            let split = own.parameters.iter().filter(|kind| !kind.is_passed_in_memory());
            let has_structure = split.chain(&own.result).any(|kind| kind.is_structure());
            own.parameters.len() == code.parameters.len() && !has_structure
        })
    }

    pub fn name(&self, position: usize) -> Option<&'d str> {
        self.names.iter().find(|(number, _)| *number == position + 1).map(|&(_, name)| name)
    }
}

/// The name and the type of the parameter or the member at a place, as far as they are known.
pub fn declared_at<'d>(
    place: Place,
    size: u8,
    machine: &Machine<'d, '_>,
    scenario: &Scenario,
) -> Option<(Option<String>, Declared<'d>)> {
    if place.input == ARGUMENTS {
        let (call, position) = scenario.last_use(place)?;
        let prototype = Prototype::of_code(machine.image, &call.code)?;
        return Some((prototype.name(position).map(str::to_owned), prototype.parameters[position]));
    }
    let (_, path, kind) = declared_target(place.input, machine, scenario)?.member(place.offset.into(), size)?;
    Some((path.rsplit_once('.').and_then(|(_, last)| last.split('[').next()).map(str::to_owned), kind))
}

/// What the pointer that an input was made for points to.
pub fn declared_target<'d>(input: u32, machine: &Machine<'d, '_>, scenario: &Scenario) -> Option<Declared<'d>> {
    let (_, declared) = declared_at(machine.inputs.origin(input)?, 8, machine, scenario)?;
    if declared.is_passed_in_memory() { Some(declared) } else { declared.pointee() }
}
