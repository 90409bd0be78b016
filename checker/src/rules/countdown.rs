//! The rule `countdown`: removes a transition that would need a multiphase function to outlast some fuel.
//!
//! If no phase is above M >= 0 when a run comes to the location, the last of d phases is negative after d·(M + 1) steps there.
//! So while it is not negative, fuel that began with that much and falls by at most 1 is positive.

use super::*;

pub fn check(program: &mut Program, step: &Countdown, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    let Countdown { transition, phases, fuel } = step;
    let last = phases.last().ok_or_else(|| Fault::Wrong("a function needs a phase".into()))?;
    phases.iter().chain([fuel]).try_for_each(|form| Scope::state(program.variables).admit(form))?;
    let location = program.edge(*transition)?.from;
    for id in program.location(location, meter)?.incoming {
        let edge = program.edge(id)?;
        let goals = if edge.from == location { round(edge, step, meter)? } else { arrival(edge, step, meter)? };
        edge.obligations(id, program.variables, goals).raise(judge, meter)?;
    }
    let mut goals = Goals::default();
    goals.non_negative("lower bound of ρ", meter.rename(last, |var| var)?, meter)?;
    goals.non_negative("lack of fuel", meter.negate(fuel, 0)?, meter)?;
    program.remove(*transition)?.obligations(*transition, program.variables, goals).raise(judge, meter)
}

/// For a transition from another location: the fuel is at least d·(M + 1).
fn arrival(edge: &Edge, Countdown { phases, fuel, .. }: &Countdown, meter: &mut Meter) -> Checked<Goals> {
    let (one, minus_depth) = (Rational::ONE, Rational::from(-(phases.len() as i64)));
    let mut goals = Goals::default();
    for phase in [&Form::default()].into_iter().chain(phases) {
        let spare = meter.combine([(&one, fuel), (&minus_depth, phase), (&minus_depth, &one.clone().into())])?;
        goals.non_negative("enough fuel", meter.rename(&spare, |var| edge.after(var))?, meter)?;
    }
    Ok(goals)
}

/// For a transition from the location to itself.
fn round(edge: &Edge, Countdown { phases, fuel, .. }: &Countdown, meter: &mut Meter) -> Checked<Goals> {
    let mut goals = Goals::default();
    for (earlier, phase) in [&Form::default()].into_iter().chain(phases).zip(phases) {
        let both = meter.combine([(&Rational::ONE, earlier), (&Rational::ONE, phase)])?;
        goals.non_negative("decrease of a phase", edge.fall(&both, phase, -1, meter)?, meter)?;
    }
    let spent = edge.fall(fuel, fuel, 0, meter)?;
    goals.non_negative("use of fuel", meter.negate(&spent, 1)?, meter)?;
    Ok(goals)
}
