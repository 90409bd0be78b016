//! Calls: inlined, to procedures, through pointers, and out of the file.

use super::function_copy::{FunctionCopy, Request};
use crate::compiled::code_base::flows::Targets;
use crate::compiled::program::SymbolId;
use crate::compiled::program::{
    Action, BlockId, CalledPointer, Effect, End, Expression, ObjectId, Operand, Predicate, Procedure, Storage, VarId,
};
use crate::compiled::text::Linkage;
use crate::compiled::text::instructions::{Call, Callee};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::Typed;
use crate::shared::Read;
use crate::shared::doubt::Doubt;

#[derive(Clone, Copy)]
pub struct Argument {
    pub value: Operand,
    /// None if its type is not followed.
    pub bits: u32,
}

/// What a call passes and gets.
pub struct Site {
    pub arguments: Vec<Argument>,
    /// The arguments that are pointers.
    pub pointers: Vec<Operand>,
    pub result: Option<VarId>,
    /// Where an exception goes.
    pub unwind: Option<BlockId>,
}

impl Site {
    pub fn argument(&self, position: usize) -> Operand {
        self.arguments.get(position).map_or(Operand::Unknown, |argument| argument.value)
    }

    pub fn values(&self) -> impl Iterator<Item = Operand> {
        self.arguments.iter().map(|argument| argument.value)
    }
}

