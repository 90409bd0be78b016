//! The rule `summary`: says of each procedure how its results depend on its arguments, and adds that to each return.
//!
//! The summary is the invariant at the procedure's exit, in a program whose runs are the calls. That program's own
//! returns assume the summaries, which is an induction on how deep calls are nested.

use super::invariant;
use crate::certificate::Cases;
use crate::claim::Claim;
use crate::error::{Fault, ensure};
use crate::linear::{Form, Row, Var};
use crate::meter::Meter;
use crate::obligation::Judge;
use crate::problem::Problem;
use crate::program::{Edge, Program};
use crate::rational::Rational;
use std::collections::BTreeMap;

pub fn summarise(
    problem: &Problem,
    program: &mut Program,
    (listed, targets): (&[Cases], &[Option<usize>]),
    judge: &mut dyn Judge,
    meter: &mut Meter,
) -> Result<(), Fault> {
    let mut calls = calls(problem, listed, program.stated_rows, meter)?;
    invariant::refine(&mut calls, listed, targets, judge, meter)?;
    assume_summaries(problem, program, listed, meter).map(|()| program.stated_rows = calls.stated_rows)
}

/// The program whose runs are the calls. Its variables go on with the arguments of the call in hand.
pub fn calls(problem: &Problem, listed: &[Cases], stated_rows: usize, meter: &mut Meter) -> Result<Program, Fault> {
    let mut calls = Program { stated_rows, ..Program::new(problem, &Claim::Terminates, meter)? };
    calls.variables += problem.procedures.iter().map(|it| it.parameters.len()).max().unwrap_or(0);
    for procedure in &problem.procedures {
        calls.location(procedure.entry, meter)?.incoming.into_iter().try_for_each(|id| calls.remove(id).map(drop))?;
        let mut edge = Edge { from: calls.entry, to: procedure.entry, ..Edge::default() };
        for (argument, &parameter) in (problem.variables.len() as u32..).zip(&procedure.parameters) {
            edge.assume(
                Row::equal(meter.difference(&Var::Now(parameter).into(), &Var::Now(argument).into(), 0)?),
                None,
            );
        }
        calls.insert(edge, meter)?;
    }
    assume_summaries(problem, &mut calls, listed, meter).map(|()| calls)
}

/// Replaces each return that the program still has by a copy for each case at its procedure's exit.
fn assume_summaries(
    problem: &Problem,
    program: &mut Program,
    listed: &[Cases],
    meter: &mut Meter,
) -> Result<(), Fault> {
    let (mut summaries, mut origin) = (BTreeMap::new(), program.stated_rows);
    for Cases { location, cases } in listed {
        summaries.insert(*location, (cases, origin));
        origin += cases.iter().map(Vec::len).sum::<usize>();
    }
    for (id, call) in problem.transitions.iter().enumerate().filter_map(|(id, it)| Some((id, it.returns.as_ref()?))) {
        let procedure = &problem.procedures[call.procedure];
        let Some(&(cases, mut origin)) = summaries.get(&procedure.exit).filter(|_| program.edge(id).is_ok()) else {
            continue;
        };
        let arguments = (problem.variables.len() as u32..).zip(&call.arguments);
        let values: BTreeMap<Var, &Form> = procedure
            .results
            .iter()
            .copied()
            .zip(&call.results)
            .chain(arguments)
            .map(|(index, value)| (Var::Now(index), value))
            .collect();
        let edge = program.remove(id)?;
        for rows in cases {
            let mut copy = edge.copy(meter)?;
            for Row { form, relation } in rows {
                ensure(form.vars().all(|var| values.contains_key(&var)), || {
                    "a summary may mention only arguments and results".into()
                })?;
                let (one, constant) = (Rational::ONE, form.constant.clone().into());
                let form =
                    meter.combine(form.terms().iter().map(|(var, k)| (k, values[var])).chain([(&one, &constant)]))?;
                copy.assume(Row { form, relation: *relation }, Some(origin));
                origin += 1;
            }
            program.insert(copy, meter)?;
        }
    }
    Ok(())
}
