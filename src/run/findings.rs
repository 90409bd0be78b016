//! What a machine would make of a run, as far as following it for a while shows.

use super::simulation::{final_pieces, paths, simulate};
use crate::linear::{Form, Rational, Var};
use crate::recurrence::returns::flattened;
use rankcert_check::internals::{Problem, RecurrentSet};
use rankcert_readers::compiled::assumptions::NO_UNDEFINED_BEHAVIOUR;
use rankcert_readers::shared::conduct::{Excess, Semantics, UNSUPPLIED};
use rankcert_readers::shared::doubt::Doubt;
use rankcert_readers::shared::line::Line;
use rankcert_readers::shared::options::Integers;
use rustc_hash::FxHashMap;

/// A run is followed for this many transitions, which takes about a millisecond.
const STEPS: usize = 2_000;

const PAST_OVERFLOW: &str = "A signed integer goes on past the limit of its type, as a mathematical one does.";

pub struct Findings<'a> {
    /// A value that leaves its type.
    pub excess: Option<&'a Excess>,
    /// A value that no input supplies and that the run depends on, with its line.
    pub unsupplied: Option<(&'a Doubt, Line)>,
}

/// The least positive number that is too large.
pub fn limit(excess: &Excess) -> Rational {
    (1..excess.bits).fold(Rational::ONE, |power, _| &power + &power)
}

impl<'a> Findings<'a> {
    pub fn of(problem: &Problem, set: &RecurrentSet, semantics: &'a Semantics) -> Self {
        let all_paths = set.pieces.iter().flat_map(|piece| paths(&piece.onward)).chain([&set.stem]);
        let taken: Vec<_> =
            all_paths.flat_map(|path| flattened(&path.hops)).map(|hop| &semantics.conduct[hop.transition]).collect();
        let picks = taken.iter().any(|conduct| conduct.unsupplied.is_some());
        let unsupplied = picks.then(|| first_tested(problem, set, semantics)).flatten();
        let may_exceed = taken.iter().any(|conduct| !conduct.excesses.is_empty());
        Self { excess: may_exceed.then(|| first_excess(problem, set, semantics)).flatten(), unsupplied }
    }

    /// Those of the reading, but for what this run is seen not to keep to.
    pub fn assumptions(&self, semantics: &Semantics) -> Vec<String> {
        if self.excess.is_none_or(|excess| excess.operator.is_none()) {
            return semantics.assumptions.clone();
        }
        let is_denied =
            |sentence: &&String| [semantics.integers.assumption(), NO_UNDEFINED_BEHAVIOUR].contains(&&***sentence);
        let others = semantics.assumptions.iter().filter(|sentence| !is_denied(sentence)).cloned();
        [PAST_OVERFLOW.into()].into_iter().chain(others).collect()
    }

    pub fn warning(&self, semantics: &Semantics) -> Option<String> {
        let &Excess { line, operator, .. } = self.excess?;
        let line = semantics.files.words(line);
        Some(match operator {
            Some(operator) => format!(
                "{line}: in this run the signed `{operator}` overflows, which C leaves undefined; `--integers {}` lets it wrap",
                Integers::Wrap.name()
            ),
            None => format!(
                "{line}: this run needs an input outside its type's range; `--integers machine` keeps inputs within it"
            ),
        })
    }
}

/// The values that a run first picks for the arguments, globals and uninitialised variables that have a name.
pub fn first_values(problem: &Problem, set: &RecurrentSet, semantics: &Semantics) -> Vec<(String, String)> {
    let (mut values, mut steps) = (Vec::<(String, String)>::new(), 0..STEPS + flattened(&set.stem.hops).len());
    simulate(problem, set, |stride| {
        for (name, value) in &semantics.conduct[stride.transition].arguments {
            if values.iter().all(|known| known.0 != *name) {
                values.push((name.clone(), stride.values.value(value).to_string()));
            }
        }
        steps.next().is_some()
    });
    values
}

