//! The program that a proof of termination transforms step by step.
//!
//! Every rule keeps this true: if the problem has a run that refutes the claim, then the program has an
//! infinite run from its entry that from some point on takes only *live* transitions. So the claim holds once
//! no live transition is left.

use crate::claim::Claim;
use crate::error::{Checked, Fault, ensure, item};
use crate::limits::WORK_PER_OPERATION;
use crate::linear::{Form, Row, Var};
use crate::meter::Meter;
use crate::obligation::{Goals, Obligations, Origin, Subject};
use crate::problem::{Problem, Scope, Transition};
use std::collections::BTreeSet;

#[derive(Debug, Default)]
#[cfg_attr(feature = "internals", derive(Clone))]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub live: bool,
    pub writes: Vec<u32>,
    pub temporaries: u32,
    pub rows: Vec<Row>,
    /// One for each row.
    pub origins: Vec<Origin>,
}

impl Edge {
    /// The variable that holds the value of `var` after the transition.
    pub fn after(&self, var: Var) -> Var {
        after(&self.writes, var)
    }

    pub fn scope(&self, variables: usize) -> Scope<'_> {
        Scope { variables, writes: &self.writes, temporaries: self.temporaries as usize }
    }

    /// `source(x) - target(x') + amount`.
    pub fn fall(&self, source: &Form, target: &Form, amount: i64, meter: &mut Meter) -> Checked<Form> {
        let later = meter.rename(target, |var| self.after(var))?;
        meter.difference(source, &later, amount)
    }

    pub fn copy(&self, meter: &mut Meter) -> Checked<Self> {
        meter.work(self.writes.len())?;
        let rows = self.rows.iter().map(|row| meter.copy(row)).collect::<Result<_, _>>()?;
        Ok(Self { rows, writes: self.writes.clone(), origins: self.origins.clone(), ..*self })
    }

    pub fn assume(&mut self, row: Row, origin: Origin) {
        self.rows.push(row);
        self.origins.push(origin);
    }

    pub fn obligations(&self, id: usize, variables: usize, goals: Goals) -> Obligations<'_> {
        let (subject, scope) = (Subject::Transition(id), self.scope(variables));
        Obligations { subject, scope, rows: &self.rows, origins: &self.origins, goals }
    }
}

/// The primed twin of a variable that is written; any other variable stands for itself.
pub fn after(writes: &[u32], var: Var) -> Var {
    match var {
        Var::Now(index) if writes.binary_search(&index).is_ok() => Var::Next(index),
        other => other,
    }
}

#[derive(Clone, Debug, Default)]
pub struct Location {
    /// The location of the problem that this one is, or is a case of.
    pub base: usize,
    pub incoming: BTreeSet<usize>,
    pub outgoing: BTreeSet<usize>,
}

/// Transitions and locations keep their numbers, and new ones take the next.
pub struct Program {
    pub variables: usize,
    /// A location of its own before the start, which no rule may name.
    pub entry: usize,
    pub locations: Vec<Location>,
    pub edges: Vec<Option<Box<Edge>>>,
    pub stated_rows: usize,
}

impl Program {
    /// The problem, in which the transitions that the claim is about are live.
    pub fn new(problem: &Problem, claim: &Claim, meter: &mut Meter) -> Checked<Self> {
        let entry = problem.locations.len();
        let mut watched = vec![true; entry];
        if let Claim::Leaves(locations) = claim {
            watched.fill(false);
            for &location in locations {
                item(&watched, location, "location")?;
                watched[location] = true;
            }
        }
        let locations =
            (0..entry).chain([problem.start]).map(|base| Location { base, ..Location::default() }).collect();
        let variables = problem.variables.len();
        let mut program = Self { variables, entry, locations, edges: Vec::new(), stated_rows: 0 };
        for &Transition { from, to, ref writes, ref temporaries, ref rows, .. } in &problem.transitions {
            let (live, origins) = (watched[from] && watched[to], vec![None; rows.len()]);
            let (writes, temporaries, rows) = (writes.clone(), temporaries.len() as u32, rows.clone());
            program.insert(Edge { from, to, live, writes, temporaries, rows, origins }, meter)?;
        }
        program.insert(Edge { from: entry, to: problem.start, ..Edge::default() }, meter)?;
        Ok(program)
    }

    pub fn edge(&self, id: usize) -> Checked<&Edge> {
        let edge = self.edges.get(id).and_then(Option::as_deref);
        edge.ok_or_else(|| Fault::Wrong(format!("transition {id} is out of range or was removed")))
    }

    /// A location that a step names.
    pub fn location(&self, id: usize, meter: &mut Meter) -> Checked<Location> {
        ensure(id < self.locations.len() && id != self.entry, || format!("location {id} is out of range"))?;
        let location = &self.locations[id];
        meter.work(WORK_PER_OPERATION * (location.incoming.len() + location.outgoing.len()))?;
        Ok(location.clone())
    }

    pub fn insert(&mut self, edge: Edge, meter: &mut Meter) -> Checked {
        let numbers = edge.rows.iter().flat_map(|row| row.form.numbers());
        let cells = numbers.map(|number| number.words()).sum::<usize>() + 2 * edge.rows.len();
        meter.build(8 + edge.writes.len() / 4 + cells)?;
        self.locations[edge.from].outgoing.insert(self.edges.len());
        self.locations[edge.to].incoming.insert(self.edges.len());
        self.edges.push(Some(Box::new(edge)));
        Ok(())
    }

    pub fn remove(&mut self, id: usize) -> Checked<Edge> {
        let Edge { from, to, .. } = *self.edge(id)?;
        self.locations[from].outgoing.remove(&id);
        self.locations[to].incoming.remove(&id);
        Ok(self.edges[id].take().map(|edge| *edge).unwrap_or_default())
    }

    pub fn is_live(&self, id: usize) -> bool {
        self.edge(id).is_ok_and(|edge| edge.live)
    }

    /// Records that a transition is taken only finitely often.
    pub fn retire(&mut self, id: usize) {
        if let Some(edge) = &mut self.edges[id] {
            edge.live = false;
        }
    }

    pub fn fresh_origin(&mut self) -> Origin {
        self.stated_rows += 1;
        Some(self.stated_rows - 1)
    }
}
