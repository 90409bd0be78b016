//! A case for each set of states that is reached, which unrolls a loop that ends after a few iterations.

use super::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::termination::cases::{Abstraction, refine};

pub const TACTIC: Tactic = Tactic { name: "unrolling", method: Method::Refine(propose) };

/// Enough for a counter of one byte.
const MAX_CASES: usize = 320;

fn propose(_: &Survey) -> Search<Vec<Refinement>> {
    Ok(vec![Refinement::new(|derivation, component| refine(derivation, component, Abstraction::Exact, MAX_CASES))])
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(
        TACTIC.name,
        "domain integer assume x = 1, y = 0 while x < 100 do x' = x - y, y' = x + y",
    );
}
