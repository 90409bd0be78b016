//! What a problem read from C does not say about its transitions: which inputs they take, where they could overflow,
//! and why they are approximate. No proof depends on it. It explains answers, and lets a run be replayed.

use super::doubt::Doubt;
use super::line::{Line, OtherFiles};
use super::options::{Integers, Reader};
use crate::forms::Form;
use std::sync::Arc;

/// The name of a temporary for a value that no input function supplies.
pub const UNSUPPLIED: &str = "value";

/// How a C file was read.
#[derive(Clone, Debug)]
pub struct Semantics {
    pub reader: Reader,
    pub integers: Integers,
    /// As sentences.
    pub assumptions: Vec<String>,
    /// For each transition. The built-in reader knows only the excesses of inputs.
    pub conduct: Vec<Conduct>,
    /// Those that their lines may stand in.
    pub files: OtherFiles,
    pub missing: Vec<Missing>,
    /// Whether runs start at `main`.
    pub is_whole: bool,
}

/// A call that takes an input.
#[derive(Clone, Debug)]
pub struct InputCall {
    pub function: Arc<str>,
    /// With one, it is no call and takes nothing.
    pub marker: Option<Marker>,
    /// What it is where nothing depends on it.
    pub default: i128,
}

/// What such a call gives.
#[derive(Clone, Debug)]
pub struct Taken {
    pub call: InputCall,
    /// A temporary or a constant.
    pub value: Form,
    pub line: Line,
}

/// Stands before, between and after the arguments of a call, whose order C leaves open.
#[derive(Clone, Copy, Debug)]
pub enum Marker {
    Open,
    Next,
    Close,
}

/// A value that the problem lets leave its signed type.
#[derive(Clone, Debug)]
pub struct Excess {
    pub value: Form,
    pub bits: u32,
    pub line: Line,
    /// The operator that may overflow, or `None` for an input.
    pub operator: Option<char>,
}

/// Its forms are over the state and the temporaries of the transition.
#[derive(Clone, Debug, Default)]
pub struct Conduct {
    /// In the order of the calls, and after those of a return.
    pub inputs: Vec<Taken>,
    pub excesses: Vec<Excess>,
    /// The constructs that make it approximate, with their lines.
    pub doubts: Vec<(Doubt, Line)>,
    /// The arguments, globals and uninitialised values that it picks, by their names.
    pub arguments: Vec<(String, Form)>,
    /// A value that it picks and that no input function supplies, with its line.
    pub unsupplied: Option<(Doubt, Line)>,
    /// Whether a value is known to wrap round its type.
    pub wraps: bool,
}

/// A symbol that the file uses and does not define, and that a replay therefore has to.
#[derive(Clone, Debug)]
pub struct Missing {
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// Gives an input of this type of C.
    Input(&'static str),
    /// `scanf` with the position of its format. It takes a count, and then a size and a value for each item.
    Scan(usize),
    /// Ends the run unless its argument, of this type of C, holds.
    Assume(&'static str),
    Halt,
    /// Nothing depends on what it does.
    Function,
    /// With its size.
    Variable(i64),
}
