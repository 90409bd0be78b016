//! The rule `summary`: says of each procedure how its results depend on its arguments, and adds that to each return.
//!
//! The summary is the invariant at the procedure's exit, in a program whose runs are the calls. That program's own
//! returns assume the summaries, which is an induction on how deep calls are nested.

use super::*;

pub fn check(
    problem: &Problem,
    program: &mut Program,
    step: &Division,
    judge: &mut dyn Judge,
    meter: &mut Meter,
) -> Checked {
    let mut calls = calls(problem, &step.locations, program.stated_rows, meter)?;
    invariant::refine(&mut calls, step, judge, meter)?;
    assume_summaries(problem, program, &step.locations, meter).map(|()| program.stated_rows = calls.stated_rows)
}

/// The program whose runs are the calls. Its variables go on with the arguments of the call in hand.
pub fn calls(problem: &Problem, listed: &[Cases], stated_rows: usize, meter: &mut Meter) -> Checked<Program> {
    meter.build(problem.locations.len())?;
    let mut calls = Program { stated_rows, ..Program::new(problem, &Claim::Terminates, meter)? };
    calls.variables += problem.procedures.iter().map(|it| it.parameters.len()).max().unwrap_or(0);
    for procedure in &problem.procedures {
        calls.location(procedure.entry, meter)?.incoming.into_iter().try_for_each(|id| calls.remove(id).map(drop))?;
    }
    for procedure in &problem.procedures {
        let mut edge = Edge { from: calls.entry, to: procedure.entry, ..Edge::default() };
        for (argument, &parameter) in (problem.variables.len() as u32..).zip(&procedure.parameters) {
            let [parameter, argument] = [parameter, argument].map(|index| Form::from(Var::Now(index)));
            edge.assume(Row::equal(meter.difference(&parameter, &argument, 0)?), None);
        }
        calls.insert(edge, meter)?;
    }
    assume_summaries(problem, &mut calls, listed, meter).map(|()| calls)
}

/// Replaces each return that the program still has by a copy for each case at its procedure's exit.
fn assume_summaries(problem: &Problem, program: &mut Program, listed: &[Cases], meter: &mut Meter) -> Checked {
    let (mut summaries, mut origin) = (BTreeMap::new(), program.stated_rows);
    for Cases { location, cases } in listed {
        summaries.insert(*location, (cases, origin));
        origin += cases.iter().map(Vec::len).sum::<usize>();
    }
    for (id, call) in problem.transitions.iter().enumerate().filter_map(|(id, it)| Some((id, it.returns.as_ref()?))) {
        let procedure = &problem.procedures[call.procedure];
        let Some(&(cases, mut origin)) = summaries.get(&procedure.exit) else { continue };
        let Ok(edge) = program.remove(id) else { continue };
        let mentioned = procedure.results.iter().copied().chain(problem.variables.len() as u32..).map(Var::Now);
        let values: BTreeMap<Var, &Form> = mentioned.zip(call.results.iter().chain(&call.arguments)).collect();
        meter.work(WORK_PER_OPERATION * values.len())?;
        for rows in cases {
            let mut copy = edge.copy(meter)?;
            for Row { form, relation } in rows {
                let is_closed = form.vars().all(|var| values.contains_key(&var));
                ensure(is_closed, || "a summary may mention only arguments and results".into())?;
                let form = meter.substitute(form, |var| values.get(&var).copied())?;
                copy.assume(Row { form, relation: *relation }, Some(origin));
                origin += 1;
            }
            program.insert(copy, meter)?;
        }
    }
    Ok(())
}
