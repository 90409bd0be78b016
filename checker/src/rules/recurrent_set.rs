//! The rule `recurrent-set`: a run reaches a piece, and from each state of each piece a path leads into a piece
//! again. Only a path to a later piece may be empty, so joining the paths gives an infinite run.

use super::*;

pub fn check(problem: &Problem, set: &RecurrentSet, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    let variables = problem.variables.len();
    for piece in &set.pieces {
        let scope = Scope { temporaries: piece.parameters as usize, ..Scope::state(variables) };
        piece.rows.iter().try_for_each(|row| scope.admit(&row.form))?;
    }
    let (subject, scope, entries) =
        (Subject::Stem, Scope::state(0), problem.procedures.iter().map(|it| it.entry).collect());
    let mut walk = Walk { problem, entries, pieces: &set.pieces, judge, meter, subject, scope, rows: Vec::new() };
    ensure(set.start.len() == variables, || "the start state needs one value for each variable".into())?;
    let start: Vec<Form> = set.start.iter().map(|value| value.clone().into()).collect();
    walk.admit_values(&start)?;
    walk.follow(problem.start, (0..).zip(&start).collect(), &set.stem)?;
    for (index, piece) in set.pieces.iter().enumerate() {
        walk.subject = Subject::Piece(index);
        walk.scope = Scope { temporaries: piece.parameters as usize, ..Scope::state(variables) };
        walk.rows.clone_from(&piece.rows);
        piece.quotients.iter().try_for_each(|quotient| walk.divide(quotient))?;
        walk.leave(piece.location, &piece.onward)?;
    }
    Ok(())
}

/// The variables whose value is no longer the one at the beginning of the path.
type State<'a> = BTreeMap<u32, &'a Form>;

struct Walk<'a> {
    problem: &'a Problem,
    entries: BTreeSet<usize>,
    pieces: &'a [Piece],
    judge: &'a mut dyn Judge,
    meter: &'a mut Meter,
    subject: Subject,
    scope: Scope<'a>,
    /// What is known where the path begins.
    rows: Vec<Row>,
}

