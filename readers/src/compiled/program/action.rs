//! What a statement does, and which variables that reads and writes.

use super::aliasing::{Kind, Writes};
use super::{Event, Expression, ObjectId, Operand, Span, VarId};
use crate::shared::conduct::InputCall;
use crate::shared::doubt::Doubt;
use std::rc::Rc;
use std::sync::Arc;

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
    /// A procedure returns. Each argument stands beside its parameter. The procedure reads memory too.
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
    /// The pass `conditions` replaces these.
    Event(Event),
    /// The pass `memory` replaces these.
    Memory(Effect),
}

/// What [`Action::Reset`] gives its variables.
#[derive(Clone, Debug)]
pub enum Fresh {
    Zero,
    Guess,
    Unknown(Doubt),
}

#[derive(Clone, Debug)]
pub enum Effect {
    Store(Store),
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
    /// `memcmp` has just given a variable an unknown value, which a dry run can tell.
    Compares {
        operands: [Operand; 2],
        length: Operand,
        result: VarId,
    },
    /// From here on the pointer may turn up anywhere.
    Escape(Operand),
    /// The same for the pointers that its object holds.
    Leak(Operand),
    /// Code that is not in the file runs.
    Outside {
        arguments: Vec<Operand>,
        through: Option<CalledPointer>,
        doubt: Doubt,
    },
    /// A function of the C library may have set `errno`.
    Errno,
    /// A procedure has run for a while.
    Interrupted(usize),
    /// Any code may have run.
    Anything,
}

#[derive(Clone, Copy, Debug)]
pub struct Store {
    pub address: Operand,
    pub value: Operand,
    /// In bytes.
    pub size: i64,
    /// A value with none is not followed.
    pub bits: u32,
    pub kind: Kind,
}

/// The pointer that a call goes through.
#[derive(Clone, Debug)]
pub struct CalledPointer {
    pub pointer: Operand,
    /// The functions that it has been tested for, and is not.
    pub tested: Vec<ObjectId>,
}

impl Action {
    /// From here on the run may not be one of the source.
    pub fn doubt(doubt: Doubt) -> Self {
        Self::confirm(Vec::new(), doubt)
    }

    /// The same, but for some cases.
    pub fn confirm(alternatives: Alternatives, doubt: Doubt) -> Self {
        Self::Confirm { subjects: Vec::new(), alternatives, doubt }
    }

    /// A variable's value may not be one of the source, but for some cases.
    pub fn confirm_value(var: VarId, alternatives: Alternatives, doubt: Doubt) -> Self {
        Self::Confirm { subjects: vec![var], alternatives, doubt }
    }

    /// The run ends here unless a bit is set.
    pub fn assume(condition: Operand) -> Self {
        Self::Narrow { subjects: Vec::new(), alternatives: vec![vec![condition]] }
    }

    /// A variable has only values for which all these bits are set.
    pub fn narrow_value(var: VarId, conditions: Vec<Operand>) -> Self {
        Self::Narrow { subjects: vec![var], alternatives: vec![conditions] }
    }

    pub fn callee(&self) -> Option<usize> {
        if let Self::Call { procedure, .. } = self { Some(*procedure) } else { None }
    }

    /// What a call passes for a variable that its procedure reads.
    pub fn argument(&self, var: VarId) -> Operand {
        if let Self::Call { arguments, .. } = self
            && let Some(&(_, value)) = arguments.iter().find(|&&(parameter, _)| parameter == var)
        {
            return value;
        }
        Operand::Variable(var)
    }

    /// The pointers that it reads, writes or calls through.
    pub fn addresses(&self) -> Vec<Operand> {
        match self {
            Self::Assign(_, Expression::Load { address, .. }) => vec![*address],
            Self::Memory(effect) => effect.addresses(),
            _ => Vec::new(),
        }
    }

    pub fn operands(&self) -> Vec<Operand> {
        match self {
            Self::Assign(_, expression) => expression.operands(),
            Self::Narrow { alternatives, .. } | Self::Confirm { alternatives, .. } => alternatives.concat(),
            Self::Require { names, .. } => names.iter().map(|&(_, value)| value).collect(),
            Self::Observe(variables) => variables.iter().copied().map(Operand::Variable).collect(),
            Self::Memory(effect) => [effect.addresses(), effect.values()].concat(),
            Self::Call { arguments, .. } => arguments.iter().map(|&(_, value)| value).collect(),
            Self::Event(event) => event.operands(),
            Self::Reset(..) | Self::Draw(_) => Vec::new(),
        }
    }

    /// The variables whose values it needs.
    pub fn reads(&self) -> Vec<VarId> {
        self.operands().into_iter().filter_map(Operand::variable).collect()
    }

    /// The same for one variable. It makes no list for the commonest statements.
    pub fn does_read(&self, var: VarId) -> bool {
        let wanted = Operand::Variable(var);
        match self {
            Self::Assign(
                _,
                Expression::Copy(operand)
                | Expression::Convert { operand, .. }
                | Expression::Load { address: operand, .. },
            ) => *operand == wanted,
            Self::Assign(_, Expression::Binary { operands, .. } | Expression::Compare { operands, .. }) => {
                operands.contains(&wanted)
            }
            _ => self.operands().contains(&wanted),
        }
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
        match self {
            Self::Narrow { subjects, .. } | Self::Confirm { subjects, .. } => subjects,
            _ => self.writes(),
        }
    }
}

impl Effect {
    fn addresses(&self) -> Vec<Operand> {
        match *self {
            Self::Store(Store { address, .. }) => vec![address],
            Self::Fill { to, .. } | Self::Overwrite(to, _) => vec![to],
            Self::MayWrite { pointer, .. } | Self::Outside { through: Some(CalledPointer { pointer, .. }), .. } => {
                vec![pointer]
            }
            Self::Copy { to, from, .. } => vec![to, from],
            _ => Vec::new(),
        }
    }

    /// Its other operands.
    fn values(&self) -> Vec<Operand> {
        match *self {
            Self::Store(Store { value, .. }) | Self::Free(value) | Self::Escape(value) | Self::Leak(value) => {
                vec![value]
            }
            Self::Copy { length, .. } | Self::Allocate { size: length, .. } => vec![length],
            Self::Fill { byte, length, .. } => vec![byte, length],
            Self::Outside { ref arguments, .. } => arguments.clone(),
            Self::Compares { operands: [left, right], length, .. } => vec![left, right, length],
            Self::MayWrite { .. } | Self::Elsewhere(..) | Self::Overwrite(..) => Vec::new(),
            Self::Errno | Self::Interrupted(_) | Self::Anything => Vec::new(),
        }
    }
}
