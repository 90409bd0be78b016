//! Two cases by one row that the program itself never tests, such as the sign of the amount by which a counter moves.

use super::survey::MAX_PREDICATES;
use super::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::invariant::Image;
use crate::linear::{Row, RowExt, Var};
use crate::lp::Simplex;
use crate::termination::cases::{Abstraction, refine, split};
use crate::termination::derivation::{Derivation, Region};
use std::collections::BTreeSet;

pub const TACTIC: Tactic = Tactic { name: "deciding a row", method: Method::Refine(propose) };

/// Each is an attempt of its own, so these are most of a round.
const MAX_ROWS: usize = 10;

fn propose(survey: &Survey) -> Search<Vec<Refinement>> {
    let integer = survey.derivation.is_integer();
    let changed: BTreeSet<u32> =
        survey.inner.iter().flat_map(|edge| &edge.effect.update).map(|entry| entry.0).collect();
    let signs: Vec<Row> = changed.into_iter().map(|index| Row::weak(Var::Now(index).into())).collect();
    let questions = survey.changes.iter().chain(&survey.hints).chain(&survey.guards).chain(&signs);
    let (mut asked, mut seen, mut refinements) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
    let by_guards = survey.guard_predicates();
    let rows = questions.flat_map(Row::halves).map(|row| row.normal(integer));
    for row in rows.filter(|row| seen.insert(row.clone())).take(2 * MAX_PREDICATES) {
        if refinements.len() < MAX_ROWS && !asked.contains(&row) && is_undecided(survey, &row)? {
            let sides: Vec<Row> = row.complement(integer).into_iter().chain([row.clone()]).collect();
            asked.extend(sides.clone());
            let (with_guards, most, subject) = ([&sides[..], &by_guards].concat(), survey.most_cases(), row.clone());
            let refinement = Refinement::new(move |derivation, component| {
                decide(derivation, component, &row)?;
                Ok(refine(derivation, component, Abstraction::Predicates(&with_guards), most / 2)?
                    || refine(derivation, component, Abstraction::Predicates(&sides), most)?)
            });
            refinements.push(Refinement { subject: Some(subject), ..refinement });
        }
    }
    Ok(refinements)
}

/// Whether some transition is taken both where the row holds and where it does not.
fn is_undecided(survey: &Survey, row: &Row) -> Search<bool> {
    let (complement, budget) = (row.complement(survey.derivation.is_integer()), survey.derivation.budget());
    for edge in &survey.inner {
        let guard = Simplex::of(&edge.effect.guard);
        if guard.extended([row], budget)?.is_some() && guard.extended(&complement, budget)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Splits each transition into the region that leaves undecided whether a row holds after it.
fn decide(derivation: &mut Derivation, region: &Region, row: &Row) -> Search<()> {
    for id in derivation.crossings(region) {
        let edge = derivation.solved_edge(id)?;
        let variables = derivation.relevant(edge.to);
        if !region.contains(&edge.to) || !variables.covers(&row.form) {
            continue;
        }
        let Some(mut image) = Image::new(&[], &edge.effect, derivation.is_integer(), derivation.budget())? else {
            continue;
        };
        let complement = row.complement(derivation.is_integer());
        if !image.entails(row)? && !image.entails_all(&complement)? {
            let later = row.renamed(|var| derivation.edge(id).after(var));
            split(derivation, id, later)?;
        }
    }
    Ok(())
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "domain integer while x < y do x' = -2*x - 1, y' = y - x");
}
