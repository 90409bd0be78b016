//! Segments of runs, all exact: transitions, their compositions and accelerated loops, with what it takes to replay them.

use super::factors::FactorValues;
use super::returns::{Known, flattened, mapped};
use crate::budget::{Budget, Search};
use crate::flow::relevance::Variables;
use crate::linear::{
    Form, FormExt, Guarded, Rational, Row, RowExt, Var, is_absurd, is_unit, normalise, solve_equations,
};
use crate::lp::Simplex;
use rankcert_check::internals::{Factor, Hop, Problem, Return, Transition};
use std::rc::Rc;

/// Each product multiplies the cases by up to twelve; this is enough for two.
const MAX_PRODUCT_CASES: usize = 200;

/// A part of a segment. Each takes the next few of the segment's temporaries.
pub enum Part {
    /// The hop's forms are over the state before it and the part's temporaries.
    Hop { hop: Hop, writes: Vec<u32>, temporaries: u32 },
    /// Runs the body n >= 1 times. Its temporaries are those of the first iteration, and then n.
    Repeat { body: Rc<Segment>, drift: Drift },
}

/// What each iteration adds to the variables and to the body's temporaries.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Drift(pub Vec<(Var, Rational)>);

impl Drift {
    /// The value of a form after `count` iterations.
    pub fn advance(&self, form: &Form, count: &Form) -> Form {
        let rates = self.0.iter().filter_map(|(var, rate)| Some(form.coefficient(*var)? * rate));
        form.add_scaled(&rates.fold(Rational::ZERO, |sum, rate| &sum + &rate), count)
    }
}

impl Part {
    /// What is repeated, if anything is.
    pub fn body(&self) -> Option<&Segment> {
        if let Self::Repeat { body, .. } = self { Some(body) } else { None }
    }

    /// A hop, with what it writes and the number of its temporaries.
    pub fn as_hop(&self) -> Option<(&Hop, &[u32], u32)> {
        if let Self::Hop { hop, writes, temporaries } = self { Some((hop, writes, *temporaries)) } else { None }
    }

    pub fn temporaries(&self) -> u32 {
        match self {
            Self::Hop { temporaries, .. } => *temporaries,
            Self::Repeat { body, .. } => body.temporaries + 1,
        }
    }
}

/// Each solution of the guard is a real run. The temporaries are `Temp(0)` up to `Temp(temporaries - 1)`.
#[derive(Clone)]
pub struct Segment {
    pub from: usize,
    pub to: usize,
    /// Its update covers the variables that matter at the target.
    pub effect: Rc<Guarded>,
    pub temporaries: u32,
    pub parts: Vec<Rc<Part>>,
    /// Whether a run might take it infinitely often, for all that the search for termination knows.
    pub live: bool,
}

pub fn shift_temporaries(form: &Form, by: u32) -> Form {
    form.renamed(|var| if let Var::Temp(index) = var { Var::Temp(index + by) } else { var })
}

impl Segment {
    /// The path without a step.
    pub fn empty(location: usize) -> Self {
        Self { from: location, to: location, effect: Rc::default(), temporaries: 0, parts: Vec::new(), live: false }
    }

    /// The exact linear cases of a transition.
    pub fn of(problem: &Problem, id: usize, live: bool, known: &Known, budget: &Budget) -> Search<Vec<Self>> {
        let transition = &problem.transitions[id];
        let (mut segments, own) = (Vec::new(), transition.temporaries.len() as u32);
        for (rows, factors) in Self::linear_cases(transition, &known.factors, budget)? {
            let hop = Hop { transition: id, next: Vec::new(), temporaries: Vec::new(), factors, call: Vec::new() };
            let Some(Return { procedure, arguments, results }) = &transition.returns else {
                segments.extend(Self::solved(problem, rows, hop, own, live, budget)?);
                continue;
            };
            let parameters = &problem.procedures[*procedure].parameters;
            let argument = |var| {
                if let Var::Now(index) = var {
                    parameters.binary_search(&index).ok().map(|at| &arguments[at])
                } else {
                    None
                }
            };
            let passed = |form: &Form| shift_temporaries(form, own).substituted(argument);
            for call in known.calls.get(*procedure).into_iter().flatten() {
                let given = call.results.iter().zip(results).map(|(value, result)| Row::equal(&passed(value) - result));
                let rows =
                    rows.iter().cloned().chain(call.guard.iter().map(|row| row.map(passed))).chain(given).collect();
                let hop = Hop { call: call.hops.iter().map(|hop| mapped(hop, &passed)).collect(), ..hop.clone() };
                budget.spend(32 * flattened(&hop.call).len())?;
                segments.extend(Self::solved(problem, rows, hop, own + call.temporaries, live, budget)?);
            }
        }
        Ok(segments)
    }

    /// The rows of a transition with a factor of each product fixed.
    fn linear_cases(
        transition: &Transition,
        values: &FactorValues,
        budget: &Budget,
    ) -> Search<Vec<(Vec<Row>, Vec<Factor>)>> {
        let mut cases = Vec::from_iter((!transition.approximate).then(|| (transition.rows.clone(), Vec::new())));
        for product in &transition.products {
            let mut fixed_cases = Vec::new();
            for (rows, factors) in &cases {
                let mut sides = vec![(&product.left, &product.right, Factor::Left as fn(Rational) -> Factor)];
                sides.extend((product.left != product.right).then_some((
                    &product.right,
                    &product.left,
                    Factor::Right as _,
                )));
                let simplex = Simplex::of(rows);
                let usual = FactorValues::usual().flat_map(|value| sides.iter().map(move |side| (value.clone(), side)));
                let seen =
                    sides.iter().flat_map(|side| values.seen(side.0).iter().map(move |value| (value.clone(), side)));
                for (value, (fixed, other, side)) in usual.chain(seen) {
                    let linear =
                        [*fixed - &value.clone().into(), product.result.add_scaled(&-&value, other)].map(Row::equal);
                    if fixed_cases.len() < MAX_PRODUCT_CASES && simplex.extended(&linear, budget)?.is_some() {
                        fixed_cases.push(([&rows[..], &linear].concat(), [&factors[..], &[side(value)]].concat()));
                    }
                }
            }
            cases = fixed_cases;
        }
        Ok(cases)
    }

