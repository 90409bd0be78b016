//! What a register or some bytes of memory hold.

use super::terms::TermId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sort {
    /// Also null, and the bits of a floating-point number.
    Number,
    Address,
    /// Never written, or dependent on where objects lie. A run may copy it and compute with it, but not test it.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Value {
    /// Those above its width are 0.
    pub bits: u64,
    pub sort: Sort,
    pub term: TermId,
}

impl Value {
    pub const UNKNOWN: Self = Self { bits: 0, sort: Sort::Unknown, term: TermId::NONE };
    pub const ZERO: Self = Self::number(0);

    pub const fn number(bits: u64) -> Self {
        Self { bits, sort: Sort::Number, term: TermId::NONE }
    }

    pub fn int(number: i32) -> Self {
        Self::number(u64::from(number as u32))
    }

    pub fn start_of(object: Object) -> Self {
        Self { bits: object.address(), sort: Sort::Address, term: TermId::NONE }
    }

    pub fn is_same(self, other: Self) -> bool {
        self.sort != Sort::Unknown && (self.bits, self.sort) == (other.bits, other.sort)
    }

    /// The object that it points into.
    pub fn object(self) -> Option<Object> {
        (self.sort == Sort::Address).then(|| Object::at(self.bits).0)
    }
}

/// The upper half of an address names an object, and the lower half is an offset with a sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    /// A local variable or an allocation, by the order in which the run has made them.
    Made(u32),
    /// A function or a variable, by its number in the [image](super::image::Image).
    Global(u32),
    /// What the caller supplies, by its number among the [inputs](super::inputs::Inputs).
    Input(u32),
}

/// The upper half of an address has two bits for the kind of its object, and this many for the number.
const NUMBER_BITS: u32 = 26;
pub const MAX_OBJECTS: usize = 1 << NUMBER_BITS;

impl Object {
    pub fn address(self) -> u64 {
        let (kind, number) = match self {
            Self::Made(number) => (1, number),
            Self::Global(number) => (2, number),
            Self::Input(number) => (3, number),
        };
        u64::from(kind << NUMBER_BITS | number) << 32
    }

    /// The object of an address, and the offset in it.
    pub fn at(address: u64) -> (Self, i64) {
        let offset = i64::from(address as i32);
        let upper = (address.wrapping_sub(offset as u64) >> 32) as u32;
        let number = upper % (1 << NUMBER_BITS);
        let object = match upper >> NUMBER_BITS {
            3 => Self::Input(number),
            2 => Self::Global(number),
            _ => Self::Made(number),
        };
        (object, offset)
    }
}

/// A number with so many ones.
pub fn mask(bits: u8) -> u64 {
    if bits >= 64 { u64::MAX } else { (1 << bits) - 1 }
}

/// The number that so many bits stand for if they have a sign.
pub fn signed(value: u64, bits: u8) -> i64 {
    let spare = 64 - u32::from(bits.clamp(1, 64));
    (value << spare) as i64 >> spare
}
