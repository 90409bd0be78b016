//! Recurrent sets of one cycle: by strengthening its guard until it is closed, and by geometric growth.

use super::segment::{Segment, shift_temporaries};
use super::strategy::{Policy, Strategy};
use crate::budget::{Budget, Search};
use crate::flow::graph::SolvedEdge;
use crate::flow::relevance::{Variables, relevant_variables};
use crate::linear::spectrum::Chain;
use crate::linear::{Form, FormExt, Guarded, Point, Rational, Row, RowExt, Substitution, Var, is_absurd, normalise};
use crate::lp::Simplex;
use rankcert_check::internals::Quotient;
use std::collections::BTreeMap;

/// The rates of growth that are tried, the most general first. Each list has every solution of those after it, so the
/// first failure ends the search. The exception is the last fast list, which has fewer ones than the next.
const FAST_RATES: [&[i64]; 2] = [&[1, 1, 1, 1, 2, 2, 2, 3, 4, 4], &[1, 1, 2, 2]];
const POLYNOMIAL_RATES: [&[i64]; 3] = [&[1, 1, 1], &[1], &[]];
/// Mixtures of policies that a thorough search tries at random, after each policy alone.
const MIXED_POLICIES: usize = 12;
/// How often a row may be derived from one that was derived itself.
const MAX_GENERATIONS: usize = 5;
/// Each row that needs help doubles the search, and the sets that are reached are among its first results.
const MAX_NODES: usize = 40;
const MAX_SETS: usize = 3;

/// A closed set for a cycle: from each state in it, these temporaries lead back into it.
pub struct Closed {
    /// Over the state and the parameters `Temp(0)` up to `Temp(parameters - 1)`.
    pub rows: Vec<Row>,
    pub parameters: u32,
    /// Numbered on from the parameters.
    pub quotients: Vec<Quotient>,
    pub temporaries: Vec<Form>,
    pub next_parameters: Vec<Form>,
}

/// States from which the cycle can be taken for ever.
pub struct Recurrence {
    /// Over the state and temporaries. Each solution in the domain is such a state.
    pub condition: Vec<Row>,
    pub temporaries: u32,
    kind: Kind,
}

enum Kind {
    Strengthened(Strategy),
    /// With the new value of each variable that matters, in each block.
    Geometric {
        rates: &'static [i64],
        vectors: Vec<BTreeMap<u32, Form>>,
    },
}

/// `thorough` also tries the expensive variants.
pub fn recurrences(cycle: &Segment, thorough: bool, integer: bool, budget: &Budget) -> Search<Vec<Recurrence>> {
    let own = relevant_variables(1, &[SolvedEdge { from: 0, to: 0, effect: cycle.effect.clone() }], &[], budget)?
        .swap_remove(0);
    let effect = cycle.sliced(&own).effect;
    let falls = |row: &Row| {
        let change = &effect.after(&row.form) - &row.form;
        row.form.is_over_state()
            && change.is_constant()
            && !row.relation.admits(&change.constant)
            && !change.constant.is_zero()
    };
    if effect.guard.iter().any(falls) {
        return Ok(Vec::new());
    }
    // A temporary has to let the next iteration begin, which gives it further bounds.
    let next_guard = effect.guard.iter().filter(|row| row.form.is_over_state()).map(|row| effect.after_row(row));
    let guard = effect.guard.iter().cloned().chain(next_guard.filter(|row| !row.form.is_over_state()));
    let foreseeing = Guarded { guard: normalise(guard, integer), update: effect.update.clone() };
    let mut found: Vec<Recurrence> = Vec::new();
    let mut tried = Vec::new();
    let mut random = fastrand::Rng::with_seed(7);
    let policies = [Policy::Constant, Policy::Lowest, Policy::Highest, Policy::Unchanged, Policy::Middle];
    let temporaries = effect.temporaries().len();
    let attempts = if temporaries == 0 {
        1
    } else {
        policies.len() + if thorough && temporaries > 1 { MIXED_POLICIES } else { 0 }
    };
    for attempt in 0..attempts {
        let policy = || policies.get(attempt).copied().unwrap_or_else(|| policies[random.usize(..policies.len())]);
        let strategy = Strategy::new(&foreseeing, policy, integer, budget)?;
        if tried.contains(&strategy.effect) {
            continue;
        }
        for condition in strengthen(&strategy, integer, budget)? {
            if found.iter().all(|known| known.condition != condition) {
                found.push(Recurrence {
                    condition,
                    temporaries: cycle.temporaries,
                    kind: Kind::Strengthened(strategy.clone()),
                });
            }
        }
        tried.push(strategy.effect);
    }
    // Without temporaries, a guard that is closed as it stands is the largest set there is.
    if temporaries == 0 && found.first().is_some_and(|first| first.condition == effect.guard) {
        return Ok(found);
    }
    if temporaries == 0 && thorough {
        let strategy = Strategy::new(&effect, || Policy::Constant, integer, budget)?;
        found.extend(lasting(&effect, budget)?.map(|condition| Recurrence {
            condition,
            temporaries: cycle.temporaries,
            kind: Kind::Strengthened(strategy),
        }));
    }
    let mut geometric_sets = Vec::new();
    let fast = if thorough { &FAST_RATES[..] } else { &[] };
    for rates in fast.iter().chain(&POLYNOMIAL_RATES) {
        let recurrence = geometric(&effect, &own, cycle.temporaries, rates, integer, budget)?;
        if Simplex::of(&recurrence.condition).check(budget)? {
            geometric_sets.push(recurrence);
        } else if *rates != FAST_RATES[FAST_RATES.len() - 1] {
            break;
        }
    }
    found.extend(geometric_sets.into_iter().rev());
    Ok(found)
}

