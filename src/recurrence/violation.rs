//! Searches for a real run in which an iteration of an annotated loop breaks its annotation.
//!
//! The program gets a copy of the loop's body, entered after noting ρ and f and left for a final location if they
//! have not changed as they should. The question is then whether that location is reachable.

use super::network::Network;
use super::run;
use super::walk::{Visitor, Walk};
use crate::budget::{Budget, Search};
use crate::linear::{Form, Point, Row, Var, state_variables};
use crate::ranking::verify::Condition;
use crate::termination::variant::Annotated;
use rankcert_check::internals::{Problem, Transition};

const WORK: u64 = 30_000_000;

pub struct Violation {
    pub condition: Condition,
    /// The variables of ρ and f, before the iteration and, as primed variables, after it.
    pub iteration: Point,
    /// Such iterations are reached with f above every threshold.
    pub unbounded: bool,
}

pub fn search(problem: &Problem, annotated: &Annotated, budget: &Budget) -> Search<Option<Violation>> {
    let candidate = &annotated.candidate;
    let forms = candidate.increasing.iter().chain([&candidate.rank]);
    let mut noted: Vec<u32> = forms.flat_map(state_variables).collect();
    noted.sort_unstable();
    noted.dedup();
    let first_note = problem.variables.len() as u32;
    let note = |var| match var {
        Var::Now(index) => Var::Now(first_note + noted.partition_point(|&other| other < index) as u32),
        other => other,
    };
    let fall = |form: &Form| &form.renamed(note) - form;
    let past = |f: &Form| candidate.threshold.clone().map(|k| Row::weak(&f.renamed(note) - &k.into()));
    let past: Vec<Row> = candidate.increasing.iter().filter_map(past).collect();
    let mut failures: Vec<_> =
        candidate.increasing.iter().map(|f| (Condition::Increase, vec![Row::strict(fall(f).plus(1))])).collect();
    for (condition, form) in [
        (Condition::Decrease, (-&fall(&candidate.rank)).plus(1)),
        (Condition::Positivity, -&candidate.rank.renamed(note)),
    ] {
        failures.push((condition, [&past[..], &[Row::strict(form)]].concat()));
    }
    for (condition, rows) in failures {
        let level =
            candidate.increasing.first().filter(|_| condition != Condition::Increase && candidate.threshold.is_none());
        let instrumented = instrument(problem, annotated, &noted, rows);
        let goal = instrumented.locations.len() - 1;
        let open: Vec<bool> = instrumented.transitions.iter().map(|transition| transition.from == goal).collect();
        let mut arrival = Arrival { goal, level: level.map(|f| f.renamed(note)) };
        let found = budget
            .share(WORK, || Walk::new(&Network::new(&instrumented, &open, budget)?, 1, budget).search(&mut arrival))?;
        if let Some(end) = found.flatten() {
            let pair = |&index: &u32| {
                [(Var::Now(index), end.get(note(Var::Now(index)))), (Var::Next(index), end.get(Var::Now(index)))]
            };
            return Ok(Some(Violation {
                condition,
                iteration: Point(noted.iter().flat_map(pair).collect()),
                unbounded: level.is_some(),
            }));
        }
    }
    Ok(None)
}

fn instrument(
    problem: &Problem,
    Annotated { head, body, .. }: &Annotated,
    noted: &[u32],
    failure: Vec<Row>,
) -> Problem {
    let mut result = problem.clone();
    let notes: Vec<u32> = (problem.variables.len() as u32..).take(noted.len()).collect();
    result.variables.resize(problem.variables.len() + notes.len(), String::new());
    let copy = |location: usize| problem.locations.len() + location - body.start;
    let (back, goal) = (copy(body.end), copy(body.end) + 1);
    result.locations.resize(goal + 1, String::new());
    for transition in problem.transitions.iter().filter(|it| body.contains(&it.from) && body.contains(&it.to)) {
        let to = if transition.to == *head { back } else { copy(transition.to) };
        result.transitions.push(Transition { from: copy(transition.from), to, ..transition.clone() });
    }
    let noting = notes
        .iter()
        .zip(noted)
        .map(|(note, index)| Row::equal(&Form::from(Var::Next(*note)) - &Var::Now(*index).into()));
    // These rows always hold. They keep slicing from dropping the values that are to be reported.
    let reported = noted
        .iter()
        .chain(&notes)
        .zip(0..)
        .map(|(index, at)| Row::weak(&Form::from(Var::Temp(at)) - &Var::Now(*index).into()));
    let temporaries = vec![String::new(); 2 * noted.len()];
    result.transitions.extend([
        Transition {
            from: *head,
            to: copy(*head),
            rows: noting.collect(),
            writes: notes.clone(),
            ..Transition::default()
        },
        Transition { from: back, to: goal, rows: failure, ..Transition::default() },
        Transition { from: goal, to: goal, rows: reported.collect(), temporaries, ..Transition::default() },
    ]);
    result
}

struct Arrival {
    goal: usize,
    /// A form that has to be unbounded there.
    level: Option<Form>,
}

impl Visitor for Arrival {
    type Found = Point;

    fn visit(&mut self, walk: &mut Walk) -> Search<Option<Point>> {
        let run = walk.run();
        if run.location != self.goal
            || !self.level.as_ref().map_or(Ok(true), |level| run.is_unbounded(level, walk.budget))?
        {
            return Ok(None);
        }
        Ok(run.solution(walk.budget)?.map(|solution| run::stem(walk.trail(), &solution).end()))
    }
}
