//! The problem of one loop, or of one cycle of recursion, by a plan.
//!
//! It assumes that the calls in it return, and that no other thread changes the memory that a loop reads.

mod counting;
mod limits;

pub use crate::compiled::conditions::sentences::{inequality, name_of};
pub use crate::compiled::conditions::values::{Head, Number};
pub use crate::compiled::region::is_cycle_counter;
pub use counting::{Counting, SourceVariable, side_by_side};
pub use limits::{can_be_followed, own_calls};

use crate::budget::Budget;
use crate::compiled::assumptions::{ABOUT_LINKS, ABOUT_SCANS, ABOUT_STATIC_FUNCTIONS, about_entries, about_inner_loop};
use crate::compiled::code_base::calls::CallGraph;
use crate::compiled::code_base::files::Files;
use crate::compiled::code_base::subject::Subject;
use crate::compiled::conditions::values::{self, Entrance};
use crate::compiled::conditions::{Needed, sentences};
use crate::compiled::emit::{self, Emitted};
use crate::compiled::expand::Expanded;
use crate::compiled::expand::focus::{self, Focus};
use crate::compiled::guide::{Guide, Stage};
use crate::compiled::plan::{Calls, Goal, Granted, Plan};
use crate::compiled::program::{Program, WithMemory, WithViews};
use crate::compiled::region::{self, Region, Wanted};
use crate::compiled::text::Module;
use crate::compiled::{indices, integers, memory, slice};
use crate::formats::acsl::Annotations;
use crate::shared::condition::Condition;
use crate::shared::conduct::Semantics;
use crate::shared::options::{Integers, Reader};
use crate::shared::{Input, Read, unplaced};
use limits::Limited;

pub struct Posed {
    pub input: Input,
    pub heads: Vec<Head>,
    /// What the problem takes to hold besides its assumptions.
    pub conditions: Vec<Condition>,
    /// For [`Goal::Count`], unless the problem is too large.
    pub counting: Option<Counting>,
}

/// Where the loop is in a problem.
#[derive(Default)]
struct Landmarks {
    heads: Vec<Head>,
    counting: Option<Counting>,
}

/// The program from some roots on, before it is cut down to a loop.
struct Translated {
    calls: Calls,
    program: WithViews,
    assumptions: Vec<String>,
}

/// Makes the problems of one subject.
pub struct Poser<'p, 'a> {
    files: &'p Files<'a>,
    /// That of the subject's first function.
    pub module: &'p Module<'a>,
    subject: &'p Subject,
    guide: &'p dyn Guide,
    /// The plans with the same calls share one.
    translated: Vec<Translated>,
}

impl<'p, 'a> Poser<'p, 'a> {
    pub fn new(files: &'p Files<'a>, subject: &'p Subject, guide: &'p dyn Guide) -> Read<Self> {
        let module = files.module(subject.file())?;
        guide.see_text(module.text);
        Ok(Self { files, module, subject, guide, translated: Vec::new() })
    }

