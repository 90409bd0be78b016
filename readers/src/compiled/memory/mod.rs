//! The pass from memory to variables. After it a program has no loads, no stores and no addresses.
//!
//! It assumes that no access lies outside its object, or outside the array that it indexes.
//!
//! | Module | Job |
//! |---|---|
//! | `layout` | Which objects exist only once, and where they lie |
//! | `targets`, `footprint`, `contents`, `points_to`, `flow` | What each value may point to |
//! | `cells` | A variable for each scalar at a known place, such as `job.todo` |
//! | `terms`, `keys`, `shadows` | A variable for what an expression such as `p->next` denotes |
//! | `rewriter`, `accesses`, `values`, `comparisons`, `first_values` | Each statement anew, over those variables |
//! | `spoiling`, `forgetting` | What a write or a call may change |
//! | `validity`, `background` | What only a NO needs: that accesses are allowed, and what arrays hold |

mod accesses;
mod background;
pub mod cells;
mod comparisons;
mod contents;
mod first_values;
mod flow;
mod footprint;
mod forgetting;
mod keys;
mod layout;
mod points_to;
mod rewriter;
mod shadows;
mod spoiling;
mod targets;
mod terms;
mod validity;
mod values;

use crate::budget::Budget;
use crate::compiled::program::{Cycles, End, Operand, Program, Span, VarId, WithMemory, WithoutMemory};
use crate::shared::Read;
use cells::Cells;
use points_to::PointsTo;
use rewriter::Rewriter;
use shadows::Shadows;
use targets::{Spot, Targets};

/// Which variable stands for which memory.
pub struct Memory {
    pub cells: Cells,
    shadows: Shadows,
    /// For each variable.
    targets: Vec<Targets>,
    /// Whether a call through a pointer may leave the file.
    pub calls_unknown: bool,
}

/// A scalar that lies at a fixed distance from a pointer.
pub struct Pointee {
    pub offset: i64,
    pub size: i64,
    pub var: VarId,
}

pub fn remove_memory(program: WithMemory, budget: &Budget) -> Read<(WithoutMemory, Memory)> {
    let mut program = program.into_program();
    let is_on_cycle = Cycles::of(&program).is_on_cycle;
    layout::place_objects(&mut program, &is_on_cycle);
    layout::drop_unread_first_values(&mut program, budget)?;
    let mut points_to = PointsTo::new(&program, budget)?;
    let callbacks = connect_callbacks(&mut program, &points_to);
    let cells = Cells::new(&mut program, &mut points_to);
    let shadows = Shadows::new(&mut program, &mut points_to, &cells, &is_on_cycle);
    let mut rewriter = Rewriter::new(program, points_to, cells, shadows, is_on_cycle);
    rewriter.rewrite_all(budget, Rewriter::rewrite)?;
    rewriter.rewrite_switches();
    rewriter.add_first_values();
    rewriter.forget_at_calls(&callbacks, budget)?;
    rewriter.forget_moved_shadows(budget)?;
    let Rewriter { program, points_to, cells, shadows, calls_unknown, .. } = rewriter;
    Ok((WithoutMemory::new(program)?, Memory { cells, shadows, targets: points_to.variables, calls_unknown }))
}

/// Lets code outside call each procedure whose address has escaped, and gives those.
fn connect_callbacks(program: &mut Program, points_to: &PointsTo) -> Vec<usize> {
    let has_escaped =
        |&number: &usize| program.procedures[number].object.is_some_and(|object| points_to.escaped[object]);
    let callbacks: Vec<usize> = (0..program.procedures.len()).filter(has_escaped).collect();
    let entries = callbacks.iter().map(|&number| program.procedures[number].entry).collect();
    program.blocks[program.callback].end = End::Choice(entries);
    callbacks
}

impl Memory {
    pub fn cell_count(&self) -> usize {
        self.cells.variables.len()
    }

    pub fn shadow_count(&self) -> usize {
        self.shadows.list.len()
    }

    pub fn behind(&self, pointer: Operand) -> Vec<Pointee> {
        let place = match pointer {
            Operand::Address(object, offset) => Some(Spot { object, offset }),
            _ => pointer.variable().and_then(|var| self.targets[var].sole_spot()),
        };
        let mut pointees = Vec::new();
        if let Some(start) = place {
            for (cell, var) in self.cells.overlapping(start.object, Span::WHOLE) {
                pointees.push(Pointee { offset: cell.offset - start.offset, size: cell.size, var });
            }
        }
        for shadow in &self.shadows.list {
            if shadow.pointer.is_some() && shadow.pointer == pointer.variable() {
                pointees.push(Pointee { offset: shadow.key.offset, size: shadow.key.size, var: shadow.value });
            }
        }
        pointees.retain(|pointee| pointee.offset >= 0);
        pointees
    }
}