/// A value that is seen to leave its range, or else one that is still growing in the pieces that the run never leaves.
fn first_excess<'a>(problem: &Problem, set: &RecurrentSet, semantics: &'a Semantics) -> Option<&'a Excess> {
    let (last, mut steps, mut found) = (final_pieces(set), 0, None);
    // For each value: its limit, its greatest size, and in which quarters of the run that has grown.
    let mut records: FxHashMap<(usize, usize), (Rational, Rational, [bool; 4])> = FxHashMap::default();
    let total = STEPS + flattened(&set.stem.hops).len();
    simulate(problem, set, |stride| {
        let is_final = stride.piece.is_some_and(|piece| last.binary_search(&piece).is_ok());
        for (index, excess) in semantics.conduct[stride.transition].excesses.iter().enumerate() {
            let value = stride.values.value(&excess.value);
            let (limit, greatest, grown) =
                records.entry((stride.transition, index)).or_insert_with(|| (limit(excess), value.abs(), [false; 4]));
            found = found.or((value >= *limit || value < -&*limit).then_some(excess));
            grown[4 * steps / total] |= is_final && value.abs() > *greatest;
            *greatest = value.abs().max(greatest.clone());
        }
        steps += 1;
        found.is_none() && steps < total
    });
    let growing = records.into_iter().filter(|entry| entry.1.2[2..] == [true; 2]).map(|entry| entry.0).min();
    found.or(growing.map(|(transition, index)| &semantics.conduct[transition].excesses[index]))
}

/// Follows the values that no input supplies from variable to variable, until a guard or a call gets one.
fn first_tested<'a>(problem: &Problem, set: &RecurrentSet, semantics: &'a Semantics) -> Option<(&'a Doubt, Line)> {
    let (mut holders, mut steps, mut found) =
        (FxHashMap::<Var, (&Doubt, Line)>::default(), 0..STEPS + flattened(&set.stem.hops).len(), None);
    simulate(problem, set, |stride| {
        let (transition, conduct) = (&problem.transitions[stride.transition], &semantics.conduct[stride.transition]);
        let picked =
            (0..).zip(&transition.temporaries).filter(|entry| entry.1 == UNSUPPLIED).map(|entry| Var::Temp(entry.0));
        holders.retain(|var, _| matches!(var, Var::Now(_)));
        holders.extend(
            picked.filter_map(|var| Some((var, conduct.unsupplied.as_ref().map(|(what, line)| (what, *line))?))),
        );
        let source = |form: &Form| form.vars().find_map(|var| holders.get(&var).copied());
        let target =
            |form: &Form| form.vars().find_map(|var| if let Var::Next(index) = var { Some(index) } else { None });
        let (updates, guards): (Vec<&Form>, Vec<&Form>) =
            transition.rows.iter().map(|row| &row.form).partition(|form| target(form).is_some());
        // The first two rows about a value that is picked here are the bounds of its type.
        let (mut bounds, is_bounded) = (FxHashMap::<Var, usize>::default(), semantics.integers != Integers::Unbounded);
        let is_test = |form: &&Form| !matches!(form.terms(), [(var @ Var::Temp(_), _)] if is_bounded && *bounds.entry(*var).and_modify(|count| *count += 1).or_insert(1) <= 2);
        let passed = transition.returns.iter().flat_map(|call| &call.arguments);
        found = guards
            .into_iter()
            .filter(is_test)
            .chain(passed)
            .chain(transition.products.iter().flat_map(|it| [&it.left, &it.right]))
            .find_map(source);
        let given: Vec<_> =
            updates.into_iter().filter_map(|form| Some((Var::Now(target(form)?), source(form)?))).collect();
        transition
            .writes
            .iter()
            .filter(|_| !stride.is_within_call)
            .for_each(|&index| _ = holders.remove(&Var::Now(index)));
        holders.extend(given);
        found.is_none() && steps.next().is_some()
    });
    // A run that has not been followed to its last pieces may yet test one.
    found.or(holders.into_values().min().filter(|_| set.pieces.iter().any(|piece| piece.parameters > 0)))
}
