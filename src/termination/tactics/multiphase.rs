//! Functions in phases: the first falls, the second falls once the first is negative, and so on. Two phases are the
//! paper's eventual ranking function.

use super::{Method, Tactic};
use crate::budget::Search;
use crate::linear::FormExt;
use crate::schedule::Effort;
use crate::termination::derivation::{Derivation, Region};
use crate::termination::encoding::{Encoding, focused_edges};
use rankcert_check::internals::{Eventual, Function, Ranking, Rule};
use std::collections::BTreeSet;

/// It shares its work out itself, by the number of phases.
pub const TACTIC: Tactic = Tactic { name: "multiphase function", method: Method::Rank { work: |_| u64::MAX, rank } };

/// The most transitions for which each alone is tried as the one that falls, at a linear program each.
const MAX_SINGLED_OUT: usize = 8;

fn rank(derivation: &mut Derivation, component: &Region, effort: Effort) -> Search<bool> {
    for phases in 2..=effort.phases {
        match derivation.budget().share(effort.multiphase_work(), || rank_with(derivation, component, phases))? {
            Some(false) => {}
            found => return Ok(found.is_some()),
        }
    }
    Ok(false)
}

/// Retires all transitions, or those of one location, or one, by a function of this many phases.
fn rank_with(derivation: &mut Derivation, component: &Region, phases: usize) -> Search<bool> {
    let ids = derivation.inner(component);
    let edges = focused_edges(derivation, &ids)?;
    let all = 0..edges.len();
    let mut subsets: Vec<Vec<usize>> = vec![all.clone().collect()];
    if edges.len() <= MAX_SINGLED_OUT {
        subsets
            .extend(component.iter().map(|&location| all.clone().filter(|&at| edges[at].from == location).collect()));
        subsets.extend(all.clone().map(|at| vec![at]));
    }
    let mut tried = BTreeSet::new();
    for subset in subsets.iter().filter(|subset| tried.insert(*subset)) {
        let mut encoding = Encoding::new(derivation, component, &edges, phases, &[]);
        all.clone().try_for_each(|at| encoding.demand(&edges[at], subset.contains(&at)))?;
        if !encoding.system.simplex.check(derivation.budget())? {
            continue;
        }
        let functions = encoding.small_functions()?;
        let rule = match &functions[..] {
            // Two phases at one location are the paper's ρ, f and k.
            [Function { location, phases }] if phases.len() == 2 && subset.len() == edges.len() => {
                let (increasing, threshold) = (vec![-&phases[0].direction()], phases[0].constant.clone());
                Rule::Eventual(Eventual { location: *location, rank: phases[1].clone(), increasing, threshold }.into())
            }
            _ => {
                Rule::Rank(Ranking { functions, falls: subset.iter().map(|&at| ids[at]).collect(), rates: Vec::new() })
            }
        };
        return derivation.conclude(rule).map(|()| true);
    }
    Ok(false)
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "while x >= 0 do x' = x + y, y' = y + z, z' = z + w, w' = w - 1");
}
