//! The claim `bounded`. Each of its bounds becomes a claim `leaves` about a problem with one more variable, the *fuel*.
//!
//! A start fills the fuel up, and a counted step spends some. Without fuel a counted step can also lead to a location that
//! no run leaves. So a run that exceeds the bound gives one that stays there.

use super::*;

/// For a variable, a location or a row, besides its terms: as much as the rule `invariant` counts for a new location.
const CELLS_PER_ITEM: usize = 8;

/// The problem with its fuel, and the claim about that.
pub fn with_fuel(problem: &Problem, bound: &Bound, meter: &mut Meter) -> Checked<(Problem, Claim)> {
    let Bound { counted, starts, forms, base } = bound;
    counted.iter().chain(starts).try_for_each(|&id| item(&problem.transitions, id, "transition").map(drop))?;
    forms.iter().try_for_each(|form| Scope::state(problem.variables.len()).admit(form))?;
    meter.build(CELLS_PER_ITEM * (problem.variables.len() + problem.locations.len()))?;
    let (counted, starts) = (BTreeSet::from_iter(counted), BTreeSet::from_iter(starts));
    let fuel = problem.variables.len() as u32;
    let (begin, exceeded) = (problem.locations.len(), problem.locations.len() + 1);

    let mut transitions = Vec::new();
    for (id, transition) in problem.transitions.iter().enumerate() {
        let mut copy = plain_copy(transition);
        if starts.contains(&id) {
            fill_up(&mut copy, fuel, forms, meter)?;
        } else if counted.contains(&id) {
            copy.writes.push(fuel);
            copy.rows.push(spending(fuel, *base));
        }
        transitions.push(copy);
    }
    let mut first = Transition { from: begin, to: problem.start, ..Transition::default() };
    fill_up(&mut first, fuel, forms, meter)?;
    transitions.extend([first, Transition { from: exceeded, to: exceeded, ..Transition::default() }]);
    for &id in counted {
        let mut copy = Transition { to: exceeded, ..plain_copy(&problem.transitions[id]) };
        copy.rows.push(Row::weak(meter.negate(&Var::Now(fuel).into(), 0)?));
        transitions.push(copy);
    }

    // No rule reads a name, and copies of long ones would not be metered.
    let (variables, locations) = (vec![String::new(); fuel as usize + 1], vec![String::new(); exceeded + 1]);
    let (format, procedures) = (String::new(), Vec::new());
    let fuelled = Problem { format, variables, locations, start: begin, transitions, procedures, ..*problem };
    Ok((fuelled, Claim::Leaves(vec![exceeded])))
}

/// Without its products and its return, which only adds runs.
fn plain_copy(Transition { from, to, writes, temporaries, rows, .. }: &Transition) -> Transition {
    let temporaries = vec![String::new(); temporaries.len()];
    Transition {
        from: *from,
        to: *to,
        writes: writes.clone(),
        temporaries,
        rows: rows.clone(),
        ..Transition::default()
    }
}

/// The fuel gets any value that is at least each of the forms afterwards.
fn fill_up(transition: &mut Transition, fuel: u32, forms: &[Form], meter: &mut Meter) -> Checked {
    for form in forms {
        let later = meter.rename(form, |var| after(&transition.writes, var))?;
        transition.rows.push(Row::weak(meter.difference(&Var::Next(fuel).into(), &later, 0)?));
        meter.hold(CELLS_PER_ITEM)?;
    }
    transition.writes.push(fuel);
    Ok(())
}

/// `base * fuel' + 1 - fuel = 0`.
pub fn spending(fuel: u32, base: NonZeroU32) -> Row {
    let terms = vec![(Var::Now(fuel), Rational::MINUS_ONE), (Var::Next(fuel), i64::from(base.get()).into())];
    Row::equal(Form::sorted(terms, Rational::ONE))
}
