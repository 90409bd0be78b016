//! Ways in which procedures are certain to return. A run that never ends may pass a return only with one of these.

use super::factors::FactorValues;
use super::segment::{Segment, shift_temporaries};
use crate::budget::{Budget, Search};
use crate::flow::relevance::Variables;
use crate::linear::{Form, FormExt, Row, Var};
use rankcert_check::internals::{Factor, Hop, Problem};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

/// Each call is two levels of a certificate's JSON, which has 128 in all.
const MAX_DEPTH: usize = 40;
/// A call tree is written out in full.
const MAX_HOPS: usize = 4_000;

/// A run from a procedure's entry to its exit. Its forms are over the state at the entry, and its temporaries.
pub struct Call {
    pub guard: Vec<Row>,
    pub results: Vec<Form>,
    pub temporaries: u32,
    pub hops: Vec<Hop>,
}

/// What is known beside the problem that lets more of its transitions be taken.
#[derive(Default)]
pub struct Known {
    pub factors: FactorValues,
    /// By procedure, shallow ones first.
    pub calls: Vec<Vec<Call>>,
}

/// A hop with each form changed, those of its call too.
pub fn mapped(hop: &Hop, change: &impl Fn(&Form) -> Form) -> Hop {
    let [next, temporaries] = [&hop.next, &hop.temporaries].map(|forms| forms.iter().map(change).collect());
    Hop {
        transition: hop.transition,
        next,
        temporaries,
        factors: hop.factors.clone(),
        call: hop.call.iter().map(|it| mapped(it, change)).collect(),
    }
}

/// The hops in the order in which their transitions are finished, so each after those of its call.
pub fn flattened(hops: &[Hop]) -> Vec<&Hop> {
    hops.iter().flat_map(|hop| flattened(&hop.call).into_iter().chain([hop])).collect()
}

impl Known {
    /// Adds up to `most` calls for each procedure, one level of nesting at a time.
    pub fn find_calls(&mut self, problem: &Problem, most: usize, budget: &Budget) -> Search<()> {
        let entries: FxHashSet<usize> = problem.procedures.iter().map(|it| it.entry).collect();
        let mut outgoing = vec![Vec::new(); problem.locations.len()];
        problem
            .transitions
            .iter()
            .enumerate()
            .filter(|it| !entries.contains(&it.1.to))
            .for_each(|(id, it)| outgoing[it.from].push(id));
        self.calls.resize_with(problem.procedures.len(), Vec::new);
        let (everything, mut seen) = (Variables::all(problem.variables.len()), FxHashSet::default());
        for _ in 0..MAX_DEPTH {
            let mut found = Vec::new();
            for (number, procedure) in problem.procedures.iter().enumerate().filter(|it| self.calls[it.0].len() < most)
            {
                let (mut waiting, mut room) =
                    (VecDeque::from([Segment::empty(procedure.entry)]), most - self.calls[number].len());
                let mut segments = FxHashMap::<usize, Vec<Rc<Segment>>>::default();
                // Breadth first, so that a loop in the body is unrolled only as far as there is room.
                for _ in 0..most * most {
                    let Some(path) = waiting.pop_front().filter(|_| room > 0) else { break };
                    if path.to == procedure.exit {
                        let call = Call::of(&path, &procedure.results);
                        let size = flattened(&call.hops).len();
                        budget.spend(16 * size)?;
                        let key = Vec::from_iter(flattened(&call.hops).into_iter().map(|hop| {
                            (
                                hop.transition,
                                Vec::from_iter(
                                    hop.factors.iter().map(|(Factor::Left(it) | Factor::Right(it))| it.clone()),
                                ),
                            )
                        }));
                        if size <= MAX_HOPS && seen.insert(key) {
                            found.push((number, call));
                            room -= 1;
                        }
                        continue;
                    }
                    if let Entry::Vacant(vacant) = segments.entry(path.to) {
                        let of = |&id: &usize| Segment::of(problem, id, false, self, budget);
                        let all = outgoing[path.to].iter().map(of).collect::<Search<Vec<_>>>()?;
                        vacant.insert(all.into_iter().flatten().map(Rc::new).collect());
                    }
                    for segment in &segments[&path.to] {
                        waiting.extend(path.then(segment, &everything, problem.is_integer(), budget)?);
                    }
                }
            }
            if found.is_empty() {
                break;
            }
            found.into_iter().for_each(|(number, call)| self.calls[number].push(call));
        }
        Ok(())
    }
}

impl Call {
    fn of(path: &Segment, results: &[u32]) -> Self {
        let (mut hops, mut state, mut used) = (Vec::new(), BTreeMap::<u32, Form>::new(), 0);
        for (hop, writes, temporaries) in path.parts.iter().filter_map(|part| part.as_hop()) {
            let value = |var| if let Var::Now(index) = var { state.get(&index) } else { None };
            let hop = mapped(hop, &|form| shift_temporaries(form, used).substituted(value));
            state.extend(writes.iter().copied().zip(hop.next.iter().cloned()));
            hops.push(hop);
            used += temporaries;
        }
        let results = results.iter().map(|&index| path.effect.after(&Var::Now(index).into())).collect();
        Self { guard: path.effect.guard.clone(), results, temporaries: path.temporaries, hops }
    }
}
