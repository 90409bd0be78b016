//! The flat program that the passes share: one graph of blocks over variables of fixed widths.

pub mod aliasing;
mod objects;

pub use objects::{Choice, Initial, Object, Storage};

use crate::compiled::memory::targets::Span;
use crate::compiled::program::aliasing::{Kind, Writes};
use crate::compiled::text::debug::Position;
use crate::graph::components;
use crate::shared::conduct::InputCall;
use std::rc::Rc;
use std::sync::Arc;

/// The width of the variables for addresses that the problem makes up. Nothing wraps in it.
pub const UNBOUNDED: u32 = 129;

pub type VarId = usize;
pub type BlockId = usize;
pub type ObjectId = usize;
/// Names a construct that is only approximated, in the user's words.
pub type Doubt = Arc<str>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// Only its low bits count. Zero is also the null pointer.
    Constant(i128),
    Variable(VarId),
    Address(ObjectId, i64),
    /// A value that is not followed, such as a float. Each use may be another.
    Unknown,
}

/// How the bits of an integer are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide(View),
    Remainder(View),
    ShiftLeft,
    ShiftRight(View),
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    Equal,
    Unequal,
    Less(View),
    AtMost(View),
}

/// A signed index of some width, times a size.
#[derive(Clone, Copy, Debug)]
pub struct Index {
    pub operand: Operand,
    pub bits: u32,
    pub scale: i64,
}

/// Where the result of [`Expression::Offset`] may lie.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds {
    /// The array within a structure that it points into, relative to the base.
    pub member: Option<Span>,
    /// If it is an element or a field of what the base points to: the size of that. Arithmetic on a pointer has none,
    /// and may lead from a member to any other part of its owner.
    pub whole: Option<i64>,
    /// Whether it may leave its object, and wrap around.
    pub wraps: bool,
}

/// The value for a variable, whose width it has.
#[derive(Clone, Debug)]
pub enum Expression {
    Copy(Operand),
    /// With `no_signed_wrap`, C leaves an overflow undefined.
    Binary {
        operator: Operator,
        no_signed_wrap: bool,
        operands: [Operand; 2],
    },
    Compare {
        predicate: Predicate,
        bits: u32,
        operands: [Operand; 2],
    },
    /// Reads an operand of some width in a view, and keeps as many bits as fit.
    Convert {
        operand: Operand,
        bits: u32,
        view: View,
    },
    Select([Operand; 3]),
    Offset {
        base: Operand,
        constant: i64,
        indices: Vec<Index>,
        bounds: Bounds,
    },
    /// Whether `start <= address` and `address + size <= end`.
    Within {
        address: Operand,
        size: i64,
        start: Operand,
        end: Operand,
    },
    /// A `shared` value may be changed from outside.
    Load {
        address: Operand,
        size: i64,
        shared: bool,
        kind: Kind,
    },
    /// Any value from `low` to `high`, each of which the source can really get.
    Input {
        input: InputCall,
        low: i128,
        high: i128,
    },
    /// Any value that the source can get but no input gives, such as an argument.
    Arbitrary(Doubt),
    /// Like that, but as a pointer it leads nowhere.
    Uninitialised,
    /// Any value. It stands for nothing in the source until a later [`Action::Confirm`] accepts it.
    Guess,
    /// A value that is determined, but is not modelled.
    Unknown(Doubt),
}

/// What [`Action::Reset`] gives its variables.
#[derive(Clone, Debug)]
pub enum Fresh {
    Zero,
    Guess,
    Unknown(Doubt),
}

/// One of several conjunctions of one-bit operands.
pub type Alternatives = Vec<Vec<Operand>>;

#[derive(Clone, Debug)]
pub enum Action {
    Assign(VarId, Expression),
    Reset(Rc<[VarId]>, Fresh),
    /// Holds in every run of the source. With `subjects`, it only says what values they can have.
    Narrow {
        subjects: Vec<VarId>,
        alternatives: Alternatives,
    },
    /// The run may go on in any case, but is known to be one of the source only in these. With `subjects`, the doubt is
    /// only about their values.
    Confirm {
        subjects: Vec<VarId>,
        alternatives: Alternatives,
        doubt: Doubt,
    },
    /// A procedure returns. The arguments are by its parameters, and it reads memory too.
    Call {
        procedure: usize,
        arguments: Vec<(VarId, Operand)>,
        written: Rc<[VarId]>,
    },
    /// An input whose value is not needed.
    Draw(InputCall),
    /// Keeps the values of variables, for an annotation.
    Observe(Vec<VarId>),
    /// The `requires` clauses in a text, with what their names stand for.
    Require {
        text: Rc<str>,
        names: Vec<(String, Operand)>,
    },
    /// The pass `memory` replaces these.
    Memory(Effect),
}

