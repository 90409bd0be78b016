//! Which objects exist only once, and where the problem puts them.

use crate::budget::Budget;
use crate::compiled::program::{Action, BlockId, Effect, Expression, ObjectId, Program, Storage, VarId};
use crate::compiled::text::types::MAX_SIZE;
use crate::graph::{components, is_cycle};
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
        callees[program.procedure_of(id)].extend(block.actions().filter_map(Action::callee));
    }
    callees
}

/// The most bytes that an object can have.
pub fn room(program: &Program, object: ObjectId) -> i64 {
    let memory_size = 1 << program.pointer_bits.min(62);
    program.objects[object].exact_size().unwrap_or(MAX_SIZE.min(memory_size))
}

pub fn place_objects(program: &mut Program, is_on_cycle: &[bool]) {
    mark_many(program, is_on_cycle);
    // Those of a known size come first, so that their addresses are small numbers.
    let mut order: Vec<ObjectId> = (0..program.objects.len()).collect();
    order.sort_by_key(|&object| program.objects[object].exact_size().is_none());
    let mut next = GAP;
    for object in order {
        program.objects[object].base = next;
        next += (i128::from(room(program, object)) / GAP + 2) * GAP;
    }
}

/// Finds the objects of which several may exist at one time.
fn mark_many(program: &mut Program, is_on_cycle: &[bool]) {
    let reentered = reentered_procedures(program);
    for (id, block) in program.blocks.iter().enumerate() {
        let procedure = program.instances[block.instance].procedure;
        for action in block.actions() {
            let Action::Memory(Effect::Allocate { object, .. }) = *action else { continue };
            let object = &mut program.objects[object];
            object.is_many = match object.storage {
                Storage::Frame => reentered.contains(&procedure),
                _ => procedure != 0 || is_on_cycle[id],
            };
        }
    }
}

/// Those that a recursion or a call through a pointer can get to.
fn reentered_procedures(program: &Program) -> FxHashSet<usize> {
    let callees = call_graph(program);
    let all: Vec<usize> = (0..callees.len()).collect();
    let groups = components(&all, |procedure| callees[procedure].clone());
    let mut roots: Vec<usize> =
        groups.into_iter().filter(|group| is_cycle(group, &callees[group[0]])).flatten().collect();
    roots.extend(all.into_iter().filter(|&procedure| program.procedures[procedure].object.is_some()));
    components(&roots, |procedure| callees[procedure].clone()).into_iter().flatten().collect()
}

/// Removes the first value of each local pointer that is certain to be set before it is read.
pub fn drop_unread_first_values(program: &mut Program, budget: &Budget) -> Read<()> {
    for id in 0..program.blocks.len() {
        for position in (0..program.blocks[id].statements.len()).rev() {
            if let Action::Assign(var, Expression::Uninitialised) = program.blocks[id].statements[position].action
                && program.variables[var].is_pointer
                && !may_be_read(program, var, id, position + 1, budget)?
            {
                program.blocks[id].statements.remove(position);
            }
        }
    }
    Ok(())
}

/// Whether the value that a variable has at a position of a block may be read.
fn may_be_read(program: &Program, var: VarId, start: BlockId, position: usize, budget: &Budget) -> Read<bool> {
    let procedure = program.procedure_of(start);
    let mut waiting = vec![(start, position)];
    let mut seen = FxHashSet::default();
    while let Some((id, position)) = waiting.pop() {
        let block = &program.blocks[id];
        budget.spend(4 + block.statements.len())?;
        if seen.len() > MAX_SEARCHED {
            return Ok(true);
        }
        let mentions = |action: &&Action| action.writes().contains(&var) || action.does_read(var);
        match block.actions().skip(position).find(mentions) {
            Some(action) if action.does_read(var) => return Ok(true),
            Some(_) => continue,
            None if block.end.reads() == Some(var) => return Ok(true),
            None => {}
        }
        for &next in block.end.targets() {
            if program.procedure_of(next) == procedure && seen.insert(next) {
                waiting.push((next, 0));
            }
        }
    }
    Ok(false)
}
