//! Loops that end because one quantity outgrows another.
//!
//! A deterministic loop with rational eigenvalues is divided by the signs of the forms that decide each guard in the long
//! run. Where one is negative, its chain is a function with rates. Other loops get a linear program for each likely choice
//! of rates.

use super::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::flow::graph::SolvedEdge;
use crate::linear::spectrum::Chain;
use crate::linear::{Form, FormExt, Rational, Row, RowExt, Var, solve_equations};
use crate::lp::Simplex;
use crate::termination::derivation::{Derivation, Region, Targets};
use crate::termination::encoding::{Encoding, focused_edges};
use rankcert_check::internals::{Function, Ranking, Rule};
use std::collections::{BTreeMap, BTreeSet};

pub const TACTIC: Tactic = Tactic { name: "rates of growth", method: Method::Refine(propose) };

/// Steps are taken up to 2 to this power at a time, which gets past as many eigenvalues 0, less two.
const MAX_DOUBLINGS: usize = 5;
/// Each pair of them is a linear program.
const MAX_LIKELY_RATES: usize = 4;

fn propose(survey: &Survey) -> Search<Vec<Refinement>> {
    if !survey.effort.uses_rates {
        return Ok(Vec::new());
    }
    let exact = (survey.inner.len() == 1).then(|| Refinement::new(by_eigenvalues));
    let rates = likely_rates(&survey.inner);
    Ok(exact
        .into_iter()
        .chain(
            (rates.len() > 1)
                .then(|| Refinement::new(move |derivation, component| by_search(derivation, component, &rates))),
        )
        .collect())
}

/// The factors by which rows relate a variable to its new value, and 1.
fn likely_rates(edges: &[SolvedEdge]) -> Vec<Rational> {
    let mut rates = BTreeSet::from([Rational::ONE]);
    for (effect, (index, value)) in
        edges.iter().flat_map(|edge| edge.effect.update.iter().map(|entry| (&edge.effect, entry)))
    {
        rates.extend(value.coefficient(Var::Now(*index)).cloned());
        for (own, k) in value.terms().iter().filter(|term| !matches!(term.0, Var::Now(_))) {
            rates.extend(effect.guard.iter().filter_map(|row| {
                Some(-&(&(k * row.form.coefficient(Var::Now(*index))?) / row.form.coefficient(*own)?))
            }));
        }
    }
    rates.into_iter().filter(Rational::is_positive).take(MAX_LIKELY_RATES).collect()
}

fn by_search(derivation: &mut Derivation, component: &Region, likely: &[Rational]) -> Search<bool> {
    let falls = derivation.inner(component);
    let edges = focused_edges(derivation, &falls)?;
    for rates in likely
        .iter()
        .enumerate()
        .flat_map(|(at, fast)| likely[..=at].iter().map(move |slow| vec![fast.clone(), slow.clone()]))
    {
        let mut encoding = Encoding::new(derivation, component, &edges, rates.len(), &[]);
        edges.iter().try_for_each(|edge| encoding.demand_at_rates(edge, &rates))?;
        if encoding.system.simplex.check(derivation.budget())? {
            return derivation
                .conclude(Rule::Rank(Ranking { functions: encoding.small_functions()?, falls, rates }))
                .map(|()| true);
        }
    }
    Ok(false)
}

fn by_eigenvalues(derivation: &mut Derivation, component: &Region) -> Search<bool> {
    for _ in 0..=MAX_DOUBLINGS {
        let [id] = derivation.inner(component)[..] else { return Ok(false) };
        let (edge, budget) = (derivation.edge(id), derivation.budget());
        let (solved, guard) =
            solve_equations(edge.rows.clone(), |var, _| (!matches!(var, Var::Now(_))).then_some(0), budget)?;
        let after = |form: &Form| solved.apply(&form.renamed(|var| edge.after(var)));
        let mut chains = Vec::new();
        for row in guard.iter().flat_map(Row::halves) {
            chains.extend(Chain::of(&row, after, budget)?);
        }
        let needs_doubling = chains.iter().any(|chain| !chain.least_rate().is_positive());
        chains.retain(|chain| chain.least_rate().is_positive());
        let lasting: Vec<Row> = chains.iter().flat_map(Chain::lasting_rows).collect();
        if !Simplex::of(&lasting).check(budget)? {
            chains.sort_by_key(|chain| chain.links.len());
            return retire(derivation, edge.from, &Vec::from_iter(chains.iter().map(|chain| &chain.links[..])));
        } else if !needs_doubling {
            break;
        }
        derivation.chain(id)?;
    }
    Ok(false)
}

