//! One copy of a function: its blocks, its names, and the means to add statements to it.

use super::reach::Body;
use super::{Expander, unknown};
use crate::compiled::program::{
    Action, BlockId, Declaration, Effect, End, Expression, Holder, LoopCopy, Operand, VarId, Variable, View,
};
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Typed, Value};
use crate::shared::conduct::InputCall;
use crate::shared::{Read, fail};
use rustc_hash::FxHashMap;

/// A copy that is still to be made.
pub struct Request {
    pub symbol: usize,
    /// An empty block of the copy, at which it starts.
    pub entry: BlockId,
    pub arguments: Vec<Operand>,
    pub result: Option<VarId>,
    /// Where a return goes, and an exception unless it ends the run.
    pub onward: BlockId,
    pub unwind: Option<BlockId>,
    /// Whether runs start in it.
    pub is_first: bool,
}

pub struct FunctionCopy<'x, 'm, 'a> {
    pub expander: &'x mut Expander<'m, 'a>,
    pub body: &'x Body<'a>,
    pub request: Request,
    /// For each block of the function, the first of its copy.
    blocks: Vec<BlockId>,
    values: FxHashMap<&'x str, Operand>,
    /// What each scalar holds: its own variable, or the one value that it is ever given.
    pub scalars: FxHashMap<&'a str, Operand>,
    /// The block of the function that is being copied, and the block that statements go to.
    pub source: usize,
    pub at: BlockId,
    pub line: u32,
    /// Where the instruction stands in the text.
    pub offset: usize,
    /// Its node for the types that it goes through.
    pub access: Option<usize>,
}

impl<'x, 'm, 'a> FunctionCopy<'x, 'm, 'a> {
    pub fn make(expander: &mut Expander<'m, 'a>, request: Request) -> Read<()> {
        let body = expander.plan.bodies[&request.symbol].clone();
        let (at, line) = (request.entry, expander.line_of(request.symbol));
        let values =
            body.function.parameters.iter().map(|it| &*it.name).zip(request.arguments.iter().copied()).collect();
        let (blocks, scalars) = Default::default();
        let mut copy = FunctionCopy {
            expander,
            body: &body,
            request,
            blocks,
            values,
            scalars,
            source: 0,
            at,
            line,
            offset: 0,
            access: None,
        };
        copy.add_blocks();
        if copy.request.is_first {
            copy.choose_arguments();
        }
        copy.rule_out_what_is_not_understood();
        copy.finish(End::Goto(copy.blocks[0]));
        for (source, instructions) in body.function.blocks.iter().enumerate() {
            (copy.source, copy.at) = (source, copy.blocks[source]);
            copy.expander.instructions += instructions.len();
            copy.expander.budget.spend(16 * instructions.len())?;
            for (position, instruction) in instructions.iter().enumerate() {
                for &marker in body.markers.get(&(source, position)).into_iter().flatten() {
                    copy.push(Action::Draw(InputCall { function: "".into(), marker: Some(marker), default: 0 }));
                }
                let Expander { module, lines, .. } = &copy.expander;
                let line = instruction.place.and_then(|place| module.debug.position(place)).map(|it| it.line);
                copy.line =
                    line.or_else(|| lines.as_ref().map(|lines| lines.at(instruction.offset))).unwrap_or(copy.line);
                (copy.offset, copy.access) = (instruction.offset, instruction.access);
                copy.translate(instruction)?;
            }
        }
        copy.declare_variables();
        Ok(())
    }

    /// A scan poses no problem for such code, and does not inline it.
    fn rule_out_what_is_not_understood(&mut self) {
        let (module, settings) = (self.expander.module, self.expander.settings);
        let mut causes = Vec::from_iter(self.body.function.unknown.clone());
        if self.request.is_first && self.expander.focus.is_none() {
            causes.extend(module.unknown.clone());
            causes.extend(module.unseen_start.filter(|_| self.expander.program.is_whole).map(String::from));
            causes.extend(settings.lacking.iter().map(|what| format!("{what}, which clang lacks")));
        }
        causes.iter().for_each(|cause| self.may_repeat(cause));
    }

    pub fn instance(&self) -> usize {
        self.expander.program.blocks[self.request.entry].instance
    }

