//! For a scan: the program of a few functions, in which each other call returns and has only the effects that the code
//! base shows it to have.

use super::Expanded;
use super::calls::Site;
use super::expander::{Expander, Mode};
use super::function_copy::{FunctionCopy, Request};
use crate::budget::Budget;
use crate::compiled::code_base::surroundings::{Effects, Surroundings};
use crate::compiled::program::aliasing::Writes;
use crate::compiled::program::{BlockId, Effect, End, Operand};
use crate::compiled::reach::Body;
use crate::compiled::reach::Reachable;
use crate::compiled::text::Module;
use crate::shared::Read;
use crate::shared::doubt::Doubt;
use rustc_hash::FxHashSet;

/// Once this many instructions have been copied, even small functions are not inlined.
const MAX_INSTRUCTIONS: usize = 20_000;

/// Functions are known by the numbers of their symbols.
pub struct Focus<'s> {
    pub surroundings: &'s Surroundings,
    /// A run starts in one of these, with any arguments. There is at least one.
    pub roots: &'s [usize],
    /// These are inlined wherever they are called. They do not call each other in a circle.
    pub followed: &'s [usize],
    /// These are inlined while there is room, if the code base allows it.
    pub small: &'s FxHashSet<usize>,
    pub procedures: &'s [usize],
    /// The function whose blocks get a [`source`](crate::compiled::program::Block::source).
    pub scanned: Option<usize>,
}

impl Focus<'_> {
    fn is_small(&self, symbol: usize) -> bool {
        self.small.contains(&symbol) && self.surroundings.inlinable.contains(&symbol)
    }
}

pub fn expand(module: &Module, focus: &Focus, budget: &Budget) -> Read<Expanded> {
    let mut reach = Reachable::default();
    let mut inlined: FxHashSet<usize> = focus.followed.iter().copied().collect();
    let mut waiting = [focus.roots, focus.followed, focus.procedures].concat();
    while let Some(symbol) = waiting.pop() {
        let Some(function) = module.body(symbol, budget)? else { continue };
        for callee in module.callees(&function) {
            if focus.is_small(callee) && inlined.insert(callee) {
                waiting.push(callee);
            }
        }
        reach.bodies.insert(symbol, Body::of(function, &module.debug));
    }
    let mut expander = Expander::new(module, &reach, Mode::Scan(focus), inlined, budget);
    expander.assumed.premises.join(&focus.surroundings.premises);
    expander.start(focus.roots[0]);
    let mut entries = vec![expander.program.procedures[0].entry];
    for &root in &focus.roots[1..] {
        entries.push(expander.add_root(root));
    }
    // No code outside calls back, as each function is judged by itself.
    expander.program.blocks[0].end = End::Goto(expander.prelude);
    expander.program.blocks[expander.prelude].end = End::Choice(entries);
    expander.finish()
}

impl Expander<'_, '_> {
    /// A further function that runs may start in. Gives its entry.
    fn add_root(&mut self, symbol: usize) -> BlockId {
        let instance = self.add_instance(symbol, 0);
        let arguments = self.add_parameters(symbol).into_iter().map(Operand::or_unknown).collect();
        let entry = self.add_block(instance, None);
        let onward = self.program.procedures[0].exit;
        self.waiting.push_back(Request {
            symbol,
            entry,
            arguments,
            result: None,
            onward,
            unwind: None,
            is_first: true,
        });
        entry
    }
}

impl<'m> Expander<'m, '_> {
    /// The effects that a call of a function gets in place of its body, if it does.
    pub(super) fn summary_of(&self, symbol: usize) -> Option<&'m Effects> {
        let focus = self.focus()?;
        let is_small = focus.is_small(symbol) && self.instructions < MAX_INSTRUCTIONS;
        if is_small || focus.followed.contains(&symbol) || focus.procedures.contains(&symbol) {
            return None;
        }
        focus.surroundings.effects.get(&symbol).map(|effects| &**effects)
    }
}

impl FunctionCopy<'_, '_, '_> {
    pub(super) fn call_summarised(&mut self, symbol: usize, effects: &Effects, site: &Site) {
        let doubt = Doubt::Call(self.expander.module.source_name(symbol).into());
        // It may not return, so no NO can pass it.
        self.doubt(&doubt);
        if effects.anything {
            return self.leave_file(site, None, &doubt);
        }
        self.expander.assumed.premises.join(&effects.premises);
        for value in site.values() {
            self.effect(Effect::Escape(value));
        }
        for &(position, span, kind) in &effects.through {
            let pointer = site.argument(position);
            if pointer != Operand::ZERO {
                self.effect(Effect::MayWrite { pointer, span, kind, doubt: doubt.clone() });
            }
        }
        if *effects.writes != Writes::default() {
            self.effect(Effect::Elsewhere(effects.writes.clone(), doubt.clone()));
        }
        self.may_throw(site, None);
        self.unknown_result(site, &doubt);
    }
}
