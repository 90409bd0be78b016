//! Searches for a real run in which an iteration of an annotated loop breaks its annotation.
//!
//! The program gets a copy of the loop's body, entered after noting ρ and f and left for a final location if they
//! have not changed as they should. The question is then whether that location is reachable.

use super::Annotated;
use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Point, Row, Var, state_variables};
use crate::ranking::verify::Condition;
use crate::recurrence::reach;
use crate::schedule::VIOLATION_WORK;
use rankcert_check::internals::{Problem, Transition};

pub struct Violation {
    pub condition: Condition,
    /// The variables of ρ and f, before the iteration and, as primed variables, after it.
    pub iteration: Point,
    /// Such iterations are reached with f above every threshold.
    pub unbounded: bool,
}

pub fn refute(problem: &Problem, annotated: &Annotated, budget: &Budget) -> Search<Option<Violation>> {
    let (Some(head), functions) = (annotated.head, &annotated.functions) else { return Ok(None) };
    let mut noted: Vec<u32> = annotated.forms().flat_map(state_variables).collect();
    noted.sort_unstable();
    noted.dedup();
    let first_note = problem.variables.len() as u32;
    let note = |var| match var {
        Var::Now(index) => Var::Now(first_note + noted.partition_point(|&other| other < index) as u32),
        other => other,
    };
    for (condition, rows) in failures(annotated, |form| form.renamed(note)) {
        let level =
            functions.increasing.first().filter(|_| condition != Condition::Increase && functions.threshold.is_none());
        let instrumented = instrument(problem, annotated, head, &noted, rows);
        let goal = instrumented.locations.len() - 1;
        let found = budget
            .share(VIOLATION_WORK, || reach::search(&instrumented, goal, level.map(|f| f.renamed(note)), budget))?;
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

/// The ways in which an iteration can fail, over the values after it and, by `before`, those before.
fn failures(annotated: &Annotated, before: impl Fn(&Form) -> Form) -> Vec<(Condition, Vec<Row>)> {
    let (functions, fall) = (&annotated.functions, |form: &Form| &before(form) - form);
    let rising = functions.increasing.iter().map(|f| (Condition::Increase, vec![Row::strict(fall(f).plus(1))]));
    let mut failures: Vec<_> = rising.collect();
    let past = |f: &Form| functions.threshold.clone().map(|k| Row::weak(&before(f) - &k.into()));
    // The ways in which the parts so far do not rank the iteration.
    let mut unranked = vec![(Condition::Decrease, functions.increasing.iter().filter_map(past).collect::<Vec<_>>())];
    for (at, part) in annotated.tuple().enumerate() {
        let with = |condition, row: Row| {
            unranked.iter().map(move |way| (condition, [&way.1[..], std::slice::from_ref(&row)].concat()))
        };
        if at < annotated.later.len() {
            failures.extend(with(Condition::Decrease, Row::strict(-&fall(part))));
        }
        let stays = with(Condition::Decrease, Row::strict((-&fall(part)).plus(1)));
        unranked = stays.chain(with(Condition::Positivity, Row::strict(-&before(part)))).collect();
    }
    [failures, unranked].concat()
}

fn instrument(problem: &Problem, annotated: &Annotated, head: usize, noted: &[u32], failure: Vec<Row>) -> Problem {
    let mut result = problem.clone();
    let notes: Vec<u32> = (problem.variables.len() as u32..).take(noted.len()).collect();
    result.variables.resize(problem.variables.len() + notes.len(), String::new());
    let copy = |location: usize| problem.locations.len() + annotated.body.partition_point(|&other| other < location);
    let (back, goal) = (copy(usize::MAX), copy(usize::MAX) + 1);
    result.locations.resize(goal + 1, String::new());
    for transition in problem.transitions.iter().filter(|it| annotated.owns(it.from) && annotated.owns(it.to)) {
        let to = if transition.to == head { back } else { copy(transition.to) };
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
            from: head,
            to: copy(head),
            rows: noting.collect(),
            writes: notes.clone(),
            ..Transition::default()
        },
        Transition { from: back, to: goal, rows: failure, ..Transition::default() },
        Transition { from: goal, to: goal, rows: reported.collect(), temporaries, ..Transition::default() },
    ]);
    result
}