    fn add_blocks(&mut self) {
        self.blocks = self.body.function.blocks.iter().map(|_| self.fresh_block()).collect();
        let program = &mut self.expander.program;
        if self.expander.focus.is_some_and(|focus| focus.scanned == Some(self.request.symbol)) {
            self.blocks.iter().enumerate().for_each(|(source, &block)| program.blocks[block].source = Some(source));
        }
        for found in &self.body.loops {
            let Some(mark) = found.mark else { continue };
            let head = self.blocks[found.head];
            let outer = program.blocks[head].in_loop;
            for &block in &found.blocks {
                program.blocks[self.blocks[block]].in_loop = Some(program.loops.len());
            }
            program.loops.push(LoopCopy {
                head,
                instance: program.blocks[head].instance,
                position: mark.position,
                node: mark.node,
                start: mark.start,
                outer,
            });
        }
    }

    /// The arguments of the function that runs start in.
    fn choose_arguments(&mut self) {
        let is_whole = self.expander.program.is_whole;
        for (at, var) in
            self.request.arguments.clone().into_iter().enumerate().filter_map(|(at, it)| Some((at, it.variable()?)))
        {
            let value = match self.body.function.parameters[at].is_restricted {
                true => unknown("an argument that cannot have every value, such as a reference"),
                false => Expression::Arbitrary(if is_whole { "an argument of `main`" } else { "an argument" }.into()),
            };
            self.assign(var, value);
            if self.expander.focus.is_some() {
                self.expander.program.variables[var].name = Some(self.body.function.parameters[at].name.to_string());
            }
            if is_whole && at == 0 && !self.expander.program.variables[var].is_pointer {
                // C11 5.1.2.2.1: `argc` is not negative.
                let counts = self.is_at_most(Operand::Constant(0), Operand::Variable(var), View::Signed);
                self.push(Action::Narrow { subjects: vec![var], alternatives: vec![vec![counts]] });
            }
        }
        let (settings, name) = (self.expander.settings, self.expander.module.source_name(self.request.symbol));
        for text in settings.annotations.contracts(name) {
            let names =
                self.body.function.parameters.iter().map(|it| it.name.to_string()).zip(self.request.arguments.clone());
            self.push(Action::Require { text: text.into(), names: names.collect() });
        }
    }

    /// Notes the variables of the source, and gives their names and views to those that stand for them.
    fn declare_variables(&mut self) {
        let (instance, debug) = (Some(self.instance()), &self.expander.module.debug);
        for instruction in self.body.function.instructions() {
            let Operation::Declare { address, variable: node } = instruction.operation else { continue };
            let holder = match (self.scalars.get(address), self.values.get(address)) {
                (Some(value), _) => Holder::Value(*value),
                (_, Some(Operand::Address(object, 0))) => Holder::Object(*object),
                _ => continue,
            };
            if let Holder::Value(Operand::Variable(var)) = holder {
                let variable = &mut self.expander.program.variables[var];
                let signed = debug.link(node, "type").and_then(|kind| debug.is_signed(kind));
                variable.view = variable.view.or(signed.map(|it| if it { View::Signed } else { View::Unsigned }));
                variable.name = variable.name.take().or(debug.field(node, "name").map(str::to_owned));
            }
            self.expander.program.declarations.push(Declaration { node, instance, holder });
        }
    }

    // Adding statements.

    pub fn push(&mut self, action: Action) {
        self.expander.push(self.at, action, self.line);
    }

    pub fn effect(&mut self, effect: Effect) {
        self.push(Action::Memory(effect));
    }

    pub fn assign(&mut self, var: VarId, expression: Expression) {
        self.push(Action::Assign(var, expression));
    }

    pub fn bits_of(&self, var: VarId) -> u32 {
        self.expander.program.variables[var].bits
    }

    /// A new variable with a value.
    pub fn compute(&mut self, bits: u32, expression: Expression) -> Operand {
        let var = self.expander.program.add_variable(Variable { bits, ..Variable::default() });
        self.assign(var, expression);
        Operand::Variable(var)
    }

    /// A new block in the same loop as the present one.
    pub fn fresh_block(&mut self) -> BlockId {
        self.expander.add_block(self.expander.program.blocks[self.at].instance, Some(self.at))
    }

    /// Ends the present block.
    pub fn finish(&mut self, end: End) {
        let block = &mut self.expander.program.blocks[self.at];
        (block.end, block.line) = (end, self.line);
    }

    /// Ends the present block, and goes on in another.
    pub fn switch_to(&mut self, end: End, next: BlockId) {
        self.finish(end);
        self.at = next;
    }

    /// Lets the run go another way from here, which `side` writes and ends.
    pub fn fork(&mut self, side: impl FnOnce(&mut Self)) {
        let [other, onward] = [self.fresh_block(), self.fresh_block()];
        self.switch_to(End::Choice(vec![other, onward]), other);
        side(self);
        self.at = onward;
    }

