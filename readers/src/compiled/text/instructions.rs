//! One instruction.

use super::tokens::{Cursor, Token, assembly_in};
use super::types::Type;
use super::values::{Computation, Typed, Value, attributes, skip_to_type};
use crate::shared::Read;
use rustc_hash::FxHashSet;

/// They touch no memory, and their results are unknown values.
#[rustfmt::skip]
const WITHOUT_EFFECT: &[&str] = &[
    "fadd", "fsub", "fmul", "fdiv", "frem", "fneg", "fcmp", "extractvalue", "insertvalue", "extractelement",
    "insertelement", "shufflevector", "landingpad", "freeze", "fence",
];

pub struct Instruction<'a> {
    pub result: Option<&'a str>,
    pub operation: Operation<'a>,
    /// Where it stands in the text.
    pub offset: usize,
    /// The nodes for its place in the source, and for the loop that it closes.
    pub place: Option<usize>,
    pub closes: Option<usize>,
    /// The node for the types that it goes through, if it is a load or a store.
    pub access: Option<usize>,
    /// What it computes, if it is [`Operation::Unknown`] for being about floating-point numbers.
    pub float: Option<Box<FloatOperation<'a>>>,
}

/// An addition, a subtraction or a comparison, without any flag that lets the compiler take liberties.
pub struct FloatOperation<'a> {
    /// `fadd`, `fsub`, or the relation of `fcmp`.
    pub operator: &'a str,
    pub operands: [Typed<'a>; 2],
}

