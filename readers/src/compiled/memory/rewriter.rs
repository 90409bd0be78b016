//! Writes each statement anew, over the variables that stand for memory.

use super::background::Background;
use super::cells::Cells;
use super::footprint::Footprint;
use super::forgetting::Forgotten;
use super::keys::Keys;
use super::points_to::PointsTo;
use super::shadows::Shadows;
use super::values::make_wide;
use crate::budget::Budget;
use crate::compiled::program::{
    Action, BlockId, Effect, End, Expression, Fresh, ObjectId, Operand, Program, Statement, VarId,
};
use crate::shared::Read;
use crate::shared::line::Line;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The work of rewriting one statement, in the units of a budget.
const WORK_PER_STATEMENT: usize = 16;

pub struct Rewriter {
    pub program: Program,
    pub points_to: PointsTo,
    pub cells: Cells,
    pub shadows: Shadows,
    pub backgrounds: BTreeMap<ObjectId, Background>,
    /// Where an object ends whose size is not constant or that may be freed; zero once it is.
    pub ends: BTreeMap<ObjectId, VarId>,
    /// For the objects whose address is used as a number.
    pub machine_addresses: BTreeMap<ObjectId, VarId>,
    /// For the variables that do not become unknown when they are forgotten.
    pub forgotten_as: FxHashMap<VarId, Fresh>,
    /// The cells and backgrounds that code outside can reach.
    pub escaped: Forgotten,
    /// By block.
    pub is_on_cycle: Vec<bool>,
    /// Of the variables, before those for made-up addresses became wide.
    widths: Vec<u32>,
    /// Where new statements go, and the line that they get.
    pub block: BlockId,
    pub line: Line,
    pub calls_unknown: bool,
}

impl Rewriter {
    pub fn new(
        mut program: Program,
        points_to: PointsTo,
        cells: Cells,
        shadows: Shadows,
        is_on_cycle: Vec<bool>,
    ) -> Self {
        let widths = program.variables.iter().map(|variable| variable.bits).collect();
        for (variable, targets) in program.variables.iter_mut().zip(&points_to.variables) {
            if targets.is_made_up() {
                make_wide(variable);
            }
        }
        let mut rewriter = Self {
            program,
            points_to,
            cells,
            shadows,
            backgrounds: BTreeMap::new(),
            ends: BTreeMap::new(),
            machine_addresses: BTreeMap::new(),
            forgotten_as: FxHashMap::default(),
            escaped: Forgotten::default(),
            is_on_cycle,
            widths,
            block: 0,
            line: Line::default(),
            calls_unknown: false,
        };
        rewriter.add_ends();
        rewriter.add_backgrounds();
        for shadow in &rewriter.shadows.list {
            rewriter.forgotten_as.insert(shadow.value, Fresh::Guess);
            rewriter.forgotten_as.insert(shadow.is_known, Fresh::Zero);
        }
        rewriter.escaped = rewriter.sorted_out(rewriter.escaped_where(|_| true));
        rewriter
    }

    pub fn push(&mut self, action: Action) {
        self.program.blocks[self.block].statements.push(Statement { action, line: self.line });
    }

    /// Further statements go to the end of this block.
    pub fn move_to(&mut self, block: BlockId) {
        self.block = block;
        self.line = self.program.blocks[block].line;
    }

    pub fn bits_of(&self, var: VarId) -> u32 {
        self.program.variables[var].bits
    }

    pub fn is_made_up(&self, var: VarId) -> bool {
        self.program.variables[var].is_made_up()
    }

    /// `rewrite` gets each action with its position in its block, and pushes what takes its place.
    pub fn rewrite_all(&mut self, budget: &Budget, mut rewrite: impl FnMut(&mut Self, usize, Action)) -> Read<()> {
        for block in 0..self.program.blocks.len() {
            self.block = block;
            let statements = std::mem::take(&mut self.program.blocks[block].statements);
            for (position, Statement { action, line }) in statements.into_iter().enumerate() {
                self.line = line;
                rewrite(self, position, action);
                budget.spend(WORK_PER_STATEMENT)?;
            }
        }
        Ok(())
    }

    /// The effects that depend on what whole procedures write are left to `forget_at_calls`.
    pub fn rewrite(&mut self, position: usize, action: Action) {
        let keys = self.shadows.keys.get(&(self.block, position)).copied().unwrap_or_default();
        match action {
            Action::Assign(var, Expression::Load { address, size, shared, .. }) => {
                self.check_access(address, size);
                match self.widths[var] {
                    0 => {}
                    bits if shared => self.load_shared(var, address, size, bits),
                    bits => self.load(var, address, size, bits, keys.own),
                }
            }
            Action::Assign(var, expression) => self.assign(var, expression),
            Action::Call { procedure, arguments, written } => {
                let arguments = arguments.into_iter().map(|(var, value)| (var, self.fitted(value, var))).collect();
                self.push(Action::Call { procedure, arguments, written });
            }
            Action::Memory(effect) => self.rewrite_effect(effect, keys),
            other => self.push(other),
        }
    }

    fn rewrite_effect(&mut self, effect: Effect, keys: Keys) {
        match effect {
            Effect::Store(store) => {
                self.check_access(store.address, store.size);
                self.store(store, keys);
            }
            Effect::MayWrite { pointer, span, kind, doubt } => {
                let footprint = Footprint::around(&self.points_to.of_address(pointer), span);
                self.overwrite_as(kind, &footprint, &self.shadows_beside(keys.own), &doubt);
            }
            Effect::Elsewhere(writes, doubt) => self.overwrite_elsewhere(&writes, &doubt),
            Effect::Copy { to, from, length } => self.copy(to, from, length),
            Effect::Fill { to, byte, length } => self.fill(to, byte, length),
            Effect::Overwrite(to, doubt) => {
                self.overwrite(&Footprint::of_bytes(&self.points_to.of_address(to), None), &[], &doubt);
            }
            Effect::Allocate { object, size, result } => {
                self.allocate(object, size, result);
                self.initialise(object);
            }
            Effect::Free(pointer) => self.free(pointer),
            Effect::Escape(_) | Effect::Leak(_) | Effect::Compares { .. } => {}
            Effect::Errno => self.overwrite_errno(),
            // No run gets here.
            Effect::Outside { through: Some(callee), .. } if self.points_to.is_among_tested(&callee) => {
                self.push(Action::assume(Operand::ZERO));
            }
            Effect::Outside { ref doubt, ref through, .. } => {
                self.calls_unknown |= through.is_some();
                self.overwrite(&Footprint::OUTSIDE, &[], doubt);
                // It may call back a function that names one.
                self.overwrite_globals(|global| global.is_private, doubt);
                self.push(Action::Memory(effect));
            }
            Effect::Interrupted(_) | Effect::Anything => self.push(Action::Memory(effect)),
        }
    }

    /// A `switch` needs a number, and not a made-up address.
    pub fn rewrite_switches(&mut self) {
        for block in 0..self.program.blocks.len() {
            let End::Switch { value: tested, .. } = self.program.blocks[block].end else { continue };
            self.move_to(block);
            let number = self.number(tested);
            if let End::Switch { value, .. } = &mut self.program.blocks[block].end {
                *value = number;
            }
        }
    }
}
