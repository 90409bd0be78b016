//! Notes on a loop that ends, but only after a counter has wrapped round, or by reading past its object.
//!
//! It runs the loop's problem on small values, and skips ahead wherever the iterations repeat. Nothing here is certified.

use super::bounding::Counted;
use super::planning::{NamedPlan, Planner};
use super::verdict::Note;
use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Point, Rational, Row, RowExt, Var};
use crate::lp::{Simplex, integer};
use crate::schedule::NOTE_WORK;
use rankcert_check::internals::{Problem, Transition};
use rankcert_readers::compiled::plan::Accesses;
use rankcert_readers::compiled::scan::{Counting, Poser};
use rankcert_readers::shared::conduct::{Conduct, UNSUPPLIED};
use rankcert_readers::shared::doubt::Doubt;

/// The temporaries that stand for values from outside. The others are computed.
const DRAWN: [&str; 3] = ["unknown", "guess", UNSUPPLIED];
/// The values before the loop are below this: enough for zero, and for either order of two.
const SMALL: u64 = 4;
const RUNS: u64 = 12;
/// Enough for the code before a loop and a few iterations.
const MAX_STEPS: usize = 80;
/// From such values only a wrap of 16 bits or more leads to this many iterations.
const MANY: i64 = 1 << 15;
/// Iterations are skipped in powers of two up to this, which is past any type.
const MAX_DOUBLINGS: usize = 65;

/// For the loop with this number, which has a YES by the plan `proved`.
pub fn note(number: usize, proved: &NamedPlan, planner: &Planner, poser: &mut Poser) -> Option<Note> {
    if !planner.starts_at_own_function(&proved.plan) {
        return None;
    }
    let rests_on_objects = proved.plan.accesses != Accesses::Anywhere;
    let mut look = |named: &NamedPlan| {
        let Counted { input, countings, .. } = Counted::pose(number, named, planner, poser).ok()??;
        let (conduct, budget) = (&input.semantics.as_ref()?.conduct, &Budget::limited(None, NOTE_WORK, None));
        Looker { problem: &input.problem, conduct, counting: &countings[0], budget }.note(rests_on_objects).ok()?
    };
    let note = look(&planner.for_counting())?;
    // Where all the callers are known, a value has to wrap in a run from one of them.
    let callers = planner.for_bound_from_callers();
    let is_confirmed =
        note != Note::WrapsAround || callers.is_empty() || callers.iter().any(|it| look(it) == Some(note));
    is_confirmed.then_some(note)
}

struct Looker<'l> {
    problem: &'l Problem,
    conduct: &'l [Conduct],
    counting: &'l Counting,
    budget: &'l Budget,
}

#[derive(Default)]
struct Run {
    /// What each value is that the loop draws.
    drawn: i64,
    location: usize,
    state: Point,
    is_inside: bool,
    iterations: Rational,
    has_wrapped: bool,
    /// Before it had many iterations.
    has_wrapped_early: bool,
    /// Since the last iteration began: the state then, and the transitions.
    iteration: Option<(Point, Vec<usize>)>,
    /// Whether it has skipped many iterations that test memory, and no result of a call.
    has_only_read: bool,
}

