//! A run that comes back to a state that it was in, found by running the program on machine integers.
//!
//! An input is left open, as a range, until a guard or a sum needs its value. That costs far less than linear programs do,
//! so it gets through programs that are large but have few states.

use super::assemble::{Ending, Stem};
use super::component::{Branching, Cell};
use super::graph::SegmentGraph;
use super::segment::Segment;
use crate::budget::{Budget, Search};
use crate::flow::graph::loop_heads;
use crate::linear::{Form, Point, Rational, Row, Var, as_i128, from_i128};
use fastrand::Rng;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The first run has at most this many steps. After one that is cut off for its length, the next may be four times as long.
const SHORT: usize = 2_000;
/// Each step is a hop of the certificate.
const LONGEST: usize = 64_000;
/// Enough to back out of dead ends, and no more, since starting afresh finds other runs.
const TRIES_PER_STEP: usize = 6;
/// Inputs that are to differ are picked from 0 up to this.
const SPREAD: i128 = 100;
/// Stands for no bound, and leaves room for sums.
const HUGE: i128 = 1 << 100;

struct Sum {
    terms: Vec<(Var, i128)>,
    constant: i128,
}

/// A segment whose guard is that each sum is at least zero.
struct Compiled {
    guard: Vec<Sum>,
    update: Vec<(usize, Sum)>,
}

/// A number, or a symbol plus a number.
type Value = (Option<usize>, i128);

enum Undo {
    Variable(usize, Value),
    Range(usize, [i128; 2]),
}

struct Frame {
    untried: Vec<usize>,
    /// The lengths of the trail and of the list of symbols before a segment is taken from here.
    marks: (usize, usize),
    taken: usize,
    state: Option<(usize, Vec<i128>)>,
}

struct Machine {
    values: Vec<Value>,
    /// For each symbol. The first are the variables at the start.
    ranges: Vec<[i128; 2]>,
    trail: Vec<Undo>,
    random: Rng,
    /// Whether inputs are made to differ, which some programs demand of them. Otherwise they are near zero.
    spreads: bool,
}

fn compile(segment: &Segment) -> Option<Compiled> {
    let sum = |form: &Form| {
        let terms = form.terms().iter().map(|(var, k)| Some((*var, as_i128(k)?))).collect::<Option<_>>()?;
        Some(Sum { terms, constant: as_i128(&form.constant)? })
    };
    let guard = segment
        .effect
        .guard
        .iter()
        .flat_map(crate::linear::RowExt::halves)
        .map(|row| sum(&row.form))
        .collect::<Option<_>>()?;
    Some(Compiled {
        guard,
        update: segment
            .effect
            .update
            .iter()
            .map(|(index, form)| Some((*index as usize, sum(form)?)))
            .collect::<Option<_>>()?,
    })
}

impl Machine {
    fn narrow(&mut self, symbol: usize, [low, high]: [i128; 2]) -> bool {
        let old = self.ranges[symbol];
        self.trail.push(Undo::Range(symbol, old));
        self.ranges[symbol] = [old[0].max(low), old[1].min(high)];
        self.ranges[symbol][0] <= self.ranges[symbol][1]
    }

    fn fix(&mut self, symbol: usize) {
        let [low, high] = self.ranges[symbol];
        let wish = match low.max(0)..=high.min(SPREAD) {
            range if self.spreads && !range.is_empty() => self.random.i128(range),
            _ => [0, 0, 0, 0, 0, 1, 1, -1][self.random.usize(..8)],
        };
        self.narrow(symbol, [wish.clamp(low, high); 2]);
    }

    /// The open symbols of a sum, the oldest first, and its constant. The temporaries are the symbols from `first` on.
    fn evaluate(&self, sum: &Sum, first: usize) -> Option<(Vec<(usize, i128)>, i128)> {
        let (mut open, mut constant) = (Vec::<(usize, i128)>::new(), sum.constant);
        for &(var, k) in &sum.terms {
            let (symbol, mut number) = match var {
                Var::Temp(index) => (Some(first + index as usize), 0),
                Var::Now(index) | Var::Next(index) => self.values[index as usize],
            };
            match symbol
                .map(|symbol| (symbol, self.ranges[symbol], open.binary_search_by_key(&symbol, |entry| entry.0)))
            {
                Some((_, [low, high], _)) if low == high => number += low,
                Some((_, _, Ok(at))) => open[at].1 = open[at].1.checked_add(k)?,
                Some((symbol, _, Err(at))) => open.insert(at, (symbol, k)),
                None => {}
            }
            constant = constant.checked_add(k.checked_mul(number)?).filter(|it| it.unsigned_abs() < HUGE as u128)?;
        }
        open.retain(|entry| entry.1 != 0);
        Some((open, constant))
    }

