//! Non-termination: a run from the start into a recurrent set.

mod assemble;
mod component;
mod cycle;
mod factors;
mod graph;
mod lasso;
mod machine;
pub mod reach;
pub mod returns;
mod run;
mod segment;
mod small_states;
mod strategy;
mod walk;

use crate::budget::{Budget, Search, Success};
use crate::linear::{Form, FormExt, Row, Var, normalise};
use crate::lp::project::without_redundancy;
use crate::schedule::{RunEffort, SETS_PER_VISIT, first_lasso_work};
use assemble::{Ending, Stem};
use cycle::Recurrence;
use factors::FactorValues;
use graph::SegmentGraph;
use log::Level;
use rankcert_check::internals::{Problem, RecurrentSet};
use returns::Known;
use rustc_hash::{FxHashMap, FxHashSet};
use segment::Segment;
use std::rc::Rc;
use strategy::Policy;
use walk::{Visitor, Walk};

/// Each hint becomes a direction of the invariants and a case to try.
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

impl Success for Finding {
    fn is_success(&self) -> bool {
        self.set.is_some()
    }
}

/// Searches for a run that takes only `live` transitions from some point on.
pub fn search(problem: &Problem, live: &[bool], effort: RunEffort, budget: &Budget) -> Search<Finding> {
    let observe =
        || if effort.observes_factors { FactorValues::observe(problem, budget) } else { Ok(Default::default()) };
    let mut known = Known { factors: budget.share(effort.work, observe)?.unwrap_or_default(), calls: Vec::new() };
    if !problem.procedures.is_empty() {
        budget.share(effort.work, || known.find_calls(problem, effort.calls, budget))?;
    }
    let mut graph = budget.share(effort.graph_work, || SegmentGraph::new(problem, live, &known, budget))?;
    if let Some(graph) = graph.as_ref().filter(|_| effort.thorough)
        && let Some(set) = find_lasso(problem, graph, effort.round as u64, effort.work / 4, budget)?
    {
        return Ok(Finding { set: Some(set), ..Finding::default() });
    }
    if let Some(graph) = graph.as_ref().filter(|_| effort.state_work > 0) {
        let (variables, subject) = (problem.variables.len(), || "run: a cycle of small states".into());
        let found = budget
            .traced(Level::Info, subject, effort.state_work, || small_states::search(graph, variables, budget))?;
        if let Some((stem, ending)) = found.flatten() {
            return Ok(Finding {
                set: Some(assemble::assemble(graph, variables, &stem, &ending)),
                ..Finding::default()
            });
        }
    }
    graph = graph.map(|graph| budget.share(effort.graph_work, || graph.chained(budget))).transpose()?.flatten();
    let Some(graph) = graph else {
        log::info!("run: no graph of exact segments within {} units of work", effort.graph_work);
        return Ok(Finding::default());
    };
    let mut finder =
        SetFinder { effort, analysed: FxHashSet::default(), known: FxHashMap::default(), visits: FxHashMap::default() };
    let result = budget.share(effort.work, || Walk::new(&graph, effort.round as u64, budget).search(&mut finder))?;
    let sets: usize = finder.known.values().map(Vec::len).sum();
    log::info!(
        "run: {} segments, {} cycles examined, {sets} recurrent sets",
        graph.segments.len(),
        finder.analysed.len()
    );
    let mut unreached = Vec::new();
    for (location, sets) in &finder.known {
        let rows = sets.iter().take(2).flat_map(|set| &set.1.condition).filter(|row| row.form.is_over_state());
        unreached.extend(rows.map(|row| (*location, row.clone())));
    }
    unreached.sort_by(|a, b| (a.1.form.terms().len(), a).cmp(&(b.1.form.terms().len(), b)));
    unreached.dedup();
    unreached.truncate(MAX_HINTS);
    let exhausted = result.is_some();
    let set =
        result.flatten().map(|(stem, ending)| assemble::assemble(&graph, problem.variables.len(), &stem, &ending));
    Ok(Finding { set, unreached, exhausted })
}

/// For a large program, before anything else is done with it.
pub fn quick_lasso(problem: &Problem, budget: &Budget) -> Search<Finding> {
    let graph = SegmentGraph::new(problem, &vec![true; problem.transitions.len()], &Known::default(), budget)?;
    let set = find_lasso(problem, &graph, 0, first_lasso_work(problem.transitions.len()), budget)?;
    Ok(Finding { set, ..Finding::default() })
}

fn find_lasso(
    problem: &Problem,
    graph: &SegmentGraph,
    seed: u64,
    work: u64,
    budget: &Budget,
) -> Search<Option<RecurrentSet>> {
    let variables = problem.variables.len();
    let found =
        budget.traced(Level::Info, || "run: a lasso".into(), work, || lasso::search(graph, variables, seed, budget))?;
    Ok(found.flatten().map(|(stem, ending)| assemble::assemble(graph, variables, &stem, &ending)))
}

/// Looks for a recurrent set wherever the walk has gone round a cycle.
struct SetFinder {
    effort: RunEffort,
    analysed: FxHashSet<Vec<usize>>,
    /// By location.
    known: FxHashMap<usize, Vec<(Rc<Segment>, Recurrence)>>,
    /// For each location, how often a lap has ended there.
    visits: FxHashMap<usize, usize>,
}

impl Visitor for SetFinder {
    type Found = (Stem, Ending);

