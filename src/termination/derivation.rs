//! A proof under construction: the steps so far, and the program that the checker will have after them.
//!
//! Each way to change it is one of the checker's rules, so a tactic can fail but cannot make it wrong. The obligations
//! that the rules raise are not looked at here: see [`crate::evidence`].

use super::solved::Solver;
use crate::budget::{Budget, Search, Stop};
use crate::evidence::Deferred;
use crate::flow::graph::{SolvedEdge, components};
use crate::flow::relevance::Variables;
use crate::linear::{Guarded, Row};
use rankcert_check::internals::{
    Cases, Claim, Division, Edge, Fault, Lasting, Meter, Problem, Program, Rule, Transition, apply, readable,
};
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

/// A set of locations.
pub type Region = BTreeSet<usize>;
/// For each transition and each case of its source, the case of its target.
pub type Targets = BTreeMap<(usize, usize), usize>;
type Solved = OnceCell<Rc<Guarded>>;

/// The most locations that the trace names for a region.
const NAMED_LOCATIONS: usize = 3;

pub struct Derivation<'a> {
    problem: &'a Problem,
    budget: &'a Budget,
    program: Program,
    meter: Meter,
    steps: Vec<Rule>,
    /// For each location of the problem, the variables that some later guard depends on. Until it is known, all may.
    relevant: Option<Vec<Variables>>,
    /// For each transition, a solved form that its rows imply and that sets only relevant variables.
    solved: Vec<Solved>,
    /// By location of the problem, rows that others propose as invariants or as cases.
    hints: BTreeMap<usize, Vec<Row>>,
    /// For each transition, those that it was made from.
    parents: Vec<Vec<usize>>,
    /// The locations of the problem whose outgoing transitions are not to be restated.
    pinned: Region,
    /// Why a step failed half way, after which the program is not to be used.
    broken: Option<Stop>,
}

impl<'a> Derivation<'a> {
    pub fn new(problem: &'a Problem, claim: &Claim, budget: &'a Budget) -> Search<Self> {
        let mut meter = Meter::default();
        let program = Program::new(problem, claim, &mut meter).map_err(|fault| stop(fault, budget))?;
        let (solved, parents) = (vec![Solved::new(); program.edges.len()], vec![Vec::new(); program.edges.len()]);
        let (steps, relevant, hints, pinned, broken) = Default::default();
        Ok(Self { problem, budget, program, meter, steps, relevant, solved, hints, parents, pinned, broken })
    }

    // The steps.

    /// Gives the numbers of the transitions that the step makes. `parents` says what each is made from.
    fn apply(&mut self, rule: Rule, parents: impl Fn(usize) -> Vec<usize>) -> Search<Range<usize>> {
        self.ensure_whole()?;
        let first = self.program.edges.len();
        let applied = apply(self.problem, &mut self.program, &rule, &mut Deferred, &mut self.meter);
        self.broken = applied.err().map(|fault| stop(fault, self.budget));
        self.ensure_whole()?;
        self.steps.push(rule);
        let new = first..self.program.edges.len();
        self.parents.extend((0..new.len()).map(parents));
        self.solved.resize(new.end, Solved::new());
        Ok(new)
    }

    /// Takes a step that makes no transition: `trim`, `drop`, `rank` or `eventual`.
    pub fn conclude(&mut self, rule: Rule) -> Search<()> {
        self.apply(rule, |_| Vec::new()).map(drop)
    }

    pub fn chain(&mut self, id: usize) -> Search<Range<usize>> {
        let seconds = self.outgoing(self.edge(id).to);
        self.apply(Rule::Chain(id), |at| vec![id, seconds[at]])
    }

    pub fn split(&mut self, id: usize, on: Row) -> Search<Range<usize>> {
        self.apply(Rule::Split { transition: id, on }, |_| vec![id])
    }

    pub fn weaken(&mut self, ids: &[usize], rows: Vec<Row>) -> Search<usize> {
        Ok(self.apply(Rule::Weaken { transitions: ids.to_vec(), rows }, |_| ids.to_vec())?.start)
    }

    /// The rule `invariant`. A transition and a case without a target must be infeasible together.
    pub fn divide(&mut self, cases: BTreeMap<usize, Vec<Vec<Row>>>, targets: &Targets) -> Search<Range<usize>> {
        let (mut list, mut parents) = (Vec::new(), Vec::new());
        for id in self.crossings(&cases.keys().copied().collect()) {
            for case in 0..cases.get(&self.edge(id).from).map_or(1, Vec::len) {
                list.push(targets.get(&(id, case)).copied());
                parents.extend(targets.get(&(id, case)).map(|_| id));
            }
        }
        let locations = cases.into_iter().map(|(location, cases)| Cases { location, cases }).collect();
        self.apply(Rule::Invariant(Division { locations, targets: list }), |at| vec![parents[at]])
    }