/// Retires the loop at a location. Of each chain, the links that are left out are zero there.
fn retire(derivation: &mut Derivation, location: usize, chains: &[&[(Form, Rational)]]) -> Search<bool> {
    let Some(&id) = derivation.inner(&Region::from([location])).first() else { return Ok(true) };
    let (mut simplex, budget) = (Simplex::of(&derivation.edge(id).rows), derivation.budget());
    if !simplex.check(budget)? {
        return derivation.conclude(Rule::Drop(id)).map(|()| true);
    }
    let Some((links, others)) = chains.split_first() else { return Ok(false) };
    let Some(((last, _), earlier)) = links.split_last() else { return retire(derivation, location, others) };
    let (cases, shorter) =
        ([Row::strict(-last), Row::equal(last.clone()), Row::strict(last.clone())], [&[earlier], others].concat());
    let mut known = cases.iter().enumerate().map(|(at, case)| Ok(simplex.entails(case, false, budget)?.then_some(at)));
    let places = match known.find_map(Result::transpose).transpose()? {
        Some(at) => vec![(at, location)],
        None => (0..).zip(divide_by_sign(derivation, (location, id), last, &cases)?).collect(),
    };
    for (sign, place) in places {
        let falls = derivation.inner(&Region::from([place]));
        if sign == 0 && !falls.is_empty() {
            let (phases, rates) = links.iter().rev().cloned().unzip();
            derivation.conclude(Rule::Rank(Ranking {
                functions: vec![Function { location: place, phases }],
                falls,
                rates,
            }))?;
        } else if !retire(derivation, place, if sign == 1 { &shorter } else { others })? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Gives a location a case for each sign of a form whose sign its loop keeps.
fn divide_by_sign(
    derivation: &mut Derivation,
    (location, own): (usize, usize),
    form: &Form,
    cases: &[Row; 3],
) -> Search<[usize; 3]> {
    let (mut targets, budget) = (Targets::new(), derivation.budget());
    for id in derivation.incoming(location).into_iter().filter(|&id| id != own) {
        let later = form.renamed(|var| derivation.edge(id).after(var));
        let halves = derivation.split(id, Row::strict(-&later))?;
        let rest = derivation.split(halves.start + 1, Row::weak(-&later))?;
        for (sign, part) in [halves.start, rest.start, rest.start + 1].into_iter().enumerate() {
            let is_feasible = Simplex::of(&derivation.edge(part).rows).check(budget)?;
            targets.extend((0..3).filter(|_| is_feasible).map(|case| ((part, case), sign)));
        }
    }
    for id in derivation.outgoing(location) {
        let is_loop = derivation.edge(id).to == location;
        for case in (0..3).filter(|_| id == own || !is_loop) {
            let is_feasible = Simplex::of(derivation.edge(id).rows.iter().chain([&cases[case]])).check(budget)?;
            targets.extend(is_feasible.then_some(((id, case), if is_loop { case } else { 0 })));
        }
    }
    let first_new = derivation.location_count();
    derivation.divide(BTreeMap::from([(location, cases.iter().map(|row| vec![row.clone()]).collect())]), &targets)?;
    Ok([location, first_new, first_new + 1])
}

#[test]
fn a_program_needs_it() {
    super::tests::assert_needed(TACTIC.name, "while x >= y, y >= 1 do x' = 2*x, y' = 3*y");
    super::tests::assert_needed(TACTIC.name, "while x >= y, y >= 1 do x' <= 2*x, y' >= 3*y");
}
