//! Writes a stem and a recurrent set as the checker's pieces.
//!
//! A repetition becomes one piece, whatever its count: its parameters are those of the surrounding piece and the
//! number of the iteration, and its rows say where each variable stands then.

use super::component::{Cell, Decision};
use super::cycle::Closed;
use super::network::Network;
use super::step::{Part, Step};
use crate::linear::{Form, FormExt, Point, Rational, Row, RowExt, Var, quotient_rows, state_variables};
use rankcert_check::internals::{Hop, Move, Path, Piece, RecurrentSet};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// A concrete run from the start.
pub struct Stem {
    pub start: Point,
    /// Each step with the values of its choices.
    pub steps: Vec<(Rc<Step>, Vec<Form>)>,
}

/// What follows the stem.
pub enum Ending {
    /// With the values of the parameters at the end of the stem.
    Cycle(Rc<Step>, Closed, Vec<Rational>),
    Component(Vec<Cell>),
}

/// The values of variables, as forms.
type Values = FxHashMap<u32, Form>;

/// What is still to be done on a path, as a list that branches can share.
enum Plan {
    Enter {
        piece: usize,
        parameters: Vec<Form>,
    },
    Run {
        part: Rc<Part>,
        choices: Vec<Form>,
        rest: Rc<Plan>,
    },
    /// The last iteration of a repetition is over, and its counter is no longer needed.
    Resume {
        context: Context,
        rest: Rc<Plan>,
    },
}

/// What a path knows in terms of parameters alone.
#[derive(Clone, Default)]
struct Context {
    parameters: u32,
    rows: Vec<Row>,
    /// For the variables that matter.
    values: Values,
}

/// A piece for a repetition whose move is still to be written.
struct Unfinished {
    piece: usize,
    on: Row,
    context: Context,
    again: Rc<Plan>,
    last: Rc<Plan>,
}

struct Assembly<'a> {
    network: &'a Network,
    pieces: Vec<Piece>,
    unfinished: Vec<Unfinished>,
    /// Keeps every node of the plans alive, so that dropping a long one does not recurse.
    nodes: Vec<Rc<Plan>>,
}

pub fn assemble(network: &Network, variables: usize, stem: &Stem, ending: &Ending) -> RecurrentSet {
    let mut assembly = Assembly { network, pieces: Vec::new(), unfinished: Vec::new(), nodes: Vec::new() };
    let parameters = match ending {
        Ending::Cycle(cycle, closed, values) => assembly.cycle(cycle, closed, values, stem),
        Ending::Component(cells) => {
            let pieces: Vec<Piece> = cells.iter().map(|cell| assembly.cell(cell)).collect();
            assembly.pieces = pieces;
            Vec::new()
        }
    };
    let mut plan = Rc::new(Plan::Enter { piece: 0, parameters });
    for (step, choices) in stem.steps.iter().rev() {
        plan = assembly.before(step, choices, plan);
    }
    let start: Vec<Rational> = (0..variables as u32).map(|index| stem.start.get(Var::Now(index))).collect();
    let values: Values = (0..).zip(start.iter().map(|value| value.clone().into())).collect();
    let stem = assembly.path(&plan, Context { values: values.clone(), ..Context::default() }, values);
    while let Some(Unfinished { piece, on, context, again, last }) = assembly.unfinished.pop() {
        let [holds, fails] = [(again, vec![on.clone()]), (last, on.complement(true))].map(|(plan, case)| {
            let context = Context { rows: [context.rows.clone(), case].concat(), ..context.clone() };
            Move::Go(assembly.path(&plan, context, Values::default())).into()
        });
        assembly.pieces[piece].onward = Move::Branch { on, holds, fails };
    }
    while assembly.nodes.pop().is_some() {}
    RecurrentSet { start, stem, pieces: assembly.pieces }
}

/// A form over a state and choices, at given values of both.
fn instance(form: &Form, state: &Values, choices: &[Form]) -> Form {
    form.substituted(|var| match var {
        Var::Now(index) => state.get(&index),
        Var::Temp(index) => choices.get(index as usize),
        Var::Next(_) => None,
    })
}

