//! What the reading of C leaves to the engine. The problem is sound whatever a guide says, so no guide is believed.

use crate::compiled::code_base::calls::CallGraph;
use crate::compiled::program::fields::Field;
use crate::compiled::program::{Program, View};
use crate::compiled::reach::{Markers, Reachable};
use crate::compiled::text::Module;
use crate::compiled::text::debug::Debug;
use crate::shared::conduct::Missing;
use rustc_hash::{FxHashMap, FxHashSet};

/// A point in the reading of C or C++, named after the pass that has just run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// LLVM's text, as clang writes it.
    Text,
    /// One flat program, with calls inlined and the library modelled.
    Expand,
    /// With variables in place of memory.
    Memory,
    /// With the source's names, and a sign for each variable.
    Integers,
    /// For a verdict of a scan: only its loop, and the way there.
    Region,
    /// Only what can decide whether a run ends.
    Slice,
}

/// Functions are known by the numbers of their symbols.
pub trait Guide {
    /// The functions to inline when all of a file is read. One that leads back to itself is not.
    fn inlined(&self, module: &Module, reach: &Reachable) -> FxHashSet<usize>;

    /// For each variable, whether to hold it as a signed or an unsigned number. One that has a view keeps it.
    fn views(&self, program: &Program) -> Vec<View>;

    /// The fields that are worth following as links when all of a file is read.
    fn links(&self, program: &Program, module: &Module, graph: &CallGraph) -> Vec<Field>;

    /// For a replay: where the arguments of calls begin and end, by function.
    fn markers(&self, module: &Module, reach: &Reachable) -> FxHashMap<usize, Markers>;

    /// For a replay: the symbols that it has to define.
    fn missing(&self, module: &Module, reach: &Reachable) -> Vec<Missing>;

    fn see_text(&self, text: &str);

    /// Is shown the program after each pass.
    fn see(&self, stage: Stage, program: &Program, debug: &Debug);
}
