//! Non-termination: a run from the start into a recurrent set.

mod assemble;
mod component;
mod cycle;
mod network;
mod run;
mod step;
mod strategy;
pub mod violation;
mod walk;

use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Row, Var, tidy};
use crate::lp::project::without_redundancy;
use assemble::{Ending, Stem};
use cycle::Recurrence;
use network::Network;
use rankcert_check::internals::{Problem, RecurrentSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use step::Step;
use strategy::Policy;
use walk::{Visitor, Walk};

/// The work for the recurrent sets of one cycle, and for those of one component.
const CYCLE_WORK: u64 = 400_000;
const COMPONENT_WORK: u64 = 300_000;
/// How many of the sets that are known for a location are tried at each visit.
const SETS_PER_VISIT: usize = 6;
const MAX_HINTS: usize = 24;

/// What one search found.
#[derive(Default)]
pub struct Finding {
    pub set: Option<RecurrentSet>,
    /// Rows of recurrent sets that were not reached, with their locations. Their complements may be invariants.
    pub unreached: Vec<(usize, Row)>,
    /// More work would find nothing more.
    pub exhausted: bool,
}

/// Searches, with this much work, for a run that takes only `open` transitions from some point on.
pub fn search(problem: &Problem, open: &[bool], round: usize, work: u64, budget: &Budget) -> Search<Finding> {
    let Some(network) = budget.share(8 * work, || Network::new(problem, open, budget))? else {
        return Ok(Finding::default());
    };
    let mut hunter =
        Hunter { round, analysed: FxHashSet::default(), known: FxHashMap::default(), visits: FxHashMap::default() };
    let result = budget.share(work, || Walk::new(&network, round as u64, budget).search(&mut hunter))?;
    let mut unreached = Vec::new();
    for (location, sets) in &hunter.known {
        let rows = sets.iter().take(2).flat_map(|set| &set.1.condition).filter(|row| row.form.is_over_state());
        unreached.extend(rows.map(|row| (*location, row.clone())));
    }
    unreached.sort_by(|a, b| (a.1.form.terms().len(), a).cmp(&(b.1.form.terms().len(), b)));
    unreached.dedup();
    unreached.truncate(MAX_HINTS);
    let exhausted = result.is_some();
    let set =
        result.flatten().map(|(stem, ending)| assemble::assemble(&network, problem.variables.len(), &stem, &ending));
    Ok(Finding { set, unreached, exhausted })
}

/// Looks for a recurrent set wherever the walk has gone round a cycle.
struct Hunter {
    round: usize,
    analysed: FxHashSet<Vec<usize>>,
    /// By location.
    known: FxHashMap<usize, Vec<(Rc<Step>, Recurrence)>>,
    /// For each location, how often a lap has ended there.
    visits: FxHashMap<usize, usize>,
}

impl Visitor for Hunter {
    type Found = (Stem, Ending);

    fn visit(&mut self, walk: &mut Walk) -> Search<Option<Self::Found>> {
        let location = walk.run().location;
        if walk.network.component[location].is_none() {
            return Ok(None);
        }
        let mut laps = walk.laps(2 + self.round.min(4));
        // A cycle that turns the state round is monotone only every second, third or fourth time.
        if let Some(last) = laps.first().filter(|last| last.len() <= 4).cloned() {
            laps.extend((2..=(2 + self.round).min(4)).map(|times| last.repeat(times)));
        }
        for ids in &laps {
            let before = self.known.get(&location).map_or(0, Vec::len);
            self.analyse(walk, ids)?;
            for (cycle, recurrence) in self.known.get(&location).into_iter().flatten().skip(before) {
                if let Some(found) = link(walk, cycle, recurrence)? {
                    return Ok(Some(found));
                }
            }
        }
        let known = self.known.get(&location).map_or(&[][..], |sets| sets);
        let skipped = walk.random.usize(..known.len().max(1));
        for (cycle, recurrence) in known.iter().cycle().skip(skipped).take(known.len().min(SETS_PER_VISIT)) {
            if let Some(found) = link(walk, cycle, recurrence)? {
                return Ok(Some(found));
            }
        }
        let visits = self.visits.entry(location).or_default();
        *visits += usize::from(!laps.is_empty());
        if laps.is_empty() || *visits < 4 || !visits.is_power_of_two() {
            return Ok(None);
        }
        let (attempt, budget) = (visits.ilog2() as usize + self.round, walk.budget);
        Ok(budget.share(COMPONENT_WORK << self.round.min(5), || whole_component(walk, attempt))?.flatten())
    }
}

impl Hunter {
    fn analyse(&mut self, walk: &mut Walk, ids: &[usize]) -> Search<()> {
        if self.analysed.contains(ids) {
            return Ok(());
        }
        self.analysed.insert(ids.to_vec());
        let Some(cycle) = walk.cycle(ids)?.filter(|cycle| cycle.open) else { return Ok(()) };
        let search = || cycle::recurrences(&cycle, self.round > 0, walk.network.integer, walk.budget);
        for recurrence in walk.budget.share(CYCLE_WORK << self.round.min(4), search)?.into_iter().flatten() {
            let known = self.known.entry(cycle.from).or_default();
            walk.budget.spend(known.len())?;
            if known.iter().all(|other| other.1.condition != recurrence.condition) {
                known.push((cycle.clone(), recurrence));
            }
        }
        Ok(())
    }
}

/// Whether the present run can be in the set.
fn link(walk: &Walk, cycle: &Rc<Step>, recurrence: &Recurrence) -> Search<Option<(Stem, Ending)>> {
    let Some((run, temporaries)) = walk.run().assume(&recurrence.condition, recurrence.temporaries, walk.budget)?
    else {
        return Ok(None);
    };
    let Some(solution) = run.solution(walk.budget)? else { return Ok(None) };
    let variables = state_forms(walk);
    let (mut closed, values) =
        recurrence.close(cycle.choices, &walk.run().concrete(&solution, &temporaries, variables.iter()));
    closed.rows = without_redundancy(tidy(closed.rows, false), walk.budget)?;
    Ok(Some((run::stem(walk.trail(), &solution), Ending::Cycle(cycle.clone(), closed, values))))
}

fn state_forms(walk: &Walk) -> Vec<Form> {
    walk.network.variables[walk.run().location].iter().map(|index| Var::Now(index).into()).collect()
}

/// Tries to close the component around one concrete state of the present run. Attempts vary in how they choose.
fn whole_component(walk: &Walk, attempt: usize) -> Search<Option<(Stem, Ending)>> {
    let (network, run) = (walk.network, walk.run());
    let Some(solution) = run.solution(walk.budget)? else { return Ok(None) };
    let value = |index: u32| (index, solution.value(&run.symbolic(&Var::Now(index).into())));
    let state = network.variables[run.location].iter().map(value).collect();
    let within = |location: usize| network.component[location] == network.component[run.location];
    let steps: Vec<Rc<Step>> =
        network.steps.iter().filter(|step| step.open && within(step.from) && within(step.to)).cloned().collect();
    let policy =
        [Policy::Number(1), Policy::Highest, Policy::Number(0), Policy::Unchanged, Policy::Number(-1)][attempt % 5];
    let cells = component::close(network, &steps, (run.location, state), policy, walk.budget)?;
    Ok(cells.map(|cells| (run::stem(walk.trail(), &solution), Ending::Component(cells))))
}
