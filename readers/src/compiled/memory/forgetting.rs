//! What is forgotten where memory changes in a way that is not followed.

use super::layout::call_graph;
use super::rewriter::Rewriter;
use crate::budget::Budget;
use crate::compiled::program::{Action, Effect, Fresh, VarId};
use crate::graph::components;
use crate::shared::Read;
use crate::shared::doubt::Doubt;
use std::collections::BTreeSet;
use std::rc::Rc;

/// Variables by what becomes of them. Clones are cheap.
#[derive(Clone, Default)]
pub struct Forgotten {
    unknown: Rc<[VarId]>,
    guessed: Rc<[VarId]>,
    cleared: Rc<[VarId]>,
}

/// The memory that calls may write.
struct Written {
    by_procedure: Vec<Forgotten>,
    /// By the procedures that code outside can call.
    by_callbacks: Forgotten,
}

impl Rewriter {
    pub fn sorted_out(&self, variables: impl IntoIterator<Item = VarId>) -> Forgotten {
        let mut unknown = Vec::new();
        let mut guessed = Vec::new();
        let mut cleared = Vec::new();
        for var in BTreeSet::from_iter(variables) {
            match self.forgotten_as.get(&var) {
                None | Some(Fresh::Unknown(_)) => unknown.push(var),
                Some(Fresh::Guess) => guessed.push(var),
                Some(Fresh::Zero) => cleared.push(var),
            }
        }
        Forgotten { unknown: unknown.into(), guessed: guessed.into(), cleared: cleared.into() }
    }

    pub fn forget(&mut self, variables: Vec<VarId>, doubt: &Doubt) {
        if !variables.is_empty() {
            self.forget_all(&self.sorted_out(variables), doubt);
        }
    }

    pub fn forget_all(&mut self, Forgotten { unknown, guessed, cleared }: &Forgotten, doubt: &Doubt) {
        for (variables, fresh) in
            [(unknown, Fresh::Unknown(doubt.clone())), (guessed, Fresh::Guess), (cleared, Fresh::Zero)]
        {
            if !variables.is_empty() {
                self.push(Action::Reset(variables.clone(), fresh));
            }
        }
    }

    /// Replaces the effects that are left: those of calls, and of code outside.
    pub fn forget_at_calls(&mut self, callbacks: &[usize], budget: &Budget) -> Read<()> {
        let everything = self.changeable_from_outside(callbacks);
        let written = self.written_by_calls(callbacks);
        let mut results: Vec<Rc<[VarId]>> = Vec::new();
        for (procedure, written) in self.program.procedures.iter().zip(&written.by_procedure) {
            let sorted: BTreeSet<VarId> = written.unknown.iter().copied().chain(procedure.result).collect();
            results.push(sorted.into_iter().collect());
        }
        self.forget_shadows_at_entries();
        self.rewrite_all(budget, |rewriter, _, action| match action {
            Action::Call { procedure, arguments, .. } => {
                rewriter.push(Action::Call { procedure, arguments, written: results[procedure].clone() });
                let others = Forgotten { unknown: Rc::default(), ..written.by_procedure[procedure].clone() };
                rewriter.forget_all(&others, &Doubt::CallOfProcedure);
            }
            Action::Memory(Effect::Interrupted(callee)) => {
                rewriter.forget_all(&written.by_procedure[callee], &Doubt::Exception)
            }
            Action::Memory(Effect::Outside { doubt, .. }) => rewriter.forget_all(&written.by_callbacks, &doubt),
            Action::Memory(_) => rewriter.forget_all(&everything, &Doubt::CallFromOutside),
            other => rewriter.push(other),
        })
    }

    /// All memory, and the parameters of the callbacks.
    fn changeable_from_outside(&self, callbacks: &[usize]) -> Forgotten {
        let program = &self.program;
        let mut variables: Vec<VarId> =
            (0..program.variables.len()).filter(|&var| program.variables[var].is_memory).collect();
        for &callback in callbacks {
            variables.extend(program.procedures[callback].parameters.iter().flatten());
        }
        self.sorted_out(variables)
    }

    /// A shadow speaks of the variables of one call, so none is passed into another or out of it.
    fn forget_shadows_at_entries(&mut self) {
        let shadows = self.sorted_out(self.shadows_where(|_| true));
        for procedure in 1..self.program.procedures.len() {
            self.move_to(self.program.procedures[procedure].entry);
            self.forget_all(&shadows, &Doubt::CallOfProcedure);
        }
    }

    fn written_by_calls(&self, callbacks: &[usize]) -> Written {
        // Code outside is one more node of the call graph.
        let mut callees = call_graph(&self.program);
        let outside = callees.len();
        callees.push(callbacks.to_vec());
        for (id, block) in self.program.blocks.iter().enumerate() {
            let procedure = self.program.procedure_of(id);
            if procedure != 0 && block.actions().any(|action| matches!(action, Action::Memory(Effect::Outside { .. })))
            {
                callees[procedure].push(outside);
            }
        }
        let mut written = self.written_by_bodies();
        written.push(BTreeSet::new());
        let mut by_procedure = vec![Forgotten::default(); callees.len()];
        let nodes: Vec<usize> = (0..callees.len()).collect();
        for members in components(&nodes, |node| callees[node].clone()).iter().rev() {
            let called = members.iter().flat_map(|&member| &callees[member]);
            let sources: BTreeSet<usize> = called.chain(members).copied().collect();
            let all: BTreeSet<VarId> = sources.into_iter().flat_map(|source| &written[source]).copied().collect();
            let forgotten = self.sorted_out(all.iter().copied());
            for &member in members {
                written[member].clone_from(&all);
                by_procedure[member] = forgotten.clone();
            }
        }
        let by_callbacks = by_procedure.pop().unwrap_or_default();
        Written { by_procedure, by_callbacks }
    }

    /// For each procedure, the memory that its own statements write. Nothing calls the first.
    fn written_by_bodies(&self) -> Vec<BTreeSet<VarId>> {
        let program = &self.program;
        let mut written = vec![BTreeSet::new(); program.procedures.len()];
        // Many resets share one long list.
        let mut seen_lists = BTreeSet::new();
        for (id, block) in program.blocks.iter().enumerate() {
            let procedure = program.procedure_of(id);
            if procedure == 0 {
                continue;
            }
            for action in block.actions() {
                if let Action::Reset(variables, _) = action
                    && !seen_lists.insert((procedure, variables.as_ptr()))
                {
                    continue;
                }
                written[procedure].extend(action.writes().iter().filter(|&&var| program.variables[var].is_memory));
            }
        }
        written
    }

    /// Guesses each shadow anew where its address may change.
    pub fn forget_moved_shadows(&mut self, budget: &Budget) -> Read<()> {
        let leaves: BTreeSet<VarId> = self.shadows.list.iter().flat_map(|shadow| &shadow.leaves).copied().collect();
        self.rewrite_all(budget, |rewriter, _, action| {
            let changed: Vec<VarId> = match action.writes() {
                [] => Vec::new(),
                [var] => leaves.get(var).copied().into_iter().collect(),
                many => leaves.iter().copied().filter(|leaf| many.binary_search(leaf).is_ok()).collect(),
            };
            rewriter.push(action);
            if !changed.is_empty() {
                let moved = rewriter.shadows_where(|shadow| changed.iter().any(|var| shadow.leaves.contains(var)));
                rewriter.forget(moved, &Doubt::OtherAddress);
            }
        })
    }
}
