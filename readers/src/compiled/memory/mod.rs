//! From memory to variables. After this pass a program has no loads, no stores and no addresses.
//!
//! It assumes that no access lies outside its object, or outside the array that it indexes.

mod accesses;
mod background;
pub mod cells;
mod forgetting;
mod layout;
mod points_to;
pub mod shadows;
mod spoiling;
pub mod targets;
mod validity;
pub mod values;

use crate::budget::Budget;
use crate::compiled::program::{
    Action, BlockId, Effect, End, Expression, Fresh, ObjectId, Operand, Program, Statement, Storage, VarId,
};
use crate::shared::Read;
use background::Background;
use cells::Cells;
use forgetting::Forgotten;
use points_to::PointsTo;
use rustc_hash::FxHashMap;
use shadows::Shadows;
use std::collections::BTreeMap;
use targets::{Footprint, Span, Targets};

/// Which variable stands for which memory.
pub struct Memory {
    pub cells: Cells,
    pub shadows: Shadows,
    /// For each variable.
    targets: Vec<Targets>,
    /// Whether a call through a pointer may leave the file.
    pub calls_unknown: bool,
}

impl Memory {
    /// The offset, the size and the variable of each scalar that lies at a fixed distance from a pointer.
    pub fn behind(&self, pointer: Operand) -> Vec<(i64, i64, VarId)> {
        let place = match pointer {
            Operand::Address(object, offset) => Some((object, offset)),
            _ => pointer.variable().and_then(|var| self.targets[var].sole_place()),
        };
        let cells = place.into_iter().flat_map(|(object, start)| {
            self.cells
                .overlapping(object, Span::WHOLE)
                .into_iter()
                .map(move |(cell, var)| (cell.offset - start, cell.size, var))
        });
        let shadows = self.shadows.list.iter().filter(|it| it.pointer.is_some() && it.pointer == pointer.variable());
        cells.chain(shadows.map(|it| (it.key.offset, it.key.size, it.value))).filter(|entry| entry.0 >= 0).collect()
    }
}

struct Rewriter<'p> {
    program: &'p mut Program,
    points_to: PointsTo,
    cells: Cells,
    shadows: Shadows,
    backgrounds: BTreeMap<ObjectId, Background>,
    /// Where an object ends whose size is not constant or that may be freed; zero once it is.
    ends: BTreeMap<ObjectId, VarId>,
    machine_addresses: BTreeMap<ObjectId, VarId>,
    /// For the variables that do not become unknown when they are forgotten.
    forgotten_as: FxHashMap<VarId, Fresh>,
    /// The cells and backgrounds that code outside can reach.
    escaped: Forgotten,
    on_cycle: Vec<bool>,
    /// Where new statements go.
    block: BlockId,
    line: u32,
    calls_unknown: bool,
}

pub fn remove_memory(program: &mut Program, budget: &Budget) -> Read<Memory> {
    let (on_cycle, _) = program.cycles();
    layout::place_objects(program, &on_cycle);
    layout::drop_unread_first_values(program, budget)?;
    let mut points_to = PointsTo::new(program, budget)?;
    let is_callback = |it: &usize| program.procedures[*it].object.is_some_and(|object| points_to.escaped[object]);
    let callbacks: Vec<usize> = (0..program.procedures.len()).filter(is_callback).collect();
    program.blocks[program.callback].end =
        End::Choice(callbacks.iter().map(|&it| program.procedures[it].entry).collect());
    let cells = Cells::new(program, &mut points_to);
    let shadows = Shadows::new(program, &mut points_to, &cells, &on_cycle);
    let widths: Vec<u32> = program.variables.iter().map(|variable| variable.bits).collect();
    program
        .variables
        .iter_mut()
        .zip(&points_to.variables)
        .filter(|it| it.1.is_made_up())
        .for_each(|it| values::make_wide(it.0));
    let (backgrounds, ends, machine_addresses, forgotten_as, escaped, block, line, calls_unknown) = Default::default();
    let mut rewriter = Rewriter {
        program,
        points_to,
        cells,
        shadows,
        backgrounds,
        ends,
        machine_addresses,
        forgotten_as,
        escaped,
        on_cycle,
        block,
        line,
        calls_unknown,
    };
    rewriter.add_variables();
    rewriter.rewrite_all(budget, |this, position, action| this.rewrite(position, action, &widths))?;
    rewriter.add_first_values();
    rewriter.finish_forgetting(callbacks, budget)?;
    let Rewriter { points_to, cells, shadows, calls_unknown, .. } = rewriter;
    Ok(Memory { cells, shadows, targets: points_to.variables, calls_unknown })
}

