//! `ctype.h`: its functions, and the tables that its macros read.

use super::Modelled;
use crate::compiled::exact::Run;
use crate::compiled::exact::code::Scalar;
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::memory::{Contents, Fill, Storage};
use crate::compiled::exact::operation::Operator;
use crate::compiled::exact::value::Value;

/// The tables are for the values of `signed char` and of `unsigned char`.
const FIRST_INDEX: i32 = -128;
const ENTRIES: i32 = 384;

/// The bit of a class in an entry, and the test for it.
type Class = (&'static str, u16, fn(&u8) -> bool);

const CLASSES: [Class; 12] = [
    ("isblank", 0x1, |byte| matches!(byte, b' ' | b'\t')),
    ("iscntrl", 0x2, u8::is_ascii_control),
    ("ispunct", 0x4, u8::is_ascii_punctuation),
    ("isalnum", 0x8, u8::is_ascii_alphanumeric),
    ("isupper", 0x100, u8::is_ascii_uppercase),
    ("islower", 0x200, u8::is_ascii_lowercase),
    ("isalpha", 0x400, u8::is_ascii_alphabetic),
    ("isdigit", 0x800, u8::is_ascii_digit),
    ("isxdigit", 0x1000, u8::is_ascii_hexdigit),
    ("isspace", 0x2000, |byte| matches!(byte, b' ' | 9..=13)),
    ("isprint", 0x4000, |byte| (b' '..=b'~').contains(byte)),
    ("isgraph", 0x8000, u8::is_ascii_graphic),
];

fn classes_of(index: i32) -> i32 {
    let has = |class: &&Class| u8::try_from(index).is_ok_and(|byte| class.2(&byte));
    CLASSES.iter().filter(has).map(|class| i32::from(class.1)).sum()
}

/// `EOF` stays, and the other negative indices stand for the bytes that they are.
fn in_case(index: i32, change: fn(&u8) -> u8) -> i32 {
    if index == -1 { index } else { change(&(index as u8)).into() }
}

impl Machine<'_, '_> {
    pub(super) fn character_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        Ok(Some(match (name, arguments) {
            ("__ctype_b_loc", []) => self.table("classes", 2, classes_of)?,
            ("__ctype_tolower_loc", []) => self.table("lower", 4, |it| in_case(it, u8::to_ascii_lowercase))?,
            ("__ctype_toupper_loc", []) => self.table("upper", 4, |it| in_case(it, u8::to_ascii_uppercase))?,
            ("mbrtowc", &[wide, text, size, state]) if self.is_zero(state, 0)? => self.decode(wide, text, size)?,
            ("tolower" | "toupper", &[character]) => self.in_case(character, name == "toupper")?,
            (_, &[character]) => match CLASSES.iter().find(|class| class.0 == name) {
                Some(class) => self.class_bit(character, class.1)?,
                None => return Ok(None),
            },
            _ => return Ok(None),
        }))
    }

    /// Only ASCII.
    fn decode(&mut self, wide: Value, text: Value, size: Value) -> Run<Value> {
        self.demand(Operator::BELOW, Value::ZERO, size, "a character without bytes")?;
        let byte = self.byte_at(text, 0)?;
        self.demand(Operator::BELOW, byte, Value::number(0x80), "a character that depends on the library's version")?;
        if !self.is_zero(wide, 1)? {
            self.store(wide, Scalar::INT, byte)?;
        }
        Ok(Value::number((!self.is_zero(byte, 2)?).into()))
    }

    /// The address of a pointer to the entry for 0.
    fn table(&mut self, name: &'static str, size: u8, entry: fn(i32) -> i32) -> Run<Value> {
        if let Some(&known) = self.library.variables.get(name) {
            return Ok(known);
        }
        let mut entries = Contents::new(ENTRIES as u32 * u32::from(size), Fill::Zero, Storage::Constant);
        for position in 0..ENTRIES {
            entries.write(position as u32 * u32::from(size), size, Value::int(entry(FIRST_INDEX + position)));
        }
        let start = self.add_constant(entries);
        let mut pointer = Contents::new(8, Fill::Zero, Storage::Constant);
        pointer.write(0, 8, self.moved(start, -i64::from(FIRST_INDEX) * i64::from(size))?);
        let address = self.add_constant(pointer);
        self.library.variables.insert(name, address);
        Ok(address)
    }

    fn entry_for(&mut self, table: Value, character: Value, scalar: Scalar) -> Run<Value> {
        let start = self.load(table, Scalar::Pointer)?;
        let index = self.compute(Operator::ExtendSign(64).on(32), character, Value::ZERO)?;
        let distance = self.compute(Operator::Multiply.on(64), index, Value::number(scalar.size().into()))?;
        let address = self.compute(Operator::Add.on(64), start, distance)?;
        self.load(address, scalar)
    }

    fn class_bit(&mut self, character: Value, bit: u16) -> Run<Value> {
        let table = self.table("classes", 2, classes_of)?;
        let classes = self.entry_for(table, character, Scalar::Integer(16))?;
        self.compute(Operator::And.on(32), classes, Value::number(bit.into()))
    }

    pub(super) fn is_of_class(&mut self, byte: Value, name: &str, part: u32) -> Run<bool> {
        let bit = CLASSES.iter().find(|class| class.0 == name).map_or(0, |class| class.1);
        let found = self.class_bit(byte, bit)?;
        Ok(!self.is_zero(found, part)?)
    }

    pub(super) fn in_case(&mut self, character: Value, is_upper: bool) -> Run<Value> {
        let name = if is_upper { "__ctype_toupper_loc" } else { "__ctype_tolower_loc" };
        let table = self.character_function(name, &[])?.unwrap_or(Value::UNKNOWN);
        self.entry_for(table, character, Scalar::INT)
    }
}
