//! Which plans are worth their time. Nearly all the time of a scan goes into plans that fail.

use super::clues::Clues;
use super::obstacle::Obstacle;
use super::planning::Round;
use super::verdict::Verdict;
use crate::answer::outcome::Answer;
use rankcert_readers::shared::condition::Condition;

/// Callers seldom take an obstacle away. So a loop that has one is tried from them only if they add no more instructions.
const CALLERS_DESPITE_OBSTACLE: usize = 400;

/// What is known of the loops directly inside a site.
#[derive(Default)]
pub struct Inside {
    /// The line of the innermost loop to blame, if one of them is not shown to end on any standard condition.
    pub open_line: Option<u32>,
    /// Those that the others end on.
    pub conditions: Vec<Condition>,
}

impl Inside {
    pub fn is_proved(&self) -> bool {
        self.open_line.is_none() && self.conditions.is_empty()
    }
}

/// `verdict` is the best so far.
pub fn is_worth_trying(round: Round, clues: &Clues, inside: &Inside, verdict: &Verdict) -> bool {
    if verdict.answer == Answer::Yes {
        return false;
    }
    let is_explained = verdict.conditional.is_some() || verdict.open_inner_line.is_some();
    let is_open = verdict.answer == Answer::Maybe && !is_explained;
    // No code before a list says that it has no circle.
    let is_list = matches!(clues.obstacle, Some(Obstacle::LinkedList { .. })) && inside.is_proved();
    let is_promised = clues.link_sets.iter().any(|links| links.is_promised());
    match round {
        Round::Plain => false,
        Round::Wider => !is_list || is_promised,
        Round::Callees => is_open && clues.obstacle.as_ref().is_some_and(Obstacle::is_call),
        Round::Callers => is_open && !is_list && inside.is_proved(),
        Round::Hang => verdict.conditional.is_none() && clues.may_be_exact,
        Round::Patient => is_open && !is_list && inside.is_proved(),
        Round::Standard | Round::StandardWithCallees => is_open,
        // For a hang it is the mend.
        Round::Values => {
            !is_explained && inside.open_line.is_none() && (clues.obstacle.is_none() || verdict.answer == Answer::No)
        }
    }
}

/// The most instructions that a plan of a round may add to a site's functions.
pub fn affordable_size(round: Round, clues: &Clues) -> usize {
    let starts_in_callers = matches!(round, Round::Callers | Round::Hang);
    if starts_in_callers && clues.obstacle.is_some() { CALLERS_DESPITE_OBSTACLE } else { usize::MAX }
}