    /// `None` if the segment cannot be taken with the values that it picks.
    fn take(&mut self, compiled: &Compiled, temporaries: u32) -> Option<()> {
        let first = self.ranges.len();
        self.ranges.resize(first + temporaries as usize, [-HUGE, HUGE]);
        let mut waiting: Vec<&Sum> = compiled.guard.iter().collect();
        while !waiting.is_empty() {
            let (before, mut oldest) = (waiting.len(), usize::MAX);
            for sum in std::mem::take(&mut waiting) {
                match self.evaluate(sum, first).map(|(open, constant)| (open.first().copied(), open.len(), constant))? {
                    (None, _, constant) => (constant >= 0).then_some(())?,
                    (Some((symbol, k @ 1..)), 1, constant) => {
                        self.narrow(symbol, [-constant.div_euclid(k), HUGE]).then_some(())?
                    }
                    (Some((symbol, k)), 1, constant) => {
                        self.narrow(symbol, [-HUGE, constant.div_euclid(-k)]).then_some(())?
                    }
                    (Some((symbol, _)), ..) => {
                        oldest = oldest.min(symbol);
                        waiting.push(sum);
                    }
                }
            }
            if waiting.len() == before {
                self.fix(oldest);
            }
        }
        let mut value = |sum: &Sum| loop {
            let (open, constant) = self.evaluate(sum, first)?;
            match open[..] {
                [] | [(_, 1)] => return Some((open.first().map(|entry| entry.0), constant)),
                _ => self.fix(open[0].0),
            }
        };
        for (index, value) in
            compiled.update.iter().map(|(index, sum)| Some((*index, value(sum)?))).collect::<Option<Vec<_>>>()?
        {
            self.trail.push(Undo::Variable(index, std::mem::replace(&mut self.values[index], value)));
        }
        Some(())
    }

    fn undo(&mut self, (trail, symbols): (usize, usize)) {
        for undo in self.trail.drain(trail..).rev() {
            match undo {
                Undo::Variable(index, value) => self.values[index] = value,
                Undo::Range(symbol, range) => self.ranges[symbol] = range,
            }
        }
        self.ranges.truncate(symbols);
    }

    /// The values of some variables. Open ones are fixed if it `insists`, and else there are none.
    fn state(&mut self, variables: &[u32], insists: bool) -> Option<Vec<i128>> {
        let number = |&index: &u32| {
            let (Some(symbol), number) = self.values[index as usize] else {
                return Some(self.values[index as usize].1);
            };
            if insists {
                self.fix(symbol);
            }
            (self.ranges[symbol][0] == self.ranges[symbol][1]).then(|| self.ranges[symbol][0] + number)
        };
        variables.iter().map(number).collect()
    }

    /// A value for each of some symbols.
    fn chosen(&self, symbols: std::ops::Range<usize>) -> impl Iterator<Item = Rational> {
        self.ranges[symbols].iter().map(|&[low, high]| from_i128(0.clamp(low, high)))
    }
}

