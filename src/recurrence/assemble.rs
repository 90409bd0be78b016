//! Writes a stem and a recurrent set as the checker's pieces.
//!
//! A repetition becomes one piece, whatever its count: its parameters are those of the surrounding piece and the
//! number of the iteration, and its rows say where each variable stands then.

use super::component::{Branching, Cell};
use super::cycle::Closed;
use super::graph::SegmentGraph;
use super::returns::mapped;
use super::segment::{Part, Segment};
use crate::linear::{Form, FormExt, Point, Rational, Row, RowExt, Var, quotient_rows, state_variables};
use rankcert_check::internals::{Move, Path, Piece, RecurrentSet};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// A concrete run from the start.
pub struct Stem {
    pub start: Point,
    /// Each segment with the values of its temporaries.
    pub segments: Vec<(Rc<Segment>, Vec<Form>)>,
}

/// What follows the stem.
pub enum Ending {
    /// With the values of the parameters at the end of the stem.
    Cycle(Rc<Segment>, Closed, Vec<Rational>),
    Component(Vec<Cell>),
}

/// The values of variables, as forms.
type Values = FxHashMap<u32, Form>;

/// What is still to be done on a path, as a list that branches can share.
enum Remainder {
    Enter {
        piece: usize,
        parameters: Vec<Form>,
    },
    Run {
        part: Rc<Part>,
        temporaries: Vec<Form>,
        rest: Rc<Remainder>,
    },
    /// The last iteration of a repetition is over, and its counter is no longer needed.
    Resume {
        context: Context,
        rest: Rc<Remainder>,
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
    again: Rc<Remainder>,
    last: Rc<Remainder>,
}

struct Assembly<'a> {
    graph: &'a SegmentGraph,
    pieces: Vec<Piece>,
    unfinished: Vec<Unfinished>,
    /// Keeps every node of the remainders alive, so that dropping a long one does not recurse.
    nodes: Vec<Rc<Remainder>>,
}

pub fn assemble(graph: &SegmentGraph, variables: usize, stem: &Stem, ending: &Ending) -> RecurrentSet {
    let mut assembly = Assembly { graph, pieces: Vec::new(), unfinished: Vec::new(), nodes: Vec::new() };
    let parameters = match ending {
        Ending::Cycle(cycle, closed, values) => assembly.cycle(cycle, closed, values, stem),
        Ending::Component(cells) => {
            let pieces: Vec<Piece> = cells.iter().map(|cell| assembly.cell(cell)).collect();
            assembly.pieces = pieces;
            Vec::new()
        }
    };
    let mut remainder = Rc::new(Remainder::Enter { piece: 0, parameters });
    for (segment, temporaries) in stem.segments.iter().rev() {
        remainder = assembly.before(segment, temporaries, remainder);
    }
    let start: Vec<Rational> = (0..variables as u32).map(|index| stem.start.get(Var::Now(index))).collect();
    let values: Values = (0..).zip(start.iter().map(|value| value.clone().into())).collect();
    let stem = assembly.path(&remainder, Context { values: values.clone(), ..Context::default() }, values);
    while let Some(Unfinished { piece, on, context, again, last }) = assembly.unfinished.pop() {
        let [holds, fails] = [(again, vec![on.clone()]), (last, on.complement(true))].map(|(remainder, case)| {
            let context = Context { rows: [context.rows.clone(), case].concat(), ..context.clone() };
            Move::Go(assembly.path(&remainder, context, Values::default())).into()
        });
        assembly.pieces[piece].onward = Move::Branch { on, holds, fails };
    }
    while assembly.nodes.pop().is_some() {}
    RecurrentSet { start, stem, pieces: assembly.pieces }
}

