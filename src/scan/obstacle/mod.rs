//! What stands in the way of a YES. It is a hint, which steers the planning and explains a MAYBE. No answer rests on it.

pub mod finder;
mod routes;
mod words;

use crate::answer::obstacle::ObstacleKind;
use rankcert_readers::compiled::code_base::subject::Refusal;
use rankcert_readers::error::Error;
use rankcert_readers::shared::doubt::{Doubt, Name};

/// A line is in words, such as "line 3 in list.h".
#[derive(Clone, Debug)]
pub enum Obstacle {
    /// The next iteration starts from a pointer that this one loads.
    LinkedList {
        pointer: Option<String>,
    },
    /// Something in the loop may change memory that an exit tests.
    Spoiled {
        victim: Victim,
        by: Spoiler,
        line: String,
    },
    /// An exit tests an input.
    Input {
        function: Name,
        line: String,
    },
    /// An exit tests the result of a call that is not followed.
    Result {
        of: Called,
        line: String,
    },
    /// An exit tests another value that is not modelled.
    Unmodelled {
        doubt: Doubt,
        line: String,
    },
    /// An exit tests a volatile or atomic value.
    Volatile {
        line: String,
    },
    /// An exit tests memory at an address that moves.
    Contents {
        line: String,
    },
    /// The loop ends if the one at this line does.
    InnerLoop {
        line: u32,
    },
    Refused(Refusal),
    LargeCycle,
    /// No run from the entries gets there.
    Unreached,
    /// Nothing else is to blame.
    NoFunction,
    OutOfTime,
    Fault(Error),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Victim {
    /// The loop itself stores to it.
    Counter,
    /// The loop only reads it.
    Bound,
}

#[derive(Clone, Debug)]
pub enum Spoiler {
    Store {
        pointer: Option<String>,
    },
    Call(Called),
    /// Such as assembly.
    Other(Doubt),
}

#[derive(Clone, Debug)]
pub enum Called {
    Function(Name),
    ThroughPointer,
}

impl Called {
    /// If the doubt is about a call.
    fn of(doubt: &Doubt) -> Option<Self> {
        match doubt {
            Doubt::Call(name) | Doubt::UndefinedCall(name) | Doubt::ReplaceableCall(name) => {
                Some(Self::Function(name.clone()))
            }
            Doubt::CallThroughPointer => Some(Self::ThroughPointer),
            _ => None,
        }
    }
}

impl Obstacle {
    pub fn kind(&self) -> ObstacleKind {
        match self {
            Self::LinkedList { .. } => ObstacleKind::LinkedList,
            Self::Spoiled { by: Spoiler::Call(_), .. } => ObstacleKind::UnknownCall,
            Self::Spoiled { by: Spoiler::Store { .. }, .. } => ObstacleKind::AliasedStore,
            Self::Spoiled { by: Spoiler::Other(_), .. } | Self::Unmodelled { .. } => ObstacleKind::Approximation,
            Self::Input { .. } => ObstacleKind::Input,
            Self::Result { .. } => ObstacleKind::CallResult,
            Self::Volatile { .. } => ObstacleKind::Volatile,
            Self::Contents { .. } => ObstacleKind::MemoryContents,
            Self::InnerLoop { .. } => ObstacleKind::InnerLoop,
            Self::Refused(Refusal::NotUnderstood(_)) => ObstacleKind::NotUnderstood,
            Self::Refused(Refusal::CycleThroughUnsettledCall) => ObstacleKind::AmbiguousCall,
            Self::Refused(Refusal::CycleWithSetjmp) => ObstacleKind::Setjmp,
            Self::LargeCycle => ObstacleKind::TooLarge,
            Self::Unreached => ObstacleKind::NotReached,
            Self::NoFunction => ObstacleKind::NoRankingFunction,
            Self::OutOfTime => ObstacleKind::OutOfTime,
            Self::Fault(_) => ObstacleKind::Fault,
        }
    }

    /// Whether the body of some callee might take it away.
    pub fn is_call(&self) -> bool {
        matches!(self, Self::Result { .. } | Self::Spoiled { by: Spoiler::Call(_), .. })
    }

    /// The function whose body might take it away, as the source calls it.
    pub fn callee(&self) -> Option<&str> {
        match self {
            Self::Result { of: Called::Function(name), .. } => Some(name),
            Self::Spoiled { by: Spoiler::Call(Called::Function(name)), .. } => Some(name),
            _ => None,
        }
    }
}
