//! The problem of one loop, or of one cycle of recursion, by a plan.
//!
//! It assumes that the calls that it does not follow return, and that no other thread changes the memory that a loop reads.

mod limits;

pub use crate::compiled::region::COUNTER_SUFFIX;
pub use limits::{can_be_followed, own_calls};

use crate::budget::Budget;
use crate::compiled::assumptions::{ABOUT_SCANS, ABOUT_STATIC_FUNCTIONS, about_inner_loop};
use crate::compiled::code_base::facts::Facts;
use crate::compiled::code_base::loops::Loop;
use crate::compiled::code_base::subject::Subject;
use crate::compiled::code_base::surroundings::Surroundings;
use crate::compiled::emit::{self, Emitted};
use crate::compiled::expand::Expanded;
use crate::compiled::expand::focus::{self, Focus};
use crate::compiled::guide::{Guide, Stage};
use crate::compiled::plan::{Calls, Plan};
use crate::compiled::program::{Program, WithMemory, WithViews};
use crate::compiled::region::Region;
use crate::compiled::region::{self, Wanted};
use crate::compiled::text::Module;
use crate::compiled::{indices, integers, memory, slice};
use crate::formats::acsl::Annotations;
use crate::shared::conduct::Semantics;
use crate::shared::options::{Integers, Reader};
use crate::shared::{Input, Read, unplaced};
use limits::Granted;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// The text of one file of a code base, ready for its functions to be translated.
pub struct File<'a> {
    pub module: Module<'a>,
    pub facts: &'a Facts,
    pub surroundings: &'a Surroundings,
    pub integers: Integers,
}

pub struct Posed {
    pub input: Input,
    /// The problem's locations at the head of the loop.
    pub heads: Vec<usize>,
}

/// The program from some roots on, before it is cut down to a loop.
struct Translated {
    calls: Calls,
    program: WithViews,
    assumptions: Vec<String>,
}

/// Makes the problems of one subject.
pub struct Poser<'p, 'a> {
    file: &'p File<'a>,
    subject: &'p Subject,
    guide: &'p dyn Guide,
    /// The plans with the same calls share one.
    translated: Vec<Translated>,
}

impl<'p, 'a> Poser<'p, 'a> {
    pub fn new(file: &'p File<'a>, subject: &'p Subject, guide: &'p dyn Guide) -> Self {
        guide.see_text(file.module.text);
        Self { file, subject, guide, translated: Vec::new() }
    }

    /// The program of the subject's own functions, while it still has its memory.
    pub fn own_program(&self, small: &Arc<FxHashSet<usize>>, budget: &Budget) -> Read<WithMemory> {
        Ok(self.expand(&own_calls(self.subject, small), budget)?.program)
    }

    /// A problem whose endless runs are those that stay in the subject's loop with this number or, for a recursion, those
    /// that descend for ever. Only the budget's deadline limits the work that plans share.
    pub fn pose(&mut self, site: usize, wished: &Plan, budget: &Budget) -> Read<Posed> {
        let facts = self.file.facts;
        if self.subject.refusal(facts).is_some() {
            return Err(unplaced("no problem stands for this code".into()));
        }
        let Granted { plan, is_exact } = limits::grant(wished, self.subject, facts);
        let known = self.translated.iter().position(|translated| translated.calls == plan.calls);
        if known.is_none() {
            self.translated.push(self.translate(&plan.calls, &Budget::new(budget.deadline()))?);
        }
        let translated = &self.translated[known.unwrap_or(self.translated.len() - 1)];

        let own_loop = self.subject.loops(facts).get(site);
        let counted = if plan.counts_inner { self.subject.inner_loops(site, facts) } else { Vec::new() };
        let region = region::cut(&translated.program, &Wanted { plan: &plan, is_exact, own_loop, counted: &counted })?;
        let (Emitted { mut input, conduct, .. }, heads) = self.emit(region, own_loop, budget)?;

        let mut assumptions = translated.assumptions.clone();
        assumptions
            .extend(counted.iter().map(|inner| about_inner_loop(inner.place.as_ref().map_or(0, |place| place.line))));
        let integers = self.file.integers;
        input.semantics = Some(Semantics {
            reader: Reader::Clang,
            integers,
            assumptions,
            conduct,
            missing: Vec::new(),
            is_whole: false,
        });
        Ok(Posed { input, heads })
    }

    fn see(&self, stage: Stage, program: &Program) {
        self.guide.see(stage, program, &self.file.module.debug);
    }

    fn expand(&self, Calls { roots, followed, small }: &Calls, budget: &Budget) -> Read<Expanded> {
        let functions = self.subject.functions();
        let (scanned, procedures) =
            if self.subject.is_recursion() { (None, functions) } else { (Some(functions[0]), &[][..]) };
        let focus = Focus { surroundings: self.file.surroundings, roots, followed, small, procedures, scanned };
        focus::expand(&self.file.module, &focus, budget)
    }

    /// The passes before `region`.
    fn translate(&self, calls: &Calls, budget: &Budget) -> Read<Translated> {
        let Expanded { program, assumed } = self.expand(calls, budget)?;
        self.see(Stage::Expand, &program);
        let (program, memory) = memory::remove_memory(indices::bound_indices(program)?, budget)?;
        self.see(Stage::Memory, &program);
        let debug = &self.file.module.debug;
        let views = |program: &Program| self.guide.views(program);
        let (program, _) = integers::name_variables(program, &memory, debug, &Annotations::default(), views)?;
        self.see(Stage::Integers, &program);
        let mut assumptions = assumed.sentences(self.file.integers, None);
        assumptions.push(ABOUT_SCANS.into());
        if !calls.followed.is_empty() {
            assumptions.push(ABOUT_STATIC_FUNCTIONS.into());
        }
        Ok(Translated { calls: calls.clone(), program, assumptions })
    }

    /// The passes after `region`. Also gives the locations at the head of the loop.
    fn emit(
        &self,
        Region { program, visits }: Region,
        own_loop: Option<&Loop>,
        budget: &Budget,
    ) -> Read<(Emitted, Vec<usize>)> {
        self.see(Stage::Region, &program);
        let mut heads = Vec::new();
        let emitted = emit::or_anything(budget, || {
            let (program, live) = slice::slice(program, budget)?;
            self.see(Stage::Slice, &program);
            let mut emitted = emit::emit(&program, &live, self.file.integers, budget)?;
            emitted.input.counters.visits = visits.and_then(|var| emitted.indices.get(&var).copied());
            for (location, &block) in emitted.blocks.iter().enumerate() {
                if own_loop.is_some_and(|own| program.blocks[block].source == Some(own.head)) {
                    heads.push(location);
                }
            }
            Ok(emitted)
        })?;
        Ok((emitted, heads))
    }
}
