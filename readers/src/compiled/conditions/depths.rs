//! Gives pointers their ghosts, and carries those along wherever a pointer is copied.
//!
//! Each node has a *depth*, which never changes. All that lies in a node has its depth. A pointer to a pointer, such as
//! `at` in `*at`, also has a *ceiling*: the depth of the node if it points to a link, and else the top, which is above
//! all depths.

use super::ghosts::Ghosts;
use crate::compiled::program::{Action, Expression, Fresh, Index, Operand, VarId};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    Depth,
    Ceiling,
}

#[derive(Default)]
pub struct Depths {
    ghosts: BTreeMap<(VarId, Role), VarId>,
}

/// The pointers that a ghost of the result of an expression is taken from, if it is.
fn sources(expression: &Expression, role: Role) -> Option<Vec<Operand>> {
    match *expression {
        Expression::Copy(operand) => Some(vec![operand]),
        Expression::Select([_, yes, no]) => Some(vec![yes, no]),
        Expression::Offset { base, ref indices, bounds, .. } if role == Role::Depth => {
            // As in `container_of`, from a member back to its node.
            let leads_back = matches!(indices[..], [Index { operand: Operand::Constant(..0), scale: 1, .. }]);
            (bounds.whole.is_some() || leads_back).then(|| vec![base])
        }
        _ => None,
    }
}

/// For each variable, the ghosts that one of its own is taken from.
fn all_sources(ghosts: &Ghosts) -> FxHashMap<(VarId, Role), Vec<VarId>> {
    let mut all: FxHashMap<(VarId, Role), Vec<VarId>> = FxHashMap::default();
    for (action, role) in ghosts.actions().flat_map(|action| [(action, Role::Depth), (action, Role::Ceiling)]) {
        let mut add = |var: VarId, source: Operand| all.entry((var, role)).or_default().extend(source.variable());
        match action {
            Action::Assign(var, expression) => {
                sources(expression, role).into_iter().flatten().for_each(|source| add(*var, source))
            }
            Action::Call { arguments, .. } => arguments.iter().for_each(|&(parameter, value)| add(parameter, value)),
            _ => {}
        }
    }
    all
}

impl Depths {
    /// Makes those that are `wanted`, and all that they are taken from.
    pub fn new(ghosts: &mut Ghosts, mut wanted: Vec<(VarId, Role)>) -> Self {
        let sources = all_sources(ghosts);
        let mut depths = Self::default();
        while let Some(key @ (var, role)) = wanted.pop() {
            if depths.ghosts.contains_key(&key) {
                continue;
            }
            let word = if role == Role::Depth { "depth" } else { "ceiling" };
            let name = format!("{}.{word}", ghosts.program.variables[var].name.as_deref().unwrap_or("pointer"));
            depths.ghosts.insert(key, ghosts.add(Some(&name)));
            wanted.extend(sources.get(&key).into_iter().flatten().map(|&source| (source, role)));
        }
        depths
    }

    pub fn of(&self, var: VarId, role: Role) -> Option<VarId> {
        self.ghosts.get(&(var, role)).copied()
    }

    pub fn all(&self) -> impl Iterator<Item = (VarId, Role)> {
        self.ghosts.iter().map(|(&(_, role), &ghost)| (ghost, role))
    }

    /// Those of some variables.
    fn of_each(&self, variables: &[VarId]) -> Vec<(VarId, Role)> {
        let keys = variables.iter().flat_map(|&var| [(var, Role::Depth), (var, Role::Ceiling)]);
        keys.filter_map(|(var, role)| Some((self.of(var, role)?, role))).collect()
    }

    /// The ghost of an operand. That of null is 0, and that of another constant is whatever `guess` gives it.
    pub fn operand(&self, ghosts: &mut Ghosts, pointer: Operand, role: Role, guess: Guess) -> Operand {
        if pointer == Operand::ZERO && role == Role::Depth {
            return Operand::ZERO;
        }
        Operand::Variable(pointer.variable().and_then(|var| self.of(var, role)).unwrap_or_else(|| {
            let any = ghosts.add(None);
            guess(ghosts, any, role);
            any
        }))
    }

    /// Pushes an action, and what it does to the ghosts. A procedure may also write those that are `shared`.
    pub fn carry(&self, ghosts: &mut Ghosts, action: Action, shared: &[VarId], guess: Guess) {
        let written = self.of_each(action.writes());
        match action {
            Action::Assign(_, ref expression) => {
                // The ghosts go first, since the test of a choice may be overwritten.
                for (ghost, role) in written {
                    let taken = sources(expression, role).into_iter().flatten();
                    let taken: Vec<Operand> = taken.map(|source| self.operand(ghosts, source, role, guess)).collect();
                    match (expression, &taken[..]) {
                        (&Expression::Select([test, ..]), &[yes, no]) => {
                            ghosts.assign(ghost, Expression::Select([test, yes, no]))
                        }
                        (_, &[source]) => ghosts.assign(ghost, Expression::Copy(source)),
                        _ => guess(ghosts, ghost, role),
                    }
                }
                ghosts.push(action);
            }
            Action::Call { procedure, mut arguments, written: variables } => {
                for (parameter, value) in arguments.clone() {
                    for (ghost, role) in self.of_each(&[parameter]) {
                        arguments.push((ghost, self.operand(ghosts, value, role, guess)));
                    }
                }
                let also: Vec<VarId> = written.iter().map(|&(ghost, _)| ghost).chain(shared.iter().copied()).collect();
                ghosts.push_writing(Action::Call { procedure, arguments, written: variables }, &also);
            }
            Action::Reset(_, Fresh::Zero | Fresh::Guess | Fresh::Unknown(_)) => {
                ghosts.push(action);
                written.into_iter().for_each(|(ghost, role)| guess(ghosts, ghost, role));
            }
            _ => ghosts.push(action),
        }
    }
}

/// Gives a ghost any value that it can have.
pub type Guess<'g> = &'g dyn Fn(&mut Ghosts, VarId, Role);
