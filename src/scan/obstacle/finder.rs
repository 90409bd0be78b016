//! Finds what a loop's exits depend on that its problem cannot follow.

use super::routes::{Route, Routes};
use super::{Called, Obstacle, Spoiler, Victim};
use rankcert_readers::compiled::code_base::loops::Loop;
use rankcert_readers::compiled::program::aliasing::Kind;
use rankcert_readers::compiled::program::{
    Action, Block, BlockId, Declaration, Effect, Expression, Holder, Operand, Statement, Storage, Store, VarId,
    WithMemory,
};
use rankcert_readers::compiled::program::{Event, Slot};
use rankcert_readers::compiled::text::debug::Debug;
use rankcert_readers::graph::{components, is_cycle};
use rankcert_readers::shared::doubt::Doubt;
use rankcert_readers::shared::line::Line;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

pub struct Finder<'p> {
    program: &'p WithMemory,
    debug: &'p Debug<'p>,
    routes: Routes<'p>,
}

/// The statements on the cycle of one loop.
struct Cycle<'p> {
    statements: Vec<&'p Statement>,
    assignments: FxHashMap<VarId, Vec<Assignment<'p>>>,
}

#[derive(Clone, Copy)]
struct Assignment<'p> {
    var: VarId,
    value: &'p Expression,
    line: Line,
}

/// A load on the cycle that an exit depends on.
struct Load {
    var: VarId,
    route: Route,
    kind: Kind,
    is_shared: bool,
    /// Whether its address is the same in each iteration.
    is_fixed: bool,
    line: Line,
}

impl<'p> Cycle<'p> {
    fn new(blocks: &[&'p Block]) -> Self {
        let statements: Vec<&Statement> = blocks.iter().flat_map(|block| &block.statements).collect();
        let mut assignments: FxHashMap<VarId, Vec<Assignment>> = FxHashMap::default();
        for &&Statement { ref action, line } in &statements {
            if let &Action::Assign(var, ref value) = action {
                assignments.entry(var).or_default().push(Assignment { var, value, line });
            }
        }
        Self { statements, assignments }
    }

    fn assignments_to(&self, var: VarId) -> &[Assignment<'p>] {
        self.assignments.get(&var).map_or(&[], Vec::as_slice)
    }

    /// The variables that one is computed from.
    fn sources_of(&self, var: VarId) -> Vec<VarId> {
        let operands = self.assignments_to(var).iter().flat_map(|assignment| assignment.value.operands());
        operands.filter_map(Operand::variable).collect()
    }

    fn stores(&self) -> impl Iterator<Item = Store> {
        self.statements.iter().filter_map(|statement| match statement.action {
            Action::Memory(Effect::Store(store)) => Some(store),
            _ => None,
        })
    }
}

impl<'p> Finder<'p> {
    pub fn new(program: &'p WithMemory, debug: &'p Debug<'p>) -> Self {
        Self { program, debug, routes: Routes::new(program) }
    }

    pub fn obstacle_of(&self, own: &Loop) -> Option<Obstacle> {
        let ids = self.largest_cycle(own)?;
        let blocks: Vec<&Block> = ids.iter().map(|&id| &self.program.blocks[id]).collect();
        let cycle = Cycle::new(&blocks);
        let leaves = |block: &&Block| block.end.targets().iter().any(|next| !ids.contains(next));
        let (exits, others): (Vec<&Block>, Vec<&Block>) = blocks.into_iter().partition(leaves);
        // The first exit is mostly the one that is meant to end the loop.
        let first_exit = &exits[..exits.len().min(1)];
        [first_exit, &exits, &others].into_iter().find_map(|blocks| {
            let tests: Vec<VarId> = blocks.iter().filter_map(|block| block.end.reads()).collect();
            self.behind(&tests, &cycle)
        })
    }

    /// Whether a run can go round without a call that cannot be followed, and without a pointer that it loads from behind
    /// another. `is_followable` is asked of the nodes of functions.
    pub fn has_plain_cycle(&self, own: &Loop, is_followable: impl Fn(usize) -> bool) -> bool {
        let is_plain = |action: &Action| match action {
            Action::Event(Event::Called { functions, .. }) => functions.iter().all(|&node| is_followable(node)),
            Action::Confirm { doubt: Doubt::UndefinedCall(_) | Doubt::CallThroughPointer, .. } => false,
            Action::Event(Event::Loaded { from: Slot::Field(_, Some(node)), .. }) => {
                self.routes.to(Operand::Variable(*node)).distances.len() == 1 && !self.is_given(*node)
            }
            _ => true,
        };
        let blocks = &self.program.blocks;
        let is_kept: Vec<bool> =
            blocks.iter().map(|block| block.lies_in(&own.cycle) && block.actions().all(is_plain)).collect();
        let kept: Vec<BlockId> = (0..blocks.len()).filter(|&id| is_kept[id]).collect();
        let onward =
            |id| -> Vec<BlockId> { self.program.successors(id).into_iter().filter(|&next| is_kept[next]).collect() };
        components(&kept, onward).iter().any(|members| is_cycle(members, &onward(members[0])))
    }

    fn words(&self, line: Line) -> String {
        self.program.files.words(line)
    }

    fn is_given(&self, var: VarId) -> bool {
        self.program.procedures[0].parameters.contains(&Some(var))
    }

    fn largest_cycle(&self, own: &Loop) -> Option<BTreeSet<BlockId>> {
        let is_inside = |id: &BlockId| self.program.blocks[*id].lies_in(&own.blocks);
        let inside: Vec<BlockId> = (0..self.program.blocks.len()).filter(is_inside).collect();
        let onward = |id| self.program.successors(id).into_iter().filter(is_inside).collect();
        components(&inside, onward).into_iter().max_by_key(Vec::len).map(BTreeSet::from_iter)
    }