    /// The rule `summary`, as the first step.
    pub fn summarise(&mut self, rule: Rule) -> Search<()> {
        let Rule::Summary(Division { locations, .. }) = &rule else {
            return Err(self.budget.bug("a step that is no summary"));
        };
        let cases: BTreeMap<usize, usize> = locations.iter().map(|it| (it.location, it.cases.len())).collect();
        let copies = |(id, it): (usize, &Transition)| {
            Some(vec![id; *cases.get(&self.problem.procedures[it.returns.as_ref()?.procedure].exit)?])
        };
        let parents: Vec<usize> = self.problem.transitions.iter().enumerate().filter_map(copies).flatten().collect();
        self.apply(rule, |at| vec![parents[at]]).map(drop)
    }

    /// The rule `lasting`.
    pub fn add_lasting(&mut self, step: Lasting) -> Search<()> {
        step.uses.iter().for_each(|&(id, _)| self.solved[id] = Solved::new());
        self.conclude(Rule::Lasting(step))
    }

    /// Keeps the steps of an attempt only if it succeeds. They must touch only the region and its new cases.
    pub fn attempt(&mut self, region: &Region, steps: impl FnOnce(&mut Self) -> Search<bool>) -> Search<bool> {
        self.ensure_whole()?;
        let saved = |id| (id, self.edge(id).clone(), self.solved[id].clone());
        let edges: Vec<_> = self.crossings(region).into_iter().map(saved).collect();
        let (edge_count, location_count, step_count) = (self.solved.len(), self.location_count(), self.steps.len());
        let meter = self.meter.clone();
        let result = steps(self);
        if result == Ok(true) {
            return result;
        }
        let program = &mut self.program;
        for id in edge_count..program.edges.len() {
            let _ = program.remove(id);
        }
        program.edges.truncate(edge_count);
        program.locations.truncate(location_count);
        self.solved.truncate(edge_count);
        self.parents.truncate(edge_count);
        self.steps.truncate(step_count);
        for (id, edge, solved) in edges {
            program.locations[edge.from].outgoing.insert(id);
            program.locations[edge.to].incoming.insert(id);
            (program.edges[id], self.solved[id]) = (Some(edge.into()), solved);
        }
        (self.meter, self.broken) = (meter, None);
        result
    }

    /// Fails if a step has failed half way.
    pub fn ensure_whole(&self) -> Search<()> {
        self.broken.map_or(Ok(()), Err)
    }

    pub fn steps(&self) -> &[Rule] {
        &self.steps
    }

    /// The steps, with neighbouring trims as one.
    pub fn into_steps(mut self) -> Vec<Rule> {
        self.steps.dedup_by(|later, earlier| {
            let (Rule::Trim(earlier), Rule::Trim(later)) = (earlier, later) else { return false };
            earlier.append(later);
            true
        });
        self.steps
    }

    // What the search knows besides. None of it is part of the proof.

    /// Sets the relevant variables of each location, and gives the transitions that write one that no longer is.
    pub fn set_relevant(&mut self, relevant: Vec<Variables>) -> Vec<usize> {
        let mut stale = self.edge_ids();
        stale.retain(|&id| {
            let Edge { to, writes, .. } = self.edge(id);
            let lost =
                |old: &Variables| writes.iter().any(|&index| old.contains(index) && !relevant[*to].contains(index));
            self.relevant.as_ref().is_none_or(|old| lost(&old[*to]))
        });
        stale.iter().for_each(|&id| self.solved[id] = Solved::new());
        self.relevant = Some(relevant);
        stale
    }

    pub fn set_hints(&mut self, hints: &[(usize, Row)]) {
        self.hints.clear();
        hints.iter().for_each(|(location, row)| self.hints.entry(*location).or_default().push(row.clone()));
    }

    /// Keeps the rows of the transitions out of these locations of the problem, and out of their cases.
    pub fn pin(&mut self, locations: Region) {
        self.pinned = locations;
    }

    pub fn is_pinned(&self, id: usize) -> bool {
        self.pinned.contains(&self.program.locations[self.edge(id).from].base)
    }

    /// Keeps a solved form that is known already.
    pub fn remember(&mut self, id: usize, effect: Guarded) {
        self.solved[id] = Rc::new(effect).into();
    }

    // Questions.

