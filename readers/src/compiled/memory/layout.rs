//! Which objects exist only once, and where the problem puts them.

use crate::budget::Budget;
use crate::compiled::program::{Action, Effect, Expression, Program, Storage};
use crate::compiled::text::types::MAX_SIZE;
use crate::graph::components;
use crate::shared::Read;
use rustc_hash::FxHashSet;

/// The room before each object, so that a pointer just outside it is neither null nor in another.
const GAP: i128 = 1_000;

/// A variable that is not set within this many blocks keeps its first value, which only costs precision.
const MAX_SEARCHED: usize = 300;

/// For each procedure, those that it calls.
pub fn call_graph(program: &Program) -> Vec<Vec<usize>> {
    let mut callees = vec![Vec::new(); program.procedures.len()];
    for (id, block) in program.blocks.iter().enumerate() {
        let called = block.statements.iter().filter_map(|it| it.action.callee());
        callees[program.procedure_of(id)].extend(called);
    }
    callees
}

/// The most bytes that an object can have.
pub fn room(program: &Program, object: usize) -> i64 {
    program.objects[object].exact_size().unwrap_or(MAX_SIZE.min(1 << program.pointer_bits.min(62)))
}

pub fn place_objects(program: &mut Program, on_cycle: &[bool]) {
    let callees = call_graph(program);
    let everything = Vec::from_iter(0..callees.len());
    let mut reentered: Vec<usize> =
        components(&everything, |it| callees[it].clone()).into_iter().filter(|it| it.len() > 1).flatten().collect();
    reentered
        .extend(everything.iter().filter(|&&it| callees[it].contains(&it) || program.procedures[it].object.is_some()));
    let reentered: FxHashSet<usize> = components(&reentered, |it| callees[it].clone()).into_iter().flatten().collect();
    for (id, block) in program.blocks.iter().enumerate() {
        let procedure = program.instances[block.instance].procedure;
        for statement in &block.statements {
            if let Action::Memory(Effect::Allocate { object, .. }) = statement.action {
                let object = &mut program.objects[object];
                object.is_many = if object.storage == Storage::Frame {
                    reentered.contains(&procedure)
                } else {
                    procedure != 0 || on_cycle[id]
                };
            }
        }
    }
    // Those of a known size come first, so that their addresses are small numbers.
    let mut order = Vec::from_iter(0..program.objects.len());
    order.sort_by_key(|&object| program.objects[object].exact_size().is_none());
    let mut next = GAP;
    for object in order {
        program.objects[object].base = next;
        next += (i128::from(room(program, object)) / GAP + 2) * GAP;
    }
}

/// Removes the first value of each local variable that is certain to be set before it is read.
pub fn drop_unread_first_values(program: &mut Program, budget: &Budget) -> Read<()> {
    for id in 0..program.blocks.len() {
        for position in (0..program.blocks[id].statements.len()).rev() {
            let Action::Assign(var, Expression::Uninitialised) = program.blocks[id].statements[position].action else {
                continue;
            };
            if program.variables[var].is_pointer && !is_read(program, var, (id, position + 1), budget)? {
                program.blocks[id].statements.remove(position);
            }
        }
    }
    Ok(())
}

fn is_read(program: &Program, var: usize, from: (usize, usize), budget: &Budget) -> Read<bool> {
    let (mut waiting, mut seen) = (vec![from], FxHashSet::default());
    while let Some((id, position)) = waiting.pop() {
        let (block, procedure) = (&program.blocks[id], program.procedure_of(id));
        budget.spend(4 + block.statements.len())?;
        if seen.len() > MAX_SEARCHED {
            return Ok(true);
        }
        let mut actions = block.statements[position..].iter().map(|it| &it.action);
        match actions.find(|action| action.reads().contains(&var) || action.writes().contains(&var)) {
            Some(action) if action.reads().contains(&var) => return Ok(true),
            Some(_) => {}
            None if block.end.reads() == Some(var) => return Ok(true),
            None => {
                let onward = block
                    .end
                    .targets()
                    .iter()
                    .filter(|&&next| program.procedure_of(next) == procedure && seen.insert(next));
                waiting.extend(onward.map(|&next| (next, 0)));
            }
        }
    }
    Ok(false)
}