fn placeholder() -> Move {
    Move::Go(Path { hops: Vec::new(), piece: 0, parameters: Vec::new() })
}

fn parameter(index: u32) -> Form {
    Var::Temp(index).into()
}

fn equations(values: &Values) -> Vec<Row> {
    let mut rows: Vec<Row> =
        values.iter().map(|(index, value)| Row::equal(&Form::from(Var::Now(*index)) - value)).collect();
    rows.sort();
    rows
}

impl Assembly<'_> {
    fn before(&mut self, step: &Step, choices: &[Form], mut rest: Rc<Plan>) -> Rc<Plan> {
        let mut end = choices.len();
        for part in step.parts.iter().rev() {
            let start = end - part.choices() as usize;
            rest = match part.body() {
                Some(body) if choices[end - 1] == Form::integer(1) => self.before(body, &choices[start..end - 1], rest),
                _ => Rc::new(Plan::Run { part: part.clone(), choices: choices[start..end].to_vec(), rest }),
            };
            self.nodes.push(rest.clone());
            end = start;
        }
        rest
    }

    /// Follows a plan up to the first piece that it enters. `state` has the values in terms of the path's beginning.
    fn path(&mut self, mut plan: &Plan, mut context: Context, mut state: Values) -> Path {
        let mut hops = Vec::new();
        loop {
            match plan {
                Plan::Enter { piece, parameters } => {
                    return Path { hops, piece: *piece, parameters: parameters.clone() };
                }
                Plan::Resume { context: outer, rest } => (context, plan) = (outer.clone(), rest),
                Plan::Run { part, choices, rest } => {
                    let Part::Hop { hop, writes, .. } = &**part else {
                        let parameters = (0..context.parameters).map(parameter).chain([Form::default()]).collect();
                        return Path { hops, piece: self.repetition(part, choices, context, rest), parameters };
                    };
                    let at = |forms: &[Form], state: &Values| {
                        forms.iter().map(|form| instance(form, state, choices)).collect::<Vec<_>>()
                    };
                    let (next, known) = (at(&hop.next, &state), at(&hop.next, &context.values));
                    hops.push(Hop { next: next.clone(), temporaries: at(&hop.temporaries, &state), ..hop.clone() });
                    state.extend(writes.iter().copied().zip(next));
                    context.values.extend(writes.iter().copied().zip(known));
                    plan = rest;
                }
            }
        }
    }

    fn repetition(&mut self, part: &Part, choices: &[Form], mut outer: Context, rest: &Rc<Plan>) -> usize {
        let piece = self.pieces.len();
        let (Part::Repeat { body, drift }, Some((count, first))) = (part, choices.split_last()) else { return piece };
        let matters = &self.network.variables[body.from];
        outer.values.retain(|index, value| matters.contains(*index) && state_variables(value).next().is_none());
        let moved = |var: Var, from: &Form, by: &Form| from + &(&drift.advance(&var.into(), by) - &var.into());
        let values_at = |by: &Form| {
            outer.values.iter().map(|(index, value)| (*index, moved(Var::Now(*index), value, by))).collect()
        };

        let iteration = parameter(outer.parameters);
        let remaining = (count - &iteration).plus(-1);
        let rows = outer.rows.iter().cloned().chain([iteration.clone(), remaining.clone()].map(Row::weak)).collect();
        let context = Context { parameters: outer.parameters + 1, rows, values: values_at(&iteration) };
        let own: Vec<Form> =
            (0..).zip(first).map(|(index, value)| moved(Var::Temp(index), value, &iteration)).collect();
        let parameters = (0..outer.parameters).map(parameter).chain([iteration.plus(1)]).collect();
        let again = self.before(body, &own, Rc::new(Plan::Enter { piece, parameters }));
        let done = Context { values: values_at(count), ..outer.clone() };
        let last = self.before(body, &own, Rc::new(Plan::Resume { context: done, rest: rest.clone() }));

        let rows = [equations(&context.values), context.rows.clone()].concat();
        self.pieces.push(Piece {
            location: body.from,
            parameters: context.parameters,
            rows,
            quotients: Vec::new(),
            onward: placeholder(),
        });
        self.unfinished.push(Unfinished { piece, on: Row::weak(remaining.plus(-1)), context, again, last });
        piece
    }

    /// Makes the cycle's set piece 0, and gives the values of its parameters at the end of the stem.
    fn cycle(&mut self, cycle: &Step, closed: &Closed, values: &[Rational], stem: &Stem) -> Vec<Form> {
        // The pieces of inner repetitions speak of the state at the cycle's beginning, so it gets parameters too.
        let copied: Vec<u32> = match cycle.nesting() {
            0 => Vec::new(),
            _ => {
                let forms = closed
                    .rows
                    .iter()
                    .map(|row| &row.form)
                    .chain(&closed.choices)
                    .chain(closed.quotients.iter().map(|it| &it.of));
                let own = forms.flat_map(state_variables).chain(self.network.variables[cycle.from].iter());
                own.collect::<BTreeSet<_>>().into_iter().collect()
            }
        };
        let count = closed.parameters + copied.len() as u32;
        let copies: Values =
            copied.iter().zip(closed.parameters..).map(|(index, number)| (*index, parameter(number))).collect();
        let quotient_numbers = count..count + closed.quotients.len() as u32;
        let renumbered: Vec<Form> = (0..closed.parameters).chain(quotient_numbers.clone()).map(parameter).collect();
        let own = |form: &Form| instance(form, &copies, &renumbered);

        let mut context = Context {
            parameters: quotient_numbers.end,
            rows: closed.rows.iter().map(|row| row.map(own)).collect(),
            values: copies.clone(),
        };
        let rows = [context.rows.clone(), equations(&copies)].concat();
        let mut quotients = closed.quotients.clone();
        for (number, quotient) in quotient_numbers.zip(&mut quotients) {
            quotient.of = own(&quotient.of);
            context.rows.extend(quotient_rows(Var::Temp(number), quotient));
        }
        self.pieces.push(Piece { location: cycle.from, parameters: count, rows, quotients, onward: placeholder() });
        let choices: Vec<Form> = closed.choices.iter().map(own).collect();
        let new_values =
            copied.iter().map(|&index| instance(&cycle.effect.after(&Var::Now(index).into()), &copies, &choices));
        let parameters = closed.next_parameters.iter().map(own).chain(new_values).collect();
        let plan = self.before(cycle, &choices, Rc::new(Plan::Enter { piece: 0, parameters }));
        self.pieces[0].onward = Move::Go(self.path(&plan, context, Values::default()));

        let end = stem.end();
        values.iter().cloned().chain(copied.iter().map(|&index| end.get(Var::Now(index)))).map(Form::from).collect()
    }

    fn cell(&mut self, cell: &Cell) -> Piece {
        let onward = self.decision(&cell.decision);
        Piece {
            location: cell.location,
            parameters: 0,
            rows: cell.rows.clone(),
            quotients: cell.quotients.clone(),
            onward,
        }
    }

    fn decision(&mut self, decision: &Decision) -> Move {
        match decision {
            Decision::Take { step, choices, into } => {
                let plan = self.before(step, choices, Rc::new(Plan::Enter { piece: *into, parameters: Vec::new() }));
                Move::Go(self.path(&plan, Context::default(), Values::default()))
            }
            Decision::Branch { on, holds, fails } => {
                Move::Branch { on: on.clone(), holds: self.decision(holds).into(), fails: self.decision(fails).into() }
            }
        }
    }
}

impl Stem {
    /// The values at its end of the variables that matter there.
    pub fn end(&self) -> Point {
        let mut state = self.start.clone();
        for (step, choices) in &self.steps {
            state.0.extend((0..).map(Var::Temp).zip(choices.iter().map(|value| value.constant.clone())));
            let new: Vec<_> =
                step.effect.update.iter().map(|(index, value)| (Var::Now(*index), state.value(value))).collect();
            state.0.extend(new);
        }
        state
    }
}
