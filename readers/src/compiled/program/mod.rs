//! The flat program that the passes hand on: one graph of blocks over variables of fixed widths.
//!
//! `rankcert export --stage NAME` prints it. A pass takes it in one of the forms of `stages`, and gives it in the next.

mod action;
pub mod aliasing;
mod check;
mod cycles;
mod events;
mod expression;
pub mod fields;
mod member_arrays;
mod objects;
mod span;
mod stages;

pub use action::{Action, Alternatives, CalledPointer, Effect, Fresh, Store};
pub use cycles::Cycles;
pub use events::{Event, Slot};
pub use expression::{Bounds, Expression, Index, Operand, Operator, Predicate, View, truncated};
pub use member_arrays::MemberStep;
pub use objects::{Choice, Initial, Object, Storage};
pub use span::Span;
pub use stages::{Sliced, WithMemory, WithViews, WithoutMemory};

use crate::compiled::text::debug::Position;
use crate::shared::line::{Line, OtherFiles};
use std::collections::BTreeSet;
use std::rc::Rc;

/// The width of the variables for addresses that the problem makes up. Nothing wraps in it.
pub const UNBOUNDED: u32 = 129;

pub type VarId = usize;
pub type BlockId = usize;
pub type ObjectId = usize;
/// A block, and a position in it.
pub type Point = (BlockId, usize);

/// A function or a variable of a code base: the number of its file, and that of its symbol there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SymbolId {
    pub file: usize,
    pub symbol: usize,
}

/// Runs start in the first block, which belongs to the first procedure.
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
    pub files: OtherFiles,
}

#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub bits: u32,
    pub is_pointer: bool,
    pub view: Option<View>,
    pub name: Option<String>,
    /// What it is, if it has the value that its name has in the scanned function.
    pub meaning: Option<Meaning>,
    /// What it is called if the source has no name for it.
    pub purpose: Option<&'static str>,
    /// The same for what a call passes to a procedure: the name of the parameter.
    pub parameter: Option<Rc<str>>,
    /// Whether it outlives a call of the procedure that sets it.
    pub is_memory: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Integer,
    Address,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub end: End,
    /// The line of its end.
    pub line: Line,
    /// The copy of a function that it belongs to.
    pub instance: usize,
    /// The innermost loop of the source that it lies in, through calls too.
    pub in_loop: Option<usize>,
    /// For a scan: the block of the scanned function that it is a part of, through calls too.
    pub source: Option<usize>,
    /// Whether it is the first part of that.
    pub begins_source: bool,
    pub milestone: Option<Milestone>,
}

/// An empty block that a problem for a bound keeps as a location.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Milestone {
    /// A run enters the loop.
    Entry,
    /// The loop's body begins.
    Iteration,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub action: Action,
    pub line: Line,
}

/// How a block is left.
#[derive(Clone, Debug, Default)]
pub enum End {
    #[default]
    Halt,
    /// The end of a call of a procedure.
    Exit,
    Goto(BlockId),
    /// To the first block if the bit is set, and else to the second.
    Branch(Operand, [BlockId; 2]),
    /// The default comes last among the targets.
    Switch {
        value: Operand,
        bits: u32,
        cases: Vec<i128>,
        targets: Vec<BlockId>,
    },
    /// To any of these.
    Choice(Vec<BlockId>),
}

/// A function with one copy for all its calls. A run that descends into it never comes back, and one that is to
/// come back skips it.
#[derive(Clone, Debug)]
pub struct Procedure {
    pub name: Rc<str>,
    pub entry: BlockId,
    pub exit: BlockId,
    /// There is no variable for a parameter whose type is not followed.
    pub parameters: Vec<Option<VarId>>,
    pub result: Option<VarId>,
    /// The function as an object, if its address is taken.
    pub object: Option<ObjectId>,
}

/// A copy of a function.
#[derive(Clone, Debug)]
pub struct Instance {
    pub function: Rc<str>,
    /// The procedure whose body it is or lies in.
    pub procedure: usize,
    /// For a scan: whether it is of the function whose loops are judged.
    pub is_scanned: bool,
}

/// A copy of a loop of the source.
#[derive(Clone, Debug)]
pub struct LoopCopy {
    pub head: BlockId,
    pub instance: usize,
    pub position: Position,
    pub line: Line,
    /// Its node of debug information.
    pub node: usize,
    /// That of its first token.
    pub start: usize,
    /// The loop around it.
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

/// What stands for a variable of the source.
#[derive(Clone, Copy, Debug)]
pub enum Holder {
    Value(Operand),
    Object(ObjectId),
}

impl Program {
    pub fn add_variable(&mut self, variable: Variable) -> VarId {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    pub fn successors(&self, block: BlockId) -> Vec<BlockId> {
        self.blocks[block].end.targets().to_vec()
    }

    pub fn procedure_of(&self, block: BlockId) -> usize {
        self.instances[self.blocks[block].instance].procedure
    }

    /// Those of all blocks.
    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        self.blocks.iter().flat_map(Block::actions)
    }
}

impl Variable {
    pub fn of_width(bits: u32) -> Self {
        Self { bits, ..Self::default() }
    }

    pub fn view(&self) -> View {
        self.view.unwrap_or(View::Signed)
    }

    /// Whether it holds an address that the problem makes up, or another number without limits.
    pub fn is_made_up(&self) -> bool {
        self.bits == UNBOUNDED
    }
}

impl Block {
    /// For a scan: whether it is a part of one of these blocks of the scanned function.
    pub fn lies_in(&self, sources: &BTreeSet<usize>) -> bool {
        self.source.is_some_and(|source| sources.contains(&source))
    }

    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        self.statements.iter().map(|statement| &statement.action)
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

    /// The variable that it tests.
    pub fn reads(&self) -> Option<VarId> {
        match self {
            Self::Branch(tested, _) | Self::Switch { value: tested, .. } => tested.variable(),
            _ => None,
        }
    }
}