impl<'x, 'a> FunctionCopy<'x, '_, 'a> {
    pub fn call(&mut self, name: Option<&'x str>, call: &Call<'a>) -> Read<()> {
        let site = self.site(name, call)?;
        self.note_written_arguments();
        let like = self.expander.linked.and_then(|linked| linked.likes.of(self.pointers(), call));
        match (self.expander.module.callee_of(call), &call.callee) {
            _ if like.is_some() => like.into_iter().for_each(|like| self.call_like(like, call, &site)),
            (Some(symbol), _) => self.call_named(symbol, call, &site),
            (None, Callee::Assembly(text)) => {
                self.assembly(text);
                self.note_unseen_code();
                self.leave_file(&site, None, &Doubt::Assembly);
            }
            (None, Callee::Value(value)) => {
                let pointer = self.operand(&Typed { kind: Type::Pointer, value: value.clone() })?;
                self.call_pointer(pointer, call, &site);
            }
        }
        if let Some([onward, _]) = call.onward {
            let next = self.edge(onward)?;
            self.finish(End::Goto(next));
        }
        Ok(())
    }

    fn site(&mut self, name: Option<&'x str>, call: &Call<'a>) -> Read<Site> {
        let types = &self.expander.module.types;
        let unwind = match call.onward {
            Some([_, handler]) => Some(self.edge(handler)?),
            None => self.request.unwind,
        };
        let result = self.result(name, &call.result)?;
        let mut site = Site { arguments: Vec::new(), pointers: Vec::new(), result, unwind };
        for (argument, copied) in &call.arguments {
            let mut value = self.operand(argument)?;
            if let Some(kind) = copied {
                value = self.copy_of(value, Operand::of_size(types.size(kind)));
            }
            site.arguments.push(Argument { value, bits: types.bits(&argument.kind) });
            if argument.kind == Type::Pointer {
                site.pointers.push(value);
            }
        }
        Ok(site)
    }

    /// For a structure that is passed by value.
    fn copy_of(&mut self, from: Operand, length: Operand) -> Operand {
        let to = self.allocate(Storage::Frame, length);
        self.effect(Effect::Copy { to, from, length });
        to
    }

    fn call_named(&mut self, symbol: usize, call: &Call, site: &Site) {
        let linked = self.expander.linked.filter(|_| self.expander.is_scan());
        let callees = linked.map_or(&[][..], |linked| linked.graph.meanings(self.expander.id(symbol)));
        if let Some(body) = self.expander.followed_body(symbol) {
            self.call_body(body, site);
        } else if let Some(linked) = linked.filter(|_| !callees.is_empty()) {
            self.call_summarised(linked, callees, site, &Doubt::Call(self.expander.module.source_name(symbol).into()));
        } else if self.expander.reach.bodies.contains_key(&symbol) {
            self.call_defined(symbol, site);
        } else {
            self.call_undefined(symbol, call, site);
        }
    }

    fn call_pointer(&mut self, pointer: Operand, call: &Call, site: &Site) {
        if let Some((linked, node)) = self.place_in_code_base().filter(|_| self.expander.is_scan())
            && let Targets { functions, is_closed: true } = linked.flows.targets(node, self.point)
        {
            return self.call_one_of(linked, functions, site);
        }
        self.call_through(pointer, &self.expander.reach.candidates(call), site);
    }

    fn call_defined(&mut self, symbol: usize, site: &Site) {
        let module = self.expander.module;
        if module.symbols[symbol].linkage != Linkage::Replaceable {
            return self.call_body(self.expander.id(symbol), site);
        }
        let name = module.source_name(symbol);
        let onward = self.fresh_block();
        self.fork(|replaced| {
            replaced.call_unknown(name, site, &Doubt::ReplaceableCall(name.into()));
            replaced.finish(End::Goto(onward));
        });
        self.call_body(self.expander.id(symbol), site);
        self.switch_to(End::Goto(onward), onward);
    }

    pub fn call_body(&mut self, callee: SymbolId, site: &Site) {
        let widths = self.expander.within(callee.file, |expander| expander.admit_body(callee.symbol));
        let arguments = self.fitted_arguments(&widths, site);
        if self.expander.inlines(callee) {
            self.inline(callee, arguments, site);
        } else {
            self.call_procedure(callee, arguments, site);
        }
    }

    /// The arguments as parameters of these widths have them. Old code may pass others than it should.
    fn fitted_arguments(&mut self, widths: &[u32], site: &Site) -> Vec<Operand> {
        for (position, argument) in site.arguments.iter().enumerate() {
            if widths.get(position) != Some(&argument.bits) {
                self.effect(Effect::Escape(argument.value));
            }
        }
        let mut fitted = Vec::new();
        for (position, &width) in widths.iter().enumerate() {
            fitted.push(match site.arguments.get(position) {
                Some(argument) if argument.bits == width => argument.value,
                _ if width == 0 => Operand::Unknown,
                _ => self.compute(width, Expression::Unknown(Doubt::MismatchedArgument)),
            });
        }
        fitted
    }

    fn inline(&mut self, function: SymbolId, arguments: Vec<Operand>, site: &Site) {
        let onward = self.fresh_block();
        let procedure = self.expander.program.procedure_of(self.at);
        let (instance, is_at_home) = self.expander.within(function.file, |expander| {
            (expander.add_instance(function.symbol, procedure), expander.is_at_home())
        });
        let line = (!is_at_home).then_some(self.line);
        let entry = self.expander.add_block(instance, Some(self.at));
        let Site { result, unwind, .. } = *site;
        self.expander.waiting.push_back(Request {
            function,
            entry,
            arguments,
            result,
            onward,
            unwind,
            is_first: false,
            line,
        });
        self.switch_to(End::Goto(entry), onward);
    }

    /// A run descends into the procedure for good, or an exception comes back, or the call returns.
    fn call_procedure(&mut self, callee: SymbolId, values: Vec<Operand>, site: &Site) {
        let number = self.expander.within(callee.file, |expander| expander.procedure(callee.symbol));
        let Procedure { entry, result, ref parameters, .. } = self.expander.program.procedures[number];
        let pairs = parameters.iter().zip(values);
        let arguments: Vec<(VarId, Operand)> =
            pairs.filter_map(|(&parameter, value)| Some((parameter?, value))).collect();
        self.fork(|descent| {
            descent.assign_all(arguments.clone());
            descent.finish(End::Goto(entry));
        });
        self.may_throw(site, Some(number));
        self.push(Action::Call { procedure: number, arguments, written: result.into_iter().collect() });
        match (site.result, result) {
            (Some(var), Some(result)) if self.bits_of(var) == self.bits_of(result) => {
                self.assign(var, Expression::Copy(Operand::Variable(result)));
            }
            _ => {
                self.escape(result.map(Operand::Variable));
                self.unknown_result(site, &Doubt::MismatchedResult);
            }
        }
    }

    /// Tests the pointer for each of the `candidates` in turn. If it is none of them, it may be any function.
    fn call_through(&mut self, pointer: Operand, candidates: &[usize], site: &Site) {
        let onward = self.fresh_block();
        let tested: Vec<ObjectId> = candidates.iter().map(|&symbol| self.expander.global(symbol)).collect();
        for (&symbol, &object) in candidates.iter().zip(&tested) {
            let is_candidate =
                self.compare(Predicate::Equal, self.pointer_bits(), [pointer, Operand::Address(object, 0)]);
            let yes = self.fresh_block();
            let no = self.fresh_block();
            self.switch_to(End::Branch(is_candidate, [yes, no]), yes);
            self.call_defined(symbol, site);
            self.switch_to(End::Goto(onward), no);
        }
        self.doubt(&Doubt::CallThroughPointer);
        self.note_unseen_code();
        self.leave_file(site, Some(CalledPointer { pointer, tested }), &Doubt::CallThroughPointer);
        // It may be a function of the file, which only a scan assumes to return.
        if !self.expander.is_scan() {
            let callback = self.expander.program.callback;
            self.fork(|descent| descent.finish(End::Goto(callback)));
        }
        self.switch_to(End::Goto(onward), onward);
    }

    /// YES assumes that it returns. It may not, so no NO can pass it.
    pub fn call_unknown(&mut self, name: &str, site: &Site, doubt: &Doubt) {
        self.expander.assumed.unknown_functions.insert(name.into());
        self.doubt(doubt);
        self.note_unseen_code();
        self.leave_file(site, None, doubt);
    }

    /// Code that the file does not have. It may change all that it can reach.
    pub fn leave_file(&mut self, site: &Site, through: Option<CalledPointer>, doubt: &Doubt) {
        self.effect(Effect::Outside { arguments: site.values().collect(), through, doubt: doubt.clone() });
        self.may_throw(site, None);
        self.unknown_result(site, doubt);
    }

    pub fn unknown_result(&mut self, site: &Site, doubt: &Doubt) {
        if let Some(var) = site.result {
            self.assign(var, Expression::Unknown(doubt.clone()));
        }
    }

    /// `procedure` is the one that has run for a while before it throws.
    pub fn may_throw(&mut self, site: &Site, procedure: Option<usize>) {
        let Some(handler) = site.unwind else { return };
        self.fork(|thrown| {
            thrown.doubt(&Doubt::Exception);
            if let Some(procedure) = procedure {
                thrown.effect(Effect::Interrupted(procedure));
            }
            thrown.finish(End::Goto(handler));
        });
    }
}
