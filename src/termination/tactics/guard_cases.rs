//! Cases by which rows of the guards hold. Paths that cannot follow each other then fall into different components.

use super::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::termination::cases::{Abstraction, refine};

pub const TACTIC: Tactic = Tactic { name: "cases by the guards", method: Method::Refine(propose) };

fn propose(survey: &Survey) -> Search<Vec<Refinement>> {
    let (rows, most) = (survey.guard_predicates(), survey.most_cases());
    Ok(vec![Refinement::new(move |derivation, component| {
        refine(derivation, component, Abstraction::Predicates(&rows), most)
    })])
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "domain integer while x != 0 do x > 0, x' = x - 1 or x < 0, x' = x + 1");
}
