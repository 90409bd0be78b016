//! Types, and their sizes on the target.

use super::tokens::{Cursor, MAX_DEPTH, Token};
use crate::shared::{Read, fail};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// Wider integers are unknown values.
const MAX_BITS: u32 = 128;
/// No machine has a larger object, and sums of a few such sizes fit a machine word.
pub const MAX_SIZE: i64 = 1 << 48;

#[derive(Clone, Debug, PartialEq)]
pub enum Type<'a> {
    Integer(u32),
    Pointer,
    Float(u32),
    Array(i64, Rc<Type<'a>>),
    Vector(i64, Rc<Type<'a>>),
    Structure {
        fields: Rc<[Type<'a>]>,
        packed: bool,
    },
    Named(&'a str),
    /// `void`, `label`, `metadata` and others without a size.
    Other,
}

impl<'a> Type<'a> {
    fn of_word(word: &str) -> Option<Self> {
        Some(match word {
            "ptr" => Self::Pointer,
            "half" | "bfloat" => Self::Float(16),
            "float" => Self::Float(32),
            "double" | "x86_mmx" => Self::Float(64),
            "x86_fp80" => Self::Float(80),
            "fp128" | "ppc_fp128" => Self::Float(128),
            "void" | "label" | "metadata" | "token" | "opaque" | "x86_amx" => Self::Other,
            _ => Self::Integer(word.strip_prefix('i')?.parse().ok().filter(|bits| (1..1 << 24).contains(bits))?),
        })
    }

    /// For an array, the type of its innermost elements.
    pub fn without_arrays(&self) -> &Self {
        let mut kind = self;
        while let Self::Array(_, item) = kind {
            kind = item;
        }
        kind
    }

    pub fn starts_at(token: Token) -> bool {
        matches!(token, Token::Local(_) | Token::Mark('[' | '{' | '<'))
            || matches!(token, Token::Word(word) if Self::of_word(word).is_some())
    }

    /// A function's type is read as that of its result.
    pub fn parse(cursor: &mut Cursor<'a>) -> Read<Self> {
        if !Self::starts_at(cursor.ahead(0)) {
            return cursor.expected("a type");
        }
        let mut kind = cursor.nested(|cursor| match cursor.advance() {
            Token::Local(name) => Ok(Self::Named(name)),
            Token::Word(word) => Ok(Self::of_word(word).unwrap_or(Self::Other)),
            Token::Mark('{') => Ok(Self::Structure { fields: cursor.list('}', Self::parse)?.into(), packed: false }),
            Token::Mark('<') if cursor.take_mark('{') => {
                let fields = cursor.list('}', Self::parse)?.into();
                cursor.expect('>').map(|()| Self::Structure { fields, packed: true })
            }
            Token::Mark('<') => Self::sequence(cursor, '>').map(|(count, item)| Self::Vector(count, item)),
            _ => Self::sequence(cursor, ']').map(|(count, item)| Self::Array(count, item)),
        })?;
        loop {
            match cursor.ahead(0) {
                Token::Mark('*') => kind = Self::Pointer,
                Token::Mark('(') | Token::Word("addrspace") => {}
                _ => return Ok(kind),
            }
            cursor.skip();
        }
    }

    fn sequence(cursor: &mut Cursor<'a>, close: char) -> Read<(i64, Rc<Self>)> {
        let Some(count) = cursor.word("a length")?.parse().ok().filter(|count| *count >= 0) else {
            return fail(cursor.offset, "expected the length of an array or a vector");
        };
        cursor.expect_word("x")?;
        let item = Self::parse(cursor)?;
        cursor.expect(close).map(|()| (count, item.into()))
    }
}

#[derive(Clone, Copy)]
struct Extent {
    size: i64,
    alignment: i64,
}

/// The named types, and what `target datalayout` says.
#[derive(Default)]
pub struct Types<'a> {
    pub named: FxHashMap<&'a str, Type<'a>>,
    pub pointer_bits: u32,
    pub big_endian: bool,
    /// The number of the address space of functions.
    pub program_space: &'a str,
    /// In bytes, by a type's letter and its bits.
    alignments: FxHashMap<(char, u32), i64>,
    extents: RefCell<FxHashMap<&'a str, Option<Extent>>>,
}

fn aligned(size: i64, alignment: i64) -> i64 {
    (size + alignment - 1) / alignment * alignment
}

impl<'a> Types<'a> {
    /// With LLVM's defaults.
    pub fn new() -> Self {
        let alignments =
            [(8, 1), (16, 2), (32, 4), (64, 4)].into_iter().map(|(bits, bytes)| (('i', bits), bytes)).collect();
        Self { pointer_bits: 64, alignments, ..Self::default() }
    }

    pub fn set_layout(&mut self, layout: &'a str, offset: usize) -> Read<()> {
        for part in layout.split('-') {
            let numbers: Vec<Option<u32>> =
                part.get(1..).unwrap_or_default().split(':').map(|number| number.parse().ok()).collect();
            match (part.chars().next(), &numbers[..]) {
                (Some('E'), _) => self.big_endian = true,
                (Some('P'), _) => self.program_space = &part[1..],
                (Some('p'), [None | Some(0), Some(bits @ (16 | 32 | 64)), Some(alignment @ 8..), ..]) => {
                    self.pointer_bits = *bits;
                    self.alignments.insert(('p', *bits), i64::from(alignment / 8));
                }
                (Some('p'), [None | Some(0), ..]) => return fail(offset, "pointers must have 16, 32 or 64 bits"),
                (Some(letter @ ('i' | 'f' | 'v')), [Some(bits), Some(alignment @ 8..), ..]) => {
                    self.alignments.insert((letter, *bits), i64::from(alignment / 8));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The width of the types whose values are followed, and 0 for the others.
    pub fn bits(&self, kind: &Type) -> u32 {
        match kind {
            Type::Integer(bits @ ..=MAX_BITS) => *bits,
            Type::Pointer => self.pointer_bits,
            _ => 0,
        }
    }

    pub fn resolved<'t>(&'t self, kind: &'t Type<'a>) -> &'t Type<'a> {
        if let Type::Named(name) = kind { self.named.get(name).unwrap_or(&Type::Other) } else { kind }
    }

    /// The distance between two of them in an array.
    pub fn size(&self, kind: &Type<'a>) -> Option<i64> {
        self.extent(kind, 0).map(|extent| extent.size)
    }

    /// The bytes that a load or a store touches.
    pub fn stored_size(&self, kind: &Type<'a>) -> Option<i64> {
        if let Type::Integer(bits) | Type::Float(bits) = kind { Some(bits.div_ceil(8).into()) } else { self.size(kind) }
    }

    /// The offset of each field.
    pub fn offsets(&self, fields: &[Type<'a>], packed: bool) -> Option<Vec<i64>> {
        self.arrange(fields, packed, 0).map(|arranged| arranged.0)
    }

    fn arrange(&self, fields: &[Type<'a>], packed: bool, depth: usize) -> Option<(Vec<i64>, Extent)> {
        let (mut offsets, mut whole) = (Vec::with_capacity(fields.len()), Extent { size: 0, alignment: 1 });
        for field in fields {
            let Extent { size, alignment } = self.extent(field, depth + 1)?;
            let alignment = if packed { 1 } else { alignment };
            let offset = Some(aligned(whole.size, alignment)).filter(|offset| *offset <= MAX_SIZE)?;
            offsets.push(offset);
            whole = Extent { size: offset + size, alignment: whole.alignment.max(alignment) };
        }
        Some((offsets, whole))
    }

    fn extent(&self, kind: &Type<'a>, depth: usize) -> Option<Extent> {
        let scalar = |letter: char, bits: u32| {
            let size = i64::from(bits.div_ceil(8));
            let natural = bits.div_ceil(8).max(1).next_power_of_two().into();
            Extent { size, alignment: self.alignments.get(&(letter, bits)).copied().unwrap_or(natural) }
        };
        let Extent { size, alignment } = match kind {
            _ if depth > MAX_DEPTH => return None,
            // A width that is not listed is aligned as the next wider one that is, or else as the widest.
            Type::Integer(bits) => {
                let listed = || self.alignments.keys().filter(|key| key.0 == 'i').map(|key| key.1);
                let like = listed().filter(|other| other >= bits).min().or_else(|| listed().max())?;
                Extent { size: bits.div_ceil(8).into(), ..scalar('i', like) }
            }
            Type::Pointer => scalar('p', self.pointer_bits),
            Type::Float(bits) => scalar('f', *bits),
            Type::Vector(count, item) => {
                let bits = if let Type::Float(bits) = **item { bits } else { self.bits(item) };
                scalar('v', u32::try_from(*count).ok()?.checked_mul(bits)?)
            }
            Type::Array(count, item) => {
                let item = self.extent(item, depth + 1)?;
                Extent { size: item.size.checked_mul(*count)?, ..item }
            }
            Type::Structure { fields, packed } => self.arrange(fields, *packed, depth)?.1,
            Type::Named(name) => {
                // A type that contains itself finds this entry, and has no size.
                if let Some(known) = self.extents.borrow().get(name) {
                    return *known;
                }
                self.extents.borrow_mut().insert(name, None);
                let extent = self.extent(self.named.get(name)?, depth + 1);
                self.extents.borrow_mut().insert(name, extent);
                extent?
            }
            Type::Other => return None,
        };
        (size <= MAX_SIZE).then(|| Extent { size: aligned(size, alignment), alignment })
    }
}
