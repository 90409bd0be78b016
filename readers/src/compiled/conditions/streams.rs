//! The condition `finite-stream`.
//!
//! One ghost is at least what all the streams have left together, so it does not matter if two of them are one. Another
//! counts the interruptions that are still to come. Neither falls below zero.

use super::ghosts::Ghosts;
use crate::compiled::code_base::meddlers::Meddlers;
use crate::compiled::program::{Action, Event, Expression, Operand, VarId};

/// Says whether the program reads a stream at all.
pub fn grant(ghosts: &mut Ghosts, meddlers: &Meddlers) -> bool {
    if !ghosts.events().any(|event| matches!(event, Event::Delivered(_) | Event::Interrupted(_))) {
        return false;
    }
    let counters @ [left, interruptions] = ["input.left", "interruptions.left"].map(|name| ghosts.add(Some(name)));
    ghosts.rewrite(|ghosts, action| {
        match action {
            Action::Event(Event::Delivered(has_taken)) => count_down(ghosts, left, has_taken),
            Action::Event(Event::Interrupted(is_interrupted)) => count_down(ghosts, interruptions, is_interrupted),
            Action::Event(Event::PutBack) => {
                let more = ghosts.plus(Operand::Variable(left), 1);
                ghosts.assign(left, Expression::Copy(more));
            }
            Action::Event(Event::Rewound { is_forward }) => {
                let any = ghosts.add(None);
                ghosts.assign(any, Expression::Guess);
                ghosts.assign(left, Expression::Select([is_forward, Operand::Variable(left), Operand::Variable(any)]));
            }
            Action::Event(Event::Called { ref functions, .. })
                if functions.iter().any(|&node| meddlers.may_rewind(node)) =>
            {
                ghosts.assign(left, Expression::Guess);
            }
            _ => {}
        }
        ghosts.push_writing(action, &counters);
    });
    ghosts.on_each_way_in(|ghosts| counters.into_iter().for_each(|counter| ghosts.assign(counter, Expression::Guess)));
    true
}

/// Lowers a counter by 1 if a bit is set, which it then has to allow.
fn count_down(ghosts: &mut Ghosts, counter: VarId, bit: Operand) {
    let before = Operand::Variable(counter);
    let fewer = ghosts.plus(before, -1);
    ghosts.assign(counter, Expression::Select([bit, fewer, before]));
    let is_left = ghosts.is_at_most(Operand::ZERO, Operand::Variable(counter));
    ghosts.assume(vec![vec![is_left]]);
}