    fn visit(&mut self, walk: &mut Walk) -> Search<Option<Self::Found>> {
        let location = walk.run().location;
        if walk.graph.component[location].is_none() {
            return Ok(None);
        }
        let mut laps = walk.laps(self.effort.laps);
        // A cycle that turns the state round is monotone only every second, third or fourth time.
        if let Some(last) = laps.first().filter(|last| last.len() <= self.effort.repeated_lap_length).cloned() {
            laps.extend((2..=self.effort.lap_repetitions).map(|times| last.repeat(times)));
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
        if laps.is_empty() || !RunEffort::tries_component_at(*visits) {
            return Ok(None);
        }
        let (attempt, budget) = (visits.ilog2() as usize + self.effort.round, walk.budget);
        let subject = || format!("run: closing the component of location {location}");
        let search = || whole_component(walk, attempt);
        Ok(budget.traced(Level::Debug, subject, self.effort.component_work, search)?.flatten())
    }
}

impl SetFinder {
    fn analyse(&mut self, walk: &mut Walk, ids: &[usize]) -> Search<()> {
        if self.analysed.contains(ids) {
            return Ok(());
        }
        self.analysed.insert(ids.to_vec());
        let Some(cycle) = walk.cycle(ids)?.filter(|cycle| cycle.live) else { return Ok(()) };
        let search = || cycle::recurrences(&cycle, self.effort.thorough, walk.graph.integer, walk.budget);
        let subject = || format!("run: recurrent sets of a cycle of {} segments at location {}", ids.len(), cycle.from);
        for recurrence in
            walk.budget.traced(Level::Debug, subject, self.effort.cycle_work, search)?.into_iter().flatten()
        {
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
fn link(walk: &Walk, cycle: &Rc<Segment>, recurrence: &Recurrence) -> Search<Option<(Stem, Ending)>> {
    let Some((run, temporaries)) = walk.run().assume(&recurrence.condition, recurrence.temporaries, walk.budget)?
    else {
        return Ok(None);
    };
    let Some(solution) = run.small_solution(walk.budget)? else { return Ok(None) };
    let variables = state_forms(walk);
    let (mut closed, values) =
        recurrence.close(cycle.temporaries, &walk.run().concrete(&solution, &temporaries, variables.iter()));
    closed.rows = without_redundancy(normalise(closed.rows, false), walk.budget)?;
    Ok(Some((run::stem(walk.trail(), &solution), Ending::Cycle(cycle.clone(), closed, values))))
}

fn state_forms(walk: &Walk) -> Vec<Form> {
    walk.graph.variables[walk.run().location].iter().map(|index| Var::Now(index).into()).collect()
}

/// Tries to close the component around one concrete state of the present run. Attempts vary in how they choose.
fn whole_component(walk: &Walk, attempt: usize) -> Search<Option<(Stem, Ending)>> {
    let (graph, run) = (walk.graph, walk.run());
    let Some(solution) = run.solution(walk.budget)? else { return Ok(None) };
    let value = |index: u32| (index, solution.value(&run.symbolic(&Var::Now(index).into())));
    let state = graph.variables[run.location].iter().map(value).collect();
    let within = |location: usize| graph.component[location] == graph.component[run.location];
    let segments: Vec<Rc<Segment>> = graph
        .segments
        .iter()
        .filter(|segment| segment.live && within(segment.from) && within(segment.to))
        .cloned()
        .collect();
    let policies = [Policy::Number(1), Policy::Highest, Policy::Number(0), Policy::Unchanged, Policy::Number(-1)];
    let policy = policies[attempt % policies.len()];
    let cells = component::close(graph, &segments, (run.location, state), policy, walk.budget)?;
    Ok(cells.map(|cells| (run::stem(walk.trail(), &solution), Ending::Component(cells))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evidence::{Draft, certify};
    use rankcert_check::internals::{Claim, Rule};

    /// Whether each of the searches on machine integers finds a run that the checker accepts.
    fn finds_runs(text: &str) -> [bool; 2] {
        let budget = &Budget::new(None);
        let problem = crate::Problem::parse(text).unwrap().core().clone();
        let live = vec![true; problem.transitions.len()];
        let (graph, variables) =
            (SegmentGraph::new(&problem, &live, &Known::default(), budget).unwrap(), problem.variables.len());
        let small = budget.share(1_000_000, || small_states::search(&graph, variables, budget)).unwrap().flatten();
        let small = small.map(|(stem, ending)| assemble::assemble(&graph, variables, &stem, &ending));
        [find_lasso(&problem, &graph, 0, 1_000_000, budget).unwrap(), small].map(|set| {
            let Some(set) = set else { return false };
            let draft = Draft { claim: Claim::RunsForEver, rules: vec![Rule::RecurrentSet(set.into())], support: None };
            let Ok(certificate) = certify(&problem, draft, budget) else { panic!("the run has no evidence") };
            rankcert_check::check(&serde_json::to_vec(&certificate).unwrap()).unwrap();
            true
        })
    }

    #[test]
    fn a_state_that_comes_back_is_a_run() {
        let counter =
            |last| format!("domain integer assume x = 0 while x < 50 do x < 37, x' = x + 1 or x = 37, x' = {last}");
        assert_eq!([finds_runs(&counter(5)), finds_runs(&counter(38))], [[true; 2], [false; 2]]);
    }
}