impl Walk<'_> {
    /// Every integer e has a quotient q with `k*q <= e <= k*q + k - 1`.
    fn divide(&mut self, Quotient { of, by }: &Quotient) -> Checked {
        self.admit_values(std::slice::from_ref(of))?;
        let sound = self.problem.is_integer() && by.is_integer() && by.is_positive();
        ensure(sound, || "a quotient needs the integer domain and a positive integer divisor".into())?;
        let index = u32::try_from(self.scope.temporaries).map_err(|_| Fault::Limit("the number of parameters"))?;
        self.scope.temporaries += 1;
        let remainder = self.meter.combine([(&Rational::ONE, of), (&-by, &Var::Temp(index).into())])?;
        let room = self.meter.difference(&by.clone().into(), &remainder, -1)?;
        self.rows.extend([remainder, room].map(Row::weak));
        Ok(())
    }

    fn leave(&mut self, location: usize, onward: &Move) -> Checked {
        match onward {
            Move::Go(path) => {
                let later = matches!(self.subject, Subject::Piece(own) if path.piece > own);
                let advances = later || !path.hops.is_empty();
                ensure(advances, || format!("{} has a path without hops to a piece that is not later", self.subject))?;
                self.follow(location, State::new(), path)
            }
            Move::Branch { on, holds, fails } => {
                self.scope.admit(&on.form)?;
                let complement = self.meter.complement(on, "a branch")?;
                for (row, onward) in [(on.clone(), holds), (complement, fails)] {
                    self.rows.push(row);
                    self.leave(location, onward)?;
                    self.rows.pop();
                }
                Ok(())
            }
        }
    }

    fn follow<'p>(&mut self, mut location: usize, mut state: State<'p>, path: &'p Path) -> Checked {
        let mut goals = Goals::default();
        for hop in &path.hops {
            location = self.take(location, &mut state, hop, &mut goals)?;
        }
        let piece = item(self.pieces, path.piece, "piece")?;
        ensure(piece.location == location, || format!("a path from {} ends at another location", self.subject))?;
        ensure(path.parameters.len() == piece.parameters as usize, || "a parameter lacks its value".into())?;
        self.admit_values(&path.parameters)?;
        for Row { form, relation } in &piece.rows {
            let form = self.evaluate(form, &state, &State::new(), &path.parameters)?;
            goals.add("arrival in the next piece", Row { form, relation: *relation }, None, self.meter)?;
        }
        let Self { subject, scope, .. } = *self;
        Obligations { subject, scope, rows: &self.rows, origins: &[], goals }.raise(self.judge, self.meter)
    }

    /// Demands that the hop is a step of its transition, and gives the location after it.
    fn take<'p>(&mut self, at: usize, state: &mut State<'p>, hop: &'p Hop, goals: &mut Goals) -> Checked<usize> {
        let id = hop.transition;
        let transition = item(&self.problem.transitions, id, "transition")?;
        ensure(transition.from == at, || format!("transition {id} does not begin where the path is"))?;
        ensure(!transition.approximate, || format!("transition {id} is approximate"))?;
        let given = [hop.next.len(), hop.temporaries.len(), hop.factors.len()];
        let needed = [transition.writes.len(), transition.temporaries.len(), transition.products.len()];
        ensure(given == needed, || format!("transition {id} needs one value for each write, temporary and product"))?;
        self.admit_values(&hop.next)?;
        self.admit_values(&hop.temporaries)?;
        let next: State = transition.writes.iter().copied().zip(&hop.next).collect();
        for Row { form, relation } in &transition.rows {
            let form = self.evaluate(form, state, &next, &hop.temporaries)?;
            goals.add("row of a transition", Row { form, relation: *relation }, None, self.meter)?;
        }
        for (product, factor) in transition.products.iter().zip(&hop.factors) {
            let (fixed, other, value) = match factor {
                Factor::Left(value) => (&product.left, &product.right, value),
                Factor::Right(value) => (&product.right, &product.left, value),
            };
            let is_fixed = self.meter.difference(fixed, &value.clone().into(), 0)?;
            let is_product = self.meter.combine([(&Rational::ONE, &product.result), (&-value, other)])?;
            for form in [is_fixed, is_product] {
                let form = self.evaluate(&form, state, &next, &hop.temporaries)?;
                goals.add("product", Row::equal(form), None, self.meter)?;
            }
        }
        match &transition.returns {
            Some(call) => self.call(call, state, &next, hop, goals)?,
            None => ensure(hop.call.is_empty(), || format!("transition {id} is no return"))?,
        }
        state.extend(next);
        Ok(transition.to)
    }

    /// Demands that the hop has a call with the return's arguments and results. It starts in the caller's state.
    fn call(&mut self, call: &Return, state: &State, next: &State, hop: &Hop, goals: &mut Goals) -> Checked {
        let procedure = &self.problem.procedures[call.procedure];
        let evaluate = |form| self.evaluate(form, state, next, &hop.temporaries);
        let values = call.arguments.iter().chain(&call.results).map(evaluate).collect::<Checked<Vec<_>>>()?;
        self.meter.work(WORK_PER_OPERATION * state.len())?;
        let (mut inner, mut at): (State, _) = (state.clone(), procedure.entry);
        inner.extend(procedure.parameters.iter().copied().zip(&values));
        for hop in &hop.call {
            at = self.take(at, &mut inner, hop, goals)?;
            ensure(!self.entries.contains(&at), || "a call enters a procedure without returning from it".into())?;
        }
        ensure(at == procedure.exit, || "a call does not end at its procedure's exit".into())?;
        procedure.results.iter().zip(&values[call.arguments.len()..]).try_for_each(|(&index, result)| {
            let held = self.evaluate(&Var::Now(index).into(), &inner, &State::new(), &[])?;
            goals.add("result of a call", Row::equal(self.meter.difference(&held, result, 0)?), None, self.meter)
        })
    }

    fn admit_values(&self, values: &[Form]) -> Checked {
        values.iter().try_for_each(|value| {
            self.scope.admit(value)?;
            ensure(!self.problem.is_integer() || value.is_integral(), || "a value is not an integer".into())
        })
    }

    /// The form with values in place of its variables, which are known to be in range.
    fn evaluate(&mut self, form: &Form, now: &State, next: &State, temporaries: &[Form]) -> Checked<Form> {
        self.meter.substitute(form, |var| match var {
            Var::Now(index) => now.get(&index).copied(),
            Var::Next(index) => next.get(&index).copied(),
            Var::Temp(index) => temporaries.get(index as usize),
        })
    }
}