    fn graph(&self) -> &'p CallGraph {
        &self.files.linked.graph
    }

    fn integers(&self) -> Integers {
        self.graph().files[self.subject.file()].dialect.integers
    }

    /// The program of a plan, while it still has its memory.
    pub fn program(&self, wished: &Plan, budget: &Budget) -> Read<WithMemory> {
        Ok(self.expand(&self.limited(wished)?.plan.calls, budget)?.program)
    }

    fn limited(&self, wished: &Plan) -> Read<Limited> {
        match self.subject.refusal(self.graph()) {
            Some(_) => Err(unplaced("no problem stands for this code".into())),
            None => Ok(limits::limit(wished, self.subject, self.graph())),
        }
    }

    /// A problem whose endless runs are those that stay in the subject's loop with this number or, for a recursion, those
    /// that descend for ever. Only the budget's deadline limits the work that plans share.
    pub fn pose(&mut self, site: usize, wished: &Plan, budget: &Budget) -> Read<Posed> {
        let Limited { plan, is_exact } = self.limited(wished)?;
        let known = self.translated.iter().position(|translated| translated.calls == plan.calls);
        if known.is_none() {
            self.translated.push(self.translate(&plan.calls, &Budget::new(budget.deadline()))?);
        }
        let translated = &self.translated[known.unwrap_or(self.translated.len() - 1)];

        let loops = self.subject.loops(self.graph());
        let inner = if plan.counts_inner { self.subject.inner_loops(site, self.graph()) } else { Vec::new() };
        let counted: Vec<_> = inner.into_iter().map(|number| &loops[number]).collect();
        let wanted =
            Wanted { plan: &plan, is_exact, own_loop: loops.get(site), counted: &counted, linked: self.files.linked };
        let region = region::cut(&translated.program, &wanted)?;
        let needed = region.needed;
        let (Emitted { mut input, conduct, files, .. }, Landmarks { heads, counting }) =
            self.emit(region, &wanted, budget)?;

        let mut assumptions = translated.assumptions.clone();
        for inner in counted.iter().filter(|_| plan.goal != Goal::Count) {
            assumptions.push(about_inner_loop(inner.place.as_ref().map_or(0, |place| place.line)));
        }
        assumptions.extend(needed.links.then(|| ABOUT_LINKS.into()));
        let integers = self.integers();
        input.semantics = Some(Semantics {
            reader: Reader::Clang,
            integers,
            assumptions,
            conduct,
            files,
            missing: Vec::new(),
            is_whole: false,
        });
        Ok(Posed { input, heads, conditions: self.conditions(&plan, needed), counting })
    }

    fn conditions(&self, Plan { granted, calls, .. }: &Plan, needed: Needed) -> Vec<Condition> {
        let Granted { links, values, .. } = granted;
        let mut conditions = Vec::from_iter(needed.finite_streams.then(sentences::finite_streams));
        if needed.links {
            // A structure may be described only in the file of a callee.
            let mut functions = calls.followed.clone();
            functions.extend(
                self.subject
                    .functions()
                    .iter()
                    .flat_map(|&id| self.graph().bodies_called(id))
                    .filter(|id| calls.small.contains(id)),
            );
            let others = functions.iter().filter_map(|id| self.files.module(id.file).ok());
            conditions.extend(sentences::acyclic(links, &Vec::from_iter([self.module].into_iter().chain(others))));
        }
        conditions.extend(values.iter().map(sentences::values));
        conditions
    }

    fn see(&self, stage: Stage, program: &Program) {
        self.guide.see(stage, program, &self.module.debug);
    }

    fn expand(&self, Calls { roots, followed, small }: &Calls, budget: &Budget) -> Read<Expanded> {
        let functions = self.subject.functions();
        let (scanned, procedures) =
            if self.subject.is_recursion() { (None, functions) } else { (Some(functions[0]), &[][..]) };
        let focus = Focus { home: self.subject.file(), roots, followed, small, procedures, scanned };
        focus::expand(self.files, &focus, budget)
    }

    /// The passes before `region`.
    fn translate(&self, calls: &Calls, budget: &Budget) -> Read<Translated> {
        let Expanded { program, assumed } = self.expand(calls, budget)?;
        self.see(Stage::Expand, &program);
        let (program, memory) = memory::remove_memory(indices::bound_indices(program)?, budget)?;
        self.see(Stage::Memory, &program);
        let views = |program: &Program| self.guide.views(program);
        let (program, _) =
            integers::name_variables(program, &memory, &self.module.debug, &Annotations::default(), views)?;
        self.see(Stage::Integers, &program);

        let graph = self.graph();
        let mut assumptions = assumed.sentences(self.integers(), None);
        assumptions.push(ABOUT_SCANS.into());
        if !self.subject.functions().iter().all(|function| calls.roots.contains(function)) {
            assumptions.push(ABOUT_STATIC_FUNCTIONS.into());
        }
        if !graph.entries.is_empty() {
            assumptions.push(about_entries(&Vec::from_iter(graph.entries.iter().map(|&id| &*graph.function(id).name))));
        }
        Ok(Translated { calls: calls.clone(), program, assumptions })
    }

    /// The passes after `region`.
    fn emit(
        &self,
        Region { program, visits, .. }: Region,
        wanted: &Wanted,
        budget: &Budget,
    ) -> Read<(Emitted, Landmarks)> {
        self.see(Stage::Region, &program);
        let mut landmarks = Landmarks::default();
        let emitted = emit::or_anything(budget, || {
            let (program, live) = slice::slice(program, budget)?;
            self.see(Stage::Slice, &program);
            let mut emitted = emit::emit(&program, &live, self.integers(), budget)?;
            emitted.input.counters.visits = visits.and_then(|var| emitted.indices.get(&var).copied());
            if wanted.plan.goal == Goal::Count && wanted.own_loop.is_some() {
                landmarks.counting = Some(counting::describe(&mut emitted, &program, &live, self.integers()));
            }
            let heads = &mut landmarks.heads;
            for (location, &block) in emitted.blocks.iter().enumerate() {
                if wanted.own_loop.is_some_and(|own| program.blocks[block].source == Some(own.head)) {
                    heads.push(Head::new(location, &program, &emitted.indices, |var| live.contains(block, var)));
                }
            }
            let is_inside: Vec<bool> = emitted.blocks.iter().map(|&block| wanted.has(&program.blocks[block])).collect();
            let entrance = Entrance { heads, is_inside: &is_inside };
            values::grant(&mut emitted.input.problem, &wanted.plan.granted.values, &entrance);
            Ok(emitted)
        })?;
        Ok((emitted, landmarks))
    }
}