pub enum Operation<'a> {
    Compute(Computation<'a>),
    Alloca {
        of: Type<'a>,
        count: Option<Typed<'a>>,
    },
    /// A `shared` value may be changed from outside: it is volatile or atomic.
    Load {
        of: Type<'a>,
        address: Typed<'a>,
        shared: bool,
    },
    Store {
        value: Typed<'a>,
        address: Typed<'a>,
    },
    Phi {
        of: Type<'a>,
        incoming: Vec<(Value<'a>, &'a str)>,
    },
    Call(Box<Call<'a>>),
    /// Says which variable of the source lives at an address.
    Declare {
        address: &'a str,
        variable: usize,
    },
    /// Debug information that is of no use here.
    Remark,
    /// An instruction that is not modelled, with the values that it mentions.
    Unknown {
        name: &'a str,
        has_effect: bool,
        mentioned: Vec<Value<'a>>,
    },
    Jump(&'a str),
    Branch(Typed<'a>, [&'a str; 2]),
    Switch {
        value: Typed<'a>,
        default: &'a str,
        cases: Vec<(i128, &'a str)>,
    },
    /// Goes to one of these labels in a way that is not modelled.
    Scatter {
        name: &'a str,
        labels: Vec<&'a str>,
        /// The text of an `asm goto`.
        assembly: Option<&'a str>,
        mentioned: Vec<Value<'a>>,
    },
    Return(Option<Typed<'a>>),
    /// Passes an exception on.
    Resume,
    Unreachable,
}

pub struct Call<'a> {
    pub result: Type<'a>,
    pub callee: Callee<'a>,
    /// Each with the type that is copied, if it is passed by value.
    pub arguments: Vec<(Typed<'a>, Option<Type<'a>>)>,
    /// The words after the arguments: its attributes, and their groups.
    pub attributes: Vec<&'a str>,
    /// For `invoke`: the labels after a return, and after an exception.
    pub onward: Option<[&'a str; 2]>,
}

impl Call<'_> {
    /// Whether the argument at a position is one of these results.
    pub fn passes_one_of(&self, position: usize, results: &FxHashSet<&str>) -> bool {
        let argument = self.arguments.get(position).map(|(argument, _)| &argument.value);
        matches!(argument, Some(Value::Local(name)) if results.contains(name))
    }
}

pub enum Callee<'a> {
    Value(Value<'a>),
    Assembly(&'a str),
}

impl<'a> Operation<'a> {
    /// The labels that it may go to.
    pub fn labels(&self) -> Vec<&'a str> {
        match self {
            Self::Jump(label) => vec![label],
            Self::Branch(_, labels) => labels.to_vec(),
            Self::Switch { default, cases, .. } => cases.iter().map(|case| case.1).chain([*default]).collect(),
            Self::Scatter { labels, .. } => labels.clone(),
            Self::Call(call) => call.onward.into_iter().flatten().collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it is only debug information.
    pub fn is_remark(&self) -> bool {
        matches!(self, Self::Declare { .. } | Self::Remark)
    }

    pub fn ends_block(&self) -> bool {
        match self {
            Self::Call(call) => call.onward.is_some(),
            Self::Jump(_) | Self::Branch(..) | Self::Switch { .. } | Self::Scatter { .. } => true,
            Self::Return(_) | Self::Resume | Self::Unreachable => true,
            _ => false,
        }
    }
}

impl<'a> Instruction<'a> {
    pub fn parse(cursor: &mut Cursor<'a>) -> Read<Self> {
        let result = if cursor.ahead(1) == Token::Mark('=') { Some(cursor.local()?) } else { None };
        cursor.take_mark('=');
        let operation = operation(cursor)?;
        let float = match operation {
            Operation::Unknown { name, .. } => float_operation(name, cursor).map(Box::new),
            _ => None,
        };
        Ok(Self {
            result,
            operation,
            float,
            offset: cursor.offset,
            place: cursor.attachment("dbg"),
            closes: cursor.attachment("llvm.loop"),
            access: cursor.attachment("tbaa"),
        })
    }
}

/// The cursor stands just after the instruction's name.
fn float_operation<'a>(name: &'a str, cursor: &mut Cursor<'a>) -> Option<FloatOperation<'a>> {
    let operator = match name {
        "fadd" | "fsub" => name,
        "fcmp" => cursor.advance().word()?,
        _ => return None,
    };
    if !matches!(cursor.ahead(0), Token::Word("float" | "double")) {
        return None;
    }
    let left = Typed::parse(cursor).ok()?;
    let right = Typed { kind: left.kind.clone(), value: after_comma(cursor, Value::parse).ok()? };
    Some(FloatOperation { operator, operands: [left, right] })
}

fn label<'a>(cursor: &mut Cursor<'a>) -> Read<&'a str> {
    cursor.expect_word("label").and_then(|()| cursor.local())
}

fn after_comma<'a, T>(cursor: &mut Cursor<'a>, item: fn(&mut Cursor<'a>) -> Read<T>) -> Read<T> {
    cursor.expect(',').and_then(|()| item(cursor))
}

fn operation<'a>(cursor: &mut Cursor<'a>) -> Read<Operation<'a>> {
    let _ = cursor.take_word("tail") || cursor.take_word("musttail") || cursor.take_word("notail");
    let name = cursor.word("an instruction")?;
    if let Some(remark) = remark(name, cursor.all()) {
        return Ok(remark);
    } else if let Some(computation) = Computation::parse(name, cursor, false)? {
        return Ok(Operation::Compute(computation));
    }
    let shared = matches!(cursor.ahead(0), Token::Word("volatile" | "atomic"));
    if matches!(name, "alloca" | "load" | "store" | "phi" | "call" | "invoke") {
        skip_to_type(cursor);
    }
    Ok(match name {
        "alloca" => {
            let of = Type::parse(cursor)?;
            let counted = cursor.take_mark(',') && Type::starts_at(cursor.ahead(0));
            Operation::Alloca { of, count: counted.then(|| Typed::parse(cursor)).transpose()? }
        }
        "load" => Operation::Load { of: Type::parse(cursor)?, address: after_comma(cursor, Typed::parse)?, shared },
        "store" => Operation::Store { value: Typed::parse(cursor)?, address: after_comma(cursor, Typed::parse)? },
        "phi" => {
            let (of, mut incoming) = (Type::parse(cursor)?, Vec::new());
            while cursor.take_mark('[') {
                incoming.push((Value::parse(cursor)?, after_comma(cursor, Cursor::local)?));
                cursor.expect(']')?;
                cursor.take_mark(',');
            }
            Operation::Phi { of, incoming }
        }
        "call" | "invoke" => Operation::Call(call(cursor, name == "invoke")?.into()),
        "br" if cursor.ahead(0) == Token::Word("label") => Operation::Jump(label(cursor)?),
        "br" => Operation::Branch(Typed::parse(cursor)?, [after_comma(cursor, label)?, after_comma(cursor, label)?]),
        "switch" => switch(cursor)?,
        "ret" if cursor.ahead(1) != Token::Mark('(') && cursor.take_word("void") => Operation::Return(None),
        "ret" => Operation::Return(Some(Typed::parse(cursor)?)),
        "resume" => Operation::Resume,
        "unreachable" => Operation::Unreachable,
        _ => unknown(name, cursor.all()),
    })
}