#[derive(Clone, Debug)]
pub enum Effect {
    /// A value whose `bits` are 0 is not followed.
    Store {
        address: Operand,
        value: Operand,
        size: i64,
        bits: u32,
        kind: Kind,
    },
    /// A call may write these bytes from the pointer on, or else anywhere in its object.
    MayWrite {
        pointer: Operand,
        span: Option<Span>,
        kind: Kind,
        doubt: Doubt,
    },
    /// What else that call may write.
    Elsewhere(Arc<Writes>, Doubt),
    Copy {
        to: Operand,
        from: Operand,
        length: Operand,
    },
    Fill {
        to: Operand,
        byte: Operand,
        length: Operand,
    },
    /// Puts unknown bytes anywhere in the object.
    Overwrite(Operand, Doubt),
    /// An object begins to exist. Its address goes to `result`, unless that is a constant.
    Allocate {
        object: ObjectId,
        size: Operand,
        result: Option<VarId>,
    },
    Free(Operand),
    /// From here on the pointer may turn up anywhere.
    Escape(Operand),
    /// The same for the pointers that its object holds.
    Leak(Operand),
    /// Code that is not in the file runs. `through` is a pointer to it, if it may be no other than these functions.
    Outside {
        arguments: Vec<Operand>,
        through: Option<(Operand, Vec<ObjectId>)>,
        doubt: Doubt,
    },
    /// A function of the C library may have set `errno`.
    Errno,
    /// A procedure has run for a while.
    Interrupted(usize),
    /// Any code may have run.
    Anything,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub action: Action,
    pub line: u32,
}

#[derive(Clone, Debug, Default)]
pub enum End {
    #[default]
    Halt,
    /// The end of a call of a procedure.
    Exit,
    Goto(BlockId),
    Branch(Operand, [BlockId; 2]),
    /// The default comes last among the targets.
    Switch {
        value: Operand,
        bits: u32,
        cases: Vec<i128>,
        targets: Vec<BlockId>,
    },
    Choice(Vec<BlockId>),
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub end: End,
    /// The line of its end.
    pub line: u32,
    /// The copy of a function that it belongs to.
    pub instance: usize,
    /// The innermost loop of the source that it lies in, through calls too.
    pub in_loop: Option<usize>,
    /// For a scan: the block of the scanned function that it is a part of, through calls too.
    pub source: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub bits: u32,
    pub is_pointer: bool,
    pub view: Option<View>,
    pub name: Option<String>,
    /// What it is called if the source has no name for it.
    pub purpose: Option<&'static str>,
    /// Whether it outlives a call of the procedure that sets it.
    pub is_memory: bool,
}

/// A function with one copy for all its calls. A run that descends into it never comes back, and one that is to
/// come back skips it.
#[derive(Clone, Debug)]
pub struct Procedure {
    pub name: Rc<str>,
    pub entry: BlockId,
    pub exit: BlockId,
    pub parameters: Vec<Option<VarId>>,
    pub result: Option<VarId>,
    /// The function as an object, if its address is taken.
    pub object: Option<ObjectId>,
}

/// A copy of a function.
#[derive(Clone, Debug)]
pub struct Instance {
    pub function: Rc<str>,
    /// The procedure whose body it is or lies in. The run starts in the first.
    pub procedure: usize,
}

/// A copy of a loop of the source.
#[derive(Clone, Debug)]
pub struct LoopCopy {
    pub head: BlockId,
    pub instance: usize,
    pub position: Position,
    /// Its nodes of debug information: that of the loop, and that of its first token.
    pub node: usize,
    pub start: usize,
    pub outer: Option<usize>,
}

/// A variable of the source.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// Its node of debug information.
    pub node: usize,
    /// Unless it is a global.
    pub instance: Option<usize>,
    pub holder: Holder,
}

#[derive(Clone, Copy, Debug)]
pub enum Holder {
    Value(Operand),
    Object(ObjectId),
}

