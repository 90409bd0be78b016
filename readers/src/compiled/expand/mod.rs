//! From functions to one flat program. Calls are inlined, or else made to procedures; local variables whose address is
//! not taken become variables; the functions that the file does not define get their models.

pub mod addresses;
mod argument_order;
mod calls;
pub mod focus;
mod function_copy;
pub mod globals;
mod instructions;
mod lifetimes;
mod models;
pub mod reach;

use crate::budget::Budget;
use crate::compiled::Settings;
use crate::compiled::assumptions::Assumed;
use crate::compiled::expand::models::StreamState;
use crate::compiled::expand::reach::Plan;
use crate::compiled::library::Library;
use crate::compiled::program::{
    Action, Block, BlockId, Effect, End, Expression, Instance, Object, ObjectId, Operand, Procedure, Program,
    Statement, Storage, VarId, Variable,
};
use crate::compiled::text::types::Type;
use crate::compiled::text::{Definition, Module, Section};
use crate::shared::{Lines, Read};
use focus::Focus;
use function_copy::{FunctionCopy, Request};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Once this many instructions have been copied, only small functions are inlined. That bounds the memory.
const MAX_INSTRUCTIONS: usize = 400_000;

struct Expander<'m, 'a> {
    module: &'m Module<'a>,
    plan: Plan<'a>,
    library: Library,
    settings: &'m Settings,
    focus: Option<&'m Focus<'m>>,
    budget: &'m Budget,
    program: Program,
    assumed: Assumed,
    /// By the number of the symbol.
    objects: FxHashMap<usize, ObjectId>,
    procedures: FxHashMap<usize, usize>,
    /// The globals whose initial values are still to be read.
    uninitialised: Vec<usize>,
    waiting: VecDeque<Request>,
    instructions: usize,
    /// The block before the function that runs start in.
    prelude: BlockId,
    stream_state: Option<StreamState>,
    /// For a file without debug information, whose own lines are used.
    lines: Option<Lines>,
}

pub fn expand(module: &Module, entry: usize, settings: &Settings, budget: &Budget) -> Read<(Program, Assumed)> {
    let is_whole = settings.function.is_none() && module.symbols[entry].name == "main";
    let (plan, library) = (Plan::new(module, entry, budget)?, Library::for_program(module, is_whole));
    let mut expander = Expander::new(module, plan, library, settings, budget);
    expander.program.is_whole = is_whole;
    expander.assumed.missing = models::missing(module, &expander.plan);
    expander.start(entry);
    for symbol in expander.plan.pointed_to.clone() {
        let (procedure, object) = (expander.procedure(symbol), expander.global(symbol));
        expander.program.procedures[procedure].object = Some(object);
    }
    expander.finish()
}

impl<'m, 'a> Expander<'m, 'a> {
    fn new(
        module: &'m Module<'a>,
        plan: Plan<'a>,
        library: Library,
        settings: &'m Settings,
        budget: &'m Budget,
    ) -> Self {
        let (pointer_bits, big_endian) = (module.types.pointer_bits, module.types.big_endian);
        let (focus, assumed, objects, procedures, uninitialised, waiting, instructions) = Default::default();
        let program = Program { pointer_bits, big_endian, ..Program::default() };
        let lines = module.debug.0.is_empty().then(|| Lines::of(module.text));
        Self {
            module,
            plan,
            library,
            settings,
            focus,
            budget,
            program,
            assumed,
            objects,
            procedures,
            uninitialised,
            waiting,
            instructions,
            prelude: 0,
            stream_state: None,
            lines,
        }
    }

    fn finish(mut self) -> Read<(Program, Assumed)> {
        while let Some(request) = self.waiting.pop_front() {
            FunctionCopy::make(&mut self, request)?;
        }
        self.initialise_globals();
        Ok((self.program, self.assumed))
    }

