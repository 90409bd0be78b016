//! A function that falls but has no lower bound is negative from some point on. So the steps on which it is not are
//! retired, and the rest of the proof may assume that it is.

use super::survey::predicates;
use super::{BASE_CASES, Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::linear::Row;
use crate::termination::cases::{Abstraction, refine, split};
use crate::termination::derivation::{Derivation, Region};
use crate::termination::encoding::{Encoding, focused_edges};
use rankcert_check::internals::{Function, Ranking, Rule};

pub const TACTIC: Tactic = Tactic { name: "exhausting a function", method: Method::Refine(propose) };

fn propose(_: &Survey) -> Search<Vec<Refinement>> {
    Ok(vec![Refinement::new(exhaust)])
}

fn exhaust(derivation: &mut Derivation, component: &Region) -> Search<bool> {
    let Some((functions, falling)) = falling_function(derivation, component)? else { return Ok(false) };
    let mut falls = Vec::new();
    for id in falling {
        let Some(source) = functions.iter().find(|function| function.location == derivation.edge(id).from) else {
            continue;
        };
        falls.extend(split(derivation, id, Row::weak(source.phases[0].clone()))?[0]);
    }
    let negative: Vec<Row> = functions.iter().map(|function| Row::strict(-&function.phases[0])).collect();
    derivation.conclude(Rule::Rank(Ranking { functions, falls, rates: Vec::new() }))?;
    let predicates = predicates(negative.iter(), derivation.is_integer());
    refine(derivation, component, Abstraction::Predicates(&predicates), BASE_CASES + 2 * component.len()).map(|_| true)
}

/// A function that no transition raises and as many as possible lower, bounded or not, and those that do.
fn falling_function(derivation: &Derivation, component: &Region) -> Search<Option<(Vec<Function>, Vec<usize>)>> {
    let ids = derivation.inner(component);
    let edges = focused_edges(derivation, &ids)?;
    let mut encoding = Encoding::new(derivation, component, &edges, 1, &[]);
    let mut falls = Vec::new();
    for (id, amount) in ids.into_iter().zip(encoding.demand_no_increase(&edges)?) {
        let mut attempt = encoding.system.fork(derivation.budget())?;
        attempt.at_least_one(amount);
        if attempt.simplex.check(derivation.budget())? {
            encoding.system = attempt;
            falls.push(id);
        }
    }
    if falls.is_empty() { Ok(None) } else { Ok(Some((encoding.small_functions()?, falls))) }
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(
        TACTIC.name,
        "domain integer while x > 0 do y' = y - 1, x' = x + y or y' = y - 1, x' = x + 2*y",
    );
}