/// Goes on until the budget is spent.
pub fn search(graph: &SegmentGraph, variables: usize, seed: u64, budget: &Budget) -> Search<Option<(Stem, Ending)>> {
    if !graph.integer || graph.outgoing[graph.start].is_empty() {
        return Ok(None);
    }
    let compiled: Vec<Option<Compiled>> = graph.segments.iter().map(|segment| compile(segment)).collect();
    let heads =
        loop_heads(graph.start, |location| graph.outgoing[location].iter().map(|&id| graph.segments[id].to).collect());
    let heads: FxHashMap<usize, Vec<u32>> =
        heads.into_iter().map(|head| (head, graph.variables[head].iter().collect())).collect();
    let values = (0..variables).map(|index| (Some(index), 0)).collect();
    let mut machine = Machine {
        values,
        ranges: vec![[-HUGE, HUGE]; variables],
        trail: Vec::new(),
        random: Rng::with_seed(seed),
        spreads: false,
    };
    let mut longest = SHORT;
    for attempt in 0usize.. {
        // Half of the runs choose at each location as they did last time, under which values tend to settle.
        let (repeats, mut habits) = (attempt % 2 == 1, FxHashMap::<usize, usize>::default());
        machine.spreads = attempt / 2 % 2 == 1;
        // For each state that was seen, where it stands on the present run, unless that has backed out of it.
        let (mut seen, mut visits) =
            (FxHashMap::<(usize, Vec<i128>), Option<usize>>::default(), FxHashMap::<usize, usize>::default());
        let (mut frames, mut arrived) = (Vec::<Frame>::new(), Some(graph.start));
        machine.undo((0, variables));
        for _ in 0..TRIES_PER_STEP * longest {
            if let Some(location) = arrived.take() {
                let mut insists = || *visits.entry(location).and_modify(|count| *count += 1).or_default() > 0;
                let state = heads.get(&location).and_then(|own| Some((location, machine.state(own, insists())?)));
                budget.spend(8 + state.as_ref().map_or(0, |state| state.1.len()))?;
                match state.as_ref().and_then(|state| seen.get(state).copied().zip(Some(state))) {
                    Some((Some(earlier), state)) => {
                        return Ok(Some(lasso(graph, &machine, frames.split_at(earlier), state)));
                    }
                    None if frames.len() < longest => {
                        seen.extend(state.clone().map(|state| (state, Some(frames.len()))));
                        let mut untried = graph.outgoing[location].clone();
                        machine.random.shuffle(&mut untried);
                        untried.sort_by_key(|id| repeats && habits.get(&location) == Some(id));
                        frames.push(Frame {
                            untried,
                            marks: (machine.trail.len(), machine.ranges.len()),
                            taken: 0,
                            state,
                        });
                    }
                    None => {
                        longest = if longest == LONGEST { SHORT } else { LONGEST.min(4 * longest) };
                        break;
                    }
                    Some(_) => {}
                }
            }
            let Some(frame) = frames.last_mut() else { break };
            machine.undo(frame.marks);
            let Some(id) = frame.untried.pop() else {
                seen.extend(frames.pop().and_then(|frame| frame.state).map(|state| (state, None)));
                continue;
            };
            let Some(step) = &compiled[id] else { continue };
            budget.spend(4 + 2 * (step.guard.len() + step.update.len()))?;
            (frame.taken, arrived) =
                (id, machine.take(step, graph.segments[id].temporaries).map(|()| graph.segments[id].to));
            habits.extend(arrived.filter(|_| repeats).map(|_| (graph.segments[id].from, id)));
        }
    }
    Ok(None)
}

fn lasso(
    graph: &SegmentGraph,
    machine: &Machine,
    (before, around): (&[Frame], &[Frame]),
    (location, state): &(usize, Vec<i128>),
) -> (Stem, Ending) {
    let taken = |frame: &Frame| {
        let segment = &graph.segments[frame.taken];
        (
            segment.clone(),
            Vec::from_iter(machine.chosen(frame.marks.1..frame.marks.1 + segment.temporaries as usize).map(Form::from)),
        )
    };
    let start = Point((0..).map(Var::Now).zip(machine.chosen(0..machine.values.len())).collect());
    let (segments, temporaries): (Vec<Rc<Segment>>, Vec<Vec<Form>>) = around.iter().map(taken).unzip();
    let segment =
        Segment { parts: segments.iter().flat_map(|it| it.parts.clone()).collect(), ..Segment::empty(*location) }
            .into();
    let equation = |(index, value): (u32, &i128)| Row::equal(&Form::from(Var::Now(index)) - &from_i128(*value).into());
    let rows = graph.variables[*location].iter().zip(state).map(equation).collect();
    let cell = Cell {
        location: *location,
        rows,
        quotients: Vec::new(),
        decision: Branching::Take { segment, temporaries: temporaries.concat(), into: 0 },
    };
    (Stem { start, segments: before.iter().map(taken).collect() }, Ending::Component(vec![cell]))
}
