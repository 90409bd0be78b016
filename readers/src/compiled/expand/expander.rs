//! The program as it grows, and the copies of functions that are still to be made.

use super::Expanded;
use super::focus::Chosen;
use super::function_copy::{FunctionCopy, Request};
use super::globals::GlobalName;
use super::models::StreamState;
use super::whole::Whole;
use crate::budget::Budget;
use crate::compiled::assumptions::Assumed;
use crate::compiled::code_base::linked::Linked;
use crate::compiled::library::Library;
use crate::compiled::program::SymbolId;
use crate::compiled::program::{
    Action, Block, BlockId, Effect, End, Instance, Object, ObjectId, Operand, Procedure, Program, Statement, VarId,
    Variable, WithMemory,
};
use crate::compiled::reach::Reachable;
use crate::compiled::text::types::Type;
use crate::compiled::text::{Definition, Linkage, Module, Section};
use crate::shared::doubt::Doubt;
use crate::shared::line::Line;
use crate::shared::{Lines, Read};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Once this many instructions have been copied, only tiny functions are inlined. That bounds the memory.
const MAX_INSTRUCTIONS: usize = 400_000;
/// A function this small costs no more than the call of a procedure, as long as it makes no calls itself.
const TINY: usize = 40;

#[derive(Clone, Copy)]
pub enum Mode<'m, 'a> {
    Whole(&'m Whole<'m>),
    Scan(&'m Chosen<'m, 'a>),
}

pub struct Expander<'m, 'a> {
    /// The file in hand, with its text and its bodies. Only a scan has several, and changes between them.
    pub file: usize,
    pub module: &'m Module<'a>,
    pub reach: &'m Reachable<'a>,
    pub mode: Mode<'m, 'a>,
    /// If the program is to have its [events](crate::compiled::program::Event).
    pub linked: Option<&'m Linked>,
    pub library: Library,
    pub budget: &'m Budget,
    /// For a file without debug information, whose own lines are used.
    lines: Option<Lines>,
    /// Of the source file with the function that is asked about, and of that of each scope so far.
    home_name: Option<&'a str>,
    file_names: FxHashMap<(usize, usize), Option<&'a str>>,
    pub program: Program,
    pub assumed: Assumed,
    pub objects: FxHashMap<GlobalName<'a>, ObjectId>,
    procedures: FxHashMap<SymbolId, usize>,
    /// The globals whose initial values are still to be read.
    pub uninitialised: Vec<(SymbolId, ObjectId)>,
    pub waiting: VecDeque<Request>,
    /// How many have been copied.
    pub instructions: usize,
    /// The block before the function that runs start in.
    pub prelude: BlockId,
    pub stream_state: Option<StreamState>,
}

impl<'m, 'a> Expander<'m, 'a> {
    pub fn new(module: &'m Module<'a>, reach: &'m Reachable<'a>, mode: Mode<'m, 'a>, budget: &'m Budget) -> Self {
        let (library, is_whole, file, linked) = match mode {
            Mode::Whole(whole) => (Library::for_program(module, whole.is_main), whole.is_main, 0, whole.linked),
            Mode::Scan(chosen) => (Library::for_scan(module), false, chosen.focus.home, Some(chosen.files.linked)),
        };
        let asked_about = match mode {
            Mode::Whole(whole) => Some(whole.entry),
            Mode::Scan(chosen) => chosen.focus.scanned.or(chosen.focus.procedures.first().copied()).map(|id| id.symbol),
        };
        let types = &module.types;
        Self {
            home_name: asked_about.and_then(|symbol| module.debug.file_name(module.symbols[symbol].described?)),
            file_names: FxHashMap::default(),
            file,
            module,
            reach,
            mode,
            linked,
            library,
            budget,
            lines: module.debug.nodes.is_empty().then(|| Lines::of(module.text)),
            program: Program {
                pointer_bits: types.pointer_bits,
                big_endian: types.big_endian,
                is_whole,
                ..Program::default()
            },
            assumed: Assumed::default(),
            objects: FxHashMap::default(),
            procedures: FxHashMap::default(),
            uninitialised: Vec::new(),
            waiting: VecDeque::new(),
            instructions: 0,
            prelude: 0,
            stream_state: None,
        }
    }

    pub fn whole(&self) -> Option<&'m Whole<'m>> {
        if let Mode::Whole(whole) = self.mode { Some(whole) } else { None }
    }

