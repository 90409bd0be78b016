//! What the problem of a whole file takes to hold of its streams and its links.

use crate::budget::Budget;
use crate::compiled::assumptions::ABOUT_LINKS;
use crate::compiled::code_base::facts::{Facts, Setting};
use crate::compiled::code_base::linked::Linked;
use crate::compiled::conditions::{self, Order, ages, sentences};
use crate::compiled::guide::Guide;
use crate::compiled::library::likes::Likes;
use crate::compiled::plan::Granted;
use crate::compiled::program::{Action, Effect, Program, WithViews};
use crate::compiled::text::Module;
use crate::shared::condition::ConditionKind;
use crate::shared::options::{COptions, Integers};
use crate::shared::{Read, unplaced};

/// The file as a code base, which its events need.
pub fn link(text: &str, options: &COptions, integers: Integers, budget: &Budget) -> Read<Linked> {
    let likes = Likes::new(&options.like).map_err(unplaced)?;
    let facts = Facts::of(text, &Setting { lacking: None, assumptions: &[], integers, likes: &likes }, budget)?;
    Ok(Linked::new(vec![facts], &[], likes))
}

/// Whether a program without events may build lists that the ages of their nodes can order.
pub fn may_build_lists(program: &Program) -> bool {
    let is_on_heap = |action: &Action| matches!(*action, Action::Memory(Effect::Allocate { object, .. }) if program.objects[object].is_on_heap());
    let leaves_file = |action: &Action| matches!(action, Action::Memory(Effect::Outside { .. }));
    program.is_whole && program.actions().any(is_on_heap) && !program.actions().any(leaves_file)
}

pub struct Grant {
    granted: Granted,
    order: Order,
}

impl Grant {
    /// From the program with its events and its memory.
    pub fn choose(program: &Program, module: &Module, linked: &Linked, options: &COptions, guide: &dyn Guide) -> Self {
        let is_acyclic = options.assume.contains(&ConditionKind::Acyclic);
        let mut granted =
            Granted { finite_streams: options.assume.contains(&ConditionKind::FiniteStream), ..Granted::default() };
        if is_acyclic || ages::are_all_links_seen(program) {
            granted.links = guide.links(program, module, &linked.graph);
            // Those are for one loop at a time, as a walk may go either way.
            granted.links.retain(|link| !link.is_promised());
        }
        Self { granted, order: if is_acyclic { Order::Granted } else { Order::ByAge } }
    }

    pub fn has_links(&self) -> bool {
        !self.granted.links.is_empty()
    }

    /// The conditions hold when a run begins. Also gives those that were needed, as assumptions.
    pub fn apply(&self, program: WithViews, module: &Module, linked: &Linked) -> Read<(WithViews, Vec<String>)> {
        let mut program = program.into_program();
        let needed = conditions::grant(&mut program, &self.granted, self.order, linked, |_, _| true);
        let mut assumptions = Vec::from_iter(needed.finite_streams.then(|| sentences::finite_streams().assumption()));
        if needed.links && self.order == Order::Granted {
            assumptions
                .extend(sentences::acyclic(&self.granted.links, &[module]).map(|condition| condition.assumption()));
            assumptions.push(ABOUT_LINKS.into());
        }
        Ok((WithViews::new(program)?, assumptions))
    }
}
