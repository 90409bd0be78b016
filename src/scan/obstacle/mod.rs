//! What stands in the way of a YES. It is a hint, which steers the planning and explains a MAYBE. No answer rests on it.

pub mod finder;
mod routes;
mod words;

use rankcert_readers::compiled::code_base::subject::Refusal;
use rankcert_readers::error::Error;
use rankcert_readers::shared::doubt::{Doubt, Name};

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
        line: u32,
    },
    /// An exit tests an input.
    Input {
        function: Name,
        line: u32,
    },
    /// An exit tests the result of a call that is not followed.
    Result {
        of: Called,
        line: u32,
    },
    /// An exit tests another value that is not modelled.
    Unmodelled {
        doubt: Doubt,
        line: u32,
    },
    /// An exit tests a volatile or atomic value.
    Volatile {
        line: u32,
    },
    /// An exit tests memory at an address that moves.
    Contents {
        line: u32,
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
