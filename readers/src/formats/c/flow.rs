//! The control-flow graph: how transitions are added, and how the empty ones are removed at the end.

use super::{Builder, unsupported};
use crate::forms::{Form, FormExt, Var};
use crate::graph::components;
use crate::shared::formula::{Comparison, Formula};
use crate::shared::system::{SourceRule, UniqueNames};
use crate::shared::{Read, fail};
use rankcert_check::internals::{MAX_TRANSITIONS, Problem};
use rustc_hash::{FxHashMap, FxHashSet};

/// The local variables that are in scope at the two ends of each `goto` and `switch`.
#[derive(Default)]
pub struct Jumps {
    pub from: Vec<Jump>,
    /// By the location of each label.
    pub at: FxHashMap<usize, Vec<u32>>,
}

pub struct Jump {
    /// In ascending order.
    pub locals: Vec<u32>,
    pub target: usize,
    pub offset: usize,
}

impl Builder<'_> {
    /// A variable whose declaration is jumped over would keep its value from the last time round.
    pub fn check_jumps(&self) -> Read<()> {
        let bypasses = |jump: &&Jump| {
            let mut at_target = self.jumps.at.get(&jump.target).into_iter().flatten();
            at_target.any(|var| jump.locals.binary_search(var).is_err() && !self.initial.contains_key(var))
        };
        let bypassing: Vec<&Jump> = self.jumps.from.iter().filter(bypasses).collect();
        if bypassing.is_empty() {
            return Ok(());
        }
        let mut successors = vec![Vec::new(); self.system.locations.list.len()];
        for transition in &self.system.transitions {
            successors[transition.from].push(transition.to);
        }
        let targets: Vec<usize> = bypassing.iter().map(|jump| jump.target).collect();
        let groups = components(&targets, |location| successors[location].clone());
        let on_cycle: FxHashSet<usize> = groups.into_iter().filter(|members| members.len() > 1).flatten().collect();
        match bypassing.into_iter().find(|jump| on_cycle.contains(&jump.target)) {
            Some(jump) => unsupported(jump.offset, "a jump over a declaration"),
            None => Ok(()),
        }
    }

    /// A new location, named after its line.
    pub fn place(&mut self, offset: usize) -> Read<usize> {
        self.named_place("line", offset)
    }

    pub fn named_place(&mut self, prefix: &str, offset: usize) -> Read<usize> {
        self.system.budget.spend(20)?;
        if self.system.locations.list.len() >= MAX_TRANSITIONS {
            return fail(
                offset,
                format!("with calls inlined there are over {MAX_TRANSITIONS} locations, which is the limit"),
            );
        }
        Ok(self.system.locations.add(&format!("{prefix} {}", self.system.line(offset))))
    }

    fn emit(&mut self, to: usize, formula: Formula, writes: Vec<u32>, offset: usize) -> Read<()> {
        self.system.add(SourceRule { offset, from: self.at, to, writes, formula }, &self.pending)
    }

    /// Goes to a location, from which the translation goes on.
    pub fn jump(&mut self, to: usize, offset: usize) -> Read<()> {
        self.emit(to, Formula::TRUE, Vec::new(), offset)?;
        (self.at, self.pending) = (to, Default::default());
        Ok(())
    }

    /// Goes to a location, or ends the run. What follows in the text is not reached from here.
    pub fn leave(&mut self, to: Option<usize>, offset: usize) -> Read<()> {
        to.map_or(Ok(()), |to| self.jump(to, offset))?;
        (self.at, self.pending) = (self.place(offset)?, Default::default());
        Ok(())
    }

    /// Assigns all at once.
    pub fn assign(&mut self, mut values: Vec<(u32, Form)>, offset: usize) -> Read<()> {
        values.sort_by_key(|&(var, _)| var);
        let equations =
            values.iter().map(|(var, value)| Formula::compare(&Var::Next(*var).into(), Comparison::Equal, value));
        let next = self.place(offset)?;
        self.emit(next, Formula::All(equations.collect()), values.iter().map(|&(var, _)| var).collect(), offset)?;
        (self.at, self.pending) = (next, Default::default());
        Ok(())
    }

    pub fn branch(&mut self, condition: Formula, [holds, fails]: [usize; 2], offset: usize) -> Read<()> {
        self.emit(holds, condition.clone(), Vec::new(), offset)?;
        self.emit(fails, condition.negated(), Vec::new(), offset)?;
        self.pending = Default::default();
        Ok(())
    }

    /// A variable of the translation's own. No C name has its spelling.
    pub fn scratch(&mut self, purpose: &str, offset: usize) -> Read<u32> {
        self.system.add_variable(&format!("{purpose}.{}", self.system.line(offset)), offset)
    }

    /// Makes a value outlive the next transition, which is where temporaries end.
    pub fn keep(&mut self, value: Form, offset: usize) -> Read<Form> {
        if value.is_over_state() {
            return Ok(value);
        }
        let var = self.scratch("value", offset)?;
        self.assign(vec![(var, value)], offset)?;
        Ok(Var::Now(var).into())
    }
}

/// Removes the locations that only pass control on, and those that the start does not lead to. Gives the new
/// number of each location that stays.
pub fn contract(problem: &mut Problem, anchors: &[usize]) -> Vec<Option<usize>> {
    let count = problem.locations.len();
    let mut outgoing = vec![Vec::new(); count];
    problem.transitions.iter().enumerate().for_each(|(index, transition)| outgoing[transition.from].push(index));
    let mut forward: Vec<usize> = (0..count).collect();
    for (location, edges) in outgoing.iter().enumerate() {
        if let [only] = edges[..] {
            let only = &problem.transitions[only];
            if only.rows.is_empty() && only.writes.is_empty() && !only.approximate {
                forward[location] = only.to;
            }
        }
    }
    // Every cycle has an anchor, so following `forward` ends.
    anchors.iter().chain([&problem.start]).for_each(|&anchor| forward[anchor] = anchor);
    let (mut reached, mut waiting) = (vec![false; count], vec![problem.start]);
    while let Some(location) = waiting.pop() {
        if std::mem::replace(&mut reached[location], true) {
            continue;
        }
        for &edge in &outgoing[location] {
            let to = &mut problem.transitions[edge].to;
            while forward[*to] != *to {
                forward[*to] = forward[forward[*to]];
                *to = forward[*to];
            }
            waiting.push(*to);
        }
    }
    let mut numbers = 0..;
    let renumbered: Vec<_> = reached.iter().map(|&reached| reached.then(|| numbers.next()).flatten()).collect();
    problem.transitions.retain_mut(|transition| {
        let ends = renumbered[transition.from].zip(renumbered[transition.to]);
        ends.map(|ends| (transition.from, transition.to) = ends).is_some()
    });
    // The suffixes that told locations of one line apart are dealt anew.
    let mut names = UniqueNames::default();
    for (name, _) in problem.locations.iter().zip(reached).filter(|&(_, is_reached)| is_reached) {
        names.add(name.split('#').next().unwrap_or(name));
    }
    problem.locations = names.list;
    renumbered
}
