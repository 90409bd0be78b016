//! What a reader gives: a problem, and what it knows besides.

use super::conduct::Semantics;
use super::source_loops::SourceLoops;
use rankcert_check::internals::Problem;
use std::ops::Range;

/// A problem, and what its reader knows besides.
#[derive(Clone, Debug)]
pub struct Input {
    pub problem: Problem,
    pub warnings: Vec<String>,
    /// For ARI and `.smt2`: the rules as written.
    pub rules: Vec<WrittenRule>,
    /// For C: the loops of the source.
    pub loops: Option<SourceLoops>,
    pub semantics: Option<Semantics>,
    pub counters: Counters,
    /// LLVM's text, if a run of it from `main` could show a NO that the problem cannot.
    pub runnable: Option<String>,
}

/// Variables that the reader has added, and that only ever fall.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    /// For a program without input: it starts at the length of the run.
    pub countdown: Option<u32>,
    /// For one loop of a scan: it starts anywhere, and falls in each cycle that is not within that loop.
    pub visits: Option<u32>,
}

impl From<Problem> for Input {
    fn from(problem: Problem) -> Self {
        Self {
            problem,
            warnings: Vec::new(),
            rules: Vec::new(),
            loops: None,
            semantics: None,
            counters: Counters::default(),
            runnable: None,
        }
    }
}

/// A rule in SMT-LIB, over the symbols of [`smtlib::var`](crate::smtlib::var).
#[derive(Clone, Debug)]
pub struct WrittenRule {
    pub line: u32,
    /// The guard and the arguments, as written but for the spelling of names.
    pub text: String,
    /// Says what the temporaries for products, quotients and `ite` are.
    pub definitions: String,
    pub temporaries: usize,
    pub transitions: Range<usize>,
    /// The number of arguments of the target.
    pub arity: usize,
    pub linear: bool,
}
