//! What is forgotten where memory changes in a way that is not followed.

use super::Rewriter;
use super::layout::call_graph;
use crate::budget::Budget;
use crate::compiled::program::{Action, Effect, Fresh, Procedure, Statement, VarId};
use crate::graph::components;
use crate::shared::Read;
use std::collections::BTreeSet;
use std::rc::Rc;

/// Variables by what becomes of them. Clones are cheap.
#[derive(Clone, Default)]
pub struct Forgotten {
    unknown: Rc<[VarId]>,
    guessed: Rc<[VarId]>,
    cleared: Rc<[VarId]>,
}

impl Rewriter<'_> {
    pub fn sorted_out(&self, variables: impl IntoIterator<Item = VarId>) -> Forgotten {
        let mut lists: [Vec<VarId>; 3] = Default::default();
        for var in BTreeSet::from_iter(variables) {
            lists[self.forgotten_as.get(&var).map_or(0, |fresh| if matches!(fresh, Fresh::Guess) { 1 } else { 2 })]
                .push(var);
        }
        let [unknown, guessed, cleared] = lists.map(Rc::from);
        Forgotten { unknown, guessed, cleared }
    }

    pub fn forget(&mut self, variables: Vec<VarId>, doubt: &str) {
        if !variables.is_empty() {
            self.forget_all(&self.sorted_out(variables), doubt);
        }
    }

    pub fn forget_all(&mut self, Forgotten { unknown, guessed, cleared }: &Forgotten, doubt: &str) {
        let resets = [(unknown, Fresh::Unknown(doubt.into())), (guessed, Fresh::Guess), (cleared, Fresh::Zero)];
        resets
            .into_iter()
            .filter(|reset| !reset.0.is_empty())
            .for_each(|(variables, fresh)| self.push(Action::Reset(variables.clone(), fresh)));
    }

    /// For each procedure, the memory that a call of it may write. Last comes what callbacks may write.
    fn written_by_calls(&self, callbacks: Vec<usize>) -> Vec<Forgotten> {
        let program = &*self.program;
        let (mut callees, outside) = (call_graph(program), program.procedures.len());
        callees.push(callbacks);
        let (mut written, mut seen) = (vec![BTreeSet::new(); callees.len()], BTreeSet::new());
        for (id, block) in program.blocks.iter().enumerate().filter(|entry| program.procedure_of(entry.0) != 0) {
            let procedure = program.procedure_of(id);
            for Statement { action, .. } in &block.statements {
                match action {
                    Action::Memory(Effect::Outside { .. }) => callees[procedure].push(outside),
                    Action::Reset(variables, _) if !seen.insert((procedure, variables.as_ptr())) => {}
                    _ => written[procedure]
                        .extend(action.writes().iter().filter(|&&var| program.variables[var].is_memory)),
                }
            }
        }
        let mut result = vec![Forgotten::default(); callees.len()];
        for members in components(&Vec::from_iter(0..callees.len()), |it| callees[it].clone()).iter().rev() {
            let sources =
                BTreeSet::from_iter(members.iter().flat_map(|&member| callees[member].iter().copied().chain([member])));
            let all: BTreeSet<VarId> = sources.into_iter().flat_map(|it| written[it].iter().copied()).collect();
            let forgotten = self.sorted_out(all.iter().copied());
            members.iter().for_each(|&member| (written[member], result[member]) = (all.clone(), forgotten.clone()));
        }
        result
    }

    /// Replaces the effects of calls, and guesses each shadow anew where its address may change.
    pub fn finish_forgetting(&mut self, callbacks: Vec<usize>, budget: &Budget) -> Read<()> {
        let parameters =
            callbacks.iter().flat_map(|&it| self.program.procedures[it].parameters.iter().flatten().copied());
        let memory = (0..self.program.variables.len()).filter(|&var| self.program.variables[var].is_memory);
        let (everything, written) = (self.sorted_out(memory.chain(parameters)), self.written_by_calls(callbacks));
        let with_result = |(procedure, written): (&Procedure, &Forgotten)| {
            BTreeSet::from_iter(written.unknown.iter().copied().chain(procedure.result)).into_iter().collect()
        };
        let results: Vec<Rc<[VarId]>> = self.program.procedures.iter().zip(&written).map(with_result).collect();
        // A shadow speaks of the variables of one call, so none is passed into another or out of it.
        let shadows = self.sorted_out(self.shadows.list.iter().flat_map(|it| [it.value, it.is_known]));
        for procedure in 1..self.program.procedures.len() {
            self.block = self.program.procedures[procedure].entry;
            self.line = self.program.blocks[self.block].line;
            self.forget_all(&shadows, "a call");
        }
        self.rewrite_all(budget, |this, _, action| match action {
            Action::Call { procedure, arguments, .. } => {
                this.push(Action::Call { procedure, arguments, written: results[procedure].clone() });
                this.forget_all(&Forgotten { unknown: Rc::default(), ..written[procedure].clone() }, "a call");
            }
            Action::Memory(Effect::Interrupted(callee)) => this.forget_all(&written[callee], "an exception"),
            Action::Memory(Effect::Outside { doubt, .. }) => this.forget_all(&written[written.len() - 1], &doubt),
            Action::Memory(_) => this.forget_all(&everything, "a function that is called from outside the file"),
            other => this.push(other),
        })?;
        let leaves = BTreeSet::from_iter(self.shadows.list.iter().flat_map(|shadow| shadow.leaves.iter().copied()));
        self.rewrite_all(budget, |this, _, action| {
            let changed: Vec<VarId> = match action.writes() {
                [var] => leaves.get(var).copied().into_iter().collect(),
                [] => Vec::new(),
                many => leaves.iter().copied().filter(|leaf| many.binary_search(leaf).is_ok()).collect(),
            };
            this.push(action);
            let moved = this.shadows.list.iter().filter(|shadow| changed.iter().any(|var| shadow.leaves.contains(var)));
            if !changed.is_empty() {
                this.forget(moved.flat_map(|shadow| [shadow.value, shadow.is_known]).collect(), "another address");
            }
        })
    }
}