    /// Of the obstacles that some tested variables depend on, the one that most likely matters.
    fn behind(&self, tests: &[VarId], cycle: &Cycle) -> Option<Obstacle> {
        let groups = components(tests, |var| cycle.sources_of(var));
        if let Some(list) = groups.iter().find_map(|group| self.linked_list(group, cycle)) {
            return Some(list);
        }
        let assignments: Vec<Assignment> =
            groups.concat().into_iter().flat_map(|var| cycle.assignments_to(var)).copied().collect();
        let loads: Vec<Load> = assignments.iter().filter_map(|assignment| self.load(assignment, cycle)).collect();
        self.spoiled(Victim::Counter, &loads, cycle)
            .or_else(|| assignments.iter().find_map(|it| unknown_value(it.value, self.words(it.line))))
            .or_else(|| {
                loads.iter().find(|load| load.is_shared).map(|load| Obstacle::Volatile { line: self.words(load.line) })
            })
            .or_else(|| self.spoiled(Victim::Bound, &loads, cycle))
            .or_else(|| {
                loads.iter().find(|load| !load.is_fixed).map(|load| Obstacle::Contents { line: self.words(load.line) })
            })
    }

    /// The variables of a group are computed from each other, in a circle.
    fn linked_list(&self, group: &[VarId], cycle: &Cycle) -> Option<Obstacle> {
        let is_link = |&var: &VarId| {
            let is_loaded =
                cycle.assignments_to(var).iter().any(|assignment| matches!(assignment.value, Expression::Load { .. }));
            self.program.variables[var].is_pointer && is_loaded
        };
        if group.len() == 1 || !group.iter().any(is_link) {
            return None;
        }
        Some(Obstacle::LinkedList { pointer: group.iter().find_map(|&var| self.program.variables[var].name.clone()) })
    }

    fn load(&self, &Assignment { var, value, line }: &Assignment, cycle: &Cycle) -> Option<Load> {
        let Expression::Load { address, shared, kind, .. } = *value else { return None };
        let route = self.routes.to(address);
        let root_moves = route.root.variable().is_some_and(|root| cycle.assignments.contains_key(&root));
        let is_fixed = !root_moves && route.distances.iter().all(Option::is_some);
        Some(Load { var, route, kind, is_shared: shared, is_fixed, line })
    }

    /// The first load of this sort whose memory something else may change.
    fn spoiled(&self, victim: Victim, loads: &[Load], cycle: &Cycle) -> Option<Obstacle> {
        let stores: Vec<(Route, Operand)> =
            cycle.stores().map(|store| (self.routes.to(store.address), store.value)).collect();
        for load in loads.iter().filter(|load| load.is_fixed && !load.is_shared) {
            let stored: Vec<Operand> =
                stores.iter().filter(|(to, _)| to.is_same(&load.route)).map(|&(_, value)| value).collect();
            if victim != if stored.is_empty() { Victim::Bound } else { Victim::Counter } {
                continue;
            }
            // As in `list->first = list->first->next`.
            let is_loaded_through_it =
                |&value: &Operand| self.routes.to(value).distances.len() > load.route.distances.len() + 1;
            if self.program.variables[load.var].is_pointer && stored.iter().any(is_loaded_through_it) {
                return Some(Obstacle::LinkedList { pointer: None });
            }
            for statement in &cycle.statements {
                if let Some(by) = self.spoiler(&statement.action, load) {
                    return Some(Obstacle::Spoiled { victim, by, line: self.words(statement.line) });
                }
            }
        }
        None
    }

    /// How an action may change what a load reads, other than by storing to that very place.
    fn spoiler(&self, action: &Action, load: &Load) -> Option<Spoiler> {
        let Action::Memory(effect) = action else { return None };
        match effect {
            Effect::Store(Store { kind, .. }) | Effect::MayWrite { kind, .. } if !kind.may_alias(load.kind) => None,
            Effect::Store(Store { address: to, .. })
            | Effect::Copy { to, .. }
            | Effect::Fill { to, .. }
            | Effect::Overwrite(to, _) => self.spoiling_store(&self.routes.to(*to), &load.route),
            Effect::Outside { doubt, .. } | Effect::MayWrite { doubt, .. } | Effect::Elsewhere(_, doubt) => {
                Some(Called::of(doubt).map_or_else(|| Spoiler::Other(doubt.clone()), Spoiler::Call))
            }
            _ => None,
        }
    }

    fn spoiling_store(&self, written: &Route, read: &Route) -> Option<Spoiler> {
        let are_objects = written.object().is_some() && read.object().is_some();
        let is_local = written.object().is_some_and(|object| self.program.objects[object].storage == Storage::Frame);
        let is_harmless = written.is_beside(read) || are_objects || is_local;
        (!is_harmless).then(|| Spoiler::Store { pointer: self.name_of(written.root).map(str::to_owned) })
    }

    fn name_of(&self, root: Operand) -> Option<&str> {
        match root {
            Operand::Variable(var) => self.program.variables[var].name.as_deref(),
            Operand::Address(object, _) => {
                let is_own =
                    |declaration: &&Declaration| matches!(declaration.holder, Holder::Object(own) if own == object);
                self.debug.field(self.program.declarations.iter().find(is_own)?.node, "name")
            }
            _ => None,
        }
    }
}

fn unknown_value(value: &Expression, line: String) -> Option<Obstacle> {
    match value {
        Expression::Input { input, .. } => Some(Obstacle::Input { function: input.function.clone(), line }),
        Expression::Unknown(doubt) => Some(match Called::of(doubt) {
            Some(called) => Obstacle::Result { of: called, line },
            None => Obstacle::Unmodelled { doubt: doubt.clone(), line },
        }),
        _ => None,
    }
}
