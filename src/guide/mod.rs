//! The choices that the readers leave to the engine. None is believed: a bad one costs an answer, or a replay.

mod argument_order;
pub mod format;
mod inlining;
pub mod links;
mod missing;
mod views;

use crate::output::program::print;
use rankcert_readers::compiled::code_base::calls::CallGraph;
use rankcert_readers::compiled::guide::{Guide, Stage};
use rankcert_readers::compiled::program::fields::Field;
use rankcert_readers::compiled::program::{Program, View};
use rankcert_readers::compiled::reach::{Markers, Reachable};
use rankcert_readers::compiled::text::Module;
use rankcert_readers::compiled::text::debug::Debug;
use rankcert_readers::error::Error;
use rankcert_readers::shared::conduct::Missing;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

/// It also keeps the text of one stage, if it is asked to.
#[derive(Default)]
pub struct Heuristics {
    wanted: Option<Stage>,
    printed: RefCell<Option<String>>,
}

impl Heuristics {
    pub fn watching(stage: Stage) -> Self {
        Self { wanted: Some(stage), ..Self::default() }
    }

    /// The stage that it has watched for, once the reading has succeeded.
    pub fn printed(self) -> Result<String, Error> {
        self.printed.into_inner().ok_or_else(|| {
            let reason = match self.wanted {
                Some(Stage::Region) => "only a verdict of a scan has a region",
                Some(Stage::Slice) => {
                    "only C, C++ and LLVM's text have stages, and a slice only if they are not too large"
                }
                _ => "only C, C++ and LLVM's text have stages",
            };
            Error::Unsupported(reason.into())
        })
    }
}

impl Guide for Heuristics {
    fn inlined(&self, module: &Module, reach: &Reachable) -> FxHashSet<usize> {
        inlining::choose_inlined(module, reach)
    }

    fn views(&self, program: &Program) -> Vec<View> {
        views::choose_views(program)
    }

    fn links(&self, program: &Program, module: &Module, graph: &CallGraph) -> Vec<Field> {
        links::of_whole_program(program, module, graph)
    }

    fn markers(&self, module: &Module, reach: &Reachable) -> FxHashMap<usize, Markers> {
        argument_order::mark_arguments(module, reach)
    }

    fn missing(&self, module: &Module, reach: &Reachable) -> Vec<Missing> {
        missing::missing_symbols(module, reach)
    }

    fn see_text(&self, text: &str) {
        if self.wanted == Some(Stage::Text) {
            self.printed.replace(Some(text.into()));
        }
    }

    fn see(&self, stage: Stage, program: &Program, debug: &Debug) {
        if self.wanted == Some(stage) {
            self.printed.replace(Some(print(program, debug)));
        }
    }
}
