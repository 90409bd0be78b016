//! Two transitions at a time, for a loop that turns a value round and is monotone only every second time.

use super::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::termination::cases::divide;
use crate::termination::derivation::{Derivation, Region, Targets};
use crate::termination::prepare::chain_away;

pub const TACTIC: Tactic = Tactic { name: "two at a time", method: Method::Refine(propose) };

/// The result has the square of this many transitions.
const MAX_TRANSITIONS: usize = 6;

fn propose(survey: &Survey) -> Search<Vec<Refinement>> {
    Ok(Vec::from_iter((survey.inner.len() <= MAX_TRANSITIONS).then(|| Refinement::new(double))))
}

/// Gives each location two cases, between which the transitions alternate, and chains the second away.
fn double(derivation: &mut Derivation, component: &Region) -> Search<bool> {
    let (first_new, mut targets) = (derivation.location_count(), Targets::new());
    for id in derivation.crossings(component) {
        let within = component.contains(&derivation.edge(id).from) && component.contains(&derivation.edge(id).to);
        targets.extend([((id, 0), usize::from(within)), ((id, 1), 0)]);
    }
    divide(derivation, component.iter().map(|&location| (location, vec![Vec::new(); 2])).collect(), &targets)?;
    // The ways out of the component come on top of those within it.
    let most_paths = (2 * MAX_TRANSITIONS).pow(2);
    chain_away(derivation, &(first_new..derivation.location_count()).collect(), most_paths).map(|()| true)
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "domain integer while y > z do x' = x - y, y' = -2*y + 1, z' = -1");
}