    pub fn chosen(&self) -> Option<&'m Chosen<'m, 'a>> {
        if let Mode::Scan(chosen) = self.mode { Some(chosen) } else { None }
    }

    pub fn is_scan(&self) -> bool {
        self.chosen().is_some()
    }

    /// Of a symbol of the file in hand.
    pub fn id(&self, symbol: usize) -> SymbolId {
        SymbolId { file: self.file, symbol }
    }

    /// Whether the file in hand is the one whose debug information gives the program its names and lines.
    pub fn is_at_home(&self) -> bool {
        self.chosen().is_none_or(|chosen| chosen.focus.home == self.file)
    }

    /// Does some work with another file in hand, which has been parsed.
    pub fn within<T>(&mut self, file: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = (self.file, self.module, self.reach, self.library);
        if let Some(chosen) = self.chosen().filter(|_| file != self.file)
            && let Ok(module) = chosen.files.module(file)
        {
            self.file = file;
            self.module = module;
            self.reach = chosen.bodies_of(file);
            self.library = Library::for_scan(module);
            self.assumed.premises.join(&chosen.files.linked.graph.files[file].premises);
        }
        let result = work(self);
        (self.file, self.module, self.reach, self.library) = before;
        result
    }

    /// The first blocks: a choice between the entry function and a call from outside.
    pub fn start(&mut self, entry: usize) {
        let start = self.add_block(0, None);
        let callback = self.add_block(0, None);
        self.prelude = self.add_block(0, None);
        self.program.callback = callback;
        self.procedure(entry);
        // A call of the entry function gets a copy of its own, which takes no precondition.
        self.procedures.clear();
        self.program.blocks[start].end = End::Choice(vec![self.prelude, callback]);
        self.program.blocks[self.prelude].end = End::Goto(self.program.procedures[0].entry);
        let line = self.line_of(entry);
        for block in &mut self.program.blocks {
            block.line = line;
        }
        self.push(callback, Action::doubt(Doubt::CallFromOutside), line);
        self.push(callback, Action::Memory(Effect::Anything), line);
        if !self.is_scan() {
            self.add_unseen_objects(line);
        }
    }

    /// The objects that can be reached unseen exist even if no instruction names them. A scan needs only those that do.
    fn add_unseen_objects(&mut self, line: Line) {
        for (number, symbol) in self.module.symbols.iter().enumerate() {
            if !symbol.is_reached_unseen() {
                continue;
            }
            let arguments = vec![Operand::Address(self.global(number), 0)];
            if self.program.is_whole && symbol.section == Section::Run {
                let effect = Effect::Outside { arguments, through: None, doubt: Doubt::CodeBeforeMain };
                self.push(self.prelude, Action::Memory(effect), line);
            }
        }
    }

    /// Makes the copies that are waiting, and those that they ask for.
    pub fn finish(mut self) -> Read<Expanded> {
        while let Some(request) = self.waiting.pop_front() {
            self.within(request.function.file, |expander| FunctionCopy::make(expander, request))?;
        }
        self.initialise_globals();
        self.assumed.note_memory(&self.program);
        Ok(Expanded { program: WithMemory::new(self.program)?, assumed: self.assumed })
    }

    /// The line of a node of debug information, or else of an offset in LLVM's text.
    pub fn line_at(&mut self, node: Option<usize>, offset: usize) -> Option<Line> {
        let debug = &self.module.debug;
        let Some((node, position)) = node.and_then(|node| Some((node, debug.position(node)?))) else {
            return self.lines.as_ref().map(|lines| Line::at_home(lines.at(offset)));
        };
        let scope = debug.link(node, "scope").filter(|_| debug.link(node, "file").is_none()).unwrap_or(node);
        let name = *self.file_names.entry((self.file, scope)).or_insert_with(|| debug.file_name(scope));
        Some(match name.filter(|&name| Some(name) != self.home_name) {
            Some(name) => self.program.files.line(name, position.line),
            None => Line::at_home(position.line),
        })
    }

    pub fn line_of(&mut self, symbol: usize) -> Line {
        let symbol = &self.module.symbols[symbol];
        self.line_at(symbol.described, symbol.offset).unwrap_or(Line::at_home(1))
    }

