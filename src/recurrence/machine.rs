//! Runs segments on machine integers.
//!
//! An input is left open, as a range, until a guard or a sum needs its value. That costs far less than linear programs do,
//! so it gets through programs that are large but have few states.

use super::assemble::{Ending, Stem};
use super::component::{Branching, Cell};
use super::graph::SegmentGraph;
use super::segment::Segment;
use crate::flow::graph::loop_heads;
use crate::flow::relevance::Variables;
use crate::linear::{Form, Point, Rational, Row, Var, as_i128, from_i128};
use fastrand::Rng;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Inputs that are to differ are picked from 0 up to this.
const SPREAD: i128 = 100;
/// Stands for no bound, and leaves room for sums.
const HUGE: i128 = 1 << 100;

struct Sum {
    terms: Vec<(Var, i128)>,
    constant: i128,
}

/// A segment whose guard is that each sum is at least zero.
pub struct Compiled {
    guard: Vec<Sum>,
    update: Vec<(usize, Sum)>,
}

/// A number, or a symbol plus a number.
type Value = (Option<usize>, i128);

enum Undo {
    Variable(usize, Value),
    Range(usize, [i128; 2]),
}

/// A loop head, and the values of its relevant variables.
pub type State = (usize, Vec<i128>);
/// A point to go back to: the lengths of the trail and of the list of symbols.
pub type Marks = (usize, usize);
/// Segments, each with values for its temporaries.
pub type Steps = Vec<(Rc<Segment>, Vec<Form>)>;

pub struct Machine {
    values: Vec<Value>,
    /// For each symbol. The first are the variables at the start.
    ranges: Vec<[i128; 2]>,
    trail: Vec<Undo>,
    pub random: Rng,
    /// Whether inputs are made to differ, which some programs demand of them. Otherwise they are near zero.
    pub spreads: bool,
}

pub fn compile(segment: &Segment) -> Option<Compiled> {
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

impl Compiled {
    pub fn work(&self) -> usize {
        4 + 2 * (self.guard.len() + self.update.len())
    }
}

impl Machine {
    /// With any value for each variable.
    pub fn new(variables: usize, seed: u64) -> Self {
        let (values, ranges) = ((0..variables).map(|index| (Some(index), 0)).collect(), vec![[-HUGE, HUGE]; variables]);
        Self { values, ranges, trail: Vec::new(), random: Rng::with_seed(seed), spreads: false }
    }

    pub fn marks(&self) -> Marks {
        (self.trail.len(), self.ranges.len())
    }

    pub fn set(&mut self, index: usize, number: i128) {
        self.trail.push(Undo::Variable(index, std::mem::replace(&mut self.values[index], (None, number))));
    }

    /// Steps of the present run, each with the marks before it, with the values that their temporaries have come to have.
    pub fn steps(&self, graph: &SegmentGraph, taken: impl Iterator<Item = (usize, Marks)>) -> Steps {
        let step = |(id, (_, first)): (usize, Marks)| {
            let segment = &graph.segments[id];
            (segment.clone(), self.chosen(first..first + segment.temporaries as usize).map(Form::from).collect())
        };
        taken.map(step).collect()
    }

    /// The present run, which begins with these steps.
    pub fn stem(&self, segments: Steps) -> Stem {
        Stem { start: Point((0..).map(Var::Now).zip(self.chosen(0..self.values.len())).collect()), segments }
    }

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
    pub fn take(&mut self, compiled: &Compiled, temporaries: u32) -> Option<()> {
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

    pub fn undo(&mut self, (trail, symbols): Marks) {
        for undo in self.trail.drain(trail..).rev() {
            match undo {
                Undo::Variable(index, value) => self.values[index] = value,
                Undo::Range(symbol, range) => self.ranges[symbol] = range,
            }
        }
        self.ranges.truncate(symbols);
    }

    /// The values of some variables. Open ones are fixed if it `insists`, and else there are none.
    pub fn state(&mut self, variables: &Variables, insists: bool) -> Option<Vec<i128>> {
        let number = |index: u32| {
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

/// The relevant variables of each loop head.
pub fn heads(graph: &SegmentGraph) -> FxHashMap<usize, Variables> {
    let successors = |location: usize| graph.outgoing[location].iter().map(|&id| graph.segments[id].to).collect();
    loop_heads(graph.start, successors).into_iter().map(|head| (head, graph.variables[head].clone())).collect()
}

/// The ending of a run that comes back to a state by these steps.
pub fn round_trip(graph: &SegmentGraph, (location, values): &State, steps: Steps) -> Ending {
    let (segments, temporaries): (Vec<Rc<Segment>>, Vec<Vec<Form>>) = steps.into_iter().unzip();
    let segment =
        Segment { parts: segments.iter().flat_map(|it| it.parts.clone()).collect(), ..Segment::empty(*location) }
            .into();
    let equation = |(index, value): (u32, &i128)| Row::equal(&Form::from(Var::Now(index)) - &from_i128(*value).into());
    let rows = graph.variables[*location].iter().zip(values).map(equation).collect();
    let decision = Branching::Take { segment, temporaries: temporaries.concat(), into: 0 };
    Ending::Component(vec![Cell { location: *location, rows, quotients: Vec::new(), decision }])
}
