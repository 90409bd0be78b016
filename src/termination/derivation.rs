//! A proof under construction: the steps so far, and the program that the checker will have after them.

use crate::budget::{Budget, Search, Stop};
use crate::graph::{Arc, components};
use crate::linear::{Guarded, Row};
use crate::liveness::Variables;
use rankcert_check::internals::{Claim, Edge, Fault, Judge, Meter, Obligations, Problem, Program, Rule, apply};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

/// A set of locations.
pub type Region = BTreeSet<usize>;
pub type Hints = BTreeMap<usize, Vec<Row>>;

/// Accepts every obligation: evidence is sought only for the steps that end up in the proof.
pub struct Deferred;

impl Judge for Deferred {
    fn decide(&mut self, _: Obligations, _: &mut Meter) -> Result<(), Fault> {
        Ok(())
    }
}

pub struct Derivation<'a> {
    pub program: Program,
    meter: Meter,
    steps: Vec<Rule>,
    pub integer: bool,
    pub budget: &'a Budget,
    /// For each location of the problem, the variables that matter there. Until it is known, all do.
    pub live: Option<Vec<Variables>>,
    /// For each transition, a solved form that its rows imply and that sets only variables that matter.
    pub solved: Vec<Option<Rc<Guarded>>>,
    /// By location of the problem, rows that others propose as invariants or as cases.
    pub hints: Hints,
    /// For each transition, those that it was made from.
    parents: Vec<Vec<usize>>,
    originals: usize,
    /// A step has run into a limit of the checker half way, so the program is no longer to be used.
    broken: bool,
}

/// What is needed to undo steps that touch only one region.
pub struct Snapshot {
    edges: Vec<(usize, Edge, Option<Rc<Guarded>>)>,
    edge_count: usize,
    pub location_count: usize,
    step_count: usize,
    meter: Meter,
}

impl<'a> Derivation<'a> {
    pub fn new(problem: &Problem, claim: &Claim, budget: &'a Budget) -> Search<Self> {
        let mut meter = Meter::default();
        let program = Program::new(problem, claim, &mut meter).map_err(|_| Stop::Work)?;
        let count = program.edges.len();
        Ok(Self {
            program,
            meter,
            steps: Vec::new(),
            integer: problem.is_integer(),
            budget,
            live: None,
            solved: vec![None; count],
            hints: Hints::new(),
            parents: vec![Vec::new(); count],
            originals: problem.transitions.len(),
            broken: false,
        })
    }

    /// Takes a step, and gives the numbers of the transitions that it makes. `parents` says what each is made from.
    pub fn apply(&mut self, rule: Rule, parents: impl Fn(usize) -> Vec<usize>) -> Search<Range<usize>> {
        let first = self.program.edges.len();
        self.broken = self.broken || apply(&mut self.program, &rule, &mut Deferred, &mut self.meter).is_err();
        if self.broken {
            return Err(Stop::Work);
        }
        self.steps.push(rule);
        let new = first..self.program.edges.len();
        self.parents.extend((0..new.len()).map(parents));
        self.solved.resize(new.end, None);
        Ok(new)
    }

    /// Takes a step that makes no transition.
    pub fn conclude(&mut self, rule: Rule) -> Search<()> {
        self.apply(rule, |_| Vec::new()).map(drop)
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

    pub fn incoming(&self, location: usize) -> Vec<usize> {
        self.program.locations[location].incoming.iter().copied().collect()
    }

    pub fn outgoing(&self, location: usize) -> Vec<usize> {
        self.program.locations[location].outgoing.iter().copied().collect()
    }

    pub fn successors(&self, location: usize) -> Vec<usize> {
        self.program.locations[location].outgoing.iter().map(|&id| self.edge(id).to).collect()
    }

    pub fn arc(&mut self, id: usize) -> Search<Arc> {
        let step = self.solved_form(id)?;
        Ok(Arc { from: self.edge(id).from, to: self.edge(id).to, step })
    }

    /// The variables that matter at a location, once the program is prepared.
    pub fn variables(&self, location: usize) -> Variables {
        self.live.as_ref().map(|live| live[self.program.locations[location].base].clone()).unwrap_or_default()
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

    pub fn snapshot(&self, region: &Region) -> Snapshot {
        let saved = |id| (id, self.edge(id).clone(), self.solved[id].clone());
        Snapshot {
            edges: self.crossings(region).into_iter().map(saved).collect(),
            edge_count: self.solved.len(),
            location_count: self.program.locations.len(),
            step_count: self.steps.len(),
            meter: self.meter.clone(),
        }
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

    pub fn roll_back(&mut self, snapshot: Snapshot) {
        let program = &mut self.program;
        for id in snapshot.edge_count..program.edges.len() {
            let _ = program.remove(id);
        }
        program.edges.truncate(snapshot.edge_count);
        program.locations.truncate(snapshot.location_count);
        self.meter = snapshot.meter;
        self.solved.truncate(snapshot.edge_count);
        self.parents.truncate(snapshot.edge_count);
        self.steps.truncate(snapshot.step_count);
        for (id, edge, solved) in snapshot.edges {
            program.locations[edge.from].outgoing.insert(id);
            program.locations[edge.to].incoming.insert(id);
            (program.edges[id], self.solved[id]) = (Some(edge.into()), solved);
        }
        self.broken = false;
    }

    pub fn is_broken(&self) -> bool {
        self.broken
    }

    /// For each transition of the problem, whether it is part of a live transition.
    pub fn open_transitions(&self) -> Vec<bool> {
        let mut open: Vec<bool> = (0..self.parents.len()).map(|id| self.broken || self.program.is_live(id)).collect();
        for (id, parents) in self.parents.iter().enumerate().rev() {
            if open[id] {
                parents.iter().for_each(|&parent| open[parent] = true);
            }
        }
        open.truncate(self.originals);
        open
    }
}
