//! The problem of one loop, or of one cycle of recursion, in a code base.
//!
//! | Module | Gives |
//! |---|---|
//! | `facts`, `loops`, `origins` | for each file: its functions, with their loops, calls and stores |
//! | `globals` | for the code base: which variables are the same memory |
//! | `effects` | for the code base: what each call may write, and the cycles of recursion |
//! | `callers` | where the runs of a function begin |
//! | `indices` | the bounds of an index into an array within a structure |
//! | `region`, `counters`, `visits` | the part of a program that one verdict is about |
//! | `obstacle` | words for what stands in the way |
//!
//! It assumes that the calls that it does not follow return, and that no other thread changes the memory that a loop reads.

pub mod callers;
mod obstacle;

pub use crate::compiled::expand::focus::Surroundings;
pub use crate::compiled::region::visits::COUNTER_SUFFIX;
pub use crate::compiled::region::{Bounds, Detail};
pub use obstacle::FOLLOWS_LIST;

use crate::budget::Budget;
use crate::compiled::assumptions::Assumed;
use crate::compiled::code_base::loops::Loop;
use crate::compiled::expand::focus::{self, Focus};
use crate::compiled::indices;
use crate::compiled::integers::{names, views};
use crate::compiled::program::{Block, Program};
use crate::compiled::region::{self, counters, visits};
use crate::compiled::text::Module;
use crate::compiled::{Settings, anything, emit, memory, slice};
use crate::shared::conduct::Semantics;
use crate::shared::options::{Integers, Reader};
use crate::shared::{Failure, Input, Read};
use callers::Entrance;
use obstacle::Obstacles;

/// What is asked about.
#[derive(Clone, Copy)]
pub enum Subject<'s> {
    LoopsOf(usize),
    Recursion(&'s [usize]),
}

/// The text of one file, ready for its functions to be translated.
pub struct File<'a> {
    module: Module<'a>,
    surroundings: &'a Surroundings,
    settings: Settings,
}

/// The program from an entrance on, with variables in place of memory.
pub struct Translated {
    program: Program,
    assumptions: Vec<String>,
    integers: Integers,
}

/// A problem, and for each of its locations the block of the scanned function that it lies in.
pub type Posed = (Input, Vec<Option<usize>>);

impl<'a> File<'a> {
    pub fn parse(text: &'a str, surroundings: &'a Surroundings, integers: Integers, budget: &Budget) -> Read<Self> {
        let settings = Settings { integers, function: None, annotations: Default::default(), lacking: None };
        Ok(Self { module: Module::parse(text, budget)?, surroundings, settings })
    }

    fn expand(&self, subject: Subject, entrance: &Entrance, budget: &Budget) -> Read<(Program, Assumed)> {
        let Entrance { roots, followed } = entrance.clone();
        let (scanned, procedures) = match subject {
            Subject::LoopsOf(function) => (Some(function), Vec::new()),
            Subject::Recursion(functions) => (None, functions.to_vec()),
        };
        let focus = Focus { surroundings: self.surroundings, roots, followed, procedures, scanned };
        focus::expand(&self.module, &focus, &self.settings, budget)
    }

    pub fn translate(&self, subject: Subject, entrance: &Entrance, budget: &Budget) -> Read<Translated> {
        let (mut program, mut assumed) = self.expand(subject, entrance, budget)?;
        assumed.note_memory(&program);
        indices::bound_indices(&mut program);
        let memory = memory::remove_memory(&mut program, budget)?;
        names::Names::new(&mut program, &memory, &self.module.debug);
        views::choose_views(&mut program);
        let mut assumptions = assumed.sentences(self.settings.integers, None);
        assumptions.push(
            "Calls return, and no other thread changes what is read without `volatile` or an atomic type.".into(),
        );
        if !entrance.followed.is_empty() {
            assumptions.push(
                "A `static` function whose address is not taken is entered only by the calls that name it.".into(),
            );
        }
        Ok(Translated { program, assumptions, integers: self.settings.integers })
    }

    /// For each loop of a function, what its exits depend on that is not followed.
    pub fn obstacles(&self, function: usize, loops: &[Loop], budget: &Budget) -> Read<Vec<Option<String>>> {
        let entrance = Entrance { roots: vec![function], followed: Vec::new() };
        let (program, _) = self.expand(Subject::LoopsOf(function), &entrance, budget)?;
        let obstacles = Obstacles::new(&program, &self.module.debug);
        Ok(loops.iter().map(|it| obstacles.of(|block| is_within(block, it))).collect())
    }
}

fn is_within(block: &Block, within: &Loop) -> bool {
    block.source.is_some_and(|source| within.blocks.contains(&source))
}

impl Translated {
    /// A problem whose endless runs are those that stay in the loop or, without one, those that descend for ever.
    /// `inner` are the outermost loops within it.
    pub fn pose(&self, scanned: Option<&Loop>, inner: &[&Loop], detail: Detail, budget: &Budget) -> Read<Posed> {
        let counted = if detail.counts_inner { inner } else { &[] };
        let own_blocks = scanned.map(|own| if detail.is_exact { &own.cycle } else { &own.blocks });
        let is_inside = |block: &Block| own_blocks.zip(block.source).is_some_and(|(own, source)| own.contains(&source));
        let mut program = match scanned {
            Some(_) => region::cut(&self.program, is_inside, detail),
            None => region::whole(&self.program, detail),
        };
        if detail.has_only_counters {
            counters::keep_only_counters(&mut program, is_inside, |block| {
                counted.iter().any(|it| is_within(block, it))
            });
        }
        counted.iter().for_each(|it| visits::count_inner(&mut program, |block| is_within(block, it)));
        let visits = visits::count_outside(&mut program, is_inside).filter(|_| scanned.is_some());
        let emitted =
            slice::slice(&mut program, budget).and_then(|live| emit::emit(&program, &live, self.integers, budget));
        let ((mut input, conduct), sources) = match emitted {
            Ok(mut emitted) => {
                emitted.input.counters.visits = visits.and_then(|var| emitted.indices.get(&var).copied());
                ((emitted.input, emitted.conduct), emitted.blocks.iter().map(|&id| program.blocks[id].source).collect())
            }
            Err(Failure::At(..)) => (anything(budget), vec![None]),
            Err(failure) => return Err(failure),
        };
        let mut assumptions = self.assumptions.clone();
        assumptions.extend(counted.iter().map(|it| {
            let line = it.place.as_ref().map_or(0, |place| place.line);
            format!("The inner loop at line {line} ends, which its own verdict shows.")
        }));
        let (reader, integers) = (Reader::Clang, self.integers);
        input.semantics =
            Some(Semantics { reader, integers, assumptions, conduct, missing: Vec::new(), is_whole: false });
        Ok((input, sources))
    }
}