impl Rewriter<'_> {
    fn push(&mut self, action: Action) {
        self.program.blocks[self.block].statements.push(Statement { action, line: self.line });
    }

    fn rewrite_all(&mut self, budget: &Budget, mut rewrite: impl FnMut(&mut Self, usize, Action)) -> Read<()> {
        for block in 0..self.program.blocks.len() {
            self.block = block;
            for (position, Statement { action, line }) in
                std::mem::take(&mut self.program.blocks[block].statements).into_iter().enumerate()
            {
                self.line = line;
                rewrite(self, position, action);
                budget.spend(16)?;
            }
        }
        Ok(())
    }

    fn add_variables(&mut self) {
        let (_, before_cycle) = self.program.cycles();
        let (mut bounded, mut arrays) = (Vec::new(), Vec::new());
        for (id, block) in self.program.blocks.iter().enumerate() {
            for statement in &block.statements {
                match statement.action {
                    Action::Memory(Effect::Allocate { object, .. }) if self.program.objects[object].size.is_none() => {
                        bounded.push(object)
                    }
                    Action::Memory(Effect::Free(pointer)) if before_cycle[id] => {
                        bounded.extend(self.points_to.of(pointer).objects.iter().map(|entry| entry.0));
                    }
                    Action::Assign(var, Expression::Load { address, size, .. })
                        if !self.program.variables[var].is_made_up() =>
                    {
                        arrays.extend(Some((address, size, self.program.variables[var].bits)).filter(|it| it.2 > 0));
                    }
                    _ => {}
                }
            }
        }
        for object in bounded {
            if !self.ends.contains_key(&object) {
                let end = self.add_variable(super::program::UNBOUNDED);
                (self.program.variables[end].is_memory, self.program.variables[end].purpose) =
                    (true, Some("object.end"));
                self.forgotten_as.insert(end, Fresh::Zero);
                self.ends.insert(object, end);
            }
        }
        arrays.into_iter().for_each(|(address, size, bits)| self.add_background(address, size, bits));
        self.forgotten_as
            .extend(self.shadows.list.iter().flat_map(|it| [(it.value, Fresh::Guess), (it.is_known, Fresh::Zero)]));
        self.escaped = self.sorted_out(self.escaped_where(|_| true));
    }

    fn rewrite(&mut self, position: usize, action: Action, widths: &[u32]) {
        let key = self.shadows.keys.get(&(self.block, position)).copied();
        match action {
            Action::Assign(var, Expression::Load { address, size, shared, .. }) => {
                self.check_access(address, size);
                match widths[var] {
                    0 => {}
                    bits if shared => self.load_shared(var, address, size, bits),
                    bits => self.load(var, address, size, bits, key),
                }
            }
            Action::Assign(var, expression) => self.assign(var, expression),
            Action::Call { procedure, arguments, written } => {
                let arguments = arguments.into_iter().map(|(var, value)| (var, self.fitted(value, var))).collect();
                self.push(Action::Call { procedure, arguments, written });
            }
            Action::Memory(Effect::Store { address, value, size, bits, kind }) => {
                self.check_access(address, size);
                self.store(
                    address,
                    value,
                    size,
                    bits,
                    [key, self.shadows.arrays.get(&(self.block, position)).copied()],
                    kind,
                );
            }
            Action::Memory(Effect::MayWrite { pointer, span, kind, doubt }) => {
                let footprint = Footprint::around(&self.points_to.of_address(pointer), span);
                self.overwrite_as(kind, &footprint, &self.shadows_beside(key), &doubt);
            }
            Action::Memory(Effect::Elsewhere(writes, doubt)) => self.overwrite_elsewhere(&writes, &doubt),
            Action::Memory(Effect::Copy { to, from, length }) => self.copy(to, from, length),
            Action::Memory(Effect::Fill { to, byte, length }) => self.fill(to, byte, length),
            Action::Memory(Effect::Overwrite(to, doubt)) => {
                self.overwrite(&Footprint::of_bytes(&self.points_to.of_address(to), None), &[], &doubt)
            }
            Action::Memory(Effect::Allocate { object, size, result }) => {
                self.allocate(object, size, result);
                self.initialise(object);
            }
            Action::Memory(Effect::Free(pointer)) => self.free(pointer),
            Action::Memory(Effect::Escape(_) | Effect::Leak(_)) => {}
            Action::Memory(Effect::Errno) => self.overwrite_errno(),
            Action::Memory(Effect::Outside { through: Some(through), .. }) if self.points_to.is_among(&through) => {
                self.push(Action::assume(Operand::Constant(0)));
            }
            Action::Memory(Effect::Outside { ref doubt, ref through, .. }) => {
                self.calls_unknown |= through.is_some();
                self.overwrite(&Footprint { spans: Vec::new(), outside: true }, &[], doubt);
                // It may call back a function that names one.
                self.overwrite_globals(|_, is_private| is_private, doubt);
                self.push(action);
            }
            other => self.push(other),
        }
    }

    /// Puts the first values of the globals before all else, and gives each `switch` a number.
    fn add_first_values(&mut self) {
        for block in 0..self.program.blocks.len() {
            if let End::Switch { value, .. } = self.program.blocks[block].end {
                (self.block, self.line) = (block, self.program.blocks[block].line);
                let number = self.number(value);
                if let End::Switch { value, .. } = &mut self.program.blocks[block].end {
                    *value = number;
                }
            }
        }
        (self.block, self.line) = (0, self.program.blocks[0].line);
        for object in 0..self.program.objects.len() {
            if matches!(self.program.objects[object].storage, Storage::Global | Storage::External) {
                self.initialise(object);
            }
        }
        let values = std::mem::take(&mut self.program.blocks[0].statements);
        self.push(Action::Reset(
            std::collections::BTreeSet::from_iter(self.machine_addresses.values().copied()).into_iter().collect(),
            Fresh::Guess,
        ));
        self.forget(self.forgotten_as.keys().copied().collect(), "the start");
        self.program.blocks[0].statements.extend(values);
    }
}
