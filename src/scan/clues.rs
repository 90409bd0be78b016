//! What a site's program suggests before any plan is tried: what stands in its way, and which conditions may help.

use super::entrances::MAX_HELPERS_SIZE;
use super::obstacle::Obstacle;
use super::obstacle::finder::Finder;
use super::question::Question;
use crate::guide::links::{walks, without_circles};
use rankcert_readers::compiled::program::fields::Field;
use rankcert_readers::compiled::program::{Action, Block, Event, WithMemory};
use rankcert_readers::compiled::scan::name_of;
use rankcert_readers::compiled::text::Module;

/// No more sets of links are tried for one site.
const MAX_LINK_SETS: usize = 3;

#[derive(Clone, Default)]
pub struct Clues {
    /// What its exits depend on that is not followed.
    pub obstacle: Option<Obstacle>,
    pub reads_stream: bool,
    /// False if each iteration is seen to do something that no NO can pass.
    pub may_be_exact: bool,
    pub link_sets: Vec<LinkSet>,
}

#[derive(Clone, PartialEq)]
pub struct LinkSet {
    pub fields: Vec<Field>,
    /// Such as `tree.left+tree.right`.
    pub name: String,
}

impl LinkSet {
    pub fn is_promised(&self) -> bool {
        self.fields.iter().all(Field::is_promised)
    }
}

/// `module` is that of the question's first function.
pub fn clues_of(question: Question, number: usize, program: &WithMemory, module: &Module) -> Clues {
    let loops = question.loops();
    let own_loop = loops.get(number);
    let inner = question.inner_loops(number);
    let is_inside = |block: &Block| own_loop.is_none_or(|own| block.lies_in(&own.cycle));
    let is_own = |block: &Block| !inner.iter().any(|&inner| block.lies_in(&loops[inner].blocks));
    let mut found = walks(program, is_inside, is_own);
    if own_loop.is_none() && found.len() > 1 {
        // Each cycle of calls has to follow a link.
        let mut all = found.concat();
        all.sort();
        all.dedup();
        found.insert(0, all);
    }
    let name = |field: &Field| name_of(field, &[module]);

    let mut link_sets: Vec<LinkSet> = Vec::new();
    for fields in found.into_iter().flat_map(|fields| without_circles(fields, module, question.graph())) {
        let set = LinkSet { name: Vec::from_iter(fields.iter().map(name)).join("+"), fields };
        if link_sets.len() < MAX_LINK_SETS && link_sets.iter().all(|earlier| earlier.name != set.name) {
            link_sets.push(set);
        }
    }
    let is_read = |action: &Action| matches!(action, Action::Event(Event::Delivered(_) | Event::Interrupted(_)));
    let finder = Finder::new(program, &module.debug);
    let is_followable =
        |node: usize| question.graph().function(question.graph().functions[node]).size <= MAX_HELPERS_SIZE;
    Clues {
        obstacle: own_loop.and_then(|own| finder.obstacle_of(own)),
        may_be_exact: own_loop.is_none_or(|own| finder.has_plain_cycle(own, is_followable))
            && (own_loop.is_some() || link_sets.is_empty()),
        reads_stream: program.blocks.iter().filter(|block| is_inside(block)).flat_map(Block::actions).any(is_read),
        link_sets,
    }
}
