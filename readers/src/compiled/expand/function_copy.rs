//! One copy of a function: its blocks, and the means to add statements to it.

use super::expander::Expander;
use super::floats::Floats;
use crate::compiled::loops::Mark;
use crate::compiled::pointers::Point;
use crate::compiled::program::SymbolId;
use crate::compiled::program::{
    Action, Block, BlockId, Declaration, Effect, End, Expression, Holder, LoopCopy, Operand, Predicate, VarId,
    Variable, View,
};
use crate::compiled::reach::Body;
use crate::compiled::text::instructions::Operation;
use crate::shared::Read;
use crate::shared::conduct::InputCall;
use crate::shared::doubt::Doubt;
use crate::shared::line::Line;
use rustc_hash::FxHashMap;

/// The work of copying one instruction, in the units of a budget.
const WORK_PER_INSTRUCTION: usize = 16;

/// A copy that is still to be made.
pub struct Request {
    pub function: SymbolId,
    /// An empty block of the copy, at which it starts.
    pub entry: BlockId,
    pub arguments: Vec<Operand>,
    pub result: Option<VarId>,
    /// Where a return goes.
    pub onward: BlockId,
    /// Where an exception goes, unless it ends the run.
    pub unwind: Option<BlockId>,
    /// Whether runs start in it.
    pub is_first: bool,
    /// For a function of another file: the line of its call, which all its statements get.
    pub line: Option<Line>,
}

pub struct FunctionCopy<'x, 'm, 'a> {
    pub expander: &'x mut Expander<'m, 'a>,
    pub body: &'m Body<'a>,
    pub request: Request,
    /// For each block of the function, the first of its copy.
    pub blocks: Vec<BlockId>,
    /// What the parameters and the results of instructions stand for, by their names.
    pub values: FxHashMap<&'x str, Operand>,
    /// What each scalar holds: its own variable, or the one value that it is ever given.
    pub scalars: FxHashMap<&'a str, Operand>,
    /// The block of the function that is being copied.
    pub source: usize,
    /// The block that statements go to, and the line that they get.
    pub at: BlockId,
    pub line: Line,
    /// Where the instruction in hand stands, in its function and in the text.
    pub point: Point,
    pub offset: usize,
    /// Its node for the types that it goes through.
    pub access: Option<usize>,
    /// If the function counts with them.
    pub floats: Option<Floats<'a>>,
}

impl<'x, 'm, 'a> FunctionCopy<'x, 'm, 'a> {
    pub fn make(expander: &'x mut Expander<'m, 'a>, request: Request) -> Read<()> {
        let body = &*expander.reach.bodies[&request.function.symbol];
        let names = body.function.parameters.iter().map(|parameter| &*parameter.name);
        let mut copy = Self {
            body,
            blocks: Vec::new(),
            values: names.zip(request.arguments.iter().copied()).collect(),
            scalars: FxHashMap::default(),
            source: 0,
            at: request.entry,
            line: request.line.unwrap_or_else(|| expander.line_of(request.function.symbol)),
            point: (0, 0),
            offset: 0,
            access: None,
            floats: Floats::of(body),
            request,
            expander,
        };
        copy.add_blocks();
        if copy.expander.is_at_home() {
            copy.add_loops();
        }
        copy.enter();
        for source in 0..body.function.blocks.len() {
            copy.copy_block(source)?;
        }
        copy.declare_variables();
        Ok(())
    }

    fn add_blocks(&mut self) {
        let is_scanned = self.expander.program.instances[self.instance()].is_scanned;
        for source in 0..self.body.function.blocks.len() {
            let block = self.fresh_block();
            if is_scanned {
                self.expander.program.blocks[block].source = Some(source);
                self.expander.program.blocks[block].begins_source = true;
            }
            self.blocks.push(block);
        }
    }

    /// A loop comes before those inside it, so each block ends up in its innermost.
    fn add_loops(&mut self) {
        for found in &self.body.loops {
            let Some(mark) = found.mark else { continue };
            let line = self.request.line.or_else(|| self.expander.line_at(Some(mark.start), 0)).unwrap_or_default();
            let program = &mut self.expander.program;
            let head = self.blocks[found.head];
            let Block { instance, in_loop: outer, .. } = program.blocks[head];
            for &block in &found.blocks {
                program.blocks[self.blocks[block]].in_loop = Some(program.loops.len());
            }
            let Mark { position, node, start, .. } = mark;
            program.loops.push(LoopCopy { head, instance, position, line, node, start, outer });
        }
    }

    fn copy_block(&mut self, source: usize) -> Read<()> {
        let instructions = &self.body.function.blocks[source];
        self.source = source;
        self.at = self.blocks[source];
        self.expander.instructions += instructions.len();
        self.expander.budget.spend(WORK_PER_INSTRUCTION * instructions.len())?;
        let markers = self.expander.whole().and_then(|whole| whole.markers.get(&self.request.function.symbol));
        for (position, instruction) in instructions.iter().enumerate() {
            for &marker in markers.and_then(|markers| markers.get(&(source, position))).into_iter().flatten() {
                self.push(Action::Draw(InputCall { function: "".into(), marker: Some(marker), default: 0 }));
            }
            let line = self.request.line.or_else(|| self.expander.line_at(instruction.place, instruction.offset));
            self.line = line.unwrap_or(self.line);
            self.point = (source, position);
            self.offset = instruction.offset;
            self.access = instruction.access;
            self.translate(instruction)?;
        }
        Ok(())
    }

