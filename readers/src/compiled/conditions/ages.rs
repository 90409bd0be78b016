//! When the age of an object can serve as its depth, so that the lists which a program builds need no condition.
//!
//! At the start of `main` there are no nodes. As long as each pointer that is stored in a node leads to an older one, they
//! form no circle, and `links` keeps track of that. It has to be told of all nodes, and of all pointers that get into them.

use crate::compiled::program::{Action, Effect, Event, Expression, Object, Operand, Program, Store, VarId};
use crate::shared::doubt::Doubt;
use rustc_hash::FxHashSet;

/// Of a program that still has its memory, and has its events.
pub fn are_all_links_seen(program: &Program) -> bool {
    let may_be_address = may_be_addresses(program);
    let is_plain = |object: &Object| {
        object.initial.iter().all(|part| !matches!(part.value, Operand::Address(..) | Operand::Unknown))
    };
    let is_seen = |actions: &[&Action]| {
        (0..actions.len()).all(|position| is_told(program, &actions[position..], &may_be_address))
    };
    // Nothing calls back, as no code outside runs.
    let mut blocks = program.blocks.iter().enumerate().filter(|&(id, _)| id != program.callback);
    program.is_whole
        && program.objects.iter().all(is_plain)
        && blocks.all(|(_, block)| is_seen(&Vec::from_iter(block.actions())))
}

/// The pointers, all that is loaded, and all that is computed from those.
fn may_be_addresses(program: &Program) -> FxHashSet<VarId> {
    let mut found: FxHashSet<VarId> =
        (0..program.variables.len()).filter(|&var| program.variables[var].is_pointer).collect();
    loop {
        let count = found.len();
        for action in program.actions() {
            if let Action::Assign(var, expression) = action
                && !matches!(expression, Expression::Compare { .. })
                && (matches!(expression, Expression::Load { .. })
                    || action.reads().iter().any(|read| found.contains(read)))
            {
                found.insert(*var);
            }
        }
        if found.len() == count {
            return found;
        }
    }
}

/// Whether the first of some actions neither makes a node nor puts a pointer into one without an event that says so.
fn is_told(program: &Program, actions: &[&Action], may_be_address: &FxHashSet<VarId>) -> bool {
    let is_object = |operand: &Operand| matches!(operand, Operand::Address(..));
    let mut events = actions
        .iter()
        .skip(1)
        .skip_while(|action| matches!(action, Action::Assign(_, Expression::Copy(_))))
        .map_while(|action| if let Action::Event(event) = action { Some(event) } else { None });
    match *actions[0] {
        Action::Assign(_, Expression::Load { shared, .. }) => !shared,
        Action::Assign(var, ref expression) => {
            let is_pointer = program.variables[var].is_pointer;
            !expression.operands().iter().any(is_object) && (!is_pointer || keeps_object(expression, may_be_address))
        }
        Action::Memory(Effect::Store(Store { address, value, .. })) => match value {
            Operand::Address(..) | Operand::Unknown => false,
            Operand::Variable(var) if may_be_address.contains(&var) && !is_object(&address) => {
                events.any(|event| matches!(event, Event::Stored { .. }))
            }
            _ => true,
        },
        Action::Memory(Effect::Allocate { result: Some(_), .. }) => {
            events.any(|event| matches!(event, Event::Allocated(_)))
        }
        Action::Memory(
            Effect::Allocate { .. } | Effect::Free(_) | Effect::Escape(_) | Effect::Leak(_) | Effect::Errno,
        ) => true,
        Action::Memory(Effect::Fill { byte, .. }) => byte == Operand::ZERO,
        Action::Memory(_) => false,
        _ => true,
    }
}

/// Whether a pointer with this value is null, is not initialised, or leads where another pointer does.
fn keeps_object(expression: &Expression, may_be_address: &FxHashSet<VarId>) -> bool {
    let is_known = |operand: Operand| {
        operand == Operand::ZERO || operand.variable().is_some_and(|var| may_be_address.contains(&var))
    };
    match *expression {
        Expression::Copy(pointer) => is_known(pointer),
        Expression::Offset { base, bounds, .. } => is_known(base) && !bounds.wraps,
        Expression::Select([_, yes, no]) => is_known(yes) && is_known(no),
        Expression::Uninitialised | Expression::Unknown(Doubt::BypassedDeclaration) => true,
        _ => false,
    }
}
