//! Each obstacle in the user's words.

use super::{Called, Obstacle, Spoiler, Victim};
use crate::output::doubts::words;
use rankcert_check::internals::readable::plain;
use rankcert_readers::compiled::code_base::subject::Refusal;
use std::fmt::{self, Display, Formatter};

impl Display for Obstacle {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::LinkedList { pointer: Some(pointer) } => write!(out, "follows a linked list through `{pointer}`"),
            Self::LinkedList { pointer: None } => write!(out, "follows a linked list"),
            Self::Spoiled { victim: Victim::Counter, by, line } => {
                write!(out, "the counter may be changed {by} at {line}")
            }
            Self::Spoiled { victim: Victim::Bound, by, line } => {
                write!(out, "what it tests may be changed {by} at {line}")
            }
            Self::Input { function, line } => write!(out, "waits for the result of `{function}` at {line}"),
            Self::Result { of, line } => write!(out, "waits for the result of the call {of} at {line}"),
            Self::Unmodelled { doubt, line } => write!(out, "depends on {} at {line}", words(doubt)),
            Self::Volatile { line } => write!(out, "waits for a volatile or atomic value at {line}"),
            Self::Contents { line } => write!(out, "depends on the contents of memory at {line}"),
            Self::InnerLoop { line } => write!(out, "only the inner loop at line {line} is open"),
            Self::Refused(Refusal::NotUnderstood(doubt)) => {
                write!(out, "the meaning depends on {}", plain(&words(doubt)))
            }
            Self::Refused(Refusal::CycleThroughUnsettledCall) => {
                write!(out, "a call in the cycle has several bodies, or one with other flags")
            }
            Self::Unreached => write!(out, "no entry reaches it"),
            Self::Refused(Refusal::CycleWithSetjmp) => write!(out, "the cycle calls `setjmp`"),
            Self::LargeCycle => write!(out, "the functions of the cycle are too large"),
            Self::NoFunction => write!(out, "no ranking function was found"),
            Self::OutOfTime => write!(out, "time ran out"),
            Self::Fault(error) => error.fmt(out),
        }
    }
}

/// It follows "may be changed".
impl Display for Spoiler {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Store { pointer: Some(pointer) } => write!(out, "through `{pointer}`"),
            Self::Store { pointer: None } => write!(out, "through a pointer"),
            Self::Call(called) => write!(out, "by a call {called}"),
            Self::Other(doubt) => write!(out, "by {}", words(doubt)),
        }
    }
}

/// It follows "a call".
impl Display for Called {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Function(name) => write!(out, "of `{name}`"),
            Self::ThroughPointer => write!(out, "through a pointer"),
        }
    }
}

#[test]
fn each_obstacle_gives_its_line_once() {
    use rankcert_readers::shared::doubt::Doubt;
    let line = || "line 3 in list.h".to_owned();
    let obstacles = [
        Obstacle::Spoiled { victim: Victim::Counter, by: Spoiler::Store { pointer: None }, line: line() },
        Obstacle::Spoiled { victim: Victim::Bound, by: Spoiler::Store { pointer: None }, line: line() },
        Obstacle::Input { function: "getchar".into(), line: line() },
        Obstacle::Result { of: Called::ThroughPointer, line: line() },
        Obstacle::Unmodelled { doubt: Doubt::ArrayContents, line: line() },
        Obstacle::Volatile { line: line() },
        Obstacle::Contents { line: line() },
    ];
    for obstacle in obstacles {
        assert!(obstacle.to_string().ends_with(" at line 3 in list.h"), "{obstacle}");
    }
}