/// The first block is where runs start.
#[derive(Default)]
pub struct Program {
    pub pointer_bits: u32,
    pub big_endian: bool,
    pub variables: Vec<Variable>,
    pub objects: Vec<Object>,
    pub blocks: Vec<Block>,
    pub procedures: Vec<Procedure>,
    pub instances: Vec<Instance>,
    pub loops: Vec<LoopCopy>,
    pub declarations: Vec<Declaration>,
    /// Where code outside calls back into the file. The pass `memory` gives it its targets.
    pub callback: BlockId,
    /// Whether the run starts at `main`, with the globals as they are initialised.
    pub is_whole: bool,
}

impl Program {
    pub fn add_variable(&mut self, variable: Variable) -> VarId {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    pub fn successors(&self, block: BlockId) -> Vec<BlockId> {
        self.blocks[block].end.targets().to_vec()
    }

    /// For each block, whether it lies on a cycle, and whether it leads to one.
    pub fn cycles(&self) -> (Vec<bool>, Vec<bool>) {
        let (mut on, mut before) = (vec![false; self.blocks.len()], vec![false; self.blocks.len()]);
        for members in components(&Vec::from_iter(0..self.blocks.len()), |block| self.successors(block)).iter().rev() {
            let targets = self.blocks[members[0]].end.targets();
            let is_cycle = members.len() > 1 || targets.contains(&members[0]);
            let leads = is_cycle || targets.iter().any(|&next| before[next]);
            members.iter().for_each(|&member| (on[member], before[member]) = (is_cycle, leads));
        }
        // The way to a procedure's exit leads on to what follows its calls.
        let mut earlier = vec![Vec::new(); if self.procedures.len() > 1 { self.blocks.len() } else { 0 }];
        for (id, block) in self.blocks.iter().enumerate().filter(|_| self.procedures.len() > 1) {
            block.end.targets().iter().for_each(|&next| earlier[next].push(id));
            earlier[id].extend(
                block.statements.iter().filter_map(|it| it.action.callee()).map(|callee| self.procedures[callee].exit),
            );
        }
        let leading = Vec::from_iter((0..earlier.len()).filter(|&id| before[id]));
        components(&leading, |id| earlier[id].clone()).into_iter().flatten().for_each(|id| before[id] = true);
        (on, before)
    }

    pub fn procedure_of(&self, block: BlockId) -> usize {
        self.instances[self.blocks[block].instance].procedure
    }
}

impl Variable {
    pub fn view(&self) -> View {
        self.view.unwrap_or(View::Signed)
    }

    pub fn is_made_up(&self) -> bool {
        self.bits == UNBOUNDED
    }
}

impl End {
    pub fn targets(&self) -> &[BlockId] {
        match self {
            Self::Halt | Self::Exit => &[],
            Self::Goto(target) => std::slice::from_ref(target),
            Self::Branch(_, targets) => targets,
            Self::Switch { targets, .. } | Self::Choice(targets) => targets,
        }
    }

    pub fn targets_mut(&mut self) -> &mut [BlockId] {
        match self {
            Self::Halt | Self::Exit => &mut [],
            Self::Goto(target) => std::slice::from_mut(target),
            Self::Branch(_, targets) => targets,
            Self::Switch { targets, .. } | Self::Choice(targets) => targets,
        }
    }

    pub fn reads(&self) -> Option<VarId> {
        if let Self::Branch(operand, _) | Self::Switch { value: operand, .. } = self {
            operand.variable()
        } else {
            None
        }
    }
}

impl Operand {
    pub fn variable(self) -> Option<VarId> {
        if let Self::Variable(var) = self { Some(var) } else { None }
    }

