//! The rules `rank` and `eventual`, which show that transitions are taken only finitely often.

use super::*;

/// The live transitions within a set of locations that no live transition enters. A run that leaves such a set
/// cannot come back, so the transitions that leave it are retired.
fn enclose(program: &mut Program, set: &BTreeSet<usize>, meter: &mut Meter) -> Checked<BTreeSet<usize>> {
    let mut inner = BTreeSet::new();
    for &id in set {
        let location = program.location(id, meter)?;
        for edge in location.incoming.into_iter().filter(|&edge| program.is_live(edge)) {
            let within = set.contains(&program.edge(edge)?.from);
            ensure(within, || format!("the live transition {edge} enters location {id} from outside"))?;
            inner.insert(edge);
        }
        for edge in location.outgoing {
            if !set.contains(&program.edge(edge)?.to) {
                program.retire(edge);
            }
        }
    }
    Ok(inner)
}

/// No transition raises a phase, except that one in `falls` may raise it by less than the phase before it.
/// If those were taken infinitely often, each phase in turn would tend to minus infinity, and the last cannot.
/// With rates, the first phase is negative, and each in turn gets below a negative multiple of the powers of its rate.
pub fn multiphase(program: &mut Program, step: &Ranking, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    let Ranking { functions, falls, rates } = step;
    let depth = functions.first().map_or(0, |function| function.phases.len());
    ensure(depth > 0, || "a function needs a phase".into())?;
    let are_rates =
        rates.len() == depth && rates.is_sorted_by(|a, b| a >= b) && rates.iter().all(Rational::is_positive);
    ensure(are_rates || rates.is_empty(), || "each phase needs a positive rate, in descending order".into())?;
    let mut phases = BTreeMap::new();
    for Function { location, phases: forms } in functions {
        ensure(forms.len() == depth, || "the functions differ in their number of phases".into())?;
        forms.iter().try_for_each(|form| Scope::state(program.variables).admit(form))?;
        ensure(phases.insert(*location, forms).is_none(), || format!("location {location} is listed twice"))?;
    }
    let inner = enclose(program, &phases.keys().copied().collect(), meter)?;
    let falls: BTreeSet<usize> = falls.iter().copied().collect();
    ensure(falls.is_subset(&inner), || "`falls` names a transition that is not live between these locations".into())?;
    for &id in &inner {
        let edge = program.edge(id)?;
        let (source, target) = (phases[&edge.from], phases[&edge.to]);
        let mut goals = Goals::default();
        let (one, is_falling) = (&Rational::ONE, falls.contains(&id));
        if is_falling && are_rates {
            goals.add("sign of the first phase", Row::strict(meter.negate(&source[0], 0)?), None, meter)?;
        }
        for phase in 0..depth {
            let rate = rates.get(phase).filter(|_| is_falling);
            let earlier = source[..phase].last().filter(|_| is_falling).map(|form| (one, form));
            let before = meter.combine([(rate.unwrap_or(one), &source[phase])].into_iter().chain(earlier))?;
            let fall = edge.fall(&before, &target[phase], -i64::from(is_falling && !are_rates), meter)?;
            let name = if phase == 0 { "decrease of ρ" } else { "decrease of a later phase" };
            goals.non_negative(if is_falling { name } else { "no increase of ρ" }, fall, meter)?;
        }
        if is_falling {
            goals.non_negative("lower bound of ρ", meter.rename(&source[depth - 1], |var| var)?, meter)?;
        }
        edge.obligations(id, program.variables, goals).raise(judge, meter)?;
    }
    falls.into_iter().for_each(|id| program.retire(id));
    Ok(())
}

/// In a run that stays at the location, f passes k for good, and from then on ρ is a ranking function.
pub fn eventual(program: &mut Program, function: &Eventual, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    let Eventual { location, rank, increasing, threshold } = function;
    increasing.iter().chain([rank]).try_for_each(|form| Scope::state(program.variables).admit(form))?;
    ensure(!increasing.is_empty(), || "the increasing function is missing".into())?;
    let threshold = Form::from(threshold.clone());
    for id in enclose(program, &BTreeSet::from([*location]), meter)? {
        let mut edge = program.edge(id)?.copy(meter)?;
        let mut rising = Goals::default();
        for f in increasing {
            let fall = edge.fall(f, f, 0, meter)?;
            rising.non_negative("increase of f", meter.negate(&fall, -1)?, meter)?;
        }
        edge.obligations(id, program.variables, rising).raise(judge, meter)?;

        for f in increasing {
            edge.assume(Row::weak(meter.difference(f, &threshold, 0)?), None);
        }
        let mut ranking = Goals::default();
        ranking.non_negative("decrease of ρ", edge.fall(rank, rank, -1, meter)?, meter)?;
        ranking.non_negative("lower bound of ρ", meter.rename(rank, |var| var)?, meter)?;
        edge.obligations(id, program.variables, ranking).raise(judge, meter)?;
        program.retire(id);
    }
    Ok(())
}
