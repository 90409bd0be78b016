//! Recurrent sets of whole components: with the temporaries fixed, an invariant in which no run gets stuck.

use super::graph::SegmentGraph;
use super::segment::{Segment, shift_temporaries};
use super::strategy::{Policy, Strategy};
use crate::budget::{Budget, Search};
use crate::flow::graph::SolvedEdge;
use crate::invariant::{Flow, analyse};
use crate::linear::{Form, Guarded, Rational, Row, RowExt, Substitution, Var, normalise, quotient_rows};
use crate::lp::Simplex;
use crate::schedule::Precision;
use rankcert_check::internals::Quotient;
use std::rc::Rc;

/// Decisions nest in the certificate, whose JSON may be 128 deep.
const MAX_DECISIONS: usize = 24;
/// The analysis has a node for each segment, so its edges grow with the square of their number.
const MAX_EDGES: usize = 600;

/// Which segment a state takes.
pub enum Branching {
    /// With the values of its temporaries, and the cell that it leads into.
    Take {
        segment: Rc<Segment>,
        temporaries: Vec<Form>,
        into: usize,
    },
    Branch {
        on: Row,
        holds: Box<Branching>,
        fails: Box<Branching>,
    },
}

/// A convex part of the recurrent set.
pub struct Cell {
    pub location: usize,
    pub rows: Vec<Row>,
    pub quotients: Vec<Quotient>,
    pub decision: Branching,
}

/// A segment whose only temporaries are quotients, which are numbered throughout the segments of its source.
struct Fixed {
    segment: Rc<Segment>,
    effect: Guarded,
    temporaries: Vec<Form>,
}

/// The cells that the segments reach from a state, the first of which holds that state, if no run gets stuck in them.
pub fn close(
    graph: &SegmentGraph,
    segments: &[Rc<Segment>],
    (location, state): (usize, Vec<(u32, Rational)>),
    policy: Policy,
    budget: &Budget,
) -> Search<Option<Vec<Cell>>> {
    let mut quotients: Vec<(usize, Vec<Quotient>)> = Vec::new();
    let mut fixed = Vec::new();
    for segment in segments {
        if quotients.iter().all(|entry| entry.0 != segment.from) {
            quotients.push((segment.from, Vec::new()));
        }
        let Some((_, shared)) = quotients.iter_mut().find(|entry| entry.0 == segment.from) else { continue };
        fixed.push(fix(segment, policy, shared, graph.integer, budget)?);
    }
    let quotients_at = |location| quotients.iter().find(|entry| entry.0 == location).map_or(&[][..], |entry| &entry.1);
    let definitions =
        |location| (0..).map(Var::Temp).zip(quotients_at(location)).flat_map(|(var, it)| quotient_rows(var, it));

    // Node 0 is the given state, node i + 1 the states just after segment i, and the last node is the source.
    let places: Vec<usize> = [location].into_iter().chain(segments.iter().map(|segment| segment.to)).collect();
    let update = state.into_iter().map(|(index, value)| (index, value.into())).collect();
    let mut edges =
        vec![SolvedEdge { from: places.len(), to: 0, effect: Guarded { guard: Vec::new(), update }.into() }];
    for (index, Fixed { segment, effect, .. }) in fixed.iter().enumerate() {
        let guard = effect.guard.iter().cloned().chain(definitions(segment.from)).collect();
        let whole = Rc::new(Guarded { guard, update: effect.update.clone() });
        let sources = (0..places.len()).filter(|&node| places[node] == segment.from);
        edges.extend(sources.map(|from| SolvedEdge { from, to: index + 1, effect: whole.clone() }));
        if edges.len() > MAX_EDGES {
            return Ok(None);
        }
    }
    let variables = places.iter().map(|&place| graph.variables[place].clone()).chain([Default::default()]).collect();
    let flow = Flow { variables, edges, sources: vec![places.len()], hints: Default::default() };
    let mut states = analyse(&flow, Precision::Fine, graph.integer, budget)?;
    states.pop();

    let number = |node: usize| states[..node].iter().flatten().count();
    let options: Vec<(&Fixed, usize)> =
        (0..fixed.len()).filter(|at| states[at + 1].is_some()).map(|at| (&fixed[at], number(at + 1))).collect();
    let mut cells = Vec::new();
    for (rows, &location) in states.iter().zip(&places).filter_map(|(rows, place)| Some((rows.as_ref()?, place))) {
        let mut simplex = Simplex::of(rows);
        simplex.add_all(&definitions(location).collect::<Vec<_>>());
        let own: Vec<_> = options.iter().copied().filter(|option| option.0.segment.from == location).collect();
        let decision = if simplex.check(budget)? { decide(simplex, &own, 0, graph.integer, budget)? } else { None };
        let Some(decision) = decision else { return Ok(None) };
        cells.push(Cell { location, rows: rows.clone(), quotients: quotients_at(location).to_vec(), decision });
    }
    Ok(Some(cells))
}

fn fix(
    segment: &Rc<Segment>,
    policy: Policy,
    shared: &mut Vec<Quotient>,
    integer: bool,
    budget: &Budget,
) -> Search<Fixed> {
    let strategy = Strategy::new(&segment.effect, || policy, integer, budget)?;
    let mut values = Substitution((0..segment.temporaries).map(|index| (Var::Temp(index), Form::default())).collect());
    for (var, Quotient { of, by }) in &strategy.quotients {
        let quotient = Quotient { of: values.apply(of), by: by.clone() };
        let at = shared.iter().position(|known| *known == quotient).unwrap_or(shared.len());
        shared.extend((at == shared.len()).then_some(quotient));
        values.0.insert(*var, shift_temporaries(&Var::Temp(0).into(), at as u32));
    }
    let temporaries =
        (0..segment.temporaries).map(|index| values.apply(&strategy.values.value(Var::Temp(index)))).collect();
    let mut effect = strategy.effect.map(|form| values.apply(form));
    effect.guard = normalise(effect.guard, integer);
    Ok(Fixed { segment: segment.clone(), effect, temporaries })
}

/// Splits a polyhedron by the guards until each part lies within one.
fn decide(
    mut simplex: Simplex,
    options: &[(&Fixed, usize)],
    depth: usize,
    integer: bool,
    budget: &Budget,
) -> Search<Option<Branching>> {
    let mut possible = Vec::new();
    let mut question: Option<Vec<Row>> = None;
    for &(option, into) in options {
        if simplex.extended(&option.effect.guard, budget)?.is_none() {
            continue;
        }
        let mut undecided = Vec::new();
        for row in option.effect.guard.iter().flat_map(Row::halves) {
            if !simplex.entails(&row, integer, budget)? {
                undecided.push(row);
            }
        }
        if undecided.is_empty() {
            return Ok(Some(Branching::Take {
                segment: option.segment.clone(),
                temporaries: option.temporaries.clone(),
                into,
            }));
        }
        possible.push((option, into));
        question = Some(question.filter(|best| best.len() <= undecided.len()).unwrap_or(undecided));
    }
    let Some(on) = question.and_then(|mut rows| rows.pop()).filter(|_| depth < MAX_DECISIONS) else { return Ok(None) };
    let side = |rows: &[Row]| match simplex.extended(rows, budget)? {
        Some(part) => decide(part, &possible, depth + 1, integer, budget),
        None => Ok(None),
    };
    let Some(fails) = side(&on.complement(integer))? else { return Ok(None) };
    Ok(side(std::slice::from_ref(&on))?.map(|holds| Branching::Branch { on, holds: holds.into(), fails: fails.into() }))
}
