//! Cases by what the transitions establish, those into the component too, and by the signs of their changes.

use super::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::termination::cases::{Abstraction, refine};

pub const TACTIC: Tactic = Tactic { name: "cases by the results", method: Method::Refine(propose) };

fn propose(survey: &Survey) -> Search<Vec<Refinement>> {
    let Survey { guards, results, changes, hints, .. } = survey;
    let rows = survey.predicates(guards.iter().chain(results).chain(changes).chain(hints));
    let most = survey.most_cases();
    Ok(vec![Refinement::new(move |derivation, component| {
        refine(derivation, component, Abstraction::Predicates(&rows), most)
    })])
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "domain integer assume y > 0 while x < y do x' = x, y' = -2*y + 1");
}
