//! A function in a form that is quick to run: registers by number, sizes and offsets worked out, and symbols linked.

use super::operation::Operation;
use super::value::Value;
use crate::compiled::program::SymbolId;
use std::rc::Rc;

pub type Register = u32;

#[derive(Clone, Copy)]
pub enum Operand {
    Register(Register),
    Constant(Value),
}

/// The type of a value that fits a register.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Integer(u8),
    Float(u8),
    Pointer,
}

impl Scalar {
    pub const BYTE: Self = Self::Integer(8);
    pub const INT: Self = Self::Integer(32);
    pub const LONG: Self = Self::Integer(64);

    pub fn bits(self) -> u8 {
        if let Self::Integer(bits) | Self::Float(bits) = self { bits } else { 64 }
    }

    /// In bytes.
    pub fn size(self) -> u8 {
        self.bits().div_ceil(8)
    }
}

pub struct Code {
    pub id: SymbolId,
    /// They are in the first registers.
    pub parameters: Vec<Scalar>,
    pub is_variadic: bool,
    /// None for `void`, and several for a structure.
    pub results: Vec<Scalar>,
    pub register_count: usize,
    pub steps: Vec<Step>,
    /// The position of each block's first step. The blocks are those of LLVM's text.
    pub starts: Vec<u32>,
    pub variables: Vec<Variable>,
}

impl Code {
    pub fn steps_of(&self, block: usize) -> &[Step] {
        let end = self.starts.get(block + 1).map_or(self.steps.len(), |&next| next as usize);
        &self.steps[self.starts[block] as usize..end]
    }

    pub fn block_at(&self, position: u32) -> usize {
        self.starts.partition_point(|&start| start <= position) - 1
    }
}

/// A local variable of the source.
pub struct Variable {
    pub register: Register,
    /// Its type if the register holds its value. Otherwise that holds its address.
    pub scalar: Option<Scalar>,
    /// Its node of debug information.
    pub described: Option<usize>,
}

pub struct Step {
    pub action: Action,
    /// The node for its place in the source.
    pub place: Option<u32>,
}

pub struct Access {
    pub address: Operand,
    /// Is added to the address.
    pub offset: i64,
    pub scalar: Scalar,
    pub alignment: u32,
}

/// One index of an address that is no constant.
pub struct Index {
    pub operand: Operand,
    pub bits: u8,
    pub stride: i64,
    /// Whether the source is seen to give it a sign. Otherwise a negative one is taken for a huge one.
    pub is_signed: bool,
    /// For an array of known length: the least index that is undefined.
    pub limit: Option<u64>,
}

pub struct Element {
    pub base: Operand,
    pub constant: i64,
    pub indices: Vec<Index>,
    /// The structure that the base points to, such as `struct.job`.
    pub structure: Option<Rc<str>>,
}

pub struct Argument {
    pub operand: Operand,
    pub scalar: Scalar,
    /// The size of what it points to, if that is passed by value.
    pub copied: Option<u32>,
}

pub enum Callee {
    Pointer(Operand),
    Intrinsic(Rc<str>),
}

pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<Argument>,
    /// They go to the registers from `to` on.
    pub results: Vec<Scalar>,
    pub to: Register,
}

pub enum Action {
    Copy {
        to: Register,
        from: Operand,
    },
    /// The same to a [`Variable`].
    Assign {
        to: Register,
        from: Operand,
    },
    Compute {
        to: Register,
        operation: Operation,
        operands: [Operand; 2],
        must_not_wrap: bool,
    },
    Truncate {
        to: Register,
        from: Operand,
        from_bits: u8,
        bits: u8,
    },
    Select {
        to: Register,
        operands: [Operand; 3],
    },
    /// By the block that the run has come from.
    Phi {
        to: Register,
        incoming: Vec<(u32, Operand)>,
    },
    Element {
        to: Register,
        element: Box<Element>,
    },
    Allocate {
        to: Register,
        size: u64,
        count: Operand,
    },
    /// A `shared` value may be changed from outside.
    Load {
        to: Register,
        access: Access,
        is_shared: bool,
    },
    Store {
        from: Operand,
        access: Access,
    },
    Call(Box<Call>),
    Jump(u32),
    Branch(Operand, [u32; 2]),
    Switch {
        value: Operand,
        bits: u8,
        cases: Vec<(u64, u32)>,
        default: u32,
    },
    Return(Vec<Operand>),
    /// What is not modelled. The run stops here.
    Refuse(Rc<str>),
}

impl Action {
    pub fn is_jump(&self) -> bool {
        matches!(self, Self::Jump(_))
    }
}
