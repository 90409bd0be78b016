//! The pass that grants conditions. Each is a set of *ghosts*: variables that the source does not have, and whose values
//! can be chosen for each run that meets the condition. So the problem still has all those runs, and the checker needs no
//! new rule.
//!
//! | Module | Condition |
//! |---|---|
//! | `streams` | `finite-stream` |
//! | `links`, `depths` | `acyclic`, and what the C++ library promises of its containers |
//! | `ages` | None: the same ghosts, for the lists that a whole program builds |
//! | `values` | Linear facts, which need no ghost and are put into the problem |
//! | `sentences` | Each in words |

pub mod ages;
mod depths;
mod ghosts;
mod links;
pub mod sentences;
mod streams;
pub mod values;

use crate::compiled::code_base::linked::Linked;
use crate::compiled::plan::Granted;
use crate::compiled::program::{Action, Block, BlockId, Program};
use ghosts::Ghosts;
pub use links::Order;

/// What a program has needed of the conditions that it was granted.
#[derive(Clone, Copy, Default)]
pub struct Needed {
    pub finite_streams: bool,
    pub links: bool,
}

/// Replaces all events. The conditions hold whenever a run enters the blocks that are inside, which the first is not.
pub fn grant(
    program: &mut Program,
    granted: &Granted,
    order: Order,
    linked: &Linked,
    is_inside: impl Fn(BlockId, &Block) -> bool,
) -> Needed {
    let is_inside = program.blocks.iter().enumerate().map(|(id, block)| id != 0 && is_inside(id, block)).collect();
    let mut ghosts = Ghosts::new(program, is_inside);
    let finite_streams = granted.finite_streams && streams::grant(&mut ghosts, &linked.meddlers);
    let links = !granted.links.is_empty() && links::grant(&mut ghosts, &granted.links, order, &linked.meddlers);
    for block in &mut program.blocks {
        block.statements.retain(|statement| !matches!(statement.action, Action::Event(_)));
    }
    Needed { finite_streams, links }
}