    /// Notes the variables of the source, and gives their names and views to those that stand for them.
    fn declare_variables(&mut self) {
        let instance = Some(self.instance());
        let debug = &self.expander.module.debug;
        for instruction in self.body.function.instructions() {
            let Operation::Declare { address, variable: node } = instruction.operation else { continue };
            let holder = match (self.scalars.get(address), self.values.get(address)) {
                (Some(value), _) => Holder::Value(*value),
                (_, Some(Operand::Address(object, 0))) => Holder::Object(*object),
                _ => continue,
            };
            if let Holder::Value(Operand::Variable(var)) = holder {
                let variable = &mut self.expander.program.variables[var];
                let is_signed = debug.link(node, "type").and_then(|kind| debug.is_signed(kind));
                variable.view = variable.view.or(is_signed.map(View::of));
                if variable.name.is_none() {
                    variable.name = debug.field(node, "name").map(str::to_owned);
                }
            }
            if self.expander.is_at_home() {
                self.expander.program.declarations.push(Declaration { node, instance, holder });
            }
        }
    }

    pub fn instance(&self) -> usize {
        self.expander.program.blocks[self.request.entry].instance
    }

    pub fn bits_of(&self, var: VarId) -> u32 {
        self.expander.program.variables[var].bits
    }

    pub fn pointer_bits(&self) -> u32 {
        self.expander.program.pointer_bits
    }

    pub fn push(&mut self, action: Action) {
        self.expander.push(self.at, action, self.line);
    }

    pub fn effect(&mut self, effect: Effect) {
        self.push(Action::Memory(effect));
    }

    /// No NO can pass this point.
    pub fn doubt(&mut self, doubt: &Doubt) {
        self.push(Action::doubt(doubt.clone()));
    }

    pub fn assign(&mut self, var: VarId, expression: Expression) {
        self.push(Action::Assign(var, expression));
    }

    /// Assigns as if all at once.
    pub fn assign_all(&mut self, mut values: Vec<(VarId, Operand)>) {
        for (var, value) in values.iter_mut().skip(1) {
            *value = self.compute(self.bits_of(*var), Expression::Copy(*value));
        }
        for (var, value) in values {
            self.assign(var, Expression::Copy(value));
        }
    }

    /// A new variable with a value.
    pub fn compute(&mut self, bits: u32, expression: Expression) -> Operand {
        let var = self.expander.program.add_variable(Variable::of_width(bits));
        self.assign(var, expression);
        Operand::Variable(var)
    }

    /// A new bit with the result of a comparison of operands of some width.
    pub fn compare(&mut self, predicate: Predicate, bits: u32, operands: [Operand; 2]) -> Operand {
        self.compute(1, Expression::Compare { predicate, bits, operands })
    }

    /// `a <= b`, of the width of whichever is a variable.
    pub fn is_at_most(&mut self, a: Operand, b: Operand, view: View) -> Operand {
        let bits = a.variable().or(b.variable()).map_or(self.pointer_bits(), |var| self.bits_of(var));
        self.compare(Predicate::AtMost(view), bits, [a, b])
    }

    pub fn not_negative(&mut self, var: VarId) {
        let holds = self.is_at_most(Operand::ZERO, Operand::Variable(var), View::Signed);
        self.push(Action::narrow_value(var, vec![holds]));
    }

    /// A new block in the same loop as the present one.
    pub fn fresh_block(&mut self) -> BlockId {
        self.expander.add_block(self.expander.program.blocks[self.at].instance, Some(self.at))
    }

    /// Ends the present block.
    pub fn finish(&mut self, end: End) {
        let block = &mut self.expander.program.blocks[self.at];
        block.end = end;
        block.line = self.line;
    }

    /// No run goes on from here.
    pub fn halt(&mut self) {
        let unreached = self.fresh_block();
        self.switch_to(End::Halt, unreached);
    }

    /// Ends the present block, and goes on in another.
    pub fn switch_to(&mut self, end: End, next: BlockId) {
        self.finish(end);
        self.at = next;
    }

    /// Lets the run go another way from here, which `side` writes and ends.
    pub fn fork(&mut self, side: impl FnOnce(&mut Self)) {
        let other = self.fresh_block();
        let onward = self.fresh_block();
        self.switch_to(End::Choice(vec![other, onward]), other);
        side(self);
        self.at = onward;
    }

    /// Rules YES out from here on, with a loop that no NO can use.
    pub fn may_repeat(&mut self, doubt: &Doubt) {
        self.doubt(doubt);
        self.fork(|side| {
            let again = side.fresh_block();
            side.switch_to(End::Goto(again), again);
            side.doubt(doubt);
            side.finish(End::Goto(again));
        });
    }
}