    pub fn budget(&self) -> &'a Budget {
        self.budget
    }

    pub fn is_integer(&self) -> bool {
        self.problem.is_integer()
    }

    pub fn entry(&self) -> usize {
        self.program.entry
    }

    pub fn location_count(&self) -> usize {
        self.program.locations.len()
    }

    pub fn has_edge(&self, id: usize) -> bool {
        self.program.edges[id].is_some()
    }

    /// A transition that is present.
    pub fn edge(&self, id: usize) -> &Edge {
        const ABSENT: &Edge = &Edge {
            from: 0,
            to: 0,
            live: false,
            writes: Vec::new(),
            temporaries: 0,
            rows: Vec::new(),
            origins: Vec::new(),
        };
        self.program.edges[id].as_deref().unwrap_or(ABSENT)
    }

    pub fn edge_ids(&self) -> Vec<usize> {
        (0..self.program.edges.len()).filter(|&id| self.has_edge(id)).collect()
    }

    /// How many transitions enter a location, and how many leave it.
    pub fn degrees(&self, location: usize) -> (usize, usize) {
        (self.program.locations[location].incoming.len(), self.program.locations[location].outgoing.len())
    }

    pub fn incoming(&self, location: usize) -> Vec<usize> {
        self.program.locations[location].incoming.iter().copied().collect()
    }

    pub fn outgoing(&self, location: usize) -> Vec<usize> {
        self.program.locations[location].outgoing.iter().copied().collect()
    }

    pub fn successors(&self, location: usize) -> Vec<usize> {
        self.program.locations[location].outgoing.iter().map(|&id| self.edge(id).to).collect()
    }

    pub fn solver(&self, id: usize) -> Solver<'_> {
        let edge = self.edge(id);
        let relevant = self.relevant.as_ref().map(|all| &all[self.program.locations[edge.to].base]);
        Solver { edge, relevant, integer: self.is_integer(), budget: self.budget }
    }

    pub fn solved_edge(&self, id: usize) -> Search<SolvedEdge> {
        let (Edge { from, to, .. }, solver) = (self.edge(id), self.solver(id));
        let effect =
            self.solved[id].get().cloned().map_or_else(|| solver.project(solver.eliminate()?).map(Rc::new), Ok)?;
        Ok(SolvedEdge { from: *from, to: *to, effect: self.solved[id].get_or_init(|| effect).clone() })
    }

    pub fn solved_edges(&self, ids: &[usize]) -> Search<Vec<SolvedEdge>> {
        ids.iter().map(|&id| self.solved_edge(id)).collect()
    }

    /// The relevant variables of a location, once the program is prepared.
    pub fn relevant(&self, location: usize) -> Variables {
        self.relevant.as_ref().map(|all| all[self.program.locations[location].base].clone()).unwrap_or_default()
    }

    pub fn hints_at(&self, location: usize) -> &[Row] {
        self.hints.get(&self.program.locations[location].base).map_or(&[], |rows| rows)
    }

    /// The locations that have a transition.
    pub fn everywhere(&self) -> Region {
        let used = |&id: &usize| {
            let location = &self.program.locations[id];
            id != self.program.entry && !(location.incoming.is_empty() && location.outgoing.is_empty())
        };
        (0..self.program.locations.len()).filter(used).collect()
    }

    /// The transitions that enter or leave a location of the region, in the order in which `invariant` takes them.
    pub fn crossings(&self, region: &Region) -> Vec<usize> {
        let locations = region.iter().map(|&id| &self.program.locations[id]);
        let ids: BTreeSet<usize> =
            locations.flat_map(|location| location.incoming.union(&location.outgoing)).copied().collect();
        ids.into_iter().collect()
    }

    /// The live transitions within a region.
    pub fn inner(&self, region: &Region) -> Vec<usize> {
        let leaving = region.iter().flat_map(|&location| &self.program.locations[location].outgoing).copied();
        leaving.filter(|&id| self.edge(id).live && region.contains(&self.edge(id).to)).collect()
    }

    /// The strongly connected components of the live transitions within a region, in topological order.
    pub fn components(&self, region: &Region) -> Vec<Region> {
        let successors = |location: usize| {
            let edges = self.program.locations[location].outgoing.iter().map(|&id| self.edge(id));
            edges.filter(|edge| edge.live && region.contains(&edge.to)).map(|edge| edge.to).collect()
        };
        let roots: Vec<usize> = region.iter().copied().collect();
        components(&roots, successors).into_iter().map(Region::from_iter).collect()
    }

    /// For each transition of the problem, whether it is part of a live transition.
    pub fn live_transitions(&self) -> Vec<bool> {
        let mut live: Vec<bool> =
            (0..self.parents.len()).map(|id| self.broken.is_some() || self.program.is_live(id)).collect();
        for (id, parents) in self.parents.iter().enumerate().rev() {
            if live[id] {
                parents.iter().for_each(|&parent| live[parent] = true);
            }
        }
        live.truncate(self.problem.transitions.len());
        live
    }

    /// A region in words, for the trace.
    pub fn describe(&self, region: &Region) -> String {
        let bases: Region = region.iter().map(|&id| self.program.locations[id].base).collect();
        let names: Vec<_> =
            bases.iter().take(NAMED_LOCATIONS).map(|&base| readable::place(self.problem, base)).collect();
        let more = if bases.len() > names.len() { "; ..." } else { "" };
        format!(
            "[{}{more}] ({} locations, {} live transitions)",
            names.join("; "),
            region.len(),
            self.inner(region).len()
        )
    }

    pub fn names(&self) -> readable::Names<'a> {
        readable::Names::of(self.problem)
    }
}

/// A step that passes a limit of the checker is too much work. One that breaks a side condition is a bug.
fn stop(fault: Fault, budget: &Budget) -> Stop {
    match fault {
        Fault::Limit(_) => Stop::Work,
        Fault::Wrong(reason) => budget.bug(format_args!("a step breaks a side condition: {reason}")),
    }
}