/// A form over a state and temporaries, at given values of both.
fn instance(form: &Form, state: &Values, temporaries: &[Form]) -> Form {
    form.substituted(|var| match var {
        Var::Now(index) => state.get(&index),
        Var::Temp(index) => temporaries.get(index as usize),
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
    fn before(&mut self, segment: &Segment, temporaries: &[Form], mut rest: Rc<Remainder>) -> Rc<Remainder> {
        let mut end = temporaries.len();
        for part in segment.parts.iter().rev() {
            let start = end - part.temporaries() as usize;
            rest = match part.body() {
                Some(body) if temporaries[end - 1] == Form::integer(1) => {
                    self.before(body, &temporaries[start..end - 1], rest)
                }
                _ => {
                    Rc::new(Remainder::Run { part: part.clone(), temporaries: temporaries[start..end].to_vec(), rest })
                }
            };
            self.nodes.push(rest.clone());
            end = start;
        }
        rest
    }

    /// Follows a remainder up to the first piece that it enters. `state` has the values in terms of the path's beginning.
    fn path(&mut self, mut remainder: &Remainder, mut context: Context, mut state: Values) -> Path {
        let mut hops = Vec::new();
        loop {
            match remainder {
                Remainder::Enter { piece, parameters } => {
                    return Path { hops, piece: *piece, parameters: parameters.clone() };
                }
                Remainder::Resume { context: outer, rest } => (context, remainder) = (outer.clone(), rest),
                Remainder::Run { part, temporaries, rest } => {
                    let Part::Hop { hop, writes, .. } = &**part else {
                        let parameters = (0..context.parameters).map(parameter).chain([Form::default()]).collect();
                        return Path { hops, piece: self.repetition(part, temporaries, context, rest), parameters };
                    };
                    let at = |forms: &[Form], state: &Values| {
                        forms.iter().map(|form| instance(form, state, temporaries)).collect::<Vec<_>>()
                    };
                    let (next, known) = (at(&hop.next, &state), at(&hop.next, &context.values));
                    hops.push(mapped(hop, &|form| instance(form, &state, temporaries)));
                    state.extend(writes.iter().copied().zip(next));
                    context.values.extend(writes.iter().copied().zip(known));
                    remainder = rest;
                }
            }
        }
    }

    fn repetition(&mut self, part: &Part, temporaries: &[Form], mut outer: Context, rest: &Rc<Remainder>) -> usize {
        let piece = self.pieces.len();
        let (Part::Repeat { body, drift }, Some((count, first))) = (part, temporaries.split_last()) else {
            return piece;
        };
        let matters = &self.graph.variables[body.from];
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
        let again = self.before(body, &own, Rc::new(Remainder::Enter { piece, parameters }));
        let done = Context { values: values_at(count), ..outer.clone() };
        let last = self.before(body, &own, Rc::new(Remainder::Resume { context: done, rest: rest.clone() }));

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
    fn cycle(&mut self, cycle: &Segment, closed: &Closed, values: &[Rational], stem: &Stem) -> Vec<Form> {
        // The pieces of inner repetitions speak of the state at the cycle's beginning, so it gets parameters too.
        let copied: Vec<u32> = match cycle.nesting() {
            0 => Vec::new(),
            _ => {
                let forms = closed
                    .rows
                    .iter()
                    .map(|row| &row.form)
                    .chain(&closed.temporaries)
                    .chain(closed.quotients.iter().map(|it| &it.of));
                let own = forms.flat_map(state_variables).chain(self.graph.variables[cycle.from].iter());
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
        let temporaries: Vec<Form> = closed.temporaries.iter().map(own).collect();
        let new_values =
            copied.iter().map(|&index| instance(&cycle.effect.after(&Var::Now(index).into()), &copies, &temporaries));
        let parameters = closed.next_parameters.iter().map(own).chain(new_values).collect();
        let remainder = self.before(cycle, &temporaries, Rc::new(Remainder::Enter { piece: 0, parameters }));
        self.pieces[0].onward = Move::Go(self.path(&remainder, context, Values::default()));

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

    fn decision(&mut self, decision: &Branching) -> Move {
        match decision {
            Branching::Take { segment, temporaries, into } => {
                let remainder = self.before(
                    segment,
                    temporaries,
                    Rc::new(Remainder::Enter { piece: *into, parameters: Vec::new() }),
                );
                Move::Go(self.path(&remainder, Context::default(), Values::default()))
            }
            Branching::Branch { on, holds, fails } => {
                Move::Branch { on: on.clone(), holds: self.decision(holds).into(), fails: self.decision(fails).into() }
            }
        }
    }
}

impl Stem {
    /// The values at its end of the variables that matter there.
    pub fn end(&self) -> Point {
        let mut state = self.start.clone();
        for (segment, temporaries) in &self.segments {
            state.0.extend((0..).map(Var::Temp).zip(temporaries.iter().map(|value| value.constant.clone())));
            let new: Vec<_> =
                segment.effect.update.iter().map(|(index, value)| (Var::Now(*index), state.value(value))).collect();
            state.0.extend(new);
        }
        state
    }
}