/// For a deterministic cycle whose eigenvalues are rational and not negative: the set that each endless run comes into.
fn lasting(effect: &Guarded, budget: &Budget) -> Search<Option<Vec<Row>>> {
    let mut rows = Vec::new();
    for row in effect.guard.iter().flat_map(Row::halves) {
        let chain = Chain::of(&row, |form| effect.after(form), budget)?;
        let Some(chain) = chain.filter(|chain| !chain.least_rate().is_negative()) else { return Ok(None) };
        rows.extend(chain.lasting_rows());
    }
    let rows = normalise(rows, false);
    Ok(Simplex::of(&rows).check(budget)?.then_some(rows))
}

/// Adds rows to the guard until each row holds again after a lap. A row that does not is helped either by
/// demanding that it does not fall, or by demanding that it holds one lap later.
fn strengthen(strategy: &Strategy, integer: bool, budget: &Budget) -> Search<Vec<Vec<Row>>> {
    let guard = strategy.effect.guard.iter().flat_map(Row::halves).map(|row| (strategy.pessimistic(&row), 0));
    let guard: Vec<(Row, usize)> = guard.collect();
    let mut simplex = Simplex::of(guard.iter().map(|entry| &entry.0));
    let mut waiting = Vec::from_iter(simplex.check(budget)?.then_some((simplex, guard, 0)));
    let (mut sets, mut nodes) = (Vec::new(), 0);
    'search: while let Some((mut simplex, rows, kept)) = waiting.pop() {
        nodes += 1;
        for (at, (row, generation)) in rows.iter().enumerate().skip(kept) {
            let later = strategy.effect.after_row(row);
            let holds_later = strategy.pessimistic(&later);
            if simplex.entails(&holds_later, integer, budget)? {
                continue;
            }
            let steady = strategy.pessimistic(&Row::weak(&later.form - &row.form));
            let always_falls = steady.truth() == Some(false);
            if *generation < MAX_GENERATIONS && nodes < MAX_NODES + rows.len() && !always_falls {
                for help in [holds_later, steady].map(|row| row.normal(integer)) {
                    if let Some(narrower) = simplex.extended([&help], budget)? {
                        waiting.push((narrower, [&rows[..], &[(help, generation + 1)]].concat(), at + 1));
                    }
                }
            }
            continue 'search;
        }
        sets.push(normalise(rows.into_iter().map(|entry| entry.0), integer));
        if sets.len() == MAX_SETS {
            break;
        }
    }
    sets.retain(|rows| !is_absurd(rows));
    Ok(sets)
}