impl Looker<'_> {
    /// `rests_on_objects` says that the YES has used where the loop's accesses lie, of which this problem knows nothing.
    fn note(&self, rests_on_objects: bool) -> Search<Option<Note>> {
        let can_wrap = self.conduct.iter().any(|conduct| conduct.wraps);
        for seed in (0..RUNS).filter(|_| can_wrap || rests_on_objects) {
            // A string has a zero at its end, so a loop that reads on after zeros does not stop there.
            let drawn = if rests_on_objects { 0 } else { (seed % 2) as i64 };
            let run = self.run(seed, drawn)?;
            if run.iterations < MANY.into() {
                continue;
            } else if run.has_wrapped_early || (run.has_wrapped && !rests_on_objects) {
                return Ok(Some(Note::WrapsAround));
            } else if run.has_only_read && rests_on_objects {
                return Ok(Some(Note::ReadsPastObject));
            }
        }
        Ok(None)
    }

    fn run(&self, seed: u64, drawn: i64) -> Search<Run> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut run = Run { drawn, location: self.problem.start, ..Run::default() };
        for _ in 0..MAX_STEPS {
            let Some((id, next)) = self.choose(&run, &mut random)? else { break };
            if self.counting.starts.contains(&id) && run.is_inside {
                break;
            }
            run.is_inside |= self.counting.starts.contains(&id);
            run.has_wrapped |= self.conduct[id].wraps;
            run.has_wrapped_early |= run.has_wrapped && run.iterations < MANY.into();
            (run.location, run.state) = (self.problem.transitions[id].to, next);
            run.iteration.iter_mut().for_each(|(_, taken)| taken.push(id));
            if self.counting.counted.contains(&id) {
                run.iterations = &run.iterations + &Rational::ONE;
                self.skip_ahead(&mut run)?;
                run.iteration = Some((run.state.clone(), Vec::new()));
            }
        }
        Ok(run)
    }

    /// A transition that the run can take, with the state after it.
    fn choose(&self, run: &Run, random: &mut fastrand::Rng) -> Search<Option<(usize, Point)>> {
        let all = self.problem.transitions.iter().enumerate();
        let mut leaving = Vec::from_iter(all.filter(|(_, transition)| transition.from == run.location));
        // The code that is left out may rule the small values out.
        leaving.retain(|&(id, _)| self.conduct[id].doubts.iter().all(|(doubt, _)| *doubt != Doubt::CodeBeforeLoop));
        random.shuffle(&mut leaving);
        let small = Vec::from_iter((0..self.problem.variables.len().max(1)).map(|_| random.u64(..SMALL) as i64));
        let value = |index: usize| if run.is_inside { run.drawn } else { small[index % small.len()] };
        for (id, transition) in leaving {
            if let Some(next) = self.take(transition, &run.state, value)? {
                return Ok(Some((id, next)));
            }
        }
        Ok(None)
    }

    /// `value` gives each temporary that is drawn its value, by its number.
    fn take(&self, transition: &Transition, state: &Point, value: impl Fn(usize) -> i64) -> Search<Option<Point>> {
        let known = |var: Var| match var {
            Var::Now(_) => Some(state.get(var)),
            Var::Temp(index) if DRAWN.contains(&&*transition.temporaries[index as usize]) => {
                Some(value(index as usize).into())
            }
            _ => None,
        };
        let filled = |form: &Form| {
            let term =
                |(var, factor): &(Var, Rational)| known(*var).map_or(Form::from(*var), Form::from).scaled(factor);
            form.terms().iter().map(term).fold(Form::from(form.constant.clone()), |sum, term| &sum + &term)
        };
        self.budget.spend(transition.rows.iter().map(|row| 4 * row.form.cost()).sum())?;
        let mut rows: Vec<Row> = transition.rows.iter().map(|row| row.map(filled)).collect();
        if rows.iter().any(|row| row.truth() == Some(false)) {
            return Ok(None);
        }
        rows.retain(|row| !row.form.is_constant());
        let mut simplex = Simplex::of(&rows);
        if !simplex.check(self.budget)? {
            return Ok(None);
        }
        let Some(solution) = integer::find(&simplex, true, self.budget)? else { return Ok(None) };
        let mut next = state.clone();
        transition.writes.iter().for_each(|&index| next.set(Var::Now(index), solution.get(Var::Next(index))));
        Ok(Some(next))
    }

    /// Repeats the last iteration for as long as it changes the state alike. Its transitions are convex, so it does that
    /// in all the states between two in which it does.
    fn skip_ahead(&self, run: &mut Run) -> Search<()> {
        let Some((earlier, taken)) = run.iteration.take() else { return Ok(()) };
        let temporaries = Vec::from_iter(taken.iter().flat_map(|&id| &self.problem.transitions[id].temporaries));
        if !temporaries.iter().all(|name| DRAWN.contains(&name.as_str())) {
            return Ok(());
        }
        let variables = || (0..self.problem.variables.len() as u32).map(Var::Now);
        let after = |count: &Rational| {
            let moved = |var| (var, &run.state.get(var) + &(count * &(&run.state.get(var) - &earlier.get(var))));
            Point(variables().map(moved).collect())
        };
        let repeats = |count: &Rational| -> Search<bool> {
            let mut state = after(&(count - &Rational::ONE));
            for &id in &taken {
                let Some(next) = self.take(&self.problem.transitions[id], &state, |_| run.drawn)? else {
                    return Ok(false);
                };
                state = next;
            }
            let expected = after(count);
            Ok(variables().all(|var| state.get(var) == expected.get(var)))
        };
        let count = greatest(repeats)?;
        let only_reads = !temporaries.is_empty() && taken.iter().all(|&id| !calls(&self.conduct[id]));
        run.has_only_read |= only_reads && count >= MANY.into();
        run.state = after(&count);
        run.iterations = &run.iterations + &count;
        Ok(())
    }
}

/// The greatest number for which a test holds that holds from 1 up to some number, or else 0.
fn greatest(holds: impl Fn(&Rational) -> Search<bool>) -> Search<Rational> {
    let mut powers = Vec::new();
    let mut power = Rational::ONE;
    while powers.len() < MAX_DOUBLINGS && holds(&power)? {
        powers.push(power.clone());
        power = &power + &power;
    }
    let mut found = powers.pop().unwrap_or_default();
    for power in powers.iter().rev() {
        if holds(&(&found + power))? {
            found = &found + power;
        }
    }
    Ok(found)
}

/// Whether a transition draws a value that is not simply read from memory.
fn calls(conduct: &Conduct) -> bool {
    let is_read = |doubt: &Doubt| matches!(doubt, Doubt::Contents | Doubt::ArrayContents | Doubt::OtherAddress);
    !conduct.doubts.iter().all(|(doubt, _)| is_read(doubt))
}
