//! For a scan: the program of a few functions, in which each other call returns and has only the effects that the code
//! base shows it to have.

use super::Expander;
use super::calls::Site;
use super::function_copy::{FunctionCopy, Request};
use super::reach::{Body, Plan, callee_of, calls};
use crate::budget::Budget;
use crate::compiled::Settings;
use crate::compiled::assumptions::{Assumed, Premises};
use crate::compiled::library::Library;
use crate::compiled::memory::targets::Span;
use crate::compiled::program::aliasing::{Kind, Writes};
use crate::compiled::program::{Action, Choice, Doubt, Effect, End, Operand, Program};
use crate::compiled::text::Module;
use crate::shared::Read;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Once this many instructions have been copied, even small functions are not inlined.
const MAX_INSTRUCTIONS: usize = 20_000;

/// What a call of a function may write.
#[derive(Clone, Default, PartialEq)]
pub struct Effects {
    /// As much as a function that is not known at all. The rest then says nothing.
    pub anything: bool,
    /// For each write through a parameter: its position, and the bytes from there on if they are known.
    pub through: BTreeSet<(usize, Option<Span>, Kind)>,
    pub writes: Arc<Writes>,
    pub premises: Premises,
}

#[derive(Clone, Copy)]
pub struct Global {
    pub identity: u64,
    /// It is static and its address is never taken.
    pub is_private: bool,
    pub is_only_read: bool,
    /// As for an [`Object`](crate::compiled::program::Object).
    pub may_overlap: bool,
    pub choice: Choice,
}

/// What the code base shows about the symbols of one file.
#[derive(Default)]
pub struct Surroundings {
    /// For the functions that some file defines.
    pub effects: FxHashMap<usize, Arc<Effects>>,
    /// The functions without a loop that are worth inlining.
    pub small: FxHashSet<usize>,
    pub globals: FxHashMap<usize, Global>,
    /// Those of its compile command.
    pub premises: Premises,
}

/// Functions are known by the numbers of their symbols.
pub struct Focus<'s> {
    pub surroundings: &'s Surroundings,
    /// A run starts in one of these, with any arguments. There is at least one.
    pub roots: Vec<usize>,
    /// These are inlined wherever they are called. They do not call each other in a circle.
    pub followed: Vec<usize>,
    pub procedures: Vec<usize>,
    /// The function whose blocks get a [`source`](crate::compiled::program::Block::source).
    pub scanned: Option<usize>,
}

pub fn expand(module: &Module, focus: &Focus, settings: &Settings, budget: &Budget) -> Read<(Program, Assumed)> {
    let mut plan = Plan::default();
    let mut waiting = [&focus.roots[..], &focus.followed, &focus.procedures].concat();
    plan.inlined.extend(&focus.followed);
    while let Some(symbol) = waiting.pop() {
        let Some(function) = module.body(symbol, budget)? else { continue };
        let small = calls(&function)
            .filter_map(|call| callee_of(module, call))
            .filter(|it| focus.surroundings.small.contains(it));
        waiting.extend(small.filter(|&callee| plan.inlined.insert(callee)));
        plan.bodies.insert(symbol, Body::of(function, &module.debug).into());
    }
    let mut expander =
        Expander { focus: Some(focus), ..Expander::new(module, plan, Library::for_scan(module), settings, budget) };
    expander.assumed.premises.join(&focus.surroundings.premises);
    expander.start(focus.roots[0]);
    let (prelude, first) = (expander.prelude, expander.program.procedures[0].clone());
    let mut entries = vec![first.entry];
    for &symbol in &focus.roots[1..] {
        let (instance, body) = (expander.add_instance(symbol, 0), expander.plan.bodies[&symbol].clone());
        let variables = body.function.parameters.iter().map(|it| expander.add_variable(&it.kind));
        let arguments = variables.map(|var| var.map_or(Operand::Unknown, Operand::Variable)).collect();
        let entry = expander.add_block(instance, None);
        expander.waiting.push_back(Request {
            symbol,
            entry,
            arguments,
            result: None,
            onward: first.exit,
            unwind: None,
            is_first: true,
        });
        entries.push(entry);
    }
    (expander.program.blocks[0].end, expander.program.blocks[prelude].end) = (End::Goto(prelude), End::Choice(entries));
    expander.finish()
}

impl Expander<'_, '_> {
    /// Whether a call of it gets its effects in place of its body.
    pub(super) fn summarises(&self, symbol: usize) -> bool {
        self.focus.is_some_and(|focus| {
            let is_small = focus.surroundings.small.contains(&symbol) && self.instructions < MAX_INSTRUCTIONS;
            let has_body = is_small || focus.followed.contains(&symbol) || focus.procedures.contains(&symbol);
            !has_body && focus.surroundings.effects.contains_key(&symbol)
        })
    }
}

impl FunctionCopy<'_, '_, '_> {
    pub(super) fn call_summarised(&mut self, symbol: usize, site: &Site) {
        let Some(effects) = self.expander.focus.map(|focus| &focus.surroundings.effects[&symbol]) else { return };
        let doubt: Doubt = format!("a call of `{}`", self.expander.module.source_name(symbol)).into();
        // It may not return, so no NO can pass it.
        self.push(Action::doubt(doubt.clone()));
        if effects.anything {
            return self.leave_file(site, None, &doubt);
        }
        self.expander.assumed.premises.join(&effects.premises);
        site.arguments.iter().for_each(|argument| self.effect(Effect::Escape(argument.0)));
        for &(position, span, kind) in &effects.through {
            if let Some(pointer) = Some(site.argument(position)).filter(|it| *it != Operand::Constant(0)) {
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