/// A geometric argument in the style of Leike and Heizmann: a lap from u0 to u0 + u1, and for each rate a ray
/// from ui to rate*ui + ui+1, the last of which is zero. Then u0 + Σ gi*ui is recurrent for all g >= 0.
fn geometric(
    effect: &Guarded,
    variables: &Variables,
    temporaries: u32,
    rates: &'static [i64],
    integer: bool,
    budget: &Budget,
) -> Search<Recurrence> {
    let mut vectors: Vec<BTreeMap<u32, Form>> =
        vec![variables.iter().map(|index| (index, Var::Now(index).into())).collect()];
    let mut condition = Vec::new();
    for (block, rate) in [&1].into_iter().chain(rates).enumerate() {
        let current = &vectors[block];
        let instance = |form: &Form| {
            let form = shift_temporaries(
                &if block == 0 { form.clone() } else { form.direction() },
                block as u32 * temporaries,
            );
            form.substituted(|var| if let Var::Now(index) = var { current.get(&index) } else { None })
        };
        condition.extend(
            effect.guard.iter().map(|row| if block == 0 { row.map(instance) } else { row.closed().map(instance) }),
        );
        let onward = |(index, value): (&u32, &Form)| {
            (
                *index,
                effect.new_value(*index).map_or_else(|| value.clone(), instance).add_scaled(&(-rate).into(), value),
            )
        };
        let next: BTreeMap<u32, Form> = current.iter().map(onward).collect();
        budget.spend(4 * effect.cost() + next.values().map(|form| 4 * form.cost()).sum::<usize>())?;
        vectors.push(next);
    }
    condition.extend(vectors.pop().into_iter().flat_map(BTreeMap::into_values).map(Row::equal));
    let temporaries = temporaries * (rates.len() as u32 + 1);
    Ok(Recurrence { condition: normalise(condition, integer), temporaries, kind: Kind::Geometric { rates, vectors } })
}

impl Recurrence {
    /// The closed set that holds a solution of the condition, and the values of its parameters there.
    pub fn close(&self, temporaries: u32, solution: &Point) -> (Closed, Vec<Rational>) {
        match &self.kind {
            Kind::Strengthened(strategy) => self.close_strengthened(strategy, temporaries, solution),
            Kind::Geometric { rates, vectors } => close_geometric(rates, vectors, temporaries, solution),
        }
    }

    fn close_strengthened(&self, strategy: &Strategy, temporaries: u32, solution: &Point) -> (Closed, Vec<Rational>) {
        // The parameters never change, so their values at the start can stand in for them.
        let mut values = Substitution::default();
        for var in (0..temporaries).map(Var::Temp) {
            let quotient = strategy.quotients.iter().position(|entry| entry.0 == var);
            values.0.insert(var, quotient.map_or_else(|| solution.get(var).into(), |at| Var::Temp(at as u32).into()));
        }
        let quotient = |(_, Quotient { of, by }): &(Var, Quotient)| Quotient { of: values.apply(of), by: by.clone() };
        let closed = Closed {
            rows: self
                .condition
                .iter()
                .map(|row| values.apply_row(row))
                .filter(|row| row.truth() != Some(true))
                .collect(),
            parameters: 0,
            quotients: strategy.quotients.iter().map(quotient).collect(),
            temporaries: (0..temporaries).map(|index| values.apply(&strategy.values.value(Var::Temp(index)))).collect(),
            next_parameters: Vec::new(),
        };
        (closed, Vec::new())
    }
}

fn close_geometric(
    rates: &[i64],
    vectors: &[BTreeMap<u32, Form>],
    temporaries: u32,
    solution: &Point,
) -> (Closed, Vec<Rational>) {
    let weight = |block: usize| if block == 0 { Form::integer(1) } else { Var::Temp(block as u32 - 1).into() };
    let combined = |entry: &dyn Fn(usize) -> Rational| {
        (0..vectors.len()).fold(Form::default(), |sum, block| sum.add_scaled(&entry(block), &weight(block)))
    };
    let value = |index: &u32| combined(&|block| solution.value(&vectors[block][index]));
    let state = vectors[0].keys().map(|index| Row::equal(&Form::from(Var::Now(*index)) - &value(index)));
    let closed = Closed {
        rows: state.chain((1..vectors.len()).map(|block| Row::weak(weight(block)))).collect(),
        parameters: rates.len() as u32,
        quotients: Vec::new(),
        temporaries: (0..temporaries)
            .map(|index| combined(&|block| solution.get(Var::Temp(block as u32 * temporaries + index))))
            .collect(),
        next_parameters: rates
            .iter()
            .enumerate()
            .map(|(at, rate)| weight(at).add_scaled(&(*rate).into(), &weight(at + 1)))
            .collect(),
    };
    (closed, vec![Rational::ZERO; rates.len()])
}
