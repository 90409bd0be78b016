//! Cases by the transition that was taken last, so that the function can depend on it.

use super::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::termination::cases::{Abstraction, refine};

pub const TACTIC: Tactic = Tactic { name: "cases by the last transition", method: Method::Refine(propose) };

fn propose(survey: &Survey) -> Search<Vec<Refinement>> {
    let most = survey.most_cases();
    Ok(vec![Refinement::new(move |derivation, component| {
        refine(derivation, component, Abstraction::LastTransition, most)
    })])
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "domain integer assume x > 0 while y > 0 do x' = x - 2, y' = -2*x + 1");
}
