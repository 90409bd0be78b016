//! A proof for people to read: for each loop functions at its head, in the source's variables and with small numbers.
//!
//! The first proof that a search finds may rest on the limits of a type, or on cases, where a plain one exists.

use super::cases::add_invariants;
use super::derivation::{Derivation, Region};
use super::encoding::Encoding;
use super::prepare::{Preserved, prepare};
use super::solve::Attempts;
use super::tactics;
use crate::budget::{Budget, Search};
use crate::flow::graph::SolvedEdge;
use crate::linear::{Form, FormExt, Point, Rational, Row, common_denominator};
use crate::ranking::farkas::{FarkasSystem, Template};
use crate::schedule::{INNER_LOOP_EFFORT, Precision};
use rankcert_check::internals::{Claim, Problem, Ranking, Rule};
use rankcert_readers::graph::reverse_postorder;

/// Each size of factor costs a check, and a larger one is not plain.
const MAX_FACTOR: i64 = 6;

pub struct Wishes<'w> {
    /// By variable, whether a function at a head may have it.
    pub is_named: &'w [bool],
    /// A step `summary`, for a problem with calls.
    pub summary: Option<&'w Rule>,
}

/// With the weakest invariants that plain functions need. A loop that has none is left to the usual tactics.
pub fn proof(problem: &Problem, wishes: &Wishes, budget: &Budget) -> Search<Option<Vec<Rule>>> {
    for precision in [None, Some(Precision::Coarse), Some(Precision::Fine)] {
        let mut derivation = Derivation::new(problem, &Claim::Terminates, budget)?;
        wishes.summary.into_iter().try_for_each(|rule| derivation.summarise(rule.clone()))?;
        prepare(&mut derivation, &Preserved::default())?;
        if let Some(precision) = precision {
            let everywhere = derivation.everywhere();
            add_invariants(&mut derivation, &everywhere, precision)?;
        }
        // The usual tactics take longer, so they come last.
        let may_fall_back = precision == Some(Precision::Fine);
        if rank_all(&mut derivation, wishes, may_fall_back)? {
            return Ok(Some(derivation.into_steps()));
        }
    }
    Ok(None)
}

/// Says whether no cycle is left.
fn rank_all(derivation: &mut Derivation, wishes: &Wishes, may_fall_back: bool) -> Search<bool> {
    // The head of a loop comes before those of the loops inside it.
    let order = reverse_postorder(derivation.entry(), |location| derivation.successors(location));
    let mut waiting = derivation.components(&derivation.everywhere());
    waiting.reverse();
    while let Some(component) = waiting.pop() {
        let is_cycle = !derivation.inner(&component).is_empty();
        let head = is_cycle.then(|| order.iter().find(|location| component.contains(location))).flatten();
        if head.map_or(Ok(false), |&head| rank(derivation, &component, head, wishes.is_named))? {
            waiting.extend(derivation.components(&component).into_iter().rev());
        } else if (is_cycle && !may_fall_back)
            || !Attempts::new(tactics::ALL, INNER_LOOP_EFFORT).solve(derivation, &component)?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Which transitions of a component a function is to fall on.
#[derive(Clone, Copy)]
enum Falling {
    OutOfHead,
    /// For a loop that tests last.
    IntoHead,
    /// Some of the paths round the loop. The next function is for the others.
    Some,
}

/// Retires some transitions by a plain function, and says whether it could.
fn rank(derivation: &mut Derivation, component: &Region, head: usize, is_named: &[bool]) -> Search<bool> {
    let (ids, budget) = (derivation.inner(component), derivation.budget());
    let edges = derivation.solved_edges(&ids)?;
    let is_alone = component.len() == 1;
    for way in [Falling::OutOfHead, if is_alone { Falling::Some } else { Falling::IntoHead }] {
        let mut encoding = Encoding::new(derivation, component, &edges, 1, &[]);
        let template = encoding.templates[&head][0].clone();
        for &(index, unknown) in &template.coefficients {
            let most = if is_named.get(index as usize) == Some(&true) { MAX_FACTOR } else { 0 };
            let factor = Form::from(unknown);
            encoding.system.simplex.add_all(&[(-&factor).plus(most), factor.plus(most)].map(Row::weak));
        }
        let falling = demand(&mut encoding, &edges, head, way, budget)?;
        if !falling.contains(&true) || !encoding.system.simplex.check(budget)? {
            continue;
        }
        let Some(solution) = rounded(&encoding.system, &template, budget)? else { continue };
        let mut functions = encoding.functions(&solution);
        let factor = common_denominator([&template.instance(&solution)]);
        functions.iter_mut().flat_map(|function| &mut function.phases).for_each(|phase| *phase = phase.scaled(&factor));
        let falls = ids.iter().zip(falling).filter_map(|(&id, falls)| falls.then_some(id)).collect();
        derivation.conclude(Rule::Rank(Ranking { functions, falls, rates: Vec::new() }))?;
        return Ok(true);
    }
    Ok(false)
}

/// Says for each edge whether the function falls on it. It rises on none.
fn demand(
    encoding: &mut Encoding,
    edges: &[SolvedEdge],
    head: usize,
    way: Falling,
    budget: &Budget,
) -> Search<Vec<bool>> {
    let mut falling = Vec::new();
    for edge in edges {
        falling.push(match way {
            Falling::OutOfHead => edge.from == head,
            Falling::IntoHead => edge.to == head,
            Falling::Some => false,
        });
        encoding.demand(edge, falling[falling.len() - 1])?;
    }
    if matches!(way, Falling::Some) {
        for (edge, falls) in edges.iter().zip(&mut falling) {
            let before = encoding.system.fork(budget)?;
            encoding.demand(edge, true)?;
            *falls = encoding.system.simplex.check(budget)?;
            if !*falls {
                encoding.system = before;
            }
        }
    }
    Ok(falling)
}

/// A solution whose factors are small integers. The smallest solution may trade a sliver of a factor for a constant, by
/// way of the limits of a type. So its factors are rounded, and then each of its variables is tried alone.
fn rounded(system: &FarkasSystem, template: &Template, budget: &Budget) -> Search<Option<Point>> {
    let smallest = system.fork(budget)?.small_solution(&[template], budget)?;
    let factors = Vec::from_iter(template.coefficients.iter().map(|&(_, unknown)| smallest.get(unknown)));
    let Some(greatest) = factors.iter().map(Rational::abs).max().filter(|greatest| !greatest.is_zero()) else {
        return Ok(Some(smallest));
    };
    let half = &Rational::ONE / &2.into();
    let at_size =
        |size: i64| Vec::from_iter(factors.iter().map(|it| (&(&(it * &size.into()) / &greatest) + &half).floor()));
    let alone = |own: usize| {
        let sign = |(at, it): (usize, &Rational)| if at == own { it / &it.abs() } else { Rational::ZERO };
        Vec::from_iter(factors.iter().enumerate().map(sign))
    };
    let singles = (0..factors.len()).filter(|&at| !factors[at].is_zero()).map(alone);
    for candidate in (1..=MAX_FACTOR).map(at_size).chain(singles) {
        let mut fixed = system.fork(budget)?;
        for (&(_, unknown), factor) in template.coefficients.iter().zip(candidate) {
            fixed.simplex.add(&Row::equal(&Form::from(unknown) - &factor.into()));
        }
        if fixed.simplex.check(budget)? {
            return fixed.small_solution(&[template], budget).map(Some);
        }
    }
    Ok(None)
}