    /// Solves rows with this many temporaries, and gives the hop its values. `None` if they cannot hold.
    fn solved(
        problem: &Problem,
        rows: Vec<Row>,
        mut hop: Hop,
        temporaries: u32,
        live: bool,
        budget: &Budget,
    ) -> Search<Option<Self>> {
        let (Transition { from, to, writes, temporaries: names, .. }, integer) =
            (&problem.transitions[hop.transition], problem.is_integer());
        let priority = |var, k: &_| match var {
            Var::Now(_) => None,
            _ if integer && !is_unit(k) => None,
            Var::Next(_) => Some(0),
            Var::Temp(_) => Some(1),
        };
        let (solved, guard) = solve_equations(rows, priority, budget)?;
        let written = || writes.iter().map(|&index| Var::Next(index));
        let free: Vec<Var> =
            written().chain((0..temporaries).map(Var::Temp)).filter(|var| !solved.0.contains_key(var)).collect();
        let dense = |form: &Form| form.renamed(|var| free.binary_search(&var).map_or(var, |at| Var::Temp(at as u32)));
        hop.next = written().map(Form::from).collect();
        hop.temporaries = (0..names.len() as u32).map(|index| Var::Temp(index).into()).collect();
        let (hop, temporaries) = (mapped(&hop, &|form| dense(&solved.apply(form))), free.len() as u32);
        let update = writes.iter().copied().zip(hop.next.iter().cloned()).collect();
        let effect = Guarded { guard: normalise(guard.iter().map(|row| row.map(dense)), integer), update };
        budget.spend(4 * effect.cost())?;
        let parts = vec![Rc::new(Part::Hop { hop, writes: writes.clone(), temporaries })];
        Ok((!is_absurd(&effect.guard)).then(|| Self {
            from: *from,
            to: *to,
            effect: effect.into(),
            temporaries,
            parts,
            live,
        }))
    }

    /// The segment with new values for these variables alone.
    pub fn sliced(&self, variables: &Variables) -> Self {
        let update = self.effect.update.iter().filter(|entry| variables.contains(entry.0)).cloned().collect();
        Self { effect: Guarded { guard: self.effect.guard.clone(), update }.into(), ..self.clone() }
    }

    /// This segment and then another, with new values for `variables`; `None` if no run takes both.
    pub fn then(&self, second: &Self, variables: &Variables, integer: bool, budget: &Budget) -> Search<Option<Self>> {
        let later = second.effect.map(|form| self.effect.after(&shift_temporaries(form, self.temporaries)));
        budget.spend(4 * (later.cost() + self.effect.cost()) + (self.parts.len() + second.parts.len()) / 4)?;
        let guard = normalise(self.effect.guard.iter().chain(&later.guard).cloned(), integer);
        if is_absurd(&guard) || (guard.len() > 1 && guard != self.effect.guard && !Simplex::of(&guard).check(budget)?) {
            return Ok(None);
        }
        let earlier =
            self.effect.update.iter().filter(|entry| variables.contains(entry.0) && later.new_value(entry.0).is_none());
        let mut update: Vec<_> = earlier.chain(&later.update).cloned().collect();
        update.sort_by_key(|entry| entry.0);
        Ok(Some(Self {
            from: self.from,
            to: second.to,
            effect: Guarded { guard, update }.into(),
            temporaries: self.temporaries + second.temporaries,
            parts: [&self.parts[..], &second.parts].concat(),
            live: self.live && second.live,
        }))
    }

    /// How deep repetitions are nested in it.
    pub fn nesting(&self) -> usize {
        self.parts.iter().filter_map(|part| part.body()).map(|body| 1 + body.nesting()).max().unwrap_or(0)
    }

    /// What holds at an iteration of a cycle that moves the variables by the drift.
    pub fn drifting(&self, drift: &Drift) -> Vec<Row> {
        let moves = self
            .effect
            .update
            .iter()
            .map(|(index, value)| Row::equal(value - &drift.advance(&Var::Now(*index).into(), &Form::integer(1))));
        self.effect.guard.iter().cloned().chain(moves).collect()
    }

    /// Any number of iterations of a cycle. The rows are convex, so the first and the last stand for all.
    pub fn repeated(self: &Rc<Self>, drift: Drift) -> Self {
        let count = Form::from(Var::Temp(self.temporaries));
        let (first, before_last) = (self.drifting(&drift), count.clone().plus(-1));
        let last: Vec<Row> = first.iter().map(|row| row.map(|form| drift.advance(form, &before_last))).collect();
        let guard = normalise(first.into_iter().chain(last).chain([Row::weak(before_last)]), true);
        let moved = |(index, _): &(u32, Form)| (*index, drift.advance(&Var::Now(*index).into(), &count));
        let effect = Guarded { guard, update: self.effect.update.iter().map(moved).collect() }.into();
        let parts = vec![Rc::new(Part::Repeat { body: self.clone(), drift })];
        Self { effect, temporaries: self.temporaries + 1, parts, ..**self }
    }
}