    /// A constant as a size or an offset.
    pub fn small(self) -> Option<i64> {
        if let Self::Constant(value) = self {
            i64::try_from(value).ok().filter(|it| it.unsigned_abs() <= crate::compiled::text::types::MAX_SIZE as u64)
        } else {
            None
        }
    }
}

/// The value of the low bits of a constant in a view. With 128 bits it is always the signed one.
pub fn truncated(value: i128, bits: u32, view: View) -> i128 {
    let spare = 128 - bits.clamp(1, 128);
    if view == View::Signed { value << spare >> spare } else { ((value as u128) << spare >> spare) as i128 }
}

impl Expression {
    pub fn operands(&self) -> Vec<Operand> {
        match self {
            Self::Copy(operand) | Self::Convert { operand, .. } | Self::Load { address: operand, .. } => vec![*operand],
            Self::Binary { operands, .. } | Self::Compare { operands, .. } => operands.to_vec(),
            Self::Select(operands) => operands.to_vec(),
            Self::Offset { base, indices, .. } => indices.iter().map(|index| index.operand).chain([*base]).collect(),
            Self::Within { address, start, end, .. } => vec![*address, *start, *end],
            Self::Input { .. } | Self::Arbitrary(_) | Self::Uninitialised | Self::Guess | Self::Unknown(_) => {
                Vec::new()
            }
        }
    }
}

impl Effect {
    /// Its operands, but for the addresses that it goes through.
    fn values(&self) -> Vec<Operand> {
        match *self {
            Self::Store { value, .. } | Self::Free(value) | Self::Escape(value) | Self::Leak(value) => vec![value],
            Self::Copy { length, .. } | Self::Allocate { size: length, .. } => vec![length],
            Self::Fill { byte, length, .. } => vec![byte, length],
            Self::Outside { ref arguments, .. } => arguments.clone(),
            Self::MayWrite { .. } | Self::Elsewhere(..) => Vec::new(),
            Self::Overwrite(..) | Self::Errno | Self::Interrupted(_) | Self::Anything => Vec::new(),
        }
    }
}

impl Action {
    /// From here on the run may not be one of the source.
    pub fn doubt(doubt: impl Into<Doubt>) -> Self {
        Self::Confirm { subjects: Vec::new(), alternatives: Vec::new(), doubt: doubt.into() }
    }

    /// The run ends here unless a bit is set.
    pub fn assume(condition: Operand) -> Self {
        Self::Narrow { subjects: Vec::new(), alternatives: vec![vec![condition]] }
    }

    pub fn callee(&self) -> Option<usize> {
        if let Self::Call { procedure, .. } = self { Some(*procedure) } else { None }
    }

    /// What a call passes for a variable that its procedure reads.
    pub fn argument(&self, var: VarId) -> Operand {
        let arguments = if let Self::Call { arguments, .. } = self { &arguments[..] } else { &[] };
        arguments.iter().find(|entry| entry.0 == var).map_or(Operand::Variable(var), |entry| entry.1)
    }

    /// The pointers that it reads, writes or calls through.
    pub fn addresses(&self) -> Vec<Operand> {
        match *self {
            Self::Assign(_, Expression::Load { address, .. }) | Self::Memory(Effect::Store { address, .. }) => {
                vec![address]
            }
            Self::Memory(
                Effect::Fill { to, .. } | Effect::Overwrite(to, _) | Effect::Outside { through: Some((to, _)), .. },
            ) => vec![to],
            Self::Memory(Effect::MayWrite { pointer, .. }) => vec![pointer],
            Self::Memory(Effect::Copy { to, from, .. }) => vec![to, from],
            _ => Vec::new(),
        }
    }

    /// The variables whose values it needs.
    pub fn reads(&self) -> Vec<VarId> {
        let operands = match self {
            Self::Assign(_, expression) => expression.operands(),
            Self::Narrow { alternatives, .. } | Self::Confirm { alternatives, .. } => alternatives.concat(),
            Self::Require { names, .. } => names.iter().map(|entry| entry.1).collect(),
            Self::Observe(variables) => return variables.clone(),
            Self::Memory(effect) => [self.addresses(), effect.values()].concat(),
            Self::Call { arguments, .. } => arguments.iter().map(|entry| entry.1).collect(),
            Self::Reset(..) | Self::Draw(_) => Vec::new(),
        };
        operands.into_iter().filter_map(Operand::variable).collect()
    }

    pub fn writes(&self) -> &[VarId] {
        match self {
            Self::Assign(var, _) => std::slice::from_ref(var),
            Self::Reset(variables, _) | Self::Call { written: variables, .. } => variables,
            _ => &[],
        }
    }

    /// The variables for whose sake it is there, in ascending order. Without any, it is needed in any case.
    pub fn subjects(&self) -> &[VarId] {
        if let Self::Narrow { subjects, .. } | Self::Confirm { subjects, .. } = self { subjects } else { self.writes() }
    }
}