    /// It lies in the same loops as the block `beside`.
    pub fn add_block(&mut self, instance: usize, beside: Option<BlockId>) -> BlockId {
        let mut block = Block { instance, ..Block::default() };
        if let Some(beside) = beside {
            block.in_loop = self.program.blocks[beside].in_loop;
            block.source = self.program.blocks[beside].source;
        }
        self.program.blocks.push(block);
        self.program.blocks.len() - 1
    }

    pub fn add_instance(&mut self, symbol: usize, procedure: usize) -> usize {
        let is_scanned = self.chosen().is_some_and(|chosen| chosen.focus.scanned == Some(self.id(symbol)));
        self.program.instances.push(Instance {
            function: self.module.source_name(symbol).into(),
            procedure,
            is_scanned,
        });
        self.program.instances.len() - 1
    }

    pub fn add_object(&mut self, object: Object) -> ObjectId {
        self.program.objects.push(object);
        self.program.objects.len() - 1
    }

    /// A variable for a value of a type, if such values are followed.
    pub fn add_variable(&mut self, kind: &Type) -> Option<VarId> {
        let bits = self.module.types.bits(kind);
        let variable = Variable { is_pointer: *kind == Type::Pointer, ..Variable::of_width(bits) };
        (bits > 0).then(|| self.program.add_variable(variable))
    }

    pub fn add_parameters(&mut self, symbol: usize) -> Vec<Option<VarId>> {
        let parameters = &self.reach.bodies[&symbol].function.parameters;
        parameters.iter().map(|parameter| self.add_variable(&parameter.kind)).collect()
    }

    fn add_result(&mut self, symbol: usize) -> Option<VarId> {
        let Definition::Function { result, .. } = &self.module.symbols[symbol].definition else { return None };
        let var = self.add_variable(result)?;
        self.program.variables[var].purpose = Some("result");
        Some(var)
    }

    pub fn push(&mut self, block: BlockId, action: Action, line: Line) {
        self.program.blocks[block].statements.push(Statement { action, line });
    }

    /// The one copy of a function for the calls that are not inlined.
    pub fn procedure(&mut self, symbol: usize) -> usize {
        if let Some(&known) = self.procedures.get(&self.id(symbol)) {
            return known;
        }
        let number = self.program.procedures.len();
        let instance = self.add_instance(symbol, number);
        let entry = self.add_block(instance, None);
        let exit = self.add_block(instance, None);
        self.program.blocks[exit].end = End::Exit;
        self.program.blocks[exit].line = self.line_of(symbol);
        let parameters = self.add_parameters(symbol);
        // Those of the function that runs start in are read only once, and leave their names to its variables.
        for (var, parameter) in parameters.iter().zip(&self.reach.bodies[&symbol].function.parameters) {
            if let Some(var) = var.filter(|_| number > 0 && !parameter.name.starts_with(|c: char| c.is_ascii_digit())) {
                self.program.variables[var].parameter = Some((*parameter.name).into());
            }
        }
        let result = self.add_result(symbol);
        let arguments = parameters.iter().copied().map(Operand::or_unknown).collect();
        let is_first = number == 0;
        self.waiting.push_back(Request {
            function: self.id(symbol),
            entry,
            arguments,
            result,
            onward: exit,
            unwind: None,
            is_first,
            line: None,
        });
        let name = self.module.source_name(symbol).into();
        self.program.procedures.push(Procedure { name, entry, exit, parameters, result, object: None });
        self.procedures.insert(self.id(symbol), number);
        number
    }

    /// Notes what it takes for granted to use a body, and gives the widths of its parameters.
    pub fn admit_body(&mut self, symbol: usize) -> Vec<u32> {
        if self.module.symbols[symbol].linkage == Linkage::InlineCopy {
            self.assumed.premises.inline_copies.insert(self.module.source_name(symbol).into());
        }
        let parameters = &self.reach.bodies[&symbol].function.parameters;
        parameters.iter().map(|parameter| self.module.types.bits(&parameter.kind)).collect()
    }

    /// Of a function whose body the program has.
    pub fn inlines(&self, id: SymbolId) -> bool {
        match self.mode {
            Mode::Scan(chosen) => !chosen.focus.procedures.contains(&id),
            Mode::Whole(whole) => {
                let function = &self.reach.bodies[&id.symbol].function;
                let is_tiny = || function.mentions.is_empty() && function.instructions().nth(TINY).is_none();
                whole.inlined.contains(&id.symbol) && (self.instructions < MAX_INSTRUCTIONS || is_tiny())
            }
        }
    }
}