    /// The block by which the present one goes to a label, which gives that label's `phi` their values.
    pub fn edge(&mut self, label: &str) -> Read<BlockId> {
        let function = &self.body.function;
        let Some(&target) = function.labels.get(label) else {
            return fail(self.offset, format!("there is no label `{label}`"));
        };
        let bypassed: Vec<String> = self.bypassed(label, target).into_iter().map(str::to_owned).collect();
        if bypassed.is_empty() && !matches!(function.blocks[target][0].operation, Operation::Phi { .. }) {
            return Ok(self.blocks[target]);
        }
        let (before, edge, mut values) = (self.at, self.fresh_block(), Vec::new());
        self.at = edge;
        for instruction in &function.blocks[target] {
            let Operation::Phi { of, incoming } = &instruction.operation else { continue };
            let Some((value, _)) = incoming.iter().find(|entry| function.labels.get(entry.1) == Some(&self.source))
            else {
                return fail(instruction.offset, "this `phi` has no value for a block that leads to it");
            };
            let (value, var) = (
                self.operand(&Typed { kind: of.clone(), value: value.clone() })?,
                self.result(instruction.result, of)?,
            );
            values.extend(var.map(|var| (var, value)));
        }
        self.assign_all(values);
        bypassed.iter().for_each(|address| self.forget_local(address));
        self.switch_to(End::Goto(self.blocks[target]), before);
        Ok(edge)
    }

    /// Assigns as if all at once.
    pub fn assign_all(&mut self, mut values: Vec<(VarId, Operand)>) {
        for (var, value) in values.iter_mut().skip(1) {
            *value = self.compute(self.bits_of(*var), Expression::Copy(*value));
        }
        values.into_iter().for_each(|(var, value)| self.assign(var, Expression::Copy(value)));
    }

    // Names.

    pub fn known_value(&self, name: &str) -> Option<Operand> {
        self.values.get(name).copied()
    }

    /// The variable for an instruction's result, if values of its type are followed.
    pub fn result(&mut self, name: Option<&'x str>, kind: &Type) -> Read<Option<VarId>> {
        name.map_or(Ok(None), |name| self.local(name, kind).map(Operand::variable))
    }

    /// Makes a result another name for a value that does not change while it is in use.
    pub fn alias(&mut self, name: Option<&'x str>, value: Operand) {
        match name.map(|name| *self.values.entry(name).or_insert(value)) {
            Some(Operand::Variable(var)) if Operand::Variable(var) != value => {
                self.assign(var, Expression::Copy(value))
            }
            _ => {}
        }
    }

    fn local(&mut self, name: &'x str, kind: &Type) -> Read<Operand> {
        let bits = self.expander.module.types.bits(kind);
        let fresh = || self.expander.add_variable(kind).map_or(Operand::Unknown, Operand::Variable);
        match *self.values.entry(name).or_insert_with(fresh) {
            Operand::Variable(var) if self.expander.program.variables[var].bits != bits => {
                fail(self.offset, format!("`%{name}` has another type here"))
            }
            known => Ok(known),
        }
    }

    pub fn operand(&mut self, Typed { kind, value }: &Typed<'a>) -> Read<Operand> {
        let bits = self.expander.module.types.bits(kind);
        Ok(match (self.expander.constant(kind, value), value) {
            (Some(constant), _) => constant,
            (_, Value::Local(name)) if !self.body.function.defines(name) => {
                return fail(self.offset, format!("`%{name}` is not defined"));
            }
            (_, Value::Local(name)) => match self.body.unknown_results.get(name) {
                Some(_) if bits == 0 => Operand::Unknown,
                Some(&"fcmp") => self.compute(bits, unknown("a comparison of floating-point numbers")),
                Some(instruction) => self.compute(bits, unknown(format!("the instruction `{instruction}`"))),
                None => self.local(name, kind)?,
            },
            (_, Value::Global(name)) if self.expander.module.find(name).is_none() => {
                return fail(self.offset, format!("`@{name}` is not declared"));
            }
            (_, Value::Computed(computation)) if bits > 0 => match self.computation(computation, bits)? {
                Expression::Copy(same) => same,
                expression => self.compute(bits, expression),
            },
            _ => self.expander.expose(value),
        })
    }

    /// A value that is mentioned without its type, as far as it can be an address.
    pub fn mentioned(&mut self, value: &Value<'a>) -> Operand {
        match value {
            Value::Local(name) => self.values.get(name).copied().unwrap_or(Operand::Unknown),
            _ => self.expander.constant(&Type::Pointer, value).unwrap_or(Operand::Unknown),
        }
    }
}
