//! Values, and the operations on them that instructions and constants have in common.

use super::tokens::{Cursor, Token, unescaped};
use super::types::Type;
use crate::shared::Read;

const BINARY: &[&str] =
    &["add", "sub", "mul", "udiv", "sdiv", "urem", "srem", "shl", "lshr", "ashr", "and", "or", "xor"];
#[rustfmt::skip]
const CASTS: &[&str] = &[
    "trunc", "zext", "sext", "bitcast", "ptrtoint", "inttoptr", "addrspacecast", "fptrunc", "fpext", "fptoui", "fptosi",
    "uitofp", "sitofp",
];
/// Words that may stand before a value and are no part of it.
#[rustfmt::skip]
const ATTRIBUTES: &[&str] = &[
    "noundef", "signext", "zeroext", "inreg", "noalias", "nocapture", "nofree", "nest", "returned", "nonnull", "immarg",
    "readonly", "writeonly", "readnone", "writable", "dead_on_unwind", "byval", "byref", "sret", "inalloca", "align",
    "dereferenceable", "dereferenceable_or_null", "elementtype", "nofpclass", "alignstack", "allocalign", "allocptr",
    "range", "initializes", "captures", "swiftself", "swifterror", "inrange", "preallocated", "swiftasync", "dead_on_return",
];
/// Those of them that rule out some values.
const RESTRICTING: &[&str] =
    &["nonnull", "dereferenceable", "dereferenceable_or_null", "align", "range", "byval", "byref", "sret", "inalloca"];

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Local(&'a str),
    Global(&'a str),
    /// Also `null`, `false` and `zeroinitializer`.
    Integer(i128),
    /// Of a type with at most 64 bits.
    Float(f64),
    Bytes(Vec<u8>),
    Aggregate(Vec<Typed<'a>>),
    Computed(Box<Computation<'a>>),
    /// `undef` or anything else, with the globals that it mentions.
    Other(Vec<&'a str>),
}

impl Value<'_> {
    /// For the address of a first element or field, that of what it begins. Clang 14 writes some casts so.
    pub fn whole(&self) -> &Self {
        let Self::Computed(computation) = self else { return self };
        let Computation::Element { operands, .. } = &**computation else { return self };
        match &operands[..] {
            [base, indices @ ..] if indices.iter().all(|index| matches!(index.value, Self::Integer(0))) => &base.value,
            _ => self,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Typed<'a> {
    pub kind: Type<'a>,
    pub value: Value<'a>,
}

#[derive(Clone, Debug)]
pub enum Computation<'a> {
    Binary {
        operator: &'a str,
        no_signed_wrap: bool,
        operands: [Typed<'a>; 2],
    },
    Compare {
        predicate: &'a str,
        operands: [Typed<'a>; 2],
    },
    Cast {
        operator: &'a str,
        operand: Typed<'a>,
        to: Type<'a>,
    },
    Select([Typed<'a>; 3]),
    /// `getelementptr`: the base, and then the indices.
    Element {
        of: Type<'a>,
        /// Without `inbounds`, the address may leave its object and wrap around.
        in_bounds: bool,
        operands: Vec<Typed<'a>>,
    },
}

/// LLVM writes it in decimal if that is exact, and else as the bits of a `double`.
fn float(word: &str) -> Option<f64> {
    match word.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(f64::from_bits),
        None => word.contains('.').then(|| word.parse().ok())?,
    }
}

/// Passes over keywords, with their arguments, up to the next type.
pub fn skip_to_type(cursor: &mut Cursor) {
    while !Type::starts_at(cursor.ahead(0)) && cursor.ahead(0) != Token::End {
        cursor.skip();
    }
}

/// What the attributes of an argument or a parameter say.
pub struct Attributes<'a> {
    /// The type that it passes by value, if any.
    pub copied: Option<Type<'a>>,
    pub is_restricted: bool,
}

pub fn attributes<'a>(cursor: &mut Cursor<'a>) -> Read<Attributes<'a>> {
    let (mut copied, mut is_restricted) = (None, false);
    while let Token::Word(word) = cursor.ahead(0)
        && ATTRIBUTES.contains(&word)
    {
        cursor.advance();
        is_restricted |= RESTRICTING.contains(&word);
        if word == "byval" && cursor.take_mark('(') {
            copied = Some(Type::parse(cursor)?);
            cursor.expect(')')?;
        } else if word == "align" || cursor.ahead(0) == Token::Mark('(') {
            cursor.skip();
        }
    }
    Ok(Attributes { copied, is_restricted })
}

impl<'a> Typed<'a> {
    pub fn parse(cursor: &mut Cursor<'a>) -> Read<Self> {
        cursor.take_word("inrange");
        let kind = Type::parse(cursor)?;
        attributes(cursor)?;
        Ok(Self { kind, value: Value::parse(cursor)? })
    }
}

impl<'a> Value<'a> {
    pub fn parse(cursor: &mut Cursor<'a>) -> Read<Self> {
        if matches!(cursor.ahead(0), Token::End | Token::Text(_) | Token::Mark(',' | ')' | ']' | '}' | '>')) {
            return cursor.expected("a value");
        }
        cursor.nested(|cursor| {
            Ok(match (cursor.advance(), cursor.ahead(0)) {
                (Token::Local(name), _) => Self::Local(name),
                (Token::Global(name), _) => Self::Global(name),
                (Token::Word("null" | "false" | "zeroinitializer"), _) => Self::Integer(0),
                (Token::Word("true"), _) => Self::Integer(1),
                (Token::Word("c"), Token::Text(text)) => {
                    cursor.advance();
                    Self::Bytes(unescaped(text))
                }
                (Token::Word("dso_local_equivalent" | "no_cfi"), _) => Self::parse(cursor)?,
                (Token::Mark('<'), Token::Mark('{')) => {
                    let inner = Self::parse(cursor)?;
                    cursor.expect('>').map(|()| inner)?
                }
                (Token::Mark('['), _) => Self::Aggregate(cursor.list(']', Typed::parse)?),
                (Token::Mark('{'), _) => Self::Aggregate(cursor.list('}', Typed::parse)?),
                (Token::Mark('<'), _) => Self::Aggregate(cursor.list('>', Typed::parse)?),
                (Token::Word(word), next) => match (word.parse(), Computation::parse(word, cursor, true)?) {
                    (Ok(number), _) => Self::Integer(number),
                    (_, Some(computation)) => Self::Computed(computation.into()),
                    _ if float(word).is_some() => Self::Float(float(word).unwrap_or_default()),
                    _ if word == "fcmp" => Self::Other([cursor.skip(), cursor.skip()].concat()),
                    _ => Self::Other(if next == Token::Mark('(') { cursor.skip() } else { Vec::new() }),
                },
                (_, next) => {
                    Self::Other(if matches!(next, Token::Mark('(' | '{')) { cursor.skip() } else { Vec::new() })
                }
            })
        })
    }
}

impl<'a> Computation<'a> {
    pub fn operands(&self) -> Vec<&Typed<'a>> {
        match self {
            Self::Binary { operands, .. } | Self::Compare { operands, .. } => operands.iter().collect(),
            Self::Cast { operand, .. } => vec![operand],
            Self::Select(operands) => operands.iter().collect(),
            Self::Element { operands, .. } => operands.iter().collect(),
        }
    }

    /// What follows an operator, if it is one of these. A `constant` has its operands in parentheses, each with its type.
    pub fn parse(operator: &'a str, cursor: &mut Cursor<'a>, constant: bool) -> Read<Option<Self>> {
        if !(BINARY.contains(&operator)
            || CASTS.contains(&operator)
            || matches!(operator, "icmp" | "select" | "getelementptr"))
        {
            return Ok(None);
        }
        let mut flags = Vec::new();
        while let Token::Word(flag) = cursor.ahead(0)
            && !Type::starts_at(cursor.ahead(0))
        {
            cursor.advance();
            flags.push(flag);
            if flag == "inrange" {
                cursor.skip();
            }
        }
        if constant {
            cursor.expect('(')?;
        }
        let further = |cursor: &mut Cursor<'a>| cursor.expect(',').and_then(|()| Typed::parse(cursor));
        let pair = |cursor: &mut Cursor<'a>| -> Read<_> {
            let left = Typed::parse(cursor)?;
            cursor.expect(',')?;
            let kind = if constant { Type::parse(cursor)? } else { left.kind.clone() };
            Ok([left, Typed { kind, value: Value::parse(cursor)? }])
        };
        let computation = match operator {
            "icmp" => Self::Compare { predicate: flags.last().copied().unwrap_or_default(), operands: pair(cursor)? },
            "select" => Self::Select([Typed::parse(cursor)?, further(cursor)?, further(cursor)?]),
            "getelementptr" => {
                let of = Type::parse(cursor)?;
                let mut operands = vec![further(cursor)?];
                while cursor.ahead(0) == Token::Mark(',') && !matches!(cursor.ahead(1), Token::Metadata(_)) {
                    operands.push(further(cursor)?);
                }
                Self::Element { of, in_bounds: flags.contains(&"inbounds"), operands }
            }
            _ if BINARY.contains(&operator) => {
                Self::Binary { operator, no_signed_wrap: flags.contains(&"nsw"), operands: pair(cursor)? }
            }
            _ => {
                let operand = Typed::parse(cursor)?;
                cursor.expect_word("to")?;
                Self::Cast { operator, operand, to: Type::parse(cursor)? }
            }
        };
        if constant {
            cursor.expect(')')?;
        }
        Ok(Some(computation))
    }
}