    /// The first blocks: a choice between the entry function and a call from outside.
    fn start(&mut self, entry: usize) {
        let [start, callback, prelude] = [(); 3].map(|()| self.add_block(0, None));
        self.procedure(entry);
        // A call of the entry function gets a copy of its own, which takes no precondition.
        self.procedures.clear();
        let line = self.line_of(entry);
        (self.program.callback, self.prelude) = (callback, prelude);
        self.program.blocks[start].end = End::Choice(vec![prelude, callback]);
        self.program.blocks[prelude].end = End::Goto(self.program.procedures[0].entry);
        self.program.blocks.iter_mut().for_each(|block| block.line = line);
        self.push(callback, Action::doubt("a function that is called from outside the file"), line);
        self.push(callback, Action::Memory(Effect::Anything), line);
        // The objects that can be reached unseen exist even if no instruction names them. A scan needs only those that do.
        for (number, symbol) in self.module.symbols.iter().enumerate() {
            if !symbol.is_reached_unseen() || self.focus.is_some() {
                continue;
            }
            let arguments = vec![Operand::Address(self.global(number), 0)];
            if self.program.is_whole && symbol.section == Section::Run {
                let doubt = "code that runs before `main`".into();
                self.push(prelude, Action::Memory(Effect::Outside { arguments, through: None, doubt }), line);
            }
        }
    }

    fn line_of(&self, symbol: usize) -> u32 {
        let symbol = &self.module.symbols[symbol];
        let described = symbol.described.and_then(|node| self.module.debug.position(node)).map(|it| it.line);
        described.or_else(|| self.lines.as_ref().map(|lines| lines.at(symbol.offset))).unwrap_or(1)
    }

    /// It lies in the same loops as the block `beside`.
    fn add_block(&mut self, instance: usize, beside: Option<BlockId>) -> BlockId {
        let (in_loop, source) =
            beside.map(|it| (self.program.blocks[it].in_loop, self.program.blocks[it].source)).unwrap_or_default();
        self.program.blocks.push(Block { instance, in_loop, source, ..Block::default() });
        self.program.blocks.len() - 1
    }

    fn add_instance(&mut self, symbol: usize, procedure: usize) -> usize {
        self.program.instances.push(Instance { function: self.module.source_name(symbol).into(), procedure });
        self.program.instances.len() - 1
    }

    fn add_object(&mut self, storage: Storage, size: Option<i64>) -> ObjectId {
        self.program.objects.push(Object::new(storage, size));
        self.program.objects.len() - 1
    }

    /// A variable for a value of a type, if such values are followed.
    fn add_variable(&mut self, kind: &Type) -> Option<VarId> {
        let variable =
            Variable { bits: self.module.types.bits(kind), is_pointer: *kind == Type::Pointer, ..Variable::default() };
        (variable.bits > 0).then(|| self.program.add_variable(variable))
    }

    fn push(&mut self, block: BlockId, action: Action, line: u32) {
        self.program.blocks[block].statements.push(Statement { action, line });
    }

    /// The one copy of a function for the calls that are not inlined.
    fn procedure(&mut self, symbol: usize) -> usize {
        if let Some(&known) = self.procedures.get(&symbol) {
            return known;
        }
        let (procedure, body, module) = (self.program.procedures.len(), self.plan.bodies[&symbol].clone(), self.module);
        let instance = self.add_instance(symbol, procedure);
        let [entry, exit] = [(); 2].map(|()| self.add_block(instance, None));
        (self.program.blocks[exit].end, self.program.blocks[exit].line) = (End::Exit, self.line_of(symbol));
        let parameters: Vec<_> = body.function.parameters.iter().map(|it| self.add_variable(&it.kind)).collect();
        let result = match &module.symbols[symbol].definition {
            Definition::Function { result, .. } => self.add_variable(result),
            _ => None,
        };
        result.into_iter().for_each(|var| self.program.variables[var].purpose = Some("result"));
        let arguments = parameters.iter().map(|var| var.map_or(Operand::Unknown, Operand::Variable)).collect();
        self.waiting.push_back(Request {
            symbol,
            entry,
            arguments,
            result,
            onward: exit,
            unwind: None,
            is_first: procedure == 0,
        });
        self.program.procedures.push(Procedure {
            name: self.module.source_name(symbol).into(),
            entry,
            exit,
            parameters,
            result,
            object: None,
        });
        self.procedures.insert(symbol, procedure);
        procedure
    }

    fn inlines(&self, symbol: usize) -> bool {
        /// A function this small costs no more than the call of a procedure, as long as it makes no calls itself.
        const TINY: usize = 40;
        let function = &self.plan.bodies[&symbol].function;
        let is_tiny = || function.mentions.is_empty() && function.instructions().nth(TINY).is_none();
        self.plan.inlined.contains(&symbol)
            && (self.focus.is_some() || self.instructions < MAX_INSTRUCTIONS || is_tiny())
    }
}

fn unknown(doubt: impl AsRef<str>) -> Expression {
    Expression::Unknown(doubt.as_ref().into())
}
