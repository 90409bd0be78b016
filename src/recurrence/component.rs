//! Recurrent sets of whole components: with the choices fixed, an invariant in which no run gets stuck.

use super::network::Network;
use super::step::{Step, shift_choices};
use super::strategy::{Policy, Strategy};
use crate::budget::{Budget, Search};
use crate::graph::Arc;
use crate::invariant::{Flow, Precision, analyse};
use crate::linear::{Form, Guarded, Rational, Row, RowExt, Substitution, Var, quotient_rows, tidy};
use crate::lp::Simplex;
use rankcert_check::internals::Quotient;
use std::rc::Rc;

/// Decisions nest in the certificate, whose JSON may be 128 deep.
const MAX_DECISIONS: usize = 24;
const MAX_ARCS: usize = 600;

/// Which step a state takes.
pub enum Decision {
    /// With the values of its choices, and the cell that it leads into.
    Take {
        step: Rc<Step>,
        choices: Vec<Form>,
        into: usize,
    },
    Branch {
        on: Row,
        holds: Box<Decision>,
        fails: Box<Decision>,
    },
}

/// A convex part of the recurrent set.
pub struct Cell {
    pub location: usize,
    pub rows: Vec<Row>,
    pub quotients: Vec<Quotient>,
    pub decision: Decision,
}

/// A step whose only temporaries are quotients, which are numbered throughout the steps of its source.
struct Fixed {
    step: Rc<Step>,
    effect: Guarded,
    choices: Vec<Form>,
}

/// The cells that the steps reach from a state, the first of which holds that state, if no run gets stuck in them.
pub fn close(
    network: &Network,
    steps: &[Rc<Step>],
    (location, state): (usize, Vec<(u32, Rational)>),
    policy: Policy,
    budget: &Budget,
) -> Search<Option<Vec<Cell>>> {
    let mut quotients: Vec<(usize, Vec<Quotient>)> = Vec::new();
    let mut fixed = Vec::new();
    for step in steps {
        if quotients.iter().all(|entry| entry.0 != step.from) {
            quotients.push((step.from, Vec::new()));
        }
        let Some((_, shared)) = quotients.iter_mut().find(|entry| entry.0 == step.from) else { continue };
        fixed.push(fix(step, policy, shared, network.integer, budget)?);
    }
    let quotients_at = |location| quotients.iter().find(|entry| entry.0 == location).map_or(&[][..], |entry| &entry.1);
    let definitions =
        |location| (0..).map(Var::Temp).zip(quotients_at(location)).flat_map(|(var, it)| quotient_rows(var, it));

    // Node 0 is the given state, node i + 1 the states just after step i, and the last node is the source.
    let places: Vec<usize> = [location].into_iter().chain(steps.iter().map(|step| step.to)).collect();
    let update = state.into_iter().map(|(index, value)| (index, value.into())).collect();
    let mut arcs = vec![Arc { from: places.len(), to: 0, step: Guarded { guard: Vec::new(), update }.into() }];
    for (index, Fixed { step, effect, .. }) in fixed.iter().enumerate() {
        let guard = effect.guard.iter().cloned().chain(definitions(step.from)).collect();
        let whole = Rc::new(Guarded { guard, update: effect.update.clone() });
        let sources = (0..places.len()).filter(|&node| places[node] == step.from);
        arcs.extend(sources.map(|from| Arc { from, to: index + 1, step: whole.clone() }));
        if arcs.len() > MAX_ARCS {
            return Ok(None);
        }
    }
    let variables = places.iter().map(|&place| network.variables[place].clone()).chain([Default::default()]).collect();
    let flow = Flow { variables, arcs, sources: vec![places.len()], hints: Default::default() };
    let mut states = analyse(&flow, Precision::Fine, network.integer, budget)?;
    states.pop();

    let number = |node: usize| states[..node].iter().flatten().count();
    let options: Vec<(&Fixed, usize)> =
        (0..fixed.len()).filter(|at| states[at + 1].is_some()).map(|at| (&fixed[at], number(at + 1))).collect();
    let mut cells = Vec::new();
    for (rows, &location) in states.iter().zip(&places).filter_map(|(rows, place)| Some((rows.as_ref()?, place))) {
        let mut simplex = Simplex::of(rows);
        simplex.add_all(&definitions(location).collect::<Vec<_>>());
        let own: Vec<_> = options.iter().copied().filter(|option| option.0.step.from == location).collect();
        let decision = if simplex.check(budget)? { decide(simplex, &own, 0, network.integer, budget)? } else { None };
        let Some(decision) = decision else { return Ok(None) };
        cells.push(Cell { location, rows: rows.clone(), quotients: quotients_at(location).to_vec(), decision });
    }
    Ok(Some(cells))
}

fn fix(step: &Rc<Step>, policy: Policy, shared: &mut Vec<Quotient>, integer: bool, budget: &Budget) -> Search<Fixed> {
    let strategy = Strategy::new(&step.effect, || policy, integer, budget)?;
    let mut values = Substitution((0..step.choices).map(|index| (Var::Temp(index), Form::default())).collect());
    for (var, Quotient { of, by }) in &strategy.quotients {
        let quotient = Quotient { of: values.apply(of), by: by.clone() };
        let at = shared.iter().position(|known| *known == quotient).unwrap_or(shared.len());
        shared.extend((at == shared.len()).then_some(quotient));
        values.0.insert(*var, shift_choices(&Var::Temp(0).into(), at as u32));
    }
    let choices = (0..step.choices).map(|index| values.apply(&strategy.values.value(Var::Temp(index)))).collect();
    let mut effect = strategy.effect.map(|form| values.apply(form));
    effect.guard = tidy(effect.guard, integer);
    Ok(Fixed { step: step.clone(), effect, choices })
}

/// Splits a polyhedron by the guards until each part lies within one.
fn decide(
    mut simplex: Simplex,
    options: &[(&Fixed, usize)],
    depth: usize,
    integer: bool,
    budget: &Budget,
) -> Search<Option<Decision>> {
    let mut possible = Vec::new();
    let mut question: Option<Vec<Row>> = None;
    for &(option, into) in options {
        if simplex.extended(&option.effect.guard, budget)?.is_none() {
            continue;
        }
        let mut open = Vec::new();
        for row in option.effect.guard.iter().flat_map(Row::halves) {
            if !simplex.entails(&row, integer, budget)? {
                open.push(row);
            }
        }
        if open.is_empty() {
            return Ok(Some(Decision::Take { step: option.step.clone(), choices: option.choices.clone(), into }));
        }
        possible.push((option, into));
        question = Some(question.filter(|best| best.len() <= open.len()).unwrap_or(open));
    }
    let Some(on) = question.and_then(|mut rows| rows.pop()).filter(|_| depth < MAX_DECISIONS) else { return Ok(None) };
    let side = |rows: &[Row]| match simplex.extended(rows, budget)? {
        Some(part) => decide(part, &possible, depth + 1, integer, budget),
        None => Ok(None),
    };
    let Some(fails) = side(&on.complement(integer))? else { return Ok(None) };
    Ok(side(std::slice::from_ref(&on))?.map(|holds| Decision::Branch { on, holds: holds.into(), fails: fails.into() }))
}