/// Debug information: a call of an intrinsic up to clang 18, and a record from 19 on.
fn remark<'a>(name: &str, tokens: &[Token<'a>]) -> Option<Operation<'a>> {
    let kind = match tokens {
        [Token::Word("call"), Token::Word("void"), Token::Global(callee), ..]
        | [_, Token::Word("call"), Token::Word("void"), Token::Global(callee), ..] => {
            callee.strip_prefix("llvm.dbg.")?
        }
        _ => name.strip_prefix("#dbg_")?,
    };
    let declared = tokens.windows(4).find_map(|four| match *four {
        [Token::Local(address), Token::Mark(','), Token::Word("metadata"), Token::Metadata(variable)]
        | [Token::Local(address), Token::Mark(','), Token::Metadata(variable), _] => {
            Some(Operation::Declare { address, variable: variable.parse().ok()? })
        }
        _ => None,
    });
    Some(declared.filter(|_| kind == "declare").unwrap_or(Operation::Remark))
}

fn unknown<'a>(name: &'a str, tokens: &[Token<'a>]) -> Operation<'a> {
    let (mut labels, mut mentioned) = (Vec::new(), Vec::new());
    for two in tokens.windows(2) {
        match *two {
            [Token::Word("label"), Token::Local(label)] => labels.push(label),
            [_, Token::Local(name)] => mentioned.push(Value::Local(name)),
            [_, Token::Global(name)] => mentioned.push(Value::Global(name)),
            _ => {}
        }
    }
    match labels.is_empty() && name != "indirectbr" {
        true => Operation::Unknown { name, has_effect: !WITHOUT_EFFECT.contains(&name), mentioned },
        false => Operation::Scatter { name, labels, assembly: assembly_in(tokens), mentioned },
    }
}

fn switch<'a>(cursor: &mut Cursor<'a>) -> Read<Operation<'a>> {
    let (value, default, mut cases) = (Typed::parse(cursor)?, after_comma(cursor, label)?, Vec::new());
    cursor.expect('[')?;
    while !cursor.take_mark(']') {
        let Value::Integer(case) = Typed::parse(cursor)?.value else { return Ok(unknown("switch", cursor.all())) };
        cases.push((case, after_comma(cursor, label)?));
    }
    Ok(Operation::Switch { value, default, cases })
}

fn call<'a>(cursor: &mut Cursor<'a>, is_invoke: bool) -> Read<Call<'a>> {
    let result = Type::parse(cursor)?;
    let callee = match cursor.take_word("asm") {
        false => Callee::Value(Value::parse(cursor)?),
        true => {
            let mut text = None;
            while !matches!(cursor.ahead(0), Token::Mark('(') | Token::End) {
                if let Token::Text(first) = cursor.advance() {
                    text.get_or_insert(first);
                }
            }
            Callee::Assembly(text.unwrap_or_default())
        }
    };
    cursor.expect('(')?;
    let arguments = cursor.list(')', |cursor| {
        if cursor.take_word("metadata") {
            while !matches!(cursor.ahead(0), Token::Mark(',' | ')') | Token::End) {
                cursor.skip();
            }
            return Ok((Typed { kind: Type::Other, value: Value::Other(Vec::new()) }, None));
        }
        let (kind, copied) = (Type::parse(cursor)?, attributes(cursor)?.copied);
        Ok((Typed { kind, value: Value::parse(cursor)? }, copied))
    })?;
    let attributes = cursor.rest().iter().filter_map(|token| token.word()).collect();
    let mut onward = None;
    if is_invoke {
        while !cursor.take_word("to") && cursor.ahead(0) != Token::End {
            cursor.skip();
        }
        onward = Some([label(cursor)?, cursor.expect_word("unwind").and_then(|()| label(cursor))?]);
    }
    Ok(Call { result, callee, arguments, attributes, onward })
}
